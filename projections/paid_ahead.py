"""Amounts settled before their day, which are no longer cash flows to come (132(b)).

The measurement keeps expecting such an amount until its day, and holds the cash at its face beside
it. The maturity note sets one against the other.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from projections.clock import Floats, Period, day_of
from projections.flows import SIGN, Flows, Kind
from projections.history.group import Group
from projections.history.setting import Setting
from projections.measure.experience import Unsettled

_WITH_DUE = ("premium_received", "reinsurance_premium_paid")


class PaidAhead(NamedTuple):
    """`face` is the cash, signed as a liability. `settled` is the part of the rows that it pays."""

    face: float
    settled: Flows


def paid_ahead(
    group: Group, rows: Flows, unsettled: Unsettled, day: int, setting: Setting
) -> PaidAhead:
    """`rows` are what the remaining coverage still expects on that day."""
    left, face = rows.amount.copy(), 0.0
    for due, amount in sorted(_prepaid(group, day, setting).items()):
        face += amount
        if due > day:
            _meet(rows, left, Kind.PREMIUM, amount, due, setting.policies.measured_over(due))
    # Under `premium_variance = "still_due"`, an excess is an early payment of the next amounts.
    for kind, early in (
        (Kind.PREMIUM, unsettled.premiums),
        (Kind.ACQUISITION, -unsettled.acquisition),
    ):
        if early > 0:
            face -= SIGN[kind] * early
            _meet(rows, left, kind, early, day, Period(day, day))
    return PaidAhead(float(face), Flows(rows.keys, rows.amount - left))


def _prepaid(group: Group, day: int, setting: Setting) -> dict[int, float]:
    """Premiums whose cash has moved and that do not count yet, by the day they are due.

    One for a contract that is not recognised yet pays nothing that is expected, and has day 0.
    """
    later = [a for a in group.actuals.items[group.actuals.count(day) :] if a.kind == Kind.PREMIUM]
    if not later:
        return {}
    moved = {cash.seq for cash in group.cash.through(day)}
    moved -= {cash.seq for cash in group.cash.items[group.cash.count(day) :]}
    ahead = [actual for actual in later if actual.seq in moved]
    # A later cancellation brings forward the day on which one counts, but not what it was for.
    events = setting.events.of(*_WITH_DUE) if ahead else []
    dues = {seq: day_of(body["due"]) for _, seq, body in events if "due" in body}
    recognised = group.contracts.count(day)
    by_due: dict[int, float] = defaultdict(float)
    for actual in ahead:
        by_due[dues.get(actual.seq, 0) if actual.contract < recognised else 0] += actual.amount
    return by_due


def _meet(rows: Flows, left: Floats, kind: Kind, amount: float, due: int, period: Period) -> None:
    """Takes the amount from `left`: nearest to its day within its period, then earliest first."""
    is_open = (rows.kind == kind) & (left * amount > 0) & (rows.due > period.opens)
    places = np.flatnonzero(is_open)
    days = rows.due[places]
    places = places[np.lexsort((np.abs(days - due), days > period.closes))]
    sizes = np.abs(left[places])
    before = np.cumsum(sizes) - sizes
    left[places] -= np.sign(amount) * np.clip(abs(amount) - before, 0, sizes)
