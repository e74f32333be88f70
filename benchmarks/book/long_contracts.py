"""One portfolio of single contracts, each with 600 months of its own cash flows."""

import random
from collections.abc import Iterator

from benchmarks.book.arrivals import Arrivals
from benchmarks.book.cohort import Cohort
from benchmarks.book.dates import DAY, QUARTER_STARTS, YEARS, months_later
from benchmarks.book.shapes import Event, portfolio, written_in

PORTFOLIO = "long"
CONTRACTS = 20_000


def quarters(scale: float, rng: random.Random) -> Iterator[list[Event]]:
    """A year's contracts are one group, which is estimated afresh at each year's end."""
    total, arrivals = max(round(CONTRACTS * scale), 1), Arrivals(rng)
    arrivals.send(portfolio(PORTFOLIO, "gmm"), punctual=True)
    cohorts: dict[int, Cohort] = {}
    for quarter, first in enumerate(QUARTER_STARTS):
        year = first.year
        for number in written_in(quarter, total, min(total, YEARS)):
            if year not in cohorts:
                cohorts[year] = Cohort(PORTFOLIO, f"{PORTFOLIO}/{year}", year, rng, arrivals)
            start = months_later(first, rng.randrange(3)) + rng.randrange(27) * DAY
            cohorts[year].write(f"{PORTFOLIO}-{number:05}", start, rng.uniform(40, 400))
        for cohort in cohorts.values():
            cohort.collect_and_pay(quarter)
            if first.month == 10:
                cohort.estimate_afresh(quarter)
        yield arrivals.take(quarter)
