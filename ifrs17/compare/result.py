"""A comparison as data, and as the table that files and DataFrames hold."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from ifrs17.explain.trail import Trail
from projections.basis.clock import date_of
from projections.reporting.comparison import Line
from projections.reporting.forbidden import Flag
from projections.reporting.reports import money_in
from projections.reporting.table import Column, Table


@dataclass(frozen=True)
class Alternative:
    """`parts` name the causes of its difference from the base."""

    name: str
    parts: list[str]
    lines: list[Line]
    flags: list[Flag]
    notes: list[str]


@dataclass(frozen=True)
class Comparison:
    """`between` are the events between two points, and `concerning` their seqs by group."""

    base: str
    alternatives: list[Alternative]
    notes: list[str]
    warnings: list[str]
    between: Trail | None = None
    concerning: Mapping[str, Sequence[int]] = field(default_factory=dict)

    @property
    def said(self) -> list[str]:
        """Everything that a reader of the bare table should know."""
        lines = [f"Base: {self.base}.", *self.notes]
        for each in self.alternatives:
            lines += [f"{each.name}: {text}" for text in (*each.notes, *map(str, each.flags))]
        return lines

    def table(self) -> Table:
        parts = list(dict.fromkeys(part for each in self.alternatives for part in each.parts))
        events = {group: ranges(seqs) for group, seqs in self.concerning.items()}
        rows: list[tuple[Any, ...]] = []
        for each in self.alternatives:
            flags: dict[str, str] = {}
            for flag in each.flags:
                said = f"{flag.verdict}: {flag.paragraph}"
                flags[flag.group] = f"{flags[flag.group]}; {said}" if flag.group in flags else said
            for day, subject, measure, base, value, shares in each.lines:
                end: dt.date = date_of(day)
                keys = end, subject.portfolio, subject.group, subject.currency, each.name, measure
                amounts = base, value, value - base, *(shares.get(part, 0) for part in parts)
                about = subject.entity, flags.get(subject.group, ""), events.get(subject.group, "")
                rows.append((*keys, *map(money_in(subject.currency), amounts), *about))
        money = ["base", "value", "difference", *(f"due_to_{part}" for part in parts)]
        columns = (
            Column("period_end", "date"),
            *map(Column, ("portfolio", "group", "currency", "alternative", "measure")),
            *(Column(name, "money") for name in money),
            *map(Column, ("entity", "flags", "events")),
        )
        return Table("compare", "Comparison", columns, rows)


def ranges(seqs: Sequence[int], most: int = 20) -> str:
    """Like "7 to 9, 12". A spreadsheet would read "7-9" as a date."""
    runs = [[seq for _, seq in run] for _, run in groupby(enumerate(seqs), lambda p: p[1] - p[0])]
    shown = ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs[:most])
    more = sum(map(len, runs[most:]))
    return f"{shown} and {more} more" if more else shown
