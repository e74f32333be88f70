"""What a close would write, and what to look at first."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from ledger.problems import Problem, Refused
from ledger.records import Body, Record
from projections.books import Books, GroupBooks, Posted
from projections.catch_up import restatements
from projections.clock import NEVER, Calendar, date_of
from projections.closes import closes_of, late_events
from projections.history.build import History, build
from projections.history.policies import Policies
from projections.movements import Unreconciled
from projections.outlook import facts_when_finished
from projections.replay import Carried, measure
from projections.review import Finding, in_order, late_findings, review
from projections.snapshots import Snapshot, restore, take
from projections.stored import PeriodRows, rows_of
from projections.views import closed_next, policies_of


class Planned(NamedTuple):
    """A `period_closed` event, and the rows that its digest seals."""

    body: Body
    rows: PeriodRows


class Plan(NamedTuple):
    periods: list[Planned]
    books: Books
    findings: list[Finding]


class Part(NamedTuple):
    """Some portfolios' share of a close. `late` gives the type of each late event by its seq."""

    groups: list[GroupBooks]
    warnings: list[str]
    findings: list[Finding]
    late: dict[int, str]
    snapshot: Snapshot | None


def require_period_end(day: int, calendar: Calendar) -> None:
    opens, closes = calendar.period(day)
    if day != closes:
        message = f"{date_of(day)} is not the end of a period of the journal's calendar"
        remedy = f"Close {date_of(opens)} or {date_of(closes)}"
        raise Refused(Problem(message, remedy))


def part_from_start(
    records: Sequence[Record], stored: Sequence[GroupBooks], day: int, *, keep: bool
) -> Part:
    """For portfolios that can be replayed apart. `keep` asks for their snapshot."""
    closes = closes_of(records)
    last = closes[-1] if closes else None
    history, carried = build(records), dict[str, Carried]()
    books = closed_next(history, records, last, stored, day, carried=carried)
    # Year to date, a period is measured from the year's start and not from the last close.
    keep = keep and not history.setting.policies.year_to_date
    snapshot = take(history, records, carried, day, ()) if keep else None
    return _part(history, stored, books, late_events(records, last) if last else [], snapshot)


def part_from_snapshot(
    records: Sequence[Record], snapshot: Snapshot, previous: Sequence[GroupBooks], day: int
) -> Part | None:
    """`previous` is the last closed period. Nothing has reached back, so there is no catch-up."""
    last, history = closes_of(records)[-1], build(records)
    carried = restore(snapshot, history, last.day)
    if carried is None:
        return None
    books = measure(history, day, described=lambda _: True, carried=carried)
    live, idle = {group.subject for group in books.groups}, []
    for subject, model, approach, (posted,) in previous:
        if subject not in live:
            periods = [
                Posted(period, [], {}) for period in books.calendar.periods(last.day + 1, day)
            ]
            if facts := subject.group in snapshot.finished and posted.facts:
                periods = [
                    p._replace(
                        facts=facts_when_finished(
                            facts, subject, model, p.period.closes, history.setting
                        )
                    )
                    for p in periods
                ]
            idle.append(GroupBooks(subject, model, approach, periods))
    books = replace(books, groups=[*books.groups, *idle])
    return _part(
        history, previous, books, [], take(history, records, carried, day, snapshot.finished)
    )


def _part(
    history: History,
    stored: Sequence[GroupBooks],
    books: Books,
    late: list[Record],
    snapshot: Snapshot | None,
) -> Part:
    _require_rolling_forward(stored, books)
    for entry in (e for group in books.groups for posted in group.periods for e in posted.entries):
        entry.events = ()  # they are not stored, and are most of an entry's size
    types = {record.seq: record.body["type"] for record in late}
    return Part(books.groups, books.warnings, review(history, stored, books), types, snapshot)


def plan_close(
    general: Sequence[Record], parts: Sequence[Part], day: int, cut_off: int, engine: str
) -> Plan:
    """Every open period up to that day. `general` are the records that have no portfolio."""
    closes, policies = closes_of(general), policies_of(general)
    last = closes[-1] if closes else None
    groups = sorted((group for part in parts for group in part.groups), key=lambda g: g.subject)
    warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))
    warnings += restatements(groups, general, last) if last else ()
    books = Books(groups, policies.calendar, day, warnings, last.day if last else 0)
    late = {seq: kind for part in parts for seq, kind in part.late.items()}
    findings = in_order(
        [*late_findings(late, last, books), *(f for part in parts for f in part.findings)]
    )
    rows = rows_of(books.groups)
    first = last.day + 1 if last else min(rows, default=day)
    periods = []
    for period in books.calendar.periods(first, day):
        own = rows.get(period.closes, PeriodRows([], []))
        body = {
            "type": "period_closed",
            "date": str(date_of(period.closes)),
            "cut_off": cut_off,
            "policy": policy_in_force(policies, period.closes),
            "engine": engine,
            "digest": own.digest,
        }
        periods.append(Planned(body, own))
    return Plan(periods, books, findings)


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
