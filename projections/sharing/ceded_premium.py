"""How much of each premium is for the cover that lies within a losses-occurring treaty's dates.

A premium pays for a stretch of time. The first one is spread over the contract's whole cover, and
an endorsement's over the cover that was left. A new end of cover spreads what is unearned up to it.
An ending takes away all that lay after it, and what is not returned belongs to its own day.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from projections.basis.clock import Floats, Ints, Mask
from projections.basis.columns import Columns, by_key, turns
from projections.basis.flows import Kind
from projections.contracts.changes import ContractChanges
from projections.contracts.contract import Contract
from projections.contracts.group import Group
from projections.sharing.brought_in import OpeningPremium


class CededShares(NamedTuple):
    """By change: the `share` of its own premiums that falls within the treaty's dates.

    `moved` is the earlier premium that it moves into those dates, and `later` is the share of the
    contract's first premium, and of any new estimate of it, that is then within them.
    """

    share: Floats
    moved: Floats
    later: Floats


@dataclass(frozen=True, eq=False)
class _Covers(Columns):
    """By contract. All that is unearned is spread evenly over one stretch, `since` to `until`.

    If those are one instant, the stretch is for its `day`. Of 1 of the first `premium`, and of the
    premiums `added` later, `left` is in the stretch, and `past` was earned within the dates.
    """

    index: Ints
    premium: Floats
    unit_past: Floats
    unit_left: Floats
    added_past: Floats
    added_left: Floats
    since: Floats
    until: Floats
    day: Ints
    end: Ints
    has_ended: Mask

    def put(self, rows: Ints, covers: "_Covers") -> None:
        for column, values in zip(vars(self).values(), vars(covers).values(), strict=True):
            column[rows] = values


class TreatyDates:
    """Time is counted as the covered group earns its premium: `by_days`, or by its day count."""

    def __init__(self, treaty: Contract, group: Group, *, by_days: bool) -> None:
        self._days = treaty.start, treaty.end
        self._group = group
        self._by_days = by_days
        self._opening = OpeningPremium.of(group)
        starts, ends, each = group.starts, group.contracts.end, group.contracts.index
        self._opens, self._closes = self._at(treaty.start - 1, each), self._at(treaty.end, each)
        stretch = self._starts(each), self._at(ends, each)
        self.first_shares = self._within(*stretch, starts, each)

    def _at(self, days: Ints | int, indexes: Ints) -> Floats:
        """The instant at which each day ends. A run-off counts time by what has been earned."""
        days, contracts = np.broadcast_to(days, len(indexes)), self._group.contracts
        instants = (days if self._by_days else self._group.years[days]).astype(np.float64)
        for place in contracts.has_run_off[indexes].nonzero()[0].tolist():
            instants[place] = contracts.run_off[indexes[place]].at(days[place])
        for place in (indexes == 0).nonzero()[0].tolist() if self._opening else ():
            assert self._opening
            instants[place] = self._opening.at(int(days[place]))
        return instants

    def _starts(self, indexes: Ints) -> Floats:
        """An opening balance's cover began before it was brought in."""
        instants = self._at(self._group.starts[indexes] - self._by_days, indexes)
        return np.where(indexes == 0, self._opening.start, instants) if self._opening else instants

    def _within(self, starts: Floats, ends: Floats, days: Ints, indexes: Ints) -> Floats:
        first, last = self._opens[indexes], self._closes[indexes]
        overlap = np.maximum(np.minimum(ends, last) - np.maximum(starts, first), 0)
        on_its_day = (days >= self._days[0]) & (days <= self._days[1])
        return np.where(ends > starts, overlap / np.maximum(ends - starts, 1e-12), on_its_day)

    def _ceded(self, covers: _Covers) -> tuple[Floats, Floats, Floats]:
        """The share of the stretch that is within the dates, that of the first premium, and all."""
        share = self._within(covers.since, covers.until, covers.day, covers.index)
        whole = covers.unit_past + covers.unit_left * share
        return share, whole, covers.premium * whole + covers.added_past + covers.added_left * share

    def follow(self, changes: ContractChanges) -> CededShares:
        first, rows = (
            self.first_shares[changes.contract],
            changes.rows.gathered().only(Kind.PREMIUM),
        )
        found = CededShares(first, np.zeros(len(changes)), first.copy())
        amounts = rows.by_contract(len(changes))
        has_premium = np.bincount(rows.contract, minlength=len(changes)) > 0
        alters = has_premium & changes.caused_by("endorsement", "cancellation", "transfer")
        places = np.isin(changes.contract, changes.contract[alters]).nonzero()[0]
        indexes, owners = np.unique(changes.contract[places], return_inverse=True)
        covers = self._first_covers(indexes)
        for _, turn in by_key(turns(owners)):
            at, own = places[turn], owners[turn]
            altered = alters[at] & ~covers.has_ended[own]
            for step, chosen in ((self._alter, altered), (self._add, ~altered)):
                if chosen.any():
                    own_covers, here = covers[own[chosen]], at[chosen]
                    share, moved = step(own_covers, changes[here], amounts[here])
                    found.share[here], found.moved[here] = share, moved
                    found.later[here] = self._ceded(own_covers)[1]
                    covers.put(own[chosen], own_covers)
        return found

    def _first_covers(self, indexes: Ints) -> _Covers:
        starts, ends = self._group.starts[indexes], self._group.contracts.end[indexes]
        nil = np.zeros((3, len(indexes)))
        amounts = nil[0], np.ones(len(indexes)), nil[1], nil[2]
        stretch = self._starts(indexes), self._at(ends, indexes), starts, ends
        premiums = self._group.premiums[indexes]
        if opening := self._opening:
            is_paa = self._group.model == "paa"
            premiums[indexes == 0] = opening.earned + (
                self._group.premiums[0] if is_paa else opening.unearned
            )
        return _Covers(indexes, premiums, *amounts, *stretch, indexes < 0)

    def _add(
        self, covers: _Covers, changes: ContractChanges, amounts: Floats
    ) -> tuple[Floats, Floats]:
        """After an ending, a refund comes first out of what was kept for the cover taken away."""
        share, whole, _ = self._ceded(covers)
        kept = np.maximum(covers.premium * covers.unit_left + covers.added_left, 0)
        refunds = np.clip(amounts, -kept, 0) * (covers.has_ended & changes.from_cash)
        covers.premium[:] += amounts - refunds
        covers.added_left[:] += refunds
        return whole, refunds * (share - whole)

    def _alter(
        self, covers: _Covers, changes: ContractChanges, amounts: Floats
    ) -> tuple[Floats, Floats]:
        before, starts = self._ceded(covers)[2], self._group.starts[covers.index]
        ends, day = ~changes.caused_by("endorsement"), np.maximum(changes.day, starts)
        at = partial(self._at, indexes=covers.index)
        begun = np.maximum(at(day - 1), at(starts - self._by_days))
        covers_until = np.where(ends, covers.end, changes.cover_ends)
        now = np.where(ends, at(np.minimum(day, covers.end)), begun)
        self._earn(covers, now)
        covers.until[:] = np.where(ends, now, np.maximum(at(changes.cover_ends), now))
        covers.day[:], covers.end[:] = np.minimum(day, covers_until), changes.cover_ends
        covers.has_ended[:] = ends
        covers.added_left[:] += amounts
        share, _, after = self._ceded(covers)
        # Instalments that are taken away leave at the share at which they came.
        share = np.where(ends, self.first_shares[covers.index], share)
        return share, after - before - share * amounts

    def _earn(self, covers: _Covers, now: Floats) -> None:
        length = covers.until - covers.since
        earned = np.where(length > 0, (now - covers.since) / np.where(length > 0, length, 1), 1)
        earned, reached = np.clip(earned, 0, 1), np.clip(now, covers.since, covers.until)
        within = earned * self._within(covers.since, reached, covers.day, covers.index)
        for past, left in (
            (covers.unit_past, covers.unit_left),
            (covers.added_past, covers.added_left),
        ):
            past += left * within
            left *= 1 - earned
        covers.since[:] = now
