"""The premium that a group earns beyond its estimates, which a quota share follows."""

from collections.abc import Iterator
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


def beyond_estimates(
    group: Group, policies: Policies, *, refunds_only: bool = False
) -> Iterator[Change]:
    """Receipts above the estimates, and write-offs, at the end of each period that has any.

    With `refunds_only`, what refunds have taken off the estimates.
    """
    count = len(group.contracts)
    opening = closing = _Premiums(Allocation.empty(count), np.zeros(count), np.zeros(count))
    opens = None
    for period in sorted({policies.calendar.period(int(day)) for day in group.active_days}):
        # Under `year_to_date` the group takes its year so far in one step, and so must this.
        measured = Period(policies.measured_over(period.closes).opens, period.closes)
        if measured.opens != opens:
            opening, opens = closing, measured.opens
        before, closing = closing.beyond, _rolled(opening, group, measured, refunds_only)
        limit = 0 if refunds_only else np.inf
        change = np.minimum(closing.beyond, limit) - np.minimum(before, limit)
        shares = {int(i): float(change[i]) for i in np.flatnonzero(np.abs(change) > 1e-9)}
        if shares:
            seqs = [a.seq for a in group.actuals.within(measured) if a.kind == Kind.PREMIUM]
            seqs += [write_off.seq for write_off in group.write_offs.within(measured)]
            day, items = period.closes, group.contracts.items
            # One that has ended comes apart, as treaties share its refund in another way.
            ended = [{i: shares.pop(i)} for i in [*shares] if items[i].derecognised <= day]
            for own in filter(None, [shares, *ended]):
                parts = [Part(Flows.of(Kind.PREMIUM, [1.0], day), own)]
                yield Change(day, tuple(seqs), "non_financial", "", parts, day, from_cash=True)


def _rolled(opening: _Premiums, group: Group, period: Period, refunds_only: bool) -> _Premiums:
    count = len(group.contracts)
    new = group.of_contracts(group.flows, period).only(Kind.PREMIUM).by_contract(count)
    rows = [change.by_contract(Kind.PREMIUM) for change in group.changes.within(period)]
    more = joined(rows).by_contract(count)
    premiums = opening.allocation.expecting(new, at_first=True).expecting(more)
    estimated = opening.estimated + new + more
    received = [a for a in group.actuals.within(period) if a.kind == Kind.PREMIUM]
    amounts = np.array([actual.amount for actual in received], dtype=np.float64)
    contracts = np.array([actual.contract for actual in received], dtype=np.int64)
    premiums = premiums.settled(contracts, amounts, amounts)
    recognised = np.arange(count) < group.contracts.count(period.closes)
    for write_off in group.write_offs.within(period):
        if write_off.implied or not refunds_only:
            premiums = premiums.written_off(write_off.contract, write_off.amount, recognised)
    weights = np.abs(premiums.expected)
    cash = Flows.of(Kind.PREMIUM, amounts, [actual.day for actual in received])
    pooled = by_contracts_joined(cash[contracts == POOLED], group.contracts.days)
    premiums = premiums.sharing_excess(recognised, weights, pooled)
    totals = premiums.totals(*premiums.split(recognised, weights), recognised)
    return _Premiums(premiums, estimated, totals - estimated)
