"""From the journal's records and a policy to the books, with every event on its own date."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from ledger.money import minor_digits
from ledger.problems import Refused
from ledger.records import Record
from projections.basis.clock import Calendar, Period
from projections.basis.policy import Layer
from projections.basis.postable import require_postable
from projections.contracts.group import Group
from projections.contracts.reference_data import ReferenceData
from projections.facts.tables import Facts
from projections.measure.experience import Unsettled
from projections.measure.gmm import GmmState
from projections.measure.group_roll import GroupRoll, LossHistory, Measured, State
from projections.measure.measurable import cannot_measure
from projections.posting.acquired import acquired_in
from projections.posting.adjustments import adjusted
from projections.posting.books import EVERYTHING, Books, GroupBooks, Posted, Selection, Subject
from projections.posting.claim_parts import parts_in
from projections.posting.disclosure_inputs import facts_of
from projections.posting.internal_exchange import with_exchange_kept
from projections.posting.opening_equity import approach_of, from_transition
from projections.posting.postings import Poster
from projections.posting.translation import translated
from projections.posting.warnings import doubts, over_ceded
from projections.sharing.history import History, build

Through = dt.date | int | None
Described = Callable[[Period], bool]


class CarriedState(NamedTuple):
    """A group at the end of a day, with the warnings that its periods have given so far."""

    day: int
    state: State
    poster: Poster
    notes: list[str]


def replay(
    events: Facts | Iterable[Record], *, overrides: Layer | None = None, through: Through = None
) -> Books:
    """The restated books. `projections.reporting.views` gives the books as they were closed."""
    history = build(events, overrides)
    calendar, latest = history.reference.policies.calendar, history.reference.events.last_day
    return measure(history, last_day_of(through, calendar, latest))


def last_day_of(through: Through, calendar: Calendar, latest: int | None) -> int:
    """`through` is a day, run on to the end of its period, or the year a financial year ends in."""
    if isinstance(through, int):
        return calendar.year_end(through)
    day = through.toordinal() if through else latest
    return calendar.period(day).closes if day else 0


def subject_of(group: Group) -> Subject:
    portfolio = group.portfolio
    currency = portfolio.functional_currency
    return Subject(portfolio.name, group.name, portfolio.entity, currency, portfolio.held)


def subjects_of(history: History) -> list[Subject]:
    """Its portfolios, each as a subject with no group, and then its groups."""
    portfolios = history.reference.portfolios.values()
    bare = (Subject(each.name, "", each.entity, "", each.held) for each in portfolios)
    return [*bare, *map(subject_of, history.groups.values())]


def measure(
    history: History,
    last_day: int,
    selection: Selection = EVERYTHING,
    described: Described | None = None,
    carried: dict[str, CarriedState] | None = None,
    doubted: bool = True,
    limited: bool = True,
) -> Books:
    """`described` picks the periods that are given their facts.

    Groups in `carried` go on from there, and it is left holding where each now stands.
    If `limited`, a figure that is too large to post is refused.
    """
    reference = history.reference
    chosen = {group for group in history.groups.values() if selection.takes(subject_of(group))}
    losses: LossHistory = {cover.group: {} for group in chosen for cover in group.covers}
    # A treaty is measured after the groups that it covers.
    measured = sorted({*chosen, *losses}, key=lambda group: (group.portfolio.held, group.name))
    if problems := list(dict.fromkeys(p for g in measured for p in cannot_measure(g, reference))):
        raise Refused(problems)
    notes = [*map(str, reference.events.problems), *reference.events.notes, *over_ceded(measured)]
    books = []
    for group in measured:
        roll = GroupRoll(group, reference, losses)
        before = carried.get(group.name) if carried else None
        if before and before.day >= last_day:
            continue
        roll.notes += before.notes if before else ()
        periods, unsettled = [], {}
        for each in roll.periods(last_day, before and (before.day, before.state)):
            periods.append(each)
            if isinstance(roll.state.coverage, GmmState) and described and described(each.period):
                unsettled[each.period] = roll.state.coverage.unsettled
        if group in chosen:
            digits = minor_digits(group.portfolio.functional_currency)
            poster = before.poster if before else Poster(digits, held=group.portfolio.held)
            after = before.day if before else 0
            shown = _as_posted(group, periods, reference, after, roll.notes, limited=limited)
            posted = list(_posted(group, shown, unsettled, reference, poster, described))
            notes += [*roll.notes, *(doubts(group, periods, reference) if doubted else ())]
            if carried is not None and periods:
                carried[group.name] = CarriedState(last_day, roll.state, poster, roll.notes)
            if posted:
                approach = approach_of(group, reference)
                books.append(GroupBooks(subject_of(group), group.model, approach, posted))
    if history.across_currencies:
        own = measure(history.across_currencies, last_day, selection, None, None, False, limited)
        books = with_exchange_kept(books, own.groups)
    books.sort(key=lambda each: each.subject)
    return Books(books, reference.policies.calendar, last_day, list(dict.fromkeys(notes)))


def _as_posted(
    group: Group,
    periods: Iterable[Measured],
    reference: ReferenceData,
    after: int,
    notes: list[str],
    limited: bool,
) -> Iterator[Measured]:
    """The periods after a day, adjusted, and in the currency in which they are posted."""
    currency = group.portfolio.functional_currency
    periods = adjusted(group, periods)
    if currency != group.portfolio.currency:
        periods = translated(group, periods, reference, notes)
    for measured in from_transition(group, periods, reference):
        if (day := measured.period.closes) > after:
            if limited and measured.movements:
                amounts = *(m.amount for m in measured.movements), *measured.balances.values()
                require_postable(max(map(abs, amounts)), currency, group.name, day)
            yield measured


def _posted(
    group: Group,
    periods: Iterable[Measured],
    unsettled: Mapping[Period, Unsettled],
    reference: ReferenceData,
    poster: Poster,
    described: Described | None,
) -> Iterator[Posted]:
    for measured in periods:
        period, opening = measured.period, poster.balances
        entries = poster.post(measured.movements, measured.balances) if measured.movements else []
        facts = None
        if described and described(period):
            facts = facts_of(group, measured, unsettled.get(period), poster.balances, reference)
        posted = Posted(period, entries, poster.balances, facts)
        parts = acquired_in(group, measured, entries, opening)
        parts |= parts_in(group, measured, entries, reference)
        yield posted._replace(parts={"": parts}) if parts else posted
