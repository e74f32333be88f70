"""A table given as CSV text, saved as Excel or Parquet, sound or damaged."""

import csv
import datetime as dt
import io
import zipfile
from contextlib import suppress
from decimal import Decimal

import pyarrow as pa
from openpyxl import Workbook
from pyarrow import parquet

from tests.reliability.damage import ODD, damaged, with_a_digit_changed

# What a typed cell can hold, and text cannot.
CELLS = [None, True, 0, -1, 0.5, 1e308, 1e-308, 2**62, 45000, "#N/A", Decimal("0.1")]
CELLS += [dt.date(1900, 1, 1), dt.datetime(9999, 12, 31, 23), dt.time(12), dt.timedelta(3)]
PARQUET_CELLS = [*CELLS, float("nan"), float("inf"), b"\xff", [1], {"a": 1}]


def saved(form, text, draw=None):
    """With `draw`, the damage is to a digit, to the cells, to parts of a workbook, or to bytes."""
    if form == "csv":
        return damaged(text.encode(), draw) if draw else text.encode()
    how = draw and draw.choice(["digit", "digit", "cells", "cells", "parts", "parts", "bytes"])
    if how == "digit":
        text = with_a_digit_changed(text.encode(), draw).decode()
    rows = [[_typed(cell) for cell in row] for row in csv.reader(io.StringIO(text))]
    if how == "cells" or (how, form) == ("parts", "parquet"):
        _replace_cells(rows, CELLS if form == "xlsx" else PARQUET_CELLS, draw)
    data = _workbook(rows) if form == "xlsx" else _parquet(rows)
    if (how, form) == ("parts", "xlsx"):
        return with_a_member_damaged(data, draw)
    return damaged(data, draw) if how == "bytes" else data


def with_a_member_damaged(data, draw):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as sound, zipfile.ZipFile(result, "w") as archive:
        names = sound.namelist()
        chosen = draw.choice(names + [name for name in names if "worksheets/" in name] * 8)
        for name in names:
            content = sound.read(name)
            archive.writestr(name, damaged(content, draw) if name == chosen else content)
    return result.getvalue()


def _typed(cell):
    for read in (int, float, dt.date.fromisoformat):
        with suppress(ValueError):
            return read(cell)
    return cell or None


def _replace_cells(rows, cells, draw):
    value = draw.choice(draw.choice([cells, [text for text in ODD if text.isprintable()]]))
    column = draw.randrange(len(rows[-1]))
    for row in draw.choice([rows[1:], [draw.choice(rows)]]):
        row[column : column + 1] = [value]


def _workbook(rows):
    book, data = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(data)
    return data.getvalue()


def _parquet(rows):
    def column(cells):
        try:
            return pa.array(cells)
        except (pa.ArrowException, TypeError, OverflowError):  # a column has one type
            return pa.array([None if cell is None else str(cell) for cell in cells])

    columns, data = [column(cells) for cells in zip(*rows[1:], strict=True)], io.BytesIO()
    parquet.write_table(pa.table(columns, names=list(map(str, rows[0]))), data)
    return data.getvalue()
