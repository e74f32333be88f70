"""`report treaty-statement` and `report allocations`, by hand and against the books."""

import json

import pytest

import ifrs17
from tests.measurement.test_allocations import BY_MONTHS, TWO_GROUPS, books_of
from tests.measurement.test_layers import BOTH, SLIDING, STILL_DUE, book, example_a, lines, losses
from tests.support.books import (
    START,
    Y1,
    Y2,
    Books,
    cancelled,
    ceded_premium,
    event,
    flat,
    layer,
    near,
    overhead,
    paid,
    premiums,
    quota_share,
    recovered,
    recovery,
    reserve,
    setting,
    treaty,
    written_off,
)


def statement(books, year):
    rows = books.report("treaty-statement")
    return rows[rows.period_end.dt.year == year]


def figures(books, year):
    sums = statement(books, year).select_dtypes("number").drop(columns="share").sum()
    return dict(sums[sums != 0])


def assert_ties(books):
    """Once the cover has ended, and with no discount, the statement is all that the books hold."""
    for year in (2021, 2022, 2023):
        own = statement(books, year)
        later = own.claims_outstanding + own.ibnr - own.reinstatement_outstanding
        held = books.of("lrc", year, "H") + books.of("lic", year, "H")
        assert held == near((own.balance_due - later).sum())
        assert books.posted("cash", year, "H") == near(-own.cash.sum())


@BOTH
def test_a_layers_statement(model):
    payments = [paid(amount, Y2, f"K{n}") for n, amount in enumerate((250, 400, 220), 2)]
    books = Books(*example_a(model), payments, recovered(200, Y2, contract="T"))
    assert figures(books, 2021) == near(
        {"premium": 60, "cash": 60, "claims_outstanding": 560}
        | {"reinstatement_outstanding": 60, "layer_used": 560 / 600}
    )
    assert figures(books, 2022) == near(
        {"claims_paid": 290, "reinstatement_premium": 27, "cash": -200, "balance_due": -63}
        | {"claims_outstanding": 270, "reinstatement_outstanding": 33, "layer_used": 560 / 600}
    )
    assert_ties(books)


@BOTH
def test_a_quota_shares_statement_by_reinsurer(model):
    terms = SLIDING | {"reinsurers": {"A": 0.75, "B": 0.25}, "funds_withheld": {"interest": 0.1}}
    adopted = event("policy_adopted", START, policy=STILL_DUE)
    claims = losses(500), paid(200, Y1, "K2"), reserve(140)
    books = Books(book(model, 1000), adopted, quota_share(0.4, **terms), claims)
    assert figures(books, 2021) == near(
        {"premium": 400, "commission": 120, "commission_adjustment": -8, "claims_paid": 80}
        | {"interest": 28, "balance_due": 236, "claims_outstanding": 120, "ibnr": 56}
    )
    own = statement(books, 2021)
    assert dict(zip(own.reinsurer, own.balance_due, strict=True)) == {"A": 177, "B": 59}
    assert_ties(books)


ADOPTED = event("policy_adopted", START, policy=STILL_DUE | {"paa_earning": "months"})


@BOTH
def test_a_refund_that_the_reinsurer_owes_is_no_premium_and_earns_no_commission(model):
    # Half of 400 is kept. Claims of 128 are 64% of it, so the commission is 28% of 200.
    ceding = quota_share(0.4, **SLIDING), ceded_premium(280)
    books = Books(book(model, 1000), ADOPTED, ceding, losses(320), cancelled("2021-06-30", 500))
    assert figures(books, 2021) == near(
        {"premium": 200, "commission": 60, "commission_adjustment": -4, "cash": 280}
        | {"balance_due": -136, "claims_outstanding": 128}
    )
    assert lines(books, group="H") == near((200 - 70, 128 + 56 - 70))
    assert_ties(books)


@BOTH
def test_a_commission_that_is_still_to_be_received_is_no_premium(model):
    own = treaty(premiums(400), **SLIDING), ceded_premium(400, "2021-02-01"), recovery(256)
    books = Books(book(model), ADOPTED, own)
    assert figures(books, 2021) == near(
        {"premium": 400, "commission": 120, "commission_adjustment": -8, "cash": 400}
        | {"balance_due": -112, "claims_outstanding": 256}
    )
    assert lines(books) == near((260, 228))
    assert_ties(books)


@BOTH
def test_a_deposit_above_the_final_premium_is_owed_back_until_it_is_given_up(model):
    cover = layer(100, 200, premiums(80), premium_rate=0.025, end=Y1), ceded_premium(80)
    books = Books(book(model), ADOPTED, cover, written_off(10, Y2, contract="T"))
    assert figures(books, 2021) == near({"premium": 50, "cash": 80, "balance_due": -30})
    assert figures(books, 2022) == near({"premium": 10, "balance_due": -20})
    assert_ties(books)


def test_stated_treaties_take_their_groups_reinsurers_and_its_own_cash_has_a_row():
    risk = {"default_probability": 0, "loss_given_default": 0, "weight": 0.5}
    panel = [risk | {"name": name} for name in "AB"]
    treaties = treaty(premiums(100), end=Y1), treaty(premiums(50), name="U", end=Y1)
    cash = ceded_premium(110), ceded_premium(20, group="H"), recovered(30, Y2, claim="V")
    later = ceded_premium(4, Y2, purpose="reinstatement")
    default = event("default_risk_set", START, portfolio="R", reinsurers=panel)
    books = Books(book(), treaties, cash, later, recovery(70), default)
    own = statement(books, 2022).query("reinsurer == 'A'").set_index("treaty")
    assert dict(own.balance_due) == {"": -10, "T": 0, "U": 25}
    assert own.loc["T", ["claims_paid", "claims_outstanding", "cash"]].tolist() == [15, 20, -13]
    assert_ties(books)


def test_each_source_row_adds_up_to_its_shares_and_what_is_not_attributable():
    costs = overhead(1000, attributable=0.4, cost_centre="IT"), overhead(7, attributable=0)
    books = books_of(reserve(500, handling_costs=50), costs, reserve(0, Y2))
    rows = books.report("allocations")
    shown = rows[["item", "group", "source_amount", "amount"]].to_numpy().tolist()
    assert [row for row in shown if row[3] or not row[1]] == [
        ["handling_costs", "G", 50, 40],
        ["handling_costs", "G2", 50, 10],
        ["ibnr", "G", 500, 400],
        ["ibnr", "G2", 500, 100],
        ["maintenance", "G", 1000, 320],
        ["maintenance", "G2", 1000, 80],
        ["not_attributable", "", 1000, 600],
        ["not_attributable", "", 7, 7],
        ["ibnr", "", 0, 0],
    ]
    first = rows.iloc[0]
    assert (first.driver_value, first.driver_total, first.share) == (1200, 1500, 0.8)
    assert books.posted("incurred_expenses") == 400


@pytest.fixture
def ledger(tmp_path):
    events = [overhead(1000, attributable=0.4), reserve(500), reserve(200, Y2)]
    (file := tmp_path / "costs.jsonl").write_text("".join(f"{json.dumps(e)}\n" for e in events))
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(flat([setting("paa"), BY_MONTHS, TWO_GROUPS]))
        ledger.append(file)
        yield ledger


def test_a_row_names_its_file_and_line_and_a_group_has_only_its_shares(ledger):
    rows = ledger.report("allocations", group="G2", through=2021, set={"period": "year"})
    assert [
        (name.endswith("costs.jsonl"), line) for name, line in rows[["source", "line"]].values
    ] == [
        (True, 1),
        (True, 2),
    ]
    assert rows.amount.tolist() == [80, 100]
