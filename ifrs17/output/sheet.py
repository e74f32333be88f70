"""One currency's rows of a report. Every sum on a page is made here, so none mixes currencies."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

from projections.reporting.table import Column, Table

Amounts = dict[dt.date, Decimal]
ZERO = Decimal(0)


@dataclass(frozen=True)
class StatementSheet:
    currency: str
    columns: tuple[Column, ...]
    rows: Sequence[tuple[Any, ...]]

    @cached_property
    def at(self) -> dict[str, int]:
        return {column.name: index for index, column in enumerate(self.columns)}

    @cached_property
    def money(self) -> list[str]:
        return [column.name for column in self.columns if column.kind == "money"]

    @cached_property
    def periods(self) -> list[dt.date]:
        return sorted(self.values("period_end"))

    def values(self, name: str) -> list[Any]:
        """The distinct cells of a column, in the order that they come."""
        index = self.at[name]
        return list(dict.fromkeys(row[index] for row in self.rows))

    def split(self, name: str) -> dict[Any, "StatementSheet"]:
        parts = defaultdict(list)
        index = self.at[name]
        for row in self.rows:
            parts[row[index]].append(row)
        return {
            key: StatementSheet(self.currency, self.columns, rows) for key, rows in parts.items()
        }

    def amounts(self, *names: str) -> Amounts:
        """The sum of these columns in each period. One that the report lacks counts as nil."""
        sums: Amounts = {}
        period = self.at["period_end"]
        for index in (self.at[name] for name in names if name in self.at):
            for row in self.rows:
                sums[row[period]] = sums.get(row[period], ZERO) + (row[index] or ZERO)
        return sums

    def total(self, name: str) -> Decimal:
        return sum(self.amounts(name).values(), ZERO)


def sheets_of(table: Table) -> list[StatementSheet]:
    whole = StatementSheet("", table.columns, table.rows)
    parts = whole.split("currency")
    return [
        StatementSheet(code, table.columns, parts[code].rows) for code in sorted(parts, key=str)
    ]


def added(parts: Iterable[Amounts]) -> Amounts:
    sums: Amounts = {}
    for part in parts:
        for period, amount in part.items():
            sums[period] = sums.get(period, ZERO) + amount
    return sums
