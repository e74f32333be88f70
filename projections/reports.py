"""The books as tables: a row for each period and group, or for each of their lines."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

from ledger.money import from_minor, minor_digits
from projections.accounts import ACCOUNTS
from projections.clock import date_of
from projections.movements import OFFSETS
from projections.postings import entry_id
from projections.replay import Books, GroupBooks, Posted
from projections.table import Column, Table

Row = tuple[Any, ...]
Money = Callable[[int], Decimal]

_KEYS = (Column("period_end", "date"), Column("portfolio"), Column("group"), Column("currency"))
_LRC = ("lrc_pv", "lrc_ra", "csm", "lrc_paa", *OFFSETS, *OFFSETS.values())
_SERVICE = ("insurance_revenue", "insurance_service_expenses", "reinsurance_result")
_BELOW = ("insurance_finance", "reinsurance_finance", "exchange_differences")


@cache
def money_in(currency: str) -> Money:
    digits = minor_digits(currency)
    return lru_cache(maxsize=4096)(lambda units: from_minor(units, digits))


def _columns(*names: str, kind: Any = "money") -> tuple[Column, ...]:
    return tuple(Column(name, kind) for name in names)


def _periods(books: Books) -> Iterator[tuple[Row, GroupBooks, Posted, Money]]:
    """By period, then portfolio and group."""
    by_day: dict[int, list[tuple[GroupBooks, Posted]]] = defaultdict(list)
    for each in books.groups:
        for posted in each.periods:
            by_day[posted.period.closes].append((each, posted))
    for day in sorted(by_day):
        date = date_of(day)
        for each, posted in by_day[day]:
            keys = date, each.group.portfolio.name, each.group.name, each.currency
            yield keys, each, posted, money_in(each.currency)


def balances(books: Books) -> Table:
    names = ["lrc", "lrc_pv", "lrc_ra", "csm", "loss_component", "loss_recovery"]
    names += ["lic", "lic_pv", "lic_ra", "lrc_paa", "acquisition_asset", "accumulated_oci"]
    rows = []
    for keys, _, posted, money in _periods(books):
        held = dict(posted.balances)
        held["lrc"] = sum(held.get(component, 0) for component in _LRC)
        held["lic"] = held.get("lic_pv", 0) + held.get("lic_ra", 0)
        held["loss_recovery"] = -held.get("loss_recovery", 0)
        rows.append((*keys, *(money(held.get(name, 0)) for name in names)))
    return Table("balances", "Balances", _KEYS + _columns(*names), rows)


def pnl(books: Books) -> Table:
    names = (*_SERVICE, "insurance_service_result", *_BELOW, "profit", "oci", "opening_equity")
    rows = []
    for keys, _, posted, money in _periods(books):
        lines: dict[str, int] = defaultdict(int)
        for entry in posted.entries:
            credited, debited, _ = entry.accounts
            if entry.movement.step != "transition":
                lines[ACCOUNTS[credited].line] += entry.units
            lines[ACCOUNTS[debited].line] -= entry.units
        lines["insurance_service_result"] = sum(lines[name] for name in _SERVICE)
        lines["profit"] = sum(lines[name] for name in (*_SERVICE, *_BELOW))
        rows.append((*keys, *(money(lines[name]) for name in names)))
    return Table("pnl", "Profit or loss", _KEYS + _columns(*names), rows)


def postings(books: Books) -> Table:
    rows: list[Row] = []
    for keys, each, posted, money in _periods(books):
        for entry in posted.entries:
            movement, (credited, debited, paragraph) = entry.movement, entry.accounts
            name = entry_id(each.group.name, str(keys[0]), movement)
            what = movement.step, paragraph, movement.component, movement.detail
            lines = [(debited, entry.units), (credited, -entry.units)]
            for account, units in lines if entry.units > 0 else lines[::-1]:
                rows.append((*keys, name, account, money(units), *what))
    columns = _columns("entry", "account", kind="text") + _columns("amount")
    columns += _columns("step", "paragraph", "component", "detail", kind="text")
    return Table("postings", "Postings", _KEYS + columns, rows)


def movements(books: Books) -> Table:
    rows = [
        (
            *keys,
            *entry.movement.key,
            money(entry.units),
            entry.accounts.paragraph,
            entry_id(each.group.name, str(keys[0]), entry.movement),
        )
        for keys, each, posted, money in _periods(books)
        for entry in posted.entries
    ]
    columns = _columns("step", "component", "detail", kind="text") + _columns("amount")
    columns += _columns("paragraph", "entry", kind="text")
    return Table("movements", "Movements", _KEYS + columns, rows)


def trial_balance(books: Books) -> Table:
    """Income and expense accounts run on from year to year: the general ledger closes them."""
    rows: list[Row] = []
    carried: dict[str, dict[str, int]] = defaultdict(dict)
    for keys, each, posted, money in _periods(books):
        balance = carried[each.group.name]
        debits: dict[str, int] = defaultdict(int)
        credits: dict[str, int] = defaultdict(int)
        for entry in posted.entries:
            credited, debited = entry.accounts[:2] if entry.units > 0 else entry.accounts[1::-1]
            debits[debited] += abs(entry.units)
            credits[credited] += abs(entry.units)
        for account in ACCOUNTS:
            figures = balance.get(account, 0), debits.get(account, 0), credits.get(account, 0)
            if any(figures):
                balance[account] = figures[0] + figures[1] - figures[2]
                rows.append((*keys, account, *map(money, (*figures, balance[account]))))
    columns = (Column("account"), *_columns("opening", "debit", "credit", "closing"))
    return Table("trial-balance", "Trial balance", _KEYS + columns, rows)


def groups(books: Books) -> Table:
    """Each group as it stands at the last period's end."""
    rows = []
    for group, currency, periods in books.groups:
        if not periods:
            continue
        day, portfolio = periods[-1].period.closes, group.portfolio
        contracts = [c for c in group.contracts.through(day) if c.name == c.event.body["contract"]]
        dates: list[dt.date | None] = [None, None]
        if contracts:
            last = int(group.ends(day)[: group.contracts.count(day)].max())
            dates = [date_of(contracts[0].recognised), date_of(last)]
        kind = "reinsurance_held" if portfolio.held else "issued"
        what = portfolio.entity, kind, group.model, portfolio.currency, len(contracts)
        rows.append((date_of(day), portfolio.name, group.name, currency, *what, *dates))
    columns = _columns("entity", "kind", "model", "group_currency", kind="text")
    columns += (Column("contracts", "count"), *_columns("recognised", "coverage_end", kind="date"))
    return Table("groups", "Groups", _KEYS + columns, rows)


REPORTS: dict[str, Callable[[Books], Table]] = {
    "balances": balances,
    "pnl": pnl,
    "postings": postings,
    "trial-balance": trial_balance,
    "movements": movements,
    "groups": groups,
}
