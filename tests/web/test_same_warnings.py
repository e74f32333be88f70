"""Each operation through the command, Python, /v1 and the pages. All must warn of the same."""

import json
import shutil
import warnings
from contextlib import closing, redirect_stderr, redirect_stdout
from io import BytesIO, StringIO, TextIOWrapper
from pathlib import Path

import pytest

import ifrs17
from ifrs17.api.reports import report_names
from ifrs17.cli import main
from ifrs17.web.pages.remedies import in_page_terms
from tests.closing.test_provisional import Q1, Q2, Q4, SETTING, claim
from tests.support import books as b
from tests.web.pages.site import Site, text_of
from tests.web.serving import adjustment

UNPAID = "premium unpaid after its cover has ended"
LATE = "falls in the closed periods"
BOOK = [
    *(*SETTING, b.portfolio("P", "paa"), b.contract(b.premiums(1200), end=Q1), claim(100)),
    b.contract(b.premiums(1200), name="D", group="H", end=Q4),
]


class Doors:
    """Each door's method gives the warnings that it passed on."""

    def __init__(self, site, db):
        self.site, self.db, self.ledger = site, db, ifrs17.Ledger(db)

    def command(self, *arguments):
        said = StringIO()
        with (
            redirect_stderr(said),
            redirect_stdout(TextIOWrapper(BytesIO())),
            pytest.raises(SystemExit) as stopped,
        ):
            main([*map(str, arguments), "--db", self.db])
        assert not stopped.value.code, said.getvalue()
        lines = said.getvalue().splitlines()
        return [line.removeprefix("warning: ") for line in lines if line.startswith("warning: ")]

    def python(self, name, *arguments, **options):
        with warnings.catch_warnings(record=True, action="always") as caught:
            getattr(self.ledger, name)(*arguments, **options)
        return [str(each.message) for each in caught if each.category is ifrs17.LedgerWarning]

    def route(self, method, path, who="pat", **request):
        headers = {"Authorization": f"Bearer {self.site.tokens[who]}"} | request.pop("headers", {})
        answer = self.site.pat.request(method, f"/v1{path}", headers=headers, **request)
        assert answer.is_success, answer.text
        if "Content-Disposition" in answer.headers:
            return json.loads(answer.headers.get("IFRS17-Warnings", "[]"))
        return answer.json()["warnings"]


def alike(first, *others, pages=(), has):
    for part in has:
        assert any(part in warning for warning in first), (part, first)
    for other in others:
        assert other == first
    for page in pages:
        assert [each for each in first if in_page_terms(each) not in text_of(page)] == []


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """The first quarter is closed and exported, and load 2 came after that."""
    path = tmp_path_factory.mktemp("warnings") / "ledger.db"
    with warnings.catch_warnings(action="ignore"), ifrs17.Ledger(path) as ledger:
        ledger.append(BOOK)
        ledger.close(Q1)
        ledger.export("sap", Q1)
        ledger.append([claim(5), claim(6)])
    return path


@pytest.fixture
def doors(stored, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    feed = 'kind = "premiums"\nfiles = "cash-Q{quarter}.csv"\nstarts = 2021-01-01\n'
    Path("recipe.toml").write_text(f"[[feeds]]\n{feed}")
    db = str(shutil.copy(stored, tmp_path))
    with closing(Site(db, "recipe.toml")) as site, (doors := Doors(site, db)).ledger:
        yield doors


def test_an_append(doors):
    events = [claim(7) | {"meta": {"town": "Plzeň"}}, claim(8, "2051-03-15")]
    content = "\n".join(json.dumps(each, ensure_ascii=False) for each in events).encode("cp1250")
    Path("late.jsonl").write_bytes(content)
    sent = {"content": content, "headers": {"Content-Type": "application/x-ndjson"}}
    alike(
        doors.command("append", "late.jsonl", "--dry-run"),
        doors.python("append", "late.jsonl", dry_run=True),
        doors.route("POST", "/events", params={"dry_run": 1, "source": "late.jsonl"}, **sent),
        pages=[doors.site.pat.submit("/upload", files={"file": ("late.jsonl", content)})],
        has=["Windows-1252", "If it is mistyped", LATE],
    )


def test_an_import(doors):
    Path("cash.csv").write_text(table := f"Policy,Date,Amount\nD,{Q1},5\n")
    alike(
        doors.command("import", "premiums", "cash.csv", "--dry-run"),
        doors.python("preview_import", "premiums", "cash.csv"),
        doors.python("import_file", "premiums", "cash.csv", dry_run=True),
        pages=[doors.site.pat.upload(table, "cash.csv", "premiums")],
        has=[LATE],
    )


def test_a_recipe(doors):
    Path("cash-Q2.csv").write_text(f"Policy,Date,Amount\nD,{Q1},5\n")
    page = doors.site.pat.submit(f"/period/load?date={Q2}")
    alike(
        doors.command("load", "recipe.toml", "--for", Q2, "--dry-run"),
        doors.python("preview_load", "recipe.toml", Q2),
        doors.route("POST", "/loads", params={"date": Q2, "dry_run": 1}),
        doors.python("load", "recipe.toml", Q2),
        pages=[page],
        has=[LATE, "are not in: cash-Q1.csv"],
    )


def test_a_withdrawal(doors):
    doors.python("append", [claim(5)])
    doors.python("close", Q2)
    said = doors.command("withdraw", 2, "--reason", "Wrong", "--dry-run")
    held = doors.route("POST", "/loads/2/withdraw", json={"reason": "Wrong"})
    path = f"/approvals/{doors.site.service.approvals.all()[0].id}"
    alike(
        said,
        doors.python("withdraw", 2, "Wrong", dry_run=True),
        *(held, doors.route("GET", path)),
        pages=[doors.site.ann.page(path), doors.site.pat.submit("/loads/2", reason="Wrong")],
        has=["other loads hold them too", LATE],
    )
    approved = doors.route("POST", f"{path}/approve", "ann")
    assert [text.replace(f"approval {path[11:]} by ann/", "") for text in approved] == said


def test_a_close(doors):
    site = doors.site
    site.add(adjustment() | {"date": Q2})
    path = (proposal := site.pat.submit("/close", date=Q2)).url.path
    pages = [site.rita.page("/close", date=Q2), site.rita.page("/period"), proposal]
    alike(
        doors.command("close", Q2, "--dry-run"),
        doors.python("close", Q2, dry_run=True),
        doors.route("GET", "/closes/preview", params={"date": Q2}),
        doors.route("GET", path),
        doors.route("POST", f"{path}/approve", "ann"),
        pages=pages,
        has=[UNPAID, "this close leaves it out"],
    )


def test_an_export(doors):
    alike(
        doors.command("export", "sap", "--period", Q1, "--output", "sap.xlsx"),
        doors.python("export", "sap", Q1),
        doors.route("POST", "/exports", json={"format": "sap", "period": Q1}),
        pages=[doors.site.pat.submit("/downloads/export", format="sap", period=Q1, final="1")],
        has=["Post it only once", "The SAP layout is provisional"],
    )


def test_every_report(doors):
    within = doors.site.head - 1
    for name in report_names():
        view = {"through": Q2, "known_at": within}
        alike(
            doors.command("report", name, "--through", Q2, "--known-at", within, "--format", "csv"),
            doors.python("report", name, **view),
            doors.route("GET", f"/reports/{name}", params=view),
            pages=[doors.site.rita.page("/statements", **view)] * (name == "profit-or-loss"),
            has=["within an append", *[UNPAID] * (name == "profit-or-loss")],
        )


def test_the_workbook(doors):
    within = doors.site.head - 1
    view = {"through": Q2, "known_at": within}
    alike(
        doors.command("workbook", "a.xlsx", "--through", Q2, "--known-at", within),
        doors.python("workbook", "b.xlsx", **view),
        doors.route("GET", "/workbook", params=view),
        pages=[doors.site.rita.submit(f"/downloads/workbook?through={Q2}&known_at={within}")],
        has=["within an append", UNPAID],
    )


def test_a_comparison_an_explanation_and_the_events(doors):
    within, rita = doors.site.head - 1, doors.site.rita
    choice = {"paa_acquisition": "expense"}
    alike(
        doors.command("compare", "--set", "paa_acquisition=expense", "--through", Q2),
        doors.python("compare", set=choice, through=Q2),
        doors.route("POST", "/compare", json={"set": choice, "through": Q2}),
        pages=[rita.page("/lab", through=Q2, **choice)],
        has=[UNPAID],
    )
    figure = {"period": Q2, "line": "profit", "known_at": within}
    alike(
        doors.command("explain", "--period", Q2, "--line", "profit", "--known-at", within),
        doors.python("explain", **figure),
        doors.route("GET", "/explain", params=figure),
        has=["within an append", UNPAID],
    )
    alike(
        doors.command("events", "--known-at", within),
        doors.python("events", known_at=within),
        doors.route("GET", "/events", params={"known_at": within}),
        pages=[rita.page("/journal", known_at=within)],
        has=["within an append"],
    )
