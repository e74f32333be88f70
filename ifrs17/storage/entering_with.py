"""What enters a provisional period with a load, beyond the events that the load holds.

A correction that came after the cut-off brings its reversals, or the period would have the wrong
figures beside the right ones. A later list that was worked out again stays in its own period.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Set
from functools import cache

from sqlalchemy import select

from ledger.journal.loads import LoadRecord, Origin, records_of
from ledger.journal.queries import Queries
from ledger.journal.register import Load, Register
from ledger.journal.released import stem_of, target_of
from ledger.journal.spans import among, seqs_in
from ledger.journal.tables import EVENTS
from ledger.problems import Problem, Refused
from projections.basis.scope import Scope
from projections.closing.versions import Closings

_E = EVENTS.c


def by_period(
    journal: Queries,
    date: str,
    after: int,
    holds: Set[int],
    origin: Origin | LoadRecord,
    *,
    takes_back: bool,
) -> dict[str, set[int]]:
    """The events that enter each period. Every entity's period has those up to the seq `after`.

    With `takes_back`, the last record is of a withdrawal or a supersession just written.
    """
    query = select(_E.seq, _E.body).where(_E.seq > after, _E.type == "event_reversed")
    reversals = {seq: target_of(json.loads(body)) for seq, body in journal.rows(query)}
    if not (reversals or takes_back):
        return {date: set(holds)}
    register = Register(journal)
    written = [register.last] if takes_back and register.last else []
    own = set(holds).difference(*(s for r in written for s in _reworked(register, r).values()))
    repeated = _repeated(register, after, own, origin, sorted(reversals))
    entering = defaultdict(set, {date: own | _of_same_ids(journal, own, after, reversals)})
    periods = _Periods(journal, register, date)
    for record in _with_superseded(register, [*written, *repeated]):
        entering[date].update(among([[record.first_seq, record.last_seq]], sorted(reversals)))
        for number, seqs in _reworked(register, record).items():
            for end, seq in periods.of(register.loads[number], seqs):
                entering[end].add(seq)
    left = {seq: target for seq, target in reversals.items() if seq not in entering[date]}
    _require_whole_corrections(journal, register, date, after, own, left)
    return entering


def _require_whole_corrections(
    journal: Queries,
    register: Register,
    date: str,
    after: int,
    own: Set[int],
    left: dict[int, str | int],
) -> None:
    """Part of a late superseding file must not stand in the period beside the rows it replaced.

    `left` are the reversals that do not enter with the events `own`. A row that has the id of an
    old one says which it replaces. Any other may replace any old row whose id has gone.
    """
    scope = Scope.of(after, Closings(journal.records_of(())).loads_through(date))
    for load in (each for each in register.live if each.record.withdraws):
        rows = [seq for seq in seqs_in(load.holds) if not scope.has(seq)]
        if own.isdisjoint(rows):
            continue
        written = [[r.first_seq, r.last_seq] for r in _with_superseded(register, [load.record])]
        targets = [left[seq] for seq in among(sorted(written), sorted(left)) if not scope.has(seq)]
        names = [target for target in targets if isinstance(target, str)]
        old = journal.find(names, [target for target in targets if isinstance(target, int)])
        ids = dict(journal.among(select(_E.seq, _E.id), _E.seq, rows))
        gone = {stem_of(row.id) for row in old if scope.has(row.seq)}
        gone -= set(map(stem_of, ids.values()))
        if gone and any(stem_of(ids[seq]) == ids[seq] for seq in own & ids.keys()):
            message = (
                f"This repeats only some rows of {load}, which superseded load "
                f"{load.record.withdraws} after the cut-off of the period to {date}. They would "
                "stand there beside the rows that they replaced"
            )
            raise Refused(Problem(message, f"Load that whole file --into {date}", "into"))


def _reworked(register: Register, record: LoadRecord) -> dict[int, set[int]]:
    """By load, the events that it wrote for others. One that several hold is the first one's."""
    written, found = range(record.first_seq, record.last_seq + 1), dict[int, set[int]]()
    holds = json.loads(record.changes or "{}").get("holds", {})
    taken = set(among(json.loads(record.holds), written)) if holds else set()
    for number in sorted(map(int, holds), key=lambda number: register.loads[number].turn):
        found[number] = set(among(holds[str(number)], written)) - taken
        taken |= found[number]
    return found


def _repeated(
    register: Register,
    after: int,
    holds: Set[int],
    origin: Origin | LoadRecord,
    reversals: list[int],
) -> Iterator[LoadRecord]:
    """The corrections since the cut-off whose rows are all among `holds`."""
    for load in register.live:
        record = load.record
        own = set(among([[max(record.first_seq, after + 1), record.last_seq]], reversals))
        if own or (record.withdraws and record.last_seq > after):
            rows = set(seqs_in(load.holds)) - own
            is_same_file = bool(origin.sha256) and record.sha256 == origin.sha256
            is_repeated = rows <= holds and (is_same_file or max(rows, default=0) > after)
            if is_repeated or (origin.digest and record.digest == origin.digest):
                yield record


def _with_superseded(register: Register, records: list[LoadRecord]) -> Iterator[LoadRecord]:
    for record in records:
        yield record
        while record.withdraws:
            yield (record := register.loads[record.withdraws].record)


def _of_same_ids(
    journal: Queries, holds: Set[int], after: int, reversals: dict[int, str | int]
) -> set[int]:
    """The reversals of the events whose ids these have taken over."""
    rows = journal.among(select(_E.id), _E.seq, [seq for seq in holds if seq > after])
    stems = {stem_of(name) for (name,) in rows if stem_of(name) != name}
    by_seq = [target for target in reversals.values() if isinstance(target, int)]
    names: dict[str | int, str] = {row.seq: row.id for row in journal.find((), by_seq)}
    return {seq for seq, to in reversals.items() if stem_of(names.get(to, str(to))) in stems}


class _Periods:
    """Finds the first provisional period, from `date` on, that has a load."""

    def __init__(self, journal: Queries, register: Register, date: str) -> None:
        self._journal, self._register, self._date = journal, register, date
        self._closings = Closings(journal.records_of(()))
        self._reworked = {r.number: _reworked(register, r) for r in records_of(journal) if r.voids}

    def of(self, load: Load, seqs: Set[int]) -> Iterator[tuple[str, int]]:
        """For events that were written for the load. None has one if the load came after all."""
        first = cache(lambda portfolio: self._first(load, self._entity_of(portfolio)))
        for seq, portfolio in self._journal.among(select(_E.seq, _E.portfolio), _E.seq, seqs):
            if end := first(portfolio):
                yield end, seq

    def _entity_of(self, portfolio: str | None) -> str | None:
        if portfolio is None or not self._closings.named:
            return None
        query = select(_E.body).where(_E.portfolio == portfolio, _E.type == "portfolio_defined")
        bodies = self._journal.rows(query.order_by(_E.seq.desc()).limit(1))
        return next((json.loads(body).get("entity", "") for (body,) in bodies), None)

    def _first(self, load: Load, entity: str | None) -> str | None:
        _, *earlier = _with_superseded(self._register, [load.record])
        for end in (end for end in self._closings.latest(entity) if end >= self._date):
            scope = self._closings.scope(end, entity, 0)
            if self._has(scope, load.record):
                return end
            if old := next((record for record in earlier if self._has(scope, record)), None):
                message = (
                    f"The period to {end} has {self._register.loads[old.number]}, which rests on "
                    f"what this changes, and was superseded by {load} after its cut-off"
                )
                raise Refused(Problem(message, f"Load that file --into {end} first", "into"))
        return None

    def _has(self, scope: Scope, record: LoadRecord) -> bool:
        """A load that has entered brought all that it wrote, or all that was written for it."""
        if record.last_seq <= scope.cut_off:
            return True
        own = set(range(record.first_seq, record.last_seq + 1))
        own = own.difference(*self._reworked.get(record.number, {}).values())
        again = (each.get(record.number) for each in self._reworked.values())
        return any(seqs and all(map(scope.has, seqs)) for seqs in (own, *again))
