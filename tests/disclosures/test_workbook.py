"""The workbook and the terminal pages, read back."""

import shlex

import openpyxl
import pytest

from ifrs17 import Ledger, Refused
from ifrs17.api.reports import tables_of
from ifrs17.api.view import view_of
from ifrs17.cli import main
from ifrs17.output.terminal import page_of
from tests.disclosures.notes import ledger_of
from tests.support import books as b
from tests.support.books import Y1, Y2
from tests.support.examples import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


def term_books(name="P", premium=900, period="year"):
    """Revenue is 300 a year, and the claims 200 and then 150."""
    return ledger_of(
        b.curve(0),
        b.portfolio(name),
        b.term(premium, portfolio=name),
        b.received(premium),
        b.settled(200),
        b.settled(150, Y2),
        period=period,
    )


def row_of(sheet, label):
    return next(row for row in sheet.iter_rows() if row[0].value == label)


def values(sheet, label):
    return [cell.value for cell in row_of(sheet, label)[1:] if cell.value is not None]


def texts(sheet):
    return [cell.value for row in sheet.iter_rows() for cell in row if cell.data_type == "s"]


def test_a_year_stands_beside_the_one_before(tmp_path):
    book = openpyxl.load_workbook(term_books().workbook(tmp_path / "a.xlsx"))
    sheet = book["Profit or loss"]
    assert values(sheet, "In EUR") == ["IFRS 17", "Year to\n31 Dec 2022", "Year to\n31 Dec 2021"]
    assert values(sheet, "Insurance revenue") == ["83", 300, 300, "InsuranceRevenue"]
    assert values(sheet, "Insurance service expenses")[1:3] == [-150, -200]
    assert row_of(sheet, "Insurance revenue")[2].number_format == '#,##0.00_);(#,##0.00);"-"_)'
    assert values(book["Components"], "Net closing balance")[1:9] == [
        *(200, 40, 60, 300),
        *(400, 80, 120, 600),
    ]
    assert values(book["Contents"], "Amounts by approach to transition")[1] == "Nothing to report"
    assert "Transition" not in book.sheetnames
    for sheet in book:
        assert sheet.print_area
        assert sheet.sheet_properties.pageSetUpPr.fitToPage


def test_a_year_to_date_says_so_and_how_far_it_is_closed(tmp_path):
    ledger = term_books(period="quarter")
    ledger.close(Y1)
    book = openpyxl.load_workbook(ledger.workbook(tmp_path / "a.xlsx", through="2022-06-30"))
    assert values(book["Revenue"], "In EUR")[1:] == [
        "6 months to\n30 Jun 2022",
        "6 months to\n30 Jun 2021",
    ]
    assert values(book["Financial position"], "In EUR")[1:] == [
        "At\n30 Jun 2022",
        "At\n31 Dec 2021",
    ]
    assert "Closed through 31 Dec 2021. Later figures may still change." in texts(book["Contents"])


def test_a_what_if_is_named_on_every_sheet(tmp_path):
    path = term_books().workbook(tmp_path / "a.xlsx", set={"finance": "oci"})
    for sheet in openpyxl.load_workbook(path):
        assert "What-if, laid over the official policy: finance=oci" in texts(sheet)


def test_a_name_is_never_a_formula(tmp_path):
    book = openpyxl.load_workbook(term_books("=1+1").workbook(tmp_path / "a.xlsx"))
    assert row_of(book["Financial position"], "=1+1")[0].data_type == "s"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.csv", {}, "does not end in .xlsx"),
        ("missing/a.xlsx", {}, "folder that does not exist"),
        ("a.xlsx", {"through": 2019}, "no group to report on"),
        ("a.xlsx", {"portfolio": "Z"}, "no portfolio 'Z'"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, name, options, message):
    with pytest.raises(Refused, match=message):
        term_books().workbook(tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []


def page(ledger, name, everything=False, **options):
    [table], _ = tables_of(ledger, [name], view_of(**options))
    return page_of(table, everything=everything)


def cells(lines, label):
    return [line.strip()[len(label) :].split() for line in lines if line.strip().startswith(label)]


def test_a_wide_table_is_rounded_and_says_so():
    ledger = term_books(premium="900000000000000.30")
    rounded, exact = page(ledger, "components"), page(ledger, "components", everything=True)
    assert cells(rounded, "Premiums received") == [["900,000,000,000", "-", "-", "900,000,000,000"]]
    assert "Rounded to thousands. --all gives the exact figures." in rounded
    assert cells(exact, "Premiums received")[0][0] == "900,000,000,000,000.30"
    assert max(map(len, rounded + exact)) <= 100


def test_balances_and_profit_keep_issued_and_held_apart():
    # USD 900 received and USD 90 ceded at 1.00, a third earned, and the dollar ends at 1.10.
    ledger = ledger_of(
        b.entity(),
        b.exchange(1),
        b.exchange("1.1", Y1),
        b.setting("paa", currency="USD", entity="E"),
        b.ceded("paa", currency="USD", entity="E"),
        b.contract(b.premiums(900)),
        b.treaty(b.premiums(90)),
        b.received(900),
        b.ceded_premium(90),
    )
    options = {"through": 2021, "set": {"exchange_rates": "closing"}}
    balances, pnl = page(ledger, "balances", **options), page(ledger, "pnl", **options)
    assert cells(balances, "Premium allocation approach") == [["660.00"], ["(66.00)"]]
    assert cells(balances, "Net liability (asset)  ") == [["594.00"]]
    assert cells(pnl, "Exchange differences:") == [["issued", "(90.00)"], ["held", "9.00"]]


@pytest.mark.slow
def test_the_pages_commands_run_on_the_demo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT.parent / "docs/reference/statements.md").read_text()
    commands = [shlex.split(line)[1:] for line in text.splitlines() if line.startswith("ifrs17 ")]
    assert len(commands) >= 4
    for command in commands:
        with pytest.raises(SystemExit) as stopped:
            main(command)
        assert not stopped.value.code, capsys.readouterr().err
    with Ledger("demo.db") as ledger:
        pnl = ledger.pnl(through=2024, currency="EUR")
    sheet = openpyxl.load_workbook("accounts-2024.xlsx")["Profit or loss"]
    profit = pnl[pnl.period_end.dt.year == 2024].profit.sum()
    assert values(sheet, "Profit (loss) from insurance contracts")[0] == float(profit)


def test_a_table_that_has_ended_keeps_a_nil_year_before_its_comparative(tmp_path):
    """The margin of 180 is down to 60 after two years, and gone after three."""
    sheet = openpyxl.load_workbook(term_books().workbook(tmp_path / "a.xlsx", through=2023))
    assert values(sheet["CSM release"], "In EUR")[1:] == ["At\n31 Dec 2023", "At\n31 Dec 2022"]
    assert values(sheet["CSM release"], "Contractual service margin")[1:] == [0, 60]


def test_a_closed_year_that_restates_opening_equity_says_so_on_its_pages(tmp_path):
    ledger = term_books(period="quarter")
    ledger.close("2022-03-31")
    ledger.append([b.incurred(50, "2021-12-01", "missed", id="missed")])
    ledger.append([b.event("error_declared", "2022-05-01", events=["missed"], reason="Left out")])
    ledger.close(Y2)
    said = "Opening equity is restated in the period to 30 Jun 2022"
    for options, is_said in (({}, True), ({"restated": True}, False), ({"through": 2021}, False)):
        book = openpyxl.load_workbook(ledger.workbook(tmp_path / "a.xlsx", **options))
        assert {said in " ".join(texts(sheet)) for sheet in book} == {is_said}
        [table], _ = tables_of(ledger, ["profit-or-loss"], view_of(**options))
        assert (said in " ".join(page_of(table))) == is_said
