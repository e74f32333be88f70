"""Every disclosure ties, over random histories. IFRS17_SEEDS=500 runs the first 500 seeds."""

import datetime as dt
import os
import random
from functools import lru_cache

import pytest

from ifrs17 import Ledger
from ifrs17.api.reports import books_for
from ifrs17.api.view import view_of
from ifrs17.output.terminal import page_of
from projections.basis.clock import date_of
from projections.reporting.disclosures import DISCLOSURES
from projections.reporting.disclosures.rounding import evened
from tests.disclosures.notes import rows_of
from tests.disclosures.ties import check
from tests.support.books import event, exchange
from tests.support.histories import adoption, history, policy

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

USUAL = range(25)
SEEDS = range(*map(int, os.environ.get("IFRS17_SEEDS", str(len(USUAL))).split(":")))


def books(ledger, **options):
    return books_for(ledger, view_of(**options), described=True)


def adjustments(rng, groups, events):
    defined = {e["portfolio"]: e["model"] for e in events if e["type"] == "portfolio_defined"}
    groups = [group for group in groups if group.periods[-1].facts["contracts"]]
    for group in rng.sample(groups, min(3, len(groups))):
        coverage = ["lrc_paa"] if group.model == "paa" else ["lrc_pv", "lrc_ra", "csm"]
        coverage *= group.model == defined[group.subject.portfolio]
        accounts = ["insurance_revenue", "incurred_claims", "insurance_finance", "onerous_losses"]
        if group.subject.held:
            accounts = ["reinsurance_premiums", "reinsurance_recoveries", "reinsurance_finance"]
        yield event(
            "adjustment_posted",
            str(date_of(rng.choice(group.periods).period.closes)),
            group=group.subject.group,
            component=rng.choice([*coverage, "lic_pv", "lic_pv", "lic_ra"]),
            account=rng.choice(accounts),
            amount=f"{rng.uniform(-90, 90):.0f}1",
            reverses=rng.random() < 0.5,
            reason="review",
        )


@lru_cache(maxsize=len(USUAL))
def views(seed):
    """The books as measured; then closed, adjusted late and under a new policy; then in francs."""
    rng = random.Random(seed)
    events = history(seed)
    with Ledger(":memory:") as ledger:
        ledger.append([adoption(policy(seed)), *events])
        plain = books(ledger)
        days = sorted({posted.period.closes for g in plain.groups for posted in g.periods})
        closed, later = days[len(days) // 3], days[len(days) // 3 + 1]
        ledger.close(date_of(closed))
        finance = "oci" if policy(seed).get("finance") != "oci" else "profit_or_loss"
        change = {"finance": finance, "risk_adjustment_finance": rng.random() < 0.5}
        day = date_of(closed) - dt.timedelta(rng.randrange(200))
        curves = {each["curve"] for each in events if each["type"] == "portfolio_defined"}
        rates = [
            exchange(f"{rng.uniform(0.6, 1.4):.4f}", f"{year}-06-15", currency, "CHF")
            for year in range(2010, date_of(days[-1]).year + 1)
            for currency in sorted({group.subject.currency for group in plain.groups} - {"CHF"})
        ]
        ledger.append(
            [
                *adjustments(rng, plain.groups, events),
                event("curve_published", str(day), curve=min(curves), rates={"1": 0.043}),
                event("policy_adopted", str(date_of(closed + 1)), policy=change),
                *rates,
            ]
        )
        return {
            "as measured": plain,
            "caught up": books(ledger),
            "to date": books(ledger, through=date_of(later)),
            "presented": books(ledger, currency="CHF"),
        }


@pytest.mark.parametrize("seed", SEEDS)
def test_every_disclosure_ties(seed):
    for view in views(seed).values():
        check(view)


@pytest.mark.parametrize("seed", SEEDS)
def test_only_rounding_is_moved_between_transfers(seed):
    for group in views(seed)["as measured"].groups:
        for posted in group.periods:
            moved = evened(posted.entries)[len(posted.entries) :]
            assert all(abs(entry.units) <= len(posted.entries) for entry in moved)


@pytest.mark.parametrize("seed", USUAL[:5])
def test_every_page_fits(seed):
    for disclosure in DISCLOSURES.values():
        table = disclosure(views(seed)["caught up"])
        for everything in (False, True):
            assert max(map(len, page_of(table, everything=everything))) <= 100


def test_the_histories_reach_every_disclosure_and_cause():
    seen = {
        (name, row["line"])
        for seed in USUAL
        for name in DISCLOSURES
        for row in rows_of(views(seed)["presented"], name)
        if row.get("amount") or row.get("rate")
    }
    assert {name for name, _ in seen} == set(DISCLOSURES)
    lines = ("late_events", "policy_change", "transition", "of_which_manual", "translation")
    lines += ("exchange_differences", "non_performance", "investment_components")
    assert {("coverage-and-claims", line) for line in lines} <= seen
    assert {("claims-development", line) for line in ("adjustments", "non_performance")} <= seen
