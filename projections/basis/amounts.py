"""A column of exact amounts of cash, which is summed without rounding."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce

import numpy as np
import orjson

from ledger.money import EXACT
from projections.basis.clock import Floats, Ints, Mask
from projections.basis.columns import Columns, Objects

_PLACES = 4
# A float gives back any number of this many digits exactly.
_DIGITS = 15
_LARGEST = 10.0 ** (_DIGITS - _PLACES)


def exact_sum(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(EXACT.add, amounts, Decimal(0))


def floats_of(texts: Sequence[str]) -> Floats:
    """Stored amounts are plain digits, which orjson reads to the same floats far sooner."""
    return np.fromiter(orjson.loads(f"[{','.join(texts)}]"), np.float64, len(texts))


@dataclass(frozen=True, eq=False)
class Amounts(Columns):
    """`value` is the nearest float. Where that loses digits, `is_long` and `long` has them all."""

    value: Floats
    is_long: Mask
    long: Objects

    def __len__(self) -> int:
        return len(self.value)

    @staticmethod
    def parse(texts: Sequence[str]) -> "Amounts":
        value, scale = floats_of(texts), 10.0**_PLACES
        is_long = np.fromiter(map(len, texts), np.int64, len(texts)) > _DIGITS
        is_long |= (np.abs(value) >= _LARGEST) | (np.rint(value * scale) / scale != value)
        long = np.empty(len(texts), dtype=object)
        for place in is_long.nonzero()[0].tolist():
            long[place] = Decimal(texts[place])
        return Amounts(value, is_long, long)

    @staticmethod
    def of(amounts: Iterable[Decimal]) -> "Amounts":
        return Amounts.parse([format(amount, "f") for amount in amounts])

    def negated(self, rows: Mask | bool = True) -> "Amounts":
        if not len(self):
            return self
        long = self.long
        if len(turned := (self.is_long & rows).nonzero()[0]):
            long = long.copy()
            long[turned] = [amount.copy_negate() for amount in long[turned]]
        return Amounts(np.where(rows, -self.value, self.value), self.is_long, long)

    def replaced(self, rows: Ints, others: "Amounts") -> "Amounts":
        new = Amounts(self.value.copy(), self.is_long.copy(), self.long.copy())
        new.value[rows], new.is_long[rows] = others.value, others.is_long
        new.long[rows] = others.long
        return new

    def total(self) -> Decimal:
        if not len(self):
            return Decimal(0)
        long = self.long[self.is_long].tolist()
        short = self.value[~self.is_long] if long else self.value
        # As Python's integers, so that no number of rows can overflow the sum.
        whole = sum(np.rint(short * 10.0**_PLACES).astype(np.int64).tolist())
        return exact_sum([Decimal(whole).scaleb(-_PLACES, EXACT), *long])

    def decimals(self) -> list[Decimal]:
        pairs = zip(self.value.tolist(), self.long.tolist(), strict=True)
        return [Decimal(repr(value)) if long is None else long for value, long in pairs]


@dataclass(frozen=True, eq=False)
class Payments(Columns):
    """The exact days and amounts of the cash behind a movement."""

    day: Ints
    amount: Amounts

    @staticmethod
    def of(payments: Sequence[tuple[int, Decimal]]) -> "Payments":
        days = np.array([day for day, _ in payments], dtype=np.int64)
        return Payments(days, Amounts.of(amount for _, amount in payments))

    def negated(self) -> "Payments":
        return Payments(self.day, self.amount.negated()) if len(self) else self


NO_PAYMENTS = Payments.of([])
