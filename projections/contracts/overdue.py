"""Premiums in another currency than the group's, between their due day and their payment."""

from collections import deque

from projections.basis.flows import Flows, Kind
from projections.contracts.changes import EXCHANGE_RATES, Change
from projections.contracts.group import Group
from projections.contracts.reference_data import ReferenceData
from projections.contracts.shares import SharedRows

# Premiums by currency, contract and day due.
Owed = dict[str, dict[int, dict[int, float]]]


class Overdue:
    """A premium that is carried as still due is a monetary item, so it follows the rate (30)."""

    def __init__(self, group: Group, reference: ReferenceData, owed: Owed) -> None:
        self._group = group
        self._reference = reference
        self._owed = owed
        self._days = deque(reference.exchange.days_after(group.first_day))
        self._rates: dict[tuple[str, int, int], float] = {}
        # Contracts with cash that may have been for a premium in either currency.
        self.unclear: set[int] = set()

    def rate(self, currency: str, index: int, due: int) -> float:
        """At which an instalment stands."""
        return self._rates.get((currency, index, due)) or self._on(currency, due)

    def _on(self, currency: str, day: int) -> float:
        return float(self._reference.exchange.on(currency, self._group.portfolio.currency, day))

    def revalue_through(self, last: int) -> None:
        while self._days and self._days[0] <= last:
            day = self._days.popleft()
            if (first := self._carried_from(day)) <= day:
                self._revalue(day, first)

    def _carried_from(self, day: int) -> int:
        """What fell due earlier, under another policy, has left revenue and is no asset."""
        policies, group = self._reference.policies, self._group
        if group.model == "paa":
            return 0
        return policies.held_since(group.portfolio.name, "premium_variance", "still_due", day)

    def _revalue(self, day: int, first: int) -> None:
        for currency, by_contract in self._owed.items():
            for index in by_contract.keys() - self.unclear:
                # A refund, or an instalment that was taken away, is set against what is unpaid.
                dues = {due: amount for due, amount in by_contract[index].items() if due < day}
                left, gain = sum(dues.values()), 0.0
                for due, amount in sorted(dues.items(), reverse=True):
                    if due >= first and (unpaid := min(amount, left)) > 1e-9:
                        then, now = self.rate(currency, index, due), self._on(currency, day)
                        self._rates[currency, index, due] = now
                        left, gain = left - unpaid, gain + unpaid * (now - then)
                if gain:
                    self.book(index, gain, day)

    def book(self, index: int, amount: float, day: int, *seqs: int, late: bool = True) -> None:
        group, causes = self._group, (*seqs, *self._reference.exchange.events_through(day))
        rows = Flows.of(Kind.PREMIUM, [amount], day, since=int(group.contracts.day[index]))
        parts = [SharedRows(rows, {index: 1.0})]
        change = Change(day, causes, "financial", EXCHANGE_RATES, parts, day, on_overdue=late)
        group.changes.add(change)
