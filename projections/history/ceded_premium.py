"""How much of each premium is for the cover that lies within a losses-occurring treaty's dates.

A premium pays for a stretch of time. The first one is spread over the contract's whole cover, and
an endorsement's over the cover that was left. A new end of cover spreads what is unearned up to it.
An ending takes away all that lay after it, and what is not returned belongs to its own day.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from projections.clock import Floats, Ints
from projections.flows import Kind
from projections.history.contract import Contract
from projections.history.group import Change, Group

_OF_ONE_CONTRACT = ("endorsement", "cancellation", "transfer")


class CededChange(NamedTuple):
    """`shares` of the change's premiums fall to the treaty, by contract.

    `moved` is the premium of one `contract` that the change moves into the treaty's dates.
    """

    change: Change
    shares: Floats
    contract: int = 0
    moved: float = 0.0


class _Stretch(NamedTuple):
    """An amount for the time between two instants. If they are the same, it is for `day`."""

    amount: float
    start: float
    end: float
    day: int


@dataclass
class _Cover:
    """`unit` is how 1 of the first premium is spread, and `added` are the later premiums."""

    unit: list[_Stretch]
    added: list[_Stretch]
    end: int
    has_ended: bool = False


class TreatyDates:
    """Time is counted as the covered group earns its premium: `by_days`, or by its day count."""

    def __init__(self, treaty: Contract, group: Group, *, by_days: bool) -> None:
        self._treaty = treaty
        self._group = group
        self._by_days = by_days
        self._opens, self._closes = float(self._at(treaty.start - 1)), float(self._at(treaty.end))

    def _at(self, days: Ints | int) -> Floats:
        """The instant at which each day ends."""
        return np.asarray(days if self._by_days else self._group.years[days], dtype=np.float64)

    def _within(self, starts: Floats, ends: Floats, days: Ints) -> Floats:
        overlap = np.maximum(np.minimum(ends, self._closes) - np.maximum(starts, self._opens), 0)
        on_its_day = (days >= self._treaty.start) & (days <= self._treaty.end)
        return np.where(ends > starts, overlap / np.maximum(ends - starts, 1e-12), on_its_day)

    def first_shares(self) -> Floats:
        starts = self._group.starts
        return self._within(self._at(starts - self._by_days), self._at(self._group.ends(0)), starts)

    def _ceded(self, stretches: list[_Stretch]) -> float:
        if not stretches:
            return 0
        amounts, starts, ends, days = map(np.array, zip(*stretches, strict=True))
        return float(amounts @ self._within(starts, ends, days))

    def follow(self, changes: Iterable[Change]) -> Iterator[CededChange]:
        """`changes` are in the order of their days. Each `shares` holds only until the next."""
        first = self.first_shares()
        shares, premiums = first.copy(), self._group.premiums.copy()
        covers: dict[int, _Cover] = {}
        for change in changes:
            rows = change.by_contract(Kind.PREMIUM)
            index = int(rows.contract[0]) if len(rows) else -1
            is_alteration = len(rows) and change.cause in _OF_ONE_CONTRACT
            has_ended = index in covers and covers[index].has_ended
            if has_ended and change.from_cash and rows.total() < 0:
                refund = _refund(covers[index], premiums[index], rows.total())
                premiums[index] += rows.total() - refund.amount
                moved = self._ceded([refund]) - shares[index] * refund.amount
                yield CededChange(change, shares, index, float(moved))
                continue
            if has_ended or not is_alteration:
                np.add.at(premiums, rows.contract, rows.amount)
                yield CededChange(change, shares)
                continue
            cover = covers[index] = covers.get(index) or self._first_cover(index)
            before = premiums[index] * shares[index] + self._ceded(cover.added)
            added = self._alter(cover, change, rows.total(), int(self._group.starts[index]))
            whole = self._ceded(cover.unit)
            after = premiums[index] * whole + self._ceded(cover.added)
            # Instalments that are taken away leave at the share at which they came.
            own = first[index] if cover.has_ended else self._ceded([added._replace(amount=1)])
            shares[index] = own
            yield CededChange(change, shares, index, float(after - before - own * rows.total()))
            shares[index] = whole

    def _first_cover(self, index: int) -> _Cover:
        contract = self._group.contracts.items[index]
        start, end = self._at(contract.start - self._by_days), self._at(contract.end)
        return _Cover([_Stretch(1, float(start), float(end), contract.start)], [], contract.end)

    def _alter(self, cover: _Cover, change: Change, premium: float, starts: int) -> _Stretch:
        """Gives the stretch of the change's own premium."""
        day = max(change.day, starts)
        cover.has_ended = change.cause != "endorsement"
        if cover.has_ended:
            day = min(day, cover.end)
            now = end = float(self._at(day))
        else:
            now = float(max(self._at(day - 1), self._at(starts - self._by_days)))
            end, day = max(float(self._at(change.cover_ends)), now), min(day, change.cover_ends)
        if cover.has_ended or change.cover_ends != cover.end:
            cover.unit, cover.added = (_spread(s, now, end, day) for s in (cover.unit, cover.added))
            cover.end = change.cover_ends
        cover.added.append(_Stretch(premium, now, end, day))
        return cover.added[-1]


def _refund(cover: _Cover, premium: float, amount: float) -> _Stretch:
    """After an ending, a refund comes first out of what was kept for the cover taken away."""
    last = cover.unit[-1]
    kept = premium * last.amount + sum(each.amount for each in cover.added if each[1:] == last[1:])
    cover.added.append(last._replace(amount=max(amount, -max(kept, 0))))
    return cover.added[-1]


def _spread(stretches: list[_Stretch], now: float, end: float, day: int) -> list[_Stretch]:
    """What lay after `now` is spread from then to `end`."""
    past, left = [], 0.0
    for each in stretches:
        length = each.end - each.start
        earned = (
            each.amount * min(max((now - each.start) / length, 0), 1) if length else each.amount
        )
        past.append(each._replace(amount=earned, end=max(min(each.end, now), each.start)))
        left += each.amount - earned
    return [*past, _Stretch(left, now, end, day)]
