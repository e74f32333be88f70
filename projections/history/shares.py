"""Rows that belong to several contracts at once, and each one's share of them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from projections.clock import Floats, Ints
from projections.flows import POOLED, Flows

# The `shares` of a part whose rows each name their own contract.
BY_ROW: Mapping[int, float] = {POOLED: 1.0}


@dataclass(frozen=True, eq=False)
class ByCover:
    """Shares that depend on a row's day, so that no contract has a row after its cover ends.

    Of the rows up to each of the `ends`, the contracts that end then take the fraction in `takes`
    of what earlier ones left. `members` gives each contract's place among the ends, and its share
    of what is taken there. They have every row between them if `is_whole`.
    """

    ends: Ints
    takes: Floats
    members: Mapping[int, tuple[int, float]]
    is_whole: bool = True

    def __iter__(self) -> Iterator[int]:
        return iter(self.members)

    def __len__(self) -> int:
        return len(self.members)

    def weighted(self, days: Ints, values: Floats | None = None) -> Floats:
        """For a row on each day, the sum of the members' shares, each times its value."""
        own = [0.0] * len(self.ends)
        for index, (place, share) in self.members.items():
            own[place] += share if values is None else share * values[index]
        later = 0.0
        for place, takes in reversed(list(enumerate(self.takes.tolist()))):
            own[place] = later = takes * own[place] + (1 - takes) * later
        return np.array(own)[places_of(days, self.ends)]

    def totals(self, rows: Flows) -> dict[int, float]:
        amounts = np.bincount(places_of(rows.due, self.ends), rows.amount, len(self.ends))
        taken, left = [], 0.0
        for amount, takes in zip(amounts.tolist(), self.takes.tolist(), strict=True):
            taken.append((left + amount) * takes)
            left += amount - taken[-1]
        return {index: taken[place] * share for index, (place, share) in self.members.items()}


Shares = Mapping[int, float] | ByCover


def places_of(days: Ints, ends: Ints) -> Ints:
    """The first end that each day does not pass, or else the last."""
    return np.minimum(np.searchsorted(ends, days), len(ends) - 1)


class Part(NamedTuple):
    """Rows, and each contract's share of them by its index."""

    flows: Flows
    shares: Shares

    @property
    def whole(self) -> Flows:
        """Of all its contracts together."""
        flows, shares = self
        if isinstance(shares, ByCover):
            return flows if shares.is_whole else flows * shares.weighted(flows.due)
        return flows * sum(shares.values())

    def of(self, indexes: Collection[int]) -> "Part":
        """`indexes` must be among its contracts."""
        flows, shares = self
        if len(indexes) == len(shares):
            return self
        if isinstance(shares, ByCover):
            members = {index: shares.members[index] for index in indexes}
            return Part(flows, replace(shares, members=members, is_whole=False))
        return Part(flows, {index: shares[index] for index in indexes})

    def weighted(self, values: Floats) -> Floats | float:
        """For each row, the sum over the contracts of its share times its value."""
        flows, shares = self
        if shares is BY_ROW:
            return values[flows.contract]
        if isinstance(shares, ByCover):
            return shares.weighted(flows.due, values)
        return float(np.array(list(shares.values())) @ values[list(shares)])

    def totals(self) -> dict[int, float]:
        flows, shares = self
        if isinstance(shares, ByCover):
            return shares.totals(flows)
        total = flows.total()
        return {index: share * total for index, share in shares.items()}

    def each(self) -> Iterator[tuple[int, Flows]]:
        for index in self.shares if len(self.flows) else ():
            yield index, self.of([index]).whole
