"""Against Mack's figures for the RAA triangle, hand calculations, SciPy and chainladder."""

import json
import math
import sys
from pathlib import Path

import pytest
from pytest import approx  # noqa: PT013
from scipy import stats

from ifrs17 import Ledger, Refused
from tests.actuarial.files import SMALL, column, triangle, write

RESERVE, ERROR = 52_135.23, 26_909.01
estimate = Ledger(":memory:").risk_adjustment


@pytest.fixture
def raa(shared):
    return shared / "data" / "raa.csv"


def lognormal():
    spread = 1 + (ERROR / RESERVE) ** 2
    return stats.lognorm(math.sqrt(math.log(spread)), scale=RESERVE / math.sqrt(spread))


def test_raa_needs_no_other_option_and_no_journal(run, raa):
    done = run("risk-adjustment", raa, "--method", "mack", "--format", "json")
    result = json.loads(done.out)
    assert (round(result["reserve"], 2), round(result["standard_error"], 2)) == (RESERVE, ERROR)
    assert result["risk_adjustment"] == approx(lognormal().ppf(0.75) - RESERVE, abs=0.01)
    errors = [round(row["standard_error"]) for row in result["working"]["origins"]]
    assert errors == [0, 206, 623, 747, 1469, 2002, 2209, 5358, 6333, 24566]
    assert (done.err, list(Path().iterdir())) == ("", [])


@pytest.mark.parametrize("name", ["lognormal", "normal"])
def test_tail_value_at_risk_and_the_level_of_an_amount(raa, name):
    shape = lognormal() if name == "lognormal" else stats.norm(RESERVE, ERROR)
    result = estimate(raa, measure="tvar", confidence="90%", distribution=name, amount=10_000)
    tail = shape.expect(lb=shape.ppf(0.9), ub=shape.ppf(1 - 1e-14), conditional=True)
    assert result.risk_adjustment == approx(tail - RESERVE, abs=0.05)
    assert result.confidence_level == approx(shape.cdf(tail), abs=1e-6)
    assert result.implied_confidence == approx(shape.cdf(RESERVE + 10_000), abs=1e-6)


def test_cost_of_capital_by_hand():
    options = {"measure": "cost-of-capital", "capital_cost": "6%", "discount_rate": 0.05}
    result = estimate(triangle(SMALL), distribution="normal", gross_up="25%", **options)
    assert column(result, "origins", "reserve") == approx([0, 26, 75, 175])
    assert column(result, "payments", "payments") == approx([26 + 50 + 100, 25 + 50, 25])
    capital = 2.5758293 * result.standard_error
    cost = 0.06 * capital * (1 / 1.05 + 100 / 276 / 1.05**2 + 25 / 276 / 1.05**3)
    assert result.risk_adjustment == approx(cost)
    assert result.remaining_coverage_ratio == approx(1.25 * cost / 276)


def test_more_origins_than_ages_by_hand():
    # Only the last step varies: factor 1.1, variance (100 x 0.1^2) x 2 / 1, on a volume of 200.
    rows = [[25, 50, 100, 100], [25, 50, 100, 120], [25, 50, 100], [25, 50], [25]]
    result = estimate(triangle(rows))
    assert result.reserve == approx(10 + 60 + 85)
    assert result.standard_error**2 == approx(2 * (300 + 300**2 / 200))


def test_quarters_and_increments():
    rows = ["origin,3,6,9,12", "2023Q1,100,80,60,24", "2023Q2,100,120,40,", "2023Q3,100,100,,"]
    result = estimate(write("q.csv", *rows, "2023Q4,100,,,"), incremental=True)
    assert result.reserve == approx(276)
    assert column(result, "payments", "months") == [3, 6, 9]


def test_years_before_the_business_began_change_nothing():
    late = estimate(triangle([[0] * 6, [0] * 5, *SMALL], "late.csv"))
    assert late.risk_adjustment == approx(estimate(triangle(SMALL)).risk_adjustment)


def test_ceded_is_gross_less_net():
    net = triangle([[amount * 0.75 for amount in row] for row in SMALL], "net.csv")
    result = estimate(triangle(SMALL), net=net)
    assert result.ceded_reserve == approx(69)
    assert result.ceded_risk_adjustment == approx(result.risk_adjustment / 4)
    with pytest.raises(Refused, match="exceeds the gross"):
        estimate(net, net="paid.csv")


def test_the_bootstrap_repeats_with_its_seed(raa):
    first, again, other = (estimate(raa, method="bootstrap", seed=seed) for seed in (0, 0, 7))
    assert first.to_dict() == again.to_dict()
    assert first.risk_adjustment != other.risk_adjustment
    assert first.reserve == approx(RESERVE, abs=0.005)


@pytest.mark.filterwarnings("ignore:Parsing integer or float")
def test_the_bootstrap_agrees_with_england_and_verrall():
    """Their Taylor and Ashe figures: reserve 18,681, scale 52.6 and prediction error 2,946."""
    import chainladder

    values = chainladder.load_sample("genins").values[0, 0].tolist()
    path = triangle([row[: 10 - place] for place, row in enumerate(values)])
    result = estimate(path, method="bootstrap", simulations=20_000)
    assert round(result.reserve / 1000) == 18_681
    assert "scale parameter of 52,601." in result.step("distribution").how
    assert result.standard_error == approx(2_946_000, rel=0.03)
    assert round(estimate(path).standard_error / 1000) == 2_447  # Mack (1993)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--confidence 75", "75 may be a percent"),
        ("--confidence 100%", "out of range"),
        ("--gross-up 25", "25 may be a percent"),
        ("--measure cost-of-capital --capital-cost 6%", "--discount-rate: is needed"),
        ("--measure cost-of-capital --capital-cost 6% --discount-rate 0.5", "may be a percent"),
        ("--seed 3", "--seed: has no effect"),
        ("--method bootstrap --simulations 100 --confidence 99%", "Give 1000 or more"),
        ("--portfolio motor", "unless the estimate is appended"),
        ("--append", "--portfolio: is needed"),
        ("--append --portfolio motor --date 2022-12-31", "hindsight"),
        ("--amount nan", "is not a number"),
    ],
)
def test_refused_options(run, options, said):
    done = run("risk-adjustment", triangle(SMALL), *options.split())
    assert (done.status, done.out) == (2, "")
    assert said in done.err


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (SMALL[1:], "at least 4"),
        ([[0] * 4, [0] * 3, [0] * 2, [0]], "at least 4"),
        ([SMALL[0], [-5, 220, 260], *SMALL[2:]], "2021 has a negative total at 12 months"),
        ([SMALL[0], [100, 220], *SMALL[2:]], "2021 does not run to the same valuation"),
        ([SMALL[0]] * 4, "nothing is left to reserve"),
        ([[100, 90, 80, 70], [100, 95, 80], [100, 90], [100]], "nothing to adjust"),
        ([[1, 2, 3, 4], [1, 2, 3], [1, 2], [1]], "shows no risk"),
        ([[0, 0, 5, 6], [0, 4, 6], [1, 2], [1]], "development from 12 to 24 months"),
        ([[1, 900, 901, 902], [500, 510, 511], [500, 505], [1]], "below the mean"),
    ],
)
def test_refused_triangles(rows, said):
    with pytest.raises(Refused, match=said):
        estimate(triangle(rows), cumulative=True)


def test_a_triangle_too_thin_to_resample():
    rows = [[1, 100, 110, 112], [3, 9, 120], [2, 150], [40]]
    with pytest.raises(Refused, match="too thin to resample"):
        estimate(triangle(rows), method="bootstrap")


def test_incurred_claims_give_the_ibnr_and_no_ratio():
    result = estimate(triangle(SMALL, heading="incurred"), cumulative=True)
    assert (result.reserve, result.ratio) == (approx(26 + 75 + 175), None)
    assert column(result, "origins", "incurred") == [264, 260, 200, 100]
    assert "omits case reserves" in result.notes[0]
    assert "Reserve (IBNR)" in str(result)


@pytest.mark.parametrize(
    "options",
    [
        {"append": True, "portfolio": "P"},
        {"gross_up": "25%"},
        {"measure": "cost-of-capital", "capital_cost": "6%", "discount_rate": "3%"},
    ],
)
def test_what_needs_all_that_is_outstanding_refuses_incurred_claims(options):
    with pytest.raises(Refused, match="Give a triangle of paid claims"):
        estimate(triangle(SMALL, heading="incurred"), cumulative=True, **options)


def test_gross_and_net_are_of_one_kind():
    net = triangle(SMALL, "net.csv", "cumulative incurred")
    with pytest.raises(Refused, match="net: holds incurred claims"):
        estimate(triangle(SMALL), net=net)


def test_a_schedule_p_file_asks_for_the_company(shared):
    with pytest.raises(Refused, match="company: is needed"):
        estimate(shared / "data" / "schedule-p" / "medmal.csv")


def test_a_missing_package_names_its_install_command(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "chainladder", None)
    done = run("risk-adjustment", triangle(SMALL))
    assert done.status == 2
    assert 'pip install ".[actuarial]"' in done.err
