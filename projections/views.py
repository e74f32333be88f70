"""The books as they were closed, as they would have been under another policy, or restated."""

import difflib
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from ledger.problems import Problem, Refused
from ledger.records import OWN_TYPES, Record
from projections.books import EVERYTHING, Books, GroupBooks, Posted, Selection, Subject
from projections.catch_up import catch_ups, totals_of
from projections.clock import Calendar, date_of
from projections.closes import Close, closes_of
from projections.history.build import History, build
from projections.history.events import Events
from projections.history.policies import Policies
from projections.policy import Layer
from projections.presentation import presented
from projections.replay import Described, Through, last_day_of, measure, subject_of

MOST_WARNINGS = 20


@dataclass(frozen=True)
class Options:
    """`described`: give the last period and each year's last their facts.

    `currency` is the presentation currency, if one is wanted.
    """

    overrides: Layer | None = None
    restated: bool = False
    through: Through = None
    selection: Selection = EVERYTHING
    described: bool = False
    currency: str | None = None

    @property
    def official(self) -> bool:
        return not (self.overrides or self.restated)


def closes_shown(closes: Sequence[Close], through: Through) -> Sequence[Close]:
    """The closes up to `through`, if that lies in a closed period."""
    if not closes or through is None:
        return []
    last_day = last_day_of(through, closes[0].calendar, None)
    return [c for c in closes if c.day <= last_day] if last_day <= closes[-1].day else []


def closed_books(
    records: Sequence[Record], stored: Sequence[GroupBooks], options: Options
) -> Books | None:
    """The official books from stored periods alone, unless a replay is needed.

    Of the records, only those with no portfolio are read.
    """
    shown = closes_shown(closes_of(records), options.through) if options.official else []
    chosen = [group for group in stored if options.selection.takes(group.subject)]
    if not shown or any(_unknown(options.selection, [group.subject for group in chosen])):
        return None
    day = shown[-1].day
    return _shown(Books(_joined(chosen, day), shown[0].calendar, day), records, options, day)


def books_of(records: Sequence[Record], stored: Sequence[GroupBooks], options: Options) -> Books:
    """`stored` holds every period that those records close. Only the official view reads it."""
    if books := closed_books(records, stored, options):
        return books
    closes = closes_of(records)
    history = build(records, options.overrides)
    policies = history.setting.policies
    policies.require_portfolios(set(history.setting.portfolios))
    _require_known(options.selection, history, stored)
    calendar = policies.calendar
    last_day = last_day_of(options.through, calendar, history.setting.events.last_day)

    def described(period: tuple[int, int]) -> bool:
        return options.described and (
            period[1] >= last_day or calendar.year(period[1])[1] == period[1]
        )

    if options.restated or not closes or calendar != closes[0].calendar:
        books = measure(history, last_day, options.selection, described)
        if closes and not options.restated:
            books.warnings.append("On another calendar than the closes', the books are restated.")
        return _shown(books, records, options, 0)
    closed = [group for group in stored if options.selection.takes(group.subject)]
    if not options.official:
        closed = reclosed(records, closes, options.overrides, options.selection, described)
    last = closes[-1]
    # A catch-up is shown even where no event has reached the first open period.
    first_open = calendar.period(last.day + 1).closes
    measured = measure(history, max(last_day, first_open), options.selection, described)
    later = open_periods(records, last, closed, measured, options.overrides)
    if options.through is None and any(e.cause for g in later for e in g.periods[0].entries):
        last_day = max(last_day, first_open)
    books = replace(measured, groups=_joined([*closed, *later], last_day), through=last_day)
    return _shown(books, records, options, min(last.day, last_day))


def open_periods(
    records: Sequence[Record],
    last: Close | None,
    closed: Sequence[GroupBooks],
    measured: Books,
    overrides: Layer | None = None,
) -> list[GroupBooks]:
    """The periods after the last close, the first with its catch-up on those before."""
    if last is None:
        return measured.groups
    posted, now = totals_of(closed, last.day), totals_of(measured.groups, last.day)
    catching_up = catch_ups(records, last, posted, now, overrides)
    gone = {group.subject: group._replace(periods=[]) for group in closed}
    groups = []
    for subject, group in sorted((gone | {g.subject: g for g in measured.groups}).items()):
        periods = [each for each in group.periods if each.period.closes > last.day]
        entries = catching_up.get(subject, [])
        # A group that was once posted keeps its rows, though its contracts have gone or moved.
        if subject in gone or entries:
            until = periods[0].period.opens if periods else measured.through
            idle = measured.calendar.periods(last.day + 1, until)
            periods[:0] = [Posted(period, [], {}) for period in idle]
        if entries:
            periods[0] = periods[0]._replace(entries=[*entries, *periods[0].entries])
        if periods:
            groups.append(group._replace(periods=periods))
    return groups


def closed_next(
    history: History,
    records: Sequence[Record],
    last: Close | None,
    closed: Sequence[GroupBooks],
    day: int,
    overrides: Layer | None = None,
    selection: Selection = EVERYTHING,
    described: Described | None = None,
) -> Books:
    """What closing up to that day posts, given the records' history and the periods before."""
    after = last.day if last else 0
    wanted = described or (lambda _: True)
    measured = measure(history, day, selection, lambda p: p.closes > after and wanted(p))
    groups = open_periods(records, last, closed, measured, overrides)
    return replace(measured, groups=groups, closed_through=after)


def reclosed(
    records: Sequence[Record],
    closes: Sequence[Close],
    overrides: Layer | None,
    selection: Selection = EVERYTHING,
    described: Described | None = None,
) -> list[GroupBooks]:
    """Every close done again on its own cut-off, so that only the policy differs."""
    closed: list[GroupBooks] = []
    last = None
    for close in _distinct(records, closes):
        known = [record for record in records if record.seq <= close.cut_off]
        history = build(known, overrides)
        books = closed_next(
            history, known, last, closed, close.day, overrides, selection, described
        )
        closed, last = _joined([*closed, *books.groups], close.day), close
    return closed


def _distinct(records: Sequence[Record], closes: Sequence[Close]) -> Iterator[Close]:
    """A close is covered by the next one, unless an event between them could reach back to it."""
    reaching = ("event_reversed", "policy_adopted", "transition_dated", "entity_defined")
    # A treaty's group and day of recognition can depend on business that is written later.
    has_treaties = any(record.body["type"] == "treaty_recognised" for record in records)
    for close, following in pairwise(closes):
        end = str(date_of(close.day))
        between = (
            body
            for seq, _, body in records
            if close.cut_off < seq <= following.cut_off and body["type"] not in OWN_TYPES
        )
        if any(
            has_treaties or _reaches_back(body, end) or body["type"] in reaching for body in between
        ):
            yield close
    yield closes[-1]


def _reaches_back(body: dict[str, str], end: str) -> bool:
    # A contract issued later may still state an earlier day of recognition.
    return min(body["date"], body.get("recognised", "9")) <= end


def _joined(groups: Iterable[GroupBooks], last_day: int) -> list[GroupBooks]:
    joined = []
    for _, found in groupby(sorted(groups, key=lambda g: g.subject), key=lambda g: g.subject):
        parts = list(found)
        if periods := [p for part in parts for p in part.periods if p.period.closes <= last_day]:
            joined.append(parts[-1]._replace(periods=periods))
    return joined


def _shown(books: Books, records: Sequence[Record], options: Options, closed_through: int) -> Books:
    more = len(books.warnings) - MOST_WARNINGS
    tail = [f"And {more} more warnings: filter by portfolio or group to see them."] * (more > 0)
    warnings = books.warnings[:MOST_WARNINGS] + tail
    books = replace(books, warnings=warnings, closed_through=closed_through)
    if options.currency is None:
        return books
    return presented(books, options.currency, records, closes_of(records) if closed_through else [])


def _unknown(selection: Selection, subjects: Collection[Subject]) -> Iterator[Problem]:
    wanted = selection.portfolios, selection.groups, selection.entities
    for place, (field, names) in enumerate(
        zip(("portfolio", "group", "entity"), wanted, strict=True)
    ):
        known = sorted({str(subject[place]) for subject in subjects} - {""}) if names else []
        for name in (name for name in names if name not in known):
            near = difflib.get_close_matches(name, known, 3) or known[:5]
            remedy = f"Use one such as {', '.join(near)}" if near else "Append its events first"
            yield Problem(f"there is no {field} {name!r}", remedy, field)


def _require_known(selection: Selection, history: History, stored: Sequence[GroupBooks]) -> None:
    subjects = [*map(subject_of, history.groups.values()), *(group.subject for group in stored)]
    empty = [Subject(p.name, "", p.entity, "", p.held) for p in history.setting.portfolios.values()]
    if problems := list(_unknown(selection, subjects + empty)):
        raise Refused(problems)
    if selection.groups and not any(map(selection.takes, subjects)):
        raise Refused(Problem("is outside the other filters", "Drop one of them", "group"))


def policies_of(records: Iterable[Record]) -> Policies:
    """The official ones."""
    return Policies(Events(r for r in records if r.body["type"] in _OF_POLICY), None)


def calendar_of(records: Iterable[Record]) -> Calendar:
    return policies_of(records).calendar


_OF_POLICY = ("policy_adopted", "event_reversed", "period_closed")
