"""Replays the journal for the reports that need each contract, partition by partition."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from ifrs17.runs import consolidated, report
from ifrs17.runs.fact_sources import sources_of
from ifrs17.runs.partitions import Partition, by_partition
from ifrs17.runs.runner import Runner
from ifrs17.storage import engine
from ifrs17.storage.checkpoint import KeptCheckpoint, with_or_without_kept
from ifrs17.storage.contract_facts import own_facts
from ifrs17.storage.stored_facts import FactSource, linked_facts
from ledger.journal import filing
from ledger.journal.index import index_of
from ledger.journal.queries import Queries, storable
from ledger.problems import Problem, Refused
from ledger.validation.wording import one_such_as
from projections.basis.clock import Period, day_of
from projections.basis.policy import Layer
from projections.closing.closes import late_events
from projections.contracts.policies import calendar_of, policies_of
from projections.facts.tables import Facts
from projections.posting.batches import Share
from projections.posting.books import Books, GroupBooks
from projections.reporting.by_contract.contracts import (
    GroupPeriod,
    contracts_table,
    figures_of_groups,
    with_figures,
)
from projections.reporting.by_contract.one_contract import groups_if_alone, periods_of
from projections.reporting.by_contract.traditional import lines_of_groups
from projections.reporting.by_contract.traditional_table import traditional_table
from projections.reporting.by_contract.window import Window
from projections.reporting.table import Table
from projections.reporting.views import (
    Options,
    closings_respected,
    in_currency_shown,
    last_day_shown,
    rates_shown,
)

Found = TypeVar("Found")
OfGroups = Callable[
    [Facts, Sequence[GroupBooks], Window, Layer | None, str, Share], Iterable[Found]
]


def contracts(
    journal: Queries, up_to: int, options: Options, runner: Runner, *, together: bool = False
) -> tuple[Table, list[str]]:
    """With `together` the books are consolidated."""
    books = _books(journal, up_to, options, runner, together=together)
    days = books.calendar.period(books.through) if books.groups else Period(0, 0)
    options = options.consolidated if together else options
    found = _run(journal, up_to, options, runner, with_figures(books), days, figures_of_groups)
    return contracts_table(found, books.through), books.warnings


def traditional(
    journal: Queries, up_to: int, options: Options, runner: Runner, *, together: bool = False
) -> tuple[Table, list[str]]:
    books = _books(journal, up_to, options, runner, together=together)
    days = Period(books.calendar.year(books.through).opens if books.groups else 0, books.through)
    options = options.consolidated if together else options
    found = _run(journal, up_to, options, runner, books.groups, days, lines_of_groups)
    return traditional_table(found, days), books.warnings


def _books(
    journal: Queries, up_to: int, options: Options, runner: Runner, *, together: bool
) -> Books:
    """In the currencies posted, with the warnings of the currency shown."""
    options = replace(options, described=True, traced=False)
    if together:
        _, books = consolidated.untranslated(journal, up_to, options, runner)
    else:
        books = report.books(journal, up_to, replace(options, currency=None), runner)
    shown = in_currency_shown(books, journal.records_of((), up_to), options)
    return replace(books, warnings=shown.warnings)


def _run(
    journal: Queries,
    up_to: int,
    options: Options,
    runner: Runner,
    groups: Sequence[GroupBooks],
    days: Period,
    of_groups: OfGroups[Found],
) -> list[Found]:
    general = journal.records_of((), up_to)
    window = Window(days, closings_respected(general, options), rates=rates_shown(general, options))

    def run(kept: KeptCheckpoint | None) -> list[Found]:
        partitions = runner.partitions(journal, up_to, {g.subject.portfolio for g in groups})
        if options.overrides and options.overrides.consolidated:
            # A retrocession covers the original contracts, which may be in any portfolio.
            partitions = [Partition(tuple(sorted(journal.portfolios())), up_to)]
        sources = sources_of(journal, general, partitions, kept, runner)
        tasks = {
            partition: partial(_task, of_groups, sources[partition], own, window, options.overrides)
            for partition, own in by_partition(groups, partitions).items()
        }
        return [each for found in runner.run(journal, tasks) for each in found]

    return with_or_without_kept(journal, run) if groups else []


def _task(
    of_groups: OfGroups[Found],
    source: FactSource,
    groups: Sequence[GroupBooks],
    window: Window,
    overrides: Layer | None,
    journal: Queries,
    partition: Partition,
) -> list[Found]:
    facts = source.read(journal, partition.portfolios, partition.up_to)
    return list(of_groups(facts, groups, window, overrides, engine.version(), partition.share))


class OneContract(NamedTuple):
    """`facts` hold its events. It has no `periods` if the books of the window do not have it."""

    facts: Facts
    window: Window
    periods: list[GroupPeriod]


def one_contract(journal: Queries, up_to: int, options: Options, name: str) -> OneContract:
    """From its own events where it can be measured alone, and otherwise from its cohort's."""
    entries = journal.entries([("contract", name)]) if storable(name) else set()
    general, portfolios = journal.records_of((), up_to), {entry.portfolio for entry in entries}
    overrides, index = options.overrides, index_of(journal, up_to)
    if overrides and overrides.portfolios:
        policies_of((), overrides).require_portfolios(journal.portfolios())
    latest = journal.latest_date(general, up_to) if options.through is None else None
    facts = own_facts(journal, index, general, name, portfolios) if index and entries else None
    if facts and index:
        window = _window(latest, options, facts, name)
        groups = groups_if_alone(facts, name, window, overrides)
        # The cost of a renewal is spread over the contracts that it enters with.
        if groups is None or index.holds([filing.RENEWAL], groups):
            facts = None
    facts = facts or linked_facts(journal, portfolios, up_to)
    if not (key := facts.names.key(name)) or key not in facts.covers.contract:
        raise Refused(_unknown(journal, name, is_later=bool(entries)))
    window = _window(latest, options, facts, name)._replace(rates=rates_shown(general, options))
    periods = list(periods_of(facts, name, window, overrides))
    chosen = [period for period in periods if options.selection.takes(period.subject)]
    if periods and not chosen:
        raise Refused(Problem(f"{name!r} is outside the other filters", "Drop one", "contract"))
    return OneContract(facts, window, chosen)


def _window(latest: str | None, options: Options, facts: Facts, name: str) -> Window:
    day = last_day_shown(facts.others, options, day_of(latest) if latest else None)
    closings, entity = closings_respected(facts.others, options), _entity_of(facts, name)
    closes = closings.closes_for(entity)
    if options.through is None and closes and late_events(facts, closes[-1]):
        day = max(day, closes[-1].day + 1)
    return Window(calendar_of(facts.others, options.overrides).period(day), closings, entity)


def _entity_of(facts: Facts, contract: str) -> str:
    covers, names = facts.covers, facts.names
    own = covers[covers.contract == names.key(contract)]
    portfolio = own.portfolio[own.seq.argmax()] if len(own) else None
    defined = (body for _, _, body in reversed(facts.others) if body["type"] == "portfolio_defined")
    return next(
        (b.get("entity", "") for b in defined if names.key(b["portfolio"]) == portfolio), ""
    )


def _unknown(journal: Queries, name: str, *, is_later: bool) -> Problem:
    if is_later:
        return Problem(
            f"{name!r} was not yet in the journal", "Give a later --known-at", "contract"
        )
    around = journal.names_around(("contract", name), 20) if storable(name) else []
    remedy = one_such_as(name, {entry.name for entry in around}) or "Append its events first"
    return Problem(f"there is no contract {name!r:.80}", remedy, "contract")
