"""The premium that a group earns beyond its estimates, which a quota share follows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from projections.basis.clock import ALL_DAYS, Calendar, Floats, Period
from projections.basis.columns import repeated
from projections.basis.flows import POOLED, Flows, Kind
from projections.contracts.allocation import Allocation, by_contracts_joined
from projections.contracts.changes import NO_CHANGES, ContractChanges
from projections.contracts.group import Group
from projections.contracts.policies import Policies
from projections.contracts.refunds import after_write_off, beyond_refunds, expecting_refunds

_MONTHS = Calendar.of("month", "12-31")


class _Premiums(NamedTuple):
    """To date, by contract."""

    allocation: Allocation
    estimated: Floats
    beyond: Floats


def changes_with_receipts(
    group: Group,
    policies: Policies,
    *kinds: Kind,
    refunds_only: bool = False,
    monthly: bool = False,
) -> ContractChanges:
    """Its changes in estimates, and at each period's end its receipts above them and write-offs.

    Of an update, only premiums and those kinds count. With `refunds_only`, the cash adds only what
    refunds have taken off the estimates. `monthly` takes months, whatever the reporting periods.
    """
    withdrawn: list[ContractChanges] = []
    at_close: list[ContractChanges] = []
    count, limit = len(group.contracts), 0 if refunds_only else np.inf
    opening = closing = _Premiums(Allocation.empty(count), np.zeros(count), np.zeros(count))
    opens = None
    for period in _periods(group, policies, _MONTHS if monthly else policies.calendar):
        # Under `year_to_date` the group takes its year so far in one step, and so must this.
        opened = period if monthly else policies.measured_over(period.closes)
        measured = Period(opened.opens, period.closes)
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
        altered = group.cover_changes.within(period).contract
        again = np.zeros(count)
        again[altered] = (before - first)[altered]
        withdrawn.append(_from_cash(group, measured, period.opens + 1, -again))
        at_close.append(_from_cash(group, measured, period.closes, after - before + again))
    changes = group.changes.by_contract(ALL_DAYS, Kind.PREMIUM, *kinds)
    return NO_CHANGES.merged(*withdrawn, changes, *at_close)


def _periods(group: Group, policies: Policies, calendar: Calendar) -> list[Period]:
    """Those in which anything happens to its premiums, or a new policy starts."""
    days, name = group.active_days, group.portfolio.name
    lines = group.contracts, group.actuals.rows, group.changes, group.write_offs
    return [
        period
        for period in (calendar.periods(int(days[0]), int(days[-1])) if len(days) else ())
        if any(each.has_any(period) for each in lines)
        or policies.at(name, period.opens) is not policies.at(name, period.closes)
    ]


def _from_cash(group: Group, measured: Period, day: int, amounts: Floats) -> ContractChanges:
    indexes = np.flatnonzero(np.abs(amounts) > 1e-9)
    if not (count := len(indexes)):
        return NO_CHANGES
    seqs = group.actuals.within(measured).only(Kind.PREMIUM).seq.tolist()
    seqs += [write_off.seq for write_off in group.write_offs.within(measured)]
    days, causes = np.full(count, day), repeated(tuple(seqs), count)
    rows = Flows.of(Kind.PREMIUM, amounts[indexes], day, contract=np.arange(count))
    changes = ContractChanges.of(days, indexes, causes, "non_financial", rows, days)
    return replace(changes, from_cash=np.ones(count, dtype=np.bool_))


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
    changes = group.changes.by_contract(period, Kind.PREMIUM)
    more = changes.by_contract(Kind.PREMIUM).by_contract(count)
    premiums = opening.allocation.expecting(new, at_first=True).expecting(more)
    if group.first_day <= period.closes:
        premiums = premiums.with_opening(group.transition.get("premium_receivable"))
    if only_if_due:  # What was refunded unpaid is owed, even where nothing was expected.
        premiums = replace(premiums, direction=np.where(premiums.direction, premiums.direction, 1))
    estimated = opening.estimated + new + more
    if group.is_reinsurance and not refunds_only:
        premiums = expecting_refunds(premiums, group, new, changes)
    received, owed_back = group.actuals.within(period).only(Kind.PREMIUM), premiums.refundable
    premiums = premiums.settled(received.contract, received.amount, received.amount)
    recognised = np.arange(count) < group.contracts.count(period.closes)
    paid_back = float((owed_back - premiums.refundable).sum())
    write_offs = list(beyond_refunds(group.write_offs.within(period), paid_back))
    if write_offs := [w for w in write_offs if w.implied or not refunds_only]:
        to_come = group.premiums_to_come(period.closes) * only_if_due
        premiums = premiums.expecting(-to_come)
        for write_off in write_offs:
            premiums, _ = after_write_off(premiums, write_off, group, recognised, period.closes)
        premiums = premiums.expecting(to_come)
    weights = np.abs(premiums.expected)
    pooled = by_contracts_joined(received[received.contract == POOLED].flows, group.contracts.day)
    kept = premiums.less_refunds_due().sharing_excess(recognised, weights, pooled)
    totals = kept.totals(*kept.split(recognised, weights), recognised)
    premiums = replace(premiums, excess=kept.excess)
    return _Premiums(premiums, estimated, totals - estimated)
