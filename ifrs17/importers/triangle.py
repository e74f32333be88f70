"""Claims triangles: long or wide, cumulative or incremental."""

import datetime as dt
import os
import re
from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import accumulate, pairwise
from math import gcd
from pathlib import Path

from ifrs17.importers.captions import says
from ifrs17.importers.map_file import options_of
from ifrs17.importers.sheet import Search, days
from ifrs17.importers.sheet.periods import Period, lasting, month_end, month_number, period_of
from ifrs17.importers.table import Entry, Source, Table
from ledger.problems import Problem, Refused

MEASURES = ("paid", "incurred", "outstanding", "value")
LONGEST_LAG = 1200
_MONTHS_IN = {"years": 12, "quarters": 3, "months": 1}
_LAG = re.compile(
    r"(?:dev(?:elopment)?|dy|lag|age|year|x)?[ _.]*(\d{1,3})(?:[.,]00?)? ?(?:m|months?)?", re.I
)
_SPLIT_YEAR = re.compile(r"(\d{4})[-/](?:19|20)?(\d\d)", re.ASCII)

Valued = dict[dt.date, tuple[Entry, dict[str, Decimal]]]


@dataclass(frozen=True)
class Origin:
    """An origin period. `amounts` has each measure, cumulative, on each of the `valued` days."""

    period: Period
    valued: list[dt.date]
    amounts: dict[str, list[Decimal]]
    entries: list[Entry] = field(repr=False)


@dataclass(frozen=True)
class Triangle:
    """`values[i][j]` is origin `i`'s cumulative amount at `valued[i][j]`, with no gaps.

    `measure` is paid, incurred, or value where the file does not say.
    """

    origins: list[str]
    values: list[list[Decimal]]
    valued: list[list[dt.date]]
    periods: list[Period]
    premiums: list[Decimal | None]
    measure: str
    notes: list[str]


def read_triangle(path: str | os.PathLike[str], **options: object) -> Triangle:
    """Takes the options of `import triangle`. `measure` and `portfolio` choose among several."""
    source = Source(Path(path), options_of("triangle", options))
    table = open_triangle(source)
    found = origins_of(table)
    table.sheet.check()
    name, measure = source.options.portfolio, source.options.measure
    if table.has("portfolio") and (name not in found if name else len(found) > 1):
        remedy = f"Give --portfolio one of {', '.join(map(str, found)):.300}"
        raise Refused(Problem("holds other triangles than one", remedy, source=str(path)))
    origins = found[name] if name in found else next(iter(found.values()))
    given = list(origins[0].amounts)
    if measure not in given and (measure or given[1:]):
        remedy = f"Give --measure {' or '.join(given)}"
        raise Refused(Problem(f"has {' and '.join(given)} amounts", remedy, source=str(path)))
    measure = measure or given[0]
    return Triangle(
        [str(origin.period) for origin in origins],
        [origin.amounts[measure] for origin in origins],
        [origin.valued for origin in origins],
        [origin.period for origin in origins],
        [origin.entries[0]["premium"] for origin in origins],
        measure,
        source.notes,
    )


def open_triangle(source: Source) -> Table:
    search = Search(ragged=True, may_head=_may_head)
    table = Table(source, "triangle", wide=_is_development, search=search)
    table.together = ("portfolio", "origin")
    sheet = table.sheet
    if table.wide and not table.has("origin") and (first := sheet.columns[table.wide[0]]):
        sheet.columns["origin"], table.columns["origin"] = first - 1, ["origin"]
    table.require("origin")
    table.require_unbroken()
    if not table.wide:
        table.require("development", otherwise="give a column for each development period")
        table.require("value", "paid", "incurred")
    return table


def origins_of(table: Table) -> dict[str | None, list[Origin]]:
    """By the file's portfolio, oldest first. Faults are left in the table's sheet."""
    entries = table.entries(("origin", "development", "portfolio"))
    cells: list[tuple[Entry, Period, str, dict[str, Decimal]]] = []
    dated = {_day_of(text, table.options.date_order) for text in {e["origin"] for e in entries}}
    _join_split_years(table, entries)
    for entry in entries:
        if (period := _origin(table, entry, dated)) is None:
            continue
        if table.wide:
            cells += [(entry, period, at, {"value": value}) for at, value in entry.wide.items()]
        elif given := {name: entry[name] for name in MEASURES if entry[name] is not None}:
            cells.append((entry, period, entry["development"], given))
    table.sheet.check()  # an unread cell would be reported again, as a gap
    ends = _Development(table, {at for _, _, at, _ in cells}, cells[0][1].months if cells else 12)
    gathered: dict[tuple[str | None, Period], Valued] = defaultdict(dict)
    for entry, period, at, given in cells:
        if day := ends.day(entry, period, at):
            first, _ = gathered[entry["portfolio"], period].setdefault(day, (entry, given))
            if first is not entry:
                message = f"repeats origin {period} at {day}, of line {first.row.line}"
                table.fault(entry, "origin", message, "Keep one row, or add a portfolio column")
    table.sheet.check()
    _drop_future(table, gathered)
    found: dict[str | None, list[Origin]] = defaultdict(list)
    for (name, period), valued in sorted(gathered.items(), key=lambda item: item[0][1]):
        if origin := _checked(table, period, valued, ends.step):
            found[name].append(origin)
    if not found and not table.sheet.problems:
        table.need("has no amounts", "Add the data")
    table.sheet.check()
    _accumulate(table, [origin for origins in found.values() for origin in origins])
    return found


def _join_split_years(table: Table, entries: list[Entry]) -> None:
    """2010/11 is a year, and not a November, where every origin is written so."""
    found = [_SPLIT_YEAR.fullmatch(entry["origin"]) for entry in entries]
    if all(each and int(each[2]) == (int(each[1]) + 1) % 100 for each in found):
        if entries and not table.options.year_start:
            table.need(
                "has origins that span two years", "Give their first day: --year-start 07-01"
            )
        for entry in entries:
            entry.values["origin"] = entry["origin"][:4]


def _may_head(cells: list[str]) -> bool:
    first, *others = [*filter(None, cells), ""]
    origin = period_of(first) or _day_of(first) or _SPLIT_YEAR.fullmatch(first)
    return not origin or (not cells[0] and bool(period_of(others[0])))


def _is_development(heading: str) -> bool:
    return bool(_LAG.fullmatch(heading) or period_of(heading) or _day_of(heading))


def _day_of(text: str, order: days.DayOrder | None = None) -> dt.date | None:
    try:
        read = days.readings(text)
    except ValueError:
        return None
    meant = {read.get(order)} if order else set(read.values())
    return meant.pop() if len(meant) == 1 else None


def _origin(table: Table, entry: Entry, dated: set[dt.date | None]) -> Period | None:
    text, options = entry["origin"], table.options
    period = period_of(text)
    if period and period.months == 12 and options.year_start:
        return lasting(dt.date.fromisoformat(f"{period.start.year}-{options.year_start}"), 12)
    if period:
        return period
    day = _day_of(text, options.date_order)
    if day and (day.day == 1 or day == month_end(month_number(day))):
        months = gcd(12, *(month_number(day) - month_number(d) for d in dated if d))
        first = month_number(day) - (0 if day.day == 1 else months - 1)
        return lasting(month_end(first).replace(day=1), months)
    remedy = "Write it like 2023, 2023Q1 or 2023-01, or give --date-order for a date"
    table.fault(entry, "origin", f"{text!r:.60} is not an origin period", remedy)
    return None


class _Development:
    """Turns a label into the day of valuation. A lag counts from the origin period's start."""

    def __init__(self, table: Table, labels: set[str], origin_months: int) -> None:
        self._table = table
        self._lags = {at: int(lag[1]) for at in labels if (lag := _LAG.fullmatch(at))}
        lags = sorted(set(self._lags.values())) or [1]
        words = " ".join([table.heading("development"), *labels]).lower()
        unit = table.options.lags or next((u for u in _MONTHS_IN if u[:-1] in words), None)
        # Ages such as 12, 24, 36 or 3, 6, 9 are months, whatever they are called.
        aged = gcd(*lags) in (3, 6, 12) or lags[0] >= 3
        self._months = _MONTHS_IN[unit] if unit else origin_months
        self._months = 1 if aged and not table.options.lags else self._months
        self._shift = (gcd(*lags) or 1) if lags[0] == 0 else 0
        self.step = gcd(*(b - a for a, b in pairwise(lags))) * self._months

    def day(self, entry: Entry, origin: Period, label: str) -> dt.date | None:
        options = self._table.options
        day = _day_of(label, options.date_order)
        if label in self._lags:
            months = min((self._lags[label] + self._shift) * self._months, LONGEST_LAG)
            day = month_end(month_number(origin.start) + months - 1)
        elif period := period_of(label):
            late = origin.start.month - 1 if period.months == origin.months == 12 else 0
            day = month_end(month_number(period.end) + late)
        if day is None or day < origin.start:
            message = f"{label!r:.60} is not a development period of origin {origin}"
            remedy = "Give a lag, or the year or date of the valuation"
            self._table.fault(entry, "development", message, remedy)
            return None
        return day


def _drop_future(table: Table, gathered: dict[tuple[str | None, Period], Valued]) -> None:
    """Zeros often fill the half of the square that has not happened yet."""
    filled = (
        d for valued in gathered.values() for d, (_, got) in valued.items() if any(got.values())
    )
    last = table.options.as_at or max(filled, default=dt.date.max)
    if not table.options.as_at:
        last = max([last, *map(min, gathered.values())])
    for key, valued in list(gathered.items()):
        gathered[key] = {day: got for day, got in valued.items() if day <= last}
        if not gathered[key]:
            del gathered[key]


def _checked(table: Table, period: Period, valued: Valued, step: int) -> Origin | None:
    dates = sorted(valued)
    entries = [valued[day][0] for day in dates]
    names = ["value"] if table.wide else [name for name in MEASURES if table.has(name)]
    gaps = [month_number(b) - month_number(a) for a, b in pairwise(dates)]
    step = step or max(gaps[:1] or [period.months])
    if month_number(dates[0]) - month_number(period.start) >= max(step, period.months):
        gaps.append(step + 1)
    for gap, day, entry in zip(
        gaps, [*dates[1:], dates[0]], [*entries[1:], entries[0]], strict=False
    ):
        if gap > step:
            message = f"origin {period} has no amount for the period before {day}"
            table.fault(entry, None, message, "Give every period, with 0 for nil")
            return None
    for day, entry in zip(dates, entries, strict=True):
        for name in (name for name in names if name not in valued[day][1]):
            table.fault(entry, name, "is empty", "Give a value, or 0 for nil")
            return None
    amounts = {name: [valued[day][1][name] for day in dates] for name in names}
    return Origin(period, dates, amounts, entries)


def _accumulate(table: Table, origins: list[Origin]) -> None:
    """Leave `paid` and `incurred` cumulative, or `value` if nothing says which it is."""
    options = table.options
    titles = " ".join(table.sheet.layout.captions)
    for name in (name for name in origins[0].amounts if name != "outstanding"):
        words = f"{table.heading('origin' if table.wide else name)} {titles}"
        if not _is_cumulative(table, words, [origin.amounts[name] for origin in origins]):
            for origin in origins:
                origin.amounts[name] = list(accumulate(origin.amounts[name]))
    said = [name for name in ("paid", "incurred") if says(name, titles)]
    plain = len(said) == 1 and not says("numbers?|counts?|average|unpaid|outstanding", titles)
    measure = options.measure or (said[0] if plain else None)
    for amounts in (origin.amounts for origin in origins):
        if "value" in amounts and measure and measure not in amounts:
            amounts[measure] = amounts.pop("value")
        if (left := amounts.pop("outstanding", None)) is not None:
            if "paid" in amounts:
                amounts.setdefault(
                    "incurred", [p + o for p, o in zip(amounts["paid"], left, strict=True)]
                )
            elif "incurred" in amounts:
                amounts["paid"] = [i - o for i, o in zip(amounts["incurred"], left, strict=True)]
    table.sheet.check()


def _is_cumulative(table: Table, words: str, rows: list[list[Decimal]]) -> bool:
    options = table.options
    if options.cumulative or options.incremental:
        return options.cumulative
    if says(r"incremental\w*|(?:non|not|de) ?cumul\w*", words):
        return False
    if says(r"cum|(?:ac)?cumul\w*|cum(?:paid|inc)\w*|\w*to ?date", words):
        return True
    steps = [(a, b) for row in rows for a, b in pairwise(row)]
    oldest = [row for row in rows if len(row) >= max(map(len, rows)) - 1 > 2]
    if not steps:
        return True
    if len(steps) >= 6 and sum(b >= a * Decimal("0.95") for a, b in steps) >= 0.95 * len(steps):
        table.notes.append("The amounts rise with development, so they are read as cumulative.")
        return True
    if oldest and all(row[-1] < max(row) / 4 for row in oldest):
        table.notes.append(
            "The amounts die away with development, so they are read as incremental."
        )
        return False
    table.need(
        "does not show whether its amounts are to date", "Give --cumulative or --incremental"
    )
    return True
