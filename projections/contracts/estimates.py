"""The estimates that stand for each contract, so that an update becomes new less old."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from projections.basis.clock import Ints, Mask
from projections.basis.columns import by_key
from projections.basis.flows import KINDS, NO_FLOWS, Flows, Kind, joined
from projections.basis.owned_rows import OwnedRows
from projections.contracts.apportion import apportion
from projections.contracts.group import Group
from projections.contracts.implied import Implied
from projections.contracts.policies import Policies
from projections.contracts.shares import BY_ROW, SharedRows, Shares

# An amount that has partly accrued can be repeated only to so many digits.
_SAME = 1e-9
_OWN = -1


@dataclass(slots=True, eq=False)
class _Pool:
    """One kind's rows. A group's update is kept once for all its contracts."""

    flows: Flows
    shares: Shares


def _repeats(new: Flows, old: list[Flows]) -> bool:
    least = _SAME * max(np.abs(new.amount).max(), 1)
    # Totals that differ settle it, and save sorting the rows.
    if abs(new.total() - sum(map(Flows.total, old))) > least * sum(map(len, [new, *old])) * 2:
        return False
    return bool((np.abs(joined([new, -joined(old)]).compacted().amount) < least).all())


class CurrentEstimates:
    """A contract has rows of its own of each kind, until an update puts it in a pool."""

    def __init__(self, group: Group, policies: Policies, first: OwnedRows) -> None:
        self._group = group
        self._policies = policies
        self._own = first
        self._pools: list[_Pool] = []
        # By kind and contract, its place among the pools.
        self._pool_of = np.full((KINDS, len(first)), _OWN, dtype=np.int32)

    def _parts(self, kind: Kind, scope: Ints, day: int) -> list[SharedRows]:
        parts = []
        for number, places in by_key(self._pool_of[kind, scope]):
            indexes, years = scope[places], self._group.years
            if number == _OWN:
                rows = self._own[indexes].gathered().only(kind).after(day, years)
                parts.append(SharedRows(rows.tagged(contract=indexes[rows.contract]), BY_ROW))
            else:
                pool = self._pools[number]
                parts.append(
                    SharedRows(pool.flows.after(day, years), pool.shares).of(indexes.tolist())
                )
        return parts

    def remaining(self, kind: Kind, scope: Ints, day: int) -> Flows:
        """Of those contracts together."""
        return joined(part.whole for part in self._parts(kind, scope, day))

    def replace(
        self, kind: Kind, scope: Ints, day: int, new: Flows, unstated: Flows | None = NO_FLOWS
    ) -> list[SharedRows]:
        """Several contracts share the new rows as they shared the old.

        `unstated` stand for the old rows of those that had none, by contract. With None, all go by
        premium.
        """
        old = self._parts(kind, scope, day)
        if len(new) and not unstated and _repeats(new, [part.whole for part in old]):
            return []  # Estimates that are repeated stay with the contracts that had them.
        if len(scope) > 1 and len(new):
            pool = _Pool(new, apportion(self._group, scope, day, old, new, unstated))
        else:
            pool = _Pool(new, dict.fromkeys(scope.tolist(), 1 / len(scope)))
        self._pool_of[kind, scope] = len(self._pools)
        self._pools.append(pool)
        parts = [
            *(SharedRows(-flows, shares) for flows, shares in old),
            SharedRows(new, pool.shares),
        ]
        return self._dated(parts, scope, day)

    def _each(self, indexes: Ints, days: Ints, kinds: Mask) -> tuple[Flows, Flows]:
        """What each has left after its day, of the kinds chosen for it: its own, and from pools.

        `kinds` is by kind and place, and a row's `contract` is its place.
        """
        rows, pool_of = self._own[indexes].gathered(), self._pool_of[:, indexes]
        parts = []
        if self._pools:
            rows = rows[pool_of[rows.kind, rows.contract] == _OWN]
            _, places = np.nonzero(pooled := kinds & (pool_of != _OWN))
            place_of = dict(zip(indexes.tolist(), range(len(indexes)), strict=True))
            for number, found in by_key(pool_of[pooled]):
                pool = self._pools[number]
                part = SharedRows(pool.flows, pool.shares).of(indexes[places[found]].tolist())
                parts += [own.tagged(contract=place_of[index]) for index, own in part.each()]
        own, shared = (r.after(days[r.contract], self._group.years) for r in (rows, joined(parts)))
        return own, shared

    def add(self, indexes: Ints, days: Ints, extra: Flows) -> None:
        """To each of those contracts on its own day. A row's `contract` is its place."""
        kinds = np.zeros((KINDS, len(indexes)), dtype=np.bool_)
        kinds[extra.kind, extra.contract] = True
        self._keep(indexes, kinds, joined([*self._each(indexes, days, kinds), extra]))

    def remove(self, indexes: Ints, days: Ints, *kinds: Kind) -> Flows:
        """Gives what each contract had left of those kinds after its day, under its place."""
        chosen = np.zeros((KINDS, len(indexes)), dtype=np.bool_)
        chosen[list(kinds)] = True
        own, shared = self._each(indexes, days, chosen)
        is_removed = chosen[own.kind, 0]
        self._keep(indexes, chosen, own[~is_removed])
        return joined([own[is_removed], shared])

    def _keep(self, indexes: Ints, kinds: Mask, rows: Flows) -> None:
        self._own.put(indexes, rows)
        self._pool_of[:, indexes] = np.where(kinds, _OWN, self._pool_of[:, indexes])

    def _dated(self, parts: list[SharedRows], scope: Ints, day: int) -> list[SharedRows]:
        """A contract that joined in this period is measured on its own day's curve, so apart."""
        recognised, opens = self._group.contracts.day, self._policies.measured_over(day).opens
        first, parts = int(recognised[scope[0]]), [part for part in parts if len(part.flows)]
        if recognised[scope[-1]] <= max(opens, first):
            return [SharedRows(flows.tagged(since=first), shares) for flows, shares in parts]
        dated, since = [], np.where(recognised > opens, recognised, first)
        for part in parts:
            if part.shares is BY_ROW:
                rows = part.flows.tagged(since=since[part.flows.contract])
                dated += [SharedRows(rows[places], BY_ROW) for _, places in by_key(rows.since)]
                continue
            by_day: dict[int, list[int]] = defaultdict(list)
            for index in part.shares:
                by_day[int(since[index])].append(index)
            for on, indexes in sorted(by_day.items()):
                dated.append(SharedRows(part.flows.tagged(since=on), part.of(indexes).shares))
        return dated


class CurrentlyImplied:
    """The premiums that ratios are applied to, for as long as those estimates stand."""

    def __init__(self, group: Group) -> None:
        self._group = group
        self._standing = group.by_ratios

    def clear(self, indexes: Ints, days: Ints | int, *kinds: Kind) -> Implied:
        """Gives what that takes away after each contract's day."""
        if not len(self._standing):
            return self._standing
        day_of = np.zeros(len(self._group.contracts), dtype=np.int64)
        day_of[indexes] = days
        is_chosen = day_of[self._standing.contract] != 0
        chosen, fields = self._standing[is_chosen], ("claims", "expenses", "risk")
        cleared = [kind in kinds for kind in (Kind.CLAIM, Kind.EXPENSE, Kind.RISK_ADJUSTMENT)]

        def keeping(*, those: bool) -> Implied:
            pairs = zip(fields, cleared, strict=True)
            return replace(chosen, **{f: getattr(chosen, f) & (c == those) for f, c in pairs})

        self._standing = self._standing[~is_chosen]
        if not all(cleared):
            self._standing = self._standing.joined(keeping(those=False))
        return keeping(those=True).taken_away(day_of[chosen.contract])

    def add(self, more: Implied) -> Implied:
        self._standing = self._standing.joined(more)
        return more
