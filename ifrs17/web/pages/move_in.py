"""Moving in: where the opening balances are uploaded, and how they tie to the old system's."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

from fastapi import Response

from ifrs17.api.tie_out import table_of
from ifrs17.api.view import view_of
from ifrs17.web.pages.bar import Offer
from ifrs17.web.pages.visit import Reading, page_router

router = page_router()
NOT_GIVEN = "not given"


@router.get("/move-in")
def move_in(visit: Reading) -> Response:
    seq, entity = visit.position.seq, visit.asked("entity") or None
    rows: list[dict[str, Any]] = []
    if seq:
        view, ledger = view_of(known_at=seq, entity=entity), visit.service.ledger
        key, title = ("tie-out", seq, entity), "Measuring the opening balances"
        table, _ = visit.kept(key, title, lambda: table_of(ledger, view))
        names = [column.name for column in table.columns]
        rows = [dict(zip(names, row, strict=True)) for row in table.rows]
    causes: dict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
    for row in (row for row in rows if row["difference"]):
        # A loss component is part of other components, so no two components are added up.
        causes[row["currency"], row["component"], row["cause"]] += row["difference"]
    shown = [row for row in rows if row["cause"] or not visit.asked("differences")]
    return visit.page(
        "move_in",
        offer=Offer(("entity",)),
        groups=len({row["group"] for row in rows}),
        dates=sorted({row["date"] for row in rows}),
        not_given=sum(row["cause"] == NOT_GIVEN for row in rows),
        causes=sorted(causes.items()),
        paged=visit.paged(shown),
    )
