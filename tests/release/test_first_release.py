"""What version 0.1 stored opens whole, and a program written for it still works."""

import csv
import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ifrs17

KEPT = Path(__file__).parent / "v0_1"
HEAD = json.loads((KEPT / "journal.dump").read_text().partition("\n")[0])["head_hash"]


def output(*arguments):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def rows(text):
    return list(csv.DictReader(io.StringIO(text.decode())))


@pytest.fixture
def journal(db):
    """The very file on SQLite, and its dump on Postgres."""
    if db.startswith("postgresql"):
        with ifrs17.Ledger(db) as ledger:
            ledger.restore(KEPT / "journal.dump", head=HEAD)
    else:
        shutil.copy(KEPT / "journal.sqlite", db)
    return db


def test_its_closed_reports_and_its_export_are_unchanged(journal):
    for name in ("balances", "pnl", "postings", "trial-balance", "claims-development"):
        options = "--through", "2025-06-30", "--format", "csv", "--db", journal
        now = rows(output("-m", "ifrs17", "report", name, *options))
        then = rows((KEPT / f"{name}.csv").read_bytes())
        assert [{column: row[column] for column in then[0]} for row in now] == then
    exported = output("-m", "ifrs17", "export", "csv", "--period", "2023-12-31", "--db", journal)
    assert exported == (KEPT / "export.csv").read_bytes()


def test_its_program_still_works(journal):
    assert json.loads(output(KEPT / "program.py", journal)) == {
        "faults": 0,
        "events": 154,
        "unbalanced": "0.00",
        "explained": True,
        "added": 5,
        "closed": ["2025-12-31"],
        "revenue": "184.00",  # a day's premium for each day from 1 July
        "lrc": "181.00",
        "by_months": 365 / 2,
        "refused": [[1, "claim"]],
    }
