"""Estimates in a currency other than the group's. A change in the rate is a financial one."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from projections.clock import NEVER, Period, day_of
from projections.flows import NO_FLOWS, Flows, Kind, joined
from projections.history.contract import Contract
from projections.history.estimates import Standing
from projections.history.events import Dated
from projections.history.group import EXCHANGE_RATES, Change, Group
from projections.history.overdue import Overdue, Owed
from projections.history.register import Aimed
from projections.history.setting import Setting
from projections.history.shares import Part


class Carried(NamedTuple):
    """Rows in their own currency, expected since a day, and the rate they stand at."""

    currency: str
    since: int
    part: Part
    rate: float


class Foreign:
    def __init__(self, group: Group, setting: Setting) -> None:
        self.home = group.portfolio.currency
        self._group = group
        self._setting = setting
        self._standing: dict[str, Standing] = {}
        self._carried: list[Carried] = []
        for contract in group.contracts:
            for currency, (flows, rate) in contract.foreign.items():
                self._of(currency)
                part = Part(flows.tagged(since=contract.recognised), {contract.index: 1.0})
                self._carried.append(Carried(currency, contract.recognised, part, rate))

    @property
    def has_rows(self) -> bool:
        return bool(self._carried)

    @staticmethod
    def home_rows(contract: Contract) -> Flows:
        if not contract.foreign:
            return contract.flows
        converted = (flows * -rate for flows, rate in contract.foreign.values())
        return joined([contract.flows, *converted]).compacted()

    def _of(self, currency: str) -> Standing:
        if currency not in self._standing:
            self._standing[currency] = Standing(
                self._group,
                self._setting.policies,
                lambda contract: contract.foreign.get(currency, (NO_FLOWS, 0))[0],
            )
        return self._standing[currency]

    def replace(
        self, event: Dated, kinds: list[Kind], scope: Sequence[Contract], new: Mapping[str, Flows]
    ) -> list[Part]:
        """The change in the group's currency, at the rates of the event's day."""
        converted = []
        for currency in sorted({*self._standing, *new}):
            for kind in kinds:
                rows = new.get(currency, NO_FLOWS).only(kind)
                for part in self._of(currency).replace(kind, scope, event.day, rows):
                    rate = float(self._setting.rate(event, currency, self.home, event.day))
                    self._carried.append(Carried(currency, event.day, part, rate))
                    converted.append(Part(part.flows * rate, part.shares))
        return converted

    def remaining(self, kind: Kind, scope: Sequence[Contract], day: int) -> Flows:
        """In the group's currency, at that day's rates."""
        found = (
            (currency, joined(standing.remaining(kind, contract, day) for contract in scope))
            for currency, standing in self._standing.items()
        )
        return joined(rows * self._rate(currency, day) for currency, rows in found if len(rows))

    def expects(self, kind: Kind, day: int) -> bool:
        rows = (carried.part.flows for carried in self._carried)
        return any(((flows.kind == kind) & (flows.due > day)).any() for flows in rows)

    def settle(self, receipts: Sequence[Aimed], endings: Mapping[int, Change]) -> None:
        """A premium paid in its own currency is met in full, whatever the rate has done since."""
        owed = self._premiums()
        at_home = {c.index for c in self._group.contracts if self._has_home_premiums(c)}
        overdue = Overdue(self._group, self._setting, owed)
        for aimed in sorted(receipts, key=_in_turn):
            overdue.revalue_through(aimed.event.day)
            (day, seq, body), left = aimed.event, float(aimed.event.body["amount"])
            paid_in = body.get("currency", self.home)
            aims = range(len(self._group.contracts)) if aimed.contract is None else [aimed.place]
            if left < 0 and aimed.place in owed.get(paid_in, {}):
                again = owed[paid_in][aimed.place]  # returned unpaid
                again[day] = again.get(day, 0) - left
            if left <= 0:
                continue
            if paid_in != self.home and owed.get(paid_in, {}).keys().isdisjoint(aims):
                left, paid_in = left * self._rate(paid_in, day), self.home
            if paid_in == self.home and not at_home.isdisjoint(aims):
                overdue.unclear.update(aims)
                continue
            is_foreign, counts = paid_in != self.home, day_of(body.get("due", body["date"]))
            if is_foreign and counts > day and aimed.place in owed.get(paid_in, {}):
                # Prepaid: what it meets on that day moves with the rate no longer.
                ahead, ending = Period(day, counts), endings.get(aimed.place)
                if ending is None or ending.day >= day:
                    self._stop_revaluing(paid_in, aimed.place, left, ahead, ending)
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

    def _has_home_premiums(self, contract: Contract) -> bool:
        return abs(self.home_rows(contract).only(Kind.PREMIUM).total()) > 1e-6

    def _stop_revaluing(
        self, currency: str, index: int, paid: float, ahead: Period, ending: Change | None
    ) -> None:
        since = self._group.contracts.days[index]
        part = Part(Flows.of(Kind.PREMIUM, [-paid], ahead.closes, since=since), {index: 1.0})
        day = max(ahead.opens, since)
        fixed = self._rate(currency, ahead.opens)
        self._carried.append(Carried(currency, day, part, fixed))
        if ending and ending.day < ahead.closes:
            # The ending removed the instalment at its own day's rate, and not at the fixed one.
            rate = self._rate(currency, ending.day)
            self._carried.append(
                Carried(currency, ending.day, Part(-part.flows, part.shares), rate)
            )
            ending.parts.append(Part(part.flows * (fixed - rate), part.shares))

    def _rate(self, currency: str, day: int) -> float:
        return float(self._setting.exchange.on(currency, self.home, day))

    def _premiums(self) -> Owed:
        owed: Owed = defaultdict(lambda: defaultdict(dict))
        for currency, since, (flows, shares), _ in self._carried:
            for index, rows in Part(flows.only(Kind.PREMIUM), shares).each():
                own, days = owed[currency][index], rows.not_before(since).due.tolist()
                for due, amount in zip(days, rows.amount.tolist(), strict=True):
                    own[due] = own.get(due, 0) + amount
        return owed

    def revalue(self) -> None:
        revalue(self._group, self._carried, self._setting)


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


def _in_turn(aimed: Aimed) -> tuple[int, bool, int, float]:
    """A contract's own cash before the group's."""
    return aimed.event.day, aimed.contract is None, aimed.place, float(aimed.event.body["amount"])


def revalue(group: Group, carried: list[Carried], setting: Setting) -> None:
    """Whenever a rate is published, what lies ahead moves to it."""
    if not carried:
        return
    for day in setting.exchange.days_after(group.contracts.days[0] - 1):
        parts = []
        for place, (currency, since, part, before) in enumerate(carried):
            if since > day or not len(part.flows):
                continue
            rate = float(setting.exchange.on(currency, group.portfolio.currency, day))
            if rate == before:
                continue
            rest = part.flows.after(day - 1, group.years)
            carried[place] = Carried(currency, since, Part(rest, part.shares), rate)
            rest = rest[rest.kind != Kind.COVERAGE_UNITS]
            if len(rest):
                parts.append(Part(rest * (rate - before), part.shares))
        if parts:
            ends, seqs = group.last_end(day), setting.exchange.events_through(day)
            group.changes.add(day, Change(day, seqs, "financial", EXCHANGE_RATES, parts, ends))
