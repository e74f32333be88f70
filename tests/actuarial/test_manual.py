"""Runs each page's commands, and finds the lines that it shows in what they print."""

import re
import shlex
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs/guides"


@pytest.mark.parametrize("page", ["risk-adjustment.md", "curves-and-units.md"])
def test_the_page_runs(page, run, shared):
    for path in (shared / "data").rglob("*.*"):
        Path(path.name).symlink_to(path)
    blocks = re.findall(r"```(\w+) ?(\S*)\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    assert {kind for kind, _, _ in blocks} == {"csv", "sh", "text", "python"}
    printed = []
    for kind, name, text in blocks:
        if kind == "csv":
            Path(name).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(text, {})
        elif kind == "text":
            assert [line for line in text.splitlines() if line.split() not in printed] == []
        else:
            printed = []
            for command in text.replace("\\\n", "").splitlines():
                done = run(*shlex.split(command)[1:])
                assert done.status == 0, done.err
                printed += [line.split() for line in done.out.splitlines()]
