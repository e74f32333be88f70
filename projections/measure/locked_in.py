"""The discount rates determined at a group's initial recognition (B72, B73)."""

from collections import defaultdict

from projections.clock import Calendar, day_of
from projections.curves import Anchored, Curve, CurveHistory, average
from projections.flows import Kind
from projections.history.group import Contract, Group


def locked_in(
    group: Group, curve: CurveHistory, method: str, calendar: Calendar, day: int
) -> Anchored:
    """Over the contracts recognised by that day, so it is revised as they join (28)."""
    count = group.contracts.count(day)
    if not count:
        return curve.at(day, group.years)
    known = group.locked_in_cache
    if (curve, method, count) not in known:
        contracts = group.contracts.items[:count]
        first = min(map(_locked_on, contracts))
        if method == "period_start" and first == contracts[0].recognised:
            rates = curve.on(calendar.period(first).opens + 1)
        else:
            rates = _average(contracts, curve, weighted=method == "weighted_average")
        known[curve, method, count] = Anchored(rates, float(group.years[first]))
    return known[curve, method, count]


def _locked_on(contract: Contract) -> int:
    given = contract.event.body.get("transition", {}).get("locked_in_on")
    return day_of(given) if given else contract.recognised


def _average(contracts: list[Contract], curve: CurveHistory, *, weighted: bool) -> Curve:
    by_day: dict[int, float] = defaultdict(float)
    for contract in contracts:
        by_day[_locked_on(contract)] += _premium(contract) if weighted else 0
    equally = not any(by_day.values())
    weights: dict[Curve, float] = defaultdict(float)
    for day, premium in by_day.items():
        weights[curve.on(day)] += 1 if equally else premium
    return average(weights.items())


def _premium(contract: Contract) -> float:
    return abs(contract.expected.only(Kind.PREMIUM).total())
