"""Premiums prepaid, overdue, written off and refunded."""

import pytest

from tests.support.books import (
    Y1,
    Y2,
    Y3,
    Books,
    claims,
    contract,
    near,
    premiums,
    received,
    refunded,
    setting,
    term,
    units,
    written_off,
)

NEXT = "2022-01-01"
YEARLY = contract(premiums(300, 300, 300), claims(200, 200, 200), units(1, 1, 1))
LAST = received(300, "2023-01-01")


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_prepayment_is_a_liability_and_no_variance(model):
    books = Books(setting(model), YEARLY, received(300), received(300, Y1, due=NEXT), LAST)
    assert books.each("insurance_revenue") == near([300, 300, 300])
    assert books.each("lrc") == near([300, 0, 0])


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_cash_before_recognition_waits_for_it(model):
    books = Books(setting(model), term(issued="2020-12-01"), received(900, "2020-12-15"))
    assert books.each("lrc") == near([900, 600, 300, 0])
    assert books.each("insurance_revenue") == near([0, 300, 300, 300])


@pytest.mark.parametrize(
    ("policy", "revenue"),
    [
        ("current_service", [300 - 60, 300 + 60, 300]),
        ("future_service", [200 + 240 / 3, 200 + (160 + 60) / 2, 200 + 110]),
        ("still_due", [300, 300, 300]),
    ],
)
def test_a_premium_paid_a_year_late(policy, revenue):
    cash = received(240), received(360, NEXT), LAST
    books = Books(setting(), YEARLY, cash, premium_variance=policy)
    assert books.each("insurance_revenue") == near(revenue)


def test_a_shortfall_for_future_service_can_make_a_group_onerous():
    books = Books(setting(), term(), received(700), premium_variance="future_service")
    assert books.of("loss_component", 2021) == near(200 - 180)


def test_an_unpaid_paa_premium_stays_as_an_asset_with_a_warning():
    books = Books(setting("paa"), contract(premiums(900)), received(810))
    assert books.each("lrc") == near([510, 210, -90])
    assert "90.00" in books.warnings


@pytest.mark.parametrize(
    ("model", "policy", "revenue"),
    [
        ("paa", None, [300, 810 * 2 / 3 - 300, 270]),
        ("gmm", "still_due", [300, 300 - 90, 300]),
        ("gmm", "current_service", [300 - 90, 300, 300]),
    ],
)
def test_a_write_off_leaves_revenue_once(model, policy, revenue):
    books = Books(
        setting(model), term(), received(810), written_off(90, Y2), premium_variance=policy
    )
    assert books.each("insurance_revenue") == near(revenue)
    assert books.of("lrc") == 0


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_no_more_is_written_off_than_is_unpaid_and_the_excess_is_reported(model):
    books = Books(
        setting(model), term(), received(810), written_off(500, Y2), premium_variance="still_due"
    )
    assert books.of("insurance_revenue") == near(810)
    assert books.of("lrc") == 0
    assert books.warnings


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_premium_paid_after_its_write_off_is_revenue_again(model):
    cash = received(810), written_off(90, Y1), received(90, Y3)
    books = Books(setting(model), term(), cash, premium_variance="still_due")
    assert (books.of("insurance_revenue"), books.of("lrc")) == near((900, 0))


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_premium_returned_unpaid_is_due_again(model):
    cash = received(900), received(-90, Y1)
    books = Books(setting(model), term(), cash, premium_variance="still_due")
    assert books.each("insurance_revenue") == near([300, 300, 300])
    assert books.of("lrc") == near(-90)


@pytest.mark.parametrize(
    ("model", "policy", "first"),
    [
        ("paa", None, 810 / 3),
        ("gmm", "current_service", 300 - 90),
        ("gmm", "future_service", 240 + 90 / 3),
        ("gmm", "still_due", 300 - 90),
    ],
)
@pytest.mark.parametrize("target", [{}, {"group": "G"}], ids=["contract", "group"])
def test_a_refund_is_not_due_again(model, policy, first, target):
    cash = received(900), refunded(90, Y1, **target)
    books = Books(setting(model), term(), cash, premium_variance=policy)
    assert books.of("insurance_revenue", 2021) == near(first)
    assert (books.of("insurance_revenue"), books.of("lrc")) == near((810, 0))
