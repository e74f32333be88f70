"""`verify` in the number of closes, on the same events."""

from collections.abc import Iterator
from functools import partial

from benchmarks.bench import Bench
from benchmarks.book.dates import DAY, FIRST_DAY, months_later
from benchmarks.book.shapes import Event, event, series
from benchmarks.rows.small_books import LINEAR, both_sizes, contract, scene
from benchmarks.server import sql
from benchmarks.table import Ratio
from benchmarks.timing import Clock, require
from ifrs17 import Ledger

_ALTER_AN_ENTRY = """
    ALTER TABLE journal_closed_entries DISABLE TRIGGER USER;
    UPDATE journal_closed_entries SET amount = '123456.78' WHERE position = 1
"""


def verify(bench: Bench) -> Iterator[Ratio]:
    months = 4 if bench.quick else 48
    large, small = both_sizes(bench, partial(_verify, months=months), months)
    name = f"`verify` of {months} closes"
    yield Ratio(name, f"{months // 4} closes", large, small, LINEAR)


def _month(number: int) -> list[Event]:
    """A contract for a year, with its cash and a claim."""
    name, start = f"c{number}", months_later(FIRST_DAY, number)
    estimates = [series("premium", start, [1200]), series("claim", start + 27 * DAY, [60] * 12)]
    return [
        contract(name, start, months_later(start, 12) - DAY, estimates),
        event("premium_received", start, contract=name, amount=1200),
        event("expense_paid", start, contract=name, amount=30),
        event("claim_incurred", start + 5 * DAY, claim=name, contract=name, amount=700),
        event("claim_paid", start + 10 * DAY, claim=name, amount=300),
        event("claim_reestimated", start + 15 * DAY, claim=name, outstanding=350 + number),
        event("claim_paid", start + 20 * DAY, claim=name, amount=350 + number, final=True),
    ]


def _verify(clock: Clock, url: str, closes: int, *, months: int) -> None:
    with Ledger(url) as ledger:
        monthly = event("policy_adopted", FIRST_DAY, policy={"period": "month"})
        ledger.append([monthly, *scene("gmm", 0.03)])
        for number in range(closes):
            ledger.append(_month(number))
            ledger.close(months_later(FIRST_DAY, number + 1) - DAY)
        if later := [each for number in range(closes, months) for each in _month(number)]:
            ledger.append(later)
    with Ledger(url) as ledger, clock.running():
        found = ledger.verify()
    require(found.ok and not found.differences, "a sound journal does not verify")
    [(events,)] = sql(url, "SELECT count(*) FROM journal_events")
    require((found.periods, found.events) == (closes, events), "verify left some of it out")
    sql(url, _ALTER_AN_ENTRY)
    with Ledger(url) as ledger:
        require(not ledger.verify().ok, "verify passes an entry that has been altered")
