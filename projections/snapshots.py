"""Where some portfolios stood at a close, so that the next need not start again.

A snapshot is a set of named blobs. For the close's day and a few earlier ones, it holds the groups'
states and the totals of their entries. It also sorts the events by the day from which they are no
longer needed, because their group had finished. The next close rolls on from the latest of those
days that no new event reaches, and reads only the events that were needed then.
"""

import json
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple, Protocol

import numpy as np

from ledger.records import Record
from ledger.references import Key, defined_by, needed_by
from projections.books import Books, GroupBooks, Posted
from projections.carried_states import (
    frozen,
    packed_states,
    packed_totals,
    unpacked_states,
    unpacked_totals,
)
from projections.clock import NEVER, date_of
from projections.closes import Close, closes_of, earliest_days
from projections.history.build import History, build
from projections.history.group import Group
from projections.history.policies import Policies
from projections.outlook import facts_when_finished
from projections.replay import Carried, measure
from projections.totals import joined, summarised

# By its name, the handle that a shelf gave for each blob. A name is a kind and a day.
Snapshot = Mapping[str, bytes]
_STATES, _TOTALS, _EVENTS, _FINISHED = "states", "totals", "events", "finished"


class Shelf(Protocol):
    """Keeps blobs and lists of events, and knows nothing of their meaning."""

    def put(self, blob: bytes) -> bytes: ...
    def get(self, handle: bytes) -> bytes: ...
    def put_events(self, seqs: Sequence[int]) -> bytes: ...
    def events(self, handle: bytes) -> list[Record]: ...


class ShelfInMemory:
    """A handle is the blob itself, so the snapshot holds everything."""

    def __init__(self, read: Callable[[Sequence[int]], list[Record]]) -> None:
        self._read = read

    def put(self, blob: bytes) -> bytes:
        return blob

    def get(self, handle: bytes) -> bytes:
        return handle

    def put_events(self, seqs: Sequence[int]) -> bytes:
        return packed_seqs(seqs)

    def events(self, handle: bytes) -> list[Record]:
        return self._read(unpacked_seqs(handle))


def packed_seqs(seqs: Sequence[int]) -> bytes:
    steps = np.diff(np.array(seqs, np.int64), prepend=0)
    return zlib.compress(steps.astype("<i8").tobytes(), 1)


def unpacked_seqs(data: bytes) -> list[int]:
    return list(np.frombuffer(zlib.decompress(data), "<i8").cumsum().tolist())


class TargetNotFound(LookupError):
    """An event that was said to be reversed is none of these portfolios'."""


class Rolled(NamedTuple):
    """`books` have the periods up to the day that was rolled on from as a single one.

    `known_totals` are the closed periods as the last close measured them, if it left snapshots.
    """

    records: list[Record]
    history: History
    last: Close | None
    books: Books
    known_totals: list[GroupBooks] | None
    snapshot: Snapshot


class _Start(NamedTuple):
    """The day to roll on from, or 0. `left_out` are the groups that had finished by then."""

    day: int
    records: list[Record]
    history: History
    carried: dict[str, Carried]
    left_out: dict[str, int]


def roll_on(
    general: Sequence[Record],
    new: Sequence[Record],
    targets: Collection[int],
    snapshots: Sequence[Snapshot],
    shelf: Shelf,
    day: int,
) -> Rolled:
    """Measures portfolios that can be replayed apart up to that day, and takes their snapshot.

    `snapshots` are the last close's, and are several if their portfolios have since been linked.
    `new` are the events that they lack, and `targets` are the seqs of the events reversed since.
    `general` are read with those, but are the caller's to keep.
    """
    start = _start([*general, *new], targets, snapshots, shelf)
    history, last = start.history, next(reversed(closes_of(start.records)), None)
    after, days = last.day if last else 0, _days_to_keep(history, day)
    snapshot = _still_true(snapshots[0], start.day, days) if start.day else {}
    groups = _totals(snapshots, start.day, shelf) if start.day else []
    known = _totals(snapshots, after, shelf) if snapshots else None
    idle = list(_idle(known or (), start, after, day))
    carried, totals, states = start.carried, groups, {}
    at_rest: dict[str, int] = {}
    warnings: list[str] = []
    for stop in sorted(each for each in {*days, day} if each > start.day):
        is_last = stop == day
        step = measure(
            history, stop, described=lambda p: p.closes > after, carried=carried, doubted=is_last
        )
        measured = [*step.groups, *idle] if is_last else step.groups
        groups, warnings = [*groups, *measured], [*warnings, *step.warnings]
        totals = summarised(joined([*totals, *measured], stop), 0)
        snapshot[f"{_TOTALS} {stop}"] = shelf.put(packed_totals(totals))
        if stop in days:
            states[stop] = frozen(carried, history)
            at_rest = dict.fromkeys(_at_rest(history, carried, stop), stop) | at_rest
    snapshot |= _taken(start, states, at_rest, {record.seq for record in general}, shelf)
    calendar = history.setting.policies.calendar
    books = Books(joined(groups, day), calendar, day, list(dict.fromkeys(warnings)), after)
    return Rolled(start.records, history, last, books, known, snapshot)


def _by_day(snapshot: Snapshot, kind: str) -> dict[int, bytes]:
    names = {name: name.partition(" ") for name in snapshot}
    return {int(day): snapshot[name] for name, (own, _, day) in names.items() if own == kind}


def _totals(snapshots: Iterable[Snapshot], day: int, shelf: Shelf) -> list[GroupBooks]:
    blobs = (shelf.get(snapshot[f"{_TOTALS} {day}"]) for snapshot in snapshots)
    return [group for blob in blobs for group in unpacked_totals(blob)]


def _start(
    given: list[Record], targets: Collection[int], snapshots: Sequence[Snapshot], shelf: Shelf
) -> _Start:
    records = list(given)
    unread = sorted(part for each in snapshots for part in _by_day(each, _EVENTS).items())

    def read_back_to(day: int) -> None:
        while unread and unread[-1][0] > day:
            records.extend(shelf.events(unread.pop()[1]))
        records.sort(key=itemgetter(0))

    # Portfolios that were apart may not have states of the same days, so they start again.
    for snapshot in snapshots if len(snapshots) == 1 else ():
        finished: dict[str, int] = json.loads(shelf.get(snapshot[_FINISHED]))
        reach = NEVER
        for day, states in sorted(_by_day(snapshot, _STATES).items(), reverse=True):
            if reach <= day:
                continue
            read_back_to(day)
            cut_off = closes_of(records)[-1].cut_off
            reach = min(earliest_days(records, cut_off).values(), default=NEVER)
            left_out = {name: since for name, since in finished.items() if since <= day}
            if reach <= day or _lacks(records, targets):
                continue
            if left_out and _names_any(records, cut_off, left_out):
                continue
            history = build(records)
            carried = unpacked_states(shelf.get(states), history, day)
            if carried is not None and history.groups.keys().isdisjoint(left_out):
                return _Start(day, records, history, carried, left_out)
            break
    read_back_to(0)
    if _lacks(records, targets):
        raise TargetNotFound
    return _Start(0, records, build(records), {}, {})


def _lacks(records: Sequence[Record], seqs: Collection[int]) -> bool:
    return bool(seqs and set(seqs).difference(map(itemgetter(0), records)))


def _names_any(records: Sequence[Record], cut_off: int, left_out: Collection[str]) -> bool:
    """Whether a new event names one of those groups, or a contract or claim that is not read."""
    named: set[Key] = set()
    for body in (body for seq, _, body in records if seq > cut_off):
        # A recovery is on a treaty or on a covered claim, and those are never left out.
        if body["type"] != "recovery_received":
            named.update(needed_by(body), defined_by(body))
    if any(namespace == "group" and name in left_out for namespace, name in named):
        return True
    wanted = {key for key in named if key[0] in ("contract", "claim")}
    return bool(wanted and wanted.difference(k for r in records for k in defined_by(r.body)))


def _days_to_keep(history: History, day: int) -> set[int]:
    """Those whose states a close of that day keeps: its own, and ever fewer of the earlier ones.

    A period whose number can be halved n times is kept for 2 ** (n + 1) periods. So 40 quarters
    have six states or so, and a late event goes back at most three times as far as it reaches.
    """
    policies = history.setting.policies
    first = min((int(d) for g in history.groups.values() for d in g.active_days[:1]), default=day)
    # Year to date, a period is measured from its year's start, so no other state is of use.
    ends = {policies.measured_over(p.closes).closes for p in policies.calendar.periods(first, day)}
    numbers = {end: _number(end, policies) for end in ends | {policies.measured_over(day).closes}}
    latest = _number(day, policies)
    return {end for end, n in numbers.items() if end <= day and latest - n < 2 * (n & -n)}


def _number(day: int, policies: Policies) -> int:
    date, calendar = date_of(day), policies.calendar
    months = date.year * 12 + date.month - calendar.year_end_month
    return months // (12 if policies.year_to_date else calendar.months)


def _still_true(snapshot: Snapshot, start: int, days: Collection[int]) -> dict[str, bytes]:
    """What holds for the days up to the start stays as it is, for as long as it is wanted."""
    return {
        f"{kind} {day}": handle
        for kind in (_STATES, _TOTALS, _EVENTS)
        for day, handle in _by_day(snapshot, kind).items()
        if day <= start and (day in days or kind == _EVENTS)
    }


def _idle(known: Iterable[GroupBooks], start: _Start, after: int, day: int) -> Iterator[GroupBooks]:
    """A group that was left out still has a row in each period."""
    setting = start.history.setting
    for subject, model, approach, (before,) in known:
        if subject.group in start.left_out:
            periods = []
            for period in setting.policies.calendar.periods(after + 1, day):
                facts = before.facts and facts_when_finished(
                    before.facts, subject, model, period.closes, setting
                )
                periods.append(Posted(period, [], {}, facts))
            yield GroupBooks(subject, model, approach, periods)


def _taken(
    start: _Start,
    states: Mapping[int, Mapping[str, bytes]],
    at_rest: Mapping[str, int],
    general: Collection[int],
    shelf: Shelf,
) -> dict[str, bytes]:
    """The blobs that say which events are needed until when, and those of the new states."""
    history = start.history
    owners = {seq: name for name in at_rest for seq in _events_of(history.groups[name])}
    finished = _finished(start.records, owners, at_rest)
    parts = defaultdict(list)
    for seq, _, _ in start.records:
        if seq not in general:
            parts[finished.get(owners.get(seq, ""), NEVER)].append(seq)
    blobs = {f"{_EVENTS} {day}": shelf.put_events(seqs) for day, seqs in sorted(parts.items())}
    for day, by_group in states.items():
        live = {name: each for name, each in by_group.items() if day < finished.get(name, NEVER)}
        blobs[f"{_STATES} {day}"] = shelf.put(packed_states(live, history, day))
    blobs[_FINISHED] = shelf.put(json.dumps(start.left_out | finished, sort_keys=True).encode())
    return blobs


def _finished(
    records: Sequence[Record], owners: Mapping[int, str], at_rest: Mapping[str, int]
) -> dict[str, int]:
    """The day from which each group can be left out: once it and all that name it are at rest."""
    if not at_rest:
        return {}
    homes = {key: owners[r.seq] for r in records if r.seq in owners for key in defined_by(r.body)}
    homes |= {("group", name): name for name in at_rest}
    needs = {
        (owners.get(seq, ""), homes[key])
        for seq, _, body in records
        for key in needed_by(body)
        if key in homes
    }
    days = dict(at_rest)
    while early := [(user, used) for user, used in needs if days[used] < days.get(user, NEVER)]:
        for user, used in early:
            days[used] = max(days[used], days.get(user, NEVER))
    return {name: day for name, day in days.items() if day < NEVER}


def _at_rest(history: History, carried: Mapping[str, Carried], day: int) -> Iterator[str]:
    """The groups of which nothing more will come, unless a new event names them."""
    covered = {cover.group for group in history.groups.values() for cover in group.covers}
    for name, (_, _, state, poster) in carried.items():
        group = history.groups[name]
        portfolio, transitions = group.portfolio, history.setting.transitions
        if (
            not (portfolio.held or group in covered or group.adjustments or group.acquisition_asset)
            and portfolio.currency == portfolio.functional_currency
            and all(event.day <= day for event in transitions.get(portfolio.name, ()))
            and not poster.balances
            and group.active_days[-1] <= day
            and state.coverage.is_at_rest
            and state.claims.is_at_rest
            and group.cover_has_ended(day)
        ):
            yield name


def _events_of(group: Group) -> set[int]:
    """Those that are surely its own. Any other that names it keeps it among the live groups."""
    own = {contract.event.seq for contract in group.contracts}
    own.update(cash.seq for cash in group.cash if cash.step.endswith(("_paid", "_received")))
    own.update(write_off.seq for write_off in group.write_offs)
    shared = {seq for ratios in group.ratios for seq in ratios.seqs}
    own.update(seq for seq in group.claim_events if seq not in shared)
    return own
