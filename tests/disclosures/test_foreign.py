"""Exchange rates are no claims development, and leave nothing in a finished group's reserve.

A dollar is 0.8 euro in 2021, 0.9 in 2022 and 1.1 in 2023.
"""

import pytest

from tests.disclosures.notes import ledger_of, note
from tests.disclosures.ties import check_ledger
from tests.support import books as b
from tests.support.books import Y1, Y2, Y3, near

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

RATES = b.exchange(0.8), b.exchange(0.9, "2022-01-01"), b.exchange(1.1, "2023-01-01")
IN_DOLLARS = {
    "presented": ({"currency": "USD"}, {"currency": "EUR"}),
    "posted": ({"currency": "USD", "entity": "E"}, {}),
}


def triangle(ledger, kind="issued", **view):
    """Of the accident year 2021, at the end of 2023: incurred, paid, and the lines below."""
    check_ledger(ledger, through=2023, **view)
    shown = note(ledger, "claims-development", through=2023, **view)

    def column(part, *lines):
        return [float(shown(n, column="2021", part=part, kind=kind, year=2023)) for n in lines]

    ages = [f"development_{age}" for age in range(3)]
    below = column("incurred", "exchange_differences", "estimate", "outstanding")
    return column("incurred", *ages), column("paid", *ages), below


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("model", ["gmm", "paa"])
@pytest.mark.parametrize("how", IN_DOLLARS)
def test_a_foreign_groups_triangle_is_at_the_reporting_dates_rate(how, model, closed):
    """USD 100 is incurred and 40 paid. In 2022 the other 60 become 80, which are paid in 2023."""
    fields, view = IN_DOLLARS[how]
    claim = b.incurred(100), b.paid(40, Y1), b.reestimated(80, Y2), b.paid(80, "2023-03-01")
    ceded = b.ceded(model, **fields), b.quota_share(0.25), b.recovered(30, Y3, claim="K")
    ledger = ledger_of(
        b.setting(model, **fields), b.entity(), RATES, b.term(), claim, ceded, period="quarter"
    )
    if closed:
        ledger.close(Y2)
    assert triangle(ledger, **view) == ([110, 132, 132], [44, 44, 132], [0, 132, 0])
    assert triangle(ledger, "net", **view) == ([82.5, 99, 99], [44, 44, 99], [0, 99, 0])


def test_rounding_shows_no_development_through_two_currencies():
    yen = [
        b.exchange(rate, f"{year}-01-01", "EUR", "JPY")
        for year, rate in ((2020, 131.7), (2023, 157.3))
    ]
    setting = b.setting(currency="USD", entity="E"), b.entity(), RATES, yen
    incurred, paid, _ = triangle(ledger_of(setting, b.term(), b.settled(100.07)), currency="JPY")
    assert incurred == paid == [round(110.08 * 157.3)] * 3


@pytest.mark.parametrize("period", ["quarter", "year"])
@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_foreign_claims_exchange_differences_are_below_the_triangle(model, period):
    """USD 100 stands at 80. It is raised by USD 20, or 18, in 2022, and paid at 1.1 in 2023."""
    claim = b.incurred(100, currency="USD"), b.reestimated(120, Y2), b.paid(120, "2023-03-01")
    ceded = b.ceded(model), b.quota_share(0.25)
    ledger = ledger_of(b.setting(model), RATES, b.term(), claim, ceded, period=period)
    assert triangle(ledger) == ([80, 98, 98], [0, 0, 132], [34, 132, 0])
    assert triangle(ledger, "net") == ([60, 73.5, 73.5], [0, 0, 132], [25.5, 99, -33])
    in_dollars = [[amount / 1.1 for amount in row] for row in triangle(ledger)]
    assert list(triangle(ledger, currency="USD")) == [near(row) for row in in_dollars]


def test_a_stated_recovery_in_a_foreign_currency_does_not_develop():
    recovery = b.recovery(100, currency="USD"), b.recovered(100, Y2, claim="V")
    ledger = ledger_of(b.setting(), b.ceded(), RATES, b.treaty(b.premiums(90)), recovery)
    assert triangle(ledger, "net") == ([-80] * 3, [0, -90, -90], [-10, -90, 0])


@pytest.mark.parametrize("period", ["quarter", "year"])
@pytest.mark.parametrize("held", [False, True])
def test_accumulated_oci_is_at_the_closing_rate_and_ends_at_nil(held, period):
    """USD 1,210 is due at the end of 2023. When rates go from nil to 10%, it is worth 210 less."""
    flows = b.premiums(1500), b.claims(1210, start=Y3), b.units(1, 1, 1)
    written = (
        [b.treaty(*flows), b.ceded_premium(1500)]
        if held
        else [b.contract(*flows), b.received(1500)]
    )
    setting = b.setting(currency="USD"), b.ceded(currency="USD"), RATES, b.curve(0.1, Y1)
    ledger = ledger_of(setting, written, period=period)
    view = {"through": 2023, "currency": "EUR", "set": {"finance": "oci"}}
    check_ledger(ledger, **view)
    shown, sign = note(ledger, "finance", **view), -1 if held else 1

    def reserve(line):
        return [sign * float(shown(line, part="reserve", year=year)) for year in (2021, 2022, 2023)]

    assert reserve("closing")[:2] == near([210 * 0.8, 110 * 0.9])
    assert reserve("closing")[2] == 0
    assert reserve("translation_difference") == near([0, 210 * 0.1, 110 * 0.2])


def test_a_restatement_in_mid_year_is_presented_at_the_years_opening_rate():
    ledger = ledger_of(b.setting(currency="USD"), RATES, b.term(), period="quarter")
    ledger.close("2022-06-30")
    ledger.append(
        [b.incurred(50, id="late"), b.event("error_declared", Y2, events=["late"], reason="Lost")]
    )
    assert note(ledger, "profit-or-loss", through=2022, currency="EUR")("prior_period_error") == -40
    check_ledger(ledger, through=2022, currency="EUR")
