"""The period that each origin's label stands for.

Periods are as long as the origins are apart. January, April, July and October start a period, and
March, June, September and December end one. Any other month needs `--year-start`.
"""

import datetime as dt
import re
from collections.abc import Collection
from math import gcd

from ifrs17.importers.sheet.periods import (
    Period,
    is_month_end,
    lasting,
    month_end,
    month_number,
    period_of,
)
from ifrs17.importers.table import Table
from ifrs17.importers.triangle.labels import MONTHS_IN, Days, are_split_years

_NUMBER = re.compile(r"(\d{1,3})(?:[.,]0)?", re.ASCII)
_NOMINAL_START = 2000 * 12
_UNITS = {months: unit for unit, months in MONTHS_IN.items()}


def number_of(label: str) -> int | None:
    found = _NUMBER.fullmatch(label)
    return int(found[1]) if found else None


def numbered_periods(table: Table, labels: Collection[str], step: int) -> dict[str, Period]:
    """Origins 1, 2, 3 have no dates, so they are laid end to end from an arbitrary day."""
    months = MONTHS_IN.get(table.options.origins or "") or step or 12
    if months not in _UNITS:
        _ask_length(table, "numbers its origins")
        table.sheet.check()
    table.notes.append(f"The numbered origins are taken to be {_UNITS[months]}.")
    return {
        label: _from(_NOMINAL_START + (number_of(label) or 0) * months, months) for label in labels
    }


def dated_periods(
    table: Table, labels: Collection[str], days: Days, step: int
) -> dict[str, Period]:
    """Without the labels that are no origin. `step` is the months between valuations, or 0."""
    options = table.options
    named = {label: period for label in labels if (period := period_of(label))}
    if are_split_years(labels):
        if not options.year_start:
            remedy = "Give the day on which each starts, as in --year-start 07-01"
            table.need("has origins that span two years", remedy)
        named = {label: _from(int(label[:4]) * 12, 12) for label in labels}
    if named and all(period.months == 1 for period in named.values()):
        named = _named_by_a_month(table, named, step)
    elif options.year_start:
        named |= {
            label: lasting(dt.date.fromisoformat(f"{period.start.year}-{options.year_start}"), 12)
            for label, period in named.items()
            if period.months == 12
        }
    found = named | _named_by_a_day(table, [each for each in labels if each not in named], days)
    if options.origins and {p.months for p in named.values()} - {1, MONTHS_IN[options.origins]}:
        table.need(f"has origins that are not {options.origins}", "Leave out --origins")
    return found


def _named_by_a_day(table: Table, labels: list[str], days: Days) -> dict[str, Period]:
    """A day is the first or the last of its period, which lasts until the next origin."""
    dated = {label: day for label in labels if (day := days.of(label))}
    numbers = sorted(map(month_number, dated.values()))
    spacing = gcd(12, *(number - numbers[0] for number in numbers))
    months = MONTHS_IN.get(table.options.origins or "", spacing)
    if spacing % months:
        table.need(f"has origins less than {months} months apart", "Leave out --origins")
    return {
        label: _from(month_number(day) - (0 if day.day == 1 else months - 1), months)
        for label, day in dated.items()
        if day.day == 1 or is_month_end(day)
    }


def _named_by_a_month(table: Table, named: dict[str, Period], step: int) -> dict[str, Period]:
    """2023-01, 2023-04 and 2023-07 are quarters, as are 2023-03, 2023-06 and 2023-09."""
    options = table.options
    numbers = sorted({month_number(period.start) for period in named.values()})
    spacing = gcd(12, *(number - numbers[0] for number in numbers))
    months = MONTHS_IN.get(options.origins or "", spacing if numbers[1:] else 1)
    # Valuations more often than origins, or one origin valued yearly, could be of either length.
    is_clear = months in _UNITS and (step % months == 0 if numbers[1:] else step <= 1)
    if not (options.origins or is_clear):
        _ask_length(table, "names its origins by months that may stand for longer periods")
        return named
    if spacing % months:
        table.need(f"has origins less than {months} months apart", "Leave out --origins")
    if months == 1:
        return named
    if options.year_start:
        back, day = (numbers[0] - int(options.year_start[:2]) + 1) % months, options.year_start[3:]
    elif numbers[0] % 3 == 1:
        remedy = "Give the day on which a year of origins starts, as in --year-start 02-01"
        table.need("does not show whether each origin starts or ends in its month", remedy)
        return named
    else:
        back, day = (0 if numbers[0] % 3 == 0 else months - 1), "01"
    found = {
        label: _from(month_number(period.start) - back, months, int(day))
        for label, period in named.items()
    }
    label, (start, end) = min(found.items(), key=lambda item: item[1])
    table.notes.append(
        f"The origins are read as {_UNITS[months]}: {label!r} runs from {start} to {end}."
    )
    return found


def _ask_length(table: Table, message: str) -> None:
    table.need(message, "Give their length with --origins months, quarters, half-years or years")


def _from(month: int, months: int, day: int = 1) -> Period:
    last = month_end(month)
    return lasting(last.replace(day=min(day, last.day)), months)
