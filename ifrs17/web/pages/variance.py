"""Why the result moved: the variance report, with a bridge from one profit to the other."""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import groupby
from typing import Any

from fastapi import Response

from ifrs17.api.variance import table_of
from ifrs17.api.view import view_of
from ifrs17.output.variance import tables_of
from ifrs17.runs.view import View
from ifrs17.web.pages import charts
from ifrs17.web.pages.bar import EVERY_CONTROL, Offer
from ifrs17.web.pages.outline import Outline
from ifrs17.web.pages.presentation import Presentation, currency_among
from ifrs17.web.pages.visit import Reading, Visit, kept_form, page_router
from projections.basis.clock import date_of
from projections.reporting.variance.causes import TITLES
from projections.reporting.variance.table import Row, Variance

router = page_router()
_UNDER_A_BAR = {
    "premiums_and_recoveries": "Reinsurance",
    "premium_experience": "Premiums",
    "claims_experience": "Claims",
    "claims_and_expenses": "Claims, costs",
    "onerous_contracts": "Onerous",
    "opening_balances": "Opening",
    "prior_year_development": "Prior years",
    "non_performance": "Default risk",
    "manual_adjustments": "Adjustments",
}


@router.get("/variance")
def variance(visit: Reading) -> Response:
    outline, entity = visit.outline, visit.asked("entity")
    presentation = visit.presentation.with_comparatives_as_closed
    kept_in = currency_among(outline.kept_in(entity), visit.asked)
    against, table, warnings = visit.asked("against") or "previous", None, list[str]()
    with kept_form() as problems:
        view = _view(visit, presentation, kept_in)
        view = replace(view, against=against, year_to_date=bool(visit.asked("year_to_date")))
        key = "variance", repr(view)
        work = partial(table_of, visit.service.ledger, view)
        table, warnings = visit.kept(key, "Working out the variances", work)
    day = visit.day or outline.last_day
    offer = Offer(EVERY_CONTROL, day, kept_in, presentation.currency, restatements=["events"])
    if isinstance(table, Variance) and table.found:
        offer = offer._replace(day=(day := table.span.closes))
    elif not problems:
        return visit.page("empty", offer=offer, title="Variance")
    is_part = outline.kept_in(entity)[1:] and not presentation.currency
    return visit.page(
        "variance",
        422 if problems else 200,
        offer=offer,
        problems=problems,
        warnings=warnings,
        presentation=presentation,
        whose=entity or (f"Entities that keep books in {kept_in}" if is_part else "All entities"),
        state=outline.state_of(day, [entity] if entity else view.entities),
        against=against,
        bases=(bases := _bases(outline, day, entity)),
        has_versions=any(name.startswith("version=") for name in bases),
        table=table,
        sections=_sections(table, bool(visit.asked("all"))) if isinstance(table, Variance) else [],
    )


def _view(visit: Visit, presentation: Presentation, kept_in: str) -> View:
    """Of the same entities as the statements, added up as they are."""
    entity, homes = visit.asked("entity"), visit.outline.portfolios
    through = date_of(visit.day) if visit.day else None
    view = view_of(known_at=visit.position.seq, through=through, entity=entity or None)
    view = presentation.of(view)
    if presentation.currency or not kept_in:
        return view
    own = {
        name: h for name, h in homes.items() if h.currency == kept_in and entity in ("", h.entity)
    }
    entities = {home.entity for home in own.values()}
    view = replace(view, currency=kept_in if len(entities) > 1 else None)
    if not visit.outline.kept_in(entity)[1:]:
        return view
    if "" not in entities and all(visit.outline.kept_in(name) == [kept_in] for name in entities):
        return replace(view, entities=tuple(sorted(entities)))
    return replace(view, portfolios=tuple(sorted(own)))


def _bases(outline: Outline, day: int, entity: str) -> dict[str, str]:
    """What the period can be set against, by the value that `--against` takes."""
    own = (v for v in outline.versions if v.close.day == day and (not entity or v.covers(entity)))
    return {
        "previous": "The period before",
        "last-year": "A year earlier",
        **{f"plan={name}": f"Plan: {name}" for name in outline.plans},
        **{f"version={v.number}": f"Version {v.number}{', final' * v.is_final}" for v in own},
    }


def _sections(table: Variance, everything: bool) -> list[dict[str, Any]]:
    sections = []
    for (entity, currency), own in groupby(table.found, key=lambda row: row[:2]):
        steps = bridge_of(rows := list(own))
        sections.append(
            {
                "entity": entity,
                "currency": currency,
                "sentences": [row.text for row in rows if row.text],
                "chart": charts.waterfall(steps, broad=True) if steps[2:] else None,
                "tables": tables_of(rows, everything),
            }
        )
    return sections


def bridge_of(rows: list[Row]) -> list[tuple[str, Decimal]]:
    """The profit compared with, what each cause added to it, and the actual profit."""
    [profit] = (row for row in rows if (row.part, row.line) == ("line", "profit"))
    moved: dict[str, Decimal] = defaultdict(Decimal)
    for row in rows:
        if (row.part, row.line) == ("cause", "profit"):
            moved[row.cause] += row.difference or 0
    steps = [(_UNDER_A_BAR.get(c, title), moved[c]) for c, title in TITLES.items() if moved[c]]
    nil = Decimal(0)
    return [("Compared", profit.compared or nil), *steps, ("Actual", profit.actual or nil)]
