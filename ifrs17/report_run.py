"""Replays the journal for a report, unit by unit."""

from collections.abc import Sequence
from functools import partial

from ifrs17.closed_rows import ClosedRows
from ifrs17.units import Runner, Unit, by_unit
from ledger.journal.queries import RUN_VERIFY, Queries
from ledger.journal.scope import portfolios_named
from ledger.problems import Problem, Refused
from ledger.records import Record
from projections.books import Books, GroupBooks
from projections.clock import day_of
from projections.closes import closes_of
from projections.totals import summarised
from projections.views import (
    Options,
    Part,
    closed_books,
    closes_shown,
    last_day_shown,
    part_of,
    whole_of,
)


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

    def replayed(only: set[str] | None) -> list[Part]:
        totals = summarised(stored, closes[-1].open_year_opens) if closes else []
        closed = by_unit(totals, runner.units(journal, up_to, only))
        return runner.run(
            journal, {u: partial(_part, c, options, last_day) for u, c in closed.items()}
        )

    only = _portfolios_needed(journal, options)
    if only is not None:  # The index may have lost a group that is closed.
        only |= {group.subject.portfolio for group in stored if selection.takes(group.subject)}
    parts = replayed(only)
    if only is None:
        journal.require_whole(up_to)
        _require_all_read(up_to, general, parts)
    elif not all(map(partial(_is_among, parts, stored), (*selection.groups, *selection.entities))):
        parts = replayed(None)  # so that the refusal can name the nearest of all
    return whole_of(parts, general, stored, options, last_day)


def _require_all_read(up_to: int, general: Sequence[Record], parts: Sequence[Part]) -> None:
    """The units come from the index of names, which the chain does not vouch for."""
    read = len(general) + sum(part.events - len(general) for part in parts)
    if read < up_to:
        message = f"The index of names has lost a portfolio, with {up_to - read:,} of the events"
        raise Refused(Problem(message, RUN_VERIFY))


def _portfolios_needed(journal: Queries, options: Options) -> set[str] | None:
    selection = options.selection
    named = {*selection.portfolios, *(options.overrides.portfolios if options.overrides else ())}
    if not (selection.portfolios or selection.groups) or not named <= journal.portfolios():
        return None
    return named | portfolios_named(journal, selection.groups)


def _is_among(parts: Sequence[Part], stored: Sequence[GroupBooks], name: str) -> bool:
    subjects = [*(s for part in parts for s in part.subjects), *(g.subject for g in stored)]
    return any(name in (subject.group, subject.entity) for subject in subjects)


def _part(
    closed: list[GroupBooks], options: Options, last_day: int, journal: Queries, unit: Unit
) -> Part:
    part = part_of(journal.records_of(unit.portfolios, unit.up_to), closed, options, last_day)
    nothing: dict[str, float] = {}
    for group in () if options.traced else part.groups:
        for entry in (entry for posted in group.periods for entry in posted.entries):
            entry.events, entry.inputs = (), nothing
    return part
