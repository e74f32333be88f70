"""A statement or note as a page of an annual report, 100 columns wide."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal, localcontext
from itertools import zip_longest

from ifrs17.output.grid import SHORTEST_LABEL, WIDTH, Row, grid, wrapped
from ifrs17.output.pages import Block, blocks_of, caveats, when, whose, with_nil_year
from ifrs17.output.text import accounting
from ledger.money import EXACT
from projections.reporting.disclosures.schedule import Disclosed, Figure, Line

_SCALES = (("whole units", 0), ("thousands", 3), ("millions", 6))
_NARROWEST = 7


def page_of_note(table: Disclosed, said: Sequence[str], *, everything: bool) -> list[str]:
    """The last year and the one before, or every year."""
    note = table.disclosure
    days = table.year_ends[::-1]
    shown = days if everything else days[: 1 if note.comparative == "none" else 2]
    page = [*wrapped(f"{table.title} (IFRS 17.{note.paragraphs})"), *wrapped(note.note), *said]
    page += [line for text in caveats(table.years) for line in wrapped(text)]
    schedules = [each for each in table.schedules if each.year.span.closes in shown]
    scopes = blocks_of(with_nil_year(table, schedules))
    for scope, blocks in scopes.items():
        named = wrapped(whose(*scope, money=note.figure.kind == "money"))
        page += ["", *named, "=" * max(map(len, named))]
        for block in blocks:
            page += ["", *wrapped(block.title)] if block.title else []
            for part in [block] if block.is_single else (Block([s]) for s in block.schedules):
                with localcontext(EXACT):
                    page += ["", *_fitted(part, exact=everything)]
    if not scopes:
        page += ["", "There is nothing to report."]
    if any(each.year.span.closes not in shown for each in table.schedules):
        page += ["", "Earlier years are not shown: add --all, or choose one with --through."]
    return page


def _fitted(block: Block, *, exact: bool) -> list[str]:
    """A table too wide for the page is rounded, as an annual report is, rather than cut in two."""
    rows = _rows(block, None)
    if not (exact or _fits(rows)):
        for name, power in _SCALES:
            if _fits(rounded := _rows(block, power)):
                return [*_drawn(*rounded), f"Rounded to {name}. --all gives the exact figures."]
    return _drawn(*rows)


def _fits(table: tuple[list[Row], list[Row]]) -> bool:
    cells = (row.cells for rows in table for row in rows if row.cells)
    widths = (2 + max(map(len, column)) for column in zip(*cells, strict=True))
    return SHORTEST_LABEL + sum(widths) <= WIDTH


def _drawn(header: list[Row], rows: list[Row]) -> list[str]:
    return grid(header[-1], rows, above=header[:-1])


def _rows(block: Block, power: int | None) -> tuple[list[Row], list[Row]]:
    pairs = [(schedule, column) for schedule in block.schedules for column in block.columns]
    rows: list[Row] = []
    for line in block.lines:
        if line.role == "heading":
            rows.append(Row(line.label, style="heading"))
            continue
        cells = [_spelt(s.cells.get((line.name, c.name)), power) for s, c in pairs]
        rows.append(_row(line, cells))
    figures = list(zip(*(row.cells for row in rows if row.cells), strict=True))
    corner, stacks = "", [list(when(s.year, at_date=s.at_date)) for s, _ in pairs]
    if not block.is_single:
        corner = " ".join(stacks[0])
        stacks = [
            wrapped(c.title, max(_NARROWEST, *map(len, c.title.split()), max(map(len, own)) - 1))
            for (_, c), own in zip(pairs, figures, strict=True)
        ]
    levels = list(zip_longest(*(stack[::-1] for stack in stacks), fillvalue=""))[::-1]
    header = [Row("", [f"{cell} " for cell in level]) for level in levels]
    return [*header[:-1], header[-1]._replace(label=corner)], rows


def _row(line: Line, cells: list[str]) -> Row:
    if line.role == "total":
        return Row(line.label, cells, "total")
    return Row(line.label, cells, depth=1)


def _spelt(figure: Figure | None, power: int | None) -> str:
    if figure is None:
        return ""
    if not isinstance(figure, Decimal):
        return f"{figure:.2%} "
    if power is None or not figure:
        return accounting(figure)
    rounded = figure.scaleb(-power).to_integral_value(ROUND_HALF_UP)
    return accounting(Decimal(int(rounded))) if rounded else "0 "
