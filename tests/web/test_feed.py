import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from decimal import Decimal

import pytest

from ifrs17 import Ledger
from tests.closing.support import as_owner
from tests.gl.books import totals
from tests.support.books import Y1, Y2, Y3
from tests.web.serving import faults, premium


def drain(api, cursor, limit, **more):
    postings = []
    while True:
        page = api.rita.get(
            "/v1/postings", params={"cursor": cursor, "limit": limit, **more}
        ).json()
        assert len(page["postings"]) <= 2 * limit
        assert sum(Decimal(line["amount"]) for line in page["postings"]) == 0
        postings, cursor = postings + page["postings"], page["cursor"]
        if not page["more"]:
            return postings, cursor


@pytest.mark.parametrize("limit", [1, 7, 1000])
def test_the_feed_is_the_closed_postings_each_once(api, limit):
    assert drain(api, "start", limit) == ([], "start")
    api.close_through(Y1)
    first, cursor = drain(api, "start", limit)
    # Illustrative Example 1 closes its first year with this margin.
    assert sum(Decimal(p["amount"]) for p in first if p["account"] == "csm") == Decimal("-164.75")
    api.append(premium(30, Y1))
    assert drain(api, cursor, limit) == ([], cursor)
    api.close_through(Y3)
    second, _ = drain(api, cursor, limit)
    assert "late_events" in {line["cause"] for line in second}
    assert first + second == api.rows("postings", through=Y3)


@pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
def test_versions_come_as_differences_to_a_client_that_asks(api, request):
    ledger = Ledger(api.db)
    request.addfinalizer(ledger.disconnect)
    ledger.close(Y2, provisional=True)
    first, cursor = drain(api, "start", 7, versions=True)
    assert {(line["version"], line["final"]) for line in first} == {(1, False)}
    assert drain(api, "start", 7) == ([], "start")
    assert api.rita.get("/v1/postings?versions=true").json()["closed_through"] is None
    assert faults(api.rita.get("/v1/postings", params={"cursor": cursor})) == [(None, "cursor")]
    ledger.append([premium(30, Y1)], into=Y1)
    for day in (Y1, Y2):
        ledger.close(day)
    rest, cursor = drain(api, cursor, 1, versions=True)
    assert [(p["amount"], p["version"], p["final"]) for p in rest if p["account"] == "cash"] == [
        ("30.00", 2, True)
    ]
    assert {line["entry"] for line in first}.isdisjoint(line["entry"] for line in rest)
    assert drain(api, cursor, 7, versions=True) == ([], cursor)
    final, _ = drain(api, "start", 1000)
    assert final == api.rows("postings", through=Y2)

    def summed(postings):
        return totals(((p["entry"][:16], p["account"]), Decimal(p["amount"])) for p in postings)

    assert summed(first + rest) == summed(final)
    export = {"format": "csv", "period": Y1, "version": 1, "full_name": True}
    assert (
        "-v1-final.csv" in api.pat.post("/v1/exports", json=export).headers["Content-Disposition"]
    )


def test_polling_while_periods_close(api):
    seen, cursor = [], "start"
    with ThreadPoolExecutor(1) as pool:
        closes = pool.submit(lambda: [api.close_through(day) for day in (Y1, Y2, Y3)])
        finished = False
        while not finished:
            finished = closes.done()
            postings, cursor = drain(api, cursor, 3)
            seen += postings
    closes.result()
    assert seen == api.rows("postings", through=Y3)


def test_a_cursor_from_other_books_is_refused(api):
    api.close_through(Y1)
    day, position, digest = drain(api, "start", 100)[1].split(".")
    for parts in ((day, position, "0" * 12), (Y2, "1", digest), (day, "999", digest), ("",)):
        response = api.rita.get("/v1/postings", params={"cursor": ".".join(parts)})
        assert faults(response) == [(None, "cursor")]


def test_a_period_with_a_missing_row_is_not_served(sqlite_api):
    sqlite_api.close_through(Y1)
    with closing(sqlite3.connect(sqlite_api.db, isolation_level=None)) as owner:
        owner.execute("DROP TRIGGER journal_closed_entries_no_delete")
        owner.execute("DELETE FROM journal_closed_entries WHERE position = 2")
    assert "have been changed" in sqlite_api.rita.get("/v1/postings").text


def test_a_period_that_is_changed_after_it_was_served_is_not_served_again(api):
    api.close_through(Y1)
    cursor = api.rita.get("/v1/postings?limit=1").json()["cursor"]
    as_owner(api.db, "UPDATE journal_closed_entries SET amount = '2500000' WHERE position = 2")
    for place in ("start", cursor):
        response = api.rita.get("/v1/postings", params={"cursor": place})
        assert faults(response)
        assert "have been changed" in response.text
