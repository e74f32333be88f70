"""The treaty statement as each period was closed, and in a presentation currency."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

from ledger.money import minor_digits, to_minor
from projections.basis.clock import date_of
from projections.posting.books import Selection, Subject
from projections.reporting.as_known import Owned, Row, Stage
from projections.reporting.presentation_rates import PresentationRates
from projections.reporting.reports import money_in
from projections.reporting.table import Column
from projections.reporting.treaty_statement import COLUMNS, MOVEMENTS, rows_of

# With a presentation currency, what the rates did to the balance that is due.
TRANSLATION = Column("translation_difference", "money")
_FIRST = [column.name for column in COLUMNS].index("premium")
_MOVED = slice(_FIRST, _FIRST + len(MOVEMENTS))
_BALANCES = slice(_MOVED.stop, -1)
# The books of a treaty, its name and a reinsurer.
_Account = tuple[Subject, str, str]


def as_closed(stages: Iterable[Stage], selection: Selection) -> Iterator[Owned]:
    """A closed period's rows never change. What is learned of it later moves in the next."""
    shown: dict[_Account, list[Decimal]] = {}
    for stage in stages:
        first = date_of(stage.first_closes or 1)
        accounts: dict[_Account, list[Row]] = defaultdict(list)
        for row in rows_of(stage.history, selection, stage.days.closes):
            _, portfolio, group, currency, treaty, reinsurer = row[:6]
            entity = stage.history.reference.portfolios[portfolio].entity
            whose = Subject(portfolio, group, entity, currency, True)
            accounts[whose, treaty, reinsurer].append(row)
        for account in {**shown, **accounts}:
            subject, own = account[0], accounts[account]
            nil = [money_in(subject.currency)(0)] * len(MOVEMENTS)
            so_far = [row for row in own if row[0] <= first]
            before = [-amount for amount in shown.get(account, nil)]
            moved = _sum([before, *(row[_MOVED] for row in so_far)])
            if so_far and so_far[-1][0] == first:
                row = so_far[-1]
                yield subject, (*row[:_FIRST], *moved, *row[_MOVED.stop :])
            elif any(moved):  # It has no balance left, and may have gone altogether.
                keys = first, *subject[:2], subject.currency, *account[1:]
                share, used = (so_far[-1][_FIRST - 1], so_far[-1][-1]) if so_far else (0.0, None)
                balances = nil[: len(COLUMNS[_BALANCES])]
                yield subject, (*keys, share, *moved, *balances, used)
            yield from ((subject, row) for row in own[len(so_far) :])
            shown[account] = _sum([nil, *(row[_MOVED] for row in own)])
        del stage


def _sum(rows: Iterable[Iterable[Decimal]]) -> list[Decimal]:
    return [sum(column[1:], column[0]) for column in zip(*rows, strict=True)]


def translated(rows: Iterable[Owned], rates: PresentationRates) -> Iterator[Row]:
    """In their periods' order. Movements are at the average rate, and balances at the last."""
    money, opening = money_in(rates.currency), dict[_Account, int]()
    for subject, row in rows:
        factors = rates.of(subject, rates.calendar.period(row[0].toordinal()))
        digits = minor_digits(subject.currency)
        moved, balances = (
            [round(to_minor(amount, digits) * rate) for amount in row[part]]
            for part, rate in ((_MOVED, factors.average), (_BALANCES, factors.closing))
        )
        rolled = opening.get(account := (subject, row[4], row[5]), 0)
        rolled += sum(sign * units for sign, units in zip(MOVEMENTS.values(), moved, strict=True))
        opening[account] = balances[0]
        keys = *row[:3], rates.currency, *row[4:_FIRST]
        yield *keys, *map(money, (*moved, *balances)), row[-1], money(balances[0] - rolled)
