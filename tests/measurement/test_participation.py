"""The variable fee approach (45, B101-B118), shared returns and discretion."""

import pytest

from tests.support.books import (
    START,
    Y1,
    Y2,
    Y3,
    Books,
    claims,
    contract,
    curve,
    deposits,
    due,
    event,
    expenses,
    near,
    premiums,
    received,
    setting,
    settled,
    term,
    units,
    update,
)

# Policyholders get 90% of a fund of 1,000, so the fee is 100.
FUND = [
    setting("vfa"),
    contract(premiums(1000), deposits(900, start=Y3), units(1, 1, 1)),
    received(1000),
]


def valued(date, value, gain, **fields):
    fields = {"fair_value": value, "investment_return": gain, "entity_share": 0.1} | fields
    return event("underlying_items_valued", date, group="G", **fields)


def test_the_csm_takes_the_entitys_share_and_finance_is_the_whole_return():
    books = Books(FUND, valued(Y1, 1200, 200))
    assert books.of("lrc_pv", 2021) == near(0.9 * 1200)
    assert books.of("csm", 2021) == near((100 + 20) * 2 / 3)
    assert books.of("insurance_finance", 2021) == near(-200)


def test_the_new_estimates_may_come_as_a_financial_update_instead():
    books = Books(
        FUND,
        valued(Y1, 1200, 200, entity_share=None),
        update(Y1, deposits(1080, start=Y3), cause="financial"),
    )
    assert books.of("csm", 2021) == near(120 * 2 / 3)


def test_the_csm_earns_no_interest_and_takes_changes_at_current_rates():
    books = Books(
        setting("vfa", 0.1),
        contract(premiums(1100), deposits(1331, start=Y3), units(1, 1, 1)),
        received(1100),
        curve(0.21, Y1),
        valued(Y1, 1100, 0, entity_share=None),
        update(Y2, expenses(12.1, start=Y3)),
        valued(Y2, 1300, 200, entity_share=None),
    )
    first = (1100 - 1331 / 1.21**2) * 2 / 3
    second = (first + 200 - 0.21 * 1331 / 1.21**2 - 12.1 / 1.21) / 2
    assert books.each("csm")[:2] == near([first, second])
    assert books.each("insurance_finance")[:2] == near([0, -200])


GUARANTEE = update(Y1, claims(150, start=Y3), cause="financial", hedged=True)


def test_a_loss_beyond_the_csm_is_a_service_expense_and_can_reverse():
    gone = update(Y2, claims(0, start=Y3), cause="financial")
    books = Books(FUND, valued(Y1, 700, -300), GUARANTEE, valued(Y2, 1000, 300), gone)
    loss = 150 + 30 - 100
    assert (books.of("csm", 2021), books.of("loss_component", 2021)) == near((0, loss))
    assert books.of("insurance_service_expenses", 2021) == near(-loss)
    assert books.each("insurance_finance")[:2] == near([300, -300])
    assert books.of("csm", 2022) == near((150 + 30 - loss) / 2)


def test_a_hedged_guarantee_bypasses_the_csm():
    books = Books(FUND, valued(Y1, 700, -300), GUARANTEE, risk_mitigation=True)
    assert books.of("csm", 2021) == near(70 * 2 / 3)
    assert books.of("insurance_finance", 2021) == near(300 - 150)


def test_a_hedged_change_stays_in_profit_or_loss_under_the_oci_option():
    books = Books(
        FUND, valued(Y1, 700, -300, income=40), GUARANTEE, risk_mitigation=True, finance="oci"
    )
    assert (books.of("insurance_finance", 2021), books.of("oci", 2021)) == near((-40 - 150, 340))


def test_the_oci_option_matches_the_income_on_the_items_held():
    books = Books(
        FUND, valued(Y1, 1200, 200, income=50), valued(Y2, 1200, 0, income=60), finance="oci"
    )
    assert books.each("insurance_finance")[:2] == near([-50, -60])
    assert books.each("oci")[:2] == near([-150, 60])


def test_oci_under_89b_is_not_recycled_on_a_transfer():
    transfer = event("contract_transferred", Y2, contract="C", consideration=1080)
    books = Books(FUND, valued(Y1, 1200, 200, income=50), transfer, finance="oci")
    assert books.each("oci") == near([-150, 0, 0])


def test_valuations_within_a_period_add_up():
    books = Books(FUND, valued("2021-06-30", 1500, 500), valued(Y1, 1200, -300))
    assert books.of("csm", 2021) == near(120 * 2 / 3)
    assert books.of("insurance_finance", 2021) == near(-200)


def test_without_a_valuation_the_fee_waits_with_a_warning():
    books = Books(
        setting("vfa", 0.1),
        contract(premiums(1100), deposits(1331, start=Y3), units(1, 1, 1)),
        received(1100),
        valued(Y2, 1340, 240, entity_share=None),
        through=2022,
    )
    assert books.each("csm") == near([100 * 2 / 3, (100 * 2 / 3 + 240 - 210) / 2])
    assert books.of("insurance_finance") == near(-240)
    assert "no underlying_items_valued" in books.warnings


def test_a_valuation_of_a_group_that_is_not_under_the_vfa_is_reported_as_unused():
    books = Books(setting(), term(), received(900), valued(Y1, 1200, 200, entity_share=None))
    assert books.of("csm", 2021) == near(120)
    assert "underlying" in books.warnings


@pytest.mark.parametrize(("day", "loss"), [(START, 0), (Y1, 120)])
def test_one_group_bears_anothers_payments(day, loss):
    books = Books(
        setting(),
        contract(premiums(1000), deposits(700, start=Y3)),
        contract(premiums(1000), deposits(1120, start=Y3), name="D", group="G2"),
        received(1000),
        received(1000, contract="D"),
        event("returns_shared", day, group="G", with_group="G2", payments=due(120, start=Y3)),
        settled(700, Y3, "A", investment_component=700),
        settled(1120, Y3, "B", investment_component=1120, contract="D"),
    )
    assert books.moved("loss_on_new_contracts", "loss_component") == near(loss)
    assert books.of("csm", 2021, "G") == near((300 - 120) * 2 / 3)
    assert [books.of("lrc_pv", 2021, group) for group in ("G", "G2")] == near([820, 1000])
    assert [books.of("profit", group=group) for group in ("G", "G2")] == near([180, 0])
    assert books.posted("between_groups") == 0


def test_the_commitment_is_finance_and_the_insurers_discretion_adjusts_the_csm():
    books = Books(
        setting(),
        FUND[1:],
        update(Y1, deposits(950, start=Y3), cause="financial"),
        update(Y1, deposits(980, start=Y3), cause="discretionary", run=1),
    )
    assert books.of("insurance_finance", 2021) == near(-50)
    assert books.of("csm", 2021) == near((100 - 30) * 2 / 3)


def test_a_fund_paid_out_in_full_leaves_only_the_fee_as_revenue():
    books = Books(
        FUND,
        valued(Y1, 1100, 100),
        valued(Y2, 1100, 0),
        settled(1170, Y3, investment_component=1170),
        valued(Y3, 0, 200),
    )
    assert books.of("insurance_revenue") == near(0.1 * 1300)
    assert books.of("insurance_finance") == near(-300)
    assert books.of("lrc") == 0
