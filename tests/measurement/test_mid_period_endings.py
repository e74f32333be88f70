"""A contract that ends, or is altered, in the course of a period in which more has happened."""

import pytest

from tests.support.books import (
    Y2,
    Y3,
    Books,
    ceded,
    claims,
    contract,
    curve,
    deposits,
    event,
    exchange,
    near,
    premiums,
    quota_share,
    ratios,
    received,
    setting,
    settled,
    units,
    update,
)

JUNE, NEXT, Y4 = "2021-06-30", "2022-01-01", "2024-12-31"


def monthly(amount, count, start="2021-01-31", series=claims, **fields):
    return series(*[amount] * count, start=start, every="month", **fields)


def pair(premium, *estimates, end=Y2):
    written = (contract(premiums(premium), *estimates, name=name, end=end) for name in "CD")
    return [*written, received(premium), received(premium, contract="D")]


def cancelled(date, refund=None):
    return event("contract_cancelled", date, contract="D", refund=refund)


@pytest.mark.parametrize(
    "events",
    [
        [
            pair(2400, monthly(50, 24)),
            update("2021-03-31", monthly(99, 21, "2021-04-30"), group="G"),
        ],
        [pair(2400), ratios(loss_ratio=0.5), ratios("2021-03-31", loss_ratio=0.9)],
        [pair(2400, monthly(50, 24, currency="USD")), exchange(1), exchange(1.2, "2021-03-31")],
    ],
    ids=["an update", "new ratios", "a new exchange rate"],
)
def test_revenue_rests_on_the_opening_estimates_up_to_the_ending(events):
    books = Books(setting(), events, cancelled(JUNE))
    assert books.moved("expected_claims", "lrc_pv", 2021) == near(-50 * (12 + 6))


def test_rows_are_removed_on_the_curve_that_they_stood_on():
    written = pair(9000, monthly(10, 120, paid_after_months=36), end="2030-12-31")
    books = Books(setting(rate=0.05), written, curve(0.02, "2022-01-15"), cancelled("2022-01-31"))
    assert books.moved("expected_claims", "lrc_pv", 2022) == near(-10 * (12 + 1) / 1.05**3)


def test_what_rates_did_before_a_transfer_is_finance():
    """Sold for its value at the new rates, the contract leaves a CSM that is still nil."""
    sold = event("contract_transferred", "2022-06-30", contract="C", consideration=1331 / 1.02**1.5)
    written = contract(premiums(1000), claims(1331, start=Y3)), received(1000)
    books = Books(setting(rate=0.1), written, curve(0.02, "2022-03-31"), sold)
    assert books.of("insurance_service_result", 2022) == near(0)
    assert books.of("insurance_finance", 2022) == near(1100 - 1331 / 1.02**1.5)


ONEROUS = pair(1440, monthly(50, 36), monthly(1, 36, series=units), end=Y3)  # by a fifth


def test_a_cancellation_leaves_the_other_contracts_loss():
    books = Books(setting(), ONEROUS, cancelled(JUNE, refund=0.8 * 1500))
    assert books.of("loss_component", 2021) == near(0.2 * 1200)


@pytest.mark.parametrize("changes_at", ["period_end", "period_start"])
@pytest.mark.parametrize("rate", [0, 0.05])
@pytest.mark.parametrize(
    "change",
    [
        update(NEXT, monthly(46, 24, "2022-01-31"), contract="D"),
        update(NEXT, monthly(70, 24, "2022-01-31"), contract="D"),
        event("contract_endorsed", NEXT, contract="D", estimates=[claims(1000, start=Y3)]),
    ],
    ids=["better", "worse", "endorsed"],
)
def test_a_whole_quota_share_mirrors_an_onerous_group(change, rate, changes_at):
    books = Books(
        setting(rate=rate), ceded(), ONEROUS, quota_share(1), change, changes_at=changes_at
    )
    assert books.of("loss_recovery", 2022) == near(books.of("loss_component", 2022))
    assert books.of("loss_recovery", 2022) > 0
    assert books.of("csm", 2022) == near(0)
    assert books.of("reinsurance_finance", 2022) == near(-books.of("insurance_finance", 2022))


def test_a_surrender_value_counts_from_its_own_day():
    """D is paid exactly its balance, so the CSM only earns a year's interest and is released."""
    savings = pair(1050, deposits(1000 * 1.1**4, start=Y4), units(1, 1, 1, 1), end=Y4)
    paid = settled(1100, NEXT, contract="D", investment_component=1100)
    books = Books(setting(rate=0.1), savings, cancelled(NEXT), paid)
    assert books.of("csm", 2022) == near(100 * 1.1 * 3 / 4 * 1.1 * 2 / 3)


def test_an_update_on_the_eve_of_a_cancellation_changes_nothing():
    """Its loss comes and goes within the period, so the interest is the same without it."""
    written = pair(3600, monthly(110, 36), end=Y3)
    alone = [setting(rate=0.1), written, cancelled("2022-02-01", refund=2000)]
    worse = update("2022-01-31", monthly(300, 23, "2022-02-28"), contract="D")
    for column in ("insurance_finance", "insurance_revenue", "csm"):
        assert Books(alone, worse).of(column, 2022) == near(Books(alone).of(column, 2022))


def test_a_lapse_that_went_to_the_csm_keeps_its_interest_under_a_treaty():
    written = pair(3600, monthly(110, 36), monthly(1, 36, series=units), end=Y3)
    changes = cancelled(NEXT), update(Y2, monthly(500, 12, "2023-01-31"))
    books = Books(setting(rate=0.1), ceded(), written, quota_share(1), changes)
    assert books.of("csm", 2022, "H") == near(0)
    assert books.of("reinsurance_finance", 2022) == near(-books.of("insurance_finance", 2022))


@pytest.mark.parametrize(("claim", "premium", "loss"), [(100, 100, 0), (120, 1800, 480 / 2)])
def test_an_endorsements_claims_run_off_its_own_loss_and_no_other(claim, premium, loss):
    """It adds claims of 1,800, all in the first year."""
    estimates = [premiums(premium, start="2021-04-01"), monthly(200, 9, "2021-04-30")]
    more = event("contract_endorsed", "2021-04-01", contract="C", estimates=estimates)
    books = Books(setting(), contract(premiums(2400), monthly(claim, 24), end=Y2), more)
    assert books.of("loss_component", 2021) == near(loss)
