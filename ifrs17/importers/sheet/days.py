"""Dates as spreadsheets write them."""

import datetime as dt
import re
from typing import Literal

DayOrder = Literal["day first", "month first"]
ORDERS: tuple[DayOrder, ...] = ("day first", "month first")

# The calendar module's names follow the locale.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_MIDNIGHT = r"(?:[T ](?:0?0:00(?::00(?:\.0+)?)?(?:Z|\+00:?00)?|12:00(?::00)? AM))?"
_FORMS = tuple(
    re.compile(form + _MIDNIGHT, re.ASCII | re.IGNORECASE)
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)[- ](?P<month>[a-z]{3,9})[- ](?P<year>\d{4})",
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
        r"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<year>\d{4})",
    )
)


def readings(text: str) -> dict[DayOrder, dt.date]:
    """What the text means under each order of day and month that fits it."""
    parts = next((found.groupdict() for form in _FORMS if (found := form.fullmatch(text))), None)
    if parts is None:
        raise ValueError(f"{text!r:.60} is not a date with a full year. Write it as YYYY-MM-DD")
    if "first" in parts:
        pairs = [(parts["first"], parts["second"]), (parts["second"], parts["first"])]
    else:
        pairs = [(parts["day"], parts["month"])] * 2
    days = {}
    for order, (day, month) in zip(ORDERS, pairs, strict=True):
        try:
            days[order] = dt.date(int(parts["year"]), _month(month), int(day))
        except ValueError:
            continue
    if not days:
        raise ValueError(f"{text} is not a day of the calendar. Write it as YYYY-MM-DD")
    return days


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return next((n for n, name in enumerate(_MONTHS, 1) if name.startswith(text.lower())), 0)
