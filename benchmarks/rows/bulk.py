"""A bulk append of the book's files, beside the `eventsourcing` package."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.book.dates import FIRST_DAY
from benchmarks.book.shapes import event
from benchmarks.results import totals_of
from benchmarks.server import sql
from benchmarks.table import Ratio
from benchmarks.timing import Clock, measure, require
from ifrs17 import Ledger

# The peer would take a quarter of an hour a run over the whole book.
LARGEST_SCALE = 0.1


def bulk(bench: Bench) -> Iterator[Ratio]:
    from benchmarks.rows.eventsourcing_peer import saves

    scale = min(bench.scale, LARGEST_SCALE)
    files, count = bench.shelf.files(scale), bench.expected(scale).events
    ours = bench.median(lambda: bench.ours(_append, bench.shelf.copy(None), files))
    other = bench.median(lambda: measure(saves, bench.shelf.copy(None), files))
    stored, totals = ours.found
    require(stored == other.found == count, "an append lost events")
    bench.check(totals, scale)
    yield Ratio(f"A bulk append of {count:,} events", "`eventsourcing`", ours, other, 3, True)


def _append(clock: Clock, url: str, files: Sequence[Path]) -> tuple:
    with Ledger(url) as ledger:
        # The first append creates the tables, which the peer also does outside its timing.
        ledger.append([event("curve_published", FIRST_DAY, curve="unused", rates={"1": 0})])
        with clock.running():
            ledger.append(*files, actor="bench")
        require(ledger.verify().ok, "the appended journal does not verify")
        [(stored,)] = sql(url, "SELECT count(*) FROM journal_events WHERE seq > 1")
        return stored, totals_of(ledger.pnl())
