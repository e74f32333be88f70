"""The books by entity, currency and financial year. The last year may be a year to date."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from projections.basis.clock import Calendar, Period, months_after
from projections.basis.movements import COMPONENTS, Unreconciled
from projections.posting.books import (
    TO_EQUITY,
    Basis,
    Books,
    Comparative,
    Entry,
    GroupBooks,
    Posted,
)
from projections.reporting.disclosures.rounding import evened

# What makes up a portfolio's carrying amount (78, 79).
CARRIED = frozenset(COMPONENTS) - {"accumulated_oci", "previous_carrying_amount"}
KINDS = ("issued", "reinsurance_held")


def carrying_amount(balances: Mapping[str, int]) -> int:
    return sum(units for component, units in balances.items() if component in CARRIED)


def is_asset(units: int, *, held: bool) -> bool:
    """A portfolio at nil stays on its usual side."""
    return units < 0 or (held and not units)


@dataclass(frozen=True)
class GroupYear:
    """`opening_basis` and `basis` differ in the year that takes a correction of either."""

    books: GroupBooks
    opening: Mapping[str, int]
    posted: Sequence[Posted]
    opening_basis: Basis
    basis: Basis
    # The last day of the whole financial year.
    year_end: int

    @property
    def held(self) -> bool:
        return self.books.subject.held

    @property
    def portfolio(self) -> str:
        return self.books.subject.portfolio

    @property
    def was_paa(self) -> bool:
        return self.opening_basis.model == "paa"

    @property
    def is_paa(self) -> bool:
        return self.basis.model == "paa"

    @property
    def closing(self) -> Mapping[str, int]:
        return self.posted[-1].balances if self.posted else self.opening

    def within(self, span: Period) -> "GroupYear":
        earlier = [posted for posted in self.posted if posted.period.closes <= span.opens]
        own = [posted for posted in self.posted if span.opens < posted.period.closes <= span.closes]
        was = (earlier[-1].closed_under or self.books.basis) if earlier else self.opening_basis
        basis = (own[-1].closed_under or self.books.basis) if own else was
        opening = earlier[-1].balances if earlier else self.opening
        return GroupYear(self.books, opening, own, was, basis, self.year_end)

    @cached_property
    def periods(self) -> list[list[Entry]]:
        return [evened(posted.entries) for posted in self.posted if posted.entries]

    @property
    def entries(self) -> Iterator[Entry]:
        return (entry for entries in self.periods for entry in entries)

    @property
    def facts(self) -> Mapping[str, Any]:
        """Empty for a group whose events have all been reversed."""
        facts = self.posted[-1].facts if self.posted else None
        if facts is None and any(self.closing.get(component) for component in CARRIED):
            raise Unreconciled(f"group {self.books.subject.group!r} has balances but no outlook")
        return facts or {}


@dataclass(frozen=True)
class Year:
    """A financial year, or a part of one.

    Where comparatives are restated, `as_reported` has the year before each cause in turn was
    spread. `changed_in` are the last days of the periods that changed, in any year, and
    `taken_in` of those that had posted it.
    """

    entity: str
    currency: str
    span: Period
    groups: list[GroupYear]
    before: "Year | None"
    calendar: Calendar
    as_reported: "Mapping[str, Year]" = field(default_factory=dict)
    changed_in: frozenset[int] = frozenset()
    taken_in: frozenset[int] = frozenset()
    # Whether it was cut from a longer span.
    is_part: bool = False
    # Another system's figures. In the two statements they stand in place of a portfolio's groups.
    stated: Sequence[Comparative] = ()

    @property
    def stated_results(self) -> dict[str, Mapping[str, int]]:
        """By portfolio. A later part of the year may be the difference of two years to date."""
        given = {(e.subject.portfolio, e.period): e.result for e in self.stated if e.result}
        opens, found = self.calendar.year(self.span.closes).opens, {}
        for name in {name for name, _ in given}:
            early, late = (given.get((name, Period(opens, day))) for day in self.span)
            if (name, self.span) in given:
                found[name] = given[name, self.span]
            elif early and late:
                found[name] = {k: late.get(k, 0) - early.get(k, 0) for k in {*early, *late}}
        return found

    @property
    def is_restated(self) -> bool:
        """A span that also holds the period which took the restatement is as it was posted."""
        opens, closes = self.span
        is_changed = any(opens < day <= closes for day in self.changed_in)
        return is_changed and closes < max(self.taken_in)

    def within(self, span: Period) -> "Year":
        """A part of it. Only one that starts with the year can be reconciled from its start."""
        if span == self.span:
            return self
        groups = [g for g in self.groups if g.books.periods[0].period.closes <= span.closes]
        reported = {cause: year.within(span) for cause, year in self.as_reported.items()}
        groups = [group.within(span) for group in groups]
        return replace(self, span=span, groups=groups, as_reported=reported, is_part=True)

    def a_year_earlier(self) -> "Year | None":
        """The same months of the year before (IAS 34.20), unless the books began after them."""
        span = Period(*(int(months_after(day, -12)) for day in self.span))
        earlier = self.before and self.before.within(span)
        is_known = earlier and (earlier is self.before or earlier.groups or earlier.stated_results)
        return earlier if is_known else None

    def quarters(self) -> list["Year"]:
        """The last may be a quarter to date. Periods that are longer stand in their place."""
        calendar = replace(self.calendar, months=max(self.calendar.months, 3))
        opens, closes = self.span
        spans = calendar.periods(opens + 1, closes)
        return [self.within(Period(span.opens, min(span.closes, closes))) for span in spans]

    def of(self, kind: str) -> list[GroupYear]:
        return [group for group in self.groups if group.books.subject.kind == kind]

    @cached_property
    def assets(self) -> set[str]:
        """The portfolios that close as assets (78)."""
        net: dict[tuple[str, bool], int] = defaultdict(int)
        for group in self.groups:
            net[group.portfolio, group.held] += carrying_amount(group.closing)
        return {name for (name, held), units in net.items() if is_asset(units, held=held)}

    @property
    def opening_assets(self) -> set[str]:
        return self.before.assets if self.before else set()

    @property
    def restated_in(self) -> set[int]:
        """The last days of its periods that restate opening equity (IAS 8)."""
        return {
            posted.period.closes
            for group in self.groups
            for posted in group.posted
            if any(entry.cause in TO_EQUITY for entry in posted.entries)
        }


def years_of(books: Books) -> Iterator[Year]:
    """By entity and currency, each from its first year. One currency adds the entities up."""
    scopes: dict[tuple[str, str], list[GroupBooks]] = defaultdict(list)
    for group in books.groups:
        scopes["" if books.currency else group.subject.entity, group.subject.currency].append(group)
    before, changed, taken_in = books.restatements or ({}, (), ())
    reported = {
        cause: {(year.entity, year.currency, year.span): year for year in years_of(earlier)}
        for cause, earlier in before.items()
    }
    for (entity, currency), groups in sorted(scopes.items()):
        by_year, entities = _by_year(books, groups), {group.subject.entity for group in groups}
        days = [
            frozenset(d for whose, d in each if whose in entities) for each in (changed, taken_in)
        ]
        stated = [
            each
            for each in books.comparatives
            if each.subject.currency == currency
            and (books.currency or each.subject.entity == entity)
        ]
        year, earlier = None, books.calendar.year(books.calendar.year(min(by_year)).opens)
        if any(earlier.opens < each.period.closes <= earlier.closes for each in stated):
            by_year[earlier.closes] = []
        for span in _spans(books, min(by_year)):
            empty = Year(entity, currency, span, [], None, books.calendar)
            own = {cause: of.get((entity, currency, span), empty) for cause, of in reported.items()}
            plain = replace(empty, groups=by_year[span.closes], before=year)
            if span.closes < books.through:
                plain = replace(plain, stated=_comparatives(stated, plain))
            yield (year := replace(plain, as_reported=own, changed_in=days[0], taken_in=days[1]))


def _comparatives(stated: list[Comparative], year: Year) -> list[Comparative]:
    """The ledger's own figures stand, but for a portfolio that it first has at the year's end."""
    opens, closes = year.span
    own = {
        group.portfolio
        for group in year.groups
        if group.books.periods[0].period.closes < closes
        # An acquisition asset may be all that a group is brought in with.
        or not (group.basis.approach or all(entry.step == "transition" for entry in group.entries))
    }
    within = (e for e in stated if opens <= e.period.opens and e.period.closes <= closes)
    return [each for each in within if each.subject.portfolio not in own]


def latest_of(years: Sequence[Year]) -> list[Year]:
    """The last of each entity and currency."""
    last = max((year.span.closes for year in years), default=0)
    return [year for year in years if year.span.closes == last]


def _by_year(books: Books, groups: Sequence[GroupBooks]) -> dict[int, list[GroupYear]]:
    by_year: dict[int, list[GroupYear]] = defaultdict(list)
    for group in groups:
        opening: Mapping[str, int] = {}
        before = group.periods[0].closed_under or group.basis
        for span in _spans(books, group.periods[0].period.closes):
            own = [p for p in group.periods if span.opens < p.period.closes <= span.closes]
            basis = (own[-1].closed_under or group.basis) if own else before
            end = books.calendar.year(span.closes).closes
            by_year[span.closes].append(part := GroupYear(group, opening, own, before, basis, end))
            opening, before = part.closing, basis
    return by_year


def _spans(books: Books, day: int) -> Iterator[Period]:
    while day <= books.through:
        opens, closes = books.calendar.year(day)
        yield Period(opens, min(closes, books.through))
        day = closes + 1
