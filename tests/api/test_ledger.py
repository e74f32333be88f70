import datetime as dt
from decimal import Decimal

import pandas as pd
import pytest

import ifrs17
from tests.cli.books import example_1, paa, write

YEARS = {"period": "year"}


@pytest.fixture
def ledger():
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(example_1())
        yield ledger


def test_example_1(db, tmp_path):
    with ifrs17.Ledger(db) as ledger:
        assert ledger.append(write(tmp_path / "events.jsonl", example_1())).added == 6
    with ifrs17.Ledger(db) as ledger:
        again = ledger.append(example_1())
        assert (again.added, again.skipped) == (0, 6)
        assert ledger.verify(head=again.head_hash).ok
        [balances] = ledger.balances(set=YEARS).itertuples()
        [pnl] = ledger.pnl(policy=YEARS).itertuples()
    assert balances.period_end == pd.Timestamp("2021-12-31")
    assert (balances.lrc_pv, balances.csm) == (Decimal("371.88"), Decimal("164.75"))
    assert (pnl.insurance_revenue, pnl.profit) == (Decimal("322.37"), Decimal("83.37"))


def test_the_reports_agree(ledger):
    assert set(ledger.postings().groupby("entry").amount.sum()) == {0}
    assert set(ledger.trial_balance().groupby("period_end").closing.sum()) == {0}
    moved = ledger.movements(set=YEARS).groupby("component").amount.sum()
    assert moved["csm"] == Decimal("164.75")


def test_money_may_be_float(ledger):
    frame = ledger.report("balances", exact=False, set=YEARS)
    assert frame.csm.dtype == "float64"
    assert list(frame.csm) == [164.75]


@pytest.mark.parametrize(
    "through", [2022, "2022", "2022-11-15", dt.date(2022, 10, 1), pd.Timestamp("2022-12-31")]
)
def test_through(ledger, through):
    assert ledger.balances(through=through).period_end.max() == pd.Timestamp("2022-12-31")


@pytest.mark.parametrize("through", [22, 20221231, "2022-02-30", "12/31/2022", True, 9999])
def test_a_bad_through_is_refused(ledger, through):
    with pytest.raises(ifrs17.Refused) as refusal:
        ledger.balances(through=through)
    assert [problem.field for problem in refusal.value.problems] == ["through"]


def test_an_empty_report_keeps_its_columns(ledger):
    with ifrs17.Ledger(":memory:") as empty:
        frame = empty.pnl()
    assert frame.empty
    assert frame.dtypes.equals(ledger.pnl().dtypes)


def test_filters(ledger):
    ledger.append(paa("home", Decimal("1200.00")))
    assert list(ledger.pnl(portfolio="home", set=YEARS).profit) == [1200]
    assert set(ledger.pnl(group=["G1", "home"]).portfolio) == {"term", "home"}
    with pytest.raises(ifrs17.Refused, match="empty list"):
        ledger.pnl(group=[])
    with pytest.raises(TypeError, match="portfolios"):
        ledger.pnl(portfolios=["home"])


def test_a_refusal_names_each_row_and_writes_nothing(ledger):
    paid = {"type": "claim_paid", "date": "2022-01-05", "claim": "K1", "amount": 1}
    with pytest.raises(ifrs17.Refused) as refusal:
        ledger.append([paid, paid | {"claim": "K8"}, paid | {"claim": "K9"}])
    assert [(p.row, p.field) for p in refusal.value.problems] == [(2, "claim"), (3, "claim")]
    assert ledger.append([paid]).first_seq == 7


def test_every_public_name_loads():
    assert [name for name in ifrs17.__all__ if not hasattr(ifrs17, name)] == []
