"""The group's books are those of the same history without the business between its entities.

IFRS17_SEEDS=500 runs the first 500 seeds.
"""

import os
from collections import Counter
from contextlib import contextmanager
from decimal import Decimal

import pytest

import ifrs17
from ifrs17.api.reports import books_for
from ifrs17.api.view import report_view_of
from tests.disclosures import ties
from tests.properties import test_by_contract as by_contract
from tests.properties.sweep import seeds_of
from tests.support.histories import adoption, policy, unsettled_history

SEEDS = seeds_of(os.environ.get("IFRS17_SEEDS", "10"))
FIRST_YEAR_ENDS = "2023-{}"
THROUGH = {"through": "2025-12-31", "currency": "EUR"}
KEPT = {"exchange_differences", "translation_reserve"}

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


@contextmanager
def closed(events, seed):
    """A year is closed, so that stored rows take part."""
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append([adoption(policy(seed)), *events])
        ledger.close(FIRST_YEAR_ENDS.format(policy(seed)["year_end"]))
        yield ledger


def totals(rows):
    """By period, group and account."""
    found = Counter()
    for row in rows.itertuples():
        found[row.period_end, row.entity, row.group, row.account] += row.amount
    return {key: amount for key, amount in found.items() if amount}


@pytest.mark.parametrize("seed", SEEDS)
def test_consolidating_leaves_the_business_with_outsiders_and_the_exchange_differences(seed):
    outside, whole = (unsettled_history(seed, internal=each) for each in (False, True))
    # Expenses were paid to outsiders, so they would stay.
    whole[len(outside) :] = [e for e in whole[len(outside) :] if e["type"] != "expense_paid"]
    with closed(outside, seed) as ledger:
        right = totals(ledger.report("postings", **THROUGH))
    with closed(whole, seed) as ledger:
        apart, rows = (ledger.report("postings", **THROUGH, consolidated=c) for c in (False, True))
        ties.check(books_for(ledger, report_view_of(**THROUGH, consolidated=True), described=True))
    is_kept = rows.detail == "internal business"
    assert totals(rows[~is_kept]) == right
    assert {key[3] for key in totals(rows[is_kept])} <= KEPT
    # Unless the entities show some of them as finance, the exchange differences are all theirs.
    currencies = {e["functional_currency"] for e in whole if e["type"] == "entity_defined"}
    internal = apart[~apart.group.isin({key[2] for key in right})]
    if len(currencies) == 1:
        assert not is_kept.any()
    elif not (internal.detail == "exchange rates").any():
        theirs, ours = (r[r.account == "exchange_differences"] for r in (internal, rows[is_kept]))
        assert abs(theirs.amount.sum() - ours.amount.sum()) <= Decimal("0.01") * len(theirs)


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
def test_the_reports_by_contract_tie_to_the_consolidated_books(seed):
    currency = ["EUR", "JPY", "USD"][seed % 3]
    case = by_contract.Played(seed, internal=True, consolidated=True, currency=currency)
    with case.ledger:
        by_contract.test_contracts_add_up_to_what_each_group_posted(case)
        by_contract.test_each_bridge_adds_up_and_ends_on_the_statements(case)
        by_contract.test_the_years_add_up_to_the_whole(case)
        internal = {event["contract"] for event in case.events if "counterparty" in event}
        assert not internal & {row["contract"] for row in case.rows("contracts", case.days[0])}


def test_most_of_those_histories_have_such_business():
    histories = (unsettled_history(seed, internal=True) for seed in range(10))
    assert sum(any("counterparty" in event for event in each) for each in histories) > 5
