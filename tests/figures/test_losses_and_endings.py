"""Transfers, guarantees and group updates, and what they do to revenue and the loss component."""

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
    curve,
    deposits,
    endorsed,
    event,
    incurred,
    near,
    paid,
    premiums,
    ratios,
    received,
    reestimated,
    setting,
    settled,
    transferred,
    units,
    update,
)

MODELS = pytest.mark.parametrize("model", ["gmm", "paa"])
NEXT = "2022-01-01"
MONTHS = {"paa_earning": "months"}


def two_years(premium=1000, name="C"):
    written = contract(premiums(premium), claims(400, 400), units(1, 1), name=name, end=Y2)
    return [written, received(premium, contract=name)]


@MODELS
@pytest.mark.parametrize("others", [0, 1])
def test_a_loss_on_a_transfer_is_an_expense_and_leaves_no_loss_component(model, others):
    """D has no margin, so it absorbs none of the 200. Its own revenue is 400 a year."""
    events = two_years(), [two_years(800, "D")] * others, transferred(NEXT, 700)
    books = Books(setting(model), events, **MONTHS)
    assert books.each("insurance_revenue") == near([500 + 400 * others, 400 * others, 0])
    assert books.each("insurance_service_expenses") == near([0, -200, 0])


def test_an_onerous_group_transferred_at_its_carrying_amount_has_no_further_result():
    books = Books(setting(), two_years(600), transferred(NEXT, 400))
    assert books.each("insurance_revenue") == near([300, 0, 0])
    assert books.each("insurance_service_expenses")[1:] == near([0, 0])


def test_a_loss_that_an_investment_component_settles_is_not_negative_revenue():
    written = contract(premiums(900), deposits(960, start=Y3), units(3, 2, 1))
    repaid = settled(960, Y3, investment_component=960)
    books = Books(setting(), written, received(900), repaid)
    assert books.each("insurance_revenue") == [0, 0, 0]
    assert books.each("insurance_service_expenses") == near([-60, 0, 0])


def valued(date, value, earned, **fields):
    fields = {"group": "G", "fair_value": value, "investment_return": earned} | fields
    return event("underlying_items_valued", date, **fields)


@pytest.mark.parametrize("changes_at", ["period_end", "period_start"])
def test_a_guarantees_loss_is_shared_between_this_periods_payments_and_later_ones(changes_at):
    """Each year's guarantee rises by 100. The CSM takes 50. Half of the 150 is for this year."""
    written = contract(premiums(1000), deposits(930, start=Y2), claims(10, 10), end=Y2)
    dearer = update("2021-06-30", claims(110, 110), cause="financial")
    events = setting("vfa"), written, received(1000), dearer, valued(Y1, 1000, 0)
    books = Books(events, changes_at=changes_at, through=2021)
    assert (books.of("loss_component"), books.of("insurance_revenue")) == near((75, 110 - 75))


def test_the_entitys_share_leaves_the_payments_that_later_premiums_will_fund():
    """The fund earns 10%, of which 5% is the entity's. Only the 95 of the return is owed."""
    written = contract(premiums(1000, 1000), deposits(1950, start=Y2), units(1, 1), end=Y2)
    events = setting("vfa"), written, received(1000), valued(Y1, 1100, 100, entity_share=0.05)
    books = Books(events, through=2021)
    assert (books.of("lrc_pv"), books.of("csm")) == near((1045, 55 / 2))


def test_a_hedged_return_adjusts_the_csm_before_transition_and_not_after():
    written = contract(premiums(1000), deposits(880, start=Y3), units(1, 1, 1))
    returns = [valued(day, 1000, 30, hedged_return=30) for day in (Y1, Y2)]
    dated = event("transition_dated", Y1, portfolio="P")
    books = Books(setting("vfa"), written, received(1000), returns, dated, risk_mitigation=True)
    assert books.each("csm")[:2] == near([100, 50])


@pytest.mark.parametrize(
    ("given", "locked_in", "rate"),
    [
        ({"past_premiums": 3000}, "weighted_average", 0.03),
        ({}, "weighted_average", 0.04),
        ({}, "period_start", 0.02),
    ],
)
def test_a_group_brought_in_keeps_its_weight_in_the_locked_in_rate(given, locked_in, rate):
    """It locked in 2%, and 1,000 of premium joins at 6%. Its proxy is its CSM of 1,000."""
    transition = {"approach": "opening_balances", "csm": 1000, "locked_in_on": START} | given
    old = contract(units(1, start=Y3), issued=Y1, transition=transition)
    new = contract(premiums(1000, start=NEXT), units(1, start=Y3), name="D", start=NEXT)
    events = setting(rate=0.02), curve(0.06, Y1), old, new, received(1000, NEXT, contract="D")
    books = Books(events, locked_in=locked_in)
    assert books.moved("interest_accreted", "csm", 2022) == near(2000 * rate)


@pytest.mark.parametrize(
    ("new", "left"),
    [
        (claims(330, 900, start=Y2), 450),
        (claims(*[50] * 24, start="2022-01-31", every="month"), 12 * 25),
    ],
    ids=["the same dates", "other dates"],
)
def test_a_contract_has_no_share_of_an_update_before_its_cover_starts(new, left):
    first = contract(premiums(1200), claims(300, 300, 300))
    later = contract(
        premiums(400), claims(300, start=Y3), name="D", start="2023-01-01", issued=START
    )
    books = Books(setting(), first, later, update(Y1, new, group="G"), cancelled(Y2, contract="D"))
    assert books.of("lrc_pv", 2022) == near(left)


@pytest.mark.parametrize("is_opening", [True, False])
def test_what_is_left_of_a_claim_follows_what_is_left_of_the_pattern(is_opening):
    pattern = ratios(payment_pattern={"6": 0.6, "24": 0.3, "36": 0.1})
    if is_opening:
        given = {"approach": "opening_balances", "unearned_premium": 0}
        old = contract(start="2020-01-01", end="2020-12-31", issued=Y1, transition=given)
        events = old, incurred(400, occurred="2020-12-31", opening=True)
    else:
        old = contract(start="2020-01-01", end="2020-12-31")
        events = old, settled(600, "2020-12-31", "K"), reestimated(400, Y1)
    books = Books(setting("paa", 0.05), pattern, events)
    assert books.of("lic_pv", 2021) == near(300 / 1.05 + 100 / 1.05**2)


def test_a_payment_taken_back_on_its_own_day_leaves_the_claim_as_it_was():
    mistake = paid(1000, Y1), paid(-1000, Y1), paid(10, Y1)
    assert Books(setting("paa"), contract(), incurred(100), mistake).of("lic") == 90


@pytest.mark.parametrize("repeated", [False, True])
@pytest.mark.parametrize(
    ("end", "claims_left"), [(Y2, [400, 0, 0]), ("2025-12-31", [400, 300, 200])]
)
def test_claims_by_ratios_follow_a_new_end_of_cover(end, claims_left, repeated):
    """Half of the unearned 800 is still to be claimed, over whatever cover is left."""
    written = ratios(loss_ratio=0.5), contract(premiums(1200)), received(1200)
    again = [ratios("2022-03-31", loss_ratio=0.5)] * repeated
    books = Books(setting(), written, endorsed(NEXT, coverage_end=end), again)
    assert books.each("lrc_pv") == near(claims_left)


def test_the_entitys_share_leaves_the_payments_that_overdue_premium_will_fund():
    estimates = premiums(1000), premiums(1000, start="2021-10-01"), deposits(1950, start=Y2)
    events = contract(*estimates, end=Y2), received(1000), valued(Y1, 1000, 0, entity_share=0.05)
    books = Books(setting("vfa"), events, premium_variance="still_due", through=2021)
    assert (books.of("lrc_pv"), books.of("insurance_revenue")) == near((950, 25))


def test_an_onerous_contract_on_ratios_can_be_shortened():
    written = ratios(loss_ratio=1.2, payment_pattern={"12": 1}), contract(premiums(1000))
    shorter = endorsed("2022-01-14", coverage_end="2022-06-30")
    books = Books(setting(rate=0.05), written, received(1000), shorter, period="quarter")
    assert (books.of("loss_component", "2022-06-30"), books.of("lrc", "2022-06-30")) == (0, 0)


def test_a_cancellation_reverses_what_full_allocation_has_left_of_a_loss():
    """Of the loss of 300, the first quarter's claims take 100. The other 200 is reversed."""
    written = contract(
        premiums(500), claims(*[100] * 8, start="2021-03-31", every="quarter"), end=Y2
    )
    gone = cancelled("2021-04-30", 500)
    books = Books(setting(), written, received(500), gone, loss_allocation="full")
    assert books.moved("expected_claims", "loss_component") == near(-100)
    assert books.moved("loss_or_reversal", "loss_component") == near(-200)
