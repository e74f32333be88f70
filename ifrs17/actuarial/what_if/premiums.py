"""The premiums and acquisition costs that a group has yet to settle, if its estimates hold."""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal

import numpy as np

from ifrs17.actuarial.what_if.copies import NO_EVENT, left_alone
from ifrs17.actuarial.what_if.expected import estimated, estimates, summed
from projections.clock import Period
from projections.flows import POOLED, Flows, Kind
from projections.history.build import History
from projections.history.group import Actual, Cash, Group
from projections.measure.experience import Unsettled
from projections.measure.general_model import General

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
        state = left_alone(history, group.name, period.closes)
        unsettled = state.unsettled if isinstance(state, General) else Unsettled()
        carried[Kind.PREMIUM] = -unsettled.premiums
        if not group.cover_has_ended(period.closes):
            carried[Kind.ACQUISITION] = unsettled.acquisition
    promised = sum(a.amount for a in group.actuals if a.kind == Kind.PREMIUM) - float(
        sum(cash.amount for cash in group.cash if cash.kind == Kind.PREMIUM)
    )
    for kind, step in _STEPS.items():
        due = defaultdict(float, by_day(future.only(kind)))
        if group.model == "paa":
            left = (
                _premiums_left(history, group) if kind == Kind.PREMIUM else _costs_left(group, day)
            )
            behind = left - sum(due.values())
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
        if behind < -1e-6 and group.model == "paa" and kind == Kind.PREMIUM:  # to be paid back
            due[day + 1] += behind
        for when, amount in due.items():
            if abs(amount) > DUST:
                group.cash.add(when, Cash(when, NO_EVENT, kind, step, cash_of(amount)))
                group.actuals.add(when, Actual(when, NO_EVENT, kind, POOLED, amount))
    if promised < -1e-4:  # refunds that are owed
        refund = Cash(day + 1, NO_EVENT, Kind.PREMIUM, _STEPS[Kind.PREMIUM], cash_of(promised))
        group.cash.add(day + 1, refund)


def _premiums_left(history: History, group: Group) -> float:
    """Under the PAA a shortfall stays due until it is written off. A refund due is negative."""
    if not (group.write_offs or any(actual.kind == Kind.PREMIUM for actual in group.actuals)):
        return float(estimated(group, Kind.PREMIUM).sum())
    # On a copy, since a group keeps its active days once they are asked for.
    state = left_alone(history, group.name, int(replace(group).active_days[-1]))
    if isinstance(state, General) or not state.allocations:
        return 0
    whole = state.allocations[Kind.PREMIUM]
    kept = whole.less_refunds_due()
    _, short = kept.split(np.ones(len(kept.expected), dtype=bool), np.abs(kept.expected))
    return float(short.sum() - (whole.actual - kept.actual).sum() - (whole.pool - kept.pool))


def _costs_left(group: Group, day: int) -> float:
    """Under the PAA, acquisition costs that were never paid lapse with the cover."""
    kind, pooled = Kind.ACQUISITION, 0.0
    short = estimated(group, kind)
    for actual in (actual for actual in group.actuals if actual.kind == kind):
        if actual.contract == POOLED:
            pooled += actual.amount
        else:
            short[actual.contract] -= actual.amount
    short = np.maximum(short, 0)
    to_come = summed(estimates(group, day, implied=False)).only(kind).total()
    in_force = float(short @ (group.ends(day) > day))
    return min(max(float(short.sum()) - pooled, 0), max(in_force, to_come))


def _behind_in(period: Period, group: Group, kind: Kind, day: int, due: dict[int, float]) -> float:
    """Earlier periods' differences were variances. The open period's may still be made good."""
    parts = (p for i in (False, True) for p in estimates(group, period.opens, implied=i))
    rows = summed(parts).only(kind)
    actuals = [a for a in group.actuals if a.kind == kind and a.day > period.opens]
    behind = rows[rows.due <= day].total() - sum(a.amount for a in actuals if a.day <= day)
    this_period = sum(max(amount, 0) for when, amount in due.items() if when <= period.closes)
    return max(behind, -this_period) - sum(a.amount for a in actuals if a.day > day)
