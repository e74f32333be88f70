import csv

import pytest

import ifrs17
from tests.actuarial.files import SMALL, triangle, write
from tests.support import books as b


@pytest.fixture
def rows(run):
    with ifrs17.Ledger("a.db") as ledger:
        ledger.append(b.flat([b.setting(rate=0.05), b.term(), b.received(900), b.settled(200)]))

    def rows(*arguments):
        done = run("--db", "a.db", *arguments, "--format", "csv")
        assert done.status == 0, done.err
        return list(csv.DictReader(done.out.splitlines()))

    return rows


def test_the_journals_tools(rows):
    yearly = "--set", "period=year"
    for table in ((), ("--table", "csm")):
        released = [row["csm_released"] for row in rows("forecast", *yearly, *table)]
        assert released == ["82.37", "86.49", "90.82"]
    [effect] = rows("sensitivity", "--shock", "rates=+1%", *yearly)
    gain = 200 * (b.annuity(0.05, 2) - b.annuity(0.06, 2))
    assert float(effect["profit_gross"]) == b.near(gain)
    assert rows("sensitivity", "--table", "reverse_stress")[0]["status"] == "turns onerous"
    assert rows("eligibility", "paa", "--of-premium", "100%")[0]["result"] == "pass"
    assert rows("onerous-screening")[0]["bucket"] == "profitable"
    found = {row["indicator"]: float(row["value"]) for row in rows("indicators", *yearly)}
    assert found["margin"] == pytest.approx(235.35 / 900)


def test_the_files_tools(rows):
    [figures] = rows("risk-adjustment", triangle(SMALL))
    assert float(figures["reserve"]) == pytest.approx(276)
    lines = write("lines.csv", "line,reserve,ratio", "=X,1000,5%")
    [line] = rows("diversify", lines, "--benefit", "25%")
    assert (line["line"], line["risk_adjustment"]) == ("'=X", "37.5")
    [point] = rows("curve", "bottom-up", "2%", "--spread", "1%", "--illiquidity", "50%")
    assert float(point["rate"]) == pytest.approx(0.025)
    benefits = write("b.csv", "date,benefit,survival", "2024-12-31,10,100%", "2025-12-31,10,50%")
    assert [float(row["units"]) for row in rows("coverage-units", benefits)] == [10, 5]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--table", "origins"], "Add --format csv"),
        (["--table", "nothing", "--format", "csv"], "origins"),
        (["--table", "origins", "--format", "csv", "--append"], "Run the two apart"),
    ],
)
def test_a_table_that_cannot_be_given(run, options, said):
    done = run("risk-adjustment", triangle(SMALL), *options)
    assert (done.status, done.out) == (2, "")
    assert said in done.err
