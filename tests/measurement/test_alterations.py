"""Endorsement (73), derecognition (74-77) and contracts acquired (B93-B95)."""

import pytest

from tests.support.books import (
    START,
    Y1,
    Y2,
    Y3,
    Books,
    acquisition,
    annuity,
    claims,
    commission,
    contract,
    curve,
    event,
    incurred,
    near,
    premiums,
    ratios,
    received,
    refunded,
    risk,
    setting,
    term,
    units,
)

NEXT = "2022-01-01"
PAIR = [term(), term(name="D"), received(900), received(900, contract="D")]
PAA = [setting("paa"), contract(premiums(900)), received(900)]


def endorsed(date, *estimates, **fields):
    return event("contract_endorsed", date, contract="C", estimates=list(estimates), **fields)


def cancelled(date, refund=None):
    return event("contract_cancelled", date, contract="C", refund=refund)


def transferred(consideration, date=Y1):
    return event("contract_transferred", date, contract="C", consideration=consideration)


def test_an_endorsement_adds_to_the_estimates_and_adjusts_the_csm():
    more = endorsed(NEXT, premiums(100, start=NEXT), claims(30, 30, start=Y2))
    books = Books(setting(), term(), received(900), more, received(100, NEXT))
    assert books.each("csm") == near([120, (120 + 40) / 2, 0])
    assert books.each("insurance_revenue") == near([300, 270 + 80, 270 + 80])


def test_an_extension_adds_units():
    more = endorsed(NEXT, units(0, 0, 1, start=Y2), coverage_end="2024-12-31")
    books = Books(setting(), term(), received(900), more, through=2024)
    assert books.each("csm") == near([120, 80, 40, 0])


def test_a_paa_endorsement_is_earned_over_the_cover_that_is_left():
    books = Books(PAA, endorsed(NEXT, premiums(100, start=NEXT)), received(100, NEXT))
    assert books.each("insurance_revenue") == near([300, 350, 350])


def test_a_paa_extension_spreads_the_unearned_premium():
    longer = endorsed(NEXT, coverage_end="2024-12-31")
    books = Books(PAA, longer, through=2024, paa_earning="months")
    assert books.each("insurance_revenue") == near([300, 200, 200, 200])


def test_a_return_premium_is_owed_until_it_is_paid():
    less = endorsed(NEXT, premiums(-100, start=NEXT))
    books = Books(PAA, less, received(-100, Y3))
    assert books.each("insurance_revenue") == near([300, 250, 250])
    assert books.each("lrc") == near([600, 250 + 100, 0])


@pytest.mark.parametrize("repayment", [received(-450, NEXT), refunded(450, NEXT)])
def test_a_cancellation_adjusts_the_csm_net_of_the_refund(repayment):
    books = Books(setting(), PAIR, cancelled(Y1, 450), repayment)
    margin = 360 + 480 - 450
    # This year's 2 units, and the other contract's 2 to come.
    assert books.each("csm") == near([margin / 2, margin / 4, 0])
    assert books.of("lrc_pv", 2021) + books.of("lic", 2021) == near(400 + 450)
    assert (books.of("insurance_revenue"), books.of("lrc")) == near((1800 - 450, 0))


@pytest.mark.parametrize("repayment", [received(-540, NEXT), refunded(540, NEXT)])
def test_a_paa_cancellation_earns_the_premium_less_the_refund(repayment):
    books = Books(PAA, cancelled(Y1, 540), repayment)
    assert books.each("insurance_revenue") == near([360, 0, 0])
    assert books.each("lrc") == near([540, 0, 0])


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_cancellation_drops_later_instalments_and_writes_off_deferred_costs(model):
    written = contract(premiums(300, 300, 300), claims(200, 200, 200), acquisition(90))
    books = Books(setting(model), written, received(300), commission(90), cancelled(Y1))
    assert books.each("insurance_revenue") == near([300, 0, 0])
    assert books.each("insurance_service_expenses") == near([-90, 0, 0])


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_cancelling_an_onerous_contract_reverses_its_loss_and_keeps_its_claims(model):
    books = Books(setting(model), term(600), received(600), incurred(200), cancelled(Y1))
    assert (books.of("lrc", 2021), books.of("lic", 2021)) == (0, 200)
    assert books.of("profit", 2021) == near(600 - 200)
    assert books.of("insurance_revenue", 2021) == near(600)


def test_a_contract_cancelled_in_mid_period_earns_only_its_time_on_risk():
    written = contract(premiums(1200), claims(*[20] * 36, start="2021-01-31", every="month"))
    books = Books(setting(), written, received(1200), cancelled("2021-06-30", 1000))
    assert books.moved("expected_claims", "lrc_pv", 2021) == near(-6 * 20)
    assert books.of("insurance_revenue", 2021) == near(200)


def test_a_transfer_adjusts_the_csm_by_the_liability_less_the_price():
    books = Books(setting(), PAIR, transferred(500))
    assert books.of("csm", 2021) == near((360 + 480 - 500) / 2)
    assert books.posted("cash", 2021) == 1800 - 500


def test_a_paa_transfer():
    books = Books(PAA, transferred(500))
    assert (books.of("insurance_revenue", 2021), books.of("lrc", 2021)) == near((400, 0))


def test_a_transfer_recycles_its_own_share_of_oci():
    books = Books(setting(rate=0.05), PAIR, curve(0.02, Y1), transferred(250, Y2), finance="oci")
    gap = 200 / 1.02 - 200 / 1.05
    assert books.of("accumulated_oci", 2022) == near(-gap)
    assert abs(books.moved("oci_recycled", "accumulated_oci", 2022)) == near(gap)
    opening = 2 * (900 - 120 - 200 * annuity(0.05, 3)) * 1.05 * 2 / 3
    assert books.of("csm", 2022) == near((opening * 1.05 + 200 / 1.02 + 40 - 250) / 3)
    interest = 0.05 * (400 * annuity(0.05, 2) + opening)
    assert books.of("insurance_finance", 2022) == near(-interest - gap)
    assert books.of("oci") == near(0)


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_modification_passes_the_notional_premium_to_the_new_contract(model):
    new = contract(
        claims(250, 250, start=Y2), name="N", group="G2", start=NEXT, issued=Y1, recognised=Y1
    )
    modified = event("contract_modified", Y1, contract="C", replaced_by="N", notional_premium=560)
    books = Books(setting(model), term(), received(900), new, modified)
    assert books.each("insurance_revenue", "G") == near([900 - 560, 0, 0])
    assert books.each("insurance_revenue", "G2") == near([0, 280, 280])
    assert (books.posted("cash"), books.posted("between_groups")) == (900, 0)


def bought(by, consideration):
    acquired = {"by": by, "consideration": consideration}
    return contract(claims(200, 200, 200), risk(40, 40, 40), acquired=acquired)


@pytest.mark.parametrize("model", ["gmm", "paa"])
@pytest.mark.parametrize(
    ("by", "account"), [("transfer", "cash"), ("business_combination", "business_combination")]
)
def test_the_consideration_stands_in_for_the_premium(model, by, account):
    books = Books(setting(model), bought(by, 900))
    assert books.each("insurance_revenue") == near([300, 300, 300])
    assert books.posted(account) == 900


@pytest.mark.parametrize("model", ["gmm", "paa"])
@pytest.mark.parametrize(("by", "goodwill"), [("transfer", 0), ("business_combination", 120)])
def test_a_loss_in_a_business_combination_is_goodwill(model, by, goodwill):
    books = Books(setting(model), bought(by, 600))
    assert books.posted("goodwill") == goodwill
    assert books.of("loss_component", 2021) == near(80)
    assert books.of("profit", 2021) == near(240 - 120 + goodwill)


def test_an_acquired_contract_is_measured_from_the_day_it_is_acquired():
    old = bought("transfer", 700) | {"coverage_start": "2018-01-01"}
    books = Books(setting(rate=0.02), curve(0.1, START), old)
    margin = 700 - 200 * annuity(0.1, 3) - 120
    assert books.of("csm", 2021) == near(margin * 1.1 * 2 / 3)
    assert books.of("lrc_ra", 2021) == near(80)


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_cover_before_the_acquisition_earns_nothing(model):
    old = bought("transfer", 900) | {"coverage_start": "2018-01-01"}
    assert Books(setting(model), old).each("insurance_revenue") == near([300, 300, 300])


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_an_endorsement_is_covered_at_the_portfolios_ratio(model):
    more = endorsed(NEXT, premiums(100, start=NEXT))
    books = Books(setting(model), ratios(loss_ratio=1.2), PAA[1:], more, received(100, NEXT))
    assert books.of("loss_component", 2022) == near(0.2 * (300 + 100 / 2))


def test_a_contract_cancelled_before_its_cover_starts_leaves_nothing():
    books = Books(
        setting(),
        term(issued="2020-11-01"),
        received(900, "2020-11-01"),
        cancelled("2020-12-01", 900),
        refunded(900, "2020-12-05"),
    )
    assert books.each("profit") == books.each("lrc") == [0, 0, 0, 0]
