"""A refusal on a page gives its remedy in that page's terms, and keeps what was typed."""

import ast
import html
import re
from pathlib import Path

import pytest

from ifrs17.importers.options import KINDS
from ifrs17.web.pages.remedies import in_page_terms, in_recipe_terms
from tests.support.books import Y1
from tests.web.pages.site import links_of, text_of
from tests.web.serving import adjustment

ROOT = Path(__file__).parents[3]
OF_LOADS = ["ifrs17/importers", "ifrs17/storage", "ledger/journal", "ledger/validation"]
# No page reaches these, or they are no messages: a starter file, or the source of an event.
UNREACHED = re.compile(r"schedule_p|starter|rejects\.py|backup|checking\.py|waiting\.py|page\.py")
NO_MESSAGE = ("--columns.", "ifrs17 --into", "Check --db")
COMMAND_LINE = re.compile(r"(?<![\w-])--[a-zX]|ifrs17 [a-z]|\ba map\b")


def messages_in(folders):
    """Every text in the source that speaks of the command line, with X for what is filled in."""
    for path in (path for folder in folders for path in sorted((ROOT / folder).rglob("*.py"))):
        if UNREACHED.search(path.relative_to(ROOT).as_posix()):
            continue
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        inner = {id(n.value) for n in nodes if isinstance(n, ast.Expr)}
        inner |= {id(part) for n in nodes if isinstance(n, ast.JoinedStr) for part in n.values}
        for node in (node for node in nodes if id(node) not in inner):
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            if isinstance(node, ast.JoinedStr | ast.Constant):
                text = "".join(str(p.value) if isinstance(p, ast.Constant) else "X" for p in parts)
                if COMMAND_LINE.search(text) and not text.startswith(NO_MESSAGE):
                    yield text.replace("--X", "--date")  # which stands for any option


@pytest.fixture(scope="module")
def remedies():
    found = list(messages_in(OF_LOADS))
    assert len(found) > 150
    return found


@pytest.mark.parametrize("translate", [in_page_terms, in_recipe_terms])
def test_no_remedy_of_a_load_is_left_with_a_flag_or_a_command(remedies, translate):
    assert [text for text in map(translate, remedies) if COMMAND_LINE.search(text)] == []


def test_every_control_that_a_remedy_names_is_on_the_upload_form(remedies, site):
    site.ann.submit(site.pat.submit("/close", date=Y1, how="provisional").url.path + "/approve")
    forms = "".join(site.pat.page("/upload", kind=kind).text for kind in KINDS)
    labels = {html.unescape(label).strip() for label in re.findall(r"<label>([^<]*)<", forms)}
    named = {name for text in remedies for name in re.findall("“([^”=]*)”", in_page_terms(text))}
    assert len(named) > 40
    assert named - labels == set()


@pytest.mark.parametrize(
    ("said", "on_a_page", "for_a_recipe"),
    [
        (
            "Give the order with --date-order dmy, mdy or ymd",
            "Give the order with “Date order” set to dmy, mdy or ymd",
            "Give the order with the feed's date_order = dmy, mdy or ymd",
        ),
        (
            "Give --column amount='Net due' if before, or --column net= if not",
            "Write “amount = Net due” under “Columns” if before, or “net =” under “Columns” if not",
            'Give the feed\'s columns.amount = "Net due" if before, '
            'or the feed\'s columns.net = "" if not',
        ),
        ("give --scale -1.", "set “Scale” to -1.", "give the feed's scale = -1."),
        ("Give --cumulative", "Set “Cumulative” to Yes", "Give the feed's cumulative = true"),
        ("Leave out --as-at", "Leave out “As at”", "Leave out the feed's as_at"),
        ("'--date' and 'in a map' are names", *["'--date' and 'in a map' are names"] * 2),
    ],
)
def test_the_wording(said, on_a_page, for_a_recipe):
    assert (in_page_terms(said), in_recipe_terms(said)) == (on_a_page, for_a_recipe)


def test_a_refused_upload_keeps_its_file_and_its_options(site):
    table = "contract,Paid,date\nC,10,03/04/2022\n"
    typed = {"columns": "amount = Paid", "scale": "1000", "overlap": "keep"}
    page = site.pat.upload(table, "cash.csv", "premiums", 422, **typed)
    assert "Give the order with “Date order” set to dmy, mdy or ymd" in text_of(page)
    assert "--" not in text_of(page)
    for kept in (">amount = Paid</textarea>", 'value="1000"', 'value="keep" selected'):
        assert kept in page.text
    again = {"kept": "file", "earlier": page.url.path.rpartition("/")[2], "date_order": "dmy"}
    assert "10,000" in text_of(site.pat.submit("/upload?kind=premiums", **typed, **again))
    page = site.pat.upload(table, "cash.csv", "premiums", 422, columns="amount Paid", scale="7")
    assert "Write it like amount = Gross premium" in text_of(page)
    assert 'value="7"' in page.text


def test_a_changed_row_is_told_of_in_words(site):
    def curve(rate, status=200, **form):
        table = f"term,spot\n1,{rate}\n"
        return site.pat.upload(table, "rates.csv", "curve", status, date="2024-12-31", **form)

    site.pat.submit(curve("3%").url.path)
    text = text_of(curve("4%", 422))
    assert "rates 1 = 0.03 is now 1 = 0.04. Set “Replace” to Yes if this row corrects it" in text
    assert "Added 2 events" in text_of(site.pat.submit(curve("4%", replace="1").url.path))


def test_any_refused_form_comes_back_on_its_page_with_what_was_typed(site):
    def send(person, page, url, status, **form):
        person.headers["Referer"] = f"http://testserver{page}"
        return person.submit(url, status, **form)

    proposal = links_of(site.add(adjustment()), "/approvals/")[0][0]
    page = send(site.ann, proposal, f"{proposal}/reject", 422, reason="Wrong\x07group")
    assert page.url.path == proposal
    assert "is not a reason" in text_of(page)
    assert 'value="Wrong' in page.text
    assert "is not a reason" not in text_of(site.abe.page(str(page.url)))
    page = send(site.pat, f"/close?date={Y1}", "/close", 422, date="2021-11-30")  # by its job
    assert (page.url.path, page.url.params["date"]) == ("/close", Y1)
    assert "Nothing was changed" in text_of(page)
    site.pat.headers["Referer"] = "http://testserver//elsewhere.example/"
    assert site.pat.submit("/close", 422, date="2021-11-30").url.path.startswith("/work/")


def test_a_missing_rate_is_to_be_uploaded(site):
    page = site.rita.page("/", 422, presented_in="USD")
    assert "Add it under Upload, on the Exchange rates tab" in text_of(page)
