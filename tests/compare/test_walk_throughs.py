"""Runs the commands in the docs, and finds the lines that they show in what is printed."""

import re
import shlex
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs"


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize(("page", "least"), [("replay.md", 10), ("explain.md", 4)])
def test_the_walk_through(page, least, run, monkeypatch):
    commands = 0
    for step in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]:
        command, *shown = step.splitlines()
        program, *arguments = shlex.split(command)
        if program == "export":
            monkeypatch.setenv(*arguments[0].split("="))
        elif program == "echo":
            Path(arguments[2]).write_text(arguments[0] + "\n")
        else:
            assert program == "ifrs17"
            result = run(*arguments)
            assert result.status == 0, result.err
            printed = " ".join(result.out.split())
            for piece in (piece for line in shown for piece in line.split("...")):
                assert " ".join(piece.split()) in printed, f"{command}\n{result.out}"
            commands += 1
    assert commands >= least
    for code in blocks(page, "python"):
        exec(code, {})
