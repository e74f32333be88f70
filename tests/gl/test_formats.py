"""The layouts, limits and ids of the tabular formats."""

import io
import zipfile
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest
from openpyxl import load_workbook

from ifrs17 import Refused
from ifrs17.gl.formats import netsuite
from tests.gl.books import BALANCES, YEAR, earned, lines, rows, totals

FORMATS = ["csv", "oracle", "dynamics", "netsuite", "xero", "sap"]
CHART = {
    "accounts": {"premiums_clearing": "0101", "lrc_paa": "0202", "insurance_revenue": "0404"},
    "dimensions": {"cost_centre": "007"},
    "companies": {"A": "0010"},
    "oracle": {"ledger_id": {"A": 42}},
}
pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


def all_lines(format, exported):
    return [line for content in exported.files.values() for line in lines(format, content)]


@pytest.mark.parametrize("level", ["detail", "summary"])
@pytest.mark.parametrize("format", FORMATS)
def test_example_1_adds_up_in_every_format(closed, format, level):
    found = all_lines(format, closed().export(format, YEAR, level=level))
    assert totals((code, amount) for _, _, code, amount, _ in found) == BALANCES


@pytest.mark.parametrize("format", FORMATS[:-1])
def test_the_demo_goes_to_standard_output_with_no_options(closed_demo, run, format):
    result = run("export", format, "--period", "2023-12-31")
    assert result.status == 0, result.err
    found = lines(format, result.out.encode())
    assert totals((batch, amount) for batch, _, _, amount, _ in found) == {}
    pnl = closed_demo.pnl(through=2023)
    revenue = pnl[pnl.period_end == "2023-12-31"].insurance_revenue.sum()
    assert sum(amount for _, _, code, amount, _ in found if code == "4100") == -revenue
    assert ("imports into one company" in result.err) == (format in ("xero", "dynamics"))


@pytest.mark.parametrize("format", FORMATS)
def test_a_batch_is_one_entity_in_one_currency(closed, format):
    books = ("p", 1, "EUR", "A"), ("q", 20, "USD", "A"), ("r", 300, "EUR", "B")
    found = all_lines(format, closed(earned(*books)).export(format, YEAR))
    revenue = [(currency, amount) for _, currency, code, amount, _ in found if code == "4100"]
    assert revenue == [("EUR", -1), ("USD", -20), ("EUR", -300)]
    assert len({line[0] for line in found}) == len({(line[0], abs(line[3])) for line in found}) == 3


def test_batches_cut_for_a_limit_still_balance(closed, monkeypatch):
    # 260 groups with two entries each are 1,040 lines.
    ledger = closed(earned(*((f"p{n}", n, "EUR", "") for n in range(1, 261))))
    monkeypatch.setattr(netsuite, "MOST_ROWS", 1020)
    for format, sizes, files in (
        ("xero", [298, 298, 298, 146], 4),
        ("sap", [998, 42], 1),
        ("netsuite", [1000, 40], 2),
    ):
        exported = ledger.export(format, YEAR, level="detail")
        found = all_lines(format, exported)
        assert list(Counter(line[0] for line in found).values()) == sizes
        assert len(exported.files) == files
        assert totals((line[0], line[3]) for line in found) == {}
        assert totals((line[2], line[3]) for line in found) == {"1010": 33930, "4100": -33930}


def test_several_files_need_a_folder_or_an_archive(closed, run):
    ledger = closed(earned(("p", 1, "EUR", "../a"), ("q", 2, "USD", "b")))
    head = ledger.verify().head_hash
    for output in ([], ["-o", "one.csv"], ["-o", "no/such.zip"], ["-o", "ledger.db"]):
        assert run("export", "xero", "--period", YEAR, *output)[:2] == (2, "")
    assert ledger.verify().head_hash == head
    Path("out").mkdir()
    assert run("export", "xero", "--period", YEAR, "-o", "out").status == 0
    assert run("export", "xero", "--period", YEAR, "-o", "x.zip").status == 0
    with zipfile.ZipFile("x.zip") as archive:
        packed = {name: archive.read(name) for name in archive.namelist()}
    assert packed == {path.name: path.read_bytes() for path in Path("out").iterdir()}
    alone = run("export", "xero", "--period", YEAR, "--entity", "b").out.encode()
    assert len(packed) == 2
    assert alone in packed.values()


def test_each_vendors_fields_are_in_their_places(closed, run):
    ledger = closed(earned(("p", "12.5", "EUR", "A")))
    first = {f: ledger.export(f, YEAR, chart=CHART).content for f in FORMATS}
    oracle = first["oracle"].decode().split("\r\n")
    assert oracle[0].startswith(
        "NEW,42,2021/12/31,Spreadsheet,Adjustment,EUR,2021/12/31,A,0010,0101,007" + "," * 28
    )
    fields = rows(first["oracle"], fieldnames=range(1, 151))[0]
    assert (fields[39], fields[40], fields[45], fields[150]) == ("12.50", "", "", "END")
    assert None not in fields
    assert fields[67].isdigit()
    assert len(fields[67]) <= 18
    run("export", "oracle", "--period", YEAR, "-o", "gl.zip")
    with zipfile.ZipFile("gl.zip") as archive:
        assert archive.read("GlInterface.csv") == first["oracle"]

    dynamics = rows(first["dynamics"])
    assert [r["ACCOUNTDISPLAYVALUE"] for r in dynamics[:2]] == ["0101-007", "0202-007"]
    assert [r["LINENUMBER"] for r in dynamics] == ["1", "2", "3", "4"]
    assert list(Counter(r["VOUCHER"] for r in dynamics).values()) == [2, 2]
    row = rows(first["netsuite"])[0]
    assert (row["Date"], row["Subsidiary"], row["Cost centre"]) == ("12/31/2021", "0010", "007")
    row = list(rows(first["xero"])[0].values())
    assert row[1] == "31 Dec 2021"
    assert row[3:] == ["0101", "Tax Exempt", "12.50", "Cost centre", "007", "", ""]

    sheet = list(load_workbook(io.BytesIO(first["sap"]))["Data"].values)
    assert "provisional" in sheet[1][0]
    assert sheet[7][1:5] == ("0010", "SA", "20211231", "20211231")
    assert (*sheet[13][1:3], sheet[13][4], sheet[13][10]) == ("0010", "0101", 12.5, "007")


def test_a_workbook_holds_no_time_of_day(closed):
    with zipfile.ZipFile(io.BytesIO(closed().export("sap", YEAR).content)) as archive:
        assert {part.date_time for part in archive.infolist()} == {(1980, 1, 1, 0, 0, 0)}
        assert archive.read("docProps/core.xml").count(b"2021-12-31T00:00:00Z") == 2


def test_long_and_hostile_names_are_cut_and_never_start_a_cell(closed):
    name = '=HYPERLINK("x"),\r\n\x1b' + "保" * 150
    ledger = closed(earned((name, 5, "EUR", name)))
    limits = {"DESCRIPTION": 60, "TEXT": 60, "VOUCHER": 20, 44: 240, 47: 240, 52: 240, 9: 25}
    for format in FORMATS[:-1]:
        content = ledger.export(format, YEAR, level="detail").content
        found = rows(content, fieldnames=range(1, 151) if format == "oracle" else None)
        assert len(found) == 4
        for key, cell in (item for row in found for item in row.items()):
            assert not cell.startswith("=")
            assert format == "csv" or cell.isprintable()
            assert len(cell.encode()) <= limits.get(key, 999)
    book = load_workbook(io.BytesIO(ledger.export("sap", YEAR, level="detail").content))
    assert {cell.data_type for row in book["Data"] for cell in row} == {"s", "n"}
    assert max(len(row[3].encode()) for row in list(book["Data"].values)[13:]) <= 50


@pytest.mark.parametrize(
    ("format", "change", "said"),
    [
        ("xero", {"accounts": CHART["accounts"] | {"lrc_paa": "12345678901"}}, "too long"),
        ("xero", {"dimensions": {"aa": "1", "bb": "2", "cc": "3"}}, "two dimensions"),
        ("sap", {"companies": {"A": "12345"}}, "company '12345' is too long"),
        ("oracle", {"dimensions": {"aa": "é" * 13}}, "too long"),
        ("dynamics", {"dimensions": {"aa": "1-2"}}, "parts the segments"),
    ],
)
def test_a_code_that_does_not_fit_is_refused(closed, format, change, said):
    ledger = closed(earned(("p", 1, "EUR", "A")))
    with pytest.raises(Refused, match=said):
        ledger.export(format, YEAR, chart=CHART | change)
    with pytest.raises(Refused, match="has been exported"):
        ledger.chart(YEAR)


def test_netsuite_takes_ten_digits_and_two_decimals(closed):
    ledger = closed(earned(("p", "20000000000.01", "IDR", "A"), ("q", "1.001", "KWD", "B")))
    found = all_lines("netsuite", ledger.export("netsuite", YEAR, entity="A"))
    revenue = [-amount for _, _, code, amount, _ in found if code == "4100"]
    assert revenue == [9_999_999_999, 9_999_999_999, Decimal("2.01")]
    with pytest.raises(Refused, match="two decimals"):
        ledger.export("netsuite", YEAR)


def test_every_line_leads_back_to_explain(closed_demo, run):
    day = "2023-12-31"
    postings = closed_demo.postings(through=day)
    detail = lines("csv", closed_demo.export("csv", day).content)
    assert {line[4] for line in detail} == set(postings[postings.period_end == day].entry)
    summary = lines("oracle", closed_demo.export("oracle", day).content)
    assert len(summary) < len(detail) / 2
    for _, _, code, amount, name in summary[::2]:
        parts = closed_demo.trace(name)
        own = [line[3] for line in detail if line[4] in set(parts.entry) and line[2] == code]
        assert sum(own) == parts.amount.sum() == amount
    assert parts.entry[0] in run("explain", name).out
    assert parts.group[0] in run("explain", parts.entry[0]).out
    assert run("explain", "S202312-0000000000").status == 2
