"""A reserve or an overhead ties together only the cohorts that may have a share of it."""

import random

import pytest

import ifrs17
from ifrs17.runs import close as close_run
from ifrs17.runs import runner
from projections.closing import snapshots
from projections.measure.group_roll import GroupRoll
from projections.posting import batches
from projections.sharing import pools, weights
from tests.closing.support import reverse
from tests.scale.test_rolling_on import cohort, first, last, opened
from tests.support import books as b

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
DRIVERS = ["earned_premium", "written_premium", "policies_in_force", "claims_paid", "claim_count"]


def maintenance(ledger, month):
    """What each group was charged in that month, with any catch-up."""
    rows = ledger.movements(through=last(month))
    rows = rows[(rows.period_end.astype(str) == last(month)) & (rows.step == "expenses_incurred")]
    return rows.groupby("group").amount.sum().to_dict()


def test_a_late_receipt_moves_its_neighbours_share_and_measures_no_older_cohort(monkeypatch):
    measured, measure = set(), GroupRoll._measure
    with opened() as ledger:
        for month in range(24):
            ledger.append([*cohort(month), b.overhead(90, last(month), driver="written_premium")])
        # Two groups wrote 100 each in the last month, and so had 45 each.
        twin = b.contract(b.premiums(100, start=first(23)), start=first(23), end=last(24), name="T")
        ledger.append([twin | {"group": "GT"}, b.received(100, first(23), contract="T")])
        ledger.close(last(23))
        ledger.append([b.received(100, first(23), contract="T", id="beyond the estimate")])
        monkeypatch.setattr(
            GroupRoll, "_measure", lambda *a: measured.add(a[0]._group.name) or measure(*a)
        )
        ledger.close(last(24))
        assert maintenance(ledger, 24) == {"GP23": -15, "GT": 15}
    assert measured <= {"GT", *(f"GP{month}" for month in range(19, 24))}


def surprise(draw, month):
    old = draw.randrange(max(month - 14, 0), month)
    name, now, year = f"P{old}", first(month), 2016 + old // 12
    table = {f"GP{draw.randrange(month)}": 1}
    claim = {"contract": name, "claim": f"new {month}", "risk_adjustment": 0}
    return draw.choice(
        [
            [b.received(30, draw.choice([now, first(old)]), contract=name)],
            [b.incurred(9, now, occurred=first(old), **claim), b.paid(9, now, claim["claim"])],
            [reverse(f"paid {name}", now)],
            [reverse(f"overhead {old}", now)],
            [b.overhead(7, last(old), driver=draw.choice([table, "case_reserves", *DRIVERS]))],
            [b.reserve(40, draw.choice([now, last(old)]), year, draw.choice([table, *DRIVERS]))],
            [b.reserve(0, now, year)],
        ]
    )


def closed_with_surprises(seed):
    draw, refused = random.Random(seed), 0
    with opened() as ledger:
        for month in range(20):
            overhead = b.overhead(90, last(month), driver=draw.choice(DRIVERS[:3]))
            ledger.append([*cohort(month), overhead | {"id": f"overhead {month}"}])
            try:
                ledger.append(surprise(draw, month) if month else [])
            except ifrs17.Refused:
                refused += 1
            if month % 2:
                ledger.close(last(month))
        assert refused < 6
        return ledger.postings(through=last(20)).values.tolist()


@pytest.mark.parametrize("seed", range(3))
def test_the_figures_are_those_of_whole_portfolios_replayed_from_the_start(seed, monkeypatch):
    with monkeypatch.context() as apart:
        apart.setattr(batches, "BATCH_WEIGHT", 30)
        apart.setattr(runner, "SMALL_JOURNAL", 0)
        by_pools = closed_with_surprises(seed)
    monkeypatch.setattr(close_run, "keep", lambda *_: None)
    monkeypatch.setattr(snapshots, "_days_to_keep", lambda *_: set())
    monkeypatch.setattr(pools, "_may_weigh", lambda *_: True)
    assert closed_with_surprises(seed) == by_pools


def test_a_report_on_one_group_builds_only_its_neighbours_for_their_drivers(monkeypatch):
    weighed, add = set(), weights._Weighing._add
    with opened() as ledger:
        for month in range(24):
            ledger.append([*cohort(month), b.overhead(90, last(month), driver="written_premium")])
        monkeypatch.setattr(weights._Weighing, "_add", lambda *a: weighed.add(a[1].name) or add(*a))
        rows = ledger.movements(group="GP12")
    assert rows[rows.step == "expenses_incurred"].amount.sum() == 90
    assert "GP12" in weighed
    assert weighed <= {f"GP{month}" for month in range(7, 18)}
