"""A column in which each row of a table, such as a contract, owns some rows of flows."""

from dataclasses import dataclass

import numpy as np

from projections.basis.clock import Ints
from projections.basis.columns import Rows, by_key, spans
from projections.basis.flows import Flows, in_contract_order, joined


@dataclass(frozen=True, eq=False)
class OwnedRows:
    """An owner's rows are the `count` from `first` in one of the `stores`, which only grow.

    Rows go in and come out with their owner's place as their `contract`.
    """

    store: Ints
    first: Ints
    count: Ints
    stores: list[Flows]

    @staticmethod
    def of(rows: Flows, owners: int) -> "OwnedRows":
        counts = np.bincount(rows.contract, minlength=owners)
        stores = [in_contract_order(rows)]
        return OwnedRows(np.zeros(owners, np.int64), counts.cumsum() - counts, counts, stores)

    def __len__(self) -> int:
        return len(self.count)

    def __getitem__(self, rows: Rows) -> "OwnedRows":
        return OwnedRows(self.store[rows], self.first[rows], self.count[rows], self.stores)

    def copied(self) -> "OwnedRows":
        return OwnedRows(self.store.copy(), self.first.copy(), self.count.copy(), [*self.stores])

    def joined(self, *others: "OwnedRows") -> "OwnedRows":
        parts = self, *others
        before = np.cumsum([0, *(len(part.stores) for part in parts)])
        return OwnedRows(
            np.concatenate([part.store + n for part, n in zip(parts, before, strict=False)]),
            np.concatenate([part.first for part in parts]),
            np.concatenate([part.count for part in parts]),
            [store for part in parts for store in part.stores],
        )

    def of_one(self, owner: int) -> Flows:
        """Its `contract` is whatever the rows went in with."""
        first = int(self.first[owner])
        return self.stores[int(self.store[owner])][first : first + int(self.count[owner])]

    def gathered(self) -> Flows:
        """All the rows, in the order of their owners. They must not be changed in place."""
        if (rows := self._as_stored()) is not None:
            return rows
        owners, parts = self.count.nonzero()[0], []
        for store, places in by_key(self.store[owners]):
            own = owners[places]
            counts = self.count[own]
            parts.append(self.stores[store][spans(self.first[own], counts)])
            parts[-1].contract[:] = own.repeat(counts)
        return in_contract_order(joined(parts)) if len(parts) > 1 else joined(parts)

    def _as_stored(self) -> Flows | None:
        """A whole store, if its rows are these and each bears its owner's place already."""
        if not len(self) or len(rows := self.stores[self.store[0]]) != self.count.sum():
            return None
        owners = self.count.nonzero()[0]
        is_whole = (self.store == self.store[0]).all()
        return (
            rows if is_whole and np.array_equal(rows.contract[self.first[owners]], owners) else None
        )

    def put(self, owners: Ints, rows: Flows) -> None:
        """Replaces those owners' rows. A new row's `contract` is its owner's place among them."""
        new = OwnedRows.of(rows, len(owners))
        self.store[owners], self.first[owners] = len(self.stores), new.first
        self.count[owners] = new.count
        self.stores.extend(new.stores)

    def add(self, rows: Flows) -> None:
        if len(rows):
            owners, places = np.unique(rows.contract, return_inverse=True)
            self.put(owners, joined([self[owners].gathered(), rows.tagged(contract=places)]))
