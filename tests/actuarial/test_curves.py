"""Against EIOPA's published curves, and hand calculations."""

import json

import pytest
from pytest import approx  # noqa: PT013

from ifrs17 import Ledger, Refused
from tests.actuarial.files import column, write

RISK_FREE = {1: "2%", 2: "2.5%", 5: "3%"}
tools = Ledger(":memory:")


def rates(result):
    return dict(zip(column(result, "rates", "term"), column(result, "rates", "rate"), strict=True))


@pytest.mark.parametrize(
    ("bucket", "premium"),
    [
        ("fully-illiquid", 0.008),
        ("relatively-illiquid", 0.006),
        ("relatively-liquid", 0.004),
        ("most-liquid", 0),
    ],
)
def test_buckets(bucket, premium):
    result = tools.curve_bottom_up(RISK_FREE, spread="80bp", bucket=bucket)
    assert rates(result) == approx({1: 0.02 + premium, 2: 0.025 + premium, 5: 0.03 + premium})


def test_the_premium_is_never_negative():
    result = tools.curve_bottom_up(RISK_FREE, spread={1: "-0.1%", 2: "1%"}, illiquidity="30%")
    assert rates(result) == approx({1: 0.02, 2: 0.028, 5: 0.033})


def test_beyond_the_covered_bonds_their_spread_is_held():
    result = tools.curve_bottom_up(RISK_FREE, covered_bonds={1: "2.2%", 2: "2.9%"})
    assert rates(result) == approx({1: 0.022, 2: 0.029, 5: 0.034})


def test_top_down():
    losses = {1: "10bp", 5: "30bp"}
    result = tools.curve_top_down(
        {1: "4%", 5: "5%"}, expected_loss=losses, credit_risk_premium="0.25%", mismatch="5bp"
    )
    assert rates(result) == approx({1: 0.036, 5: 0.044})


def test_a_blend_interpolates_as_the_ledger_does():
    result = tools.curve_blend([({1: "2%", 3: "4%"}, "60%"), ({2: "5%"}, 0.4)])
    between = (1.02 * 1.04**3) ** (1 / 4) - 1
    assert rates(result) == approx({1: 0.032, 2: 0.6 * between + 0.02, 3: 0.044})


@pytest.mark.parametrize(
    ("year", "adjusted", "ufr", "alpha"),
    [
        (2023, False, "3.45%", 0.1155),
        (2023, True, "3.45%", 0.1112),
        (2024, False, "3.3%", 0.115684),
        (2024, True, "3.3%", 0.110699),
    ],
)
def test_smith_wilson_returns_eiopas_euro_curve(shared, year, adjusted, ufr, alpha):
    import openpyxl

    path = shared / "data" / f"EIOPA_RFR_{year}1231_Term_Structures.xlsx"
    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    sheet = book["RFR_spot_with_VA" if adjusted else "RFR_spot_no_VA"]
    published = dict(sheet.iter_rows(11, 160, 2, 3, values_only=True))
    book.close()
    options = {"ufr": ufr, "last_liquid": 20}
    reading = {"country": "Euro", "volatility_adjustment": adjusted}
    found = rates(tools.curve_smith_wilson(path, alpha=alpha, **options, **reading))
    assert len(published) == 150
    assert found == approx(published, abs=1e-4)

    liquid = {term: published[term] for term in range(1, 21)}
    assert rates(tools.curve_smith_wilson(liquid, alpha=alpha, **options)) == approx(found)
    assert tools.curve_smith_wilson(liquid, **options).alpha == approx(alpha, abs=0.002)


def test_a_curve_at_the_ultimate_rate_stays_flat():
    result = tools.curve_smith_wilson({1: "3%", 10: "3%"}, ufr="3%", last_liquid=10, to=40)
    assert list(rates(result).values()) == approx([0.03] * 40)
    assert result.alpha == 0.05


def test_from_the_journal_into_the_journal(run):
    published = [("2023-12-31", 0.02), ("2024-12-31", 0.05)]
    events = [
        {"type": "curve_published", "date": date, "curve": "eur", "rates": {"1": rate}}
        for date, rate in published
    ]
    Ledger().append(events)
    command = "curve bottom-up journal:eur --illiquidity 50% --date 2024-06-30 --append --name own"
    for spread, added in [("1%", 1), ("1%", 0), ("2%", 1), ("1%", 1)]:
        result = json.loads(run(*command.split(), "--spread", spread, "--format", "json").out)
        assert result["appended"]["added"] == added
    [event] = result["events"]
    assert event["rates"] == {"1": "0.025"}
    assert event["meta"]["inputs"]["risk_free"] == {"curve": "eur", "date": "2023-12-31", "seq": 1}
    assert rates(Ledger().curve_blend({"journal:own": 1})) == approx({1: 0.025})
    assert "is also an input" in run(*command.split()[:-1], "eur", "--spread", "1%").err


def test_a_plain_table_must_show_its_unit(run):
    path = write("rates.csv", "term,spot", "1,0.5", "2,0.75")
    assert run("curve", "blend", f"{path}=100%").status == 2
    assert rates(tools.curve_blend({path: 1}, unit="percent")) == approx({1: 0.005, 2: 0.0075})


def test_files_of_two_kinds_in_one_command(shared):
    eiopa = shared / "data" / "EIOPA_RFR_20241231_Term_Structures.xlsx"
    spread = write("spread.csv", "term,rate", "1,0.15", "2,0.18")
    options = {"spread": spread, "illiquidity": 1, "country": "Euro"}
    assert rates(tools.curve_bottom_up(eiopa, unit="percent", **options))[1] == approx(0.02386)
    with pytest.raises(Refused, match="may be percents"):
        tools.curve_bottom_up(eiopa, **options)
    with pytest.raises(Refused, match="no rates"):
        tools.curve_bottom_up(eiopa, unit="percent", date="2024-06-30", **options)


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("bottom-up 3% --spread 0.5 --bucket most-liquid", "0.5 may be a percent"),
        ("bottom-up 3 --spread 1% --bucket most-liquid", "3 may be a percent"),
        ("bottom-up 3% --spread 1%", "--bucket: is needed"),
        ("bottom-up 3% --spread 1% --covered-bonds 4%", "--spread: has no effect"),
        ("bottom-up 3% --covered-bonds 4% --country Euro", "--country: has no effect"),
        ("bottom-up 3% --covered-bonds 4% --append --name own", "--date: is needed"),
        ("bottom-up absent.csv --covered-bonds 4%", "absent.csv"),
        ("top-down 3% --expected-loss -1% --credit-risk-premium 0", "is negative"),
        ("blend 3%=60% 4%=30%", "add up to 90%"),
        ("blend 3%", "has no weight"),
        ("smith-wilson 3% --ufr 3.45 --last-liquid 1", "3.45 may be a percent"),
        ("smith-wilson 3% --ufr 3% --last-liquid 20", "no rate at 20 years"),
    ],
)
def test_refusals(run, command, said):
    done = run("curve", *command.split())
    assert (done.status, done.out) == (2, "")
    assert said in done.err


def test_a_spread_may_be_headed_with_its_name():
    spread = write("spread.csv", "term,spread", "1,0.4%", "5,0.8%")
    loss = write("loss.csv", "term,Expected loss", "1,0.1%", "5,0.2%")
    result = tools.curve_top_down("4%", expected_loss=loss, credit_risk_premium=spread)
    assert rates(result) == approx({1: 0.035, 5: 0.03})
    with pytest.raises(Refused, match="no column for rate"):
        tools.curve_top_down(spread, expected_loss=0, credit_risk_premium=0)


def test_one_unit_is_not_applied_to_a_file_that_may_hold_fractions():
    spread = write("spread.csv", "term,spread", "1,40", "5,60")
    options = {"spread": spread, "illiquidity": "100%", "unit": "bp"}
    with pytest.raises(Refused, match="may hold fractions"):
        tools.curve_bottom_up(write("free.csv", "term,spot", "1,0.03", "5,0.04"), **options)
    result = tools.curve_bottom_up(write("free.csv", "term,spot", "1,300", "5,400"), **options)
    assert rates(result) == approx({1: 0.034, 5: 0.046})


def test_a_curve_is_not_blended_with_itself():
    with pytest.raises(Refused, match="one curve twice"):
        tools.curve_blend([(RISK_FREE, "60%"), (RISK_FREE, "40%")])
