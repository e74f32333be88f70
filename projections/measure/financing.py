"""The time value of money in the PAA's liability for remaining coverage (56)."""

import numpy as np

from projections.basis.clock import Floats, Ints
from projections.basis.curves import UNDISCOUNTED, Anchored, factors
from projections.basis.flows import Flows
from projections.measure.context import Context


class Financing:
    """Each contract accretes until its cover ends, since no liability is left after that.

    An instalment that is due later is then an asset, and its discount unwinds as finance.
    """

    def __init__(self, context: Context) -> None:
        financed = context.policy.paa_financing
        self.rates = context.locked if financed else Anchored(UNDISCOUNTED, 0)
        self.applies = financed
        self._period, self._years = context.period, context.years
        self._ends = context.group.ends(context.period.closes)
        self._recognised = context.group.contracts.day
        self._stops = np.clip(self._ends, *context.period)

    def _growth(self, first: Ints | int, last: Ints) -> Floats:
        logs = self.rates.log_discount
        return np.exp(logs(self._years[first]) - logs(self._years[np.maximum(last, first)]))

    def growth(self) -> Floats:
        """Of each contract's opening balance."""
        return self._growth(self._period.opens, self._stops)

    def accreted(self, settled: Flows) -> Floats:
        """Each contract's own cash with its interest."""
        if not self.applies:
            return settled.amount
        return settled.amount * self._growth(settled.due, self._stops[settled.contract])

    def interest_if_all_its_own(self, pooled: Flows) -> Floats:
        """By contract: the interest on the whole of the group's cash."""
        if not (self.applies and len(pooled)):
            return np.zeros(len(self._stops))
        stops, which = np.unique(self._stops, return_inverse=True)
        days, of_day = np.unique(pooled.due, return_inverse=True)
        growth = self._growth(days[None, :], stops[:, None])
        return np.asarray((growth - 1) @ np.bincount(of_day, pooled.amount))[which]

    def interest_on_group_cash(self, pooled: Flows, shares: Floats) -> Floats:
        """By contract. Each has its share of the cash, from what came since it was recognised."""
        interest, left = np.zeros(len(shares)), shares * float(np.abs(pooled.amount).sum())
        counts = np.maximum(np.searchsorted(self._recognised, pooled.due, side="right"), 1)
        for count in np.unique(counts).tolist():
            cash, weights = pooled[counts == count], left * (np.arange(len(left)) < count)
            weights = weights if weights.any() else 1.0 * (np.arange(len(left)) < count)
            weights = weights / weights.sum()
            interest += self.interest_if_all_its_own(cash) * weights
            left = np.maximum(left - float(np.abs(cash.amount).sum()) * weights, 0)
        return interest

    def settled_after_cover(self, own: Flows, pooled: Flows, shares: Floats) -> Floats:
        """By contract: the period's cash that came later than its last day."""
        late = own[own.due > self._ends[own.contract]].by_contract(len(shares))
        order = np.argsort(pooled.due)
        to_date = np.append(0, np.cumsum(pooled.amount[order]))
        in_time = to_date[np.searchsorted(pooled.due[order], self._ends, side="right")]
        return np.asarray(late + shares * (to_date[-1] - in_time))

    def unwound_after_cover(
        self, opening: Floats, closing: Floats, expected: Flows, unpaid: Floats
    ) -> Floats:
        """By contract, from the discounts on what was outstanding at the period's start and end.

        `expected` are the period's rows, and `unpaid` is what was outstanding when cover ended.
        """
        opens, closes = self._period
        has_ended = self._ends < closes
        if not self.applies:
            return (opening - closing) * (self._ends <= opens)
        count, later = len(opening), expected[expected.due > self._ends[expected.contract]]
        at_end = self._years[self._stops[later.contract]]
        discount = later.amount * (1 - factors(self.rates, self._years[later.pay], at_end))
        to_come = later.by_contract(count)
        share = np.clip(unpaid / np.where(np.abs(to_come) > 1e-9, to_come, np.inf), 0, 1)
        first = np.where(self._ends <= opens, opening, later.by_contract(count, discount) * share)
        return (first - closing) * has_ended
