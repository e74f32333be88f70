"""Under the PAA a forecast's claims are the loss ratio on the premium as it is earned."""

import pytest

from tests.actuarial.test_forecast import column, ledger_of
from tests.support import books as b
from tests.support.books import near

MONTHLY = {"period": "year", "paa_earning": "months"}


def endorsed(premium, date="2022-01-01", end=None):
    added = [b.premiums(premium, start=date)] if premium else []
    return b.event("contract_endorsed", date, contract="C", estimates=added, coverage_end=end)


def two_years(*more, estimates=(), rate=0):
    """Half of a premium of 2,400 is earned in 2021. Claims are 60%, and expenses 10%."""
    cover = b.contract(b.premiums(2400), *estimates, end=b.Y2)
    ratios = b.ratios(loss_ratio=0.6, expense_ratio=0.1)
    return ledger_of(b.setting("paa", rate), ratios, cover, b.received(2400), *more)


def outgo(ledger, **policy):
    result = ledger.forecast(set=MONTHLY | policy, group="G")
    return [-each for each in column(result, "profit_or_loss", "insurance_service_expenses")]


@pytest.mark.parametrize("period", ["year", "quarter", "month"])
@pytest.mark.parametrize(
    ("change", "earned"),
    [
        (endorsed(600), [1800]),
        (endorsed(-600), [600]),
        (endorsed(0, end=b.Y3), [600, 600]),
        (endorsed(800, end=b.Y3), [1000, 1000]),
        (endorsed(0, end="2022-06-30"), [1200]),
    ],
    ids=["more", "less", "longer", "longer and more", "shorter"],
)
def test_an_endorsement_buys_only_the_cover_that_is_left(period, change, earned):
    assert outgo(two_years(change), period=period) == near([0.7 * each for each in earned])


def test_the_days_of_its_month_before_an_endorsement_keep_their_premium():
    """By days, 1,200 is left at the year's end whenever in January the 600 is added."""
    ledger = two_years(endorsed(600, "2022-01-20"))
    assert outgo(ledger, paa_earning="days") == near([0.7 * 1800])
    result = ledger.forecast(set={"period": "month", "paa_earning": "days"}, by="period")
    january = column(result, "profit_or_loss", "insurance_service_expenses")[0]
    assert january == near(-0.7 * (1200 * 31 / 365 + 600 * 12 / 346))


def test_the_ratios_leave_out_the_interest_on_the_premium():
    ledger = two_years(endorsed(600), rate=0.1)
    assert outgo(ledger, paa_financing=True) == near([0.7 * 1800])


def test_the_ratios_follow_a_pattern_of_risk():
    ledger = two_years(b.settled(0), estimates=[b.units(1, 3)])
    assert outgo(ledger, paa_earning="risk_pattern")[-1] == near(0.7 * 1800)


def test_the_last_of_the_twenty_fourths_has_its_claims():
    """23 of 48 parts are earned in the first year."""
    assert sum(outgo(two_years(b.settled(0)), paa_earning="24ths")) == near(0.7 * 2400 * 25 / 48)


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_treaty_recovers_its_share_of_those_claims(model):
    treaty = b.quota_share(0.5, basis="risks_attaching"), b.ceded_premium(1200)
    ledger = two_years(b.ceded(model), treaty, endorsed(0, end=b.Y3))
    result = ledger.forecast(set=MONTHLY, group="H")
    assert column(result, "balances", "net_cash") == near([180, 180])
