import datetime as dt
import os
import subprocess
import sys
import zipfile
from decimal import Decimal

import pyarrow
import pytest
from openpyxl import Workbook
from pyarrow import parquet

from ledger.validation.reader import read_events

HEADER = ["Policy", "Date", "Amount"]
RECEIVED = [("007", "2024-01-05", "1.08"), ("P2", "2024-07-01", "0.3")]


def workbook(office, **sheets):
    book = Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        sheet["A2"].number_format = "000"
    book.save(path := office.folder / "book.xlsx")
    return path


def received(office):
    return office.events("premium_received", "contract", "date", "amount")


def test_a_workbooks_numbers_dates_and_padded_ids(insurer):
    rows = [HEADER, [7, dt.datetime(2024, 1, 5), 1.080], [], ["P2", 45474, 0.1 + 0.2]]
    result = insurer.load("premiums", workbook(insurer, Notes=[["x"]], Cash=rows), decimal=",")
    assert received(insurer) == RECEIVED
    assert (result.columns[0].example, result.notes) == ("007", [])


def test_a_sheet_is_chosen_by_name_and_never_by_chance(insurer):
    rows = [HEADER, ["007", "2024-01-05", "x"]]
    path = workbook(insurer, Jan=rows, Feb=rows)
    assert "--sheet: Jan, Feb" in str(insurer.refusal("premiums", path))
    assert "sheet Feb, line 2, field Amount: 'x'" in str(
        insurer.refusal("premiums", path, sheet="feb")
    )
    path = workbook(insurer, Expenses=rows, Premiums=[HEADER, *RECEIVED])
    assert insurer.load("premiums", path).appended.added == 2


def test_a_formula_with_no_result_is_not_nil(insurer):
    rows = [["Claim", *HEADER[:2], "Paid", "Outstanding"], ["K", "007", "2024-01-05", 1, "=D2*2"]]
    assert "formula with no result" in str(insurer.refusal("claims", workbook(insurer, A=rows)))


@pytest.mark.parametrize("kind", [pyarrow.float32(), pyarrow.float64(), pyarrow.decimal128(9, 3)])
def test_parquet(insurer, kind):
    amounts = pyarrow.array([Decimal("1.08"), Decimal("0.3")]).cast(pyarrow.string()).cast(kind)
    columns = [["007", "P2"], [dt.date(2024, 1, 5), dt.date(2024, 7, 1)], amounts]
    parquet.write_table(pyarrow.table(columns, HEADER), path := insurer.folder / "t.parquet")
    insurer.load("premiums", path)
    assert received(insurer) == RECEIVED


def test_parquet_without_pyarrow_names_the_install_command(insurer, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert 'pip install ".[parquet]"' in str(insurer.refusal("premiums", b"PAR1...."))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"PAR1 cut short", "not a readable Parquet file"),
        (b"PK\x03\x04 cut short", "not a readable workbook"),
        (b"\xd0\xcf\x11\xe0....", ".xlsx"),
        (b'{"type": "premium_received"}', "ifrs17 append"),
        (b"Policy,Date,Amount\n1.2E+11,2024-01-05,1\n", "rounded by a spreadsheet"),
        (b"Policy,Date,Amount\n007,2300-01-05,1\n", "2299-12-31"),
        (b"Policy,Date,Amount\n007,2024-01-05,1000000000000000\n", "10^15"),
        (b"Policy,Date,Amount\n007,13/01/2024,1\n007,01/13/2024,1\n", "the same way"),
    ],
)
def test_what_cannot_be_read_is_named(insurer, content, words):
    assert words in str(insurer.refusal("premiums", content))


def test_json_lines_in_windows_1252(office):
    line = (
        '{"type":"entity_defined","date":"2024-01-01","entity":"Zoë €","functional_currency":"EUR"}'
    )
    assert read_events(office.file(line.encode("cp1252")))[0].body["entity"] == "Zoë €"


CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))
from ifrs17 import Ledger, Refused
for name in sys.argv[1:]:
    try:
        ledger = Ledger(":memory:")
        if name.endswith("jsonl"):
            ledger.append(name)
        else:
            ledger.import_file("premiums", name, map=name if name.endswith("toml") else None)
    except Refused as refusal:
        print(refusal)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
def test_files_past_the_limits_are_refused_under_a_memory_cap(office):
    long, header = b"x" * 2**21, b"Policy,Date,Amount\n"
    for name, start, size in (("line.csv", long, 6), ("line.jsonl", b"{", 6), ("big.csv", b"", 30)):
        os.truncate(office.file(start, name), size * 10**8)  # sparse, so it takes no room
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as bomb:
        bomb.writestr("xl/sharedStrings.xml", b" " * 40 * 2**20)
    office.file(header + b"1," * 20_000, "wide.csv")
    office.file(b'{"meta":' + b"[" * 100_000, "deep.jsonl")
    office.file(b"a = " + b"[" * 100_000, "deep.toml")
    expected = {
        "line.csv": "longer than 1,048,576 characters",
        "line.jsonl": "longer than 16 MB",
        "big.csv": "over 2 GB",
        "bomb.xlsx": "unpacks to 40 MB",
        "wide.csv": "more than 16,384 columns",
        "deep.jsonl": "nested too deeply",
        "deep.toml": "too deeply nested",
    }
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", CAPPED, *expected]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
    for line, words in zip(done.stdout.splitlines(), expected.values(), strict=True):
        assert words in line
