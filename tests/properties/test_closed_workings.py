"""The treaty statement and the allocations beside books that were closed with events to come."""

import os
from collections import Counter

import pytest

from tests.properties.market import minor_unit
from tests.properties.sweep import seeds_of
from tests.properties.test_by_contract import Played

SEEDS = seeds_of(os.environ.get("IFRS17_SEEDS", "4"))


@pytest.fixture(scope="module", params=SEEDS)
def case(request):
    own = Played(request.param)
    yield own
    own.ledger.disconnect()


def by_period(rows, column):
    found = Counter()
    for row in rows:
        found[row["group"], row["period_end"]] += row[column]
    return found


def at_home(case, rows):
    """Of the portfolios that are posted as they are measured, from their first day."""
    moved = {e["portfolio"] for e in case.events if e["type"] == "transition_dated"}
    defined = {e["portfolio"]: e for e in case.events if e["type"] == "portfolio_defined"}
    posted = {row["portfolio"]: row["currency"] for row in case.rows("pnl", case.days[-1])}
    own = {name for name in posted.keys() - moved if defined[name]["currency"] == posted[name]}
    return [r for r in rows if r["portfolio"] in own and r["currency"] == posted[r["portfolio"]]]


@pytest.mark.parametrize("name", ["treaty-statement", "allocations"])
def test_the_rows_of_a_closed_period_are_those_of_the_day_of_its_close(case, name):
    closed = [r for r in case.ledger._store().records() if r.body["type"].startswith("period_")]
    now = case.rows(name, case.days[-1])
    for seq, _, body in closed[-2:]:
        then = case.rows(name, body["date"], known_at=seq)
        assert [row for row in now if str(row["period_end"]) <= body["date"]] == then


def test_the_statements_cash_is_posted_in_the_same_period(case):
    rows = at_home(case, case.rows("treaty-statement", case.days[-1]))
    cash = [row for row in case.rows("postings", case.days[-1]) if row["account"] == "cash"]
    cash = [row for row in cash if row["step"] in ("premiums_received", "claims_paid")]
    posted, stated = by_period(cash, "amount"), by_period(rows, "cash")
    for group, currency in {(row["group"], row["currency"]) for row in rows}:
        treaties = len({row["treaty"] for row in rows if row["group"] == group})
        for key in (key for key in {*posted, *stated} if key[0] == group):
            assert abs(posted[key] + stated[key]) <= minor_unit(currency) * 2 * treaties, key


def test_each_overhead_is_posted_in_the_period_that_shows_it(case):
    rows = case.rows("allocations", case.days[-1])
    rows = [row for row in rows if row["item"] in ("maintenance", "claims_handling")]
    own = at_home(case, rows)
    groups = {row["group"] for row in own} - {row["group"] for row in rows if row not in own}
    paid = [r for r in case.rows("movements", case.days[-1]) if r["step"] == "expenses_paid"]
    paid = [
        r for r in paid if r["detail"] in ("maintenance overheads", "claims handling overheads")
    ]
    shown, posted = (
        by_period((r for r in e if r["group"] in groups), "amount") for e in (own, paid)
    )
    assert all(shown[key] == -posted[key] for key in {*shown, *posted})
