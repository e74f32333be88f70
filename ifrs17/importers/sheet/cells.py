"""A table's cells as typed values, with every fault placed by file, line and column."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from ifrs17.importers.sheet import days, numbers
from ifrs17.importers.sheet.layout import Naming, Row, find_layout
from ifrs17.importers.sheet.numbers import DecimalMark, Readings
from ifrs17.importers.sheet.text import read_text
from ledger.events.fields import parse_day
from ledger.problems import Problem, Refused

Style = TypeVar("Style")
Value = TypeVar("Value")


class Sheet:
    """Each reader gives a value for each of `rows`, None at a fault. `check` refuses them all."""

    def __init__(self, path: Path, naming: Naming, required: Sequence[str]) -> None:
        self.source = str(path)
        text = read_text(path)
        wanted = f"The header must name {', '.join(required)}"
        layout = find_layout(text, self.source, naming)
        if layout is None:
            message = "has no header row that fits" if text.strip() else "is empty"
            raise Refused(Problem(message, wanted, source=self.source))
        self.preamble, self.header, self.rows = layout.preamble, layout.header, layout.rows
        self.problems: list[Problem] = []
        self.columns: dict[str, int] = {}
        for index, heading in enumerate(self.header.cells):
            name = naming(heading)
            if name is not None and self.columns.setdefault(name, index) != index:
                self.fault(self.header, name, f"is given again as {heading!r}", "Keep one column")
        for name in required:
            if name not in self.columns:
                self.fault(self.header, name, "is missing", wanted)
        self.check()
        self.problems += layout.problems
        if not self.rows and not self.problems:
            self.fault(self.header, None, "has no rows under its header", "Add the data")
            self.check()

    def heading(self, column: str) -> str:
        """The column as the file spells it."""
        return self.header.cells[self.columns[column]] if column in self.columns else column

    def fault(self, row: Row, column: str | None, message: str, remedy: str = "") -> None:
        field = None if column is None else self.heading(column)
        self.problems.append(Problem(message, remedy, field, self.source, row.line))

    def check(self) -> None:
        if self.problems:
            raise Refused(sorted(self.problems, key=lambda problem: problem.row or 0))

    def parsed(
        self, column: str, parse: Callable[[str], Value], gaps: Iterable[str] = ()
    ) -> list[Value | None]:
        """`parse` raises ValueError("Message. Remedy"). A cell among `gaps` is None, no fault."""
        index, absent = self.columns[column], {gap.casefold() for gap in gaps}
        known: dict[str, Value | None] = {}
        for row in self.rows:
            text = row.cells[index]
            if text in known:
                continue
            try:
                if text.casefold() in absent:
                    known[text] = None
                elif text:
                    known[text] = parse(text)
                else:
                    raise ValueError("is empty. Give a value, or delete the row if it is not data")
            except ValueError as error:
                message, _, remedy = str(error).rpartition(". ")
                self.fault(row, column, message or remedy, remedy if message else "")
        return [known.get(row.cells[index]) for row in self.rows]

    def whole_numbers(self, column: str, low: int, high: int) -> list[int | None]:
        def parse(text: str) -> int:
            for number in numbers.readings(text).values():
                if low <= number <= high and number % 1 == 0:
                    return int(number)
            raise ValueError(f"{text!r:.60} is out of range. Give a whole number, {low} to {high}")

        return self.parsed(column, parse)

    def amounts(
        self, columns: Sequence[str], *, decimal: DecimalMark | None, symbols: tuple[str, ...] = ()
    ) -> list[list[Decimal | None]]:
        """Columns of money. One decimal mark holds for the file: given, or shown by its cells."""
        if decimal is not None and decimal not in numbers.MARKS:
            raise Refused(Problem(f"{decimal!r} is not a decimal mark", "Use . or ,", "decimal"))
        read = {c: self.parsed(c, lambda text: numbers.readings(text, symbols)) for c in columns}
        cells = [found for column in read.values() for found in column if found]
        mark = decimal or numbers.mark_shown(cells, lambda: self._other_numbers(columns, symbols))
        remedy = "Give the decimal mark with --decimal . or --decimal ,"
        return [self._settled(c, read[c], mark, "the decimal mark", remedy) for c in columns]

    def percents(self, column: str, gaps: Iterable[str] = ()) -> list[Decimal | None]:
        """A rate is never in thousands, so either mark is a decimal mark."""
        return self.parsed(
            column, lambda text: min(numbers.readings(text, ("%",)).values(), key=abs), gaps
        )

    def days(self, column: str) -> list[dt.date | None]:
        def parse(text: str) -> dict[days.DayOrder, dt.date]:
            return {order: parse_day(day) for order, day in days.readings(text).items()}

        read = self.parsed(column, parse)
        shown = Counter(order for found in read if found and len(found) == 1 for order in found)
        order = max(shown, key=shown.__getitem__, default=None)
        return self._settled(column, read, order, "the order", "Write it as YYYY-MM-DD")

    def _other_numbers(self, used: Sequence[str], symbols: tuple[str, ...]) -> list[Readings]:
        """The cells of the other columns that hold nothing but numbers."""
        skipped = {self.columns[column] for column in used}
        found = []
        for index, texts in enumerate(zip(*(row.cells for row in self.rows), strict=True)):
            if index not in skipped:
                with suppress(ValueError):
                    found += [numbers.readings(text, symbols) for text in texts if text]
        return found

    def _settled(
        self,
        column: str,
        read: Sequence[Mapping[Style, Value] | None],
        style: Style | None,
        what: str,
        remedy: str,
    ) -> list[Value | None]:
        values: list[Value | None] = []
        for row, found in zip(self.rows, read, strict=True):
            text, value = row.cells[self.columns[column]], None
            if found is None:
                pass
            elif style is not None and style in found:
                value = found[style]
            elif style is not None:
                message = f"{text!r} does not fit {what} of this file, {style!r}"
                self.fault(row, column, message, "Write every row in the same way")
            elif len(meanings := set(found.values())) == 1:
                value = meanings.pop()
            else:
                either = " or ".join(map(str, found.values()))
                self.fault(row, column, f"{text!r} could be {either}", remedy)
            values.append(value)
        return values
