"""Reviewing and proposing a close, and deciding on what others have proposed."""

import json
from collections import Counter, defaultdict
from decimal import Decimal
from typing import Annotated, Any

from fastapi import Form, Response

from ifrs17.api.status import Status
from ifrs17.web.pages.visit import PAGE_ROWS, Approving, Preparing, Reading, Visit, page_router
from ifrs17.web.tokens import same_name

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


def preview_of(visit: Visit, date: str, wait: float | None = None) -> dict[str, Any]:
    key, approvals = ("close", visit.position.head, date), visit.service.approvals
    return visit.kept(key, "Previewing the close", lambda: approvals.preview_close(date), wait)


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
    date = visit.asked("date") or str(status.next_to_close or "")
    approvals = visit.service.approvals
    return visit.page(
        "close",
        state=status,
        date=date,
        review=_review(visit, preview_of(visit, date)) if date else None,
        pending=approvals.all("pending"),
    )


@router.post("/close")
def propose(visit: Preparing, date: Annotated[str, Form()] = "") -> Response:
    def work() -> str:
        return f"/approvals/{visit.service.approvals.propose_close(visit.caller, date).id}"

    return visit.go(f"/work/{visit.start('Proposing the close', work, writes=True).id}")


@router.get("/approvals")
def approvals(visit: Reading) -> Response:
    asked = visit.asked("page")[:9]
    number = max(int(asked) if asked.isdecimal() else 1, 1)
    rows = visit.service.approvals.all(None, PAGE_ROWS + 1, (number - 1) * PAGE_ROWS)
    return visit.page("approvals", rows=rows[:PAGE_ROWS], number=number, more=rows[PAGE_ROWS:])


@router.get("/approvals/{id}")
def approval(visit: Reading, id: str) -> Response:
    it, content = visit.service.approvals.get(id), visit.service.approvals.content(id)
    paged = visit.paged(content.get("events", []))
    events = [row | {"fields": json.loads(row["body"], parse_float=str)} for row in paged.rows]
    return visit.page(
        "approval",
        it=it,
        own=same_name(visit.caller.name, it.proposed_by),
        review=_review(visit, content) if it.kind == "close" else None,
        paged=paged._replace(rows=events),
    )


@router.post("/approvals/{id}/approve")
def approve(visit: Approving, id: str) -> Response:
    def work() -> str:
        return f"/approvals/{visit.service.approvals.approve(visit.caller, id).id}"

    return visit.go(f"/work/{visit.start('Carrying out the approval', work, writes=True).id}")


@router.post("/approvals/{id}/reject")
def reject(visit: Preparing, id: str, reason: Annotated[str, Form()] = "") -> Response:
    return visit.go(f"/approvals/{visit.service.approvals.reject(visit.caller, id, reason).id}")
