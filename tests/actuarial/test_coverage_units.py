"""Tables 12, 14 and 15 of Yousuf et al. (2021), and hand calculations."""

import pytest
from pytest import approx  # noqa: PT013

from ifrs17 import Ledger, Refused
from tests.actuarial.files import column, write
from tests.actuarial.test_forecast import ledger_of
from tests.support import books as b

units = Ledger(":memory:").coverage_units
ENDS = [f"{year}-12-31" for year in range(2021, 2026)]


def declining():
    rows = [f"{end},100000,{100 - 10 * n}%" for n, end in enumerate(ENDS)]
    return write("benefits.csv", "date,benefit,survival", *rows)


def test_table_12():
    rows = [f"{end},in force,100000,{1 if end < '2023' else 0.7}" for end in ENDS]
    rows += [f"{end},paid up,40000,0.3" for end in ENDS[2:]]
    path = write("b.csv", "date,service,benefit,survival", *rows)
    result = units(path, weight={"in force": 1, "paid up": 1})
    assert column(result, "units", "units") == approx([100_000] * 2 + [82_000] * 3)


@pytest.mark.parametrize(
    ("discounted", "released"),
    [(False, [2750, 2723, 2662, 2562, 2416]), (True, [3221, 2899, 2577, 2255, 1933])],
)
def test_tables_14_and_15(discounted, released):
    result = units(declining(), csm=10_000, rate="10%", discounted=discounted)
    assert column(result, "release", "released") == approx(released, abs=0.51)


def test_decrements_and_weights():
    rows = [f"{end},death,1000,10%" for end in ENDS[:3]] + [f"{end},fund,50,0" for end in ENDS[1:3]]
    path = write("b.csv", "date,service,benefit,decrement", *rows)
    result = units(path, weight={"death": 1, "fund": 4})
    assert column(result, "units", "units") == approx([1000, 900 + 200, 810 + 200])
    with pytest.raises(Refused, match="is missing for fund"):
        units(path, weight={"death": 1})
    with pytest.raises(Refused, match="no service 'funds'"):
        units(path, weight={"death": 1, "funds": 4})


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (["date,benefit,survival", "2021-12-31,1,90", "2022-12-31,1,1"], "90 may be a percent"),
        (["date,benefit,survival", "2021-12-31,-1,1", "2022-12-31,1,1"], "is negative"),
        (["date,benefit,survival", "2021-12-31,1,1", "2021-12-31,1,1"], "repeats line 2"),
        (["date,benefit,survival", *(f"{ENDS[n]},1,1" for n in (0, 1, 3))], "not one year after"),
        (["date,benefit,survival", "2021-12-31,0,1", "2022-12-31,0,1"], "no coverage units"),
        (["date,benefit,survival,weight", "2021-12-31,1,1,2"], "unknown column 'weight'"),
        (["date,benefit", "2021-12-31,1"], "either survival or decrement"),
    ],
)
def test_refused_files(rows, said):
    with pytest.raises(Refused, match=said):
        units(write("b.csv", *rows))


@pytest.fixture
def ledger():
    start = {"date": "2021-01-01"}
    estimates = [
        {"type": "premium", "start": "2021-01-01", "amounts": [10_000]},
        {"type": "coverage_units", "start": ENDS[0], "every": "year", "amounts": [100_000] * 5},
    ]
    cover = {"coverage_start": "2021-01-01", "coverage_end": ENDS[-1], "estimates": estimates}
    portfolio = {"portfolio": "life", "model": "gmm", "currency": "GBP", "curve": "gbp"}
    with Ledger(":memory:") as ledger:
        ledger.append(
            [
                {"type": "curve_published", "curve": "gbp", "rates": {"1": 0.1}} | start,
                {"type": "portfolio_defined"} | portfolio | start,
                {"type": "contract_recognised", "contract": "c", "portfolio": "life"}
                | cover
                | start,
                {"type": "premium_received", "contract": "c", "amount": 10_000} | start,
            ]
        )
        yield ledger


@pytest.mark.parametrize("date", ["2021-01-01", "2021-12-31", "2022-01-01"])
def test_appended_units_drive_the_release(ledger, date):
    ledger.coverage_units(declining(), append=True, contract="c", date=date)
    closing = list(ledger.report("balances", set={"period": "year"}, through=2025)["csm"])
    if date < "2022":
        assert closing == approx([8250, 6353, 4326, 2196, 0], abs=0.51)  # Table 14
    else:
        assert closing[:2] == approx([8800, 8800 * 1.1 * 0.7])


def test_explain_reaches_the_units(ledger):
    ledger.coverage_units(declining(), append=True, contract="c", date="2021-01-01")
    movements = ledger.report("movements", through=2023)
    entry = movements[movements["step"] == "csm_released"]["entry"].iloc[-1]
    assert "Method: Benefits weighted by" in str(ledger.explain(entry, through=2023))


def test_a_period_is_not_split(ledger):
    with pytest.raises(Refused, match="does not begin one of the file's periods"):
        ledger.coverage_units(declining(), append=True, contract="c", date="2022-06-30")


@pytest.mark.parametrize("period", ["year", "quarter"])
def test_the_file_replaces_default_units_from_the_first_day(period):
    ledger = ledger_of(
        b.event("policy_adopted", b.LONG_AGO, policy={"period": period}),
        b.setting(),
        b.contract(b.premiums(1000), end=b.Y2),
        b.received(1000),
    )
    benefits = write("benefits.csv", "date,benefit,decrement", f"{b.Y1},80,50%", f"{b.Y2},40,0")
    ledger.coverage_units(benefits, append=True, group="G", date=b.START)
    closing = list(ledger.report("balances", through=b.Y1)["csm"])
    assert closing == ([200] if period == "year" else [800, 600, 400, 200])
    assert ledger.coverage_units(benefits, append=True, group="G", date=b.START).appended.added == 0
    write(benefits, "date,benefit,survival", f"{b.Y1},6,1", f"{b.Y2},4,1")
    ledger.coverage_units(benefits, append=True, group="G", date=b.START)
    assert ledger.report("balances", through=b.Y1)["csm"].iloc[-1] == 400
