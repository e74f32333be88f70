"""What only a real process shows: start-up, pipes, signals and encodings."""

import os
import signal
import subprocess
import sys
from importlib.metadata import version

import pytest

from tests.cli.books import example_1, paa

COMMAND = [sys.executable, "-m", "ifrs17"]


def test_version():
    done = subprocess.run([*COMMAND, "--version"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, f"ifrs17 {version('ifrs17-ledger')}\n")


def test_help_loads_no_heavy_library():
    arguments = [sys.executable, "-X", "importtime", "-m", "ifrs17", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "sqlalchemy", "pydantic", "openpyxl", "psycopg"}


@pytest.mark.parametrize("format", ["table", "csv", "json", "xlsx"])
def test_a_closed_pipe_is_quiet(load, format):
    load(example_1())
    reading, writing = os.pipe()
    os.close(reading)
    arguments = [*COMMAND, "report", "postings", "--format", format]
    done = subprocess.run(arguments, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_ctrl_c_is_quiet_and_writes_nothing(tmp_path):
    os.mkfifo("events.jsonl")
    process = subprocess.Popen(
        [*COMMAND, "append", "events.jsonl"],
        stderr=subprocess.PIPE,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with open("events.jsonl", "w"):  # opens once the command is reading
        process.send_signal(signal.SIGINT)
    _, errors = process.communicate()
    assert (process.returncode, errors.strip()) == (130, b"")
    assert not (tmp_path / "ledger.db").exists()


def test_a_terminal_that_cannot_show_a_name(load):
    load(paa("東京", 100))

    def report(*arguments):
        environment = os.environ | {"PYTHONIOENCODING": "ascii"}
        command = [*COMMAND, "report", "postings", *arguments]
        return subprocess.run(command, capture_output=True, env=environment, check=True).stdout

    assert b"\\u6771\\u4eac" in report()
    assert "東京" in report("--format", "csv").decode()


@pytest.mark.parametrize(
    "arguments",
    [
        ["verify", "postgresql://ann:s3cret@localhost/books"],
        ["verify", "postgresql://localhost/books?password=s3cret"],
        ["postgresql://ann:s3cret@localhost/books"],
        ["append", "postgresql://ann:s3cret@localhost/books"],
        ["report", "postgresql://ann:s3cret@localhost/books"],
    ],
)
def test_a_url_in_the_wrong_place_keeps_its_password(run, arguments):
    result = run(*arguments)
    assert result.status == 2
    assert "localhost" in result.err
    assert "s3cret" not in result.out + result.err
