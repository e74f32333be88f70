"""The premium that a group earns beyond its estimates, which a quota share follows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from projections.clock import Floats, Period
from projections.flows import POOLED, Flows, Kind, joined
from projections.history.group import Change, Group
from projections.history.policies import Policies
from projections.history.shares import Part
from projections.measure.allocation import Allocation, by_contracts_joined


class _Premiums(NamedTuple):
    """To date, by contract."""

    allocation: Allocation
    estimated: Floats
    beyond: Floats


def changes_with_receipts(
    group: Group, policies: Policies, *, refunds_only: bool = False
) -> list[Change]:
    """Its changes in estimates, and at each period's end its receipts above them and write-offs.

    With `refunds_only`, the cash adds only what refunds have taken off the estimates.
    """
    withdrawn: list[Change] = []
    at_close: list[Change] = []
    count, limit = len(group.contracts), 0 if refunds_only else np.inf
    opening = closing = _Premiums(Allocation.empty(count), np.zeros(count), np.zeros(count))
    opens = None
    for period in _periods(group, policies):
        # Under `year_to_date` the group takes its year so far in one step, and so must this.
        measured = Period(policies.measured_over(period.closes).opens, period.closes)
        if measured.opens != opens:
            opening, opens = closing, measured.opens
        policy = policies.at(group.portfolio.name, period.closes)
        only_if_due = group.model != "paa" and policy.premium_variance == "still_due"
        earlier = policies.at(group.portfolio.name, measured.opens)
        if only_if_due and refunds_only and earlier.premium_variance != "still_due":
            opening = _without_arrears(opening, group, measured.opens)
        rolled = _rolled(opening, group, measured, refunds_only, only_if_due)
        first, before, after = (np.minimum(p.beyond, limit) for p in (opening, closing, rolled))
        closing = rolled
        # The year's cash counts after its alterations, so it is taken back before one of them.
        altered = [change.contract for change in group.cover_changes.within(period)]
        again = (before - first) * np.isin(np.arange(count), altered)
        withdrawn += _from_cash(group, measured, period.opens + 1, -again)
        at_close += _from_cash(group, measured, period.closes, after - before + again)
    return sorted([*withdrawn, *group.changes, *at_close], key=lambda change: change.day)


def _periods(group: Group, policies: Policies) -> Iterator[Period]:
    """Those in which anything happens to the group, or a new policy starts."""
    days, name = group.active_days, group.portfolio.name
    for period in policies.calendar.periods(int(days[0]), int(days[-1])) if len(days) else ():
        is_new = policies.at(name, period.opens) is not policies.at(name, period.closes)
        if is_new or group.is_active(period):
            yield period


def _from_cash(group: Group, measured: Period, day: int, amounts: Floats) -> Iterator[Change]:
    shares = {int(i): float(amounts[i]) for i in np.flatnonzero(np.abs(amounts) > 1e-9)}
    if not shares:
        return
    seqs = [a.seq for a in group.actuals.within(measured) if a.kind == Kind.PREMIUM]
    seqs += [write_off.seq for write_off in group.write_offs.within(measured)]
    # One that has ended comes apart, as treaties share its refund in another way.
    items = group.contracts.items
    ended = [{i: shares.pop(i)} for i in [*shares] if items[i].derecognised <= day]
    for own in filter(None, [shares, *ended]):
        parts = [Part(Flows.of(Kind.PREMIUM, [1.0], day), own)]
        yield Change(day, tuple(seqs), "non_financial", "", parts, day, from_cash=True)


def _without_arrears(premiums: _Premiums, group: Group, day: int) -> _Premiums:
    """What the old policy had taken as a variance is not carried as due by the new one."""
    count, to_come = len(group.contracts), group.premiums_to_come(day)
    recognised = np.arange(count) < group.contracts.count(day)
    due = premiums.allocation.expecting(-to_come)
    kept = due.written_off(POOLED, np.inf, recognised).expecting(to_come)
    given_up = kept.expected - premiums.allocation.expected
    return _Premiums(kept, premiums.estimated + given_up, premiums.beyond)


def _rolled(
    opening: _Premiums, group: Group, period: Period, refunds_only: bool, only_if_due: bool
) -> _Premiums:
    """With `only_if_due`, a write-off leaves the instalments that are still to come."""
    count = len(group.contracts)
    new = group.of_contracts(group.flows, period).only(Kind.PREMIUM).by_contract(count)
    rows = [change.by_contract(Kind.PREMIUM) for change in group.changes.within(period)]
    more = joined(rows).by_contract(count)
    premiums = opening.allocation.expecting(new, at_first=True).expecting(more)
    if only_if_due:  # What was refunded unpaid is owed, even where nothing was expected.
        premiums = replace(premiums, direction=np.where(premiums.direction, premiums.direction, 1))
    estimated = opening.estimated + new + more
    received = [a for a in group.actuals.within(period) if a.kind == Kind.PREMIUM]
    amounts = np.array([actual.amount for actual in received], dtype=np.float64)
    contracts = np.array([actual.contract for actual in received], dtype=np.int64)
    premiums = premiums.settled(contracts, amounts, amounts)
    recognised = np.arange(count) < group.contracts.count(period.closes)
    if write_offs := [w for w in group.write_offs.within(period) if w.implied or not refunds_only]:
        to_come = group.premiums_to_come(period.closes) * only_if_due
        premiums = premiums.expecting(-to_come)
        for write_off in write_offs:
            premiums = premiums.written_off(write_off.contract, write_off.amount, recognised)
        premiums = premiums.expecting(to_come)
    weights = np.abs(premiums.expected)
    cash = Flows.of(Kind.PREMIUM, amounts, [actual.day for actual in received])
    pooled = by_contracts_joined(cash[contracts == POOLED], group.contracts.days)
    premiums = premiums.sharing_excess(recognised, weights, pooled)
    totals = premiums.totals(*premiums.split(recognised, weights), recognised)
    return _Premiums(premiums, estimated, totals - estimated)
