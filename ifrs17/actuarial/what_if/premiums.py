"""The premiums and acquisition costs that a group has yet to settle, if its estimates hold."""

from collections import defaultdict
from decimal import Decimal

import numpy as np

from ifrs17.actuarial.what_if.copies import NO_EVENT, still_due
from ifrs17.actuarial.what_if.expected import estimated, estimates, summed
from projections.clock import Period
from projections.flows import POOLED, Flows, Kind
from projections.history.build import History
from projections.history.group import Actual, Cash, Group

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
    policies = history.setting.policies
    period = policies.calendar.period(day + 1)
    carried = {}
    if policies.at(group.portfolio.name, period.closes).premium_variance == "still_due":
        unsettled = still_due(history, group.name, period.closes)
        carried[Kind.PREMIUM] = -unsettled.premiums
        if not group.cover_has_ended(period.closes):
            carried[Kind.ACQUISITION] = unsettled.acquisition
    promised = sum(a.amount for a in group.actuals if a.kind == Kind.PREMIUM) - float(
        sum(cash.amount for cash in group.cash if cash.kind == Kind.PREMIUM)
    )
    for kind, step in _STEPS.items():
        due = defaultdict(float, by_day(future.only(kind)))
        if group.model == "paa":
            behind = _unsettled(group, kind, day) - sum(due.values())
        elif kind in carried:
            later = (a.amount for a in group.actuals if a.kind == kind and a.day > period.closes)
            behind = (
                carried[kind] - sum(a for d, a in due.items() if d <= period.closes) - sum(later)
            )
        else:
            behind = _behind_in(period, group, kind, day, due)
        if behind > 1e-6:
            due[day + 1] += behind
        for when in sorted(due):
            ahead = min(max(due[when], 0), max(-behind, 0))
            due[when], behind = due[when] - ahead, behind + ahead
        if behind < -1e-6 and _is_refundable(group, kind):
            due[day + 1] += behind
        for when, amount in due.items():
            if abs(amount) > DUST:
                group.cash.add(when, Cash(when, NO_EVENT, kind, step, cash_of(amount)))
                group.actuals.add(when, Actual(when, NO_EVENT, kind, POOLED, amount))
    if promised < -1e-4:  # refunds that are owed
        refund = Cash(day + 1, NO_EVENT, Kind.PREMIUM, _STEPS[Kind.PREMIUM], cash_of(promised))
        group.cash.add(day + 1, refund)


def _is_refundable(group: Group, kind: Kind) -> bool:
    """Whether a reinsurer pays back what it has had above the net premium."""
    treaties = (t.is_derived or "ceding_commission" in t.event.body for t in group.contracts)
    return group.portfolio.held and group.model == "paa" and kind == Kind.PREMIUM and any(treaties)


def _unsettled(group: Group, kind: Kind, day: int) -> float:
    """Under the PAA a shortfall stays due: all that was ever expected, less all settled."""
    actuals = [actual for actual in group.actuals if actual.kind == kind]
    expected = estimated(group, kind)
    short = expected.copy()
    for actual in actuals:
        if actual.contract != POOLED:
            short[actual.contract] -= actual.amount
    pooled = sum(actual.amount for actual in actuals if actual.contract == POOLED)
    if kind == Kind.PREMIUM:
        pooled += sum(write_off.amount for write_off in group.write_offs)
    if _is_refundable(group, kind):
        return float(short.sum()) - pooled
    # What came in above a contract's estimate is no credit against another's.
    short = np.where(short * expected > 0, short, 0)
    total = float(short.sum())
    left = max(total - pooled, 0) if total >= 0 else min(total - pooled, 0)
    if kind == Kind.ACQUISITION:  # a cost never paid lapses with the cover
        to_come = summed(estimates(group, day, implied=False)).only(kind).total()
        return min(left, max(float(short @ (group.ends(day) > day)), to_come))
    return left


def _behind_in(period: Period, group: Group, kind: Kind, day: int, due: dict[int, float]) -> float:
    """Earlier periods' differences were variances. The open period's may still be made good."""
    parts = (p for i in (False, True) for p in estimates(group, period.opens, implied=i))
    rows = summed(parts).only(kind)
    actuals = [a for a in group.actuals if a.kind == kind and a.day > period.opens]
    behind = rows[rows.due <= day].total() - sum(a.amount for a in actuals if a.day <= day)
    this_period = sum(max(amount, 0) for when, amount in due.items() if when <= period.closes)
    return max(behind, -this_period) - sum(a.amount for a in actuals if a.day > day)
