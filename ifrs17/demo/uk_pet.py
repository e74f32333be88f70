"""Annual pet cover that a branch sells in pounds. Its entity keeps its books in euros (30)."""

from collections.abc import Iterator
from random import Random

from ifrs17.demo.common import (
    GENERAL,
    QUARTERS,
    Event,
    around,
    event,
    first_day,
    portfolio,
    quarter_end,
    quarter_start,
    series,
    so_far,
)
from ifrs17.demo.market import STERLING, STERLING_CURVE

NAME = "uk-pet"
LOSS_RATIO = 0.61
COMMISSION = 0.2
EXPENSES = 0.1
RISK_ADJUSTMENT = 0.04  # of claims


def events(random: Random) -> Iterator[Event]:
    yield portfolio(NAME, "paa", GENERAL, currency=STERLING, curve=STERLING_CURVE)
    yield event(
        "ratios_set",
        first_day(0),
        portfolio=NAME,
        loss_ratio=str(LOSS_RATIO),
        expense_ratio=str(EXPENSES),
        risk_adjustment_ratio=str(RISK_ADJUSTMENT),
        payment_pattern={"3": "1"},
    )
    for issued in range(QUARTERS):
        yield from so_far(_tranche(random, issued))


def _tranche(random: Random, issued: int) -> Iterator[Event]:
    start = quarter_start(issued)
    contract = f"UK-{start.year}-Q{issued % 4 + 1}"
    premium = around(random, 110_000.0 * 1.04**issued, 0.1)
    yield event(
        "contract_recognised",
        start,
        contract=contract,
        portfolio=NAME,
        group=f"{NAME}/{start.year}",
        coverage_start=start,
        coverage_end=quarter_end(issued + 3),
        estimates=[
            series("premium", start, [premium]),
            series("acquisition", start, [premium * COMMISSION]),
        ],
    )
    yield event("premium_received", start, contract=contract, amount=premium)
    yield event("acquisition_cost_paid", start, contract=contract, amount=premium * COMMISSION)
    for age, quarter in enumerate(range(issued, issued + 4), 1):
        end, claim = quarter_end(quarter), f"{contract}/vets-{age}"
        spent = around(random, premium / 4 * EXPENSES, 0.05)
        yield event("expense_paid", end, contract=contract, amount=spent)
        cost = around(random, premium / 4 * LOSS_RATIO, 0.15)
        yield event(
            "claim_incurred",
            end,
            claim=claim,
            contract=contract,
            amount=cost,
            risk_adjustment=cost * RISK_ADJUSTMENT,
        )
        paid = around(random, cost, 0.05)
        yield event("claim_paid", quarter_end(quarter + 1), claim=claim, amount=paid, final=True)
