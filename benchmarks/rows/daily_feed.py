"""One event, and a day's thousand, given to the closed book and to a tenth of it."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

from pandas import Timestamp

from benchmarks.bench import Bench, Run
from benchmarks.book.dates import LAST_DAY
from benchmarks.book.motor import PORTFOLIO as MOTOR
from benchmarks.rows.days import Days, Table
from benchmarks.server import sql
from benchmarks.shelf import written
from benchmarks.table import Ratio
from benchmarks.timing import Clock, Measured, measure, require
from ifrs17 import Ledger

# The step that posts each kind of cash, and its sign there.
_STEPS = {"premium_received": ("premiums_received", 1), "claim_paid": ("claims_paid", -1)}


def feed(bench: Bench) -> Iterator[Ratio]:
    cases = list(product((1, 8 if bench.quick else 1000), ("appended", "imported")))
    large, small = bench.beside_a_tenth(partial(_fed, bench, cases))
    for (size, way), ours, other in zip(cases, large, small, strict=True):
        name = "One event" if size == 1 else f"A day's {size:,} events"
        yield Ratio(f"{name}, {way}", "a tenth of the book", ours, other, 1.5)


def _fed(bench: Bench, cases: list[tuple[int, str]], scale: float, run: Run) -> list[Measured]:
    url = bench.shelf.copy(bench.shelf.closed_book(scale))
    days = Days(url, bench.folder)

    def give(size: int, way: str) -> Measured:
        day, [(head,)] = days.next(size), sql(url, "SELECT max(seq) FROM journal_events")
        if way == "appended":
            measured = run(_append, url, written(bench.folder / "day.jsonl", day.events))
        else:
            measured = run(_import, url, day.tables)
        stored = sql(url, "SELECT type FROM journal_events WHERE seq > %s", head)
        kinds = sorted(event["type"] for event in day.events)
        require(sorted(kind for (kind,) in stored) == kinds, f"other events were {way} than given")
        return measured

    measured = [bench.median(partial(give, *case)) for case in cases]
    posted = measure(_posted_since, url).found
    for kind, (step, sign) in _STEPS.items():
        found, given = sign * posted[step], days.amounts[kind]
        require(found == given, f"the days' {kind} events come to {given}, and postings {found}")
    return measured


def _append(clock: Clock, url: str, file: Path) -> None:
    with Ledger(url) as ledger, clock.running():
        ledger.append(file, actor="bench")


def _import(clock: Clock, url: str, tables: list[Table]) -> None:
    with Ledger(url) as ledger, clock.running():
        for kind, path, options in tables:
            ledger.import_file(kind, path, actor="bench", **options)


def _posted_since(_: Clock, url: str) -> Counter[str]:
    with Ledger(url) as ledger:
        frame = ledger.movements(portfolio=MOTOR)
    posted: Counter[str] = Counter()
    for row in frame[frame["period_end"] > Timestamp(LAST_DAY)].itertuples():
        posted[row.step] += row.amount
    return posted
