"""From the journal's records and a policy to the books."""

import datetime as dt
import difflib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ledger.money import minor_digits
from ledger.problems import Problem, Refused
from ledger.records import Record
from projections.checks import cannot_measure, doubts
from projections.clock import Period
from projections.history.build import History, build
from projections.history.group import Group
from projections.measure.group_roll import GroupRoll, LossHistory, Measured
from projections.opening_equity import from_transition
from projections.policy import Layer
from projections.postings import Entry, Poster
from projections.translation import translated

MOST_WARNINGS = 20


class Posted(NamedTuple):
    """A group's period. Balances are in minor units of its functional currency."""

    period: Period
    entries: list[Entry]
    balances: dict[str, int]


class GroupBooks(NamedTuple):
    group: Group
    currency: str
    periods: list[Posted]


@dataclass(frozen=True)
class Books:
    history: History
    groups: list[GroupBooks]
    warnings: list[str]


def replay(
    records: Iterable[Record],
    *,
    overrides: Layer | None = None,
    through: dt.date | int | None = None,
    portfolios: Collection[str] = (),
    groups: Collection[str] = (),
) -> Books:
    """`through` is a day, run on to the end of its period, or the year a financial year ends in."""
    history = build(records, overrides)
    setting = history.setting
    setting.policies.require_portfolios(set(setting.portfolios))
    chosen = _chosen(history, portfolios, groups)
    last_day = _last_day(history, through)
    losses: LossHistory = {cover.group: {} for group in chosen for cover in group.covers}
    # A treaty is measured after the groups that it covers.
    measured = sorted({*chosen, *losses}, key=lambda group: (group.portfolio.held, group.name))
    if problems := list(dict.fromkeys(p for g in measured for p in cannot_measure(g, setting))):
        raise Refused(problems)
    notes = [*map(str, setting.events.problems), *setting.events.notes]
    books = []
    for group in measured:
        roll = GroupRoll(group, setting, losses)
        periods: Iterable[Measured] = list(roll.periods(last_day))
        if group not in chosen:
            continue
        notes += [*roll.notes, *doubts(group, periods, setting)]
        currency = group.portfolio.functional_currency
        if currency != group.portfolio.currency:
            periods = translated(group, periods, setting)
        posted = list(_posted(group, currency, from_transition(group, periods, setting)))
        books.append(GroupBooks(group, currency, posted))
    books.sort(key=lambda each: (each.group.portfolio.name, each.group.name))
    return Books(history, books, _few(notes))


def _posted(group: Group, currency: str, periods: Iterable[Measured]) -> Iterator[Posted]:
    poster = Poster(minor_digits(currency), held=group.portfolio.held)
    for period, movements, balances in periods:
        entries = poster.post(movements, balances) if movements else []
        yield Posted(period, entries, poster.balances)


def _last_day(history: History, through: dt.date | int | None) -> int:
    calendar = history.setting.policies.calendar
    if isinstance(through, int):
        return calendar.year_end(through)
    day = through.toordinal() if through else history.setting.events.last_day
    return calendar.period(day).closes if day else 0


def _chosen(history: History, portfolios: Collection[str], groups: Collection[str]) -> set[Group]:
    problems = [
        *_unknown("portfolio", portfolios, history.setting.portfolios),
        *_unknown("group", groups, history.groups),
    ]
    if problems:
        raise Refused(problems)
    chosen = {
        group
        for name, group in history.groups.items()
        if (not portfolios or group.portfolio.name in portfolios) and (not groups or name in groups)
    }
    if portfolios and groups and not chosen:
        raise Refused(Problem("is in none of the portfolios named", "Drop one filter", "group"))
    return chosen


def _unknown(field: str, names: Collection[str], known: Collection[str]) -> Iterator[Problem]:
    for name in names:
        if name not in known:
            near = difflib.get_close_matches(name, known, 3) or sorted(known)[:5]
            remedy = f"Use one such as {', '.join(near)}" if near else "Append its events first"
            yield Problem(f"there is no {field} {name!r}", remedy, field)


def _few(notes: list[str]) -> list[str]:
    distinct = list(dict.fromkeys(notes))
    more = len(distinct) - MOST_WARNINGS
    tail = [f"And {more} more warnings: filter by portfolio or group to see them."]
    return distinct[:MOST_WARNINGS] + tail if more > 0 else distinct
