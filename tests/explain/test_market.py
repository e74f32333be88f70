"""The curves and exchange rates in an entry's trail."""

import pytest

from tests.disclosures.notes import ledger_of
from tests.explain.test_entries import entry_of
from tests.support import books as b

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


def shown(ledger, type, *entry):
    events = ledger.explain(entry_of(ledger, *entry), all=True).trail.events
    return [str(event.date) for event in events if event.type == type]


def test_a_discounted_claim_and_a_loss_component_s_share_show_their_curves():
    claim = b.incurred(100, payments=b.due(100, start=b.Y3))
    ledger = ledger_of(b.setting(rate=0.05), b.curve(0.03, b.Y2), b.term(500), claim)
    assert shown(ledger, "curve_published", "claims_incurred", "lic_pv") == [b.LONG_AGO]
    share = "rate_change", "loss_component", 2022
    assert shown(ledger, "curve_published", *share) == [b.LONG_AGO, b.Y2]


@pytest.mark.parametrize("step", ["csm_released", "exchange_difference"])
def test_a_converted_entry_shows_its_own_pair_s_rates_of_the_period(step):
    days = ["2021-06-30", "2022-03-31", "2022-09-30"]
    ledger = ledger_of(
        b.entity(),
        b.setting(currency="USD", entity="E"),
        [b.exchange(1 + number, day) for number, day in enumerate([b.LONG_AGO, *days, b.Y3])],
        [b.exchange(2, day, "GBP") for day in (b.Y1, b.Y2)],
        b.term(),
    )
    assert shown(ledger, "exchange_rate_published", step, "csm", 2022) == days


def test_a_crossed_rate_shows_both_legs():
    legs = b.exchange(2, "2020-01-01", "USD", "GBP"), b.exchange(3, "2020-02-01", "GBP", "EUR")
    unused = b.exchange(4, "2020-03-01", "JPY", "EUR")
    ledger = ledger_of(b.entity(), b.setting(currency="USD", entity="E"), *legs, unused, b.term())
    found = shown(ledger, "exchange_rate_published", "csm_released", "csm")
    assert found == ["2020-01-01", "2020-02-01"]


def test_a_ceded_premium_shows_the_contract_that_it_is_ceded_from():
    covered = b.contract(b.premiums(900), start="2021-02-01")
    ledger = ledger_of(b.setting("paa"), b.ceded("paa"), covered, b.quota_share(0.5))
    movements = ledger.movements(group="H")
    entry = movements[movements.step == "premium_earned"].entry.iloc[0]
    events = ledger.explain(entry, all=True).trail.events
    assert {"contract_recognised", "treaty_recognised"} <= {event.type for event in events}
