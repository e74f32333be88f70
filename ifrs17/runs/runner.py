"""Runs a task for each partition: here, on several processes, or on a cluster."""

import multiprocessing
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass

from ifrs17.runs.cluster import count_workers, on_cluster
from ifrs17.runs.partitions import Partition, Result, Task, on_worker, run_here
from ledger.journal.queries import Queries
from ledger.journal.scope import linked_sets
from ledger.problems import Problem, Refused
from projections.posting.batches import Share

# Below this many events a journal is one partition, unless there are workers to share it.
SMALL_JOURNAL = 20_000
MOST_PARTITIONS = 256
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

    def partitions(
        self, journal: Queries, up_to: int, only: Collection[str] | None = None
    ) -> list[Partition]:
        """`only` keeps those that hold any of these portfolios."""
        sets = [s for s in linked_sets(journal) if only is None or not set(s).isdisjoint(only)]
        size = (
            -(-len(sets) // MOST_PARTITIONS)
            if self.is_shared or up_to > SMALL_JOURNAL
            else len(sets)
        )
        batches = (sets[first : first + size] for first in range(0, len(sets), size or 1))
        partitions = [
            Partition(tuple(name for each in batch for name in each), up_to) for batch in batches
        ]
        return self.shared(partitions or [Partition((), up_to)])

    def shared(self, partitions: Sequence[Partition]) -> list[Partition]:
        """Where they are too few to keep every worker busy, each is split among them all."""
        count = self.workers
        if self.scheduler is not None:
            count = max(count_workers(self.scheduler), 1)
        if len(partitions) > 4 * count or self.address == ":memory:":
            count = 1
        return [
            partition._replace(share=Share(n, count))
            for partition in partitions
            for n in range(count)
        ]

    def run(self, journal: Queries, tasks: Mapping[Partition, Task[Result]]) -> Iterator[Result]:
        """In the order of the partitions, whoever does them."""
        for done, result in enumerate(self._results(journal, tasks), 1):
            if self.progress and len(tasks) > 1:
                self.progress(done, len(tasks))
            yield result

    def _results(
        self, journal: Queries, tasks: Mapping[Partition, Task[Result]]
    ) -> Iterable[Result]:
        if self.scheduler is not None:
            return on_cluster(self.scheduler, self.address, journal, tasks)
        if self.workers > 1 and len(tasks) > 1 and self.address != ":memory:":
            return self._on_processes(tasks)
        return (run_here(journal, partition, task) for partition, task in tasks.items())

    def _on_processes(self, tasks: Mapping[Partition, Task[Result]]) -> Iterator[Result]:
        # A forked child would share its parent's database connection.
        spawn = multiprocessing.get_context("spawn")
        pool = ProcessPoolExecutor(min(self.workers, len(tasks)), spawn)
        try:
            futures = [
                pool.submit(on_worker, self.address, partition, task)
                for partition, task in tasks.items()
            ]
            while futures:
                yield futures.pop(0).result()
        except BrokenProcessPool:
            message = "A worker process stopped before its work was done, and nothing was written"
            remedy = "Use fewer workers if memory is short. In a script, start under a main guard"
            raise Refused(Problem(message, remedy, "workers")) from None
        finally:
            pool.shutdown(cancel_futures=True)
