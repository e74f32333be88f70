"""An amount that is settled already is in no year of the maturity note (132(b)).

Premiums of 500 fall on each 1 January from 2021 to 2024, and claims of 300 on each 31 December.
"""

import pytest

from tests.disclosures.notes import ledger_of, note
from tests.disclosures.ties import check_ledger
from tests.support import books as b
from tests.support.books import near

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

END = "2024-12-31"
FLOWS = b.premiums(*[500] * 4), b.claims(*[300] * 4), b.units(*[1] * 4)
STILL_DUE = {"premium_variance": "still_due"}


def bands(ledger, **view):
    view = {"through": 2021} | view
    check_ledger(ledger, **view)
    shown = note(ledger, "maturity", **view)
    last = max(row["period_end"] for row in shown.rows).year
    lines = "year_1", "year_2", "year_3", "paid_ahead"
    return [float(shown(line, column="lrc", year=last)) for line in lines]


def prepaid(*more, rate=0, **options):
    return ledger_of(
        b.setting(rate=rate), b.contract(*FLOWS, end=END), b.received(500), *more, **options
    )


@pytest.mark.parametrize("period", ["month", "quarter", "year"])
@pytest.mark.parametrize("model", ["gmm", "vfa", "held"])
@pytest.mark.parametrize("rate", [0, 0.1])
def test_a_prepaid_premium_is_in_no_year(period, model, rate):
    written, cash, sign = b.contract, b.received, 1
    if model == "held":
        model, written, cash, sign = "gmm", b.treaty, b.ceded_premium, -1
    paid = cash(500), cash(500, "2021-06-01", due="2024-01-01")
    events = b.setting(model, rate), b.ceded(), written(*FLOWS, end=END), paid
    v = 1 / (1 + rate)
    expected = [300 * v - 500, 300 * v**2 - 500 * v, 300 * v**3, 500 - 500 * v**2]
    assert bands(ledger_of(*events, period=period)) == near([sign * each for each in expected])


@pytest.mark.parametrize(
    ("amount", "due", "expected"),
    [
        (200, "2024-01-01", [-200, -200, 0, 0]),
        (500, "2023-01-20", [-200, 300, -200, 0]),
        (800, "2023-01-01", [-200, 300, 100, 0]),
        (600, "2024-01-01", [-200, -200, 300, 100]),
    ],
)
def test_a_prepayment_meets_the_premiums_from_its_own_period_on(amount, due, expected):
    assert bands(prepaid(b.received(amount, "2021-06-01", due=due))) == expected


def test_an_early_payment_meets_the_next_premiums():
    ledger = prepaid(b.received(700, "2021-06-01"), rate=0.1)
    expected = [300 / 1.1, 300 / 1.21 - 300 / 1.1, 300 / 1.331 - 500 / 1.21, 200 - 200 / 1.1]
    assert bands(ledger, set=STILL_DUE) == near(expected)


def test_an_overdue_premium_is_still_to_come():
    ledger = prepaid(
        b.received(-100, "2021-06-01"), b.received(500, "2021-06-01", due="2024-01-01")
    )
    assert bands(ledger, set=STILL_DUE) == [-300, -200, 300, 0]


def test_an_acquisition_cost_paid_early_is_in_no_year():
    written = b.contract(*FLOWS, b.acquisition(50, 50, 50, 50), end=END)
    paid = b.commission(50), b.commission(100, "2021-06-01")
    ledger = ledger_of(b.setting(), written, b.received(500), paid)
    assert bands(ledger, set=STILL_DUE) == [-200, -200, -150, 0]


def test_cash_for_a_contract_not_yet_recognised_pays_no_other_contracts_premium():
    start = "2022-06-01"
    later = b.contract(
        b.premiums(90, start=start),
        b.units(1, start=b.Y3),
        name="D",
        start=start,
        issued="2021-11-01",
    )
    ledger = prepaid(
        later | {"recognised": start}, b.received(90, "2021-12-01", contract="D", due=start)
    )
    assert bands(ledger) == [-200, -200, -200, 90]


def test_a_later_cancellation_leaves_the_earlier_note():
    gone = b.event("contract_cancelled", "2022-06-30", contract="C", refund=500)
    assert bands(prepaid(b.received(500, "2021-06-01", due="2024-01-01"), gone)) == [
        -200,
        -200,
        300,
        0,
    ]


def test_another_year_end_and_a_presentation_currency():
    ledger = prepaid(
        b.received(600, "2021-06-01", due="2024-01-01"), b.exchange(2, currency="EUR", to="CHF")
    )
    view = {"through": 2022, "set": {"year_end": "03-31"}, "currency": "CHF"}
    assert bands(ledger, **view) == [-400, 600, 600, 200]


def two_contracts(*cash):
    """D's only premium, of 100, is due on 1 January 2024."""
    other = b.contract(b.premiums(100, start="2024-01-01"), b.units(1), name="D", end=END)
    return prepaid(other, cash)


def test_one_contracts_early_payment_pays_neither_anothers_premiums_nor_its_arrears():
    cash = b.received(100, "2021-06-01", contract="D"), b.received(-70, "2021-06-01")
    assert bands(two_contracts(*cash), set=STILL_DUE) == [-270, -200, -200, 0]


def test_a_prepayment_pays_only_its_own_contract():
    cash = b.received(150, "2021-06-01", contract="D", due="2024-01-01")
    assert bands(two_contracts(cash)) == [-200, -200, -200, 50]


def test_the_groups_own_cash_pays_arrears_and_then_the_next_premiums():
    cash = b.received(-70, "2021-06-01"), b.received(670, "2021-07-01", group="G")
    assert bands(two_contracts(*cash), set=STILL_DUE) == [300, -100, -300, 0]


def test_a_ceding_commission_not_yet_received_is_still_to_come():
    """The treaty's premiums are 400 net. The first was paid gross, so 100 comes back."""
    written = b.treaty(*FLOWS, end=END, ceding_commission=0.2)
    ledger = ledger_of(b.setting(), b.ceded(), written, b.ceded_premium(500))
    assert bands(ledger, set=STILL_DUE) == [400 - 300 - 100, 100, 100, 0]
