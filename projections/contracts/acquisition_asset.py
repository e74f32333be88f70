"""The asset for acquisition costs that were paid before their contracts count (28B-28F)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal

from ledger.money import EXACT
from projections.basis.amounts import exact_sum
from projections.basis.clock import NEVER, Calendar
from projections.basis.flows import POOLED, Kind
from projections.contracts.cash import expect
from projections.contracts.contract import Contract
from projections.contracts.events import Dated, Placed
from projections.contracts.group import AssetChange, Deferred, Group
from projections.contracts.logs import Actual, Cash

_ZERO = Decimal(0)


class AcquisitionAsset:
    def __init__(self, group: Group) -> None:
        self._group = group
        self._costs: list[Deferred] = []
        # By contract index: what had been impaired of the costs that have entered the group.
        self.impaired: dict[int, float] = defaultdict(float)

    def follow(self, costs: list[Deferred], tests: list[Dated], calendar: Calendar) -> None:
        paid_on: dict[int, list[Deferred]] = defaultdict(list)
        for cost in costs:
            paid_on[cost.day].append(cost)
        joining: dict[int, list[Contract]] = defaultdict(list)
        for contract in self._group.contracts:
            joining[contract.recognised].append(contract)
        written = _written(self._group) if any(cost.premium for cost in costs) else {}
        tested = {test.day: test for test in tests}
        ended = {contract.derecognised for contract in self._group.unrecognised}
        days = sorted({*paid_on, *joining, *written, *tested, *ended} - {NEVER})
        for day, next_day in zip(days, [*days[1:], NEVER], strict=True):
            for cost in (cost for cost in paid_on[day] if not cost.is_opening):
                self._add(day, cost, "acquisition_paid", cost.amount)
                self._costs.append(cost)
            self._write_off(day)
            self._derecognise(day, joining[day], written.get(day, 0))
            # What is brought in waits for later contracts, and not for the opening balance.
            for cost in (cost for cost in paid_on[day] if cost.is_opening):
                self._add(day, cost, "transition", cost.carried)
                self._costs.append(cost)
            if day in tested:
                self._test(tested[day])
            if next_day > calendar.year(day).closes:
                self._group.waiting_costs.add(day, [replace(cost) for cost in self._costs])

    def _add(self, day: int, event: Placed, step: str, amount: Decimal) -> None:
        if amount:
            self._group.acquisition_asset.add(day, AssetChange(day, event.seq, step, amount))

    def _impair(self, day: int, event: Placed, loss: Decimal) -> None:
        step = "acquisition_impaired" if loss > 0 else "acquisition_impairment_reversed"
        self._add(day, event, step, loss.copy_negate())

    def _write_off(self, day: int) -> None:
        """A contract that ended before it was recognised will recover none of its costs (28E)."""
        for cost in self._costs if self._group.unrecognised else ():
            contract = cost.contract
            if contract and contract.recognised == NEVER and contract.derecognised <= day:
                self._impair(day, cost, cost.carried)
                cost.amount = cost.impaired = _ZERO

    def _derecognise(self, day: int, joining: list[Contract], written: float) -> None:
        """The part that belongs to the contracts recognised enters their measurement (28C)."""
        has_pooled = any(not (cost.contract or cost.for_renewal) for cost in self._costs)
        waiting = self._listed_by_waiting(day) if has_pooled and joining else _ZERO
        for cost in self._costs:
            part = self._part(cost, day, joining, written)
            if part > 0 and not (cost.contract or cost.for_renewal):
                part, waiting = max(part - waiting, _ZERO), max(waiting - part, _ZERO)
            if not part:
                continue
            impaired = round(cost.impaired * EXACT.divide(part, cost.amount), 12)
            cost.amount = EXACT.subtract(cost.amount, part)
            cost.impaired -= impaired
            owners = self._owners(cost, day, joining)
            for index, share in owners.items() if impaired and not cost.for_renewal else ():
                self.impaired[index] += float(impaired) * share
            if net := EXACT.subtract(part, impaired):
                step, seq = "acquisition_derecognised", cost.seq
                self._add(day, cost, step, net.copy_negate())
                self._group.cash.add(Cash(day, seq, Kind.ACQUISITION, step, net))
                parts = {index: float(net) * share for index, share in owners.items()}
                if cost.for_renewal and joining:
                    parts = _expect_by_premium(self._group, joining, float(net))
                for index, amount in parts.items():
                    self._group.actuals.add(Actual(day, seq, Kind.ACQUISITION, index, amount))
        self._costs = [cost for cost in self._costs if cost.amount]

    def _listed_by_waiting(self, day: int) -> Decimal:
        """The costs that contracts not yet recognised list as paid. Theirs stay an asset (28C)."""
        later = self._group.contracts.after(day)
        waiting = set(later.where(later.written.day <= day))
        listed = Decimal(f"{sum(_listed(contract, day) for contract in waiting):.6f}")
        own = exact_sum(cost.amount for cost in self._costs if cost.contract in waiting)
        return max(listed - own, _ZERO)

    def _owners(self, cost: Deferred, day: int, joining: list[Contract]) -> dict[int, float]:
        if cost.contract is not None:
            return {cost.contract.index: 1}
        if cost.for_renewal or day == self._group.first_day:
            return {POOLED: 1}
        listed = {contract.index: max(_listed(contract, day), 0) for contract in joining}
        total = sum(listed.values())
        return {index: amount / total for index, amount in listed.items()} if total else {POOLED: 1}

    def _part(self, cost: Deferred, day: int, joining: list[Contract], written: float) -> Decimal:
        if cost.contract is not None:
            return cost.amount if cost.contract.recognised == day else _ZERO
        if cost.premium is None:
            has_begun = cost.for_renewal and self._group.contracts.count(day)
            return cost.amount if joining or has_begun else _ZERO
        share = min(written / cost.premium, 1) if cost.premium > 0 else 0
        cost.premium -= written
        return cost.amount if share == 1 else round(cost.amount * Decimal(share), 6)

    def _test(self, event: Dated) -> None:
        """Down to the net inflow expected, of the group and of its renewals alone (B35D).

        Each cost keeps its own impairment, so that a later one bears none of an earlier test.
        """
        costs, body = self._costs, event.body
        renewals = [cost for cost in costs if cost.for_renewal]
        of_renewals = _beyond(renewals, body.get("renewals_net_inflow"))
        wanted = max(_beyond(costs, body["expected_net_inflow"]), of_renewals)
        self._impair(event.day, event, wanted - _impaired(costs))
        if _impaired(renewals) < of_renewals:
            _set_impairment(renewals, of_renewals)
        _set_impairment(costs, wanted)
        if _impaired(renewals) < of_renewals:
            _set_impairment(renewals, of_renewals)
            _set_impairment([cost for cost in costs if not cost.for_renewal], wanted - of_renewals)


def _listed(contract: Contract, day: int) -> float:
    rows = contract.flows.only(Kind.ACQUISITION)
    return rows[rows.due <= day].total()


def _beyond(costs: list[Deferred], inflow: str | None) -> Decimal:
    if inflow is None:
        return _ZERO
    return max(exact_sum(cost.amount for cost in costs) - max(Decimal(inflow), _ZERO), _ZERO)


def _impaired(costs: Iterable[Deferred]) -> Decimal:
    return exact_sum(cost.impaired for cost in costs)


def _set_impairment(costs: list[Deferred], total: Decimal) -> None:
    """A loss falls on the costs as they are carried, and a reversal as they were impaired."""
    change = total - _impaired(costs)
    weights = [max(cost.carried, _ZERO) if change > 0 else cost.impaired for cost in costs]
    left = exact_sum(weights)
    for cost, weight in zip(costs, weights, strict=True):
        if weight:
            part = change if weight == left else round(change * weight / left, 12)
            cost.impaired += part
            change, left = change - part, left - weight


def _written(group: Group) -> dict[int, float]:
    """The premium written on each day. Of a contract with no estimate, that is what it pays.

    What it paid on its first day stays written after a refund, as an estimate would (38(b)).
    """
    estimated: dict[int, float] = defaultdict(float)
    for contract in group.contracts:
        estimated[contract.recognised] += contract.premium
    own: dict[int, float] = defaultdict(float)
    received: dict[int, float] = defaultdict(float)
    later: dict[int, float] = defaultdict(float)
    for day, _, kind, index, amount in group.actuals.rows:
        if kind != Kind.PREMIUM:
            continue
        received[day] += amount
        if index == POOLED or group.contracts.premium[index]:
            continue
        if day > group.contracts.day[index]:
            amount = max(amount, -later[index])
            later[index] += amount
        own[day] += amount
    written, known, cash, before = {}, 0.0, 0.0, 0.0
    for day in sorted({*estimated, *received}):
        known, cash = known + estimated[day] + own[day], cash + received[day]
        written[day] = max(known, cash, before) - before
        before += written[day]
    return written


def _expect_by_premium(group: Group, contracts: list[Contract], cost: float) -> dict[int, float]:
    """A renewal part was paid on earlier contracts, so it is in no renewal's own estimates.

    A premium that is paid on the first day counts, though it is not listed (38(b)).
    """
    day = max((contract.recognised for contract in contracts), default=0)
    paid = group.actuals.through(day).only(Kind.PREMIUM).by_contract(len(group.contracts))
    weights = [abs(contract.premium or float(paid[contract.index])) or 1 for contract in contracts]
    total, parts = sum(weights), {}
    for contract, weight in zip(contracts, weights, strict=True):
        parts[contract.index] = cost * weight / total
        expect(contract, Kind.ACQUISITION, parts[contract.index])
    return parts
