"""The CSM: coverage units (B119), changes in estimates (B96) and experience."""

import pytest

from tests.support.books import (
    Y1,
    Y2,
    Y3,
    Books,
    claims,
    contract,
    deposits,
    expense_paid,
    expenses,
    near,
    premiums,
    ratios,
    received,
    risk,
    setting,
    settled,
    term,
    units,
    update,
)

TERM = [setting(), term(), received(900)]
PAIR = [
    setting(),
    term(),
    contract(premiums(2000), claims(600, 600, 600), units(1, 1, 1), name="D"),
    received(2900, group="G"),
]  # a margin of 180 + 200


def test_release_follows_the_units():
    books = Books(setting(), contract(premiums(600), units(3, 2, 1)), received(600))
    assert books.each("insurance_revenue") == near([300, 200, 100])


def test_units_accrue_evenly_between_their_dates():
    books = Books(
        setting(), contract(premiums(600), units(3, 2, 1)), received(600), period="half_year"
    )
    assert books.each("insurance_revenue") == near([150, 150, 100, 100, 50, 50])


def test_default_units_are_each_premium_spread_over_its_cover():
    books = Books(
        setting(),
        contract(premiums(300), claims(240, start=Y3)),
        contract(premiums(100), name="D", end=Y1),
        received(400, group="G"),
    )
    assert books.moved("csm_released", "csm", 2021) == near(-160 * (100 + 100) / 400)


def test_new_units_count_in_the_period_of_the_update():
    books = Books(TERM, update(Y1, units(4, 4, start=Y2)))
    assert books.each("csm") == near([180 * 8 / 9, 180 * 4 / 9, 0])


def test_units_provided_replace_the_periods_units():
    books = Books(TERM, update(Y1, units_provided=2))
    assert books.each("csm") == near([180 * 2 / 4, 45, 0])


def test_units_provided_for_one_contract_leave_the_others():
    assert Books(PAIR, update(Y1, units_provided=3)).of("csm", 2021) == near(380 * 4 / (4 + 4))


def test_units_provided_in_mid_period_replace_the_whole_period():
    books = Books(TERM, update("2021-06-30", units_provided=2))
    assert books.of("csm", 2021) == near(180 * 2 / 4)


def test_a_change_adjusts_the_csm_before_the_release():
    books = Books(TERM, update(Y1, claims(170, 170, start=Y2), risk(25, 25, start=Y2)))
    margin = 180 + 60 + 30
    assert books.each("csm") == near([margin * 2 / 3, margin / 3, 0])
    assert books.each("insurance_revenue") == near([240 + 90, 195 + 90, 195 + 90])


def test_empty_amounts_clear_one_type_and_the_others_stand():
    books = Books(TERM, update(Y1, {"type": "claim", "amounts": []}))
    assert (books.of("lrc_pv", 2021), books.of("lrc_ra", 2021)) == (0, 80)
    assert books.of("csm", 2021) == near((180 + 400) * 2 / 3)


def test_amounts_already_past_are_left_out_with_a_warning():
    books = Books(TERM, update(Y1, claims(999, 210, 210)))
    assert books.of("csm", 2021) == near((180 - 20) * 2 / 3)
    assert "assumptions_updated" in books.warnings


def test_revenue_rests_on_what_was_expected_at_the_periods_start():
    books = Books(TERM, update("2021-06-30", claims(500, 200, 200)), settled(500))
    assert books.of("insurance_revenue", 2021) == near(200 + 40 + 60)
    assert books.of("insurance_service_expenses", 2021) == near(-500)


def test_each_labelled_run_is_its_own_movement_in_run_order():
    books = Books(
        TERM,
        update(Y1, claims(205, 205, start=Y2), run=2, label="lapses"),
        update(Y1, claims(230, 230, start=Y2), run=1, label="mortality"),
    )
    rows = books.report("movements").query("step == 'change_in_estimates' & component == 'lrc_pv'")
    assert [rows[rows.detail.str.contains(x)].amount.sum() for x in ("mortality", "lapses")] == [
        2 * (230 - 200),
        2 * (205 - 230),
    ]
    assert books.of("csm", 2021) == near((180 - 10) * 2 / 3)


def test_a_contract_update_leaves_the_rest_of_its_group():
    books = Books(PAIR, update(Y1, claims(150, 150, start=Y2)))
    assert books.of("lrc_pv", 2021) == near(2 * (150 + 600))


def test_a_group_update_is_shared_as_the_old_amounts_were():
    books = Books(
        PAIR,
        update(Y1, claims(400, 400, start=Y2), group="G"),
        update(Y2, {"type": "claim", "amounts": []}),
    )
    assert books.each("lrc_pv") == near([800, 400 * 600 / 800, 0])


@pytest.mark.parametrize(("through", "left"), [(None, 500), ("2021-06-30", 500 + 70)])
def test_contracts_after_includes_through_add_to_a_group_update(through, left):
    later = contract(claims(70, start=Y3), units(1, 1, 1), name="D", start="2021-10-01")
    run = update(Y1, claims(250, 250, start=Y2), group="G", includes_through=through)
    assert Books(TERM, later, run).of("lrc_pv", 2021) == near(left)


def test_expenses_expected_are_revenue_and_those_paid_are_expenses():
    books = Books(setting(), term(900, expenses(10, 10, 10)), received(900), expense_paid(17, Y1))
    assert books.of("insurance_revenue", 2021) == near(240 + 10 + 150 / 3)
    assert books.of("insurance_service_expenses", 2021) == near(-17)


def test_ratios_stand_in_for_estimates_and_new_ones_are_a_change():
    books = Books(
        setting(),
        ratios(loss_ratio=0.6, expense_ratio=0.1, risk_adjustment_ratio=0.05),
        contract(premiums(900)),
        received(900),
        ratios(Y1, loss_ratio=0.7),
    )
    margin = 900 - 540 - 90 - 27
    assert books.moved("new_contracts", "csm") == near(margin)
    assert books.of("csm", 2021) == near((margin - 600 * 0.1 * 1.05) * 2 / 3)


def test_ratio_claims_are_incurred_monthly_and_paid_by_the_pattern():
    books = Books(
        setting(rate=0.1),
        ratios(loss_ratio=0.5, payment_pattern={"0": 0.4, "12": 0.6}),
        contract(premiums(2400), end=Y1),
    )
    outflows = sum(100 * (0.4 + 0.6 / 1.1) / 1.1 ** (month / 12) for month in range(1, 13))
    assert books.moved("new_contracts", "csm") == near(2400 - outflows)


@pytest.mark.parametrize("repaid", [100, 130, 0])
def test_investment_components_bypass_revenue_and_their_variance_adjusts_the_csm(repaid):
    books = Books(
        setting(),
        term(1200, deposits(100, 100, 100)),
        received(1200),
        settled(200 + repaid, investment_component=repaid),
    )
    margin = 180 - (repaid - 100)
    assert books.of("insurance_revenue", 2021) == near(240 + margin / 3)
    assert books.of("insurance_service_expenses", 2021) == near(-200)
    assert books.of("csm", 2021) == near(margin * 2 / 3)


def test_an_investment_component_repaid_early_moves_the_csm_only_by_its_discount():
    books = Books(
        setting(rate=0.1),
        contract(premiums(1100), deposits(1331, start=Y3), units(1, 1, 1)),
        received(1100),
        settled(1050, investment_component=1050),
        update(Y1, {"type": "investment_component", "amounts": []}),
    )
    assert books.of("csm", 2021) == near((110 + 1100 - 1050) * 2 / 3)


def test_no_csm_outlives_the_cover_whatever_the_units_say():
    books = Books(setting(), contract(premiums(600), units(1, 1, 1), end=Y2), received(600))
    assert books.of("csm", 2022) == 0


def test_a_change_after_the_cover_has_ended_goes_straight_to_profit():
    books = Books(
        setting(),
        contract(premiums(600), end=Y1),
        received(600),
        received(50, Y2),
        premium_variance="future_service",
    )
    assert books.each("insurance_revenue") == near([600, 50, 0])


def test_a_vast_estimate_that_is_put_right_in_the_same_period_is_measured():
    slip = update("2021-03-31", claims(1e12 + 0.37, 200, start=Y2), run=1)
    mended = update("2021-06-30", claims(200.11, 200, start=Y2), run=1)
    books = Books(setting(rate=0.05), term(), received(900), slip, mended)
    assert books.of("lrc_pv", 2021) == near(200.11 / 1.05 + 200 / 1.05**2)
