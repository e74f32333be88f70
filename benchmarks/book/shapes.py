"""The forms of event that every part of the book uses."""

import datetime as dt
from typing import Any

import numpy as np

from benchmarks.book.dates import FIRST_DAY, QUARTERS

Event = dict[str, Any]


def event(kind: str, day: dt.date, /, **fields: Any) -> Event:
    return {"type": kind, "date": str(day), **fields}


def portfolio(name: str, model: str, **more: str) -> Event:
    fields = {"portfolio": name, "model": model, "currency": "EUR", "curve": "eur"}
    return event("portfolio_defined", FIRST_DAY, **fields, **more)


def series(kind: str, start: dt.date, amounts: Any, every: str = "month") -> Event:
    rounded = np.round(amounts, 2).tolist()
    return {"type": kind, "start": str(start), "every": every, "amounts": rounded}


def written_in(quarter: int, total: int, years: int) -> range:
    """The numbers of a quarter's contracts, when `total` are dealt evenly over the last `years`."""
    place, places = quarter - (QUARTERS - 4 * years), 4 * years
    return range(max(total * place // places, 0), total * (place + 1) // places)
