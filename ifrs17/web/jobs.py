"""Long work, off the request's thread. Jobs live in memory, and each is seen only by its owner."""

import datetime as dt
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any, Literal

from ifrs17.web import limits
from ifrs17.web.failures import Declined, Failure, failure_of
from ifrs17.web.progress import listener
from ifrs17.web.tokens import Caller
from ledger.warnings import collecting


def _now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


@dataclass
class Job:
    """`done` of `total` parts of its `stage` are finished. `warnings` are the Python API's."""

    title: str
    owner: str
    id: str = field(default_factory=lambda: secrets.token_hex(12))
    status: Literal["queued", "running", "done", "failed"] = "queued"
    stage: str = "Waiting for a turn"
    done: int = 0
    total: int = 1
    created_at: dt.datetime = field(default_factory=_now)
    finished_at: dt.datetime | None = None
    result: Any = None
    failure: Failure | None = None
    warnings: list[str] = field(default_factory=list)
    future: Future[None] = field(init=False, repr=False)

    @property
    def seconds(self) -> float:
        return ((self.finished_at or _now()) - self.created_at).total_seconds()

    def advance(self, stage: str, done: int, total: int) -> None:
        self.stage, self.done, self.total = stage, done, total

    def wait(self, seconds: float) -> bool:
        """Whether it has finished."""
        return bool(wait([self.future], seconds).done)


class Jobs:
    def __init__(self) -> None:
        # Apart, so that a source system's append never queues behind reports.
        self._readers = ThreadPoolExecutor(limits.READERS, "ifrs17-read")
        self._writers = ThreadPoolExecutor(limits.WRITERS, "ifrs17-write")
        self._jobs: dict[str, Job] = {}
        self._lock = threading.Lock()

    def start(
        self, caller: Caller, title: str, work: Callable[[Job], Any], *, writes: bool = False
    ) -> Job:
        job = Job(title, caller.name)
        with self._lock:
            own = self._own(caller)
            if sum(each.finished_at is None for each in own) >= limits.UNFINISHED_JOBS:
                message = f"{caller.name} has {limits.UNFINISHED_JOBS} unfinished jobs"
                raise Declined(429, message, "Let one finish, then try again")
            finished = sorted((each.finished_at, each.id) for each in own if each.finished_at)
            for _, old in finished[: -limits.FINISHED_JOBS]:
                del self._jobs[old]
            job.future = (self._writers if writes else self._readers).submit(_run, job, work)
            self._jobs[job.id] = job
        return job

    def of(self, caller: Caller) -> list[Job]:
        with self._lock:
            return self._own(caller)

    def get(self, caller: Caller, id: str) -> Job:
        for job in self.of(caller):
            if job.id == id:
                return job
        remedy = "Send the request again: results are kept for an hour, and not over a restart"
        raise Declined(404, f"{caller.name} has no job {id!r:.60}", remedy)

    def forget(self, job: Job) -> None:
        with self._lock:
            self._jobs.pop(job.id, None)

    def close(self) -> None:
        """What is running finishes. What is queued never starts."""
        for pool in (self._readers, self._writers):
            pool.shutdown(wait=False, cancel_futures=True)
        self._writers.shutdown()

    def _own(self, caller: Caller) -> list[Job]:
        oldest = _now() - limits.JOB_LIFE
        self._jobs = {k: j for k, j in self._jobs.items() if (j.finished_at or oldest) >= oldest}
        return [job for job in self._jobs.values() if job.owner == caller.name]


def _run(job: Job, work: Callable[[Job], Any]) -> None:
    heard = listener.set(job.advance)
    job.status, job.stage = "running", job.title
    try:
        with collecting() as job.warnings:
            job.result = work(job)
        job.stage, job.done = "Finished", job.total
    except Exception as error:
        job.failure = failure_of(error)
    finally:
        listener.reset(heard)
    job.finished_at = _now()
    job.status = "failed" if job.failure else "done"
