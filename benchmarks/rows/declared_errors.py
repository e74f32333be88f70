"""An `error_declared` and the close that takes it up, in the number of reversals beside it."""

from collections.abc import Iterator

from benchmarks.bench import Bench
from benchmarks.book.dates import FIRST_DAY, QUARTER_ENDS
from benchmarks.book.shapes import event, series
from benchmarks.rows.small_books import LINEAR, both_sizes, contract, scene
from benchmarks.table import Ratio
from benchmarks.timing import Clock, require
from ifrs17 import Ledger

YEAR_END, NEXT_CLOSE = QUARTER_ENDS[3:5]


def errors(bench: Bench) -> Iterator[Ratio]:
    size = 20 if bench.quick else 3000
    name = f"`error_declared` beside {size:,} reversals"
    yield Ratio(name, f"{size // 4:,} reversals", *both_sizes(bench, _declare, size), LINEAR)


def _declare(clock: Clock, url: str, count: int) -> None:
    """Expenses of a closed year are all reversed, and every second reversal is declared."""
    amounts, events = range(1, count + 1), scene("paa", 0)
    for n in amounts:
        events.append(contract(f"c{n}", FIRST_DAY, YEAR_END, [series("premium", FIRST_DAY, [900])]))
        events.append(event("expense_paid", YEAR_END, id=f"paid-{n}", contract=f"c{n}", amount=n))
    reversals = [
        event("event_reversed", NEXT_CLOSE, id=f"undone-{n}", event=f"paid-{n}", reason="Twice")
        for n in amounts
    ]
    named = [f"undone-{n}" for n in amounts[::2]]
    with Ledger(url) as ledger:
        ledger.append(events)
        ledger.close(YEAR_END)
        ledger.append(reversals)
    with Ledger(url) as ledger, clock.running():
        ledger.append([event("error_declared", NEXT_CLOSE, events=named, reason="Keyed twice")])
        results = ledger.close(NEXT_CLOSE).results
    found = sum(results["opening_equity"]), sum(results["profit"])
    expected = sum(amounts[::2]), sum(amounts[1::2])
    require(found == expected, f"opening equity and profit take {found}, and not {expected}")
