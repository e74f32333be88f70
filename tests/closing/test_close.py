import datetime as dt
import json
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

import ifrs17
from ifrs17.api import closing
from ifrs17.storage import closed_rows, revisions
from ifrs17.storage.closed_rows import ClosedRows
from ifrs17.storage.store import Locked
from ledger.journal.queries import Queries
from projections.basis.policy import KEYS
from tests.closing.support import (
    FIRST_YEAR,
    LATE_CLAIM,
    SECOND_YEAR,
    TABLES,
    adopt,
    as_owner,
    figure,
    run_sql,
)
from tests.support import books as b
from tests.support.books import Y1, Y2, Y3


def closes(ledger):
    return [json.loads(body) for body in ledger.events(type="period_closed").body]


def days(closed):
    return [str(day) for day in closed.periods]


def test_closing_a_later_year_closes_and_lists_each_earlier_one(ledger):
    ledger.append([*FIRST_YEAR, *SECOND_YEAR, adopt(portfolio={"P": {"premium_variance": 0.25}})])
    before = {name: ledger.report(name, through=Y3) for name in ("postings", "balances", "groups")}
    closed = ledger.close(Y3, actor="ann")
    assert (days(closed), closed.cut_off) == ([Y1, Y2, Y3], 10)
    assert list(closed.results.profit) == [100, 100, 300]
    assert list(ledger.events(actor="ann").seq) == [11, 12, 13]
    for body, day in zip(closes(ledger), (Y1, Y2, Y3), strict=True):
        assert set(body) - {"checkpoint"} == {
            "type",
            "date",
            "cut_off",
            "policy",
            "engine",
            "digest",
        }
        assert (body["date"], body["cut_off"]) == (day, 10)
        assert set(body["policy"]) == {*KEYS, "portfolio"}
        assert (body["policy"]["period"], body["policy"]["year_end"]) == ("year", "12-31")
        assert body["policy"]["portfolio"] == {"P": {"premium_variance": "0.25"}}
        assert body["engine"].startswith(ifrs17.__version__)
    for name, frame in before.items():
        assert ledger.report(name, through=Y3).equals(frame)


def test_a_repeated_close_and_a_dry_run_write_nothing(closed):
    closed.append(LATE_CLAIM)
    head = closed.status().head_hash
    for day in (Y1, "2019-12-31"):
        again = closed.close(day)
        assert (again.periods, again.cut_off, str(again.closed_through)) == ((), 7, Y1)
    trial = closed.close(Y2, dry_run=True)
    assert (days(trial), list(trial.results.profit)) == ([Y2], [300 - 50])
    assert closed.status().head_hash == head
    assert closed.close(Y2).results.equals(trial.results)


def test_only_a_periods_end_is_closed(ledger):
    ledger.append([adopt(year_end="04-30"), *b.setting(), b.term()])
    with pytest.raises(ifrs17.Refused, match="Close 2021-10-31 or 2022-01-31"):
        ledger.close(Y1)
    assert days(ledger.close("2021-10-31")) == [
        "2021-01-31",
        "2021-04-30",
        "2021-07-31",
        "2021-10-31",
    ]


@pytest.mark.parametrize("date", ["2021", "31/12/2021", "2021-02-30", "", None, "9999-12-31"])
def test_what_is_not_a_date_is_refused(memory, date):
    memory.append(FIRST_YEAR)
    with pytest.raises(ifrs17.Refused, match="Give a day such as"):
        memory.close(date)


def test_a_period_that_has_not_ended_can_only_be_tried(memory, monkeypatch):
    memory.append(FIRST_YEAR)
    monkeypatch.setattr(closing, "today", lambda: dt.date(2021, 12, 30))
    with pytest.raises(ifrs17.Refused, match="has not ended"):
        memory.close(Y1)
    assert days(memory.close(Y1, dry_run=True)) == [Y1]
    monkeypatch.setattr(closing, "today", lambda: dt.date(2021, 12, 31))
    assert days(memory.close(Y1)) == [Y1]


def test_a_close_does_not_create_a_journal(tmp_path, memory):
    with pytest.raises(ifrs17.Refused, match="no journal here"):
        ifrs17.Ledger(tmp_path / "none.db").close(Y1)
    assert not list(tmp_path.iterdir())
    with pytest.raises(ifrs17.Refused, match="is empty"):
        memory.close(Y1)


def test_a_period_with_no_business_closes_and_takes_none_later(ledger):
    ledger.append(FIRST_YEAR[:3])
    assert days(ledger.close(Y1)) == [Y1]
    ledger.append(FIRST_YEAR[3:] + SECOND_YEAR)
    assert ledger.pnl(through=Y1).empty
    assert figure(ledger, "profit", Y2) == 200
    ledger.close(Y2)
    assert ledger.verify().ok


def test_the_first_close_fixes_the_calendar_and_cannot_be_reversed(closed):
    with pytest.raises(ifrs17.Refused, match="the first close has fixed"):
        closed.append([adopt(Y2, period="month")])
    with pytest.raises(ifrs17.Refused, match="period_closed"):
        closed.append([b.event("event_reversed", Y2, seq=8, reason="Reopen")])


def test_a_close_that_fails_midway_leaves_nothing(ledger, db, monkeypatch):
    ledger.append(FIRST_YEAR)

    def interrupted(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Locked, "record", interrupted)
        ledger.close(Y2)
    assert [run_sql(db, f"SELECT count(*) FROM {t}")[0][0] for t in TABLES] == [7, 0, 0]
    assert days(ledger.close(Y2)) == [Y1, Y2]


@pytest.mark.parametrize("table", TABLES[1:])
def test_the_database_keeps_closed_rows_as_they_are(closed, db, table):
    postgres = db.startswith("postgresql")
    statements = [f"UPDATE {table} SET position = 99", f"DELETE FROM {table}"]
    statements += [
        f"TRUNCATE {table}" if postgres else f"REPLACE INTO {table} SELECT * FROM {table}"
    ]
    copy = f"CREATE TEMP TABLE copy AS SELECT * FROM {table} WHERE position = 1"
    for statement in [*statements, f"INSERT INTO {table} SELECT * FROM copy"]:
        with pytest.raises((sqlite3.Error, psycopg.Error), match="append-only"):
            run_sql(db, copy, "UPDATE copy SET position = 99", statement)
    assert closed.verify().ok


def test_changed_rows_are_neither_reported_nor_closed_over(closed, db):
    as_owner(db, "UPDATE journal_closed_entries SET amount = '1.00' WHERE position = 1")
    for call in (closed.pnl, lambda: closed.pnl(through=Y1), lambda: closed.close(Y2)):
        with pytest.raises(ifrs17.Refused, match="Run ifrs17 verify"):
            call()
    assert figure(closed, "profit", Y1, restated=True) == 100


def test_a_journal_from_before_closing_existed_is_upgraded(db, monkeypatch):
    with monkeypatch.context() as earlier, ifrs17.Ledger(db) as ledger:
        earlier.setattr(revisions, "REVISIONS", revisions.REVISIONS[:1])
        ledger.append(FIRST_YEAR)
    with ifrs17.Ledger(db) as ledger:
        assert days(ledger.close(Y1)) == [Y1]


def test_a_large_journals_report_through_a_closed_day_reads_only_its_own_rows(ledger, monkeypatch):
    ledger.append([*FIRST_YEAR, b.term(990, name="D", group="H"), b.received(990, contract="D")])
    ledger.close(Y3)
    monkeypatch.setattr(closed_rows, "CHECKED_UP_TO", 0)
    read = []
    period = ClosedRows.period
    monkeypatch.setattr(Queries, "records", None)
    monkeypatch.setattr(ClosedRows, "period", lambda *a: read.append(period(*a)) or read[-1])
    assert list(ledger.balances(through=Y2, group="H").csm) == [180, 90]
    assert [[row.group_name for row in rows.groups] for rows in read] == [["H"], ["H"]]
    assert {row.group_position for rows in read for row in rows.entries} == {2}


def test_an_entrys_group_is_found_by_its_id(closed):
    movements = closed.movements(through=Y1)
    [name] = movements[movements.step == "csm_released"].entry
    with closed._store().reading() as journal:
        assert ClosedRows(journal).group_of(name) == "G"
        assert ClosedRows(journal).group_of("0" * 16) is None


def test_closes_racing_appends_and_readers_skip_no_event(ledger, db):
    """Each expense is 1, dated in the first year, and must be posted exactly once."""
    ledger.append(FIRST_YEAR)
    start = threading.Barrier(5)

    def spend(own, who):
        for number in range(8):
            own.append([b.expense_paid(1, "2021-06-01", id=f"{who}{number}")])

    def close(own, _):
        return [day for end in (Y1, Y2) for day in days(own.close(end))]

    def read(own, _):
        for _ in range(8):
            assert figure(own, "insurance_revenue", Y1) == 300
            assert own.verify().ok

    def run(job, who):
        with ifrs17.Ledger(db) as own:
            start.wait()
            return job(own, who)

    with ThreadPoolExecutor(5) as pool:
        done = list(pool.map(run, (spend, spend, close, close, read), "abcde"))
    assert sorted(done[2] + done[3]) == [Y1, Y2]
    ledger.close(Y3)
    spent = ledger.events(type="expense_paid").seq
    seqs = ledger.events(type="period_closed").seq
    assert [body["cut_off"] for body in closes(ledger)] == [seq - 1 for seq in seqs]
    to_date = ledger.pnl().insurance_service_expenses.cumsum()
    assert list(to_date) == [-200 - sum(spent < seq) for seq in seqs]
    assert to_date.iloc[-1] == -216


def test_status(ledger):
    ledger.append(FIRST_YEAR)
    status = ledger.status()
    assert (status.events, status.closed_through, str(status.next_to_close)) == (7, None, Y1)
    ledger.close(Y1)
    reversal = b.event("event_reversed", Y2, event="P1", reason="Bounced")
    appended = ledger.append([*LATE_CLAIM, reversal, *SECOND_YEAR])
    status = ledger.status()
    assert (str(status.closed_through), status.cut_off, str(status.next_to_close)) == (Y1, 7, Y2)
    assert (status.events, status.events_since_close, status.late_events) == (13, 5, 3)
    assert (status.period, str(status.latest_event)) == ("year", Y2)
    assert (status.head_hash, status.closed_by_engine) == (appended.head_hash, status.engine)
