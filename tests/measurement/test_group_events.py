"""Estimates and cash that are sent to a whole group, and how its contracts share them."""

import datetime as dt

import pytest

from tests.support.books import (
    START,
    Y1,
    Y2,
    Books,
    claims,
    commission,
    contract,
    curve,
    event,
    near,
    premiums,
    quota_share,
    ratios,
    received,
    setting,
    term,
    units,
    update,
)
from tests.support.books import ceded as ceded_portfolio

JULY, DECEMBER, FAR = "2021-07-01", "2021-12-01", "2031-12-31"
UNEQUAL = [
    setting(),
    contract(premiums(900), claims(200, 200, 200)),
    contract(premiums(900), claims(400, 400), name="D", end=Y2),
    received(900),
    received(900, contract="D"),
]


@pytest.mark.parametrize("changes_at", ["period_end", "period_start"])
def test_a_new_contracts_share_of_an_update_is_valued_on_its_own_days_curve(changes_at):
    """C expects no claims, so the whole fall is D's, which joined after rates rose to 5%."""
    first = contract(units(1, start=FAR), end=FAR)
    estimates = premiums(1000, start=JULY), claims(10000, start=FAR), units(1, start=FAR)
    second = contract(*estimates, name="D", start=JULY, end=FAR)
    books = Books(
        setting(rate=0.01),
        curve(0.05, "2021-06-30"),
        [first, second, received(1000, JULY, contract="D")],
        update(Y1, claims(5000, start=FAR), group="G"),
        changes_at=changes_at,
        through=2021,
    )
    assert books.of("loss_component") == near(5000 / 1.05**10 - 1000 * 1.05**0.5)


def test_no_contract_is_given_claims_after_its_cover_ends():
    repeated = update(Y1, claims(600, 200, start=Y2), group="G")
    books = Books(UNEQUAL, repeated, update("2022-06-30", claims(200, 250, start=Y2)))
    assert books.of("lrc_pv", 2022) == near(250)


def test_a_later_update_shares_each_year_as_the_first_estimates_did():
    """Of 2022's claims D has two thirds, and of 2023's none."""
    updates = [
        update(day, claims(900, 500, start=Y2), group="G") for day in ("2021-09-30", "2021-10-31")
    ]
    gone = event("contract_cancelled", Y1, contract="D")
    assert Books(UNEQUAL, updates, gone).of("lrc_pv", 2021) == near(900 / 3 + 500)


def test_a_treaty_on_one_contract_follows_that_contracts_years_alone():
    on_d = quota_share(0.5, covers=[{"contract": "D", "share": 0.5}])
    worse = update(Y1, claims(600, 500, start=Y2), group="G")
    books = Books(UNEQUAL, ceded_portfolio(), on_d, worse)
    assert books.of("lrc_pv", 2021, "H") == near(-0.5 * 400)


def test_claims_on_different_days_stay_with_their_own_contracts():
    early = contract(premiums(1000), claims(800, start="2021-09-30"), end="2021-09-30")
    late = contract(premiums(1000), claims(600), name="D", end=Y1)
    repeated = update(
        "2021-03-31", claims(800, 600, start="2021-09-30", every="quarter"), group="G"
    )
    gone = event("contract_cancelled", "2021-06-30", contract="D")
    books = Books(setting(), early, late, repeated, gone, period="quarter")
    assert books.of("lrc_pv", "2021-06-30") == near(800)


def test_repeating_the_estimates_leaves_the_pattern_of_revenue():
    quarterly = {"start": "2021-03-31", "every": "quarter"}
    books = Books(
        setting("paa"),
        contract(premiums(1000), claims(*[100] * 4, **quarterly), end=Y1),
        contract(premiums(2000), claims(*[100] * 8, **quarterly), name="D", end=Y2),
        update(
            "2021-06-30",
            claims(200, 200, 100, 100, 100, 100, start="2021-09-30", every="quarter"),
            group="G",
        ),
        paa_earning="risk_pattern",
        period="half_year",
    )
    assert books.of("insurance_revenue", Y1) == near(1000 / 2 + 2000 / 4)


@pytest.mark.parametrize("period", ["quarter", "year"])
def test_a_groups_premium_is_not_spread_again_over_a_later_contract(period):
    later = contract(name="D", start=DECEMBER, end="2022-11-30")
    cash = [received(1200, group="G"), received(24, DECEMBER, group="G")]
    books = Books(
        setting("paa"), contract(end=Y1), later, cash, period=period, paa_earning="months"
    )
    assert books.of("insurance_revenue", 2021) == near(1200 + 24 / 12)


def test_a_groups_commission_is_not_deferred_again_over_a_later_contract():
    later = contract(premiums(1200, start=DECEMBER), name="D", start=DECEMBER, end="2022-11-30")
    events = [contract(premiums(1200), end=Y1), later, commission(120, group="G")]
    books = Books(setting("paa"), events, period="quarter", paa_earning="months", through=2021)
    assert books.each("insurance_service_expenses") == near([-30] * 4)


QUARTERLY_UNITS = [
    update(f"2021-{end}", units_provided=0.25) for end in ("03-31", "06-30", "09-30", "12-31")
]


@pytest.mark.parametrize("period", ["month", "quarter", "year"])
def test_units_provided_are_those_of_the_official_period_on_any_calendar(period):
    adopted = event("policy_adopted", START, policy={"period": "quarter"})
    books = Books(setting(), adopted, term(), received(900), QUARTERLY_UNITS, period=period)
    assert books.of("csm", 2021) == near(180 * 2 / 3)


def test_units_provided_that_give_way_to_later_ones_are_named():
    books = Books(setting(), term(), received(900), QUARTERLY_UNITS)
    assert books.warnings.count("give way to a later figure for the same period") == 3


@pytest.mark.parametrize("estimated", [True, False])
def test_each_months_cash_for_a_group_goes_to_that_months_new_contracts(estimated):
    events = []
    for month in range(1, 13):
        start = dt.date(2021, month, 1)
        cover = {"start": str(start), "end": str(start.replace(year=2022) - dt.timedelta(1))}
        events += [
            contract(*[premiums(1200, start=str(start))] * estimated, name=str(month), **cover),
            received(1200, str(start), group="G"),
            commission(240, str(start), group="G"),
        ]
    books = Books(setting("paa"), events, paa_earning="months")
    months = sum(range(1, 13))
    assert books.of("insurance_revenue", 2021) == near(100 * months)
    assert books.of("insurance_service_expenses", 2021) == near(-20 * months)


def test_a_contract_that_ends_between_an_updates_dates_keeps_its_part_of_the_next():
    monthly = {"start": "2021-01-31", "every": "month"}
    books = Books(
        setting(),
        contract(premiums(5000), claims(*[100] * 36, **monthly)),
        contract(premiums(2500), claims(*[100] * 23, **monthly), name="D", end="2022-11-30"),
        ceded_portfolio(),
        quota_share(0.5, covers=[{"contract": "D", "share": 0.5}]),
        update(Y1, claims(2300, 1200, start=Y2), group="G"),
    )
    assert books.of("lrc_pv", 2021, "H") == near(-0.5 * 1100)


@pytest.mark.parametrize("on_ratios", [True, False])
@pytest.mark.parametrize("gone", ["C", "D"])
def test_a_contract_with_no_claim_estimates_yet_has_its_share_of_an_update(gone, on_ratios):
    later = contract(premiums(1800, start=JULY), name="D", start=JULY, end=Y2)
    updates = [
        update("2021-03-31", claims(*[80] * 21, start="2021-04-30", every="month"), group="G"),
        update("2021-09-30", claims(*[160] * 15, start="2021-10-31", every="month"), group="G"),
    ]
    events = [contract(premiums(2400), end=Y2), later, [ratios(loss_ratio=0.8)] * on_ratios]
    books = Books(setting(), events, updates, event("contract_cancelled", Y1, contract=gone))
    # Without ratios it goes by premium a day: 2,400 over 730 days, and 1,800 over 549.
    share = 0.5 if on_ratios else (2400 / 730) / (2400 / 730 + 1800 / 549)
    assert books.of("lrc_pv", 2021) == near(12 * 160 * (share if gone == "D" else 1 - share))
