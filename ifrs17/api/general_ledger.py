"""Feeding a general ledger, and checking it against the books."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ifrs17.api.base import Connected, FilePath, warn
from ifrs17.api.view import day_given, names_of
from ifrs17.gl.formats import NAMES
from ledger.problems import Problem, Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from ifrs17.gl.chart import Chart
    from ifrs17.gl.reconcile import Reconciled
    from projections.reporting.table import Table

ChartSource = FilePath | Mapping[str, Any] | None
Level = Literal["detail", "summary"]
Basis = Literal["cumulative", "year_to_date"]
Names = str | Iterable[str] | None


@dataclass(frozen=True)
class Exported:
    """`files` are by name. `seq` is that of the event that this export added, if it added one.

    `versions` has each entity's that the files hold, and is None for a period that was closed at
    once. With no `seq`, they are a draft, or repeat an earlier export. `is_part`: the period has
    versions, and the files are of only some entities'.
    """

    files: dict[str, bytes]
    level: str
    batches: tuple[str, ...]
    lines: int
    default_chart: bool
    seq: int | None
    versions: dict[str, int] | None = None
    period: dt.date | None = None
    is_part: bool = False

    @property
    def content(self) -> bytes:
        """The one file. Dynamics, NetSuite and Xero may need several."""
        if len(self.files) > 1:
            raise ValueError(f"the export has {len(self.files)} files: take them from `files`")
        return next(iter(self.files.values()))


class GeneralLedgerCommands(Connected):
    def export(
        self,
        format: str,
        period: dt.date | str,
        *,
        chart: ChartSource = None,
        level: Level | None = None,
        entity: Names = None,
        dry_run: bool = False,
        replace: str | None = None,
        actor: str | None = None,
        version: int | None = None,
    ) -> Exported:
        """A closed period's postings for a general ledger. The first export fixes its chart.

        chart: a TOML file or a mapping. Default: the last one used, or the default chart.
        dry_run: mark the files as drafts, and record nothing.
        replace: the reason for setting the period's earlier exports aside.
        version: default, the latest. It goes out less the last one exported in this format.
        """
        options = chart, level, entity, dry_run, replace, actor
        return export_of(self, format, period, *options, version=version)

    def chart(self, period: dt.date | str | None = None) -> str:
        """As TOML: the default chart to start from, or the one that a period was exported with."""
        from ifrs17.gl.chart_file import starter, toml_of
        from ifrs17.gl.closed import ClosedPeriods
        from ifrs17.gl.exports import standing

        if period is None:
            return starter()
        problems: list[Problem] = []
        if (day := day_given(period, "period", problems)) is None:
            raise Refused(problems)
        with self._store().reading() as journal:
            exports = standing(ClosedPeriods(journal).exports, day)
        if not exports:
            message = f"no period that ends on {day} has been exported"
            raise Refused(Problem(message, "Leave it out for the default chart", "period"))
        last = exports[-1]
        return f"# The period to {day}, from journal event {last.seq}.\n{toml_of(last.chart)}"

    def trace(self, line: str, *, chart: ChartSource = None) -> DataFrame:
        """The entries that a summary line sums. `chart` is needed only for a dry run's line."""
        from ifrs17.output.frame import frame_of

        return frame_of(trace_of(self, line, chart), exact=True)

    def reconcile(
        self,
        file: FilePath,
        period: dt.date | str | None = None,
        *,
        chart: ChartSource = None,
        entity: Names = None,
        currency: str | None = None,
        basis: Basis | None = None,
        cleared: bool = False,
        decimal: Literal[".", ","] | None = None,
        encoding: str | None = None,
        version: int | None = None,
    ) -> DataFrame:
        """Each account's balance here and in a general ledger's trial balance, and `difference`.

        period: default, the last closed. basis: of income and expenses; default, the better fit.
        cleared: the bank's postings have brought the cash clearing accounts to nil.
        version: the period's, with earlier periods as they then stood. Default: the latest.
        """
        from ifrs17.output.frame import frame_of

        found = reconciled(
            self, file, period, chart, entity, currency, basis, cleared, decimal, encoding, version
        )
        warn(found.notes, depth=1)
        frame = frame_of(found.table, exact=True)
        frame.attrs["basis"] = found.basis
        return frame


def export_of(
    ledger: Connected,
    format: str,
    period: dt.date | str,
    chart: ChartSource,
    level: str | None,
    entity: Names,
    dry_run: bool,
    replace: str | None,
    actor: str | None,
    *,
    one_file: bool = False,
    joined: bool = False,
    version: int | None = None,
) -> Exported:
    from ifrs17.gl.closed import ClosedPeriods
    from ifrs17.gl.export import Request, prepare
    from ifrs17.storage.store import actor_of

    problems: list[Problem] = []
    if (name := str(format).strip().lower()) not in NAMES:
        problems.append(Problem(f"There is no format {format!r}", f"Use one of {', '.join(NAMES)}"))
    if level not in (None, "detail", "summary"):
        problems.append(Problem(f"{level!r} is not a choice", "Use detail or summary", "level"))
    day = day_given(period or "", "period", problems)
    given, entities = _chart(chart, problems), names_of(entity, "entity", problems)
    reason = _reason(replace, problems)
    _check_version(version, problems)
    if problems or day is None:
        raise Refused(problems)
    request = Request(name, day, given, level, entities, dry_run, reason, joined, version)
    store, actor, seq = ledger._store(), actor_of(actor), None
    while seq is None:
        with store.reading() as journal:
            periods = ClosedPeriods(journal)
            prepared = prepare(periods, request)
        if one_file and len(prepared.files) > 1:
            remedy = "Give --output a folder or a name that ends in .zip"
            raise Refused(Problem(f"The export makes {len(prepared.files)} files", remedy))
        # Before anything is written, since a caller may have made warnings into errors.
        warn(prepared.warnings, depth=2)
        if dry_run or not prepared.is_new:
            break
        with store.locked() as locked:
            # If another export got in first, its chart may be the one that counts.
            if len(ClosedPeriods(locked).exports) == len(periods.exports):
                number = 1 + sum(export.day == day for export in periods.exports)
                seq = locked.record([prepared.export.draft(number)], actor).last_seq
    batches, export = prepared.batches, prepared.export
    ids, lines = tuple(batch.id for batch in batches), sum(2 * len(b.pairs) for b in batches)
    held = {d.entity: d.version for d in prepared.content.differences} if prepared.content else None
    what = prepared.files, export.level, ids, lines, not export.own, seq, held, day
    return Exported(*what, is_part=bool(prepared.content and prepared.content.is_part))


def trace_of(ledger: Connected, line: str, chart: ChartSource = None) -> Table:
    from ifrs17.gl.closed import ClosedPeriods
    from ifrs17.gl.trace import trace

    problems: list[Problem] = []
    given = _chart(chart, problems)
    if problems:
        raise Refused(problems)
    with ledger._store().reading() as journal:
        return trace(ClosedPeriods(journal), str(line), given)


def reconciled(
    ledger: Connected,
    file: FilePath,
    period: dt.date | str | None,
    chart: ChartSource,
    entity: Names,
    currency: str | None,
    basis: str | None,
    cleared: bool,
    decimal: Literal[".", ","] | None,
    encoding: str | None = None,
    version: int | None = None,
) -> Reconciled:
    from ifrs17.gl.closed import ClosedPeriods
    from ifrs17.gl.reconcile import BASES, Terms, reconcile
    from ifrs17.gl.trial_balance import TrialBalance

    problems: list[Problem] = []
    day = None if period is None else day_given(period, "period", problems)
    given, entities = _chart(chart, problems), names_of(entity, "entity", problems)
    _check_version(version, problems)
    if basis not in (None, *BASES):
        problems.append(Problem(f"{basis!r} is not a choice", f"Use {' or '.join(BASES)}", "basis"))
    try:
        balances = TrialBalance(Path(file), encoding)
    except Refused as refusal:
        problems += refusal.problems
    if problems:
        raise Refused(problems)
    code = None if currency is None else str(currency).strip().upper()
    with ledger._store().reading() as journal:
        periods = ClosedPeriods(journal)
        last = periods.last_day(entities)
        terms = Terms(day or last, given, entities, code, basis, cleared, decimal, version)
        return reconcile(periods, balances, terms)


def _chart(given: ChartSource, problems: list[Problem]) -> Chart | None:
    from ifrs17.gl.chart_file import read_chart

    try:
        return None if given is None else read_chart(given)
    except Refused as refusal:
        problems += refusal.problems
        return None


def _check_version(given: object, problems: list[Problem]) -> None:
    if given is not None and (type(given) is not int or given < 1):
        remedy = "Give a whole number from 1, or leave it out for the latest"
        problems.append(Problem(f"{given!r:.60} is not a version", remedy, "version"))


def _reason(given: object, problems: list[Problem]) -> str | None:
    if given is None:
        return None
    text = given.strip() if isinstance(given, str) else ""
    if not (text and text.isprintable() and len(text) <= 2000):
        remedy = "Say why in one line of up to 2,000 characters, for the auditor"
        problems.append(Problem(f"{given!r:.60} is not a reason", remedy, "replace"))
    return text
