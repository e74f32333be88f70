"""Identity, numbering and all-or-nothing, on both databases."""

import datetime as dt
import hashlib
from contextlib import closing

import pytest

from ifrs17.storage import locked
from ifrs17.storage.store import open_store
from ledger.problems import Refused
from tests.support.journal import (
    BOOK,
    add,
    claim,
    contract,
    file_of,
    paid,
    places,
    portfolio,
    premium,
    refused,
    reversal,
    sql,
)


def amounts(store):
    return [r.body["amount"] for r in store.records() if r.body["type"] == "premium_received"]


def test_events_are_numbered_from_one_and_read_back(store, db):
    appended = add(store, premium("0.10"), premium("123456789012345.123456789012345"))
    assert (appended.added, appended.skipped, appended.first_seq, appended.last_seq) == (2, 0, 4, 5)
    with closing(open_store(db, create=False)) as again:
        assert [r.seq for r in again.records()] == [1, 2, 3, 4, 5]
        assert [r.id for r in again.records(up_to=2)] == ["curve", "portfolio"]
        assert amounts(again) == ["0.1", "123456789012345.123456789012345"]
        assert again.head().hash == appended.head_hash


def test_the_envelope(store):
    before = dt.datetime.now(dt.UTC)
    store.append([file_of(claim(), name="a.jsonl"), file_of(paid(), name="b.jsonl")], actor="Zoë")
    rows = list(store.envelopes())
    assert [row.portfolio for row in rows] == [None, "P", "P", "P", "P"]
    assert [row.append_end for row in rows] == [3, 3, 3, 5, 5]
    assert [(row.actor, row.source, row.source_row) for row in rows[3:]] == [
        ("Zoë", "a.jsonl", 1),
        ("Zoë", "b.jsonl", 1),
    ]
    assert rows[3].recorded_at == rows[4].recorded_at
    assert before <= dt.datetime.fromisoformat(rows[3].recorded_at) <= dt.datetime.now(dt.UTC)
    assert [row.seq for row in store.envelopes(after=1, up_to=3)] == [2, 3]


def test_stored_text_and_derived_ids_never_change(store):
    add(store, premium(200), premium("200.00"))
    text = '{"amount":"200","contract":"C1","date":"2021-01-01","type":"premium_received"}'
    stem = hashlib.sha256(text.encode()).hexdigest()[:32]
    rows = [(row.id, row.body) for row in store.envelopes(after=3)]
    assert rows == [(f"{stem}-1", text), (f"{stem}-2", text)]


def test_recorded_at_does_not_follow_a_clock_back(store, monkeypatch):
    monkeypatch.setattr(locked, "timestamp", lambda _: "2001-01-01T00:00:00.000000Z")
    add(store, premium())
    assert len({row.recorded_at for row in store.envelopes()}) == 1


def test_known_at_counts_only_complete_appends(store):
    between = dt.datetime.now(dt.timezone(dt.timedelta(hours=-5)))
    add(store, premium(1), premium(2))
    assert [store.known_at(seq) for seq in (0, 2, 3, 4, 5, 99)] == [0, 0, 3, 3, 5, 5]
    assert store.known_at(between) == 3
    assert store.known_at(dt.datetime(2001, 1, 1)) == 0


def test_a_file_loaded_twice_adds_nothing(store):
    events = [premium(100), premium(100), premium(7, id="r1")]
    first = add(store, *events)
    again = add(store, *reversed(events))
    assert (again.added, again.skipped, again.first_seq) == (0, 3, None)
    assert again.head_hash == first.head_hash
    assert amounts(store) == ["100", "100", "7"]


def test_a_file_named_twice_in_one_append_is_loaded_once(store):
    appended = store.append([file_of(premium()), file_of(premium())])
    assert (appended.added, appended.skipped) == (1, 1)


def test_an_id_with_other_content_is_refused(store):
    add(store, premium(100, id="r1"))
    [problem] = refused(store, premium(5, id="r2"), premium(101, id="r1"))
    assert (problem.row, problem.field) == (2, "id")
    assert "journal event 4, which differs in amount" in problem.message
    assert places(refused(store, premium(1, id="x"), premium(2, id="x"))) == [(2, "id")]


def test_files_with_ids_may_overlap(store):
    add(store, premium(1, id="a"))
    appended = add(store, premium("1.0", id="a"), premium(2, id="b"), premium(2, id="b"))
    assert (appended.added, appended.skipped) == (1, 2)


@pytest.mark.parametrize(
    ("overlap", "expected"),
    [("skip", ["1", "1", "1", "2"]), ("keep", ["1", "1", "1", "1", "1", "2"])],
)
def test_a_partial_overlap_needs_a_choice(store, overlap, expected):
    add(store, premium(1), premium(1))
    later = [premium(1), premium(1), premium(1), premium(2)]
    [problem] = refused(store, *later)
    assert "2 of its 4" in problem.message
    assert "--overlap" in problem.remedy
    add(store, *later, overlap=overlap)
    assert amounts(store) == expected
    assert add(store, *later, overlap=overlap).added == 0


def test_keep_counts_on_from_every_earlier_file(store):
    for other in (2, 3):
        add(store, premium(1), premium(other), overlap="keep")
    files = [file_of(premium(1), premium(other)) for other in (4, 5)]
    store.append(files, overlap="keep")
    assert amounts(store) == ["1", "2", "1", "3", "1", "4", "1", "5"]


def test_a_repeat_among_new_events_with_ids_is_not_dropped_unasked(store):
    add(store, premium(1))
    [problem] = refused(store, premium(1), premium(2, id="new"))
    assert "overlaps in part" in problem.message


def test_reloading_a_reversed_event_says_that_it_stays_reversed(store):
    add(store, premium())
    assert add(store, premium()).warnings == ()
    add(store, reversal(4))
    again = add(store, premium())
    assert again.added == 0
    assert "in.jsonl, line 1" in again.warnings[0]


def test_a_dry_run_checks_and_writes_nothing(store):
    head = store.head()
    appended = add(store, premium(), dry_run=True)
    assert (appended.added, appended.first_seq, appended.head_hash) == (1, 4, head.hash)
    assert store.head() == head
    assert places(refused(store, premium(contract="C9"), dry_run=True)) == [(1, "contract")]


def test_a_fault_in_one_file_keeps_out_the_others(store):
    with pytest.raises(Refused, match=r"b\.jsonl, line 1, field claim"):
        store.append([file_of(premium()), file_of(paid(), name="b.jsonl")])
    assert store.head().seq == 3


def test_a_failure_midway_through_the_write_leaves_nothing(store, monkeypatch, db):
    sealed = locked.chain.sealed

    def interrupted(*arguments):
        yield from list(sealed(*arguments))[:-1]
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(locked.chain, "sealed", interrupted)
        with pytest.raises(KeyboardInterrupt):
            add(store, *(premium(n) for n in range(1500)))
    assert sql(db, "SELECT count(*) FROM journal_events") == [(3,)]
    assert add(store, premium()).first_seq == 4


def test_work_under_the_lock_commits_or_rolls_back_together(store):
    def work(fail):
        with store.locked() as journal:
            journal.append([file_of(claim())])
            journal.append([file_of(paid())])
            assert len(journal.records()) == 5
            if fail:
                raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        work(fail=True)
    assert store.head().seq == 3
    work(fail=False)
    assert store.verify().events == 5


@pytest.mark.parametrize(
    "name", ["O'Brien; --", "a\\N\tb\\.", "100%s :x ?", '{"a",NULL}', "NULL", "保险 🙂\u2028x"]
)
def test_text_stays_text(store, name):
    add(store, portfolio(name), contract(name, portfolio=name, id=name, meta={name: f"\r\n{name}"}))
    add(store, premium(contract=name))
    assert add(store, reversal(6), reversal(name)).added == 2
    record = store.records()[4]
    assert (record.id, record.body["meta"]) == (name, {name: f"\r\n{name}"})
    assert [row.portfolio for row in store.envelopes(3, 6)] == [name] * 3
    assert store.verify().ok


@pytest.mark.parametrize("actor", ["", " ", "a\0b", "x" * 201, "\ud800"])
def test_an_actor_must_be_a_name(store, actor):
    assert places(refused(store, premium(), actor=actor)) == [(None, "actor")]


def test_more_events_than_one_page(empty, monkeypatch):
    monkeypatch.setattr("ledger.journal.queries.PAGE", 7)
    events = [*BOOK, *(claim(f"K{n}") for n in range(40))]
    add(empty, *events)
    assert add(empty, *events).skipped == 43
    assert add(empty, *(paid(f"K{n}") for n in range(40))).added == 40
    assert [row.seq for row in empty.envelopes()] == list(range(1, 84))
    assert len(empty.records()) == empty.verify().events == 83
