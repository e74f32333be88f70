"""Reports of what the replay works out before it measures, each period as its close knew it."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ifrs17.runs.histories import over_histories, over_partitions
from ifrs17.runs.partitions import Partition
from ifrs17.runs.runner import Runner
from ifrs17.storage import engine
from ifrs17.storage.stored_facts import require_all_read
from ledger.journal.queries import Queries
from projections.basis.clock import day_of
from projections.closing.closes import late_events
from projections.closing.sound_names import require_sound_names
from projections.contracts.group import Group
from projections.contracts.policies import policies_of
from projections.facts.tables import ALLOCATIONS, Facts, Type
from projections.posting.batches import batches_of
from projections.posting.books import Subject
from projections.posting.replay import subjects_of
from projections.reporting.as_known import Owned, ReadStages, Replays, Stage, stages_of, views_of
from projections.reporting.views import (
    Options,
    closings_respected,
    into_open_period,
    last_day_shown,
    restated_for_calendar,
    unknown_names,
)
from projections.sharing.history import History

_OTHER_ENGINE = (
    "The periods to {} were closed by another version of the ledger. Their rows are worked out "
    "again from the events that each close knew, and may differ from those reported then."
)


class Working(NamedTuple):
    """A report: how it is `read`, the `replays` of closes that it needs, and what it is of."""

    read: ReadStages
    replays: Replays
    of_treaties: bool


class _Found(NamedTuple):
    """`late` says of each batch whether it has a late event. One share counts the `events`."""

    rows: list[Owned]
    notes: list[str]
    subjects: list[Subject]
    late: list[bool]
    events: int


def rows_of(
    journal: Queries, up_to: int, options: Options, runner: Runner, working: Working, together: bool
) -> tuple[list[Owned], list[str]]:
    """In no order, with the warnings. With `together` they are consolidated."""
    general = journal.records_of((), up_to)
    policies_of(general, options.overrides).require_portfolios(journal.portfolios())
    latest = journal.latest_date(general, up_to) if options.through is None else None
    day = last_day = last_day_shown(general, options, day_of(latest) if latest else None)
    closes = closings_respected(general, options)
    if options.through is None and closes.every_last():
        day = into_open_period(last_day, general)
    work = partial(_read, working, options.consolidated if together else options, day, len(general))
    parts = over_partitions(journal, up_to, runner, work)
    require_all_read(journal, up_to, len(general) + sum(part.events for part in parts))
    if any(unknown_names(options.selection, [s for part in parts for s in part.subjects])):
        # It may be a group that came later, that is eliminated, or that has no such rows.
        over_histories(journal, up_to, options, runner, _nothing)
    if any(is_late for part in parts for is_late in part.late):
        last_day = day
    rows = [each for part in parts for each in part.rows if each[1][0].toordinal() <= last_day]
    notes = [*(note for part in parts for note in part.notes)]
    notes += restated_for_calendar(general, options)
    shown = (c for name in (None, *closes.named) for c in closes.closes_for(name) if c.day <= day)
    if other := [close.end for close in shown if close.engine != engine.version()]:
        notes.append(_OTHER_ENGINE.format(max(other)))
    return rows, list(dict.fromkeys(notes))


def _nothing(_: History, __: list[Group]) -> list[None]:
    return []


def _read(
    working: Working, options: Options, day: int, general: int, facts: Facts, partition: Partition
) -> _Found:
    require_sound_names(facts)
    found = _Found([], [], [], [], (len(facts) - general) * (partition.share.number == 0))

    def noted(stages: Iterator[Stage]) -> Iterator[Stage]:
        for stage in stages:
            yield stage
            if stage.days.closes == day:
                events = stage.history.reference.events
                found.notes.extend([*map(str, events.problems), *events.notes])
                found.subjects.extend(subjects_of(stage.history))
            del stage

    for batch in batches_of(facts, options.selection, partition.share):
        if not _has_rows(working, batch.facts):
            continue
        for view, closes in views_of(batch.facts, options):
            if not view.narrowed(options.selection):
                continue
            stages = stages_of(view.facts, closes, options.overrides, day, working.replays)
            rows = working.read(noted(stages), batch.narrowed(options.selection))
            entities = view.entities
            found.rows.extend(each for each in rows if not entities or each[0].entity in entities)
            found.late.append(bool(closes and late_events(view.facts.with_pools(), closes[-1])))
    return found


def _has_rows(working: Working, facts: Facts) -> bool:
    if working.of_treaties:
        return bool(len(facts.covers.of(Type.TREATY_RECOGNISED)))
    return any(record.body["type"] in ALLOCATIONS for record in facts.others)
