"""Snapshots and units are ways to do less work. They must change no figure."""

import datetime as dt
import os
import random
from functools import cache

import pytest

import ifrs17
from ifrs17 import close_run, units
from ifrs17.api import closing
from ifrs17.api.reports import books_for
from ifrs17.api.view import view_of
from ifrs17.snapshot_rows import SNAPSHOTS
from projections.stored import rows_of
from tests.closing.test_random_closes import append_what_can_stand, on_time_events
from tests.support.histories import adoption, policy
from tests.support.histories.story import SCENE_SET

SEEDS = range(*map(int, os.environ.get("IFRS17_SEEDS", "10").split(":")))

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


def closed_books(seed, *, snapshots):
    """Closes at random days, now and then with an event held back until the next."""
    draw, waiting, resumed = random.Random(seed), on_time_events(seed), []
    from_snapshot = close_run.part_from_snapshot

    def watched(records, snapshot, *rest):
        part = from_snapshot(records, snapshot, *rest)
        resumed.extend([len(snapshot.finished)] if part else [])
        return part

    with pytest.MonkeyPatch.context() as patch, ifrs17.Ledger(":memory:") as ledger:
        patch.setattr(closing, "today", lambda: dt.date.max)
        patch.setattr(close_run, "part_from_snapshot", watched)
        if snapshots:
            patch.setattr(close_run, "SNAPSHOT_FROM", 0)
            patch.setattr(units, "SMALL_JOURNAL", 0)
        scene = [event for event in waiting if event["date"] <= str(SCENE_SET)]
        ledger.append([adoption(policy(seed) | {"interim": "period_to_period"}), *scene])
        waiting = [event for event in waiting if event not in scene]
        calendar = books_for(ledger, view_of()).calendar
        days = [dt.date.fromisoformat(event["date"]).toordinal() for event in waiting]
        days = [*draw.sample(days, 6), *(max(days) + 400 * year for year in range(3))]
        findings = []
        for day in sorted({calendar.period(day).closes for day in days}):
            end = str(dt.date.fromordinal(day))
            due = [event for event in waiting if event["date"] <= end and draw.random() < 0.995]
            held = append_what_can_stand(ledger, due)
            waiting = [event for event in waiting if event not in due or event in held]
            findings += ledger.close(end).checks.values.tolist()
        rows = rows_of(books_for(ledger, view_of(through=end), described=True).groups)
        assert ledger.verify().ok
    # Inputs are floats, whose last digits depend on the order of a sum.
    stored = {day: (own.groups, [row[:-1] for row in own.entries]) for day, own in rows.items()}
    return stored, findings, resumed


@cache
def with_snapshots(seed):
    return closed_books(seed, snapshots=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_closes_are_the_same_with_snapshots_and_without(seed):
    stored, findings, resumed = closed_books(seed, snapshots=False)
    assert not resumed
    assert with_snapshots(seed)[:2] == (stored, findings)


def test_those_closes_do_go_on_from_snapshots_and_leave_finished_groups_out():
    resumed = [finished for seed in range(10) for finished in with_snapshots(seed)[2]]
    assert len(resumed) > 20
    assert any(resumed)


def motor(ledger):
    scene = {"date": "2021-01-01", "portfolio": "motor"}
    cover = {"coverage_start": "2021-01-01", "coverage_end": "2021-12-31"}
    premium = {"type": "premium", "start": "2021-01-01", "amounts": [365]}
    ledger.append(
        [
            {"type": "curve_published", "date": "2021-01-01", "curve": "c", "rates": {"1": 0}},
            {"type": "portfolio_defined", **scene, "model": "paa", "currency": "EUR", "curve": "c"},
            {
                "type": "contract_recognised",
                **scene,
                **cover,
                "contract": "C",
                "estimates": [premium],
            },
        ]
    )


@pytest.mark.parametrize(
    "spoil",
    [
        SNAPSHOTS.drop,
        lambda connection: connection.execute(SNAPSHOTS.update().values(states=b"junk")),
        lambda connection: connection.execute(SNAPSHOTS.update().values(key="of another release")),
    ],
    ids=["dropped", "corrupt", "from another engine"],
)
def test_a_snapshot_that_cannot_be_used_is_rebuilt(db, monkeypatch, spoil):
    monkeypatch.setattr(close_run, "SNAPSHOT_FROM", 0)
    with ifrs17.Ledger(db) as ledger:
        motor(ledger)
        ledger.close("2021-03-31")
        with ledger._store().locked() as journal:
            spoil(journal.connection)
        assert list(ledger.close("2021-06-30").results.insurance_revenue) == [30 + 31 + 30]
        monkeypatch.setattr(close_run, "part_from_start", None)
        assert list(ledger.close("2021-09-30").results.insurance_revenue) == [31 + 31 + 30]


def test_a_claim_on_a_finished_group_brings_it_back(monkeypatch):
    monkeypatch.setattr(close_run, "SNAPSHOT_FROM", 0)
    with ifrs17.Ledger(":memory:") as ledger:
        motor(ledger)
        target = {"contract": "C", "amount": 365}
        ledger.append([{"type": "premium_received", "date": "2021-01-01", **target}])
        ledger.close("2022-03-31")
        claim = {"type": "claim_incurred", "date": "2022-05-01", "occurred": "2021-07-01"}
        ledger.append([claim | target | {"claim": "K"}])
        assert list(ledger.close("2022-06-30").results.profit) == [-365]
