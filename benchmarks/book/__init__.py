"""A seeded insurer over ten years, as the events reach its ledger quarter by quarter.

At scale 1 it has 1,000,000 motor policies in one portfolio, a life book of 800 groups, and 20,000
long contracts. The scale sets the number of policies, life groups and long contracts. The book
imports nothing from the ledger, so every version of the ledger can be given the same events.
"""

import datetime as dt
import random
from collections.abc import Iterator, Sequence
from itertools import chain

from benchmarks.book import life, long_contracts, market, motor
from benchmarks.book.dates import QUARTER_ENDS
from benchmarks.book.shapes import Event

PARTS = {"motor": motor.quarters, "life": life.quarters, "long": long_contracts.quarters}


def events(part: str, scale: float, seed: int = 17) -> Iterator[Event]:
    """The events of one part, with the curves that it needs, in their order of arrival."""
    for _, arrived in quarters(scale, [part], seed):
        yield from arrived


def quarters(
    scale: float, parts: Sequence[str] = tuple(PARTS), seed: int = 17
) -> Iterator[tuple[dt.date, list[Event]]]:
    """Each quarter's last day, and the events that arrive between the last close and its own.

    A part's events are the same whichever other parts are asked for.
    """
    feeds = [PARTS[part](scale, random.Random(f"{seed}/{part}")) for part in parts]
    for end, *arrived in zip(
        QUARTER_ENDS, market.quarters(random.Random(seed)), *feeds, strict=True
    ):
        yield end, list(chain(*arrived))
