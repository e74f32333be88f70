"""The API and the pages pass on an append's warnings, and offer CSV for Excel."""

import codecs
from contextlib import closing

import ifrs17
from tests.support.books import Y1
from tests.web.pages.site import Site, links_of, text_of
from tests.web.serving import BOOK, adjustment, premium

LATE = "1 of the new events falls in the closed periods"


def close(api):
    api.approve(api.pat.post("/v1/closes", json={"date": Y1}).json()["id"])


def test_a_dry_run_an_append_and_a_held_batch_all_say_what_is_late(sqlite_api):
    api = sqlite_api
    close(api)
    answers = [
        api.pat.post("/v1/events?dry_run=true", json=[premium(1, Y1)]),
        api.pat.post("/v1/events", json=[premium(1, Y1)], headers={"Idempotency-Key": "k"}),
        api.pat.post("/v1/events", json=[premium(1, Y1)], headers={"Idempotency-Key": "k"}),
        api.append(adjustment(50)),
    ]
    outcomes = [answer.json() for answer in answers]
    assert [each["status"] for each in outcomes] == ["checked", "appended", "appended", "held"]
    for each in outcomes:
        assert (each["late"], each["booked_in"]) == (1, "2022-12-31")
        assert LATE in each["warnings"][0]


def test_the_approver_learns_of_a_period_that_closed_after_the_proposal(sqlite_api):
    api = sqlite_api
    held = api.append(adjustment(50)).json()
    assert held["warnings"] == []
    close(api)
    path = f"/approvals/{held['approval']['id']}"
    assert LATE in api.ann.get(f"/v1{path}").json()["warnings"][0]


def test_the_pages_say_it_in_a_preview_and_on_the_proposal(tmp_path):
    with closing(Site(db := str(tmp_path / "ledger.db"))) as site:
        site.add(*BOOK)
        with ifrs17.Ledger(db) as ledger:
            ledger.close(Y1)
        table = f"Policy,Date,Amount\nC,{Y1},5\n"
        assert LATE in text_of(site.pat.upload(table, "cash.csv", "premiums"))
        assert LATE in text_of(site.pat.upload([adjustment(50)]))
        [(proposal, _)] = links_of(site.add(adjustment(50)), "/approvals/")
        assert LATE in text_of(site.ann.page(proposal))


def test_a_report_comes_as_csv_for_excel(sqlite_api):
    plain, marked = (
        sqlite_api.rita.get(f"/v1/reports/pnl?format={f}") for f in ("csv", "excel-csv")
    )
    assert plain.content.startswith(b"period_end,")
    assert marked.content == codecs.BOM_UTF8 + plain.content
    assert marked.headers["Content-Disposition"] == plain.headers["Content-Disposition"]
