"""The closed periods, their versions and their exports, as stored. Nothing here is replayed."""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from sqlalchemy import select

from ifrs17.gl.exports import exports_of
from ifrs17.storage.version_rows import VersionRows
from ledger.journal.queries import Queries, record_of
from ledger.journal.tables import EVENTS
from ledger.problems import Problem, Refused
from ledger.validation.wording import one_such_as
from projections.basis.clock import date_of
from projections.closing.differences import Difference, rows_between
from projections.closing.stored import PeriodRows, groups_of
from projections.closing.versions import Closings, Version, entities_in, versions_of
from projections.posting.books import GroupBooks

_E = EVENTS.c


class Postings(NamedTuple):
    """`differences` are by entity. A period that was closed at once has none."""

    day: dt.date
    groups: list[GroupBooks]
    differences: Mapping[str, Difference] = {}


class ClosedPeriods:
    """Final and provisional alike. A version is read whole, so that it is held to its digest."""

    def __init__(self, journal: Queries) -> None:
        general = journal.records_of(())
        found: dict[dt.date, list[Version]] = {}
        for version in versions_of(general):
            found.setdefault(date_of(version.close.day), []).append(version)
        self.versions = dict(sorted(found.items()))
        self.closings, self.exports = Closings(general), exports_of(general)
        self._journal = journal
        self._rows = lru_cache(maxsize=4)(VersionRows(journal).sound)

    def is_versioned(self, day: dt.date) -> bool:
        """Whether the period is provisional, or once was."""
        return not self.versions[day][0].is_final

    def version_for(self, day: dt.date, entity: str | None, most: int | None) -> Version | None:
        """The entity's latest that is numbered no higher than `most`."""
        own = (v for v in reversed(self.versions[day]) if v.covers(entity))
        return next((v for v in own if most is None or v.number <= most), None)

    def entities_of(self, version: Version) -> set[str]:
        return {group.entity for group in self._rows(version).groups}

    def in_full(
        self, day: dt.date, most: int | None = None, also: Collection[str] = ()
    ) -> list[Difference]:
        """Each entity's `version_for`, if it has rows there or is named in `also`."""
        named = {v.entity for v in self.versions[day]} | {None}
        versions = {v for name in named if (v := self.version_for(day, name, most))}
        return [
            Difference(entity, version.number)
            for entity in sorted(set(also).union(*map(self.entities_of, versions)))
            if (version := self.version_for(day, entity, most))
            and (entity in also or entity in self.entities_of(version))
        ]

    def postings(self, day: dt.date, differences: Iterable[Difference] | None = None) -> Postings:
        """By default, all of each entity's latest version."""
        if not self.is_versioned(day):
            return Postings(day, groups_of([self._rows(self.versions[day][0])]))
        wanted = self.in_full(day) if differences is None else list(differences)

        def rows(entity: str, number: int) -> PeriodRows:
            version = self.version_for(day, entity, number)
            return self._rows(version) if version else PeriodRows([], [])

        groups = groups_of(rows_between(rows(e, new), rows(e, old), e) for e, new, old in wanted)
        return Postings(day, groups, {each.entity: each for each in wanted})

    def last_day(self, entities: Collection[str]) -> dt.date:
        """Of the periods that all those entities have closed, or else of any."""
        if not self.versions:
            raise Refused(Problem("No period is closed", "Close one first, with ifrs17 close"))
        shared = (day for day in reversed(self.versions) if not self._lacking(day, entities, None))
        return next(shared, max(self.versions))

    def require(self, day: dt.date, entities: Collection[str], number: int | None) -> None:
        """That the entities, or else all, have closed the period, and one has that version."""
        if day not in self.versions:
            raise Refused(self._not_closed(day))
        if entities and self.is_versioned(day):
            require_among("entity", entities, self.entities())
        own = (v for v in self.versions[day] if not entities or any(map(v.covers, entities)))
        if (numbers := {v.number for v in own}) and number not in (None, *numbers):
            message = f"the period to {day} has no version {number}"
            whose = f" for {_listed(entities)}" if entities else ""
            remedy = f"Give {' or '.join(map(str, sorted(numbers)))}, or leave it out"
            raise Refused(Problem(message + whose, remedy, "version"))
        if lacking := self._lacking(day, entities, number):
            which = f"version {number}" if number else "version"
            message = f"The period to {day} has no {which} for {_listed(lacking)}"
            ready = {v.entity or "" for v in self.versions[day]} - {"", *lacking}
            remedy = "Leave out --version" if number else f"Run ifrs17 close {day} --provisional"
            others = " ".join(f"--entity {name!r}" for name in sorted(ready))
            raise Refused(Problem(message, remedy + f", or give {others}" * bool(ready)))

    def _lacking(self, day: dt.date, entities: Collection[str], most: int | None) -> list[str]:
        if self.version_for(day, None, most):
            return []

        def starts_later(entity: str) -> bool:
            return min(self.closings.latest(entity), default="") > str(day)

        names = sorted(entities or self.entities())
        return [n for n in names if not (self.version_for(day, n, most) or starts_later(n))]

    def entities(self) -> set[str]:
        """Portfolios that have no entity belong to the one whose name is empty."""
        query = select(_E.seq, _E.id, _E.body, _E.schema_version)
        defined = self._journal.rows(query.where(_E.type == "portfolio_defined"))
        return entities_in(record_of(*row) for row in defined)

    def _not_closed(self, day: dt.date) -> Problem:
        if not self.versions or day > max(self.versions):
            state = f"closed through {max(self.versions)}" if self.versions else "all open"
            state = "provisionally " * bool(self.closings.provisional_dates) + state
            message = f"{day} is not in a closed period: the books are {state}"
            return Problem(message, "Close the period first, with ifrs17 close", "period")
        following = min(end for end in self.versions if end > day)
        message = f"{day} is not the last day of a closed period"
        return Problem(message, f"The next one that is, is {following}", "period")

    def awaiting(self, day: dt.date, entities: Collection[str]) -> list[str]:
        """A warning, if a load has entered the period since their last version."""
        names: Collection[str | None] = entities or [None, *self.closings.named]
        if not any(str(day) in self.closings.awaiting_version(name) for name in names):
            return []
        return [
            f"A load has entered the period to {day} since its last version, and is not in these "
            f"figures. To include it, run ifrs17 close {day} --provisional."
        ]


def _listed(entities: Iterable[str]) -> str:
    return ", ".join(f"entity {e!r}" if e else "the portfolios with no entity" for e in entities)


def require_among(field: str, wanted: Iterable[str], known: Collection[str]) -> None:
    problems = []
    for name in (name for name in wanted if name not in known):
        remedy = one_such_as(name, known) or "Leave it out"
        problems.append(Problem(f"the closed books have no {field} {name!r}", remedy, field))
    if problems:
        raise Refused(problems)
