"""What the rows for growth share. Each sets a small journal beside one of a quarter of its size."""

import datetime as dt
from collections.abc import Callable
from typing import Any

from benchmarks.bench import Bench, Run
from benchmarks.book.dates import FIRST_DAY
from benchmarks.book.shapes import Event, event, portfolio
from benchmarks.timing import Measured

# Four times the work takes four times as long if growth is linear, and sixteen if it is a square.
LINEAR = 5


def both_sizes(bench: Bench, work: Callable[..., Any], size: int) -> list[Measured]:
    """`work` is given an empty database and a size."""

    def side(size: int, run: Run) -> Measured:
        return bench.median(lambda: run(work, bench.shelf.copy(None), size))

    return bench.at_two_sizes(side, size, size // 4)


def scene(model: str, rate: float) -> list[Event]:
    """The portfolio `small`, on a flat curve."""
    curve = event("curve_published", FIRST_DAY, curve="eur", rates={"1": rate})
    return [curve, portfolio("small", model)]


def contract(name: str, start: dt.date, end: dt.date, estimates: list[Event]) -> Event:
    cover = {"coverage_start": str(start), "coverage_end": str(end), "estimates": estimates}
    return event("contract_recognised", start, contract=name, portfolio="small", **cover)
