"""The liability for incurred claims (40(b), 42)."""

import pytest

from tests.support.books import (
    Y1,
    Y2,
    Y3,
    Books,
    contract,
    curve,
    deposits,
    due,
    incurred,
    near,
    paid,
    premiums,
    ratios,
    received,
    reestimated,
    setting,
)

COVER = [contract(premiums(900)), received(900)]
FLAT = [setting("paa"), COVER]
AT_10 = [setting("paa", 0.1), COVER]


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_claim_is_discounted_and_unwinds_as_finance(model):
    claim = incurred(1210, payments=due(1210, start=Y3), risk_adjustment=50)
    books = Books(setting(model, 0.1), contract(), claim, paid(1210, Y3))
    assert books.each("lic_pv") == near([1000, 1100, 0])
    assert books.each("insurance_service_expenses") == near([-1050, 0, 50])
    assert books.each("insurance_finance") == near([0, -100, -110])


def test_a_claim_costs_its_value_on_its_own_days_curve():
    books = Books(
        AT_10, incurred(1000, "2021-06-30", payments=due(1000, start=Y2)), curve(0.05, Y1)
    )
    assert books.of("insurance_service_expenses", 2021) == near(-1000 / 1.1**1.5)
    assert books.of("insurance_finance", 2021) == near(1000 / 1.1**1.5 - 1000 / 1.05)


def test_the_portfolios_pattern_and_risk_adjustment_ratio_apply():
    given = ratios(risk_adjustment_ratio=0.06, payment_pattern={"12": 0.7, "24": 0.3})
    books = Books(AT_10, given, incurred(1000), paid(700, Y2))
    assert books.each("lic_pv")[:2] == near([700 / 1.1 + 300 / 1.1**2, 300 / 1.1])
    assert books.each("lic_ra")[:2] == near([60, 18])


def test_an_overdue_claim_stands_at_its_face():
    books = Books(AT_10, incurred(500))
    assert books.each("lic") == [500, 500, 500]


def test_a_part_payment_takes_the_earliest_amounts_and_its_share_of_risk():
    claim = incurred(1000, payments=due(400, 600, start=Y2), risk_adjustment=100)
    books = Books(AT_10, claim, paid(500, Y2))
    assert (books.of("lic_pv", 2022), books.of("lic_ra", 2022)) == near((500 / 1.1, 50))
    # Paying 100 a year early gives up its discount.
    assert books.of("insurance_service_expenses", 2022) == near(50 - (100 - 100 / 1.1))


@pytest.mark.parametrize(("amount", "final"), [(420, True), (560, False)])
def test_settling_for_another_amount_is_past_service(amount, final):
    books = Books(FLAT, incurred(500, risk_adjustment=30), paid(amount, Y2, final=final))
    assert books.of("lic", 2022) == 0
    assert books.posted("past_service_changes", 2022) == near(amount - 530)


def test_a_reestimate_scales_what_it_leaves_out():
    claim = incurred(1000, payments=due(0, 400, 600, start=Y2), risk_adjustment=100)
    books = Books(AT_10, claim, reestimated(1500, Y2))
    value = 400 / 1.1 + 600 / 1.1**2
    assert (books.of("lic_pv", 2022), books.of("lic_ra", 2022)) == near((1.5 * value, 150))
    assert books.posted("past_service_changes", 2022) == near(0.5 * value + 50)


def test_a_reestimate_is_what_remains_after_that_days_payments():
    books = Books(FLAT, incurred(500), reestimated(350, Y2), paid(200, Y2))
    assert (books.of("lic", 2022), books.posted("past_service_changes", 2022)) == (350, 50)


def test_a_reestimate_in_the_period_of_the_loss_is_current_service():
    books = Books(FLAT, incurred(500, "2021-03-01"), reestimated(650, Y1))
    assert (books.posted("incurred_claims"), books.posted("past_service_changes")) == (650, 0)


def test_a_closed_claim_can_reopen():
    books = Books(FLAT, incurred(500), paid(500, Y1, final=True), reestimated(80, Y2))
    assert books.each("lic") == [0, 80, 80]


def test_a_claim_reported_late_is_past_service():
    books = Books(FLAT, incurred(500, "2022-03-01", occurred="2021-11-01"))
    assert books.each("lic") == [0, 500, 500]
    assert (books.posted("incurred_claims"), books.posted("past_service_changes")) == (0, 500)


@pytest.mark.parametrize(("reported", "lic"), [(300, 1000 + 70), (1200, 1200)])
def test_a_reported_claim_comes_out_of_the_bulk_ibnr_but_not_below_nil(reported, lic):
    books = Books(
        FLAT,
        incurred(1000, claim="IBNR", group="G", risk_adjustment=100),
        incurred(reported, "2022-03-01", occurred="2021-11-01", from_claim="IBNR"),
    )
    assert books.of("lic", 2022) == near(lic)
    assert books.posted("past_service_changes", 2022) == near(lic - 1100)


def test_expected_salvage_is_an_asset_until_it_is_received():
    books = Books(FLAT, incurred(500), paid(500, Y1), reestimated(-80, Y1), paid(-80, Y2))
    assert books.each("lic") == [-80, 0, 0]
    assert books.each("insurance_service_expenses") == [-420, 0, 0]


def test_unexpected_salvage_on_a_settled_claim_is_income():
    books = Books(FLAT, incurred(500), paid(500, Y1), paid(-80, Y2))
    assert (books.of("lic", 2022), books.of("insurance_service_expenses", 2022)) == (0, 80)


def test_a_payment_returned_on_an_open_claim_is_outstanding_again():
    books = Books(FLAT, incurred(500), paid(200, Y1), paid(-80, Y2))
    assert (books.of("lic", 2022), books.of("insurance_service_expenses", 2022)) == (380, 0)


@pytest.mark.parametrize(("model", "locked"), [("paa", 0.06), ("gmm", 0.1)])
def test_oci_locks_paa_claims_at_the_loss_and_others_at_recognition(model, locked):
    books = Books(
        setting(model, 0.1),
        contract(),
        curve(0.06, "2021-06-01"),
        incurred(1000, payments=due(1000, start=Y3)),
        curve(0.02, Y2),
        paid(1000, Y3),
        finance="oci",
    )
    gaps = [1000 / 1.06**2 - 1000 / (1 + locked) ** 2, 1000 / 1.02 - 1000 / (1 + locked)]
    assert books.each("oci") == near([-gaps[0], gaps[0] - gaps[1], gaps[1]])


def test_a_late_paa_claim_locks_the_rate_of_the_day_it_occurred():
    books = Books(
        AT_10,
        curve(0.02, Y1),
        incurred(1000, Y2, occurred="2021-06-30", payments=due(1000, start=Y3)),
        finance="oci",
    )
    assert books.of("oci", 2022) == near(1000 / 1.1 - 1000 / 1.02)


@pytest.mark.parametrize(("split", "finance"), [(True, -110), (False, -100)])
def test_a_discounted_risk_adjustment_unwinds_as_finance_only_under_81(split, finance):
    claim = incurred(
        1210, payments=due(1210, start=Y3), risk_adjustment=121, discount_risk_adjustment=True
    )
    books = Books(AT_10, claim, risk_adjustment_finance=split)
    assert books.each("lic_ra")[:2] == near([100, 110])
    assert books.of("insurance_finance", 2022) == near(finance)


def test_a_new_risk_adjustment_ratio_applies_to_claims_outstanding():
    books = Books(
        FLAT,
        ratios(risk_adjustment_ratio=0.06),
        incurred(1000),
        ratios(Y2, risk_adjustment_ratio=0.1),
    )
    assert books.each("lic_ra") == near([60, 100, 100])


def test_an_investment_component_paid_later_is_no_expense_and_unwinds_as_finance():
    claim = incurred(1100, payments=due(1100, start=Y2), investment_component=880)
    written = contract(premiums(1000), deposits(880, paid_after_months=12), end=Y1)
    books = Books(setting(rate=0.1), written, received(1000), claim, paid(1100, Y2))
    assert books.each("insurance_service_expenses") == near([-220 / 1.1, 0, 0])
    assert books.each("insurance_revenue") == near([1100 - 800, 0, 0])


def test_a_reported_claim_keeps_the_bulks_timing_neutral():
    given = ratios(payment_pattern={"24": 1})
    books = Books(
        AT_10,
        given,
        incurred(1210, claim="IBNR", group="G"),
        incurred(605, Y2, occurred=Y1, from_claim="IBNR"),
    )
    assert books.each("lic")[:2] == near([1000, 1100])
    assert books.of("insurance_service_expenses", 2022) == near(0)
