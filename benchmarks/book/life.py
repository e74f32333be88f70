"""Four life portfolios, of which the first is ceded. Each group has twelve monthly tranches."""

import random
from collections.abc import Iterator

from benchmarks.book.arrivals import Arrivals
from benchmarks.book.cohort import Cohort
from benchmarks.book.dates import LAST_DAY, QUARTER_STARTS, YEARS, months_later
from benchmarks.book.quota_shares import QuotaShares
from benchmarks.book.shapes import Event, portfolio

PORTFOLIOS = ("life-1", "life-2", "life-3", "life-4")
GROUPS, FEWEST_GROUPS = 800, 1


def quarters(scale: float, rng: random.Random) -> Iterator[list[Event]]:
    arrivals = Arrivals(rng)
    for name in PORTFOLIOS:
        arrivals.send(portfolio(name, "gmm"), punctual=True)
    treaties = QuotaShares(PORTFOLIOS[0], "gmm", arrivals)
    cohorts, ceded_years = {}, set()
    # Groups are dealt to the years from the last one back, so a tiny book has short histories.
    for number in range(max(round(GROUPS * scale), FEWEST_GROUPS)):
        product, age = divmod(number, YEARS)
        name, year = PORTFOLIOS[(product + age) % len(PORTFOLIOS)], LAST_DAY.year - age
        group, is_ceded = f"{name}/{year}-{product:02}", name == PORTFOLIOS[0]
        cohorts[group] = Cohort(name, group, year, rng, arrivals, treaties if is_ceded else None)
        ceded_years |= {year} if is_ceded else set()
    for year in sorted(ceded_years):
        treaties.renew(year)
    for quarter, first in enumerate(QUARTER_STARTS):
        for group, cohort in cohorts.items():
            if cohort.year == first.year:
                for start in (months_later(first, months) for months in range(3)):
                    cohort.write(f"{group}-{start.month:02}", start, rng.uniform(8_000, 12_000))
            if cohort.year <= first.year:
                cohort.collect_and_pay(quarter)
            if (cohort.year, 10) <= (first.year, first.month):
                cohort.estimate_afresh(quarter)
        treaties.settle(quarter)
        yield arrivals.take(quarter)
