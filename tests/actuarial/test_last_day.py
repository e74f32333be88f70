"""A shock comes after all that happened on the period's last day, and reprices none of it."""

import pytest

from tests.actuarial.test_forecast import YEARLY, ledger_of
from tests.actuarial.test_sensitivity import effect, gross
from tests.support import books as b
from tests.support.books import near

PERIODS = ["year", "quarter", "month"]
TWO_YEARS = b.claims(200, 200, start=b.Y2), b.units(1, 1, start=b.Y2)
# What a rise from 5% to 6% takes off those claims.
GAIN = 200 * (b.annuity(0.05, 2) - b.annuity(0.06, 2))
WAYS_IN = {
    "written": {},
    "acquired": {"acquired": {"by": "business_combination", "consideration": 300}},
    "opening balances": {"transition": {"approach": "opening_balances", "csm": 300}},
    "fair value": {"transition": {"approach": "fair_value", "fair_value": 500}},
}


def on_the_last_day(way, build=b.contract):
    premium = [b.premiums(900, start=b.Y1)] if way == "written" else []
    cash = (b.received if build is b.contract else b.ceded_premium)(900, b.Y1)
    return [build(*premium, *TWO_YEARS, start=b.Y1, **WAYS_IN[way]), *[cash] * len(premium)]


@pytest.mark.parametrize("way", WAYS_IN)
@pytest.mark.parametrize("period", PERIODS)
@pytest.mark.parametrize("finance", ["profit_or_loss", "oci"])
def test_a_new_contract_keeps_the_rates_of_its_recognition(way, period, finance):
    ledger = ledger_of(b.setting(rate=0.05), on_the_last_day(way))
    row = effect(ledger, "rates=+1%", period=period, finance=finance)
    assert gross(row) == near([0, GAIN * (finance != "oci"), GAIN])


@pytest.mark.parametrize("way", ["written", "opening balances"])
def test_so_does_a_new_treaty(way):
    ledger = ledger_of(b.setting(rate=0.05), b.ceded(), on_the_last_day(way, b.treaty))
    row = effect(ledger, "rates=+1%", finance="oci")
    assert [row["csm_net"], row["profit_net"], row["equity_net"]] == near([0, 0, -GAIN])


def test_a_rise_in_claims_adjusts_the_margin_that_was_brought_in():
    ledger = ledger_of(b.setting(), on_the_last_day("opening balances"))
    assert gross(effect(ledger, "claims=+100%")) == near([-300, -100, -100])


def test_the_day_of_a_retrospective_transition_shows_the_effect():
    dated = b.event("transition_dated", b.Y1, portfolio="P")
    ledger = ledger_of(b.setting(rate=0.05), b.term(), b.received(900), b.settled(200), dated)
    assert gross(effect(ledger, "rates=+1%")) == near([0, GAIN, GAIN])


@pytest.mark.parametrize("opening", [False, True])
def test_a_claim_keeps_the_rates_of_the_day_of_its_loss(opening):
    given = {"transition": {"approach": "opening_balances", "unearned_premium": 0}}
    cover = b.contract(end=b.Y2, issued=b.Y1, **given) if opening else b.contract(end=b.Y2)
    claim = b.incurred(400, payments=b.due(200, 200, start=b.Y2), opening=opening)
    ledger = ledger_of(b.setting("paa", 0.05), cover, claim)
    assert gross(effect(ledger, "rates=+1%", finance="oci")) == near([0, 0, GAIN])


@pytest.mark.parametrize(
    "way",
    [
        {"transition": {"approach": "opening_balances", "unearned_premium": 600}},
        {"acquired": {"by": "business_combination", "consideration": 600}},
    ],
)
def test_a_higher_loss_ratio_is_a_loss_of_the_period(way):
    """It reaches neither opening equity nor goodwill. 600 at 120% loses 120."""
    cover = b.contract(issued=b.Y1, end=b.Y2, **way)
    ledger = ledger_of(b.setting("paa"), b.ratios(loss_ratio=0.8), cover)
    assert gross(effect(ledger, "claims=+50%")) == near([0, -120, -120])


def in_dollars(model):
    return [b.entity(), b.exchange(0.8), b.setting(model, currency="USD", entity="E")]


@pytest.mark.parametrize("way", ["written", "opening balances"])
@pytest.mark.parametrize("rates", ["average", "closing"])
def test_exchange_rates_move_the_closing_balance_and_not_the_days_cash(way, rates):
    ledger = ledger_of(in_dollars("gmm"), on_the_last_day(way))
    lrc = {"written": 900, "opening balances": 700}[way]
    row = effect(ledger, "exchange_rates=+10%", exchange_rates=rates)
    assert gross(row) == near([0.08 * (lrc - 400), -0.08 * lrc, -0.08 * lrc])


@pytest.mark.parametrize("model", ["gmm", "paa"])
@pytest.mark.parametrize("period", PERIODS)
def test_a_foreign_claim_moves_only_by_what_is_left_to_pay(model, period):
    claim = b.incurred(1000, currency="USD"), b.paid(600, b.Y1)
    treaty = b.ceded(model), b.quota_share(0.25)
    ledger = ledger_of(b.exchange(0.8), b.setting(model), b.term(), claim, treaty)
    row = effect(ledger, "exchange_rates=+10%", period=period)
    assert [row["profit_gross"], row["profit_net"]] == near([-32, -24])


@pytest.mark.parametrize("changes_at", ["period_end", "period_start"])
def test_foreign_estimates_move_only_after_the_day(changes_at):
    """Neither that day's claim moves, nor a contract that is recognised on the next."""
    dollars = b.claims(200, 200, 200, currency="USD")
    paid = b.settled(200, currency="USD")
    later = b.premiums(900, start="2022-01-01"), b.claims(500, start=b.Y2, currency="USD")
    ledger = ledger_of(
        [b.exchange(0.8), b.setting(), b.contract(b.premiums(900), dollars), b.received(900), paid],
        [b.contract(*later, name="N", issued="2021-12-01", start="2022-01-01")],
        [b.ceded(), b.quota_share(0.25)],
    )
    row = effect(ledger, "exchange_rates=+10%", changes_at=changes_at)
    assert [row["csm_net"], row["profit_gross"], row["profit_net"]] == near([0, -32, -24])


@pytest.mark.parametrize("way", ["written", "opening balances"])
def test_a_presentation_currency_takes_the_shock_in_oci(way):
    """Euros against dollars, where only dollars are a functional currency."""
    ledger = ledger_of(b.exchange(0.8), b.setting(currency="USD"), on_the_last_day(way))
    lrc = {"written": 900, "opening balances": 700}[way]
    result = ledger.sensitivity("exchange_rates=+25%", reverse=None, set=YEARLY, currency="EUR")
    [row] = result.step("effects").records()
    # A dollar was 0.80 euros, and is now 0.64.
    assert gross(row) == near([-0.16 * (lrc - 400), 0, 0.16 * lrc])


def test_participating_contracts_of_the_last_day_keep_their_value():
    policy = b.contract(b.premiums(1000, start=b.Y1), b.deposits(990, start=b.Y2), start=b.Y1)
    ledger = ledger_of(b.setting("vfa", 0.1), policy, b.received(1000, b.Y1))
    assert gross(effect(ledger, "rates=+1%")) == near([0, 0, 0])


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_treaty_in_the_functional_currency_follows_the_dollars_that_it_covers(model):
    """A quarter of the 400 left to pay is recovered, but not of the 600 that is already due."""
    claim = b.incurred(1000), b.paid(600, b.Y1)
    policy = b.contract(b.premiums(900), end=b.Y1), b.received(900)
    treaty = b.ceded(model, entity="E"), b.quota_share(0.25, end=b.Y1), b.ceded_premium(180)
    row = effect(ledger_of(in_dollars("paa"), policy, claim, treaty), "exchange_rates=+10%")
    assert [row["profit_gross"], row["profit_net"]] == near([-32, -24])


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_an_overdue_foreign_premium_gains_with_its_currency(model):
    """Of 900 dollars, 400 are still due. A quarter of them is owed to the reinsurer."""
    policy = b.contract(b.premiums(900, currency="USD"), b.claims(100), end=b.Y1)
    treaty = b.ceded(model), b.quota_share(0.25, end=b.Y1)
    paid = b.received(500, currency="USD"), b.settled(100)
    ledger = ledger_of(b.exchange(0.8), b.setting(model), policy, paid, treaty)
    row = effect(ledger, "exchange_rates=+10%", premium_variance="still_due")
    assert [row["profit_gross"], row["profit_net"], row["csm_net"]] == near([32, 24, 0])
