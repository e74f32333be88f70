"""Where each cohort stood at a close, so that the next close or report need not start again.

A cohort's snapshot has its groups' states and the totals of their entries, on the close's day and
on a few earlier ones. It is measured on from the latest of those days that no new event reaches.
One that has run off is not measured at all, until an event names it again.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from projections.basis.clock import NEVER, date_of
from projections.closing.carried_states import packed_day, states_of, totals_of
from projections.closing.closes import Close, earliest_days
from projections.contracts.group import Group
from projections.contracts.policies import Policies, policies_of
from projections.facts.cohorts import SHARED, Cohorts
from projections.facts.tables import Facts
from projections.posting.batches import WHOLE, Batch, Share, in_batches, selected
from projections.posting.books import EVERYTHING, Books, GroupBooks, Posted, Selection
from projections.posting.disclosure_inputs import facts_when_finished
from projections.posting.replay import CarriedState, Described, measure
from projections.posting.totals import joined, summarised
from projections.sharing.history import History, build
from projections.sharing.pools import reach_through_pools


class Snapshot(NamedTuple):
    """`days` gives the handle of each day's blob. One that `has_run_off` did so by the last."""

    cohort: str
    days: Mapping[int, bytes]
    has_run_off: bool


@dataclass(frozen=True)
class Start:
    """The `snapshots` are those of the `last` close, and are None if it left none that can be used.

    `read` gives the blob that has a handle. The cohorts that may have a `chosen` group are
    measured, and the books have the groups that are `shown`.
    """

    facts: Facts
    last: Close | None
    snapshots: Sequence[Snapshot] | None
    read: Callable[[bytes], bytes]
    chosen: Selection = EVERYTHING
    share: Share = WHOLE
    shown: Selection = EVERYTHING


class Rolled(NamedTuple):
    """`books` have the periods up to the day that was rolled on from as a single one.

    `last` is the close that they follow. `known_totals` are the closed periods as the last final
    close measured them, if it left snapshots.
    """

    facts: Facts
    selection: Selection
    history: History
    last: Close | None
    books: Books
    known_totals: list[GroupBooks] | None
    snapshots: list[Snapshot]
    # The provisional close that they were measured for, if any.
    stage: Close | None = None

    @property
    def follows_final(self) -> bool:
        return not (self.last and self.last.is_provisional)

    def own(self, groups: Iterable[GroupBooks]) -> list[GroupBooks]:
        return [group for group in groups if self.selection.takes(group.subject)]


def roll_on(
    start: Start,
    day: int,
    described: Described,
    keep: Callable[[bytes], bytes] | None = None,
    stages: Sequence[Close] = (),
) -> Iterator[Rolled]:
    """Measures each batch up to that day. With `keep`, which gives handles, it takes snapshots.

    First it measures the batch as each of the `stages` knows it, which are provisional closes.
    Drop each result before asking for the next, or memory will hold two histories.
    """
    rolling = _Rolling(start, described)

    def in_turn(batch: Batch, work: Callable[[Batch, int], Rolled]) -> Iterator[Rolled]:
        last = start.last
        for close in stages:
            known = replace(batch, facts=close.known(batch.facts))
            yield work(known, close.day)._replace(last=last, stage=close)
            last = close
        if not stages or day > stages[-1].day:
            yield work(batch, day)._replace(last=last)

    wanted = selected(rolling.cohorts, start.chosen)
    live = {number for number in wanted if not rolling.stays_at_rest(number)}
    for batch in in_batches(rolling.cohorts, live, start.share):
        yield from in_turn(batch, partial(rolling.measured, keep=keep))
    idle = wanted.difference(*map(rolling.cohorts.with_covered, live))
    if idle and start.share.number == 0:
        yield from in_turn(Batch.of(rolling.cohorts, idle, ()), rolling.idle)


class _Rolling:
    def __init__(self, start: Start, described: Described) -> None:
        self._start = start
        self._after = after = start.last.day if start.last else 0
        self._described: Described = lambda period: period.closes > after and described(period)
        self._policies = policies_of(start.facts.others)
        self.cohorts = cohorts = Cohorts(start.facts)
        # A cohort has several if events have since joined some.
        self._kept: dict[int, list[Snapshot]] = defaultdict(list)
        for snapshot in start.snapshots or ():
            self._kept[cohorts.numbers[snapshot.cohort]].append(snapshot)
        # By number, with what is shared in the last place: the earliest day that new events reach.
        self._reach = np.full(len(cohorts.numbers) + 1, NEVER)
        if start.last and start.snapshots is not None:
            _, days, places = earliest_days(start.facts, start.last.scope)
            np.minimum.at(self._reach, cohorts.of_events[places], days)
            self._reach = reach_through_pools(self._reach, start.facts, cohorts, self._policies)

    def stays_at_rest(self, number: int) -> bool:
        """Whether it had run off, as had all that it covers, and nothing since has bearing."""
        return all(
            len(kept := self._kept[each]) == 1
            and kept[0].has_run_off
            and self._reach[each] == NEVER
            and self._reach[SHARED] > max(kept[0].days)
            for each in self.cohorts.with_covered(number)
        )

    def _start_days(self, batch: Batch) -> dict[int, int]:
        """By cohort, or 0. A treaty needs the losses of what it covers in each of its periods."""
        covered = {number: self.cohorts.with_covered(number) for number in batch.read}
        limits = {n: int(self._reach[[*covered[n], SHARED]].min()) - 1 for n in batch.read}
        while True:
            starts = {number: self._latest_day(number, limits[number]) for number in batch.read}
            early = [
                (c, starts[n]) for n in batch.read for c in covered[n] if starts[c] > starts[n]
            ]
            if not early:
                return starts
            for number, day in early:
                limits[number] = min(limits[number], day)

    def _latest_day(self, number: int, limit: int) -> int:
        kept = self._kept[number]
        days = (day for day in (kept[0].days if len(kept) == 1 else ()) if day <= limit)
        return max(filter(self._can_go_on_from, days), default=0)

    def _can_go_on_from(self, day: int) -> bool:
        """Year to date, a period is measured from its year's start, so no other state is of use."""
        return self._policies.measured_over(day).closes == day

    def _known_totals(self, batch: Batch) -> list[GroupBooks]:
        kept = (snapshot.days for number in sorted(batch.own) for snapshot in self._kept[number])
        totals = (group for days in kept for group in totals_of(self._start.read(days[max(days)])))
        return [group for group in totals if self._start.shown.takes(group.subject)]

    def _resumed(
        self, batch: Batch, history: History, members: Mapping[int, list[Group]]
    ) -> tuple[dict[int, int], dict[str, CarriedState], list[GroupBooks]]:
        """Each cohort's day, its groups' states on that day, and their totals up to it."""
        starts, carried, totals = self._start_days(batch), dict[str, CarriedState](), []
        for number, day in ((number, day) for number, day in starts.items() if day):
            blob = self._start.read(self._kept[number][0].days[day])
            if (states := states_of(blob, members[number], history, day)) is None:
                return dict.fromkeys(starts, 0), {}, []
            carried |= states
            totals += totals_of(blob)
        return starts, carried, totals

    def measured(self, batch: Batch, day: int, keep: Callable[[bytes], bytes] | None) -> Rolled:
        history, of_group = build(batch.facts), self.cohorts.of_group
        members: dict[int, list[Group]] = {number: [] for number in batch.read}
        for name, group in history.groups.items():
            members[of_group(name)].append(group)
        starts, carried, groups = self._resumed(batch, history, members)
        days = _days_to_keep(history, day) if keep else set()
        kept = {
            number: {d: h for s in self._kept[number] for d, h in s.days.items() if d <= first}
            for number, first in starts.items()
        }
        selection, totals, snapshots = batch.narrowed(self._start.shown), groups, []
        # From one stop to the next, the states of the cohorts that are only read must go on too.
        chosen = EVERYTHING if keep else selection
        for stop in sorted(each for each in {*days, day} if each > min(starts.values())):
            is_last = stop == day
            step = measure(history, stop, chosen, self._described, carried, doubted=is_last)
            groups = [*groups, *step.groups]
            if keep:
                totals = summarised(joined([*totals, *step.groups], NEVER), 0)
                by_cohort = defaultdict(list)
                for each in totals:
                    by_cohort[of_group(each.subject.group)].append(each)
                for number in (number for number in sorted(batch.own) if starts[number] < stop):
                    blob = packed_day(by_cohort[number], members[number], carried, history, stop)
                    kept[number][stop] = keep(blob)
        for number in sorted(batch.own) if keep else ():
            has_run_off = self._can_go_on_from(day) and all(
                _has_run_off(group, carried.get(group.name), history, day)
                for group in members[number]
            )
            wanted = {day} if has_run_off else {*days, day}
            own = {each: handle for each, handle in kept[number].items() if each in wanted}
            snapshots.append(Snapshot(self.cohorts.names[number][0], own, has_run_off))
        groups = joined((group for group in groups if selection.takes(group.subject)), day)
        books = replace(step, groups=groups, closed_through=self._after)
        known = None if self._start.snapshots is None else self._known_totals(batch)
        return Rolled(batch.facts, selection, history, self._start.last, books, known, snapshots)

    def idle(self, batch: Batch, day: int) -> Rolled:
        """A group that has run off still has a row in each period."""
        history, known = build(batch.facts), self._known_totals(batch)
        reference, groups = history.reference, []
        calendar = reference.policies.calendar
        for group in known:
            (subject, model, _, (before,)), periods = group, []
            for period in calendar.periods(self._after + 1, day):
                facts = None
                if before.facts and self._described(period):
                    facts = facts_when_finished(
                        before.facts, subject, model, period.closes, reference
                    )
                periods.append(Posted(period, [], {}, facts))
            groups.append(group._replace(periods=[before, *periods]))
        snapshots = [self._kept[number][0] for number in sorted(batch.own)]
        books = Books(groups, calendar, day, [], self._after)
        selection = batch.narrowed(self._start.shown)
        return Rolled(batch.facts, selection, history, self._start.last, books, known, snapshots)


def _days_to_keep(history: History, day: int) -> set[int]:
    """Those whose states a close of that day keeps: its own, and ever fewer of the earlier ones.

    A period whose number can be halved n times is kept for 2 ** (n + 1) periods. So 40 quarters
    have six states or so, and a late event goes back at most three times as far as it reaches.
    """
    policies = history.reference.policies
    first = min((int(d) for g in history.groups.values() for d in g.active_days[:1]), default=day)
    ends = {policies.measured_over(p.closes).closes for p in policies.calendar.periods(first, day)}
    numbers = {end: _number(end, policies) for end in ends | {policies.measured_over(day).closes}}
    latest = _number(day, policies)
    return {end for end, n in numbers.items() if end <= day and latest - n < 2 * (n & -n)}


def _number(day: int, policies: Policies) -> int:
    date, calendar = date_of(day), policies.calendar
    months = date.year * 12 + date.month - calendar.year_end_month
    return months // (12 if policies.year_to_date else calendar.months)


def _has_run_off(group: Group, carried: CarriedState | None, history: History, day: int) -> bool:
    """Whether nothing more will come of the group, unless a new event names it."""
    portfolio, transitions = group.portfolio, history.reference.transitions
    return bool(
        carried
        and not (carried.poster.balances or group.adjustments or group.acquisition_asset)
        and portfolio.currency == portfolio.functional_currency
        # Each close sets it against its other side.
        and not group.contracts.written.giving("counterparty").any()
        and all(event.day <= day for event in transitions.get(portfolio.name, ()))
        and group.active_days[-1] <= day
        and carried.state.coverage.is_at_rest
        and carried.state.claims.is_at_rest
        and group.cover_has_ended(day)
    )
