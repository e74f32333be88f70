"""One measurement: in a process of its own, with its time, its peak memory and what it found."""

import cProfile
import multiprocessing
import os
import pstats
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

_THREAD_POOLS = (
    *("POLARS_MAX_THREADS", "RAYON_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"),
    *("MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "ARROW_IO_THREADS"),
)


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
        self.peak_mib = peak_mib()


def peak_mib() -> float:
    """The most memory that this process, or any child that has ended, has held."""
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    peak = max(resource.getrusage(who).ru_maxrss for who in whose)
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def pin_thread_pools() -> None:
    """It holds for the processes that start afterwards, and only those are timed."""
    os.environ.update(dict.fromkeys(_THREAD_POOLS, "1"))


def median_of(runs: Sequence[Measured]) -> Measured:
    """The run with the middle time, and the most memory that any took."""
    middle = sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
    return middle._replace(peak_mib=max(run.peak_mib for run in runs))


def measure(work: Callable[..., Any], *arguments: Any, profile: bool = False) -> Measured:
    """`work` is given a `Clock`, and then the arguments."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["benchmarks.preload"])
    with ProcessPoolExecutor(1, context) as pool:
        return pool.submit(_measured, work, arguments, profile).result()


def _measured(work: Callable[..., Any], arguments: tuple[Any, ...], profiled: bool) -> Measured:
    warnings.simplefilter("ignore")
    profile = cProfile.Profile() if profiled else None
    clock = Clock(profile)
    found = work(clock, *arguments)
    if profile:
        print(f"Profile of {getattr(work, 'func', work).__name__}")
        stats = pstats.Stats(profile).strip_dirs()
        stats.sort_stats("cumulative").print_stats(45).sort_stats("tottime").print_stats(25)
        sys.stdout.flush()
    return Measured(clock.seconds, clock.peak_mib, found)
