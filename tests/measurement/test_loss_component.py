"""Onerous groups under the general model (47-52)."""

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
    near,
    premiums,
    received,
    setting,
    settled,
    term,
    units,
    update,
)

ONEROUS = [setting(), term(600), received(600), [settled(200, day) for day in (Y1, Y2, Y3)]]


def test_the_loss_is_left_out_of_revenue_and_of_later_expenses():
    books = Books(ONEROUS)
    assert books.each("insurance_revenue") == near([240 - 40] * 3)
    assert books.each("insurance_service_expenses") == near([-120 - 200 + 40, -160, -160])
    assert books.each("lrc") == near([480, 240, 0])


def test_the_component_takes_its_share_of_finance():
    books = Books(setting(rate=0.05), term(500), received(500))
    outflows = 200 * annuity(0.05, 3)
    loss = outflows + 120 - 500
    ratio = loss / (outflows + 120)
    assert books.of("loss_component", 2021) == near(loss + ratio * (0.05 * outflows - 240))


def test_the_component_takes_its_share_of_a_rate_change():
    books = Books(setting(), term(600), received(600), curve(0.1, Y1))
    assert books.of("loss_component", 2021) == near(120 / 720 * (200 * annuity(0.1, 2) + 80))


def test_investment_components_are_not_in_the_ratio():
    books = Books(setting(), term(1600, deposits(1000, start=Y3)), received(1600))
    assert books.of("loss_component", 2021) == near(120 - 240 * 120 / 720)


def test_a_change_beyond_the_csm_is_a_loss():
    books = Books(setting(), term(), received(900), update(Y1, claims(350, 350, start=Y2)))
    assert books.each("csm") == [0, 0, 0]
    assert books.each("loss_component") == near([300 - 180, 60, 0])
    assert books.of("insurance_service_expenses", 2021) == near(-120)


def test_a_favourable_change_comes_after_the_periods_allocation():
    books = Books(ONEROUS, update(Y1, claims(185, 185, start=Y2)))
    assert books.of("loss_component", 2021) == near(120 - 40 - 30)


def test_a_reversal_beyond_the_component_is_a_new_csm():
    books = Books(ONEROUS, update(Y1, claims(100, 100, start=Y2)))
    assert books.of("loss_component", 2021) == 0
    assert books.each("csm") == near([(200 - 80) * 2 / 3, 40, 0])


def test_the_csm_is_used_up_at_locked_in_rates_and_the_rest_is_a_loss_at_current_ones():
    books = Books(
        setting(), term(), received(900), curve(0.1, Y1), update(Y2, claims(200 + 450, start=Y3))
    )
    assert books.of("loss_component", 2022) == near((450 - 120) / 1.1)


def test_with_no_outflows_the_component_runs_off_by_units():
    written = contract(premiums(900), deposits(960, start=Y3), units(3, 2, 1))
    assert Books(setting(), written, received(900)).each("loss_component") == near([30, 10, 0])


def test_full_allocation_falls_back_on_the_outflow_ratio_where_it_would_overshoot():
    assert Books(ONEROUS, loss_allocation="full").each("loss_component") == near([80, 40, 0])


@pytest.mark.parametrize("rates", ["current", "locked_in"])
@pytest.mark.parametrize("method", ["outflow_ratio", "full", "coverage_units"])
def test_lifetime_revenue_is_the_premium_under_every_method(method, rates):
    books = Books(ONEROUS, loss_allocation=method, loss_rates=rates, period="quarter")
    assert books.of("insurance_revenue") == near(600)
    assert books.of("insurance_service_expenses") == near(-600)
    assert books.of("loss_component") == 0
