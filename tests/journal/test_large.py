"""A large append, spooled and checked a set at a time, ends as one held in memory would."""

import json
import random
from collections import deque
from contextlib import closing, contextmanager
from itertools import pairwise

import numpy as np
import pytest

from ifrs17 import Ledger
from ifrs17.api import journal as api
from ifrs17.storage import store as store_module
from ledger import progress
from ledger.journal import admission, hashes, holding, sets
from ledger.problems import Refused
from ledger.validation import reader
from tests.support.journal import (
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
    sql,
    update,
)

POLICY = event("policy_adopted", policy={"finance": "oci"})


@contextmanager
def as_if_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(api, "LARGE_APPEND", 0)
        patch.setattr(reader, "STREAMED_FROM", 0)
        patch.setattr(reader, "BLOCK", 100)
        patch.setattr(reader, "BATCH", 200)
        patch.setattr(holding, "PAGE_BYTES", 400)
        patch.setattr(sets, "SET_BYTES", 1)
        yield


def written(path, events):
    path.write_text("".join(json.dumps(each) + "\n" for each in events))
    return path


def business(name):
    own = f"{name}-contract"
    return [
        portfolio(name),
        contract(own, portfolio=name, group=f"{name}-group", id=own),
        premium(contract=own),
        premium(contract=own),
        premium(contract=None, group=f"{name}-group", id=f"{name}-premium"),
        claim(f"{name}-claim", contract=own),
        paid(f"{name}-claim"),
    ]


def treaty(covered):
    covers = [{"portfolio": covered, "share": "0.5"}]
    return [
        portfolio("R") | {"kind": "reinsurance_held"},
        contract("T", type="treaty_recognised", portfolio="R", covers=covers),
    ]


def some_events(rng):
    one, other = rng.sample("ABCD", 2)
    return rng.choice(
        [
            business(one),
            treaty(one),
            [POLICY],
            [curve(rate=rng.choice(["0.01", "0.02"]), date="2020-12-31")],
            [premium(contract=f"{one}-contract"), premium(7, contract=f"{other}-contract")],
            [premium(9, contract=f"{one}-contract", id=f"{other}-premium")],
            [premium(contract=None, group=f"{one}/2021/onerous")],
            [premium("1,5", contract=f"{one}-contract")],
            [reversal(f"{one}-premium", id=f"undo-{one}")],
            [reversal(rng.choice([f"undo-{one}", f"{one}-contract", "curve"]))],
            [reversal(rng.randint(1, 30))],
            [reversal(f"{one}-contract"), contract(f"{one}-contract", portfolio=other)],
            [contract(f"{one}-contract", portfolio=other)],
            [contract("X", portfolio=one, group=f"{other}-group")],
            [event("error_declared", events=[f"{one}-premium"], reason="keyed twice")],
        ]
    )


def outcome(ledger, files, overlap):
    try:
        appended = ledger.append(*files, actor="test", overlap=overlap)
    except Refused as refusal:
        # A remedy's nearest name may be one that is new in the same turn.
        return "refused", {(p.source, p.row, p.seq, p.field, p.message) for p in refusal.problems}
    return "added", appended.added, appended.skipped, appended.warnings


def stored(db):
    columns = "seq, append_end, source, source_row, portfolio, id, type, date, body"
    return (
        sql(db, f"SELECT {columns} FROM journal_events ORDER BY seq"),
        sorted(sql(db, "SELECT * FROM journal_names")),
        sorted(sql(db, "SELECT * FROM journal_event_index")),
    )


@pytest.mark.filterwarnings("ignore:.*had been reversed")
@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_large_append_ends_as_a_small_one_would(seed, streamed, db, tmp_path, monkeypatch):
    if streamed:
        monkeypatch.setattr(holding, "HELD_TURN_BYTES", 0)
        # A streamed turn takes no excerpt, and a refusal from one may name fewer stored events.
        monkeypatch.setattr(admission._Turn, "on_excerpt", lambda *_: None)
    rng, small_db = random.Random(seed), str(tmp_path / "small.db")
    start = [curve(id="curve"), *business("A"), *business("B"), *business("C")]
    rng.shuffle(start)
    appends = [[start]] + [
        [some_events(rng) + some_events(rng) * rng.randrange(2) for _ in range(rng.randint(1, 2))]
        for _ in range(25)
    ]
    ends = set()
    with Ledger(small_db) as small, Ledger(db) as large:
        for contents in appends:
            files = [written(tmp_path / f"{n}.jsonl", each) for n, each in enumerate(contents)]
            overlap = rng.choice(["refuse", "skip", "keep"])
            expected = outcome(small, files, overlap)
            with as_if_large():
                found = outcome(large, files, overlap)
            ends.add(expected[0])
            if expected[0] == "refused":
                # One set's faults do not hide another's, so there may be more.
                assert found[0] == "refused"
                assert found[1] >= expected[1]
            else:
                assert found == expected
    assert ends == {"added", "refused"}
    assert stored(db) == stored(small_db)
    with closing(store_module.open_store(db, create=False)) as store:
        assert store.verify().ok


def test_events_move_to_the_temporary_file_once_they_outgrow_their_room(tmp_path, monkeypatch):
    sources = (
        [curve(), *business("A")],
        [*business("B"), premium(id="né 😀", contract="A-contract")],
    )
    books = [str(tmp_path / name) for name in ("small.db", "large.db")]
    with Ledger(books[0]) as small, Ledger(books[1]) as large:
        small.append(*sources)
        monkeypatch.setattr(holding, "PAGE_BYTES", 400)
        monkeypatch.setattr(api, "LARGE_APPEND", 15_000)
        with monkeypatch.context() as patch:
            patch.setattr("tempfile.tempdir", str(tmp_path / "absent"))
            assert large.append(sources[0], dry_run=True).added == 8
            with pytest.raises(Refused, match=r"temporary file .* cannot be used: .* Set TMPDIR"):
                large.append(*sources)
        large.append(*sources)
    assert stored(books[1]) == stored(books[0])


def test_ids_with_the_same_hash_are_told_apart(monkeypatch):
    monkeypatch.setattr(hashes, "hash", lambda name: int(name) % 3, raising=False)
    drafts = file_of(*(premium(n, id=str(n)) for n in range(40)))
    with closing(holding.Spool(0)) as spool:
        spool.file(drafts)
        held = spool.held()
        for start, end in pairwise([0, 20, 25, 25, 26, 40]):
            assert held.places({str(start), "99"}) == {}
            held.add(drafts[start:end])
        assert held.places({"0", "24", "25", "39", "40"}) == {"0": 0, "24": 24, "25": 25, "39": 39}
        assert list(held) == drafts


def test_a_generator_may_change_an_event_that_it_has_given(db):
    def events():
        given = contract()
        for number in (1, 2):
            given["contract"] = f"C{number}"
            given["estimates"][0]["amounts"][0] = number
            yield given

    with Ledger(db) as ledger:
        ledger.append([curve(), portfolio()], events())
    bodies = [json.loads(row[-1]) for row in stored(db)[0][2:]]
    found = [(body["contract"], body["estimates"][0]["amounts"]) for body in bodies]
    assert found == [("C1", ["1"]), ("C2", ["2"])]


@pytest.mark.parametrize("holder", [list, deque, np.array])
def test_a_generator_may_reuse_any_holder_of_amounts(holder):
    def events():
        amounts = holder([0.0])
        for number in (1, 2):
            amounts[0] = number
            yield update(series("claim", 0) | {"amounts": amounts})

    found = reader.drafts_of(enumerate(events(), 1), "in")
    assert [draft.body["estimates"][0]["amounts"] for draft in found] == [["1"], ["2"]]


def test_a_long_policy_number_is_filed_with_every_digit(db):
    with Ledger(db) as ledger, as_if_large():
        ledger.append([curve(), portfolio(), contract(meta={"policy": 10**24 + 1})])
        assert ledger.verify().ok
    assert ("policy", str(10**24 + 1)) in [tuple(row[:2]) for row in stored(db)[2]]


def test_an_append_that_stops_between_two_pages_leaves_nothing(db, monkeypatch):
    def stop(done, total):
        if (progress.WRITING[0] + total) / 2 < done < total:
            raise KeyboardInterrupt

    monkeypatch.setattr(progress, "EVERY", 1)
    events = [each for name in "BCDE" for each in business(name)]
    with Ledger(db) as ledger:
        ledger.append([curve(), *business("A")])
    before = stored(db)
    with Ledger(db, progress=stop) as ledger, as_if_large():
        with pytest.raises(KeyboardInterrupt):
            ledger.append(events)
        assert stored(db) == before
        monkeypatch.setattr(progress, "EVERY", 1000)
        assert ledger.append(events).added == len(events)
        assert ledger.verify().ok


def test_a_policy_is_checked_one_linked_set_at_a_time(db, monkeypatch):
    seen = []

    def check(records):
        seen.append({r.body["portfolio"] for r in records if "portfolio" in r.body})
        assert records[-1].body["type"] == "policy_adopted"
        return []

    with Ledger(db) as ledger:
        ledger.append([curve(), *business("A"), *business("B"), *business("C"), *treaty("B")])
        check_with(monkeypatch, check)
        assert ledger.append([POLICY]).added == 1
    assert seen == [{"A"}, {"B", "R"}, {"C"}]


def read(path):
    try:
        return reader.read_events(path)
    except Refused as refusal:
        return refusal.problems


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r\r\n", "\r", "\n\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("tail", [b"", b"\x81", b'{"type": "\xe9"}', b"{"])
def test_a_file_reads_the_same_in_blocks(ending, encoding, tail, tmp_path):
    lines = [json.dumps(premium(n, contract=f"Zoë {n}"), ensure_ascii=False) for n in range(9)]
    path = tmp_path / "in.jsonl"
    path.write_bytes(ending.join([*lines, ""]).encode(encoding) + tail)
    whole = read(path)
    with as_if_large():
        assert read(path) == whole
    assert tail or len(whole) == 9
