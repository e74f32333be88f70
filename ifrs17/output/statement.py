"""A statement: lines down, periods across."""

import datetime as dt
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ifrs17.output.grid import Row, grid, last_columns_that_fit
from ifrs17.output.sheet import ZERO, Amounts, StatementSheet, added
from ifrs17.output.text import accounting, counted, day

MOST_NAMES = 10


class Body(NamedTuple):
    """One currency's part of a page, and what had to be left out of it."""

    lines: list[str]
    left_out: list[str]


class Line(NamedTuple):
    label: str
    amounts: Amounts
    style: Literal["line", "total"] = "line"
    depth: int = 1
    even_if_nil: bool = False


class Section(NamedTuple):
    """It is dropped when none of its lines is shown."""

    heading: str
    lines: list[Line]


def statement(
    corner: str, sections: Sequence[Section], periods: list[dt.date], *, everything: bool
) -> Body:
    shown = periods
    if not everything:
        shown = periods[-last_columns_that_fit(*_rows(corner, sections, periods)) :]
    earlier = periods[: -len(shown)]
    left_out = [f"{counted(len(earlier), 'period')} to {day(earlier[-1])}"] if earlier else []
    return Body(grid(*_rows(corner, sections, shown)), left_out)


def breakdown(
    sheet: StatementSheet, by: str, columns: Sequence[str], *, everything: bool
) -> tuple[list[Line], list[str]]:
    """The sum of `columns` for each portfolio, or for each group."""
    parts = {name: part.amounts(*columns) for name, part in sheet.split(by).items()}
    names = sorted((name for name in parts if any(parts[name].values())), key=str)
    rest: list[str] = []
    if not everything and len(names) > MOST_NAMES + 1:
        names.sort(key=lambda n: [-abs(parts[n].get(p, ZERO)) for p in reversed(sheet.periods)])
        names, rest = names[:MOST_NAMES], names[MOST_NAMES:]
    lines = [Line(name or f"(no {by})", parts[name]) for name in names]
    smaller = counted(len(rest), f"smaller {by}")
    if rest:
        lines.append(Line(smaller, added(parts[name] for name in rest), even_if_nil=True))
    return lines, [f"the lines of {smaller}"] if rest else []


def _rows(
    corner: str, sections: Sequence[Section], periods: list[dt.date]
) -> tuple[Row, list[Row]]:
    rows: list[Row] = []
    for section in sections:
        lines = [
            line
            for line in section.lines
            if line.even_if_nil or any(line.amounts.get(period) for period in periods)
        ]
        if lines and (rows or section.heading):
            rows.append(Row(section.heading, style="heading" if section.heading else "line"))
        for line in lines:
            cells = [accounting(line.amounts.get(period, ZERO)) for period in periods]
            rows.append(Row(line.label, cells, line.style, line.depth))
    return Row(corner, [f"{day(period)} " for period in periods]), rows
