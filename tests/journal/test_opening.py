"""Addresses, schemas and roles."""

import re
import secrets
import socket
import traceback
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from alembic.script import ScriptDirectory

from ifrs17.storage import revisions
from ifrs17.storage.store import open_store
from ledger.problems import Refused
from tests.support.journal import BOOK, add, claim, premium, refused, sql

SECRET = "s3cretword"


def refusal_of(db, create=True):
    """All that a traceback would show."""
    with pytest.raises(Refused) as refusal, closing(open_store(db, create=create)) as store:
        add(store, *BOOK)
    assert refusal.value.problems[0].remedy
    return "".join(traceback.format_exception(refusal.value))


def as_user(url, user, password):
    parts = urlsplit(url)
    return parts._replace(netloc=f"{user}:{password}@{parts.netloc.rpartition('@')[2]}").geturl()


@pytest.fixture
def closed_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def test_only_an_accepted_append_creates_the_journal(empty, db, tmp_path):
    refused(empty, premium())
    add(empty, *BOOK, dry_run=True)
    assert (empty.records(), empty.head().seq, empty.verify().ok) == ([], 0, True)
    assert "there is no journal here" in refusal_of(db, create=False)
    assert list(tmp_path.iterdir()) == []


def test_a_journal_in_memory():
    with closing(open_store(":memory:", create=True)) as store:
        refused(store, premium())
        add(store, *BOOK)
        refused(store, premium(), claim(contract="C9"))
        add(store, premium())
        assert store.verify().events == len(store.records()) == 4
        assert open_store(":memory:", create=True).records() == []


@pytest.mark.parametrize("name", ["a b?c#d%20.db", "zoë.db", "me@work.db", "file:x.db"])
def test_any_file_name(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    with closing(open_store(name, create=True)) as store:
        add(store, *BOOK)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_other_files_are_refused_and_left_alone(tmp_path):
    text, other = tmp_path / "events.jsonl", tmp_path / "other.db"
    text.write_text("{}\n" * 100)
    sql(str(other), "CREATE TABLE customers (name text)")
    for path, words in [(text, "not a database"), (other, "not a journal")]:
        before = path.read_bytes()
        assert words in refusal_of(str(path))
        assert path.read_bytes() == before
    assert "unable to open" in refusal_of(str(tmp_path))
    assert "folder exists" in refusal_of(str(tmp_path / "absent" / "ledger.db"))


@pytest.mark.parametrize("content", ["\n", "x"])
def test_a_file_of_one_byte_is_not_overwritten(tmp_path, content):
    path = tmp_path / "note.txt"
    path.write_text(content)
    refusal_of(str(path))
    assert path.read_text() == content


def test_a_newer_schema_is_refused(store, db):
    sql(db, "UPDATE journal_schema SET version_num = '9999'")
    assert "newer than this release" in refusal_of(db, create=False)
    with pytest.raises(Refused, match="Upgrade ifrs17-ledger"):
        add(store, premium())


def test_the_history_is_one_line_named_by_its_files():
    scripts = ScriptDirectory(str(revisions.MIGRATIONS))
    assert [script.revision for script in scripts.walk_revisions()][::-1] == revisions.REVISIONS


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://me:{0}@{1}/books",
        "postgres://me@{1}/books?password={0}",
        "postgresql+psycopg://me:{0}@{1}/books",
        "postgresql://me:x@{0}@{1}/books",
        "postgresql://me:x/{0}@{1}/books",
        "postgresql://me:{0}/x@{1}/books",
        "postgresql://me:{0}%zz@{1}/books",
        "postgresql://me:{0}@{1}/books?nonsense=1",
        "postgresql://me:{0}@{1}/books?connect_timeout=soon",
        "postgresql://me:{0}@[{1}/books",
        "postgresql://me:{0}",
        "postgresql:/me:{0}@{1}/books",
        "mysql://me:{0}@{1}/books",
        "me:{0}@{1}/books",
        "host=127.0.0.1 password={0}",
    ],
)
def test_no_refusal_shows_the_password(form, closed_port, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert SECRET not in refusal_of(form.format(SECRET, f"127.0.0.1:{closed_port}"))
    assert list(tmp_path.iterdir()) == []


def test_an_unreachable_server_is_named(closed_port):
    said = refusal_of(f"postgresql://me:{SECRET}@127.0.0.1:{closed_port}/books")
    assert f"postgresql://127.0.0.1:{closed_port}/books: cannot be used" in said
    assert "Connection refused" in said


def test_a_failed_login(postgres_url):
    said = refusal_of(as_user(postgres_url, "nobody_at_all", SECRET))
    assert "nobody_at_all" in said
    assert SECRET not in said


def test_the_journal_lives_beside_other_tables(postgres_url):
    sql(postgres_url, "CREATE TABLE alembic_version AS SELECT 'theirs' AS version_num")
    with closing(open_store(postgres_url, create=True)) as store:
        assert add(store, *BOOK).added == 3
    assert sql(postgres_url, "SELECT * FROM alembic_version") == [("theirs",)]


def test_the_manuals_roles_have_all_they_need_and_no_more(postgres_url):
    manual = (Path(__file__).parents[2] / "docs/guides/operations.md").read_text(encoding="utf-8")
    [grants] = re.findall(r"```sql\n(CREATE ROLE.*?)```", manual, re.S)
    prefix = f"test_{secrets.token_hex(4)}_"
    with closing(open_store(postgres_url, create=True)) as owner:
        add(owner)
    sql(postgres_url, grants.replace("ifrs17_", prefix).replace("'...'", f"'{SECRET}'"))
    writer, reader = (as_user(postgres_url, prefix + role, SECRET) for role in ("writer", "reader"))
    try:
        with closing(open_store(writer, create=True)) as store:
            add(store, *BOOK)
        with closing(open_store(reader, create=False)) as store:
            assert store.verify().events == 3
            assert "permission denied" in refused(store, premium())[0].message
        with pytest.raises(Exception, match="must be owner"):
            sql(writer, "ALTER TABLE journal_events DISABLE TRIGGER USER")
    finally:
        roles = f"{prefix}writer, {prefix}backup, {prefix}reader"
        sql(postgres_url, f"DROP OWNED BY {roles}", f"DROP ROLE {roles}")
