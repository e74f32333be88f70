"""The README, tutorial and reference pages say what the product does, and every link leads on."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from ifrs17.cli import app
from tests.cli.conftest import _in_an_empty_folder, run  # noqa: F401
from tests.support.manual import ROOT, blocks, walk_through

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/README.md")]


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def test_every_link_leads_to_a_file_and_a_heading():
    for page in PAGES:
        for name, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if heading:
                titles = re.findall(r"^#+ (.*)", text_of(target).lower(), re.M)
                anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert heading in anchors, (page, name)


def test_every_page_that_the_source_names_exists():
    folders = ("ifrs17", "ledger", "projections", "migrations", "benchmarks")
    sources = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    sources += [*ROOT.glob("scripts/*"), ROOT / "Dockerfile", ROOT / "docker-compose.yml"]
    named = {
        (source, page)
        for source in sources
        if source.is_file()
        for page in re.findall(r"docs/[\w/-]+\.md", text_of(source))
    }
    assert named
    assert [(source, page) for source, page in named if not (ROOT / page).exists()] == []


def test_the_readme_lists_every_page():
    pages = [path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.md")]
    assert [page for page in pages if f"]({page})" not in text_of("README.md")] == []


def test_every_command_is_listed():
    listed = set(re.findall(r"`(?:ifrs17 )?([a-z-]+)", text_of("docs/reference/commands.md")))
    assert set(typer.main.get_command(app).commands) <= listed


@pytest.mark.slow
def test_the_readmes_commands_run(run, monkeypatch):  # noqa: F811
    assert run("demo").status == 0
    monkeypatch.setenv("IFRS17_DB", "demo.db")
    entry = run("report", "postings", "--through", 2022, "--format", "csv").column("entry")[0]
    commands = re.findall(r"`ifrs17 (?!serve)(.*?)`", text_of("README.md"))
    assert commands
    for command in commands:
        arguments = shlex.split(
            command.replace("ENTRY", entry).replace("TIME", "2199-01-01T00:00Z")
        )
        assert (result := run(*arguments)).status == 0, result.err
    [program] = blocks("README.md", "python")
    exec(program, {})


def test_the_readmes_spreadsheet_becomes_accounts(run, monkeypatch):  # noqa: F811
    assert walk_through("README.md", run, monkeypatch) == 4
    assert f"{1200 + 730 * 184 / 365:,.2f}" in run("report", "profit-or-loss").out


@pytest.mark.slow
def test_the_tutorial(run, monkeypatch):  # noqa: F811
    Path("examples").symlink_to(ROOT / "examples")
    assert walk_through("docs/tutorial.md", run, monkeypatch) >= 14
    assert Path("accounts-2024.xlsx").exists()


def test_the_python_pages_programs_run(capsys):
    Path("examples").symlink_to(ROOT / "examples")
    Path("claims.jsonl").write_text('{"type":"claim_paid","date":"2021-01-01","claim":"K"}\n')
    names = {}
    for program in blocks("docs/reference/python.md", "python"):
        exec(program, names)
        names["ledger"].append("examples/iasb-01-initial-recognition/events.jsonl")
    printed = capsys.readouterr().out
    assert "lrc_pv" in printed
    assert "1 amount" in printed


def test_a_policy_file_and_single_keys_give_the_same_report(run):  # noqa: F811
    [commands] = [text for text in blocks("docs/reference/policy.md", "") if "--policy" in text]
    Path("what-if.toml").write_text(*blocks("docs/reference/policy.md", "toml"))
    events = text_of("examples/iasb-01-initial-recognition/events.jsonl")
    events = re.sub(r'"portfolio": ?"[^"]*"', '"portfolio":"motor"', events)
    events += '{"type":"curve_published","date":"2021-12-31","curve":"flat","rates":{"1":0}}\n'
    Path("events.jsonl").write_text(events)
    assert run("append", "events.jsonl").status == 0
    first, second = (run(*line.split()[1:], "--format", "csv") for line in commands.splitlines())
    assert first.rows == second.rows
    assert any(map(float, first.column("oci")))
