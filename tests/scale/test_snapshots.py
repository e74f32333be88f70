"""Snapshots and units are ways to do less work. They must change no figure."""

import datetime as dt
import os
import random
from functools import cache

import pytest

import ifrs17
from ifrs17.api import closing
from ifrs17.api.reports import books_for
from ifrs17.api.view import view_of
from ifrs17.runs import close as close_run
from projections.closing import snapshots
from projections.closing.stored import rows_of
from tests.closing.support import reverse
from tests.closing.test_random_closes import append_what_can_stand, on_time_events
from tests.support.histories import adoption, policy
from tests.support.histories.story import SCENE_SET

SEEDS = range(*map(int, os.environ.get("IFRS17_SEEDS", "10").split(":")))

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


def closed_books(seed, *, kept):
    """Closes at random days, with some events held back until a later close, and some reversed."""
    draw, waiting, resumed = random.Random(seed), on_time_events(seed), []
    resume = snapshots._Rolling._resumed

    def watched(self, *given):
        found = resume(self, *given)
        resumed.extend(day < self._after for day in set(found[0].values()) if day)
        return found

    with pytest.MonkeyPatch.context() as patch, ifrs17.Ledger(":memory:") as ledger:
        patch.setattr(closing, "today", lambda: dt.date.max)
        patch.setattr(snapshots._Rolling, "_resumed", watched)
        if not kept:
            patch.setattr(close_run, "keep", lambda *_: None)
            # Nor does the measurement stop on its way, to take a state.
            patch.setattr(snapshots, "_days_to_keep", lambda *_: set())
        scene = [event for event in waiting if event["date"] <= str(SCENE_SET)]
        ledger.append([adoption(policy(seed)), *scene])
        waiting = [event for event in waiting if event not in scene]
        calendar = books_for(ledger, view_of()).calendar
        days = [dt.date.fromisoformat(event["date"]).toordinal() for event in waiting]
        latest = max(days)
        days = [*draw.sample(days, 6), *(latest + 400 * year for year in range(3))]
        findings, on_time = [], draw.choice([0.995, 0.97, 0.9])
        for day in sorted({calendar.period(day).closes for day in days}):
            end, ahead = (str(dt.date.fromordinal(day + n)) for n in (0, draw.choice([0, 0, 60])))
            on_time = 1 if day >= latest else on_time
            due = [event for event in waiting if event["date"] <= ahead and draw.random() < on_time]
            held = append_what_can_stand(ledger, due)
            waiting = [event for event in waiting if event not in due or event in held]
            findings += ledger.close(end).checks.values.tolist()
            for event in draw.sample(due, min(len(due), draw.choice([0, 0, 2]))):
                append_what_can_stand(ledger, [reverse(event["id"], end)])
        rows = rows_of(books_for(ledger, view_of(through=end), described=True).groups)
        patch.undo()
        assert kept or ledger.verify().faults == ()
    # Inputs are floats, whose last digits depend on the order of a sum. A catch-up's are not.
    stored = {
        day: (own.groups, [row if row.cause else row[:-1] for row in own.entries])
        for day, own in rows.items()
    }
    return stored, findings, resumed


@cache
def with_snapshots(seed):
    return closed_books(seed, kept=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_closes_are_the_same_with_snapshots_and_without(seed):
    stored, findings, resumed = closed_books(seed, kept=False)
    assert not resumed
    assert with_snapshots(seed)[:2] == (stored, findings)


def test_those_closes_do_go_on_from_snapshots_and_some_from_an_earlier_day():
    resumed = [start for seed in range(10) for start in with_snapshots(seed)[2]]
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


def test_a_claim_on_a_finished_group_brings_it_back():
    with ifrs17.Ledger(":memory:") as ledger:
        motor(ledger)
        target = {"contract": "C", "amount": 365}
        ledger.append([{"type": "premium_received", "date": "2021-01-01", **target}])
        ledger.close("2022-03-31")
        claim = {"type": "claim_incurred", "date": "2022-05-01", "occurred": "2021-07-01"}
        ledger.append([claim | target | {"claim": "K"}])
        assert list(ledger.close("2022-06-30").results.profit) == [-365]
