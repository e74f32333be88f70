"""A group's curve, rolled along its own forward rates or shifted."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ifrs17.actuarial.given import refuse
from projections.basis.curves import Curve, CurveHistory
from projections.contracts.group import Group

# Beyond any payment, so that a rolled curve keeps the forward rates past its last point.
_FAR = 1000.0


def forward(curve: Curve, years: float) -> Curve:
    if years <= 0 or np.ptp(curve.rates) == 0:
        return curve
    terms = np.append(curve.terms[curve.terms > years + 1e-9] - years, _FAR)
    logs = curve.log_discount(terms + years) - curve.log_discount(years)
    return Curve(terms, np.expm1(-logs / terms), curve.seqs)


def roll_curve(group: Group, opens: int, days: Iterable[int]) -> None:
    """Publishes on each day what the curve that stood at `opens`, or a later one, foresaw."""
    known, curve = group.portfolio.curve, CurveHistory()
    curve.published = known.published.copied()
    for day in sorted(set(days)):
        if count := known.published.count(day):
            origin = max(known.published.days[count - 1], opens)
            curve.published.add(day, forward(known.on(day), group.years[day] - group.years[origin]))
    group.portfolio = replace(group.portfolio, curve=curve)


def shift_curve(group: Group, day: int, shift: float) -> None:
    """From that day on, every spot rate moves alike."""
    before, curve = group.portfolio.curve.on(day), CurveHistory()
    if (before.rates + shift).min() <= -1:
        refuse("shock", "takes a rate to -100% or below", "Give a smaller fall")
    curve.published = group.portfolio.curve.published.copied()
    curve.published.add(day, Curve(before.terms, before.rates + shift, before.seqs))
    group.portfolio = replace(group.portfolio, curve=curve)
