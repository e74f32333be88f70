import csv
import io
import json
import re
import shlex
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from ifrs17.cli import main
from projections.closing import review
from projections.closing.stored import EntryRow, GroupRow
from tests.closing.support import FIRST_YEAR, LATE_CLAIM, as_owner, older_engine
from tests.closing.test_provisional import Q1, TWO_ENTITIES, claim
from tests.support import books as b
from tests.support.books import Y1, Y2

DOCS = Path(__file__).parents[2] / "docs/guides"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("IFRS17_DB", raising=False)

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stopped:
            main(list(arguments))
        out, err = capsys.readouterr()
        assert (stopped.value.code or 0) == status, out + err
        return err if status == 2 else out

    return run


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.S)


def test_the_audit_walk_through(run, monkeypatch):
    Path("late.jsonl").write_text(*blocks("audit.md", "json"))
    out, kept, profits = "", {}, []
    for line in "".join(blocks("audit.md", "console")).splitlines():
        if not line.startswith("$ "):
            assert line in out.splitlines()
            continue
        program, *arguments = (kept.get(word, word) for word in shlex.split(line[2:]))
        if program == "export":
            monkeypatch.setenv(*arguments[0].split("="))
            continue
        out = run(*arguments)
        if arguments[0] == "close" and not kept:
            kept["HASH"] = re.search("Head hash: (.*)", out)[1]
            closes = json.loads(run("events", "--type", "period_closed", "--format", "json"))
            kept["CLOSE"] = str(closes[-1]["seq"])
        if arguments[0] == "report":
            rows = csv.DictReader(io.StringIO(run(*arguments, "--format", "csv")))
            profits.append(sum(Decimal(r["profit"]) for r in rows if r["period_end"] == b.Y3))
    official, then, restated = profits
    assert official == then == restated + 40_000

    # The examples of the page on closing go on from there.
    Path("more.jsonl").write_text("".join(blocks("closing.md", "json")))
    run("append", "more.jsonl")
    assert "prior_period_error: opening equity EUR -40,000.00" in run("close", "2024-03-31")
    assert "Hail, not yet reported" in run("report", "movements", "--format", "csv")


def test_the_manual_has_every_check_and_stored_column():
    formats = (DOCS.parent / "reference/stored-formats.md").read_text()
    for row in (GroupRow, EntryRow):
        assert ", ".join(f"`{name}`" for name in row._fields) in formats
    page = (DOCS / "closing.md").read_text()
    assert all(f"| `{check}` |" in page for check in review.CHECKS)


def test_close_lists_its_periods_and_checks_and_says_when_there_is_nothing_to_do(run, ledger, db):
    ledger.append(FIRST_YEAR)
    assert f"Would close {Y1}.\nWould close {Y2}." in run("close", Y2, "--dry-run", "--db", db)
    assert "nothing is closed" in run("status", "--db", db)
    out = run("close", Y2, "--db", db)
    assert f"Closed {Y1}.\nClosed {Y2}.\nCut-off: journal event 7." in out
    assert "Curve 'c' was last published on 2015-01-01" in out
    assert f"already closed through {Y2}" in run("close", Y1, "--db", db)
    assert f"Close {Y2} or 2023-12-31" in run("close", "2023-06-30", "--db", db, status=2)


def test_verify_fails_for_tampering_and_not_for_an_engine(run, ledger, db):
    ledger.append([*FIRST_YEAR, b.expense_paid(30)])
    with older_engine():
        ledger.close(Y1)
    assert "Not tampering" in run("verify", "--db", db)
    as_owner(db, "DELETE FROM journal_closed_groups")
    assert "group row 1 is missing" in run("verify", "--db", db, status=1)
    assert "Run ifrs17 verify" in run("audit-pack", Y1, "--db", db, status=2)
    assert not list(Path().glob("*.zip"))


def test_a_report_says_which_view_it_is(run, closed, db):
    closed.append(LATE_CLAIM)
    out = run("report", "pnl", "--db", db, "--known-at", "8", "--restated", "--currency", "EUR")
    for said in ("As known at journal event 8", "Restated", "Presentation currency: EUR"):
        assert said in out
    err = run("report", "pnl", "--db", db, "--known-at", "soon", "--currency", "euro", status=2)
    assert "--known-at: 'soon'" in err
    assert "--currency: 'euro'" in err


def test_events_keep_users_text_as_text_in_every_format(run, closed, db):
    name = "=1+1[bold]\u202e"
    closed.append([b.event("event_reversed", Y2, event="P1", reason=name, id="=A1")])
    command = "events", "--db", db, "--from-seq", "9"
    assert "=1+1[bold]\\u202e" in run(*command)
    assert json.loads(run(*command, "--format", "json"))[0]["id"] == "=A1"
    assert next(csv.DictReader(io.StringIO(run(*command, "--format", "csv"))))["id"] == "'=A1"
    run(*command, "-o", "events.xlsx")
    cell = openpyxl.load_workbook("events.xlsx").active["D2"]
    assert (cell.value, cell.data_type) == ("=A1", "s")
    assert "REVERSED by 9" in run("events", "--db", db, "--id", "P1")
    assert run("events", "--db", db, "--claim", "none") == "No event matches.\n"


def test_status_gives_each_provisional_period_a_line(run):
    for name, events in (("first", FIRST_YEAR), ("late", LATE_CLAIM)):
        Path(f"{name}.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))
    run("append", "first.jsonl")
    assert f"Closed {Y1} provisionally, as version 1." in run("close", Y2, "--provisional")
    run("append", "late.jsonl", "--into", Y1)
    assert {
        f"Provisional:     {Y1}, version 1, cut off at event 7",
        f"Provisional:     {Y2}, version 1, cut off at event 7",
        f"No version yet:  loads made into {Y1}, {Y2}",
    } <= set(run("status").splitlines())


def test_status_gives_the_cut_off_of_each_entity_that_has_its_own(run):
    for name, events in (("first", TWO_ENTITIES), ("late", [claim(8, contract="D")])):
        Path(f"{name}.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))
    run("append", "first.jsonl")
    run("close", Q1, "--provisional", "--entity", "A")
    run("append", "late.jsonl")
    assert "Cut-off: journal event 12 (10 for A)." in run("close", Q1, "--provisional")
    assert f"{Q1}, version 2, cut off at event 12 (10 for A)" in run("status")
    run("close", Q1)
    assert "Cut-off:         journal event 12 (10 for A)" in run("status")
