"""Uploads, downloads, bad input, and users' text."""

import threading

import pytest

from ifrs17.web.pages import scope, shelf
from tests.support.books import START, Y1, Y2
from tests.web.pages.site import links_of, text_of
from tests.web.serving import BOOK, adjustment, premium

CSV = "id,contract,date,Gross\nR1,C,2022-03-01,12.50\n"
PAGES = [
    "/",
    "/statements",
    "/groups",
    "/variance",
    "/treaties",
    "/search",
    "/consolidation",
    "/journal",
    "/lab",
    "/upload",
    "/close",
    "/approvals",
    "/downloads",
]


def test_a_table_is_previewed_then_added_once_under_its_own_name(site):
    preview = site.pat.upload(CSV, "bank/march.csv", "premiums", columns="amount = Gross")
    assert "1 new event" in text_of(preview)
    assert site.head == len(BOOK)
    for _ in range(2):
        assert "Added 1 event" in text_of(site.pat.submit(preview.url.path))
    [added] = site.service.journal.store.envelopes(len(BOOK))
    assert (added.source.split()[0], added.source_row, added.actor) == ("march.csv", 2, "pat")


def test_a_bad_file_is_refused_by_line_and_cannot_be_confirmed(site):
    bad = CSV.replace("Gross", "amount").replace("12.50", "lots")
    refused = site.pat.upload(bad, "march.csv", "premiums", 422)
    assert " march.csv, line 2" in text_of(refused)
    site.pat.submit(refused.url.path, 409)
    assert "batch.jsonl, line 1" in text_of(site.pat.upload("{", status=422))
    site.pat.submit("/upload", 422)
    assert site.head == len(BOOK)


def test_an_adjustment_waits_and_can_be_rejected(site):
    [(url, _)] = links_of(site.add(adjustment(50)), "/approvals/")
    assert "reason Late storm" in text_of(site.ann.page(url))
    assert "Rejected by ann" in text_of(site.ann.submit(f"{url}/reject", reason="No support"))
    assert site.head == len(BOOK)


def test_only_a_final_export_is_recorded(site):
    site.ann.submit(site.pat.submit("/close", date=Y1).url.path + "/approve")
    head = site.head
    for final, added in (("", 0), ("1", 1)):
        ready = site.pat.submit("/downloads/export", format="csv", period=Y1, final=final)
        file = site.pat.page(links_of(ready, "/work/")[0][0])
        assert "900.00" in file.text
        assert site.head == head + added
    site.pat.submit("/downloads/export", 422, format="csv", period=Y2)


def test_every_page_of_an_empty_journal(empty):
    for path in PAGES:
        assert "Nothing recorded" in text_of(empty.pat.page(path))


def test_every_link_keeps_the_point_of_view(site):
    site.add(premium(5))
    for path in (*PAGES, "/group?group=G", "/event?seq=1"):
        page = site.pat.page(f"{path}{'&' if '?' in path else '?'}known_at={len(BOOK)}")
        dropped = {text for url, text in links_of(page, "/") if "known_at=" not in url}
        assert dropped <= {"Back to now", "See what it needs now", "G"}, path
        assert "G" not in dropped or path == "/close"
    site.rita.page("/event", 404, seq=site.head, known_at=len(BOOK))


@pytest.mark.parametrize(
    ("url", "status", "said"),
    [
        ("/?known_at=soon", 422, "'soon' is not a seq or a time"),
        ("/?known_at=999", 422, "beyond the journal's last event"),
        ("/?through=2021-02-30", 422, "not a day of the calendar"),
        ("/?through=1999", 200, "no group of contracts in this view"),
        ("/?entity=nobody", 200, "no group of contracts in this view"),
        ("/group?group=H", 404, "no group 'H'"),
        ("/group", 404, "no group ''"),
        ("/groups?page=x&sort=y", 200, "Total of 1 group"),
        ("/statements?report=cash", 404, "no statement 'cash'"),
        ("/figure?report=revenue&line=x", 404, "no such figure"),
        ("/entry?id=ffff", 422, "no entry 'ffff'"),
        ("/event?seq=", 422, "is not a seq"),
        ("/journal?type=x", 422, "not a type of event"),
        ("/lab?finance=x", 422, "not a value of this key"),
        ("/lab?finance=profit_or_loss", 200, "No group's profit to date changes"),
        ("/lab?model=paa&portfolio=P", 200, "These choices need a test"),
        ("/close?date=x", 422, "not a date"),
        ("/work/x", 404, "has no job"),
        ("/nowhere", 404, "no page at this address"),
    ],
)
def test_an_odd_address(site, url, status, said):
    assert said in text_of(site.rita.page(url, status))


def test_users_text_stays_text(empty):
    name = "<i>R&D \"x\" 'y'</i>?#"
    renamed = {"P": name, "G": name, "C": name}
    book = [{k: renamed.get(str(v), v) for k, v in each.items()} for each in BOOK]
    book = [e | {"entity": name} if e["type"] == "portfolio_defined" else e for e in book]
    pages = [empty.pat.upload(book, "<i>.jsonl")]
    pages.append(empty.pat.submit(pages[0].url.path))
    pages.append(empty.add(adjustment() | {"group": name, "reason": name, "date": START}))
    seen, waiting = set(), [*PAGES, "/lab?finance=oci", "/event?seq=4", "/search?q=<i>"]
    for url in waiting:
        pages.append(page := empty.pat.page(url))
        for link, _ in links_of(page, "/"):
            if (path := link.partition("?")[0].partition("#")[0]) not in seen:
                seen.add(path)
                waiting.append(link)
    assert seen >= {"/group", "/figure", "/entry", "/event", "/contract"}
    assert not [page.url for page in pages if "<i>" in page.text]
    assert name in text_of(empty.pat.page("/group", group=name))


def test_one_replay_serves_everyone_until_the_journal_moves(site, monkeypatch):
    real, calls, go = scope.books_for, [], threading.Event()

    def held(ledger, view, **options):
        calls.append(view.known_at)
        go.wait(60)
        return real(ledger, view, **options)

    with monkeypatch.context() as patch:
        monkeypatch.setattr(scope, "books_for", held)
        patch.setattr(shelf, "WAIT_SECONDS", 0)
        waiting = site.rita.get("/groups")
    assert (waiting.status_code, waiting.headers["refresh"]) == (202, "1")
    go.set()
    for path in ("/", "/statements", "/groups"):
        site.pat.page(path)
    site.add(premium(5, Y1))
    site.pat.page("/")
    assert calls == [len(BOOK), len(BOOK) + 1]
