"""Works out the one append that leaves the books as if a load had never come.

The load's events are set aside, with those of later loads that are to be worked out again. What
takes their place is then sifted against the journal without them. Only the difference is written.
Of the events themselves only a page is held at a time, beside their seqs.
"""

import json
from array import array
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple

from sqlalchemy import select

from ifrs17.storage import resting_loads, reworked_changes
from ifrs17.storage.pending import FileSpool, Pending, drafts_at
from ifrs17.storage.seqs import Seqs
from ifrs17.storage.store import Files
from ifrs17.storage.withdrawal_plan import Plan
from ledger.journal import loads
from ledger.journal.holding import Held, pages
from ledger.journal.identity import Overlap, Sifted
from ledger.journal.index import index_of
from ledger.journal.loads import EARLIER, WITHDRAWN, Origin
from ledger.journal.queries import Queries
from ledger.journal.register import Load, Register, holders_of
from ledger.journal.released import Released, next_id, reversals_of, target_of
from ledger.journal.spans import among, seqs_in, spans_of
from ledger.journal.tables import EVENTS, Envelope
from ledger.journal.verified import pages_at
from ledger.problems import Refused
from ledger.records import Again
from ledger.validation.drafts import Draft, own_draft

_REVERSAL = "event_reversed"
# The key of the new load among the holders, before it has a number.
_NEW = 0


class View(NamedTuple):
    """The journal as one load is to see it: without the events `leaving`, and with `pending`.

    `unseen` are events that came after the load, and so had no part in working it out.
    """

    leaving: Collection[int] = ()
    unseen: Collection[int] = ()
    pending: Pending | None = None


class _Target(NamedTuple):
    """An event that a leaving reversal reversed."""

    seq: int
    id: str


class Withdrawal:
    """Takes back the load `old`, if there is one, and sets aside the later loads `reworked`.

    Pending events have the seqs that follow the head, until `plan` gives them their own.
    """

    def __init__(
        self, journal: Queries, register: Register, old: Load | None, reworked: Sequence[Load]
    ) -> None:
        self._journal, self.register, self.old, self.reworked = journal, register, old, reworked
        self._head = journal.head().seq
        self._index = index_of(journal, self._head)
        aside = [*([old] if old else []), *reworked]
        numbers = {load.number for load in aside}
        self._others = [load for load in register.live if load.number not in numbers]
        self._aside = Seqs(*(seqs_in(load.holds) for load in aside))
        self._staying = holders_of(self._aside, self._others)
        own = self._aside.without(self._staying)
        # By the seq of each reversal that leaves: the event that it reversed.
        self._targets = self._targets_of(own)
        # By load: reversals that it takes over.
        self._handed_on: dict[int, list[int]] = {}
        self._hand_on_reversals()
        own = own.without(Seqs(*self._handed_on.values()))
        changes = self._pages_of(own, reworked_changes.CHANGES)
        rest = Seqs(reworked_changes.successors(journal, self._index, changes, self._others))
        self._targets |= self._targets_of(rest)
        self._aside = Seqs(self._aside, rest)
        targets = Seqs(target.seq for target in self._targets.values())
        self._leaving = Seqs(own, rest, targets.without(holders_of(targets, self._others)))
        self.begin()

    def begin(self) -> None:
        """Forget what has been taken."""
        released, self._pending = Released(self._journal, self._leaving), Pending(self._head)
        new = self._pending.drafts
        self._sifted = Sifted(self._journal, self._index, (), "refuse", new, released)
        self._holds: dict[int, Seqs] = {}

    def view(self, load: Load | None) -> View:
        """For a load that is worked out again, or with None for the new one."""
        place = self._place_of(load)
        column, unseen = EVENTS.c, array("q")
        query = select(column.seq).where(column.type.in_(resting_loads.DEVELOPMENTS))
        for later in self._others:
            if later.place > place and not later.record.valued_from:
                own = query.where(column.seq.between(later.record.first_seq, later.record.last_seq))
                unseen.extend(among(later.holds, sorted(n for (n,) in self._journal.rows(own))))
        return View(self._leaving, Seqs(unseen), self._pending or None)

    def take(
        self, load: Load | None, files: Files, overlap: Overlap, implied: Iterable[int] = ()
    ) -> None:
        """The events of a load that is worked out again, or with None those of the new one."""
        sifted = self._sifted
        first, held, repeated = len(sifted.new), len(sifted.held), len(sifted.repeated)
        for file in files:
            sifted.sift(file, overlap)
        if sifted.problems:
            raise Refused(sifted.problems)
        again = sifted.new.places(sifted.repeated[repeated:]).values()
        own = (self._head + 1 + place for place in chain(range(first, len(sifted.new)), again))
        self._holds[load.number if load else _NEW] = Seqs(own, sifted.held[held:], implied)

    def plan(self, reason: str, origin: Origin | None) -> Plan:
        """`origin` is that of the new load, if there is one."""
        pending, drafts = self._pending.drafts, FileSpool().held()
        # By each pending event's place: the seq that it is to have, or that already says the same.
        seqs = array("q", bytes(8 * len(pending)))
        reviewed, corrected = self._match_reversals(seqs, origin)
        reversed_by: dict[int, int] = {}
        ending = self._reverse(self._ending(seqs, corrected, reversed_by), reason, drafts)
        unchanged = Seqs(filter(None, seqs))
        voids = [seq for seq in sorted(self._targets) if seq not in unchanged]
        back = Seqs(self._targets[seq].seq for seq in voids).without(self._leaving)
        numbers = count(self._head + 1 + len(ending))
        copied = dict(zip(back, numbers, strict=False))
        fresh = array("q", (place for place, seq in enumerate(seqs) if not seq))
        for place in fresh:
            seqs[place] = next(numbers)
        for page in pages(chain(self._copies(back), (d for _, d in drafts_at(pending, fresh)))):
            drafts.add([draft._replace(derived=False) for draft in page])
        holds = self._holds_after(seqs, copied)
        after = [
            replace(load, holds=spans_of(holds[load.number])) if load.number in holds else load
            for load in self.register.live
            if load is not self.old
        ]
        coming = range(len(ending), len(drafts))
        resting_loads.require_none(
            self._journal,
            resting_loads.Change(
                self._place_of(None),
                ending,
                Again(lambda: ((self._head + 1 + at, d) for at, d in drafts_at(drafts, coming))),
                self._aside.without(self._leaving.without(unchanged)),
                reversed_by,
                holds.get(_NEW, ()),
                reviewed,
            ),
            after,
            self.reworked,
        )
        return Plan(
            head=self._head,
            last_record=self.register.last.number if self.register.last else 0,
            drafts=drafts,
            reversed=len(ending),
            withdraws=self.old.number if self.old else None,
            reason=reason,
            origin=origin,
            holds=spans_of(holds.pop(_NEW, ())),
            other_holds={str(number): spans_of(own) for number, own in holds.items()},
            voids=spans_of(voids),
            reworked=[load.number for load in self.reworked],
            bears_on=spans_of(chain(self._aside, back)),
            warnings=self._warnings(holds, len(back)),
        )

    def _match_reversals(
        self, seqs: "array[int]", origin: Origin | None
    ) -> tuple[set[str], set[str | int]]:
        """Notes in `seqs` the pending reversals that a leaving one already says.

        Gives the contracts whose stored changes the new load's import has worked out again, and
        all that the pending reversals name.
        """
        undoing = {name: seq for seq, target in self._targets.items() for name in target}
        is_bordereau = origin is not None and origin.kind == "policies"
        types = ("contract_recognised", *reworked_changes.CHANGES) if is_bordereau else ()
        reviewed, corrected = set[str](), set[str | int]()
        for place, draft in enumerate(self._pending.drafts):
            if draft.body["type"] in types:
                reviewed.add(draft.body["contract"])
            elif draft.body["type"] == _REVERSAL:
                corrected.add(target := target_of(draft.body))
                seqs[place] = undoing.get(target, 0)
        return reviewed, corrected

    def _ending(
        self, seqs: "array[int]", corrected: Collection[str | int], reversed_by: dict[int, int]
    ) -> Iterator[list[Envelope]]:
        """The leaving events that must be reversed, a page at a time.

        One that says what a pending event does stays, and is noted in `seqs`. One that another load
        has reversed is noted in `reversed_by`, with that reversal's seq.
        """
        pending = self._pending.drafts
        for page in pages_at(self._journal, self._leaving.ordered):
            rows = [row for row in page if row.type != _REVERSAL]
            gone = reversals_of(self._journal, self._index, {row.id: row.seq for row in rows})
            reversed_by |= {seq: r.seq for seq, r in gone.items() if r.seq not in self._leaving}
            standing = {next_id(row.id): row for row in rows if row.seq not in gone}
            for place, draft in drafts_at(pending, sorted(pending.places(standing).values())):
                if standing[draft.id].body == draft.text and draft.id not in corrected:
                    seqs[place] = standing.pop(draft.id).seq
            yield list(standing.values())

    def _reverse(self, ending: Iterable[list[Envelope]], reason: str, drafts: Held) -> Seqs:
        """Adds their reversals to `drafts`, and gives their seqs."""
        source = loads.anchor(self.register.last) if self.register.last else ""
        seqs = array("q")
        for page in ending:
            lines = enumerate(page, len(seqs) + 1)
            drafts.add([self._reversal(row, reason, source, line) for line, row in lines])
            seqs.extend(row.seq for row in page)
        return Seqs(seqs)

    def _place_of(self, load: Load | None) -> int:
        load = load or self.old
        return load.place if load else max(self.register.loads) + 2**32

    def _pages_of(self, seqs: Seqs, types: Collection[str]) -> Iterator[list[Envelope]]:
        own = Seqs(seq for (seq,) in seqs.rows(self._journal, types, "seq"))
        return pages_at(self._journal, own.ordered)

    def _targets_of(self, seqs: Seqs) -> dict[int, _Target]:
        targets: dict[int, _Target] = {}
        for page in self._pages_of(seqs, [_REVERSAL]):
            named = {row.seq: target_of(json.loads(row.body)) for row in page}
            ids = [name for name in named.values() if isinstance(name, str)]
            rows = self._journal.find(ids, [n for n in named.values() if isinstance(n, int)])
            found = {name: _Target(row.seq, row.id) for row in rows for name in (row.id, row.seq)}
            targets |= {seq: found[name] for seq, name in named.items()}
        return targets

    def _hand_on_reversals(self) -> None:
        """An event stays reversed while a live load holds a later correction of it."""
        asked = {seq: next_id(row.id) for seq, row in self._targets.items()}
        while asked and (found := self._journal.known(set(asked.values()))):
            later = {seq: found[name][0] for seq, name in asked.items() if name in found}
            holders = holders_of(later.values(), self._others)
            for seq in (seq for seq in later if later[seq] in holders):
                self._handed_on.setdefault(holders[later[seq]].number, []).append(seq)
                del self._targets[seq]
            asked = {seq: next_id(asked[seq]) for seq in later if seq in self._targets}

    def _copies(self, back: Seqs) -> Iterator[Draft]:
        """A reversal cannot be reversed, so its event comes back under the next free id."""
        for rows in pages_at(self._journal, back.ordered):
            ids, asked = {}, {row.seq: next_id(row.id) for row in rows}
            while asked:
                ids.update(asked)
                names = set(asked.values())
                taken = {*self._journal.known(names), *self._pending.drafts.places(names)}
                asked = {seq: next_id(name) for seq, name in asked.items() if name in taken}
            for r in rows:
                yield Draft(ids[r.seq], False, r.body, json.loads(r.body), r.source, r.source_row)

    def _holds_after(self, seqs: Sequence[int], copied: dict[int, int]) -> dict[int, Seqs]:
        """By number, the loads whose events change, each with all that it will hold."""

        def moved(seq: int) -> int:
            return seqs[seq - self._head - 1] if seq > self._head else copied.get(seq, seq)

        holds, back = dict(self._holds), list(copied)
        for load in self._others:
            if load.number in self._handed_on or any(among(load.holds, back)):
                holds[load.number] = Seqs(seqs_in(load.holds), self._handed_on.get(load.number, ()))
        return {number: Seqs(map(moved, own)) for number, own in holds.items()}

    def _reversal(self, row: Envelope, reason: str, source: str, line: int) -> Draft:
        tags = {"load": self.old.number} if self.old else {"load": "reworked"}
        body = {
            "type": _REVERSAL,
            "date": row.date,
            "event": row.id,
            "reason": reason,
            "meta": tags,
        }
        return own_draft(body, source, line)._replace(id=f"{WITHDRAWN}{row.seq}", derived=False)

    def _warnings(self, holds: dict[int, Seqs], back: int) -> list[str]:
        warnings = []
        if self.old:
            staying = list(among(self.old.holds, sorted(self._staying)))
            held, new = [self._staying[seq] for seq in staying], self._holds.get(_NEW, ())
            if not all(seq in new for seq in staying):
                warnings.append(
                    f"Events of {self.old} that stand, since other loads hold them too: "
                    f"{len(held):,} (the first is in {min(held, key=lambda load: load.number)})."
                )
            later = [
                o for o in self._others if o.record.kind == EARLIER and o.place > self.old.place
            ]
            if later:
                warnings.append(
                    f"An earlier release stored {later[0]}, and kept no note of rows that it "
                    f"skipped. If that or a later file repeated rows of {self.old}, load it again."
                )
        if changed := [r for r in self.reworked if spans_of(holds[r.number]) != r.holds]:
            warnings.append(f"Worked out again: {', '.join(map(str, changed))}.")
        if back:
            warnings.append(f"Events that it had reversed, and that now stand again: {back:,}.")
        return warnings
