"""Withdrawing and superseding, with the later claims files that must be worked out again."""

from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice

from sqlalchemy import select

from ifrs17.importers.drafting import Drafting
from ifrs17.importers.imported import readable
from ifrs17.importers.kinds import claims
from ifrs17.importers.known import Known, Placed
from ifrs17.importers.stated import Stated, parse_stated
from ifrs17.importers.table import Source
from ifrs17.storage import resting_loads
from ifrs17.storage.seqs import Seqs
from ifrs17.storage.store import Appended, Files, Store
from ifrs17.storage.withdrawal import View, Withdrawal
from ifrs17.storage.withdrawal_plan import Plan
from ledger.collector import collecting_afterwards
from ledger.journal import loads
from ledger.journal.admission import without_needs, words_in
from ledger.journal.identity import Overlap
from ledger.journal.loads import LOADS, Origin
from ledger.journal.queries import Queries
from ledger.journal.register import Load, Register
from ledger.journal.spans import seqs_in
from ledger.problems import Problem, Refused
from ledger.progress import Meter
from ledger.validation.drafts import Unreadable, drafts_of

# What a claims file may have been worked out from.
_GROUNDS = (*resting_loads.CLAIM_EVENTS, "contract_recognised", "event_reversed")
# Imports that give none of those.
_GROUNDLESS = ("premiums", "expenses", "curve", "fx")
_CORRECT = "Withdraw that load first, or supersede it with a file that agrees"


class TakingBack:
    """`store` must read in one transaction, or at one moment, for as long as this is used."""

    def __init__(self, store: Store, withdrawal: Withdrawal) -> None:
        self._store, self._withdrawal = store, withdrawal

    @classmethod
    def of(cls, store: Store, load: object, new_kind: str | None) -> "TakingBack":
        """`new_kind` is that of the load which will take its place, if one will."""
        with store.reading() as journal:
            register = Register(journal)
            old = register.live_load(load)
            is_ground = new_kind not in (None, *_GROUNDLESS) or _holds_grounds(journal, old)
            later = _stated_loads(register, lambda each: is_ground and each.turn > old.turn)
            return cls(store, Withdrawal(journal, register, old, later))

    @classmethod
    def of_valuations_after(cls, store: Store, day: str) -> "TakingBack | None":
        """For a correction of that day's figures. None if no load has only later ones."""
        with store.reading() as journal:
            query = select(LOADS.c.number).where(LOADS.c.valued_from > day).limit(1)
            if not (journal.can_read(LOADS.name) and journal.rows(query)):
                return None
            register = Register(journal)
            later = _stated_loads(register, lambda each: each.record.valued_from > day)
            return cls(store, Withdrawal(journal, register, None, later)) if later else None

    def known(self) -> Known:
        """The journal as the new load is to see it."""
        return Known(self._store, self._first_view)

    @cached_property
    def _first_view(self) -> View:
        return self._withdrawal.view(None)._replace(pending=None)

    def withdrawing(self, reason: str) -> Plan:
        sample = {"type": "event_reversed", "date": "2000-01-01", "seq": 1, "reason": reason}
        try:
            reason = drafts_of([(1, sample)], "")[0].body["reason"]
        except Refused as refusal:
            raise Refused(replace(p, source=None, row=None) for p in refusal.problems) from None
        self._withdrawal.begin()
        return self._plan(reason, None)

    def superseding(self, files: Files, overlap: Overlap, origin: Origin) -> Plan:
        withdrawal = self._withdrawal
        if not any(map(len, files)):
            remedy = "To take the load back with nothing in its place, use ifrs17 withdraw"
            raise Refused(Problem("holds no events", remedy, source=origin.file or None))
        withdrawal.begin()
        try:
            withdrawal.take(None, files, overlap, origin.implied)
        except Refused as refusal:
            raise Refused(self.with_loads(refusal.problems)) from None
        how = "Superseded by" if withdrawal.old else "Worked out again to follow"
        return self._plan(f"{how} {origin.file:.200}", origin)

    def refusal_of(
        self, files: Files, unread: Sequence[Refused], overlap: Overlap, origin: Origin
    ) -> Refused:
        """For files that were read only in part: those faults, and the readable lines' own.

        What later loads would lack is left out, since the unread lines may well have it.
        """
        problems = [problem for refusal in unread for problem in refusal.problems]
        parts = [refusal for refusal in unread if isinstance(refusal, Unreadable)]
        files = [*files, *(refusal.drafts for refusal in parts)]
        if len(parts) < len(unread) or not any(map(len, files)):
            return Refused(problems)
        doubtful = words_in(without_needs(row) for refusal in parts for row in refusal.rejected)
        sources = {draft.source for file in files for draft in islice(file, 1)}
        try:
            with self._store.reading() as journal:
                self.superseding(files, overlap, origin).check(journal)
        except Refused as refusal:
            problems += (
                problem
                for problem in refusal.problems
                if problem.source in sources and problem.row
                if not any(repr(word) in problem.message for word in doubtful)
            )
        return Refused(sorted(problems, key=lambda p: (p.source or "", p.row or 0)))

    def with_loads(self, problems: Iterable[Problem]) -> list[Problem]:
        return resting_loads.with_loads(problems, self._withdrawal.register)

    @collecting_afterwards()
    def _plan(self, reason: str, origin: Origin | None) -> Plan:
        for load in self._withdrawal.reworked:
            with self._store.reading() as journal:
                text = loads.stated_by(journal, load.record)
            if problem := loads.stated_fault(load.record, text):
                raise Refused(problem)
            stated = parse_stated(text or "")
            try:
                self._work_out(load, stated)
            except Refused as refusal:
                first, count = self.with_loads(readable(refusal))[0], len(refusal.problems)
                where = f"at line {first.row}, " if first.row else "it "
                why = f"read again, {where}{first.message}. Faults like that: {count:,}"
                raise Refused(resting_loads.resting(load, why, _CORRECT)) from None
        return self._withdrawal.plan(reason, origin)

    def _work_out(self, load: Load, stated: Stated) -> None:
        look = partial(Known, self._store, self._withdrawal.view(load))
        name = f"{load.record.file} sha256:{load.record.sha256}"
        how = partial(_read_again, stated), look, stated.overlap, stated.corrects, Meter(), name
        with (
            stated.source() as source,
            Drafting(stated.kind, source, *how, on_disk=True).done() as read,
        ):
            if read.problems or read.files is None:
                raise Refused(read.problems)
            self._withdrawal.take(load, read.files, stated.overlap)


def _read_again(stated: Stated, source: Source, known: Known) -> list[list[Placed]]:
    """Its events and its faults have the lines that the rows had in the load's own file."""
    placed = claims.read(source, known)
    if (table := source.table) is None or not stated.is_read_alike(table):
        raise Refused(Problem("its rows are not read as they were"))
    lines: Sequence[int] = table.parts.shared("lines", lambda: array("q", table.sheet.lines()))

    def first_line(line: int) -> int:
        return stated.lines[bisect_left(lines, line)]

    if faults := table.sheet.problems:
        raise Refused(replace(p, row=p.row and first_line(p.row)) for p in faults)
    return [[(first_line(line), body) for line, body in events] for events in placed]


def carry_out(store: Store, plan: Plan, actor: str, dry_run: bool, meter: Meter) -> Appended:
    if dry_run and store.into:
        return store.rehearse(lambda locked: plan.write(locked, actor, meter))
    if dry_run:
        with store.reading() as journal:
            return plan.check(journal, meter)
    with store.locked() as locked:
        return plan.write(locked, actor, meter)


def _stated_loads(register: Register, is_later: Callable[[Load], bool]) -> list[Load]:
    later = (load for load in register.live if load.record.valued_from and is_later(load))
    return sorted(later, key=lambda load: load.turn)


def _holds_grounds(journal: Queries, load: Load) -> bool:
    return any(Seqs(seqs_in(load.holds)).rows(journal, _GROUNDS, "seq"))
