"""From events' series to rows of flows."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
import orjson

from ledger.events.series import MONTHS_IN
from ledger.records import Body
from projections.clock import Ints, day_of, months_after
from projections.flows import AT_FACE, NO_FLOWS, POOLED, Flows, Kind, counting

KIND_OF = {kind.name.lower(): kind for kind in Kind}
_NUMBER_OF = {name: int(kind) for name, kind in KIND_OF.items()}
_STEP = {"": 0, **MONTHS_IN}


@lru_cache(maxsize=16384)
def _days(start: str, step: int, count: int) -> list[int]:
    listed: list[int] = months_after(day_of(start), np.arange(count) * step).tolist()
    return listed


def days_of(series: Body) -> list[int]:
    amounts = series["amounts"]
    return _days(series["start"], _STEP[series.get("every", "")], len(amounts)) if amounts else []


def flows_of_many(estimates: Iterable[Iterable[Body]], accrue_from: Ints | Sequence[int]) -> Flows:
    """Many contracts' at once. A row's `contract` is its place among them."""
    table: list[int] = []
    texts: list[str] = []
    for place, own in enumerate(estimates):
        for series in own:
            if amounts := series["amounts"]:
                texts += amounts
                table += (
                    len(amounts),
                    place,
                    _NUMBER_OF[series["type"]],
                    day_of(series["start"]),
                    _STEP[series.get("every", "")],
                    series.get("paid_after_months", 0),
                    "discounted" in series,
                )
    if not texts:
        return NO_FLOWS
    columns = np.array(table, dtype=np.int64).reshape(-1, 7).T
    nth = counting(columns[0])
    contract, kind, first, step, delay, discounted = np.repeat(columns[1:], columns[0], axis=1)
    due = months_after(first, nth * step)
    pay = months_after(due, delay) if columns[5].any() else due
    pay = np.where((kind == Kind.RISK_ADJUSTMENT) & (discounted == 0), AT_FACE, pay)
    start = np.where(
        nth, due[np.arange(len(due)) - 1], np.minimum(np.asarray(accrue_from)[contract], due)
    )
    start *= kind >= Kind.RISK_ADJUSTMENT
    # Stored amounts are plain digits, which orjson reads to the same floats far sooner.
    values = np.fromiter(orjson.loads(f"[{','.join(texts)}]"), np.float64, len(texts))
    return Flows.of(kind, values, due, start=start, pay=pay, contract=contract)


def flows_of(estimates: Iterable[Body], accrues_from: int) -> Flows:
    return flows_of_many([estimates], [accrues_from]).tagged(contract=POOLED)


def kinds_named(estimates: Iterable[Body]) -> frozenset[Kind]:
    return frozenset(KIND_OF[series["type"]] for series in estimates)
