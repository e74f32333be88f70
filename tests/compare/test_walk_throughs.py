"""Runs the commands in the docs, and finds the lines that they show in what is printed."""

import pytest

from tests.support.manual import blocks, walk_through


@pytest.mark.slow
@pytest.mark.parametrize(("page", "least"), [("replay.md", 10), ("explain.md", 4)])
def test_the_walk_through(page, least, run, monkeypatch):
    assert walk_through(f"docs/guides/{page}", run, monkeypatch) >= least
    for code in blocks(f"docs/guides/{page}", "python"):
        exec(code, {})
