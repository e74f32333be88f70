import re
import sqlite3
from contextlib import closing

import pytest

from tests.cli.books import example_1, paa, write


def test_a_second_load_adds_nothing_and_says_so(load, db):
    assert "Added 6 events (seq 1 to 6)." in load(example_1(), "--db", db).out
    again = load(example_1(), "--db", db)
    assert again.out == "Added nothing. 6 events were already in the journal.\n"


def test_a_file_that_overlaps_in_part_needs_a_choice(run, load, tmp_path):
    load(example_1()[:4])
    whole = write(tmp_path / "whole.jsonl", example_1())
    refused = run("append", whole)
    assert refused.status == 2
    assert "--overlap" in refused.err
    assert "Added 2 events (seq 5 to 6). 4 events" in run("append", whole, "--overlap", "skip").out


def test_every_bad_line_of_every_file_is_listed_and_nothing_is_written(run, load, tmp_path):
    load(example_1())
    bad = {"type": "premium_received", "date": "2021-02-01", "contract": "C1", "amount": "12,34,5"}
    write(tmp_path / "a.jsonl", [bad] * 150)
    write(tmp_path / "b.jsonl", [bad | {"amount": 1}, bad | {"amount": 1, "date": "2021-02-30"}])
    result = run("append", "a.jsonl", "b.jsonl", "c.jsonl")
    assert (result.status, result.out) == (2, "")
    assert len(re.findall(r"a\.jsonl, line \d+, field amount", result.err)) == 150
    assert "b.jsonl, line 2, field date" in result.err
    assert "c.jsonl" in result.err
    assert "6 events" in run("verify").out


def test_a_dry_run_leaves_no_journal(load, tmp_path):
    assert "Would add 6 events" in load(example_1(), "--dry-run").out
    assert not (tmp_path / "ledger.db").exists()


@pytest.mark.parametrize("command", [["verify"], ["report", "pnl"]])
def test_reading_a_journal_that_is_not_there_is_refused(run, tmp_path, command):
    result = run(*command, "--db", "typo.db")
    assert (result.status, result.out) == (2, "")
    assert "typo.db" in result.err
    assert not list(tmp_path.iterdir())


def test_db_comes_from_either_side_of_the_command_or_the_environment(run, load, monkeypatch):
    load(example_1(), "--db", "a.db")
    load(paa("home", 1), "--db", "b.db")
    monkeypatch.setenv("IFRS17_DB", "b.db")
    assert "4 events" in run("verify").out
    assert "6 events" in run("--db", "a.db", "verify").out
    assert "6 events" in run("verify", "--db", "a.db").out
    assert run("--db", "a.db", "verify", "--db", "b.db").status == 2
    assert run("verify", "--db", "").status == 2


def test_verify_finds_an_altered_event(run, load):
    load(example_1())
    with closing(sqlite3.connect("ledger.db")) as db, db:
        for (name,) in db.execute("select name from sqlite_master where type='trigger'").fetchall():
            db.execute(f'drop trigger "{name}"')
        db.execute("update journal_events set body = replace(body, '900', '990') where seq = 4")
    result = run("verify")
    assert result.status == 1
    assert "event 4" in result.out


def test_verify_against_a_head_kept_elsewhere(run, load):
    short = load(example_1()[:4], "--db", "short.db").out.split()[-1]
    long = load(example_1()).out.split()[-1]
    assert run("verify", "--db", "short.db", "--head", short).status == 0
    assert run("verify", "--db", "short.db", "--head", long).status == 1


SCHEDULE_P = """\
GRCODE,GRNAME,AccidentYear,DevelopmentYear,DevelopmentLag,IncurLoss,CumPaidLoss,BulkLoss,\
EarnedPremDIR,EarnedPremCeded,EarnedPremNet,Single,PostedReserve97,LOB
1,Acme,1996,1996,1,700,200,0,1000,0,1000,1,0,ppauto
1,Acme,1996,1997,2,750,550,0,1000,0,1000,1,0,ppauto
2,Other,1996,1996,1,10,5,0,20,0,20,1,0,ppauto
2,Other,1996,1997,2,10,10,0,20,0,20,1,0,ppauto
"""


def test_import_schedule_p(run, tmp_path):
    (tmp_path / "p.csv").write_text(SCHEDULE_P)
    command = ("import", "--db", "p.db", "schedule-p", "p.csv", "--company", "1")
    assert run(*command, "--risk-adjustment", "10%").status == 0
    assert "Added nothing" in run(*command, "--risk-adjustment", "0.1").out
    result = run("report", "balances", "--db", "p.db", "--set", "period=year", "--format", "csv")
    assert result.column("lic_pv") == ["500.00", "200.00"]
    assert result.column("lic_ra") == ["50.00", "20.00"]
    unclear = run(*command, "--risk-adjustment", "10")
    assert unclear.status == 2
    assert "--risk-adjustment" in unclear.err


def test_faults_of_shape_and_of_reference_come_in_one_run(run, tmp_path):
    paid = {"type": "claim_paid", "date": "2022-01-05", "claim": "K1", "amount": 1}
    write(tmp_path / "a.jsonl", [*example_1(), paid | {"amount": "NaN"}, paid | {"claim": "K9"}])
    result = run("append", "a.jsonl")
    assert "line 7, field amount" in result.err
    assert "line 8, field claim" in result.err
    assert not (tmp_path / "ledger.db").exists()


def test_a_warning_goes_to_standard_error(load):
    load(example_1())
    load([{"type": "event_reversed", "date": "2022-01-01", "seq": 6, "reason": "It bounced"}])
    again = load(example_1())
    assert again.err.startswith("warning: ")
    assert "reversed" in again.err
    assert "reversed" not in again.out
