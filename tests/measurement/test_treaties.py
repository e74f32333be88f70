"""Reinsurance held with its own estimates (60-70)."""

import pytest

from tests.support.books import (
    START,
    Y1,
    Y2,
    Y3,
    Books,
    annuity,
    ceded,
    ceded_premium,
    claims,
    curve,
    due,
    event,
    near,
    premiums,
    recovered,
    recovery,
    risk,
    setting,
    term,
    treaty,
    update,
)

BOOK = [setting(), ceded()]


def cover(premium, **fields):
    """Recoveries of 300, and 30 of risk transferred."""
    return treaty(premiums(premium), claims(100, 100, 100), risk(10, 10, 10), **fields)


def default_risk(date, probability, **fields):
    reinsurers = [{"default_probability": probability, "loss_given_default": 0.5}]
    return event("default_risk_set", date, portfolio="R", **{"reinsurers": reinsurers} | fields)


@pytest.mark.parametrize(("premium", "bucket"), [(390, "net_cost"), (270, "net_gain")])
def test_the_csm_takes_either_sign(premium, bucket):
    books = Books(BOOK, cover(premium, group=None), ceded_premium(premium))
    gain = 330 - premium
    assert books.groups == [f"R/2021/{bucket}"]
    assert books.each("csm") == near([gain * 2 / 3, gain / 3, 0])
    assert books.of("lrc", 2021) == near(-premium * 2 / 3)
    assert books.each("reinsurance_result") == near([-premium / 3] * 3)


def test_a_change_may_turn_the_csm_without_a_loss():
    books = Books(
        BOOK, cover(300), ceded_premium(300), update(Y1, claims(40, 40, start=Y2), contract="T")
    )
    assert books.of("csm", 2021) == near((30 - 120) * 2 / 3)
    assert books.of("loss_component", 2021) == 0


def test_interest_on_the_asset_is_reinsurance_finance():
    books = Books(setting(rate=0.05), ceded(), cover(390), ceded_premium(390))
    assert books.of("reinsurance_finance", 2021) == near(0.05 * (390 - 30))
    assert books.of("insurance_finance") == 0


def test_a_fall_in_rates_is_a_gain_in_oci():
    books = Books(
        setting(rate=0.05), ceded(), cover(390), ceded_premium(390), curve(0, Y1), finance="oci"
    )
    assert books.of("oci", 2021) == near(200 - 100 * annuity(0.05, 2))


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_ceding_commission_reduces_the_premium(model):
    books = Books(
        setting(),
        ceded(model),
        cover(450, ceding_commission=0.2),
        ceded_premium(450),
        ceded_premium(-90),
    )
    assert books.posted("reinsurance_premiums", 2021) == near(450 * 0.8 / 3)
    assert books.each("lrc") == near([-240, -120, 0])


def test_a_paa_commission_received_in_a_later_period_is_not_a_cost_meanwhile():
    books = Books(
        setting(),
        ceded("paa"),
        cover(450, ceding_commission=0.2),
        ceded_premium(450),
        ceded_premium(-90, Y2),
    )
    assert books.each("reinsurance_result") == near([-120, -120, -120])


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_recovery_is_incurred_reestimated_and_received(model):
    books = Books(
        setting(rate=0.1),
        ceded(model),
        treaty(),
        recovery(121, payments=due(121, start=Y3), risk_adjustment=10),
        event("recovery_reestimated", Y2, claim="V", outstanding=242),
        recovered(230, Y3, claim="V", final=True),
    )
    assert books.each("lic") == near([-110, -220 - 20, 0])
    assert books.each("reinsurance_result") == near([110, 110 + 10, 230 - 242 - 20])
    assert books.each("reinsurance_finance") == near([0, 10, 22])


@pytest.mark.parametrize(("premium", "cost", "gain"), [(390, 60, 0), (270, 0, 60)])
def test_the_net_cost_of_retroactive_cover_is_expensed_and_a_gain_deferred(premium, cost, gain):
    books = Books(BOOK, cover(premium, retroactive=True), ceded_premium(premium))
    assert books.of("csm", 2021) == near(gain * 2 / 3)
    assert books.of("reinsurance_result", 2021) == near(-110 - cost + gain / 3)


def test_the_allowance_at_recognition_is_in_the_csm():
    panel = [
        {"weight": 0.75, "default_probability": 0.04, "loss_given_default": 0.5},
        {"weight": 0.25, "default_probability": 0.1, "loss_given_default": 0.6},
    ]
    books = Books(BOOK, default_risk(START, 0, reinsurers=panel), cover(390), ceded_premium(390))
    allowance = 300 * (0.75 * 0.04 * 0.5 + 0.25 * 0.1 * 0.6)
    assert books.of("csm", 2021) == near((-60 - allowance) * 2 / 3)
    assert books.posted("reinsurance_non_performance") == 0


def test_a_later_change_in_default_risk_bypasses_the_csm():
    books = Books(BOOK, cover(390), ceded_premium(390), recovery(100), default_risk(Y2, 0.2))
    assert books.of("csm", 2022) == near(-20)
    assert (books.of("lrc_pv", 2022), books.of("lic", 2022)) == near((-90, -90))
    assert books.posted("reinsurance_non_performance", 2022) == near(0.1 * (100 + 100))


def test_the_allowance_is_released_when_the_reinsurer_pays():
    books = Books(
        BOOK, default_risk(START, 0.2), treaty(), recovery(100), recovered(100, Y2, claim="V")
    )
    assert books.each("reinsurance_result") == near([90, 10, 0])


def test_a_groups_default_risk_stands_over_its_portfolios():
    books = Books(
        BOOK, default_risk(START, 0.2), default_risk(START, 0.5, group="H"), treaty(), recovery(100)
    )
    assert books.of("lic", 2021) == near(-75)


@pytest.mark.parametrize(
    ("underlying", "fields", "recognised"),
    [
        (term(issued="2020-11-01"), {}, START),
        (term(600, issued="2020-11-01"), {}, "2020-11-01"),
        (term(600, issued="2020-09-01"), {}, START),
        (term(start="2021-04-01", recognised="2021-04-01"), {}, START),
        (term(start="2021-04-01", recognised="2021-04-01"), {"proportionate": True}, "2021-04-01"),
    ],
    ids=["62(a)", "62(b)", "entered too late", "not proportionate", "62A"],
)
def test_recognition(underlying, fields, recognised):
    held = cover(390, issued="2020-10-01", share=0.5, **fields)
    [day] = Books(BOOK, underlying, held).report("groups").query("group == 'H'").recognised
    assert f"{day:%F}" == recognised


def test_a_premium_due_early_does_not_bring_a_treaty_forward():
    held = treaty(premiums(390, start="2020-11-01"), claims(300), issued="2020-10-01")
    books = Books(BOOK, held, ceded_premium(390, "2020-11-01"))
    assert (books.of("csm", 2020), books.of("lrc", 2020)) == (0, -390)
    assert books.of("csm", 2021) == near(-90 * 2 / 3)


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_commuted_treaty_ends_with_its_refund(model):
    books = Books(
        setting(),
        ceded(model),
        cover(390),
        ceded_premium(390),
        event("contract_cancelled", Y1, contract="T", refund=200),
        ceded_premium(-200, Y2),
    )
    assert books.each("reinsurance_result") == near([-190, 0, 0])
    assert books.each("lrc") == near([-200, 0, 0])


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_the_commission_applies_to_a_new_estimate_of_the_premium_too(model):
    held = treaty(premiums(150, 150, 150), claims(100, 100, 100), ceding_commission=0.2)
    same = update(Y1, premiums(150, 150, start="2022-01-01"), contract="T")
    cash = [ceded_premium(120, f"{year}-01-01") for year in (2021, 2022, 2023)]
    books = Books(setting(), ceded(model), held, same, cash)
    assert books.each("reinsurance_result") == near([-120, -120, -120])
