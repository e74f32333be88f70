"""One period's steps, from its files to its exports, each with its state and its action."""

import datetime as dt
from collections import Counter, defaultdict
from decimal import Decimal
from typing import Any, NamedTuple

from fastapi import Response

from ifrs17.api.closing import today
from ifrs17.api.status import Status
from ifrs17.api.view import day_given
from ifrs17.gl.closed import ClosedPeriods
from ifrs17.importers.recipe.reading import Recipe
from ifrs17.web.pages.closing.review import awaited, preview_of, stale_among, status_of
from ifrs17.web.pages.exports import exported_periods
from ifrs17.web.pages.shelf import Failed, Unfinished
from ifrs17.web.pages.visit import Reading, Visit, page_router
from ifrs17.web.periods.files import recipe_at
from ifrs17.web.periods.state import PeriodState, calendar_for, state_of
from ifrs17.web.prospects import warnings_of_preview
from ledger.problems import Problem, Refused
from projections.basis.clock import Calendar, date_of

router = page_router()
MOST_PERIODS = 60


class Chosen(NamedTuple):
    """`ends` are the periods to choose from. `faults` are the recipe's, which is then not used."""

    state: PeriodState
    ends: list[dt.date]
    recipe: Recipe | None
    faults: tuple[Problem, ...]


def chosen_period(visit: Visit, given: dt.date | None = None) -> Chosen:
    """That of the day `given`, or of the address's `date`, or else the first that is not final."""
    recipe, faults, journal = None, tuple[Problem, ...](), visit.service.journal
    try:
        recipe = recipe_at(journal.recipe) if journal.recipe else None
    except Refused as refusal:
        faults = refusal.problems
    problems: list[Problem] = []
    asked = given or day_given(visit.asked("date") or None, "date", problems)
    if problems:
        raise Refused(problems)
    status, calendar = status_of(visit), calendar_for(journal.store, recipe)
    day = (asked or _first_open(status, recipe)).toordinal()
    state = state_of(journal.store, recipe, calendar, day)
    return Chosen(state, _ends(calendar, day, status), recipe, faults)


def _first_open(status: Status, recipe: Recipe | None) -> dt.date:
    """Before a recipe starts there are only opening balances, which close with the first period."""
    starts = [feed.starts for feed in recipe.feeds if feed.starts] if recipe else []
    known = [day for day in (status.next_to_close, min(starts, default=None)) if day]
    return max(known, default=today())


def _ends(calendar: Calendar, day: int, status: Status) -> list[dt.date]:
    """A year on each side of the period, and of the first open one and the latest event."""
    days = [
        day,
        *(each.toordinal() for each in (status.next_to_close, status.latest_event) if each),
    ]
    periods = calendar.periods(max(min(days) - 365, 400), max(days) + 365)
    ends = sorted((p.closes for p in periods), key=lambda end: abs(end - day))[:MOST_PERIODS]
    return [date_of(end) for end in sorted(ends, reverse=True)]


@router.get("/period")
def period(visit: Reading) -> Response:
    chosen = chosen_period(visit)
    state, pending = chosen.state, awaited(visit, status_of(visit))
    with visit.service.journal.store.reading() as journal:
        exported = exported_periods(journal, ClosedPeriods(journal))
    return visit.page(
        "period",
        chosen=chosen,
        state=state,
        has_ended=state.last_day <= today(),
        review=_review(visit, state),
        batches=[each for each in pending if each.kind == "events"],
        closes=[each for each in pending if each.kind == "close"],
        stale=stale_among(visit, pending),
        exported=next((each for each in exported if each.day == state.last_day), None),
    )


def _review(visit: Visit, state: PeriodState) -> dict[str, Any]:
    """What a close would find. The page does not wait long for it, and shows the rest meanwhile."""
    if state.is_final or not state.entity_of:
        return {"status": "none"}
    # A final close is refused while an earlier period is provisional.
    how = "provisional" if state.earlier_provisional else ""
    try:
        preview = preview_of(visit, str(state.last_day), how)
    except Unfinished:
        return {"status": "running", "how": how}
    except Failed as failed:
        return {"status": "refused", "how": how, "problems": failed.problems}
    checks: dict[str, Counter[str]] = defaultdict(Counter)
    for row in preview["checks"]:
        checks[row["check"]][state.entity_of.get(row["portfolio"], "")] += 1
    profits: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for row in preview["results"]:
        if row["period_end"] == str(state.last_day):
            profits[row["entity"] or "", row["currency"]] += Decimal(row["profit"])
    return {
        "status": "done",
        "how": how,
        "checks": checks,
        "findings": len(preview["checks"]),
        "earlier": sum(row["period_end"] < str(state.last_day) for row in preview["checks"]),
        "warnings": warnings_of_preview(visit.service.journal, preview),
        "profits": sorted(profits.items()),
    }
