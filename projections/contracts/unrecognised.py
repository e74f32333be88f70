"""Contracts that ended before they were recognised. Only their cash is in the books (25, 74)."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from projections.basis.clock import NEVER, date_of
from projections.basis.flows import POOLED, Kind
from projections.contracts.cash import TRANSFER_STEPS, paid_to_end
from projections.contracts.contract import Contract
from projections.contracts.events import Placed
from projections.contracts.group import Group, Kept
from projections.contracts.logs import Actual, Cash
from projections.contracts.reference_data import ReferenceData
from projections.contracts.register import Register
from projections.facts.tables import NO_NAME, Type


class Receipt(NamedTuple):
    """`amount` is in the group's currency, and `own` is as it was written, in its `currency`."""

    day: int
    seq: int
    amount: float = 0.0
    own: float = 0.0
    currency: int = NO_NAME
    due: int = 0


class UnrecognisedPremiums:
    """No premium ever fell due on such a contract, so only what was received can be owed back.

    That may have come in as the cash of the whole group. A contract goes by its row among the
    group's unrecognised ones.
    """

    def __init__(self, group: Group, reference: ReferenceData) -> None:
        self._group = group
        self._reference = reference
        self.are_any = bool(group.unrecognised)
        # The group's own cash is under `POOLED`.
        self._cash: dict[int, list[Receipt]] = defaultdict(list)
        self._held: dict[int, float] = defaultdict(float)
        # By contract and currency: what was received, in that currency and in the group's.
        self._foreign: dict[tuple[int, int], tuple[float, float]] = {}
        self._taken_from_group = 0.0

    def know(self, contracts: list[int], receipts: list[Receipt]) -> None:
        for contract, receipt in zip(contracts, receipts, strict=True):
            self._cash[contract].append(receipt)

    def _received(self, contract: int, day: int) -> float:
        """What is paid back on the day itself settles the refund, so it is left out."""
        own = (each for each in self._cash[contract] if each.day <= day)
        return max(sum(each.amount for each in own if each.day < day or each.amount > 0), 0)

    def promise(self, refund: Receipt, contract: int) -> float:
        """Gives how much of the refund is owed."""
        own = min(refund.own, self._received(contract, refund.day))
        self._keep(refund, contract, -own)
        return own + self._take_from_group(refund, refund.own - own)

    def at_rate_received(self, receipt: Receipt, contract: int) -> float:
        """A foreign premium goes back at the rate at which it came. The rest is finance (30)."""
        day, seq, amount, own, currency, _ = receipt
        if currency == NO_NAME:
            return amount
        received, worth = self._foreign.get((contract, currency), (0, 0))
        if own < 0 < received:
            gain = min(-own, received) * (worth / received - amount / own)
            self._group.kept.add(day, Kept(day, seq, "financial_change", gain))
            amount -= gain
        self._foreign[contract, currency] = received + own, worth + amount
        return amount

    def count(self, receipt: Receipt, contract: int, amount: float) -> None:
        """Cash that settles no promise."""
        if amount < 0:
            amount += self._take_from_group(receipt, -amount - max(self._held[contract], 0))
        self._keep(receipt, contract, amount)

    def _keep(self, receipt: Receipt, contract: int, amount: float) -> None:
        day = max(receipt.day, int(self._group.unrecognised.derecognised[contract]))
        self._held[contract] += amount
        if amount:
            self._group.kept.add(day, Kept(day, receipt.seq, "premium_variance", amount))

    def _take_from_group(self, receipt: Receipt, wanted: float) -> float:
        if wanted <= 0:
            return 0
        day, seq = receipt[:2]
        amount = max(min(wanted, self._received(POOLED, day) - self._taken_from_group), 0)
        self._taken_from_group += amount
        dues = (each.due for each in self._cash[POOLED] if each.day <= day)
        if amount and (counts := max(day, self._group.first_day, *dues)) < NEVER:
            self._group.actuals.add(Actual(counts, seq, Kind.PREMIUM, POOLED, -amount))
        return amount

    def settle_transfers(self) -> None:
        """What is paid for one beyond its premium is a loss, and no revenue (B123)."""
        if not self.are_any:
            return
        group, reference = self._group, self._reference
        endings = reference.events.facts.alterations
        endings = endings[reference.first_endings[group.unrecognised.written.contract]]
        columns = (each.tolist() for each in (endings.day, endings.seq, endings.type))
        prices = paid_to_end(endings, group).decimals()
        for contract, (paid, day, seq, kind) in enumerate(zip(prices, *columns, strict=True)):
            if step := TRANSFER_STEPS.get(kind):
                group.cash.add(Cash(day, seq, Kind.PREMIUM, step, paid.copy_negate()))
                own = min(float(paid), self._received(contract, day))
                loss = float(paid) - own
                loss -= self._take_from_group(Receipt(day, seq), loss)
                group.kept.add(day, Kept(day, seq, "premium_variance", -own))
                group.kept.add(day, Kept(day, seq, "claims_incurred", -loss))
            elif not group.contracts:
                # The group is in the reports from this day, though all its figures may be nil.
                group.kept.add(day, Kept(day, seq, "premium_variance", 0.0))


def refuse_after_ending(event: Placed | int, contract: Contract, reference: ReferenceData) -> None:
    message = f"{contract.name!r} was derecognised on {date_of(contract.derecognised)}"
    reference.events.refuse(event, "contract", message, "Remove or redate the event")


def refuse_later_events(register: Register, *, held: bool) -> None:
    reference = register.reference
    if not any(g.unrecognised and g.portfolio.held == held for g in register.groups.values()):
        return
    updates = register.by_group("assumptions_updated", held=held, unrecognised=True)
    for group, targeted in updates.items():
        for event, contract in targeted:
            if contract and not contract.is_recognised and event.day > contract.ends_early_on:
                refuse_after_ending(event, contract, reference)
            elif not (contract or group.contracts):
                message = "has no contract that was recognised"
                reference.events.refuse(event, "group", message, "Correct the group")
    altered = register.rows_by_group(
        reference.events.facts.alterations, held=held, unrecognised=True
    )
    for group, own in altered.items():
        own = own[own.never >= 0]
        events, ended = own.events, group.unrecognised[own.never]
        is_second = (events.type != Type.CONTRACT_ENDORSED) & (events.seq != ended.ending_seq)
        for place in np.flatnonzero(is_second | (events.day > ended.ends_early_on)).tolist():
            refuse_after_ending(int(events.seq[place]), ended.at(place), reference)
