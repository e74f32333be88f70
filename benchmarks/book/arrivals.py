"""When events reach the ledger. About one in a hundred misses its own period's close."""

import datetime as dt
import random
from collections import defaultdict

from benchmarks.book.dates import QUARTERS, quarter_of
from benchmarks.book.shapes import Event

# A late contract or claim also holds up the events that name it, which makes this one in a hundred.
CHANCE_OF_DELAY = 0.0067
LONGEST_DELAY = 8


class Arrivals:
    """Holds events until their quarter. One that would arrive after the last is never seen."""

    def __init__(self, rng: random.Random) -> None:
        self._rng = rng
        self._waiting: defaultdict[int, list[Event]] = defaultdict(list)

    def send(self, event: Event, *, after: int = 0, punctual: bool = False) -> int:
        """Returns the quarter of arrival. `after` is that of an event which this one needs."""
        quarter = quarter_of(dt.date.fromisoformat(event["date"]))
        if not punctual and self._rng.random() < CHANCE_OF_DELAY:
            quarter += self._rng.randint(1, LONGEST_DELAY)
        quarter = max(quarter, after)
        if quarter < QUARTERS:
            self._waiting[quarter].append(event)
        return quarter

    def take(self, quarter: int) -> list[Event]:
        """In order of date. The sort is stable, so an event still follows those that it needs."""
        return sorted(self._waiting.pop(quarter, []), key=lambda event: event["date"])
