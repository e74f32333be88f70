"""Treaties with refunds, endorsements, salvage, investment components and later losses."""

import pytest

from tests.support.books import (
    START,
    Y1,
    Y2,
    Y3,
    Books,
    cancelled,
    ceded,
    ceded_premium,
    claims,
    contract,
    endorsed,
    event,
    exchange,
    incurred,
    near,
    paid,
    portfolio,
    premiums,
    quota_share,
    received,
    recovered,
    reestimated,
    refunded,
    refusal,
    setting,
    settled,
    treaty,
    units,
    update,
)

MODELS = pytest.mark.parametrize("model", ["gmm", "paa"])
NEXT = "2022-01-01"
MONTHS = {"paa_earning": "months"}
EACH_YEAR = [quota_share(0.5, end=Y1), quota_share(0.5, name="U", group="J", start=NEXT, end=Y2)]


@MODELS
@pytest.mark.parametrize(
    ("end", "change", "first", "second"),
    [
        (Y2, cancelled("2021-06-30", 1500), 500, 0),
        (Y2, cancelled("2021-06-30", 1400), 600, 0),
        (Y2, [cancelled("2022-06-30"), refunded(500, "2022-07-10")], 1000, 500),
        (Y2, endorsed("2022-07-01", premiums(300, start="2022-07-01")), 1000, 1300),
        (Y2, endorsed("2021-07-01", premiums(300, start="2021-07-01")), 1100, 1200),
        (Y1, endorsed("2021-07-01", coverage_end="2022-06-30"), 1500, 500),
    ],
    ids=["pro rata", "short rate", "refunded later", "second year", "both years", "extended"],
)
def test_each_treaty_is_ceded_the_premium_for_its_own_dates(model, end, change, first, second):
    """`first` and `second` are the gross premiums for the two years."""
    gross = setting("paa"), contract(premiums(2000), end=end), received(2000), change
    books = Books(gross, ceded(model), EACH_YEAR, premium_variance="still_due", **MONTHS)
    costs = [books.of("reinsurance_result", group=group) for group in "HJ"]
    assert costs == near([-first / 2, -second / 2])


@pytest.mark.parametrize("variance", ["current_service", "future_service", "still_due"])
@pytest.mark.parametrize("prepaid", [False, True])
@MODELS
def test_a_reinsurers_share_of_a_refund_is_an_asset_until_it_is_paid(model, prepaid, variance):
    listed = premiums(500, 500) if prepaid else premiums(1000)
    cash = [received(1000), ceded_premium(500)]
    if prepaid:
        cash = [received(500), received(500, "2021-11-01", due=NEXT)]
        cash += [ceded_premium(250), ceded_premium(250, "2021-11-01", due=NEXT)]
    back = cancelled(Y1, 480), refunded(240, "2022-02-10", contract="T")
    events = (
        setting(model),
        ceded(model),
        contract(listed, end=Y2),
        quota_share(0.5, end=Y1, basis="risks_attaching"),
    )
    books = Books(events, cash, back, premium_variance=variance, **MONTHS)
    assert books.of("reinsurance_result", group="H") == near(-260)
    assert books.of("reinsurance_result", 2023, "H") == 0
    assert books.of("lrc_pv" if model == "gmm" else "lrc", 2021, "H") == near(-240)


def test_a_commission_that_the_reinsurer_has_yet_to_pay_is_an_asset():
    held = quota_share(0.5, ceding_commission=0.2), ceded_premium(450), ceded_premium(-90, Y2)
    events = setting(), ceded(), contract(premiums(900)), held
    books = Books(events, premium_variance="still_due")
    assert books.each("reinsurance_result", "H") == near([-120, -120, -120])


def default_risk(rate):
    reinsurers = [{"default_probability": rate, "loss_given_default": 1}]
    return event("default_risk_set", START, portfolio="R", reinsurers=reinsurers)


@MODELS
def test_only_what_is_still_to_be_recovered_bears_an_allowance(model):
    events = setting("paa"), ceded(model), contract(), quota_share(0.5), default_risk(0.1)
    first = settled(1000, "2021-06-30", "K"), recovered(500, "2022-01-31", contract="T")
    books = Books(events, first, paid(-200, "2022-03-01"), incurred(600, Y2, "L"))
    assert books.each("lic", "H") == near([-450, 100 - 270, 100 - 270])


def test_a_recovery_that_is_received_in_advance_bears_no_allowance():
    events = setting("paa"), ceded("paa"), contract(), quota_share(0.5), default_risk(0.1)
    books = Books(events, incurred(1000, "2021-06-30"), recovered(300, Y1, contract="T"))
    assert books.of("lic", 2021, "H") == near(-200 * 0.9)


@pytest.mark.parametrize(
    "later",
    [[paid(500, Y1), reestimated(600, Y2), paid(600, Y3)], [paid(1100, Y2)]],
    ids=["part paid, then raised", "paid beyond the estimate"],
)
def test_a_treaty_shares_all_of_a_claim_beyond_its_investment_component(later):
    events = setting("paa"), ceded("paa"), contract(), received(1000)
    held = treaty(share=0.5, recoveries="derived")
    books = Books(events, held, incurred(1000, "2021-06-30", investment_component=800), later)
    assert books.each("reinsurance_result", "H") == near([100, 50, 0])


def layered(model, premium):
    gross = contract(premiums(premium), claims(1000, start=Y2), units(1, 1), end=Y2)
    layer = treaty(premiums(100), claims(100, start=Y2), units(1, 1), share=0.1, end=Y2)
    return [setting(), ceded(model), gross, received(premium), layer, ceded_premium(100)]


def both_change(date, by):
    gross = update(date, claims(1000 + by, start=Y2))
    return gross, update(date, claims(100 + by, start=Y2), contract="T", follows="G")


@MODELS
@pytest.mark.parametrize("changes_at", ["period_end", "period_start"])
def test_a_layer_recovers_the_part_of_its_change_that_was_a_loss(model, changes_at):
    """The underlying CSM takes 50 of the 200, so three quarters of the treaty's 200 is income."""
    books = Books(layered(model, 1050), both_change(Y1, 200), changes_at=changes_at)
    assert books.moved("loss_or_reversal", "loss_recovery", 2021) == near(-150)
    assert books.of("loss_recovery", 2021) == near(150)


def test_a_layer_gives_back_its_recovery_when_the_loss_reverses():
    changes = both_change("2021-06-30", 200), both_change(Y1, 50)
    books = Books(layered("gmm", 1000), changes, period="half_year")
    assert books.each("reinsurance_result", "H")[:2] == near([200, -150])
    assert books.each("csm", "H")[:2] == near([0, 0])


@pytest.mark.parametrize(
    ("target", "words"),
    [("C", "applies only to a treaty's update"), ("T", "is no group that the treaty covers")],
)
def test_follows_must_name_a_group_that_the_treaty_covers(target, words):
    other = portfolio("Q"), contract(name="D", portfolio="Q", group="K")
    named = update(Y1, claims(5, start=Y2), contract=target, follows="K")
    [problem] = refusal(layered("gmm", 1000), other, named)
    assert (problem.field, words in problem.message) == ("follows", True)


@pytest.mark.parametrize("derived", [True, False])
def test_a_reversal_bypasses_the_csm_of_a_treaty_that_recovered_nothing(derived):
    """Recoveries fall by 50, due in a year at 10%. The CSM is as it would have been."""
    gross = contract(premiums(800), claims(1200, start=Y2), end=Y2), received(800)
    own = [] if derived else [claims(600, start=Y2)]
    fields = {"start": "2021-02-01", "end": Y2, "recoveries": "derived" if derived else None}
    held = treaty(premiums(600, start="2021-02-01"), *own, share=0.5, **fields)
    events = setting(rate=0.1), ceded(), gross, held
    better = [update(Y1, claims(1100, start=Y2))]
    better += [update(Y1, claims(550, start=Y2), contract="T")] * (not derived)
    books, before = Books(events, better), Books(events)
    assert books.moved("underlying_reversal", "lrc_pv") == near(50 / 1.1)
    assert books.of("lrc_pv", 2021, "H") - before.of("lrc_pv", 2021, "H") == near(50 / 1.1)


@MODELS
@pytest.mark.parametrize("rate", [0.5, 1.25])
def test_a_loss_recovery_is_at_the_closing_rate(model, rate):
    gross = contract(premiums(1000), claims(600, 600), end=Y2), received(1000)
    rates = exchange(0.8), exchange(rate, Y1)
    events = setting(currency="USD"), ceded(model), rates, gross, quota_share(0.5, end=Y2)
    assert Books(events).of("loss_recovery", 2021, "H") == near(50 * rate)


@MODELS
@pytest.mark.parametrize("variance", ["current_service", "still_due"])
def test_a_quota_share_follows_a_refund_before_the_reinsurer_pays_it(model, variance):
    gross = contract(premiums(1000), end=Y2), received(1000), refunded(200, "2022-03-01")
    held = quota_share(1, end=Y2), ceded_premium(1000), refunded(200, "2023-03-01", contract="T")
    books = Books(setting(model), ceded(model), gross, held, premium_variance=variance, **MONTHS)
    assert books.each("reinsurance_result", "H") == near([-500, -300, 0])
    assert books.each("lrc", "H")[1:] == near([-200, 0])


@MODELS
def test_a_run_that_finds_no_change_in_its_group_is_named(model):
    gross, _ = both_change("2021-06-30", 200)
    _, layer = both_change("2021-07-05", 200)
    books = Books(layered(model, 1000), gross, layer, period="quarter")
    assert "has a run that follows 'G' in the period to 2021-09-30" in books.warnings


def test_a_paa_groups_margin_absorbs_its_part_of_a_change_as_a_csm_would():
    """Claims of 400 rise by 200 against unearned premium of 500, so half of that is a loss."""
    gross = contract(premiums(1000), claims(400, 400), end=Y2), received(1000)
    layer = treaty(premiums(100), claims(0, 100), units(1, 1), share=0.1, end=Y2)
    changes = (
        update(Y1, claims(600, start=Y2)),
        update(Y1, claims(300, start=Y2), contract="T", follows="G"),
    )
    books = Books(setting("paa"), ceded(), gross, layer, ceded_premium(100), changes, **MONTHS)
    assert (books.of("reinsurance_result", 2021), books.of("csm", 2021)) == near((150, 50))


@MODELS
def test_a_run_without_a_cause_recovers_its_part_beside_one_that_names_it(model):
    later = update(Y1, claims(1320, start=Y2)), update(Y1, claims(420, start=Y2), contract="T")
    books = Books(layered(model, 1000), both_change("2021-06-30", 200), later)
    assert books.of("loss_recovery", 2021) == near(320)


def test_a_treaty_does_not_accrete_a_refund_after_its_cover():
    gross = contract(premiums(1000), end=Y2), received(1000), cancelled("2021-06-30", 750)
    held = quota_share(1, end=Y2), ceded_premium(1000), refunded(750, "2022-06-30", contract="T")
    books = Books(setting("paa", 0.1), ceded("paa"), gross, held, paa_financing=True)
    assert books.each("reinsurance_finance")[1:] == [0, 0]
