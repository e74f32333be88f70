"""From an event's series to rows of flows."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ledger.events.series import MONTHS_IN
from ledger.records import Body
from projections.clock import day_of, months_after
from projections.flows import AT_FACE, NO_FLOWS, Flows, Kind

KIND_OF = {kind.name.lower(): kind for kind in Kind}


@lru_cache(maxsize=16384)
def _days(start: str, step: int, count: int, delay: int) -> list[int]:
    days = months_after(day_of(start), np.arange(count) * step)
    listed: list[int] = (months_after(days, delay) if delay else days).tolist()
    return listed


def days_of(series: Body, delay: int = 0) -> list[int]:
    if not series["amounts"]:
        return []
    step = MONTHS_IN[series.get("every", "month")]
    return _days(series["start"], step, len(series["amounts"]), delay)


def flows_of(estimates: Iterable[Body], accrues_from: int) -> Flows:
    kinds: list[int] = []
    starts: list[int] = []
    dues: list[int] = []
    pays: list[int] = []
    amounts: list[float] = []
    for series in estimates:
        kind, due = KIND_OF[series["type"]], days_of(series)
        if not due:
            continue
        accrues = kind >= Kind.RISK_ADJUSTMENT
        kinds += [kind] * len(due)
        starts += [min(accrues_from, due[0]), *due[:-1]] if accrues else [0] * len(due)
        dues += due
        if kind == Kind.RISK_ADJUSTMENT and not series.get("discounted"):
            pays += [AT_FACE] * len(due)
        else:
            pays += days_of(series, series.get("paid_after_months", 0))
        amounts += map(float, series["amounts"])
    if not amounts:
        return NO_FLOWS
    return Flows.of(np.array(kinds), amounts, dues, start=np.array(starts), pay=np.array(pays))


def kinds_named(estimates: Iterable[Body]) -> frozenset[Kind]:
    return frozenset(KIND_OF[series["type"]] for series in estimates)
