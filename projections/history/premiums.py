"""Premiums, refunds and write-offs: when the cash moves, and the day on which it counts."""

from collections import defaultdict

import numpy as np

from projections.clock import NEVER, day_of
from projections.flows import NO_FLOWS, POOLED, Flows, Kind, joined
from projections.history.cash import count_plain, premium_of, recognition_of
from projections.history.contract import Contract, gathered
from projections.history.events import Dated
from projections.history.group import Actual, Cash, Group, WriteOff
from projections.history.register import Aimed, Register
from projections.history.series import flows_of
from projections.history.setting import Setting
from projections.history.unrecognised import UnrecognisedPremiums

_PREMIUMS = ("premium_received", "reinsurance_premium_paid", "premium_refunded")
_PROMISES = ("contract_cancelled", "contract_endorsed")


def read_premiums(register: Register, *, held: bool) -> None:
    setting = register.setting
    premiums = register.by_group(*_PREMIUMS, *_PROMISES, held=held, unrecognised=True)
    for group in register.groups.values():
        if group in premiums or (group.unrecognised and group.portfolio.held == held):
            _read_premiums(group, premiums.get(group, []), setting)
    for group, events in register.by_group("premium_written_off", held=held).items():
        for aimed in events:
            _write_off(group, aimed, float(aimed.event.body["amount"]))


def _write_off(group: Group, aimed: Aimed, amount: float) -> None:
    day = max(aimed.event.day, recognition_of(group, aimed))
    if day == NEVER:
        return
    group.write_offs.add(
        day,
        WriteOff(
            aimed.event.seq,
            _index(group, aimed),
            amount,
            aimed.event.body["type"] == "premium_refunded",
        ),
    )


def _index(group: Group, aimed: Aimed) -> int:
    """Under the PAA a derived treaty's premium belongs to all the cessions under it."""
    is_derived = aimed.contract and aimed.contract.is_derived
    return POOLED if is_derived and group.model == "paa" else aimed.place


def _read_premiums(group: Group, events: list[Aimed], setting: Setting) -> None:
    """A refund counts when it is promised. The cash that settles it does not count again."""
    owed: dict[Contract | None, float] = defaultdict(float)
    unrecognised = UnrecognisedPremiums(group, events, setting)
    events = count_plain(group, events, Kind.PREMIUM, "premiums_received")
    # Promises before cash, and a contract's own cash before the group's.
    events.sort(key=lambda a: (a.event.day, a.event.body["type"] in _PREMIUMS, a.contract is None))
    for aimed in events:
        (day, seq, body), contract = aimed
        never = contract if contract and contract.recognised == NEVER else None
        if body["type"] in _PROMISES:
            refund = unrecognised.promise(aimed, never) if never else _refund_promised(*aimed)
            owed[contract] += refund
            if refund and not never:
                _count_premium(group, aimed, -refund, setting)
            continue
        amount = premium_of(aimed.event, group, setting)
        group.cash.add(day, Cash(day, seq, Kind.PREMIUM, "premiums_received", amount))
        counted = float(amount)
        if never:
            counted = unrecognised.at_rate_received(aimed, never, counted)
        for creditor in () if counted > 0 else [contract] if contract else owed:
            settled = min(owed[creditor], -counted)
            owed[creditor] -= settled
            counted += settled
        if never:
            unrecognised.count(aimed, never, counted)
        elif counted:
            _count_premium(group, aimed, counted, setting)
            if body["type"] == "premium_refunded":
                _write_off(group, aimed, -counted)
    unrecognised.settle_transfers()


def _count_premium(group: Group, aimed: Aimed, amount: float, setting: Setting) -> None:
    """On the day that it is for. A prepayment waits no longer than its contract lasts (76)."""
    day, seq, body = aimed.event
    earliest = max(day, recognition_of(group, aimed))
    counts = max(earliest, day_of(body.get("due", body["date"])))
    index = _index(group, aimed)
    ending = _ending_first(group, aimed, counts, amount, setting) if counts > earliest else {}
    for contract, part in ending.items():
        ends = setting.endings[contract.name].day
        if day <= ends:
            known = group.prepaid_at_ending.get(contract.index, NO_FLOWS)
            prepaid = Flows.of(Kind.PREMIUM, [part], counts, start=0)
            group.prepaid_at_ending[contract.index] = joined([known, prepaid])
        on, amount = max(earliest, ends), amount - part
        group.actuals.add(on, Actual(on, seq, Kind.PREMIUM, index, part))
    if counts < NEVER and abs(amount) > 1e-9 * bool(ending):
        group.actuals.add(counts, Actual(counts, seq, Kind.PREMIUM, index, amount))


def _ending_first(
    group: Group, aimed: Aimed, due: int, amount: float, setting: Setting
) -> dict[Contract, float]:
    """The parts of a prepayment that are for contracts which end before it is due.

    A group's is for the instalments of that day. Without any, it is for the last contract to end.
    """
    if not setting.endings:
        return {}
    issued = [aimed.contract] if aimed.contract else group.contracts.through(due)
    issued = [c for c in issued if c is aimed.contract or c.event.day <= aimed.event.day]
    ends = {c: setting.endings[c.name].day for c in issued if c.name in setting.endings}
    ends = {contract: day for contract, day in ends.items() if day < due}
    if not ends or aimed.contract:
        return dict.fromkeys(ends, amount)
    rows = gathered([contract.span for contract in issued]).only(Kind.PREMIUM)
    instalments = np.maximum(rows[rows.due == due].by_contract(len(issued)), 0)
    # One that had ended before the cash came has no part in it.
    instalments *= [ends.get(contract, NEVER) >= aimed.event.day for contract in issued]
    if total := float(instalments.sum()):
        parts = zip(issued, (instalments * min(amount / total, 1)).tolist(), strict=True)
        return {contract: part for contract, part in parts if part and contract in ends}
    return {max(ends, key=ends.__getitem__): amount} if len(ends) == len(issued) else {}


def count_prepayments_early(group: Group, change: Flows, prepaid: Flows, day: int) -> float:
    """Those on a derived treaty, for instalments that the change takes away. Gives their sum.

    `prepaid` is the treaty's share of what the contract that ends had paid ahead.
    """
    gone: dict[int, float] = defaultdict(float)
    for rows in (-change.only(Kind.PREMIUM), prepaid):
        for due in np.unique(rows.due[rows.due > day]).tolist():
            gone[due] = max(gone[due], rows[rows.due == due].total())
    actuals, total = group.actuals, 0.0
    places = [
        (place, removed)
        for due, removed in gone.items()
        for place in range(actuals.count(due - 1), actuals.count(due))
    ]
    paid = {cash.seq for cash in group.cash.through(day)} if places else set()
    early, taken = [], defaultdict[int, float](float)
    for place, removed in places:
        actual = actuals.items[place]
        if actual.seq in paid and (amount := min(actual.amount, removed - taken[actual.day])) > 0:
            actuals.items[place] = actual._replace(amount=actual.amount - amount)
            early.append(actual._replace(day=day, amount=amount))
            taken[actual.day], total = taken[actual.day] + amount, total + amount
    for actual in early:
        actuals.add(day, actual)
    return total


def _refund_promised(event: Dated, contract: Contract | None) -> float:
    commission = contract.commission if contract else 0
    if event.body["type"] == "contract_cancelled":
        return float(event.body.get("refund", 0))
    premiums = flows_of(event.body["estimates"], event.day).only(Kind.PREMIUM)
    return max(-premiums[premiums.due <= event.day].total(), 0) * (1 - commission)
