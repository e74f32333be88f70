"""One measurement: in a process of its own, with its time, its peak memory and what it found."""

import cProfile
import multiprocessing
import pstats
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

# Imports are no part of any measurement.
_IMPORTED = [
    *("pandas", "psycopg", "sqlalchemy.dialects.postgresql.psycopg", "alembic.operations"),
    *("ifrs17.store", "ifrs17.report_run", "ifrs17.close_run", "ifrs17.compare.replays"),
    *("ifrs17.explain.result", "ledger.reader", "projections.checks", "projections.reports"),
    "benchmarks.work",
]


class Wrong(Exception):
    """A result failed its check."""


def require(holds: bool, what: str) -> None:
    if not holds:
        raise Wrong(what)


class Measured(NamedTuple):
    seconds: float
    peak_mib: float
    found: Any


class Clock:
    """Adds up the time spent in its blocks, so that setting up and checking are left out."""

    def __init__(self, profile: cProfile.Profile | None) -> None:
        self.seconds = self.peak_mib = 0.0
        self._profile = profile

    @contextmanager
    def running(self) -> Iterator[None]:
        if self._profile:
            self._profile.enable()
        began = time.perf_counter()
        yield
        self.seconds += time.perf_counter() - began
        if self._profile:
            self._profile.disable()
        self.peak_mib = _peak_mib()


def _peak_mib() -> float:
    """Of the largest process."""
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    peak = max(resource.getrusage(who).ru_maxrss for who in whose)
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def measure(work: Callable[..., Any], *arguments: Any, profile: bool = False) -> Measured:
    """`work` is given a `Clock`, and then the arguments."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_IMPORTED)
    with ProcessPoolExecutor(1, context) as pool:
        return pool.submit(_measured, work, arguments, profile).result()


def _measured(work: Callable[..., Any], arguments: tuple[Any, ...], profiled: bool) -> Measured:
    warnings.simplefilter("ignore")
    profile = cProfile.Profile() if profiled else None
    clock = Clock(profile)
    found = work(clock, *arguments)
    if profile:
        print(f"Profile of {work.__name__}")
        stats = pstats.Stats(profile).strip_dirs()
        stats.sort_stats("cumulative").print_stats(45).sort_stats("tottime").print_stats(25)
        sys.stdout.flush()
    return Measured(clock.seconds, clock.peak_mib, found)
