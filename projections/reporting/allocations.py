"""Each reserve and overhead with the groups' shares, so that its file can be reconciled."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

from ledger.money import minor_digits, to_minor
from projections.basis.clock import date_of
from projections.contracts.events import Dated
from projections.contracts.exchange import converted
from projections.contracts.reference_data import ReferenceData
from projections.facts.tables import ALLOCATIONS
from projections.posting.books import Selection, Subject
from projections.posting.replay import subject_of
from projections.reporting.as_known import Owned, Row, Stage
from projections.reporting.presentation_rates import PresentationRates
from projections.reporting.reports import money_in
from projections.reporting.table import Column
from projections.sharing.allocations import amounts_of
from projections.sharing.history import History
from projections.sharing.pools import portfolios_of
from projections.sharing.weights import currency_of

NOT_ATTRIBUTABLE = "not_attributable"
COLUMNS = (
    Column("period_end", "date"),
    *map(Column, ("portfolio", "group", "currency")),
    Column("event", "count"),
    Column("date", "date"),
    *map(Column, ("item", "accident_year", "class", "cost_centre", "nature")),
    Column("source_amount", "money"),
    Column("driver"),
    *(Column(name, "number") for name in ("driver_value", "driver_total", "share")),
    Column("amount", "money"),
)
_AT = {column.name: place for place, column in enumerate(COLUMNS)}


def as_closed(stages: Iterable[Stage], selection: Selection) -> Iterator[Owned]:
    """A share that changes after its close is taken back whole, and given again, in the next."""
    shown: dict[Row, Owned] = {}
    for stage in stages:
        first = date_of(stage.first_closes or 1)
        rows = _rows_of(stage.history, selection, stage.days.closes)
        now = {
            (row[_AT["event"]], row[_AT["item"]], *row[1:3]): (whose, row) for whose, row in rows
        }
        for key, (whose, row) in list(shown.items()):
            if key not in now or now[key][1][-1] != row[-1]:
                del shown[key]
                yield from [(whose, (first, *row[1:-1], -row[-1]))] * bool(row[-1])
        for key, (whose, row) in now.items():
            if key not in shown:
                shown[key] = whose, row
                yield whose, (max(row[0], first), *row[1:])
        del stage


def translated(rows: Iterable[Owned], rates: PresentationRates) -> Iterator[Row]:
    """An overhead is at its period's average rate, and a reserve at the last.

    A source row's shares are rounded on their running total, so that they still add up.
    """
    money, totals = money_in(rates.currency), defaultdict[Row, float](float)
    for whose, row in rows:
        factors = rates.of(whose, rates.calendar.period(row[0].toordinal()))
        is_reserve, at = bool(row[_AT["accident_year"]]), _AT["source_amount"]
        rate, digits = (
            factors.closing if is_reserve else factors.average,
            minor_digits(whose.currency),
        )
        source, amount = (to_minor(cell, digits) * rate for cell in (row[at], row[-1]))
        before = totals[key := (row[0], row[_AT["event"]], is_reserve and row[_AT["item"]])]
        totals[key] = after = round(before + amount, 6)
        figures = (
            money(round(round(source, 6))),
            *row[at + 1 : -1],
            money(round(after) - round(before)),
        )
        yield *row[:3], rates.currency, *row[4:at], *figures


def _rows_of(history: History, selection: Selection, last_day: int) -> Iterator[Owned]:
    """Amounts are in the event's currency. Several batches may give a row that has no group."""
    reference = history.reference
    for group in (group for group in history.groups.values() if selection.takes(subject_of(group))):
        for event, driver, value, total, amounts in group.allocated.through(last_day):
            share = driver, value, total, value / total
            for item, amount in amounts.items():
                row = _row(event, group.portfolio.name, group.name, item, reference, share, amount)
                yield subject_of(group)._replace(currency=row[3]), row
    for event in reference.events.of(*ALLOCATIONS):
        if event.day <= last_day and _is_shown_whole(event, selection, reference):
            first = reference.portfolios[portfolios_of(event)[0]]
            whose = Subject(first.name, "", first.entity, currency_of(event, reference), False)
            yield from ((whose, row) for row in _without_groups(event, reference))


def _is_shown_whole(event: Dated, selection: Selection, reference: ReferenceData) -> bool:
    portfolios = (reference.portfolios[name] for name in portfolios_of(event))
    whole = Selection(selection.portfolios, selection.groups, selection.entities)
    return all(whole.takes(Subject(each.name, "", each.entity, "", False)) for each in portfolios)


def _without_groups(event: Dated, reference: ReferenceData) -> Iterator[Row]:
    """What is not attributable, and a reserve of nil, which may have no weights."""
    currency, portfolio = currency_of(event, reference), event.body.get("portfolio", "")
    amounts, no_share = amounts_of(event, currency), ("", None, None, None)
    if "attributable" in amounts:
        rest = _stated(event, "attributable", currency) - amounts["attributable"]
        if rest or not amounts["attributable"]:
            yield _row(event, portfolio, "", NOT_ATTRIBUTABLE, reference, no_share, rest)
    elif not any(amounts.values()):
        yield _row(event, portfolio, "", "ibnr", reference, no_share, Decimal(0))


def _stated(event: Dated, item: str, currency: str) -> Decimal:
    field = "amount" if event.body["type"] == "overhead_paid" else item
    return converted(Decimal(event.body[field]), Decimal(1), currency)


def _row(
    event: Dated,
    portfolio: str,
    group: str,
    item: str,
    reference: ReferenceData,
    share: Row,
    amount: Decimal,
) -> Row:
    (day, seq, body), currency = event, currency_of(event, reference)
    keys = date_of(reference.policies.calendar.period(day).closes), portfolio, group, currency
    about = (
        str(body.get(name, "")) for name in ("accident_year", "class", "cost_centre", "nature")
    )
    what = body["function"] if item == "attributable" else item
    figures = _stated(event, item, currency), *share, converted(amount, Decimal(1), currency)
    return *keys, seq, date_of(day), what, *about, *figures


def order(row: Row) -> Row:
    """A share that is taken back comes before the one that takes its place."""
    is_given = row[-1] * row[_AT["source_amount"]] >= 0
    return row[5], row[4], row[0], row[6] == NOT_ATTRIBUTABLE, row[6], row[1], row[2], is_given
