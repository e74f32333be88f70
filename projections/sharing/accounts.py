"""A reinsurance contract's account with its other party: what falls due, and what settles it.

Amounts are as the reinsurer sees them, in the group's currency, and count from their `since`.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from projections.basis.clock import ALL_DAYS, Ints, Mask
from projections.basis.columns import integers
from projections.basis.flows import AT_FACE, NO_FLOWS, POOLED, Flows, Kind, joined
from projections.contracts.cash import in_group_currency
from projections.contracts.changes import ContractChanges
from projections.contracts.contract import Contract
from projections.contracts.group import COMMISSION, INTEREST, REINSTATEMENT, Group
from projections.contracts.logs import EventDays
from projections.contracts.reference_data import ReferenceData
from projections.facts.tables import NO_NAME, CashEvents, Type
from projections.sharing.brought_in import AccountToDate, first_recognised
from projections.sharing.earned_premium import is_set_against_cessions
from projections.sharing.receipts import changes_with_receipts

PURPOSES = {
    "commission_adjustment": COMMISSION,
    "reinstatement": REINSTATEMENT,
    "interest": INTEREST,
}


def to_date(rows: Flows, day: int) -> float:
    return float(rows.amount[rows.since <= day].sum())


def at_face(contract: Contract, amounts: Iterable[float], days: Iterable[int]) -> Flows:
    """All of a contract's charges have one day of loss, so that they add up to a single balance."""
    rows = Flows.of(Kind.CLAIM, [*amounts], first_recognised(contract), start=0, pay=AT_FACE)
    return rows.tagged(since=integers(days), contract=contract.index)


def charge(group: Group, contract: Contract, detail: str, rows: Flows) -> None:
    """What its terms make due is held with the incurred claims."""
    is_opening = (rows.since <= contract.recognised) & bool(AccountToDate.of(contract))
    group.add_further_claims(detail, rows, rows[is_opening])
    days = np.unique(rows.since)
    group.claim_events.extend(EventDays(days, np.full(len(days), contract.seq)))


def is_alone(group: Group, contract: Contract, days: Ints) -> Mask:
    """While it is, what names only its group is its own."""
    contracts = group.contracts
    others = contracts.day[contracts.written.seq != contract.seq]
    return np.asarray(days < others.min(initial=np.iinfo(np.int64).max))


def is_of(group: Group, contract: Contract | None, indexes: Ints, days: Ints) -> Mask:
    """With no contract: what names only the group, on days on which that has several."""
    alone = is_alone(group, contract or group.contracts.at(0), days)
    if contract:
        return np.asarray((indexes == contract.index) | ((indexes == POOLED) & alone))
    return np.asarray((indexes == POOLED) & ~alone)


def paid_on_stated_claims(group: Group) -> Flows:
    """Without the receipts of derived recoveries, and the cash that settles charges."""
    cash = group.claim_cash.rows
    cash = cash[(cash.claim != NO_NAME) & ~np.isin(cash.seq, list(group.received_under))]
    rows = Flows.of(Kind.CLAIM, cash.amount.value, cash.occurred, start=0, pay=AT_FACE)
    return rows.tagged(since=cash.day, contract=cash.contract)


def premiums_returned(group: Group, contract: Contract) -> Flows:
    """A general-model quota share's part of the covered refunds, which change no estimate."""
    rows = group.premiums_returned.rows
    rows = rows[rows.contract == contract.index]
    return Flows.of(0, rows.amount, rows.day, since=rows.day)


class PremiumAccount:
    """Premiums are net of the provisional commission. With no contract, it is the group's own."""

    def __init__(self, group: Group, contract: Contract | None, reference: ReferenceData) -> None:
        self._group, self._contract, self._reference = group, contract, reference

    @cached_property
    def _expected(self) -> Flows:
        """Each is known from its `since`. What an opening balance had settled is left out."""
        group, contract = self._group, self._contract
        if not contract:
            return NO_FLOWS
        # Under the PAA a quota share's premium is that of the contracts ceded.
        own = group.contracts.written.seq == contract.seq
        changes = group.changes.by_contract(ALL_DAYS, Kind.PREMIUM)
        changes = changes[own[changes.contract]]
        later = changes.rows.gathered().only(Kind.PREMIUM)
        first = joined([group.flows, NO_FLOWS if group.model == "paa" else group.implied])
        first = first[(first.kind == Kind.PREMIUM) & own[first.contract]]
        opening = group.actuals.rows.only(Kind.PREMIUM)
        opening = opening[opening.seq == contract.seq]
        return joined(
            [
                first.tagged(since=group.contracts.day[first.contract]),
                later.tagged(since=changes.day[later.contract]),
                Flows.of(0, -opening.amount, opening.day, since=opening.day),
                -premiums_returned(group, contract),
            ]
        )

    @cached_property
    def due(self) -> Flows:
        return self._expected.tagged(since=np.maximum(self._expected.due, self._expected.since))

    @property
    def paid_beyond(self) -> Flows:
        """What was paid above the premium expected, and so is premium, from its period's end."""
        group, contract = self._group, self._contract
        if not contract or is_set_against_cessions(group):
            return NO_FLOWS
        own = group.contracts.written.seq == contract.seq

        def rows(changes: ContractChanges) -> Flows:
            changes = changes[own[changes.contract]]
            return Flows.of(0, changes.totals(Kind.PREMIUM), 0, since=changes.day)

        with_cash = rows(changes_with_receipts(group, self._reference.policies))
        without = rows(group.changes.by_contract(ALL_DAYS, Kind.PREMIUM))
        return joined([with_cash, -without, self.written_off])

    @cached_property
    def _events(self) -> CashEvents:
        group, contract, key = self._group, self._contract, self._reference.names.key
        cash = self._reference.events.facts.cash
        is_named = (cash.contract == key(contract.name)) if contract else cash.day < 0
        cash = cash[is_named | ((cash.group == key(group.name)) & (cash.group != NO_NAME))]
        indexes = np.where(cash.contract == NO_NAME, POOLED, contract.index if contract else 0)
        return cash[is_of(group, contract, indexes, cash.day)]

    def _amounts(self, cash: CashEvents) -> Flows:
        amounts = in_group_currency(cash, self._group, self._reference)
        signed = amounts.negated(cash.type == Type.PREMIUM_REFUNDED)
        return Flows.of(0, signed.value, 0, since=cash.day)

    def paid(self, detail: str = "") -> Flows:
        """For cover, or else with the purpose that settles that charge."""
        return self._amounts(self._payments(detail))

    def final_days(self, detail: str) -> list[int]:
        """Those on which that charge was agreed to be settled."""
        cash = self._payments(detail)
        return sorted(set(cash.day[cash.giving("final")].tolist()))

    def _payments(self, detail: str) -> CashEvents:
        types = Type.PREMIUM_RECEIVED, Type.REINSURANCE_PREMIUM_PAID, Type.PREMIUM_REFUNDED
        cash = self._events.of(*types)
        details = [PURPOSES.get((each or {}).get("purpose", ""), "") for each in cash.rare]
        return cash[np.array([each == detail for each in details], dtype=np.bool_)]

    @cached_property
    def written_off(self) -> Flows:
        """No more than is unpaid at the period's end. The PAA counts instalments to come.

        What is owed back is given up too, unless it is then premium that was `paid_beyond`.
        """
        events, paid = self._amounts(self._events.of(Type.PREMIUM_WRITTEN_OFF)), self.paid()
        owed = self._expected if self._group.model == "paa" else self.due
        amounts: list[float] = []
        for day, most in zip(events.since.tolist(), events.amount.tolist(), strict=True):
            closes = self._reference.policies.calendar.period(day).closes
            unpaid = to_date(owed, closes) - to_date(paid, closes) - sum(amounts)
            amounts.append(min(max(unpaid, -most * is_set_against_cessions(self._group)), most))
        return Flows.of(0, amounts, 0, since=events.since)
