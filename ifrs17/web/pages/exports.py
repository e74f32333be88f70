"""Which closed periods have gone to the general ledger, in which files, and which have not."""

import datetime as dt
from typing import NamedTuple

from ifrs17.gl.closed import ClosedPeriods
from ifrs17.gl.exports import Export, standing
from ledger.journal.queries import Queries
from ledger.journal.tables import Envelope
from projections.closing.versions import Version


class Made(NamedTuple):
    """An export with its event. One that no longer `stands` was set aside by a replacement."""

    export: Export
    event: Envelope
    stands: bool


class ExportedPeriod(NamedTuple):
    """`numbers` are those of its versions, the latest first, and none if it was closed at once.

    `unsent` has each entity's latest version that no export holds yet.
    """

    day: dt.date
    is_final: bool
    numbers: list[int]
    made: list[Made]
    unsent: dict[str, int]


def exported_periods(journal: Queries, periods: ClosedPeriods) -> list[ExportedPeriod]:
    """The latest first."""
    events = {row.seq: row for row in journal.find((), {each.seq for each in periods.exports})}
    entities, found = sorted(periods.entities()), []
    for day, versions in reversed(periods.versions.items()):
        stand = standing(periods.exports, day)
        made = [Made(e, events[e.seq], e in stand) for e in periods.exports if e.day == day]
        unsent = {
            entity: version.number
            for entity in entities
            if (version := periods.version_for(day, entity, None))
            and not any(_holds(export, entity, version) for export in stand)
        }
        numbers = {version.number for version in versions} if periods.is_versioned(day) else set()
        found.append(
            ExportedPeriod(day, versions[-1].is_final, sorted(numbers)[::-1], made, unsent)
        )
    return found


def _holds(export: Export, entity: str, version: Version) -> bool:
    """An entity with nothing to post is in no difference, though it was asked for."""
    is_asked = export.seq > version.close.seq and entity in (export.entities or (entity,))
    own = (each for each in export.differences if each.entity == entity)
    return is_asked and all(each.version == version.number for each in own)
