"""The index of events: how it is filled, what it saves, and that nothing depends on it."""

import os
import secrets
import shutil
import sqlite3
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from ifrs17 import Ledger, Refused
from ifrs17.storage import revisions
from ledger.journal import database, queries
from tests.support.journal import (
    BOOK,
    claim,
    contract,
    curve,
    event,
    is_postgres,
    paid,
    portfolio,
    premium,
    reversal,
    series,
    sql,
    tamper,
)

INDEX = "journal_event_index"
FIRST_RELEASE = Path(__file__).parents[1] / "release/v0_1/journal.sqlite"
HISTORY = [*BOOK, premium(id="p"), claim(), paid(), reversal("p")]
VALUATION = "claim,contract,loss date,as at,paid,outstanding\nK1,C1,2021-03-01,2021-06-30,25,5\n"


def filed(db):
    return sorted(sql(db, f"SELECT * FROM {INDEX} WHERE namespace <> 'complete'"))


def as_of_0003(db, monkeypatch):
    with monkeypatch.context() as earlier, Ledger(db) as ledger:
        earlier.setattr(revisions, "REVISIONS", revisions.REVISIONS[:3])
        ledger.append(HISTORY)
    assert sql(db, "SELECT * FROM journal_schema") == [("0003",)]


@pytest.fixture
def expected(tmp_path):
    with Ledger(fresh := str(tmp_path / "fresh.db")) as ledger:
        ledger.append(HISTORY)
    return filed(fresh)


@pytest.fixture
def valuation(tmp_path):
    (path := tmp_path / "claims.csv").write_text(VALUATION)
    return path


def payments(result):
    return [each["amount"] for each in result.events if each["type"] == "claim_paid"]


def test_the_upgrade_fills_it_and_changes_no_event(db, monkeypatch, expected):
    as_of_0003(db, monkeypatch)
    events = sql(db, "SELECT * FROM journal_events ORDER BY seq")
    with Ledger(db) as ledger:
        assert ledger.verify().ok
    assert filed(db) == expected
    assert ("claim", "k1", "2021-04-01", 6) in expected
    assert sql(db, "SELECT * FROM journal_events ORDER BY seq") == events


def test_a_restore_fills_it(db, tmp_path, expected):
    with Ledger(tmp_path / "fresh.db") as source, Ledger(db) as ledger:
        ledger.restore(source.dump(tmp_path / "dump").path)
    assert INDEX not in (tmp_path / "dump").read_text()
    assert filed(db) == expected


@pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
def test_the_first_releases_file_is_read_with_no_right_to_write(tmp_path, monkeypatch):
    db, copy = (shutil.copy(FIRST_RELEASE, tmp_path / name) for name in ("a.db", "b.db"))
    with Ledger(copy) as ledger:
        upgraded = ledger.pnl()
    connect = sqlite3.connect

    def read_only(path, **options):
        return connect(f"file:{path}?mode=ro", uri=True, **options)

    monkeypatch.setattr(database.sqlite3, "connect", read_only)
    with Ledger(db) as ledger:
        assert ledger.verify().ok
        assert ledger.pnl().equals(upgraded)
        assert ledger.append([curve("new")], dry_run=True).added == 1
        with pytest.raises(Refused, match="may write to the file"):
            ledger.append([curve("new")])
    assert Path(db).read_bytes() == FIRST_RELEASE.read_bytes()


def test_roles_read_before_the_upgrade_and_keep_their_rights(postgres_url, monkeypatch, valuation):
    db, role, password = postgres_url, f"test_{secrets.token_hex(4)}", secrets.token_hex(8)
    as_of_0003(db, monkeypatch)
    url = db.replace(urlsplit(db).netloc.rpartition("@")[0], f"{role}:{password}", 1)
    grant = f"GRANT SELECT, INSERT ON ALL TABLES IN SCHEMA public TO {role}"
    sql(db, f"CREATE ROLE {role} LOGIN PASSWORD '{password}'", grant)
    try:
        with Ledger(url) as ledger:
            assert ledger.verify().ok
            assert payments(ledger.preview_import("claims", valuation)) == ["15"]
            with pytest.raises(Refused, match="Have the owner"):
                ledger.append([premium(1)])
        with Ledger(db) as owner, Ledger(url) as ledger:
            owner.append(os.devnull)
            ledger.append([premium(1)])
            assert max(row[3] for row in filed(db)) == 8
            # With no right to the index it still writes, and the next writer catches up.
            sql(db, f"REVOKE ALL ON {INDEX} FROM {role}")
            ledger.append([contract("C2", group="G")])
            with pytest.raises(Refused, match="already defined"):
                owner.append([contract("C2")], dry_run=True)
            owner.append([premium(2)])
            assert {9, 10} <= {row[3] for row in filed(db)}
    finally:
        sql(db, f"DROP OWNED BY {role}", f"DROP ROLE {role}")


@pytest.mark.parametrize(
    "damage",
    [
        f"DELETE FROM {INDEX}",
        f"DELETE FROM {INDEX} WHERE seq = 6",
        f"UPDATE {INDEX} SET name = 'other' WHERE seq = 6",
        f"DROP TABLE {INDEX}",
    ],
)
def test_no_figure_or_refusal_depends_on_it(db, damage, valuation, expected):
    with Ledger(db) as ledger:
        ledger.append(HISTORY)
        sql(db, damage)
        assert payments(ledger.preview_import("claims", valuation)) == ["15"]
        with pytest.raises(Refused, match="already defined"):
            ledger.append([claim(amount=1)])
        assert payments(ledger.import_file("claims", valuation)) == ["15"]
        assert ledger.verify().ok
    assert "DROP" in damage or set(expected) < set(filed(db))


def test_a_row_lost_behind_its_triggers_is_found(db):
    with Ledger(db) as ledger:
        ledger.append(HISTORY)
        unguard = [f"ALTER TABLE {INDEX} DISABLE TRIGGER USER"] if is_postgres(db) else []
        tamper(db, *unguard, f"DELETE FROM {INDEX} WHERE seq = 5")
        with pytest.raises(Refused, match="already defined"):
            ledger.append([claim(amount=1)])
        assert [fault.seq for fault in ledger.verify().faults] == [5]
        sql(db, f"DELETE FROM {INDEX}")
        ledger.append([premium(1)])
        assert ledger.verify().ok


def test_events_that_were_cut_off_can_come_again(db):
    with Ledger(db) as ledger:
        ledger.append(BOOK)
        ledger.append([premium()])
        tamper(db, "DELETE FROM journal_events WHERE seq = 4")
        assert ledger.append([premium()]).added == 1


def motor(policies, group):
    """One portfolio under a quota share, with cash, claims, recoveries and corrections."""
    cover = {"covers": [{"portfolio": "P", "share": "0.3"}], "recoveries": "derived"}
    yield from (curve(), portfolio(model="paa"), portfolio("R") | {"kind": "reinsurance_held"})
    yield contract("T", type="treaty_recognised", portfolio="R", estimates=[], **cover)
    for n in range(policies):
        yield contract(f"C{n}", group=group, estimates=[series("premium", 900)])
        yield from (premium(contract=f"C{n}"), premium(7, contract=f"C{n}", id=f"slip {n}"))
        yield from (reversal(f"slip {n}"), claim(f"K{n}", contract=f"C{n}"), paid(f"K{n}"))
        yield event("recovery_received", date="2021-05-01", contract="T", claim=f"K{n}", amount=3)
        yield event("expense_paid", group=group or "P/2021/remaining", amount=n + 1)


DAILY = {
    "policies": "policy,start,end,premium\nN2,2021-06-01,2022-05-31,500\n"
    "c2,2022-01-01,2022-12-31,9\n",
    "premiums": "policy,date,amount\nC1,2021-06-01,20\nc2,2021-06-01,30\n",
    "expenses": "policy,date,amount\nC1,2021-06-01,20\n",
    "claims": VALUATION + "K-new,C3,2021-05-01,2021-06-30,0,70\n",
}


@pytest.mark.parametrize("group", [None, "G"])
def test_an_append_or_import_reads_no_more_of_a_larger_book(group, db, tmp_path, monkeypatch):
    read = []
    records, record_of = queries._records, queries.record_of
    monkeypatch.setattr(queries, "_records", lambda rows: read.extend(rows) or records(rows))
    monkeypatch.setattr(queries, "record_of", lambda *row: read.append(row) or record_of(*row))

    def cost(address, policies):
        with Ledger(address) as ledger:
            ledger.append(motor(policies, group))
            day = {"date": "2021-06-01"}
            read.clear()
            for events in (
                [premium(5)],
                [contract("N1", group=group), claim("K-N1", contract="N1"), paid("K2", amount=1)],
                [event("contract_cancelled", contract="C4", **day)],
                [event("reinsurance_premium_paid", contract="T", amount=9, **day)],
                [premium(5)],
                [reversal(6)],
            ):
                ledger.append(events)
            with pytest.raises(Refused, match="is nearest"):
                ledger.append([premium(6), premium(contract="C1x")])
            with pytest.raises(Refused, match="was derecognised"):
                ledger.append([event("contract_cancelled", contract="C4", date="2021-07-01")])
            for kind, text in DAILY.items():
                (path := tmp_path / f"{kind}.csv").write_text(text)
                options = {"portfolio": "P"} if kind == "policies" else {}
                assert ledger.import_file(kind, path, **options).appended.added
        return len(read)

    assert cost(db, 300) == cost(tmp_path / "tenth.db", 30)


def test_a_long_append_or_import_tells_its_progress_and_a_short_one_does_not(tmp_path, monkeypatch):
    monkeypatch.setattr("ledger.progress.EVERY", 10)
    told = []
    rows = "".join(f"C1,2021-06-01,{n}\n" for n in range(1, 60))
    (tmp_path / "cash.csv").write_text(f"policy,date,amount\n{rows}")
    with Ledger(":memory:", progress=lambda done, total: told.append(done / total)) as ledger:
        ledger.append(BOOK)
        assert not told

        def refuse():
            with pytest.raises(Refused):
                ledger.append([premium(contract="X")] * 50)

        for work in (
            lambda: ledger.append([premium(n) for n in range(50)]),
            lambda: ledger.import_file("premiums", tmp_path / "cash.csv"),
            refuse,
        ):
            told.clear()
            work()
            assert (told[0], told[-1]) == (0, 1)
            assert told[1:-1]
            assert told == sorted(set(told))
