"""Each entity's year to date, beside the eliminations and the consolidated total."""

from collections import defaultdict
from decimal import Decimal
from functools import partial

from fastapi import Response

from ifrs17.api.consolidation import table_of
from ifrs17.api.view import view_of
from ifrs17.web.pages.bar import Offer
from ifrs17.web.pages.presentation import presentation_of
from ifrs17.web.pages.visit import Reading, page_router
from projections.basis.clock import Period, date_of
from projections.reporting.consolidation import BALANCES

router = page_router()


@router.get("/consolidation")
def consolidation(visit: Reading) -> Response:
    outline, entity = visit.outline, visit.asked("entity")
    presentation = presentation_of(
        lambda name: "1" if name == "consolidated" else visit.asked(name), outline
    ).with_comparatives_as_closed
    through = date_of(visit.day) if visit.day else None
    view = view_of(known_at=visit.position.seq, through=through, entity=entity or None)
    work = partial(table_of, visit.service.ledger, view := presentation.of(view))
    table, warnings = visit.kept(("consolidation", repr(view)), "Consolidating", work)
    controls = "through", "entity", "restated", "presented_in"
    day = max((row[0].toordinal() for row in table.rows), default=visit.day or 0)
    offer = Offer(controls, day, "", presentation.currency, (), ["events"], ["consolidated"])
    if not table.rows:
        return visit.page("empty", offer=offer, title="Consolidation")
    opens = outline.calendar.year(day).opens
    sums: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for end, _, line, part, whose, amount in table.rows:
        if end.toordinal() > (day - 1 if line in BALANCES else opens):
            name = {"eliminations": "Eliminations", "total": "Consolidated"}.get(part)
            sums[line][f"{part}:{name or whose or 'No entity'}"] += amount
    lines = {line: list(own.values()) for line, own in sums.items() if any(own.values())}
    return visit.page(
        "consolidation",
        offer=offer,
        warnings=warnings,
        presentation=presentation,
        state=outline.state_of(day, [entity] if entity else []),
        span=Period(opens + 1, day),
        currency=table.rows[0][1],
        columns=[key.partition(":")[2] for key in sums["profit"]],
        parts={
            "The year to date": {k: v for k, v in lines.items() if k not in BALANCES},
            "At its end": {k: v for k, v in lines.items() if k in BALANCES},
        },
    )
