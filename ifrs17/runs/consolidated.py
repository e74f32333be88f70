"""The consolidated books: the entities' own, with some cohorts replayed without internal business.

A cohort that such business does not reach keeps its closed rows, and is not measured again.
"""

from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

from ifrs17.runs import report
from ifrs17.runs.fact_sources import sources_of
from ifrs17.runs.partitions import Partition
from ifrs17.runs.runner import Runner
from ifrs17.storage.checkpoint import KeptCheckpoint, with_or_without_kept
from ifrs17.storage.stored_facts import FactSource
from ledger.journal.queries import Queries
from ledger.problems import Problem, Refused
from projections.facts.cohorts import Cohorts, cohort_of
from projections.posting.batches import in_batches
from projections.posting.books import Books, GroupBooks, untrace
from projections.posting.totals import joined
from projections.reporting.comparatives import without_internal_comparatives
from projections.reporting.views import Options, contribution, in_currency_shown
from projections.sharing.eliminations import internal_portfolios


class _Replayed(NamedTuple):
    cohorts: set[str]
    groups: list[GroupBooks]
    warnings: list[str]
    has_retrocession: bool
    # The portfolios that have internal business, and whether they have no other.
    portfolios: dict[str, bool]


def books(journal: Queries, up_to: int, options: Options, runner: Runner) -> tuple[Books, Books]:
    """The books before the eliminations, and after them."""
    general, both = journal.records_of((), up_to), untranslated(journal, up_to, options, runner)
    before, after = (in_currency_shown(each, general, options) for each in both)
    return before, after


def untranslated(
    journal: Queries, up_to: int, options: Options, runner: Runner
) -> tuple[Books, Books]:
    apart = report.books(journal, up_to, replace(options, currency=None), runner)
    currencies = sorted({group.subject.currency for group in apart.groups})
    if currencies[1:] and not options.currency:
        message = f"is missing, and the entities post in {' and '.join(currencies)}"
        raise Refused(Problem(message, "Give the presentation currency", "currency"))
    return apart, eliminated(journal, up_to, options, runner, apart)


def eliminated(
    journal: Queries, up_to: int, options: Options, runner: Runner, apart: Books
) -> Books:
    """`apart` are the entities' own books under those options, in the currencies posted."""
    general, without = journal.records_of((), up_to), options.consolidated

    def replayed(partitions: list[Partition], kept: KeptCheckpoint | None) -> list[_Replayed]:
        sources = sources_of(journal, general, partitions, kept, runner)
        tasks = {p: partial(_replay, sources[p], without, apart.through) for p in partitions}
        return list(runner.run(journal, tasks))

    def run(kept: KeptCheckpoint | None) -> list[_Replayed]:
        parts = replayed(partitions := runner.partitions(journal, up_to), kept)
        reached = {p.portfolios for p, part in zip(partitions, parts, strict=True) if part.cohorts}
        if len(reached) < 2 or not any(part.has_retrocession for part in parts):
            return parts
        # A retrocession then covers the original contracts, so they must be read with it.
        return replayed([Partition(tuple(sorted(chain(*reached))), up_to)], kept)

    parts = with_or_without_kept(journal, run) if apart.groups else []
    cohorts = {name for part in parts for name in part.cohorts}
    groups = [group for group in apart.groups if cohort_of(group.subject.group) not in cohorts]
    groups += joined((group for part in parts for group in part.groups), apart.through)
    warnings = list(dict.fromkeys([*apart.warnings, *(w for part in parts for w in part.warnings)]))
    together = replace(apart, groups=sorted(groups, key=lambda g: g.subject), warnings=warnings)
    internal = {name: whole for part in parts for name, whole in part.portfolios.items()}
    return without_internal_comparatives(together, internal)


def _replay(
    source: FactSource, options: Options, last_day: int, journal: Queries, partition: Partition
) -> _Replayed:
    cohorts = Cohorts(facts := source.read(journal, partition.portfolios, partition.up_to))
    wanted = cohorts.reached_by_internal_business()
    done = _Replayed(set(), [], [], cohorts.has_retrocession(), internal_portfolios(facts))
    done.cohorts.update(name for number in wanted for name in cohorts.names[number])
    for batch in in_batches(cohorts, wanted, partition.share) if wanted else ():
        part = contribution(replace(batch, own=batch.own & wanted), [], options, last_day)
        if not options.traced:
            untrace(part.groups, with_inputs=False)
        done.groups.extend(part.groups)
        done.warnings.extend(part.warnings)
    return done
