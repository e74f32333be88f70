"""The books as they were closed, as they would have been under another policy, or restated."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ledger.problems import Problem, Refused
from ledger.records import Record
from ledger.validation.wording import one_such_as
from projections.basis.clock import Calendar, Period
from projections.basis.policy import Layer
from projections.closing.catch_up import restatements
from projections.closing.closes import Close, closes_of
from projections.closing.open_periods import PostedSoFar, close_in_turn, in_stages
from projections.closing.snapshots import Start, roll_on
from projections.closing.versions import Closings, EntityView, entity_views, stages_of, versions_of
from projections.contracts.events import Events
from projections.contracts.policies import calendar_of, policies_of
from projections.facts.decode import decode
from projections.facts.tables import Facts
from projections.posting.batches import Batch, batches_of
from projections.posting.books import EVERYTHING, Books, GroupBooks, Selection, Subject
from projections.posting.replay import Described, Through, last_day_of, measure, subjects_of
from projections.posting.totals import joined
from projections.reporting.comparatives import comparatives_in, with_comparatives
from projections.reporting.presentation import presented
from projections.reporting.presentation_rates import PresentationRates
from projections.sharing.history import build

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

    @property
    def consolidated(self) -> "Options":
        """The same, for a replay without the business between the entities."""
        return replace(self, overrides=replace(self.overrides or Layer(), consolidated=True))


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
    if not shown or any(unknown_names(options.selection, [group.subject for group in chosen])):
        return None
    day = shown[-1].day
    return _shown(Books(joined(chosen, day), shown[0].calendar, day), records, options, day)


class Contribution(NamedTuple):
    """What some cohorts add to the books, and all the groups and portfolios that they have."""

    groups: list[GroupBooks]
    warnings: list[str]
    subjects: list[Subject]


def books_of(
    events: Facts | Sequence[Record], stored: Sequence[GroupBooks], options: Options
) -> Books:
    """`stored` holds every period that those events close. Only the official view reads it."""
    facts = decode(events)
    if books := closed_books(facts.others, stored, options):
        return books
    last_day = last_day_shown(facts.others, options, Events(facts).last_day)
    parts = [contribution(batch, stored, options, last_day) for batch in batches_of(facts)]
    return whole_of(parts, facts.others, stored, options, last_day)


def last_day_shown(general: Sequence[Record], options: Options, latest: int | None) -> int:
    return last_day_of(options.through, calendar_of(general, options.overrides), latest)


def _respects_closes(general: Sequence[Record], options: Options) -> bool:
    """Not where the books are restated, as they must be on another calendar."""
    calendar = calendar_of(general, options.overrides)
    return not options.restated and any(v.close.calendar == calendar for v in versions_of(general))


def restated_for_calendar(general: Sequence[Record], options: Options) -> list[str]:
    """A warning, if the closes are passed over though that was not asked for."""
    if options.restated or not versions_of(general) or _respects_closes(general, options):
        return []
    return ["On another calendar than the closes', the books are restated."]


def closings_respected(general: Sequence[Record], options: Options) -> Closings:
    return Closings(general if _respects_closes(general, options) else ())


def contribution(
    batch: Batch, stored: Sequence[GroupBooks], options: Options, last_day: int
) -> Contribution:
    """From a replay of all the batch's events. For the official view, all but the final periods."""
    general, selection = batch.facts.others, batch.narrowed(options.selection)
    described = _described(options, calendar_of(general, options.overrides), last_day)
    is_closed = _respects_closes(general, options)
    whole, day = Contribution([], [], []), last_day
    if is_closed:
        day = into_open_period(last_day, general)
    for view in entity_views(batch.facts) if is_closed else [EntityView(batch.facts)]:
        closes, own = view.closes if is_closed else [], view.narrowed(selection)
        posted = PostedSoFar([], None, options.overrides)
        if own and closes:
            if options.official and (final := [c for c in closes if not c.is_provisional]):
                posted = PostedSoFar([g for g in stored if own.takes(g.subject)], final[-1])
                closes = closes[len(final) :]
            whole.groups.extend(close_in_turn(posted, view.facts, closes, own, described))
        history = build(view.facts, options.overrides)
        whole.subjects.extend(subjects_of(history))
        if own:
            measured = measure(history, day, own, described)
            whole.groups.extend(posted.following(view.facts, measured))
            whole.warnings.extend(measured.warnings)
    return whole


def rolled_contributions(
    start: Start, stored: Sequence[GroupBooks], options: Options, last_day: int
) -> Iterator[Contribution]:
    """The official view after the final periods, measured on from what the last of them kept."""
    assert start.last
    described = _described(options, start.last.calendar, last_day)
    open_day = into_open_period(last_day, start.facts.others)
    for view in entity_views(start.facts):
        if not (shown := view.narrowed(start.shown)):
            continue
        stages, day = stages_of(view.closes), open_day
        if options.through is not None and stages and last_day <= stages[-1].day:
            day = next(close.day for close in stages if close.day >= last_day)
            stages = [close for close in stages if close.day <= day]
        own = replace(start, facts=view.facts, last=view.close_on(start.last.day), shown=shown)
        rolling = roll_on(own, day, described, stages=stages)
        for rolled, groups in in_stages(rolling, lambda rolled: rolled.own(stored)):
            warnings = rolled.books.warnings if rolled.books.through == day else []
            yield Contribution(groups, warnings, subjects_of(rolled.history))
            del rolled


def _described(options: Options, calendar: Calendar, last_day: int) -> Described:
    def is_described(period: Period) -> bool:
        ends_a_year = calendar.year(period.closes).closes == period.closes
        return options.described and (period.closes >= last_day or ends_a_year)

    return is_described


def into_open_period(last_day: int, general: Sequence[Record]) -> int:
    """A catch-up is shown even where no event has reached the first open period."""
    last = Closings(general).every_last()[-1]
    return max(last_day, last.calendar.period(last.day + 1).closes)


def whole_of(
    parts: Sequence[Contribution],
    general: Sequence[Record],
    stored: Sequence[GroupBooks],
    options: Options,
    last_day: int,
) -> Books:
    """Of the records, only those with no portfolio are read."""
    subjects = [subject for part in parts for subject in part.subjects]
    policies_of((), options.overrides).require_portfolios({s.portfolio for s in subjects})
    require_known(options.selection, [*subjects, *(group.subject for group in stored)])
    groups = [group for part in parts for group in part.groups]
    warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))
    calendar, closed_through = calendar_of(general, options.overrides), 0
    if _respects_closes(general, options):
        if options.through is None:
            periods = (p for group in groups for p in group.periods if p.period.closes > last_day)
            caught_up = (p.period.closes for p in periods if any(e.cause for e in p.entries))
            last_day = max(caught_up, default=last_day)
        if options.official:
            lasts = (close for close in Closings(general).every_last() if close.day < last_day)
            warnings += dict.fromkeys(w for c in lasts for w in restatements(groups, general, c))
            groups[:0] = [group for group in stored if options.selection.takes(group.subject)]
        closed_through = min(max((close.day for close in closes_of(general)), default=0), last_day)
    warnings += restated_for_calendar(general, options)
    books = Books(joined(groups, last_day), calendar, last_day, warnings)
    return _shown(books, general, options, closed_through)


def _shown(books: Books, records: Sequence[Record], options: Options, closed_through: int) -> Books:
    more = len(books.warnings) - MOST_WARNINGS
    tail = [f"And {more} more warnings: filter by portfolio or group to see them."] * (more > 0)
    warnings = books.warnings[:MOST_WARNINGS] + tail
    books = replace(books, warnings=warnings, closed_through=closed_through)
    return in_currency_shown(with_comparatives(books, records, options.selection), records, options)


def in_currency_shown(books: Books, records: Sequence[Record], options: Options) -> Books:
    if options.currency is None:
        return books
    closings = closings_respected(records, options)
    books = comparatives_in(books, options.currency, records)
    return presented(books, options.currency, records, closings, options.overrides)


def rates_shown(general: Sequence[Record], options: Options) -> PresentationRates | None:
    """None where no presentation currency is wanted."""
    if options.currency is None:
        return None
    closings, overrides = closings_respected(general, options), options.overrides
    calendar = calendar_of(general, overrides)
    return PresentationRates(options.currency, general, closings, overrides, calendar)


def unknown_names(selection: Selection, subjects: Collection[Subject]) -> Iterator[Problem]:
    wanted = selection.portfolios, selection.groups, selection.entities
    for place, (field, names) in enumerate(
        zip(("portfolio", "group", "entity"), wanted, strict=True)
    ):
        known = {str(subject[place]) for subject in subjects} - {""} if names else set()
        for name in (name for name in names if name not in known):
            remedy = one_such_as(name, known) or "Append its events first"
            yield Problem(f"there is no {field} {name!r}", remedy, field)


def require_known(selection: Selection, subjects: Sequence[Subject]) -> None:
    if problems := list(unknown_names(selection, subjects)):
        raise Refused(problems)
    if selection.groups and not any(map(selection.takes, subjects)):
        raise Refused(Problem("is outside the other filters", "Drop one of them", "group"))
