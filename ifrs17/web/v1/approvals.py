"""Proposing a close, and deciding on what has been proposed."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from ifrs17.storage.approvals.waiting import request_in
from ifrs17.web import limits
from ifrs17.web.access import FORMS, Approver, Preparer, Reader, Served, media_type
from ifrs17.web.approvals import Approval, ForReview, Status
from ifrs17.web.effects import effect_of_proposal
from ifrs17.web.errors import json_of
from ifrs17.web.jobs import Job
from ifrs17.web.plain import plain
from ifrs17.web.prospects import prospect_of, today_of, warnings_of_preview
from ifrs17.web.v1.jobs import JobState, answers, as_job
from ifrs17.web.v1.options import Limit, Options, Position, Text, Waiting
from ledger.problems import Problem, Refused

router = APIRouter(tags=["Closing and approval"])


class Closing(Options):
    date: Text = Field(description="The last day of a period.", examples=["2022-03-31"])
    provisional: bool = Field(False, description="Store a version, which loads `into` it change.")
    entity: Text | None = Field(None, description="With `provisional`: only this entity.")


class Previewing(Closing, Waiting):
    pass


@router.get("/closes/preview", response_model=dict[str, Any], responses=answers())
async def preview_close(
    request: Request, service: Served, _: Reader, asked: Annotated[Previewing, Query()]
) -> Response:
    """What a close would post, and its checks. With no `periods`, the day is already closed."""

    def work(job: Job) -> Response:
        preview = service.approvals.preview_close(asked.date, asked.provisional, asked.entity)
        return json_of(preview | {"warnings": warnings_of_preview(service.journal, preview)})

    return await as_job(request, asked.wait, "Preview a close", work)


@router.post(
    "/closes",
    status_code=202,
    response_model=Approval | JobState,
    response_description="Held for approval, or still running",
)
async def propose_close(
    request: Request,
    service: Served,
    caller: Preparer,
    body: Closing,
    how: Annotated[Waiting, Query()],
) -> Response:
    """Propose to close every open period up to a day. Nothing is closed until another approves."""

    def work(job: Job) -> Response:
        approval = service.approvals.propose_close(caller, body.date, body.provisional, body.entity)
        return json_of(approval, 202, {"Location": f"/v1/approvals/{approval.id}"})

    return await as_job(request, how.wait, "Propose a close", work)


class Listing(Options):
    status: Status | None = None
    limit: Limit = limits.PAGE
    offset: Position = 0


@router.get("/approvals")
def list_approvals(
    service: Served, _: Reader, asked: Annotated[Listing, Query()]
) -> list[Approval]:
    """What has been proposed, the newest first."""
    return service.approvals.all(asked.status, asked.limit, asked.offset)


@dataclass(frozen=True)
class Proposed(ForReview):
    """`content` is the batch's `events`, or the close's preview. Send `digest` back to approve it.

    `warnings` are those that a pending proposal would give if it were approved now.
    """

    warnings: list[str]


@router.get("/approvals/{id}", response_model=Proposed)
def get_approval(id: str, service: Served, _: Reader) -> Response:
    """One proposal, with all that its approver is to review, and the digest of that."""
    found = service.approvals.review(id)
    warnings = prospect_of(service.journal, found).warnings
    return json_of(Proposed(**vars(found), warnings=warnings))


@dataclass(frozen=True)
class Measured:
    """`stale` says why a pending proposal can no longer be approved, and is null while it can.

    For a proposal with manual adjustments, `lines` are what it posts to their groups, a debit being
    positive, and `results` have those groups' profit `before` and `after` it.
    """

    stale: str | None
    lines: list[dict[str, str]]
    results: list[dict[str, str]]
    measured_at: int | None


@router.get("/approvals/{id}/effect", response_model=Measured, responses=answers())
async def measure_approval(
    id: str, request: Request, service: Served, caller: Reader, how: Annotated[Waiting, Query()]
) -> Response:
    """Whether a proposal is stale, and its adjustments' entries and effect on profit.

    A reader may be given an effect that was measured earlier, at the event `measured_at`.
    """

    def work(job: Job) -> Response:
        found, stale = service.approvals.review(id), None
        if (found.kind, found.status) == ("close", "pending"):
            close = request_in(found.content)
            preview = partial(service.approvals.preview_close, close.date, *close[1:])
            stale = today_of(found, preview).stale
        elif (prospect := prospect_of(service.journal, found)).is_blocked:
            stale = prospect.warnings[0]
        may_write = caller.may("preparer")
        effect = None if stale else effect_of_proposal(service.journal, found, may_write=may_write)
        parts = (effect.lines, effect.changed_results) if effect else ([], [])
        lines, results = ([plain(each._asdict()) for each in part] for part in parts)
        return json_of(Measured(stale, lines, results, effect.measured_at if effect else None))

    return await as_job(request, how.wait, "Measure a proposal", work)


@dataclass(frozen=True)
class Approved(Approval):
    """`warnings` are those that the close or the append gave."""

    warnings: list[str]


class Approving(Waiting):
    digest: Text | None = Field(None, description="The proposal's, as it was reviewed.")


@router.post("/approvals/{id}/approve", response_model=Approved, responses=answers())
async def approve(
    id: str, request: Request, service: Served, caller: Approver, how: Annotated[Approving, Query()]
) -> Response:
    """Carry out what another name proposed. Another digest, or changed figures, answer 409."""
    digest = await _digest_sent(request, how.digest)

    def work(job: Job) -> Response:
        approved = service.approvals.approve(caller, id, digest)
        return json_of(Approved(**vars(approved), warnings=job.warnings))

    return await as_job(request, how.wait, "Approve", work, writes=True)


async def _digest_sent(request: Request, in_query: str | None) -> str | None:
    """The route ignores its body, but a client that puts the digest there must not go unbound."""
    sent = set() if in_query is None else {in_query}
    if media_type(request) in FORMS:
        sent.update(map(str, (await request.form()).getlist("digest")))
    else:
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            sent.add(str((await request.json())["digest"]))
    if len(sent) > 1:
        raise Refused(Problem("is given twice", "Give it once", "digest"))
    return next(iter(sent), None)


class Rejecting(Options):
    reason: Text


@router.post("/approvals/{id}/reject")
def reject(id: str, service: Served, caller: Preparer, body: Rejecting) -> Approval:
    """Turn a proposal down, as an approver, or withdraw one's own."""
    return service.approvals.reject(caller, id, body.reason)
