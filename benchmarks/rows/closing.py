"""The 40th quarter, on a book with 39 closed. Its events include late ones for those before."""

from collections.abc import Iterator

from benchmarks import results
from benchmarks.bench import Bench
from benchmarks.book.dates import LAST_DAY
from benchmarks.rows.parsing import parsing
from benchmarks.table import Ratio
from benchmarks.timing import Clock, require
from ifrs17 import Ledger


def close(bench: Bench) -> Iterator[Ratio]:
    due = bench.shelf.due_book(bench.scale)
    ours = bench.median(lambda: bench.ours(_close, bench.shelf.copy(due)))
    _check(bench, ours.found)
    yield Ratio("The 40th close", "parsing", ours, parsing(bench), 0.2)


def report(bench: Bench) -> Iterator[Ratio]:
    due = bench.shelf.due_book(bench.scale)
    # Each run has its own copy, so that it finds nothing that the run before it kept.
    ours = bench.median(lambda: bench.ours(results.report, bench.shelf.copy(due), {}))
    _check(bench, ours.found)
    yield Ratio("A report on the open quarter", "parsing", ours, parsing(bench), 0.2)


def _check(bench: Bench, totals: results.Totals) -> None:
    """With their catch-ups, the 40 quarters add up to what they would with no event late."""
    bench.check(totals, bench.scale)
    replayed = bench.replay(bench.scale).found
    for key in sorted({*totals, *replayed}):
        found, expected = totals.get(key, 0), replayed.get(key, 0)
        require(found == expected, f"{key} is {found}, and in a replay of the events {expected}")


def _close(clock: Clock, url: str) -> results.Totals:
    with Ledger(url) as ledger:
        with clock.running():
            closed = ledger.close(LAST_DAY, actor="bench")
        require(closed.periods == (LAST_DAY,), "the close was not of one quarter")
        return results.totals_of(ledger.pnl(through=LAST_DAY))
