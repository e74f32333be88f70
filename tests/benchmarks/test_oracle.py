"""The comparison with an earlier commit can fail, and allows no more than one minor unit."""

import copy
import json
import subprocess
from decimal import Decimal
from functools import cache

import pytest

from benchmarks.oracle.__main__ import main
from benchmarks.oracle.differences import first_difference
from benchmarks.oracle.player import play

EVENTS = "examples/iasb-01-initial-recognition/events.jsonl"
STRAY = {"type": "premium_received", "date": "2021-01-01", "contract": "nobody", "amount": 1}
STEPS = [
    ("append", [EVENTS], {}),
    ("append", [[STRAY]], {}),
    ("postings", [], {}),
    ("balances", [], {}),
]
# A release that refuses everything, and notes each time that it is started.
STUBBORN = """
import pathlib
with pathlib.Path({log!r}).open("a") as log:
    log.write("started ")

class LedgerWarning(UserWarning): ...
class Refused(Exception):
    problems = ["It is closed for the holidays."]
class Ledger:
    def __init__(self, db): ...
    def __enter__(self): return self
    def __exit__(self, *error): ...
    def __getattr__(self, name): raise Refused
"""


@cache
def answers():
    return json.loads(json.dumps(play(STEPS)))


def difference_after(change):
    found = copy.deepcopy(answers())
    change(found)
    return first_difference(STEPS, answers(), found)


def raised(step, column, by):
    def change(found):
        cells = found[step]["table"]["columns"][column]
        cells[0] = str(Decimal(cells[0]) + Decimal(by))

    return change


@pytest.mark.parametrize(("step", "column"), [(2, "amount"), (3, "csm")])
def test_an_amount_may_differ_by_one_minor_unit_and_no_more(step, column):
    assert difference_after(raised(step, column, "0.01")) is None
    assert f"the oracle's {column} is" in difference_after(raised(step, column, "0.02"))


@pytest.mark.parametrize("column", ["entry", "step", "account", "cause"])
def test_an_entry_must_keep_its_names(column):
    def rename(found):
        found[2]["table"]["columns"][column][0] = "other"

    assert "Only the oracle has the row" in difference_after(rename)


def test_refusals_warnings_and_failures_count():
    assert "nobody" in difference_after(lambda found: found[1]["refusals"].clear())
    assert "Beware" in difference_after(lambda found: found[2]["warnings"].append("Beware"))
    assert "KeyError" in difference_after(lambda found: found[3].update(failure="KeyError"))


def test_an_amount_in_a_warning_may_differ_by_one_in_its_last_place():
    def owing(amount):
        return [answers()[0] | {"warnings": [f"It owes {amount}."]}, *answers()[1:]]

    assert first_difference(STEPS, owing("1,000.00"), owing("999.99")) is None
    assert "It owes 999.98" in first_difference(STEPS, owing("1,000.00"), owing("999.98"))


def test_an_input_that_posts_nothing_does_not_pass():
    assert "nothing was compared" in first_difference(STEPS[:2], answers()[:2], answers()[:2])


def test_a_commit_that_answers_otherwise_fails_the_run_and_is_run_only_once(tmp_path, capsys):
    repository, log = tmp_path / "repository", tmp_path / "log"
    (repository / "ifrs17").mkdir(parents=True)
    (repository / "ifrs17" / "__init__.py").write_text(STUBBORN.format(log=str(log)))
    git = ["git", "-C", repository, "-c", "user.name=Test", "-c", "user.email=test@example.com"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "Start"]):
        subprocess.run([*git, *command], check=True)
    arguments = ["history/open/0", "schedule-p/medmal", "--commit", "HEAD"]
    arguments += ["--cache", str(tmp_path / "cache"), "--shared", str(tmp_path / "absent")]

    assert main(arguments, repository) == main(arguments, repository) == 1
    assert log.read_text() == "started "
    printed = capsys.readouterr().out
    assert "history/open/0: Step 1, append: In the refusals, the oracle has 'It is" in printed
    assert "schedule-p/medmal: It is skipped, because it needs the outside data" in printed
    assert "0 the same, 1 different, 1 skipped." in printed
