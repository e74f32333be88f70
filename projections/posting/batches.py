"""Cohorts in batches that are measured one at a time, so that memory holds only one history."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ledger.collector import collect_now
from projections.facts.cohorts import BATCH_WEIGHT, Cohorts
from projections.facts.tables import Facts
from projections.posting.books import EVERYTHING, Selection

# A treaty is never parted from what it covers. Others that cover the same cohorts may add this much
# to its batch, which saves measuring those cohorts twice.
LINKED_BATCH_WEIGHT = 300_000


class Share(NamedTuple):
    """One of so many parts of the work, for workers that each take one."""

    number: int = 0
    of: int = 1


WHOLE = Share()


@dataclass(frozen=True)
class Batch:
    """It has `read` its `own` cohorts, and those that they cover but that another batch owns."""

    cohorts: Cohorts
    own: frozenset[int]
    read: frozenset[int]
    facts: Facts

    @staticmethod
    def of(cohorts: Cohorts, own: Collection[int], read: Collection[int]) -> "Batch":
        return Batch(cohorts, frozenset(own), frozenset(read), cohorts.facts_of(read))

    def known_at(self, seq: int) -> "Batch":
        return replace(self, facts=self.facts.known_at(seq))

    def owns(self, group: str) -> bool:
        return self.cohorts.of_group(group) in self.own

    def narrowed(self, selection: Selection) -> Selection:
        return replace(selection, within=self.owns)


def selected(cohorts: Cohorts, selection: Selection) -> set[int]:
    """Those that may have one of its groups."""
    if selection.groups:
        return set(map(cohorts.of_group, selection.groups))
    return cohorts.of_portfolios(selection.portfolios) if selection.portfolios else {*cohorts.names}


def batches_of(
    facts: Facts, selection: Selection = EVERYTHING, share: Share = WHOLE
) -> Iterator[Batch]:
    cohorts = Cohorts(facts)
    return in_batches(cohorts, selected(cohorts, selection), share)


def _place_in_line(cohorts: Cohorts, number: int) -> tuple[object, ...]:
    """Treaties come first, and those that cover the same year's business stand together.

    A layer also covers the year before, so it leads, and the others join its batch.
    """
    covered = [cohorts.names[each] for each in cohorts.covered[number]]
    return not covered, max(covered, default=[]), -len(covered), cohorts.names[number]


def in_batches(cohorts: Cohorts, wanted: Collection[int], share: Share) -> Iterator[Batch]:
    """Each wanted cohort, and each that those cover, is owned by one batch of one share."""
    weights, owned, pieces = cohorts.weights, set[int](), []
    for number in sorted(wanted, key=partial(_place_in_line, cohorts)):
        if number not in owned:
            read = frozenset(cohorts.with_covered(number))
            pieces.append((read - owned, read))
            owned |= read

    def weight(numbers: Collection[int]) -> int:
        return int(weights[list(numbers)].sum())

    sizes = np.array([weight(own) + 1 for own, _ in pieces])
    shares = (sizes.cumsum() - sizes / 2) * share.of // sizes.sum()
    own, read, heaviest = frozenset[int](), frozenset[int](), 0
    for more, also in (pieces[place] for place in np.flatnonzero(shares == share.number)):
        heaviest = max(heaviest, weight(also))
        most = BATCH_WEIGHT if read.isdisjoint(also) else heaviest + LINKED_BATCH_WEIGHT
        if own and weight(read | also) > most:
            yield Batch.of(cohorts, own, read)
            collect_now()
            own, read, heaviest = frozenset(), frozenset(), weight(also)
        own, read = own | more, read | also
    if own:
        yield Batch.of(cohorts, own, read)
