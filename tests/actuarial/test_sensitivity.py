import pytest

import ifrs17
from tests.actuarial.test_forecast import YEARLY, column, ledger_of
from tests.support import books as b
from tests.support.books import near


def after_a_year(*more, rate=0):
    """Claims of 400 are left, and 180 of margin before a third is released."""
    return ledger_of(b.setting(rate=rate), b.term(), b.received(900), b.settled(200), *more)


def effect(ledger, shock, **policy):
    [row] = ledger.sensitivity(shock, reverse=None, set=YEARLY | policy).step("effects").records()
    return row


def gross(row):
    return [row[f"{name}_gross"] for name in ("csm", "profit", "equity")]


@pytest.mark.parametrize(
    ("shock", "expected"),
    [
        ("claims=+15%", [-40, -20, -20]),
        ("claims=-15%", [40, 20, 20]),
        ("claims=+50%", [-120, -80, -80]),  # 60 is not released, and 20 is a loss
        ("risk_adjustment=+75%", [-40, -20, -20]),
        ("expenses=+10%", [0, 0, 0]),
    ],
)
def test_a_shock_to_estimates_goes_to_the_csm_first(shock, expected):
    assert gross(effect(after_a_year(), shock)) == near(expected)


def test_a_shift_in_rates_is_finance_and_may_be_oci():
    ledger, gain = after_a_year(rate=0.05), 200 * (b.annuity(0.05, 2) - b.annuity(0.06, 2))
    assert gross(effect(ledger, "rates=+100bp")) == near([0, gain, gain])
    assert gross(effect(ledger, "rates=+1%", finance="oci")) == near([0, 0, gain])


def test_later_payment_is_worth_its_interest():
    gain = 200 * b.annuity(0.05, 2) * (1 - 1 / 1.05)
    row = effect(after_a_year(rate=0.05), "payment_delay=+12m")
    assert gross(row) == near([gain * 2 / 3, gain / 3, gain / 3])


@pytest.mark.parametrize(
    "treaty", [b.quota_share(0.25), b.treaty(b.premiums(225), b.claims(50, 50, 50), share=0.25)]
)
def test_net_of_a_quarter_ceded(treaty):
    ledger = after_a_year(b.ceded(), treaty, b.ceded_premium(225))
    [row] = ledger.sensitivity("claims=+15%", set=YEARLY, portfolio="P").step("effects").records()
    assert [row["csm_gross"], row["csm_net"], row["profit_net"]] == near([-40, -30, -15])


def test_stated_recoveries_are_named_as_moved_in_proportion():
    def notes(treaty, **options):
        ledger = after_a_year(b.ceded(), treaty)
        return " ".join(ledger.sensitivity([], reverse=None, **options).notes)

    stated = b.premiums(225), b.claims(50, 50, 50)
    assert "'H' states its recoveries" in notes(b.treaty(*stated))
    assert "'H' does not say what it covers" in notes(b.treaty(*stated), portfolio="P")
    assert "'H'" not in notes(b.quota_share(0.25))


def test_a_whole_treaty_is_not_set_against_part_of_what_it_covers():
    other = b.term(name="D", group="G2"), b.incurred(1000, claim="L", contract="D")
    ledger = after_a_year(other, b.incurred(100), b.ceded(), b.quota_share(0.25))

    def profits(shock, **options):
        result = ledger.sensitivity(shock, reverse=None, set=YEARLY, **options)
        [row] = result.step("effects").records()
        return [row["profit_gross"], row["profit_net"]], " ".join(result.notes)

    assert profits("incurred_claims=+10%")[0] == near([-110, -82.5])
    assert profits("claims=+15%", group="G")[0] == near([-20, -15])
    found, notes = profits("incurred_claims=+10%", group="G")
    assert found == [-10, None]  # not a gain of 17.50
    assert "also covers G2" in notes


def half_earned(*more, **fields):
    """600 of premium is unearned, with claims of 80% and 10% of those for risk."""
    ratios = b.ratios(loss_ratio=0.8, coverage_risk_adjustment_ratio=0.1)
    cover = b.contract(b.premiums(1200), end=b.Y2)
    claim = b.incurred(500, payments=b.due(500, start=b.Y2))
    return ledger_of(b.setting("paa", **fields), ratios, cover, b.received(1200), claim, *more)


def test_under_the_paa_only_a_loss_or_incurred_claims_move_profit():
    assert gross(effect(half_earned(), "claims=+10%")) == [0, 0, 0]
    assert gross(effect(half_earned(), "claims=+25%")) == near([0, -60, -60])
    row = effect(half_earned(b.ceded("paa"), b.quota_share(0.4)), "incurred_claims=+10%")
    assert [row["profit_gross"], row["profit_net"]] == near([-50, -30])


def test_a_foreign_group_is_retranslated():
    ledger = half_earned(b.entity(), b.exchange(0.5), currency="USD", entity="E")
    # A tenth of the LRC of 600 and the LIC of 500, at half a euro to the dollar.
    assert effect(ledger, "exchange_rates=+10%")["profit_gross"] == near(-55)


def test_underlying_items_move_the_fee_and_rates_do_not():
    policy = b.contract(b.premiums(1000), b.deposits(1089, start=b.Y2), end=b.Y2)
    valued = b.event(
        "underlying_items_valued", b.Y1, group="G", fair_value=1100, investment_return=100
    )
    ledger = ledger_of(b.setting("vfa", 0.1), policy, b.received(1000), valued)
    # The entity's share of 110 gains 11, of which half is released.
    assert gross(effect(ledger, "underlying_items=+10%")) == near([5.5, -104.5, -104.5])
    assert gross(effect(ledger, "rates=+1%")) == near([0, 0, 0])


def test_reverse_stress():
    def rise(ledger, **options):
        return column(ledger.sensitivity([], set=YEARLY, **options), "reverse_stress", "rise")

    assert rise(after_a_year()) == pytest.approx([180 / 400], abs=2e-6)
    assert rise(after_a_year(), reverse="risk_adjustment") == pytest.approx([180 / 80], abs=2e-6)
    assert rise(after_a_year(), reverse="expenses") == [None]
    assert rise(half_earned()) == pytest.approx([1 / 0.88 - 1], abs=2e-6)
    assert rise(after_a_year(b.update(b.Y1, b.claims(900, start=b.Y2)))) == [0]


@pytest.mark.parametrize(
    "shock", ["claims=5", "claims=0.05", "claims", "lapses=5%", "claims=-101%", "payment_delay=5%"]
)
def test_a_shock_needs_a_known_name_and_a_unit(shock):
    with pytest.raises(ifrs17.Refused) as refused:
        after_a_year().sensitivity(shock)
    assert refused.value.problems[0].field == "shock"


@pytest.mark.parametrize("shock", ["claims=+0%", "rates=0bp", "incurred_claims=0%"])
def test_no_shock_has_no_effect(shock):
    assert gross(effect(half_earned(), shock)) == [0, 0, 0]


def test_a_treaty_under_the_general_model_cedes_a_paa_ratio_by_months():
    """Of 1,200 for two years, 600 is left by months, whatever the days of each year."""
    cover = {"start": "2023-01-01", "end": "2024-12-31"}
    ledger = ledger_of(
        b.setting("paa"),
        b.ceded("gmm"),
        b.ratios(loss_ratio=0.5),
        b.contract(b.premiums(1200, start="2023-01-01"), **cover),
        b.quota_share(0.5, **cover),
    )
    row = effect(ledger, "claims=+50%")
    assert (row["csm_net"], row["profit_net"]) == near((37.5, 37.5))


@pytest.mark.parametrize("period", ["year", "quarter", "month"])
@pytest.mark.parametrize("issued", ["gmm", "paa"])
@pytest.mark.parametrize("held", ["gmm", "paa"])
@pytest.mark.parametrize("derived", [True, False])
def test_a_treaty_recovers_its_share_of_a_loss_at_once(period, issued, held, derived):
    """Claims of 1,100 a year from now pass the premium of 900 by 100, at 10%."""
    later = {"start": b.Y1, "end": b.Y2}
    direct = b.contract(b.premiums(900, start=b.Y1), b.claims(1100, start=b.Y2), **later)
    stated = b.premiums(400, start=b.Y1), b.claims(550, start=b.Y2)
    treaty = b.quota_share(0.5, **later) if derived else b.treaty(*stated, share=0.5, **later)
    ledger = ledger_of(b.setting(issued, 0.1), b.ceded(held), direct, b.received(900, b.Y1), treaty)
    row = effect(ledger, "claims=+40%", period=period, paa_earning="months")
    assert [row["profit_gross"], row["profit_net"], row["csm_net"]] == near([-400, -200, 0])


def test_a_treaty_takes_the_covered_margin_into_its_own_and_recovers_the_rest():
    ledger = after_a_year(b.ceded(), b.quota_share(0.25), b.ceded_premium(225))
    row = effect(ledger, "claims=+50%")
    assert [row["csm_net"], row["profit_net"]] == near([-120 * 0.75, -80 * 0.75])


def test_the_narrowest_entry_of_covers_counts_once():
    covers = [{"portfolio": "P", "share": 0.5}, {"contract": "C", "share": 0.25}]
    ledger = after_a_year(b.ceded(), b.quota_share(0.25, covers=covers), b.ceded_premium(225))
    assert effect(ledger, "claims=+15%")["csm_net"] == near(-30)
    cash = column(ledger.forecast(set=YEARLY, group="H"), "balances", "net_cash")
    assert cash == near([-225, 100, 50])


def test_stated_and_derived_treaties_of_one_group_both_move():
    own = b.premiums(225), b.claims(50, 50, 50), b.units(1, 1, 1)
    ledger = after_a_year(b.ceded(), b.quota_share(0.25), b.treaty(*own, share=0.25, name="U"))
    assert effect(ledger, "claims=+15%")["csm_net"] == near(-20)


def test_a_retroactive_treaty_moves_with_the_claims_incurred():
    cover = b.premiums(300, start=b.Y1), b.claims(250, start=b.Y2)
    treaty = b.treaty(*cover, start=b.Y1, retroactive=True)
    ledger = after_a_year(b.incurred(500), b.ceded(), treaty)
    row = effect(ledger, "incurred_claims=+10%")
    assert [row["profit_gross"], row["profit_net"], row["csm_net"]] == near([-50, -25, 0])
    row = effect(ledger, "claims=+15%")
    assert [row["profit_net"], row["csm_net"]] == near([-20, -40])


def test_an_investment_component_to_be_paid_takes_no_shock():
    claim = b.incurred(500, investment_component=300)
    row = effect(after_a_year(claim, b.ceded(), b.quota_share(0.25)), "incurred_claims=+10%")
    assert [row["profit_gross"], row["profit_net"]] == near([-20, -15])


def test_later_claims_lessen_a_loss_that_rests_on_ratios():
    """Two months are left, with claims of 200 each. They become 100 and 300."""
    cover = b.contract(b.premiums(1400), end="2022-02-28")
    ledger = ledger_of(b.setting("paa", 0.2), b.ratios(loss_ratio=2), cover, b.received(1400, b.Y1))
    gain = 100 * (1.2 ** (-1 / 12) - 1.2 ** (-2 / 12))
    assert effect(ledger, "claims_timing=+50%", paa_earning="months")["profit_gross"] == near(gain)


@pytest.mark.parametrize("by_ratios", [False, True])
def test_a_shock_is_netted_with_the_periods_own_changes(by_ratios):
    """In year 2 the margin is 120, expenses rise by 150 and the shock takes 120 off claims.

    At the locked-in rate of nil that leaves 90 whatever rates are now (B72(c)), and half of it is
    released. Making a loss and reversing it, both at current rates, would leave less.
    """
    if by_ratios:
        cover = b.ratios(loss_ratio=0.8, payment_pattern={24: 1}), b.contract(b.premiums(900))
        dearer = b.ratios(b.Y2, expense_ratio=0.5)
    else:
        cover = b.contract(b.premiums(900), b.claims(240, 240, 240, paid_after_months=24))
        dearer = b.update(b.Y2, b.expenses(150, start=b.Y3))
    ledger = ledger_of(b.setting(), cover, b.received(900), b.curve(0.1, b.Y1), dearer)
    assert effect(ledger, "claims=-50%")["csm_gross"] == near(45)
