"""Tables as JSON values. An amount is a decimal string, which no parser rounds."""

import datetime as dt
import math
from decimal import Decimal
from typing import Any

from projections.reporting.table import Table


def rows_of(table: Table) -> list[dict[str, Any]]:
    names = [column.name for column in table.columns]
    return [dict(zip(names, map(_cell, row), strict=True)) for row in table.rows]


def plain(row: dict[str, Any]) -> dict[str, Any]:
    return {name: _cell(cell) for name, cell in row.items()}


def _cell(cell: object) -> object:
    if isinstance(cell, Decimal):
        return format(cell or cell.copy_abs(), "f")
    if isinstance(cell, float):
        return float(cell) if math.isfinite(cell) else None
    return str(cell) if isinstance(cell, dt.date) else cell
