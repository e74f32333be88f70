"""The journal in partitions that can be replayed apart: one at a time, or on several processes.

A treaty and the business it covers must be read together. Nothing else must, so memory holds the
facts of one such set of portfolios, and the history of one batch of its cohorts.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from ifrs17.storage.store import open_store
from ledger.collector import collect_now, collecting_afterwards
from ledger.journal.queries import Queries
from projections.posting.batches import WHOLE, Share
from projections.posting.books import GroupBooks

Result = TypeVar("Result")


class Partition(NamedTuple):
    """These portfolios' events, and those that have none, up to one pinned position.

    `share` is the part of their cohorts that one task measures.
    """

    portfolios: tuple[str, ...]
    up_to: int
    share: Share = WHOLE


# A task must be a module's function, or a partial of one, so that it can be sent to a worker.
Task = Callable[[Queries, Partition], Result]


def partitions_of(sets: Iterable[tuple[str, ...]], up_to: int) -> list[Partition]:
    """One for each set of linked portfolios, so that a snapshot suits any number of workers."""
    return [Partition(portfolios, up_to) for portfolios in sets] or [Partition((), up_to)]


def by_partition(
    groups: Iterable[GroupBooks], partitions: Iterable[Partition]
) -> dict[Partition, list[GroupBooks]]:
    by_portfolio: dict[str, list[GroupBooks]] = defaultdict(list)
    for group in groups:
        by_portfolio[group.subject.portfolio].append(group)
    return {
        partition: [g for name in partition.portfolios for g in by_portfolio[name]]
        for partition in partitions
    }


def on_worker(address: str, partition: Partition, task: Task[Result]) -> Result:
    """A worker reads its own share of the journal."""
    store = open_store(address, create=False)
    try:
        with store.reading() as journal:
            return run_here(journal, partition, task)
    finally:
        store.close()


def run_here(journal: Queries, partition: Partition, task: Task[Result]) -> Result:
    with collecting_afterwards():
        result = task(journal, partition)
        collect_now()
    return result
