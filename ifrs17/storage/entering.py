"""A load made `--into` a provisional period: the event that says so, and what is refused."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from sqlalchemy import select

from ifrs17.storage import entering_with
from ifrs17.storage.stored_facts import linked_facts
from ledger.journal import loads
from ledger.journal.loads import LoadRecord, Origin
from ledger.journal.queries import Queries
from ledger.journal.register import Register
from ledger.journal.spans import Spans, seqs_in, spans_of
from ledger.journal.tables import EVENTS
from ledger.problems import Problem, Refused
from ledger.validation.drafts import own_draft
from projections.basis.clock import date_of
from projections.basis.scope import Scope
from projections.closing.into_check import Unsound, faults_of_versions
from projections.closing.versions import Closings

if TYPE_CHECKING:
    from ifrs17.storage.locked import Locked

MOST_FAULTS = 20
_E = EVENTS.c


def require_provisional(journal: Queries, day: int) -> None:
    closings, date = Closings(journal.records_of(())), str(date_of(day))
    if date in (dates := closings.provisional_dates):
        return
    if date <= closings.final_through:
        message = f"the books are closed for good through {closings.final_through}"
        remedy = "Leave it out, and the next period catches up on the load"
    else:
        message = f"{date} is not the last day of a provisionally closed period"
        remedy = f"Give {' or '.join(dates)}" if dates else "Leave it out: an open period takes it"
    raise Refused(Problem(message, remedy, "into"))


def enter(
    journal: Locked,
    day: int,
    holds: Spans,
    actor: str,
    origin: Origin | LoadRecord,
    *,
    takes_back: bool = False,
) -> None:
    """Puts the events that a load `holds` into the period, or refuses. They have been written.

    `takes_back` is for a withdrawal or a supersession.
    """
    closings, date = Closings(journal.records_of(())), str(date_of(day))
    after, held = min(scope.cut_off for scope in _scopes(closings, date)), set(seqs_in(holds))
    entering = entering_with.by_period(journal, date, after, held, origin, takes_back=takes_back)
    by_period = {end: _lacked(closings, end, seqs) for end, seqs in entering.items()}
    bodies = [
        {"type": "loaded_into", "date": end, "spans": spans_of(seqs)}
        for end, seqs in sorted(by_period.items())
        if seqs
    ]
    if not bodies:
        return
    journal.record([own_draft(body, "ifrs17 --into", n) for n, body in enumerate(bodies, 1)], actor)
    entered = spans_of(seq for seqs in by_period.values() for seq in seqs)
    portfolios = _portfolios_of(journal, entered)
    if origin.valued_from:
        _require_earlier_lists(journal, date, portfolios)
    named = journal.portfolios() if None in portfolios else set(filter(None, portfolios))
    facts = linked_facts(journal, named, journal.head().seq)
    # A withdrawal takes back a whole load, whether or not each period had it.
    reversals = set() if takes_back else facts.reversals.keys() & by_period[date] & held
    if faults := faults_of_versions(facts, day, entered[0][0], reversals):
        raise Refused(_problems(journal, date, faults[:MOST_FAULTS]))


def _scopes(closings: Closings, date: str) -> set[Scope]:
    entities = (name for name in (None, *closings.named) if date in closings.latest(name))
    return {closings.scope(date, name, 0) for name in entities}


def _lacked(closings: Closings, date: str, seqs: Iterable[int]) -> set[int]:
    scopes = _scopes(closings, date)
    return {seq for seq in seqs if not all(scope.has(seq) for scope in scopes)}


def _portfolios_of(journal: Queries, spans: Spans) -> set[str | None]:
    query = select(_E.portfolio).distinct()
    queries = (query.where(_E.seq.between(first, last)) for first, last in spans)
    return {name for each in queries for (name,) in journal.rows(each)}


def _require_earlier_lists(journal: Queries, date: str, portfolios: set[str | None]) -> None:
    """A cumulative list is stored as its differences from the lists before it."""
    closings = Closings(journal.records_of(()))
    for load in Register(journal).live:
        if not "" < load.record.valued_from <= date:
            continue
        lacked = spans_of(_lacked(closings, date, seqs_in(load.holds)))
        if (portfolios - {None}) & _portfolios_of(journal, lacked):
            message = (
                f"This list is stored as its differences from {load}, "
                f"which came after the cut-off of the period to {date}"
            )
            remedy = f"Load that file --into {date} first, or put this one in its place with "
            raise Refused(Problem(message, f"{remedy}--supersede {load.number}", "into"))


def _problems(journal: Queries, date: str, faults: Sequence[Unsound]) -> Iterator[Problem]:
    rows = {row.seq: row for row in journal.find((), {f.problem.seq or 0 for f in faults})}
    for close, problem, needed in faults:
        period = f"the provisional period to {close.end}"
        if needed and (writer := loads.writer_of(journal, needed)):
            message = (
                f"{problem.message} that is outside {period}: journal event {needed}, of load "
                f"{writer.number} ({writer.file:.200}), came after its cut-off"
            )
            remedy = f"Load that file --into {date} first, or leave out --into"
        else:
            message = f"{problem.message}, on the events that {period} holds"
            remedy = (
                f"Load the later file that it rests on --into {date} first, or leave out --into"
            )
        row = rows.get(problem.seq or 0)
        source = row and loads.files_of([row.source])[0]
        yield Problem(message, remedy, problem.field, source=source, row=row and row.source_row)
