"""Reviewing and proposing a close."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import Annotated, Any

from fastapi import Form, Response

from ifrs17.api.closing import period_version
from ifrs17.api.status import Status
from ifrs17.web.approvals import Approval, ForReview
from ifrs17.web.failures import Declined
from ifrs17.web.pages.closing.versions import since_last_version
from ifrs17.web.pages.shelf import Unfinished
from ifrs17.web.pages.visit import Preparing, Reading, Visit, kept_form, page_router
from ifrs17.web.prospects import Today, today_of, warnings_of_preview
from ledger.problems import Problem, Refused
from ledger.records import CLOSE_TYPES

router = page_router()
# Each may need a replay, and the shelf keeps three.
MOST_CHECKED = 2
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


def how_of(close: dict[str, Any]) -> str:
    entity = f":{close['entity']}" if close.get("entity") else ""
    return f"provisional{entity}" if close.get("provisional") else ""


def today(visit: Visit, close: ForReview, wait: float | None = None) -> Today:
    date, how = close.content["date"], how_of(close.content)
    return today_of(close, partial(preview_of, visit, date, how, wait))


def stale_among(visit: Visit, proposals: Iterable[Approval]) -> set[str]:
    """The ids of the pending closes that are soon seen to be stale. Its own page waits for each."""
    closes = [each for each in proposals if (each.kind, each.status) == ("close", "pending")]
    closed_through = status_of(visit).closed_through if closes else None
    stale = {each.id for each in closes if each.is_overtaken(closed_through)}
    for each in [each for each in closes if each.id not in stale][:MOST_CHECKED]:
        with suppress(Unfinished, Declined):
            if today(visit, visit.service.approvals.review(each.id), wait=1).stale:
                stale.add(each.id)
    return stale


def awaited(visit: Visit, status: Status) -> list[Approval]:
    pending = visit.service.approvals.all("pending")
    return [each for each in pending if not each.is_overtaken(status.closed_through)]


def review_of(visit: Visit, preview: dict[str, Any]) -> dict[str, Any]:
    results: dict[tuple[str, str], dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for row in preview["results"]:
        for name in RESULTS:
            results[row["period_end"], row["currency"]][name] += Decimal(row[name])
    checks = [row for row in preview["checks"] if visit.asked("check") in ("", row["check"])]
    return preview | {
        "names": RESULTS,
        "since": since_last_version(visit, preview),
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
    preview, pending = None, awaited(visit, status)
    with kept_form() as problems:
        preview = preview_of(visit, date, how) if date else None
    return visit.page(
        "close",
        422 if problems else 200,
        problems=problems,
        state=status,
        date=date,
        how=how,
        entities=sorted({b["entity"] for _, _, b in general if b["type"] == "entity_defined"}),
        versions=[
            period_version(b) for _, _, b in general if b["type"] in CLOSE_TYPES and "version" in b
        ][::-1],
        review=review_of(visit, preview) if preview else None,
        warnings=warnings_of_preview(visit.service.journal, preview) if preview else [],
        pending=pending[:5],
        stale=stale_among(visit, pending[:5]),
    )


@router.post("/close")
def propose(
    visit: Preparing, date: Annotated[str, Form()] = "", how: Annotated[str, Form()] = ""
) -> Response:
    def work() -> str:
        proposed = visit.service.approvals.propose_close(visit.caller, date, *_kind_of_close(how))
        return f"/approvals/{proposed.id}"

    return visit.go(f"/work/{visit.start('Proposing the close', work, writes=True).id}")
