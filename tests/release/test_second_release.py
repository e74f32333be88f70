"""What version 0.2 stored opens whole, and a program written for it still works."""

import json
import runpy
import shutil
import sys
from contextlib import closing
from pathlib import Path

import pytest

import ifrs17
from ifrs17.storage import engine
from ifrs17.web.service import Service
from ifrs17.web.tokens import Caller
from tests.cli.conftest import run  # noqa: F401
from tests.release.test_first_release import rows
from tests.support.journal import is_postgres, sql

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

KEPT = Path(__file__).parent / "v0_2"
HEADS = json.loads((KEPT / "heads.json").read_text())
CLOSED, PROVISIONAL = "2024-12-31", "2025-06-30"
LATER = "9.0.0+later"
REPORTS = (
    *("balances", "pnl", "postings", "trial-balance", "profit-or-loss", "financial-position"),
    *("claims-development", "tie-out", "allocations", "treaty-statement", "consolidation"),
)


@pytest.fixture(autouse=True)
def _a_later_engine(monkeypatch, tmp_path):
    """Until the measuring code changes, today's engine is the one that made the journal."""
    monkeypatch.setattr(engine, "version", lambda: LATER)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def journal(db):
    """The very file on SQLite, and its dump on Postgres."""
    if is_postgres(db):
        with ifrs17.Ledger(db) as ledger:
            ledger.restore(KEPT / "journal.dump", head=HEADS["events"])
    else:
        shutil.copy(KEPT / "journal.sqlite", db)
    return db


def tables_of(dump):
    """Each table's columns and rows."""
    tables = {}
    for line in map(json.loads, dump.read_text().splitlines()[1:-1]):
        if isinstance(line, dict):
            columns, held = line["columns"], tables.setdefault(line["table"], [])
        else:
            held.append(dict(zip(columns, line, strict=True)))
    return tables


def closes_of(journal):
    query = "SELECT body FROM journal_events WHERE type = 'period_closed' ORDER BY seq"
    return [json.loads(body) for (body,) in sql(journal, query)]


def test_it_opens_whole_and_verifies(journal, tmp_path):
    with ifrs17.Ledger(journal) as ledger:
        found = ledger.verify(head=HEADS["events"], approvals_head=HEADS["approvals"])
        status, loads = ledger.status(), ledger.loads()
        now = tables_of(ledger.dump(tmp_path / "dump").path)
    assert (found.faults, found.unchecked, found.periods, found.versions) == ((), (), 3, 3)
    assert str(status.closed_through) == CLOSED
    assert [(str(each.period), each.version) for each in status.provisional] == [(PROVISIONAL, 1)]
    ended = loads[loads.status != "live"]
    assert dict(zip(ended.file, ended.status, strict=True)) == {
        "claims-draft.csv": "superseded",
        "receipts.csv": "withdrawn",
    }
    for table, then in tables_of(KEPT / "journal.dump").items():
        assert [{column: row[column] for column in then[0]} for row in now[table]] == then


def test_its_closed_reports_and_its_exports_are_unchanged(journal, run):  # noqa: F811
    for name in REPORTS:
        now = run("report", name, "--through", CLOSED, "--format", "csv", "--db", journal).rows
        then = rows((KEPT / f"{name}.csv").read_bytes())
        assert [{column: row[column] for column in then[0]} for row in now] == then, name
    with ifrs17.Ledger(journal) as ledger:
        first, final = (ledger.export("csv", CLOSED, version=each) for each in (1, None))
    assert first.content == (KEPT / "export-version-1.csv").read_bytes()
    assert final.content == (KEPT / "export-final.csv").read_bytes()


def test_its_audit_pack_verifies():
    found = ifrs17.verify_pack(KEPT / "pack.zip")
    assert (found.faults, found.periods, found.head_hash) == ((), 3, HEADS["pack"])


def test_its_tokens_are_revoked_and_what_is_pending_can_be_approved(journal, run):  # noqa: F811
    tokens = run("token", "list", "--db", journal).out.strip().splitlines()
    assert ["revoked" in line for line in tokens] == [True] * 3
    with closing(Service(journal)) as service:
        statuses = [each.status for each in service.approvals.all()]
        assert statuses == ["pending", "approved", "approved", "rejected", "approved"]
        [pending] = service.approvals.all("pending")
        service.approvals.approve(Caller("controller", "approver"), pending.id)
        moved = service.ledger.movements(through=PROVISIONAL, group="home-2023")
        assert list(moved[moved.step == "manual_adjustment"].amount) == [15, 7]
        assert service.ledger.verify(approvals_head=HEADS["approvals"]).ok


def test_its_program_still_works_and_a_later_engine_closes_it(journal, monkeypatch, capsys):
    *_, kept = before = closes_of(journal)
    assert kept["engine"].startswith("0.2.0+")
    monkeypatch.setattr(sys, "argv", ["program.py", journal])
    runpy.run_path(str(KEPT / "program.py"))
    assert capsys.readouterr().out == "Every figure agrees.\n"
    *earlier, new = closes_of(journal)
    assert earlier == before
    assert (new["date"], new["engine"]) == (PROVISIONAL, LATER)
    assert new["checkpoint"] != kept["checkpoint"]
