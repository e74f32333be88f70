"""The demo's calendar, and shorthand for writing events."""

import calendar
import datetime as dt
from collections.abc import Iterable, Iterator
from random import Random
from typing import Any

Event = dict[str, Any]

FIRST_YEAR = 2022
MONTHS = 36
QUARTERS = MONTHS // 3
CURRENCY = "EUR"
CURVE = "eur"
LIFE, GENERAL = ENTITIES = ("demo-life", "demo-general")


def first_day(month: int) -> dt.date:
    """Months count from 0, which is January of the first year."""
    return dt.date(FIRST_YEAR + month // 12, month % 12 + 1, 1)


def last_day(month: int) -> dt.date:
    day = first_day(month)
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def quarter_start(quarter: int) -> dt.date:
    return first_day(3 * quarter)


def quarter_end(quarter: int) -> dt.date:
    return last_day(3 * quarter + 2)


def event(type: str, date: dt.date, **fields: Any) -> Event:
    return {"type": type, "date": str(date)} | {k: _spelt(v) for k, v in fields.items()}


def series(type: str, start: dt.date, amounts: Iterable[float], every: str = "quarter") -> Event:
    return {"type": type, "start": str(start), "every": every, "amounts": [*map(money, amounts)]}


def portfolio(name: str, model: str, entity: str, **more: Any) -> Event:
    fields = {"model": model, "entity": entity, "currency": CURRENCY, "curve": CURVE} | more
    return event("portfolio_defined", first_day(0), portfolio=name, **fields)


def so_far(events: Iterable[Event]) -> Iterator[Event]:
    """A claim's whole life is drawn, and what has not happened yet is dropped."""
    return (each for each in events if each["date"] <= str(last_day(MONTHS - 1)))


def money(amount: float) -> str:
    return f"{amount:.2f}"


def around(random: Random, amount: float, spread: float) -> float:
    """Within `spread` either way. Of `Random`'s methods only `random` is the same in any Python."""
    return round(amount * (1 + spread * (random.random() - random.random())), 2)


def _spelt(value: Any) -> Any:
    if isinstance(value, float):
        return money(value)
    return str(value) if isinstance(value, dt.date) else value
