"""A period's files are loaded at once, or held whole for a second person."""

import datetime as dt
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Literal

from ifrs17.importers.recipe.result import PeriodLoad
from ifrs17.output.text import counted
from ifrs17.storage.store import Locked
from ifrs17.web import held
from ifrs17.web.approvals import Approval, propose
from ifrs17.web.failures import Declined
from ifrs17.web.journal import ENTERS, TAKES_BACK, Journal, needing_approval
from ifrs17.web.periods.files import Sent
from ifrs17.web.periods.running import ENTRY, PeriodRequest, Ran, run
from ifrs17.web.tokens import Caller
from ledger.money import parse_decimal
from ledger.problems import Problem, Refused

_WITH_SEPARATORS = re.compile(r"-?\d{1,3}(,\d{3})+(\.\d+)?")


@dataclass(frozen=True)
class PeriodOutcome:
    """Only with the status `loaded` was anything added. `loads` tells one run from another.

    `used` are the sent files that the recipe names for the period, under those names.
    """

    status: Literal["loaded", "held", "checked", "refused"]
    result: PeriodLoad
    needs_approval: list[str]
    loads: list[list[Any]]
    used: Sequence[Sent] = ()
    approval: Approval | None = None

    @property
    def changes_anything(self) -> bool:
        return bool(self.loads or self.needs_approval)


def control_totals(typed: Iterable[tuple[str, str]]) -> dict[str, Decimal]:
    """By file. An amount may be written as the pages print it."""
    totals, problems = dict[str, Decimal](), []
    for name, text in typed:
        plain = text.replace(",", "") if _WITH_SEPARATORS.fullmatch(text.strip()) else text
        try:
            if totals.setdefault(name, total := parse_decimal(plain)) != total:
                problems.append(Problem("has two control totals", "Give one", source=name[:200]))
        except ValueError:
            message = f"has the control total {text!r:.60}, which is not a number"
            problems.append(Problem(message, "Write it like 1,234.50", source=name[:200]))
    if problems:
        raise Refused(problems)
    return totals


def load_period(
    journal: Journal,
    caller: Caller,
    request: PeriodRequest,
    *,
    dry_run: bool = False,
    previewed: PeriodOutcome | None = None,
) -> PeriodOutcome:
    """Whether approval is needed shows only once the files are written, so that is undone."""
    caller.require("preparer")
    store = journal.store_for_loads(request.into)
    request = replace(request, into=str(dt.date.fromordinal(store.into)) if store.into else None)
    with store.locked() as locked:
        with locked.connection.begin_nested() as savepoint:
            ran = run(journal, locked, request, caller.name)
            needs = [] if ran.result.problems else _needs(locked, ran)
            outcome = PeriodOutcome("checked", ran.result, needs, ran.loads, ran.request.sent)
            if ran.result.problems or dry_run:
                savepoint.rollback()
                return replace(outcome, status="refused") if ran.result.problems else outcome
            if previewed and (previewed.loads, previewed.needs_approval) != (ran.loads, needs):
                message = "The journal or the server's files have changed since the preview"
                raise Declined(409, f"{message}, so nothing was loaded", "Preview the files again")
            if not needs:
                return replace(outcome, status="loaded")
            content = _content(locked, ran)
            savepoint.rollback()
        approval = propose(locked.connection, caller, "events", _summary(ran, needs), content)
    return replace(outcome, status="held", approval=approval)


def _needs(locked: Locked, ran: Ran) -> list[str]:
    needs = [TAKES_BACK] if any(record.voids is not None for record in ran.records) else []
    for page in ran.pages(locked):
        needs += needing_approval(locked, [json.loads(row.body) for row in page])
    return list(dict.fromkeys(needs))


def _content(locked: Locked, ran: Ran) -> held.Content:
    events = [
        {"id": row.id, "source": row.source, "row": row.source_row, "body": row.body}
        for page in ran.pages(locked)
        for row in page
        if row.type != ENTRY
    ]
    result = ran.result
    files = [
        [f.kind, f.file, f.status, f.events, None if f.control is None else f"{f.control:,}"]
        for f in result.files
    ]
    period = ran.request.terms() | {"loads": ran.loads, "files": files, "warnings": result.warnings}
    period |= {"last_day": str(result.last_day), "head": ran.head}
    return {"events": events, "period": period} | held.entry_since(locked, ran.head)


def _summary(ran: Ran, needs: list[str]) -> str:
    files = sum(file.status in ("loaded", "superseded", "entered") for file in ran.result.files)
    summary = f"Load {counted(files, 'file')} of the period to {ran.result.last_day}"
    summary += f" into the provisional period to {ran.request.into}" if ENTERS in needs else ""
    others = [need for need in needs if need != ENTERS]
    return summary + (f", with {' and '.join(others)}" if others else "")
