"""What the book must come to, worked out from its files with none of the ledger's code."""

import datetime as dt
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from benchmarks.book.dates import LAST_DAY, months_later
from benchmarks.book.motor import PORTFOLIO as MOTOR
from benchmarks.book.shapes import Event
from benchmarks.timing import Clock

INFLOWS = ("premium_received", "recovery_received")
OUTFLOWS = (
    *("premium_refunded", "acquisition_cost_paid", "expense_paid", "claim_paid"),
    "reinsurance_premium_paid",
)


class Expected(NamedTuple):
    """`cash` is each portfolio's net inflow, and `motor_revenue` the premium earned by days."""

    events: int
    contracts: int
    cash: Counter[str]
    motor_revenue: float


def events_in(files: Sequence[Path]) -> Iterator[Event]:
    for file in files:
        with file.open() as lines:
            yield from map(json.loads, lines)


def work_out(_: Clock, files: Sequence[Path]) -> Expected:
    homes: dict[str, str] = {}
    counts, cash, earning = Counter(), Counter(), _Earning()
    for event in events_in(files):
        kind = event["type"]
        counts[kind] += 1
        names = [event[key] for key in ("contract", "group", "claim") if key in event]
        if not names:
            continue
        home = event.get("portfolio") or homes[names[0]]
        homes.update(dict.fromkeys(names, home))
        if kind in INFLOWS + OUTFLOWS:
            cash[home] += Decimal(str(event["amount"])) * (1 if kind in INFLOWS else -1)
        elif home == MOTOR:
            earning.take(event)
    return Expected(counts.total(), counts["contract_recognised"], cash, earning.total())


class _Earning:
    """In the book, no policy is both endorsed and cancelled, and instalments are equal."""

    def __init__(self) -> None:
        self._terms: dict[str, tuple[dt.date, dt.date, float, int]] = {}
        self._earned: dict[str, float] = {}

    def take(self, event: Event) -> None:
        name, day = event.get("contract"), dt.date.fromisoformat(event["date"])
        if event["type"] == "contract_recognised":
            end, amounts = dt.date.fromisoformat(event["coverage_end"]), _premiums(event)
            self._terms[name] = day, end, amounts[0], len(amounts)
            self._earned[name] = sum(amounts) * _elapsed(day, end)
        elif event["type"] == "contract_endorsed":
            self._earned[name] += sum(_premiums(event)) * _elapsed(day, self._terms[name][1])
        elif event["type"] == "contract_cancelled":
            start, _, instalment, count = self._terms[name]
            due = sum(months_later(start, 3 * number) <= day for number in range(count))
            self._earned[name] = due * instalment - event.get("refund", 0)

    def total(self) -> float:
        return sum(self._earned.values())


def _premiums(event: Event) -> list[float]:
    return next(each["amounts"] for each in event["estimates"] if each["type"] == "premium")


def _elapsed(first: dt.date, last: dt.date) -> float:
    return min(((LAST_DAY - first).days + 1) / ((last - first).days + 1), 1)
