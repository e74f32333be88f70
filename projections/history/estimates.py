"""The estimates that stand for each contract, so that an update becomes new less old."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from projections.flows import NO_FLOWS, Flows, Kind, joined
from projections.history.apportion import apportion
from projections.history.contract import Contract, days
from projections.history.group import Group
from projections.history.policies import Policies
from projections.history.shares import BY_ROW, ByDate, Part, Shares, keys_of

# An amount that has partly accrued can be repeated only to so many digits.
_SAME = 1e-9


@dataclass(slots=True, eq=False)
class _Pool:
    """One kind's rows. A group's update is kept once for all its contracts."""

    flows: Flows
    shares: Shares


class Standing:
    def __init__(
        self, group: Group, policies: Policies, initial: Callable[[Contract], Flows]
    ) -> None:
        self._group = group
        self._policies = policies
        self._initial = initial
        self._pools: dict[tuple[Kind, int], _Pool] = {}

    def _pool(self, kind: Kind, contract: Contract) -> _Pool:
        key = kind, contract.index
        if key not in self._pools:
            self._pools[key] = _Pool(self._initial(contract).only(kind), {contract.index: 1.0})
        return self._pools[key]

    def _after(self, pool: _Pool, indexes: list[int], day: int) -> Part:
        return Part(pool.flows.after(day, self._group.years), pool.shares).of(indexes)

    def remaining(self, kind: Kind, contract: Contract, day: int) -> Flows:
        return self._after(self._pool(kind, contract), [contract.index], day).whole

    def replace(
        self,
        kind: Kind,
        scope: Sequence[Contract],
        day: int,
        new: Flows,
        unstated: Flows | None = NO_FLOWS,
    ) -> list[Part]:
        """Several contracts share the new rows as they shared the old.

        `unstated` stand for the old rows of those that had none, by contract. With None, all go by
        premium.
        """
        pools: dict[_Pool, list[int]] = defaultdict(list)
        for contract in scope:
            pools[self._pool(kind, contract)].append(contract.index)
        old = [self._after(pool, indexes, day) for pool, indexes in pools.items()]
        if len(new) and not unstated:
            change = joined([new, *(-part.whole for part in old)]).compacted()
            if (np.abs(change.amount) < _SAME * max(np.abs(new.amount).max(), 1)).all():
                return []  # Estimates that are repeated stay with the contracts that had them.
        pool = _Pool(new, self._shares(old, scope, day, new, unstated))
        for contract in scope:
            self._pools[kind, contract.index] = pool
        parts = [*(Part(-flows, shares) for flows, shares in old), Part(new, pool.shares)]
        return self._dated(parts, scope, day)

    def add(self, contract: Contract, day: int, extra: Flows) -> list[Part]:
        for kind in map(Kind, set(extra.kind.tolist())):
            rows = joined([self.remaining(kind, contract, day), extra.only(kind)])
            self._pools[kind, contract.index] = _Pool(rows, {contract.index: 1.0})
        return self._dated([Part(extra, {contract.index: 1.0})], [contract], day)

    def clear(self, scope: Sequence[Contract], day: int, *kinds: Kind) -> list[Part]:
        return [part for kind in kinds for part in self.replace(kind, scope, day, NO_FLOWS)]

    def _shares(
        self,
        old: list[Part],
        scope: Sequence[Contract],
        day: int,
        new: Flows,
        unstated: Flows | None,
    ) -> Shares:
        if len(scope) == 1 or not len(new):
            return dict.fromkeys((contract.index for contract in scope), 1 / len(scope))
        (flows, shares), *others = old
        if not others and isinstance(shares, ByDate) and shares.is_whole:
            same = np.array_equal(
                np.unique(keys_of(flows[flows.amount != 0])), np.unique(keys_of(new))
            )
            if same and unstated is NO_FLOWS:
                return shares
        rows = [] if unstated is None else [*(part.by_contract() for part in old), unstated]
        return apportion(self._group, scope, day, joined(rows), new)

    def _dated(self, parts: list[Part], scope: Sequence[Contract], day: int) -> list[Part]:
        """A contract that joined in this period is measured on its own day's curve, so apart."""
        first, opens = scope[0].recognised, self._policies.measured_over(day).opens
        parts = [part for part in parts if len(part.flows)]
        if scope[-1].recognised <= max(opens, first):
            return [Part(flows.tagged(since=first), shares) for flows, shares in parts]
        dated, recognised = [], self._group.contracts.days
        for part in parts:
            by_day: dict[int, list[int]] = defaultdict(list)
            for index in part.shares:
                by_day[recognised[index] if recognised[index] > opens else first].append(index)
            for since, indexes in sorted(by_day.items()):
                dated.append(Part(part.flows.tagged(since=since), part.of(indexes).shares))
        return dated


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
