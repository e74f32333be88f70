"""The journal, and one event with the file and line that it came from."""

import json
from collections.abc import Sequence
from typing import Any

from fastapi import Response

from ifrs17.api.event_rows import COLUMNS, Row
from ifrs17.api.events import EventFilters, events_table
from ifrs17.web.failures import Declined
from ifrs17.web.pages.visit import Reading, Visit, page_router
from ledger.references import RULES

router = page_router()
FILTERS = ("type", "id", "portfolio", "contract", "claim", "actor")


def _rows(visit: Visit, **filters: Any) -> Sequence[Row]:
    """The newest first."""
    asked: EventFilters = {"known_at": visit.position.seq, **filters}  # type: ignore[typeddict-item]
    table, _ = events_table(visit.service.ledger, asked)
    return table.rows[::-1]


def _named(rows: Sequence[Row]) -> list[dict[str, Any]]:
    return [dict(zip((column.name for column in COLUMNS), row, strict=True)) for row in rows]


@router.get("/journal")
def journal(visit: Reading) -> Response:
    seq = visit.position.seq
    filters = {name: visit.asked(name) for name in FILTERS if visit.asked(name)}
    if filters:
        key = "events", seq, *filters.items()
        paged = visit.paged(visit.kept(key, "Searching", lambda: _rows(visit, **filters)))
    else:
        paged = visit.paged(range(seq, 0, -1))
        seqs: Sequence[int] = paged.rows
        paged = paged._replace(rows=seqs and _rows(visit, from_seq=seqs[-1], to_seq=seqs[0]))
    paged = paged._replace(rows=_named(paged.rows))
    return visit.page("journal", paged=paged, filters=FILTERS, types=sorted(RULES))


@router.get("/event")
def event(visit: Reading) -> Response:
    seq = visit.asked("seq")
    for row in _named(_rows(visit, from_seq=seq, to_seq=seq)):
        return visit.page("event", row=row, body=json.loads(row["body"], parse_float=str))
    raise Declined(404, f"Event {seq} is not known at this point", "Choose a later point")
