"""Totals rows that fill in a date or a type, and so look like any other row."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from ifrs17.importers.sheet import Row, Sheet, numbers, totals
from ifrs17.importers.sheet.spill import Spill

_LABEL = re.compile(r"(?:.* )?(?:sub-?)?totals?(?:[ :].*)?|all(?: .*)?|overall", re.IGNORECASE)
_STEMS = ("tota", "all", "sum", "gesamt")
# Subtotals at two levels and a grand total repeat every amount three times.
_LEVELS = (1, 2, 3)
NIL = Decimal(0)


def take_out(sheet: Sheet, money: Sequence[int], ids: Sequence[int]) -> list[Row]:
    """Rows are totals if they say so and add up. One that only says so is a fault.

    `ids` are the columns of ids, from the finest to the portfolio.
    """
    taken: list[Row] = []
    width = max(index for index, cell in enumerate(sheet.header.cells, 1) if cell)
    for index in (index for index in range(width) if money and index not in money):
        cells = (
            c for own in sheet.column(index) if totals.holds_any(own, _STEMS) for c in set(own)
        )
        if not (labels := {c for c in cells if _LABEL.fullmatch(c) or totals.is_label(c)}):
            continue
        # A policyholder called Total, or a policy of All risks, has an id of its own.
        finer = ids[: ids.index(index)] if index in ids else ids
        said = [
            row
            for row in sheet.every_row()
            if row.cells[index] in labels and not any(row.cells[i] for i in finer)
        ]
        if not 0 < len(said) < len(sheet.every_row()):
            continue
        others = _without(sheet.every_row(), {row.line for row in said})
        if not _add_up(said, others, money):
            for row in (row for row in said if totals.is_label(row.cells[index])):
                message = f"says {row.cells[index]!r}, but is not the sum of the other rows"
                sheet.fault(row, None, message, "Delete it if it is a total, or else rename it")
            continue
        taken += said
        if isinstance(others, Spill):
            sheet.layout.spill = others
        else:
            sheet.rows = others
    return taken


def _without(rows: list[Row] | Spill, lines: set[int]) -> list[Row] | Spill:
    def kept(block: list[Row]) -> list[Row]:
        return [row for row in block if row.line not in lines]

    return rows.of(map(kept, rows.blocks())) if isinstance(rows, Spill) else kept(rows)


def _add_up(said: list[Row], others: Iterable[Row], money: Sequence[int]) -> bool:
    for mark in numbers.MARKS:
        sums = [(_sum(said, index, mark), _sum(others, index, mark)) for index in money]
        stated = [(total, parts) for total, parts in sums if total]
        if stated and any(all(abs(t - n * parts) < 1 for t, parts in stated) for n in _LEVELS):
            return True
    return False


def _sum(rows: Iterable[Row], index: int, mark: numbers.DecimalMark) -> Decimal:
    return sum((totals.values(row.cells[index]).get(mark, NIL) for row in rows), NIL)
