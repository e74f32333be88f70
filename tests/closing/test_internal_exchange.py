"""Exchange differences on business between the entities stay in the group's profit (IAS 21.45).

A books in euros and B in dollars. At the end of 2021 A is owed 300 under the treaty, and B holds
340 for it. The dollar falls from 0.5 to 0.4 euros as 2022 begins, and the pound rises from 1 to
1.2 euros.
"""

import pytest

import ifrs17
from ifrs17.api.reports import books_for
from ifrs17.api.view import report_view_of
from tests.closing.test_consolidation import DIRECT, YEARLY, assumed
from tests.disclosures import ties
from tests.disclosures.notes import note
from tests.support import books as b
from tests.support.books import Y1, Y2, near

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
FIRST = b.exchange(0.5), b.exchange(1, currency="GBP")
LATER = b.exchange(0.4, "2022-01-01"), b.exchange(1.2, "2022-01-01", currency="GBP")


def business(of_treaty="EUR", theirs="USD", **claim):
    return [
        *(YEARLY, b.entity("A"), b.entity("B", theirs), FIRST, b.setting("paa", entity="A")),
        b.ceded("paa", entity="A", currency=of_treaty),
        b.portfolio("IN", "paa", entity="B", currency=of_treaty),
        DIRECT,
        b.treaty(b.premiums(500), end=Y1, counterparty="B"),
        *(b.ceded_premium(500), b.recovery(300, **claim), assumed()),
        b.incurred(300, claim="KI", contract="I", risk_adjustment=40, **claim),
    ]


@pytest.fixture
def ledger():
    with ifrs17.Ledger(":memory:") as ledger:
        yield ledger


def shown(ledger, currency="EUR", year=2022, **view):
    """Exchange differences in profit, and translation in OCI. Every note must tie to them."""
    view |= {"through": year, "currency": currency, "consolidated": True}
    ties.check(books_for(ledger, report_view_of(**view), described=True))
    statement, roll = (note(ledger, n, **view) for n in ("profit-or-loss", "coverage-and-claims"))
    found = [statement(line, year=year) for line in ("exchange_differences", "translation")]
    assert found == [-roll(line, year=year) for line in ("exchange_differences", "translation")]
    balances = ledger.balances(**view)
    assert not balances[balances.group.isin(["H"])][["lrc", "lic"]].any(axis=None)
    return list(map(float, found))


@pytest.mark.parametrize(
    ("currency", "in_euros", "in_dollars"),
    [
        ("EUR", -340 * (2.5 - 2) * 0.4, -340 * (2.5 - 2)),
        ("USD", 300 * (0.4 - 0.5), 300 * (0.4 - 0.5) * 2.5),
        ("GBP", 300 * 0.2 - 340 * (3 - 2) * 0.4, 300 * 0.2 * 2.5 - 340 * (3 - 2)),
    ],
)
def test_the_exchange_difference_stays_and_its_other_side_is_translation(
    ledger, currency, in_euros, in_dollars
):
    ledger.append(b.flat([business(currency), LATER]))
    assert shown(ledger) == near([in_euros, -in_euros])
    assert shown(ledger, "USD") == near([in_dollars, -in_dollars])


def test_the_report_of_eliminations_leaves_it_in_the_total(ledger):
    ledger.append(b.flat([business(), LATER]))
    rows = ledger.report("consolidation", through=2022, currency="USD", exact=False)
    rows = rows[rows.period_end == Y2]
    by_line = {line: own.amount.tolist() for line, own in rows.groupby("line")}
    assert by_line["exchange_differences"] == [0, -170, 0, -170]
    # A's 300 euros gain 150 dollars. The 20 on B's risk adjustment has no match in A's books.
    assert by_line["oci"] == [150, 0, 20, 170]
    assert by_line["lic"] == [0, 850, -850, 0]


def test_entities_of_one_currency_have_nothing_to_convert(ledger):
    ledger.append(b.flat([business("USD", theirs="EUR"), LATER]))
    assert ledger.pnl(through=2022).exchange_differences.sum() == (340 - 300) * (5 - 4) / 10
    assert shown(ledger) == [0, 0]


def test_it_is_translated_at_the_average_rate_and_ends_with_the_settlement(ledger):
    settled = b.recovered(300, "2022-09-30", claim="V"), b.paid(300, "2022-09-30", "KI")
    later = b.exchange(0.4, "2022-07-02"), b.exchange(0.25, "2023-03-01")
    ledger.append(b.flat([business(), settled, later]))
    # B pays 750 dollars for what it held at 600, and releases its margin at the average rate.
    loss = 150 + 40 * ((182 * 2 + 183 * 2.5) / 365 - 2)
    assert shown(ledger, "USD") == near([-loss, loss])
    assert shown(ledger)[0] == near(-loss * (182 * 0.5 + 183 * 0.4) / 365)
    assert shown(ledger, year=2023) == [0, 0]


def test_a_rate_that_comes_after_the_close_is_caught_up(ledger):
    ledger.append(b.flat(business()))
    ledger.close(Y2)
    ledger.append(list(LATER))
    assert shown(ledger, "USD") == [0, 0]
    assert shown(ledger, "USD", 2023) == [-170, 170]
    assert shown(ledger, "USD", restated=True) == [-170, 170]


def test_a_declared_error_restates_it_in_the_comparatives(ledger):
    ledger.append(b.flat(business()))
    ledger.close(Y2)
    first = ledger.append(list(LATER)).first_seq
    ledger.append([b.event("error_declared", "2023-01-05", seqs=[first], reason="Rate missed")])
    view = {"through": 2023, "currency": "USD", "consolidated": True, "comparatives": "restated"}
    statement = note(ledger, "profit-or-loss", **view)
    assert [statement("exchange_differences", year=year) for year in (2022, 2023)] == [-170, 0]
    assert statement("comprehensive_income", year=2022) == 0


def test_claims_in_euros_under_a_treaty_in_dollars_are_exposed_only_in_b(ledger):
    # Both entities show the rise in the claims as finance. In A it offsets the exchange loss.
    ledger.append(b.flat([business("USD", currency="EUR"), LATER]))
    assert shown(ledger, "USD") == near([-170, 170])


@pytest.mark.parametrize(("other", "loss"), [(None, 170 + 50), ("C", 170)])
def test_it_is_told_apart_from_that_of_the_groups_other_contracts(ledger, other, loss):
    """They owe 100 euros, to an outsider or to an entity that books in dollars as B does."""
    more = b.contract(name="O", portfolio="IN", group="GI", end=Y1, counterparty=other)
    claim = b.incurred(100, claim="KO", contract="O")
    ledger.append(b.flat([business(), b.entity("C", "USD"), more, claim, LATER]))
    assert shown(ledger, "USD") == near([-loss, 170])
