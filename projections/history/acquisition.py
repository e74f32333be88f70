"""Acquisition costs: those paid before recognition are an asset until then (28A-28F)."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

from ledger.money import EXACT
from projections.clock import Period
from projections.flows import POOLED, Kind
from projections.history.cash import (
    amount_of,
    count_acquisition,
    count_plain,
    expect,
    recognition_of,
)
from projections.history.contract import Contract
from projections.history.events import Dated
from projections.history.group import AssetChange, Cash, Group
from projections.history.register import Aimed, Register
from projections.movements import exact_sum

_ZERO = Decimal(0)


@dataclass(slots=True)
class _Deferred:
    """One cost that waits for its contracts. `premium` is what they are expected to bring."""

    event: Dated
    amount: Decimal
    contract: Contract | None
    premium: float | None = None
    for_renewal: bool = False


def read_acquisition(register: Register) -> None:
    setting = register.setting
    waiting: dict[Group, list[_Deferred]] = defaultdict(list)
    for group, events in register.by_group("acquisition_cost_paid", held=False).items():
        for aimed in count_plain(group, events, Kind.ACQUISITION, "acquisition_paid"):
            event = aimed.event
            amount = amount_of(event, group, setting)
            for renewal in event.body.get("renewals", ()):
                part = amount_of(event, group, setting, renewal["amount"])
                amount = EXACT.subtract(amount, part)
                later = register.group(renewal["group"], group.portfolio, event.day)
                premium = float(renewal.get("expected_premium", 0)) or None
                waiting[later].append(_Deferred(event, part, None, premium, for_renewal=True))
            _pay(group, aimed, amount, waiting[group])
    tests: dict[Group, list[Dated]] = defaultdict(list)
    for event in setting.events.of("acquisition_asset_tested"):
        tested = register.groups.get(event.body["group"])
        if tested is None or not waiting.get(tested):
            message = f"group {event.body['group']!r} has no acquisition asset"
            setting.events.refuse(event, "group", message, "Name a group that has one")
        else:
            tests[tested].append(event)
    for group, costs in waiting.items():
        if costs:
            _Asset(group).follow(costs, tests[group])


def _pay(group: Group, aimed: Aimed, amount: Decimal, waiting: list[_Deferred]) -> None:
    day, seq, _ = aimed.event
    if day < recognition_of(group, aimed):
        waiting.append(_Deferred(aimed.event, amount, aimed.contract))
    else:
        cash = Cash(day, seq, Kind.ACQUISITION, "acquisition_paid", amount)
        count_acquisition(group, aimed.place, cash)


def _expect_by_premium(contracts: list[Contract], cost: float) -> None:
    weights = [abs(contract.premium) or 1 for contract in contracts]
    total = sum(weights)
    for contract, weight in zip(contracts, weights, strict=True) if cost > 0 else ():
        expect(contract, Kind.ACQUISITION, cost * weight / total)


class _Asset:
    def __init__(self, group: Group) -> None:
        self._group = group
        self._costs: list[_Deferred] = []
        self._impaired = _ZERO

    def follow(self, costs: list[_Deferred], tests: list[Dated]) -> None:
        paid_on: dict[int, list[_Deferred]] = defaultdict(list)
        for cost in costs:
            paid_on[cost.event.day].append(cost)
        joining: dict[int, list[Contract]] = defaultdict(list)
        for contract in self._group.contracts:
            joining[contract.recognised].append(contract)
        tested = {test.day: test for test in tests}
        for day in sorted({*paid_on, *joining, *tested}):
            for cost in paid_on[day]:
                self._add(day, cost.event, "acquisition_paid", cost.amount)
                self._costs.append(cost)
            self._derecognise(day, joining[day])
            if day in tested:
                self._test(tested[day])

    def _add(self, day: int, event: Dated, step: str, amount: Decimal) -> None:
        if amount:
            self._group.acquisition_asset.add(day, AssetChange(day, event.seq, step, amount))

    def _derecognise(self, day: int, joining: list[Contract]) -> None:
        """The part that belongs to the contracts recognised enters their measurement (28C)."""
        gross = exact_sum(cost.amount for cost in self._costs)
        impaired_share = EXACT.divide(self._impaired, gross) if gross else _ZERO
        entered: dict[Contract | None, float] = defaultdict(float)
        renewals = 0.0
        for cost in self._costs:
            part = self._part(cost, day, joining)
            impaired = round(part * impaired_share, 12)
            cost.amount = EXACT.subtract(cost.amount, part)
            self._impaired -= impaired
            if net := EXACT.subtract(part, impaired):
                step = "acquisition_derecognised"
                self._add(day, cost.event, step, net.copy_negate())
                cash = Cash(day, cost.event.seq, Kind.ACQUISITION, step, net)
                index = cost.contract.index if cost.contract else POOLED
                count_acquisition(self._group, index, cash)
                if cost.for_renewal:
                    renewals += float(net)
                else:
                    entered[cost.contract] += float(net)
        self._costs = [cost for cost in self._costs if cost.amount]
        # Paid on earlier contracts, so it is in no renewal's own estimates.
        _expect_by_premium(joining, renewals)
        for contract, amount in entered.items():
            self._measure_with([contract] if contract else joining, amount, day)

    def _part(self, cost: _Deferred, day: int, joining: list[Contract]) -> Decimal:
        if cost.contract is not None:
            return cost.amount if cost.contract.recognised == day else _ZERO
        if cost.premium is None:
            return cost.amount if self._group.contracts.count(day) else _ZERO
        written = max(sum(contract.premium for contract in joining), 0)
        share = min(written / cost.premium, 1) if cost.premium > 0 else 0
        cost.premium -= written
        return cost.amount if share == 1 else round(cost.amount * Decimal(share), 6)

    def _measure_with(self, contracts: list[Contract], amount: float, day: int) -> None:
        """A cost that the estimates leave out still reduces the CSM (38(c)(i))."""
        indexes = {contract.index for contract in contracts} | ({POOLED} if contracts else set())
        costs = [contract.flows.only(Kind.ACQUISITION) for contract in contracts]
        expected = sum(rows[rows.due <= day].total() for rows in costs)
        counted = self._group.actuals.within(Period(day - 1, day))
        actual = sum(
            a.amount for a in counted if a.kind == Kind.ACQUISITION and a.contract in indexes
        )
        _expect_by_premium(contracts, min(amount, actual - expected))

    def _test(self, event: Dated) -> None:
        """Down to the net inflow expected, of the group and of its renewals alone (B35D)."""
        gross = exact_sum(cost.amount for cost in self._costs)
        impaired = gross - max(Decimal(event.body["expected_net_inflow"]), _ZERO)
        if "renewals_net_inflow" in event.body:
            renewals = exact_sum(cost.amount for cost in self._costs if cost.for_renewal)
            inflow = max(Decimal(event.body["renewals_net_inflow"]), _ZERO)
            impaired = max(impaired, renewals - inflow)
        change, self._impaired = max(impaired, _ZERO) - self._impaired, max(impaired, _ZERO)
        step = "acquisition_impaired" if change > 0 else "acquisition_impairment_reversed"
        self._add(event.day, event, step, -change)
