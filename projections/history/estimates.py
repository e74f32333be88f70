"""The estimates that stand for each contract, so that an update becomes new less old."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from projections.clock import Floats
from projections.flows import NO_FLOWS, Flows, Kind, joined
from projections.history.contract import Contract, days
from projections.history.group import BY_ROW, Group, Part


@dataclass(slots=True, eq=False)
class _Pool:
    """One kind's rows, and each contract's share. A group's update is kept once for them all."""

    flows: Flows
    shares: dict[int, float]


class Standing:
    def __init__(self, years: Floats, initial: Callable[[Contract], Flows]) -> None:
        self._years = years
        self._initial = initial
        self._pools: dict[tuple[Kind, int], _Pool] = {}

    def _pool(self, kind: Kind, contract: Contract) -> _Pool:
        key = kind, contract.index
        if key not in self._pools:
            self._pools[key] = _Pool(self._initial(contract).only(kind), {contract.index: 1.0})
        return self._pools[key]

    def remaining(self, kind: Kind, contract: Contract, day: int) -> Flows:
        pool = self._pool(kind, contract)
        return pool.flows.after(day, self._years) * pool.shares[contract.index]

    def replace(self, kind: Kind, scope: Sequence[Contract], day: int, new: Flows) -> list[Part]:
        """Several contracts share the new rows as they shared the old."""
        pools: dict[_Pool, dict[int, float]] = {}
        for contract in scope:
            pool = self._pool(kind, contract)
            pools.setdefault(pool, {})[contract.index] = pool.shares[contract.index]
        parts: list[Part] = []
        weights: dict[int, float] = {}
        for pool, shares in pools.items():
            old = pool.flows.after(day, self._years)
            size = abs(old.total())
            weights |= {index: share * size for index, share in shares.items()}
            parts.append(Part(-old, shares))
        if not any(weights.values()):
            weights = _by_premium(scope, day)
        total = sum(weights.values())
        pool = _Pool(new, {index: weight / total for index, weight in weights.items()})
        for contract in scope:
            self._pools[kind, contract.index] = pool
        return _dated([*parts, Part(new, pool.shares)], scope)

    def add(self, contract: Contract, day: int, extra: Flows) -> list[Part]:
        for kind in map(Kind, set(extra.kind.tolist())):
            rows = joined([self.remaining(kind, contract, day), extra.only(kind)])
            self._pools[kind, contract.index] = _Pool(rows, {contract.index: 1.0})
        return _dated([Part(extra, {contract.index: 1.0})], [contract])

    def clear(self, scope: Sequence[Contract], day: int, *kinds: Kind) -> list[Part]:
        return [part for kind in kinds for part in self.replace(kind, scope, day, NO_FLOWS)]


class StandingByRatios:
    """The estimates that ratios imply. Each row names its contract, so one table holds them all."""

    def __init__(self, group: Group) -> None:
        self._group = group
        self._recognised = days(group.contracts.days)
        derived = np.array([contract.is_derived for contract in group.contracts])
        self._rows = group.implied[~derived[group.implied.contract]]

    def clear(self, scope: Sequence[Contract], day: int, *kinds: Kind) -> list[Part]:
        rows = self._rows
        if not len(rows):
            return []
        chosen = np.isin(rows.contract, [c.index for c in scope]) & np.isin(rows.kind, kinds)
        self._rows = rows[~chosen]
        return self._parts(-rows[chosen].after(day, self._group.years))

    def add(self, rows: Flows) -> list[Part]:
        self._rows = joined([self._rows, rows])
        return self._parts(rows)

    def _parts(self, rows: Flows) -> list[Part]:
        if not len(rows):
            return []
        return [Part(rows.tagged(since=self._recognised[rows.contract]), BY_ROW)]


def _by_premium(scope: Sequence[Contract], day: int) -> dict[int, float]:
    in_force = {contract.index for contract in scope if contract.end > day}
    counts = {c.index: float(not in_force or c.index in in_force) for c in scope}
    weights = {c.index: counts[c.index] * abs(c.premium) for c in scope}
    return weights if any(weights.values()) else counts


def _dated(parts: list[Part], scope: Sequence[Contract]) -> list[Part]:
    since = scope[0].recognised
    return [Part(flows.tagged(since=since), shares) for flows, shares in parts if len(flows)]
