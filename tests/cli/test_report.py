import datetime as dt
import json
from dataclasses import replace
from decimal import Decimal

import openpyxl
import pytest

from ifrs17.output.terminal import page_of
from projections.basis.movements import Unreconciled
from projections.posting.replay import replay
from projections.reporting.reports import REPORTS
from tests.cli.books import cells, example_1, paa

YEARS = ("--set", "period=year")
EVENLY = ("--set", "paa_earning=months")
CSV = ("--format", "csv")


def test_example_1_as_csv(run, load, db):
    load(example_1(), "--db", db)
    [balances] = run("report", "balances", *YEARS, *CSV, "--db", db).rows
    assert list(balances.values())[:4] == ["2021-12-31", "term", "G1", "EUR"]
    assert [balances[name] for name in ("lrc_pv", "lrc_ra", "csm", "lrc", "lic")] == [
        *("371.88", "80.00", "164.75", "616.63", "0.00")
    ]
    [pnl] = run("--db", db, "report", "pnl", *YEARS, *CSV).rows
    assert (pnl["insurance_revenue"], pnl["insurance_finance"]) == ("322.37", "-39.00")


def test_example_1_as_accounts(run, load):
    load(example_1())
    pnl = run("report", "pnl", *YEARS).out
    assert "in EUR" in pnl
    assert "What-if, laid over the official policy: period=year" in pnl
    assert cells(pnl, "Insurance revenue") == ["322.37"]
    assert cells(pnl, "Insurance service expenses") == ["(200.00)"]
    assert cells(pnl, "Insurance service result") == ["122.37"]
    assert cells(pnl, "Insurance finance") == ["(39.00)"]
    assert cells(pnl, "Profit") == ["83.37"]
    balances = run("report", "balances", *YEARS).out
    assert cells(balances, "Contractual service margin") == ["164.75"]
    assert cells(balances, "Net liability (asset)") == ["616.63"]


def test_the_roll_forward_opens_where_it_closed(run, load):
    load(example_1())
    page = run("report", "movements", *YEARS, "--through", "2022").out
    margin = page[page.index("Contractual service margin") :]
    # Year 2: 164.745 x 1.05 = 172.98, of which half is released.
    assert cells(margin, "Opening") == ["-", "164.75"]
    assert cells(margin, "New contracts") == ["235.35", "-"]
    assert cells(margin, "Closing") == ["164.75", "86.49"]


def test_the_trial_balance_balances(run, load):
    load(paa("home", 1200))
    page = run("report", "trial-balance", *EVENLY, "--through", "2021-06-30").out
    assert cells(page, "Insurance revenue") == ["(300.00)", "-", "300.00", "(600.00)"]
    assert cells(page, "Total") == ["-", "300.00", "300.00", "-"]
    assert "Not shown: 1 period to 31 Mar 2021" in page


def test_postings_read_as_entries(run, load):
    load(paa("home", 1200))
    page = run("report", "postings", *YEARS).out
    [revenue] = [line for line in page.splitlines() if "Insurance revenue" in line]
    [header] = [line for line in page.splitlines() if "Credit" in line]
    assert revenue.endswith("1,200.00")
    assert len(revenue) == len(header)
    for entry in run("report", "postings", *YEARS, *CSV).column("entry"):
        assert entry in page


def test_a_paa_loss_component_is_a_line_of_the_total(run, load):
    ratios = {"type": "ratios_set", "date": "2021-01-01", "portfolio": "home", "loss_ratio": 1.1}
    load([*paa("home", 1200), ratios])
    page = run("report", "balances", *EVENLY).out
    # Three quarters of 1,200 are unearned, and claims on them will be 110% of that.
    assert cells(page, "Premium allocation approach") == ["900.00"]
    assert cells(page, "Loss component under the PAA") == ["90.00"]
    assert cells(page, "Remaining coverage (LRC)") == ["990.00"]


@pytest.mark.parametrize(
    ("year_end", "last"), [("12-31", "2008-12-31"), ("04-30", "2008-04-30")], ids=str
)
def test_through_a_year_is_the_end_of_that_financial_year(run, load, year_end, last):
    load(paa("home", 3600, start="2007-01-01", end="2009-12-31"))
    result = run("report", "balances", "--through", "2008", "--set", f"year_end={year_end}", *CSV)
    assert result.column("period_end")[-1] == last


def test_quarters_of_a_year_that_ends_on_30_april(run, load):
    policy = {"year_end": "04-30", "paa_earning": "months"}
    adopted = {"type": "policy_adopted", "date": "2007-05-01", "policy": policy}
    load([adopted, *paa("home", 1200, start="2007-05-01", end="2008-04-30")])
    result = run("report", "pnl", "--through", "2008", *CSV)
    assert result.column("period_end") == ["2007-07-31", "2007-10-31", "2008-01-31", "2008-04-30"]
    assert result.column("insurance_revenue") == ["300.00"] * 4


def test_filters(run, load):
    load([*paa("home", 1200), *paa("pets", 400), *paa("boats", 80, group="B")])
    both = run("report", "pnl", *YEARS, "--portfolio", "home", "--portfolio", "pets")
    assert cells(both.out, "Insurance revenue") == ["1,600.00"]
    assert "Portfolios: home, pets" in both.out
    assert run("report", "pnl", *YEARS, "--group", "B", *CSV).column("profit") == ["80.00"]
    unknown = run("report", "pnl", "--portfolio", "hom")
    assert (unknown.status, unknown.out) == (2, "")
    assert "hom" in unknown.err


def test_set_lies_over_the_policy_file_and_neither_is_kept(run, load, tmp_path):
    load([*paa("home", 1200), *paa("a.b=c", 1200)])
    (tmp_path / "p.toml").write_text('period = "half_year"\npaa_earning = "days"\n')
    own = ("--set", "portfolio.a.b=c.paa_earning=months")
    rows = run("report", "pnl", "--policy", "p.toml", *own, *CSV).rows
    # By days, 181/365 of 1,200.
    assert {row["portfolio"]: row["profit"] for row in rows} == {
        "home": "595.07",
        "a.b=c": "600.00",
    }
    assert set(run("report", "pnl", *CSV).column("period_end")) == {"2021-03-31"}


def test_currencies_are_never_added_together(run, load):
    load([*paa("home", 1200), *paa("tokyo", 5000000, currency="JPY")])
    euros, yen = run("report", "pnl", *YEARS).out.split("in JPY")
    assert cells(euros, "Profit") == ["1,200.00"]
    assert cells(yen, "Profit") == ["5,000,000"]


def test_every_fault_in_the_options_is_listed(run):
    result = run(
        *("report", "pln", "--through", "31/12/2021", "--set", "period", "--set", "finanse=oci"),
        *("--policy", "absent.toml", "--output", "nowhere/pnl.csv"),
    )
    assert (result.status, result.out) == (2, "")
    for part in ("pnl", "--through", "KEY=VALUE", "Use finance", "absent.toml", "--output"):
        assert part in result.err
    assert "6 problems" in result.err


def test_help_names_every_report(run):
    listed = run("report", "--help").out.replace(",", " ").split()
    assert [name for name in REPORTS if name not in listed] == []


def something_for_every_report():
    """Example 1, a group brought in at transition, and a commission paid ahead of its contract."""
    contract = example_1()[2]
    brought_in = contract | {
        "contract": "C0",
        "group": "G0",
        "estimates": contract["estimates"][1:],
        "transition": {"approach": "fair_value", "fair_value": 800},
    }
    next_year = paa("home", 1200, start="2022-01-01", end="2022-12-31")[:3]
    commission = {"type": "acquisition_cost_paid", "contract": "home", "amount": 60}
    ahead = [event | {"date": "2021-12-01"} for event in (*next_year, commission)]
    return [*example_1(), brought_in, *ahead]


@pytest.mark.parametrize("name", REPORTS)
def test_each_report_has_the_same_rows_in_each_format(run, load, name):
    load(something_for_every_report())
    rows = run("report", name, *CSV).rows
    assert rows
    parsed = json.loads(run("report", name, "--format", "json").out, parse_float=str, parse_int=str)
    assert [{k: v or "" for k, v in row.items()} for row in parsed] == rows
    assert run("report", name, "-o", "out.xlsx").out == ""
    header, *lines = openpyxl.load_workbook("out.xlsx").active.values
    assert (list(header), len(lines)) == (list(rows[0]), len(rows))


def test_a_name_like_a_formula_or_an_escape_stays_text(run, load):
    load([*paa("=1+1", 100), *paa("[red]a\x1b[2Jb", 200)])
    assert "'=1+1" in run("report", "pnl", *CSV).column("group")
    for name in REPORTS:
        assert "\x1b" not in run("report", name).out
    assert cells(run("report", "pnl", *YEARS).out, "[red]a\\x1b[2Jb") == ["200.00"]


def test_output_takes_its_format_from_its_name(run, load, tmp_path):
    load(example_1())
    assert run("report", "pnl", *YEARS, "--output", "pnl.json").status == 0
    [row] = json.loads((tmp_path / "pnl.json").read_text(), parse_float=Decimal)
    assert row["profit"] == Decimal("83.37")
    assert run("report", "pnl", "--output", "pnl.pdf").status == 2
    assert run("report", "pnl", "--output", "pnl.xlsx", *CSV).status == 2


def test_output_never_replaces_the_journal_or_a_good_report(run, load, tmp_path):
    load(example_1())
    assert run("report", "pnl", *CSV, "--output", "ledger.db").status == 2
    assert run("verify").status == 0
    (tmp_path / "pnl.csv").write_text("last quarter's")
    assert run("report", "pnl", "--group", "absent", "--output", "pnl.csv").status == 2
    assert (tmp_path / "pnl.csv").read_text() == "last quarter's"


def test_a_failed_cross_check_gives_no_figures(run, load, monkeypatch):
    def fail(*args, **kwargs):
        raise Unreconciled("G1 does not roll forward")

    load(example_1())
    monkeypatch.setattr("projections.reporting.views.measure", fail)
    result = run("report", "pnl")
    assert (result.status, result.out) == (1, "")
    assert "G1 does not roll forward" in result.err


@pytest.mark.parametrize("name", ["pnl", "balances"])
def test_each_column_of_a_statement_has_a_line_of_its_own(name):
    empty = REPORTS[name](replay([]))
    row = (dt.date(2021, 12, 31), "p", "g", "EUR", *[Decimal(1)] * (len(empty.columns) - 4))
    page = "\n".join(page_of(replace(empty, rows=[row])))
    assert "1" in cells(page, "Profit" if name == "pnl" else "Contractual service margin")
    assert "Also in this report" not in page
