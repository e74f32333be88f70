import csv
import re
import shlex
import tomllib
from collections import Counter
from dataclasses import asdict, fields
from decimal import Decimal
from pathlib import Path

import pytest

from ifrs17 import Ledger
from ifrs17.gl.chart import default_chart
from ifrs17.gl.chart_file import read_chart
from ifrs17.importers.fields import FIELDS
from ifrs17.importers.map_file import TABLES
from ifrs17.importers.options import KINDS, OPTIONS, Options, flag
from ifrs17.importers.sheet import heading_key
from ifrs17.importers.starters import MEANINGS, TEMPLATES
from projections.basis.policy import KEYS, Policy
from tests.importers.conftest import POLICIES

DOCS = Path(__file__).parents[2] / "docs"
MANUAL = (DOCS / "guides/importing.md").read_text("utf-8")
NEW = ("--portfolio", "motor", "--currency", "EUR", "--rate", "0")


def documented(section):
    block = MANUAL.partition(f"# {section}\n")[2].split("```")[1].replace("\\\n", " ")
    return [shlex.split(line, comments=True)[1:] for line in block.splitlines() if line.strip()]


def succeeded(run, arguments):
    result = run(*arguments)
    assert result.status == 0, result.err
    return result


def test_a_first_year_from_the_starter_files(office, run):
    for command in (
        "init",
        "adopt policy.toml",
        "template policies -o policies.csv",
        "template claims -o claims.csv",
        "import policies policies.csv --rate 0 --premium-received --dry-run",
        "import policies policies.csv --rate 0 --premium-received",
        "import claims claims.csv",
        "close 2024-12-31",
        "export csv --period 2024-12-31 --chart chart.toml -o journal.csv",
    ):
        succeeded(run, command.split())
    rows = run("report", "pnl", "--format", "csv").rows
    assert sum(Decimal(row["insurance_revenue"]) for row in rows) == 1200 + 2 * 184
    assert sum(Decimal(row["insurance_service_expenses"]) for row in rows) == -(450 + 220)


def test_every_template_loads_and_loads_once(office, run, db):
    assert set(TEMPLATES) == set(KINDS)
    for kind in TEMPLATES:
        office.file(run("template", kind).out, f"{kind}.csv")
        assert "(seq" in succeeded(run, ["import", kind, f"{kind}.csv", "--db", db]).out
    for kind in TEMPLATES:
        assert "Added nothing" in run("import", kind, f"{kind}.csv", "--db", db).out
    succeeded(run, ["verify", "--db", db])


def test_a_dry_run_shows_the_reading_and_the_real_runs_totals(office, run):
    path = office.file(POLICIES.replace("Premium", "Premium,Agent").replace("0\n", "0,\x1b[2J\n"))
    dry = succeeded(run, ["import", "policies", path, *NEW, "--dry-run"]).out
    assert re.search(r"Inception +coverage_start +date +2024-01-01", dry)
    assert re.search(r"Agent +- +not read +\\x1b", dry)
    assert '"contract": "007"' in dry
    assert not Path("ledger.db").exists()
    real = succeeded(run, ["import", "policies", path, *NEW]).out
    totals = [text.partition("control totals")[2].partition("\n\n")[0] for text in (dry, real)]
    assert totals[0] == totals[1]
    assert totals[0].count("1,930.00") == 2


def test_a_refused_preview_still_shows_the_columns(office, run):
    path = office.file(POLICIES)
    preview = office.ledger.preview_import("policies", path)
    assert [c.field for c in preview.columns] == [
        "contract",
        "coverage_start",
        "coverage_end",
        "premium",
    ]
    assert (len(preview.problems), preview.appended) == (2, None)
    result = run("import", "policies", path, "--dry-run")
    assert (result.status, "coverage_end" in result.out, "--currency" in result.err) == (
        2,
        True,
        True,
    )
    assert not Path("ledger.db").exists()


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("--rate", "3.5"),
        ("--model", "x"),
        ("--currency", "EURO"),
        ("--column", "x"),
        ("--term", "0"),
    ],
)
def test_a_bad_option_is_named(office, run, option, value):
    result = run("import", "policies", office.file(POLICIES), option, value)
    assert (result.status, result.err.startswith(f"error: {option}")) == (2, True)


def test_init_writes_every_policy_key_and_the_default_chart(office, run):
    succeeded(run, ["init"])
    assert tomllib.loads(Path("policy.toml").read_text()) == asdict(Policy())
    assert set(MEANINGS) == set(KEYS)
    assert read_chart("chart.toml") == default_chart()
    Path("policy.toml").write_text("# mine")
    assert run("init").status == 2
    assert Path("policy.toml").read_text() == "# mine"


def test_a_policy_can_be_adopted_again_after_another(insurer):
    added = [
        insurer.ledger.adopt(insurer.file(f'period = "{period}"', "p.toml")).added
        for period in ("year", "year", "month", "year")
    ]
    assert added == [1, 0, 1, 1]
    assert insurer.ledger.report("pnl")["period_end"].nunique() == 1


def test_options_and_headings_are_complete_and_distinct():
    assert {each.name for each in fields(Options)} == {*OPTIONS, *TABLES}
    pages = ("reference/input-files.md", "guides/moving-in.md", "guides/corrections.md")
    manual = MANUAL + "".join((DOCS / page).read_text("utf-8") for page in pages)
    assert not [name for name in OPTIONS if not re.search(rf"{flag(name)}\b", manual)]
    for kind in FIELDS.values():
        keys = Counter(key for f in kind for key in {heading_key(f.name), *f.usual.split()} - {"|"})
        assert max(keys.values()) == 1, keys.most_common(3)
        assert not [each.name for each in kind if f"`{each.name}`" not in manual]


@pytest.mark.slow
def test_the_published_files_load_with_the_manuals_commands(office, run, shared):
    Path("data").symlink_to(shared / "data")
    commands = documented("Published files")
    for arguments in commands:
        succeeded(run, arguments)
    named = {Path(c[2]).name for c in commands + documented("French motor") if c[0] == "import"}
    assert {path.name for path in Path("data").glob("*.*")} <= named
    with Ledger() as ledger:
        records = ledger._store().records(portfolios=())
        euro = [r.body for r in records if r.body.get("curve") == "eiopa-euro"]
        assert [(body["date"], body["rates"]["1"], len(body["rates"])) for body in euro] == [
            ("2023-12-31", "0.03357", 150),
            ("2024-12-31", "0.02236", 150),
        ]
        raa = ledger.report("balances", portfolio="raa", set={"period": "year"}, through=1990)
    latest = raa[raa["period_end"] == raa["period_end"].max()]
    assert latest["lic"].sum() == 160_987  # the sum of the file's rows for 1990


@pytest.mark.slow
def test_french_motor_from_import_to_the_general_ledger(office, run, shared):
    Path("data").symlink_to(shared / "data")
    office.file('period = "year"', "year.toml")
    told = "".join(succeeded(run, arguments).err for arguments in documented("French motor"))
    assert "its own contract: 6 " in told
    assert "its own claim: 278 " in told
    files, exported = Counter(), Counter()
    for name, year, amount in (("policies", "Year", "PremTot"), ("claims", "OccurDate", "Payment")):
        with open(f"data/french-motor-{name}.csv") as file:
            for row in csv.DictReader(file):
                files[name, row[year][:4]] += Decimal(row[amount])
    for year in ("2003", "2004"):
        with open(f"gl-{year}.csv", encoding="utf-8-sig") as file:
            for row in csv.DictReader(file):
                exported[row["account"], year] += Decimal(row["debit"] or 0) - Decimal(
                    row["credit"] or 0
                )
        assert exported["1010", year] == -exported["4100", year] == files["policies", year]
        assert exported["5110", year] == -exported["1020", year] == files["claims", year]
