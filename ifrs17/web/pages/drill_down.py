"""From a figure to its movements, and from a movement to its formula and events."""

from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from fastapi import Response
from fastapi.responses import RedirectResponse

from ifrs17.api.explain import explained, request_of
from ifrs17.api.view import ViewOptions
from ifrs17.explain.result import EntryExplanation
from ifrs17.output.pages import when
from ifrs17.output.text import words
from ifrs17.web.failures import Declined
from ifrs17.web.pages import wording
from ifrs17.web.pages.figures import Parts, parts_in_group, parts_of
from ifrs17.web.pages.scope import Scope, scope_of
from ifrs17.web.pages.statements import disclosure_named
from ifrs17.web.pages.visit import Reading, Visit, page_router
from projections.basis.clock import date_of
from projections.posting.accounts import ACCOUNTS

router = page_router()
BROUGHT_FORWARD, STATED = "brought_forward", "as_the_previous_system_gave_it"


class Figure(NamedTuple):
    title: str
    about: list[str]
    last_day: int
    parts: Parts


def _no_figure(scope: Scope) -> Declined:
    at = f" at {wording.date(scope.books.through)}" * bool(scope.books.through)
    remedy = "Choose another date or point above, or pick the figure again from its statement"
    return Declined(404, f"These books have no such figure{at}", remedy)


def _at_reporting_date(visit: Visit, scope: Scope) -> dict[str, str]:
    """The address of the same figure, for a reporting date that was just changed in the bar."""
    if not scope.years or visit.asked("was") == (visit.asked("through") or "latest"):
        return {}
    if visit.asked("component"):
        return {"period": str(date_of(scope.books.through))}
    return {"year": str(date_of(scope.years[-1].span.opens + 1)), "months": ""}


@router.get("/figure")
def figure(visit: Reading) -> Response:
    scope = scope_of(visit, visit.asked("group"))
    if visit.asked("was"):
        return RedirectResponse(visit.here(was="", **_at_reporting_date(visit, scope)), 303)
    title, about, last_day, found = (_in_group if visit.asked("component") else _in_statement)(
        visit, scope
    )
    sought, step = visit.asked("q").casefold(), visit.asked("only")
    steps: dict[str, Decimal] = defaultdict(Decimal)
    rows = []
    for part in found.parts:
        name = part.entry.step if part.entry else BROUGHT_FORWARD if part.subject.group else STATED
        steps[name] += part.amount
        if (
            step in ("", name)
            and sought in (part.subject.group or part.subject.portfolio).casefold()
        ):
            rows.append(part)
    return visit.page(
        "figure",
        scope=scope,
        title=title,
        about=about,
        found=found,
        last_day=last_day,
        steps=sorted(steps.items(), key=lambda each: -abs(each[1])),
        paged=visit.paged(rows),
        subtotal=sum((row.amount for row in rows), Decimal(0)),
    )


def _in_statement(visit: Visit, scope: Scope) -> Figure:
    disclosure = disclosure_named(visit.asked("report"))
    end, kind, part, name, column = map(visit.asked, ("year", "kind", "part", "line", "column"))
    # A link names its year by the first day, which stays the same as the year to date grows.
    years = [year for year in scope.years if str(date_of(year.span.opens + 1)) == end]
    if scope.years and end > str(date_of(scope.books.through)):
        years = scope.years[-1:]
    if visit.asked("months") == "same" and years and years[0] is scope.years[-1].before:
        years = [scope.years[-1].a_year_earlier() or years[0]]
    for schedule in (each for year in years for each in scope.schedules(disclosure.name, year)):
        cell = schedule.cells.get((name, column), Decimal(0))
        has_place = name in (e.name for e in schedule.lines if e.role != "heading") and any(
            each.name == column for each in schedule.columns
        )
        if (
            (schedule.kind, schedule.part) == (kind, part)
            and has_place
            and isinstance(cell, Decimal)
        ):
            break
    else:
        raise _no_figure(scope)
    key = disclosure.name, schedule.year.span, kind, part, name, column
    found = scope.memo.get(key, lambda: parts_of(disclosure.name, schedule, name, column))
    label = next(line.label for line in schedule.lines if line.name == name)
    across = next(each.title for each in schedule.columns if each.name == column)
    span = " ".join(when(schedule.year, at_date=schedule.at_date))
    about = [disclosure.title, schedule.title, span]
    return Figure(": ".join(filter(None, [label, across])), about, schedule.year.span.closes, found)


def _in_group(visit: Visit, scope: Scope) -> Figure:
    component, step, cause = map(visit.asked, ("component", "step", "cause"))
    end = min(visit.asked("period"), str(date_of(scope.books.through or 1)))
    for group in scope.books.groups if scope.group else ():
        for posted in group.periods:
            if str(date_of(posted.period.closes)) == end:
                title = f"{words(step)}: {wording.component(component)}"
                about = [f"Period to {wording.date(end)}", cause and wording.catch_up(cause)]
                parts = parts_in_group(group, posted, component, step, cause)
                return Figure(title, about, posted.period.closes, parts)
    raise _no_figure(scope)


@router.get("/entry")
def entry(visit: Reading) -> Response:
    id, group, period = map(visit.asked, ("id", "group", "period"))
    seq, ledger = visit.position.seq, visit.service.ledger
    presentation = visit.presentation
    if why := presentation.why_no_entries:
        raise Declined(422, f"{why}, so this view has no entries", "Choose the books as posted")
    options = ViewOptions(known_at=seq, group=group or None, through=period or None)
    options["restated"] = bool(presentation.restated)
    request = request_of(id, None, None, options)
    it, warnings = visit.kept(
        ("entry", seq, id, group, period, presentation),
        "Working the entry again",
        lambda: explained(ledger, request, True),
    )
    assert isinstance(it, EntryExplanation)
    paged = visit.paged(it.trail.events[::-1])
    return visit.page(
        "entry",
        it=it,
        warnings=warnings,
        accounts=ACCOUNTS,
        paged=paged,
        state=visit.outline.state_of(it.period_end.toordinal(), [it.entity]),
        presentation=presentation,
    )
