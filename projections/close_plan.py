"""What a close would write, and what to look at first."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from ledger.problems import Problem, Refused
from ledger.records import Body, Record
from projections.books import Books, GroupBooks
from projections.clock import NEVER, Calendar, date_of
from projections.closes import closes_of
from projections.history.build import build
from projections.history.policies import Policies
from projections.movements import Unreconciled
from projections.review import Finding, review
from projections.stored import PeriodRows, rows_of
from projections.views import closed_next


class Planned(NamedTuple):
    """A `period_closed` event, and the rows that its digest seals."""

    body: Body
    rows: PeriodRows


class Plan(NamedTuple):
    periods: list[Planned]
    books: Books
    findings: list[Finding]


def require_period_end(day: int, calendar: Calendar) -> None:
    opens, closes = calendar.period(day)
    if day != closes:
        message = f"{date_of(day)} is not the end of a period of the journal's calendar"
        remedy = f"Close {date_of(opens)} or {date_of(closes)}"
        raise Refused(Problem(message, remedy))


def plan_close(
    records: Sequence[Record], stored: Sequence[GroupBooks], day: int, engine: str
) -> Plan:
    """Every open period up to that day, which must be an open period's last."""
    closes = closes_of(records)
    last = closes[-1] if closes else None
    history = build(records)
    books = closed_next(history, records, last, stored, day)
    _require_rolling_forward(stored, books)
    rows = rows_of(books.groups)
    first = last.day + 1 if last else min(rows, default=day)
    periods = []
    for period in books.calendar.periods(first, day):
        own = rows.get(period.closes, PeriodRows([], []))
        body = {
            "type": "period_closed",
            "date": str(date_of(period.closes)),
            "cut_off": records[-1].seq,
            "policy": policy_in_force(history.setting.policies, period.closes),
            "engine": engine,
            "digest": own.digest,
        }
        periods.append(Planned(body, own))
    return Plan(periods, books, review(records, history, last, stored, books))


def policy_in_force(policies: Policies, day: int = NEVER) -> dict[str, Any]:
    """Every key, as `policy_adopted` would take it. The journal holds a fraction as text."""

    def spelt(keys: Any) -> dict[str, Any]:
        return {k: repr(v) if isinstance(v, float) else v for k, v in sorted(keys.items())}

    own = {name: spelt(keys) for name, keys in sorted(policies.official(day).portfolios.items())}
    return spelt(asdict(policies.at(None, day))) | ({"portfolio": own} if own else {})


def _require_rolling_forward(stored: Sequence[GroupBooks], books: Books) -> None:
    """Nothing is stored for good unless what was posted adds up to each balance."""
    before = {group.subject: group.periods[-1].balances for group in stored}
    for group in books.groups:
        rolled = Counter(before.get(group.subject, {}))
        for posted in group.periods:
            for entry in posted.entries:
                rolled[entry.component] += entry.units
            if rolled != Counter(posted.balances):
                end = date_of(posted.period.closes)
                raise Unreconciled(
                    f"The entries of group {group.subject.group!r} miss its balances at {end}."
                )
