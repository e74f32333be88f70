"""The database's own rules, and what `verify` finds once an owner has taken them off."""

import re
import sqlite3
from pathlib import Path

import psycopg
import pytest

from ledger.journal.chain import hash_of
from ledger.problems import Refused
from tests.support.journal import add, is_postgres, premium, sql, tamper

MANUAL = (Path(__file__).parents[2] / "docs/reference/stored-formats.md").read_text(
    encoding="utf-8"
)
REST = (
    "type, date, portfolio, body, schema_version, append_end, recorded_at, actor, source, "
    "source_row, hash_version, hash"
)


def copy_of(row, seq, event_id="'forged'"):
    return (
        f"INTO journal_events SELECT {seq}, {event_id}, {REST} FROM journal_events WHERE seq={row}"
    )


def block(language, containing):
    [code] = [c for c in re.findall(rf"```{language}\n(.*?)```", MANUAL, re.S) if containing in c]
    return code


@pytest.fixture
def six(store):
    add(store, premium(1), premium(2, meta={"by": "Zoë"}), premium(3))
    return store


def test_the_database_refuses_any_change(six, db):
    statements = [
        "UPDATE journal_events SET actor = 'x'",
        "DELETE FROM journal_events WHERE seq = 6",
        "DELETE FROM journal_events",
        "UPDATE journal_names SET portfolio = 'x'",
        "DELETE FROM journal_names",
        f"INSERT {copy_of(6, 8)}",
        f"INSERT {copy_of(6, 0)}",
    ]
    if is_postgres(db):
        statements += [
            "TRUNCATE journal_events",
            "TRUNCATE journal_names",
            f"INSERT {copy_of(6, 6)} ON CONFLICT (seq) DO UPDATE SET actor = 'x'",
        ]
    else:
        statements += [f"REPLACE {copy_of(6, 6)}", f"REPLACE {copy_of(6, 7, 'id')}"]
    for statement in statements:
        with pytest.raises((sqlite3.Error, psycopg.Error), match=r"append-only|no gaps"):
            sql(db, statement)
    assert six.verify(head=six.head().hash).events == 6


def test_an_earlier_head_is_still_in_the_chain(store):
    kept = store.head().hash
    add(store, premium())
    found = store.verify(head=f" {kept.upper()}\n")
    assert (found.ok, found.events, found.kept_seq) == (True, 4, 3)
    assert found.head_hash == store.head().hash


def test_every_column_is_covered(six, db):
    changes = dict.fromkeys(["id", "type", "date", "portfolio", "body", "hash"], "{0} || ' '")
    changes |= dict.fromkeys(["recorded_at", "actor", "source"], "{0} || ' '")
    changes |= dict.fromkeys(["schema_version", "append_end", "source_row", "hash_version"], "9")
    assert changes.keys() == set(next(six.envelopes())._fields) - {"seq"}
    for name, change in changes.items():
        [(old,)] = sql(db, f"SELECT {name} FROM journal_events WHERE seq = 4")
        tamper(db, f"UPDATE journal_events SET {name} = {change.format(name)} WHERE seq = 4")
        found = six.verify()
        assert (found.events, found.faults[0].seq) == (3, 4), name
        assert "altered" in found.faults[0].message
        tamper(db, f"UPDATE journal_events SET {name} = '{old}' WHERE seq = 4")
        assert six.verify().ok


@pytest.mark.parametrize(
    ("statement", "seq", "word"),
    [
        ("DELETE FROM journal_events WHERE seq = 1", 1, "missing"),
        ("DELETE FROM journal_events WHERE seq IN (3, 5)", 3, "missing"),
        ("DELETE FROM journal_events WHERE seq = 6", 6, "missing"),
        ("UPDATE journal_events SET portfolio = '' WHERE seq = 1", 1, "altered"),
        (f"INSERT {copy_of(6, 7)}", 7, "inserted"),
        (f"INSERT {copy_of(6, -1)}", -1, "inserted"),
    ],
)
def test_verify_names_the_first_bad_row(six, db, statement, seq, word):
    tamper(db, statement)
    found = six.verify()
    assert not found
    assert found.faults[0].seq == seq
    assert word in found.faults[0].message


def test_a_row_rehashed_after_a_change_breaks_the_next(six, db):
    before, row = six.envelopes(3, 5)
    forged = hash_of(before.hash, row._replace(actor="x")[:-1])
    tamper(db, f"UPDATE journal_events SET actor = 'x', hash = '{forged}' WHERE seq = 5")
    assert six.verify().faults[0].seq == 6


@pytest.mark.parametrize("left", [0, 3])
def test_a_cut_tail_is_found_by_a_kept_hash(six, db, left):
    kept = six.head().hash
    tamper(db, f"DELETE FROM journal_events WHERE seq > {left}")
    assert six.verify().ok
    assert f"events after {left} were cut off" in six.verify(head=kept).faults[0].message


@pytest.mark.parametrize("head", ["", "abc", "g" * 64])
def test_a_mistyped_hash_is_refused_and_not_called_tampering(store, head):
    with pytest.raises(Refused, match="is not a hash"):
        store.verify(head=head)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("DELETE FROM journal_events", "journal event 4: is missing"),
        ("UPDATE journal_events SET body = '{'", "journal event 4: cannot be read"),
        ("UPDATE journal_events SET schema_version = 99", "newer release"),
        ("""UPDATE journal_events SET body = '{"type":"yet_to_come"}'""", "newer release"),
    ],
)
def test_a_read_never_passes_over_an_event(six, db, change, words):
    tamper(db, f"{change} WHERE seq = 4")
    with pytest.raises(Refused, match=words):
        six.records()


def test_the_manuals_example_hash():
    # From: printf '%s' TEXT | sha256sum
    text, digest = block("text", "64:").split()
    body = '{"curve":"flat","date":"2021-01-01","rates":{"1":"0.05"},"type":"curve_published"}'
    fields = (1, 1, 1, "2024-01-31T09:30:00.000000Z", "zoë", "in.jsonl", 1, 1, None, "c1")
    assert text.endswith(f"{body},")
    assert hash_of("0" * 64, (*fields, "curve_published", "2021-01-01", body)) == digest


def test_the_manuals_own_checks_agree_with_verify(six, db, capsys, monkeypatch):
    def bad_rows():
        if is_postgres(db):
            return [seq for (seq,) in sql(db, block("sql", "sha256"))]
        monkeypatch.setattr("sys.argv", ["check.py", db])
        exec(block("python", "sha256"), {})
        return [int(seq) for seq in re.findall(r"event (\d+)", capsys.readouterr().out)]

    assert bad_rows() == []
    tamper(db, "UPDATE journal_events SET actor = 'x' WHERE seq = 5")
    assert bad_rows() == [5]
