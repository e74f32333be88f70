"""The books as they were closed, as they would have been under another policy, or restated."""

import difflib
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ledger.problems import Problem, Refused
from ledger.records import Record
from projections.books import EVERYTHING, Books, GroupBooks, Posted, Selection, Subject
from projections.catch_up import catch_ups, restatements
from projections.clock import Calendar
from projections.closes import Close, closes_of, earliest_days
from projections.history.build import History, build
from projections.history.events import Events
from projections.history.policies import Policies
from projections.policy import Layer
from projections.presentation import presented
from projections.replay import Described, Through, last_day_of, measure, subject_of
from projections.totals import joined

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
    # Whether entries keep their inputs and events, which are most of their size.
    traced: bool = True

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
    return _shown(Books(joined(chosen, day), shown[0].calendar, day), records, options, day)


class Part(NamedTuple):
    """What some portfolios add to the books, and all the groups and portfolios that they have."""

    groups: list[GroupBooks]
    warnings: list[str]
    subjects: list[Subject]
    # How many events it was made from.
    events: int = 0


def books_of(records: Sequence[Record], stored: Sequence[GroupBooks], options: Options) -> Books:
    """`stored` holds every period that those records close. Only the official view reads it."""
    if books := closed_books(records, stored, options):
        return books
    last_day = last_day_shown(records, options, Events(records).last_day)
    return whole_of(
        [part_of(records, stored, options, last_day)], records, stored, options, last_day
    )


def last_day_shown(general: Sequence[Record], options: Options, latest: int | None) -> int:
    return last_day_of(options.through, _calendar(general, options), latest)


def _calendar(general: Sequence[Record], options: Options) -> Calendar:
    return Policies(
        Events(r for r in general if r.body["type"] in _OF_POLICY), options.overrides
    ).calendar


def _kept_closes(general: Sequence[Record], options: Options) -> list[Close]:
    """None where the books are restated, as they must be on another calendar."""
    closes = closes_of(general)
    same = closes and _calendar(general, options) == closes[0].calendar
    return closes if same and not options.restated else []


def part_of(
    records: Sequence[Record], stored: Sequence[GroupBooks], options: Options, last_day: int
) -> Part:
    """Of portfolios that can be replayed apart. For the official view, the open periods alone."""
    history = build(records, options.overrides)
    setting, closes = history.setting, _kept_closes(records, options)
    calendar = setting.policies.calendar
    subjects = [Subject(p.name, "", p.entity, "", p.held) for p in setting.portfolios.values()]
    subjects += map(subject_of, history.groups.values())

    def described(period: tuple[int, int]) -> bool:
        return options.described and (
            period[1] >= last_day or calendar.year(period[1])[1] == period[1]
        )

    if not closes:
        books = measure(history, last_day, options.selection, described)
        return Part(books.groups, books.warnings, subjects, len(records))
    closed = [group for group in stored if options.selection.takes(group.subject)]
    if not options.official:
        closed = reclosed(records, closes, options.overrides, options.selection, described)
    # A catch-up is shown even where no event has reached the first open period.
    first_open = calendar.period(closes[-1].day + 1).closes
    measured = measure(history, max(last_day, first_open), options.selection, described)
    later = open_periods(records, closes[-1], closed, measured, options.overrides)
    groups = later if options.official else [*closed, *later]
    return Part(groups, measured.warnings, subjects, len(records))


def whole_of(
    parts: Sequence[Part],
    general: Sequence[Record],
    stored: Sequence[GroupBooks],
    options: Options,
    last_day: int,
) -> Books:
    """Of the records, only those with no portfolio are read."""
    subjects = [subject for part in parts for subject in part.subjects]
    Policies(Events(()), options.overrides).require_portfolios({s.portfolio for s in subjects})
    _require_known(options.selection, [*subjects, *(group.subject for group in stored)])
    groups = [group for part in parts for group in part.groups]
    warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))
    calendar, closes = _calendar(general, options), _kept_closes(general, options)
    if closes:
        first_open = calendar.period(closes[-1].day + 1).closes
        periods = (p for group in groups for p in group.periods if p.period.closes == first_open)
        if options.through is None and any(e.cause for posted in periods for e in posted.entries):
            last_day = max(last_day, first_open)
        if options.official and last_day >= first_open:
            warnings += restatements(groups, general, closes[-1])
        if options.official:
            groups[:0] = [group for group in stored if options.selection.takes(group.subject)]
    elif closes_of(general) and not options.restated:
        warnings.append("On another calendar than the closes', the books are restated.")
    books = Books(joined(groups, last_day), calendar, last_day, warnings)
    return _shown(books, general, options, min(closes[-1].day, last_day) if closes else 0)


def open_periods(
    records: Sequence[Record],
    last: Close | None,
    closed: Sequence[GroupBooks],
    measured: Books,
    overrides: Layer | None = None,
    as_known: Sequence[GroupBooks] | None = None,
) -> list[GroupBooks]:
    """The periods after the last close, the first with its catch-up on those before."""
    if last is None:
        return measured.groups
    catching_up = catch_ups(records, last, closed, measured.groups, overrides, as_known)
    gone = {group.subject: group._replace(periods=[]) for group in closed}
    groups = []
    for subject, group in sorted((gone | {g.subject: g for g in measured.groups}).items()):
        periods = [each for each in group.periods if each.period.closes > last.day]
        entries, acquired = catching_up.get(subject, ([], {}))
        # A group that was once posted keeps its rows, though its contracts have gone or moved.
        if subject in gone or entries:
            until = periods[0].period.opens if periods else measured.through
            idle = measured.calendar.periods(last.day + 1, until)
            periods[:0] = [Posted(period, [], {}) for period in idle]
        if periods and (entries or acquired):
            first = periods[0]
            periods[0] = first._replace(
                entries=[*entries, *first.entries], acquired={**acquired, **first.acquired}
            )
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
    for close, known, history in _as_known(records, closes, overrides):
        books = closed_next(
            history, known, last, closed, close.day, overrides, selection, described
        )
        closed, last = joined([*closed, *books.groups], close.day), close
    return closed


def _as_known(
    records: Sequence[Record], closes: Sequence[Close], overrides: Layer | None
) -> Iterator[tuple[Close, list[Record], History]]:
    """Only the closes that a later one cannot stand in for."""

    def at(close: Close) -> tuple[Close, list[Record], History]:
        known = [record for record in records if record.seq <= close.cut_off]
        return close, known, build(known, overrides)

    reached, covered = _reached(records, closes), list[Close]()
    for close in closes:
        if close.day not in reached and close is not closes[-1]:
            covered.append(close)
            continue
        _, known, history = at(close)
        # Until a treaty is recognised, business written later can change its day and its group.
        waits = [
            (treaty.event.day, treaty.recognised)
            for group, treaty in history.register.contracts.values()
            if group.portfolio.held
        ]
        for earlier in covered:
            is_waiting = any(entered <= earlier.day < day for entered, day in waits)
            if is_waiting and earlier.cut_off < close.cut_off:
                yield at(earlier)
        yield close, known, history
        covered = []


def _reached(records: Sequence[Record], closes: Sequence[Close]) -> set[int]:
    """The days of the closes that an event before the next one could reach back to."""
    cut_offs, reached = [close.cut_off for close in closes], set()
    for seq, day in earliest_days(records, cut_offs[0]).items():
        place = bisect_left(cut_offs, seq) - 1
        if place < len(closes) - 1 and day <= closes[place].day:
            reached.add(closes[place].day)
    return reached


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


def _require_known(selection: Selection, subjects: Sequence[Subject]) -> None:
    if problems := list(_unknown(selection, subjects)):
        raise Refused(problems)
    if selection.groups and not any(map(selection.takes, subjects)):
        raise Refused(Problem("is outside the other filters", "Drop one of them", "group"))


def policies_of(records: Iterable[Record]) -> Policies:
    """The official ones."""
    return Policies(Events(r for r in records if r.body["type"] in _OF_POLICY), None)


def calendar_of(records: Iterable[Record]) -> Calendar:
    return policies_of(records).calendar


_OF_POLICY = ("policy_adopted", "event_reversed", "period_closed")
