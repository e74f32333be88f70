"""Interim periods (B137), and changes measured at a period's start."""

import pytest

from tests.support.books import (
    Y1,
    Y2,
    Y3,
    Books,
    annuity,
    ceded,
    claims,
    contract,
    curve,
    event,
    incurred,
    near,
    premiums,
    quota_share,
    received,
    reestimated,
    setting,
    term,
    units,
    update,
    written_off,
)

JUNE = "2021-06-30"
TERM = [term(), received(900)]


def test_year_to_date_reverses_an_interim_loss_as_if_it_had_never_been():
    swings = update(JUNE, claims(400, 400, start=Y2)), update(Y1, claims(200, 200, start=Y2))
    books = Books(setting(), TERM, swings, period="half_year", interim="year_to_date")
    # The first update also clears this year's claim, which the half year has yet to release.
    assert books.of("loss_component", JUNE) == near(2 * 200 - 200 - 180)
    assert books.of("csm", Y1) == near(120)
    assert books.of("insurance_revenue", 2021) == near(300)


@pytest.mark.parametrize(("interim", "past"), [("period_to_period", 80), ("year_to_date", 0)])
def test_past_service_is_by_period_or_by_year(interim, past):
    claim = incurred(500, JUNE), reestimated(580, Y1)
    books = Books(setting("paa"), TERM, claim, period="half_year", interim=interim)
    assert books.posted("past_service_changes") == past


def test_year_to_date_revises_the_locked_in_rate_from_the_years_start():
    day = "2021-07-01"
    books = Books(
        setting(rate=0.02),
        contract(premiums(1000), units(0, 0, 1)),
        received(1000),
        curve(0.06, day),
        contract(premiums(3000, start=day), units(0, 0, 1), name="D", start=day),
        received(3000, day, contract="D"),
        period="half_year",
        interim="year_to_date",
    )
    assert books.each("csm")[:2] == near([1000 * 1.02**0.5, 1000 * 1.05 + 3000 * 1.05**0.5])


def half_ceded_to_date(*events):
    treaty = ceded("paa"), quota_share(0.5, end=Y1, basis="risks_attaching")
    books = Books(setting("paa"), treaty, events, period="half_year", interim="year_to_date")
    return books.of("insurance_revenue", 2021), books.of("reinsurance_result", 2021)


def test_year_to_date_a_treaty_follows_the_whole_years_write_off():
    more = update("2021-09-30", premiums(100, start="2021-10-01"))
    found = half_ceded_to_date(contract(premiums(100), end=Y1), written_off(150, JUNE), more)
    assert found == near([200 - 150, -25])


def test_year_to_date_a_treaty_earns_a_write_off_as_the_shortened_cover_does():
    shortened = event(
        "contract_endorsed", "2021-10-01", contract="C", estimates=[], coverage_end="2022-06-30"
    )
    found = half_ceded_to_date(contract(premiums(1000), end=Y2), written_off(200, JUNE), shortened)
    to_september = 1000 * 273 / 730
    earned = to_september + (1000 - to_september) * 92 / 273 - 200 * 365 / 546
    assert found == near([earned, -earned / 2])


def test_a_change_at_the_start_is_measured_before_interest():
    books = Books(
        setting(rate=0.1), TERM, update(Y2, claims(321, start=Y3)), changes_at="period_start"
    )
    assert books.moved("change_in_estimates", "csm", 2022) == near(-121 / 1.1**2)
    opening = (900 - 120 - 200 * annuity(0.1, 3)) * 1.1 * 2 / 3
    assert books.of("csm", 2022) == near((opening - 100) * 1.1 / 2)


def test_a_monthly_ledger_compounds_to_the_annual_rate():
    books = Books(
        setting(rate=0.05), contract(premiums(900), units(0, 0, 1)), received(900), period="month"
    )
    assert books.of("csm", "2021-02-28") == near(900 * 1.05 ** (2 / 12))
    assert books.of("csm", 2022) == near(900 * 1.05**2)
