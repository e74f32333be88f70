"""Curves (36), locked-in rates (B72, B73) and finance (87-91)."""

import pytest

from tests.support.books import (
    Y1,
    Y2,
    Y3,
    Books,
    annuity,
    claims,
    contract,
    curve,
    deposits,
    event,
    near,
    premiums,
    received,
    risk,
    setting,
    term,
    units,
    update,
)

RISING = {1: 0.02, 3: 0.04}
TWO_YEAR_FACTOR = (1.02 * 1.04**3) ** 0.5  # constant forward rates between the points
TERM = [term(), received(900)]


def test_each_flow_is_discounted_at_its_own_term():
    books = Books(
        setting(rate=RISING), contract(claims(100, 200, 300, 400), end="2024-12-31"), through=2021
    )
    assert books.moved("new_contracts", "lrc_pv") == near(
        100 / 1.02 + 200 / TWO_YEAR_FACTOR + 300 / 1.04**3 + 400 / 1.04**4
    )


def test_a_standing_curve_counts_terms_from_each_valuation():
    books = Books(setting(rate=RISING), contract(claims(1000, start=Y3)))
    opening = 1000 / 1.04**3
    assert books.moved("interest_accreted", "lrc_pv", 2021) == near(opening * 0.02)
    assert books.moved("rate_change", "lrc_pv", 2021) == near(
        1000 / TWO_YEAR_FACTOR - opening * 1.02
    )


def test_the_csm_rolls_along_the_locked_in_forward_rates():
    books = Books(
        setting(rate=RISING),
        contract(premiums(1000), units(0, 0, 1)),
        received(1000),
        curve(0.2, Y1),
    )
    assert books.each("csm") == near([1020, 1000 * TWO_YEAR_FACTOR, 0])
    assert books.of("insurance_revenue", 2023) == near(1000 * 1.04**3)


def test_negative_rates():
    books = Books(setting(rate=-0.01), TERM)
    assert books.of("lrc_pv", 2021) == near(200 / 0.99 + 200 / 0.99**2)
    assert books.of("insurance_finance", 2021) == near(0.01 * (900 - 120))


def test_a_contract_that_joins_later_revises_the_rate_from_that_periods_start():
    day = "2021-07-01"
    books = Books(
        setting(rate=0.02),
        contract(premiums(1000), units(0, 0, 1)),
        received(1000),
        curve(0.06, day),
        contract(premiums(3000, start=day), units(0, 0, 1), name="D", start=day),
        received(3000, day, contract="D"),
        period="half_year",
    )
    first = 1000 * 1.02**0.5
    assert books.each("csm")[:2] == near([first, (first + 3000) * 1.05**0.5])


def test_period_start_locks_the_curve_that_stood_before_the_first_contract():
    day = "2021-07-01"
    books = Books(
        setting(rate=0.02),
        curve(0.06, "2021-03-01"),
        contract(premiums(1000, start=day), units(0, 0, 1), start=day),
        received(1000, day),
        locked_in="period_start",
    )
    assert books.of("csm", 2021) == near(1000 * 1.02**0.5)


def test_the_csm_takes_a_change_at_locked_in_rates_and_the_gap_is_finance():
    books = Books(setting(rate=0.05), TERM, curve(0.1, Y1), update(Y2, claims(266, start=Y3)))
    assert books.moved("change_in_estimates", "csm", 2022) == near(-66 / 1.05)
    before = (900 - 120 - 200 * annuity(0.05, 3)) * 1.05 * 2 / 3
    assert books.of("insurance_finance", 2022) == near(
        -0.1 * 200 * annuity(0.1, 2) - 0.05 * before + (66 / 1.05 - 66 / 1.1)
    )


def test_a_financial_update_leaves_the_csm_alone():
    books = Books(setting(), TERM, update(Y1, claims(230, 230, start=Y2), cause="financial"))
    assert books.of("insurance_finance", 2021) == near(-60)
    assert books.of("csm", 2021) == near(120)


def test_oci_holds_the_gap_to_locked_in_rates_and_ends_at_nil():
    books = Books(setting(rate=0.05), TERM, curve(0.02, Y1), finance="oci")
    gaps = [200 * (annuity(0.02, left) - annuity(0.05, left)) for left in (2, 1)]
    assert books.each("oci") == near([-gaps[0], gaps[0] - gaps[1], gaps[1]])
    assert books.of("insurance_finance", 2021) == near(-0.05 * (900 - 120))


@pytest.mark.parametrize(("split", "share"), [(True, 1), (False, 0)])
def test_a_rate_change_on_the_risk_adjustment_is_oci_only_under_paragraph_81(split, share):
    books = Books(
        setting(rate=0.05),
        contract(premiums(900), risk(0, 0, 100, discounted=True)),
        received(900),
        curve(0.02, Y1),
        finance="oci",
        risk_adjustment_finance=split,
    )
    assert books.of("lrc_ra", 2021) == near(100 / 1.02**2)
    assert books.of("oci", 2021) == near(share * (100 / 1.05**2 - 100 / 1.02**2))


def test_a_delayed_payment_is_discounted_to_the_day_the_claim_is_incurred():
    books = Books(
        setting(rate=0.1),
        contract(premiums(1000), claims(605, paid_after_months=12), end=Y1),
        received(1000),
    )
    assert books.moved("new_contracts", "csm") == near(1000 - 605 / 1.1**2)
    assert books.moved("expected_claims", "lrc_pv", 2021) == near(-605 / 1.1)


def test_the_csm_curve_accretes_the_csm():
    books = Books(
        setting(rate=0.1, csm_curve="risk free"),
        curve(0.04, name="risk free"),
        contract(premiums(1100), deposits(1331, start=Y3), units(0, 0, 1)),
        received(1100),
    )
    assert books.of("csm", 2021) == near(100 * 1.04)
    assert books.of("lrc_pv", 2021) == near(1000 * 1.1)


def test_a_prospective_policy_holds_from_its_period():
    adopted = event(
        "policy_adopted", "2022-06-01", policy={"finance": "oci"}, applies="prospective"
    )
    books = Books(setting(rate=0.05), TERM, curve(0.02, Y1), adopted)
    gap = 200 / 1.02 - 200 / 1.05
    assert books.each("oci") == near([0, -gap, gap])
