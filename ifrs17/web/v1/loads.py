"""Listing the loads, loading a period by the recipe, and proposing to withdraw a load."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field
from starlette.datastructures import UploadFile

from ifrs17.api.loading import loads_table
from ifrs17.api.view import day_given
from ifrs17.importers.recipe.result import Status
from ifrs17.web import limits
from ifrs17.web.access import Preparer, Reader, Served, media_type
from ifrs17.web.approvals import Approval
from ifrs17.web.batches import Submitted, withdraw
from ifrs17.web.errors import json_of
from ifrs17.web.failures import Declined
from ifrs17.web.jobs import Job
from ifrs17.web.periods.files import Sent, recipe_at
from ifrs17.web.periods.running import PeriodRequest
from ifrs17.web.periods.state import FileStatus, calendar_for, state_of
from ifrs17.web.periods.submitting import control_totals, load_period
from ifrs17.web.plain import rows_of
from ifrs17.web.v1.jobs import BINARY, JobState, as_job
from ifrs17.web.v1.options import Limit, Names, Options, Position, Text, Waiting
from ledger.problems import Problem, Refused

router = APIRouter(tags=["Events"])
_MULTIPART = "multipart/form-data"


class Listing(Options):
    after: Position = Field(0, description="The number of the last load of the page before.")
    limit: Limit = limits.PAGE


@dataclass(frozen=True)
class LoadPage:
    """The columns of `ifrs17 loads`. `more`: there are more now."""

    loads: list[dict[str, Any]]
    more: bool


@router.get("/loads", response_model=LoadPage)
def list_loads(service: Served, _: Reader, asked: Annotated[Listing, Query()]) -> Response:
    """Every append and import, oldest first."""
    rows = [row for row in rows_of(loads_table(service.ledger)) if row["load"] > asked.after]
    return json_of(LoadPage(rows[: asked.limit], len(rows) > asked.limit))


class ForPeriod(Options):
    date: Text = Field(description="A day in the period.", examples=["2024-03-31"])

    @property
    def day(self) -> dt.date:
        problems: list[Problem] = []
        if (day := day_given(self.date, "date", problems)) is None:
            raise Refused(problems)
        return day


@dataclass(frozen=True)
class DueFile:
    """`loads` are the live loads that hold it. `late`: it came after the period's cut-off.

    A file that serves every period `lacks rows` if what was loaded of it does not reach this one.
    """

    kind: str
    file: str
    status: FileStatus
    loads: list[int]
    late: bool


@dataclass(frozen=True)
class DueFiles:
    first_day: str
    last_day: str
    files: list[DueFile]


@router.get("/loads/due", response_model=DueFiles)
def list_due_files(service: Served, _: Reader, asked: Annotated[ForPeriod, Query()]) -> Response:
    """The files that the server's recipe asks of a period, and which are loaded."""
    store, recipe = service.journal.store, recipe_at(service.journal.recipe)
    state = state_of(store, recipe, calendar_for(store, recipe), asked.day.toordinal())
    files = [
        DueFile(f.due.feed.kind, f.due.name, f.status, [e.number for e in f.due.loads], f.is_late)
        for f in state.files
    ]
    return json_of(DueFiles(str(state.first_day), str(state.last_day), files))


class Loading(ForPeriod, Waiting):
    total: Names = Field([], description="FILE=AMOUNT: a control total that the recipe lacks.")
    supersede: bool = Field(False, description="A file that has changed replaces its earlier load.")
    into: Text | None = Field(None, description="The last day of a provisional period to enter.")
    dry_run: bool = False


@dataclass(frozen=True)
class FileLoaded:
    """`control` is the total that it met."""

    kind: str
    file: str
    status: Status
    events: int
    control: str | None
    notes: Sequence[str]


@dataclass(frozen=True)
class PeriodLoaded:
    """`held`: nothing was added, and `approval` says what has become of the files.

    `checked` is a dry run, with the numbers that the load would have had.
    """

    status: Literal["loaded", "held", "checked"]
    first_day: str
    last_day: str
    added: int
    files: list[FileLoaded]
    warnings: Sequence[str]
    needs_approval: Sequence[str]
    approval: Approval | None


_FILES = {"type": "object", "properties": {"files": {"type": "array", "items": BINARY["schema"]}}}


@router.post(
    "/loads",
    response_model=PeriodLoaded,
    responses={202: {"model": PeriodLoaded | JobState, "description": "Held, or still running"}},
    openapi_extra={"requestBody": {"content": {_MULTIPART: {"schema": _FILES}}}},
)
async def load_period_files(
    request: Request, service: Served, caller: Preparer, asked: Annotated[Loading, Query()]
) -> Response:
    """All of a period's files by the server's recipe, or none, as `ifrs17 load` does.

    A file that is not sent is taken from the recipe's folder, unless it is loaded already.
    """
    pairs = (text.rpartition("=") for text in asked.total)
    totals = control_totals((name.strip(), amount) for name, _, amount in pairs)
    wanted = PeriodRequest(asked.day, await _sent(request), totals, asked.supersede, asked.into)

    def work(job: Job) -> Response:
        outcome = load_period(service.journal, caller, wanted, dry_run=asked.dry_run)
        result, approval = outcome.result, outcome.approval
        if outcome.status == "refused":
            # A fault has no field for its file, since a batch has only one.
            raise Refused(
                replace(p, message=f"{p.source}: {p.message}") if p.source else p
                for p in result.problems
            )
        files = [
            FileLoaded(*f[:4], None if f.control is None else str(f.control), f.notes)
            for f in result.files
        ]
        days, added = (str(result.first_day), str(result.last_day)), 0 if approval else result.added
        needs = outcome.needs_approval
        answer = PeriodLoaded(outcome.status, *days, added, files, result.warnings, needs, approval)
        if approval:
            return json_of(answer, 202, {"Location": f"/v1/approvals/{approval.id}"})
        return json_of(answer)

    return await as_job(request, asked.wait, "Load a period's files", work, writes=True)


async def _sent(request: Request) -> list[Sent]:
    """An option in the body is refused, lest a dry run that was asked for there be a real one."""
    if (kind := media_type(request)) != _MULTIPART:
        if await request.body():
            message = f"{kind!r:.60} is not a way to send files"
            raise Declined(415, message, f"Send them as {_MULTIPART}", "Content-Type")
        return []
    sent = []
    for name, part in (await request.form()).multi_items():
        if not isinstance(part, UploadFile):
            raise Refused(Problem("is not a file", "Give options in the query", name[:60]))
        sent.append(Sent(part.filename or "", await part.read()))
    return sent


class Withdrawing(Options):
    reason: Text = Field(description="Why, for the auditor.")
    into: Text | None = Field(None, description="The last day of a provisional period to enter.")


class Proposing(Waiting):
    into: Text | None = Field(None, description="As in the body. Give it in either.")
    dry_run: bool = False


@router.post(
    "/loads/{load}/withdraw",
    response_model=Submitted,
    responses={202: {"model": Submitted | JobState, "description": "Held, or still running"}},
)
async def withdraw_load(
    load: str,
    request: Request,
    service: Served,
    caller: Preparer,
    body: Withdrawing,
    how: Annotated[Proposing, Query()],
) -> Response:
    """Propose to take a load back. Nothing is reversed until another approves."""
    if None not in (body.into, how.into) and body.into != how.into:
        raise Refused(Problem("is given twice", "Give it once", "into"))
    into = how.into if body.into is None else body.into

    def work(job: Job) -> Response:
        outcome = withdraw(
            service.journal, caller, load, body.reason, dry_run=how.dry_run, into=into
        )
        if outcome.approval:
            return json_of(outcome, 202, {"Location": f"/v1/approvals/{outcome.approval.id}"})
        return json_of(outcome)

    return await as_job(request, how.wait, "Withdraw a load", work, writes=not how.dry_run)
