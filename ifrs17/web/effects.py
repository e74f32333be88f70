"""What a write does to the books: the engine's books after it, less its books before it."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from ifrs17.api import Ledger
from ifrs17.api.reports import books_for
from ifrs17.api.view import view_of
from ifrs17.storage.store import Locked
from ifrs17.web import held
from ifrs17.web.approvals import ForReview
from ifrs17.web.journal import Journal
from ifrs17.web.plain import rows_of
from ledger.journal.queries import Queries
from ledger.journal.spans import seqs_in
from ledger.money import EXACT
from ledger.problems import Refused
from ledger.records import Body
from projections.basis.clock import date_of, day_of
from projections.closing.versions import Closings
from projections.contracts.policies import calendar_of
from projections.posting.accounts import ACCOUNTS
from projections.posting.books import Books, GroupBooks
from projections.reporting.reports import pnl, postings

Row = Mapping[str, Any]


class Line(NamedTuple):
    """A debit is positive."""

    period_end: str
    group: str
    currency: str
    step: str
    account: str
    amount: Decimal

    @property
    def title(self) -> str:
        return ACCOUNTS[self.account].title if self.account in ACCOUNTS else self.account


class Result(NamedTuple):
    """An entity's profit before and after, and the changes in that, OCI and opening equity."""

    period_end: str
    entity: str
    currency: str
    before: Decimal
    after: Decimal
    profit: Decimal
    oci: Decimal
    opening_equity: Decimal


@dataclass(frozen=True)
class Effect:
    """`results` has every period of the books, and `lines` only what differs.

    `measured_at` is the journal's last event at the time, if more have come since.
    """

    lines: list[Line]
    results: list[Result]
    measured_at: int | None = None

    @property
    def changed_results(self) -> list[Result]:
        days = {line.period_end for line in self.lines}
        return [result for result in self.results if result.period_end in days]


# By proposal: the journal's last event, and the effect that was measured after it.
_rehearsed: WeakKeyDictionary[Journal, dict[str, tuple[int, Effect]]] = WeakKeyDictionary()
_MOST_KEPT = 256


def between(before: Books, after: Books) -> Effect:
    old, new = (_sums(rows_of(postings(b)), Line._fields[:5], "amount") for b in (before, after))
    changes = ((key, EXACT.subtract(new[key], old[key])) for key in {*old, *new})
    lines = [Line._make([*key, amount]) for key, amount in changes if amount]
    # Each step's debits come before its credits.
    lines.sort(
        key=lambda e: (*e[:3], e.step == "adjustment_reversed", e.step, -e.amount, e.account)
    )
    return Effect(lines, results_between(rows_of(pnl(before)), rows_of(pnl(after))))


def results_between(before: Sequence[Row], after: Sequence[Row]) -> list[Result]:
    """From the rows of two `pnl` reports."""
    sums = [
        [_sums(rows, Result._fields[:3], name) for rows in (before, after)]
        for name in ("profit", "oci", "opening_equity")
    ]
    was, now = sums[0]
    return [
        Result._make([*key, was[key], now[key], *(EXACT.subtract(b[key], a[key]) for a, b in sums)])
        for key in sorted({*was, *now})
    ]


def _sums(rows: Sequence[Row], by: Sequence[str], of: str) -> dict[tuple[str, ...], Decimal]:
    sums: dict[tuple[str, ...], Decimal] = defaultdict(Decimal)
    for row in rows:
        key = tuple(row[name] or "" for name in by)
        sums[key] = EXACT.add(sums[key], Decimal(row[of]))
    return sums


def adjustments_in(journal: Queries, content: held.Content) -> list[Body]:
    """Those that a proposal adds, reverses, or lets into a provisional period."""
    bodies = [json.loads(event["body"]) for event in content.get("events", ())]
    reversals = [body for body in bodies if body["type"] == "event_reversed"]
    ids, seqs = ({body[key] for body in reversals if key in body} for key in ("event", "seq"))
    stored = journal.find(ids, {*seqs, *seqs_in(content.get("enters", []))})
    bodies += (json.loads(row.body) for row in stored if row.type == "adjustment_posted")
    return [body for body in bodies if body["type"] == "adjustment_posted"]


def effect_of_proposal(journal: Journal, proposal: ForReview, *, may_write: bool) -> Effect | None:
    """On the groups that it adjusts: what it did if it was approved, or else would do now.

    Measuring a pending one holds up the writers. So it is done once for each state of the journal,
    and one who may not write is given the last result, if there is any.
    """
    with journal.store.reading() as reading:
        adjustments = adjustments_in(reading, proposal.content)
    into = proposal.content.get("into")
    if adjustments and proposal.first_seq and proposal.last_seq:
        ledger, head = journal.ledger(), proposal.first_seq - 1
        return _since(ledger, head, _books(ledger, head, proposal.last_seq, adjustments, into))
    if not adjustments or proposal.status != "pending" or "period" in proposal.content:
        return None

    def write(locked: Locked) -> None:
        held.write(locked, proposal.content, proposal.proposed_by, "")

    kept, head = _rehearsed.setdefault(journal, {}), journal.store.head().seq
    measured_at, effect = kept.get(proposal.id, (0, None))
    if effect and (measured_at == head or not may_write):
        return effect if measured_at == head else replace(effect, measured_at=measured_at)
    effect = effect_of_writing(journal, write, adjustments, into)
    kept[proposal.id] = head, effect
    for oldest in list(kept)[:-_MOST_KEPT]:
        kept.pop(oldest, None)
    return effect


def last_measured(journal: Journal, proposal: ForReview) -> int:
    """The journal's last event when a pending proposal's effect was last measured, or 0."""
    return _rehearsed.get(journal, {}).get(proposal.id, (0, None))[0]


def effect_of_writing(
    journal: Journal, write: Callable[[Locked], object], adjustments: list[Body], into: str | None
) -> Effect:
    """The write is made under the append lock, its groups are measured, and it is rolled back."""
    with journal.store_for_loads(into).together(dry_run=True) as store:
        head, rehearsal = store.head().seq, journal.ledger()
        with store.locked() as locked:
            write(locked)
        rehearsal._opened = store
        after = _books(rehearsal, head, store.head().seq, adjustments, into)
    return _since(journal.ledger(), head, after)


def _books(
    ledger: Ledger, head: int, last: int, adjustments: list[Body], into: str | None
) -> Books:
    """Of the adjustments made after the event `head`, through their own periods at least.

    They run to the journal's latest date, since a foreign group's balance is revalued each period.
    """
    with ledger._store().reading() as journal:
        general = journal.records_of((), head)
        latest = journal.latest_date(general, head)
    calendar, closes = calendar_of(general), Closings(general).every_last()
    first_open = day_of(into) if into else closes[-1].day + 1 if closes else 0
    ends = (
        calendar.period(day_of(body["date"])).closes + bool(body.get("reverses"))
        for body in adjustments
    )
    through = date_of(max(first_open, day_of(latest) if latest else 0, *ends))
    groups = sorted({body["group"] for body in adjustments})
    return books_for(ledger, view_of(known_at=last, through=through, group=groups), traced=False)


def _since(ledger: Ledger, head: int, after: Books) -> Effect:
    def before(groups: list[str]) -> list[GroupBooks]:
        view = view_of(known_at=head, through=date_of(after.through), group=groups)
        try:
            return books_for(ledger, view, traced=False).groups
        except Refused as refusal:
            if any(problem.field != "group" for problem in refusal.problems):
                raise
            # A batch may bring the very group that it adjusts.
            return [each for name in groups for each in before([name])] if groups[1:] else []

    names = sorted({group.subject.group for group in after.groups})
    return between(replace(after, groups=before(names) if names else []), after)
