"""The estimates that a portfolio's ratios imply for contracts that have none of their own.

They are kept as the premiums that they apply to, and expanded to months and payment delays only
when they are asked for. Premiums with like dates can be summed first, as the rule is linear.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from projections.basis.clock import Floats, Ints, Mask, month_end, month_of, years_table
from projections.basis.columns import Columns, alike, by_key, counting, packed, sums
from projections.basis.curves import CurveHistory, factors
from projections.basis.flows import Flows, Kind, joined
from projections.basis.timeline import Timeline
from projections.contracts.contract import Contracts
from projections.contracts.ratios import Ratios


@dataclass(frozen=True, eq=False)
class Implied(Columns):
    """Each row is a premium that is earned evenly, with each month's claims incurred at its end.

    `ratios` is a place in the group's ratios. The three masks say which kinds of flow follow. Only
    what lies `after` that day counts, and with `sign` -1 it is taken away.
    """

    contract: Ints
    premium: Floats
    start: Ints
    end: Ints
    ratios: Ints
    claims: Mask
    expenses: Mask
    risk: Mask
    after: Ints
    sign: Floats

    def taken_away(self, days: Ints) -> Self:
        return replace(self, after=np.maximum(self.after, days), sign=-self.sign)

    def summed(self, *apart: Floats | Ints) -> Self:
        """Like rows as one, under the first one's contract. `apart` are values by contract."""
        if not len(self):
            return self
        terms = self.ratios * 8 + self.claims * 4 + self.expenses * 2 + self.risk
        dates = packed(self.start, self.end, self.after)
        signs = (terms * 3 + np.sign(self.premium)) * 3 + self.sign
        firsts, which = alike(dates, signs, *(values[self.contract] for values in apart))
        return replace(self[firsts], premium=sums(which, self.premium, len(firsts)))

    def by_terms(self, timeline: Timeline[Ratios]) -> Iterator[tuple[Ratios, Ints]]:
        """The places of the rows that share their ratios and their kinds."""
        terms = self.ratios * 8 + self.claims * 4 + self.expenses * 2 + self.risk
        return ((timeline.items[key >> 3], places) for key, places in by_key(terms))

    def rows(self, timeline: Timeline[Ratios], years: Floats) -> Flows:
        rows = self._by_place(timeline)
        if self.after.any():
            is_cut = self.after[rows.contract] > 0
            cut = rows[is_cut]
            rows = joined([rows[~is_cut], cut.after(self.after[cut.contract], years)])
        return (rows * self.sign[rows.contract]).tagged(contract=self.contract[rows.contract])

    def _by_place(self, timeline: Timeline[Ratios]) -> Flows:
        parts = []
        for ratios, places in self.by_terms(timeline):
            own = self[places]
            wanted = bool(own.expenses[0]), bool(own.risk[0])
            rows = outflows(ratios, wanted, own.premium, own.start, own.end)
            rows = rows if own.claims[0] else rows[rows.kind != Kind.CLAIM]
            parts.append(rows.tagged(contract=places[rows.contract]))
        return joined(parts)

    def values(
        self, timeline: Timeline[Ratios], on: Ints, curve: CurveHistory, years: Floats
    ) -> Floats:
        """Each row's outflows and risk adjustment in all, valued on its day."""
        if not len(self):
            return self.premium
        terms = self.ratios * 4 + self.expenses * 2 + self.risk
        firsts, which = alike(packed(on, self.start, self.end), terms)
        count = len(firsts)
        rows = replace(self[firsts], premium=np.ones(count))._by_place(timeline)
        on = on[firsts][rows.contract]
        each = rows.amount * factors(curve.at_each(on, years), years[rows.pay], years[on])
        risk = rows.by_contract(count, each * (rows.kind == Kind.RISK_ADJUSTMENT))[which]
        whole = rows.by_contract(count, each)[which]
        return self.premium * (whole - risk) + np.abs(self.premium) * risk

    def ratio(self, timeline: Timeline[Ratios], field: str) -> Floats:
        return np.array([getattr(each, field) or 0.0 for each in timeline])[self.ratios]


_NONE, _NO, _NIL = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.bool_), np.zeros(0)
NOTHING_IMPLIED = Implied(_NONE, _NIL, _NONE, _NONE, _NONE, _NO, _NO, _NO, _NONE, _NIL)


def implied(
    contracts: Contracts,
    timeline: Timeline[Ratios],
    at: Ints,
    on: Ints,
    cover: tuple[Floats, Ints, Ints],
) -> Implied:
    """For those of the contracts in the rows `at` that ratios apply to on those days.

    `cover` gives each one's premium, and its first and last days. A contract's own expenses or
    risk adjustment displace the ratios'. One with a run-off has a row for each month.
    """
    if not timeline.days:
        return NOTHING_IMPLIED
    place = np.searchsorted(timeline.days, on, side="right") - 1
    applies = np.array([*(ratios.imply_outflows for ratios in timeline), False])[place]
    applies &= (contracts.claims_stated_from[at] > on) & ~contracts.is_derived[at]
    expenses, risk = contracts.expenses_stated_from[at] > on, contracts.risk_stated_from[at] > on
    after, sign = np.zeros(len(at), dtype=np.int64), np.ones(len(at))
    found = Implied(at, *cover, place, applies, expenses, risk, after, sign)[applies]
    parts = contracts.in_even_stretches(found.contract, found.start, found.end)
    if len(parts) == len(found):
        return found
    found = found[parts.place]
    return replace(found, premium=found.premium * parts.share, start=parts.start, end=parts.end)


def outflows(
    ratios: Ratios, wanted: tuple[bool, bool], premiums: Floats, starts: Ints, ends: Ints
) -> Flows:
    """A row's `contract` is its premium's place. See `Ratios.outflows` for what is `wanted`."""
    years = years_table("months")
    counts = np.maximum(month_of(ends) - month_of(starts) + 1, 1)
    place, nth = np.repeat(np.arange(len(counts)), counts), counting(counts)
    start, end = starts[place], ends[place]
    due = np.minimum(month_end(month_of(start) + nth), end)
    before = np.where(nth, np.roll(due, 1), start)
    span = years[end] - years[start]
    share = np.where(
        span > 0, (years[due] - years[before]) / np.where(span > 0, span, 1), due == end
    )
    return ratios.outflows(premiums[place] * share, due, before, place, wanted)
