"""A history as it stood on a day, and copies of it that can be altered."""

import datetime as dt
from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import fields, replace
from typing import TypeVar

from ifrs17.actuarial.given import refuse
from ledger.records import OWN_TYPES, Record, standing
from projections.books import Selection
from projections.clock import Calendar, day_of
from projections.history.build import History, build
from projections.history.group import Group
from projections.measure.general_model import General
from projections.measure.group_roll import GroupRoll, LossHistory, Measured
from projections.measure.premium_allocation import Simplified
from projections.policy import Layer
from projections.replay import subject_of
from projections.timeline import Timeline
from projections.views import _require_known

Item = TypeVar("Item")
# No journal event lies behind what is only supposed.
NO_EVENT = 0
_TIMELESS = ("policy_adopted", "portfolio_defined", "entity_defined", *OWN_TYPES)


def known_on(records: Iterable[Record], date: dt.date | None) -> tuple[list[Record], int]:
    """The events up to that day, and the day. By default it is the latest event's."""
    records = standing(records)
    first = min((r.body["date"] for r in records if "coverage_start" in r.body), default=None)
    if first is None:
        refuse(None, "The journal holds no contract", "Append some, or try ifrs17 demo")
    if date is None:
        passed = (r for r in records if r.body["type"] not in _TIMELESS or is_close(r))
        return records, day_of(max(record.body["date"] for record in passed))
    if str(date) < first:
        refuse("as_at", f"{date} is before the first contract", f"Give {first} or later")
    kept = [r for r in records if r.body["date"] <= str(date) or r.body["type"] in _TIMELESS]
    return kept, date.toordinal()


def calendar_of(records: Iterable[Record], overrides: Layer | None = None) -> Calendar:
    types = ("policy_adopted", "event_reversed", "period_closed")
    own = [record for record in records if record.body["type"] in types]
    return build(own, overrides).setting.policies.calendar


def is_close(record: Record) -> bool:
    return bool(record.body["type"] == "period_closed")


def history_of(records: Iterable[Record], overrides: Layer | None, selection: Selection) -> History:
    history = build(records, overrides)
    history.setting.policies.require_portfolios(set(history.setting.portfolios))
    _require_known(selection, [subject_of(group) for group in history.groups.values()])
    return history


def chosen(history: History, selection: Selection) -> list[Group]:
    groups = (g for g in history.groups.values() if g.contracts and selection.takes(subject_of(g)))
    return sorted(groups, key=subject_of)


def with_covered(groups: Iterable[Group]) -> list[Group]:
    """Business issued first, as a treaty follows from what it covers."""
    needed = {each for g in groups for each in (g, *(cover.group for cover in g.covers))}
    return sorted(needed, key=lambda group: (group.portfolio.held, group.name))


def copied_line(line: Timeline[Item]) -> Timeline[Item]:
    new = Timeline[Item]()
    new.days, new.items = list(line.days), list(line.items)
    return new


def copied(history: History) -> History:
    """Contracts and arrays are shared, since nothing changes them once they are read."""
    register = copy(history.register)
    register.groups = {name: replace(g, locked_in_cache={}) for name, g in history.groups.items()}
    for group in register.groups.values():
        for field in fields(group):
            if isinstance(line := getattr(group, field.name), Timeline):
                setattr(group, field.name, copied_line(line))
        group.covers = [replace(c, group=register.groups[c.group.name]) for c in group.covers]
    return replace(history, register=register)


def at_end_of(history: History, day: int) -> History:
    """A copy whose last period ends on that day, ready for a shock that comes after all of it."""
    own, setting = copied(history), copy(history.setting)
    own.register.setting, setting.shocked_on = setting, day
    return replace(own, setting=setting)


def _roll(history: History, name: str, through: int) -> GroupRoll:
    group = history.groups[name]
    losses: LossHistory = {cover.group: {} for cover in group.covers}
    for under in losses:
        list(GroupRoll(under, history.setting, losses).periods(through))
    return GroupRoll(group, history.setting, losses)


def rolled(history: History, name: str, through: int) -> Iterator[Measured]:
    """One group in its own currency, before rounding."""
    return _roll(history, name, through).periods(through)


def left_alone(history: History, name: str, through: int) -> General | Simplified:
    """The remaining cover as the engine would carry it on that day, if nothing more happened."""
    roll = _roll(copied(history), name, through)
    list(roll.periods(through))
    return roll.state.coverage
