"""docs/reference/standard.md leaves out no paragraph, and names only policy values that exist."""

import re
from pathlib import Path

import pytest

import ifrs17

ROOT = Path(__file__).resolve().parents[1]
PAGE = (ROOT / "docs/reference/standard.md").read_text(encoding="utf-8")
MAP = PAGE.split("\n## Paragraphs\n")[1].split("\n## ")[0]
PARAGRAPH = r"[BC]?\d+[A-F]?(?:\([a-z]\))?"
RUN = rf"{PARAGRAPH}(?:-{PARAGRAPH})?"


def rows():
    lines = [line for line in MAP.splitlines() if re.match(rf"\| {PARAGRAPH}", line)]
    assert lines
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]


def test_a_paragraph_has_code_and_a_check_or_is_said_to_be_outside():
    bare = [
        paragraphs
        for paragraphs, _, code, shown in rows()
        if not code.startswith(("Outside", "No rule"))
        and not (
            "](../../projections/" in code and re.search(r"\]\(\.\./\.\./(tests|examples)/", shown)
        )
    ]
    assert bare == []


def test_every_paragraph_of_the_checklist_has_a_row(shared):
    checklist = (shared / "reference" / "paragraphs.md").read_text(encoding="utf-8")
    listed = re.findall(rf"^- ({RUN}(?:, {RUN})*)", checklist, re.MULTILINE)
    wanted = {run for line in listed for run in line.split(", ")}
    assert wanted
    assert wanted - {run for row in rows() for run in row[0].split(", ")} == set()


def test_every_iasb_example_is_cited():
    examples = {path.name for path in (ROOT / "examples").glob("iasb-*")}
    assert examples
    assert {name for name in examples if f"(../../examples/{name}/)" not in MAP} == set()


@pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
def test_the_ledger_takes_every_policy_value_that_it_names():
    named = re.findall(r"`(\w+) = ([\w, ]+)`", PAGE.replace("`key = value`", ""))
    choices = {(key, value) for key, values in named for value in values.split(", ")}
    assert choices
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(ROOT / "examples" / "iasb-01-initial-recognition" / "events.jsonl")
        for key, value in sorted(choices):
            assert len(ledger.balances(set={key: value})), key
