"""A plan: a row for each line and period, or the periods or the lines across the top."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from ifrs17.importers.kinds.plan_lines import TOTALS, PlanLine, line_named
from ifrs17.importers.kinds.portfolios import event, foreign, stated_currency
from ifrs17.importers.known import Known, Placed
from ifrs17.importers.names import spelt_as
from ifrs17.importers.sheet import Search
from ifrs17.importers.sheet.days import readings
from ifrs17.importers.sheet.periods import (
    Period,
    is_month_end,
    lasting,
    month_end,
    month_number,
    period_of,
)
from ifrs17.importers.table import Entry, Source, Table
from ledger.money import EXACT, from_minor, minor_digits, plain, to_minor
from ledger.records import PLAN_SET, Record
from projections.contracts.policies import calendar_of

USUAL_NAME = "plan"
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_SIGNS = (
    "Give --signs natural if costs are positive as revenue is, --signs inflow if only income is "
    "positive, or --signs outflow if only costs are"
)


class _Scope(NamedTuple):
    plan: str
    entity: str
    portfolio: str
    currency: str


class _Cell(NamedTuple):
    entry: Entry
    scope: _Scope
    period: Period
    line: PlanLine
    amount: Decimal


def read(source: Source, known: Known) -> list[list[Placed]]:
    def is_data(heading: str) -> bool:
        return bool(line_named(heading) or _period_named(heading))

    search = Search(may_head=lambda cells: not any(_is_amount(c) and not is_data(c) for c in cells))
    table, options = Table(source, "plan", wide=is_data, search=search), source.options
    table.together = ("plan", "entity", "portfolio")
    for name, value in (("plan", options.name), ("entity", options.entity)):
        table.fix(name, value)
    table.fix("portfolio", options.portfolio)
    _require_layout(table)
    entries = table.entries(("line", "period", "date", "start", "amount"))
    period_to, cells = _periods_by_end(table, entries), list[_Cell]()
    for entry in entries:
        if scope := _scope_of(table, known, entry):
            cells += _cells(table, entry, scope, period_to)
    _require_plain_periods(table, known, cells)
    gathered: dict[tuple[_Scope, Period], list[_Cell]] = defaultdict(list)
    for cell in _signed(table, cells):
        gathered[cell.scope, cell.period].append(cell)
    _require_apart(table, gathered)
    return [[_event(table, own) for own in gathered.values()]]


def _is_amount(text: str) -> bool:
    return bool(re.fullmatch(r"[-+(]?[\d., ]*\d\)?", text))


def _period_named(text: str) -> Period | None:
    """A month's last day stands for the period that it ends, whose length is found later."""
    if period := period_of(text):
        return period
    try:
        found = {day for order, day in readings(text).items() if order != "ymd"}
    except ValueError:
        return None
    # A spreadsheet turns the heading Jan-25 into the first of January.
    periods = [lasting(day, 1) for day in found if day.day == 1]
    periods += [Period(day, day) for day in found if is_month_end(day)]
    return periods[0] if len(periods) == 1 else None


def _require_layout(table: Table) -> None:
    headings = [table.sheet.heading(column) for column in table.wide]
    lines = [heading for heading in headings if line_named(heading)]
    if lines and len(lines) < len(headings):
        message = f"has both lines and periods among its headings, such as {lines[0]!r}"
        table.sheet.fault(table.sheet.header, None, message, "Keep one of them across the top")
    if not lines:
        table.require("line", otherwise="head a column for each line, such as insurance_revenue")
    if lines or not headings:
        table.require("period", "date", otherwise="head a column for each period, such as 2025Q1")
    if not headings:
        table.require("amount")
    elif table.has("amount"):
        remedy = "Give --column amount= if that column only adds them up"
        table.need("has amounts both across the top and in one column", remedy)
    if headings and not lines:
        table.require_unbroken()
    unread = [
        heading
        for index, heading in (table.unread() if lines else ())
        if any(_is_amount(row.cells[index]) for row in table.sheet.rows)
    ]
    if unread:
        table.notes.append(f"Not read, being no line of a plan: {', '.join(unread):.200}.")


def _periods_by_end(table: Table, entries: Sequence[Entry]) -> Callable[[dt.date], Period | None]:
    """Their length is that of --every, or else the even step between the file's dates."""
    named = (_period_named(table.sheet.heading(column)) for column in table.wide)
    days = {period.end for period in named if period and not period.months}
    days |= {e["date"] for e in entries if e["date"] and not (e["start"] or e["period"])}
    numbers = sorted(set(map(month_number, days)))
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    months = _MONTHS_IN.get(table.options.every or "")
    if months is None and len(steps) == 1 and steps <= {1, 3, 6, 12}:
        months = steps.pop()
        table.notes.append(f"Each date is read as the end of a period of {months} months.")

    def period_to(day: dt.date) -> Period | None:
        if months is None:
            table.need(
                "does not say how long its periods are", "Give --every month, quarter or year"
            )
            return None
        return Period(month_end(month_number(day) - months) + dt.timedelta(1), day)

    return period_to


def _cells(
    table: Table, entry: Entry, scope: _Scope, period_to: Callable[[dt.date], Period | None]
) -> Iterator[_Cell]:
    own = entry["period"] or (
        entry["date"] and Period(entry["start"] or entry["date"], entry["date"])
    )
    for heading, amount in entry.wide.items() if table.wide else [("", entry["amount"])]:
        line = line_named(heading) or line_named(entry["line"] or "")
        period = _period_named(heading) or own
        if line is None:
            remedy = "Use a line of report pnl, or claims, expenses or acquisition_costs"
            table.fault(entry, "line", f"{entry['line']!r:.60} is not a line of a plan", remedy)
        elif not is_month_end(period.end) or (period.months and period.start.day != 1):
            message = (
                f"{period.start if is_month_end(period.end) else period.end} does not bound a month"
            )
            table.fault(entry, "date", message, "Give a period's last day, or write it like 2025Q1")
        elif period.start > period.end:
            table.fault(entry, "start", "is after the period's end", "Give its first day")
        elif period := period if period.months else period_to(period.end):
            yield _Cell(entry, scope, period, line, amount)


def _scope_of(table: Table, known: Known, entry: Entry) -> _Scope | None:
    """A portfolio's entity and currency are the journal's, if it has the portfolio."""
    currencies = {
        r.body["entity"]: r.body["functional_currency"] for r in known.general("entity_defined")
    }
    bodies, entity, portfolio = list(known.portfolios.values()), entry["entity"], entry["portfolio"]
    entities = sorted({*currencies, *(body.get("entity", "") for body in bodies)} - {""})
    if entity and not (entity := spelt_as(entity, entities)):
        remedy = f"Use one of {', '.join(entities):.200}" if entities else "Give --column entity="
        table.fault(entry, "entity", f"{entry['entity']!r:.60} is not in the journal", remedy)
        return None
    bodies = [body for body in bodies if entity in (None, body.get("entity"))]
    if portfolio and (found := spelt_as(portfolio, known.portfolios)):
        portfolio, bodies = found, [body for body in bodies if body["portfolio"] == found]
        if not bodies:
            table.fault(
                entry, "entity", f"does not have portfolio {found!r}", "Correct one of them"
            )
            return None
    elif portfolio:
        table.notes.append(f"Portfolio {portfolio!r} is not in the journal yet. Check its name.")
    homes = {body.get("entity", "") for body in bodies} or {entity or ""}
    if len(homes) > 1 and portfolio:
        table.fault(
            entry,
            "portfolio",
            "is new, and has no entity",
            "Give its entity in a column, or as --entity",
        )
        return None
    posted = {currencies.get(body.get("entity"), body["currency"]) for body in bodies}
    posted = posted or {currencies.get(entity)}
    home = posted.pop() if len(posted) == 1 else None
    if not (stated_currency(table, entry) or home):
        table.need("does not say which currency it is in", "Give --currency CODE, such as EUR")
        return None
    currency = foreign(table, entry, home) or home or ""
    return _Scope(
        entry["plan"] or USUAL_NAME,
        homes.pop() if len(homes) == 1 else "",
        portfolio or "",
        currency,
    )


def _require_plain_periods(table: Table, known: Known, cells: Sequence[_Cell]) -> None:
    """2025Q1 may be the calendar's quarter or the financial year's, unless the two agree."""
    adopted: list[Record] = known.general("policy_adopted")
    named = [_period_named(table.sheet.heading(column)) for column in table.wide]
    named += [cell.entry["period"] for cell in cells]
    if calendar_of(adopted, None).year_end_month != 12 and any(p and p.months > 1 for p in named):
        message = "names years or quarters, but the financial year does not end in December"
        table.need(message, "Give each period's last day, such as 2025-06-30, in their place")


def _signed(table: Table, cells: Sequence[_Cell]) -> Iterator[_Cell]:
    """With income positive. A file that may have it otherwise must say so."""
    signs, sums = table.options.signs, defaultdict[int, Decimal](Decimal)
    for cell in cells:
        sums[cell.line.usual_sign] += cell.amount
    if signs is None and (sums[-1] > 0 or sums[1] < 0):
        table.need("has positive costs or negative revenue", _SIGNS)
    for cell in cells:
        is_turned = signs == "outflow" or (signs == "natural" and cell.line.is_cost)
        yield cell._replace(amount=EXACT.minus(cell.amount)) if is_turned else cell


def _require_apart(table: Table, gathered: dict[tuple[_Scope, Period], list[_Cell]]) -> None:
    """A year beside its quarters, or an entity beside its portfolios, would count twice."""
    for one, other in pairwise(sorted(gathered, key=lambda at: (at[0][:3], at[1]))):
        if one[0][:3] == other[0][:3] and other[1].start <= one[1].end:
            if one[1] == other[1]:
                table.need("has one portfolio or entity in several currencies", "Plan by portfolio")
            else:
                message = f"has figures for both {one[1]} and {other[1]}, which overlap"
                table.need(message, "Leave out the longer period")
    scopes = {scope for scope, _ in gathered}
    for whole in (scope for scope in scopes if not scope.portfolio):
        if any(
            s[:3] != whole[:3] and s.plan == whole.plan and whole.entity in ("", s.entity)
            for s in scopes
        ):
            remedy = "Name the portfolio of every row, or of none"
            table.need("has rows both for a whole and for its parts", remedy)


def _event(table: Table, cells: Sequence[_Cell]) -> Placed:
    first, sums, seen = cells[0], defaultdict[PlanLine, Decimal](Decimal), dict[object, int]()
    (plan, entity, portfolio, currency), (start, end) = first.scope, first.period
    for cell in cells:
        row = cell.entry.row
        if (line := seen.setdefault(tuple(row.cells), row.line)) != row.line:
            table.fault(cell.entry, None, f"repeats line {line}", "Delete it, or add the two up")
        if cell.line in sums:
            table.notes.append("Amounts for the same line, portfolio and period are added up.")
        sums[cell.line] = EXACT.add(sums[cell.line], cell.amount)
    parts = _without_totals(table, cells, sums)
    digits = minor_digits(currency)
    figures = [
        {"line": line.line, "amount": plain(from_minor(to_minor(amount, digits), digits))}
        | ({"cause": line.cause, "detail": line.detail} if line.cause else {})
        for line, amount in sorted(parts.items())
    ]
    scope = {name: value for name, value in (("entity", entity), ("portfolio", portfolio)) if value}
    key = f"plan/{plan}/{entity}/{portfolio}/{start}/{end}"
    body = event(PLAN_SET, key, end, plan=plan, start=str(start), currency=currency)
    return first.entry.row.line, body | {"figures": figures} | ({"scope": scope} if scope else {})


def _without_totals(
    table: Table, cells: Sequence[_Cell], sums: dict[PlanLine, Decimal]
) -> dict[PlanLine, Decimal]:
    """A total beside its parts must agree with them, but for each one's rounding."""
    in_parts = {line.line for line in sums if line.cause}
    totals = [line for line in sums if not line.cause and line.line in (*TOTALS, *in_parts)]
    parts = {line: amount for line, amount in sums.items() if line not in totals}
    for total in totals:
        lines = TOTALS.get(total.line, (total.line,))
        own = [cell for cell in cells if cell.line in parts and cell.line.line in lines]
        added = sum((cell.amount for cell in own), Decimal(0))
        unit = min(_last_place(table, cell.amount) for cell in cells)
        if abs(added - sums[total]) > unit * len(own) / 2:
            cell = next(cell for cell in cells if cell.line == total)
            message = (
                f"{total.line} is {sums[total]:f} in {cell.period}, but its parts make {added:f}"
            )
            table.fault(cell.entry, None, message, "Give the lines that it lacks, or leave it out")
    return parts


def _last_place(table: Table, amount: Decimal) -> Decimal:
    scale = table.scale("amount")
    return scale * Decimal(1).scaleb(min(int((amount / scale).normalize().as_tuple().exponent), 0))
