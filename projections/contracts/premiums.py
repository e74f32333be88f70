"""Premiums, refunds and write-offs: when the cash moves, and the day on which it counts."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from projections.basis.clock import NEVER, Floats, Ints, Mask
from projections.basis.columns import ByDay, spans
from projections.basis.flows import NO_FLOWS, POOLED, Flows, Kind, joined
from projections.contracts.cash import in_group_currency
from projections.contracts.group import Group, WriteOff
from projections.contracts.logs import Actual, Actuals, CashRows
from projections.contracts.reference_data import ReferenceData
from projections.contracts.register import Register, Targeted
from projections.contracts.series import expanded
from projections.contracts.unrecognised import Receipt, UnrecognisedPremiums
from projections.facts.tables import Alterations, CashEvents, Type

_PREMIUMS = (Type.PREMIUM_RECEIVED, Type.REINSURANCE_PREMIUM_PAID, Type.PREMIUM_REFUNDED)
_PROMISES = (Type.CONTRACT_CANCELLED, Type.CONTRACT_ENDORSED)


@dataclass(frozen=True, eq=False)
class _Premiums(ByDay):
    """Cash, and refunds that are promised. `amount` is what counts, and is negative for a refund.

    `own` is the amount as written, in its `currency`. The rest are as in `Targeted`.
    """

    seq: Ints
    type: Ints
    amount: Floats
    own: Floats
    currency: Ints
    due: Ints
    is_pooled: Mask
    index: Ints
    never: Ints
    recognised: Ints

    @property
    def is_promise(self) -> Mask:
        return self.type >= min(_PROMISES)

    def receipts(self) -> list[Receipt]:
        columns = self.day, self.seq, self.amount, self.own, self.currency, self.due
        return list(map(Receipt, *(column.tolist() for column in columns)))


def read_premiums(register: Register, *, held: bool) -> None:
    reference, facts = register.reference, register.reference.events.facts
    cash = register.rows_by_group(facts.cash.for_cover(*_PREMIUMS), held=held, unrecognised=True)
    promised = facts.alterations.of(*_PROMISES)
    promises = register.rows_by_group(promised, held=held, unrecognised=True)
    for group in (group for group in register.groups.values() if group.portfolio.held == held):
        parts = [_cash(group, cash[group], reference)] if group in cash else []
        parts += [_promises(group, promises[group])] if group in promises else []
        unrecognised = UnrecognisedPremiums(group, reference)
        if parts:
            owed = float(group.transition.get("refunds_payable", 0))
            _count(group, _net_of_promises(parts[0].joined(*parts[1:]), unrecognised, owed))
        unrecognised.settle_transfers()
    written_off = facts.cash.of(Type.PREMIUM_WRITTEN_OFF)
    for group, own in register.rows_by_group(written_off, held=held).items():
        # Each takes no more than is still unpaid, so a day's go in an order of their own.
        own = own[np.lexsort((own.events.amount.value, own.index, own.is_pooled, own.events.day))]
        days, events = np.maximum(own.events.day, own.recognised), own.events
        _write_off(group, days, events.seq, own.index, events.amount.value, implied=False)


def _cash(group: Group, own: Targeted[CashEvents], reference: ReferenceData) -> _Premiums:
    events, step = own.events, "premiums_received"
    cash = in_group_currency(events, group, reference).negated(events.type == Type.PREMIUM_REFUNDED)
    group.cash.extend(CashRows.alike(events.day, events.seq, Kind.PREMIUM, step, cash))
    amounts = cash.value.copy(), events.amount.value, events.currency, events.due
    whose = own.is_pooled, own.index, own.never, own.recognised
    return _Premiums(events.day, events.seq, events.type, *amounts, *whose)


def _promises(group: Group, own: Targeted[Alterations]) -> _Premiums:
    """A cancellation's refund, and the premium that an endorsement returns at once."""
    events, nil = own.events, np.zeros(len(own), dtype=np.int64)
    rows = expanded(events.estimates, events.day).only(Kind.PREMIUM)
    returned = np.maximum(-rows[rows.due <= events.day[rows.contract]].by_contract(len(own)), 0)
    returned *= 1 - np.append(group.contracts.commission(), 0)[own.index]
    refunds = events.amount.value + returned * (own.never < 0)
    whose = own.is_pooled, own.index, own.never, own.recognised
    promises = _Premiums(events.day, events.seq, events.type, -refunds, refunds, nil, nil, *whose)
    return promises[refunds > 0]


def _net_of_promises(
    premiums: _Premiums, unrecognised: UnrecognisedPremiums, at_opening: float
) -> _Premiums:
    """A refund counts when it is promised. The cash that settles it does not count again.

    What belongs to contracts that were never recognised is taken out.
    """
    is_cash, is_never = ~premiums.is_promise, premiums.never >= 0
    if unrecognised.are_any:
        own = premiums[is_cash & (is_never | premiums.is_pooled)]
        unrecognised.know(own.never.tolist(), own.receipts())
    places = ((premiums.amount < 0) | is_never).nonzero()[0]
    if not len(places):
        return premiums
    # Promises before cash, and a contract's own cash before the group's.
    own = premiums[places]
    places = places[np.lexsort((own.seq, own.type, own.is_pooled, ~own.is_promise, own.day))]
    own, counted = premiums[places], []
    owed: dict[int, float] = defaultdict(float, {0: at_opening} if at_opening else {})
    creditors = np.where(own.never >= 0, POOLED - 1 - own.never, own.index).tolist()
    for receipt, is_promise, never, creditor in zip(
        own.receipts(), own.is_promise.tolist(), own.never.tolist(), creditors, strict=True
    ):
        amount = receipt.amount
        if is_promise:
            owed[creditor] += unrecognised.promise(receipt, never) if never >= 0 else -amount
        elif never >= 0:
            amount = _settle(owed, creditor, unrecognised.at_rate_received(receipt, never))
            unrecognised.count(receipt, never, amount)
        else:
            amount = _settle(owed, creditor, amount)
        counted.append(amount)
    premiums.amount[places] = counted
    counts = np.ones(len(premiums), dtype=np.bool_)
    counts[places] = (premiums.amount[places] != 0) & (own.never < 0)
    return premiums[counts]


def _settle(owed: dict[int, float], creditor: int, cash: float) -> float:
    """Gives what is left of the cash. The group's own may pay any contract's refund."""
    for each in () if cash > 0 else [*owed] if creditor == POOLED else [creditor]:
        settled = min(owed[each], -cash)
        cash += settled
        if not (left := owed.pop(each) - settled):
            continue
        owed[each] = left
        break
    return cash


def _count(group: Group, premiums: _Premiums) -> None:
    """On the day that each is for. A prepayment waits no longer than its contract lasts (76)."""
    earliest = np.maximum(premiums.day, premiums.recognised)
    counts, amounts = np.maximum(earliest, premiums.due), premiums.amount.copy()
    places, ends = _places(group, premiums.index), group.contracts.ends_early_on
    first_end = np.append(ends, ends.min(initial=NEVER))[premiums.index]
    is_left = counts < NEVER
    for row in ((counts > earliest) & (first_end < counts)).nonzero()[0].tolist():
        day, seq, due = int(premiums.day[row]), int(premiums.seq[row]), int(counts[row])
        ending = _ending_first(group, int(premiums.index[row]), day, due, float(amounts[row]))
        for index, part in ending.items():
            if day <= ends[index]:
                prepaid = Flows.of(Kind.PREMIUM, [part], due, start=0)
                known = group.prepaid_at_ending.get(index, NO_FLOWS)
                group.prepaid_at_ending[index] = joined([known, prepaid])
            amounts[row] -= part
            on = int(max(earliest[row], ends[index]))
            group.actuals.add(Actual(on, seq, Kind.PREMIUM, int(places[row]), part))
        is_left[row] &= not ending or abs(amounts[row]) > 1e-9
    group.actuals.extend(
        Actuals.alike(counts, premiums.seq, Kind.PREMIUM, places, amounts)[is_left]
    )
    refunds = replace(premiums, day=earliest)[premiums.type == Type.PREMIUM_REFUNDED]
    _write_off(group, refunds.day, refunds.seq, refunds.index, -refunds.amount, implied=True)


def _places(group: Group, indexes: Ints) -> Ints:
    """Under the PAA a derived treaty's premium belongs to all the cessions under it."""
    is_shared = np.append(group.contracts.is_derived & (group.model == "paa"), False)
    return np.where(is_shared[indexes], POOLED, indexes)


def _write_off(
    group: Group, days: Ints, seqs: Ints, indexes: Ints, amounts: Floats, *, implied: bool
) -> None:
    columns = (each.tolist() for each in (days, seqs, _places(group, indexes), amounts, indexes))
    for day, seq, index, amount, named in zip(*columns, strict=True):
        if day < NEVER:
            group.write_offs.add(day, WriteOff(seq, index, amount, implied, named=named))


def _ending_first(group: Group, index: int, day: int, due: int, amount: float) -> dict[int, float]:
    """The parts of a prepayment that are for contracts which end before it is due.

    A group's is for the instalments of that day. Without any, it is for the last contract to end.
    """
    if index != POOLED:
        return {index: amount}
    issued = group.contracts.through(due)
    issued = issued[issued.written.day <= day]
    ends, ends_first = issued.ends_early_on, issued.ends_early_on < due
    if not ends_first.any():
        return {}
    rows = issued.estimates.gathered().only(Kind.PREMIUM)
    instalments = np.maximum(rows[rows.due == due].by_contract(len(issued)), 0)
    # One that had ended before the cash came has no part in it.
    instalments *= ends >= day
    if total := float(instalments.sum()):
        own = (ends_first & (instalments != 0)).nonzero()[0]
        parts = instalments[own] * min(amount / total, 1)
        return dict(zip(issued.index[own].tolist(), parts.tolist(), strict=True))
    return {int(issued.index[ends.argmax()]): amount} if ends_first.all() else {}


def count_prepayments_early(group: Group, change: Flows, prepaid: Flows, day: int) -> float:
    """Those on a derived treaty, for instalments that the change takes away. Gives their sum.

    `prepaid` is the treaty's share of what the contract that ends had paid ahead.
    """
    gone: dict[int, float] = defaultdict(float)
    for rows in (-change.only(Kind.PREMIUM), prepaid):
        for due in np.unique(rows.due[rows.due > day]).tolist():
            gone[due] = max(gone[due], rows[rows.due == due].total())
    actuals, total = group.actuals.rows, 0.0
    firsts = actuals.day.searchsorted(list(gone))
    places = spans(firsts, actuals.day.searchsorted(list(gone), side="right") - firsts)
    for place in places[np.isin(actuals.seq[places], group.cash.through(day).seq)].tolist():
        (actual,) = actuals[place : place + 1]
        if (amount := min(actual.amount, gone[actual.day])) > 0:
            actuals.amount[place] -= amount
            gone[actual.day], total = gone[actual.day] - amount, total + amount
            group.actuals.add(actual._replace(day=day, amount=amount))
    return total
