"""Rows that belong to several contracts at once, and each one's share of them."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from projections.basis.clock import Floats, Ints
from projections.basis.columns import by_key, packed
from projections.basis.flows import POOLED, Flows, joined

# The `shares` of a part whose rows each name their own contract.
BY_ROW: Mapping[int, float] = {POOLED: 1.0}


class ShareTable(NamedTuple):
    """`shares` has a line for each contract and a column for each of the `keys`."""

    keys: Ints
    shares: Floats


class Apportionment:
    """A table of shares that is worked out when a rule first asks for one contract's rows.

    Most groups are only ever measured as a whole. `find` reads the tables that this one `rests_on`.
    """

    def __init__(self, find: Callable[[], ShareTable], rests_on: Iterable["Apportionment"]) -> None:
        self._found: ShareTable | Callable[[], ShareTable] = find
        self._rests_on = list(rests_on)

    @property
    def table(self) -> ShareTable:
        # Each update's table rests on the one before, and that chain is too long for recursion.
        waiting = [self]
        while not isinstance(self._found, ShareTable):
            if waiting[-1]._rests_on:
                waiting.append(waiting[-1]._rests_on.pop())
            elif not isinstance(find := (ready := waiting.pop())._found, ShareTable):
                ready._found = find()
        return self._found


@dataclass(frozen=True, eq=False)
class ByDate:
    """Shares that depend on a row's dates, so that each contract has rows only for its own cover.

    `members` gives each contract's line in the table. They have every row between them if
    `is_whole`.
    """

    apportionment: Apportionment
    members: Mapping[int, int]
    is_whole: bool = True

    def __iter__(self) -> Iterator[int]:
        return iter(self.members)

    def __len__(self) -> int:
        return len(self.members)

    def _columns(self, rows: Flows) -> Ints:
        keys = self.apportionment.table.keys
        return np.minimum(keys.searchsorted(keys_of(rows)), len(keys) - 1)

    def _lines(self) -> Floats:
        shares = self.apportionment.table.shares
        return shares if self.is_whole else shares[list(self.members.values())]

    def weighted(self, rows: Flows, values: Floats | None = None) -> Floats | float:
        """For each row, the sum of the members' shares, each times its value."""
        values = np.ones(len(self)) if values is None else values[list(self.members)]
        if self.is_whole and (values == values[0]).all():
            return float(values[0])
        return np.asarray(values @ self._lines())[self._columns(rows)]

    def totals(self, rows: Flows) -> dict[int, float]:
        lines = self._lines()
        amounts = np.bincount(self._columns(rows), rows.amount, lines.shape[1])
        return dict(zip(self.members, (lines @ amounts).tolist(), strict=True))

    def by_contract(self, rows: Flows) -> Flows:
        amounts = self._lines()[:, self._columns(rows)] * rows.amount
        lines, places = np.nonzero(amounts)
        own = Flows(rows.keys.take(places, axis=1), amounts[lines, places])
        own.contract[:] = np.array(list(self.members))[lines]
        return own


Shares = Mapping[int, float] | ByDate


def keys_of(rows: Flows) -> Ints:
    """One number for the day on which a row falls and the day on which it is paid."""
    return packed(rows.due, rows.pay)


class SharedRows(NamedTuple):
    """Rows, and each contract's share of them by its index."""

    flows: Flows
    shares: Shares

    @property
    def whole(self) -> Flows:
        """Of all its contracts together."""
        flows, shares = self
        if isinstance(shares, ByDate):
            return flows if shares.is_whole else flows * shares.weighted(flows)
        return flows if shares is BY_ROW else flows * sum(shares.values())

    @property
    def contracts(self) -> Collection[int]:
        flows, shares = self
        return np.unique(flows.contract).tolist() if shares is BY_ROW else list(shares)

    def of(self, indexes: Collection[int]) -> "SharedRows":
        """`indexes` must be among its contracts."""
        flows, shares = self
        if shares is BY_ROW:
            return SharedRows(flows[np.isin(flows.contract, list(indexes))], shares)
        if len(indexes) == len(shares):
            return self
        if isinstance(shares, ByDate):
            members = {index: shares.members[index] for index in indexes}
            return SharedRows(flows, replace(shares, members=members, is_whole=False))
        return SharedRows(flows, {index: shares[index] for index in indexes})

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
        if shares is BY_ROW:
            indexes, places = np.unique(flows.contract, return_inverse=True)
            totals = np.bincount(places, flows.amount, len(indexes))
            return dict(zip(indexes.tolist(), totals.tolist(), strict=True))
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
        flows, shares = self
        if shares is BY_ROW:
            return ((index, flows[rows]) for index, rows in by_key(flows.contract))
        return ((index, self.of([index]).whole) for index in (shares if len(flows) else ()))


@dataclass(frozen=True)
class SummedParts:
    """Parts whose `whole` is known. They are worked out again for each rule that needs them."""

    whole: Flows
    makers: Sequence[Callable[[], SharedRows]]

    def __iter__(self) -> Iterator[SharedRows]:
        return (make() for make in self.makers)
