"""Appending events, and paging through them."""

import json
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, cast

from fastapi import APIRouter, Header, Query, Request, Response
from pydantic import Field

from ifrs17.api import Ledger
from ifrs17.api.events import EventFilters, events_table
from ifrs17.api.reports import position_of
from ifrs17.api.view import view_of
from ifrs17.web import limits
from ifrs17.web.access import Preparer, Reader, Served, media_type
from ifrs17.web.batches import Submitted, lines_of, read_batch, submit
from ifrs17.web.errors import json_of
from ifrs17.web.failures import Declined
from ifrs17.web.jobs import Job
from ifrs17.web.plain import rows_of
from ifrs17.web.progress import progress
from ifrs17.web.v1.jobs import JobState, as_job
from ifrs17.web.v1.options import KnownAt, Limit, Names, Options, Position, Text, Waiting
from ledger.events import EVENT_TYPES
from ledger.problems import Problem, Refused
from ledger.validation.drafts import Unreadable

router = APIRouter(tags=["Events"])
_LINES = ("application/x-ndjson", "application/jsonl")
_EVENT = {
    "type": "object",
    "description": "docs/reference/events.md gives each type's fields.",
    "required": ["type", "date"],
    "properties": {
        "type": {"enum": list(EVENT_TYPES)},
        "date": {"type": "string", "format": "date"},
        "id": {"type": "string"},
    },
}
_EXAMPLE = {"type": "curve_published", "date": "2024-01-01", "curve": "flat", "rates": {"1": 0.03}}
_BODY = {
    "application/json": {"schema": {"type": "array", "items": _EVENT}, "example": [_EXAMPLE]},
    _LINES[0]: {"schema": {"type": "string", "description": "One event on each line."}},
}


class Appending(Waiting):
    source: Text = Field("api", description="A label stored with each event, as a file's name is.")
    overlap: Literal["refuse", "skip", "keep"] = Field(
        "refuse", description="For a batch of which only some events without ids are known."
    )
    supersede: Text | None = Field(None, description="The load whose place the batch takes.")
    into: Text | None = Field(None, description="The last day of a provisional period to enter.")
    dry_run: bool = False


@router.post(
    "/events",
    response_model=Submitted,
    responses={202: {"model": Submitted | JobState, "description": "Held, or still running"}},
    openapi_extra={"requestBody": {"required": True, "content": _BODY}},
)
async def append_events(
    request: Request,
    service: Served,
    caller: Preparer,
    asked: Annotated[Appending, Query()],
    key: Annotated[
        str | None, Header(alias="Idempotency-Key", max_length=200, pattern="^[!-~]+$")
    ] = None,
) -> Response:
    """Add a batch, all or none. One that needs a second person is held, and answers 202."""
    kind = media_type(request)
    if kind not in ("application/json", *_LINES):
        remedy = f"Send an array as application/json, or JSON Lines as {_LINES[0]}"
        raise Declined(415, f"{kind!r:.60} is not a type of batch", remedy, "Content-Type")
    data = await request.body()

    def work(job: Job) -> Response:
        progress("Reading the events", 0, 1)
        files, unread = [], []
        try:
            files.append(read_batch(data if kind in _LINES else lines_of(data), asked.source))
        except Unreadable as refusal:
            unread.append(refusal)  # the journal adds what is wrong with the readable ones
        outcome = submit(
            service.journal,
            caller,
            files,
            overlap=asked.overlap,
            dry_run=asked.dry_run,
            key=key,
            unread=unread,
            supersede=asked.supersede,
            into=asked.into,
        )
        if outcome.approval:
            return json_of(outcome, 202, {"Location": f"/v1/approvals/{outcome.approval.id}"})
        return json_of(outcome)

    return await as_job(request, asked.wait, "Append events", work, writes=not asked.dry_run)


class Listing(Options):
    after: Position = Field(0, description="The `after` of the last page.")
    limit: Limit = limits.PAGE
    type: Names = []  # noqa: RUF012
    id: Names = []  # noqa: RUF012
    portfolio: Names = []  # noqa: RUF012
    contract: Names = []  # noqa: RUF012
    group: Names = []  # noqa: RUF012
    claim: Names = []  # noqa: RUF012
    actor: Names = []  # noqa: RUF012
    source: Names = []  # noqa: RUF012
    from_date: Text | None = None
    to_date: Text | None = None
    known_at: KnownAt = None


@dataclass(frozen=True)
class EventPage:
    """The columns of `ifrs17 events`, with `body` as an object. `more`: there are more now."""

    events: list[dict[str, Any]]
    after: int
    more: bool
    warnings: list[str]


@router.get("/events", response_model=EventPage)
def list_events(service: Served, _: Reader, asked: Annotated[Listing, Query()]) -> Response:
    """The events that pass every filter, in order."""
    if asked.after > (head := service.journal.store.head().seq):
        # A poller would else skip, unawares, every event up to that number.
        message = f"{asked.after} is beyond the journal's last event, {head}"
        remedy = "Send the `after` of the last page. If the journal was restored, reconcile first"
        raise Refused(Problem(message, remedy, "after"))
    return json_of(_page(service.ledger, asked))


def _page(ledger: Ledger, asked: Listing) -> EventPage:
    up_to, warnings = position_of(ledger, view_of(known_at=asked.known_at))
    given = asked.model_dump(exclude={"after", "limit"}, exclude_defaults=True)
    # These filters read the whole journal each time. The rest need only a stretch of it.
    span = up_to if asked.contract or asked.group or asked.claim else asked.limit + 1
    rows: list[dict[str, Any]] = []
    after = asked.after
    while True:
        stretch = {"from_seq": after + 1, "to_seq": after + max(span, 1), "known_at": up_to}
        table, _ = events_table(ledger, cast(EventFilters, given | stretch))
        rows += rows_of(replace(table, rows=table.rows[: asked.limit + 1]))
        after, span = after + span, span * 2
        if len(rows) > asked.limit or after >= up_to:
            break
    events = [row | {"body": json.loads(row["body"])} for row in rows[: asked.limit]]
    more = len(rows) > asked.limit
    return EventPage(events, events[-1]["seq"] if more else max(up_to, asked.after), more, warnings)
