"""A file's rows as the fields of one kind of import."""

import re
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal, localcontext
from heapq import merge
from itertools import repeat, takewhile
from pathlib import Path
from typing import Any

from ifrs17.importers import summing_rows, unlabelled
from ifrs17.importers.captions import SCALED, currency_symbol
from ifrs17.importers.fields import FIELDS, Field
from ifrs17.importers.headings import Headings, parted, symbol_of
from ifrs17.importers.options import Options
from ifrs17.importers.overlooked import overlooked, parts_left_out, unread_currencies
from ifrs17.importers.parts import KeyColumn, Parts, listed
from ifrs17.importers.result import Column
from ifrs17.importers.sheet import Row, Search, Sheet, signs
from ifrs17.importers.sheet.header import WIDE, unnamed
from ifrs17.importers.sheet.row import NULLS, SPREADSHEET_ERROR, Number
from ifrs17.importers.values import PARSERS
from ledger.money import EXACT
from ledger.problems import Problem

GAPS = (*NULLS, "na", "n/a", "nan", "nat", "none")


@dataclass(slots=True)
class Entry:
    """A sound row. `wide` has the amounts under headings that are data; `symbol`, their sign."""

    row: Row
    values: dict[str, Any]
    wide: dict[str, Decimal] = field(default_factory=dict)
    symbol: str | None = None

    def __getitem__(self, name: str) -> Any:
        return self.values.get(name)


@dataclass
class Source:
    """A file being imported. It keeps what was read of it, for when the import is refused."""

    path: Path
    options: Options
    rejected: frozenset[int] = frozenset()
    table: "Table | None" = None
    notes: list[str] = field(default_factory=list)
    parts: Parts | None = None
    corrects: bool = False
    tables: "list[Table]" = field(default_factory=list)
    """Each sheet, where several are read together."""
    origins: list[str] = field(default_factory=list)
    """Then, the sheet that each list of events comes from."""


class Table:
    def __init__(
        self,
        source: Source,
        kind: str,
        *,
        wide: Callable[[str], bool] | None = None,
        search: Search | None = None,
        fields: Sequence[Field] | None = None,
        across: str | None = None,
        keys: Sequence[Sequence[str]] = (),
    ) -> None:
        """`across` is the field whose place a run of numbered columns may take.

        With `keys`, this is only one part of a long file. Rows that share a key are in one part,
        and each key is the first of its fields that the row fills.
        """
        self.options, self.notes, self._kind = source.options, source.notes, kind
        self.given = source.options
        """The options as the user gave them, since a reader may add to `options`."""
        self.fields = {each.name: each for each in fields or FIELDS[kind]}
        self.together: tuple[str, ...] | None = None
        """The fields that rows share when none of them can be loaded without the others."""
        self.itemised = False
        """Each row is one payment of a claim, and not a total to date."""
        self._totals: dict[str, Decimal] = {}
        self.translated: dict[tuple[int, int], str] = {}
        """What the file had, by line and column, where a map put another value."""
        self._maps: dict[int, Mapping[str, str]] = {}
        self._needs: dict[str, Problem] = {}
        self._counted: dict[str, tuple[int, list[int]]] = {}
        headings = Headings(list(self.fields.values()), self.options, wide)
        search = replace(
            search or Search(), tab=self.options.sheet, usual_tab=kind, numbered=bool(across)
        )
        search = replace(search, encoding=self.options.encoding, where=self.options.where)
        advice = f"Name the columns with --column FIELD=HEADING, of {', '.join(self.fields)}"
        self.parts = parts = source.parts if keys and source.parts is not None else Parts()
        search = replace(search, scratch=parts.scratch if parts is source.parts else None)
        sheet = Sheet(source.path, headings.naming, (), search, advice=advice, layout=parts.layout)
        self.sheet = sheet
        self.columns = headings.settle(sheet)
        self.wide = self.columns.pop(WIDE, [])
        self.width = max(index for index, cell in enumerate(sheet.header.cells, 1) if cell)
        self.prefix = ""
        """What stands before the number in each of the `wide` headings, such as Values."""
        if across and not self.wide and not self.has(across):
            self.prefix, self.wide = unlabelled.take_numbered(sheet, across)
        if sheet.layout.spill:
            self._take_part(keys)
        self._translate(self.options.values)
        if not sheet.layout.spill:
            self._drop_totals()
        self.notes.extend(sheet.notes)
        self.all_rows, self.rejected = sorted([*sheet.rows, *sheet.layout.misfits]), source.rejected
        sheet.rows = [row for row in sheet.rows if row.line not in source.rejected]
        sheet.problems = [p for p in sheet.problems if p.row not in source.rejected]
        for name, value in self.options.constants.items():
            self.fix(name, value)
        source.table = self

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

    def every_row(self) -> Iterator[Row]:
        """As `all_rows`, which include the misfits and the rejected, but of the whole file."""
        spill = self.sheet.layout.spill
        return merge(spill, self.sheet.layout.misfits) if spill else iter(self.all_rows)

    def rows_read(self) -> Iterator[Row]:
        """As `sheet.rows`, which are translated and not rejected, but of the whole file."""
        if not (spill := self.sheet.layout.spill):
            yield from self.sheet.rows
            return
        for row in (row for row in spill if row.line not in self.rejected):
            for index, values in self._maps.items():
                row.cells[index] = values.get(row.cells[index].casefold(), row.cells[index])
            yield row

    def spoilt(self, faulty: Collection[int | None], *, in_all: bool = False) -> dict[int, int]:
        """The sound rows that belong with a faulty one, each with that one's line."""
        if self.together is None or not faulty:
            return {}
        places = {name: self.sheet.columns[found[0]] for name, found in self.columns.items()}
        own = [name for name in self.together if places.get(name, self.width) < self.width]

        def keyed() -> Iterator[tuple[int, tuple[str, ...]]]:
            for row in self.every_row() if in_all else self.all_rows:
                if row.line not in self.rejected:
                    yield row.line, tuple(self.cell(row, name) for name in own)

        causes = dict(reversed([(key, line) for line, key in keyed() if line in faulty]))
        return {n: causes[key] for n, key in keyed() if key in causes and n not in faulty}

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

    def entries(self, required: Iterable[str] = (), wide_type: str = "money") -> list[Entry]:
        """The rows without a fault. A `required` field, if it has a column, is never blank."""
        sheet = self.sheet
        for each in self.fields.values():
            if each.required:
                self.require(each.name)
        self.check_header()
        for doubt in overlooked(self._kind, sheet, self.columns, self.options.columns):
            self.need(*doubt)
        if "currency" in self.fields and self._kind != "fx" and not self.named("currency"):
            for doubt in unread_currencies(sheet, self.unread(), self.options.currency):
                self.need(*doubt)
        self.notes.extend(parts_left_out(self._kind, sheet, self.unread()))
        filled = {*required, *(each.name for each in self.fields.values() if each.required)}
        names = {column: name for name, columns in self.columns.items() for column in columns}
        types: dict[str, str] = {c: self.fields[name].type for c, name in names.items()}
        types |= dict.fromkeys(self.wide, wide_type)
        sheet.labels = [column for column, kind in types.items() if kind in ("id", "date")]

        def gaps(column: str) -> tuple[str, ...]:
            if names.get(column) in filled:
                return ()
            if self._kind == "triangle" and types[column] == "money":
                return GAPS  # as R fills the future; a hole in the past is refused later
            return NULLS if types[column] in ("id", "text", "money") else GAPS

        read = self._figures(types, names, gaps)
        dated = [column for column, kind in types.items() if kind == "date"]
        days = sheet.dates(dated, order=self.options.date_order or self.parts.order, gaps=gaps)
        self.parts.order = sheet.order
        read |= dict(zip(dated, days, strict=True))
        for column in (column for column in types if column not in read):
            read[column] = sheet.parsed(column, PARSERS[types[column]], gaps(column))
        return self._gathered(read, [column for column in types if types[column] == "money"])

    def described(self) -> list[Column]:
        sheet, described = self.sheet, []
        names = {sheet.columns[c]: (c, n) for n, columns in self.columns.items() for c in columns}
        names |= {sheet.columns[column]: (column, "value") for column in self.wide}
        for index, heading in enumerate(sheet.header.cells):
            example = next((r.cells[index] for r in sheet.rows if any(r.cells[index:][:1])), "")
            if index in names:
                column, name = names[index]
                kind = self.fields[name].type if column not in self.wide else "number"
                how = {"money": "amount"}.get(kind, str(kind))
                if kind in ("money", "number") and sheet.mark:
                    how += f", decimal {'point' if sheet.mark == '.' else 'comma'}"
                if kind == "money" and self.scale(name) != 1:
                    how += f", times {self.scale(name):,f}"
                how += f", {sheet.order}" if kind == "date" and sheet.order else ""
                shown = heading if index < self.width else None
                described.append(Column(shown, name, how, str(example), self._totals.get(column)))
            elif heading and index < self.width:
                described.append(Column(heading, None, "not read", str(example)))
        return described

    def scale(self, name: str) -> Decimal:
        return self.options.units.get(name) or self.options.scale or Decimal(1)

    def _take_part(self, keys: Sequence[Sequence[str]]) -> None:
        sheet, parts = self.sheet, self.parts
        if parts.layout is None:
            faults = len(sheet.problems)
            self._drop_totals()
            sheet.layout.problems += sheet.problems[faults:]
            dated = (
                c for n, own in self.columns.items() if self.fields[n].type == "date" for c in own
            )
            parts.order = self.options.date_order or sheet.order_of_all(dated)
            parts.split(sheet.layout, list(filter(None, map(self._key_columns, keys))))
        sheet.rows = parts.rows()

    def _key_columns(self, key: Sequence[str]) -> list[KeyColumn]:
        """A constant fills its field in every row, so no field after it ever gives the key."""
        names = takewhile(lambda name: name not in self.options.constants, key)
        return [
            KeyColumn(
                self.sheet.columns[self.columns[name][0]],
                self.fields[name].type == "date",
                self.options.values.get(name, {}),
            )
            for name in names
            if self.has(name)
        ]

    def _drop_totals(self) -> None:
        def places(kind: str) -> list[int]:
            names = [n for n, each in self.fields.items() if each.type == kind and self.has(n)]
            names.sort(key=lambda name: name == "portfolio")
            return [self.sheet.columns[column] for name in names for column in self.columns[name]]

        if any(each.type == "money" for each in self.fields.values()):
            money = places("money") + [self.sheet.columns[column] for column in self.wide]
            if taken := summing_rows.take_out(self.sheet, money, places("id")):
                self.sheet.notes.append(
                    f"Rows left out as totals of the others: {len(taken):,} "
                    f"(first: line {min(taken).line})."
                )

    def _translate(self, names: Iterable[str]) -> None:
        for name in names:
            table = self.options.values.get(name, {})
            for column in self.columns.get(name, ()) if table else ():
                self._maps[index := self.sheet.columns[column]] = table
                for row in self.sheet.rows:
                    if (given := row.cells[index].casefold()) in table:
                        self.translated[row.line, index] = row.cells[index]
                        row.cells[index] = table[given]

    def _figures(
        self, types: dict[str, str], names: dict[str, str], gaps: Callable[[str], Iterable[str]]
    ) -> dict[str, list[Any]]:
        sheet, read = self.sheet, {}
        columns = [column for column, kind in types.items() if kind in ("money", "number")]
        parts = self.parts
        mark = self.options.decimal or parts.mark
        values = sheet.amounts(columns, decimal=mark, symbols=None, gaps=gaps)
        parts.mark = sheet.mark
        titles = sheet.layout.captions
        stated = "amount" if "amount" in self.fields else "value"
        for column, amounts in zip(columns, values, strict=True):
            name = names.get(column, stated)
            scale = self.options.units.get(name)
            if types[column] == "money":
                scale = scale or self.options.scale
                hint = next(filter(SCALED.search, [sheet.heading(column), *titles]), None)
                if hint and not scale:
                    remedy = "Give --scale 1000 for thousands, or --scale 1 for units"
                    self.need(f"says {hint!r:.80}, so its amounts may not be in units", remedy)
            with localcontext(EXACT):
                self.notes.extend(sheet.disagreements(column, amounts, parts.number, len(parts)))
                read[column] = [a and a * scale for a in amounts] if scale else amounts
                if types[column] == "money":
                    self._totals[column] = sum(filter(None, read[column]), Decimal(0))
        return read

    def _gathered(self, read: dict[str, list[Any]], money: list[str]) -> list[Entry]:
        sheet, entries = self.sheet, []
        faulty = {problem.row for problem in sheet.problems}
        faulty |= self.spoilt(faulty).keys()
        values = {name: _summed([read[c] for c in found]) for name, found in self.columns.items()}
        wide = [(sheet.heading(column), read[column]) for column in self.wide]
        headed = {symbol_of(parted(sheet.heading(column)).note) for column in money} - {None}
        titled = money and not self.named("currency") and currency_symbol(sheet.layout.captions)
        if titled:
            self.notes.append(f"A title puts the amounts in {titled}. If not: --column currency=")
        places = [sheet.columns[column] for column in money]
        places = [at for at in places if signs.are_in([row.cells[at] for row in sheet.rows])]
        rows = zip(*values.values(), strict=True) if values else repeat((), len(sheet.rows))
        for n, (row, cells) in enumerate(zip(sheet.rows, rows, strict=True)):
            if row.line in faulty:
                continue
            entry = Entry(row, dict(zip(values, cells, strict=False)), {}, titled or None)
            if wide:
                entry.wide = {heading: own[n] for heading, own in wide if own[n] is not None}
            if not (headed or places):
                entries.append(entry)
                continue
            symbols = {
                *headed,
                *(s for index in places for s in signs.symbols_in(row.cells[index])),
            }
            meant = [set(signs.currencies_of(symbol)) for symbol in symbols if symbol]
            if meant and not set.intersection(*meant):
                both = " and ".join(sorted(map(str, symbols)))
                self.fault(entry, None, f"has amounts in {both}", "Give a row one currency")
                continue
            entry.symbol = min(filter(None, symbols), key=_breadth, default=titled or None)
            entries.append(entry)
        return entries


def _breadth(symbol: str) -> int:
    return len(signs.currencies_of(symbol))


def _summed(columns: list[list[Any]]) -> list[Any]:
    if not columns[1:]:
        return columns[0]
    with localcontext(EXACT):
        return [sum(filter(None, cells), Decimal(0)) for cells in zip(*columns, strict=True)]
