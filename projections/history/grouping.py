"""When a contract is recognised (25), and which group it joins (16-22). Policy has no say."""

from typing import NamedTuple

from projections.clock import date_of, day_of, months_after, years_table
from projections.curves import factors
from projections.flows import SIGN, Flows, Kind
from projections.history.events import Events
from projections.history.group import Contract
from projections.history.setting import Portfolio

# Less than any minor unit, and more than float error.
_NEGLIGIBLE = 1e-7


class Profitability(NamedTuple):
    fulfilment: float
    premiums: float
    has_outflows: bool

    @property
    def is_net_outflow(self) -> bool:
        return self.fulfilment > _NEGLIGIBLE + 1e-12 * abs(self.premiums)


def profitability(flows: Flows, portfolio: Portfolio, day: int) -> Profitability:
    years = years_table("months")
    basis = portfolio.curve.at(day, years)
    values = flows.by_kind(flows.amount * factors(basis, years[flows.pay], basis.origin))
    has_outflows = bool(values[Kind.CLAIM] or values[Kind.EXPENSE])
    return Profitability(float(values @ SIGN), float(values[Kind.PREMIUM]), has_outflows)


def first_due(contract: Contract, flows: Flows) -> int:
    """The earlier of the start of cover and the first premium due, but not before issue."""
    premiums = flows.due[(flows.kind == Kind.PREMIUM) & (flows.amount > 0)]
    return max(contract.event.day, int(premiums.min(initial=contract.start)))


def stated_recognition(contract: Contract) -> int | None:
    body = contract.event.body
    if "recognised" in body:
        return day_of(body["recognised"])
    # Contracts acquired, or brought in at transition, are recognised on that day (B93).
    return contract.event.day if "acquired" in body or "transition" in body else None


def bucket(portfolio: Portfolio, test: Profitability) -> str:
    # The PAA presumes that no contract is onerous, unless the facts say otherwise (18).
    unknown = portfolio.model == "paa" and not test.has_outflows
    if portfolio.held:
        return "remaining" if unknown else "net_gain" if test.is_net_outflow else "net_cost"
    if test.is_net_outflow and not (unknown and test.premiums < 0):
        return "onerous"
    cushion = portfolio.profitable_margin * test.premiums
    return "remaining" if unknown or -test.fulfilment < cushion - _NEGLIGIBLE else "profitable"


def group_name(contract: Contract, test: Profitability) -> str:
    portfolio, issued = contract.portfolio, date_of(contract.event.day)
    year = issued.year - (issued.month < portfolio.cohort_start_month)
    cohort = str(year) if portfolio.annual_cohorts else "all"
    return f"{portfolio.name}/{cohort}/{bucket(portfolio, test)}"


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
