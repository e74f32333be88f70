"""The loads, and taking one back. Superseding one is an upload."""

import json
from dataclasses import dataclass
from typing import Annotated

from fastapi import Form, Response

from ifrs17.importers.options import KINDS
from ifrs17.web.batches import Submitted, withdraw
from ifrs17.web.failures import Declined, failure_of
from ifrs17.web.pages.previews import Preview, confirm, preview_of
from ifrs17.web.pages.visit import Preparing, Reading, Visit, page_router
from ifrs17.web.uploads import EVENTS
from ledger.journal.register import Load, Register
from ledger.problems import Problem, Refused
from projections.closing.versions import Closings

router = page_router()
STATUSES = ("live", "withdrawn", "superseded")
Field = Annotated[str, Form()]


@dataclass
class WithdrawalPreview(Preview):
    number: str
    reason: str
    into: str
    outcome: Submitted | None
    problems: tuple[Problem, ...] = ()


@router.get("/loads")
def loads(visit: Reading) -> Response:
    with visit.service.journal.store.reading() as journal:
        every = list(Register(journal).loads.values())
    text, status = visit.asked("file").casefold(), visit.asked("status")
    rows = [
        load
        for load in reversed(every)
        if text in load.record.file.casefold() and status in ("", load.status)
    ]
    return visit.page("loads", paged=visit.paged(rows), count=len(every), statuses=STATUSES)


@router.get("/loads/{number}")
def load(visit: Reading, number: str) -> Response:
    return _page(visit, number, None, "")


@router.post("/loads/{number}")
def preview(visit: Preparing, number: str, reason: Field = "", into: Field = "") -> Response:
    job = visit.start(
        "Working out the withdrawal", lambda: _withdraw(visit, number, reason, into, dry_run=True)
    )
    return visit.go(f"/loads/withdrawal/{job.id}")


@router.get("/loads/withdrawal/{id}")
def withdrawal(visit: Preparing, id: str) -> Response:
    it = preview_of(visit, id, WithdrawalPreview)
    if it.confirmed:
        return visit.go(f"/loads/withdrawal/{it.confirmed.id}")
    if it.outcome and it.outcome.approval:
        return visit.go(f"/approvals/{it.outcome.approval.id}")
    return _page(visit, it.number, it, id)


@router.post("/loads/withdrawal/{id}")
def propose(visit: Preparing, id: str) -> Response:
    it = preview_of(visit, id, WithdrawalPreview)

    def work() -> WithdrawalPreview:
        return _withdraw(visit, it.number, it.reason, it.into, dry_run=False)

    return visit.go(f"/loads/withdrawal/{confirm(visit, it, 'Proposing the withdrawal', work).id}")


def _withdraw(
    visit: Visit, number: str, reason: str, into: str, *, dry_run: bool
) -> WithdrawalPreview:
    journal, caller = visit.service.journal, visit.caller
    try:
        outcome = withdraw(journal, caller, number, reason, dry_run=dry_run, into=into or None)
    except Refused as refusal:
        return WithdrawalPreview(number, reason, into, None, failure_of(refusal).problems)
    return WithdrawalPreview(number, reason, into, outcome, is_sound=dry_run)


def _page(visit: Visit, number: str, it: WithdrawalPreview | None, id: str) -> Response:
    with visit.service.journal.store.reading() as journal:
        found = {str(n): each for n, each in Register(journal).loads.items()}.get(number)
        closings = Closings(journal.records_of(()))
    if found is None:
        raise Declined(404, f"There is no load {number!r:.60}", "Choose one on the Loads page")
    return visit.page(
        "load",
        422 if it and it.problems else 200,
        load=found,
        it=it,
        id=id,
        kind=found.record.kind if found.record.kind in KINDS else EVENTS,
        reason=_reason_of(found),
        provisional=closings.provisional_dates,
    )


def _reason_of(load: Load) -> str:
    return str(json.loads(load.ended_by.changes or "{}")["reason"]) if load.ended_by else ""
