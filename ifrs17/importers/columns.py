"""Which columns of a sheet hold which fields, and the faults and notes that are found in them."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from ifrs17.importers import unlabelled
from ifrs17.importers.fields import Field
from ifrs17.importers.headings import Headings
from ifrs17.importers.options import Options
from ifrs17.importers.parts import listed
from ifrs17.importers.sheet import Row, Sheet
from ifrs17.importers.sheet.header import WIDE, unnamed
from ifrs17.importers.sheet.row import SPREADSHEET_ERROR, Number
from ledger.problems import Problem


@dataclass(slots=True)
class Entry:
    """A sound row. `wide` has the amounts under headings that are data; `symbol`, their sign."""

    row: Row
    values: dict[str, Any]
    wide: dict[str, Decimal] = field(default_factory=dict)
    symbol: str | None = None

    def __getitem__(self, name: str) -> Any:
        return self.values.get(name)


class Columns:
    """`columns` has each field's. `wide` are those whose headings are data, such as periods."""

    def __init__(
        self,
        sheet: Sheet,
        headings: Headings,
        fields: Sequence[Field],
        options: Options,
        notes: list[str],
    ) -> None:
        self.sheet, self.options, self.notes = sheet, options, notes
        self.fields = {each.name: each for each in fields}
        self.columns = headings.settle(sheet)
        self.wide = self.columns.pop(WIDE, [])
        self.width = max(index for index, cell in enumerate(sheet.header.cells, 1) if cell)
        self.translated: dict[tuple[int, int], str] = {}
        """What the file had, by line and column, where a map put another value."""
        self._maps: dict[int, Mapping[str, str]] = {}
        self._needs: dict[str, Problem] = {}
        self._counted: dict[str, tuple[int, list[int]]] = {}

    def has(self, *names: str) -> bool:
        return any(name in self.columns for name in names)

    def named(self, name: str) -> bool:
        """The field has a column, or the user has said that it has none."""
        return self.has(name) or name in self.options.columns

    def unread(self) -> list[tuple[int, str]]:
        """The places and headings of the columns that no field takes."""
        columns = (column for found in (self.wide, *self.columns.values()) for column in found)
        read = {self.sheet.columns[column] for column in columns}
        headings = self.sheet.header.cells[: self.width]
        return [(index, heading) for index, heading in enumerate(headings) if index not in read]

    def heading(self, name: str) -> str:
        return self.sheet.heading(self.columns[name][0]) if name in self.columns else name

    def cell(self, row: Row, name: str) -> str:
        index = self.sheet.columns[self.columns[name][0]] if name in self.columns else None
        return "" if index is None or index >= len(row.cells) else row.cells[index]

    def original(self, row: Row, name: str) -> str:
        index = self.sheet.columns[self.columns[name][0]] if name in self.columns else -1
        return self.translated.get((row.line, index)) or self.cell(row, name)

    def fix(self, name: str, value: object) -> None:
        """Give every row this value, in place of any column. None changes nothing."""
        if value is not None:
            text = str(value)
            exact = self.fields[name].type in ("money", "number") and re.fullmatch(r"[-\d.]+", text)
            self.columns[name], self.sheet.columns[name] = [name], len(self.sheet.header.cells)
            spare = [""] * (len(self.sheet.header.cells) + 1)
            self.sheet.header = Row(self.sheet.header.line, [*self.sheet.header.cells, name])
            for row in self.sheet.rows:
                row.cells.extend(spare[len(row.cells) + 1 :])
                row.cells.append(Number(text) if exact else text)

    def take(self, index: int, name: str) -> None:
        """Read as this field a column that its heading did not name."""
        self.columns[name], self.sheet.columns[name] = [name], index
        self._translate([name])

    def labels(self, name: str) -> set[str]:
        """A field's cells in the whole file, as a map has translated them."""
        own = {self.cell(row, name) for row in self.sheet.rows}
        index = self.sheet.columns[self.columns[name][0]] if self.has(name) else self.width
        if index >= self.width or not self.sheet.layout.spill:
            return own
        values = self._maps.get(index, {})
        return own | {values.get(cell.casefold(), cell) for cell in self.sheet.distinct(index)}

    def require(self, *names: str, otherwise: str = "") -> None:
        """One of these fields must be there."""
        if not self.has(*names) and not any(map(self.options.columns.get, names)):
            remedy = f"Name it with --column {names[0]}=HEADING{otherwise and ', or '}{otherwise}"
            if (index := unlabelled.first_unnamed(self.sheet, self.unread())) is not None:
                heading = self.sheet.header.cells[index] or unnamed(index)
                remedy += f". The column with no heading is {heading!r}"
            self.sheet.fault(
                self.sheet.header, None, f"has no column for {' or '.join(names)}", remedy
            )

    def need(self, message: str, remedy: str, once: str = "") -> None:
        """Something for which no one row is to blame. It is said once a remedy, or a `once`."""
        if (key := once or remedy) not in self._needs:
            self._needs[key] = Problem(message, remedy, source=self.sheet.source)
            self.sheet.problems.append(self._needs[key])

    def fault(self, entry: Entry, name: str | None, message: str, remedy: str) -> None:
        self.fault_at(entry.row.line, name, message, remedy)

    def fault_at(self, line: int, name: str | None, message: str, remedy: str) -> None:
        column = self.columns[name][0] if name in self.columns else name
        self.sheet.fault(Row(line, []), column, message, remedy)

    def count(self, what: str, row: Entry | int) -> None:
        """The row joins the note "Rows `what`", which lists them."""
        place, lines = self._counted.setdefault(what, (len(self.notes), []))
        if not lines:
            self.notes.append("")
        line = row if isinstance(row, int) else row.row.line
        if lines[(at := bisect_left(lines, line)) : at + 1] != [line]:
            lines.insert(at, line)
        self.notes[place] = f"Rows {what}: {listed(lines)}."

    def require_unbroken(self) -> None:
        """A column among the periods that is not read as one would count as nil."""
        sheet = self.sheet
        read = {
            sheet.columns[c] for columns in (self.wide, *self.columns.values()) for c in columns
        }
        places = [sheet.columns[column] for column in self.wide] or [0]
        broken = {i for i, heading in self.unread() if SPREADSHEET_ERROR.fullmatch(heading)}
        for index in sorted((set(range(places[0], places[-1])) | broken) - read):
            heading = sheet.header.cells[index]
            if "total" not in heading.lower() and any(row.cells[index] for row in sheet.rows):
                message = f"the heading {heading!r:.60} of column {index + 1} is not a period"
                sheet.fault(sheet.header, None, message, "Write it like the others")

    def check_header(self) -> None:
        if any(problem.row == self.sheet.header.line for problem in self.sheet.problems):
            self.sheet.check()

    def scale(self, name: str) -> Decimal:
        return self.options.units.get(name) or self.options.scale or Decimal(1)

    def _translate(self, names: Iterable[str]) -> None:
        for name in names:
            table = self.options.values.get(name, {})
            for column in self.columns.get(name, ()) if table else ():
                self._maps[index := self.sheet.columns[column]] = table
                for row in self.sheet.rows:
                    if (given := row.cells[index].casefold()) in table:
                        self.translated[row.line, index] = row.cells[index]
                        row.cells[index] = table[given]
