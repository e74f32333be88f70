"""Where a period stands, with no replay: its files, and each entity's versions."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal, NamedTuple

from sqlalchemy import select

from ifrs17.importers.known import Known
from ifrs17.importers.recipe.due import Due, due_for
from ifrs17.importers.recipe.feeds import MARKET
from ifrs17.importers.recipe.reading import Recipe
from ifrs17.importers.recipe.setting import calendar_of
from ifrs17.storage.store import Store
from ifrs17.web.periods.files import second_file_of
from ledger.journal.queries import Queries
from ledger.journal.tables import EVENTS
from projections.basis.clock import Calendar, Period, date_of
from projections.basis.scope import Scope
from projections.closing.versions import Closings, Version, entities_in, versions_of
from projections.contracts import policies

FileStatus = Literal["loaded", "lacks rows", "in the folder", "due", "optional"]
# What these say stands until it is changed, so most periods have no rows of them.
_SETTING = "openings", "treaties", "ratios", "plan"


class FileState(NamedTuple):
    """`is_late`: it came after the period's cut-off. `second` is a file that is read with it.

    A file that serves every period `lacks_rows` if what was loaded of it does not reach this one.
    """

    due: Due
    is_late: bool
    second: str | None
    lacks_rows: bool

    @property
    def status(self) -> FileStatus:
        if self.due.loads:
            return "lacks rows" if self.lacks_rows else "loaded"
        return "in the folder" if self.due.path else "optional" if self.due.feed.optional else "due"


class EntityState(NamedTuple):
    """`version` is its latest. It `awaits_version` if a load has entered the period since."""

    name: str
    version: Version | None
    awaits_version: bool


@dataclass(frozen=True)
class PeriodState:
    """`earlier_provisional` must be made final before this period can be."""

    first_day: dt.date
    last_day: dt.date
    files: list[FileState]
    entities: list[EntityState]
    entity_of: dict[str, str]
    is_final: bool
    is_provisional: bool
    earlier_provisional: list[str]

    @property
    def owed(self) -> list[FileState]:
        return [file for file in self.files if file.status in ("due", "in the folder")]


def calendar_for(store: Store, recipe: Recipe | None) -> Calendar:
    if recipe:
        return calendar_of(recipe, Known(store))
    with store.reading() as journal:
        return policies.calendar_of(journal.records_of(()))


def state_of(store: Store, recipe: Recipe | None, calendar: Calendar, day: int) -> PeriodState:
    period: Period = calendar.period(day)
    end = date_of(period.closes)
    with store.reading() as journal:
        general, head = journal.records_of(()), journal.head().seq
        due = due_for(recipe, journal, calendar, period) if recipe else []
        lacking = [_lacks_rows(each, journal, period) for each in due]
    portfolios = Known(store).portfolios
    closings = Closings(general)
    versions = [each for each in versions_of(general) if each.close.day == period.closes]
    entity_of = {name: body.get("entity", "") for name, body in portfolios.items()}
    entities = [
        _entity(name, str(end), versions, closings)
        for name in sorted({*entity_of.values(), *entities_in(general)}) or [""]
    ]
    is_final = str(end) <= closings.final_through
    scopes: set[Scope] = {
        version.close.scope if is_final else closings.scope(str(end), name or None, head)
        for name, version, *_ in entities
        if version
    }
    files = [
        FileState(each, _is_late(each, scopes), second_file_of(recipe, each, calendar), lacks)
        for each, lacks in zip(due, lacking, strict=True)
        if recipe
    ]
    dates = closings.provisional_dates
    earlier = [date for date in dates if date < str(end)]
    first = date_of(period.opens + 1)
    return PeriodState(first, end, files, entities, entity_of, is_final, str(end) in dates, earlier)


def _entity(name: str, end: str, versions: list[Version], closings: Closings) -> EntityState:
    version = next((each for each in reversed(versions) if each.covers(name or None)), None)
    return EntityState(name, version, end in closings.awaiting_version(name or None))


def _lacks_rows(due: Due, journal: Queries, period: Period) -> bool:
    """Rates must reach the period's last month, since the balances are measured at them."""
    feed, first, last = due.feed, date_of(period.opens + 1), date_of(period.closes)
    if due.day or not due.loads or feed.optional or feed.kind in _SETTING:
        return False
    if (feed.starts or last) > last or (feed.ends or first) < first:
        return False
    since = last.replace(day=1) if feed.kind in MARKET else first
    dated = select(EVENTS.c.seq).where(EVENTS.c.date.between(str(since), str(last))).limit(1)
    spans = (EVENTS.c.seq.between(a, b) for load in reversed(due.loads) for a, b in load.holds)
    return not any(list(journal.rows(dated.where(span))) for span in spans)


def _is_late(due: Due, scopes: set[Scope]) -> bool:
    """A standing file's later loads belong to later periods."""
    ends = (seq for load in due.loads if due.day for span in load.holds for seq in span)
    return any(not scope.has(seq) for seq in ends for scope in scopes)
