"""The premium that a group earns beyond its estimates, which a quota share follows."""

from collections.abc import Iterator

import numpy as np

from projections.clock import Calendar
from projections.flows import POOLED, Flows, Kind, joined
from projections.history.group import Change, Group
from projections.history.shares import Part
from projections.measure.allocation import Allocation, by_contracts_joined


def beyond_estimates(group: Group, calendar: Calendar) -> Iterator[Change]:
    """Receipts above the estimates, and write-offs, at the end of each period that has any."""
    count = len(group.contracts)
    premiums, estimated, before = Allocation.empty(count), np.zeros(count), np.zeros(count)
    for period in sorted({calendar.period(int(day)) for day in group.active_days}):
        new = group.of_contracts(group.flows, period).only(Kind.PREMIUM).by_contract(count)
        premiums, estimated = premiums.expecting(new, at_first=True), estimated + new
        rows = [change.by_contract(Kind.PREMIUM) for change in group.changes.within(period)]
        more = joined(rows).by_contract(count)
        premiums, estimated = premiums.expecting(more), estimated + more
        received = [a for a in group.actuals.within(period) if a.kind == Kind.PREMIUM]
        amounts = np.array([actual.amount for actual in received], dtype=np.float64)
        contracts = np.array([actual.contract for actual in received], dtype=np.int64)
        premiums = premiums.settled(contracts, amounts, amounts)
        recognised = np.arange(count) < group.contracts.count(period.closes)
        write_offs = group.write_offs.within(period)
        for write_off in write_offs:
            premiums = premiums.written_off(write_off.contract, write_off.amount, recognised)
        weights = np.abs(premiums.expected)
        cash = Flows.of(Kind.PREMIUM, amounts, [actual.day for actual in received])
        pooled = by_contracts_joined(cash[contracts == POOLED], group.contracts.days)
        premiums = premiums.sharing_excess(recognised, weights, pooled)
        totals, _ = premiums.totals(recognised, weights, np.ones(count))
        change, before = totals - estimated - before, totals - estimated
        shares = {int(i): float(change[i]) for i in np.flatnonzero(np.abs(change) > 1e-9)}
        if shares:
            day, seqs = (
                period.closes,
                tuple([a.seq for a in received] + [w.seq for w in write_offs]),
            )
            parts = [Part(Flows.of(Kind.PREMIUM, [1.0], day), shares)]
            yield Change(day, seqs, "non_financial", "", parts, day)
