"""The book's calendar. Its quarters are numbered from 0."""

import calendar
import datetime as dt

FIRST_YEAR, YEARS = 2015, 10
QUARTERS = 4 * YEARS
DAY = dt.timedelta(1)


def months_later(day: dt.date, months: int) -> dt.date:
    """A month's last day stays a last day, as it does in a series."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    return dt.date(year, month + 1, last if (day + DAY).day == 1 else min(day.day, last))


def quarter_of(day: dt.date) -> int:
    return 4 * (day.year - FIRST_YEAR) + (day.month - 1) // 3


FIRST_DAY = dt.date(FIRST_YEAR, 1, 1)
QUARTER_STARTS = tuple(months_later(FIRST_DAY, 3 * quarter) for quarter in range(QUARTERS))
QUARTER_ENDS = tuple(months_later(start, 3) - DAY for start in QUARTER_STARTS)
LAST_DAY = QUARTER_ENDS[-1]
