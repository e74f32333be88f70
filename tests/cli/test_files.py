import csv
import datetime as dt
import io
import json
from decimal import Decimal

import openpyxl
import pytest

from ifrs17.output import workbook
from ifrs17.output.files import write_csv, write_json
from projections.reporting.table import Column, Table

COLUMNS = (Column("day", "date"), Column("name"), Column("amount", "money"))
DAY = dt.date(2021, 12, 31)


def written(write, *rows):
    file = io.BytesIO()
    warnings = write(Table("t", "T", COLUMNS, [(DAY, n, Decimal(a)) for n, a in rows]), file)
    return file.getvalue(), warnings


def test_numbers_are_plain_and_exact():
    rows = [("a", "-123456789012345678.91"), ("b", "1E+3"), ("c", "-0.00")]
    assert written(write_csv, *rows)[0].decode().splitlines()[1:] == [
        "2021-12-31,a,-123456789012345678.91",
        "2021-12-31,b,1000",
        "2021-12-31,c,0.00",
    ]
    parsed = json.loads(written(write_json, *rows)[0], parse_float=Decimal)
    assert parsed[0] == {"day": "2021-12-31", "name": "a", "amount": Decimal(rows[0][1])}
    assert json.loads(written(write_json)[0]) == []


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1+1"])
def test_text_is_never_a_formula(name):
    _, row = csv.reader(io.StringIO(written(write_csv, (name, "-5"))[0].decode()))
    assert row[1:] == [f"'{name}", "-5"]
    cell = openpyxl.load_workbook(io.BytesIO(written(workbook.write_workbook, (name, 1))[0])).active
    assert (cell["B2"].value, cell["B2"].data_type) == (name, "s")
    assert json.loads(written(write_json, (name, 1))[0])[0]["name"] == name


@pytest.mark.parametrize("name", ['a,"b"', "a\rb", "a\r\nb", "Zürich"])
def test_csv_gives_awkward_text_back(name):
    _, row = csv.reader(io.StringIO(written(write_csv, (name, 1))[0].decode(), newline=""))
    assert row[1] == name


def test_a_workbook_has_typed_cells_and_loses_no_digit_or_row(monkeypatch):
    monkeypatch.setattr(workbook, "ROWS_A_SHEET", 2)
    rows = [("007", "-1234.50"), ("a\x1bb", "0"), ("c", "99999999999999.99")]
    data, warnings = written(workbook.write_workbook, *rows)
    first, second = (list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(data)))
    assert first[1] == (dt.datetime(2021, 12, 31), "007", -1234.5)
    assert second[1][2] == "99999999999999.99"
    assert len(warnings) == 2
