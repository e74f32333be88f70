"""A period's versions, and what each one changed. All of it is read from the stored rows."""

import datetime as dt
from collections.abc import Iterator
from typing import Any, NamedTuple

from fastapi import Response

from ifrs17.api.view import day_given
from ifrs17.gl.closed import ClosedPeriods
from ifrs17.web import effects
from ifrs17.web.failures import Declined
from ifrs17.web.pages.exports import exported_periods
from ifrs17.web.pages.visit import Reading, Visit, page_router
from ifrs17.web.plain import rows_of
from ledger.journal.loads import LoadRecord, writer_of
from ledger.journal.queries import Queries
from ledger.journal.tables import Envelope
from ledger.problems import Problem, Refused
from projections.closing.differences import Difference
from projections.closing.versions import Version
from projections.posting.books import Books
from projections.reporting.reports import pnl

router = page_router()


class Changed(NamedTuple):
    """`entered` are the loads made into the period, or an earlier one, since the version before.

    `is_first`: no entity that it covers had a version before.
    """

    version: Version
    event: Envelope
    is_first: bool
    is_latest: bool
    entered: list[LoadRecord]
    effect: effects.Effect


@router.get("/close/versions")
def versions(visit: Reading) -> Response:
    problems: list[Problem] = []
    if (day := day_given(visit.asked("period"), "period", problems)) is None:
        raise Refused(problems)
    store = visit.service.journal.store
    with store.reading() as journal:
        periods = ClosedPeriods(journal)
        if day not in periods.versions:
            raise Declined(404, f"No period to {day} has been closed", "Choose one under Close")
        [exported] = (each for each in exported_periods(journal, periods) if each.day == day)
        entities = sorted(periods.entities() - {""})

    def work() -> list[Changed]:
        with store.reading() as journal:
            return list(_changes(journal, ClosedPeriods(journal), day))[::-1]

    key = "versions", periods.versions[day][-1].close.seq
    return visit.page(
        "period_versions",
        day=day,
        changes=visit.kept(key, "Reading the versions", work),
        exported=exported,
        entities=entities,
        is_awaiting=bool(periods.awaiting(day, ())),
        earlier=[date for date in periods.closings.provisional_dates if date < str(day)],
    )


def _changes(journal: Queries, periods: ClosedPeriods, day: dt.date) -> Iterator[Changed]:
    own, entities = periods.versions[day], periods.entities()
    events = {row.seq: row for row in journal.find((), [v.close.seq for v in own])}
    into = [r for r in journal.records_of(()) if r.body["type"] == "loaded_into"]
    for version in own:
        covered = [name for name in sorted(entities) if version.covers(name)]
        last = [periods.version_for(day, name, version.number - 1) for name in covered]
        since = min((each.close.seq for each in last if each), default=version.close.seq)
        bodies = (r.body for r in into if since < r.seq < version.close.seq)
        firsts = {first for b in bodies if b["date"] <= str(day) for first, _ in b["spans"]}
        loads = {load.number: load for seq in sorted(firsts) if (load := writer_of(journal, seq))}
        before, after = (_books(periods, day, covered, version.number - back) for back in (1, 0))
        effect = effects.between(before, after)
        # All that an entity's first version posts is new, and that is no change to list.
        old = {name for name, each in zip(covered, last, strict=True) if each}
        groups = [*before.groups, *after.groups]
        begun = {group.subject.group for group in groups if group.subject.entity in old}
        effect = effects.Effect([e for e in effect.lines if e.group in begun], effect.results)
        is_latest = any(periods.version_for(day, name, None) == version for name in covered)
        event = events[version.close.seq]
        yield Changed(version, event, not any(last), is_latest, list(loads.values()), effect)


def _books(periods: ClosedPeriods, day: dt.date, entities: list[str], most: int) -> Books:
    """Of each entity's latest version that is numbered no higher than `most`."""
    close = periods.versions[day][0].close
    wanted = [Difference(name, most) for name in entities]
    return Books(periods.postings(day, wanted).groups if most else [], close.calendar, close.day)


def since_last_version(visit: Visit, preview: dict[str, Any]) -> list[effects.Result]:
    """The profit that a close would store, beside that of each entity's version before it."""
    again = [terms for terms in preview["periods"] if terms.get("version", 1) > 1]
    if not again:
        return []

    def work() -> list[effects.Result]:
        with visit.service.journal.store.reading() as journal:
            periods = ClosedPeriods(journal)
            return [each for terms in again for each in _beside(periods, terms, preview["results"])]

    key = "since", *((terms["digest"], terms["version"], terms.get("entity")) for terms in again)
    return visit.kept(key, "Reading the last version", work)


def _beside(
    periods: ClosedPeriods, terms: dict[str, Any], rows: list[dict[str, Any]]
) -> list[effects.Result]:
    day, most = dt.date.fromisoformat(terms["date"]), terms["version"] - 1
    entities = [terms["entity"]] if "entity" in terms else sorted(periods.entities())
    entities = [name for name in entities if periods.version_for(day, name, most)]
    own = [row for row in rows if row["period_end"] == terms["date"] and row["entity"] in entities]
    stored = rows_of(pnl(_books(periods, day, entities, most)))
    return effects.results_between(stored, own)
