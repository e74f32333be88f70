"""Ten years of US insurers' books. Every expected figure is worked here, from the files alone."""

import csv
from collections import Counter, defaultdict
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from ifrs17 import Ledger
from ifrs17.api.reports import tables_of
from ifrs17.api.view import view_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")]

GROUPS = {
    "comauto": 1580,
    "medmal": 340,
    "othliab": 2390,
    "ppauto": 1460,
    "prodliab": 700,
    "wkcomp": 1320,
}
TERMS = [1 / 12, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30]


def triangle(shared, line):
    return shared / "data" / "schedule-p" / f"{line}.csv"


def rows_of(shared, line):
    """By group and year."""
    with triangle(shared, line).open(newline="") as file:
        return {
            (f"{row['GRCODE']}-{line}/{row['AccidentYear']}", int(row["DevelopmentYear"])): row
            for row in csv.DictReader(file)
        }


def outstanding(row):
    return int(row["IncurLoss"]) - int(row["CumPaidLoss"])


def reports(ledger, *names, period="year", **options):
    """Several reports for the cost of one replay."""
    tables, _ = tables_of(ledger, list(names), view_of(set={"period": period}, **options))
    return [pd.DataFrame(t.rows, columns=[column.name for column in t.columns]) for t in tables]


def by_year(frame, name):
    keys = zip(frame.group, (end.year for end in frame.period_end), strict=True)
    return dict(zip(keys, frame[name], strict=True))


def assert_balanced(postings, balances, pnl, rows):
    """Entries balance, and each group's result is its cash less what it still owes."""
    entries = defaultdict(Decimal)
    for entry, amount in zip(postings.entry, postings.amount, strict=True):
        entries[entry] += amount
    assert entries
    assert not any(entries.values())
    results = Counter()
    for group, profit, oci in zip(pnl.group, pnl.profit, pnl.oci, strict=True):
        results[group] += profit + oci
    lic = by_year(balances, "lic")
    assert dict(results) == {
        group: int(row["EarnedPremNet"]) - int(row["CumPaidLoss"]) - lic[group, year]
        for (group, year), row in rows.items()
        if year == 1997
    }


@pytest.mark.parametrize("line", GROUPS)
def test_the_books_are_the_files_on_both_databases(shared, postgres_url, tmp_path, line):
    with Ledger(postgres_url) as ledger:
        ledger.import_schedule_p(triangle(shared, line))
        postings, balances, pnl = reports(ledger, "postings", "balances", "pnl")
    rows = rows_of(shared, line)
    assert balances.group.nunique() == GROUPS[line]
    assert by_year(balances, "lic") == {key: outstanding(row) for key, row in rows.items()}
    assert by_year(pnl, "insurance_revenue") == {
        key: int(row["EarnedPremNet"]) if row["DevelopmentLag"] == "1" else 0
        for key, row in rows.items()
    }
    assert set(balances.lrc) == set(pnl.insurance_finance) == {0}
    assert_balanced(postings, balances, pnl, rows)

    with Ledger(tmp_path / "ledger.db") as ledger:
        ledger.import_schedule_p(triangle(shared, line))
        [on_sqlite] = reports(ledger, "postings")
    assert on_sqlite.equals(postings)


@pytest.fixture(scope="module")
def factors(shared):
    """By year end, the discount factors for 0.5, 1.5, ... 14.5 years, solved as one system."""
    yields = pd.read_csv(shared / "data" / "FRB_H15.csv", skiprows=5, index_col=0, na_values="ND")
    found = {}
    for year in range(1988, 1998):
        par = yields.set_axis(TERMS, axis=1).loc[: f"{year}-12-31"].dropna(how="all").iloc[-1]
        coupons = np.interp(np.arange(1, 31) / 2, par.dropna().index, par.dropna()) / 200
        cash_flows = np.tril(np.outer(coupons, np.ones(30))) + np.eye(30)
        found[year] = np.linalg.solve(cash_flows, np.ones(30))[::2]
    return found


def unit_values(shared, line, factors):
    """By accident year and year end, the present value of one unit outstanding."""
    data = pd.read_csv(triangle(shared, line)).sort_values("DevelopmentYear")
    before = data.groupby(["GRCODE", "AccidentYear"]).CumPaidLoss.shift(fill_value=0)
    data = data.assign(paid=data.CumPaidLoss - before, open=data.IncurLoss - before)
    values = {}
    for year, discount in factors.items():
        known = data[data.DevelopmentYear <= year].groupby("DevelopmentLag")[["paid", "open"]].sum()
        seen = list((known.paid / known.open).clip(0, 1))
        rates = np.array(seen + [max(seen[-1], 0.2)] * 15)
        for lag in range(1, len(seen) + 1):
            unpaid = np.cumprod([1, *(1 - rates[lag : lag + 14]), 0])
            values[year - lag + 1, year] = -np.diff(unpaid) @ discount
    return values


def assert_discounted(balances, rows, values):
    lic_pv, lic_ra = by_year(balances, "lic_pv"), by_year(balances, "lic_ra")
    assert lic_pv.keys() == rows.keys()
    for key, row in rows.items():
        expected = outstanding(row) * values[int(row["AccidentYear"]), key[1]]
        # Payments and balances are each rounded to a cent, and published rates to 8 places.
        assert abs(float(lic_pv[key]) - expected) <= 0.011 + 3e-8 * abs(expected), key
        assert lic_ra[key] == max(outstanding(row), 0) * Decimal("0.06"), key


def test_all_six_files_in_one_journal_discounted(shared, postgres_url, factors):
    curve = shared / "data" / "FRB_H15.csv"
    with Ledger(postgres_url) as ledger:
        loads = [
            ledger.import_schedule_p(triangle(shared, line), curve=curve, risk_adjustment="6%")
            for line in GROUPS
        ]
        postings, balances, pnl = reports(ledger, "postings", "balances", "pnl")
    assert [load.skipped for load in loads] == [0] + [1 + 10 * 12] * 5
    rows = {line: rows_of(shared, line) for line in GROUPS}
    for line in GROUPS:
        of_line = balances[balances.portfolio.str.endswith(line)]
        assert_discounted(of_line, rows[line], unit_values(shared, line, factors))
    assert_balanced(postings, balances, pnl, {k: r for of in rows.values() for k, r in of.items()})


@pytest.mark.parametrize("period", ["quarter", "month"])
def test_shorter_periods_reach_the_same_year_ends(shared, tmp_path, factors, period):
    curve = shared / "data" / "FRB_H15.csv"
    with Ledger(tmp_path / "ledger.db") as ledger:
        path = triangle(shared, "medmal")
        ledger.import_schedule_p(path, company=669, curve=curve, risk_adjustment=0.06)
        postings, balances, pnl = reports(ledger, "postings", "balances", "pnl", period=period)
    rows = {key: row for key, row in rows_of(shared, "medmal").items() if row["GRCODE"] == "669"}
    year_ends = balances[[end.month == 12 for end in balances.period_end]]
    assert_discounted(year_ends, rows, unit_values(shared, "medmal", factors))
    assert_balanced(postings, year_ends, pnl, rows)
