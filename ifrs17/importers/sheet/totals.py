"""Rows that add up other rows, and so must not be booked."""

import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

from ifrs17.importers.sheet import numbers, signs
from ifrs17.importers.sheet.formulas import UNCALCULATED
from ifrs17.importers.sheet.row import Row
from ifrs17.importers.sheet.spill import Spill
from ledger.money import is_currency

_LABEL = re.compile(
    r"(?:(?:grand|sub)[ -]?)?(?:totals?|totaal|totale|sum|summe|gesamt|gesamtsumme)"
    r"(?: g[ée]n[ée]ral)? ?:?",
    re.IGNORECASE,
)
STEMS = ("tota", "sum", "gesamt")
_MAY_BE_LABEL = re.compile("|".join(STEMS), re.IGNORECASE)
_WORDED = re.compile(r"(?:grand |sub[ -]?)?totals? .*", re.IGNORECASE)
_COUNT = re.compile(r"\d+ (?:rows|records|items|policies|claims|payments)", re.IGNORECASE)
_SUMMING = re.compile(r"\b(?:all|overall|totals?|sum)\b", re.IGNORECASE)


def is_label(cell: str) -> bool:
    return bool(_LABEL.fullmatch(cell))


def holds_any(cells: Iterable[str], stems: Iterable[str]) -> bool:
    """One look at a whole column spares most tables a look at each cell."""
    text = "\n".join(cells).casefold()
    return any(stem in text for stem in stems)


def is_labelled(row: Row, above: Row | None = None) -> bool:
    """The word, and then only numbers: a policyholder called Total also has a date or a name."""
    if not _MAY_BE_LABEL.search(row.cells[0] or next(filter(None, row.cells))):
        return False
    label, *others = filter(None, row.cells)
    # With more words, as in "Total loss", it must also leave a cell blank.
    gap = "" in row.cells
    # Excel's own subtotal of the rows of Motor reads "Motor Total".
    grouped = above and label.endswith(" Total") and label.removesuffix(" Total") in above.cells
    if not (_LABEL.fullmatch(label) or (gap and (grouped or _WORDED.fullmatch(label)))):
        return False
    others = [cell for cell in others if cell != UNCALCULATED]
    return all(values(c) or _COUNT.fullmatch(c) or (gap and is_currency(c)) for c in others)


def sums_up(last: Row, others: list[Row] | Spill) -> bool:
    """It holds the others' sums, and says "all" or leaves out what they each give."""
    if len(others) < 2:
        return False
    said = [index for index, cell in enumerate(last.cells) if _SUMMING.search(cell)]
    filled = [index for index, cell in enumerate(last.cells) if cell and index not in said]
    blank = (index for index, cell in enumerate(last.cells) if not cell)
    if not filled or not all(values(last.cells[index]) for index in filled):
        return False
    alone = any(not any(_SUMMING.search(row.cells[i]) for row in others) for i in said)
    if not alone and not any(all(row.cells[index] for row in others) for index in blank):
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
