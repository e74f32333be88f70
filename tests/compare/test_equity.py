"""The equity that `compare` gives is the trial balance's net assets, in every period.

IFRS17_SEEDS=500 runs the first 500 seeds, and IFRS17_SEEDS=500:1000 the next.
"""

import datetime as dt
import os
import random
from collections import Counter
from decimal import Decimal
from functools import cache

import pytest

import ifrs17
from ifrs17.api import closing
from ifrs17.demo.install import install
from projections.posting.accounts import ACCOUNTS
from tests.closing.support import adopt
from tests.closing.test_random_closes import live_through
from tests.support import books as b
from tests.support.histories import policy

USUAL = range(6)
SEEDS = range(*map(int, os.environ.get("IFRS17_SEEDS", str(len(USUAL))).split(":")))
NET_ASSETS = [n for n, it in ACCOUNTS.items() if it.kind in ("asset", "liability", "clearing")]

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


def summed(rows, amounts):
    totals = Counter()
    for key, amount in zip(zip(rows.period_end, rows.group, strict=True), amounts, strict=True):
        totals[key] += amount
    return {key: amount for key, amount in totals.items() if amount}


def require_same_equity(ledger, changes, **view):
    compared = ledger.compare(set=changes, **view)
    equity, through = compared[compared.measure == "equity"], compared.period_end.max()
    for side, options in (("base", {}), ("value", {"set": changes})):
        rows = ledger.trial_balance(through=through, **view, **options)
        rows = rows[rows.account.isin(NET_ASSETS)]
        assert len(rows)
        assert summed(equity, equity[side]) == summed(rows, rows.closing), side
    return equity


@cache
def checked(seed):
    """Returns the causes that restated accumulated OCI or opening equity, and their steps."""
    draw = random.Random(f"equity {seed}")
    with ifrs17.Ledger(":memory:") as ledger, pytest.MonkeyPatch.context() as patch:
        patch.setattr(closing, "today", lambda: dt.date.max)
        live_through(ledger, seed, combined=True)
        finance = "profit_or_loss" if policy(seed)["finance"] == "oci" else "oci"
        closed = ledger.status().closed_through
        groups = ledger.report("groups", through=closed).query("kind == 'issued'")
        events = ledger.events(type=["contract_recognised", "transition_dated"])
        brought_in = set(events[events.body.astype(str).str.contains("transition")].portfolio)
        for portfolio in sorted(set(groups.portfolio) - brought_in)[:1]:
            day = draw.choice(sorted(set(ledger.pnl(through=closed).period_end.dt.date)))
            ledger.append([b.event("transition_dated", str(day), portfolio=portfolio)])
        if draw.random() < 0.5:
            ledger.append([adopt(str(closed), finance=finance)])
        require_same_equity(ledger, {"finance": draw.choice(["oci", "profit_or_loss"])})
        rows = ledger.postings()
        rows = rows[rows.account.str.contains("accumulated_oci|opening_equity")]
        return set(zip(rows.cause, rows.step, strict=True))


@pytest.mark.parametrize("seed", SEEDS)
def test_equity_is_the_trial_balances(seed):
    checked(seed)


def test_the_histories_reach_each_way_of_restating():
    seen = set().union(*map(checked, USUAL))
    assert {("policy_change", "finance_to_oci"), ("policy_change", "transition")} <= seen
    assert {"prior_period_error", "policy_change_in_year"} <= {cause for cause, _ in seen}


def test_accumulated_oci_at_transition_is_equity(memory):
    """200 is due in one year and 200 in two. At 2% they are worth 388.31, and the margin is 100."""
    opening = {"approach": "opening_balances", "csm": 100, "locked_in_on": b.START}
    held = b.contract(b.claims(200, 200, start=b.Y2), issued=b.Y1, transition=opening)
    rates = *b.setting(rate=0.05), b.curve(0.02, "2021-06-01")
    memory.append([adopt(period="year"), *rates, held])
    [row] = require_same_equity(memory, {"finance": "oci"}).itertuples()
    assert row.base == row.value == Decimal("-488.31")


def test_the_oci_choice_does_not_move_the_demos_equity(memory):
    install(memory)
    memory.close(b.Y3)
    memory.append([adopt("2024-01-01", finance="oci")])
    equity = require_same_equity(memory, {"finance": "profit_or_loss"}, portfolio="annuities")
    assert not equity.difference.any()
