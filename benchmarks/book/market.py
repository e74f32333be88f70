"""One discount curve, published before the first day and at each quarter's end."""

import datetime as dt
import random
from collections.abc import Iterator

from benchmarks.book.dates import DAY, FIRST_DAY, QUARTER_ENDS
from benchmarks.book.shapes import Event, event

TERMS = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50)


def quarters(rng: random.Random) -> Iterator[list[Event]]:
    level = 0.02
    opening = [_curve(FIRST_DAY - DAY, level)]
    for end in QUARTER_ENDS:
        level = min(max(level + rng.gauss(0, 0.002), 0), 0.05)
        yield [*opening, _curve(end, level)]
        opening = []


def _curve(day: dt.date, level: float) -> Event:
    rates = {str(term): round(level + 0.012 * term / (term + 8), 5) for term in TERMS}
    return event("curve_published", day, curve="eur", rates=rates)
