"""Annual motor cover under the premium allocation approach, a tranche each month.

The portfolio has ratios in place of cash flows for each policy. Each quarter, each cohort has its
reported damage claims in bulk, and an IBNR reserve from which injury claims come late.
"""

import datetime as dt
from collections.abc import Iterator
from random import Random

from ifrs17.demo.common import (
    FIRST_YEAR,
    GENERAL,
    MONTHS,
    QUARTERS,
    Event,
    around,
    event,
    first_day,
    last_day,
    portfolio,
    quarter_end,
    so_far,
)

NAME = "motor"
COMMISSION = 0.13
EXPENSES = 0.09
RISK_ADJUSTMENT = 0.05  # of claims
LOSS_RATIOS = (0.64, 0.69, 0.66)  # by accident year: repairs cost more in the second
PAYMENT_PATTERN = {"3": "0.45", "6": "0.25", "12": "0.15", "24": "0.10", "36": "0.05"}
UNREPORTED = 0.3  # of a quarter's claims, at its end


def events(random: Random) -> Iterator[Event]:
    return so_far(_whole_history(random))


def _whole_history(random: Random) -> Iterator[Event]:
    yield portfolio(NAME, "paa", GENERAL)
    yield event(
        "ratios_set",
        first_day(0),
        portfolio=NAME,
        loss_ratio=str(LOSS_RATIOS[0]),
        expense_ratio=str(EXPENSES),
        risk_adjustment_ratio=str(RISK_ADJUSTMENT),
        payment_pattern=PAYMENT_PATTERN,
    )
    for year, ratio in enumerate(LOSS_RATIOS[1:], 1):
        yield event("ratios_set", first_day(12 * year), portfolio=NAME, loss_ratio=str(ratio))

    premiums = [around(random, 180_000.0 * 1.008**month, 0.12) for month in range(MONTHS)]
    for month, premium in enumerate(premiums):
        yield from _tranche(month, premium)
    for quarter in range(QUARTERS):
        for cohort in range(quarter // 4 + 1):
            earned = sum(
                premiums[written] / 12
                for written in range(12 * cohort, 12 * cohort + 12)
                for month in range(3 * quarter, 3 * quarter + 3)
                if written <= month < written + 12
            )
            if earned:
                yield from _accident_quarter(random, quarter, cohort, earned)


def _group(cohort: int) -> str:
    return f"{NAME}/{FIRST_YEAR + cohort}"


def _tranche(month: int, premium: float) -> Iterator[Event]:
    start = first_day(month)
    contract = f"MO-{start:%Y-%m}"
    commission = f"{premium * COMMISSION:.2f}"
    yield event(
        "contract_recognised",
        start,
        contract=contract,
        portfolio=NAME,
        group=_group(month // 12),
        coverage_start=start,
        coverage_end=last_day(month + 11),
        estimates=[
            {"type": "premium", "start": str(start), "amounts": [f"{premium:.2f}"]},
            {"type": "acquisition", "start": str(start), "amounts": [commission]},
        ],
    )
    yield event("premium_received", start, contract=contract, amount=premium)
    yield event("acquisition_cost_paid", start, contract=contract, amount=commission)


def _accident_quarter(random: Random, quarter: int, cohort: int, earned: float) -> Iterator[Event]:
    end, group = quarter_end(quarter), _group(cohort)
    name = f"{group}/{end.year}-Q{quarter % 4 + 1}"
    cost = around(random, earned * LOSS_RATIOS[quarter // 4], 0.12)
    yield event("expense_paid", end, group=group, amount=around(random, earned * EXPENSES, 0.05))
    yield from _damage(random, quarter, group, f"{name}/damage", cost * (1 - UNREPORTED))

    ibnr, reserve = f"{name}/ibnr", cost * UNREPORTED
    yield _incurred(end, ibnr, group, reserve)
    for delay, share in enumerate((0.45, 0.28, 0.15), 1):
        yield from _injury(
            random,
            quarter + delay,
            _incurred(
                quarter_end(quarter + delay) - dt.timedelta(days=_days(random)),
                f"{name}/injury-{delay}",
                group,
                around(random, reserve * share, 0.12),
                occurred=end - dt.timedelta(days=_days(random) // 3),
                from_claim=ibnr,
            ),
        )
    yield event("claim_reestimated", quarter_end(quarter + 5), claim=ibnr, outstanding=0.0)


def _damage(random: Random, quarter: int, group: str, claim: str, cost: float) -> Iterator[Event]:
    """Paid in parts. The wrecks' sale is still awaited at the end, so the reserve goes negative."""
    yield _incurred(quarter_end(quarter), claim, group, cost)
    for delay, share in enumerate((0.35, 0.5, 0.2)):
        paid = around(random, cost * share, 0.06)
        yield event("claim_paid", quarter_end(quarter + delay), claim=claim, amount=paid)
    salvage = around(random, cost * 0.05, 0.3)
    yield event(
        "claim_reestimated",
        quarter_end(quarter + 2),
        claim=claim,
        outstanding=-salvage,
        risk_adjustment=0.0,
    )
    received = around(random, salvage, 0.2)
    yield event("claim_paid", quarter_end(quarter + 3), claim=claim, amount=-received, final=True)


def _injury(random: Random, quarter: int, reported: Event) -> Iterator[Event]:
    """An interim payment, a new estimate, and a settlement."""
    claim, cost = reported["claim"], float(reported["amount"])
    yield reported
    yield event("claim_paid", quarter_end(quarter + 1), claim=claim, amount=cost * 0.3)
    left = around(random, cost * 0.72, 0.35)
    yield event("claim_reestimated", quarter_end(quarter + 2), claim=claim, outstanding=left)
    settled = quarter_end(quarter + 5) - dt.timedelta(days=_days(random))
    yield event("claim_paid", settled, claim=claim, amount=around(random, left, 0.1), final=True)


def _incurred(date: dt.date, claim: str, group: str, amount: float, **more: object) -> Event:
    return event(
        "claim_incurred",
        date,
        claim=claim,
        group=group,
        amount=amount,
        risk_adjustment=amount * RISK_ADJUSTMENT,
        **more,
    )


def _days(random: Random) -> int:
    return int(random.random() * 85)
