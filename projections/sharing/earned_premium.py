"""Each contract's written and earned premium as they stood on a day, without any interest."""

from functools import cached_property

import numpy as np

from projections.basis.clock import ALL_DAYS, NEVER, Floats, Ints, Period
from projections.basis.columns import sums
from projections.basis.flows import Kind
from projections.contracts.earning import by_cover, provided_before_move
from projections.contracts.group import Group
from projections.contracts.policies import Policies
from projections.contracts.recognition import premiums_for_ratios
from projections.sharing.brought_in import CEDABLE, StatedDrivers
from projections.sharing.receipts import changes_with_receipts

_ALL = slice(None)


def is_set_against_cessions(group: Group) -> bool:
    """What is paid on a general-model quota share never adds to the premium that it is ceded."""
    return group.model != "paa" and bool(group.contracts.is_derived.any())


class EarnedPremium:
    """All are by contract. Under every model a premium is earned evenly over its cover.

    Receipts count from their month's end, and exchange rates change no premium. `as_booked` it is
    as the contract's own account has it: by reporting period, and at the rates at which it is due.
    `as_cedable` it is as a treaty on the general model takes it: the estimates alone, by time.
    """

    def __init__(
        self, group: Group, policies: Policies, *, as_booked: bool = False, as_cedable: bool = False
    ) -> None:
        self._group, self._policies, self._count = group, policies, len(group.contracts)
        # Under the PAA what a treaty is ceded is in contracts of their own.
        ceded = group.implied.only(Kind.PREMIUM).by_contract(self._count) * (group.model != "paa")
        self._first = premiums_for_ratios(group, group.premiums + ceded)
        # An opening balance may state how the premium of the policies behind it is earned.
        self._stated = None if as_booked else StatedDrivers.of_cover_left(group)
        self._earlier = None if as_booked else StatedDrivers.of(group)
        self._driver, self._is_by_time = CEDABLE if as_cedable else "earned_premium", as_cedable
        if self._stated:
            self._first[0] = self._stated.since_move(self._driver, NEVER)
        if as_cedable or is_set_against_cessions(group):
            changes = group.changes.by_contract(ALL_DAYS, Kind.PREMIUM)
        else:
            changes = changes_with_receipts(group, policies, monthly=not as_booked)
        self._changes = changes = changes[~changes.is_exchange_difference | as_booked]
        self._amounts = changes.totals(Kind.PREMIUM)
        self._endorsed = (changes.caused_by("endorsement") & (self._amounts != 0)).nonzero()[0]

    @cached_property
    def last_change(self) -> int:
        """The last day on which a contract joins, or its premium or its cover is altered."""
        tables = self._group.contracts, self._changes, self._group.cover_changes.rows
        return max(int(table.day.max(initial=0)) for table in tables)

    def written(self, day: int) -> Floats:
        """With its changes, its receipts beyond the estimate, and less its write-offs."""
        known = slice(self._changes.count(day))
        changed = sums(self._changes.contract[known], self._amounts[known], self._count)
        return self._first * (self._group.contracts.day <= day) + changed

    def written_within(self, period: Period) -> Floats:
        """An opening balance was written before."""
        is_opening = self._group.contracts.written.giving("transition")
        is_new = self._group.contracts.day > period.opens
        opening = self._first * (is_opening & is_new & (self._group.contracts.day <= period.closes))
        return self.written(period.closes) - self.written(period.opens) - opening

    def provided(self, day: int, through: Ints | int, at: Ints | slice = _ALL) -> Floats:
        """The share of each cover, as it stood on `day`, that lies up to a day."""
        group, ends = self._group, self._group.ends(day)
        if not self._is_by_time:
            method = self._policies.at(group.portfolio.name, day).paa_earning
            return by_cover(group, method, ends, through, at)
        first, last = group.years[group.starts[at]], group.years[ends[at]]
        return np.asarray(
            np.clip((group.years[through] - first) / np.maximum(last - first, 1e-9), 0, 1)
        )

    def earned(self, day: int, through: int | None = None) -> Floats:
        """Of the premium as it stood on `day`: the part for cover up to `through`, or that day."""
        group, through = self._group, day if through is None else through
        ends = group.ends(day)
        share = np.where(ends <= through, 1, self.provided(day, through))
        if self._stated and self._first[0] and through < ends[0] == group.contracts.end[0]:
            share[0] = self._stated.since_move(self._driver, through) / self._first[0]
        past = provided_before_move(group, day)
        if self._earlier and through < group.first_day:
            # A change since the move is taken to lie over the earlier years as their premium did.
            past[0] = self._earlier.share_by("earned_premium", through)
        if not (share.any() or past.any()) or share.min() == 1:
            return np.asarray(self.written(day) * share)
        # An endorsement buys only the cover that was left.
        own = self._endorsed[self._changes.day[self._endorsed] <= day]
        at, amounts = self._changes.contract[own], self._amounts[own]
        before = self.provided(day, self._changes.day[own] - 1, at)
        of_rest = np.clip((share[at] - before) / np.maximum(1 - before, 1e-12), 0, 1)
        of_rest[share[at] == 1] = 1
        early = sums(at, amounts * (share[at] - of_rest), self._count)
        written = self.written(day)
        revised = (
            written - self._first * (group.contracts.day <= day) - sums(at, amounts, self._count)
        )
        return np.asarray(written * share - early + revised * past * (1 - share))
