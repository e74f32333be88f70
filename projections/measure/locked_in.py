"""The discount rates determined at a group's initial recognition (B72, B73)."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from ledger.records import Body
from projections.basis.clock import Calendar, Floats, Ints, day_of
from projections.basis.curves import Anchored, Curve, CurveHistory, average
from projections.basis.flows import Kind
from projections.contracts.group import Group

_CARRIED = ("fair_value", "underlying_items", "past_cash_flows", "unearned_premium")


def locked_in(
    group: Group, curve: CurveHistory, method: str, calendar: Calendar, day: int
) -> Anchored:
    """Over the contracts recognised by that day, so it is revised as they join (28)."""
    count = group.contracts.count(day)
    if not count:
        return curve.at(day, group.years)
    known = group.locked_in_cache
    if (curve, method, count) not in known:
        on, given = _joined_on(group, count), group.transition.get("locked_in_on")
        first, stated = int(on.min()), None
        if "locked_in_rates" in group.transition and curve is group.portfolio.curve:
            stated = Curve.of(group.transition["locked_in_rates"], group.contracts.at(0).seq)
        if method == "period_start":
            rates = stated or curve.on(first if given else calendar.period(first).opens + 1)
        else:
            premiums = premium_weights(group)[:count] * (method == "weighted_average")
            weights = premiums if premiums.any() else day_weights(group, count)
            rates = _average(on, weights, lambda day: (day == first and stated) or curve.on(day))
        known[curve, method, count] = Anchored(rates, float(group.years[first]))
    return known[curve, method, count]


def _joined_on(group: Group, count: int) -> Ints:
    on = group.contracts.day[:count].copy()
    if given := group.transition.get("locked_in_on"):
        # What a treaty is ceded as it is brought in had joined it in the earlier books.
        on[group.contracts.is_cession[:count] & (on == on[0])] = day_of(given)
        on[0] = day_of(given)
    return on


def day_weights(group: Group, count: int) -> Floats:
    """By contract. Each day counts once, and an opening balance for the days behind it."""
    weights = np.zeros(count)
    weights[np.unique(_joined_on(group, count), return_index=True)[1]] = 1
    weights[0] = group.transition.get("past_days", 1)
    return weights


def premium_weights(group: Group) -> Floats:
    ceded = group.implied.only(Kind.PREMIUM).by_contract(len(group.contracts))
    premiums = np.abs(group.premiums + ceded)
    if given := group.transition:
        premiums[0] = _brought_in(group, given, float(premiums[0]))
    return premiums


def _brought_in(group: Group, given: Body, to_come: float) -> float:
    """The premium of a group that came without its history: as stated, or else a proxy.

    The proxy is what the cover that is left would be sold for: its outflows and its CSM, or what
    the group is carried at with the premiums still to come.
    """
    if "past_premiums" in given:
        unearned = abs(float(given.get("unearned_premium", 0))) * (group.model == "paa")
        return float(given["past_premiums"]) + max(to_come - unearned, 0)
    rows = group.expected_of(0, 1)
    outflows = rows[(rows.kind != Kind.PREMIUM) & (rows.kind < Kind.COVERAGE_UNITS)].total()
    carried = [abs(float(given.get(field, 0))) for field in _CARRIED if group.model != "paa"]
    return max(abs(outflows) + abs(float(given.get("csm", 0))), to_come + max(carried, default=0))


def _average(on: Ints, by_contract: Floats, curve_of: Callable[[int], Curve]) -> Curve:
    distinct, which = np.unique(on, return_inverse=True)
    by_day = np.bincount(which, by_contract)
    weights: dict[Curve, float] = defaultdict(float)
    for day, weight in zip(distinct.tolist(), by_day.tolist(), strict=True):
        weights[curve_of(day)] += weight
    return average(weights.items())
