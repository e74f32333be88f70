"""The figures that another system reported, for the columns of the year before the move."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import get_args

from ledger.events.comparatives import PositionLine
from ledger.money import minor_digits, to_minor
from ledger.records import Record
from projections.basis.clock import Period, date_of, day_of
from projections.contracts.events import Events
from projections.contracts.exchange import ExchangeRates
from projections.posting.books import Books, Comparative, Selection, Subject
from projections.reporting.reports import balance_lines

_READ = ("comparatives_stated", "exchange_rate_published", "event_reversed")


def with_comparatives(books: Books, records: Sequence[Record], selection: Selection) -> Books:
    """They are by portfolio, so a view of single groups has none."""
    if selection.groups or not any(r.body["type"] == "comparatives_stated" for r in records):
        return books
    stated = [each for each in _stated(_events(records)) if selection.takes(each.subject)]
    return replace(books, comparatives=stated)


def without_internal_comparatives(books: Books, internal: Mapping[str, bool]) -> Books:
    """`internal` has the portfolios with business between the entities, and if that is all."""
    names = sorted({each.subject.portfolio for each in books.comparatives} & internal.keys())
    warnings = [
        f"The comparatives stated for portfolio {name!r} cannot be split, so they keep any "
        "business with other entities."
        for name in names
        if not internal[name]
    ]
    kept = [each for each in books.comparatives if not internal.get(each.subject.portfolio)]
    return replace(books, comparatives=kept, warnings=[*books.warnings, *warnings])


def moved_by_restatement(restated: Books, posted: Books) -> Books:
    """A stated position moves as the ledger's own balances of that day do.

    A stated result stays, since the ledger lacks the history to tell which year a change is of.
    """

    def moved(each: Comparative) -> Comparative:
        position = Counter(each.position)
        for sign, books in ((1, restated), (-1, posted)) if each.position else ():
            whose = each.subject._replace(group="")
            groups = (g for g in books.groups if g.subject._replace(group="") == whose)
            for own in (
                p for g in groups for p in g.periods if p.period.closes == each.period.closes
            ):
                lines = balance_lines(own)
                position.update({line: sign * lines[line] for line in get_args(PositionLine)})
        return each._replace(position=dict(position))

    return replace(restated, comparatives=[moved(each) for each in restated.comparatives])


def comparatives_in(books: Books, currency: str, records: Sequence[Record]) -> Books:
    """The result is at the period's average rate, and the position at its last (IAS 21.39)."""
    if all(each.subject.currency == currency for each in books.comparatives):
        return books
    rates, found, warnings = ExchangeRates(_events(records)), [], list(books.warnings)
    for each in books.comparatives:
        own, period = each.subject.currency, each.period
        if period.closes >= books.through:
            continue
        if not (closing := rates.find(own, currency, period.closes)):
            lacking = f"There is no {own}/{currency} rate by {date_of(period.closes)}"
            return replace(
                books,
                comparatives=(),
                warnings=[*warnings, f"{lacking}, so the comparatives are left out."],
            )
        if each.result and not rates.find(own, currency, period.opens + 1):
            warnings.append(
                f"The {own}/{currency} rates begin after {date_of(period.opens + 1)}, so the "
                "comparatives' average rate is of only a part of their period."
            )
        scale = 10.0 ** (minor_digits(currency) - minor_digits(own))
        average = rates.average(own, currency, period, published=False) * scale
        result = {line: round(units * average) for line, units in each.result.items()}
        position = {k: round(units * float(closing) * scale) for k, units in each.position.items()}
        found.append(
            Comparative(each.subject._replace(currency=currency), period, result, position)
        )
    return replace(books, comparatives=found, warnings=list(dict.fromkeys(warnings)))


def _events(records: Sequence[Record]) -> Events:
    return Events(record for record in records if record.body["type"] in _READ)


def _stated(events: Events) -> Iterator[Comparative]:
    """The last event for a portfolio and period stands."""
    latest = {}
    for day, _, body in events.of("comparatives_stated"):
        period, digits = (
            Period(day_of(body["period_start"]) - 1, day),
            minor_digits(body["currency"]),
        )
        for name, given in body["portfolios"].items():
            subject = Subject(name, "", body.get("entity", ""), body["currency"], "kind" in given)
            result, position = (
                {
                    line: to_minor(Decimal(amount), digits)
                    for line, amount in given.get(part, {}).items()
                }
                for part in ("result", "position")
            )
            latest[name, period] = Comparative(subject, period, result, position)
    return iter(latest.values())
