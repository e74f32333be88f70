"""Transition (C3-C24) and opening balances."""

import pytest

from tests.support.books import (
    START,
    Y1,
    Y2,
    Y3,
    Books,
    annuity,
    ceded,
    claims,
    contract,
    curve,
    due,
    event,
    incurred,
    near,
    paid,
    premiums,
    quota_share,
    received,
    risk,
    setting,
    settled,
    term,
    treaty,
    units,
)

REMAINING = claims(200, 200, start=Y2), risk(40, 40, start=Y2), units(1, 1, start=Y2)


def brought_in(approach, *estimates, build=contract, terms=None, **fields):
    transition = {"approach": approach} | fields
    return build(*estimates or REMAINING, issued=Y1, transition=transition, **terms or {})


def test_the_full_approach_takes_earlier_results_to_equity():
    books = Books(
        setting(),
        term(),
        received(900),
        settled(200),
        event("transition_dated", Y1, portfolio="P", previous_carrying_amounts={"G": 550}),
    )
    assert books.each("csm") == near([120, 60, 0])
    assert books.each("profit") == near([0, 300, 300])
    assert books.each("opening_equity") == near([550 - 600, 0, 0])
    assert (books.posted("cash"), books.posted("previous_carrying_amount")) == (0, 550)


def test_the_full_approach_brings_in_the_oci_to_date():
    dated = event("transition_dated", Y1, portfolio="P")
    books = Books(setting(rate=0.05), term(), received(900), curve(0, Y1), dated, finance="oci")
    gap = 400 - 200 * annuity(0.05, 2)
    assert (books.of("accumulated_oci", 2021), books.of("oci", 2021)) == near((-gap, 0))
    assert books.of("oci") == near(gap)


@pytest.mark.parametrize(
    ("opening", "margin"),
    [
        (brought_in("opening_balances", csm=120), 120),
        (brought_in("opening_balances", loss_component=80), -80),
        (brought_in("fair_value", fair_value=530), 530 - 480),
        (brought_in("fair_value", fair_value=450), 450 - 480),
        (
            brought_in(
                "modified_retrospective", past_cash_flows=700, risk_released=40, provided=0.25
            ),
            (700 - 400 - 120) * 0.75,
        ),
        (
            brought_in(
                "modified_retrospective", past_cash_flows=700, risk_released=40, csm_released=70
            ),
            700 - 400 - 120 - 70,
        ),
        (
            brought_in(
                "modified_retrospective", past_cash_flows=400, risk_released=40, provided=0.25
            ),
            (400 - 400 - 120) * 0.75,
        ),
    ],
)
def test_the_opening_margin_and_its_run_off(opening, margin):
    books = Books(setting(), opening)
    csm, loss = max(margin, 0), max(-margin, 0)
    assert books.each("csm") == near([csm, csm / 2, 0])
    assert books.each("loss_component") == near([loss, loss / 2, 0])
    assert books.each("insurance_revenue") == near([0, 240 + margin / 2, 240 + margin / 2])
    assert (books.of("profit", 2021), books.of("opening_equity")) == near((0, -480 - csm))


@pytest.mark.parametrize(("items", "csm"), [(600, (600 - 480 + 55 - 20 - 14 - 9) * 0.4), (300, 0)])
def test_the_modified_approach_for_a_variable_fee(items, csm):
    opening = brought_in(
        "modified_retrospective",
        underlying_items=items,
        past_charges=55,
        past_fixed_payments=20,
        risk_released=14,
        past_acquisition=9,
        provided=0.6,
    )
    books = Books(setting("vfa"), opening)
    assert (books.of("csm", 2021), books.of("loss_component", 2021)) == near((csm, 0))


@pytest.mark.parametrize(("locked_in_on", "rate"), [(START, 0.05), (None, 0.02)])
def test_locked_in_rates_set_the_opening_oci_and_later_interest(locked_in_on, rate):
    given = {"locked_in_on": locked_in_on} if locked_in_on else {}
    opening = brought_in("opening_balances", csm=100, **given)
    books = Books(setting(rate=0.05), curve(0.02, "2021-06-01"), opening, finance="oci")
    gap = 200 * (annuity(0.02, 2) - annuity(rate, 2))
    assert (books.of("accumulated_oci", 2021), books.of("oci", 2021)) == near((-gap, 0))
    assert books.of("csm", 2022) == near(100 * (1 + rate) / 2)
    assert books.of("accumulated_oci") == 0


def test_the_modified_approach_matches_the_full_one_when_all_went_as_expected():
    # Premium of 900 less a claim of 200; a year's discount has unwound, and rates have fallen.
    rate_change = 200 * (annuity(0.02, 2) - annuity(0.05, 2))
    unwound = round(0.05 * 200 * annuity(0.05, 3) + rate_change, 6)
    opening = brought_in(
        "modified_retrospective",
        past_cash_flows=700,
        past_discounting=unwound,
        risk_released=40,
        provided="0.333333333",
        locked_in_on=START,
    )
    books = Books(setting(rate=0.05), curve(0.02, Y1), opening)
    assert books.of("csm", 2021) == near((900 - 200 * annuity(0.05, 3) - 120) * 1.05 * 2 / 3)


def test_deferred_costs_are_amortised_over_what_is_left():
    books = Books(setting(), brought_in("opening_balances", csm=60, deferred_acquisition=60))
    assert books.each("insurance_service_expenses") == near([0, -30, -30])
    assert books.each("insurance_revenue") == near([0, 300, 300])


@pytest.mark.parametrize(("unearned", "loss"), [(600, 0), (500, 480 - 440)])
def test_a_paa_opening(unearned, loss):
    opening = brought_in(
        "opening_balances",
        unearned_premium=unearned,
        deferred_acquisition=60,
        previous_carrying_amount=500,
    )
    books = Books(setting("paa"), opening)
    assert books.each("insurance_revenue") == near([0, unearned / 2, unearned / 2])
    assert books.of("lrc", 2021) == near(unearned - 60 + loss)
    assert books.of("profit", 2021) == 0
    assert books.of("opening_equity") == near(500 - (unearned - 60 + loss))


def test_opening_claims_go_to_equity_with_the_oci_since_their_loss():
    books = Books(
        setting("paa", 0.1),
        curve(0.05, "2021-06-01"),
        brought_in("opening_balances", units(1, 1, start=Y2), unearned_premium=0),
        incurred(1155, payments=due(1155, start=Y2), occurred="2021-02-01", opening=True),
        paid(1155, Y2),
        finance="oci",
    )
    assert books.each("lic") == near([1100, 0, 0])
    assert books.each("profit") == near([0, -105, 0])
    assert books.each("oci") == near([0, 50, 0])


@pytest.mark.parametrize(("given", "recovery"), [({}, 0.5 * 80), ({"loss_recovery": 30}, 30)])
def test_a_treatys_opening_loss_recovery(given, recovery):
    held = brought_in(
        "opening_balances",
        claims(100, 100, start=Y2),
        build=treaty,
        terms={"share": 0.5},
        csm=-50,
        **given,
    )
    books = Books(setting(), ceded(), brought_in("opening_balances", loss_component=80), held)
    assert books.each("loss_recovery", "H") == near([recovery, recovery / 2, 0])
    assert books.each("csm", "H") == near([-50, -25, 0])
    assert books.of("profit", 2021) == 0


def test_a_treaty_at_fair_value():
    held = brought_in("fair_value", claims(100, 100, start=Y2), build=treaty, fair_value=-230)
    books = Books(setting(), ceded(), held)
    assert (books.of("lrc", 2021), books.of("csm", 2021)) == near((-230, -30))


def test_an_opening_on_the_first_day_of_a_period_earns_that_whole_period():
    opening = brought_in("opening_balances", csm=120) | {"date": "2022-01-01"}
    books = Books(setting(), opening)
    assert books.each("insurance_revenue") == near([300, 300])
    assert books.each("opening_equity") == near([-600, 0])


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_premium_still_to_come_is_earned_with_the_opening_balance(model):
    instalment = premiums(300, start="2023-01-01")
    given = {"unearned_premium": 300} if model == "paa" else {"csm": 120}
    opening = brought_in("opening_balances", instalment, *REMAINING, **given)
    books = Books(setting(model), opening, received(300, "2023-01-01"))
    assert books.each("lrc") == near([300, 0, 0])
    assert books.each("insurance_revenue") == near([0, 300, 300])


def test_an_opening_treaty_under_the_paa():
    held = brought_in("opening_balances", units(1, start=Y3), build=treaty, unearned_premium=240)
    books = Books(setting(), ceded("paa"), held)
    assert books.each("lrc") == near([-240, -120, 0])
    assert books.each("opening_equity") == near([240, 0, 0])


def test_a_quota_share_brought_in_with_its_business_and_its_claims():
    held = quota_share(
        0.5, issued=Y1, premium_share=None, transition={"approach": "opening_balances", "csm": -60}
    )
    books = Books(
        setting(),
        ceded(),
        brought_in("opening_balances", csm=120),
        incurred(300, occurred="2021-05-01", opening=True),
        held,
    )
    assert (books.of("lrc", 2021, "H"), books.of("lic", 2021, "H")) == near((-300, -150))
    assert books.of("profit", 2021) == 0


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_treaty_whose_fair_value_is_an_asset_is_brought_in_as_one(model):
    given = {"approach": "fair_value", "fair_value": -300}
    held = treaty(claims(100, 100), end=Y2, transition=given)
    books = Books(curve(0), ceded(model), held, paa_earning="months")
    assert books.of("opening_equity") == near(300)
    assert books.of("lrc", 2021) == near(-150)


@pytest.mark.parametrize(
    ("model", "balance"), [("paa", {"unearned_premium": 150}), ("gmm", {"csm": -50})]
)
def test_an_opening_unearned_premium_is_not_ceded_a_second_time(model, balance):
    opening = {"approach": "opening_balances"}
    gross = contract(claims(100, 100), end=Y2, transition=opening | {"unearned_premium": 300})
    held = quota_share(0.5, end=Y2, transition=opening | balance)
    books = Books(setting("paa"), ceded(model), gross, held, paa_earning="months", through=2022)
    assert books.of("opening_equity", group="H") == near(150)
    assert books.each("reinsurance_result", "H") == near([-75, -75])


def test_a_transition_in_mid_period_is_warned_of():
    dated = event("transition_dated", "2022-06-30", portfolio="P")
    books = Books(setting(), term(), received(900), dated)
    assert "makes its transition on 2021-12-31" in books.warnings
