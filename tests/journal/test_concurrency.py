import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

import pytest

from ifrs17.storage.store import open_store
from ledger.problems import Refused
from tests.support.journal import BOOK, add, contract, file_of, is_postgres, premium, sql


def together(db, work, writers=4):
    """Start `work(store, number)` at the same moment on separate connections."""
    start = threading.Barrier(writers)

    def run(number):
        with closing(open_store(db, create=True)) as store:
            start.wait(60)
            return work(store, number)

    with ThreadPoolExecutor(writers) as pool:
        return list(pool.map(run, range(writers)))


def test_racing_first_writers_create_one_journal(db):
    assert sorted(together(db, lambda store, _: add(store, *BOOK).added)) == [0, 0, 0, 3]


def test_appends_do_not_interleave_and_no_reader_sees_a_part(store, db):
    if is_postgres(db):
        [(name,)] = sql(db, "SELECT current_database()")
        sql(db, f"ALTER DATABASE {name} SET default_transaction_isolation = 'repeatable read'")

    def work(own, number):
        for turn in range(5):
            add(own, *(premium(id=f"{number}-{turn}-{n}") for n in range(3)))
            assert len(own.records()) % 3 == 0

    together(db, work)
    rows = list(store.envelopes())
    assert store.verify().events == len(rows) == 63
    assert all(row.id[:3] == rows[row.append_end - 1].id[:3] for row in rows[3:])
    assert [row.recorded_at for row in rows] == sorted(row.recorded_at for row in rows)


def test_only_one_of_several_conflicting_appends_gets_in(store, db):
    def work(own, number):
        try:
            return add(own, contract("C2", id=f"by {number}")).added
        except Refused as refusal:
            return refusal.problems[0].field

    assert sorted(together(db, work), key=str) == [1, "contract", "contract", "contract"]


def test_a_later_writer_cannot_commit_before_an_earlier_one(store, db):
    with closing(open_store(db, create=False)) as other, ThreadPoolExecutor(1) as pool:
        with store.locked() as journal:
            journal.append([file_of(premium(id="first"))])
            second = pool.submit(add, other, premium(id="second"))
            assert wait([second], timeout=0.3).not_done
            assert len(other.records()) == 3
        assert second.result().first_seq == 5
    assert [record.id for record in store.records()[3:]] == ["first", "second"]


def test_the_lock_cannot_be_waited_for_by_its_holder(store):
    with store.locked(), pytest.raises(RuntimeError, match="lock is held"):
        add(store, premium())
