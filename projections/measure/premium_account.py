"""Under the general model: the premium that each contract still owes, or has paid ahead."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from projections.basis.clock import Floats
from projections.basis.columns import packed, sums
from projections.basis.flows import POOLED, Flows, Kind
from projections.contracts.group import Group
from projections.contracts.logs import Actuals
from projections.measure.context import Context


@dataclass(frozen=True)
class PremiumAccount:
    """What is carried in the LRC at its face. Arrays are by contract.

    `ahead` is the premium received less that due, so it is negative while premium is unpaid. `pool`
    is the same for the cash of the group as a whole. `refundable` is what is to be paid back, such
    as a ceding commission or a return premium, if it has been received.
    """

    ahead: Floats = field(default_factory=lambda: np.zeros(0))
    pool: float = 0.0
    refundable: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def total(self) -> float:
        return float(self.ahead.sum()) + self.pool


class Rolled(NamedTuple):
    """`prepaid_for_cover_removed` had been received for instalments that will now never be due."""

    account: PremiumAccount
    written_off: float = 0.0
    prepaid_for_cover_removed: float = 0.0


def roll_account(
    context: Context, opening: PremiumAccount, received: Actuals, released: float
) -> Rolled:
    """Under `still_due` a shortfall stays due, and an excess is prepaid as far as more is expected.

    Otherwise only a reinsurer's share of a refund is carried, as the refund itself is.
    `released` is the premium that the period's measurement expected.
    """
    still_due = context.policy.premium_variance == "still_due"
    if not (still_due or (context.group.covers and _is_owed_refunds(context, opening))):
        return Rolled(PremiumAccount())
    before = context.reference.policies.at(context.group.portfolio.name, context.period.opens)
    if still_due and before.premium_variance != "still_due" and not opening.total:
        opening = _paid_ahead(context.group, context.period.opens)
    account = _Account(context, opening, received)
    if still_due:
        return account.carry_all()
    return account.carry_refunds(opening.total + received.total() - released)


def _paid_ahead(group: Group, day: int) -> PremiumAccount:
    """An instalment that was paid early under the old policy must not be owed under the new."""
    count, rows = len(group.contracts), group.premium_rows
    cash = group.actuals.through(day).only(Kind.PREMIUM).by_contract(count)
    surplus = cash[:count] - rows[rows.due <= day].by_contract(count)
    to_come = group.premiums_to_come(day)
    ahead = np.clip(surplus, 0, to_come)
    pool = np.clip(cash[POOLED] + np.minimum(surplus, 0).sum(), 0, (to_come - ahead).sum())
    return PremiumAccount(ahead, float(pool))


def _is_owed_refunds(context: Context, opening: PremiumAccount) -> bool:
    returned = context.group.premiums_returned.within(context.period)
    return bool(opening.refundable.any() or returned or _ceded_refunds(context).any())


def _premiums_returned(context: Context) -> Floats:
    """By treaty."""
    returned = context.group.premiums_returned.within(context.period)
    return _as_far_as_paid(context, returned.by_contract(len(context.group.contracts))[:POOLED])


def _as_far_as_paid(context: Context, amounts: Floats) -> Floats:
    """A shortfall that was taken as a variance has left nothing to be paid back."""
    group, opens = context.group, context.period.opens
    if context.policy.premium_variance == "still_due" or amounts.sum() <= 0:
        return amounts
    rows, known = group.premium_rows, (group.actuals, group.premiums_returned)
    paid = sum(log.through(opens).only(Kind.PREMIUM).total() for log in known)
    unpaid = max(rows[rows.due <= opens].total() - paid, 0)
    return _less_pro_rata(amounts, unpaid)


def _ceded_refunds(context: Context) -> Floats:
    """By treaty: its share of the refunds that the covered business promised in the period."""
    refunds, waived = np.zeros((2, len(context.group.contracts)))
    for change in context.group.changes.updates.within(context.period):
        if change.follows and change.cause == "endorsement":
            rows, own = change.by_contract(Kind.PREMIUM), waived if change.before_cover else refunds
            due = rows[rows.due <= change.day].total()
            own[rows.contract[:1]] += max(change.prepaid - due, 0)
    return np.asarray(refunds + _as_far_as_paid(context, waived))


class _Account:
    def __init__(self, context: Context, opening: PremiumAccount, received: Actuals) -> None:
        self._context = context
        self._count = count = len(context.group.contracts)
        opens, closes = context.period
        rows = context.group.premium_rows
        rows = rows[rows.since <= closes]
        due = rows[(rows.due > opens) & (rows.due <= closes)]
        self._to_come = context.group.premiums_to_come(closes)
        # The group's own cash is in the last place.
        places, amounts = received.contract % (count + 1), received.amount
        cash, self._returned = received.by_contract(count), _premiums_returned(context)
        new = self._falling_due_back(due)
        # Premium that went back before anything was owed back was only returned unpaid.
        first = due.due[due.amount < 0].min(initial=closes)
        is_owed = opening.refundable.any() or self._returned.any() or self._commission().any()
        is_late = is_owed | (received.day >= first)
        back = np.bincount(places, np.maximum(-amounts, 0) * is_late, count + 1)
        self._received = received
        self._ahead = self._sized(opening.ahead) + cash[:count] - due.by_contract(count)
        self._ahead += self._returned
        self._pool = opening.pool + float(cash[count])
        owed = np.maximum(self._sized(opening.refundable) + new + self._returned, 0)
        self._refundable = _less_pro_rata(np.maximum(owed - back[:count], 0), float(back[count]))
        refunds = [w.seq for w in context.group.write_offs.within(context.period) if w.is_refund]
        returned = float(np.maximum(-amounts, 0) @ (is_late & ~np.isin(received.seq, refunds)))
        # What was owed back, and so is no new refund when a `premium_refunded` event pays it.
        self._settled = max(float(owed.sum()) - returned, 0)

    def _sized(self, values: Floats) -> Floats:
        """With room for the contracts that have been issued since."""
        return np.concatenate((values, np.zeros(self._count)))[: self._count]

    def _falling_due_back(self, due: Flows) -> Floats:
        context, count = self._context, self._count
        ceded = _ceded_refunds(context)
        if context.policy.premium_variance != "still_due":
            return ceded
        keys, which = np.unique(packed(due.contract, due.due), return_inverse=True)
        net = np.bincount(which, due.amount, len(keys))
        back = np.maximum(np.bincount(keys >> 20, np.maximum(-net, 0), count), ceded)
        premiums = np.bincount(keys >> 20, np.maximum(net, 0), count)
        return np.asarray(back + premiums * self._commission(), dtype=np.float64)

    def _commission(self) -> Floats:
        """For each 1 of premium net of it."""
        return self._context.group.commission_on_net

    def carry_refunds(self, overpaid: float) -> Rolled:
        balance = max(overpaid + float(self._returned.sum()), 0)
        self._ahead, self._pool = np.zeros(self._count), min(balance, float(self._refundable.sum()))
        write_offs = self._context.group.write_offs.within(self._context.period)
        given_up = sum(self._give_up(each.amount) for each in write_offs if not each.implied)
        refundable = _less_pro_rata(self._refundable, float(self._refundable.sum()) - self._pool)
        return Rolled(PremiumAccount(self._ahead, self._pool, refundable), -given_up)

    def carry_all(self) -> Rolled:
        self._meet_group_refunds()
        written_off = self._write_off()
        room = self._to_come + self._refundable
        excess = np.maximum(self._ahead - room, 0)
        ahead = self._ahead - excess
        pool = min(self._pool, float((room - ahead).sum()))
        removed = self._premium_removed()
        own = np.minimum(excess, removed)
        prepaid = float(own.sum()) + min(self._pool - pool, float((removed - own).sum()))
        early = pool - float(np.maximum(-ahead, 0).sum() + self._refundable.sum())
        self._context.note_early_group_cash(early, self._received)
        return Rolled(PremiumAccount(ahead, pool, self._refundable), written_off, prepaid)

    def _meet_group_refunds(self) -> None:
        """What is paid back to the group comes out of what its contracts have overpaid."""
        for kept in (self._to_come, 0):
            over = np.maximum(self._ahead - kept, 0)
            if (taken := min(float(over.sum()), -self._pool)) > 0:
                self._ahead = self._ahead - over + _less_pro_rata(over, taken)
                self._pool += taken

    def _write_off(self) -> float:
        """No more can be written off than is unpaid. Another contract's prepayment pays nothing."""
        total = 0.0
        for each in self._context.write_offs(self._settled):
            short = np.maximum(-self._ahead, 0)
            taken = min(each.amount, max(float(short.sum()) - self._pool, 0))
            if each.contract == POOLED:
                self._pool += taken
            else:
                # What was returned to the group unpaid may be any contract's.
                own = min(taken, float(short[each.contract]))
                taken = min(taken, own + max(-self._pool, 0))
                self._ahead[each.contract] += own
                self._pool += taken - own
            given_up = 0 if each.implied else self._give_up(each.amount - taken)
            self._context.note_excess(each, taken + given_up)
            total += taken - given_up
        return total

    def _give_up(self, amount: float) -> float:
        """What was to be paid back, and will not be, becomes premium."""
        own = np.clip(self._ahead, 0, self._refundable)
        spare = self._pool - float(np.maximum(-self._ahead, 0).sum())
        pooled = min(max(spare, 0), float((self._refundable - own).sum()))
        own -= _less_pro_rata(own, max(amount, 0))
        pooled = min(pooled, max(amount - float(own.sum()), 0))
        self._ahead, self._pool = self._ahead - own, self._pool - pooled
        self._refundable = _less_pro_rata(self._refundable - own, pooled)
        return float(own.sum()) + pooled

    def _premium_removed(self) -> Floats:
        """By contract: the later instalments that the period's alterations took away."""
        changes = self._context.group.changes.by_contract(self._context.period, Kind.PREMIUM)
        if not changes:
            return np.zeros(self._count)
        changes = changes[changes.caused_by("endorsement", "cancellation", "transfer")]
        rows = changes.rows.gathered().only(Kind.PREMIUM)
        later = rows[rows.due > changes.day[rows.contract]].by_contract(len(changes))
        return np.maximum(-sums(changes.contract, later, self._count), 0)


def _less_pro_rata(amounts: Floats, taken: float) -> Floats:
    total = float(amounts.sum())
    return amounts * max(1 - taken / total, 0) if total else amounts
