"""The books that a page shows: one position, one reporting date, one currency."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from ifrs17.api.reports import books_for
from ifrs17.api.view import view_of
from ifrs17.output.pages import Block, blocks_of, caveats, when, with_nil_year
from ifrs17.web.pages.bar import EVERY_CONTROL, OF_BOOKS, Offer
from ifrs17.web.pages.outline import Outline, PeriodState
from ifrs17.web.pages.presentation import AS_POSTED, Presentation, currency_among
from ifrs17.web.pages.shelf import Memo, finished
from ifrs17.web.pages.visit import Visit
from projections.basis.clock import date_of
from projections.posting.books import Books, GroupBooks
from projections.reporting.disclosures import DISCLOSURES, OF_LAST_YEAR
from projections.reporting.disclosures.schedule import Schedule
from projections.reporting.disclosures.years import Year, years_of

STATEMENTS = DISCLOSURES | OF_LAST_YEAR


class Replayed(NamedTuple):
    books: Books
    memo: Memo


@dataclass(frozen=True)
class Scope:
    """`books` and `years` are what was chosen. `currencies` are what there is to choose from.

    `in_any_currency` has the chosen groups of the other currencies too.
    """

    books: Books
    years: list[Year]
    entity: str
    group: str
    currencies: list[str]
    presentation: Presentation
    outline: Outline
    offer: Offer
    memo: Memo
    in_any_currency: list[GroupBooks]

    @property
    def currency(self) -> str:
        return self.books.currency

    def state_at(self, day: int) -> PeriodState:
        return self.outline.state_of(day, {group.subject.entity for group in self.books.groups})

    @property
    def span(self) -> str:
        return " ".join(when(self.years[-1], at_date=False))

    @property
    def whose(self) -> str:
        if self.currencies[1:]:
            return self.group or self.entity or f"Entities that keep books in {self.currency}"
        return self.group or self.entity or "All entities"

    @property
    def caveats(self) -> list[str]:
        return self.memo.get("caveats", lambda: caveats(self.years))

    def schedules(self, report: str, year: Year) -> list[Schedule]:
        draw = STATEMENTS[report].schedules_of
        return self.memo.get((report, year.span), lambda: list(draw(year)))

    def blocks(self, report: str) -> list[Block]:
        disclosure, year = STATEMENTS[report], self.years[-1]
        drawn = disclosure.with_comparatives(year, partial(self.schedules, report))
        found = blocks_of(with_nil_year(disclosure, [year], drawn))
        return [block for blocks in found.values() for block in blocks]


def scope_of(
    visit: Visit, group: str = "", *, as_posted: bool = False, restating: bool = False
) -> Scope:
    """With `as_posted`, for a page that cannot restate, consolidate or translate.

    With `restating`, for one whose comparatives are always restated.
    """
    presentation = AS_POSTED if as_posted else visit.presentation
    if restating and not presentation.restated:
        presentation = presentation._replace(restated="comparatives")
    entity, day = visit.asked("entity"), visit.day
    if presentation.is_as_posted:
        replayed = _as_posted(visit, day)
    else:  # Eliminations, rates and restatements all depend on the entity and the date.
        replayed = _replayed(visit, day, presentation, "" if group else entity)
    books = replayed.books
    day = day or books.through
    chosen = [g for g in books.groups if g.periods[0].period.closes <= day]
    if group:
        chosen = [g for g in chosen if g.subject.group == group]
    elif entity:
        chosen = [g for g in chosen if g.subject.entity == entity]
    currencies = sorted({g.subject.currency for g in chosen})
    currency = currency_among(currencies, visit.asked)

    def scope() -> Scope:
        cut = _cut(books, day, "" if group else entity, currency, group)
        if presentation.is_as_posted and day and visit.outline.is_final(day):
            cut = replace(cut, warnings=[])  # They are of later periods, so the command has none.
        controls = OF_BOOKS if as_posted else EVERY_CONTROL
        offer = Offer(
            [name for name in controls if not (group and name in ("entity", "currency"))],
            day,
            currency,
            presentation.currency,
            sorted({p.period.closes for g in books.groups for p in g.periods}),
        )
        years, outline = list(years_of(cut)), visit.outline
        return Scope(
            cut, years, entity, group, currencies, presentation, outline, offer, Memo(), chosen
        )

    return replayed.memo.get((day, entity, currency, group, as_posted), scope)


def groups_known(visit: Visit) -> set[str]:
    """The names of the groups in the latest books."""
    return {group.subject.group for group in _as_posted(visit, None).books.groups}


def _as_posted(visit: Visit, day: int | None) -> Replayed:
    """The latest books serve for any date that they describe. A closed one needs only its rows."""
    latest: Replayed | None = finished(visit.service, _key(visit, None))
    if latest is None and day and visit.outline.is_final(day):
        return _replayed(visit, day)
    latest = _replayed(visit, None)
    return latest if day is None or _describes(latest.books, day) else _replayed(visit, day)


def _key(
    visit: Visit, day: int | None, presentation: Presentation = AS_POSTED, entity: str = ""
) -> tuple[Any, ...]:
    return "books", visit.position.seq, day, presentation, entity


def _replayed(
    visit: Visit, day: int | None, presentation: Presentation = AS_POSTED, entity: str = ""
) -> Replayed:
    ledger, through = visit.service.ledger, date_of(day) if day else None
    view = view_of(known_at=visit.position.seq, through=through, entity=entity or None)

    def replay() -> Replayed:
        books = books_for(ledger, presentation.of(view), described=True, traced=False)
        return Replayed(books, Memo())

    return visit.kept(_key(visit, day, presentation, entity), "Working out the books", replay)


def _describes(books: Books, day: int) -> bool:
    """Whether these books, cut short, are the books through that day."""
    ends = (p for group in books.groups for p in group.periods if p.period.closes == day)
    return day == books.through or (day < books.through and all(p.facts for p in ends))


def _cut(books: Books, day: int, entity: str, currency: str, name: str) -> Books:
    """With a currency named, the disclosures add the entities up. Nothing is translated here."""
    groups = [
        g._replace(periods=[p for p in g.periods if p.period.closes <= day])
        for g in books.groups
        if g.periods[0].period.closes <= day
        and g.subject.currency == currency
        and name in ("", g.subject.group)
        and entity in ("", g.subject.entity)
    ]
    stated = [c for c in books.comparatives if not name and entity in ("", c.subject.entity)]
    if restatements := books.restatements:
        before = {
            cause: _cut(each, day, entity, currency, name)
            for cause, each in restatements.before.items()
        }
        books = replace(books, restatements=restatements._replace(before=before))
    return replace(books, groups=groups, through=day, currency=currency, comparatives=stated)
