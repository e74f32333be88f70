"""The journal in units that can be replayed apart: one at a time, or on several processes.

A treaty and the business it covers must be replayed together. Nothing else must, so memory is
bounded by the largest such set of portfolios and not by the journal.
"""

import multiprocessing
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from ledger.collector import collecting_afterwards
from ledger.journal.queries import Queries
from ledger.journal.scope import linked_sets
from ledger.problems import Problem, Refused
from projections.books import GroupBooks

Result = TypeVar("Result")
# Below this many events a journal is one unit, unless there are workers to share it.
SMALL_JOURNAL = 20_000
MOST_UNITS = 256


class Unit(NamedTuple):
    """These portfolios' events, and those that have none, up to one pinned position."""

    portfolios: tuple[str, ...]
    up_to: int


# A task must be a module's function, or a partial of one, so that it can be sent to a worker.
Task = Callable[[Queries, Unit], Result]
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Runner:
    address: str
    workers: int = 1
    progress: Progress | None = None
    scheduler: str | None = None

    @property
    def is_shared(self) -> bool:
        return self.workers > 1 or self.scheduler is not None

    def units(
        self, journal: Queries, up_to: int, only: Collection[str] | None = None
    ) -> list[Unit]:
        """`only` keeps those that hold any of these portfolios."""
        sets = [s for s in linked_sets(journal) if only is None or not set(s).isdisjoint(only)]
        size = -(-len(sets) // MOST_UNITS) if self.is_shared or up_to > SMALL_JOURNAL else len(sets)
        batches = (sets[first : first + size] for first in range(0, len(sets), size or 1))
        units = [Unit(tuple(name for each in batch for name in each), up_to) for batch in batches]
        return units or [Unit((), up_to)]

    def run(self, journal: Queries, tasks: Mapping[Unit, Task[Result]]) -> list[Result]:
        """In the order of the units, whoever does them."""
        results = []
        for result in self._results(journal, tasks):
            results.append(result)
            if self.progress and len(tasks) > 1:
                self.progress(len(results), len(tasks))
        return results

    def _results(self, journal: Queries, tasks: Mapping[Unit, Task[Result]]) -> Iterable[Result]:
        if self.scheduler is not None:
            from ifrs17.cluster import on_cluster

            return on_cluster(self.scheduler, self.address, journal, tasks)
        if self.workers > 1 and len(tasks) > 1 and self.address != ":memory:":
            return self._on_processes(tasks)
        return (_here(journal, unit, task) for unit, task in tasks.items())

    def _on_processes(self, tasks: Mapping[Unit, Task[Result]]) -> Iterator[Result]:
        # A forked child would share its parent's database connection.
        spawn = multiprocessing.get_context("spawn")
        pool = ProcessPoolExecutor(min(self.workers, len(tasks)), spawn)
        try:
            futures = [
                pool.submit(on_worker, self.address, unit, task) for unit, task in tasks.items()
            ]
            while futures:
                yield futures.pop(0).result()
        except BrokenProcessPool:
            message = "A worker process stopped before its work was done, and nothing was written"
            remedy = "Use fewer workers if memory is short. In a script, start under a main guard"
            raise Refused(Problem(message, remedy, "workers")) from None
        finally:
            pool.shutdown(cancel_futures=True)


def units_of(sets: Iterable[tuple[str, ...]], up_to: int) -> list[Unit]:
    """One for each set of linked portfolios, so that a snapshot suits any number of workers."""
    return [Unit(portfolios, up_to) for portfolios in sets] or [Unit((), up_to)]


def by_unit(groups: Iterable[GroupBooks], units: Iterable[Unit]) -> dict[Unit, list[GroupBooks]]:
    by_portfolio: dict[str, list[GroupBooks]] = defaultdict(list)
    for group in groups:
        by_portfolio[group.subject.portfolio].append(group)
    return {unit: [g for name in unit.portfolios for g in by_portfolio[name]] for unit in units}


def on_worker(address: str, unit: Unit, task: Task[Result]) -> Result:
    """A worker reads its own share of the journal."""
    from ifrs17.store import open_store

    store = open_store(address, create=False)
    try:
        with store.reading() as journal:
            return _here(journal, unit, task)
    finally:
        store.close()


def _here(journal: Queries, unit: Unit, task: Task[Result]) -> Result:
    with collecting_afterwards():
        return task(journal, unit)
