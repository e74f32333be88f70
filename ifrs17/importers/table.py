"""A file's rows as the fields of one kind of import."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal, localcontext
from heapq import merge
from itertools import repeat, takewhile
from pathlib import Path
from typing import Any

from ifrs17.importers import summing_rows, unlabelled
from ifrs17.importers.captions import SCALED, currency_symbol
from ifrs17.importers.columns import Columns, Entry
from ifrs17.importers.fields import FIELDS, Field
from ifrs17.importers.headings import Headings, parted, symbol_of
from ifrs17.importers.options import Options
from ifrs17.importers.overlooked import overlooked, parts_left_out, unread_currencies
from ifrs17.importers.parts import KeyColumn, Parts
from ifrs17.importers.result import Column
from ifrs17.importers.sheet import Row, Search, Sheet, signs
from ifrs17.importers.sheet.row import NULLS
from ifrs17.importers.values import PARSERS
from ledger.money import EXACT

__all__ = ["GAPS", "Entry", "Source", "Table"]

GAPS = (*NULLS, "na", "n/a", "nan", "nat", "none")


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


class Table(Columns):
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
        self._kind, fields = kind, fields or FIELDS[kind]
        self.given = options = source.options
        """The options as the user gave them, since a reader may add to `options`."""
        self.together: tuple[str, ...] | None = None
        """The fields that rows share when none of them can be loaded without the others."""
        self.itemised = False
        """Each row is one payment of a claim, and not a total to date."""
        self._totals: dict[str, Decimal] = {}
        headings = Headings(list(fields), options, wide)
        search = replace(
            search or Search(), tab=options.sheet, usual_tab=kind, numbered=bool(across)
        )
        search = replace(search, encoding=options.encoding, where=options.where)
        names = ", ".join(each.name for each in fields)
        advice = f"Name the columns with --column FIELD=HEADING, of {names}"
        self.parts = parts = source.parts if keys and source.parts is not None else Parts()
        search = replace(search, scratch=parts.scratch if parts is source.parts else None)
        sheet = Sheet(source.path, headings.naming, (), search, advice=advice, layout=parts.layout)
        super().__init__(sheet, headings, fields, options, source.notes)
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
        sheet.rows = [row for row in sheet.rows if row.line not in self.rejected]
        sheet.problems = [p for p in sheet.problems if p.row not in source.rejected]
        for name, value in self.options.constants.items():
            self.fix(name, value)
        source.table = self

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
        places = [at for at in places if signs.are_in(sheet.cells(at))]
        rows = zip(*values.values(), strict=True) if values else repeat((), len(sheet.rows))
        every = map(Entry, sheet.rows, map(dict, map(zip, repeat(tuple(values)), rows)))
        if not (faulty or wide or headed or places or titled):
            return list(every)
        for n, entry in enumerate(every):
            if (row := entry.row).line in faulty:
                continue
            entry.wide = {heading: own[n] for heading, own in wide if own[n] is not None}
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
