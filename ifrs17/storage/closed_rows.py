"""The tables that hold closed periods. A close's rows commit with its events, and never change.

So a reader that has seen a close may read its rows at any later time, outside any snapshot.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, column, select, table, union

from ledger.journal.database import insert
from ledger.journal.queries import RUN_VERIFY, Queries, storable
from ledger.problems import Problem, Refused
from projections.closing.closes import Close
from projections.closing.stored import EntryRow, GroupRow, PeriodRows, groups_of
from projections.posting.books import EVERYTHING, GroupBooks, Selection

GROUPS = table("journal_closed_groups", *map(column, GroupRow._fields))
ENTRIES = table("journal_closed_entries", *map(column, EntryRow._fields))
_G, _E = GROUPS.c, ENTRIES.c
_OWN_GROUP = and_(_E.period_end == _G.period_end, _E.group_position == _G.position)
# Beyond this a list of names may pass the database's limit on parameters.
_MOST_NAMES = 5000
# Up to this many events, even a filtered report reads whole periods and checks their digests.
CHECKED_UP_TO = 50_000


class ClosedRows:
    def __init__(self, journal: Queries) -> None:
        self._journal = journal

    def period(self, end: str, selection: Selection = EVERYTHING) -> PeriodRows:
        conditions = [_G.period_end == end, *_conditions(selection)]
        groups = select(GROUPS).where(*conditions).order_by(_G.position)
        entries = select(ENTRIES).where(_E.period_end == end).order_by(_E.position)
        if conditions[1:]:
            entries = entries.where(_E.group_position.in_(select(_G.position).where(*conditions)))
        return PeriodRows(
            list(map(GroupRow._make, self._journal.rows(groups))),
            list(map(EntryRow._make, self._journal.rows(entries))),
        )

    def sound(self, closes: Sequence[Close]) -> list[PeriodRows]:
        """Whole periods, each held to its digest."""
        periods = [self.period(close.end) for close in closes]
        for close, rows in zip(closes, periods, strict=True):
            if not rows.match(close.digest):
                message = f"The rows of the closed period to {close.end} have been changed"
                raise Refused(Problem(message, RUN_VERIFY))
        return periods

    def books(self, closes: Sequence[Close], selection: Selection = EVERYTHING) -> list[GroupBooks]:
        """At least the selected groups. Part of a period cannot be held to its digest."""
        is_small = all(close.cut_off <= CHECKED_UP_TO for close in closes)
        if is_small or not list(_conditions(selection)):
            return groups_of(rows for close in closes for rows in self.sound([close]))
        periods = [self.period(close.end, selection) for close in closes]
        try:
            return groups_of(periods)
        except (ValueError, TypeError, ArithmeticError):
            raise Refused(Problem("A closed period cannot be read", RUN_VERIFY)) from None

    def group_of(self, entry: str) -> str | None:
        """The group of the entry with that id."""
        query = select(_G.group_name).where(_OWN_GROUP, _E.entry == entry)
        return next((name for (name,) in self._journal.rows(query)), None)

    def periods(self, after: str | None = None) -> list[Any]:
        """Every period that has rows, whether or not an event closes it."""
        ends = [select(rows.c.period_end) for rows in (GROUPS, ENTRIES)]
        if after is not None:
            ends = [query.where(query.selected_columns[0] > after) for query in ends]
        return sorted((end for (end,) in self._journal.rows(union(*ends))), key=str)


def write_rows(connection: Connection, periods: Iterable[PeriodRows]) -> None:
    periods = list(periods)
    insert(connection, GROUPS, (row for rows in periods for row in rows.groups))
    insert(connection, ENTRIES, (row for rows in periods for row in rows.entries))


def _conditions(selection: Selection) -> Iterator[ColumnElement[bool]]:
    for field, names in (
        (_G.portfolio, selection.portfolios),
        (_G.group_name, selection.groups),
        (_G.entity, selection.entities),
    ):
        if 0 < len(names) <= _MOST_NAMES:
            yield field.in_([name for name in names if storable(name)])
