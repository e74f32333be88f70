"""The IASB's roll-forwards, recomputed without rounding, and Schedule P's triangles."""

import csv

import pytest

from ifrs17 import Ledger
from tests.disclosures.notes import note
from tests.support.examples import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

COMPONENTS, COVERAGE = ("pv", "ra", "csm"), ("lrc", "loss_component", "lic")
# By example, group, report and year: every line that is not nil.
ROLLS = {
    ("02", "2A", "components", 2021): {
        "new_contracts": (-355.35, 120, 235.35),
        "premiums": (900, 0, 0),
        "finance": (27.23, 0, 11.77),
        "csm_released": (0, 0, -82.37),
        "risk_adjustment": (0, -40, 0),
        "claims_paid": (-200, 0, 0),
        "closing_liabilities": (371.88, 80, 164.75),
    },
    ("02", "2A", "components", 2022): {
        "opening_liabilities": (371.88, 80, 164.75),
        "finance": (18.59, 0, 8.24),
        "estimates_adjusting_csm": (-57.14, -10, 67.14),
        "csm_released": (0, 0, -120.06),
        "risk_adjustment": (0, -40, 0),
        "experience": (-50, 0, 0),
        "claims_paid": (-150, 0, 0),
        "closing_liabilities": (133.33, 30, 120.06),
    },
    # The IASB shows 238.10 and 48 on one line. The loss is 113.11 / 286.10 of each.
    ("02", "2B", "components", 2022): {
        "opening_liabilities": (371.88, 80, 164.75),
        "finance": (18.59, 0, 8.24),
        "estimates_adjusting_csm": (143.96, 29.02, -172.98),
        "estimates_not_adjusting_csm": (94.13, 18.98, 0),
        "risk_adjustment": (0, -40, 0),
        "experience": (200, 0, 0),
        "claims_paid": (-400, 0, 0),
        "closing_liabilities": (428.57, 88, 0),
    },
    ("03", "3A", "coverage-and-claims", 2021): {
        "premiums": (900, 0, 0),
        "insurance_revenue": (-222.37, 0, 0),
        "incurred_claims": (0, 0, 100),
        "investment_components": (-100, 0, 100),
        "finance": (39, 0, 0),
        "claims_paid": (0, 0, -200),
        "closing_liabilities": (616.63, 0, 0),
    },
    ("03", "3B", "coverage-and-claims", 2022): {
        "opening_liabilities": (616.63, 0, 0),
        "insurance_revenue": (-140, 0, 0),
        "incurred_claims": (0, 0, 300),
        "onerous_losses": (0, 113.11, 0),
        "investment_components": (-100, 0, 100),
        "finance": (26.83, 0, 0),
        "claims_paid": (0, 0, -400),
        "closing_liabilities": (403.46, 113.11, 0),
    },
    ("08", "8", "coverage-and-claims", 2021): {
        "premiums": (800, 0, 0),
        "insurance_revenue": (-288.87, 0, 0),
        "incurred_claims": (0, -159.27 - 31.85, 400),
        "onerous_losses": (0, 529.30, 0),
        "finance": (32.78, 21.69, 0),
        "claims_paid": (0, 0, -400),
        "closing_liabilities": (543.90, 359.86, 0),
    },
    ("08", "8", "coverage-and-claims", 2022): {
        "opening_liabilities": (543.90, 359.86, 0),
        "insurance_revenue": (-339.96, 0, 0),
        "incurred_claims": (0, -159.27 - 31.85, 400),
        "onerous_losses": (0, -183.54, 0),
        "finance": (22.38, 14.81, 0),
        "claims_paid": (0, 0, -400),
        "closing_liabilities": (226.32, 0, 0),
    },
    ("08", "8", "components", 2022): {
        "opening_liabilities": (743.76, 160, 0),
        "finance": (37.19, 0, 0),
        "estimates_adjusting_csm": (-102.17, 0, 102.17),
        "estimates_not_adjusting_csm": (-183.54, 0, 0),
        "csm_released": (0, 0, -51.09),
        "risk_adjustment": (0, -80, 0),
        "claims_paid": (-400, 0, 0),
        "closing_liabilities": (95.24, 80, 51.09),
    },
}


def example(number, name, group):
    [folder] = ROOT.glob(f"iasb-{number}-*")
    with Ledger(":memory:") as ledger:
        ledger.append(folder / "events.jsonl")
        return note(ledger, name, group=group, policy=folder / "policy.toml")


def near(figures):
    return pytest.approx(list(figures), abs=0.021)


@pytest.mark.parametrize(("number", "group", "name", "year"), ROLLS)
def test_a_published_roll_forward(number, group, name, year):
    shown, expected = example(number, name, group), ROLLS[number, group, name, year]
    columns = COMPONENTS if name == "components" else COVERAGE
    for line in {row["line"] for row in shown.rows if row["role"] == "line"} | set(expected):
        assert shown.across(line, *columns, year=year) == near(expected.get(line, [0] * 3)), line


def test_example_3b_runs_its_loss_component_off():
    shown = example("03", "coverage-and-claims", "3B")
    for line, published in {
        "insurance_revenue": (-320, 0, 0),
        "insurance_service_expenses": (0, -118, 350),
        "finance": (16, 5, 0),
        "closing": (0, 0, 0),
    }.items():
        assert shown.across(line, *COVERAGE, year=2023) == pytest.approx(published, abs=1.5)


def test_example_8s_revenue_leaves_out_the_loss_components_share():
    shown = example("08", "revenue", "8")
    lines = ("expected_claims", "risk_released", "csm_released", "insurance_revenue")
    assert [float(shown(line, year=2022)) for line in lines] == near(
        [400 - 159.27, 80 - 31.85, 51.09, 339.96]
    )


def test_example_8s_new_business_is_onerous():
    shown = example("08", "new-business", "8")
    lines = ("outflows", "premiums", "lrc_ra", "csm", "effect")
    assert [float(shown(line, column="issued_onerous")) for line in lines] == near(
        [1089.30, -800, 240, 0, 529.30]
    )


@pytest.mark.parametrize("discounted", [False, True])
@pytest.mark.parametrize(("line", "company"), [("wkcomp", "86"), ("ppauto", "43")])
def test_claims_development_returns_the_schedule_p_triangle(shared, line, company, discounted):
    path = shared / "data" / "schedule-p" / f"{line}.csv"
    with path.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["GRCODE"] == company]
    assert len(rows) == 55
    curve = shared / "data" / "FRB_H15.csv" if discounted else None
    with Ledger(":memory:") as ledger:
        ledger.import_schedule_p(path, company=company, curve=curve)
        shown = note(ledger, "claims-development", through=1997)
    for part, field in (("incurred", "IncurLoss"), ("paid", "CumPaidLoss")):
        triangle = {
            (int(row["column"]), int(row["line"].removeprefix("development_"))): row["amount"]
            for row in shown.rows
            if row["period_end"].year == 1997
            and row["part"] == part
            and row["line"].startswith("development_")
        }
        assert triangle == {
            (year := int(row["AccidentYear"]), int(row["DevelopmentYear"]) - year): int(row[field])
            for row in rows
        }
    latest = [row for row in rows if row["DevelopmentYear"] == "1997"]
    reserves = sum(int(row["IncurLoss"]) - int(row["CumPaidLoss"]) for row in latest)
    assert shown("outstanding", year=1997) == reserves
    assert (shown("discounting", year=1997) < 0) == discounted
