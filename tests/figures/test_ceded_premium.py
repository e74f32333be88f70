"""What a quota share is ceded of a premium that is late, is given up, or goes to a third party."""

import pytest

from tests.support.books import (
    Y1,
    Y2,
    Books,
    cancelled,
    ceded,
    ceded_premium,
    claims,
    contract,
    near,
    premiums,
    quota_share,
    ratios,
    received,
    setting,
    transferred,
    treaty,
    units,
    update,
)

MODELS = pytest.mark.parametrize("model", ["gmm", "paa"])
VARIANCES = pytest.mark.parametrize("variance", ["current_service", "future_service", "still_due"])
NEXT = "2022-01-01"
MONTHS = {"paa_earning": "months"}


@MODELS
def test_a_premium_due_after_the_treatys_last_day_is_a_cost_of_its_cover(model):
    late = "2022-01-31"
    gross = setting(model), contract(premiums(1000, start=late), end=Y1), received(1000, late)
    books = Books(gross, ceded(model), quota_share(0.5, end=Y1), ceded_premium(500, late))
    assert books.each("reinsurance_result", group="H") == near([-500, 0, 0])
    assert books.each("lrc", group="H") == near([500, 0, 0])


@pytest.mark.parametrize("first", [0, 500, 1000, 1500])
def test_instalments_pay_for_the_earliest_cover_first(first):
    """The first of two years costs 1,000, and the treaty is paid as that much comes in."""
    gross = setting(), contract(premiums(first, 2000 - first), end=Y2)
    in_time = min(first, 1000) / 2
    cash = [ceded_premium(*each) for each in ((in_time,), (500 - in_time, NEXT)) if each[0]]
    books = Books(gross, ceded(), quota_share(0.5, end=Y1), cash)
    assert books.each("reinsurance_result", group="H") == near([-500, 0, 0])


def test_a_premium_in_arrears_is_discounted_where_the_paa_is_financed():
    """Half of 1,210 in two years is worth 500 when the cover ends, at 10%."""
    late = "2023-12-31"
    gross = setting("paa", 0.1), contract(premiums(1210, start=late), end=Y1), received(1210, late)
    held = ceded("paa"), quota_share(0.5, end=Y1), ceded_premium(605, late)
    books = Books(gross, held, paa_financing=True, **MONTHS)
    assert books.each("reinsurance_result", group="H") == near([-500, 0, 0])
    assert books.each("reinsurance_finance", group="H") == near([0, -50, -55])


def never_begun(name="C"):
    """Its premium falls due in October, for cover from January."""
    estimates = premiums(500, start="2021-10-01"), claims(100, start=Y2)
    return contract(*estimates, name=name, issued="2021-10-01", start=NEXT, end=Y2)


@VARIANCES
@pytest.mark.parametrize("period", ["month", "year"])
@MODELS
def test_a_premium_given_up_before_the_cover_leaves_only_the_other_business(
    model, period, variance
):
    """D earns its 500 in 2022, and expects 100 of claims that do not come."""
    other = never_begun("D"), received(500, "2021-10-01", contract="D")
    gross = setting(model), never_begun(), other, cancelled("2021-11-15")
    held = ceded(model), quota_share(0.5, end=Y2), ceded_premium(250, "2021-10-01")
    books = Books(gross, held, period=period, premium_variance=variance, **MONTHS)
    for column, group, year in (("insurance_revenue", "G", 500), ("reinsurance_result", "H", -250)):
        by_period = zip(books.periods(group), books.each(column, group=group), strict=True)
        assert sum(amount for end, amount in by_period if str(end) <= Y1) == near(0)
        assert books.of(column, group=group) == near(year)
    assert books.each("lrc", group="H")[-1] == 0


@pytest.mark.parametrize("period", ["month", "year"])
def test_the_reinsurer_owes_its_share_of_such_a_premium_if_it_has_had_it(period):
    gross = setting(), never_begun(), cancelled("2021-11-15")
    held = ceded(), quota_share(0.5, end=Y2), ceded_premium(250, "2021-10-01")
    books = Books(gross, held, period=period)
    assert books.of("reinsurance_result", group="H") == near(0)
    assert books.each("lrc", group="H")[-1] == near(-250)


@MODELS
@pytest.mark.parametrize(("price", "back"), [(400, 200), (500, 250), (700, 250), (1500, 250)])
def test_a_reinsurer_shares_the_price_of_a_transfer_up_to_the_unearned_premium(model, price, back):
    sold = contract(premiums(1000), claims(400, 400), units(1, 1), end=Y2), received(1000)
    held = ceded(model), quota_share(0.5, end=Y2), ceded_premium(500)
    books = Books(setting(model), sold, transferred(NEXT, price), held, **MONTHS)
    assert books.each("reinsurance_result", group="H") == near([-250, back - 250, 0])
    assert books.of("lrc", 2022, group="H") == near(-back)


@MODELS
@pytest.mark.parametrize("first_year", [300, 400, 500])
def test_a_named_run_recovers_a_paa_loss_whatever_the_claims_that_have_expired(model, first_year):
    """The claims to come rise by 200, from 450 to 650, against 500 of unearned premium."""
    gross = (
        setting("paa"),
        contract(premiums(1000), claims(first_year, 450), end=Y2),
        received(1000),
    )
    layer = treaty(premiums(100), claims(100, start=Y2), units(1, 1), share=0.1, end=Y2)
    changes = update(Y1, claims(650, start=Y2))
    follows = update(Y1, claims(300, start=Y2), contract="T", follows="G")
    books = Books(gross, ceded(model), layer, ceded_premium(100), changes, follows, **MONTHS)
    assert books.of("loss_component", 2021, group="G") == near(150)
    assert books.of("loss_recovery", 2021, group="H") == near(150)


def test_so_it_does_where_the_loss_comes_from_a_new_ratio():
    """On 500 of unearned premium, the claims rise from 450 to 650, and the recoveries by 100."""
    gross = setting("paa"), ratios(loss_ratio=0.9), contract(premiums(1000), end=Y2), received(1000)
    layer = treaty(premiums(100), claims(100, start=Y2), units(1, 1), share=0.1, end=Y2)
    follows = update(Y1, claims(200, start=Y2), contract="T", follows="G")
    books = Books(gross, ceded(), layer, ratios(Y1, loss_ratio=1.3), follows, **MONTHS)
    assert books.of("loss_recovery", 2021, group="H") == near(100 * 150 / 200)


@MODELS
def test_a_commission_of_the_first_day_lowers_the_premium_though_it_is_not_listed(model):
    held = treaty(premiums(1000), units(1, 1), end=Y2), ceded_premium(1000), ceded_premium(-100)
    books = Books(setting(), ceded(model), held, through=2022, **MONTHS)
    assert books.each("reinsurance_result", group="H") == near([-450, -450])
    assert books.of("lrc", 2022, group="H") == 0
