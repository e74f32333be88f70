"""The estimates that stand for each contract, so that an update becomes new less old."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from projections.clock import Ints
from projections.flows import NO_FLOWS, Flows, Kind, joined
from projections.history.contract import Contract, days
from projections.history.group import Group
from projections.history.policies import Policies
from projections.history.shares import BY_ROW, ByCover, Part, Shares, places_of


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
        pool = _Pool(new, self._shares(old, scope, day, _paid_in_arrears(kind, new), unstated))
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
        dates: Ints,
        unstated: Flows | None,
    ) -> Shares:
        """A contract's last part of cover shares the row on the next of the `dates`."""
        if len(scope) == 1:
            return {scope[0].index: 1.0}
        (flows, shares), *others = old
        if not others and isinstance(shares, ByCover) and shares.is_whole and flows.amount.any():
            ahead = shares.ends[shares.ends > day]
            if (_next_among(dates, ahead) == ahead).all():
                return shares
        sizes = [Part(flows * np.sign(flows.amount), shares) for flows, shares in old]
        ends = np.maximum(self._group.ends(day), day)
        for flows, shares in sizes:
            if isinstance(shares, ByCover):
                for index, (place, _) in shares.members.items():
                    ends[index] = max(ends[index], shares.ends[place])
            elif len(flows):
                ends[list(shares)] = np.maximum(ends[list(shares)], flows.due.max())
        ends = np.where(ends > day, _next_among(dates, ends), ends)
        weights = {index: size for part in sizes for index, size in part.totals().items()}
        if unstated is not None:
            for index, size in enumerate(unstated.by_contract(len(ends), np.abs(unstated.amount))):
                if size:
                    weights[index] += float(size)
            if any(weights.values()):
                rows = [*(part.whole for part in sizes), unstated * np.sign(unstated.amount)]
                return _by_cover(weights, ends, joined(rows))
        return _by_cover(_by_premium(scope, day), ends, None)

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


def _paid_in_arrears(kind: Kind, rows: Flows) -> Ints:
    """The days of the rows that stand for the time before them."""
    return rows.due[: 0 if kind in (Kind.PREMIUM, Kind.ACQUISITION) else None]


def _next_among(dates: Ints, ends: Ints) -> Ints:
    if not len(dates):
        return ends
    dates = np.sort(dates, kind="stable")
    return np.maximum(ends, dates[places_of(ends, dates)])


def _by_cover(weights: dict[int, float], ends: Ints, old: Flows | None) -> Shares:
    """Such that the `old` rows would give each contract its weight.

    With none, a weight is a rate for as long as the contract's cover lasts.
    """
    distinct, places = np.unique(ends[list(weights)], return_inverse=True)
    sizes = np.array(list(weights.values()))
    totals, counts = np.bincount(places, sizes), np.bincount(places)
    own = np.where(
        totals[places] > 0, sizes / np.where(totals, totals, 1)[places], 1 / counts[places]
    )
    if len(distinct) == 1:
        return dict(zip(weights, own.tolist(), strict=True))
    if old is None:
        left = np.cumsum(totals[::-1])[::-1]
    else:
        due = np.bincount(places_of(old.due, distinct), old.amount, len(distinct))
        left = np.cumsum(due) - np.cumsum(totals) + totals
    takes = np.clip(totals / np.where(left > 0, left, np.inf), 0, 1)
    takes[-1] = 1
    members = zip(places.tolist(), own.tolist(), strict=True)
    return ByCover(distinct, takes, dict(zip(weights, members, strict=True)))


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
    weights = {c.index: counts[c.index] * abs(c.premium) / (c.end - c.start + 1) for c in scope}
    return weights if any(weights.values()) else counts
