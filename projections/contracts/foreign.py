"""Estimates in a currency other than the group's. A change in the rate is a financial one."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from operator import itemgetter

import numpy as np

from projections.basis.clock import NEVER, Ints, Period
from projections.basis.flows import NO_FLOWS, POOLED, Flows, Kind, joined
from projections.basis.owned_rows import OwnedRows
from projections.contracts.estimates import CurrentEstimates
from projections.contracts.events import Dated
from projections.contracts.group import ForeignPart, Group
from projections.contracts.overdue import Overdue, Owed
from projections.contracts.reference_data import ReferenceData
from projections.contracts.register import Targeted
from projections.contracts.revaluation import revalue
from projections.contracts.shares import BY_ROW, SharedRows
from projections.facts.tables import Alterations, CashEvents


class Foreign:
    def __init__(self, group: Group, reference: ReferenceData) -> None:
        self.home = group.portfolio.currency
        self._group = group
        self._reference = reference
        self._standing: dict[str, CurrentEstimates] = {}
        self._carried: list[ForeignPart] = []
        self._contracts = group.contracts.where(group.contracts.has_foreign)
        for contract in self._contracts:
            for currency, (flows, rate) in contract.foreign.items():
                self._of(currency)
                part = SharedRows(flows.tagged(since=contract.recognised), {contract.index: 1.0})
                self._carried.append(ForeignPart(currency, contract.recognised, part, rate))

    @property
    def has_rows(self) -> bool:
        return bool(self._carried)

    def home_estimates(self) -> OwnedRows:
        """The contracts' first estimates, but for those in other currencies."""
        estimates, own = self._group.contracts.estimates.copied(), []
        for place, contract in enumerate(self._contracts):
            converted = (flows * -rate for flows, rate in contract.foreign.values())
            own.append(joined([contract.flows, *converted]).compacted().tagged(contract=place))
        if own:
            estimates.put(np.flatnonzero(self._group.contracts.has_foreign), joined(own))
        return estimates

    def _of(self, currency: str) -> CurrentEstimates:
        if currency not in self._standing:
            given = (each for each in self._contracts if currency in each.foreign)
            rows = joined(each.foreign[currency][0].tagged(contract=each.index) for each in given)
            first = OwnedRows.of(rows, len(self._group.contracts))
            self._standing[currency] = CurrentEstimates(
                self._group, self._reference.policies, first
            )
        return self._standing[currency]

    def replace(
        self, event: Dated, kinds: list[Kind], scope: Ints, new: Mapping[str, Flows]
    ) -> list[SharedRows]:
        """The change in the group's currency, at the rates of the event's day."""
        converted = []
        for currency in sorted({*self._standing, *new}):
            for kind in kinds:
                rows = new.get(currency, NO_FLOWS).only(kind)
                for part in self._of(currency).replace(kind, scope, event.day, rows):
                    rate = float(self._reference.rate(event, currency, self.home, event.day))
                    self._carried.append(ForeignPart(currency, event.day, part, rate))
                    converted.append(SharedRows(part.flows * rate, part.shares))
        return converted

    def add(self, own: Targeted[Alterations], days: Ints, currency: str, extra: Flows) -> Flows:
        """What endorsements add, at each day's rate. A row's `contract` is its event's place."""
        self._of(currency).add(own.index, days, extra)
        converted = []
        for place, rows in SharedRows(extra, BY_ROW).each():
            day, seq = int(days[place]), int(own.events.seq[place])
            rate = float(self._reference.rate(seq, currency, self.home, day))
            shares = {int(own.index[place]): 1.0}
            part = SharedRows(rows.tagged(since=own.recognised[place]), shares)
            self._carried.append(ForeignPart(currency, day, part, rate))
            converted.append(rows * rate)
        return joined(converted)

    def remove(self, endings: Targeted[Alterations]) -> Flows:
        """The change in the group's currency at each day's rates, under each ending's place."""
        converted, days, seqs = [], endings.events.day, endings.events.seq
        for currency, standing in sorted(self._standing.items()):
            removed = -standing.remove(endings.index, days, *Kind)
            for place, rows in SharedRows(removed, BY_ROW).each():
                day, index = int(days[place]), int(endings.index[place])
                rate = float(self._reference.rate(int(seqs[place]), currency, self.home, day))
                part = SharedRows(rows.tagged(since=endings.recognised[place]), {index: 1.0})
                self._carried.append(ForeignPart(currency, day, part, rate))
                converted.append(rows * rate)
        return joined(converted)

    def remaining(self, kind: Kind, scope: Ints, day: int) -> Flows:
        """In the group's currency, at that day's rates."""
        found = ((name, own.remaining(kind, scope, day)) for name, own in self._standing.items())
        return joined(rows * self._rate(currency, day) for currency, rows in found if len(rows))

    def expects(self, kind: Kind, day: int) -> bool:
        rows = (carried.part.flows for carried in self._carried)
        return any(((flows.kind == kind) & (flows.due > day)).any() for flows in rows)

    def settle(self, receipts: Targeted[CashEvents] | None) -> None:
        """A premium paid in its own currency is met in full, whatever the rate has done since."""
        owed, count = self._premiums(), len(self._group.contracts)
        home = self.home_estimates().gathered().only(Kind.PREMIUM).by_contract(count)
        at_home = set(np.flatnonzero(np.abs(home) > 1e-6).tolist())
        overdue = Overdue(self._group, self._reference, owed)
        for day, seq, place, left, key, counts in _in_turn(receipts) if receipts else ():
            overdue.revalue_through(day)
            paid_in = self._reference.names[key] or self.home
            aims = range(count) if place == POOLED else [place]
            if left < 0 and place in owed.get(paid_in, {}):
                again = owed[paid_in][place]  # returned unpaid
                again[day] = again.get(day, 0) - left
            if left <= 0:
                continue
            if paid_in != self.home and owed.get(paid_in, {}).keys().isdisjoint(aims):
                left, paid_in = left * self._rate(paid_in, day), self.home
            if paid_in == self.home and not at_home.isdisjoint(aims):
                overdue.unclear.update(aims)
                continue
            is_foreign = paid_in != self.home
            if is_foreign and counts > day and place in owed.get(paid_in, {}):
                # Prepaid: what it meets on that day moves with the rate no longer.
                if self._group.contracts.derecognised[place] >= day:
                    self._stop_revaluing(paid_in, place, left, Period(day, counts))
                day = counts
            for due, found in groupby(_dues(owed, aims, paid_in, self.home, day), itemgetter(0)):
                # Cash in the group's own currency, or a write-off, meets what each is worth.
                rates = {(i, code): overdue.rate(code, i, due) for _, i, code in found}
                worth = sum(owed[c][i][due] * (is_foreign or r) for (i, c), r in rates.items())
                share, left = min(left / worth, 1), max(left - worth, 0)
                for (index, currency), then in rates.items() if share else ():
                    paid = owed[currency][index][due] * share
                    owed[currency][index][due] -= paid
                    if is_foreign and (now := self._rate(currency, day)) != then:
                        overdue.book(index, paid * (now - then), max(day, due), seq, late=due < day)
            if left > 1e-9 and is_foreign and len(owed) > 1:
                overdue.unclear.update(aims)
        overdue.revalue_through(NEVER)

    def _stop_revaluing(self, currency: str, index: int, paid: float, ahead: Period) -> None:
        contract = self._group.contracts.at(index)
        since, ended = contract.recognised, contract.derecognised
        part = SharedRows(Flows.of(Kind.PREMIUM, [-paid], ahead.closes, since=since), {index: 1.0})
        fixed = self._rate(currency, ahead.opens)
        self._carried.append(ForeignPart(currency, max(ahead.opens, since), part, fixed))
        if ended < ahead.closes:
            # The ending removed the instalment at its own day's rate, and not at the fixed one.
            rate, own = self._rate(currency, ended), self._group.changes.of_contracts
            self._carried.append(
                ForeignPart(currency, ended, SharedRows(-part.flows, part.shares), rate)
            )
            ending = np.flatnonzero(own.contract == index)[-1]
            own.rows.add((part.flows * (fixed - rate)).tagged(contract=ending))

    def _rate(self, currency: str, day: int) -> float:
        return float(self._reference.exchange.on(currency, self.home, day))

    def _premiums(self) -> Owed:
        owed: Owed = defaultdict(lambda: defaultdict(dict))
        for currency, since, (flows, shares), _ in self._carried:
            for index, rows in SharedRows(flows.only(Kind.PREMIUM), shares).each():
                own, days = owed[currency][index], rows.not_before(since).due.tolist()
                for due, amount in zip(days, rows.amount.tolist(), strict=True):
                    own[due] = own.get(due, 0) + amount
        return owed

    def revalue(self) -> None:
        self._group.foreign_parts = self._carried
        revalue(self._group, self._carried, self._reference)


def _dues(
    owed: Owed, indexes: Iterable[int], paid_in: str, home: str, day: int
) -> list[tuple[int, int, str]]:
    """The latest to have fallen due come first, so that an old shortfall stays an old one.

    Only cash in an instalment's own currency can meet it before it is due.
    """
    found = (
        (due, index, currency)
        for currency, by_contract in owed.items()
        if paid_in in (home, currency)
        for index in indexes
        for due, amount in by_contract.get(index, {}).items()
        if amount > 0 and (due <= day or paid_in != home)
    )
    return sorted(found, key=lambda each: (each[0] > day, abs(each[0] - day), each[1:]))


def _in_turn(receipts: Targeted[CashEvents]) -> Iterator[tuple[int, int, int, float, int, int]]:
    """Each one's day, seq, contract, amount, currency and day due. The group's own come last."""
    events = receipts.events
    amounts, places = events.amount.value, receipts.index
    order = np.lexsort((events.seq, events.type, amounts, places, places == POOLED, events.day))
    columns = events.day, events.seq, places, amounts, events.currency, events.due
    return zip(*(column[order].tolist() for column in columns), strict=True)
