"""Estimates in a currency other than the group's. A change in the rate is a financial one."""

from collections.abc import Mapping, Sequence

from projections.flows import NO_FLOWS, Flows, Kind, joined
from projections.history.estimates import Standing
from projections.history.events import Dated
from projections.history.group import Change, Contract, Group, Part
from projections.history.setting import Setting


class Foreign:
    def __init__(self, group: Group, setting: Setting) -> None:
        self.home = group.portfolio.currency
        self._group = group
        self._setting = setting
        self._standing: dict[str, Standing] = {}
        # Rows in their own currency, each with its day and the rate it is carried at.
        self._carried: list[tuple[str, int, Part, float]] = []
        for contract in group.contracts:
            for currency, (flows, rate) in contract.foreign.items():
                self._of(currency)
                part = Part(flows.tagged(since=contract.recognised), {contract.index: 1.0})
                self._carried.append((currency, contract.recognised, part, rate))

    @staticmethod
    def home_rows(contract: Contract) -> Flows:
        if not contract.foreign:
            return contract.flows
        converted = (flows * -rate for flows, rate in contract.foreign.values())
        return joined([contract.flows, *converted]).compacted()

    def _of(self, currency: str) -> Standing:
        if currency not in self._standing:
            self._standing[currency] = Standing(
                self._group.years, lambda contract: contract.foreign.get(currency, (NO_FLOWS, 0))[0]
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
                    self._carried.append((currency, event.day, part, rate))
                    converted.append(Part(part.flows * rate, part.shares))
        return converted

    def revalue(self) -> None:
        """At each period's end, what lies ahead moves to the closing rate."""
        if not self._carried:
            return
        group, setting = self._group, self._setting
        last = setting.events.last_day or 0
        for period in setting.policies.calendar.periods(group.contracts.days[0], last):
            day, parts = period.closes, []
            for place, (currency, since, part, carried) in enumerate(self._carried):
                if since > day:
                    continue
                rate = float(setting.exchange.on(currency, self.home, day))
                rest = part.flows.after(day, group.years)
                self._carried[place] = currency, since, Part(rest, part.shares), rate
                if len(rest) and rate != carried:
                    parts.append(Part(rest * (rate - carried), part.shares))
            if parts:
                ends = int(group.ends(day).max())
                seqs = setting.exchange.events_through(day)
                group.changes.add(
                    day, Change(day, seqs, "financial", "exchange rates", parts, ends)
                )
