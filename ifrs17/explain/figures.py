"""A figure of a report, as the entries that add up to it."""

import datetime as dt
import difflib
from collections.abc import Callable
from typing import Literal, NamedTuple

from ifrs17.explain.result import Contribution, FigureExplanation
from ledger.problems import Problem, Refused
from projections.basis.clock import Calendar, Period, date_of
from projections.basis.movements import Unreconciled
from projections.posting.accounts import ACCOUNTS
from projections.posting.books import Books, Entry, Posted
from projections.posting.formulas import working
from projections.posting.profit_lines import pnl_lines
from projections.reporting.reports import balance_lines, balances, money_in, pnl

ACCOUNT = "account:"


class Line(NamedTuple):
    """`share` is what an entry adds to it, in minor units."""

    report: Literal["pnl", "balances", "trial-balance"]
    name: str
    share: Callable[[Entry], int]


def line_of(given: str) -> Line:
    """A column of `pnl` or `balances`, before an account of the same name."""
    name = given.strip().lower().replace("-", "_")
    nothing = Books([], Calendar(12, 12), 0)
    flows, stocks = (
        [column.name for column in report(nothing).columns if column.kind == "money"]
        for report in (pnl, balances)
    )
    if name in flows:
        return Line("pnl", name, lambda entry: pnl_lines([entry])[name])
    if name in stocks:
        return Line("balances", name, lambda entry: _balance({entry.component: entry.units}, name))
    if (account := name.removeprefix(ACCOUNT)) in ACCOUNTS:
        return Line(
            "trial-balance",
            account,
            lambda entry: entry.units * ((entry.other == account) - (entry.account == account)),
        )
    near = difflib.get_close_matches(account, list(dict.fromkeys([*flows, *stocks, *ACCOUNTS])), 3)
    remedy = f"Use {' or '.join(near)}" if near else "Use one such as profit, csm or cash"
    message = f"{given!r:.60} is no column of pnl or balances, and no account"
    raise Refused(Problem(message, remedy, "line"))


def _balance(components: dict[str, int], name: str) -> int:
    return balance_lines(Posted(Period(0, 0), [], components))[name]


def explain_figure(
    books: Books, line: Line, period: dt.date | int, *, everything: bool, notes: list[str]
) -> FigureExplanation:
    """`books` run to the end of the period. `everything` lists earlier periods' entries too."""
    calendar = books.calendar
    span = (calendar.year if isinstance(period, int) else calendar.period)(books.through)
    currencies = sorted({group.subject.currency for group in books.groups})
    if not currencies:
        message = f"there is no such figure up to {date_of(span.closes)}"
        raise Refused(Problem(message, "Give a later period, or another group", "period"))
    if currencies[1:]:
        message = f"the groups are posted in {' and '.join(currencies)}, which cannot be added"
        raise Refused(Problem(message, "Name a group, a portfolio or an entity", "group"))
    money, is_flow = money_in(currencies[0]), line.report == "pnl"
    opening = total = 0
    entries = []
    for subject, _, _, periods in books.groups:
        for posted in periods:
            is_earlier, end = posted.period.closes <= span.opens, date_of(posted.period.closes)
            for entry in () if is_earlier and is_flow else posted.entries:
                total += (units := line.share(entry))
                if is_earlier and not everything:
                    opening += units
                elif units:
                    what = *entry.key, entry.cause, entry.paragraph, money(units)
                    name = entry.id(subject, str(end))
                    how = ("", "") if books.groups[1:] else working(entry, subject)[1:3]
                    entries.append(Contribution(name, end, subject.group, *what, *how))
    if line.report == "balances":
        held = sum(_balance(dict(g.periods[-1].balances), line.name) for g in books.groups)
        if held != total:
            raise Unreconciled(
                f"{line.name} is {money(held)}, but its entries add up to {money(total)}"
            )
    return FigureExplanation(
        line.report,
        line.name,
        date_of(span.opens + 1),
        date_of(span.closes),
        [group.subject.group for group in books.groups],
        currencies[0],
        money(total),
        None if is_flow else money(opening),
        sorted(entries, key=lambda each: each.period_end),
        notes,
    )
