"""From events' series to rows of flows."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ledger.events.series import MONTHS_IN
from ledger.records import Body
from projections.basis.clock import Ints, date_of, day_of, months_after
from projections.basis.columns import alike, spans
from projections.basis.flows import AT_FACE, NO_FLOWS, Flows, Kind, joined
from projections.facts.tables import Estimates, Names

KIND_OF = {kind.name.lower(): kind for kind in Kind}
_STEP = {"": 0, **MONTHS_IN}
_EVERY = {months: name for name, months in MONTHS_IN.items()}


@lru_cache(maxsize=1024)
def _schedule(
    kind: int, first_day: int, step: int, count: int, delay: int, discounted: bool
) -> Flows:
    """A series without its amounts. Many contracts share one, so each is worked out only once."""
    due = months_after(first_day, np.arange(count) * step)
    pay = AT_FACE if kind == Kind.RISK_ADJUSTMENT and not discounted else months_after(due, delay)
    start = np.append(due[0], due[:-1]) if kind >= Kind.RISK_ADJUSTMENT else 0
    return Flows.of(kind, np.zeros(count), due, start=start, pay=pay)


def _accruing_from(rows: Flows, firsts: Ints, days: Ints | int) -> Flows:
    """A series' first amount accrues from the day given, and each later one from the last."""
    rows.start[firsts] = np.minimum(rows.start[firsts], days)
    return rows


def expanded(estimates: Estimates, accrue_from: Ints) -> Flows:
    """Many events' at once. A row's `contract` is its event's place among them."""
    owners, series = estimates.listed()
    owners, series = owners[series.count > 0], series[series.count > 0]
    if not len(series):
        return NO_FLOWS
    count = series.count
    terms = series.kind, series.first_day, series.step, count, series.delay, series.is_discounted
    firsts, which = alike(
        (series.first_day << 32) + (count << 12) + series.delay,
        (series.step << 8) + (series.kind << 1) + series.is_discounted,
    )
    schedules = joined(map(_schedule, *(column[firsts].tolist() for column in terms)))
    places = spans((count[firsts].cumsum() - count[firsts])[which], count)
    rows = Flows(
        schedules.keys.take(places, axis=1), estimates.amounts[spans(series.offset, count)]
    )
    rows.contract[:] = owners.repeat(count)
    return _accruing_from(rows, count.cumsum() - count, accrue_from[owners])


def flows_of(estimates: Iterable[Body], accrues_from: int) -> Flows:
    """One event's, which belong to no one contract."""
    if not (listed := [series for series in estimates if len(series["amounts"])]):
        return NO_FLOWS
    keys = np.concatenate([schedule_of(series).keys for series in listed], axis=1)
    rows = Flows(keys, np.concatenate([np.asarray(s["amounts"], np.float64) for s in listed]))
    firsts = np.cumsum([0, *(len(series["amounts"]) for series in listed[:-1])])
    return _accruing_from(rows, firsts, accrues_from)


def schedule_of(series: Body) -> Flows:
    """The days of a series that has some amounts."""
    when = day_of(series["start"]), _STEP[series.get("every", "")], len(series["amounts"])
    paid = series.get("paid_after_months", 0), series.get("discounted", False)
    return _schedule(KIND_OF[series.get("type", "claim")], *when, *paid)


def as_written(estimates: Estimates, place: int, names: Names) -> list[Body]:
    """One event's series, in the form in which an update gives them."""
    _, series = estimates[place : place + 1].listed()
    bodies = []
    for count, kind, day, step, delay, is_discounted, currency, offset in zip(
        *(column.tolist() for column in vars(series).values()), strict=True
    ):
        amounts = estimates.amounts[offset : offset + count]
        optional = {
            "start": day and str(date_of(day)),
            "every": _EVERY.get(step),
            "paid_after_months": delay,
            "discounted": is_discounted,
            "currency": names[currency],
        }
        given = {field: value for field, value in optional.items() if value}
        bodies.append({"type": Kind(kind).name.lower(), "amounts": amounts, **given})
    return bodies


def kinds_named(estimates: Iterable[Body]) -> frozenset[Kind]:
    return frozenset(KIND_OF[series["type"]] for series in estimates)
