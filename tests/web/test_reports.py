import csv
import io
import re
import threading

import openpyxl
import pytest

from ifrs17.web import limits
from ifrs17.web.progress import progress
from ifrs17.web.tokens import Caller
from ledger.warnings import warn
from tests.support.books import Y1, event
from tests.web.serving import BOOK, faults, premium


def test_illustrative_example_1_in_each_format(api):
    [row] = api.rows("balances")
    assert (row["lrc_pv"], row["lrc_ra"], row["csm"]) == ("371.88", "80.00", "164.75")
    text = api.rita.get("/v1/reports/balances?format=csv").text
    assert list(csv.DictReader(io.StringIO(text))) == [row]
    content = api.rita.get("/v1/reports/balances?format=xlsx").content
    assert 164.75 in list(openpyxl.load_workbook(io.BytesIO(content)).active.values)[1]


def test_every_report_is_served(sqlite_api):
    names = sqlite_api.rita.get("/v1/reports").json()
    assert {"pnl", "trial-balance"} < set(names)
    for name in names:
        report = sqlite_api.rita.get(f"/v1/reports/{name}").json()
        money = [column for column, kind in report["columns"].items() if kind == "money"]
        assert all(isinstance(row[c], str | None) for row in report["rows"] for c in money), name


def test_the_commands_options(sqlite_api):
    api = sqlite_api
    before = api.rita.get("/v1/reports/pnl").json()
    assert before["known_at"] == len(BOOK)
    api.append(event("expense_paid", Y1, contract="C", amount=10))
    assert api.rows("pnl")[0]["insurance_service_expenses"] == "-210.00"
    assert api.rows("pnl", known_at=len(BOOK)) == before["rows"]
    assert len(api.rows("pnl", set="period=quarter", through=2022, group="G")) == 8


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("known-at=3", "known-at"),
        ("known_at=", "known_at"),
        ("through=2021&through=2022", "through"),
        ("set=finance", "set"),
        ("set=finance=maybe", "finance"),
        ("format=pdf", "format"),
    ],
)
def test_a_faulty_option_gives_no_figures(sqlite_api, query, field):
    assert faults(sqlite_api.rita.get(f"/v1/reports/pnl?{query}")) == [(None, field)]


def test_no_route_reads_a_file_that_it_is_given_the_path_of(sqlite_api, tmp_path):
    api, policy, chart = sqlite_api, tmp_path / "policy.toml", tmp_path / "chart.toml"
    policy.write_text('finance = "oci"')
    chart.write_text(api.service.ledger.chart())
    api.close_through(Y1)
    assert faults(api.rita.get(f"/v1/reports/pnl?policy={policy}")) == [(None, "policy")]
    assert faults(api.rita.post("/v1/compare", json={"policy": [str(policy)]}))
    export = {"format": "csv", "period": Y1, "chart": str(chart)}
    assert faults(api.pat.post("/v1/exports", json=export)) == [(None, "chart")]


def test_compare_and_explain(sqlite_api):
    body = {"policy": [{"discount_coverage_units": True}]}
    rows = sqlite_api.rita.post("/v1/compare", json=body).json()["rows"]
    [csm] = [row for row in rows if row["measure"] == "csm"]
    # 235.3504 * 1.05 = 247.1179, of which 1 / (1 + 1/1.05 + 1/1.05²), or 86.4227, is released.
    assert (csm["base"], csm["value"]) == ("164.75", "160.70")
    [entry] = [r["entry"] for r in sqlite_api.rows("movements") if r["step"] == "csm_released"]
    assert "82.37" in sqlite_api.rita.get(f"/v1/explain?entry={entry}").text


def test_an_export_is_the_python_apis_and_is_recorded_under_the_tokens_name(api):
    api.close_through(Y1)
    response = api.pat.post("/v1/exports", json={"format": "hledger", "period": Y1})
    assert [(e["type"], e["actor"]) for e in api.added()][1:] == [("period_exported", "pat")]
    assert response.content == api.service.ledger.export("hledger", Y1).content
    assert f'filename="ifrs17-{Y1}.' in response.headers["Content-Disposition"]


def test_files_have_the_first_releases_names_unless_full_ones_are_asked_for(sqlite_api):
    def names(**more):
        pat, export = sqlite_api.pat, {"format": "csv", "period": Y1, "dry_run": True, **more}
        answers = (
            pat.get("/v1/reports/pnl", params={"format": "csv", "through": Y1, **more}),
            pat.get("/v1/workbook", params={"through": Y1, **more}),
            pat.post("/v1/exports", json=export),
        )
        return [answer.headers["Content-Disposition"].split('"')[1] for answer in answers]

    sqlite_api.close_through(Y1)
    assert names() == ["pnl.csv", "accounts.xlsx", f"ifrs17-{Y1}.csv"]
    assert names(full_name=True) == [
        f"ifrs17-{Y1}-pnl-all-entities-final.csv",
        f"ifrs17-{Y1}-accounts-all-entities-final.xlsx",
        f"ifrs17-{Y1}-csv-all-entities-draft.csv",
    ]


def test_a_job_gives_what_the_request_would_have(sqlite_api):
    api = sqlite_api
    for path in ("/v1/reports/pnl?through=2021", "/v1/reports/pnl?group=nobody"):
        started = api.rita.get(f"{path}&wait=0")
        assert started.status_code == 202
        assert api.service.jobs.get(Caller("rita", "reader"), started.json()["id"]).wait(60)
        state, direct = api.rita.get(started.headers["Location"]).json(), api.rita.get(path)
        assert state["status"] == ("done" if direct.is_success else "failed")
        result = api.rita.get(state["result"])
        assert (result.status_code, result.json()) == (direct.status_code, direct.json())
        assert faults(api.ann.get(state["result"]), 404)


def test_long_work_shows_progress_and_holds_up_no_other_request(sqlite_api):
    api, begun, release = sqlite_api, threading.Event(), threading.Event()

    def long(job):
        progress("Replaying", 2, 5)
        begun.set()
        release.wait(120)

    rita = Caller("rita", "reader")
    try:
        job = api.service.jobs.start(rita, "Long", long)
        assert begun.wait(60)
        state = api.rita.get(f"/v1/jobs/{job.id}").json()
        assert [state[k] for k in ("status", "done", "total")] == ["running", 2, 5]
        assert faults(api.rita.get(state["result"]), 409)
        assert api.rows("pnl")
        for _ in range(limits.UNFINISHED_JOBS - 1):
            api.service.jobs.start(rita, "Long", long)
        assert faults(api.rita.get("/v1/reports/pnl"), 429)
        assert api.append(premium(1)).json()["added"] == 1
        assert len(api.added()) == 1
        assert api.rita.get("/v1/status").json()["events"] == len(BOOK) + 1
    finally:
        release.set()


def test_each_job_keeps_its_own_warnings(sqlite_api):
    def work(job):
        warn([job.title], depth=0)

    jobs = [sqlite_api.service.jobs.start(Caller("a", "reader"), title, work) for title in "xyx"]
    assert [job.wait(60) and job.warnings for job in jobs] == [["x"], ["y"], ["x"]]


def test_the_reference_loads_nothing_from_elsewhere(sqlite_api):
    page = sqlite_api.client().get("/v1/docs")
    assert "POST /v1/approvals/{id}/approve" in page.text
    assert not re.search(r"//|<script", page.text)
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
