"""The entities, their policy, and invented markets: rates that rise steeply, invert and ease."""

import math
from collections.abc import Iterator
from random import Random

from ifrs17.demo.common import (
    CURRENCY,
    CURVE,
    ENTITIES,
    MONTHS,
    Event,
    event,
    first_day,
    last_day,
    quarter_end,
)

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
STERLING, STERLING_CURVE = "GBP", "gbp"
STERLING_SPREAD = 0.9  # percent, over the euro's rates
# Euros for a pound: at the outset, then at each year's end.
POUND = (1.19, 1.13, 1.15, 1.21)


def events(random: Random) -> Iterator[Event]:
    yield event("policy_adopted", first_day(0), policy={"period": "quarter"})
    yield from _curves(CURVE, 0)
    yield from _curves(STERLING_CURVE, STERLING_SPREAD)
    for entity in ENTITIES:
        yield event("entity_defined", first_day(0), entity=entity, functional_currency=CURRENCY)
    for month in range(MONTHS + 1):
        year = min(month // 12, len(POUND) - 2)
        trend = POUND[year] + (POUND[year + 1] - POUND[year]) * (month / 12 - year)
        yield event(
            "exchange_rate_published",
            last_day(month - 1) if month else first_day(0),
            currency=STERLING,
            to=CURRENCY,
            rate=f"{trend + 0.02 * (random.random() - 0.5):.4f}",
        )


def spot(level: tuple[float, float], term: float) -> float:
    short, long = level
    return (long + (short - long) * math.exp(-term / 4)) / 100


def _curves(name: str, spread: float) -> Iterator[Event]:
    for number, level in enumerate(LEVELS):
        rates = {str(term): f"{spot(level, term) + spread / 100:.5f}" for term in TERMS}
        date = quarter_end(number - 1) if number else first_day(0)
        yield event("curve_published", date, curve=name, rates=rates)
