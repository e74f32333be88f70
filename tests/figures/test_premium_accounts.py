"""Prepayments, arrears, refunds, financing and exchange rates, where they meet."""

import pytest

from tests.support.books import (
    START,
    Y1,
    Y2,
    Y3,
    Books,
    cancelled,
    claims,
    contract,
    endorsed,
    event,
    exchange,
    near,
    premiums,
    received,
    refunded,
    setting,
    transferred,
    units,
    update,
    written_off,
)

MODELS = pytest.mark.parametrize("model", ["gmm", "paa"])
NEXT, JUNE = "2022-01-01", "2021-06-30"
MONTHS = {"paa_earning": "months"}


def yearly(name="C", **fields):
    return contract(premiums(500, 500, **fields), claims(300, 300), name=name, end=Y2)


@MODELS
@pytest.mark.parametrize("aim", [{}, {"group": "G"}])
@pytest.mark.parametrize("ending", [cancelled, transferred])
def test_a_prepayment_ends_with_its_contract(model, ending, aim):
    cash = received(500), received(500, "2021-11-01", due=NEXT, **aim)
    back = [refunded(500, "2022-03-01")] * (ending is cancelled)
    books = Books(setting(model), yearly(), cash, ending(Y1, 500), back, **MONTHS)
    assert books.each("insurance_revenue") == near([500, 0, 0])
    assert books.each("lrc") == near([500 * bool(back), 0, 0])


def test_an_early_instalment_with_no_due_day_goes_to_the_csm_with_its_contract():
    """Each margin is 400. C's loses the 200 of its second year, and half of the rest is earned."""
    both = [contract(premiums(500, 500), claims(300, 300), units(1, 1), name=n) for n in "CD"]
    cash = received(500), received(500, contract="D"), received(500, "2021-11-01")
    books = Books(setting(), both, cash, cancelled(Y1, 500), premium_variance="still_due")
    assert books.of("csm", 2021) == near(600 / 3)


@MODELS
def test_a_foreign_prepayment_leaves_nothing_behind_when_its_contract_ends(model):
    rates = exchange(1), exchange(1.2, "2021-11-15"), exchange(1.5, "2022-02-01")
    estimates = premiums(500, currency="USD"), premiums(500, start="2022-06-01", currency="USD")
    cash = [
        received(500, currency="USD"),
        received(500, "2021-11-01", due="2022-06-01", currency="USD"),
        refunded(500, Y1),
    ]
    books = Books(setting(model), rates, contract(*estimates, end=Y2), cash, cancelled(Y1, 500))
    assert books.each("profit") == near([500, 0, 0])
    assert books.each("lrc") == near([0, 0, 0])


def test_one_contracts_overpayment_does_not_pay_anothers_arrears():
    both = [contract(premiums(500), name=name, end=Y1) for name in "CD"]
    cash = received(600, JUNE), written_off(500, Y2, contract="D")
    books = Books(setting(), both, cash, premium_variance="still_due")
    assert books.each("insurance_revenue") == near([1100, -500, 0])


def test_an_instalment_re_estimated_in_its_own_period_is_due_at_its_new_amount():
    written = contract(premiums(500, start=JUNE), end=Y1)
    lower = update("2021-03-01", premiums(400, start=JUNE))
    books = Books(setting(), written, lower, received(400, JUNE), premium_variance="still_due")
    assert (books.of("insurance_revenue", 2021), books.of("lrc")) == near((400, 0))


def test_a_return_premium_that_is_paid_late_is_owed_meanwhile():
    back = endorsed(JUNE, premiums(-100, start="2021-09-01")), received(-100, NEXT)
    written = contract(premiums(500), end=Y1)
    books = Books(setting(), written, received(500), back, premium_variance="still_due")
    assert books.each("insurance_revenue") == near([400, 0, 0])
    assert books.each("lrc") == near([100, 0, 0])


@MODELS
def test_group_cash_taken_as_early_payment_beside_a_contract_with_none_is_named(model):
    cash = received(500), received(300, JUNE, group="G")
    events = setting(model), yearly(), contract(name="D", end=Y1), cash
    found = Books(events, premium_variance="still_due").warnings
    assert "event 6: cash for group 'G' is taken as early payment of 300.00" in found
    paid_too = Books(events, received(10, JUNE, contract="D"), premium_variance="still_due")
    assert "early payment" not in paid_too.warnings


@pytest.mark.parametrize("period", ["month", "quarter", "year"])
@pytest.mark.parametrize("aim", [{}, {"group": "G"}])
def test_an_instalment_due_after_the_cover_unwinds_as_finance(period, aim):
    written = contract(premiums(1210, start=Y3), end=Y1)
    events = setting("paa", 0.1), written, received(1210, Y3, **aim)
    books = Books(events, paa_financing=True, period=period, **MONTHS)
    assert books.of("lrc", 2021) == near(-1000)
    assert [books.of("insurance_revenue", year) for year in (2022, 2023)] == [0, 0]
    assert books.of("insurance_finance", 2022) == near(100)


@pytest.mark.parametrize("aim", [{}, {"group": "G"}])
def test_a_short_contract_accretes_only_while_its_cover_lasts(aim):
    short = contract(premiums(1000), end="2021-03-31"), received(1000, **aim)
    long = contract(premiums(500), name="D", end=Y2), received(500, contract="D")
    books = Books(setting("paa", 0.1), short, long, paa_financing=True, **MONTHS)
    assert books.of("insurance_revenue", 2021) == near(1000 * 1.1**0.25 + 550 / 2)


def test_a_short_contracts_later_instalment_is_earned_at_its_value_when_cover_ends():
    events = contract(premiums(1000, start=Y1), end=JUNE), received(1000, Y1)
    books = Books(setting("paa", 0.1), events, paa_financing=True, **MONTHS)
    assert books.of("insurance_revenue") == near(1000 / 1.1**0.5)


def test_overdue_premium_earns_no_interest():
    events = contract(premiums(1000), end=Y2), received(1000, Y3)
    books = Books(setting("paa", 0.1), events, paa_financing=True, **MONTHS)
    assert books.each("insurance_revenue") == near([500, 500, 0])


@pytest.mark.parametrize("due_on", [START, "2022-09-30"])
def test_a_paa_premium_receivable_follows_the_closing_rate_as_finance(due_on):
    written = contract(premiums(1000, start=due_on, currency="USD"), end=JUNE)
    rates = exchange(1), exchange(1.2, "2021-10-01"), exchange(1.1, "2022-03-01")
    books = Books(setting("paa"), rates, written, received(1000, Y2, currency="USD"))
    assert books.each("insurance_revenue") == near([1000, 0, 0])
    assert books.each("insurance_finance") == near([200, -100, 0])
    assert books.each("lrc") == near([-1200, 0, 0])


def test_a_groups_cash_accretes_for_the_contracts_recognised_by_its_day():
    october = "2021-10-01"
    first = contract(premiums(1000), end="2021-03-31"), received(1000, group="G")
    second = contract(premiums(1000, start=october), name="D", start=october, end=Y1)
    events = setting("paa", 0.1), first, second, received(1000, october, group="G")
    books = Books(events, paa_financing=True, **MONTHS)
    assert books.of("insurance_finance") == near(-2000 * (1.1**0.25 - 1))


def test_a_groups_prepayment_ends_with_the_contract_whose_instalment_it_is():
    other = contract(premiums(900), name="D"), received(900, contract="D")
    cash = received(500), received(500, "2021-11-01", due=NEXT, group="G"), refunded(500, Y1)
    books = Books(setting("paa"), yearly(), other, cash, cancelled(Y1, 500), **MONTHS)
    assert books.each("insurance_revenue") == near([800, 300, 300])


@MODELS
def test_a_foreign_premium_enters_at_the_rate_of_its_day_of_recognition(model):
    written = contract(premiums(1000, start=NEXT, currency="USD"), start=NEXT, end=Y2, issued=JUNE)
    rates = exchange(1), exchange(0.8, "2021-10-01")
    events = setting(model), rates, written, received(1000, NEXT, currency="USD")
    books = Books(events, premium_variance="still_due")
    assert (books.of("insurance_revenue"), books.of("lrc")) == near((800, 0))


def test_unpaid_premium_on_ended_cover_follows_a_new_policy_in_its_own_period():
    def adopted(date, variance, **fields):
        return event("policy_adopted", date, policy={"premium_variance": variance}, **fields)

    policies = adopted(START, "still_due"), adopted(NEXT, "current_service", applies="prospective")
    books = Books(setting(), contract(premiums(500), end=Y1), policies)
    assert books.each("insurance_revenue") == near([500, -500, 0])


@pytest.mark.parametrize("aim", [{}, {"group": "G"}])
def test_an_instalment_paid_early_is_not_owed_once_still_due_is_adopted(aim):
    adopted = event(
        "policy_adopted", NEXT, applies="prospective", policy={"premium_variance": "still_due"}
    )
    cash = received(500), received(500, JUNE, **aim)
    books = Books(setting(), yearly(), cash, adopted, through=2022)
    # The second instalment was a variance in the first year, and is taken back in the second.
    assert books.each("insurance_revenue") == [near(500 + 500), near(500 - 500)]
    assert books.of("lrc") == 0
