"""A withdrawal that has been worked out. It can wait for approval before it is written."""

import json
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Self

from ifrs17.storage import resting_loads
from ifrs17.storage.admitting import ACCOUNTING, Appended, appended_of
from ifrs17.storage.locked import Locked
from ifrs17.storage.pending import FileSpool
from ledger.journal import loads
from ledger.journal.admission import Admitted, admit
from ledger.journal.holding import Drafts
from ledger.journal.loads import LOADS, RECORDS, WITHDRAWAL, LoadRecord, Origin
from ledger.journal.queries import Queries
from ledger.journal.register import Register, live_twin
from ledger.journal.spans import Spans, among, as_text, seqs_in, spans_of
from ledger.problems import Problem, Refused
from ledger.progress import Meter
from ledger.validation.drafts import Draft

_NO_FILE = Origin(WITHDRAWAL, "", "", "")


@dataclass(frozen=True)
class Plan:
    """It was made when the last event was `head`, and its seqs after that are those of `drafts`.

    The first so many drafts reverse events. `origin` and `holds` are the new load's, if there is
    one. `voids` are reversals that no longer count. It `bears_on` the events that it set aside.
    """

    head: int
    last_record: int
    drafts: Drafts
    reversed: int
    withdraws: int | None
    reason: str
    origin: Origin | None
    holds: Spans
    other_holds: dict[str, Spans]
    voids: Spans
    reworked: list[int]
    bears_on: Spans
    warnings: list[str]

    def terms(self) -> dict[str, Any]:
        """All but the drafts, as JSON."""
        return dict(json.loads(json.dumps(vars(self) | {"drafts": None})))

    @classmethod
    def of(cls, terms: dict[str, Any], drafts: list[Draft]) -> Self:
        origin = terms["origin"] and Origin(*terms["origin"])
        return replace(cls(**terms), drafts=drafts, origin=origin)

    def check(self, journal: Queries, meter: Meter | None = None) -> Appended:
        """What writing it would do."""
        admitted = self._admitted(journal, meter)
        return self._told(appended_of(admitted, admitted.head))

    def write(self, journal: Locked, actor: str, meter: Meter | None = None) -> Appended:
        journal.fill_index()
        admitted = self._admitted(journal, meter)
        if not (self.withdraws or self.drafts) and self.origin and live_twin(journal, self.origin):
            repeated = appended_of(admitted, admitted.head)
            return self._told(journal.entered(repeated, self.holds, actor, self.origin))
        appended, first = journal.write(admitted, actor, meter), admitted.head.seq + 1

        def now(spans: Spans) -> Spans:
            later = admitted.head.seq - self.head
            return spans_of(seq + later * (seq > self.head) for seq in seqs_in(spans))

        changes = {
            "reason": self.reason,
            "holds": {number: now(spans) for number, spans in self.other_holds.items()},
            "after": [] if self.withdraws else self.reworked,
        }
        origin = self.origin or _NO_FILE
        record = journal.record_of(origin, actor, first)._replace(
            events=sum(last - first + 1 for first, last in self.holds),
            holds=as_text(now(self.holds)),
            withdraws=self.withdraws,
            voids=as_text(self.voids),
            changes=as_text(changes),
        )
        number = loads.add_record(journal.connection, record, origin.stated)
        written = range(first, first + len(self.drafts))
        holds = spans_of(chain(seqs_in(now(self.holds)), written))
        appended = replace(appended, load=self.origin and number)
        return self._told(journal.entered(appended, holds, actor, origin, takes_back=True))

    def _told(self, appended: Appended) -> Appended:
        kept = sum(
            min(last, self.head) - first + 1 for first, last in self.holds if first <= self.head
        )
        warnings = (*self.warnings, *appended.warnings)
        return replace(appended, skipped=kept, warnings=warnings, reversed=self.reversed)

    def _admitted(self, journal: Queries, meter: Meter | None) -> Admitted:
        self._require_current(journal)
        try:
            admitted = admit(journal, [self.drafts], "refuse", ACCOUNTING, (), FileSpool(), meter)
        except Refused as refusal:
            raise resting_loads.named(refusal, Register(journal)) from None
        if admitted.skipped:
            raise _overtaken("Some of its events have been added")
        return admitted

    def _require_current(self, journal: Queries) -> None:
        """Loads that have come since are no matter, unless they may share in what it changes."""
        for row in journal.rows(RECORDS.where(LOADS.c.number > self.last_record)):
            since = LoadRecord(*row)
            is_worked_out = since.valued_from or since.kind == "triangle"
            shares = any(among(json.loads(since.holds), list(seqs_in(self.bears_on))))
            if since.voids is not None or shares or is_worked_out:
                raise _overtaken(f"{since.file or 'A withdrawal'} has been recorded")


def _overtaken(what: str) -> Refused:
    message = f"{what} since this was worked out, and may bear on it"
    return Refused(Problem(message, "Reject it, and have it proposed again"))
