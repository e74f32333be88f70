"""The treaty statement and the allocations as they were closed, translated and consolidated."""

from unittest import mock

import pytest

import ifrs17
from ifrs17.storage import engine
from tests.closing.support import reverse
from tests.closing.test_consolidation import ASSUMED, CEDED, DIRECT, SCENE
from tests.closing.test_provisional import BOOK, Q1, Q2, Q3, Q4, TWO_ENTITIES, claim, policy
from tests.support import books as b

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
# Half of a premium of 1,200 is ceded, and half of a claim of 100 is outstanding.
CEDING = [*BOOK, b.ceded("paa"), b.quota_share(0.5, end=Q4, id="treaty")]


def rows(ledger, name, *columns, **view):
    found = ledger.report(name, exact=False, **view)
    found["period_end"] = found.period_end.dt.strftime("%F")
    return [tuple(row) for row in found[["period_end", *columns]].to_numpy()]


def statement(ledger, *more, **view):
    columns = "premium", "claims_paid", "balance_due", "claims_outstanding"
    return rows(ledger, "treaty-statement", *columns, *more, **view)


def shares(ledger, *more, **view):
    return rows(ledger, "allocations", "group", "amount", *more, **view)


@pytest.mark.parametrize("provisional", [False, True])
def test_a_closed_statement_stands_and_the_next_catches_up(ledger, provisional):
    ledger.append(CEDING)
    ledger.close(Q1, provisional=provisional)
    assert statement(ledger) == [(Q1, 600, 0, 600, 50)]
    ledger.append([b.paid(40, Q1, "K100"), claim(300)])
    later = [(Q1, 600, 0, 600, 50), (Q2, 0, 20, 580, 180)]
    assert statement(ledger) == later
    assert statement(ledger, through=Q1) == later[:1]
    assert statement(ledger, restated=True) == [(Q1, 600, 20, 580, 180)]
    ledger.close(Q2, provisional=provisional)
    ledger.append([reverse("treaty", Q1)])
    assert statement(ledger) == [*later, (Q3, -600, -20, 0, 0)]


def test_a_load_into_a_provisional_period_is_part_of_its_statement(ledger):
    ledger.append(CEDING)
    ledger.close(Q1, provisional=True)
    ledger.append([b.paid(40, Q1, "K100")], into=Q1)
    assert statement(ledger, through=Q1) == [(Q1, 600, 20, 580, 30)]


def test_reinsurers_that_are_named_later_take_the_account_over(ledger):
    ledger.append(CEDING)
    ledger.close(Q1)
    panel = [{"name": "North", "default_probability": 0, "loss_given_default": 0}]
    ledger.append([b.event("default_risk_set", Q2, portfolio="R", reinsurers=panel)])
    ledger.close(Q2)
    assert statement(ledger, "reinsurer") == [
        (Q1, 600, 0, 600, 50, ""),
        (Q2, -600, 0, 0, 0, ""),
        (Q2, 600, 0, 600, 50, "North"),
    ]


def test_a_close_by_another_version_is_warned_of(ledger):
    ledger.append(CEDING)
    with mock.patch.object(engine, "version", return_value="0.1.0"):
        ledger.close(Q1)
    with pytest.warns(ifrs17.LedgerWarning, match=f"periods to {Q1} were closed by another"):
        ledger.report("treaty-statement")


def test_a_share_that_a_late_policy_changes_is_taken_back_and_given_again(ledger):
    ledger.append([*BOOK, b.overhead(100, Q1, attributable=0.9)])
    ledger.close(Q1)
    ledger.append([*policy("D", group="G2"), *policy("E", group="G2"), b.reserve(30, Q1)])
    assert shares(ledger, "item", "share") == [
        (Q1, "G", 90, "maintenance", 1),
        (Q1, "", 10, "not_attributable", pytest.approx(float("nan"), nan_ok=True)),
        (Q2, "G", -90, "maintenance", 1),
        (Q2, "G", 30, "maintenance", 1 / 3),
        (Q2, "G2", 60, "maintenance", 2 / 3),
        (Q2, "G", 10, "ibnr", 1 / 3),
        (Q2, "G2", 20, "ibnr", 2 / 3),
    ]
    assert shares(ledger, restated=True, group="G") == [(Q1, "G", 30), (Q1, "G", 10)]
    assert shares(ledger, through=Q1, group="G2") == []
    with pytest.raises(ifrs17.Refused, match="there is no group 'G3'"):
        shares(ledger, group="G3")


def test_each_entity_has_its_own_closes(ledger):
    ledger.append(TWO_ENTITIES)
    ledger.close(Q1, provisional=True, entity="A")
    ledger.append([b.overhead(100, Q1, portfolios=["P", "Q"], attributable=0.8)])
    assert shares(ledger) == [(Q1, "H", 40), (Q2, "G", 40), (Q2, "", 20)]


def test_in_a_presentation_currency_the_account_still_rolls_forward(ledger):
    # A euro is 2 dollars, then 2.5 from 1 April, and 4 on 30 June.
    rates = b.exchange(0.5), b.exchange(0.4, "2021-04-01"), b.exchange(0.25, Q2)
    costs = b.overhead(100, Q2, attributable=0.5), b.reserve(30, Q2)
    ledger.append([*CEDING, *rates, b.paid(40, Q2, "K100"), *costs])
    average = (90 * 2.5 + 4) / 91
    first, second = statement(ledger, "translation_difference", currency="USD")
    assert first == (Q1, 1200, 0, 1200, 100, 0)
    moved = 600 * (4 - 2) - 20 * (4 - average)
    assert second[1:] == b.near((0, 20 * average, 580 * 4, 30 * 4, moved))
    found = [row[2:] for row in shares(ledger, "source_amount", currency="USD")]
    assert found == [(125.82, 251.65), (125.83, 251.65), (120, 120)]


def test_consolidated_they_lose_the_internal_treaty_and_its_reserve_but_keep_overheads(ledger):
    outside = b.quota_share(0.1, name="U", end=b.Y1)
    costs = b.overhead(30, portfolios=["P", "IN"]), b.reserve(50, portfolio="IN")
    ledger.append(b.flat([SCENE, DIRECT, CEDED, ASSUMED, outside, costs]))
    assert [row[-1] for row in statement(ledger, "treaty")] == ["T", "U"]
    assert statement(ledger, "treaty", consolidated=True) == [(b.Y1, 100, 60, 40, 0, "U")]
    assert shares(ledger) == [(b.Y1, "GI", 10), (b.Y1, "G", 20), (b.Y1, "GI", 50)]
    assert shares(ledger, consolidated=True) == shares(ledger)[:2]
