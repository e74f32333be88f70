"""An append that is checked against an excerpt ends as it would against whole portfolios.

IFRS17_SEEDS=500 runs the first 500 seeds.
"""

import os
import random
from collections import Counter
from contextlib import closing
from functools import partial

import pytest

from ifrs17.storage.admitting import ACCOUNTING
from ifrs17.storage.store import open_store
from ledger.journal import admission
from ledger.problems import Refused
from ledger.records import standing
from ledger.references import RULES
from projections.closing import excerpt
from tests.properties.sweep import seeds_of
from tests.support.histories import adoption, history, policy
from tests.support.journal import (
    add,
    check_with,
    claim,
    contract,
    curve,
    event,
    file_of,
    paid,
    portfolio,
    premium,
    reversal,
    series,
    update,
)
from tests.support.spoiling import Spoiler, shifted

SEEDS = seeds_of(os.environ.get("IFRS17_SEEDS", "6"))


class Door:
    """A journal that checks each append in both ways."""

    def __init__(self, store, monkeypatch):
        self.store, self.counts, self._patch = store, Counter(), monkeypatch
        self._is_whole = False
        whole = admission._Turn.on_whole_portfolios

        def noted(turn):
            self._is_whole = True
            return whole(turn)

        monkeypatch.setattr(admission._Turn, "on_whole_portfolios", noted)

    def _problems(self, files):
        try:
            with self.store.reading() as journal:
                admitted = admission.admit(journal, files, "keep", ACCOUNTING)
        except Refused as refusal:
            return {(p.row, p.seq, p.field) for p in refusal.problems}, None
        return set(), (admitted.portfolios, admitted.entries)

    def offer(self, events, *, keep=True):
        """Gives the problems, as their lines, seqs and fields."""
        files, self._is_whole = [file_of(*events)], False
        found, admitted = self._problems(files)
        self.way = "whole" if self._is_whole else "excerpt"
        self.counts[self.way, "refused" if found else "accepted"] += 1
        if self.way == "excerpt":
            with self._patch.context() as patch:
                patch.setattr(admission, "index_of", lambda *_: None)
                expected, expected_admitted = self._problems(files)
            assert admitted == expected_admitted, (events, found, expected)
            # Of the stored events that a refused append would break, it may name only some.
            assert {p for p in found if p[0]} == {p for p in expected if p[0]}, events
            assert found <= expected, events
        if keep and not found:
            with self._patch.context() as patch:
                check_with(patch, lambda _: [])
                patch.setattr(admission, "index_of", lambda *_: None)
                self.store.append(files, overlap="keep")
        return found

    def spoil(self, rng, times):
        for _ in range(times):
            events = Spoiler(rng, standing(self.store.records())).events()
            try:
                file_of(*events)
            except Refused:
                continue
            self.offer(events, keep=rng.random() < 0.5)


@pytest.fixture
def door(monkeypatch):
    # So few witnesses that small groups have contracts which are left unread.
    monkeypatch.setattr(excerpt, "WITNESSES", (1, 2))
    with closing(open_store(":memory:", create=True)) as store:
        yield Door(store, monkeypatch)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_history_in_several_appends_and_spoilt(seed, door):
    rng, chosen = random.Random(seed), policy(seed)
    events = history(seed, combined=True)
    events.append(adoption(chosen) | {"date": "1900-01-01"})
    events += [
        each | {"contract": f"{each['contract']} {copy}", "id": f"{each['contract']} {copy}"}
        for each in events
        if each["type"] == "contract_recognised" and "transition" not in each
        for copy in range(rng.randrange(4))
    ]
    is_setting = {"portfolio_defined", *(kind for kind, rule in RULES.items() if not rule.home)}
    is_setting.remove("event_reversed")
    assert not door.offer([each for each in events if each["type"] in is_setting])
    rest = sorted((e for e in events if e["type"] not in is_setting), key=lambda e: str(e["date"]))
    waiting = []
    while rest:
        size = rng.choice((1, 2, 5, 12, 30))
        waiting, rest = waiting + rest[:size], rest[size:]
        waiting = waiting if door.offer(waiting) else []
    door.spoil(rng, 30)
    assert door.counts["excerpt", "accepted"]


def policy_of(name, day="2021-03-01", start=None, cost=600, units=False, **more):
    start = start or day
    end = shifted(start, 364)
    estimates = [series("premium", 900, start), series("claim", cost, end)]
    estimates += [series("coverage_units", 1, end)] * units
    cover = {"coverage_start": start, "coverage_end": end, "estimates": estimates}
    return contract(name, id=name, date=day, **cover | more)


def treaty(year, **more):
    cover = {"coverage_start": f"{year}-01-01", "coverage_end": f"{year}-12-31", "estimates": []}
    terms = {"covers": [{"portfolio": "P", "share": "0.5"}], "recoveries": "derived"}
    terms |= {"basis": "risks_attaching", "premium_share": "0.5", "date": "2020-12-01"}
    return contract(f"T{year}", type="treaty_recognised", portfolio="R", **cover | terms | more)


def scene(model="gmm", held="gmm", **more):
    early = {"date": "2019-01-01"}
    reinsurers = portfolio("R", model=held, **early) | {"kind": "reinsurance_held"}
    return [curve(**early), portfolio(model=model, **early, **more), reinsurers]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_crowded_book_under_treaties_and_spoilt(seed, door):
    rng = random.Random(f"crowded {seed}")
    events = scene(*rng.choices(("paa", "gmm"), k=2), cohort_start_month=rng.choice((1, 1, 7)))
    groups, units = rng.choice(((None,), (None,), ("G", "H"))), rng.random() < 0.5
    for number in range(24):
        day = shifted("2021-01-01", rng.randrange(365))
        start, cost = shifted(day, rng.choice((0, 0, 60))), rng.choice((600, 600, 850, 2000))
        events.append(policy_of(f"C{number}", day, start, cost, units, group=rng.choice(groups)))
        events += [claim(f"K{number}", contract=f"C{number}", date=start)] * (number % 3 == 0)
    for year in (2021, 2022):
        basis = rng.choice(("risks_attaching", "losses_occurring"))
        share = rng.choice(("0.2", "0.5"))
        events.append(
            treaty(year, basis=basis, premium_share=share, group=groups[0] and f"T{year}")
        )
    assert not door.offer(events)
    door.spoil(rng, 50)
    assert door.counts["excerpt", "accepted"]
    assert door.counts["excerpt", "refused"]


def crowd(**more):
    """Contracts at both ends of 2021, so that no witness is one of a case's own."""
    days = [f"2021-{day}" for day in ("01-02", "01-03", "01-04", "12-01", "12-02", "12-03")]
    return [policy_of(f"crowd {day}", day, **more) for day in days]


def cancelled(name, date):
    return event("contract_cancelled", contract=name, date=date)


def received(date="2021-06-01", **more):
    return event("recovery_received", date=date, claim="K1", amount=5, **more)


onerous = partial(policy_of, cost=2000)
ONEROUS = "P/2021/onerous"
OPENING = {"approach": "opening_balances", "csm": 10}
ON_GROUP = {"contract": None, "group": ONEROUS}
ADJUSTMENT = {"component": "lrc_paa", "account": "past_service_changes", "reason": "Storm"}
UNITS = series("coverage_units", 1)
# Each is what is stored, and an append that is refused only because of another contract or event.
CASES = {
    "a year after the first": ([*crowd(group="G")], [policy_of("N", "2022-01-03", group="G")]),
    "a year before the last": ([*crowd(group="G")], [policy_of("N", "2020-12-02", group="G")]),
    "a year after the first that stands": (
        [policy_of("X", group="G"), reversal("X"), policy_of("Y", "2021-04-01", group="G")],
        [policy_of("N", "2022-04-02", group="G")],
    ),
    "a named year and a derived one": (
        [*crowd(), onerous("X", "2021-06-01")],
        [policy_of("N", "2022-08-01", group=ONEROUS)],
    ),
    "units in a rare bucket": ([*crowd(), onerous("X")], [onerous("N", units=True)]),
    "units that the group's update gave": (
        [
            *crowd(group="G"),
            update(UNITS, contract=None, group="G", date="2021-12-20", units_provided=1),
        ],
        [policy_of("N", "2021-12-25", group="G")],
    ),
    "units for one of a group": (
        [*crowd(), onerous("C1"), onerous("X")],
        [update(UNITS, units_provided=1)],
    ),
    "before an opening balance": (
        [
            policy_of("X", group="G", transition=OPENING),
            policy_of("Y", "2021-02-01", "2021-06-01", group="G"),
        ],
        [premium(contract="Y", date="2021-02-01")],
    ),
    "the last of a group with cash": (
        [*crowd(), onerous("X"), premium(**ON_GROUP)],
        [reversal("X")],
    ),
    "the first of a group with a claim": (
        [*crowd(), onerous("X"), onerous("Y", "2021-05-01"), claim(**ON_GROUP)],
        [reversal("X")],
    ),
    "a bucket with no contract": (crowd(), [premium(**ON_GROUP)]),
    "the last in force at an update": (
        [*crowd(), onerous("X"), update(series("claim", 1), **ON_GROUP)],
        [cancelled("X", "2021-04-01")],
    ),
    "an asset that is one no more": (
        [
            *crowd(),
            onerous("X"),
            event("acquisition_cost_paid", date="2021-02-01", amount=5, group=ONEROUS),
            event("acquisition_asset_tested", portfolio="P", group=ONEROUS, expected_net_inflow=1),
        ],
        [onerous("N", "2021-01-20")],
    ),
    "a bulk claim that others were taken from": (
        [
            *crowd(),
            policy_of("C1"),
            policy_of("X"),
            claim(id="K"),
            claim("K2", contract="X", from_claim="K1"),
        ],
        [reversal("K")],
    ),
    "the last that a treaty covers": (
        [
            *crowd(),
            onerous("C1"),
            onerous("X", "2021-06-01", "2022-01-05", recognised="2022-01-05"),
            treaty(2022),
            claim(),
            received(contract="T2022"),
        ],
        [cancelled("X", "2021-07-01")],
    ),
    "a second treaty for a receipt that names none": (
        [*crowd(), onerous("C1"), treaty(2021), treaty(2022), claim(), received()],
        [onerous("N", "2021-06-01", "2022-01-05")],
    ),
    "a receipt that names none of two treaties": (
        [
            *crowd(),
            onerous("C1"),
            onerous("X", "2021-06-01", "2022-01-05"),
            treaty(2021),
            treaty(2022),
            claim(),
        ],
        [received()],
    ),
    "the payment that told two treaties apart": (
        [
            *crowd(),
            onerous("C1"),
            onerous("X", "2021-06-01", "2022-01-05"),
            *(treaty(2021), treaty(2022), claim(), paid(id="paid"), received()),
        ],
        [reversal("paid")],
    ),
    "a group that an earlier contract puts under another model": (
        [
            event("policy_adopted", date="2021-02-01", policy={"model": "paa"}),
            policy_of("X", group="G"),
            event("adjustment_posted", date="2021-06-01", group="G", amount=1, **ADJUSTMENT),
        ],
        [policy_of("N", "2021-01-05", group="G")],
    ),
    "a treaty's bucket": (
        [
            *crowd(),
            treaty(2021),
            event("reinsurance_premium_paid", group="R/2020/net_cost", amount=5),
        ],
        [policy_of("N", "2021-01-02", cost=10**6)],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_refusal_that_depends_on_others_is_kept(name, door):
    stored, appended = CASES[name]
    add(door.store, *scene(), *stored)
    assert door.offer(appended)


def test_a_new_reference_is_not_passed_by():
    """Whoever adds one must teach ledger/journal/filing.py and the excerpt, and list it here."""
    assert {need.field for rule in RULES.values() for need in rule.needs} == {
        *("portfolio", "contract", "group", "claim", "from_claim", "replaced_by", "with_group"),
        *("follows", "covers[].portfolio", "covers[].group", "covers[].contract"),
        *("inuring[]", "portfolios[]"),
    }


def test_what_follows_a_treatys_recognition_needs_no_whole_portfolio(door):
    add(door.store, *scene(), *CASES["a treaty's bucket"][0])
    assert not door.offer(
        [policy_of("N", "2021-08-01", cost=10**6), premium(contract="N", date="2021-08-01")]
    )
    assert door.way == "excerpt"
