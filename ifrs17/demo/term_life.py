"""Ten-year term life on the general model, a tranche each quarter.

Prices are cut for 2023. A mortality review in mid 2024 then turns that cohort onerous, while the
others absorb it in their margin.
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

NAME = "term-life"
TERM = 40  # quarters
STAYING = 0.985  # of the policies in force, each quarter
AGEING = 1.017
# By cohort: a quarter's premium for each unit of sum assured.
PREMIUM_RATES = (0.00072, 0.00062, 0.00076)
PASSED_ON = 0.6  # of a change in mortality, to the price of new business
DEATH_RATE = 0.00029
EXPENSE_RATE = 0.00006
RISK_ADJUSTMENT = 0.06  # of claims
COMMISSION = 3.2  # quarters' premiums

# By the quarter at whose end it is made: the label, and its effect on deaths and on expenses.
REVIEWS = {
    3: [("mortality", 0.98, 1.0), ("expenses", 1.0, 1.06)],
    7: [("expenses", 1.0, 1.04)],
    9: [("mortality", 1.24, 1.0)],
    11: [("mortality", 0.99, 1.0), ("expenses", 1.0, 0.97)],
}


def events(random: Random) -> Iterator[Event]:
    yield portfolio(NAME, "gmm", LIFE, profitable_margin="0.15")
    for issued in range(QUARTERS):
        yield from _tranche(random, issued)


def _tranche(random: Random, issued: int) -> Iterator[Event]:
    start = quarter_start(issued)
    contract = f"TL-{start.year}-Q{issued % 4 + 1}"
    assured = around(random, 70e6 * 1.03**issued, 0.15)
    in_force = [assured * STAYING**age for age in range(TERM)]
    deaths, costs = _basis(issued)
    rate = PREMIUM_RATES[issued // 4] * (1 + PASSED_ON * (deaths - 1))
    premiums = [round(amount * rate, 2) for amount in in_force]

    def claims(age: int) -> float:
        return in_force[age] * DEATH_RATE * AGEING**age * deaths

    def outflows(age: int) -> list[Event]:
        ages, first = range(age, TERM), quarter_end(issued + age)
        return [
            series("claim", first, map(claims, ages)),
            series("risk_adjustment", first, (claims(a) * RISK_ADJUSTMENT for a in ages)),
            series("expense", first, (in_force[a] * EXPENSE_RATE * costs for a in ages)),
        ]

    commission = premiums[0] * COMMISSION
    yield event(
        "contract_recognised",
        start,
        contract=contract,
        portfolio=NAME,
        coverage_start=start,
        coverage_end=quarter_end(issued + TERM - 1),
        estimates=[
            series("premium", start, premiums),
            series("acquisition", start, [commission]),
            series("coverage_units", quarter_end(issued), in_force),
            *outflows(0),
        ],
    )
    yield event("acquisition_cost_paid", start, contract=contract, amount=commission)

    for age, quarter in enumerate(range(issued, QUARTERS)):
        end = quarter_end(quarter)
        received = around(random, premiums[age], 0.01)
        yield event("premium_received", quarter_start(quarter), contract=contract, amount=received)
        spent = around(random, in_force[age] * EXPENSE_RATE * costs, 0.08)
        yield event("expense_paid", end, contract=contract, amount=spent)

        claim, amount = f"{contract}/deaths-{age + 1}", around(random, claims(age), 0.5)
        yield event("claim_incurred", end, claim=claim, contract=contract, amount=amount)
        if quarter + 1 < QUARTERS:
            paid = quarter_start(quarter + 1).replace(day=20)
            yield event("claim_paid", paid, claim=claim, amount=amount, final=True)

        for run, (label, on_deaths, on_costs) in enumerate(REVIEWS.get(quarter, []), 1):
            deaths, costs = deaths * on_deaths, costs * on_costs
            changed = [s for s in outflows(age + 1) if (s["type"] == "expense") == (on_costs != 1)]
            yield event(
                "assumptions_updated",
                end,
                contract=contract,
                run=run,
                label=label,
                estimates=changed,
            )


def _basis(quarter: int) -> tuple[float, float]:
    """New business is valued on the reviews made before it."""
    deaths = costs = 1.0
    for made, reviews in REVIEWS.items():
        for _, on_deaths, on_costs in reviews if made < quarter else []:
            deaths, costs = deaths * on_deaths, costs * on_costs
    return deaths, costs
