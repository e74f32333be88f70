import hashlib
import os
import re
import secrets
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import ifrs17
from ifrs17.storage.approvals import chain
from ifrs17.storage.backup import layout
from ifrs17.storage.backup.copying import TABLES
from ifrs17.storage.store import open_store
from tests.cli.conftest import _in_an_empty_folder, run  # noqa: F401
from tests.closing.support import FIRST_YEAR, LATE_CLAIM, SECOND_YEAR, as_owner, figure
from tests.closing.test_provisional import Q1, Q2, TWO_ENTITIES, claim, stored_profits
from tests.reliability.damage import as_lines
from tests.reliability.writes import contents
from tests.support import books as b
from tests.support.journal import sql

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

MANUAL = Path(__file__).parents[2] / "docs/guides/operations.md"
AWKWARD = "\\N\t\\.\r\n\u2028'\"保😀"


def filled(db):
    with ifrs17.Ledger(db) as ledger:
        ledger.append([*FIRST_YEAR, b.portfolio(AWKWARD)], actor="zoë")
        ledger.close(b.Y1, provisional=True)
        ledger.close(b.Y1)
        ledger.append(SECOND_YEAR, LATE_CLAIM)
        ledger.close(b.Y2)
    with closing(open_store(db, create=False)) as store, store.locked() as locked:
        for table in chain.LINKED:
            chain.record(locked.connection, table, *map(str, range(len(table.columns))))
    sql(db, "INSERT INTO journal_receipts VALUES ('0', '1', '2', '3')")
    return db


def rows_of(db):
    return {table: set(sql(db, f"SELECT * FROM {table}")) for table in TABLES}


def dumped(db, name="dump"):
    with ifrs17.Ledger(db) as ledger:
        return ledger.dump(name)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backup")
    return dumped(filled(str(folder / "ledger.db")), folder / "dump")


def test_a_journal_goes_to_postgres_and_back_unchanged(postgres_url):
    rows, first = rows_of(filled("first.db")), dumped("first.db", "first")
    assert all(rows.values())
    assert (first.events, first.periods) == (15, 2)
    for db, source, name in ((postgres_url, "first", "second"), ("last.db", "second", "last")):
        with ifrs17.Ledger(db) as ledger:
            assert ledger.restore(source, head=first.head_hash).head_hash == first.head_hash
            assert rows_of(db) == rows
            assert ledger.dump(name).path.read_bytes() == first.path.read_bytes()
            assert ledger.verify(head=first.head_hash).ok
            assert figure(ledger, "profit", b.Y2) == 100 - 50
            assert ledger.append(b.settled(200, b.Y3)).first_seq == 16
            assert list(ledger.close(b.Y3).results.profit) == [100]
        with pytest.raises(Exception, match="append-only"):
            sql(db, "DELETE FROM journal_events")


def test_provisional_periods_go_on_from_a_dump(db):
    """A quarter earns 300. The 30 came late, and the 7 was loaded into the first quarter."""
    with ifrs17.Ledger("first.db") as first, ifrs17.Ledger(db) as ledger:
        first.append(TWO_ENTITIES)
        first.close(Q1, provisional=True, entity="A")
        first.append([claim(30)])
        first.close(Q2, provisional=True)
        first.append([claim(7)], into=Q1)
        ledger.restore(first.dump("dump").path)
        assert ledger.status() == first.status()
        assert ledger.dump("again").path.read_bytes() == Path("dump").read_bytes()
        assert [v.version for v in ledger.close(Q1).versions] == [3, 2]
        assert list(stored_profits(ledger).values()) == [300, 600, 570, 593, 570]
        assert ledger.verify().ok
    with pytest.raises(Exception, match="append-only"):
        sql(db, "DELETE FROM journal_version_rows")


def test_a_dump_holds_every_table_but_the_caches_and_the_version():
    tables = sql(filled("a.db"), "SELECT name FROM sqlite_master WHERE type = 'table'")
    caches = {"journal_snapshots", "journal_event_index"}
    assert {name for (name,) in tables} - caches == {*TABLES, "journal_schema"}


def test_the_commands(run, sound):  # noqa: F811
    heads = f"Approvals head: {sound.approvals_head}\nHead hash: {sound.head_hash}\n"
    said = f"15 events and 2 closed periods.\n{heads}"
    assert run("restore", sound.path) == (0, f"Restored {said}", "")
    assert run("dump", "copy") == (0, f"Wrote copy, with {said}", "")
    for arguments, reason in [
        (["restore", "copy"], "already holds a journal"),
        (["restore", "absent"], "cannot be read"),
        (["restore", "ledger.db"], "is not a dump"),
        (["restore", "copy", "--db", "new.db", "--head", "1" * 64], "No event has the hash"),
        (["dump", "ledger.db"], "is a database"),
        (["dump", "other", "--db", "absent.db"], "there is no journal here"),
    ]:
        status, out, err = run(*arguments)
        assert (status, out) == (2, "")
        assert reason in err


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda data: data[: len(data) // 2], "cut short"),
        (lambda data: data[: data.rindex(b'{"sha256"')], "cut short"),
        (lambda data: data + data, "does not match its checksum"),
        (lambda data: data.replace(b"900", b"800"), "does not match its checksum"),
        (lambda data: data.replace(b'"version":1', b'"version":2'), "newer release"),
        (lambda data: data.replace(b'"schema":"0', b'"schema":"9'), "newer release"),
    ],
)
def test_a_damaged_dump_reaches_no_database(sound, change, reason):
    Path("dump").write_bytes(change(sound.path.read_bytes()))
    with pytest.raises(ifrs17.Refused, match=reason):
        ifrs17.Ledger("new.db").restore("dump")
    assert not Path("new.db").exists()


@pytest.mark.parametrize(
    ("pattern", "new", "reason"),
    [
        (rb"zo\\u00eb", b"eve", "event 1: was altered"),
        (rb'"csm_released"', b'"risk_released"', "2021-12-31 have been changed"),
        (rb'\["portfolio","P","P"\]\n', b"", "index of names has lost portfolio 'P'"),
        (rb"\n\[15,.*", b"", "No event closes the period to 2022-12-31"),
        (rb'csm_released(?=\\")', b"risk_released", "rows of version 1 .* have been changed"),
        (rb'"head_hash":"', b'"head_hash":"0', "not that of the last event"),
        (rb"\n\[1,", b'\n["1",', "cannot be stored as seq"),
        (rb'\["0","1"\]\n', b"", "The row '0' of journal_revocations is missing"),
        (rb'"4","5"\]', b'"4","6"]', "of journal_decisions was altered"),
        (rb'(?s)\{"table":"journal_approvals_chain".*', b"", "was inserted"),
        (rb"journal_receipts", b"journal_schema", "unknown or repeated"),
    ],
)
def test_an_edited_dump_with_a_good_checksum_restores_nothing(sound, db, pattern, new, reason):
    data = sound.path.read_bytes()
    data, changes = re.subn(pattern, new, data[: data.rindex(b'{"sha256"')])
    assert changes
    Path("dump").write_bytes(data + as_lines([{"sha256": hashlib.sha256(data).hexdigest()}]))
    with ifrs17.Ledger(db) as ledger:
        with pytest.raises(ifrs17.Refused, match=reason):
            ledger.restore("dump")
        assert not contents(db)
        assert ledger.restore(sound.path).events == 15


def test_a_dump_copied_in_text_mode_is_sound(sound):
    Path("dump").write_bytes(sound.path.read_bytes().replace(b"\n", b"\r\n"))
    assert ifrs17.Ledger(":memory:").restore("dump").head_hash == sound.head_hash


def test_a_changed_journal_does_not_replace_the_last_good_dump(db):
    good = dumped(filled(db)).path.read_bytes()
    as_owner(db, "UPDATE journal_closed_entries SET amount = '1' WHERE position = 1")
    with pytest.raises(ifrs17.Refused, match="have been changed"):
        dumped(db)
    assert Path("dump").read_bytes() == good
    assert not list(Path().glob(".ifrs17*"))


def test_a_dump_on_postgres_is_of_one_moment_and_holds_up_no_writer(postgres_url, monkeypatch):
    write, expected = layout.write, dumped(filled(postgres_url), "before").path.read_bytes()

    def after_another_close(*arguments):
        impatient = f"{postgres_url}{'&' if '?' in postgres_url else '?'}options=-clock_timeout%3D1"
        with ifrs17.Ledger(impatient) as other:
            assert other.close(b.Y3).periods
        write(*arguments)

    monkeypatch.setattr(layout, "write", after_another_close)
    assert dumped(postgres_url).path.read_bytes() == expected


def test_the_manuals_commands_run(postgres_url):
    filled("ledger.db")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = "\n".join(re.findall(r"```sh\n(.*?)```", MANUAL.read_text(), re.S))
    variables = {"PATH": path, "OWNER_URL": postgres_url, "HEAD": dumped("ledger.db").head_hash}
    subprocess.run(["sh", "-ec", script], env=os.environ | variables, check=True)
    assert rows_of(postgres_url) == rows_of("ledger.db")


def test_the_manuals_roles_can_do_their_work_and_no_more(postgres_url, run):  # noqa: F811
    [grants] = re.findall(r"```sql\n(CREATE ROLE.*?)```", MANUAL.read_text(), re.S)
    prefix, password = f"test_{secrets.token_hex(4)}_", secrets.token_hex(8)
    login = urlsplit(postgres_url).netloc.rpartition("@")[0]
    writer, reader, backup = (
        postgres_url.replace(login, f"{prefix}{role}:{password}", 1)
        for role in ("writer", "reader", "backup")
    )
    Path("in.jsonl").write_bytes(as_lines(FIRST_YEAR))
    Path("late.jsonl").write_bytes(as_lines(LATE_CLAIM))
    assert run("append", os.devnull, "--db", postgres_url).status == 0
    sql(postgres_url, grants.replace("ifrs17_", prefix).replace("'...'", f"'{password}'"))
    try:
        for url, *arguments in [
            (writer, "append", "in.jsonl"),
            (writer, "close", b.Y1, "--provisional"),
            (writer, "append", "late.jsonl", "--into", b.Y1),
            (writer, "close", b.Y1),
            (writer, "close", b.Y2),
            (writer, "export", "csv", "--period", b.Y1),
            (writer, "token", "add", "ann", "--role", "reader"),
            (writer, "token", "revoke", "ann"),
            (reader, "report", "pnl"),
            (reader, "close", b.Y3, "--dry-run"),
            (reader, "verify"),
            (reader, "audit-pack", b.Y1),
            (backup, "dump", "dump"),
        ]:
            assert (result := run(*arguments, "--db", url)).status == 0, result.err
        assert sql(postgres_url, "SELECT key FROM journal_snapshots")
        denied = [(writer, f"DELETE FROM {table}") for table in (*TABLES, "journal_schema")]
        denied += [(reader, "SELECT * FROM journal_credentials")]
        denied += [(url, "INSERT INTO journal_names VALUES (1, 1, 1)") for url in (reader, backup)]
        for url, statement in denied:
            with pytest.raises(Exception, match="permission denied"):
                sql(url, statement)
    finally:
        roles = ", ".join(prefix + role for role in ("writer", "reader", "backup"))
        sql(postgres_url, f"DROP OWNED BY {roles}", f"DROP ROLE {roles}")
