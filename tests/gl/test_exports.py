"""What an export records, and what that does to later ones."""

from pathlib import Path

import pytest

import ifrs17
from ifrs17.gl import export as exporting
from ifrs17.gl.formats import NAMES
from tests.gl.books import YEAR, earned, example, lines, rows

LATE = {"type": "claim_incurred", "date": "2021-06-30", "claim": "L", "group": "G1", "amount": 50}
pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


def own_chart(run, extra=""):
    Path("own.toml").write_text(run("chart").out.replace('"2130"', '"2999"') + extra)
    return "--chart", "own.toml"


def test_a_second_export_is_the_same_whatever_came_between(db):
    with ifrs17.Ledger(db) as ledger:
        ledger.append(example())
        ledger.close(YEAR)
        first = {format: ledger.export(format, YEAR) for format in NAMES}
        ledger.append([LATE])
        ledger.close("2022-12-31")
        events = ledger.verify().events
        for format in NAMES:
            again = ledger.export(format, YEAR)
            assert (again.files, again.seq) == (first[format].files, None)
        assert len({exported.batches for exported in first.values()}) == 1
        assert (ledger.verify().ok, ledger.verify().events) == (True, events)
        late = [r for r in rows(ledger.export("csv", "2022-12-31").content) if r["cause"]]
        assert [r["debit"] for r in late if r["account"] == "5110"] == ["50.00"]


def test_an_export_changes_no_figure_and_is_not_a_late_event(closed, run):
    closed()
    views = [], ["--restated"], ["--set", "finance=oci"], ["--through", "2023"]

    def shown():
        reports = [run("report", "postings", "--format", "csv", *view).rows for view in views]
        checks = run("close", "2022-12-31", "--dry-run").out.partition("Cut-off")[0]
        return reports, checks

    before = shown()
    assert run("export", "csv", "--period", YEAR).status == 0
    assert shown() == before
    assert "0 of them late" in run("status").out
    assert "period_exported" in run("events").out


def test_only_an_export_writes_the_event_and_it_stands(closed):
    ledger = closed()
    seq = ledger.export("csv", YEAR).seq
    with pytest.raises(ifrs17.Refused, match="written only by an export"):
        ledger.append([{"type": "period_exported", "date": YEAR}])
    with pytest.raises(ifrs17.Refused, match="reversed"):
        ledger.append([{"type": "event_reversed", "date": YEAR, "seq": seq, "reason": "Undo"}])


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["csv", "--period", "2022-12-31"], "closed through 2021-12-31"),
        (["csv", "--period", "2021-06-30"], "not the last day"),
        (["csv", "--period", "2021"], "not a date"),
        (["cvs", "--period", YEAR], "no format 'cvs'"),
        (["csv", "--period", YEAR, "--restated"], "--restated"),
        (["csv", "--period", YEAR, "--set", "finance=oci"], "--set"),
        (["csv", "--period", YEAR, "--entity", "x"], "no entity 'x'"),
        (["csv", "--period", YEAR, "--chart", "none.toml"], "cannot be read"),
        (["csv", "--period", YEAR, "--replace", "Why"], "has not been exported"),
        (["csv", "--period", YEAR, "--replace", " "], "not a reason"),
        (["sap", "--period", YEAR, "-o", "a.csv"], "would not open"),
    ],
)
def test_what_is_refused_records_nothing(closed, run, arguments, said):
    ledger = closed()
    head = ledger.verify().head_hash
    result = run("export", *arguments)
    assert (result.status, result.out, ledger.verify().head_hash) == (2, "", head)
    assert said in result.err


def test_a_first_export_with_the_default_chart_says_so_and_can_be_replaced(closed, run):
    ledger = closed()
    export, chart = ("export", "csv", "--period", YEAR), own_chart(run)
    first = run(*export)
    assert "keeps the default chart" in first.err
    kept = run(*export, *chart)
    assert kept.out == first.out
    assert "NOT used" in kept.err
    assert "--replace" in kept.err
    assert "2999" not in run("export", "hledger", "--period", YEAR, *chart).out

    replaced = run(*export, *chart, "--replace", "Trial run, never posted")
    assert "2999" in replaced.column("account")
    assert set(replaced.column("batch")).isdisjoint(first.column("batch"))
    events = ledger.verify().events
    assert run(*export, *chart, "--replace", "Trial run, never posted").out == replaced.out
    assert run(*export).out == replaced.out
    assert ledger.verify().events == events
    further = ledger.export("netsuite", YEAR, replace="Trial run, never posted")
    assert set(further.batches) == set(replaced.column("batch"))


def test_a_later_period_keeps_to_the_users_chart(closed, run):
    closed(day="2022-12-31")
    run("export", "csv", "--period", YEAR, *own_chart(run))
    assert "2999" in run("export", "csv", "--period", "2022-12-31").column("account")


def test_settings_can_follow_the_first_export_but_a_company_stays(closed, run):
    closed()
    export = "export", "oracle", "--period", YEAR
    first = run(*export, *own_chart(run))
    assert "needs ledger_id" in first.err
    second = run(*export, *own_chart(run, '[oracle]\nledger_id = 7\n[companies]\n"" = "10"'))
    assert second.out.startswith("NEW,7,")
    [warning] = [line for line in second.err.splitlines() if "warning" in line]
    assert warning.endswith("with the same ids. Post it only once.")
    assert lines("oracle", second.out.encode()) == lines("oracle", first.out.encode())
    assert run(*export).out == second.out
    moved = run(*export, *own_chart(run, '[oracle]\nledger_id = 7\n[companies]\n"" = "20"'))
    assert moved.out == second.out
    assert "NOT used" in moved.err


def test_a_summary_and_a_detail_cannot_both_go_out(closed, run):
    closed()
    export = "export", "csv", "--period", YEAR
    summary = run(*export, "--summary")
    refused = run(*export, "--detail")
    assert (refused.status, refused.out) == (2, "")
    assert "would double it" in refused.err
    assert run(*export).out == summary.out
    copy = run(*export, "--detail", "--dry-run")
    assert all(text.startswith("DRAFT") for text in copy.column("description"))
    assert set(copy.column("batch")) == set(summary.column("batch"))


def test_a_dry_run_fixes_nothing(closed, run):
    ledger = closed()
    head = ledger.verify().head_hash
    draft = run("export", "csv", "--period", YEAR, "--summary", "--dry-run", *own_chart(run))
    assert ledger.verify().head_hash == head
    line = next(row["entry"] for row in draft.rows if row["account"] == "2999")
    assert run("trace", line).status == 2
    assert run("trace", line, "--chart", "own.toml").status == 0
    assert "2130" in run("export", "csv", "--period", YEAR).column("account")


def test_of_two_first_exports_at_once_one_chart_counts(closed, run, monkeypatch):
    ledger, prepare = closed(), exporting.prepare
    own_chart(run)

    def overtaken(*arguments):
        monkeypatch.setattr(exporting, "prepare", prepare)
        with ifrs17.Ledger() as other:
            other.export("csv", YEAR, chart="own.toml")
        return prepare(*arguments)

    monkeypatch.setattr(exporting, "prepare", overtaken)
    exported = ledger.export("csv", YEAR)
    assert (exported.seq, b",2999," in exported.content) == (None, True)


def test_a_balance_left_under_an_old_code_is_named(closed, run):
    closed(day="2022-12-31")
    run("export", "csv", "--period", YEAR)
    later = "export", "csv", "--period", "2022-12-31"
    assert "moves" not in run(*later, "--dry-run").err
    assert "moves csm from 2130 to 2999." in " ".join(run(*later, *own_chart(run)).err.split())


def test_a_second_entity_is_not_said_to_have_been_exported(closed, run):
    closed(earned(("p", 1, "EUR", "A"), ("q", 20, "EUR", "B")))
    run("export", "csv", "--period", YEAR, "--entity", "A")
    said = run("export", "csv", "--period", YEAR, "--entity", "B").err
    assert "perhaps only for other entities" in said
    assert "with the same ids" not in said


def test_a_no_break_space_in_a_name_is_a_space(closed, run):
    closed()
    Path("own.toml").write_text(run("chart").out.replace("Insurance revenue", "Net\\u00a0income"))
    assert ",4100,Net income," in run("export", "csv", "--period", YEAR, "--chart", "own.toml").out
