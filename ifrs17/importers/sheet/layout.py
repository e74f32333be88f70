"""Where a table lies in a file: its delimiter, its header and its rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from ledger.problems import Problem, Refused

DELIMITERS = ",;\t|"
DEEPEST_HEADER = 50

Naming = Callable[[str], str | None]
"""Gives the column that a heading stands for, or None if the importer has no use for it."""


class Row(NamedTuple):
    line: int
    cells: list[str]


class Layout(NamedTuple):
    preamble: list[Row]
    header: Row
    rows: list[Row]
    problems: list[Problem]


def heading_key(heading: str) -> str:
    """`Accident Year`, `accident_year` and `AccidentYear` are one heading."""
    return re.sub(r"[\W_]+", "", heading).casefold()


def find_layout(text: str, source: str, naming: Naming) -> Layout | None:
    """The header is the row, under any delimiter, that names the most known columns."""
    best, delimiter, header = 0, "", None
    for candidate in DELIMITERS:
        for row in islice(_split(text, candidate, source, strict=False), DEEPEST_HEADER):
            known = len({naming(cell) for cell in row.cells} - {None})
            if known > best:
                best, delimiter, header = known, candidate, row
    if header is None:
        return None
    layout = Layout([], header, [], [])
    rows = list(_split(text, delimiter, source, strict=True))
    width = max(index for index, cell in enumerate(header.cells, 1) if cell)
    # Some programs end every row with a delimiter. One row that does so alone has shifted.
    usual = Counter(len(row.cells) for row in rows if row.line > header.line).most_common(1)
    widest = max([len(header.cells), *(cells for cells, _ in usual)])
    for row in rows:
        if row.line < header.line:
            layout.preamble.append(row)
        elif row.cells == header.cells or _is_remark(row):
            continue
        elif problem := _misfit(row, widest, width, source):
            layout.problems.append(problem)
        else:
            layout.rows.append(Row(row.line, row.cells[:width]))
    return layout


def _is_remark(row: Row) -> bool:
    return row.cells[0].startswith("# ") and not any(row.cells[1:])


def _misfit(row: Row, widest: int, named: int, source: str) -> Problem | None:
    """A stray delimiter shifts every later cell, so the row cannot be trusted."""
    if len(row.cells) < named:
        remedy = "Complete the row, or delete it if it is a note or a total"
    elif any(row.cells[named:]) or len(row.cells) > widest:
        remedy = "Put double quotes round any value that holds the delimiter"
    else:
        return None
    message = f"has {len(row.cells)} cell(s), but the header has {named}"
    return Problem(message, remedy, source=source, row=row.line)


def _split(text: str, delimiter: str, source: str, *, strict: bool) -> Iterator[Row]:
    """The rows that hold anything, each with the line on which it starts."""
    lines = io.StringIO(text, newline=None)
    if strict:
        # Padding after a closing quote is harmless, unlike what else `strict` refuses.
        padded = re.compile(rf'(?<=[^"{re.escape(delimiter)}])" +(?={re.escape(delimiter)}|$)')
        stream: Iterator[str] = (padded.sub('"', line) if '" ' in line else line for line in lines)
    else:
        stream = lines
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            stripped = [cell.strip() for cell in cells]
            if any(stripped):
                yield Row(line, stripped)
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            remedy = 'Close each quoted value, and write a quote within one as ""'
            problem = Problem(f"is not valid CSV: {error}", remedy, source=source, row=line)
            raise Refused(problem) from None
