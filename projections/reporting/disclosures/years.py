"""The books by entity, currency and financial year. The last year may be a year to date."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from projections.basis.clock import Period
from projections.basis.movements import COMPONENTS, Unreconciled
from projections.posting.books import TO_EQUITY, Basis, Books, Entry, GroupBooks, Posted
from projections.reporting.disclosures.rounding import evened

# What makes up a portfolio's carrying amount (78, 79).
CARRIED = frozenset(COMPONENTS) - {"accumulated_oci", "previous_carrying_amount"}
KINDS = ("issued", "reinsurance_held")


def carrying_amount(balances: Mapping[str, int]) -> int:
    return sum(units for component, units in balances.items() if component in CARRIED)


@dataclass(frozen=True)
class GroupYear:
    """`opening_basis` and `basis` differ in the year that takes a correction of either."""

    books: GroupBooks
    opening: Mapping[str, int]
    posted: Sequence[Posted]
    opening_basis: Basis
    basis: Basis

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
    entity: str
    currency: str
    span: Period
    groups: list[GroupYear]
    before: "Year | None"

    def of(self, kind: str) -> list[GroupYear]:
        return [group for group in self.groups if group.books.subject.kind == kind]

    @cached_property
    def assets(self) -> set[str]:
        """The portfolios that close as assets (78). One at nil stays on its usual side."""
        net: dict[tuple[str, bool], int] = defaultdict(int)
        for group in self.groups:
            net[group.portfolio, group.held] += carrying_amount(group.closing)
        return {name for (name, held), units in net.items() if units < 0 or (held and not units)}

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
    for (entity, currency), groups in sorted(scopes.items()):
        by_year: dict[int, list[GroupYear]] = defaultdict(list)
        for group in groups:
            opening: Mapping[str, int] = {}
            before = group.periods[0].closed_under or group.basis
            for span in _spans(books, group.periods[0].period.closes):
                own = [p for p in group.periods if span.opens < p.period.closes <= span.closes]
                basis = (own[-1].closed_under or group.basis) if own else before
                by_year[span.closes].append(part := GroupYear(group, opening, own, before, basis))
                opening, before = part.closing, basis
        year = None
        for span in _spans(books, min(by_year)):
            yield (year := Year(entity, currency, span, by_year[span.closes], year))


def _spans(books: Books, day: int) -> Iterator[Period]:
    while day <= books.through:
        opens, closes = books.calendar.year(day)
        yield Period(opens, min(closes, books.through))
        day = closes + 1
