"""An import's result for a terminal."""

import json
from collections.abc import Iterator, Sequence
from decimal import Decimal

from ifrs17.importers.result import Column, ImportResult
from ifrs17.output.text import counted, printable

WIDEST_CELL, WIDEST_EVENT, MOST_VALUE_COLUMNS = 28, 400, 4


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
    sums = [(c.heading or c.field or "", c.total) for c in result.columns if c.total is not None]
    if wide := [c.total for c in result.columns if c.field == "value" and c.total is not None][1:]:
        values = [c for c in result.columns if c.field == "value"]
        sums = [each for each in sums if each[0] not in {c.heading for c in values}]
        sums.append((f"{len(wide) + 1} columns", sum((c.total or 0 for c in values), Decimal(0))))
    rows = [(f"column {name}", "", _amount(total)) for name, total in sums]
    for total in result.totals:
        label = " ".join(filter(None, (total.type, total.what, total.currency)))
        rows.append((label, f"{total.events:,}", _amount(total.amount)))
    yield from _table(("control totals", "events", "amount"), rows, figures=True)
    yield ""


def _columns(columns: list[Column]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    values = 0
    for column in columns:
        values += column.field == "value"
        if column.field != "value" or values <= MOST_VALUE_COLUMNS:
            heading = "(given)" if column.heading is None else column.heading
            rows.append(
                (
                    heading[:WIDEST_CELL],
                    column.field or "-",
                    column.read_as,
                    column.example[:WIDEST_CELL],
                )
            )
    if values > MOST_VALUE_COLUMNS:
        rows.append((f"and {values - MOST_VALUE_COLUMNS} more", "value", "", ""))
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
