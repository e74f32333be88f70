"""Events as a page: each under the append that brought it."""

import json
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from ifrs17.output.grid import wrapped
from ifrs17.output.text import counted
from projections.reporting.table import Table

MOST_EVENTS = 40
_LONGEST_VALUE = 60


def events_page(table: Table, everything: bool) -> list[str]:
    if not table.rows:
        return ["No event matches."]
    shown = table.rows if everything else table.rows[-MOST_EVENTS:]
    events = [dict(zip((c.name for c in table.columns), row, strict=True)) for row in shown]
    width = len(str(events[-1]["seq"]))
    lines: list[str] = []
    for (when, actor, source), own in groupby(
        events, key=lambda event: (event["recorded_at"], event["actor"], event["source"])
    ):
        lines += wrapped(
            f"Recorded {when[:10]} {when[11:19]} UTC by {actor}, from {source}", hang=2
        )
        for event in own:
            text = f"{event['date']} {event['type']}, {', '.join(_details(event, everything))}"
            first, *rest = wrapped(text, 96 - width, hang=11)
            lines += [f"  {event['seq']:>{width}}  {first}", *(" " * (width + 4) + r for r in rest)]
        lines.append("")
    if len(shown) == len(table.rows):
        return [*lines, f"{counted(len(shown), 'event')}."]
    total = counted(len(table.rows), "event")
    return [*lines, f"The last {len(shown)} of {total}. See the rest with --all or --format csv."]


def _details(event: dict[str, Any], everything: bool) -> Iterator[str]:
    yield f"line {event['row']}"
    if event["reversed_by"]:
        yield f"REVERSED by {event['reversed_by']}"
    for name, value in json.loads(event["body"]).items():
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        if name not in ("type", "date"):
            long = len(text) > _LONGEST_VALUE and not everything
            yield f"{name}={text[: _LONGEST_VALUE - 20]}..." if long else f"{name}={text}"
