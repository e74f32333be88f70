"""Terminal pages of tables larger, stranger or newer than the engine gives today."""

import datetime as dt
from decimal import Decimal

import pytest
from rich.cells import cell_len

from ifrs17.output.terminal import LAYOUTS, page_of
from projections.reporting.table import Column, Table
from tests.cli.books import cells

KEYS = (Column("period_end", "date"), Column("portfolio"), Column("group"), Column("currency"))


def table(name, rows):
    """Each row is a dict. Whole numbers are money, and `year` and `name` stand for the keys."""
    first = {k: v for k, v in rows[0].items() if k not in ("year", "name", "currency")}
    columns = [Column(k, "text" if isinstance(v, str) else "money") for k, v in first.items()]
    return Table(
        name,
        "Title",
        (*KEYS, *columns),
        [
            (
                dt.date(row.get("year", 2021), 12, 31),
                *[row.get("name", "p")] * 2,
                row.get("currency", "EUR"),
                *(row[k] if isinstance(row[k], str) else Decimal(f"{row[k]}.00") for k in first),
            )
            for row in rows
        ],
    )


LAST_DAY = dt.date(2005, 12, 31)
OWN_COLUMNS = {
    "contracts": {"contract": "保険" * 99, "item": ""},
    "traditional": {"section": "accident_year", "line": "long_" * 40}
    | dict.fromkeys(("gross", "ceded", "net"), -(10**17)),
}


@pytest.mark.parametrize("everything", [False, True])
@pytest.mark.parametrize("name", [*LAYOUTS, "unknown"])
def test_any_book_fits_the_page(name, everything):
    money = ["profit", "lrc", "amount", "opening", "debit", "credit", "closing", "new_" * 30]
    texts = ["step", "component", "detail", "paragraph", "account", "cause"]
    rows = [
        {"year": 2000 + year, "name": f"{number}" + "保険" * 99, "entry": f"{year}-{number}"}
        | dict.fromkeys(texts, "long\ttext " * 20)
        | dict.fromkeys(money, -(10**17))
        for year in range(6)
        for number in range(15)
    ]
    whole = table(name, [row | OWN_COLUMNS.get(name, {}) for row in rows])
    if name == "traditional":
        columns = *whole.columns, Column("year", "count"), Column("period_start", "date")
        dated = [(LAST_DAY, *row[1:], row[0].year, dt.date(2005, 1, 1)) for row in whole.rows]
        whole = Table(name, whole.title, columns, dated)
    page = page_of(whole, scope=["Group: " + "x" * 300], everything=everything)
    assert max(map(cell_len, page)) <= 100
    assert any(",000,000,000,000,000.00" in line for line in page)
    assert any(line.startswith("Not shown") for line in page) != everything


def test_earlier_periods_are_named_and_can_be_shown():
    rows = [{"year": year, "profit": year * 1000} for year in range(2001, 2021)]
    page = page_of(table("pnl", rows))
    assert cells(page, "Profit") == [f"2,0{year},000.00" for year in range(17, 21)]
    assert "Not shown: 16 periods to 31 Dec 2016." in page
    assert "--all" in page[-1]
    whole = "\n".join(page_of(table("pnl", rows), everything=True))
    assert all(f"2,0{year:02},000.00" in whole for year in range(1, 21))


def test_small_portfolios_are_summed_on_one_line():
    page = page_of(table("pnl", [{"name": f"p{n}", "profit": n} for n in range(1, 101)]))
    assert cells(page, "Profit") == ["5,050.00"]
    assert cells(page, "p91") == ["91.00"]
    assert cells(page, "90 smaller portfolios") == ["4,095.00"]


def test_later_columns_appear_when_they_are_not_nil():
    row = {"insurance_revenue": 100, "reinsurance_result": -10, "reinsurance_finance": 0}
    row |= {
        "exchange_differences": 3,
        "levy": -2,
        "rebate": 0,
        "profit": 91,
        "oci": -1,
        "equity": 7,
    }
    page = page_of(table("pnl", [row]))
    assert cells(page, "Reinsurance result") == ["(10.00)"]
    assert cells(page, "Exchange differences") == ["3.00"]
    assert cells(page, "Levy") == ["(2.00)"]
    assert cells(page, "Total comprehensive income") == ["90.00"]
    assert cells(page, "Taken directly to equity") == ["7.00"]
    assert not any("Reinsurance finance" in line or "Rebate" in line for line in page)


def test_the_net_liability_counts_the_acquisition_asset_but_no_of_which_line():
    row = {"lrc": 50, "lrc_pv": 50, "loss_component": 8, "loss_recovery": 2, "lic": 20}
    page = page_of(table("balances", [row | {"lic_pv": 20, "acquisition_asset": -100}]))
    assert cells(page, "of which loss recovery") == ["2.00"]
    assert cells(page, "Net liability (asset)") == ["(30.00)"]


def test_a_report_with_no_keys_is_listed():
    columns = (Column("name"), Column("rate", "number"), Column("claims", "count"))
    page = page_of(Table("rates", "Rates", columns, [("a", -0.0125, 1200), ("b", None, 3)]))
    assert cells(page, "a") == ["(0.012500)", "1,200"]
    assert cells(page, "b") == ["3"]


def test_an_empty_report_says_so():
    assert page_of(Table("pnl", "Title", KEYS, []))[-1] == "There is nothing to report."
