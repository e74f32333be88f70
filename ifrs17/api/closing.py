"""Closing periods."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ifrs17.api.base import Connected, warn
from ifrs17.api.view import day_given
from ledger.problems import Problem, Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from ifrs17.runs.close import Checkpoint
    from ifrs17.runs.runner import Runner
    from ledger.journal.queries import Queries
    from projections.closing.close_plan import Plan
    from projections.reporting.table import Table


@dataclass(frozen=True)
class Closed:
    """`periods` are the last days of those closed by this call, or that a dry run would close.

    They hold the events up to `cut_off`. With none, the day was closed already.
    """

    periods: tuple[dt.date, ...]
    cut_off: int
    closed_through: dt.date | None
    head_hash: str
    _results: Table = field(repr=False)
    _checks: Table = field(repr=False)

    @property
    def results(self) -> DataFrame:
        """The `pnl` report of those periods."""
        from ifrs17.output.frame import frame_of

        return frame_of(self._results, exact=True)

    @property
    def checks(self) -> DataFrame:
        """A row for each finding: `check`, `period_end`, `portfolio`, `group`, `message`."""
        from ifrs17.output.frame import frame_of

        return frame_of(self._checks, exact=True)


class CloseCommands(Connected):
    def close(
        self, date: dt.date | str, *, dry_run: bool = False, actor: str | None = None
    ) -> Closed:
        """Close every open period up to `date`, for good. To release the database: `disconnect`."""
        from ifrs17.runs.close import keep
        from ifrs17.storage.closed_rows import write_rows
        from ifrs17.storage.name_index import restore_units
        from ifrs17.storage.store import actor_of
        from ledger.validation.drafts import own_draft

        problems: list[Problem] = []
        day = day_given("" if date is None else date, "date", problems)
        if day is None:
            raise Refused(problems)
        store, actor = self._store(), actor_of(actor)
        # What is refused or already done needs no lock, and must not create a journal.
        with store.reading() as journal:
            if not _is_open(journal, day):
                return _outcome(journal, day, None)
            if not dry_run and day > today():
                message = f"The period to {day} has not ended, and a close cannot be undone"
                raise Refused(Problem(message, "Close an earlier period, or add --dry-run"))
            if dry_run:
                return _outcome(journal, day, _plan(journal, day, self._runner())[0])
        with store.locked() as locked:
            is_open = _is_open(locked, day)
            plan, checkpoint = _plan(locked, day, self._runner()) if is_open else (None, None)
            if plan and checkpoint:
                restore_units(locked, checkpoint.manifest.snapshots)
                write_rows(locked.connection, (period.rows for period in plan.periods))
                numbered = enumerate(plan.periods, 1)
                locked.record([own_draft(p.body, "ifrs17 close", n) for n, p in numbered], actor)
            closed = _outcome(locked, day, plan)
        if checkpoint:
            keep(store, checkpoint)
        return closed


def today() -> dt.date:
    return dt.date.today()


def _is_open(journal: Queries, day: dt.date) -> bool:
    from ledger.journal.verified import require_sound
    from projections.closing.close_plan import require_period_end
    from projections.closing.closes import closes_of
    from projections.contracts.policies import calendar_of

    if not journal.head().seq:
        raise Refused(Problem("The journal is empty", "Append its events first"))
    general = journal.records_of(())
    # An altered close or calendar must not pass for a day that is closed already, or is no end.
    require_sound(journal, [record.seq for record in general])
    require_period_end(day.toordinal(), calendar_of(general))
    return all(close.day < day.toordinal() for close in closes_of(general))


def _plan(journal: Queries, day: dt.date, runner: Runner) -> tuple[Plan | None, Checkpoint | None]:
    from ifrs17.runs import close as close_run
    from ifrs17.storage.closed_rows import ClosedRows
    from ledger.journal.queries import RUN_VERIFY
    from projections.closing.closes import closes_of

    head = journal.head()
    closes = closes_of(journal.closes(head.seq))
    if closes and closes[-1].day >= day.toordinal():  # a dry run that a close overtook
        return None, None
    strays = ClosedRows(journal).periods(after=closes[-1].end if closes else None)
    if strays and journal.head() == head:
        raise Refused(Problem(f"There are rows for {strays[0]}, which is open", RUN_VERIFY))
    plan, checkpoint = close_run.plan(journal, head, day.toordinal(), runner)
    # Before anything is written, since a caller may have made warnings into errors.
    warn(plan.books.warnings, depth=2)
    return plan, checkpoint


def _outcome(journal: Queries, day: dt.date, plan: Plan | None) -> Closed:
    from projections.basis.clock import date_of
    from projections.closing.closes import closes_of
    from projections.posting.books import Books
    from projections.reporting.reports import pnl
    from projections.reporting.table import Column, Table

    closes = closes_of(journal.records_of(()))
    if plan:
        books, cut_off = plan.books, plan.periods[0].body["cut_off"]
    else:
        own = next(close for close in closes if close.day >= day.toordinal())
        books, cut_off = Books([], own.calendar, own.day), own.cut_off
    names = "check", "period_end", "portfolio", "group", "message"
    columns = tuple(Column(name, "date" if name == "period_end" else "text") for name in names)
    findings = [(f.check, date_of(f.day), *f[2:]) for f in (plan.findings if plan else ())]
    return Closed(
        tuple(dt.date.fromisoformat(p.body["date"]) for p in (plan.periods if plan else ())),
        cut_off,
        date_of(closes[-1].day) if closes else None,
        journal.head().hash,
        pnl(books),
        Table("checks", "Checks", columns, findings),
    )
