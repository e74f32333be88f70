"""The books as tables: a row for each period and group, or for each of their lines."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

from ledger.money import from_minor, minor_digits
from projections.basis.clock import date_of
from projections.basis.movements import OFFSETS
from projections.posting.accounts import ACCOUNTS
from projections.posting.books import Books, Posted, Subject
from projections.posting.profit_lines import FINANCE_LINES, SERVICE_LINES, pnl_lines
from projections.reporting.disclosures import DISCLOSURES
from projections.reporting.table import Column, Table

Row = tuple[Any, ...]
Money = Callable[[int], Decimal]

_KEYS = (Column("period_end", "date"), Column("portfolio"), Column("group"), Column("currency"))
_WHOSE = (Column("entity"), Column("kind"))
_LRC = ("lrc_pv", "lrc_ra", "csm", "lrc_paa", *OFFSETS, *OFFSETS.values())


@cache
def money_in(currency: str) -> Money:
    digits = minor_digits(currency)
    return lru_cache(maxsize=4096)(lambda units: from_minor(units, digits))


def _columns(*names: str, kind: Any = "money") -> tuple[Column, ...]:
    return tuple(Column(name, kind) for name in names)


def _periods(books: Books) -> Iterator[tuple[Row, Subject, Posted, Money]]:
    """By period, then portfolio and group."""
    by_day: dict[int, list[tuple[Subject, Posted]]] = defaultdict(list)
    for each in books.groups:
        for posted in each.periods:
            by_day[posted.period.closes].append((each.subject, posted))
    for day in sorted(by_day):
        date = date_of(day)
        for subject, posted in by_day[day]:
            keys = date, subject.portfolio, subject.group, subject.currency
            yield keys, subject, posted, money_in(subject.currency)


def balance_lines(posted: Posted) -> dict[str, int]:
    held = defaultdict(int, posted.balances)
    held["lrc"] = sum(held[component] for component in _LRC)
    held["lic"] = held["lic_pv"] + held["lic_ra"]
    held["loss_recovery"] = -held["loss_recovery"]
    return held


def balances(books: Books) -> Table:
    names = ["lrc", "lrc_pv", "lrc_ra", "csm", "loss_component", "loss_recovery"]
    names += ["lic", "lic_pv", "lic_ra", "lrc_paa", "acquisition_asset", "accumulated_oci"]
    rows = []
    for keys, subject, posted, money in _periods(books):
        lines = balance_lines(posted)
        rows.append((*keys, *(money(lines[name]) for name in names), subject.entity, subject.kind))
    return Table("balances", "Balances", _KEYS + _columns(*names) + _WHOSE, rows)


def pnl(books: Books) -> Table:
    names = (
        *SERVICE_LINES,
        "insurance_service_result",
        *FINANCE_LINES,
        "profit",
        "oci",
        "opening_equity",
    )
    rows = []
    for keys, subject, posted, money in _periods(books):
        lines = pnl_lines(posted.entries)
        rows.append((*keys, *(money(lines[name]) for name in names), subject.entity, subject.kind))
    return Table("pnl", "Profit or loss", _KEYS + _columns(*names) + _WHOSE, rows)


def postings(books: Books) -> Table:
    rows: list[Row] = []
    for keys, subject, posted, money in _periods(books):
        end = str(keys[0])
        for entry in posted.entries:
            name = entry.id(subject, end)
            what = entry.step, entry.paragraph, entry.component, entry.detail, entry.cause
            lines = [(entry.other, entry.units), (entry.account, -entry.units)]
            for account, units in lines if entry.units > 0 else lines[::-1]:
                rows.append((*keys, name, account, money(units), *what, subject.entity))
    columns = _columns("entry", "account", kind="text") + _columns("amount")
    columns += _columns("step", "paragraph", "component", "detail", "cause", "entity", kind="text")
    return Table("postings", "Postings", _KEYS + columns, rows)


def movements(books: Books) -> Table:
    rows = [
        (*keys, *e.key, money(e.units), e.paragraph, e.id(subject, str(keys[0])), e.cause)
        for keys, subject, posted, money in _periods(books)
        for e in posted.entries
    ]
    columns = _columns("step", "component", "detail", kind="text") + _columns("amount")
    columns += _columns("paragraph", "entry", "cause", kind="text")
    return Table("movements", "Movements", _KEYS + columns, rows)


def trial_balance(books: Books) -> Table:
    """Income and expense accounts run on from year to year: the general ledger closes them."""
    rows: list[Row] = []
    carried: dict[Subject, dict[str, int]] = defaultdict(dict)
    for keys, subject, posted, money in _periods(books):
        balance = carried[subject]
        debits: dict[str, int] = defaultdict(int)
        credits: dict[str, int] = defaultdict(int)
        for entry in posted.entries:
            accounts = entry.account, entry.other
            credited, debited = accounts if entry.units > 0 else accounts[::-1]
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
    for subject, model, _, periods in books.groups:
        if facts := periods[-1].facts:
            keys = date_of(periods[-1].period.closes), *subject[:2], subject.currency
            what = subject.entity, subject.kind, model, facts["group_currency"], facts["contracts"]
            days = (facts["recognised"], facts["coverage_end"])
            rows.append((*keys, *what, *(day and dt.date.fromisoformat(day) for day in days)))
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
    **DISCLOSURES,
}
# The reports that need the groups' facts as well as their entries.
DESCRIBED = {"groups", *(name for name, each in DISCLOSURES.items() if each.described)}
