"""Single-premium annuities on the general model, a tranche each half year."""

import math
from collections.abc import Iterator
from random import Random

from ifrs17.demo.common import (
    LIFE,
    QUARTERS,
    Event,
    around,
    event,
    portfolio,
    quarter_end,
    quarter_start,
    series,
)
from ifrs17.demo.market import LEVELS

NAME = "annuities"
TERM = 100  # quarters
LOADING = 0.115  # over the benefits' value at the long rate
EXPENSES = 0.015  # of benefits, as is the risk adjustment
RISK_ADJUSTMENT = 0.02
COMMISSION = 0.015  # of the premium

# By the quarter at whose end it is made: the factor on mortality from then on.
REVIEWS = {7: 0.95, 11: 0.97}


def events(random: Random) -> Iterator[Event]:
    yield portfolio(NAME, "gmm", LIFE, profitable_margin="0.15")
    for issued in range(0, QUARTERS, 2):
        yield from _tranche(random, issued)


def _tranche(random: Random, issued: int) -> Iterator[Event]:
    start = quarter_start(issued)
    contract = f"AN-{start.year}-H{issued % 4 // 2 + 1}"
    basis = max((made for made in REVIEWS if made < issued), default=None)
    mortality = 1.0 if basis is None else REVIEWS[basis]
    benefits = _benefits(around(random, 16_000.0 * 1.05**issued, 0.2), 0, mortality)

    rate = LEVELS[issued][1] / 100
    value = sum(amount / (1 + rate) ** (age / 4) for age, amount in enumerate(benefits, 1))
    premium = round(value * (1 + LOADING), -2)
    yield event(
        "contract_recognised",
        start,
        contract=contract,
        portfolio=NAME,
        coverage_start=start,
        coverage_end=quarter_end(issued + TERM - 1),
        estimates=[
            series("premium", start, [premium]),
            series("acquisition", start, [premium * COMMISSION]),
            *_estimates(issued, benefits),
        ],
    )
    yield event("premium_received", start, contract=contract, amount=premium)
    yield event("acquisition_cost_paid", start, contract=contract, amount=premium * COMMISSION)

    for age, quarter in enumerate(range(issued, QUARTERS)):
        end, expected = quarter_end(quarter), benefits.pop(0)
        claim, amount = f"{contract}/benefits-{age + 1}", around(random, expected, 0.01)
        yield event("claim_incurred", end, claim=claim, contract=contract, amount=amount)
        yield event("claim_paid", end, claim=claim, amount=amount, final=True)
        spent = around(random, expected * EXPENSES, 0.1)
        yield event("expense_paid", end, contract=contract, amount=spent)
        if quarter in REVIEWS:
            benefits = _benefits(expected, age + 1, REVIEWS[quarter])
            yield event(
                "assumptions_updated",
                end,
                contract=contract,
                run=1,
                label="longevity",
                estimates=_estimates(quarter + 1, benefits),
            )


def _benefits(in_payment: float, first_age: int, mortality: float) -> list[float]:
    """Each later quarter's payments, for lives of about 70 at issue under Gompertz's law."""
    amounts = []
    for age in range(first_age, TERM):
        in_payment *= math.exp(-mortality * 0.004 * math.exp(0.027 * age))
        amounts.append(in_payment)
    return amounts


def _estimates(quarter: int, benefits: list[float]) -> list[Event]:
    first = quarter_end(quarter)
    return [
        series("claim", first, benefits),
        series("expense", first, (amount * EXPENSES for amount in benefits)),
        series("risk_adjustment", first, (amount * RISK_ADJUSTMENT for amount in benefits)),
        series("coverage_units", first, benefits),
    ]
