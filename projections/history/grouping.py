"""When a contract is recognised (25), and which group it joins (16-22). Policy has no say."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from projections.clock import Floats, Ints, Mask, date_of, day_of, months_after, years_table
from projections.curves import factors
from projections.flows import SIGN, Flows, Kind, joined
from projections.history import implied
from projections.history.contract import Contract, days, gathered
from projections.history.events import Events
from projections.history.setting import Portfolio, Setting

# Less than any minor unit, and more than float error.
_NEGLIGIBLE = 1e-7


class Profitability(NamedTuple):
    """By contract, at present values."""

    fulfilment: Floats
    premiums: Floats
    has_outflows: Mask

    @property
    def is_net_outflow(self) -> Mask:
        return self.fulfilment > _NEGLIGIBLE + 1e-12 * np.abs(self.premiums)


def profitability(
    contracts: Sequence[Contract], on: Sequence[int], setting: Setting
) -> Profitability:
    """Of contracts in one portfolio, each on its day, by their estimates or else the ratios."""
    portfolio, years, count = contracts[0].portfolio, years_table("months"), len(contracts)
    bodies, day = [contract.event.body for contract in contracts], days(on)
    ceded = gathered([c.implied_span for c in contracts]) if portfolio.held else None
    rows = joined(filter(None, [gathered([contract.span for contract in contracts]), ceded]))
    fulfilment, premiums, has_outflows = value_at_recognition(rows, day, portfolio)
    proxies = np.array(
        [float(body["acquired"]["consideration"]) if "acquired" in body else 0 for body in bodies]
    )
    fulfilment, premiums = fulfilment - proxies, premiums + proxies
    if setting.ratios.are_set(portfolio.name):
        of = setting.ratios.of
        ratios = [
            of(portfolio.name, b.get("group")).latest(d) for b, d in zip(bodies, on, strict=True)
        ]
        totals = (
            np.fromiter((contract.premium for contract in contracts), np.float64, count) + proxies
        )
        starts, ends = days([c.start for c in contracts]), days([c.end for c in contracts])
        for terms, at in implied.alike(contracts, ratios, on):
            cover = totals[at], starts[at], ends[at], day[at]
            value = implied.values(terms, *cover, portfolio.curve, years)
            fulfilment[at] += value
            has_outflows[at] |= value != 0
    return Profitability(fulfilment, premiums, has_outflows)


def value_at_recognition(rows: Flows, on: Ints, portfolio: Portfolio) -> Profitability:
    years, day, count = years_table("months"), on[rows.contract], len(on)
    each = rows.amount * factors(portfolio.curve.at_each(day, years), years[rows.pay], years[day])
    is_outflow = (rows.kind == Kind.CLAIM) | (rows.kind == Kind.EXPENSE)
    return Profitability(
        rows.by_contract(count, each * SIGN[rows.kind]),
        rows.by_contract(count, each * (rows.kind == Kind.PREMIUM)),
        rows.by_contract(count, np.abs(each) * is_outflow) > 0,
    )


def first_due(contracts: Sequence[Contract]) -> Ints:
    """The earlier of the start of cover and the first premium due, but not before issue."""
    rows = gathered([contract.span for contract in contracts])
    rows = rows[(rows.kind == Kind.PREMIUM) & (rows.amount > 0)]
    first = days([contract.first_day for contract in contracts])
    np.minimum.at(first, rows.contract, rows.due)
    return np.maximum(first, days([contract.event.day for contract in contracts]))


def stated_recognition(contract: Contract) -> int | None:
    body = contract.event.body
    if "recognised" in body:
        return day_of(body["recognised"])
    # Contracts acquired, or brought in at transition, are recognised on that day (B93).
    return contract.event.day if "acquired" in body or "transition" in body else None


def buckets(portfolio: Portfolio, test: Profitability) -> list[str]:
    # The PAA presumes that no contract is onerous, unless the facts say otherwise (18).
    unknown = ~test.has_outflows & (portfolio.model == "paa")
    if portfolio.held:
        found = np.where(
            unknown, "remaining", np.where(test.is_net_outflow, "net_gain", "net_cost")
        )
    else:
        thin = -test.fulfilment < portfolio.profitable_margin * test.premiums - _NEGLIGIBLE
        found = np.where(unknown | thin, "remaining", "profitable")
        found = np.where(test.is_net_outflow & ~(unknown & (test.premiums < 0)), "onerous", found)
    names: list[str] = found.tolist()
    return names


def group_name(contract: Contract, bucket: str) -> str:
    portfolio = contract.portfolio
    year = _cohort(contract.event.day, portfolio.cohort_start_month)
    return f"{portfolio.name}/{year if portfolio.annual_cohorts else 'all'}/{bucket}"


@lru_cache(maxsize=16384)
def _cohort(issued: int, start_month: int) -> int:
    date = date_of(issued)
    return date.year - (date.month < start_month)


def check_cohort(name: str, contracts: list[Contract], events: Events) -> None:
    """A group holds no contracts issued more than a year apart (22)."""
    first = min(contracts, key=lambda contract: contract.event.day)
    if len(contracts) == 1 or not first.portfolio.annual_cohorts:
        return
    limit = int(months_after(first.event.day, 12))
    for contract in contracts:
        if contract.event.day > limit:
            events.refuse(
                contract.event,
                "group",
                f"{name!r} holds contract {first.name!r}, issued more than a year earlier (22)",
                "Name another group, or define the portfolio with annual_cohorts false",
            )
