"""Payment plans: the days on which a premium and its commission fall due."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterable
from decimal import ROUND_DOWN, Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from ifrs17.importers.captions import says
from ifrs17.importers.sheet import heading_key
from ifrs17.importers.sheet.periods import is_month_end, month_end, month_number, months_after
from ifrs17.importers.table import Table
from ledger.events.series import MONTHS_IN
from ledger.money import plain
from ledger.records import Body

CENT = Decimal("0.01")
DAYS_IN_MONTH = 365.25 / 12
# The months from one instalment to the next. 0 is a single premium.
_STEPS = {
    0: "single singlepremium full infull paidinfull payinfull upfront once oneoff lumpsum einmalig",
    1: "monthly month m mth mthly monatlich mensuel mensuelle",
    3: "quarterly quarter q qtr qtrly vierteljahrlich trimestriel trimestrielle",
    6: "halfyearly halfyear semiannual semiannually biannual h halbjahrlich semestriel",
    12: "annual annually yearly year a y ann jahrlich annuel annuelle",
}
_STEP_OF = {word: months for months, words in _STEPS.items() for word in words.split()}
_COUNT = re.compile(r"([1-9]\d{0,2})(?:[.,]0+)?(?: ?(?:x|pay|payments?|install?ments?))?", re.I)


class Plan(NamedTuple):
    """So many `instalments`, `months` apart."""

    instalments: int = 1
    months: int = 1


AT_ONCE = Plan()


def find_column(table: Table) -> None:
    """A bare Plan or Frequency may be a product or a rate of claims, so its cells must say so."""
    for index, heading in () if table.named("plan") else table.unread():
        if heading_key(heading) in ("plan", "frequency", "billing", "paymentmode", "paymentterms"):
            labels = table.sheet.distinct(index) - {""}
            words = {label for label in labels if label[1:] and heading_key(label) in _STEP_OF}
            if words or {label.casefold() for label in labels} & {
                *table.options.values.get("plan", ())
            }:
                table.take(index, "plan")
                return


@lru_cache(maxsize=4096)
def plan_of(label: str, days: int, heading: str) -> Plan | None:
    """For cover of so many days. A number counts the instalments, or a year's of a frequency."""
    months = max(round(days / DAYS_IN_MONTH), 1)
    step = _STEP_OF.get(heading_key(label))
    if found := _COUNT.fullmatch(label):
        count = int(found[1])
        if not says("frequency|freq|mode", heading):
            return Plan(count, months // count) if count <= months else None
        step = None if 12 % count else 12 // count
    if step is None:
        return None
    return Plan(max(months // step, 1), step) if step else AT_ONCE


@lru_cache(maxsize=4096)
def _gaps(plan: Plan) -> tuple[str, int]:
    """A series' step, and how many of those lie between two instalments."""
    every = next(name for name in ("year", "quarter", "month") if not plan.months % MONTHS_IN[name])
    return every, plan.months // MONTHS_IN[every]


def series_of(kind: str, total: Decimal, first: str, plan: Plan) -> dict[str, Any]:
    if plan.instalments == 1:
        return {"type": kind, "start": first, "amounts": [str(total)]}
    every, apart = _gaps(plan)
    each, last = equal_parts(total, plan.instalments)
    amounts = [str(each), *["0"] * (apart - 1)] * (plan.instalments - 1) + [str(last)]
    return {"type": kind, "start": first, "every": every, "amounts": amounts}


def equal_parts(total: Decimal, count: int) -> tuple[Decimal, Decimal]:
    """Each part but the last, and the last, which takes the odd cents."""
    each = (total / count).quantize(CENT)
    if abs(each * (count - 1)) > abs(total):
        each = (total / count).quantize(CENT, ROUND_DOWN)
    return each, total - each * (count - 1)


def dues_of(estimates: Iterable[Body], kind: str) -> dict[dt.date, Decimal]:
    """One type's amounts by day, dated as the ledger dates a series."""
    dues: dict[dt.date, Decimal] = defaultdict(Decimal)
    for series in (each for each in estimates if each["type"] == kind and each["amounts"]):
        days = _days_due(series["start"], series.get("every", "month"), len(series["amounts"]))
        for day, amount in zip(days, series["amounts"], strict=True):
            dues[day] += Decimal(amount)
    return dues


@lru_cache(maxsize=4096)
def _days_due(start: str, every: str, count: int) -> list[dt.date]:
    first = dt.date.fromisoformat(start)
    days = [months_after(first, number * MONTHS_IN[every]) for number in range(count)]
    return [month_end(month_number(day)) for day in days] if is_month_end(first) else days


def evenly(total: Decimal, start: dt.date, end: dt.date) -> list[dict[str, Any]]:
    """By days, at each month's end. Dated once, they would make a group look onerous till then."""
    ends = [min(month_end(n), end) for n in range(month_number(start), month_number(end) + 1)]
    days = (end - start).days + 1
    by_then = [(total * ((day - start).days + 1) / days).quantize(CENT) for day in ends[:-1]]
    amounts = [plain(b - a) for a, b in zip([Decimal(0), *by_then], [*by_then, total], strict=True)]
    whole = len(ends) if is_month_end(end) else len(ends) - 1
    parts = ((ends[0], amounts[:whole]), (end, amounts[whole:]))
    return [
        {"type": "claim", "start": str(day), "every": "month", "amounts": part}
        for day, part in parts
        if part
    ]
