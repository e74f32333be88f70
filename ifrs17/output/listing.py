"""Any table, row by row and with no sums: the layout of a report that has none of its own."""

from typing import Any

from ifrs17.output.grid import Row, grid, wrapped
from ifrs17.output.sheet import StatementSheet
from ifrs17.output.statement import Body
from ifrs17.output.text import accounting, counted, day, words
from projections.reporting.table import Column

MOST_ROWS = 50


def listing(sheet: StatementSheet, everything: bool) -> Body:
    left_out = []
    if not everything and len(sheet.rows) > MOST_ROWS and _is_periodic(sheet):
        *earlier, last = sheet.periods
        sheet = sheet.split("period_end")[last]
        left_out += [f"{counted(len(earlier), 'period')} to {day(earlier[-1])}"] if earlier else []
    rows = sheet.rows if everything else sheet.rows[:MOST_ROWS]
    if len(rows) < len(sheet.rows):
        left_out.append(counted(len(sheet.rows) - len(rows), "more row"))

    columns = [c for c in sheet.columns if not (c.name == "currency" and sheet.currency)]
    key = next((c for c in columns if c.name == "group"), columns[0])
    columns.remove(key)
    lines: list[str] = []
    # What every row has in common is said once, to leave the width to what differs.
    for column in [c for c in columns if c.kind in ("text", "date")]:
        values = sheet.values(column.name)
        if len(values) == 1 and len(columns) > 1:
            columns.remove(column)
            if values[0]:
                lines += wrapped(f"{words(column.name)}: {_cell(column, values[0])}", hang=2)

    left = [i for i, column in enumerate(columns) if column.kind in ("text", "date")]
    titles = [words(c.name) + ("" if i in left else " ") for i, c in enumerate(columns)]
    body = [
        Row(_cell(key, row[sheet.at[key.name]]), [_cell(c, row[sheet.at[c.name]]) for c in columns])
        for row in rows
    ]
    table = grid(Row(words(key.name), titles), body, left=left)
    return Body([*lines, "", *table] if lines else table, left_out)


def _is_periodic(sheet: StatementSheet) -> bool:
    return "period_end" in sheet.at and None not in sheet.values("period_end")


def _cell(column: Column, value: Any) -> str:
    if value is None:
        return ""
    if column.kind == "money":
        return accounting(value)
    if column.kind == "date":
        return day(value)
    if column.kind == "text":
        return str(value)
    digits = f"{abs(value):,}" if column.kind == "count" else f"{abs(value):,.6f}"
    return f"({digits})" if value < 0 else f"{digits} "
