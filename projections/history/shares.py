"""Rows that belong to several contracts at once, and each one's share of them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from projections.clock import Floats, Ints
from projections.flows import POOLED, Flows, joined

# The `shares` of a part whose rows each name their own contract.
BY_ROW: Mapping[int, float] = {POOLED: 1.0}


@dataclass(frozen=True, eq=False)
class ByDate:
    """Shares that depend on a row's dates, so that each contract has rows only for its own cover.

    `shares` has a line for each contract and a column for each of the `keys`. `members` gives each
    contract's line. They have every row between them if `is_whole`.
    """

    keys: Ints
    shares: Floats
    members: Mapping[int, int]
    is_whole: bool = True

    def __iter__(self) -> Iterator[int]:
        return iter(self.members)

    def __len__(self) -> int:
        return len(self.members)

    def _columns(self, rows: Flows) -> Ints:
        return np.minimum(np.searchsorted(self.keys, keys_of(rows)), len(self.keys) - 1)

    def _lines(self) -> Floats:
        return self.shares if self.is_whole else self.shares[list(self.members.values())]

    def weighted(self, rows: Flows, values: Floats | None = None) -> Floats:
        """For each row, the sum of the members' shares, each times its value."""
        values = np.ones(len(self)) if values is None else values[list(self.members)]
        return np.asarray(values @ self._lines())[self._columns(rows)]

    def totals(self, rows: Flows) -> dict[int, float]:
        amounts = np.bincount(self._columns(rows), rows.amount, len(self.keys))
        return dict(zip(self.members, (self._lines() @ amounts).tolist(), strict=True))

    def by_contract(self, rows: Flows) -> Flows:
        amounts = self._lines()[:, self._columns(rows)] * rows.amount
        lines, places = np.nonzero(amounts)
        own = Flows(rows[places].keys, amounts[lines, places])
        return own.tagged(contract=np.array(list(self.members))[lines])


Shares = Mapping[int, float] | ByDate


def keys_of(rows: Flows) -> Ints:
    """One number for the day on which a row falls and the day on which it is paid."""
    return (rows.due << 20) + rows.pay


class Part(NamedTuple):
    """Rows, and each contract's share of them by its index."""

    flows: Flows
    shares: Shares

    @property
    def whole(self) -> Flows:
        """Of all its contracts together."""
        flows, shares = self
        if isinstance(shares, ByDate):
            return flows if shares.is_whole else flows * shares.weighted(flows)
        return flows * sum(shares.values())

    def of(self, indexes: Collection[int]) -> "Part":
        """`indexes` must be among its contracts."""
        flows, shares = self
        if len(indexes) == len(shares):
            return self
        if isinstance(shares, ByDate):
            members = {index: shares.members[index] for index in indexes}
            return Part(flows, replace(shares, members=members, is_whole=False))
        return Part(flows, {index: shares[index] for index in indexes})

    def weighted(self, values: Floats) -> Floats | float:
        """For each row, the sum over the contracts of its share times its value."""
        flows, shares = self
        if shares is BY_ROW:
            return values[flows.contract]
        if isinstance(shares, ByDate):
            return shares.weighted(flows, values)
        return float(np.array(list(shares.values())) @ values[list(shares)])

    def totals(self) -> dict[int, float]:
        flows, shares = self
        if isinstance(shares, ByDate):
            return shares.totals(flows)
        total = flows.total()
        return {index: share * total for index, share in shares.items()}

    def by_contract(self) -> Flows:
        """Each contract's own rows, under its index."""
        flows, shares = self
        if shares is BY_ROW or not len(flows):
            return flows
        if isinstance(shares, ByDate):
            return shares.by_contract(flows)
        return joined((flows * share).tagged(contract=index) for index, share in shares.items())

    def each(self) -> Iterator[tuple[int, Flows]]:
        for index in self.shares if len(self.flows) else ():
            yield index, self.of([index]).whole
