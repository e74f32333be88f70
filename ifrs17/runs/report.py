"""Replays the journal for a report, partition by partition."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from ifrs17.runs.fact_sources import sources_of
from ifrs17.runs.partitions import Partition, by_partition
from ifrs17.runs.runner import Runner
from ifrs17.storage.checkpoint import KeptCheckpoint, with_or_without_kept
from ifrs17.storage.closed_rows import ClosedRows
from ifrs17.storage.snapshot_rows import read_blob
from ifrs17.storage.stored_facts import FactSource, require_all_read
from ledger.journal.queries import Queries
from ledger.journal.scope import portfolios_named
from projections.basis.clock import day_of
from projections.closing.closes import closes_of
from projections.closing.snapshots import Snapshot, Start
from projections.closing.sound_names import require_sound_names
from projections.posting.batches import batches_of
from projections.posting.books import EVERYTHING, Books, GroupBooks, Selection, untrace
from projections.posting.totals import summarised
from projections.reporting.views import (
    Contribution,
    Options,
    closed_books,
    closes_shown,
    contribution,
    last_day_shown,
    rolled_contributions,
    whole_of,
)


class _Work(NamedTuple):
    """One partition's. Only the cohorts that may have a `chosen` group are measured."""

    source: FactSource
    snapshots: list[Snapshot] | None
    closed: list[GroupBooks]
    options: Options
    chosen: Selection
    last_day: int


class _Done(NamedTuple):
    """`events` counts those of the partition's portfolios, in one of its shares alone."""

    contributions: list[Contribution]
    events: int


def books(journal: Queries, up_to: int, options: Options, runner: Runner) -> Books:
    """Closed periods come from their stored rows, and if they are all that is asked, alone."""
    rows, general = ClosedRows(journal), journal.records_of((), up_to)
    closes, selection = closes_of(general), options.selection
    shown = closes_shown(closes, options.through) if options.official else []
    if shown and (closed := closed_books(general, rows.books(shown, selection), options)):
        return closed
    # Another view needs them only to know a group that has since gone.
    filtered = selection.portfolios or selection.groups or selection.entities
    stored = rows.books(closes, selection) if options.official or filtered else []
    latest = journal.latest_date(general, up_to) if options.through is None else None
    last_day = last_day_shown(general, options, day_of(latest) if latest else None)

    totals = summarised(stored, closes[-1].open_year_opens) if closes else []

    def run(only: set[str] | None, kept: KeptCheckpoint | None) -> list[_Done]:
        partitions, chosen = (
            runner.partitions(journal, up_to, only),
            EVERYTHING if only is None else selection,
        )
        goes_on = kept and options.official and closes[-1:] == [kept.close]
        sources, tasks = sources_of(journal, general, partitions, kept, runner), {}
        for partition, closed in by_partition(totals, partitions).items():
            snapshots = (
                kept.manifest.snapshots_of(partition.portfolios) if kept and goes_on else None
            )
            work = _Work(sources[partition], snapshots, closed, options, chosen, last_day)
            tasks[partition] = partial(_replay, work)
        return list(runner.run(journal, tasks))

    def replayed(only: set[str] | None) -> list[_Done]:
        return with_or_without_kept(journal, partial(run, only))

    only = _portfolios_needed(journal, options)
    if only is not None:  # The index may have lost a group that is closed.
        only |= {group.subject.portfolio for group in stored if selection.takes(group.subject)}
    done = replayed(only)
    if only is None:
        require_all_read(journal, up_to, len(general) + sum(each.events for each in done))
    elif not all(map(partial(_is_among, done, stored), (*selection.groups, *selection.entities))):
        done = replayed(None)  # so that the refusal can name the nearest of all
    parts = [part for each in done for part in each.contributions]
    return whole_of(parts, general, stored, options, last_day)


def _portfolios_needed(journal: Queries, options: Options) -> set[str] | None:
    selection = options.selection
    named = {*selection.portfolios, *(options.overrides.portfolios if options.overrides else ())}
    if not (selection.portfolios or selection.groups) or not named <= journal.portfolios():
        return None
    return named | portfolios_named(journal, selection.groups)


def _is_among(done: Sequence[_Done], stored: Sequence[GroupBooks], name: str) -> bool:
    subjects = [s for each in done for part in each.contributions for s in part.subjects]
    subjects += (group.subject for group in stored)
    return any(name in (subject.group, subject.entity) for subject in subjects)


def _replay(work: _Work, journal: Queries, partition: Partition) -> _Done:
    facts, options = work.source.read(journal, partition.portfolios, partition.up_to), work.options
    require_sound_names(facts)
    events = (len(facts) - len(work.source.general)) * (partition.share.number == 0)

    def done(contributions: Iterable[Contribution]) -> _Done:
        found = []
        for each in contributions:
            if not options.traced:
                untrace(each.groups, with_inputs=False)
            found.append(each)
        return _Done(found, events)

    if work.snapshots is not None:
        last, read = closes_of(facts.others)[-1], partial(read_blob, journal)
        shown = options.selection
        start = Start(facts, last, work.snapshots, read, work.chosen, partition.share, shown)
        return done(rolled_contributions(start, work.closed, options, work.last_day))
    batches = batches_of(facts, work.chosen, partition.share)
    return done(contribution(batch, work.closed, options, work.last_day) for batch in batches)
