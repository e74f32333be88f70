"""An event's fields as a person reads them. No digit is dropped."""

import json
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from ifrs17.output.text import accounting, words
from ifrs17.web.pages.wording import padded, places_of
from ledger.records import Body
from ledger.validation.wording import spelt

_AMOUNTS = ("amount", "outstanding", "risk_adjustment", "investment_component", "investment_return")


def fields_of(body: Body) -> dict[str, str]:
    """Under the names that a file gives them, with each series on its own line."""
    return {name: _field(name, value) for name, value in body.items() if name != "type"}


def _field(name: str, value: Any) -> str:
    if name in _AMOUNTS and isinstance(value, str):
        return _amounts([value])
    if name in ("estimates", "payments"):
        return "\n".join(map(_series, value if isinstance(value, list) else [value]))
    if name == "meta":  # the user's own tags, of any shape
        return json.dumps(value, ensure_ascii=False)
    return spelt(value)


def _amounts(texts: Iterable[str]) -> str:
    amounts = [Decimal(text) for text in texts]
    places = places_of(amounts)
    return "; ".join(accounting(padded(each, places)).strip() if each else "0" for each in amounts)


def _series(series: dict[str, Any]) -> str:
    rest = dict(series)
    kind, start, every = (rest.pop(name, None) for name in ("type", "start", "every"))
    amounts = _amounts(rest.pop("amounts", ())) or "none"
    when = f"each {every} from" if every else "on"
    said = [kind and words(kind), start and f"{when} {start}", rest and f"({spelt(rest)})"]
    return f"{' '.join(str(part) for part in said if part)}: {amounts}"
