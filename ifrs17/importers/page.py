"""An import's result for a terminal."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal

from ifrs17.importers.result import Column, ImportResult
from ifrs17.output.text import counted, printable

WIDEST_CELL, WIDEST_EVENT = 28, 400
MOST_SHOWN = {"value": 4, None: 20}


def page(result: ImportResult, *, preview: bool) -> Iterator[str]:
    yield f"{result.source}: {counted(result.rows, 'row')}"
    if preview:
        yield from _table(("column", "field", "read as", "first value"), _columns(result.columns))
    elif unread := [c.heading for c in result.columns if c.heading and c.field is None]:
        yield f"Columns not read: {', '.join(unread):.400}"
    if preview and result.events:
        yield from ("", "First events")
        for event in result.events:
            line = json.dumps({"type": event["type"]} | event, ensure_ascii=False)
            yield f"  {line[:WIDEST_EVENT]}{' ...' if line[WIDEST_EVENT:] else ''}"
    if result.problems:
        return
    summed = [(c, c.total) for c in result.columns if c.total is not None]
    sums = [(c.heading or c.field, total) for c, total in summed if c.field != "value"]
    if values := [(c.heading, total) for c, total in summed if c.field == "value"]:
        span = f"{values[0][0]} to {values[-1][0]}" if values[1:] else values[0][0]
        sums.append((span, sum((total for _, total in values), Decimal(0))))
    rows = [(f"column {name}", "", _amount(total)) for name, total in sums]
    for total in result.totals:
        label = " ".join(filter(None, (total.type, total.what, total.currency)))
        rows.append((label, f"{total.events:,}", _amount(total.amount)))
    yield from _table(("control totals", "events", "amount"), rows, figures=True)
    yield ""


def _columns(columns: list[Column]) -> list[tuple[str, ...]]:
    """A wide file has hundreds of like columns, of which a few show how all are read."""
    rows: list[tuple[str, ...]] = []
    seen: Counter[str | None] = Counter()
    for heading, field, read_as, example, _ in columns:
        seen[field] += 1
        if seen[field] <= MOST_SHOWN.get(field, len(columns)):
            shown = "(given)" if heading is None else heading[:WIDEST_CELL]
            rows.append((shown, field or "-", read_as, example[:WIDEST_CELL]))
    for field, most in MOST_SHOWN.items():
        if seen[field] > most:
            rows.append((f"and {seen[field] - most} more", field or "-", "", ""))
    return rows


def _amount(amount: Decimal | None) -> str:
    if amount is None:
        return ""
    text = f"{amount:,.6f}"
    return text[:-4] + text[-4:].rstrip("0")


def _table(
    header: Sequence[str], rows: Sequence[Sequence[str]], figures: bool = False
) -> Iterator[str]:
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    yield ""
    for line in lines:
        cells = (
            cell.rjust(width) if figures and index else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        yield f"  {'  '.join(cells)}".rstrip()
