"""Closing periods."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ifrs17.api.base import Connected, warn
from ifrs17.api.view import day_given
from ledger.problems import Problem, Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from ifrs17.runs.close import Checkpoint
    from ifrs17.runs.runner import Runner
    from ifrs17.storage.store import Locked
    from ledger.journal.queries import Queries
    from ledger.records import Body
    from projections.closing.close_plan import Plan
    from projections.closing.version_plan import Request
    from projections.reporting.table import Table


@dataclass(frozen=True)
class PeriodVersion:
    """`entity` is None where the version is of the whole journal.

    `cut_offs` then has each entity that an earlier version of its own cut off at another event.
    """

    period: dt.date
    version: int
    entity: str | None
    final: bool
    cut_off: int
    cut_offs: dict[str, int] = field(default_factory=dict, hash=False)


def period_version(close: Body) -> PeriodVersion:
    """Of a `period_closed` or `period_versioned` event."""
    day, is_final = dt.date.fromisoformat(close["date"]), close["type"] == "period_closed"
    number, entity = close.get("version", 1), close.get("entity")
    return PeriodVersion(day, number, entity, is_final, close["cut_off"], close.get("cut_offs", {}))


@dataclass(frozen=True)
class Closed:
    """`periods` are the last days of those closed by this call, or that a dry run would close.

    They hold the events up to `cut_off`, and any loads made into them. With none, the day was
    closed already. `versions` are all that were written, those of later periods included.
    """

    periods: tuple[dt.date, ...]
    cut_off: int
    closed_through: dt.date | None
    head_hash: str
    _results: Table = field(repr=False)
    _checks: Table = field(repr=False)
    versions: tuple[PeriodVersion, ...] = ()

    @property
    def version(self) -> int | None:
        """The number of the version that the last of the `periods` now has."""
        return next((v.version for v in self.versions if (v.period,) == self.periods[-1:]), None)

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
        self,
        date: dt.date | str,
        *,
        dry_run: bool = False,
        actor: str | None = None,
        provisional: bool = False,
        entity: str | None = None,
    ) -> Closed:
        """Close every open period up to `date`, for good. To release the database: `disconnect`.

        A `provisional` close stores a numbered version instead, for the journal or one `entity`.
        """
        from ifrs17.runs.close import keep
        from ifrs17.storage.store import actor_of

        request = request_of(date, provisional, entity)
        store, actor = self._store(), actor_of(actor)
        # What is refused or already done needs no lock, and must not create a journal.
        with store.reading() as journal:
            if not _is_open(journal, request):
                return _outcome(journal, request, None)
            if not dry_run:
                require_ended(request, "add --dry-run")
            if dry_run:
                return _outcome(journal, request, _plan(journal, request, self._runner())[0])
        with store.locked() as locked:
            is_open = _is_open(locked, request)
            plan, checkpoint = _plan(locked, request, self._runner()) if is_open else (None, None)
            if plan:
                _write(locked, plan, checkpoint, actor)
            closed = _outcome(locked, request, plan)
        if checkpoint:
            keep(store, checkpoint)
        return closed


def request_of(date: dt.date | str, provisional: bool, entity: str | None) -> Request:
    from projections.closing.version_plan import Request

    problems: list[Problem] = []
    day = day_given("" if date is None else date, "date", problems)
    if entity is not None and not provisional:
        message = "is only for a provisional close: a final one is of the whole journal"
        problems.append(Problem(message, "Add --provisional, or leave it out", "entity"))
    if day is None or problems:
        raise Refused(problems)
    return Request(day.toordinal(), bool(provisional), entity)


def require_ended(request: Request, instead: str) -> None:
    if request.day > today().toordinal():
        message = f"The period to {request.date} has not ended, and a close cannot be undone"
        raise Refused(Problem(message, f"Close an earlier period, or {instead}"))


def _write(locked: Locked, plan: Plan, checkpoint: Checkpoint | None, actor: str) -> None:
    """The rows go first, since the events seal them."""
    from ifrs17.storage.closed_rows import write_rows
    from ifrs17.storage.name_index import restore_units
    from ifrs17.storage.version_rows import write_version
    from ledger.validation.drafts import own_draft

    if checkpoint:
        restore_units(locked, checkpoint.manifest.snapshots)
    head, drafts = locked.head().seq, []
    for number, (body, rows) in enumerate(plan.periods, 1):
        if body["type"] == "period_closed":
            write_rows(locked.connection, [rows])
        else:
            write_version(locked.connection, head + number, rows)
        drafts.append(own_draft(body, "ifrs17 close", number))
    locked.record(drafts, actor)


def today() -> dt.date:
    return dt.date.today()


def _is_open(journal: Queries, request: Request) -> bool:
    from ledger.journal.verified import require_sound
    from projections.closing.close_plan import require_period_end
    from projections.closing.closes import closes_of
    from projections.contracts.policies import calendar_of

    if not journal.head().seq:
        raise Refused(Problem("The journal is empty", "Append its events first"))
    general = journal.records_of(())
    # An altered close or calendar must not pass for a day that is closed already, or is no end.
    require_sound(journal, [record.seq for record in general])
    require_period_end(request.day, calendar_of(general))
    is_open = all(close.day < request.day for close in closes_of(general))
    if request.is_provisional and not is_open:
        message = f"The period to {request.date} is closed for good, and takes no more versions"
        raise Refused(Problem(message, "Close a later period, which catches up on it"))
    return is_open


def _plan(
    journal: Queries, request: Request, runner: Runner
) -> tuple[Plan | None, Checkpoint | None]:
    from ifrs17.runs import close as close_run
    from ifrs17.storage.closed_rows import ClosedRows
    from ledger.journal.queries import RUN_VERIFY
    from projections.closing.closes import closes_of

    head = journal.head()
    closes = closes_of(journal.closes(head.seq))
    if closes and closes[-1].day >= request.day:  # a dry run that a close overtook
        return None, None
    strays = ClosedRows(journal).periods(after=closes[-1].end if closes else None)
    if strays and journal.head() == head:
        raise Refused(Problem(f"There are rows for {strays[0]}, which is open", RUN_VERIFY))
    plan, checkpoint = close_run.plan(journal, head, request, runner)
    # Before anything is written, since a caller may have made warnings into errors.
    warn(warnings_of(journal, request, plan.books.warnings), depth=2)
    return plan, checkpoint


def warnings_of(journal: Queries, request: Request, of_books: Iterable[str]) -> list[str]:
    """All that a close warns of. The proposals that it would leave out come first."""
    from ifrs17.storage.approvals.waiting import warnings_for_close

    return [*warnings_for_close(journal, request), *of_books]


def _outcome(journal: Queries, request: Request, plan: Plan | None) -> Closed:
    from projections.basis.clock import date_of
    from projections.closing.closes import closes_of
    from projections.posting.books import Books
    from projections.reporting.reports import pnl
    from projections.reporting.table import Column, Table

    closes = closes_of(journal.records_of(()))
    versions = tuple(period_version(period.body) for period in plan.periods) if plan else ()
    asked = [version for version in versions if version.period.toordinal() <= request.day]
    if plan:
        books, cut_off = plan.books, asked[-1].cut_off
    else:
        own = next(close for close in closes if close.day >= request.day)
        books, cut_off = Books([], own.calendar, own.day), own.cut_off
    names = "check", "period_end", "portfolio", "group", "message"
    columns = tuple(Column(name, "date" if name == "period_end" else "text") for name in names)
    findings = [(f.check, date_of(f.day), *f[2:]) for f in (plan.findings if plan else ())]
    return Closed(
        tuple(version.period for version in asked),
        cut_off,
        date_of(closes[-1].day) if closes else None,
        journal.head().hash,
        pnl(books),
        Table("checks", "Checks", columns, findings),
        versions,
    )
