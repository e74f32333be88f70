"""Receipts net of commission, receipts of an opening book, and cash on treaties."""

from decimal import Decimal

import pytest

from tests.importers.conftest import POLICIES

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

CEDED = {"portfolio": "ceded", "model": "paa", "currency": "EUR", "curve": "nil"}
QUOTA_SHARE = [
    {"type": "curve_published", "date": "2020-01-01", "curve": "nil", "rates": {"1": 0}},
    {"type": "portfolio_defined", "date": "2020-01-01", "kind": "reinsurance_held", **CEDED},
    {
        "type": "treaty_recognised",
        "date": "2024-01-01",
        "contract": "QS-2024",
        "portfolio": "ceded",
        "coverage_start": "2024-01-01",
        "coverage_end": "2024-12-31",
        "estimates": [],
        "covers": [{"portfolio": "motor", "share": 0.3}],
        "recoveries": "derived",
        "premium_share": 0.3,
        "ceding_commission": 0.2,
    },
]
NET = """\
Receipt No,Policy No,Receipt Date,Gross Amount,Commission Deducted,Net Received
R1,007,2024-01-15,1200,120,1080
R2,007,2024-08-01,-100,-10,-90
"""


def opening(portfolio="motor", **transition):
    balances = {"unearned_premium": 3660, "premium_receivable": 500} | transition
    return {
        "type": "contract_recognised",
        "date": "2023-12-31",
        "contract": f"{portfolio}-2023",
        "group": f"{portfolio}-2023",
        "portfolio": portfolio,
        "coverage_start": "2024-01-01",
        "coverage_end": "2024-12-31",
        "estimates": [],
        "transition": {"approach": "opening_balances", **balances},
    }


def amounts(office, kind):
    return [amount for (amount,) in office.events(kind, "amount")]


@pytest.mark.parametrize("unread", [{}, {"amount": ""}, {"net": ""}, {"id": ""}])
def test_a_net_receipt_is_a_premium_and_a_commission(insurer, unread):
    for _ in range(2):
        insurer.load("premiums", NET, columns=unread)
    assert amounts(insurer, "premium_received") == ["1200", "-100"]
    assert amounts(insurer, "acquisition_cost_paid") == ["120", "-10"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_commission_that_was_imported_as_an_expense_is_not_paid_twice(insurer, order):
    as_expense = {
        "columns": {"amount": "Commission Deducted", "date": "Receipt Date"},
        "acquisition": True,
    }
    for kind, options in [("expenses", as_expense), ("premiums", {})][::order]:
        insurer.load(kind, NET, **options)
    assert amounts(insurer, "acquisition_cost_paid") == ["120", "-10"]


def test_a_refund_shown_as_positive_takes_its_commission_back(insurer):
    content = "Policy,Date,Gross,Commission,Net,Kind\n007,2024-08-01,100,10,90,Refund\n"
    insurer.load("premiums", content, columns={"direction": "Kind"})
    assert amounts(insurer, "premium_received") + amounts(insurer, "acquisition_cost_paid") == [
        "-100",
        "-10",
    ]


def test_amounts_that_do_not_add_up_or_could_be_net_are_refused(insurer):
    assert "line 2, field Net Received: 1008 is not 1200 less" in str(
        insurer.refusal("premiums", NET.replace("1080", "1008"))
    )
    unclear = "Policy,Date,Amount,Commission deducted\n007,2024-01-15,1080,120\n"
    assert "--column net='Amount'" in str(insurer.refusal("premiums", unclear))
    insurer.load("premiums", unclear, columns={"net": "Amount"})
    assert amounts(insurer, "premium_received") == ["1200"]


def test_a_receipt_of_the_opening_book_meets_its_receivable(office):
    office.start("policies", POLICIES, premium_received=True)
    office.ledger.append([opening()])
    receipt = "Policy,Date,Amount\nOLD1,2024-02-01,300\n"
    for _ in range(2):
        office.load("premiums", receipt)
    more = receipt.replace("OLD1", "OLD2")
    assert "come to 600 where 'motor-2023' has 500" in str(office.refusal("premiums", more))
    # 200 is still receivable, and the receipt adds no revenue.
    assert office.yearly("balances", "lrc", group="motor-2023")[:2] == [3160, -200]


def test_a_receipt_that_could_be_of_two_opening_books_needs_its_portfolio(insurer):
    insurer.start("policies", POLICIES.replace("007", "H1").replace("P2", "H2"), portfolio="home")
    insurer.ledger.append([opening(), opening("home")])
    receipt = "Policy,Date,Amount\nOLD1,2024-02-01,300\n"
    assert "give its portfolio" in str(insurer.refusal("premiums", receipt))
    insurer.load("premiums", receipt, portfolio="home")
    assert insurer.events("premium_received", "contract") == [("home-2023",)]


def test_cash_on_a_treaty_settles_it(insurer):
    insurer.ledger.append(QUOTA_SHARE)
    claim = "Claim,Policy,Loss date,Paid\nK,007,2024-03-10,300\n"
    insurer.load("claims", claim, paid_at_once=True)
    # 30% of 1,930, less 20% of that.
    paid = "Treaty,Date,Gross premium,Commission,Net\nQS-2024,2024-07-01,579,115.80,463.20\n"
    for _ in range(2):
        insurer.load("premiums", paid)
        insurer.load("recoveries", "Treaty,Date,Recovery\nQS-2024,2024-09-30,90\n")
    assert amounts(insurer, "reinsurance_premium_paid") == ["463.2"]
    # All that is left is the cover paid for 181 days of 2025, at 24% of 2 a day.
    assert insurer.yearly("balances", "lrc", portfolio="ceded")[0] == Decimal("-86.88")
    assert insurer.yearly("balances", "lic", portfolio="ceded")[0] == 0


def test_a_reinstatement_premium_is_not_taken_for_premium(insurer):
    insurer.ledger.append(QUOTA_SHARE)
    paid = "Treaty,Date,Amount,Item\nQS-2024,2024-07-01,30,Reinstatement premium\n"
    assert "--column purpose='Item'" in str(insurer.refusal("premiums", paid))
    insurer.load("premiums", paid, columns={"purpose": "Item"})
    assert insurer.events("reinsurance_premium_paid", "purpose") == [("reinstatement",)]
    unknown = "Treaty,Date,Amount\n007,2024-09-30,9\n"
    assert "is not a treaty" in str(insurer.refusal("recoveries", unknown))


@pytest.mark.parametrize(("final", "left"), [("Yes", 0), ("N", -10), ("", -10)])
def test_a_final_recovery_gives_up_what_is_still_due(insurer, final, left):
    """The treaty owes 30% of a paid claim of 300, and pays 80."""
    insurer.ledger.append(QUOTA_SHARE)
    insurer.load("claims", "Claim,Policy,Loss date,Paid\nK,007,2024-03-10,300\n", paid_at_once=True)
    content = f"Treaty,Date,Recovery,Final\nQS-2024,2024-09-30,80,{final}\n"
    for _ in range(2):
        insurer.load("recoveries", content)
    assert insurer.yearly("balances", "lic", portfolio="ceded")[0] == left


def test_only_cash_with_a_purpose_is_final(insurer):
    insurer.ledger.append(QUOTA_SHARE)
    head = "Treaty,Date,Amount,Purpose,Final settlement\nQS-2024,2024-07-01,30,"
    assert "only with a purpose" in str(insurer.refusal("premiums", head + "premium,yes\n"))
    assert "neither yes nor no" in str(insurer.refusal("premiums", head + "reinstatement,soon\n"))
    insurer.load("premiums", head + "reinstatement,yes\n")
    assert insurer.events("reinsurance_premium_paid", "final") == [(True,)]
