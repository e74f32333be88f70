"""Expected amounts as arrays, one row an amount: the working form of every estimate."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from projections.clock import Floats, Ints, Mask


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
CASH_KINDS = slice(0, Kind.RISK_ADJUSTMENT)
# What a row adds to the liability.
SIGN = np.array([-1.0, 1, 1, 1, 1, 1, 1, 0, 0])
# The `pay` day of an amount that is not discounted.
AT_FACE = 0
# The `contract` of a row that belongs to the group as a whole.
POOLED = -1

_KIND, _START, _DUE, _PAY, _SINCE, _CONTRACT = range(6)


@dataclass(frozen=True, slots=True, eq=False)
class Flows:
    """Amounts are positive in their natural direction. The arrays are never changed in place.

    `due` is when the service or the premium falls, `pay` when its cash does, and `since` the
    day from which the row has been expected. For incurred claims `due` is the day of the loss.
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
        keys = np.empty((6, len(amount)), dtype=np.int64)
        keys[_KIND], keys[_DUE], keys[_SINCE], keys[_CONTRACT] = kind, due, since, contract
        keys[_START] = due if start is None else start
        keys[_PAY] = due if pay is None else pay
        return Flows(keys, np.asarray(amount, dtype=np.float64))

    def __len__(self) -> int:
        return len(self.amount)

    def __getitem__(self, rows: Mask | Ints | slice) -> "Flows":
        return Flows(self.keys[:, rows], self.amount[rows])

    def __neg__(self) -> "Flows":
        return Flows(self.keys, -self.amount)

    def __mul__(self, factor: Floats | float) -> "Flows":
        return Flows(self.keys, self.amount * factor)

    @property
    def kind(self) -> Ints:
        return self._key(_KIND)

    @property
    def start(self) -> Ints:
        return self._key(_START)

    @property
    def due(self) -> Ints:
        return self._key(_DUE)

    @property
    def pay(self) -> Ints:
        return self._key(_PAY)

    @property
    def since(self) -> Ints:
        return self._key(_SINCE)

    @property
    def contract(self) -> Ints:
        return self._key(_CONTRACT)

    def _key(self, index: int) -> Ints:
        row: Ints = self.keys[index]
        return row

    def only(self, *kinds: Kind) -> "Flows":
        wanted = np.zeros(KINDS, dtype=np.bool_)
        wanted[list(kinds)] = True
        return self[wanted[self.kind]]

    def tagged(self, *, since: Ints | int | None = None, contract: int | None = None) -> "Flows":
        keys = self.keys.copy()
        if since is not None:
            keys[_SINCE] = since
        if contract is not None:
            keys[_CONTRACT] = contract
        return Flows(keys, self.amount)

    def not_before(self, day: int) -> "Flows":
        """With whatever was dated earlier falling on that day."""
        keys = self.keys.copy()
        keys[_DUE] = np.maximum(keys[_DUE], day)
        return Flows(keys, self.amount)

    def total(self) -> float:
        return float(self.amount.sum())

    def by_kind(self, values: Floats | None = None) -> Floats:
        weights = self.amount if values is None else values
        return np.bincount(self.kind, weights, KINDS).astype(np.float64)

    def by_contract(self, count: int, values: Floats | None = None) -> Floats:
        weights = self.amount if values is None else values
        return np.bincount(self.contract, weights, count).astype(np.float64)

    def unexpired(self, day: int, years: Floats) -> Floats:
        """The share of each row that lies after the day."""
        share = (self.due > day).astype(np.float64)
        running = (self.start < day) & (self.due > day) & (self.kind >= Kind.RISK_ADJUSTMENT)
        if running.any():
            due = years[self.due[running]]
            span = due - years[self.start[running]]
            share[running] = (due - years[day]) / span
        return share

    def after(self, day: int, years: Floats) -> "Flows":
        rest = self[self.due > day]
        if not len(rest):
            return NO_FLOWS
        rest = rest * rest.unexpired(day, years)
        rest.keys[_START] = np.maximum(rest.start, day)
        return rest

    def compacted(self) -> "Flows":
        """Like rows summed, and those that cancel dropped. `since` and `contract` are lost."""
        if not len(self):
            return self
        rows = self[np.lexsort(self.keys[: _PAY + 1])]
        keys = rows.keys[: _PAY + 1]
        firsts = np.flatnonzero(np.concatenate(([True], (keys[:, 1:] != keys[:, :-1]).any(0))))
        sums = np.add.reduceat(rows.amount, firsts)
        kept = np.abs(sums) > 1e-10 + 1e-13 * np.add.reduceat(np.abs(rows.amount), firsts)
        return Flows(rows.keys[:, firsts[kept]], sums[kept]).tagged(since=0, contract=POOLED)


NO_FLOWS = Flows.of(0, [], 0)


def joined(parts: Iterable[Flows]) -> Flows:
    some = [part for part in parts if len(part)]
    if len(some) < 2:
        return some[0] if some else NO_FLOWS
    keys = np.concatenate([part.keys for part in some], axis=1)
    return Flows(keys, np.concatenate([part.amount for part in some]))
