"""Totals rows that fill in a date or a type, and so look like any other row."""

import re
from collections.abc import Sequence
from decimal import Decimal

from ifrs17.importers.sheet import Row, Sheet, numbers, totals

_LABEL = re.compile(r"(?:.* )?(?:sub-?)?totals?(?:[ :].*)?|all(?: .*)?|overall", re.IGNORECASE)
# Subtotals at two levels and a grand total repeat every amount three times.
_LEVELS = (1, 2, 3)
NIL = Decimal(0)


def take_out(sheet: Sheet, money: Sequence[int], ids: Sequence[int]) -> list[Row]:
    """Rows are totals if they say so and add up. One that only says so is a fault.

    `ids` are the columns of ids, from the finest to the portfolio.
    """
    taken: list[Row] = []
    width = max(index for index, cell in enumerate(sheet.header.cells, 1) if cell)
    for index in range(width) if money else ():
        cells = {row.cells[index] for row in sheet.rows} if index not in money else set()
        labels = {cell for cell in cells if _LABEL.fullmatch(cell) or totals.is_label(cell)}
        # A policyholder called Total, or a policy of All risks, has an id of its own.
        finer = ids[: ids.index(index)] if index in ids else ids
        said = [
            row
            for row in (sheet.rows if labels else ())
            if row.cells[index] in labels and not any(row.cells[i] for i in finer)
        ]
        lines = {row.line for row in said}
        others = [row for row in sheet.rows if row.line not in lines] if said else []
        if others and _add_up(said, others, money):
            sheet.rows, taken = others, taken + said
        elif others:
            for row in (row for row in said if totals.is_label(row.cells[index])):
                message = f"says {row.cells[index]!r}, but is not the sum of the other rows"
                sheet.fault(row, None, message, "Delete it if it is a total, or else rename it")
    return taken


def _add_up(said: list[Row], others: list[Row], money: Sequence[int]) -> bool:
    for mark in numbers.MARKS:
        sums = [(_sum(said, index, mark), _sum(others, index, mark)) for index in money]
        stated = [(total, parts) for total, parts in sums if total]
        if stated and any(all(abs(t - n * parts) < 1 for t, parts in stated) for n in _LEVELS):
            return True
    return False


def _sum(rows: list[Row], index: int, mark: numbers.DecimalMark) -> Decimal:
    return sum((totals.values(row.cells[index]).get(mark, NIL) for row in rows), NIL)
