"""Changes whose result must not depend on the order in which a period takes them."""

import pytest

from tests.support.books import (
    START,
    Y1,
    Y2,
    Books,
    acquisition,
    cancelled,
    ceded,
    ceded_premium,
    claims,
    commission,
    contract,
    deposits,
    endorsed,
    exchange,
    incurred,
    near,
    premiums,
    quota_share,
    ratios,
    received,
    refunded,
    setting,
    transferred,
    units,
    update,
)

JUNE, JULY, NEXT = "2021-06-30", "2021-07-01", "2022-01-01"
YEAR_TO_DATE = {"period": "quarter", "interim": "year_to_date"}


@pytest.mark.parametrize(("model", "first_year"), [("gmm", 250 - 25), ("paa", 475 / 2)])
def test_a_prepayment_that_is_returned_stays_ceded(model, first_year):
    # Of the refund of 150, 100 was paid ahead and falls due again. Only 50 is given up.
    gross = contract(premiums(500, 500), units(1, 1), end=Y2)
    cash = received(600), refunded(150, JUNE), received(500, NEXT)
    passed_on = ceded_premium(300), ceded_premium(-75, JUNE), ceded_premium(250, NEXT)
    events = setting(), ceded(model), gross, quota_share(0.5, end=Y2), cash, passed_on
    books = Books(events, premium_variance="still_due", paa_earning="months")
    assert books.of("insurance_revenue", 2021) == near(500 - 50)
    assert books.of("reinsurance_result", 2021) == near(-first_year)


def test_a_loss_that_new_business_reverses_between_two_updates_leaves_no_recovery():
    first = contract(premiums(600), claims(200, 200, 200), units(1, 1, 1))
    later = premiums(1000, start=JULY), claims(100, 100, 100), units(1, 1, 1)
    updates = update(JUNE, claims(200, 250, 250)), update(JULY, claims(100, 110, 110), contract="D")
    cash = received(600), received(1000, JULY, contract="D")
    passed_on = ceded_premium(300), ceded_premium(500, JULY)
    treaty = ceded(), quota_share(0.5, basis="risks_attaching"), passed_on
    events = setting(), first, contract(*later, name="D", start=JULY), updates, cash, treaty
    books = Books(events, changes_at="period_start")
    margin = (1000 - 320 - 100) * 2 / 3
    assert books.of("csm", 2021, "G") == near(margin)
    assert books.of("csm", 2021, "H") == near(-margin / 2)
    assert books.moved("loss_recovery_capped", "loss_recovery") == 0


@pytest.mark.parametrize("calendar", [{}, YEAR_TO_DATE])
def test_the_years_receipts_are_ceded_over_the_cover_as_it_was_extended(calendar):
    # 1,200 comes in unexpected, for a cover that grows from one year to two.
    gross = contract(end=Y1), received(1200, "2021-02-01"), endorsed(JULY, coverage_end=Y2)
    treaty = ceded("paa"), quota_share(0.5, end=Y2)
    books = Books(setting(), gross, treaty, paa_earning="months", **calendar)
    assert books.of("reinsurance_result", 2021) == near(-600 / 2)


@pytest.mark.parametrize("day_count", ["months", "actual_365"])
def test_ratios_applied_again_after_an_endorsement_give_the_same_claims(day_count):
    cover = contract(premiums(900, 900), end=Y2), endorsed(JUNE, premiums(600, start=JUNE))
    cash = received(900), received(600, JUNE), received(900, NEXT)
    again = update("2021-08-31", premiums(900, start=NEXT))
    books = Books(setting(), ratios(START, loss_ratio=0.5), cover, cash, again, day_count=day_count)
    assert books.moved("change_in_estimates", "csm", 2021, detail="") == 0
    assert books.moved("expected_claims", "lrc_pv") == near(-2400 * 0.5)


def test_a_return_premium_is_owed_by_the_reinsurer_in_full_beside_an_overpayment():
    gross = contract(premiums(1000), end=Y1), endorsed(JUNE, premiums(-200, start=JUNE))
    treaty = ceded("paa"), quota_share(0.5, end=Y1), ceded_premium(520)
    books = Books(setting("paa"), gross, received(1040), treaty)
    assert books.of("insurance_revenue") == near(1040 - 200)
    assert books.of("reinsurance_result") == near(-(1040 - 200) / 2)


def test_a_transfer_leaves_the_revenue_of_the_risk_that_had_passed():
    cover = contract(premiums(1200), claims(*[50] * 12, start="2021-01-31", every="month"), end=Y1)
    events = setting("paa"), cover, received(1200), transferred(JULY, 1000)
    books = Books(events, paa_earning="risk_pattern")
    assert books.of("insurance_revenue") == near(600)
    assert books.of("profit") == near(1200 - 1000)


def test_new_ratios_count_from_each_contracts_own_start_under_period_start():
    first = contract(premiums(1000), end="2022-12-31")
    later = contract(name="D", start=JULY, end="2022-12-31")
    events = setting(rate=0.1), ratios("2021-09-01", loss_ratio=0.5), received(1000), first
    alone, joined = (Books(events, more, changes_at="period_start") for more in ([], [later]))
    assert alone.moved("change_in_estimates", "lrc_pv", 2021) > 250
    for step in ("change_in_estimates", "interest_accreted"):
        assert joined.moved(step, "lrc_pv", 2021) == near(alone.moved(step, "lrc_pv", 2021))


def test_a_treaty_has_no_part_in_a_contract_that_had_been_cancelled():
    gross = contract(end=Y2), contract(name="D", end=Y2), cancelled(JUNE, contract="D")
    treaty = ceded("paa"), quota_share(0.5, start=NEXT, end=Y2), ceded_premium(600, NEXT)
    books = Books(setting("paa"), gross, treaty, period="half_year", paa_earning="months")
    assert books.of("reinsurance_result", "2022-06-30") == near(-300)


def test_a_return_premium_lowers_the_risk_adjustment_that_ratios_imply():
    by_ratios = ratios(loss_ratio=0.5, risk_adjustment_ratio=0.1), contract(premiums(900))
    books = Books(setting(), by_ratios, received(900), endorsed(Y1, premiums(-300, start=Y1)))
    assert books.of("lrc_ra", 2021) == near((600 - 300) * 0.5 * 0.1)


def test_acquisition_costs_added_before_the_cover_are_recovered_within_it():
    cover = contract(claims(100, start=Y2), issued=START, start=NEXT, end=Y2)
    books = Books(setting(), cover, update(JUNE, acquisition(60, start=NEXT)), commission(60, NEXT))
    assert books.moved("acquisition_amortised", "lrc_pv", 2021) == 0
    assert books.moved("acquisition_amortised", "lrc_pv", 2022) == near(60)


def test_a_deposit_that_lapsed_is_not_expected_again_when_a_contract_joins():
    first = contract(premiums(1000), deposits(300, start=JUNE), end=JUNE), received(1000)
    repaid = incurred(50, JUNE, group="G", investment_component=50)
    later = contract(name="D", issued=JULY, recognised=JULY, start=NEXT, end=Y2)
    books = Books(setting("paa"), first, repaid, later, period="half_year")
    assert books.each("insurance_revenue")[:2] == [near(1000 - 50), 0]


def test_a_treaty_leaves_the_gross_exchange_difference_alone():
    dollars = contract(premiums(100, 100, start=JULY, every="quarter", currency="USD"), end=Y1)
    rates = exchange(1), exchange(1.2, "2021-03-01")
    gross = setting("paa"), rates, dollars, cancelled("2021-08-01")
    alone, covered = Books(gross), Books(gross, ceded("paa"), quota_share(0.5, end=Y1))
    for line in ("insurance_revenue", "insurance_finance"):
        assert covered.of(line, group="G") == alone.of(line)
