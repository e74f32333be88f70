import datetime as dt
from decimal import Decimal

import pytest

from ifrs17.importers.sheet import Sheet, heading_key
from ledger.problems import Refused

COLUMNS = {"name": "Name", "netamount": "Net amount", "day": "Day"}
PLAIN = "Name,Net amount\nCafé,1234.5\nB,-7\n"


@pytest.fixture
def sheet_of(tmp_path):
    def read(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Sheet(path, lambda text: COLUMNS.get(heading_key(text)), ["Name", "Net amount"])

    return read


def amounts(sheet, decimal=None):
    [column] = sheet.amounts(["Net amount"], decimal=decimal, symbols=("$",))
    sheet.check()
    return column


def column_of(*cells):
    return "Name;Net amount\n" + "".join(f"x;{cell}\n" for cell in cells)


def faults(action):
    with pytest.raises(Refused) as refusal:
        action()
    assert all(p.source.endswith("table.csv") and p.remedy for p in refusal.value.problems)
    return refusal.value.problems


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(name) for name in ("utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " | "),
        PLAIN.replace("\n", ",\n"),
        "Name,Net amount\nCafé,1234.5,\nB,-7,\n",
        "sep=;\nName;Net amount\nCafé;1.234,50\nB;-7\n",
        'Claims, by name\n\nNAME,net_amount\n,\n"Café" , "$1,234.50"\n\nB,(7)',
        ',NetAmount,Note,Name\n0,1234.5,,Café\n1,-7,"two\nlines",B\n',
        "Name,Net amount\nCafé,1234.5\n\ufeffName,Net amount\nB,-7\n# exported today\n",
    ],
)
def test_one_table_however_it_was_saved(sheet_of, content):
    sheet = sheet_of(content)
    assert sheet.parsed("Name", str) == ["Café", "B"]
    assert amounts(sheet) == [Decimal("1234.5"), -7]


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        ("1,234,567", "1234567"),
        ("1.234.567", "1234567"),
        ("12,34,567.5", "1234567.5"),
        ("1\u202f234,5", "1234.5"),
        ("1'234.50", "1234.5"),
        ("0,080", "0.08"),
        ("1234.567", "1234.567"),
        ("($1,234.50)", "-1234.5"),
        ("-$5", "-5"),
        ("$-5", "-5"),
        ("5-", "-5"),
        ("\u22125", "-5"),
        ("+.5", "0.5"),
        ("1e+05", "100000"),
        ("5.570E+02", "557"),
        ("123456789012345.678901", "123456789012345.678901"),
    ],
)
def test_an_amount_with_one_meaning(sheet_of, text, amount):
    assert amounts(sheet_of(column_of(text))) == [Decimal(amount)]


@pytest.mark.parametrize(
    "text",
    [
        *("-0.0.669", "12,34,5", "NaN", "inf", "1e400", "", "-", "#REF!", "--5", "(-5)", "5%"),
        *("€5", "1 2", "1_000", "1,234 567", "1.23457E+11", "5k", "٣", "1" * 16),
    ],
)
def test_what_is_no_amount_is_refused_by_line_and_column(sheet_of, text):
    [problem] = faults(lambda: amounts(sheet_of(column_of(1, text, 2))))
    assert (problem.row, problem.field) == (3, "Net amount")


@pytest.mark.parametrize("text", ["1.080", "1,080"])
def test_a_doubtful_amount_is_refused_with_the_option_that_settles_it(sheet_of, text):
    [problem] = faults(lambda: amounts(sheet_of(column_of(text, 5))))
    assert "1.080" in problem.message
    assert "1080" in problem.message
    assert "--decimal" in problem.remedy
    assert amounts(sheet_of(column_of(text)), decimal=text[1]) == [Decimal("1.08")]


@pytest.mark.parametrize(
    ("witness", "amount"), [("2.5", "1080"), ("2,5", "1.08"), ("2,000,000", "1080")]
)
def test_the_rest_of_the_file_settles_a_doubtful_amount(sheet_of, witness, amount):
    assert amounts(sheet_of(column_of("1,080", witness)))[0] == Decimal(amount)
    assert amounts(sheet_of(f"Name;Net amount;Other\nx;1,080;{witness}\n")) == [Decimal(amount)]


def test_one_typing_slip_does_not_divide_a_whole_file_by_a_thousand(sheet_of):
    assert len(faults(lambda: amounts(sheet_of(column_of("1,08", *["1,080"] * 30))))) == 30


def test_witnesses_that_disagree_settle_nothing(sheet_of):
    [problem] = faults(lambda: amounts(sheet_of(column_of("1,5", "2,5", "2.5", "1,080"))))
    assert problem.row == 5


def test_a_cell_against_the_files_decimal_mark_is_refused(sheet_of):
    [problem] = faults(lambda: amounts(sheet_of(column_of("1.5", "2.5", "3,5"))))
    assert problem.row == 4
    [problem] = faults(lambda: amounts(sheet_of(column_of("1.5")), decimal=","))
    assert problem.row == 2


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ("", None, "is empty"),
        ("a,b\n1,2\n", None, "no header"),
        ("Name,Net amount\n", 1, "no rows"),
        ("Name,Gross\nx,1\n", 1, "is missing"),
        ("Name,Net amount,NET_AMOUNT\nx,1,2\n", 1, "given again"),
        ("Name,Net amount\nx,1\ny,1,080\n", 3, "3 cell(s)"),
        ("Name,Net amount,Note\nx,1,\nx,2,\ny,1,080,\n", 4, "4 cell(s)"),
        ("Name,Net amount\nx,1\ny\n", 3, "1 cell(s)"),
        ('Name,Net amount\nx,1\n"y,2\nz,3\n', 3, "not valid CSV"),
        ('Name,Net amount\n"x\ny",1\nz,bad\n', 4, "not a number"),
        ("Name,Net amount\nx,1\ny,\x002\n", 3, "NUL"),
        (b"PK\x03\x04....", None, "workbook"),
    ],
)
def test_a_broken_file_is_refused_where_it_breaks(sheet_of, content, line, words):
    [problem] = faults(lambda: amounts(sheet_of(content)))
    assert problem.row == line
    assert words in problem.message


def test_a_path_that_is_no_file_is_refused(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(Refused, match="cannot be read"):
            Sheet(path, str, [])


def test_every_fault_is_reported_at_once_in_line_order(sheet_of):
    problems = faults(lambda: amounts(sheet_of(column_of("bad", "1;2", 3, "bad"))))
    assert [problem.row for problem in problems] == [2, 3, 5]


def days(sheet_of, *cells):
    sheet = sheet_of("Name;Net amount;Day\n" + "".join(f"x;1;{cell}\n" for cell in cells))
    column = sheet.days("Day")
    sheet.check()
    return column


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-02-01"],
        ["2024-02-01 00:00:00"],
        ["20240201"],
        ["45323"],
        ["01-Feb-24"],
        ["1 févr. 2024"],
        ["2024-02-01T09:30:00"],
        ["2/1/24", "2/13/24"],
        ["1-Feb-2024"],
        ["February 1, 2024"],
        ["01/02/2024", "13/02/2024"],
        ["2/1/2024", "2/13/2024"],
    ],
)
def test_a_date_however_it_was_written(sheet_of, cells):
    assert days(sheet_of, *cells)[0] == dt.date(2024, 2, 1)


@pytest.mark.parametrize("text", ["01/02/2024", "2023-02-29", "13/02/24", "323", "0001-01-01"])
def test_a_doubtful_or_impossible_date_is_refused(sheet_of, text):
    [problem] = faults(lambda: days(sheet_of, text))
    assert (problem.row, problem.field) == (2, "Day")
