"""A figure on a page, as its parts. The disclosures say where each entry goes."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from projections.basis.clock import date_of
from projections.basis.movements import Unreconciled
from projections.posting.books import Entry, GroupBooks, Posted, Subject
from projections.reporting.disclosures import (
    DISCLOSURES,
    by_component,
    by_coverage,
    new_business,
    position,
    profit_or_loss,
)
from projections.reporting.disclosures.roll import MANUAL, Shown
from projections.reporting.disclosures.schedule import Schedule
from projections.reporting.disclosures.years import CARRIED, GroupYear, Year, is_asset
from projections.reporting.reports import money_in

Movements = Callable[[GroupYear], Iterator[Shown]]
_ROLLS: dict[str, tuple[Movements, Callable[[str, GroupYear], str]]] = {
    "components": (by_component.movements, by_component.column_of),
    "coverage-and-claims": (by_coverage._movements, by_coverage._column_of),
}
_CARRYING = ("lrc", "lic", "acquisition_asset")
# Notes in which an entry's place depends on nothing but what kind of entry it is.
_BY_KIND = ("revenue", "finance", "acquisition-asset")


class FigurePart(NamedTuple):
    """With no `entry`, it is a group's balance brought forward, or its share of a note.

    With no group either, it is a portfolio's figure as the previous system gave it.
    """

    subject: Subject
    day: int
    entry: Entry | None
    amount: Decimal

    @property
    def id(self) -> str | None:
        """Rounding that a note moves between lines is no entry of its own."""
        if self.entry is None or self.entry.detail == "rounding":
            return None
        return self.entry.id(self.subject, str(date_of(self.day)))


@dataclass(frozen=True)
class Parts:
    """The largest first. `by_group`: the figure is not traced to entries."""

    amount: Decimal
    parts: list[FigurePart]
    by_group: bool = False

    @staticmethod
    def of(amount: Decimal, found: Iterable[FigurePart], *, by_group: bool = False) -> "Parts":
        parts = sorted((part for part in found if part.amount), key=lambda part: -abs(part.amount))
        if (total := sum(part.amount for part in parts)) != amount:
            raise Unreconciled(f"the figure is {amount}, but its parts add up to {total}")
        return Parts(amount, parts, by_group)


def _part(group: GroupBooks, day: int, entry: Entry | None, units: int) -> FigurePart:
    return FigurePart(group.subject, day, entry, money_in(group.subject.currency)(units))


def _stated(subject: Subject, year: Year, units: int) -> FigurePart:
    return FigurePart(subject, year.span.closes, None, money_in(subject.currency)(units))


def parts_of(report: str, schedule: Schedule, line: str, column: str) -> Parts:
    amount, year = Decimal(schedule.cells.get((line, column), 0)), schedule.year
    leaves = set(_leaves(schedule, line))
    if report == "profit-or-loss":
        return Parts.of(amount, _income(year, leaves))
    if report == "financial-position":
        return Parts.of(amount, _position(schedule, leaves, column))
    if report in _ROLLS:
        return Parts.of(amount, _rolled(report, schedule, leaves, column))
    if report in _BY_KIND:
        return Parts.of(amount, _by_kind(report, schedule, line, column))
    if report == "new-business":
        return Parts.of(amount, _new_business(schedule, leaves, column))
    return Parts.of(amount, _by_group(report, schedule, line, column), by_group=True)


def _leaves(schedule: Schedule, name: str) -> Iterator[str]:
    line = next(line for line in schedule.lines if line.name == name)
    if not line.of:
        yield name
    for part in line.of:
        yield from _leaves(schedule, part)


def _periods(group: GroupYear) -> Iterator[tuple[int, GroupYear]]:
    return ((p.period.closes, replace(group, posted=[p])) for p in group.posted if p.entries)


def _income(year: Year, lines: Collection[str]) -> Iterator[FigurePart]:
    stated, whose = year.stated_results, {e.subject.portfolio: e.subject for e in year.stated}
    for name, result in stated.items():
        yield _stated(whose[name], year, sum(result.get(line, 0) for line in lines))
    for group in (group for group in year.groups if group.portfolio not in stated):
        for day, period in _periods(group):
            for entry in period.entries:
                shown = profit_or_loss.lines_of(entry, held=group.held)
                yield _part(group.books, day, entry, sum(n for line, n in shown if line in lines))


def _balance(
    group: GroupYear, year: Year, components: Collection[str], sign: int = 1
) -> Iterator[FigurePart]:
    brought = sum(units for name, units in group.opening.items() if name in components)
    yield _part(group.books, year.span.opens, None, sign * brought)
    for posted in group.posted:
        for entry in posted.entries:
            if entry.component in components:
                yield _part(group.books, posted.period.closes, entry, sign * entry.units)


def _position(schedule: Schedule, lines: Collection[str], column: str) -> Iterator[FigurePart]:
    year = schedule.year
    stated = {
        each.subject.portfolio: each
        for each in year.stated
        if each.position and each.period.closes == year.span.closes
    }

    def shown(subject: Subject, *, is_asset: bool) -> tuple[Collection[str], int]:
        """The columns of the portfolio that the figure holds, and their sign."""
        if schedule.part == "portfolios":
            is_own = subject.kind == schedule.kind and f"portfolio:{subject.portfolio}" in lines
            return [c for c in _CARRYING if is_own and column in ("total", c)], 1
        if "finance_reserve" in lines:
            return ["accumulated_oci"], 1
        if position.NET.name in lines:
            return _CARRYING, 1
        side = f"{'held' if subject.held else 'issued'}_{'assets' if is_asset else 'liabilities'}"
        return _CARRYING * (side in lines), -1 if is_asset else 1

    for subject, _, _, given in stated.values():
        net = sum(given.get(name, 0) for name in _CARRYING)
        columns, sign = shown(subject, is_asset=is_asset(net, held=subject.held))
        yield _stated(subject, year, sign * sum(given.get(name, 0) for name in columns))
    for group in (group for group in year.groups if group.portfolio not in stated):
        columns, sign = shown(group.books.subject, is_asset=group.portfolio in year.assets)
        wanted = [c for c in CARRIED if position._COLUMN_OF.get(c, "lrc") in columns]
        wanted += ["accumulated_oci"] * ("accumulated_oci" in columns)
        yield from _balance(group, year, wanted, sign)


def _rolled(
    report: str, schedule: Schedule, lines: Collection[str], column: str
) -> Iterator[FigurePart]:
    movements, column_of = _ROLLS[report]
    is_paa, before = schedule.part == "paa", schedule.year.before

    def groups(year: Year) -> Iterator[GroupYear]:
        return (group for group in year.of(schedule.kind) if group.is_paa == is_paa)

    def wanted(group: GroupYear) -> list[str]:
        return [c for c in CARRIED if column in ("total", column_of(c, group))]

    for when, year in (("opening", before), ("closing", schedule.year)):
        for group in groups(year) if year else ():
            assert year
            if f"{when}_{'assets' if group.portfolio in year.assets else 'liabilities'}" in lines:
                yield from _balance(group, year, wanted(group))
    if before and "model_changed" in lines:
        earlier = {group.books.subject: group for group in before.groups}
        for group in schedule.year.of(schedule.kind):
            if group.was_paa != group.is_paa and (was := earlier.get(group.books.subject)):
                joins = group.is_paa == is_paa
                yield from _balance(
                    was, before, wanted(group if joins else was), 1 if joins else -1
                )
    for group in groups(schedule.year):
        for day, period in _periods(group):
            for entry, line, shown_in, units in movements(period):
                memos = [entry.cause, "of_which_manual" if entry.step in MANUAL else ""]
                names = [line] if entry.is_opening else [line, *memos]
                if column in ("total", shown_in) and any(name in lines for name in names):
                    yield _part(group.books, day, entry, units)


def _new_business(schedule: Schedule, lines: Collection[str], column: str) -> Iterator[FigurePart]:
    for group in schedule.year.of(schedule.kind):
        for each in new_business.shown(group):
            # A part that is moved between two columns cancels in the total.
            if each.line in lines and (each.entry if column == "total" else column == each.column):
                yield _part(group.books, each.day, each.entry, each.units)


def _cell(report: str, like: Schedule, year: Year, line: str, column: str) -> Decimal:
    for each in DISCLOSURES[report].schedules_of(year):
        if (each.kind, each.part) == (like.kind, like.part):
            return Decimal(each.cells.get((line, column), 0))
    return Decimal(0)


def _by_kind(report: str, schedule: Schedule, line: str, column: str) -> Iterator[FigurePart]:
    """The note is drawn for one minor unit of each kind of entry, to see where that goes."""
    year, shares = schedule.year, dict[object, Decimal]()

    def share(group: GroupYear, opening: dict[str, int], entries: list[Entry]) -> Decimal:
        key = *opening, *((*e.key, e.other, e.cause) for e in entries)
        if key not in shares:
            alone = replace(group, opening=opening, posted=[])
            vars(alone)["periods"] = [[replace(entry, units=1) for entry in entries]]
            shares[key] = _cell(report, schedule, replace(year, groups=[alone]), line, column)
        return shares[key]

    for group in year.of(schedule.kind):
        subject = group.books.subject
        for name, units in group.opening.items():
            yield FigurePart(subject, year.span.opens, None, units * share(group, {name: 1}, []))
        for day, period in _periods(group):
            for entry in period.entries:
                yield FigurePart(subject, day, entry, entry.units * share(group, {}, [entry]))


def _by_group(report: str, schedule: Schedule, line: str, column: str) -> Iterator[FigurePart]:
    """The note is drawn for each group alone, with its portfolio on its side of the whole."""
    years = [schedule.year]
    while years[-1].before:
        years.append(years[-1].before)
    own = [(year, {g.books.subject: [g] for g in year.groups}) for year in reversed(years)]
    # Some tables appear only beside reinsurance or a transition, which empty groups stand for.
    sorts = {(g.held, g.opening_basis, g.basis): g for g in schedule.year.groups}
    empty = [replace(group, opening={}, posted=[]) for group in sorts.values()]
    for group in schedule.year.groups:
        subject, alone = group.books.subject, None
        for year, groups in own:
            alone = replace(year, groups=groups.get(subject, []) + empty, before=alone)
            vars(alone)["assets"] = year.assets
        assert alone
        yield FigurePart(
            subject, alone.span.closes, None, _cell(report, schedule, alone, line, column)
        )


def parts_in_group(
    group: GroupBooks, posted: Posted, component: str, step: str, cause: str
) -> Parts:
    """A cell of a group's roll-forward, or of its cash flows where `component` is cash.

    A step's catch-ups have a line for each `cause`.
    """
    before = [p.balances for p in group.periods if p.period.closes <= posted.period.opens]
    brought = before[-1].get(component, 0) if before and step == "closing" else 0
    parts = [_part(group, posted.period.opens, None, brought)]
    parts += [
        _part(group, posted.period.closes, entry, entry.units)
        for entry in posted.entries
        if component == (entry.other if component == "cash" else entry.component)
        and (step in ("closing", "net") or (step, cause) == (entry.step, entry.cause))
    ]
    if step == "closing":
        return Parts.of(money_in(group.subject.currency)(posted.balances.get(component, 0)), parts)
    return Parts.of(sum((part.amount for part in parts), Decimal(0)), parts)
