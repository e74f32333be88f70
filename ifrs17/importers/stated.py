"""The rows of a claims file, kept with its load so that they can be worked out again.

The journal holds a total to date only as its difference from the one before. What is kept is the
cells of the columns that were read, and the options that bear on them, as JSON.
"""

import csv
import json
import tempfile
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from copy import copy
from dataclasses import dataclass, fields
from itertools import islice
from pathlib import Path
from typing import Any

from ifrs17.importers.map_file import options_of
from ifrs17.importers.options import Options
from ifrs17.importers.parts import Parts
from ifrs17.importers.sheet import days, heading_key
from ifrs17.importers.sheet.row import Number, Serial1904
from ifrs17.importers.table import Source, Table
from ledger.journal.identity import Overlap
from ledger.journal.spans import as_text
from ledger.records import Again

STATED_KINDS = ("claims",)
# These chose the cells, and have done their work.
_SPENT = ("sheet", "encoding", "where", "columns")
_DAYS = ("as_at", "date", "paid_on", "reported", "occurred")
# The keys are sorted, so the rows come last. No cell can hold this, since its quotes are escaped.
_ROWS = ',"rows":['
_ROWS_AT_ONCE = 5_000


@dataclass(frozen=True)
class Stated:
    """`read` gives each field's columns by their place. `lines` are the rows' lines in the file.

    The `rows` are made as they are asked for, so that only their text is ever held whole.
    """

    kind: str
    options: dict[str, Any]
    overlap: Overlap
    corrects: bool
    captions: list[str]
    headings: list[str]
    read: dict[str, list[int]]
    lines: Sequence[int]
    rows: Iterable[list[str]]

    def text(self) -> str:
        rest = as_text(vars(self) | {"lines": list(self.lines), "rows": []}).removesuffix("]}")
        rows, pieces = iter(self.rows), [rest]
        while some := list(islice(rows, _ROWS_AT_ONCE)):
            pieces.append("," * (len(pieces) > 1) + as_text(some)[1:-1])
        return "".join([*pieces, "]}"])

    @contextmanager
    def source(self) -> Iterator[Source]:
        """As a file that the importer reads in the way that it read the first."""
        parts = Parts()
        with tempfile.TemporaryDirectory() as folder, closing(parts.scratch):
            path = Path(folder, "stated.csv")
            with path.open("w", encoding="utf-8-sig", newline="") as file:
                titles = ([caption] for caption in self.captions)
                writer = csv.writer(file, quoting=csv.QUOTE_ALL)
                writer.writerows([*titles, self.headings])
                writer.writerows(self.rows)
            yield Source(path, options_of(self.kind, self.options), parts=parts)

    def is_read_alike(self, table: Table) -> bool:
        is_whole = len(table.sheet.every_row()) == len(self.lines)
        return is_whole and _places(table, range(table.width)) == self.read


def parse_stated(text: str) -> Stated:
    start, decode = text.rindex(_ROWS), json.JSONDecoder().raw_decode

    def rows() -> Iterator[list[str]]:
        at = start + len(_ROWS)
        while text[at] == "[":
            row, at = decode(text, at)
            at += 1
            yield row

    rest = json.loads(text[:start] + "}")
    return Stated(**rest | {"lines": array("q", rest["lines"])}, rows=Again(rows))


def stated_in(table: Table, kind: str, overlap: Overlap, corrects: bool) -> Stated:
    sheet = table.sheet
    given, header = table.given, sheet.header.cells[: table.width]
    named = {heading_key(heading) for own in given.columns.values() for heading in own}
    kept = sorted(
        {at for own in _places(table, range(table.width)).values() for at in own}
        | {at for at, heading in enumerate(header) if heading and heading_key(heading) in named}
    )
    dated = {
        sheet.columns[column]
        for name, columns in table.columns.items()
        for column in columns
        if table.fields[name].type == "date"
    }
    money = {
        sheet.columns[column]
        for name, columns in table.columns.items()
        for column in columns
        if table.fields[name].type in ("money", "number")
    }

    def text(cell: str, at: int) -> str:
        if at in dated and isinstance(cell, Serial1904):
            return str(days.readings(cell)["ymd"])
        return cell.replace(".", mark) if at in money and isinstance(cell, Number) else cell

    mark = sheet.mark or "."
    headings = _distinct([header[at] for at in kept])
    read = _places(table, kept)
    options = _given(given) | {"decimal": mark, "date_order": sheet.order}
    # A map's values are in the cells already, unless the reader looks them up itself.
    options["values"] = {
        name: {old: new for old, new in own.items() if old not in map(str.casefold, own.values())}
        for name, own in given.values.items()
    }
    options["columns"] = {
        name: [headings[at] for at in read[name]] if own and name in read else list(own)
        for name, own in given.columns.items()
    }
    rows = Again(
        lambda: (
            [text(row.cells[at], at) if row.cells[at:] else "" for at in kept]
            for row in table.rows_read()
        )
    )
    lines = array("q", (line for line in sheet.lines() if line not in table.rejected))
    captions = sheet.layout.captions
    return Stated(kind, options, overlap, corrects, captions, headings, read, lines, rows)


def valued_between(table: Table) -> tuple[str, str]:
    """The first and the last day of the rows' figures."""
    columns = next((table.columns[name] for name in _DAYS if table.has(name)), [])
    sheet = copy(table.sheet)
    sheet.problems, found = [], set[str]()  # a blank day is no fault here
    rows = table.rows_read()
    # A day that an option fixed is only in the rows of the part in hand.
    if any(sheet.columns[column] >= table.width for column in columns):
        rows = iter(sheet.rows)
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        sheet.rows, order = some, table.sheet.order
        found |= {str(day) for own in sheet.dates(columns, order=order) for day in set(own) if day}
    return min(found, default="0"), max(found, default="0")


def _places(table: Table, kept: range | list[int]) -> dict[str, list[int]]:
    """Each field's columns, counted among those `kept`. A field that an option fixed has none."""
    found = {
        name: [kept.index(at) for c in columns if (at := table.sheet.columns[c]) in kept]
        for name, columns in table.columns.items()
    }
    return {name: own for name, own in found.items() if own}


def _distinct(headings: list[str]) -> list[str]:
    return [
        heading
        if heading and heading not in headings[:at]
        else f"{heading} column {at + 1}".strip()
        for at, heading in enumerate(headings)
    ]


def _given(options: Options) -> dict[str, Any]:
    given = {each.name: getattr(options, each.name) for each in fields(options)}
    given = {k: v for k, v in given.items() if k not in _SPENT and v is not None and v is not False}
    return dict(json.loads(json.dumps(given, default=str)))
