"""Reviewing and proposing a close, and deciding on what others have proposed."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Annotated, Any

from fastapi import Form, Response

from ifrs17.api.closing import period_version
from ifrs17.api.status import Status
from ifrs17.importers.control_totals import totals_of
from ifrs17.web.approvals import AlreadyDecided, Altered, Approval
from ifrs17.web.batches import warnings_of
from ifrs17.web.journal import needs_of
from ifrs17.web.pages.visit import PAGE_ROWS, Approving, Preparing, Reading, Visit, page_router
from ifrs17.web.tokens import same_name
from ledger.journal.queries import Queries
from ledger.journal.spans import seqs_in
from ledger.problems import Problem, Refused
from ledger.records import CLOSE_TYPES, Body
from ledger.validation.drafts import Draft

router = page_router()
RESULTS = {
    "insurance_revenue": "Revenue",
    "insurance_service_result": "Service result",
    "profit": "Profit (loss)",
    "oci": "OCI",
    "opening_equity": "To opening equity",
}


def status_of(visit: Visit) -> Status:
    key = "status", visit.position.head
    return visit.kept(key, "Reading the journal", visit.service.ledger.status)


def preview_of(visit: Visit, date: str, how: str = "", wait: float | None = None) -> dict[str, Any]:
    work = partial(visit.service.approvals.preview_close, date, *_kind_of_close(how))
    return visit.kept(("close", visit.position.head, date, how), "Previewing the close", work, wait)


def _kind_of_close(how: str) -> tuple[bool, str | None]:
    """Whether it is provisional, and its entity. The page's own `entity` only chooses a view."""
    kind, _, entity = how.partition(":")
    if kind not in ("", "provisional"):
        raise Refused(Problem("is no kind of close", "Choose one under Close", "how"))
    return bool(kind), entity or None


def awaited(visit: Visit, status: Status) -> list[Approval]:
    pending = visit.service.approvals.all("pending")
    return [each for each in pending if not each.is_overtaken(status.closed_through)]


def _review(visit: Visit, preview: dict[str, Any]) -> dict[str, Any]:
    results: dict[tuple[str, str], dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for row in preview["results"]:
        for name in RESULTS:
            results[row["period_end"], row["currency"]][name] += Decimal(row[name])
    checks = [row for row in preview["checks"] if visit.asked("check") in ("", row["check"])]
    return preview | {
        "names": RESULTS,
        "results": sorted(results.items()),
        "counts": Counter(row["check"] for row in preview["checks"]),
        "paged": visit.paged(checks),
    }


@router.get("/close")
def close(visit: Reading) -> Response:
    status = status_of(visit)
    first = [day for day in (status.next_to_close, *(v.period for v in status.provisional)) if day]
    date, how = visit.asked("date") or str(min(first, default="")), visit.asked("how")
    with visit.service.journal.store.reading() as journal:
        general = journal.records_of(())
    return visit.page(
        "close",
        state=status,
        date=date,
        how=how,
        entities=sorted({b["entity"] for _, _, b in general if b["type"] == "entity_defined"}),
        versions=[
            period_version(b) for _, _, b in general if b["type"] in CLOSE_TYPES and "version" in b
        ][::-1],
        review=_review(visit, preview_of(visit, date, how)) if date else None,
        pending=awaited(visit, status),
    )


@router.post("/close")
def propose(
    visit: Preparing, date: Annotated[str, Form()] = "", how: Annotated[str, Form()] = ""
) -> Response:
    def work() -> str:
        proposed = visit.service.approvals.propose_close(visit.caller, date, *_kind_of_close(how))
        return f"/approvals/{proposed.id}"

    return visit.go(f"/work/{visit.start('Proposing the close', work, writes=True).id}")


@router.get("/approvals")
def approvals(visit: Reading) -> Response:
    asked = visit.asked("page")[:9]
    number = max(int(asked) if asked.isdecimal() else 1, 1)
    rows = visit.service.approvals.all(None, PAGE_ROWS + 1, (number - 1) * PAGE_ROWS)
    return visit.page("approvals", rows=rows[:PAGE_ROWS], number=number, more=rows[PAGE_ROWS:])


@router.get("/approvals/{id}")
def approval(visit: Reading, id: str) -> Response:
    try:
        proposed = visit.service.approvals.review(id)
    except Altered as altered:  # It can still be rejected, but nothing that it holds is shown.
        it = visit.service.approvals.get(id)
        own = same_name(visit.caller.name, it.proposed_by)
        return visit.page("approval", it=it, own=own, altered=altered.problems[0], warnings=())
    is_close = proposed.kind == "close"
    return visit.page(
        "approval",
        it=proposed,
        own=same_name(visit.caller.name, proposed.proposed_by),
        altered=None,
        overtaken=is_close and proposed.is_overtaken(status_of(visit).closed_through),
        review=_review(visit, proposed.content) if is_close else None,
        batch=None if is_close else _batch(visit, proposed.content),
        warnings=warnings_of(visit.service.journal, proposed, proposed.content),
    )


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
def approve(visit: Approving, id: str, digest: Annotated[str | None, Form()] = None) -> Response:
    def work() -> str:
        decide = partial(visit.service.approvals.approve, visit.caller, id, digest)
        return _outcome(visit, decide, "approved")

    return visit.go(f"/work/{visit.start('Carrying out the approval', work, writes=True).id}")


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
