"""Annual farm cover under the premium allocation approach, and a quota share on each year's.

Storms cost more from 2023, and prices follow only in 2024. So the 2023 cohort is onerous from its
first day, and its treaty has a loss-recovery component. One reinsurer is downgraded in 2024.
"""

from collections.abc import Iterator
from random import Random

from ifrs17.demo.common import (
    FIRST_YEAR,
    GENERAL,
    QUARTERS,
    Event,
    around,
    event,
    first_day,
    last_day,
    portfolio,
    quarter_end,
    quarter_start,
    series,
    so_far,
)

NAME, CEDED = "farms", "farms-ceded"
LOSS_RATIOS = (0.62, 0.94, 0.66)  # by cohort
COMMISSION = 0.15
EXPENSES = 0.07
RISK_ADJUSTMENT = 0.06  # of claims
SHARE = 0.4
CEDING_COMMISSION = 0.2
PAYMENTS = {3: 0.6, 6: 0.4}  # by months from the loss


def events(random: Random) -> Iterator[Event]:
    return so_far(_whole_history(random))


def _whole_history(random: Random) -> Iterator[Event]:
    yield portfolio(NAME, "paa", GENERAL)
    yield portfolio(CEDED, "paa", GENERAL, kind="reinsurance_held")
    for month, probability in ((0, "0.002"), (29, "0.012")):
        reinsurers = [
            {"name": name, "weight": weight, "default_probability": p, "loss_given_default": "0.5"}
            for name, weight, p in (("lead", "0.7", "0.0005"), ("follower", "0.3", probability))
        ]
        yield event("default_risk_set", first_day(month), portfolio=CEDED, reinsurers=reinsurers)
    for cohort in range(QUARTERS // 4):
        yield from _cohort(random, cohort)


def _cohort(random: Random, cohort: int) -> Iterator[Event]:
    year, start = FIRST_YEAR + cohort, first_day(12 * cohort)
    treaty, group = f"QS-{year}", f"{NAME}/{year}"
    yield event(
        "ratios_set",
        start,
        portfolio=NAME,
        group=group,
        loss_ratio=str(LOSS_RATIOS[cohort]),
        expense_ratio=str(EXPENSES),
        risk_adjustment_ratio=str(RISK_ADJUSTMENT),
        payment_pattern={str(months): str(share) for months, share in PAYMENTS.items()},
    )
    yield event(
        "treaty_recognised",
        start,
        contract=treaty,
        portfolio=CEDED,
        group=f"{CEDED}/{year}",
        coverage_start=start,
        coverage_end=last_day(12 * cohort + 11),
        estimates=[],
        covers=[{"group": group, "share": str(SHARE)}],
        recoveries="derived",
        basis="risks_attaching",
        premium_share=str(SHARE),
        ceding_commission=str(CEDING_COMMISSION),
    )
    # Farms renew in January and in July.
    for issued, size in ((4 * cohort, 520_000.0), (4 * cohort + 2, 310_000.0)):
        premium = round(around(random, size * 1.1**cohort, 0.1), -2)
        yield from _renewal(random, issued, premium, group, treaty)


def _renewal(
    random: Random, issued: int, premium: float, group: str, treaty: str
) -> Iterator[Event]:
    start = quarter_start(issued)
    contract = f"FA-{start:%Y-%m}"
    yield event(
        "contract_recognised",
        start,
        contract=contract,
        portfolio=NAME,
        group=group,
        coverage_start=start,
        coverage_end=quarter_end(issued + 3),
        estimates=[
            series("premium", start, [premium]),
            series("acquisition", start, [premium * COMMISSION]),
        ],
    )
    yield event("premium_received", start, contract=contract, amount=premium)
    yield event("acquisition_cost_paid", start, contract=contract, amount=premium * COMMISSION)
    ceded = premium * SHARE * (1 - CEDING_COMMISSION)
    yield event("reinsurance_premium_paid", start, contract=treaty, amount=ceded)

    for age, quarter in enumerate(range(issued, issued + 4), 1):
        end, claim = quarter_end(quarter), f"{contract}/storms-{age}"
        spent = around(random, premium / 4 * EXPENSES, 0.05)
        yield event("expense_paid", end, contract=contract, amount=spent)
        cost = around(random, premium / 4 * LOSS_RATIOS[issued // 4], 0.3)
        yield event(
            "claim_incurred",
            end,
            claim=claim,
            contract=contract,
            amount=cost,
            risk_adjustment=cost * RISK_ADJUSTMENT,
        )
        for months, share in PAYMENTS.items():
            paid_in, paid = quarter + months // 3, round(around(random, cost * share, 0.1), -1)
            final = months == max(PAYMENTS)
            yield event("claim_paid", quarter_end(paid_in), claim=claim, amount=paid, final=final)
            settled = last_day(3 * paid_in + 4)  # two months after the quarter's account
            yield event(
                "recovery_received", settled, contract=treaty, claim=claim, amount=paid * SHARE
            )
