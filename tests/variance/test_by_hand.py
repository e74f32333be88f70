"""Each cause of a variance, worked by hand."""

import pytest

import ifrs17
from tests.closing.support import YEARLY, adopt
from tests.support import books as b
from tests.variance.support import (
    EXPENSES,
    FIRST_QUARTER,
    MOTOR,
    Q1,
    Q2,
    Q3,
    REVENUE,
    SECOND_QUARTER,
    Variance,
)

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


def test_paa_claims_are_volume_up_to_the_last_quarters_ratio(ledger):
    ledger.append(MOTOR)
    found = Variance(ledger)
    assert found.line("profit") == (520, 450, 70)
    assert found.causes(REVENUE) == {"volume": 920}
    # Half of 920 more revenue, and 1,300 of claims against half of 1,820.
    assert found.causes(EXPENSES) == {"volume": -460, "claims_experience": -390}
    assert found.groups("claims_experience") == {"G": 455 - 1000, "G2": 455 - 300}
    assert found.claims("claims_experience") == [("K2", -1000, 0), ("K1", 0, -450), ("K3", -300, 0)]
    assert found.sentences == [
        "From 2021-04-01 to 2021-06-30 the result is a profit of EUR 520.00, which is EUR 70.00 "
        "better than in the period from 2021-01-01 to 2021-03-31.",
        "Insurance revenue is EUR 920.00 higher.",
        "The volume of business raised the result by EUR 460.00, led by group G2 with EUR 455.00.",
        "Claims experience lowered the result by EUR 390.00, led by group G with EUR 545.00. "
        "The largest claim behind it is K2, which cost EUR 1,000.00.",
    ]


def test_a_ratio_above_the_premium_is_not_carried_to_more_premium(ledger):
    ledger.append([*MOTOR, b.incurred(8550, "2021-03-01", "fire")])
    # Claims were ten times revenue. Volume takes only the 920 of further revenue.
    assert Variance(ledger).causes(EXPENSES) == {"volume": -920, "claims_experience": 8620}


def test_the_balances_move_by_their_causes(ledger):
    ledger.append([*MOTOR, b.paid(200, "2021-06-01", "K1")])
    found = Variance(ledger)
    assert found.line("lrc") == (4580, 2750, 1830)
    assert found.causes("lrc") == {"cash": 3650, "volume": -1820}
    assert found.causes("lic") == {"claims_experience": 1300, "cash": -200}


@pytest.mark.parametrize("interim", ["period_to_period", "year_to_date"])
def test_only_earlier_accident_years_are_prior_year_development(ledger, interim):
    later = [
        b.incurred(100, "2022-02-01", "K4", contract="D"),
        b.reestimated(160, "2022-05-01", "K4"),
        b.reestimated(700, "2022-05-01", "K2"),
        b.incurred(40, "2022-06-01", "K5", contract="D", occurred="2021-12-01"),
    ]
    ledger.append([adopt(interim=interim), *MOTOR, *later])
    found = Variance(ledger, "2022-06-30")
    # The first quarter's claims were a ninth of its 900 of revenue, and the cover has since ended.
    assert found.causes(EXPENSES) == {
        "volume": 100,
        "claims_experience": -60,
        "prior_year_development": 300 - 40,
    }
    assert found.claims("prior_year_development") == [("K2", 300, 0), ("K5", -40, 0)]


def test_this_years_claims_take_their_discount_and_risk_adjustment_with_them(ledger):
    claim = b.incurred(1000, Q1, payments=b.due(1000, start="2022-06-30"), risk_adjustment=100)
    events = [b.contract(b.premiums(3650), end=b.Y1), claim, b.reestimated(1550, Q2)]
    ledger.append([*b.setting("paa", 0.1), *events])
    rows = Variance(ledger, Q2).rows
    rows = rows[(rows.part == "cause") & (rows.line == "lic")]
    # 550 more, a year ahead at 10%, and a tenth of it for risk.
    assert rows[rows.cause == "claims_experience"].difference.sum() == b.near(500 + 55)
    assert "prior_year_development" not in set(rows.cause)


def test_a_quota_share_mirrors_volume_and_experience(ledger):
    ledger.append([*MOTOR, b.ceded("paa"), b.quota_share(0.5, end="2022-12-31", issued=b.LONG_AGO)])
    found = Variance(ledger)
    gross = {"volume": 460, "claims_experience": -390}
    ceded = found.causes("reinsurance_result")
    assert ceded == {cause: b.near(-amount / 2) for cause, amount in gross.items()}


TERM = [YEARLY, *b.setting(), b.term(), b.received(900), *b.settled(200)]


def test_general_model_claims_are_set_against_those_expected(ledger):
    new = b.term(name="D", group="G2", start="2022-01-01")
    for series in new["estimates"]:
        series["start"] = series["start"].replace("2021", "2022")
    new["coverage_end"] = "2024-12-31"
    ledger.append([*TERM, new, b.received(900, "2022-01-01", contract="D")])
    ledger.append([*b.settled(230, b.Y2), *b.settled(200, b.Y2, "other", contract="D")])
    found = Variance(ledger, 2022)
    assert found.causes(EXPENSES) == {"volume": -200, "claims_experience": -30}
    assert found.causes() == {"volume": 100, "claims_experience": -30}


def test_each_run_is_named_with_its_part_of_the_csm_released(ledger):
    runs = [
        b.update(b.Y2, b.claims(260, start=b.Y3), run=1, label="mortality"),
        b.update(b.Y2, b.risk(20, start=b.Y3), run=2, label="risk"),
    ]
    ledger.append([*TERM, *b.settled(200, b.Y2), *runs, *b.settled(260, b.Y3)])
    found = Variance(ledger, 2022)
    # Half of what is left is released in the second year of three.
    assert found.causes() == {"run 1: mortality": -30, "run 2: risk": 10}
    assert found.causes("csm") == {"run 1: mortality": -60, "run 2: risk": 20, "volume": -40}
    assert "The change in assumptions 'run 1: mortality' lowered the CSM by EUR 60.00." in (
        found.sentences
    )
    # Both years then bear the runs alike, and only 20 less of risk is released.
    assert Variance(ledger, 2023).causes() == {"volume": -20}


def test_a_run_that_makes_a_loss(ledger):
    ledger.append(
        [*TERM, *b.settled(200, b.Y2), b.update(b.Y2, b.claims(400, start=b.Y3), label="flu")]
    )
    # 200 more of claims against a CSM of 120.
    assert Variance(ledger, 2022).causes(EXPENSES) == {"flu": -80}


def test_interest_is_apart_from_a_change_of_rates(ledger):
    claim = b.incurred(1210, b.Y1, payments=b.due(1210, start=b.Y3))
    events = [b.contract(b.premiums(1000), end=b.Y1), b.received(1000), claim, b.curve(0, b.Y2)]
    ledger.append([YEARLY, *b.setting("paa", 0.1), *events])
    # 1,000 grows to 1,100, and is then worth its face.
    assert Variance(ledger, 2022).causes("insurance_finance") == {"interest": -100, "rates": -110}


def in_dollars(*rates):
    first, second = (
        b.exchange(rate, day) for rate, day in zip(rates, (b.LONG_AGO, "2021-04-01"), strict=True)
    )
    return [first, second, b.curve(0), *MOTOR[2:]]


def test_a_foreign_group_is_compared_at_constant_rates(ledger):
    ledger.append(
        [b.entity(), b.portfolio("P", "paa", currency="USD", entity="E"), *in_dollars(1, 1.1)]
    )
    found = Variance(ledger)
    assert found.causes(REVENUE) == {"volume": 920, "exchange": 182}
    assert found.causes(EXPENSES) == {"volume": -460, "claims_experience": -390, "exchange": -130}
    # On the 2,750 unearned and the 450 outstanding when the rate rose.
    assert found.causes("exchange_differences") == {"exchange": -320}
    assert found.claims("claims_experience")[0] == ("K2", -1100, 0)


def test_so_is_a_group_in_a_presentation_currency(ledger):
    ledger.append([b.portfolio("P", "paa", currency="USD"), *in_dollars(1, 1.1)])
    found = Variance(ledger, currency="EUR")
    assert found.causes() == {"volume": 460, "claims_experience": -390, "exchange": 52}
    assert found.causes("oci") == {"exchange": -320}


def test_a_late_claim_is_a_catch_up_and_leaves_its_own_quarter_alone(ledger):
    ledger.append(FIRST_QUARTER)
    ledger.close(Q1)
    ledger.append([*SECOND_QUARTER, b.incurred(90, "2021-03-01", "late")])
    for _ in ("open", "closed"):
        found = Variance(ledger)
        assert found.causes() == {"volume": 460, "claims_experience": -390, "late_events": -90}
        assert found.claims("catch_up") == [("late", -90, 0)]
        assert "late" not in [name for name, *_ in found.claims("claims_experience")]
        ledger.close(Q2)
    assert Variance(ledger, Q3).claims("catch_up") == [("late", 0, -90)]
    # Restated, the first quarter's ratio is 60%.
    assert Variance(ledger, restated=True).causes() == {"volume": 368, "claims_experience": -208}


def test_a_manual_adjustment_goes_by_its_reason(ledger):
    fields = {"group": "G", "component": "lic_pv", "account": "incurred_claims", "amount": 25}
    ledger.append([*MOTOR, b.event("adjustment_posted", Q2, reason="Hail", **fields)])
    assert Variance(ledger).causes()["Hail"] == -25


def test_last_year_and_the_year_to_date(ledger):
    ledger.append([*MOTOR, b.incurred(100, "2022-02-01", "K4", contract="D")])
    found = Variance(ledger, "2022-03-31", against="last-year")
    assert found.causes() == {"claims_experience": 350}
    found = Variance(ledger, "2022-06-30", against="last-year", year_to_date=True)
    assert found.line(REVENUE) == (900, 2720, -1820)
    assert found.line(EXPENSES) == (-100, -1750, 1650)


def test_a_first_period_is_all_volume_and_says_so(ledger):
    ledger.append(MOTOR)
    with pytest.warns(ifrs17.LedgerWarning, match="start after the period from 2020-10-01"):
        assert Variance(ledger, Q1).causes() == {"volume": 450}


@pytest.mark.parametrize(
    ("name", "options", "told"),
    [
        ("variance", {"against": "budget"}, "nothing to compare with"),
        ("variance", {"against": "version=0"}, "counts from 1"),
        ("variance", {"against": "plan="}, "plan=NAME"),
        ("variance", {"against": "plan"}, "has no plan"),
        ("variance", {"year_to_date": True}, "--against last-year"),
        ("pnl", {"against": "previous"}, "only to the variance report"),
    ],
)
def test_what_cannot_be_compared_is_refused(ledger, name, options, told):
    ledger.append(MOTOR)
    with pytest.raises(ifrs17.Refused, match=told):
        ledger.report(name, **options)


def test_a_journal_with_no_business_has_no_rows(ledger):
    ledger.append([])
    assert ledger.report("variance").empty
    ledger.append(b.setting())
    assert ledger.report("variance").empty
