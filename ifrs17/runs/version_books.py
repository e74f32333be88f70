"""The books as a numbered version of a period stored them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NoReturn

from ifrs17.runs.consolidated import eliminated
from ifrs17.runs.runner import Runner
from ifrs17.storage.version_rows import VersionRows
from ledger.journal.queries import Queries
from ledger.problems import Problem, Refused
from ledger.records import Record
from projections.basis.clock import date_of
from projections.closing.closes import Close
from projections.closing.stored import groups_of
from projections.closing.versions import Closings, Version, versions_of
from projections.posting.books import Books, GroupBooks
from projections.reporting.views import Options, in_currency_shown


def _refuse(message: str, remedy: str) -> NoReturn:
    raise Refused(Problem(message, remedy, "against"))


def version_books(
    journal: Queries,
    general: Sequence[Record],
    now: Books,
    number: int,
    options: Options,
    consolidating: Runner | None,
) -> tuple[Books, dict[str, list[Close]]]:
    """Of the last period of the books `now`, after the earlier ones as they then stood.

    Also gives each entity's closes as they then were. With a runner for `consolidating`, the
    business between the entities is taken out, as the journal had it when the version was written.
    """
    versions, stored = versions_of(general), cache(VersionRows(journal).sound)
    if any(version.close.calendar != now.calendar for version in versions):
        _refuse("the versions are on another calendar", "Leave period and year_end as they are")
    entities = {group.subject.entity for group in now.groups}
    # Business that has since been reversed may be in the version alone.
    for version in (v for v in versions if (v.number, v.close.day) == (number, now.through)):
        subjects = (group.subject for group in groups_of([stored(version)]))
        entities |= {subject.entity for subject in subjects if options.selection.takes(subject)}
    groups: list[GroupBooks] = []
    closes, last = {}, 0
    for entity in sorted(entities):
        own = _as_they_stood([v for v in versions if v.covers(entity)], entity, now.through, number)
        chosen = replace(options.selection, entities=(entity,))
        found = [group for group in groups_of(map(stored, own)) if chosen.takes(group.subject)]
        if consolidating:
            official = Options(selection=chosen, traced=False)
            apart = Books(found, now.calendar, now.through)
            found = eliminated(journal, own[-1].close.seq, official, consolidating, apart).groups
        groups += found
        closes[entity] = Closings(r for r in general if r.seq <= own[-1].close.seq).closes_for(
            entity
        )
        last = max(last, own[-1].close.seq)
    then = Books(sorted(groups, key=lambda group: group.subject), now.calendar, now.through)
    return in_currency_shown(then, [r for r in general if r.seq <= last], options), closes


def _as_they_stood(
    versions: Sequence[Version], entity: str, day: int, number: int
) -> list[Version]:
    """That version, after the latest of each earlier period when it was written."""
    of_period = {version.number: version for version in versions if version.close.day == day}
    period = f"the period to {date_of(day)}{f' of {entity}' * bool(entity)}"
    if not of_period:
        remedy = "Give --through the last day of a period that has been closed"
        _refuse(f"{period} has no version", remedy + ", or --entity one that has" * bool(entity))
    if number not in of_period:
        _refuse(f"{period} has no version {number}", f"Use {', '.join(map(str, of_period))}")
    chosen = of_period[number]
    earlier = (v for v in versions if v.close.day < day and v.close.seq < chosen.close.seq)
    latest = {version.close.day: version for version in earlier}
    return [*(latest[each] for each in sorted(latest)), chosen]
