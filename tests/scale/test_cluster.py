"""A real Dask scheduler and two workers, each a process that the test starts on loopback."""

import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import pytest
from distributed import Client
from pandas.testing import assert_frame_equal

import ifrs17
from ifrs17.runs import cluster, partitions
from ifrs17.runs.runner import Runner
from ifrs17.storage import engine
from ledger.problems import Refused
from tests.scale.small_book import events

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("dask"),
    pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning"),
]
DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Holds this worker inside its first task for as long as a file is there, so that it can be killed.
HOLD = """
import pathlib, time
from ifrs17.runs import partitions

def dask_setup(worker):
    here, folder = partitions.run_here, pathlib.Path()

    def held(*arguments):
        while (folder / "hold").exists():
            (folder / "holding").touch()
            time.sleep(0.05)
        return here(*arguments)

    partitions.run_here = held
"""


class Cluster(NamedTuple):
    address: str
    folder: Path
    doomed: subprocess.Popen


def until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    found = folder / "scheduler.json"
    (folder / "holder.py").write_text(HOLD)
    with ExitStack() as stack:
        log = stack.enter_context((folder / "log").open("w"))

        def start(*arguments):
            command = [*DASK, *arguments, *LOCAL]
            process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0", "--scheduler-file", found)
        until(lambda: found.exists() and found.read_text().rstrip().endswith("}"))
        address = json.loads(found.read_text())["address"]
        worker = "worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", folder
        start(*worker)
        doomed = start(*worker, "--preload", folder / "holder.py")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
        yield Cluster(address, folder, doomed)


@pytest.fixture
def alone(postgres_url):
    with ifrs17.Ledger(postgres_url) as ledger:
        ledger.append(events(8))
        yield ledger


def test_postings_are_the_same_though_a_worker_is_killed_in_the_middle(dask, alone, postgres_url):
    def kill_one():
        until((dask.folder / "holding").exists)
        dask.doomed.kill()
        dask.doomed.wait()

    (dask.folder / "hold").touch()
    with (
        ThreadPoolExecutor(1) as pool,
        ifrs17.Ledger(postgres_url, scheduler=dask.address) as shared,
    ):
        killing = pool.submit(kill_one)
        postings = shared.postings(through=2021)
        killing.result()
    assert dask.doomed.returncode == -9
    assert set(postings.portfolio) == {f"p{number}" for number in range(8)}
    assert_frame_equal(postings, alone.postings(through=2021))


def test_a_comparison_and_a_close_are_the_same(dask, alone, postgres_url):
    expected, changes = alone.postings(through="2021-06-30"), {"paa_earning": "months"}
    with ifrs17.Ledger(postgres_url, scheduler=dask.address) as shared:
        assert_frame_equal(shared.compare(set=changes), alone.compare(set=changes))
        shared.close("2021-06-30")
    assert_frame_equal(alone.postings(through="2021-06-30"), expected)


def test_a_worker_on_another_engine_is_refused(dask, alone, postgres_url, monkeypatch):
    monkeypatch.setattr(engine, "version", lambda: "0.0.0+other")
    with (
        ifrs17.Ledger(postgres_url, scheduler=dask.address) as shared,
        pytest.raises(Refused, match="Install the same release"),
    ):
        shared.pnl()


def test_a_worker_that_reads_another_journal_is_refused(dask, alone, postgres_url, monkeypatch):
    monkeypatch.setattr(cluster, "_hash_at", lambda *_: ["another"])
    with (
        ifrs17.Ledger(postgres_url, scheduler=dask.address) as shared,
        pytest.raises(Refused, match="reads another journal"),
    ):
        shared.pnl()


def test_a_task_that_fails_logs_no_password(dask, alone, postgres_url):
    runner = Runner(postgres_url, scheduler=dask.address)
    with alone._store().reading() as journal, pytest.raises(TypeError) as failure:
        list(runner.run(journal, {partitions.Partition(("p0",), 1): divmod}))
    until(lambda: "divmod" in (dask.folder / "log").read_text())
    logged = (dask.folder / "log").read_text() + str(failure.value)
    assert (urlsplit(postgres_url).password or postgres_url) not in logged


def test_a_scheduler_that_does_not_answer_is_refused(alone, postgres_url, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with (
            ifrs17.Ledger(postgres_url, scheduler=address) as shared,
            pytest.raises(Refused, match="does not answer"),
        ):
            shared.pnl()


def test_without_dask_the_refusal_says_how_to_install_it(alone, postgres_url, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with (
        ifrs17.Ledger(postgres_url, scheduler="127.0.0.1:8786") as shared,
        pytest.raises(Refused, match=r'pip install "\.\[dask\]"'),
    ):
        shared.pnl()
