"""A seeded insurer over ten years: policy-level motor, 50-year life tranches, and quota shares.

At scale 1 it has about 1,000,000 contracts, 5,000,000 events and 2,000 groups. The scale sets the
number of portfolios, so a smaller book has groups of the same size. Below 0.01 there is one of each
kind, with fewer policies, cohorts and treaties.
"""

import datetime as dt
import random
from collections.abc import Iterator
from typing import Any

import numpy as np

from projections.clock import date_of, months_after

Event = dict[str, Any]

FIRST_YEAR, YEARS = 2015, 10
LAST_DAY = dt.date(FIRST_YEAR + YEARS - 1, 12, 31)
POLICIES_A_YEAR = 992
TERM_MONTHS = 600
_PATTERN = {"0": 0.4, "6": 0.3, "12": 0.2, "24": 0.1}


def parts(scale: float, seed: int = 17) -> Iterator[tuple[str, Iterator[Event]]]:
    """Named sets of events, each of which can be appended once those before it are in."""
    share = min(scale * 100, 1)
    policies, cohorts = max(round(POLICIES_A_YEAR * share), 1), max(round(YEARS * share), 2)
    yield "market", _market(random.Random(seed))
    for number in range(max(round(100 * scale), 1)):
        name = f"motor-{number:03}"
        yield name, _motor(name, random.Random(f"{seed}/{name}"), policies, ceded=number % 10 == 0)
    for number in range(max(round(80 * scale), 1)):
        name = f"life-{number:03}"
        yield name, _life(name, random.Random(f"{seed}/{name}"), cohorts, ceded=number % 8 == 0)


def _later(day: dt.date, months: int) -> dt.date:
    return date_of(int(months_after(day.toordinal(), months)))


def _quarter_ends(first_year: int) -> Iterator[dt.date]:
    for quarter in range(1, 4 * (LAST_DAY.year - first_year + 1) + 1):
        yield _later(dt.date(first_year - 1, 12, 31), 3 * quarter)


def _event(kind: str, day: dt.date, /, **fields: Any) -> Event:
    return {"type": kind, "date": str(day), **fields}


def _market(rng: random.Random) -> Iterator[Event]:
    level = 0.02
    for day in (dt.date(FIRST_YEAR - 1, 12, 31), *_quarter_ends(FIRST_YEAR)):
        level = min(max(level + rng.gauss(0, 0.002), 0), 0.05)
        terms = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50)
        rates = {str(term): round(level + 0.012 * term / (term + 8), 5) for term in terms}
        yield _event("curve_published", day, curve="eur", rates=rates)


def _portfolio(name: str, model: str, **more: str) -> Event:
    day = dt.date(FIRST_YEAR, 1, 1)
    return _event(
        "portfolio_defined", day, portfolio=name, model=model, currency="EUR", curve="eur", **more
    )


def _treaties(covered: str, model: str, first_year: int) -> Iterator[Event]:
    name = f"{covered}-ceded"
    yield _portfolio(name, model, kind="reinsurance_held")
    for year in range(first_year, LAST_DAY.year + 1):
        yield _event(
            "treaty_recognised",
            dt.date(year, 1, 1),
            contract=f"{name}-{year}",
            portfolio=name,
            coverage_start=f"{year}-01-01",
            coverage_end=f"{year}-12-31",
            estimates=[],
            covers=[{"portfolio": covered, "share": 0.3}],
            recoveries="derived",
            basis="risks_attaching",
            premium_share=0.3,
            ceding_commission=0.15,
        )


def _motor(name: str, rng: random.Random, policies: int, *, ceded: bool) -> Iterator[Event]:
    yield _portfolio(name, "paa")
    ratios = {"expense_ratio": 0.1, "risk_adjustment_ratio": 0.06, "payment_pattern": _PATTERN}
    for year in range(FIRST_YEAR, LAST_DAY.year + 1):
        first = dt.date(year, 1, 1)
        loss_ratio = round(rng.uniform(0.58, 0.62), 3)
        yield _event("ratios_set", first, portfolio=name, loss_ratio=loss_ratio, **ratios)
        for number in range(policies):
            start = first + dt.timedelta(rng.randrange(365))
            events = _policy(f"{name}-{year}-{number:04}", name, start, rng)
            yield from (event for event in events if event["date"] <= str(LAST_DAY))
    if ceded:
        yield from _treaties(
            name, "paa", FIRST_YEAR if policies == POLICIES_A_YEAR else LAST_DAY.year
        )


def _policy(name: str, portfolio: str, start: dt.date, rng: random.Random) -> Iterator[Event]:
    count = 4 if rng.random() < 0.46 else 1
    instalment = round(rng.uniform(300, 1100) / count, 2)
    commission = round(instalment * count * 0.12, 2)
    every = {"every": "quarter"} if count > 1 else {}
    yield _event(
        "contract_recognised",
        start,
        contract=name,
        portfolio=portfolio,
        coverage_start=str(start),
        coverage_end=str(_later(start, 12) - dt.timedelta(1)),
        estimates=[
            {"type": "premium", "start": str(start), **every, "amounts": [instalment] * count},
            {"type": "acquisition", "start": str(start), "amounts": [commission]},
        ],
    )
    yield _event("acquisition_cost_paid", start, contract=name, amount=commission)
    for quarter in range(count):
        day = _later(start, 3 * quarter) + dt.timedelta(rng.randrange(5))
        yield _event("premium_received", day, contract=name, amount=instalment)
    if rng.random() < 0.21:
        occurred = start + dt.timedelta(rng.randrange(360))
        day = occurred + dt.timedelta(int(rng.expovariate(1 / 12)))
        amount, claim = round(rng.lognormvariate(7.2, 0.9), 2), f"{name}-claim"
        yield _event(
            "claim_incurred", day, claim=claim, contract=name, amount=amount, occurred=str(occurred)
        )
        day += dt.timedelta(rng.randrange(10, 90))
        yield _event("claim_paid", day, claim=claim, amount=round(amount * 0.4, 2))
        day += dt.timedelta(rng.randrange(10, 200))
        left = round(amount * rng.uniform(0.3, 0.9), 2)
        yield _event("claim_reestimated", day, claim=claim, outstanding=left)
        day += dt.timedelta(rng.randrange(10, 500))
        yield _event("claim_paid", day, claim=claim, amount=left, final=True)


def _series(kind: str, start: dt.date, amounts: Any, every: str = "month") -> Event:
    rounded = np.round(amounts, 2).tolist()
    return {"type": kind, "start": str(start), "every": every, "amounts": rounded}


def _life(name: str, rng: random.Random, cohorts: int, *, ceded: bool) -> Iterator[Event]:
    yield _portfolio(name, "gmm")
    first_year = FIRST_YEAR + YEARS - cohorts
    for year in range(first_year, LAST_DAY.year + 1):
        yield from _cohort(name, year, rng)
    if ceded:
        yield from _treaties(name, "gmm", first_year)


def _cohort(portfolio: str, year: int, rng: random.Random) -> Iterator[Event]:
    """Twelve monthly tranches, and the whole group estimated afresh each quarter."""
    group, months = f"{portfolio}/{year}", np.arange(TERM_MONTHS)
    in_force = np.exp(-0.004 * months)
    kinds = ("premium", "claim", "expense")
    totals = {kind: np.zeros(TERM_MONTHS + 12) for kind in kinds}
    mortality = rng.uniform(0.4, 0.55) * np.exp(0.0028 * months)
    for month in range(12):
        start = dt.date(year, month + 1, 1)
        end = _later(start, 1) - dt.timedelta(1)
        premiums = rng.uniform(8_000, 12_000) * in_force
        flows = dict(zip(kinds, (premiums, premiums * mortality, premiums * 0.07), strict=True))
        yearly = flows["claim"].reshape(-1, 12).sum(1)
        for kind in kinds:
            totals[kind][month : month + TERM_MONTHS] += flows[kind]
        yield _event(
            "contract_recognised",
            start,
            contract=f"{group}-{month + 1:02}",
            portfolio=portfolio,
            group=group,
            coverage_start=str(start),
            coverage_end=str(_later(start, TERM_MONTHS) - dt.timedelta(1)),
            estimates=[
                *(_series(k, start if k == "premium" else end, flows[k]) for k in kinds),
                _series("risk_adjustment", _later(end, 11), yearly * 0.03, "year"),
                _series("coverage_units", _later(end, 11), in_force[::12] * 1000, "year"),
            ],
        )
    level = 1.0
    for quarter, day in enumerate(_quarter_ends(year)):
        past, future = slice(3 * quarter, 3 * quarter + 3), slice(3 * quarter + 3, None)
        actual = {k: round(totals[k][past].sum() * rng.uniform(0.95, 1.05), 2) for k in kinds}
        claim = f"{group}-claims-{quarter}"
        yield _event("premium_received", day, group=group, amount=actual["premium"])
        yield _event("expense_paid", day, group=group, amount=actual["expense"])
        yield _event("claim_incurred", day, claim=claim, group=group, amount=actual["claim"])
        if (paid := day + dt.timedelta(30)) <= LAST_DAY:
            yield _event("claim_paid", paid, claim=claim, amount=actual["claim"])
        if quarter >= 3:
            level *= rng.uniform(0.985, 1.015)
            first, end = day + dt.timedelta(1), _later(day, 1)
            estimates = [
                _series("premium", first, totals["premium"][future] * rng.uniform(0.99, 1.01)),
                _series("claim", end, totals["claim"][future] * level),
                _series("expense", end, totals["expense"][future] * rng.uniform(0.99, 1.01)),
            ]
            yield _event("assumptions_updated", day, group=group, estimates=estimates)
