"""Tables held as one array a column, so that a rule is applied to a million rows at once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from projections.basis.clock import Floats, Ints, Mask, Period

Objects = NDArray[np.object_]
Rows = Mask | Ints | slice
Value = TypeVar("Value")
# In a table of so many rows, a column with only one value holds it once.
LONG_TABLE = 50_000


@dataclass(frozen=True, eq=False)
class Columns:
    """Each field is an array or another table, and all have one length."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: Rows) -> Self:
        if not (size := len(self)):
            return self
        if isinstance(rows, np.ndarray) and rows.dtype == np.bool_:
            rows = rows.nonzero()[0]
        # A frozen class's own way of setting its fields costs more than slicing a small table.
        taken = object.__new__(type(self))
        if size < LONG_TABLE:
            vars(taken).update({name: column[rows] for name, column in vars(self).items()})
        else:
            vars(taken).update({name: _taken(column, rows) for name, column in vars(self).items()})
        return taken

    def joined(self, *others: Self) -> Self:
        some = [table for table in (self, *others) if len(table)]
        if len(some) < 2:
            return some[0] if some else self
        columns = zip(*(vars(table).values() for table in some), strict=True)
        return type(self)(*map(_joined, columns))


def _taken(column: Any, rows: Rows) -> Any:
    is_constant = isinstance(column, np.ndarray) and column.strides == (0,)
    if is_constant and isinstance(rows, np.ndarray):
        return np.broadcast_to(column[:1], len(rows))
    return column[rows]


def _joined(parts: tuple[Any, ...]) -> Any:
    first, *others = parts
    return np.concatenate(parts) if isinstance(first, np.ndarray) else first.joined(*others)


@dataclass(frozen=True, eq=False)
class ByDay(Columns):
    """Rows in the order of their days."""

    day: Ints

    def __len__(self) -> int:
        return len(self.day)

    def count(self, day: int) -> int:
        """How many are dated on or before the day."""
        return int(self.day.searchsorted(day, side="right"))

    def within(self, period: Period) -> Self:
        if not len(self.day):
            return self
        first, last = self.day.searchsorted(period, side="right").tolist()
        return self if last - first == len(self.day) else self[first:last]

    def through(self, day: int) -> Self:
        return self[: self.count(day)]

    def after(self, day: int) -> Self:
        return self[self.count(day) :]

    def has_any(self, period: Period) -> bool:
        first, last = self.day.searchsorted(period, side="right") if len(self.day) else (0, 0)
        return bool(first < last)

    def merged(self, *others: Self) -> Self:
        """Rows that share a day keep their order. The tables need not be in order themselves."""
        rows = self.joined(*others)
        is_sorted = (rows.day[1:] >= rows.day[:-1]).all()
        return rows if is_sorted else rows[rows.day.argsort(kind="stable")]


@dataclass(frozen=True)
class Constant(Generic[Value]):
    """A column with one value for every row."""

    value: Value

    def __getitem__(self, rows: Rows) -> Self:
        return self

    def joined(self, *others: Self) -> Self:
        return self


def integers(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)


def objects(values: Iterable[object]) -> Objects:
    return np.fromiter(values, object)


def repeated(value: object, count: int) -> Objects:
    column = np.empty(count, dtype=object)
    column.fill(value)
    return column


def counting(counts: Ints) -> Ints:
    """0, 1, ... up to each count in turn."""
    return spans(0, counts)


def spans(firsts: Ints | int, counts: Ints) -> Ints:
    """The positions of each run of `counts` rows that starts at one of `firsts`."""
    offsets = (firsts - counts.cumsum() + counts).repeat(counts)
    return np.asarray(np.arange(len(offsets)) + offsets)


def packed(first: Ints, *days: Ints) -> Ints:
    """One number for several columns, which sorts as they do. A day takes 20 bits."""
    number = first.astype(np.int64)
    for column in days:
        number <<= 20
        number += column
    return number


def places_of(ascending: Ints, values: Iterable[int]) -> list[int]:
    """Where each value would come first. NumPy would copy a narrow column to suit wider values."""
    return list(ascending.searchsorted(np.fromiter(values, ascending.dtype)).tolist())


def by_key(keys: Ints) -> Iterator[tuple[int, Ints]]:
    """Each distinct key in its order, with the positions that have it."""
    if not len(keys):
        return
    order = keys.argsort(kind="stable")
    in_order = keys[order]
    edges = [0, *((in_order[1:] != in_order[:-1]).nonzero()[0] + 1).tolist(), len(keys)]
    for first, last in pairwise(edges):
        yield int(in_order[first]), order[first:last]


def distinct(values: Ints) -> Ints:
    """In their order. This sorts, which for days is several times as fast as `np.unique`."""
    values = np.sort(values)
    return values[run_starts(values)]


def distinct_with_places(values: Ints) -> tuple[Ints, Ints]:
    """Also gives the place of each value among them."""
    if (values[1:] > values[:-1]).all():
        return values, np.arange(len(values))
    return np.unique(values, return_inverse=True)


def run_starts(values: Ints) -> Mask:
    """Whether each value differs from the one before it."""
    found = np.empty(len(values), dtype=np.bool_)
    found[:1] = True
    np.not_equal(values[1:], values[:-1], out=found[1:])
    return found


def alike(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """The first row of each set that agrees in all the columns, and the set that each row is in."""
    order = np.lexsort(columns)
    starts = np.zeros(len(order), dtype=np.bool_)
    starts[:1] = True
    for column in (each[order] for each in columns):
        starts[1:] |= column[1:] != column[:-1]
    which = np.empty(len(order), dtype=np.int64)
    which[order] = np.cumsum(starts) - 1
    return order[starts], which


def sums(owners: Ints, values: Floats, count: int) -> Floats:
    """By owner."""
    return np.bincount(owners, values, count).astype(np.float64, copy=False)


def turns(owners: Ints) -> Ints:
    """For each row, how many earlier rows have its owner.

    Rows with the same turn have different owners. A rule that must take each owner's rows one after
    another can so be applied to a whole turn at once.
    """
    order = owners.argsort(kind="stable")
    in_order, found = owners[order], np.empty(len(owners), dtype=np.int64)
    found[order] = np.arange(len(owners)) - in_order.searchsorted(in_order)
    return found
