"""Local workers, the progress bar, and how little a quick command loads."""

import os
import pty
import subprocess
import sys

import pytest

import ifrs17
from ledger.problems import Refused
from tests.scale.small_book import events

COMMAND = [sys.executable, "-m", "ifrs17"]
POSTINGS = ["report", "postings", "--through", "2021", "--format", "csv"]


@pytest.fixture
def book(tmp_path):
    with ifrs17.Ledger(tmp_path / "ledger.db") as ledger:
        ledger.append(events(3))
    return str(tmp_path / "ledger.db")


@pytest.mark.slow
def test_workers_post_the_same_and_only_a_terminal_gets_a_bar(book):
    alone = subprocess.run([*COMMAND, *POSTINGS, "--db", book], capture_output=True, check=True)
    screen, terminal = pty.openpty()
    shared = subprocess.run(
        [*COMMAND, *POSTINGS, "--db", book, "--workers", "2"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={"PATH": os.environ["PATH"], "TERM": "xterm"},
        check=True,
    )
    os.set_blocking(screen, False)
    shown = os.read(screen, 65536)
    os.close(terminal)
    os.close(screen)
    assert b"csm_released" in alone.stdout
    assert shared.stdout == alone.stdout
    assert b"Replaying" in shown
    assert b"33%" in shown


def test_no_bar_is_drawn_into_a_pipe():
    script = "from ifrs17.cli.progress import Bar; Bar('Replaying')(1, 3)"
    environment = os.environ | {"FORCE_COLOR": "1", "TERM": "xterm"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@pytest.mark.parametrize("command", ["--help", "status"])
def test_a_quick_command_loads_no_pandas(book, command):
    arguments = [sys.executable, "-X", "importtime", "-m", "ifrs17", command]
    done = subprocess.run(
        arguments, capture_output=True, text=True, check=True, env=os.environ | {"IFRS17_DB": book}
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"pandas", "distributed"}


@pytest.mark.parametrize(
    ("db", "options", "said"),
    [
        ("ledger.db", {"workers": 0}, "is not a number of workers"),
        ("ledger.db", {"scheduler": "tcp://127.0.0.1:8786"}, "postgresql:// URL"),
        ("postgresql:///x", {"scheduler": "127.0.0.1:8786", "workers": 2}, "Give only one"),
        ("postgresql:///x", {"scheduler": "127.0.0.1"}, "tcp://HOST:8786"),
        ("postgresql:///x", {"scheduler": "postgresql://u:secret@127.0.0.1:1/x"}, "tcp://HOST"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_is_opened(db, options, said):
    with pytest.raises(Refused, match=said) as refusal:
        ifrs17.Ledger(db, **options)
    assert "secret" not in str(refusal.value)
