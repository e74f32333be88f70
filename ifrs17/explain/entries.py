"""An entry's explanation. Its amount is the one posted, and only its events need a replay."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ifrs17.explain.choices import choices_of
from ifrs17.explain.market import curves_in, exchange_rates_in
from ifrs17.explain.result import ClosedBy, EntryExplanation, PolicyChoice
from ifrs17.explain.shares import may_be_allocated, shares_changed, shares_in, with_sources
from ifrs17.explain.trail import EventParts, Trail, trail_of
from ifrs17.storage.stored_facts import linked_facts
from ledger.problems import Refused
from ledger.records import Record
from projections.basis.clock import Period, date_of
from projections.basis.movements import Unreconciled
from projections.basis.scope import Scope
from projections.closing.closes import Close
from projections.closing.open_periods import open_periods
from projections.closing.versions import Closings
from projections.contracts.events import Events
from projections.facts.tables import ALLOCATIONS, Facts
from projections.posting.batches import batches_of
from projections.posting.books import (
    ENGINE,
    ENGINE_RESTATED,
    ERROR,
    ERROR_IN_YEAR,
    LATE,
    POLICY,
    POLICY_IN_YEAR,
    Entry,
    GroupBooks,
    Posted,
    Selection,
)
from projections.posting.formulas import working
from projections.posting.replay import measure
from projections.reporting.by_contract.entry_parts import may_be_a_sum, parts_of
from projections.reporting.by_contract.window import Window
from projections.reporting.concerns import Concerns, foreign_claims_in
from projections.reporting.reports import money_in
from projections.reporting.views import Options
from projections.sharing.history import History, build

if TYPE_CHECKING:
    from ifrs17.storage.store import Store

_CAUSES = {
    ENGINE: "Today's engine measures the same events differently from the one that closed them.",
    LATE: "These events came after the close, and bear on this group's closed periods.",
    POLICY: "The policy was changed after the close. Its effect on past results goes to opening "
    "equity (IAS 8).",
    POLICY_IN_YEAR: "The policy was changed after the close. Its effect on the closed periods of "
    "this financial year stays in the year's result (IAS 34.43).",
    ERROR: "These events were declared to correct an error, which restates opening equity (IAS 8).",
    ERROR_IN_YEAR: "These events were declared to correct an error. Its effect on the closed "
    "periods of this financial year stays in the year's result.",
    ENGINE_RESTATED: "Today's engine measures earlier years differently from the one that closed "
    "them. That was declared an error, which restates opening equity (IAS 8).",
}
_PRESENT_VALUES = (("change_in_estimates", "lrc_pv"), ("transition", "lic_pv"))


class Found(NamedTuple):
    id: str
    group: GroupBooks
    posted: Posted
    entry: Entry


def entries_of(groups: Iterable[GroupBooks]) -> Iterator[Found]:
    for group in groups:
        for posted in group.periods:
            end = str(date_of(posted.period.closes))
            for entry in posted.entries:
                yield Found(entry.id(group.subject, end), group, posted, entry)


@dataclass
class Explainer:
    """For the entries of one group in one period.

    `up_to` is the last event known, `closings` are those that the books respect, and `stored` is
    empty unless they are the official books.
    """

    store: Store
    group: GroupBooks
    posted: Posted
    options: Options
    up_to: int
    closings: Closings
    stored: Sequence[GroupBooks]
    scope: Sequence[str] = field(default_factory=list)

    @cached_property
    def closes(self) -> list[Close]:
        return self.closings.closes_for(self.group.subject.entity)

    @cached_property
    def _close(self) -> Close | None:
        return next((c for c in self.closes if c.day >= self.posted.period.closes), None)

    @cached_property
    def _previous(self) -> Close | None:
        return next((c for c in reversed(self.closes) if c.day <= self.posted.period.opens), None)

    @property
    def _is_stored(self) -> bool:
        return bool(self._close and not self._close.is_provisional and self.options.official)

    @cached_property
    def _facts(self) -> Facts:
        """Those that bear on the group, as known when the period was measured."""
        close, subject = self._close, self.group.subject
        up_to = close.scope.last_seq if close else self.up_to
        with self.store.reading() as journal:
            facts = linked_facts(journal, [subject.portfolio], up_to)
        facts = facts.with_closes(self.closings.records_for(subject.entity))
        facts = close.known(facts) if close else facts
        return next(batches_of(facts, Selection(groups=[subject.group]))).facts

    @cached_property
    def _currencies(self) -> list[Record]:
        return [*self._facts.others, *foreign_claims_in(self._facts)]

    @cached_property
    def _events(self) -> Events:
        return Events(self._facts)

    @cached_property
    def _replayed(self) -> list[Entry] | str:
        """The period's entries with their events, or why today's engine cannot give them."""
        if not self._is_stored:
            return self.posted.entries
        subject, period = self.group.subject, self.posted.period
        closed = [group for group in self.stored if group.subject.group == subject.group]
        selection = Selection(groups=[subject.group])
        try:
            measured = measure(self._history, period.closes, selection)
            groups = open_periods(self._facts, self._previous, closed, measured)
        except (Refused, Unreconciled) as error:
            return str(error)
        own = (p for group in groups if group.subject == subject for p in group.periods)
        return next((posted.entries for posted in own if posted.period == period), [])

    @cached_property
    def _concerns(self) -> Concerns:
        known = self._previous.scope if self._previous else Scope(0)
        journals = self._facts.within(known), self._facts
        return Concerns(self._facts, [build(each, self.options.overrides) for each in journals])

    @property
    def _entries_today(self) -> list[Entry]:
        return [] if isinstance(self._replayed, str) else self._replayed

    def _today(self, entry: Entry) -> Entry | None:
        wanted = entry.key, entry.cause
        return next((e for e in self._entries_today if (e.key, e.cause) == wanted), None)

    def behind(
        self, entries: Sequence[Entry], *, everything: bool
    ) -> tuple[list[PolicyChoice], Trail]:
        """The policy and the events of several entries together."""
        seqs = {seq for entry in entries for seq in self._events_of(entry, [])}
        keys = (key for entry in entries for key in working(entry, self.group.subject).policy_keys)
        return self._policy(keys), trail_of(
            self.store, seqs, self._currencies, everything=everything
        )

    def _policy(self, keys: Iterable[str]) -> list[PolicyChoice]:
        day = self.posted.period.closes
        return choices_of(keys, self.group, day, self._events, self.options.overrides)

    def _events_of(self, entry: Entry, notes: list[str]) -> list[int]:
        today = self._today(entry)
        seqs = self._caught_up(entry, today, notes) if entry.cause else self._read_by(today)
        if seqs:
            return seqs
        notes.append("It has no events of its own. These are behind its component's balance.")
        own = (e for e in self._entries_today if e.component == entry.component and not e.cause)
        return _seqs(own) or self._of_group()

    def _read_by(self, entry: Entry | None) -> list[int]:
        if entry is None:
            return []
        where = self.posted.period, self.group.subject, self._events
        if entry.step == "exchange_difference":
            return exchange_rates_in(*where)
        others = [e for e in self._entries_today if not e.cause]
        # A loss component takes a share of the step, and so rests on all that the step reads.
        is_share = "given_amount_allocated" in entry.inputs
        seqs = _seqs([entry, *(e for e in others if is_share and e.step == entry.step)])
        if not seqs:
            return []
        if entry.inputs.get("less_discount") or entry.key[:2] in _PRESENT_VALUES:
            seqs += curves_in(*where)
        if "in_own_currency" in entry.inputs:
            seqs += exchange_rates_in(*where)
        return sorted(set(seqs))

    def explain(self, entry: Entry, *, everything: bool = False) -> EntryExplanation:
        subject, period = self.group.subject, self.posted.period
        money, notes, today = money_in(subject.currency), list(self.scope), self._today(entry)
        amount_today = None
        if isinstance(self._replayed, str):
            notes.append(f"Today's engine cannot replay this close: {self._replayed}")
        elif (units := today.units if today else 0) != entry.units:
            amount_today = money(units)
            notes.append(
                f"Today's engine gives {amount_today:,f} from the same events. The amount and its "
                "working are as closed, and the events are those that today's engine uses."
            )
        seqs, parts = (
            self._events_of(entry, notes),
            self._parts(entry) if amount_today is None else None,
        )
        shown, shares = working(entry, subject), self._shares(entry, everything=everything)
        # An acquisition overhead is paid under the same step as any other such cost.
        driver = ["overhead_driver"] * bool(shares and entry.step == "acquisition_paid")
        debit, credit = (entry.other, entry.account)[:: 1 if entry.units > 0 else -1]
        close = self._close if self._is_stored else None
        return EntryExplanation(
            entry=entry.id(subject, str(date_of(period.closes))),
            period_start=date_of(period.opens + 1),
            period_end=date_of(period.closes),
            portfolio=subject.portfolio,
            group=subject.group,
            entity=subject.entity,
            currency=subject.currency,
            model=self.group.model,
            step=entry.step,
            component=entry.component,
            detail=entry.detail,
            cause=entry.cause,
            amount=money(entry.units),
            debit=debit,
            credit=credit,
            paragraph=entry.paragraph,
            title=shown.title,
            formula=shown.formula,
            figures=shown.figures,
            inputs={name: float(value) for name, value in entry.inputs.items()},
            rounding=money(entry.taken_up),
            policy=self._policy([*shown.policy_keys, *driver]),
            trail=trail_of(self.store, seqs, self._currencies, everything=everything, parts=parts),
            closed_by=close and ClosedBy(close.seq, close.cut_off, close.engine),
            amount_today=amount_today,
            notes=[*notes, *shares],
        )

    @cached_property
    def _history(self) -> History:
        return build(self._facts, self.options.overrides)

    def _parts(self, entry: Entry) -> EventParts | None:
        if not may_be_a_sum(entry) or isinstance(self._replayed, str):
            return None
        subject, previous = self.group.subject, self._previous if entry.cause else None
        known = (
            Window(self.posted.period, self.closings, self.group.subject.entity).known(
                self._facts, previous.day
            )
            if previous
            else None
        )
        if not (found := parts_of(entry, subject, self.posted.period, self._history, known)):
            return None
        money = money_in(subject.currency)
        by_event = {seq: money(units) for seq, units in found.by_event.items()}
        named = {name: money(units) for name, units in found.named.items()}
        return EventParts(by_event, named, money(0))

    def _shares(self, entry: Entry, *, everything: bool) -> list[str]:
        is_possible = may_be_allocated(entry) and self._events.of(*ALLOCATIONS)
        if not is_possible or isinstance(self._replayed, str):
            return []
        name, period = self.group.subject.group, self.posted.period
        if not entry.cause:
            found = list(shares_in(entry, name, period, self._history))
        elif self._previous:
            closed = Period(0, self._previous.day)
            found = list(shares_changed(entry, name, closed, self._as_closed, self._history))
        else:
            return []
        return list(with_sources(found, self.store, everything=everything))

    @cached_property
    def _as_closed(self) -> History:
        """As the close before the period knew it."""
        assert self._previous
        return build(self._previous.known(self._facts), self.options.overrides)

    def _caught_up(self, entry: Entry, today: Entry | None, notes: list[str]) -> list[int]:
        """Of the events since the close, those that concern this group and reach back."""
        notes.append(_CAUSES[entry.cause])
        if self._previous is None:
            return []
        if entry.cause == ENGINE:
            return [self._previous.seq]
        of_cause = set(_seqs([today] if today else []))
        new = self._facts.outlines(self._previous.scope.lacks(self._facts.seqs))
        new = [record for record in new if record.seq in of_cause or not of_cause]
        own = [r for r in new if self.group.subject.group in self._concerns.groups(r.body)]
        if entry.cause == LATE:
            closed = str(date_of(self._previous.day))
            targets = ((record, self._concerns.target(record.body)) for record in own)
            own = [
                r for r, t in targets if min(t["date"], t.get("recognised", "9")) <= closed
            ] or own
        return [record.seq for record in own or new]

    def _of_group(self) -> list[int]:
        end, name = str(date_of(self.posted.period.closes)), self.group.subject.group
        records = self._facts.outlines(self._facts.seqs > 0)
        dated = (record for record in records if record.body["date"] <= end)
        if isinstance(self._replayed, str):
            return [record.seq for record in dated]
        return [record.seq for record in dated if name in self._concerns.groups(record.body)]


def _seqs(entries: Iterable[Entry]) -> list[int]:
    runs = [np.asarray(run, dtype=np.int64) for entry in entries for run in entry.events]
    seqs: list[int] = np.unique(np.concatenate(runs)).tolist() if runs else []
    return seqs
