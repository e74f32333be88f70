"""Hand calculations for the broken formulas that no measurement test was aimed at."""

import pytest

from tests.support import books as b
from tests.support.books import START, Y1, Y2, Y3, Books, near

YIELD = {"finance": "oci", "oci_allocation": "effective_yield"}


@pytest.mark.parametrize("between", [[], [b.update("2021-04-30", b.claims(300), contract="A")]])
def test_updates_keep_each_contracts_share_over_three_lengths_of_cover(between):
    """Of the claims for 2022, C first had 50 in 300. It has none of those for 2023."""
    covers = {"A": (Y1, 300), "B": (Y2, 150, 150), "C": (Y2, 50, 50), "D": (Y3, 100, 100, 100)}
    written = [
        b.contract(b.premiums(1000), b.claims(*amounts), name=name, end=end)
        for name, (end, *amounts) in covers.items()
    ]
    updates = [
        b.update("2021-03-31", b.claims(600, 300, 100), group="G"),
        b.update("2021-06-30", b.claims(1200, 600, 200), group="G"),
    ]
    gone = b.event("contract_cancelled", Y1, contract="C")
    books = Books(b.setting(), written, updates, between, gone)
    assert books.of("lrc_pv", 2021) == near(600 * 5 / 6 + 200)


def test_the_loss_beyond_the_csm_is_recovered_as_the_whole_change_was_ceded():
    """Claims rise by 100 against a margin of 60. Three quarters of that falls on C (B119E)."""
    written = [b.contract(b.premiums(230), b.claims(100, 100), name=name, end=Y2) for name in "CD"]
    cash = [b.received(230, contract=name) for name in "CD"]
    on_c = b.quota_share(0.4, end=Y2, covers=[{"contract": "C", "share": 0.4}])
    worse = [b.update(Y1, b.claims(n, start=Y2), contract=c) for c, n in (("C", 175), ("D", 125))]
    books = Books(b.setting(), b.ceded(), written, cash, on_c, worse)
    assert books.of("loss_recovery", 2021) == near(40 * 0.75 * 0.4)


def test_a_later_loss_in_dollars_is_recovered_in_euros():
    dollars = [b.setting(currency="USD"), b.exchange(0.8), b.term(), b.received(900)]
    worse = b.update(Y1, b.claims(350, 350, start=Y2))
    books = Books(dollars, b.ceded(), b.quota_share(0.5), worse)
    assert books.moved("loss_or_reversal", "loss_recovery", 2021) == near(-(300 - 180) * 0.5 * 0.8)


@pytest.mark.parametrize("changes_at", ["period_end", "period_start"])
def test_a_change_for_future_service_leaves_the_effective_yield_as_it_was(changes_at):
    written = b.contract(b.premiums(1000), b.claims(1000, start=Y3), b.units(1, 1, 1))
    changes = [b.curve(0.02, Y1), b.update("2022-06-30", b.claims(1100, start=Y3))]
    events = b.setting(rate=0.05), written, b.received(1000), changes
    books = Books(*events, changes_at=changes_at, **YIELD)
    assert books.of("accumulated_oci", 2022) == near(1100 / 1.05 - 1100 / 1.02)


def test_the_effective_yield_after_transition_starts_from_the_locked_in_rate():
    opening = {"approach": "opening_balances", "csm": 100, "locked_in_on": START}
    held = b.contract(b.claims(200, 200, start=Y2), issued=Y1, transition=opening)
    books = Books(b.setting(rate=0.05), b.curve(0.02, "2021-06-01"), held, **YIELD)
    assert books.of("accumulated_oci", 2022) == near(200 / 1.05 - 200 / 1.02)


def test_new_business_reverses_a_recovery_without_the_cap():
    """A margin of 200 is set against a loss of 300, and half of each is ceded (66(bb))."""
    july = "2021-07-01"
    first = b.contract(b.premiums(1000), b.claims(1300, start=Y3))
    second = b.contract(b.premiums(1000, start=july), b.claims(800, start=Y3), name="D", start=july)
    cash = [b.received(1000), b.received(1000, july, contract="D")]
    attaching = b.quota_share(0.5, end=Y1, basis="risks_attaching")
    books = Books(b.setting(), b.ceded(), first, second, cash, attaching, through=2021)
    assert books.moved("loss_on_new_contracts", "loss_recovery") == near(-0.5 * (300 - 200))
    assert books.moved("loss_recovery_capped", "loss_recovery") == 0
