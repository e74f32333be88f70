"""Some work on each batch's history, for the reports that the books alone cannot give."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

from ifrs17.runs.fact_sources import sources_of
from ifrs17.runs.partitions import Partition
from ifrs17.runs.runner import Runner
from ifrs17.storage.checkpoint import KeptCheckpoint, with_or_without_kept
from ifrs17.storage.stored_facts import FactSource
from ledger.journal.queries import Queries
from projections.contracts.group import Group
from projections.facts.tables import Facts
from projections.posting.batches import batches_of
from projections.posting.books import EVERYTHING, Subject
from projections.posting.replay import subject_of, subjects_of
from projections.reporting.views import Options, require_known
from projections.sharing.history import History, build

T = TypeVar("T")
Work = Callable[[History, list[Group]], Iterable[T]]


def over_histories(
    journal: Queries, up_to: int, options: Options, runner: Runner, work: Work[T]
) -> list[T]:
    """`work` is given the chosen groups, with every event on its own date."""
    parts = over_partitions(journal, up_to, runner, partial(_replay, options, work))
    require_known(options.selection, [subject for _, subjects in parts for subject in subjects])
    return [each for found, _ in parts for each in found]


def over_partitions(
    journal: Queries, up_to: int, runner: Runner, work: Callable[[Facts, Partition], T]
) -> list[T]:
    general = journal.records_of((), up_to)

    def run(kept: KeptCheckpoint | None) -> list[T]:
        partitions = runner.partitions(journal, up_to)
        sources = sources_of(journal, general, partitions, kept, runner)
        return list(runner.run(journal, {p: partial(_read, sources[p], work) for p in partitions}))

    return with_or_without_kept(journal, run)


def _read(
    source: FactSource,
    work: Callable[[Facts, Partition], T],
    journal: Queries,
    partition: Partition,
) -> T:
    return work(source.read(journal, partition.portfolios, partition.up_to), partition)


def _replay(
    options: Options, work: Work[T], facts: Facts, partition: Partition
) -> tuple[list[T], list[Subject]]:
    found: list[T] = []
    subjects = []
    for batch in batches_of(facts, EVERYTHING, partition.share):
        history, chosen = build(batch.facts, options.overrides), batch.narrowed(options.selection)
        found += work(history, [g for g in history.groups.values() if chosen.takes(subject_of(g))])
        subjects += subjects_of(history)
    return found, subjects
