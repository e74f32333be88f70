"""The cash flows of lifelib's `ifrs17a` sample, as events.

Its files count months from the January of their year. Premiums fall at a month's start, and all
else at its end. New business is a contract, and each later step of its analysis is an update.
"""

import datetime as dt
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.book.shapes import Event
from benchmarks.rows.run_lifelib import FORWARDS

PERIODS = ((2020, 12), (2021, 3))
_TYPES = {"PR": "premium", "NIC": "claim", "ICO": "investment_component", "RA": "risk_adjustment"}


def is_held(group: str) -> bool:
    return group.startswith("DTR")


def events_of(folder: Path) -> Iterator[Event]:
    yield _curve(dt.date(2019, 12, 31), FORWARDS[2020], 0)
    for name, kind in (("direct", "issued"), ("ceded", "reinsurance_held")):
        yield {"type": "portfolio_defined", "date": "2020-01-01", "portfolio": name} | {
            "kind": kind,
            "model": "gmm",
            "currency": "USD",
            "curve": "usd",
            "annual_cohorts": False,
        }
    for year, month in PERIODS:
        yield _curve(_month_end(year, month), FORWARDS[year], month)
        flows = pd.read_excel(folder / f"NominalCashflows_CH_{year}_{month}.xlsx", "Cashflow")
        # Only some contracts of a group have coverage units, so all take the default ones.
        for group, rows in flows[flows["AmountType"] != "CU"].groupby("DataNode"):
            yield from _period(str(group), rows, year, month)


def _month_end(year: int, month: int) -> dt.date:
    return dt.date(year + month // 12, month % 12 + 1, 1) - dt.timedelta(1)


def _curve(day: dt.date, forwards: list[float], elapsed: int) -> Event:
    monthly = [math.log1p(rate) / 12 for rate in forwards for _ in range(12)][elapsed:]
    rates = {
        str(months / 12): round(math.expm1(sum(monthly[:months]) * 12 / months), 12)
        for months in range(3, len(monthly) + 1, 3)
    }
    return {"type": "curve_published", "date": str(day), "curve": "usd", "rates": rates}


def _period(group: str, rows: Any, year: int, month: int) -> Iterator[Event]:
    standing: dict[str, Any] = {}
    steps = rows.groupby(["AocType", "Novelty"], sort=False)
    for run, ((step, novelty), own) in enumerate(steps):
        standing = {novelty: own} if novelty == "C" else standing | {novelty: own}
        if step == "BOP":
            yield {
                "type": "treaty_recognised" if is_held(group) else "contract_recognised",
                "date": f"{year}-01-01",
                "contract": f"{group}-{year}",
                "portfolio": "ceded" if is_held(group) else "direct",
                "group": group,
                "coverage_start": f"{year}-01-01",
                "coverage_end": "2021-12-31",
                "estimates": list(_series(own, year, 0)),
            }
        else:
            yield {
                "type": "assumptions_updated",
                "date": str(_month_end(year, month)),
                "group": group,
                "run": run,
                "label": step,
                "estimates": [s for each in standing.values() for s in _series(each, year, month)],
            }


def _series(rows: Any, year: int, elapsed: int) -> Iterator[Event]:
    values = rows.filter(like="Values").fillna(0).abs().to_numpy()
    for kind, amounts in zip(rows["AmountType"], values, strict=True):
        start = _month_end(year, elapsed + 1)
        yield {
            "type": _TYPES[kind],
            "start": str(start.replace(day=1) if kind == "PR" else start),
            "every": "month",
            "amounts": amounts[elapsed : 12 * (2022 - year)].tolist(),
        }
