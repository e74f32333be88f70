"""Contracts acquired are shown apart from those issued, also within one group (108(a))."""

import pytest

import ifrs17
from ledger.money import minor_digits
from projections.basis.flows import Kind
from projections.posting.acquired import new_contracts, values_at_recognition
from projections.posting.replay import measure
from projections.sharing.history import build
from tests.disclosures.notes import ledger_of, note
from tests.disclosures.ties import check_ledger
from tests.support import books as b
from tests.support.books import Y1, Y2, near
from tests.support.histories import adoption, history, policy

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

JULY = "2021-07-01"


def issued(premium=1000, written=b.contract, **fields):
    return written(b.premiums(premium), b.claims(300, 300), b.units(1, 1), end=Y2, **fields)


def bought(price=500, by="transfer", written=b.contract, **fields):
    flows = b.claims(200, 200), b.units(1, 1)
    return written(*flows, name="D", end=Y2, acquired={"by": by, "consideration": price}, **fields)


def columns(ledger, year=2021, suffix="", **view):
    """Claims, premiums, the CSM and the loss of those issued, then of those acquired."""
    check_ledger(ledger, through=year, **view)
    shown = note(ledger, "new-business", through=year, **view)
    assert not any(row["amount"] for row in shown.rows if row["column"].startswith("mixed"))
    return [
        float(shown(line, column=origin + suffix, year=year))
        for origin in ("issued", "acquired")
        for line in ("claims", "premiums", "csm", "effect")
    ]


@pytest.mark.parametrize("period", ["month", "quarter", "year"])
@pytest.mark.parametrize("interim", ["period_to_period", "year_to_date"])
@pytest.mark.parametrize("model", ["gmm", "vfa", "held"])
def test_each_origin_has_its_own_present_values(period, interim, model):
    written, sign = (b.treaty, -1) if model == "held" else (b.contract, 1)
    contracts = issued(written=written), bought(written=written, issued=JULY)
    setting = b.setting(model.replace("held", "gmm"), 0.1), b.ceded()
    own, other = 300 / 1.1 + 300 / 1.21, 200 / 1.1**0.5 + 200 / 1.1**1.5
    expected = [own, -1000, 1000 - own, 0, other, -500, 500 - other, 0]
    shown = columns(ledger_of(setting, contracts, period=period), set={"interim": interim})
    assert shown == near([sign * amount for amount in expected])


@pytest.mark.parametrize("period", ["quarter", "year"])
@pytest.mark.parametrize(
    ("contracts", "expected"),
    [
        # Both are onerous, by 100 and by 50.
        ([issued(500), bought(350)], [600, -500, 0, 100, 400, -350, 0, 50]),
        # The margin of 40 absorbs part of the 100 by which the acquired contract is onerous.
        ([issued(640), bought(300)], [600, -640, 40, 0, 400, -300, -40, 60]),
        # The acquired contract's margin of 70 comes later, and reverses part of a loss of 100.
        ([issued(500), bought(470, issued=JULY)], [600, -500, 0, 100, 400, -470, 0, -70]),
    ],
)
def test_a_loss_stays_with_the_contracts_that_made_it(period, contracts, expected):
    ledger = ledger_of(b.setting(), contracts, period=period)
    assert columns(ledger, suffix="_onerous") == expected


def test_goodwill_is_of_the_contracts_acquired():
    ledger = ledger_of(b.setting(), issued(500), bought(350, "business_combination"))
    shown = note(ledger, "new-business", through=2021)
    assert shown.across("effect", "issued_onerous", "acquired_onerous") == [100, 50]
    assert shown.across("loss_to_goodwill", "issued_onerous", "acquired_onerous") == [0, 50]


def test_a_foreign_group_in_a_presentation_currency():
    setting = b.setting(currency="USD", entity="E"), b.entity(), b.exchange(0.8)
    ledger = ledger_of(setting, b.exchange(150, currency="EUR", to="JPY"), issued(), bought())
    in_dollars = [600, -1000, 400, 0, 400, -500, 100, 0]
    assert columns(ledger) == near([amount * 0.8 for amount in in_dollars])
    assert columns(ledger, currency="JPY") == [amount * 120 for amount in in_dollars]


def test_a_group_that_spans_two_years():
    ledger = ledger_of(b.setting(), issued(), bought(issued=JULY), period="quarter")
    view = {"set": {"year_end": "03-31"}}
    assert columns(ledger, 2021, **view) == [600, -1000, 400, 0, 0, 0, 0, 0]
    assert columns(ledger, 2022, **view) == [0, 0, 0, 0, 400, -500, 100, 0]


@pytest.mark.parametrize(
    ("closed", "is_declared", "year", "expected"),
    [
        ("2021-06-30", False, 2021, [600, -1000, 400, 0, 400, -500, 100, 0]),
        ("2021-06-30", True, 2021, [600, -1000, 400, 0, 400, -500, 100, 0]),
        (Y1, False, 2022, [0, 0, 0, 0, 400, -500, 100, 0]),
        (Y1, True, 2022, [0] * 8),
    ],
)
def test_an_acquired_contract_that_comes_late(closed, is_declared, year, expected):
    ledger = ledger_of(b.setting(), issued(), period="quarter")
    ledger.close(closed)
    error = b.event("error_declared", Y2, events=["late"], reason="Left out")
    ledger.append([bought(id="late"), *[error] * is_declared])
    assert columns(ledger, year) == expected
    ledger.close(Y2)
    assert columns(ledger, year) == expected
    assert ledger.verify().ok


def test_a_contract_entered_again_as_acquired_changes_column():
    flows = b.premiums(500), b.claims(200, 200), b.units(1, 1)
    wrong = (
        b.contract(*flows, name="D", end=Y2, id="wrong"),
        b.received(500, contract="D", id="cash"),
    )
    ledger = ledger_of(b.setting(), issued(), wrong, period="quarter")
    ledger.close("2021-06-30")
    undone = [
        b.event("event_reversed", JULY, event=name, reason="Bought") for name in ("wrong", "cash")
    ]
    ledger.append([*undone, bought()])
    assert columns(ledger) == [600, -1000, 400, 0, 400, -500, 100, 0]


@pytest.mark.parametrize("seed", range(8))
def test_the_contracts_values_add_up_to_the_groups_entries(seed):
    """The note values contracts apart from the measurement, and must do so in the same way."""
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append([adoption(policy(seed)), *history(seed)])
        past = build(ledger._store().records())
    books = measure(
        past, past.reference.policies.calendar.period(past.reference.events.last_day).closes
    )
    compared = 0
    for subject, model, _, periods in books.groups:
        group, unit = past.groups[subject.group], 10 ** minor_digits(subject.currency)
        for posted in periods if model != "paa" else ():
            own = [
                e
                for e in posted.entries
                if e.step == "new_contracts" and e.component in ("lrc_pv", "lrc_ra")
            ]
            if own:
                each = values_at_recognition(group, new_contracts(group, posted.period))
                rate = own[0].inputs.get("exchange_rate", 1) * (-1 if subject.held else 1)
                for kinds, line in (([Kind.PREMIUM], "premiums"), (slice(None), None)):
                    units = sum(e.units for e in own if line in (None, e.detail))
                    assert each[:, kinds].sum() * rate * unit == pytest.approx(units, abs=8)
                compared += 1
    assert compared or all(group.model == "paa" or group.approach for group in books.groups)
