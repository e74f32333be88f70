"""A table's cells as typed values, with every fault placed by file, line and column."""

import datetime as dt
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import accumulate, takewhile
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import TypeVar

from ifrs17.importers.sheet import days, numbers, signs, totals
from ifrs17.importers.sheet.days import DayOrder
from ifrs17.importers.sheet.formulas import RECALCULATE, UNCALCULATED
from ifrs17.importers.sheet.layout import WIDE, Layout, Naming, Search, find_layout
from ifrs17.importers.sheet.numbers import DecimalMark, Readings
from ifrs17.importers.sheet.row import Row, cell_name
from ifrs17.importers.sheet.spill import Spill
from ledger.problems import Problem, Refused

DASHES = ("-", "\u2013", "\u2014")
MOST_LABELS = 10_000

Style = TypeVar("Style")
Value = TypeVar("Value")


class Sheet:
    """Each reader gives a value for each of `rows`, None at a fault. `check` refuses them all."""

    def __init__(
        self,
        path: Path,
        naming: Naming,
        required: Sequence[str],
        search: Search | None = None,
        *,
        advice: str = "",
        layout: Layout | None = None,
    ) -> None:
        """`advice` is how the user can name a column that is missing or is given twice.

        `layout` is the file's, if it has been read before.
        """
        wanted = advice or f"The header must name {', '.join(required)}"
        self.layout = layout = layout or find_layout(path, naming, search or Search(), wanted)
        self.source, self.notes = layout.source, layout.notes
        self.preamble, self.header, self.rows = layout.preamble, layout.header, layout.rows
        self.problems: list[Problem] = []
        self.columns: dict[str, int] = {}
        self.labels: list[str] = []  # columns such as ids, which say nothing of the decimal mark
        self.mark: DecimalMark | None = None
        self.order: DayOrder | None = None
        for index, heading in enumerate(self.header.cells):
            name = naming(heading) if heading else None
            if name is not None and self.columns.setdefault(name, index) != index:
                choose = f", or choose with --column {name.split(':')[0]}=HEADING"
                choose = choose if advice and not name.startswith(WIDE) else ""
                message = f"is given again as {heading!r}"
                self.fault(self.header, name, message, f"Keep one column{choose}")
        for name in required:
            if name not in self.columns:
                self.fault(self.header, name, "is missing", wanted)
        self.check()
        self.problems += layout.problems
        if not (self.rows or layout.spill or self.problems):
            self.fault(self.header, None, "has no rows under its header", "Add the data")
            self.check()

    def heading(self, column: str) -> str:
        """The column as the file spells it."""
        return (column in self.columns and self.header.cells[self.columns[column]]) or column

    def every_row(self) -> list[Row] | Spill:
        """The whole table's, of which `rows` may be a part."""
        return self.layout.spill or self.rows

    def cells(self, index: int) -> list[str]:
        """A column's cells in `rows`."""
        return list(map(itemgetter(index), map(attrgetter("cells"), self.rows)))

    def lines(self) -> Iterable[int]:
        """Of the whole table's rows."""
        spill = self.layout.spill
        return spill.lines() if spill else [row.line for row in self.rows]

    def column(self, index: int) -> Iterable[Sequence[str]]:
        """The whole table's cells, a block at a time."""
        spill = self.layout.spill
        return spill.column(index) if spill else [self.cells(index)]

    def distinct(self, index: int) -> set[str]:
        """A column's labels. A long table gives up once they are too many to be labels."""
        if not self.layout.spill:
            return set(self.cells(index))
        if index not in self.layout.labels:
            labels = self.layout.labels[index] = set()
            for cells in takewhile(lambda _: len(labels) < MOST_LABELS, self.column(index)):
                labels.update(cells)
        return self.layout.labels[index]

    def fault(self, row: Row, column: str | None, message: str, remedy: str = "") -> None:
        field = None if column is None else self.heading(column)
        self.problems.append(Problem(message, remedy, field, self.source, row.line))

    def check(self) -> None:
        if self.problems:
            raise Refused(
                sorted(dict.fromkeys(self.problems), key=lambda problem: problem.row or 0)
            )

    def parsed(
        self, column: str, parse: Callable[[str], Value], gaps: Iterable[str] = ()
    ) -> list[Value | None]:
        """`parse` raises ValueError("Message. Remedy"). A cell among `gaps` is None, no fault."""
        index, absent = self.columns[column], {gap.casefold() for gap in gaps}
        # A number cell and a text cell may be spelt alike, and mean different things.
        seen: dict[type, dict[str, Value | None]] = defaultdict(dict)
        values = []
        texts = self.cells(index)
        if set(map(type, texts)) == {str}:
            # Only a fault needs the rows gone through.
            with suppress(ValueError):
                labels = set(texts)
                gone = {text for text in labels if text.casefold() in absent} if absent else set()
                if (labels := labels - gone).isdisjoint(("", UNCALCULATED)):
                    return list(map(dict(zip(labels, map(parse, labels), strict=True)).get, texts))
        for row, text in zip(self.rows, texts, strict=True):
            known = seen[type(text)]
            if text in known:
                values.append(known[text])
                continue
            try:
                if text.casefold() in absent:
                    known[text] = None
                elif text == UNCALCULATED:
                    cell = cell_name(index, row.line)
                    raise ValueError(f"{cell} is a formula with no result. {RECALCULATE}")
                elif text:
                    known[text] = parse(text)
                else:
                    raise ValueError("is empty. Give a value, or delete the row if it is not data")
            except ValueError as error:
                message, _, remedy = str(error).rpartition(". ")
                self.fault(row, column, message or remedy, remedy if message else "")
            values.append(known.get(text))
        return values

    def whole_numbers(self, column: str, low: int, high: int) -> list[int | None]:
        def parse(text: str) -> int:
            for number in numbers.readings(text).values():
                if low <= number <= high and number % 1 == 0:
                    return int(number)
            raise ValueError(f"{text!r:.60} is out of range. Give a whole number, {low} to {high}")

        return self.parsed(column, parse)

    def amounts(
        self,
        columns: Sequence[str],
        *,
        decimal: DecimalMark | None,
        symbols: tuple[str, ...] | None = (),
        gaps: Callable[[str], Iterable[str]] = lambda _: (),
    ) -> list[list[Decimal | None]]:
        """Columns of money. One decimal mark holds for the file: given, or shown by its cells.

        With `symbols` None, any currency sign may stand beside an amount, and a dash is nil.
        """
        if decimal is not None and decimal not in numbers.MARKS:
            raise Refused(Problem(f"{decimal!r} is not a decimal mark", "Use . or ,", "decimal"))

        texts = [self.cells(self.columns[column]) for column in columns]
        if (mark := numbers.plain_mark(texts)) and decimal in (None, mark):
            self.mark = mark
            texts = [[t.replace(",", ".") for t in own] for own in texts] if mark == "," else texts
            return [list(map(Decimal, own)) for own in texts]
        has_signs = any(map(signs.are_in, texts))

        def parse(text: str) -> Readings:
            if symbols is not None:
                return numbers.readings(text, symbols)
            if not has_signs and text != "-":
                return numbers.readings(text)
            sign = signs.symbols_in(text)
            nil = text.replace("".join(sign), "").strip() in DASHES
            return numbers.readings("0" if nil else text, sign)

        read = {c: self.parsed(c, parse, gaps(c)) for c in columns}
        cells = [found for column in read.values() for found in column if found]
        mark = decimal or numbers.mark_shown(cells, lambda: self._other_numbers(columns, symbols))
        self.mark = mark
        remedy = "Give the decimal mark with --decimal . or --decimal ,"
        return [self._settled(c, read[c], mark, "the decimal mark", remedy) for c in columns]

    def disagreements(
        self, column: str, amounts: list[Decimal | None], part: int = 0, parts: int = 1
    ) -> Iterator[str]:
        """A totals row is the file's own control, over all rows or those since the last one.

        `amounts` are those of one `part`, and nothing is said until the last has come.
        """
        if not self.layout.totals:
            return
        index, lines = self.columns[column], [row.line for row in self.rows]
        running = list(accumulate((amount or Decimal(0) for amount in amounts), initial=Decimal(0)))
        by_part = self.layout.sums.setdefault(index, {})
        by_part[part] = [running[bisect(lines, total.line)] for total in self.layout.totals]
        if part < parts - 1:
            return
        since = Decimal(0)
        for total, *above in zip(self.layout.totals, *by_part.values(), strict=True):
            text, whole = "".join(total.cells[index : index + 1]), sum(above, Decimal(0))
            sums, since = (whole, whole - since), whole
            stated = totals.values(text).values()
            if stated and all(abs(one - other) >= 1 for one in stated for other in sums):
                yield (
                    f"The totals row on line {total.line} gives {text} for "
                    f"{self.heading(column)}, but the rows read add up to {whole:,}."
                )

    def percents(self, column: str, gaps: Iterable[str] = ()) -> list[Decimal | None]:
        """A rate is never in thousands, so either mark is a decimal mark."""
        return self.parsed(
            column, lambda text: min(numbers.readings(text, ("%",)).values(), key=abs), gaps
        )

    def days(self, column: str, order: DayOrder | None = None) -> list[dt.date | None]:
        return self.dates([column], order=order)[0]

    def dates(
        self,
        columns: Sequence[str],
        *,
        order: DayOrder | None,
        gaps: Callable[[str], Iterable[str]] = lambda _: (),
    ) -> list[list[dt.date | None]]:
        """One order of day and month holds for the file: given, or the only one that fits it."""
        read = {column: self.parsed(column, days.readings, gaps(column)) for column in columns}
        if order is None:
            fits = Counter(tuple(found) for column in read.values() for found in column if found)
            possible = [each for each in days.ORDERS if all(each in orders for orders in fits)]
            if len(possible) == 1:
                order = possible[0]
            elif possible:
                read = {
                    name: [found and {each: found[each] for each in possible} for found in column]
                    for name, column in read.items()
                }
            else:
                self._refuse_mixed_orders(read, fits)
        self.order = order
        remedy = "Give the order with --date-order dmy, mdy or ymd"
        return [self._settled(c, read[c], order, "the date order", remedy) for c in columns]

    def order_of_all(self, columns: Iterable[str]) -> DayOrder | None:
        """The one order that fits the most of the whole table's dates, if there is one."""
        fits: Counter[DayOrder] = Counter()
        for text in set().union(*(self.distinct(self.columns[column]) for column in columns)):
            with suppress(ValueError):
                fits.update(days.readings(text).keys())
        best = [order for order, count in fits.items() if count == max(fits.values())]
        return best[0] if len(best) == 1 else None

    def _refuse_mixed_orders(
        self,
        read: dict[str, list[dict[DayOrder, dt.date] | None]],
        fits: Counter[tuple[DayOrder, ...]],
    ) -> None:
        usual = max(days.ORDERS, key=lambda each: sum(n for f, n in fits.items() if each in f))
        for name, column in read.items():
            for row, found in zip(self.rows, column, strict=True):
                if found and usual not in found:
                    message = f"{row.cells[self.columns[name]]!r} does not fit the order {usual}"
                    self.fault(row, name, message, "Write every date in the same way")

    def _other_numbers(
        self, used: Sequence[str], symbols: tuple[str, ...] | None
    ) -> list[Readings]:
        """The cells of the other columns that hold nothing but numbers."""
        skipped = {self.columns[column] for column in (*used, *self.labels)}
        found = []
        for index, texts in enumerate(zip(*(row.cells for row in self.rows), strict=True)):
            if index not in skipped:
                with suppress(ValueError):
                    found += [numbers.readings(text, symbols or ()) for text in texts if text]
        return found

    def _settled(
        self,
        column: str,
        read: Sequence[Mapping[Style, Value] | None],
        style: Style | None,
        what: str,
        remedy: str,
    ) -> list[Value | None]:
        if style is not None:
            with suppress(KeyError):
                return [None if found is None else found[style] for found in read]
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
                either = " or ".join(map(str, dict.fromkeys(found.values())))
                self.fault(row, column, f"{text!r} could be {either}", remedy)
            values.append(value)
        return values
