"""Deciding on what others have proposed."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Annotated, Any

from fastapi import Form, Response

from ifrs17.importers.control_totals import totals_of
from ifrs17.storage.approvals.waiting import ids_named_in, request_in
from ifrs17.web.approvals import AlreadyDecided, Altered, Approval, ClosedSince, ForReview, Stale
from ifrs17.web.effects import (
    Effect,
    adjustments_in,
    effect_of_proposal,
    last_measured,
    results_between,
)
from ifrs17.web.failures import Declined
from ifrs17.web.jobs import Job
from ifrs17.web.journal import needs_of
from ifrs17.web.pages.closing.review import how_of, review_of, stale_among, today
from ifrs17.web.pages.shelf import Failed
from ifrs17.web.pages.visit import PAGE_ROWS, Approving, Preparing, Reading, Visit, page_router
from ifrs17.web.prospects import prospect_of
from ifrs17.web.tokens import same_name
from ledger.journal.queries import Queries
from ledger.journal.spans import seqs_in
from ledger.records import Body
from ledger.validation.drafts import Draft

router = page_router()


@router.get("/approvals")
def approvals(visit: Reading) -> Response:
    asked = visit.asked("page")[:9]
    number = max(int(asked) if asked.isdecimal() else 1, 1)
    rows = visit.service.approvals.all(None, PAGE_ROWS + 1, (number - 1) * PAGE_ROWS)
    rows, more = rows[:PAGE_ROWS], rows[PAGE_ROWS:]
    stale = stale_among(visit, rows)
    return visit.page("approvals", rows=rows, number=number, more=more, stale=stale)


@router.get("/approvals/{id}")
def approval(visit: Reading, id: str) -> Response:
    try:
        proposed = visit.service.approvals.review(id)
    except Altered as altered:  # It can still be rejected, but nothing that it holds is shown.
        it = visit.service.approvals.get(id)
        own = same_name(visit.caller.name, it.proposed_by)
        shown = {"altered": altered.problems[0], "warnings": (), "stale": None}
        return visit.page("approval", 200, it=it, own=own, **shown)
    is_close = proposed.kind == "close"
    prospect = prospect_of(visit.service.journal, proposed)
    now = today(visit, proposed) if is_close and proposed.status == "pending" else None
    stale = prospect.warnings[0] if prospect.is_blocked else now and now.stale
    return visit.page(
        "approval",
        it=proposed,
        own=same_name(visit.caller.name, proposed.proposed_by),
        altered=None,
        stale=stale,
        today=_beside_today(proposed, now.preview) if now and stale and now.preview else None,
        how=how_of(proposed.content) if is_close else "",
        review=review_of(visit, proposed.content) if is_close else None,
        batch=None if is_close else _batch(visit, proposed.content),
        effect=None if is_close or stale else _effect(visit, proposed),
        warned_of=" ".join(sorted(ids_named_in(prospect.warnings))),
        warnings=[] if stale else prospect.warnings or _told(visit, proposed),
    )


def _beside_today(close: ForReview, preview: dict[str, Any]) -> dict[str, Any]:
    return {"results": results_between(close.content["results"], preview["results"])}


def _told(visit: Visit, proposal: ForReview) -> list[str]:
    """What its approval warned of, for the approver who has just given it."""
    jobs = (job for job in visit.service.jobs.of(visit.caller) if job.id == visit.asked("job"))
    return next((job.warnings for job in jobs), proposal.content.get("warnings", []))


def _effect(visit: Visit, proposal: ForReview) -> Effect | str | None:
    """A text says why it cannot be measured. The proposal may still need to be rejected."""
    journal = visit.service.journal
    with journal.store.reading() as reading:
        if not adjustments_in(reading, proposal.content):
            return None
    may_write, head = visit.caller.may("preparer"), proposal.last_seq or visit.position.head
    measured = None if may_write else last_measured(journal, proposal)
    key = "effect", proposal.id, proposal.status, head, measured
    measure = partial(effect_of_proposal, journal, proposal, may_write=may_write)
    try:
        return visit.kept(key, "Measuring its effect", measure)
    except Failed as failure:
        return str(failure.problems[0])


def _batch(visit: Visit, content: dict[str, Any]) -> dict[str, Any]:
    """What needs the approval comes first, lest it be lost among the pages of a long batch.

    Stored events that enter a provisional period are shown and totalled with the new ones.
    """
    events = list(content["events"])
    with visit.service.journal.store.reading() as journal:
        stored = sorted(journal.find((), list(seqs_in(content.get("enters", [])))))
    events += (
        {"id": e.id, "body": e.body, "source": e.source, "row": e.source_row} for e in stored
    )
    drafts = [
        Draft(
            e["id"], False, e["body"], json.loads(e["body"], parse_float=str), e["source"], e["row"]
        )
        for e in events
    ]
    with visit.service.journal.store.reading() as journal:
        needs = needs_of(journal, [draft.body for draft in drafts])
        paged = visit.paged(sorted(zip(drafts, needs, strict=True), key=lambda each: not each[1]))
        rows = [(draft, need, _named_by(journal, draft.body)) for draft, need in paged.rows]
    seqs = {row.id: row.seq for row in stored}
    return {"paged": paged._replace(rows=rows), "totals": totals_of(drafts), "stored": seqs}


def _named_by(journal: Queries, body: Body) -> list[tuple[int, Body]]:
    """The stored events that a reversal or a declared error is about."""
    if body["type"] not in ("event_reversed", "error_declared"):
        return []
    ids, seqs = (
        [body[one]] if one in body else body.get(f"{one}s", []) for one in ("event", "seq")
    )
    return sorted(
        {row.seq: json.loads(row.body, parse_float=str) for row in journal.find(ids, seqs)}.items()
    )


@router.post("/approvals/{id}/approve")
def approve(
    visit: Approving,
    id: str,
    digest: Annotated[str | None, Form()] = None,
    seen: Annotated[int | None, Form()] = None,
    warned_of: Annotated[str, Form()] = "",
) -> Response:
    """`seen` is the journal's last event when the page was shown.

    `warned_of` has the ids of the waiting proposals that the page then warned of.
    """

    def work(job: Job) -> str:
        if seen is not None and _left_out_by(visit, id) - set(warned_of.split()):
            return f"/approvals/{id}?waiting=1"
        decide = partial(visit.service.approvals.approve, visit.caller, id, digest, seen)
        try:
            path = _outcome(visit, decide, "approved")
        except ClosedSince:
            return f"/approvals/{id}?closed=1"
        except Stale:
            return f"/approvals/{id}?refused=1"
        return f"{path}?job={job.id}" if job.warnings and "?" not in path else path

    job = visit.service.jobs.start(visit.caller, "Carrying out the approval", work, writes=True)
    return visit.go(f"/work/{job.id}")


def _left_out_by(visit: Visit, id: str) -> set[str]:
    """The ids of the waiting proposals that a pending close warns of."""
    if visit.service.approvals.get(id).kind != "close":
        return set()
    close = visit.service.approvals.review(id)
    return ids_named_in(prospect_of(visit.service.journal, close).warnings)


@router.post("/approvals/{id}/again")
def propose_again(visit: Preparing, id: str) -> Response:
    """The same close on today's books. The old proposal ends, if the caller may end it."""
    approvals, caller = visit.service.approvals, visit.caller
    old = approvals.review(id)
    if old.kind != "close":
        raise Declined(409, "Only a close can be proposed again here", "Send the batch again")
    if old.status != "pending":
        return visit.go(f"/approvals/{old.id}")

    def work() -> str:
        request = request_in(old.content)
        new = approvals.propose_close(caller, request.date, request.is_provisional, request.entity)
        if new.id != old.id and (same_name(caller.name, old.proposed_by) or caller.may("approver")):
            with suppress(AlreadyDecided):
                approvals.reject(caller, old.id, f"Proposed again as {new.id}")
        return f"/approvals/{new.id}"

    return visit.go(f"/work/{visit.start('Proposing the close', work, writes=True).id}")


@router.post("/approvals/{id}/reject")
def reject(visit: Preparing, id: str, reason: Annotated[str, Form()] = "") -> Response:
    decide = partial(visit.service.approvals.reject, visit.caller, id, reason)
    return visit.go(_outcome(visit, decide, "rejected", "withdrawn"))


def _outcome(visit: Visit, decide: Callable[[], Approval], *wanted: str) -> str:
    """The page of the decision that stands, which is the first if there were two."""
    try:
        return f"/approvals/{decide().id}"
    except AlreadyDecided as decided:
        it = decided.approval
        is_repeat = it.decided_by == visit.caller.name and it.status in wanted
        return f"/approvals/{it.id}{'' if is_repeat else '?second=1'}"
