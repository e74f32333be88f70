"""Rows that add up other rows, and so must not be booked."""

import re
from contextlib import suppress
from decimal import Decimal

from ifrs17.importers.sheet import numbers, signs
from ifrs17.importers.sheet.row import Row

_LABEL = re.compile(
    r"(?:(?:grand|sub)[ -]?)?(?:totals?|totaal|totale|sum|summe|gesamt|gesamtsumme)"
    r"(?: g[ée]n[ée]ral)? ?:?",
    re.IGNORECASE,
)


def is_labelled(row: Row) -> bool:
    """The word, and then only numbers: a policyholder called Total also has a date or a name."""
    filled = filter(None, row.cells)
    label = next(filled)
    # With more words, as in "Total loss", it must also leave a cell blank.
    worded = "" in row.cells and label.lower().startswith(("total ", "grand total "))
    return bool(worded or _LABEL.fullmatch(label)) and all(map(values, filled))


def ends_with_sums(rows: list[Row]) -> bool:
    """A last row with no label: it leaves out what every other row gives, and holds their sums."""
    if len(rows) < 3:
        return False
    *others, last = rows
    filled = [index for index, cell in enumerate(last.cells) if cell]
    blank = (index for index, cell in enumerate(last.cells) if not cell)
    if not all(values(last.cells[index]) for index in filled):
        return False
    if not any(all(row.cells[index] for row in others) for index in blank):
        return False
    return any(
        all(
            values(last.cells[index]).get(mark)
            == sum(values(row.cells[index]).get(mark, Decimal(0)) for row in others)
            for index in filled
        )
        for mark in numbers.MARKS
    )


def values(cell: str) -> numbers.Readings:
    with suppress(ValueError):
        return numbers.readings(cell, (*signs.symbols_in(cell), "%"))
    return {}
