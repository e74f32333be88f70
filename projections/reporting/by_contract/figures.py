"""Named amounts by contract and by accident year, and their change between two days."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from projections.basis.clock import Floats, Ints
from projections.facts.tables import NO_NAME

# The place of what belongs to the group as a whole.
GROUP = 0
ByYear = dict[int, float]


@dataclass
class Figures:
    """One group's on one day, in the currency that it is posted in, before rounding.

    `keys` are those of its contracts' names, in order, after `NO_NAME` for the group's own. `flows`
    are totals to date. A treaty's figures are as its reinsurer sees them.
    """

    keys: Ints = field(default_factory=lambda: np.array([NO_NAME]))
    flows: dict[str, Floats] = field(default_factory=dict)
    balances: dict[str, Floats] = field(default_factory=dict)
    by_year: dict[str, ByYear] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Floats:
        return self.flows.get(name, self.balances.get(name, np.zeros(len(self.keys))))

    def on(self, keys: Ints) -> "Figures":
        """With a place for each of those keys, which include its own."""
        if len(keys) == len(self.keys):
            return self
        places = keys.searchsorted(self.keys)
        flows, balances = (
            {
                name: np.bincount(places, values, len(keys)).astype(np.float64)
                for name, values in own.items()
            }
            for own in (self.flows, self.balances)
        )
        return Figures(keys, flows, balances, self.by_year)

    def only(self, names: Iterable[str], prefix: str = "") -> "Figures":
        wanted = set(names)
        flows, balances = (
            {prefix + name: values for name, values in own.items() if name in wanted}
            for own in (self.flows, self.balances)
        )
        by_year = {prefix + name: own for name, own in self.by_year.items() if name in wanted}
        return Figures(self.keys, flows, balances, by_year)

    def times(self, rate: float) -> "Figures":
        flows, balances = (
            {name: values * rate for name, values in own.items()}
            for own in (self.flows, self.balances)
        )
        by_year = {
            name: {year: amount * rate for year, amount in own.items()}
            for name, own in self.by_year.items()
        }
        return Figures(self.keys, flows, balances, by_year)

    def add_flows(self, other: "Figures") -> None:
        """Of figures with the same keys."""
        for name, values in other.flows.items():
            self.flows[name] = self.flows.get(name, 0) + values
            own = self.by_year.setdefault(name, {})
            for year, amount in other.by_year.get(name, {}).items():
                own[year] = own.get(year, 0) + amount

    def __or__(self, other: "Figures") -> "Figures":
        keys = np.union1d(self.keys, other.keys)
        one, two = self.on(keys), other.on(keys)
        return Figures(
            keys, one.flows | two.flows, one.balances | two.balances, one.by_year | two.by_year
        )


@dataclass
class Span:
    """From one day to another: the change in each flow, and each balance at the end."""

    opening: Figures
    closing: Figures

    def __post_init__(self) -> None:
        self.keys = np.union1d(self.opening.keys, self.closing.keys)
        self.closing = self.closing.on(self.keys)

    @staticmethod
    def translated(ends: Sequence[Figures], averages: Sequence[float], closing: float) -> "Span":
        """`ends` are at the start and at each period's end, and `averages` are by period.

        Each period's flows are at its own rate. Balances and totals to date are at the last.
        """
        keys = np.unique(np.concatenate([each.keys for each in ends]))
        ends, opening = [each.on(keys) for each in ends], Figures(keys)
        opening.add_flows(last := ends[-1].times(closing))
        for (before, after), rate in zip(pairwise(ends), averages, strict=True):
            opening.add_flows(before.times(rate))
            opening.add_flows(after.times(-rate))
        return Span(opening, last)

    @cached_property
    def _before(self) -> Figures:
        return self.opening.only(self.opening.flows).on(self.keys)

    def amounts(self, name: str) -> Floats:
        return self.closing[name] - self._before[name]

    def total(self, name: str) -> float:
        return float(self.amounts(name).sum())

    def size(self, name: str) -> float:
        """That of the amounts behind the total, which bounds its float error."""
        return float(np.abs(self.closing[name]).sum() + np.abs(self._before[name]).sum())

    def units(self, name: str, digits: int) -> Ints:
        """A flow is rounded on its total to date, so that its periods add up."""
        return in_units(self.closing[name], digits) - in_units(self._before[name], digits)


def in_units(amounts: Floats, digits: int) -> Ints:
    """As `to_minor` rounds one amount."""
    scaled = amounts * 10.0**digits
    whole = np.floor(scaled / 2) * 2
    return np.asarray(whole + np.rint(np.round(scaled - whole, 5))).astype(np.int64)
