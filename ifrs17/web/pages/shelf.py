"""Results kept for the next page. The journal only grows, so a position never goes stale."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from ifrs17.web.failures import Declined
from ifrs17.web.jobs import Job
from ifrs17.web.service import Service
from ifrs17.web.tokens import Caller
from ledger.problems import Refused

T = TypeVar("T")
WAIT_SECONDS = 4.0
# By the key's first word. Whole books are large.
KEPT = {"books": 3, "comparison": 3, "close": 3}
OTHERS_KEPT = 16

_lock = threading.Lock()
_shelves: WeakKeyDictionary[Service, dict[str, OrderedDict[Hashable, Job]]] = WeakKeyDictionary()


class Unfinished(Exception):
    """The page shows the job's progress, and asks again."""

    def __init__(self, job: Job) -> None:
        self.job = job


class Failed(Declined):
    """A job's failure, with its status and every problem."""

    def __init__(self, job: Job) -> None:
        assert job.failure
        Refused.__init__(self, job.failure.problems)
        self.status = job.failure.status


def result_of(job: Job, wait: float | None = None) -> Any:
    if not job.wait(WAIT_SECONDS if wait is None else wait):
        raise Unfinished(job)
    if job.failure:
        raise Failed(job)
    return job.result


def kept(
    service: Service,
    caller: Caller,
    key: tuple[Any, ...],
    title: str,
    work: Callable[[], T],
    wait: float | None = None,
) -> T:
    """`key` holds the journal position. Every role reads the same books, so all share one job."""
    with _lock:
        shelf = _shelves.setdefault(service, {}).setdefault(key[0], OrderedDict())
        if key not in shelf:
            shelf[key] = service.jobs.start(caller, title, lambda _: work())
        job = shelf[key]
        shelf.move_to_end(key)
        finished = [name for name, each in shelf.items() if each.finished_at]
        for name in finished:
            service.jobs.forget(shelf[name])
        for name in finished[: -KEPT.get(key[0], OTHERS_KEPT)]:
            del shelf[name]
    try:
        result: T = result_of(job, wait)
    except Failed:
        with _lock:  # the database may be back by the next try
            shelf.pop(key, None)
        raise
    return result


def finished(service: Service, key: tuple[Any, ...]) -> Any:
    """The result that is kept under that key, or None. No work is started."""
    with _lock:
        job = _shelves.get(service, {}).get(key[0], OrderedDict()).get(key)
    return job.result if job and job.finished_at and not job.failure else None


class Memo:
    """What is drawn from one set of books, and goes when they go."""

    def __init__(self) -> None:
        self._values: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, work: Callable[[], T]) -> T:
        with self._lock:
            found = [self._values.pop(key)] if key in self._values else []
            self._values.update((key, each) for each in found)
        value: T = found[0] if found else work()
        with self._lock:
            self._values[key] = value
            while len(self._values) > 2 * OTHERS_KEPT:
                self._values.popitem(last=False)
        return value


_memos: WeakKeyDictionary[Service, Memo] = WeakKeyDictionary()


def memo_of(service: Service) -> Memo:
    """For small results that are too quick to need a job. Their keys hold the journal position."""
    with _lock:
        return _memos.setdefault(service, Memo())
