"""Sets of events by their seqs, for a withdrawal that may set aside millions."""

from array import array
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence, Set
from itertools import chain
from typing import Any

from sqlalchemy import select

from ledger.journal.queries import PAGE, Queries
from ledger.journal.tables import EVENTS


class Seqs(Set[int]):
    """A set in ascending order, which takes 8 bytes a seq."""

    def __init__(self, *groups: Iterable[int]) -> None:
        import numpy as np

        every = np.sort(np.fromiter(chain(*groups), np.int64))
        self.ordered: Sequence[int] = array("q", every[np.diff(every, prepend=-1) > 0].tobytes())

    def __len__(self) -> int:
        return len(self.ordered)

    def __iter__(self) -> Iterator[int]:
        return iter(self.ordered)

    def __contains__(self, seq: Any) -> bool:
        at = bisect_left(self.ordered, seq)
        return at < len(self.ordered) and self.ordered[at] == seq

    def without(self, others: Collection[int]) -> "Seqs":
        return Seqs(seq for seq in self if seq not in others) if others else self

    def rows(self, journal: Queries, types: Collection[str], *columns: str) -> Iterator[Any]:
        """Those columns of the events that are of these types, read a page at a time."""
        query = select(*(EVENTS.c[name] for name in columns)).order_by(EVENTS.c.seq)
        query = query.where(EVENTS.c.type.in_(list(types)))
        for start in range(0, len(self), PAGE):
            yield from list(journal.among(query, EVENTS.c.seq, self.ordered[start : start + PAGE]))
