"""An amount that the PAA allocates over each contract's cover: premiums or acquisition costs."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from projections.basis.clock import Floats, Ints, Mask
from projections.basis.flows import POOLED, Flows

# Amounts that cancel, as a ceded premium and its opening balance do, leave a float's last digits.
_CANCELLED = 1e-4


@dataclass(frozen=True)
class Allocation:
    """Arrays are by contract. `pool` is what was settled for the group as a whole.

    `accreted` is the actual amount with its interest (56), and the interest on the contract's part
    of the pool, which is `pooled`. `discount` is that on what is not yet due, and `overdue` is the
    rest of what is outstanding. `exchange` is what exchange rates have added to an amount
    receivable, which is never allocated. `later` holds back amounts that belong only to the cover
    left when they arose. `allocated` is the total to date, with its interest, and `face` is the
    whole amount without any. `refundable` is what
    a reinsurer or a broker is to pay back if it has had it.
    `direction` is -1 where the first estimate was negative, and 0 where there has been none.
    `excess` is each contract's part of what the pool holds beyond all that is outstanding.
    """

    expected: Floats
    actual: Floats
    accreted: Floats
    later: Floats
    refundable: Floats
    direction: Floats
    excess: Floats
    pooled: Floats
    discount: Floats
    overdue: Floats
    face: Floats
    exchange: Floats
    allocated: Floats
    pool: float = 0.0

    @staticmethod
    def empty(count: int) -> "Allocation":
        arrays = (each.name for each in fields(Allocation) if each.name != "pool")
        return Allocation(**dict.fromkeys(arrays, np.zeros(count)), pool=0.0)

    @property
    def balance(self) -> float:
        """Settled, and not yet allocated."""
        return float((self.accreted - self.allocated - self.exchange).sum()) + self.pool

    @property
    def time_value(self) -> Floats:
        """What interest and discount add to the face (56)."""
        return self.accreted - self.actual - self.discount

    @property
    def _idle(self) -> Floats:
        """What has been allocated and is overdue. It stands at its face."""
        held = self.accreted + self.pooled - self.allocated - self.exchange
        return np.clip(-held, 0, np.maximum(self.overdue, 0))

    @property
    def accreting(self) -> Floats:
        return self.accreted + self.pooled - self.allocated - self.exchange + self._idle

    def grown(self, growth: Floats) -> "Allocation":
        return replace(
            self,
            accreted=self.accreted * growth + self.pooled * (growth - 1),
            later=self.later * growth,
            exchange=self.exchange * growth,
            allocated=self.allocated * growth - self._idle * (growth - 1),
        )

    def expecting(self, more: Floats, *, at_first: bool = False) -> "Allocation":
        direction = np.where(at_first & (more < -_CANCELLED), -1, np.abs(np.sign(more)))
        direction = np.where(self.direction, self.direction, direction)
        return replace(self, expected=self.expected + more, direction=direction)

    def with_opening(self, unsettled: object) -> "Allocation":
        """What an opening balance still has to settle is owed, though nothing of it is unearned."""
        if not unsettled or self.direction[0]:
            return self
        return replace(self, direction=np.append(1.0, self.direction[1:]))

    def settled(self, contracts: Ints, amounts: Floats, accreted: Floats) -> "Allocation":
        own, count = contracts != POOLED, len(self.actual)
        back = np.maximum(-amounts, 0)
        refundable = np.maximum(self.refundable - np.bincount(contracts[own], back[own], count), 0)
        if total := float(refundable.sum()):
            refundable = refundable * max(1 - float(back[~own].sum()) / total, 0)
        return replace(
            self,
            refundable=refundable,
            actual=self.actual + np.bincount(contracts[own], amounts[own], count),
            accreted=self.accreted + np.bincount(contracts[own], accreted[own], count),
            pool=self.pool + float(amounts[~own].sum()),
        )

    def from_now_on(self, amounts: Floats, provided: Floats) -> "Allocation":
        """Those amounts are allocated only to the cover that was left."""
        return replace(self, later=self.later + amounts * provided / _left(provided))

    def restretched(self, before: Floats, after: Floats) -> "Allocation":
        """A new end of cover leaves what was allocated as it is."""
        allocated = self.expected * before - self.later * (1 - before)
        later = (self.expected * after - allocated) / _left(after)
        return replace(self, later=np.where(before == after, self.later, later))

    def written_off(
        self, contract: int, amount: float, recognised: Mask, *, as_one_account: bool = False
    ) -> "Allocation":
        """No more can be written off than is unpaid. In one account, that is net of credits."""
        outstanding = self.split(recognised, np.abs(self.expected))[1]
        unpaid = np.maximum(outstanding, 0)
        total = float(unpaid.sum())
        if not total:
            return self
        if contract == POOLED:
            most = max(float(outstanding.sum()), 0) if as_one_account else total
            return self.expecting(-min(amount, most) * unpaid / total)
        # The group's cash may have been for the others, so it is not set against this contract.
        # What was returned to the group unpaid, and is still due, may be any contract's.
        short = self._short(recognised)
        due_again = min(-self.pool, total - float(np.maximum(short, 0).sum()))
        own = float(short[contract]) + max(due_again, 0)
        return self.expecting(-min(amount, total, own) * (np.arange(len(unpaid)) == contract))

    def given_up(self, amount: float, recognised: Mask) -> "Allocation":
        """What a reinsurer was to pay back, and will not, becomes premium."""
        kept = self.less_refunds_due()
        premium = kept.actual * recognised + sum(kept.split(recognised, np.abs(self.expected)))
        owed = float(self.actual @ recognised) + self.pool - float(premium.sum())
        if owed <= 0 or amount <= 0:
            return self
        owing = np.maximum(-self.expected, 0) * (self.direction < 0)
        weights = (self.refundable + owing) * recognised
        more = weights * min(amount, owed) / weights.sum() if weights.any() else weights
        return replace(self.expecting(more), refundable=np.maximum(self.refundable - more, 0))

    def less_refunds_due(self) -> "Allocation":
        """What was paid above the estimate, and is to come back, is not premium."""
        if not self.refundable.any():
            return self
        own = np.clip(self.actual - self.expected, 0, self.refundable)
        over = self.pool - float(np.maximum(self.expected - self.actual, 0).sum())
        pooled = min(max(over, 0), float((self.refundable - own).sum()))
        return replace(
            self,
            actual=self.actual - own,
            accreted=self.accreted - own,
            pool=self.pool - pooled,
        )

    def less_clawbacks_due(self, *, counts: bool) -> "Allocation":
        """A commission that an endorsement has clawed back is no cost, though it is still out."""
        if not self.refundable.any():
            return self
        due = np.clip(self.actual - self.expected, 0, self.refundable) * counts
        less = {"actual": self.actual - due, "accreted": self.accreted - due}
        return replace(self, refundable=np.zeros(len(due)), pool=self.pool, **less)

    def sharing_excess(
        self, recognised: Mask, weights: Floats, cash: Sequence[tuple[int, float]]
    ) -> "Allocation":
        """`cash` is the period's for the pool, with how many contracts were recognised by then.

        A rise goes first to those that have least for their weight, as new contracts do. What came
        earlier is not spread again.
        """
        if not (self.pool or self.excess.any()):
            return self
        short = float(self._short(recognised).sum())
        size = max(abs(self.pool) - max(short * np.sign(self.pool), 0), 0)
        before = float(self.excess.sum())
        if size <= before or not recognised.any():
            return replace(self, excess=self.excess * (size / before if before else 0))
        cash = cash or [(int(recognised.sum()), 1.0)]
        excess, scale = self.excess.copy(), (size - before) / sum(amount for _, amount in cash)
        for count, amount in cash:
            excess[:count] = _levelled(excess[:count], weights[:count], amount * scale)
        return replace(self, excess=excess)

    def _short(self, recognised: Mask) -> Floats:
        sign = self.direction * recognised
        short: Floats = sign * np.maximum(sign * (self.expected - self.actual), 0)
        return short

    def split(
        self, recognised: Mask, weights: Floats, not_due: Floats | float = 0
    ) -> tuple[Floats, Floats]:
        """Each contract's share of the pool, and what it still has to settle.

        The whole is what is expected, or the actual amount where that is greater. The pool first
        meets what is overdue, and then what is `not_due` yet.
        """
        expected, actual = self.expected * recognised, self.actual * recognised
        sign, short = self.direction * recognised, self._short(recognised)
        if not (self.pool and recognised.any()):
            return np.zeros(len(short)), short
        total = float(short.sum())
        if total and 0 < self.pool / total <= 1:
            overdue = np.maximum(short - np.maximum(not_due, 0), 0) * (short >= 0).all()
            first = overdue * min(self.pool / overdue.sum(), 1) if overdue.any() else overdue
            rest = short - first
            met = first + rest * ((self.pool - first.sum()) / rest.sum() if rest.sum() else 0)
            return met, short - met
        weights = self.excess if self.excess.any() else weights
        counted = weights * recognised if (weights * recognised).any() else recognised * 1.0
        shares = counted / counted.sum()
        if self.pool * float(sign @ np.maximum(np.abs(expected), 1e-9)) >= 0:
            return short + (self.pool - total) * shares, np.zeros(len(short))
        # Paid back to the group: first out of what came in above the estimates, then due again.
        over = (actual - expected + short) * (sign != 0)
        excess = float(over.sum())
        taken = min(-self.pool / excess, 1) if excess * self.pool < 0 else 0
        due_again = (-self.pool - taken * excess) * shares
        return -over * taken - due_again, short + due_again

    def totals(self, pooled: Floats, outstanding: Floats, recognised: Mask) -> Floats:
        """Each contract's whole amount, before any discount on what is outstanding."""
        return (self.accreted - self.exchange) * recognised + pooled + outstanding

    def unallocated(self, totals: Floats, provided: Floats) -> Floats:
        left: Floats = (totals + self.later) * (1 - provided)
        return left


def by_contracts_joined(pooled: Flows, recognised_on: Ints) -> list[tuple[int, float]]:
    """The size of a group's cash, by how many of its contracts were recognised on its day."""
    if not len(pooled):
        return []
    counts = np.maximum(np.searchsorted(recognised_on, pooled.due, side="right"), 1)
    sizes = np.bincount(counts, np.abs(pooled.amount))
    return [(int(count), float(sizes[count])) for count in np.flatnonzero(sizes)]


def _levelled(held: Floats, weights: Floats, more: float) -> Floats:
    """Raises the lowest amounts for their weight to one level, which takes `more` in all."""
    weights = weights if weights.any() else np.ones(len(weights))
    at = np.flatnonzero(weights)
    at = at[np.argsort(held[at] / weights[at], kind="stable")]
    level = float(((more + np.cumsum(held[at])) / np.cumsum(weights[at])).min())
    return np.maximum(held, level * weights)


def _left(provided: Floats) -> Floats:
    return np.where(provided < 1, 1 - provided, np.inf)
