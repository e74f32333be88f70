"""The calendar of series, in plain dates."""

import calendar
import datetime as dt

MONTHS = {"month": 1, "quarter": 3, "year": 12}
day = dt.date.fromisoformat


def days(count):
    return dt.timedelta(days=count)


def month_end(date):
    return date.replace(day=calendar.monthrange(date.year, date.month)[1])


def add_months(date, months):
    """A month's last day stays a last day."""
    year, month = divmod(date.year * 12 + date.month - 1 + months, 12)
    last = month_end(dt.date(year, month + 1, 1))
    return last if date == month_end(date) else last.replace(day=min(date.day, last.day))


def dated(series):
    """Each amount of a series, with its date."""
    step = MONTHS[series.get("every", "month")]
    return [
        (add_months(day(series["start"]), step * place), amount)
        for place, amount in enumerate(series["amounts"])
    ]
