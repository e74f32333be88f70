"""The premiums and acquisition costs that a group has yet to settle, if its estimates hold."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import numpy as np

from ifrs17.actuarial.what_if.copies import NO_EVENT, left_alone
from ifrs17.actuarial.what_if.earning import estimated
from ifrs17.actuarial.what_if.expected import by_contract, estimates, summed
from projections.basis.clock import Calendar, Floats, Period
from projections.basis.flows import NO_FLOWS, POOLED, Flows, Kind, joined
from projections.contracts.group import Group
from projections.contracts.logs import Actual, Actuals, Cash, CashRows
from projections.measure.experience import Unsettled
from projections.measure.gmm import GmmState
from projections.sharing.history import History

_STEPS = {Kind.PREMIUM: "premiums_received", Kind.ACQUISITION: "acquisition_paid"}
DUST = 1e-9


def cash_of(amount: float) -> Decimal:
    """Not rounded, since a part of a cent would be a variance."""
    return Decimal(repr(float(amount)))


def by_day(rows: Flows) -> dict[int, float]:
    days, which = np.unique(rows.due, return_inverse=True)
    sums = np.bincount(which, rows.amount, len(days))
    return {d: s for d, s in zip(days.tolist(), sums.tolist(), strict=True) if abs(s) > DUST}


def settle_premiums(history: History, group: Group, day: int, future: Flows) -> None:
    policies = history.reference.policies
    period = policies.calendar.period(day + 1)
    brought_forward, carried = (_still_due(history, group, each) for each in period)
    if group.cover_has_ended(period.closes):
        # Left alone, the costs that are still due would lapse with the cover.
        carried.pop(Kind.ACQUISITION, None)
    settled = group.cash.rows.amount[group.cash.rows.kind == Kind.PREMIUM]
    promised = group.actuals.rows.only(Kind.PREMIUM).total() - float(settled.total())
    for kind, step in _STEPS.items():
        due: dict[int, float] = defaultdict(float, by_day(future.only(kind)))
        short = None
        if group.model == "paa":
            short = _premiums_left(history, group) if kind == Kind.PREMIUM else None
            left = _costs_left(group, day) if short is None else float(short.sum())
            behind = left - sum(due.values())
        elif kind in carried:
            later = group.actuals.rows.after(period.closes).only(kind).total()
            behind = carried[kind] - sum(a for d, a in due.items() if d <= period.closes) - later
        else:
            behind = _behind_in(period, group, kind, day, due, brought_forward.get(kind, 0))
        behind += _meet_prepaid(policies.calendar, group, kind, day, due)
        if behind > 1e-6:
            due[day + 1] += behind
        for when in sorted(due):
            ahead = min(max(due[when], 0), max(-behind, 0))
            due[when], behind = due[when] - ahead, behind + ahead
        if behind < -1e-6 and group.model == "paa" and kind == Kind.PREMIUM:  # to be paid back
            due[day + 1] += behind
        due = {when: amount for when, amount in due.items() if abs(amount) > DUST}
        cash = [Cash(when, NO_EVENT, kind, step, cash_of(amount)) for when, amount in due.items()]
        actuals = list(_actuals(kind, due, _payers(group, kind, day, short)))
        group.cash.extend(CashRows.of(cash))
        group.actuals.extend(Actuals.of(actuals))
    if promised < -1e-4:  # refunds that are owed
        refund = Cash(day + 1, NO_EVENT, Kind.PREMIUM, _STEPS[Kind.PREMIUM], cash_of(promised))
        group.cash.add(refund)
    if group.model != "paa" and (carried or group.portfolio.held):
        _settle_refundable(history, group, day)


def _settle_refundable(history: History, group: Group, day: int) -> None:
    """What is carried as to be paid back, and is set against no instalment, is paid at once.

    That is a reinsurer's share of a refund, a ceding commission or a return premium.
    """
    calendar, kind, amount = history.reference.policies.calendar, Kind.PREMIUM, 0.0
    last = int(group.premium_rows.due.max(initial=day + 1))
    for closes in sorted({calendar.period(each).closes for each in (day + 1, last)}):
        account = _unsettled(history, group, closes).account
        if (amount := min(account.total, float(account.refundable.sum()))) < 1e-6:
            return
    group.cash.add(Cash(day + 1, NO_EVENT, kind, _STEPS[kind], cash_of(-amount)))
    group.actuals.add(Actual(day + 1, NO_EVENT, kind, POOLED, -amount))


def _payers(group: Group, kind: Kind, day: int, short: Floats | None) -> Flows:
    """What each contract has yet to settle. Only the PAA keeps an account for each."""
    if group.model != "paa":
        return NO_FLOWS
    rows = by_contract(estimates(group, day, kind, implied=False), kind)
    count = len(group.contracts)
    if short is not None:
        arrears = short[:count] - rows.by_contract(count)
        rows = joined([rows, Flows.of(kind, arrears, day + 1, contract=np.arange(count))])
    # A derived treaty's premium belongs to all the cessions under it.
    return rows[(np.abs(rows.amount) > DUST) & ~group.contracts.is_derived[rows.contract]]


def _actuals(kind: Kind, due: dict[int, float], payers: Flows) -> Iterator[Actual]:
    """By contract where that adds up to the day's cash, and otherwise for the whole group."""
    for when, amount in due.items():
        own = payers[payers.due == when]
        if len(own) and abs(own.total() - amount) < 1e-6:
            for index, part in zip(own.contract.tolist(), own.amount.tolist(), strict=True):
                yield Actual(when, NO_EVENT, kind, index, part)
        else:
            yield Actual(when, NO_EVENT, kind, POOLED, amount)


def _meet_prepaid(
    calendar: Calendar, group: Group, kind: Kind, day: int, due: dict[int, float]
) -> float:
    """Takes out of `due` what was paid ahead for the same period, nearest first. Gives the sum."""
    met = 0.0
    for actual in (a for a in group.actuals.rows.after(day).only(kind) if a.amount > 0):
        (opens, closes), left = calendar.period(actual.day), actual.amount
        for _, when in sorted((abs(d - actual.day), d) for d in due if opens < d <= closes):
            used = min(max(due[when], 0), left)
            due[when], left, met = due[when] - used, left - used, met + used
    return met


def _still_due(history: History, group: Group, closes: int) -> dict[Kind, float]:
    """What the general model would carry as unpaid at that period's end, if it carries any."""
    policy = history.reference.policies.at(group.portfolio.name, closes)
    if group.model == "paa" or policy.premium_variance != "still_due":
        return {}
    unsettled = _unsettled(history, group, closes)
    return {Kind.PREMIUM: -unsettled.premiums, Kind.ACQUISITION: unsettled.acquisition}


def _unsettled(history: History, group: Group, closes: int) -> Unsettled:
    state = left_alone(history, group.name, closes)
    return state.unsettled if isinstance(state, GmmState) else Unsettled()


def _premiums_left(history: History, group: Group) -> Floats:
    """Under the PAA a shortfall stays due until it is written off. A refund due is negative.

    There is one for each contract, and last the whole group's.
    """
    if not (group.write_offs or group.actuals.rows.only(Kind.PREMIUM)):
        return np.append(estimated(group, Kind.PREMIUM), 0)
    # On a copy, since a group keeps its active days once they are asked for.
    state = left_alone(history, group.name, int(replace(group).active_days[-1]))
    if isinstance(state, GmmState) or not state.allocations:
        return np.zeros(len(group.contracts) + 1)
    whole = state.allocations[Kind.PREMIUM]
    kept = whole.less_refunds_due()
    _, short = kept.split(np.ones(len(kept.expected), dtype=bool), np.abs(kept.expected))
    return np.append(short - (whole.actual - kept.actual), kept.pool - whole.pool)


def _costs_left(group: Group, day: int) -> float:
    """Under the PAA, acquisition costs that were never paid lapse with the cover."""
    kind = Kind.ACQUISITION
    paid = group.actuals.rows.only(kind).by_contract(len(group.contracts))
    short, pooled = np.maximum(estimated(group, kind) - paid[:POOLED], 0), float(paid[POOLED])
    to_come = summed(estimates(group, day, kind, implied=False)).total()
    in_force = float(short @ (group.ends(day) > day))
    return min(max(float(short.sum()) - pooled, 0), max(in_force, to_come))


def _behind_in(
    period: Period, group: Group, kind: Kind, day: int, due: dict[int, float], carried: float
) -> float:
    """Earlier differences were variances, unless `carried`. The open period's may be made good."""
    parts = (p for i in (False, True) for p in estimates(group, period.opens, kind, implied=i))
    rows = summed(parts)
    actuals = group.actuals.rows.after(period.opens).only(kind)
    behind = carried + rows[rows.due <= day].total()
    behind -= actuals.through(day).total()
    this_period = sum(max(amount, 0) for when, amount in due.items() if when <= period.closes)
    return max(behind, -this_period) - actuals.after(day).total()
