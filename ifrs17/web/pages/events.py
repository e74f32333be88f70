"""The journal, and one event with the file and line that it came from."""

import json
from collections.abc import Sequence
from typing import Any

from fastapi import Response

from ifrs17.api.event_rows import COLUMNS, Row
from ifrs17.api.events import EventFilters, events_table
from ifrs17.explain.trail import about_of
from ifrs17.web.failures import Declined
from ifrs17.web.pages.visit import Reading, Visit, kept_form, page_router
from ledger.records import Body
from ledger.references import RULES

router = page_router()
FILTERS = {
    "type": "Type",
    "from_date": "Dated from",
    "to_date": "Dated to",
    **{name: name.title() for name in ("portfolio", "group", "contract", "claim", "load", "id")},
    "actor": "Added by",
}


def _rows(visit: Visit, **filters: Any) -> Sequence[Row]:
    """The newest first."""
    asked: EventFilters = {"known_at": visit.position.seq, **filters}  # type: ignore[typeddict-item]
    table, _ = events_table(visit.service.ledger, asked)
    return table.rows[::-1]


def _named(rows: Sequence[Row]) -> list[dict[str, Any]]:
    return [dict(zip((column.name for column in COLUMNS), row, strict=True)) for row in rows]


@router.get("/journal")
def journal(visit: Reading) -> Response:
    seq, paged = visit.position.seq, visit.paged([])
    filters = {name: visit.asked(name) for name in FILTERS if visit.asked(name)}
    with kept_form() as problems:
        if filters:
            key = "events", seq, *filters.items()
            paged = visit.paged(visit.kept(key, "Searching", lambda: _rows(visit, **filters)))
        else:
            paged = visit.paged(range(seq, 0, -1))
            seqs: Sequence[int] = paged.rows
            paged = paged._replace(rows=seqs and _rows(visit, from_seq=seqs[-1], to_seq=seqs[0]))
    rows = [row | {"about": about_of(_body(row))} for row in _named(paged.rows)]
    return visit.page(
        "journal",
        422 if problems else 200,
        problems=problems,
        paged=paged._replace(rows=rows),
        filters=FILTERS,
        types=sorted(RULES),
    )


def _body(row: dict[str, Any]) -> Body:
    body: Body = json.loads(row["body"], parse_float=str)
    return body


@router.get("/event")
def event(visit: Reading) -> Response:
    seq = visit.asked("seq")
    for row in _named(_rows(visit, from_seq=seq, to_seq=seq)):
        return visit.page("event", row=row, body=_body(row))
    raise Declined(404, f"Event {seq} is not known at this point", "Choose a later point")
