"""The reports by contract in a presentation currency, and without internal business."""

import pytest

from tests.by_contract.motor import BOOK, CLAIM, Q1, Q2, Q3, ledger_of, not_nil
from tests.closing.test_consolidation import ASSUMED, CEDED, DIRECT, SCENE
from tests.support import books as b

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
# A euro is 2 dollars in the first quarter, and 2.5 in the second until it is 4 on the last day.
RATES = b.exchange(0.5), b.exchange(0.4, "2021-04-01"), b.exchange(0.25, Q2)
SECOND = (90 * 2.5 + 4) / 91


def contracts(ledger, day, **view):
    rows = ledger.report("contracts", through=day, **view).to_dict("records")
    return {row["contract"] or row["item"]: not_nil(row) for row in rows}


def traditional(ledger, day, section, column="gross", **view):
    rows = ledger.report("traditional", through=day, exact=False, **view)
    return rows[rows.section == section].set_index("line")[column]


def test_a_contracts_flows_are_at_the_average_rate_and_its_balances_at_the_last():
    ledger = ledger_of(BOOK, CLAIM, RATES)
    found = contracts(ledger, Q2, currency="USD")
    assert found["D"] == b.near(
        dict.fromkeys(("written_premium", "premiums_received"), 600 * SECOND)
        | dict.fromkeys(("earned_premium", "insurance_revenue"), 150 * SECOND)
        | dict.fromkeys(("unearned_premium", "lrc"), 450 * 4)
    )
    assert (found["C"]["claims_paid"], found["C"]["lic"]) == b.near((200 * SECOND, 300 * 4))
    assert found["risk_adjustment"] == {"lic": 25 * 300 / 500 * 4}
    assert contracts(ledger, Q2, currency="USD", contract="D") == {"D": found["D"]}


def test_the_year_to_date_has_each_period_at_its_own_rate():
    ledger = ledger_of(BOOK, CLAIM, RATES)
    lines = traditional(ledger, Q2, "year_to_date", currency="USD")
    assert lines.earned_premium == b.near(300 * 2 + 450 * SECOND)
    assert lines.written_premium == b.near(1200 * 2 + 600 * SECOND)
    assert lines.unearned_premium == (600 + 450) * 4
    # A year's totals to date are all at the last rate, as a triangle is.
    assert traditional(ledger, Q2, "accident_year", currency="USD").claims_incurred == 500 * 4


def test_a_catch_up_is_at_the_rate_of_the_period_that_posts_it():
    ledger = ledger_of(BOOK, RATES)
    ledger.close(Q2)
    ledger.append([b.incurred(100, Q1), b.exchange(1, "2021-02-01")])
    assert contracts(ledger, Q3, currency="USD")["C"]["claims_incurred"] == 100 * 4
    lines = traditional(ledger, Q3, "year_to_date", currency="USD")
    assert lines.claims_incurred == 100 * 4
    assert lines.earned_premium == b.near(300 * 2 + 450 * SECOND + 450 * 4)


def test_consolidated_they_have_neither_side_of_a_treaty_but_keep_its_expenses():
    ledger = ledger_of(SCENE, DIRECT, CEDED, ASSUMED, b.expense_paid(7, contract="I"))
    found = contracts(ledger, 2021, consolidated=True)
    assert found.keys() == {"C", "cash_of_the_group"}
    assert found["cash_of_the_group"] == {"expenses_paid": 7}
    assert contracts(ledger, 2021, consolidated=True, contract="I") == {}
    for consolidated, earned, ceded, profit in ((False, 1500, 500, 353), (True, 1000, 0, 393)):
        view = {"consolidated": consolidated}
        assert traditional(ledger, 2021, "year_to_date", **view).earned_premium == earned
        assert traditional(ledger, 2021, "year_to_date", "ceded", **view).earned_premium == ceded
        assert traditional(ledger, 2021, "profit", "net", **view).profit == profit
