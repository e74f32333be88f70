"""The premium allocation approach (55-59, B126)."""

import pytest

from tests.support.books import (
    START,
    Y1,
    Y2,
    Y3,
    Books,
    acquisition,
    annuity,
    claims,
    commission,
    contract,
    curve,
    deposits,
    near,
    premiums,
    ratios,
    received,
    setting,
    settled,
    units,
    update,
)

PAA = setting("paa")
COVER = [contract(premiums(900)), received(900)]  # 1,095 days


def test_days_count_the_first_and_the_last_and_29_february():
    day = "2023-12-22"
    written = contract(premiums(3660, start=day), start=day, end="2024-12-21")
    assert Books(PAA, written, through=2024).each("insurance_revenue") == near([100, 3560])


def test_one_day_of_cover():
    books = Books(PAA, contract(premiums(50, start=Y1), start=Y1, end=Y1), received(50, Y1))
    assert books.each("insurance_revenue") == [50, 0, 0]


@pytest.mark.parametrize(("start", "end"), [("10-01", "09-30"), ("10-29", "10-28")])
def test_24ths_ignore_the_day_of_the_month(start, end):
    written = contract(
        premiums(2400, start=f"2021-{start}"), start=f"2021-{start}", end=f"2022-{end}"
    )
    books = Books(PAA, written, paa_earning="24ths")
    assert books.each("insurance_revenue") == near([500, 1900, 0])


def test_the_risk_pattern_falls_back_on_coverage_units():
    books = Books(PAA, contract(premiums(600), units(1, 2, 3)), paa_earning="risk_pattern")
    assert books.each("insurance_revenue") == near([100, 200, 300])


def test_instalments_are_earned_by_cover_not_by_receipt():
    books = Books(PAA, contract(premiums(100, 800)), received(100), received(800, "2022-01-01"))
    assert books.each("insurance_revenue") == near([300, 300, 300])
    assert books.each("lrc") == near([100 - 300, 300, 0])


def test_receipts_beyond_the_estimate_are_caught_up():
    books = Books(PAA, COVER, received(90, "2022-06-01"))
    assert books.each("insurance_revenue") == near([300, 990 * 2 / 3 - 300, 330])


def test_group_receipts_meet_what_is_owed_and_the_rest_is_shared_by_premium():
    books = Books(
        PAA, COVER, contract(premiums(300), name="D", end=Y1), received(300 + 120, group="G")
    )
    assert books.of("insurance_revenue", 2021) == near((900 + 90) / 3 + 300 + 30)


def test_a_new_premium_estimate_is_caught_up():
    books = Books(
        PAA, contract(premiums(300, 300, 300)), update(Y2, premiums(600, start="2023-01-01"))
    )
    assert books.each("insurance_revenue") == near([300, 1200 * 2 / 3 - 300, 400])


@pytest.mark.parametrize("repaid", [150, 120])
def test_investment_components_are_not_revenue(repaid):
    books = Books(
        PAA,
        contract(premiums(900), deposits(150, start=Y3)),
        received(900),
        settled(repaid, Y3, investment_component=repaid),
    )
    assert books.each("insurance_revenue") == near([250, 250, 900 - repaid - 500])
    assert (books.of("insurance_service_expenses"), books.of("lrc")) == (0, 0)


def test_costs_that_were_not_estimated_are_still_deferred():
    books = Books(PAA, COVER, commission(90))
    assert books.each("lrc") == near([540, 270, 0])


def test_costs_expected_and_never_paid_lapse_when_cover_ends():
    books = Books(PAA, contract(premiums(900), acquisition(90)), received(900), commission(60))
    assert books.each("insurance_service_expenses") == near([-30, -30, 0])


def test_expensing_costs_of_long_cover_warns():
    assert "59(a)" in Books(PAA, COVER, commission(90), paa_acquisition="expense").warnings


def test_financing_accretes_at_the_locked_in_rate():
    books = Books(setting("paa", 0.1), COVER, curve(0.02, Y1), paa_financing=True)
    assert books.each("insurance_revenue") == near([330, 363, 399.3])
    assert books.each("insurance_finance") == near([-90, -66, -36.3])


def test_financing_earns_a_premium_in_arrears_at_its_present_value():
    books = Books(
        setting("paa", 0.1),
        contract(premiums(1210, start=Y2), end=Y2),
        received(1210, Y2),
        paa_financing=True,
    )
    assert books.each("insurance_revenue") == near([550, 605, 0])
    assert books.each("insurance_finance") == near([0, 55, 0])


def test_ratios_apply_to_the_unearned_premium():
    given = ratios(loss_ratio=0.9, expense_ratio=0.15, risk_adjustment_ratio=0.1)
    books = Books(PAA, given, COVER)
    excess = 0.9 * 1.1 + 0.15 - 1
    assert books.each("loss_component") == near([600 * excess, 300 * excess, 0])
    assert books.of("lrc", 2021) == near(600 * (1 + excess))
    assert books.each("insurance_revenue") == near([300, 300, 300])


def test_a_groups_ratios_stand_over_its_portfolios_and_what_is_left_out_stands():
    books = Books(
        PAA,
        ratios(loss_ratio=0.5, expense_ratio=0.2),
        COVER,
        ratios(START, group="G", loss_ratio=1),
        ratios(Y1, loss_ratio=0.6),
    )
    assert books.of("loss_component", 2021) == near(600 * 0.2)


def test_a_loss_arises_and_reverses_with_the_ratio():
    books = Books(
        PAA, ratios(loss_ratio=0.7), COVER, ratios(Y1, loss_ratio=1.2), ratios(Y2, loss_ratio=0.9)
    )
    assert books.each("insurance_service_expenses") == near([-120, 120, 0])


@pytest.mark.parametrize(("policy", "loss"), [("defer", 570 - (600 - 60)), ("expense", 0)])
def test_deferred_costs_count_in_the_onerous_test(policy, loss):
    books = Books(PAA, ratios(loss_ratio=0.95), COVER, commission(90), paa_acquisition=policy)
    assert books.of("loss_component", 2021) == near(loss)


def test_premiums_still_to_come_count_in_the_onerous_test():
    books = Books(PAA, contract(premiums(300, 300, 300), claims(350, 350, 350)), received(300))
    assert books.of("loss_component", 2021) == near(700 - 600)


def test_an_overdue_premium_does_not_make_a_group_onerous():
    books = Books(PAA, contract(premiums(900), claims(250, 250, 250)))
    assert books.each("loss_component") == [0, 0, 0]


@pytest.mark.parametrize(("discount", "outflows"), [(True, 400 * annuity(0.1, 2)), (False, 800)])
def test_the_onerous_test_is_discounted_only_if_claims_are(discount, outflows):
    books = Books(
        setting("paa", 0.1),
        contract(premiums(900), claims(400, 400, 400)),
        received(900),
        paa_discount_claims=discount,
    )
    assert books.of("loss_component", 2021) == near(outflows - 600)
    assert books.of("insurance_finance") == 0


def test_an_indicator_brings_in_the_whole_test():
    books = Books(
        PAA,
        ratios(loss_ratio=0.95, risk_adjustment_ratio=0.1),
        COVER,
        ratios(Y2, loss_ratio=1.1),
        paa_onerous_test="on_indicators",
    )
    assert books.each("loss_component") == near([0, 300 * (1.1 * 1.1 - 1), 0])


@pytest.mark.parametrize("release", ["outflow_ratio", "unearned_premium"])
def test_a_loss_that_runs_off_is_measured_again_when_estimates_change(release):
    books = Books(
        PAA,
        contract(premiums(900), claims(400, 400, 400)),
        received(900),
        update(Y2, claims(470, start=Y3)),
        paa_loss_release=release,
    )
    assert books.each("loss_component") == near([200, 470 - 300, 0])


@pytest.mark.parametrize(
    ("release", "left"), [("outflow_ratio", 500 * 600 / 1500), ("unearned_premium", 500 / 2)]
)
def test_a_loss_runs_off_from_its_first_period(release, left):
    written = contract(premiums(1000), claims(900, 600), end=Y2)
    books = Books(PAA, written, received(1000), paa_loss_release=release)
    assert books.each("loss_component") == near([left, 0, 0])
