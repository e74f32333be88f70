"""Runs partitions on Dask distributed. Each worker reads its own portfolios from Postgres."""

import logging
import re
import time
import uuid
import warnings
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic

from ifrs17.runs.partitions import Partition, Result, Task, on_worker
from ifrs17.storage import engine
from ifrs17.storage.snapshot_rows import Unusable
from ledger.journal.address import parse_address
from ledger.journal.queries import Queries
from ledger.problems import Problem, Refused

CONNECT_SECONDS = 10
# Long enough for a worker that has died to be started again.
NO_WORKER_SECONDS = 60
_SCHEDULER = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-f:]+\]):(\d{1,5})", re.ASCII | re.I)


def require_usable(scheduler: object, address: str) -> None:
    spelt = _SCHEDULER.fullmatch(scheduler) if isinstance(scheduler, str) else None
    if not spelt or not 0 < int(spelt[4]) < 2**16:
        # Not quoted: it may be the database's URL, given by mistake.
        raise _refusal("is not a Dask scheduler's address", "Write it like tcp://HOST:8786")
    if parse_address(address).parameters is None:
        remedy = "Give a postgresql:// URL as the journal, or use --workers"
        raise _refusal("needs a journal that its workers can reach", remedy)


def _client(scheduler: str) -> Any:
    try:
        import distributed
    except ImportError:
        remedy = 'Install it, in a clone: pip install ".[dask]"'
        raise _refusal("needs Dask distributed", remedy) from None
    dask: Any = distributed
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return dask.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError, TypeError):
        remedy = "Check that the scheduler runs there, and for tls:// Dask's certificate settings"
        raise _refusal(f"{scheduler} does not answer", remedy) from None


def count_workers(scheduler: str) -> int:
    with _client(scheduler) as client:
        return len(client.nthreads())


def on_cluster(
    scheduler: str, address: str, journal: Queries, tasks: Mapping[Partition, Task[Result]]
) -> Iterator[Result]:
    """In the order of the tasks. Dask gives those of a worker that dies to another."""
    client = _client(scheduler)
    from distributed import KilledWorker

    # A task may carry the facts that other tasks have decoded.
    warnings.filterwarnings("ignore", "Sending large graph")
    run, version = uuid.uuid4().hex, engine.version()
    hashes = {up_to: _hash_at(journal, up_to) for up_to in {partition.up_to for partition in tasks}}
    try:
        futures = [
            client.submit(
                _Job(address, partition, partial(_checked, version, hashes[partition.up_to], task)),
                key=f"ifrs17-{run}-{number}",
            )
            for number, (partition, task) in enumerate(tasks.items())
        ]
        while futures:
            outcome = _awaited(client, futures.pop(0))
            if isinstance(outcome, Refused | Unusable):
                raise outcome
            yield outcome
    except KilledWorker:
        message = "lost every worker that tried some portfolios, and nothing was written"
        raise _refusal(message, "Give the workers more memory") from None
    except (CancelledError, OSError):
        raise _refusal(f"{scheduler} went away, and nothing was written", "Try again") from None
    except ImportError:
        raise _refusal("has a worker without this release", _SAME_RELEASE) from None
    finally:
        client.close()


def _awaited(client: Any, future: Any) -> Any:
    last_seen = time.monotonic()
    while True:
        try:
            return future.result(timeout=1)
        except TimeoutError:
            if client.status != "running":
                raise CancelledError from None
            if client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > NO_WORKER_SECONDS:
                raise _refusal("has no workers", "Start some with: dask worker ADDRESS") from None


@dataclass(frozen=True, repr=False)
class _Job(Generic[Result]):
    """Dask logs the arguments of a task that fails, so the address is neither one nor printable."""

    address: str
    partition: Partition
    task: Task[Result]

    def __call__(self) -> Result | Refused | Unusable:
        try:
            return on_worker(self.address, self.partition, self.task)
        except (Refused, Unusable) as expected:
            return expected


_SAME_RELEASE = "Install the same release of ifrs17-ledger on the scheduler and every worker"


def _checked(
    version: str, expected: list[str], task: Task[Result], journal: Queries, partition: Partition
) -> Result:
    """Another release, or another database under the same URL, would give other figures."""
    if engine.version() != version:
        raise _refusal(f"has a worker on engine {engine.version()}, not {version}", _SAME_RELEASE)
    if _hash_at(journal, partition.up_to) != expected:
        remedy = "Give a URL that means the same database on every machine"
        raise _refusal("has a worker that reads another journal", remedy)
    return task(journal, partition)


def _hash_at(journal: Queries, seq: int) -> list[str]:
    return [event.hash for event in journal.find((), [seq])]


def _refusal(message: str, remedy: str) -> Refused:
    return Refused(Problem(message, remedy, "scheduler"))
