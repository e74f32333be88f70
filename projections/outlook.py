"""What the disclosures need of a group's closing position, beyond its movements.

The facts are plain JSON, stored with each close. Amounts are minor units of the posted currency,
signed as balances are. A list runs by year after the period's end, and adds up to its balance.

    contracts, recognised, coverage_end, group_currency
    csm_release                  the CSM, by the coverage units of each year (109)
    lrc_maturity, lic_maturity   lrc_pv and lic_pv, by the year of payment (132(b))
    claims                       last day of the accident year -> [paid to date, outstanding],
                                 undiscounted (130)
    curve                        its `name`, and spot `rates` by term in years (120)
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from ledger.money import minor_digits, to_minor
from projections.clock import Floats, Ints, date_of, months_after
from projections.curves import UNDISCOUNTED, Anchored
from projections.flows import Flows, Kind
from projections.history.group import Group
from projections.history.setting import Setting
from projections.measure.group_roll import Measured
from projections.measure.valuation import values

CURVE_TERMS = (1, 2, 3, 5, 10, 15, 20, 30, 50)


def facts_of(
    group: Group, measured: Measured, balances: Mapping[str, int], setting: Setting
) -> dict[str, Any]:
    day, portfolio, years = measured.period.closes, group.portfolio, group.years
    currency = portfolio.functional_currency
    rate = float(setting.exchange.find(portfolio.currency, currency, day) or 0)
    scale = rate * 10.0 ** minor_digits(currency) * (-1 if portfolio.held else 1)
    basis = portfolio.curve.at(day, years)
    policy = setting.policies.at(portfolio.name, day)
    undiscounted = group.model == "paa" and not policy.paa_discount_claims
    lic_basis = Anchored(UNDISCOUNTED, basis.origin) if undiscounted else basis
    risk = group.default_risk.latest(day)

    def maturity(rows: Flows, on: Anchored, component: str) -> list[int]:
        rows = rows[rows.kind < Kind.RISK_ADJUSTMENT]
        rows *= np.where(rows.kind == Kind.CLAIM, 1 - (risk[1] if risk else 0), 1.0)
        by_year = np.bincount(_year_of(rows.pay, day), values(rows, on, on.origin, years), 1)
        return _in_units(by_year.astype(np.float64) * scale, balances.get(component, 0))

    count = group.contracts.count(day)
    own = [c for c in group.contracts.items[:count] if c.name == c.event.body["contract"]]
    spot = basis.curve.spot(np.array(CURVE_TERMS, dtype=np.float64))
    return {
        "contracts": len(own),
        "recognised": str(date_of(group.contracts.days[0])) if count else None,
        "coverage_end": str(date_of(int(group.ends(day)[:count].max()))) if count else None,
        "group_currency": portfolio.currency,
        "csm_release": _csm_release(measured.coverage, day, years, balances.get("csm", 0)),
        "lrc_maturity": maturity(measured.coverage, basis, "lrc_pv"),
        "lic_maturity": maturity(measured.claims, lic_basis, "lic_pv"),
        "claims": _claims(group, measured.claims, day, scale, setting),
        "curve": {
            "name": portfolio.event.body["curve"],
            "rates": {str(t): round(float(r), 10) for t, r in zip(CURVE_TERMS, spot, strict=True)},
        },
    }


def _anniversaries(day: int, last: int) -> Ints:
    return months_after(day, 12 * np.arange(1, max(last - day, 0) // 365 + 2))


def _year_of(days: Ints, day: int) -> Ints:
    return np.searchsorted(_anniversaries(day, int(days.max(initial=day))), days)


def _csm_release(flows: Flows, day: int, years: Floats, csm: int) -> list[int]:
    if not csm:
        return []
    units = flows.only(Kind.COVERAGE_UNITS)
    ends = _anniversaries(day, int(units.due.max(initial=day)))
    left = np.array([units.total(), *(units.after(int(end), years).total() for end in ends)])
    return _in_units(-np.diff(left) / left[0] * csm if left[0] > 0 else np.zeros(1), csm)


def _in_units(amounts: Floats, balance: int) -> list[int]:
    """What the balance holds at its face, such as an overdue premium, falls in the first year."""
    later = np.round(np.cumsum(amounts[:0:-1])[::-1]).astype(np.int64).tolist()
    units: list[int] = (-np.diff([balance, *later, 0])).tolist()
    while units and not units[-1]:
        units.pop()
    return units


def _claims(
    group: Group, outstanding: Flows, day: int, scale: float, setting: Setting
) -> dict[str, list[int]]:
    calendar = setting.policies.calendar
    by_year: dict[int, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for paid in group.claim_cash.through(day):
        by_year[calendar.year(paid.occurred).closes][0] += float(paid.amount)
    rows = outstanding.only(Kind.CLAIM)
    for occurred, amount in zip(rows.due.tolist(), rows.amount.tolist(), strict=True):
        by_year[calendar.year(occurred).closes][1] += amount
    return {
        str(date_of(year)): [to_minor(amount * scale, 0) for amount in amounts]
        for year, amounts in sorted(by_year.items())
    }
