"""The books with their comparatives restated for changes of policy and declared errors."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ifrs17.runs import consolidated, report
from ifrs17.runs.fact_sources import sources_of
from ifrs17.runs.partitions import Partition
from ifrs17.runs.runner import Runner
from ifrs17.storage.checkpoint import KeptCheckpoint, with_or_without_kept
from ifrs17.storage.stored_facts import FactSource
from ledger.journal.queries import Queries
from projections.basis.policy import Layer
from projections.closing.comparatives import (
    Correction,
    corrections_in,
    engine_corrections,
    may_restate,
    with_comparatives_restated,
)
from projections.posting.batches import batches_of
from projections.posting.books import ENGINE_RESTATED, Books, Selection
from projections.reporting.comparatives import moved_by_restatement
from projections.reporting.views import Options, closings_respected, in_currency_shown


def books(
    journal: Queries, up_to: int, options: Options, runner: Runner, *, together: bool
) -> Books:
    """With `together` they are consolidated. A restated period is translated at its own rates."""

    def as_posted(wanted: Options) -> Books:
        if together:
            return consolidated.untranslated(journal, up_to, wanted, runner)[1]
        return report.books(journal, up_to, replace(wanted, currency=None), runner)

    general, posted = journal.records_of((), up_to), as_posted(options)
    corrections: list[Correction] = []
    if closings_respected(general, options).every_last() and may_restate(posted, general):
        portfolios = {group.subject.portfolio for group in posted.groups}
        replayed = options.consolidated if together else options
        work = partial(_corrections, replayed, portfolios, posted.through)
        corrections += _in_partitions(
            journal, up_to, runner, work, None if together else portfolios
        )
        entries = (e for group in posted.groups for each in group.periods for e in each.entries)
        if any(entry.cause == ENGINE_RESTATED for entry in entries):
            # A what-if that changes nothing does every close again.
            corrections += engine_corrections(
                posted, as_posted(replace(options, overrides=Layer()))
            )
    restated = with_comparatives_restated(posted, corrections)
    if not restated.restatements:
        return in_currency_shown(posted, general, options)

    def shown(each: Books) -> Books:
        return in_currency_shown(moved_by_restatement(each, posted), general, options)

    before = {cause: shown(each) for cause, each in restated.restatements.before.items()}
    return replace(shown(restated), restatements=restated.restatements._replace(before=before))


def _in_partitions(
    journal: Queries,
    up_to: int,
    runner: Runner,
    work: Callable[[FactSource, Queries, Partition], list[Correction]],
    only: set[str] | None,
) -> list[Correction]:
    """With no portfolios named they are read as one, since a retrocession may link any of them."""
    general = journal.records_of((), up_to)

    def run(kept: KeptCheckpoint | None) -> list[Correction]:
        if only is None:
            partitions = [Partition(tuple(sorted(journal.portfolios())), up_to)]
        else:
            partitions = runner.partitions(journal, up_to, only)
        sources = sources_of(journal, general, partitions, kept, runner)
        tasks = {partition: partial(work, sources[partition]) for partition in partitions}
        return [each for found in runner.run(journal, tasks) for each in found]

    return with_or_without_kept(journal, run)


def _corrections(
    options: Options,
    portfolios: set[str],
    through: int,
    source: FactSource,
    journal: Queries,
    partition: Partition,
) -> list[Correction]:
    facts = source.read(journal, partition.portfolios, partition.up_to)
    return [
        correction
        for batch in batches_of(facts, Selection(portfolios), partition.share)
        for correction in corrections_in(
            batch.facts,
            batch.narrowed(options.selection),
            options.overrides,
            through,
            described=options.described,
        )
    ]
