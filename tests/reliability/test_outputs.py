"""Names stay text in every file that is written, and a password reaches none."""

import csv
import io
import json
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from openpyxl import load_workbook

import ifrs17
from projections.reporting.reports import REPORTS
from tests.cli.conftest import _in_an_empty_folder, run  # noqa: F401
from tests.closing.support import FIRST_YEAR
from tests.reliability.damage import as_lines
from tests.support import books as b
from tests.support.journal import sql

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

NAMES = ["=1+1", "+1+1", "-1+1", "@SUM(1)", "<b>\"x\",'y';\r\n=2+2\t[red]\x1b[2J", "#REF!"]
LEDGERS = ["csv", "oracle", "dynamics", "netsuite", "xero", "sap", "hledger", "beancount"]


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    """Each name as an entity, a portfolio, a group, a contract, a claim, a label and a reason."""
    db = tmp_path_factory.mktemp("names") / "ledger.db"
    with ifrs17.Ledger(db) as ledger:
        ledger.append([b.curve("0.02"), FIRST_YEAR[0]])
        for name in NAMES:
            adjustment = {"component": "lic_pv", "account": "incurred_claims", "amount": 5}
            events = [
                b.entity(name),
                b.portfolio(name, entity=name),
                b.term(name=name, portfolio=name, group=name, id=name),
                b.received(900, contract=name),
                b.incurred(200, claim=name, contract=name),
                b.update(b.Y1, b.claims(210, 210, start=b.Y2), contract=name, label=name),
                b.event("adjustment_posted", b.Y1, group=name, reason=name, **adjustment),
            ]
            ledger.append(events, actor=NAMES[0])
        ledger.close(b.Y1)
    return db


def members(name, data):
    if not name.endswith(".zip"):
        return [(name, data)]
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return [pair for each in archive.namelist() for pair in members(each, archive.read(each))]


def texts_in(name, data):
    """What a spreadsheet would show, having run nothing."""
    if name.endswith(".xlsx"):
        cells = [cell for sheet in load_workbook(io.BytesIO(data)) for row in sheet for cell in row]
        assert not [cell.value for cell in cells if cell.data_type == "e"]
        formulas = [cell.value for cell in cells if cell.data_type == "f"]
        assert not [f for f in formulas if any(bad in f for bad in ("1+1", "2+2", "SUM(1)"))]
        return [cell.value for cell in cells if cell.data_type == "s"]
    if not name.endswith(".csv"):
        assert b"\x1b" not in data
        return data.decode().splitlines()
    rows = list(csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")))
    assert len({len(row) for row in rows}) == 1
    for cell in (cell for row in rows for cell in row if cell.lstrip().startswith(tuple("=+-@"))):
        float(cell)
    return [cell for row in rows for cell in row]


def written(command, *arguments):
    before = set(Path().iterdir())
    result = command(*arguments)
    assert result.status == 0, result.err
    assert "\x1b" not in result.out + result.err
    files = [(path.name, path.read_bytes()) for path in set(Path().iterdir()) - before]
    assert files
    pairs = (pair for file in files for pair in members(*file))
    return "\n".join(text for pair in pairs for text in texts_in(*pair))


@pytest.mark.parametrize("report", REPORTS)
def test_names_in_a_report(report, hostile, run):  # noqa: F811
    arguments = "report", report, "--db", hostile, "--through", 2021, "--all"
    rows = json.loads(run(*arguments, "--format", "json").out)
    for suffix in ("csv", "xlsx", "txt"):
        text = written(run, *arguments, "-o", f"report.{suffix}")
        assert not rows or suffix == "txt" or "=1+1" in text
    assert not rows or set(NAMES) <= {v for row in rows for v in row.values() if type(v) is str}


@pytest.mark.parametrize(
    "arguments",
    [
        ["workbook", "notes.xlsx", "--through", 2021],
        ["audit-pack", b.Y1],
        *(["events", "-o", f"events.{suffix}"] for suffix in ("csv", "xlsx")),
        *(["compare", "--set", "finance=oci", "-o", f"what.{s}"] for s in ("csv", "xlsx")),
        *(
            ["export", ledger, "--period", b.Y1, "--dry-run", level, "-o", "out.zip"]
            for ledger in LEDGERS
            for level in ("--detail", "--summary")
        ),
    ],
    ids=lambda arguments: " ".join(map(str, arguments)),
)
def test_names_in_a_file(arguments, hostile, run):  # noqa: F811
    text = written(run, *arguments, "--db", hostile)
    assert "--summary" in arguments or "1+1" in text


COMMANDS = [
    ["append", "in.jsonl"],
    ["import", "fx", "fx.csv"],
    ["adopt", "policy.toml", "--dry-run"],
    ["close", b.Y1],
    ["status"],
    ["report", "pnl", "-o", "pnl.xlsx"],
    ["workbook", "notes.xlsx"],
    ["compare", "--restated"],
    ["events"],
    ["verify"],
    ["audit-pack", b.Y1],
    ["export", "hledger", "--period", b.Y1],
    ["token", "add", "ann", "--role", "reader"],
    ["dump", "out.dump"],
]


@pytest.mark.xdist_group("passwords")
@pytest.mark.parametrize("login", ["right", "wrong password", "no such database", "in the query"])
def test_a_password_is_in_no_output(login, own_server, run, monkeypatch):  # noqa: F811
    """On a server of its own, whose password could not appear by chance."""
    postgres_url = own_server.url(own_server.new_database())
    parts = urlsplit(postgres_url)
    password = parts.password
    url = {
        "right": postgres_url,
        "wrong password": postgres_url.replace(password, f"{password}%40x"),
        "no such database": postgres_url.replace(parts.path, "/absent"),
        "in the query": postgres_url.replace(f":{password}", "")
        + f"{'&' if parts.query else '?'}password={password}",
    }[login]
    Path("in.jsonl").write_bytes(as_lines(FIRST_YEAR))
    Path("fx.csv").write_text(ifrs17.template("fx"))
    Path("policy.toml").write_text('finance = "oci"')
    works, said = login in ("right", "in the query"), []
    monkeypatch.setenv("IFRS17_DB", url)
    for arguments in COMMANDS:
        said.append(result := run(*arguments))
        assert result.status == (0 if works else 2), (arguments, result.err)
    said += [run("restore", "out.dump"), run("demo", "--db", url), run("status", url)]
    assert [result.status for result in said[-3:]] == [2, 2, 2]
    for path in Path().iterdir():
        said += members(path.name.replace(".xlsx", ".zip"), path.read_bytes())
    said += sql(postgres_url, "SELECT * FROM journal_events") if works else []
    assert password not in repr([said, ifrs17.Ledger(url)])
