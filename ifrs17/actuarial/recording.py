"""An estimate as ordinary events, each of which says how it was made."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from ifrs17.actuarial.result import Result, as_json
from ledger.money import plain
from ledger.records import Record, standing
from ledger.validation.reader import Draft, drafts_of

SOURCE = "the estimate"
_SUBJECT = ("type", "date", "curve", "portfolio", "group", "contract", "claim")


def text_of(number: float | Decimal, places: int = 10) -> str:
    """Rounded, so that the last bit of a float cannot make a repeat look like a new estimate."""
    return plain(Decimal(f"{number:.{places}f}"))


def with_events(result: Result, events: Iterable[Mapping[str, Any]]) -> Result:
    figures = {
        figure.name: text_of(figure.value, 6) if isinstance(figure.value, float) else figure.value
        for figure in result.figures
        if figure.value is not None
    }
    meta = as_json({"method": result.method, "inputs": result.inputs, "figures": figures})
    return replace(result, events=[{**event, "meta": meta} for event in events])


def drafts_for(events: Sequence[Mapping[str, Any]], records: Sequence[Record]) -> list[Draft]:
    """Repeating the estimate that stands adds nothing. Going back to an older one adds it anew."""
    taken = {record.id for record in records}
    latest = {_subject(record.body): record.id for record in standing(records)}
    named = []
    for event, draft in zip(events, drafts_of(enumerate(events, 1), SOURCE), strict=True):
        stem = f"estimate/{hashlib.sha256(draft.text.encode()).hexdigest()[:20]}/"
        name = latest.get(_subject(json.loads(draft.text)), "")
        if not name.startswith(stem):
            name = next(f"{stem}{n}" for n in range(1, len(taken) + 2) if f"{stem}{n}" not in taken)
        named.append({**event, "id": name})
    return drafts_of(enumerate(named, 1), SOURCE)


def _subject(body: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(body.get(name) for name in _SUBJECT)
