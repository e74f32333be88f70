"""The motor business of the days after the book's last, as events and as the tables to import."""

import csv
import json
from collections import Counter
from decimal import Decimal
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.book.dates import DAY, LAST_DAY, months_later
from benchmarks.book.motor import PORTFOLIO as MOTOR
from benchmarks.book.shapes import Event, event
from benchmarks.server import sql

Rows = list[dict[str, Any]]
# The latest events of one type in the motor portfolio, but for those on cancelled policies.
_LATEST = """
    SELECT body FROM journal_events
    WHERE portfolio = %s AND type = %s AND date > %s AND body::json->>'contract' NOT IN (
        SELECT body::json->>'contract' FROM journal_events WHERE type = 'contract_cancelled'
    ) ORDER BY seq DESC LIMIT 5000
"""


class Table(NamedTuple):
    kind: str
    path: Path
    options: dict[str, Any]


class Day(NamedTuple):
    """The tables say the same as the events. Give a journal one or the other."""

    events: list[Event]
    tables: list[Table]


class Days:
    """Each day follows the last, and names policies and claims that the journal already holds."""

    def __init__(self, url: str, folder: Path) -> None:
        self._folder, self._day = folder, LAST_DAY
        self._in_force = cycle(_latest(url, "contract_recognised", months=6))
        self._claims = cycle(_latest(url, "claim_incurred", months=24))
        self.amounts: Counter[str] = Counter()

    def next(self, size: int) -> Day:
        """One event is a claim. More are policies, receipts, claims and payments, equally."""
        self._day += DAY
        each = range(size // 4)
        parts = [
            ("policies", {"premium_received": True}, [self._policy(number) for number in each]),
            ("claims", {}, [self._claim(number) for number in each or [0]]),
            ("claims", {}, [self._payment(number) for number in each]),
        ]
        day = Day([], [])
        for place, (kind, options, made) in enumerate(parts):
            if made:
                path = self._folder / f"{self._day}-{place}.csv"
                day.tables.append(Table(kind, _saved(path, [row for row, _ in made]), options))
                day.events.extend(event for _, events in made for event in events)
        for each_event in day.events:
            self.amounts[each_event["type"]] += Decimal(each_event.get("amount", 0))
        return day

    def _policy(self, number: int) -> tuple[dict[str, Any], list[Event]]:
        name, day, premium = f"new-{self._day}-{number}", self._day, 400 + number
        terms = {"contract": name, "portfolio": MOTOR, "coverage_start": str(day)}
        terms["coverage_end"] = str(months_later(day, 12) - DAY)
        estimates = [{"type": "premium", "start": str(day), "amounts": [premium]}]
        return terms | {"premium": premium}, [
            event("contract_recognised", day, **terms, estimates=estimates),
            event("premium_received", day, contract=name, amount=premium),
        ]

    def _claim(self, number: int) -> tuple[dict[str, Any], list[Event]]:
        names = {
            "claim": f"loss-{self._day}-{number}",
            "contract": next(self._in_force)["contract"],
        }
        amount = 1000 + number
        row = names | {"occurred": self._day, "reported": self._day, "incurred": amount}
        return row, [event("claim_incurred", self._day, **names, amount=amount)]

    def _payment(self, number: int) -> tuple[dict[str, Any], list[Event]]:
        claim, amount = next(self._claims), 10 + number
        row = {key: claim[key] for key in ("claim", "contract")}
        row |= {"payment_id": f"paid-{self._day}-{number}", "paid_on": self._day, "paid": amount}
        return row, [event("claim_paid", self._day, claim=claim["claim"], amount=amount)]


def _latest(url: str, kind: str, *, months: int) -> list[Event]:
    since = str(months_later(LAST_DAY, -months))
    return [json.loads(body) for (body,) in sql(url, _LATEST, MOTOR, kind, since)]


def _saved(path: Path, rows: Rows) -> Path:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path
