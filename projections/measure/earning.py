"""The share of each contract's cover that has been provided (B126)."""

import numpy as np

from projections.basis.clock import Floats, Mask, Period
from projections.basis.flows import Flows, Kind
from projections.contracts.earning import by_cover
from projections.contracts.group import Group


def provided(
    group: Group, method: str, day: int, opening: Floats, expected: Flows, known_on: int = 0
) -> Floats:
    """`opening` is the share at the period's start, and `expected` what was then to come.

    With `known_on`, the contracts and their cover are those of that earlier day.
    """
    ends = group.ends(known_on := known_on or day)
    share = by_cover(group, method, ends, day)
    if method == "risk_pattern":
        share = np.where(ends <= day, 1, by_risk(group, day, opening, expected, share))
    changes = group.cover_changes.through(known_on)
    share[changes.contract[changes.end <= changes.day]] = 1
    share[group.contracts.count(known_on) :] = 0
    return share


def by_risk(group: Group, day: int, opening: Floats, expected: Flows, by_days: Floats) -> Floats:
    """By expected claims, or else by coverage units. A new estimate changes only what is left."""
    count, share = len(opening), np.maximum(by_days, opening)
    for kind in (Kind.COVERAGE_UNITS, Kind.CLAIM):
        rows = expected.only(kind)
        before = rows.by_contract(count)
        after = rows.by_contract(count, rows.amount * rows.unexpired(day, group.years))
        known = (before > 1e-9) & ~_keeps_run_off(group, day)
        left = np.clip(after / np.where(known, before, 1), 0, 1)
        share = np.where(known, 1 - (1 - opening) * left, share)
    return share


def _keeps_run_off(group: Group, day: int) -> Mask:
    """An opening balance's own run-off stands until its pattern of risk is estimated again."""
    if (keeps := group.contracts.has_run_off.copy()).any():
        earlier = Period(0, group.contracts.reference.value.policies.measured_over(day).opens)
        changes = group.changes.by_contract(earlier, Kind.CLAIM, Kind.COVERAGE_UNITS)
        keeps[changes[~changes.implied].by_contract(Kind.CLAIM, Kind.COVERAGE_UNITS).contract] = (
            False
        )
    return keeps
