"""The first page: the two statements, the CSM, onerous groups and the next close."""

from collections import Counter
from decimal import Decimal
from typing import Any

from fastapi import Response

from ifrs17.web.pages import charts
from ifrs17.web.pages.closing import awaited, preview_of, stale_among, status_of
from ifrs17.web.pages.groups import rows_of
from ifrs17.web.pages.onerous import spells_of
from ifrs17.web.pages.scope import Scope, scope_of
from ifrs17.web.pages.shelf import Failed, Unfinished
from ifrs17.web.pages.visit import Reading, Visit, page_router
from projections.reporting.disclosures.schedule import Schedule

router = page_router()
MOST_ONEROUS = 6
_SHORT = {
    "csm_released": "Released",
    "new_contracts": "New business",
    "estimates_adjusting_csm": "Estimates",
    "finance": "Finance",
    "prior_period_error": "Error",
    "exchange_differences": "Exchange",
}


@router.get("/")
def overview(visit: Reading) -> Response:
    scope = scope_of(visit)
    if not scope.years:
        return visit.page("empty", scope=scope, title="Overview")
    onerous = [row for row in rows_of(scope) if row.figures["loss_component"] > 0]
    onerous.sort(key=lambda row: -row.figures["loss_component"])
    books = {group.subject: group for group in scope.books.groups}
    return visit.page(
        "overview",
        scope=scope,
        profit=scope.blocks("profit-or-loss")[0],
        sheet=next(iter(scope.blocks("financial-position")), None),
        waterfall=_waterfall(_issued(scope, "components")),
        run_off=_run_off(_issued(scope, "csm-release")),
        onerous=[
            (row, next(iter(spells_of(books[row.subject])), None)) for row in onerous[:MOST_ONEROUS]
        ],
        onerous_count=len(onerous),
        loss=sum((row.figures["loss_component"] for row in onerous), Decimal(0)),
        close=_next_close(visit),
    )


def _issued(scope: Scope, report: str) -> Schedule | None:
    return next((s for s in scope.schedules(report, scope.years[-1]) if s.kind == "issued"), None)


def _waterfall(schedule: Schedule | None) -> dict[str, Any] | None:
    if schedule is None:
        return None
    csm = {line: Decimal(schedule.cells.get((line.name, "csm"), 0)) for line in schedule.lines}
    opening, closing = (line for line in csm if line.name in ("opening", "closing"))
    moved = [
        line
        for line, amount in csm.items()
        if amount and line.role == "line" and not line.name.startswith(("opening_", "closing_"))
    ]
    # Rises come first, so that no bar falls below the axis on the way.
    lines = [opening, *sorted(moved, key=lambda line: csm[line] < 0), closing]
    if not any(csm[line] for line in lines):
        return None
    steps = [(_SHORT.get(e.name) or e.name.split("_")[0].title(), csm[e]) for e in lines]
    return {"schedule": schedule, "lines": lines, "chart": charts.waterfall(steps)}


def _run_off(schedule: Schedule | None) -> dict[str, Any] | None:
    if schedule is None or not any(schedule.cells.values()):
        return None
    bands = [line for line in schedule.lines if line.role == "line"]
    labels = [line.label.replace(" years", "").replace(" year", "") for line in bands]
    amounts = [Decimal(schedule.cells[line.name, "amount"]) for line in bands]
    return {"schedule": schedule, "lines": schedule.lines, "chart": charts.bars(labels, amounts)}


def _next_close(visit: Visit) -> dict[str, Any] | None:
    """The overview does not wait long for the checks. They are about today's journal only."""
    if visit.position.seq != visit.position.head:
        return None
    status = status_of(visit)
    pending = awaited(visit, status)
    stale = stale_among(visit, pending[:3])
    close = {"status": status, "pending": pending, "stale": stale, "checks": None}
    try:
        if status.next_to_close:
            preview = preview_of(visit, str(status.next_to_close), wait=2)
            return close | {"checks": Counter(row["check"] for row in preview["checks"])}
    except (Unfinished, Failed):
        pass  # the close page shows the progress, or the refusal
    return close
