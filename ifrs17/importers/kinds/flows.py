"""An actuarial model's output as series: long, a column a type, or a column a period."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from math import gcd
from typing import Any, NamedTuple

from ifrs17.importers import unlabelled
from ifrs17.importers.fields import FLOW_TYPES
from ifrs17.importers.kinds.homes import require_one_home
from ifrs17.importers.kinds.repeats import Repeats
from ifrs17.importers.names import name_key
from ifrs17.importers.sheet import Search, days, heading_key
from ifrs17.importers.sheet.periods import (
    Period,
    is_month_end,
    lasting,
    month_end,
    month_number,
    months_after,
    period_of,
)
from ifrs17.importers.table import Entry, Source, Table
from ledger.events.series import LONGEST_SERIES, MONTHS_IN

ACCRUING = ("risk_adjustment", "coverage_units")
IN_ADVANCE = ("premium", "acquisition")
A_DAY, NIL, PLACES = dt.timedelta(1), Decimal(0), Decimal("1e-10")
_NUMBERED = re.compile(
    r"(?:(m|month|q|quarter|y|year)|t|p|period)?[ _=]*(\d{1,4})(?:[.,]0+)?", re.I
)
_TYPES = {key: f.name for f in FLOW_TYPES for key in (heading_key(f.name), *f.usual.split())}
_SERIES = ("contract", "group", "portfolio", "valued", "run", "label", "type", "currency")
_EVERY = {months: name for name, months in MONTHS_IN.items()}


class Flow(NamedTuple):
    type: str
    period: Period
    amount: Decimal
    entry: Entry


def open_flows(source: Source, keys: Sequence[Sequence[str]] = ()) -> Table:
    search = Search(may_head=_may_head)
    table = Table(source, "cash-flows", wide=_is_period, search=search, across="period", keys=keys)
    table.together = ("contract", "group")
    if table.wide:
        table.require("type")
        table.require_unbroken()
    else:
        _take_saved_index(table)
        table.require("period", otherwise="give a column for each period")
        if not table.has(*(each.name for each in FLOW_TYPES)):
            table.require("type")
            table.require("amount")
    return table


def flows_of(
    table: Table, entries: list[Entry], valued: Callable[[Entry], dt.date | None]
) -> list[Flow]:
    """`valued` is the day from which a row's numbered periods count."""
    for target in ("contract", "group"):
        require_one_home(table, entries, target)
    for entry in entries if table.prefix else ():
        entry.wide = {label.removeprefix(table.prefix): a for label, a in entry.wide.items()}
    periods = _Periods(table, entries)
    flows = []
    for entry in _without_repeats(table, entries):
        cells = [(f.name, entry["period"], entry[f.name]) for f in FLOW_TYPES if not table.wide]
        if table.wide or (table.has("type") and table.has("amount")):
            if (kind := _TYPES.get(heading_key(entry["type"]))) is None:
                names = ", ".join(each.name for each in FLOW_TYPES)
                remedy = f"Use {names}, or translate it in a map under [values.type]"
                table.fault(
                    entry, "type", f"{entry['type']!r:.60} is not a type of cash flow", remedy
                )
                continue
            given = entry.wide if table.wide else {entry["period"]: entry["amount"]}
            cells += [(kind, label, amount) for label, amount in given.items()]
            if kind == "coverage_units" and not table.has("coverage_units"):
                cells = [(k, label, a and a / table.scale("amount")) for k, label, a in cells]
        for kind, label, amount in cells:
            if amount is not None and (period := periods.of(entry, label, valued(entry))):
                flows.append(Flow(kind, period, amount, entry))
    periods.check_nought(flows)
    return _natural(table, flows)


def series_of(table: Table, flows: list[Flow], since: dt.date) -> Iterator[dict[str, Any]]:
    """One type's flows, as few series as their dates allow. `since` is where accrual starts."""
    kind = flows[0].type
    spans = sorted({flow.period for flow in flows if flow.period.months and flow.amount})
    for earlier, later in pairwise(spans):
        if later.start <= earlier.end:
            message = f"has {kind} for both {earlier} and {later}, which overlap"
            entry = next(flow.entry for flow in flows if flow.period == later)
            table.fault(entry, None, message, "Remove the subtotal")
            break
    if kind in ACCRUING:
        dated = _accruing(flows, since)
    else:
        early = (table.options.timing or ("start" if kind in IN_ADVANCE else "end")) == "start"
        dated = defaultdict(Decimal)
        for flow in flows:
            dated[flow.period.start if early else flow.period.end] += flow.amount
    dates = sorted(dated)
    if not any(dated.values()):
        yield {"type": kind, "amounts": []}
        return
    # A month's last day stays a last day; any other day must exist in every month.
    runs: dict[object, list[dt.date]] = defaultdict(list)
    for day in dates:
        runs[0 if is_month_end(day) else day.day if day.day < 28 else day].append(day)
    if runs.keys() - {next(iter(runs))} and kind in ACCRUING:
        table.fault(
            flows[0].entry,
            None,
            f"has {kind} on different days of the month",
            "Date them at each month's end",
        )
    for run in runs.values():
        step = _step(run)
        amounts = [NIL] * ((month_number(run[-1]) - month_number(run[0])) // step + 1)
        for day in run:
            amounts[(month_number(day) - month_number(run[0])) // step] = dated[day]
        yield {"type": kind, "start": run[0], "every": _EVERY[step], "amounts": amounts}


def _step(dates: list[dt.date]) -> int:
    apart = gcd(*(month_number(b) - month_number(a) for a, b in pairwise(dates)))
    return next(months for months in (12, 3, 1) if apart % months == 0)


def _accruing(flows: list[Flow], since: dt.date) -> dict[dt.date, Decimal]:
    """An amount for a period longer than the series' step is spread over that period."""
    ends = sorted({flow.period.end for flow in flows})
    before = dict(zip(ends[1:], ends, strict=False))
    edges = {flow.period.start - A_DAY for flow in flows if flow.period.months}
    # Nothing accrues before a first period that starts late.
    dated = defaultdict(Decimal, {edge: NIL for edge in edges if edge > since})
    step = _step(sorted({*ends, *dated}))
    for flow in flows:
        end = flow.period.end
        months = flow.period.months or month_number(end) - month_number(before.get(end, end))
        parts = max(months // step, 1)
        share = (flow.amount / parts).quantize(PLACES) if parts > 1 else NIL
        for part in range(1, parts):
            earlier = months_after(end, -part * step)
            dated[month_end(month_number(earlier)) if is_month_end(end) else earlier] += share
        dated[end] += flow.amount - share * (parts - 1)
    return dated


def _natural(table: Table, flows: list[Flow]) -> list[Flow]:
    signs = table.options.signs
    if signs is None:
        own: dict[str, Decimal] = defaultdict(Decimal)
        for flow in flows:
            own[flow.type] += flow.amount
        sums = table.parts.gathered("sums of flows", own)
        for kind in dict.fromkeys(kind for part in sums for kind in part):
            if sum(part.get(kind, NIL) for part in sums) < 0:
                remedy = "Give --signs inflow or outflow for what is positive, or --signs natural"
                table.need(f"its {kind} amounts are negative in total", remedy)
    turned = {
        "inflow": ("claim", "expense", "acquisition", "investment_component"),
        "outflow": ("premium",),
    }.get(signs or "", ())
    releases = (flow.amount > 0 for flow in flows if flow.type == "risk_adjustment")
    if signs == "inflow" and not table.parts.anywhere("a positive release", any(releases)):
        turned = (*turned, "risk_adjustment")
    return [f._replace(amount=-f.amount) if f.type in turned else f for f in flows]


def _without_repeats(table: Table, entries: list[Entry]) -> list[Entry]:
    same: dict[tuple[object, ...], list[Entry]] = defaultdict(list)
    for entry in entries:
        key = ("contract", "group", "valued", "run", "period", "currency")
        home = name_key(entry["portfolio"] or "")
        same[(table.original(entry.row, "type"), home, *(entry[n] for n in key))].append(entry)
    repeats = Repeats(table, "type" if table.wide else "period", "cash flow")
    kept = [entry for rows in same.values() for entry in repeats.kept(rows)]
    repeats.tell()
    return kept


def _take_saved_index(table: Table) -> None:
    """A data frame's index is its periods, unless it only numbers the rows of several series."""
    sheet = table.sheet
    index = None if table.named("period") else unlabelled.first_unnamed(sheet, table.unread())
    if index is not None and table.parts.shared("index", lambda: _counts_periods(table, index)):
        table.columns["period"] = unlabelled.take_unnamed(sheet, index, "period")
        table.notes.append("The column with no heading is read as the period.")


def _counts_periods(table: Table, index: int) -> bool:
    """A filtered or sorted frame keeps its old row numbers, which do not start again in step."""
    last: dict[tuple[str, ...], int] = {}
    starts, in_step, are_years = set[int](), True, True
    for row in table.sheet.every_row():
        if not _is_period(label := row.cells[index]):
            return False
        are_years = are_years and bool(period_of(label))
        if found := _NUMBERED.fullmatch(label):
            series, number = tuple(table.original(row, name) for name in _SERIES), int(found[2])
            if series in last:
                in_step = in_step and number == last[series] + 1
            else:
                starts.add(number)
            last[series] = number
    return are_years or not starts or (in_step and starts in ({0}, {1}))


def _may_head(cells: list[str]) -> bool:
    return not any(re.fullmatch(r"-?\d+[.,]\d*[1-9]\d*", cell) for cell in cells)


def _is_period(heading: str) -> bool:
    return bool(period_of(heading) or _NUMBERED.fullmatch(heading) or _readings(heading))


def _readings(text: str) -> dict[days.DayOrder, dt.date]:
    try:
        return days.readings(text)
    except ValueError:
        return {}


class _Periods:
    """What each label means. Dates share the one order that fits them all."""

    def __init__(self, table: Table, entries: list[Entry]) -> None:
        self._table = table
        labels = {label for e in entries for label in (e.wide or [e["period"]]) if label}
        if len(table.parts) > 1:
            across = {table.sheet.heading(c).removeprefix(table.prefix) for c in table.wide}
            labels |= across or table.labels("period") - {""}
        self._numbered = {n: found for n in labels if (found := _NUMBERED.fullmatch(n))}
        if all(map(period_of, self._numbered)):
            self._numbered = {}
        self._periods = {label: period_of(label) for label in labels - self._numbered.keys()}
        self._dates = {n: _readings(n) for n, period in self._periods.items() if period is None}
        given = table.options.date_order or table.sheet.order
        fitting = [
            o for o in days.ORDERS if all(o in read for read in self._dates.values() if read)
        ]
        self._orders = [given] if given else fitting or list(days.ORDERS)
        # A spreadsheet turns the heading Jan-24 into the first of January.
        firsts = [{r.get(o) for o in self._orders} for r in self._dates.values()]
        self._months = (
            bool(table.wide or "month" in heading_key(table.heading("period")))
            and len(firsts) > 1
            and all(day and day.day == 1 for each in firsts for day in each)
            and _step(sorted(day for each in firsts for day in each if day)) == 1
        )
        if self._months:
            table.notes.append(
                "Each period is dated the first of a month, and is read as that month."
            )

    def of(self, entry: Entry, label: str, valued: dt.date | None) -> Period | None:
        table = self._table
        if found := self._numbered.get(label):
            return self._counted(entry, found, valued)
        if period := self._periods.get(label):
            return period
        read = self._dates[label]
        meant = {read[order] for order in self._orders if order in read}
        if len(meant) == 1:
            day = meant.pop()
            return lasting(day, 1) if self._months else Period(day, day)
        if meant:
            either = " or ".join(map(str, sorted(meant)))
            table.need(
                f"{label!r} could be {either}", "Give the order with --date-order dmy, mdy or ymd"
            )
        else:
            remedy = "Write it like 2024-01-31, 2024-01, 2024Q1 or 2024"
            table.fault(entry, "period", f"{label!r:.60} is not a date or a period", remedy)
        return None

    def check_nought(self, flows: list[Flow]) -> None:
        """Some models number moments from 0, and some their periods."""
        options = self._table.options
        if not self._numbered or options.first_period or options.timing:
            return
        given = {
            (f.entry["contract"], f.entry["group"], f.type, f.period) for f in flows if f.amount
        }
        starts = {(*key, period.start) for *key, period in given if period.months}
        for *key, period in given:
            if not period.months and (key[-1] not in IN_ADVANCE or (*key, period.start) in starts):
                self._table.need(
                    "has amounts at 0, which may be its first period or its first day",
                    "Give --first-period 0, or --timing end if each number is a point in time",
                )

    def _counted(self, entry: Entry, found: re.Match[str], valued: dt.date | None) -> Period | None:
        """Period 1 starts at the valuation, and 0 is that moment itself."""
        table = self._table
        number = int(found[2]) + (table.options.first_period == "0")
        words = found[1] or heading_key(table.prefix or table.heading("period"))
        words = re.sub("^proj(?:ection)?", "", words)
        named = next((name for name in MONTHS_IN if words.lower() in (name, name[0])), None)
        if (every := table.options.every or named) is None:
            table.need(
                "numbers its periods", "Give their length with --every month, quarter or year"
            )
        if valued is None:
            table.need("numbers its periods", "Give --date, the day from which they count")
        if every is None or valued is None:
            return None
        if number > LONGEST_SERIES:
            message = f"{number} is past the limit of {LONGEST_SERIES:,} periods"
            table.fault(entry, "period", message, "Shorten the projection")
            return None
        start, months = valued + A_DAY * is_month_end(valued), MONTHS_IN[every]
        return (
            lasting(months_after(start, (number - 1) * months), months)
            if number
            else Period(start, start)
        )
