"""The accounting policy, and invented curves that rise steeply, invert and ease."""

import math
from collections.abc import Iterator
from random import Random

from ifrs17.demo.common import CURVE, Event, event, first_day, quarter_end

TERMS = (1, 2, 3, 5, 7, 10, 15, 20, 30)
# The short and the long rate in percent: at the outset, then at each quarter's end.
LEVELS = (
    (0.9, 2.0),
    (1.2, 2.2),
    (1.8, 2.6),
    (2.5, 2.9),
    (3.1, 3.0),
    (3.4, 2.9),
    (3.8, 2.9),
    (3.9, 3.2),
    (3.5, 2.8),
    (3.5, 2.8),
    (3.4, 2.9),
    (2.9, 2.8),
    (2.5, 2.8),
)


def events(random: Random) -> Iterator[Event]:
    yield event("policy_adopted", first_day(0), policy={"period": "quarter"})
    for number, (short, long) in enumerate(LEVELS):
        rates = {
            str(term): f"{(long + (short - long) * math.exp(-term / 4)) / 100:.5f}"
            for term in TERMS
        }
        date = quarter_end(number - 1) if number else first_day(0)
        yield event("curve_published", date, curve=CURVE, rates=rates)
