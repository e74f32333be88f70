"""Ten-year unit-linked savings under the variable fee approach, a single premium each January.

The insurer takes a charge from the fund, and tops up a death benefit to a guaranteed sum. Markets
fall in 2022 and recover, and the margin moves with them.
"""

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
from ifrs17.demo.market import LEVELS, spot

NAME = "unit-linked"
TERM = 40  # quarters
# Each of these is a share of the fund, each quarter.
CHARGE = 0.003
LEAVING = 0.015
GUARANTEE = 0.0002
EXPENSES = 0.0007
RISK_ADJUSTMENT = 0.0001
COMMISSION = 0.02  # of the premium
# The fund's return in each quarter, in percent.
RETURNS = (-3.1, -6.4, -2.2, 2.9, 3.4, 1.6, -1.3, 5.2, 4.1, 1.0, 2.7, 0.9)


def events(random: Random) -> Iterator[Event]:
    yield portfolio(NAME, "vfa", LIFE)
    for issued in range(0, QUARTERS, 4):
        yield from _cohort(random, issued)


def _cohort(random: Random, issued: int) -> Iterator[Event]:
    start = quarter_start(issued)
    contract, group = f"UL-{start.year}", f"{NAME}/{start.year}"
    fund = round(around(random, 600_000.0 * 1.02**issued, 0.15), -3)
    yield event(
        "contract_recognised",
        start,
        contract=contract,
        portfolio=NAME,
        group=group,
        coverage_start=start,
        coverage_end=quarter_end(issued + TERM - 1),
        estimates=[
            series("premium", start, [fund]),
            series("acquisition", start, [fund * COMMISSION]),
            *_estimates(fund, issued, TERM),
        ],
    )
    yield event("premium_received", start, contract=contract, amount=fund)
    yield event("acquisition_cost_paid", start, contract=contract, amount=fund * COMMISSION)

    for age, quarter in enumerate(range(issued, QUARTERS), 1):
        end, earned = quarter_end(quarter), round(fund * RETURNS[quarter] / 100, 2)
        fund += earned
        withdrawn, topped_up = round(fund * LEAVING, 2), around(random, fund * GUARANTEE, 0.6)
        claim, paid = f"{contract}/benefits-{age}", withdrawn + topped_up
        yield event(
            "claim_incurred",
            end,
            claim=claim,
            contract=contract,
            amount=paid,
            investment_component=withdrawn,
        )
        yield event("claim_paid", end, claim=claim, amount=paid, final=True)
        spent = around(random, fund * EXPENSES, 0.1)
        yield event("expense_paid", end, contract=contract, amount=spent)
        fund = round(fund * (1 - CHARGE) - withdrawn, 2)
        yield event(
            "underlying_items_valued", end, group=group, fair_value=fund, investment_return=earned
        )
        yield event(
            "assumptions_updated",
            end,
            contract=contract,
            cause="financial",
            label="markets",
            estimates=_estimates(fund, quarter + 1, TERM - age),
        )


def _estimates(fund: float, quarter: int, left: int) -> list[Event]:
    """The fund grows along the curve that discounts it, so the charges are all the margin."""
    funds, staying = [], 1.0
    for ahead in range(1, left + 1):
        funds.append(fund * staying * (1 + spot(LEVELS[quarter], ahead / 4)) ** (ahead / 4))
        staying *= 1 - CHARGE - LEAVING
    withdrawals = [amount * LEAVING for amount in funds[:-1]] + [funds[-1] * (1 - CHARGE)]
    first = quarter_end(quarter)
    shares = {"claim": GUARANTEE, "expense": EXPENSES, "risk_adjustment": RISK_ADJUSTMENT}
    return [
        series("investment_component", first, withdrawals),
        series("coverage_units", first, funds),
        *(series(type, first, (each * share for each in funds)) for type, share in shares.items()),
    ]
