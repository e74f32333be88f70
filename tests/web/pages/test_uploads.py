"""The upload form reads a file as the command does, and the pages of loads and of moving in."""

import json
from decimal import Decimal

import pytest

from ifrs17 import Refused
from ifrs17.importers.starters import TEMPLATES
from tests.support.books import Y1, Y2
from tests.web.pages.site import links_of, text_of
from tests.web.serving import premium

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
RECEIPT = f"contract,date,Net,Surcharge\nC,{Y2},800.00,24.50\n"


def last_event(site):
    return json.loads(site.service.ledger.events()["body"].iloc[-1])


def approve(site):
    [held] = site.service.approvals.all("pending")
    site.ann.submit(f"/approvals/{held.id}/approve")


@pytest.mark.parametrize("second", ["amount = Surcharge", "Amount=Surcharge"])
def test_two_columns_for_one_amount_are_added_up(site, second):
    page = site.pat.upload(RECEIPT, "cash.csv", "premiums", columns=f"amount = Net\r\n{second}")
    site.pat.submit(page.url.path)
    assert Decimal(last_event(site)["amount"]) == Decimal("824.50")


def test_two_columns_for_one_date_are_refused(site):
    page = site.pat.upload(RECEIPT, "cash.csv", "premiums", 422, columns="date=date\nDate=Net")
    assert "cannot be a sum" in text_of(page)


def test_a_map_is_typed_in_and_can_name_no_file(site, tmp_path):
    page = site.pat.upload(RECEIPT, "cash.csv", "premiums", map='[columns]\namount = "Net"')
    assert "800.00" in text_of(page)
    (own := tmp_path / "flows.csv").write_text("group,year,premium\n")
    table = TEMPLATES["openings"]
    for field in ("map", "cash_flows_map"):
        page = site.pat.upload(table, "o.csv", "openings", 422, **{field: f"Cash-Flows = '{own}'"})
        assert "field Cash-Flows: names a file" in text_of(page)
    page = site.pat.upload(table, "o.csv", "openings", rate="0", cash_flows=str(own))
    assert "flows.csv" not in text_of(page)


@pytest.mark.parametrize("supersede", [None, 2])
def test_bad_syntax_and_an_unknown_contract_are_told_of_together(site, tmp_path, supersede):
    site.add(premium(1))
    stray = json.dumps(premium(5) | {"contract": "X9"})
    defining = '{"type": "contract_recognised", "contract": "N1",'
    lines = "\n".join([stray[:-1], stray, defining, json.dumps(premium(5) | {"contract": "N1"})])
    text = text_of(site.pat.upload(lines, status=422, supersede=supersede or ""))
    assert [f"batch.jsonl, line {n}" in text for n in (1, 2, 3, 4)] == [True, True, True, False]
    (path := tmp_path / "batch.jsonl").write_text(lines)
    with pytest.raises(Refused) as refusal:
        site.service.journal.ledger().append(path, supersede=supersede)
    assert [problem.row for problem in refusal.value.problems] == [1, 2, 3]
    assert "'X9'" in refusal.value.problems[1].message


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
def test_each_tab_offers_a_template_that_its_form_takes(empty, ending):
    tabs = {url for url, _ in links_of(empty.pat.page("/upload"), r"/upload\?kind=")}
    assert tabs == {f"/upload?kind={kind}" for kind in (*TEMPLATES, "events")}
    for kind in (*TEMPLATES, "events"):
        links = links_of(empty.pat.page("/upload", kind=kind), "/upload/template")
        [(url, name)] = [link for link in links if link[1].endswith((ending, ".jsonl"))]
        file, before = {"file": (name, empty.pat.get(url).content)}, empty.head
        empty.pat.submit(empty.pat.submit(f"/upload?kind={kind}", files=file).url.path)
        assert empty.head > before, kind


def test_replacing_an_earlier_valuation_waits_for_approval(site):
    def send(day, paid, **form):
        table = f"claim,contract,occurred,as_at,paid,outstanding\nK7,C,{Y1},{day},{paid},0\n"
        return site.pat.submit(site.pat.upload(table, "k.csv", "claims", **form).url.path)

    def paid():
        bodies = (json.loads(body) for body in site.service.ledger.events()["body"])
        return [b["amount"] for b in bodies if b["type"] == "claim_paid" and b["claim"] == "K7"]

    send(Y1, 10)
    send(Y2, 50)
    assert "Held for approval" in text_of(send(Y1, 30, replace="1"))
    assert paid() == ["10", "40"]
    approve(site)
    assert paid()[2:] == ["30", "20"]


def test_the_workbook_moves_in_and_ties_out(empty):
    assert "No group has opening balances" in text_of(empty.rita.page("/move-in"))
    workbook = empty.pat.get(links_of(empty.pat.page("/move-in"), "/upload/template")[0][0])
    file = {"file": ("ours.xlsx", workbook.content)}
    page = empty.pat.submit(
        empty.pat.submit("/upload?kind=openings", files=file, rate="0").url.path
    )
    text = text_of(empty.rita.page(links_of(page, "/move-in")[0][0]))
    # 600 of unearned premium, less 60 of deferred costs and 40 receivable.
    assert "home-2023 EUR Remaining coverage: PAA 500.00 500.00" in text
    # At no interest the claims and expenses to come are 400, as the old system had them.
    assert "life-2021 EUR Remaining coverage: present value 400.00 400.00" in text
    assert "500.00" not in text_of(empty.rita.page("/move-in", differences=1))


def test_a_load_is_withdrawn_once_a_second_person_approves(site):
    site.pat.submit(site.pat.upload([premium(7, Y1)], "extra.jsonl").url.path)
    assert [text for _, text in links_of(site.rita.page("/loads", file="EXTRA"), "/loads/")] == [
        "2: extra.jsonl"
    ]
    assert "Preview the withdrawal" not in text_of(site.rita.page("/loads/2"))
    refused = site.pat.submit("/loads/1", 422, reason="Another company's")
    assert "Load 2 (extra.jsonl) rests on" in text_of(refused)
    assert 'value="Another company&#39;s"' in refused.text
    page, head = site.pat.submit("/loads/2", reason="Sent twice"), site.head
    assert "It reverses 1 event" in text_of(page)
    assert site.service.approvals.all() == []
    assert "Withdraw load 2" in text_of(site.pat.submit(page.url.path))
    assert site.head == head
    approve(site)
    assert last_event(site)["type"] == "event_reversed"
    assert "Withdrawn by pat" in text_of(site.rita.page("/loads/2"))
    assert "extra" not in text_of(site.rita.page("/loads?status=live"))
    site.rita.page("/loads/9", 404)


def test_a_load_leads_to_the_form_that_supersedes_it(site):
    site.pat.submit(site.pat.upload(RECEIPT, "a.csv", "premiums", columns="amount=Net").url.path)
    [(url, _)] = links_of(site.pat.page("/loads/2"), r"/upload\?")
    assert url == "/upload?kind=premiums&supersede=2"
    assert 'name="supersede" inputmode="numeric" value="2"' in site.pat.page(url).text
    form = {"columns": "amount=Surcharge", "supersede": "2"}
    site.pat.submit(site.pat.upload(RECEIPT, "b.csv", "premiums", **form).url.path)
    approve(site)
    assert "Load 3 took its place" in text_of(site.rita.page("/loads/2"))
