"""Expected amounts as arrays, one row an amount: the working form of every estimate."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import cast

import numpy as np

from projections.basis.clock import Floats, Ints, Mask, Period
from projections.basis.columns import alike, by_key, packed, places_of, run_starts, sums


class Kind(IntEnum):
    PREMIUM = 0
    CLAIM = 1
    EXPENSE = 2
    ACQUISITION = 3
    INVESTMENT_COMPONENT = 4
    SHARED_RETURN = 5  # paid to another group's policyholders (B68)
    # These accrue evenly from `start` to `due`; those above fall on `due`.
    RISK_ADJUSTMENT = 6
    COVERAGE_UNITS = 7
    ACQUISITION_RECOVERY = 8  # the part of premiums that recovers acquisition costs (B125)


KINDS = len(Kind)
_FIRST_ACCRUING = int(Kind.RISK_ADJUSTMENT)
CASH_KINDS = slice(0, Kind.RISK_ADJUSTMENT)
# What a row adds to the liability.
SIGN = np.array([-1.0, 1, 1, 1, 1, 1, 1, 0, 0])
# The `pay` day of an amount that is not discounted.
AT_FACE = 0
# Likewise, of a recovery that was received before it fell due.
IN_ADVANCE = 1
# The `contract` of a row that belongs to the group as a whole.
POOLED = -1

_KIND, _START, _DUE, _PAY, _SINCE, _CONTRACT = range(6)
_FEW_ROWS = 1000


@dataclass(frozen=True, slots=True, eq=False)
class Flows:
    """Amounts are positive in their natural direction. The arrays are never changed in place.

    `due` is when the service or the premium falls, `pay` when its cash does, and `since` the
    day from which the row has been expected. For incurred claims `due` is the day of the loss.
    These rows are most of a history's memory, so the `keys` have 32 bits: join them with `packed`.
    """

    keys: Ints
    amount: Floats

    @staticmethod
    def of(
        kind: Ints | int,
        amount: Floats | Sequence[float],
        due: Ints | Sequence[int] | int,
        *,
        start: Ints | int | None = None,
        pay: Ints | int | None = None,
        since: Ints | int = 0,
        contract: Ints | int = POOLED,
    ) -> "Flows":
        keys = np.empty((6, len(amount)), dtype=np.int32)
        keys[_KIND], keys[_DUE], keys[_SINCE], keys[_CONTRACT] = kind, due, since, contract
        keys[_START] = due if start is None else start
        keys[_PAY] = due if pay is None else pay
        return Flows(cast(Ints, keys), np.asarray(amount, dtype=np.float64))

    def __len__(self) -> int:
        return len(self.amount)

    def __getitem__(self, rows: Mask | Ints | slice) -> "Flows":
        if isinstance(rows, slice):
            return Flows(self.keys[:, rows], self.amount[rows])
        places = rows.nonzero()[0] if rows.dtype == np.bool_ else rows
        return Flows(self.keys.take(places, axis=1), self.amount.take(places))

    def __neg__(self) -> "Flows":
        return Flows(self.keys, -self.amount)

    def __mul__(self, factor: Floats | float) -> "Flows":
        return Flows(self.keys, self.amount * factor)

    @property
    def kind(self) -> Ints:
        row: Ints = self.keys[_KIND]
        return row

    @property
    def start(self) -> Ints:
        row: Ints = self.keys[_START]
        return row

    @property
    def due(self) -> Ints:
        row: Ints = self.keys[_DUE]
        return row

    @property
    def pay(self) -> Ints:
        row: Ints = self.keys[_PAY]
        return row

    @property
    def since(self) -> Ints:
        row: Ints = self.keys[_SINCE]
        return row

    @property
    def contract(self) -> Ints:
        row: Ints = self.keys[_CONTRACT]
        return row

    def only(self, *kinds: Kind) -> "Flows":
        if not self.amount.size:
            return self
        kind = self.keys[_KIND]
        return self._at(
            (kind == int(kinds[0]) if len(kinds) == 1 else _wanted(kinds)[kind]).nonzero()[0]
        )

    def _at(self, places: Ints) -> "Flows":
        """`places` are in order. Rows that lie together are not copied."""
        if len(places) == self.amount.size:
            return self
        if not len(places):
            return NO_FLOWS
        first, last = int(places[0]), int(places[-1]) + 1
        return self[slice(first, last) if last - first == len(places) else places]

    def since_within(self, period: Period) -> "Flows":
        """Of rows that are in the order of their `since`."""
        return self[slice(*places_of(self.since, (day + 1 for day in period)))] if self else self

    def tagged(
        self, *, since: Ints | int | None = None, contract: Ints | int | None = None
    ) -> "Flows":
        if contract is None and (self.since == since).all():
            return self
        keys = self.keys.copy()
        if since is not None:
            keys[_SINCE] = since
        if contract is not None:
            keys[_CONTRACT] = contract
        return Flows(keys, self.amount)

    def not_before(self, day: Ints | int) -> "Flows":
        """With whatever was dated earlier falling on that day."""
        keys = self.keys.copy()
        keys[_DUE] = np.maximum(keys[_DUE], day)
        return Flows(keys, self.amount)

    def total(self) -> float:
        return float(self.amount.sum())

    def by_kind(self, values: Floats | None = None) -> Floats:
        kind, weights = self.kind, self.amount if values is None else values
        if len(kind) > _FEW_ROWS:  # A kind's rows lie in long runs, which are quick to sum.
            firsts = run_starts(kind).nonzero()[0]
            kind, weights = kind[firsts], np.add.reduceat(weights, firsts)
        return np.bincount(kind, weights, KINDS).astype(np.float64, copy=False)

    def by_contract(self, count: int, values: Floats | None = None) -> Floats:
        weights = self.amount if values is None else values
        return np.bincount(self.contract, weights, count).astype(np.float64, copy=False)

    def unexpired(self, day: Ints | int, years: Floats) -> Floats:
        """The share of each row that lies after the day."""
        ahead = self.due > day
        share = ahead.astype(np.float64)
        running = (ahead & (self.kind >= _FIRST_ACCRUING) & (self.start < day)).nonzero()[0]
        if len(running):
            due = years[self.due[running]]
            now = years[day[running] if isinstance(day, np.ndarray) else day]
            share[running] = (due - now) / (due - years[self.start[running]])
        return share

    def after(self, day: Ints | int, years: Floats) -> "Flows":
        """What lies after the day, or after each row's own."""
        if not len(self) or not len(later := (self.due > day).nonzero()[0]):
            return NO_FLOWS
        rest = self._at(later)
        accruing = (rest.kind >= _FIRST_ACCRUING).nonzero()[0]
        if not (len(accruing) or rest.start.any()):
            return rest
        days = day[later[accruing]] if isinstance(day, np.ndarray) else day
        starts = rest.start[accruing]
        if rest is self or rest.keys.base is not None:
            rest = Flows(rest.keys.copy(), rest.amount.copy())
        rest.start[:] = 0
        rest.start[accruing] = now = np.maximum(starts, days)
        running = (starts < now).nonzero()[0]
        due = years[rest.due[accruing[running]]]
        rest.amount[accruing[running]] *= (due - years[now[running]]) / (
            due - years[starts[running]]
        )
        return rest

    def compacted(self) -> "Flows":
        """Like rows summed, and those that cancel dropped. `since` and `contract` are lost."""
        if not len(self):
            return self
        key = packed(self.kind, self.due, self.pay, self.start)
        order = key.argsort(kind="stable")
        is_first, amounts = run_starts(key[order]), self.amount[order]
        totals, sizes = amounts, np.abs(amounts)
        if not is_first.all():
            which, order = is_first.cumsum() - 1, order[is_first]
            totals, sizes = sums(which, amounts, len(order)), sums(which, sizes, len(order))
        kept = np.abs(totals) > 1e-10 + 1e-13 * sizes
        keys = self.keys.take(order[kept], axis=1)
        keys[_SINCE], keys[_CONTRACT] = 0, POOLED
        return Flows(keys, totals[kept])

    def compacted_by_contract(self) -> "Flows":
        """As `compacted`, but rows keep their `contract`."""
        if not len(self):
            return self
        days = packed(self.due, self.pay, self.start)
        firsts, which = alike(days, self.contract * KINDS + self.kind)
        totals, sizes = (sums(which, each, len(firsts)) for each in (self.amount, abs(self.amount)))
        rows = Flows(self.keys.take(firsts, axis=1), totals)
        return rows[np.abs(totals) > 1e-10 + 1e-13 * sizes].tagged(since=0)

    def compacted_by(self, days: Ints | int) -> "Flows":
        """Like rows summed where they share their day, which becomes their `since`."""
        if isinstance(days, int):
            return self.compacted().tagged(since=days)
        return joined(self[at].compacted().tagged(since=day) for day, at in by_key(days))


NO_FLOWS = Flows.of(0, [], 0)


@cache
def _wanted(kinds: tuple[Kind, ...]) -> Mask:
    return np.isin(np.arange(KINDS), kinds)


def joined(parts: Iterable[Flows]) -> Flows:
    some = [part for part in parts if part.amount.size]
    if len(some) < 2:
        return some[0] if some else NO_FLOWS
    keys = np.concatenate([part.keys for part in some], axis=1)
    return Flows(keys, np.concatenate([part.amount for part in some]))


def in_contract_order(rows: Flows) -> Flows:
    is_sorted = (rows.contract[1:] >= rows.contract[:-1]).all()
    return rows if is_sorted else rows[np.argsort(rows.contract, kind="stable")]


def in_day_order(rows: Flows) -> Flows:
    return rows[np.argsort(rows.since, kind="stable")]
