"""The record of each load and withdrawal, as docs/reference/stored-formats.md sets it out.

No replay reads the records. They decide which reversals a withdrawal writes, so they have a hash
chain, which is tied to that of the events in both directions.
"""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from sqlalchemy import BigInteger, Connection, column, func, select, table

from ledger.journal.chain import GENESIS, hash_of
from ledger.journal.database import insert
from ledger.journal.queries import Queries
from ledger.journal.spans import as_text
from ledger.journal.tables import EVENTS
from ledger.problems import Problem
from ledger.records import OWN_TYPES

FIRST_REVISION = "0006"
# The kinds of record that are no kind of import. An earlier release noted nothing of its loads.
APPEND, EARLIER, WITHDRAWAL = "append", "earlier", "withdrawal"
# What the id of a withdrawal's reversal starts with.
WITHDRAWN = "withdrawal/"
_STAMP = re.compile(r" sha256:([0-9a-f]{64})$")
_ANCHOR = re.compile(r"(?:^|/)withdrawal/after ([0-9a-f]{64})$")
_RESTORE = "Restore the journal from a backup, and find out who had the owner's rights"


class Origin(NamedTuple):
    """What a load was made from. Two loads with one `digest` are the same load.

    `stated` are the rows from which it can be worked out again, the first of which were valued on
    the day `valued_from`. `implied` are stored events that it would have added, had they not been.
    """

    kind: str
    file: str
    sha256: str
    digest: str
    valued_from: str = ""
    stated: str | None = None
    implied: tuple[int, ...] = ()


class LoadRecord(NamedTuple):
    """A row of `journal_loads`. `holds` and `voids` are spans of seqs, and `changes` is JSON."""

    number: int
    kind: str
    file: str
    sha256: str
    digest: str
    valued_from: str
    actor: str
    recorded_at: str
    first_seq: int
    last_seq: int
    events: int
    head_hash: str
    holds: str
    withdraws: int | None = None
    voids: str | None = None
    changes: str | None = None
    hash: str = ""


LOADS = table(
    "journal_loads",
    *(column(name, BigInteger if name == "number" else None) for name in LoadRecord._fields),
    column("stated"),
)
RECORDS = select(*(LOADS.c[name] for name in LoadRecord._fields))
_NONE = LoadRecord(0, "", "", "", "", "", "", "", 1, 0, 0, GENESIS, "[]", hash=GENESIS)
_E = EVENTS.c
_SCHEMA = table("journal_schema", column("version_num"))


def digest_of(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "surrogateescape")).hexdigest()


def files_of(sources: Iterable[str]) -> tuple[str, str]:
    """The names of the files that events give as their sources, and the hashes of those files."""
    sources = list(dict.fromkeys(sources))
    hashes = (found[1] for source in sources if (found := _STAMP.search(source)))
    names = (_STAMP.sub("", source) for source in sources)
    return ", ".join(dict.fromkeys(names)), " ".join(dict.fromkeys(hashes))


def anchor(previous: LoadRecord) -> str:
    """The source of a withdrawal's reversals, which brings the records under the events' chain."""
    return f"withdrawal/after {previous.hash}"


def anchor_in(source: str) -> str | None:
    return found[1] if (found := _ANCHOR.search(source)) else None


def last_record(journal: Queries) -> LoadRecord:
    rows = journal.rows(RECORDS.order_by(LOADS.c.number.desc()).limit(1))
    return next((LoadRecord(*row) for row in rows), _NONE)


def sealed(record: LoadRecord, previous: LoadRecord) -> LoadRecord:
    record = record._replace(number=previous.number + 1)
    return record._replace(hash=hash_of(previous.hash, record[:-1]))


def add_record(connection: Connection, record: LoadRecord, stated: str | None) -> int:
    """Gives its number. The caller holds the append lock."""
    record = sealed(record, last_record(Queries(connection)))
    insert(connection, LOADS, [(*record, stated)])
    return record.number


def records_of(journal: Queries) -> list[LoadRecord]:
    """In a journal that has yet to be upgraded, they are what the upgrade will store."""
    if not journal.has_table(LOADS.name):
        return list(_earlier_loads(journal))
    return [LoadRecord(*row) for row in journal.rows(RECORDS.order_by(LOADS.c.number))]


def stated_by(journal: Queries, record: LoadRecord) -> str | None:
    if not record.valued_from:
        return None
    rows = journal.rows(select(LOADS.c.stated).where(LOADS.c.number == record.number))
    return next((text for (text,) in rows), None)


def writer_of(journal: Queries, seq: int) -> LoadRecord | None:
    """The record of the append that wrote an event."""
    last = LOADS.c.last_seq
    query = RECORDS.where(last >= seq).order_by(last, LOADS.c.number).limit(1)
    found = journal.rows(query) if journal.can_read(LOADS.name) else ()
    return next((r for r in map(LoadRecord._make, found) if r.first_seq <= seq), None)


def record_earlier_loads(connection: Connection) -> None:
    insert(connection, LOADS, [(*record, None) for record in _earlier_loads(Queries(connection))])


def _earlier_loads(journal: Queries) -> Iterator[LoadRecord]:
    """Each append that was not the ledger's own."""
    parts = select(_E.append_end, _E.source, func.min(_E.seq)).where(_E.type.not_in(OWN_TYPES))
    appends: dict[int, list[tuple[int, str]]] = {}
    for end, source, first in journal.rows(parts.group_by(_E.append_end, _E.source)):
        appends.setdefault(end, []).append((first, source))
    ends = journal.among(select(_E.seq, _E.actor, _E.recorded_at, _E.hash), _E.seq, appends)
    record = _NONE
    for end, actor, recorded_at, head_hash in sorted(ends):
        first, (file, sha256) = min(appends[end])[0], files_of(s for _, s in sorted(appends[end]))
        when = actor, recorded_at, first, end, end - first + 1, head_hash
        own = LoadRecord(0, EARLIER, file, sha256, "", "", *when, as_text([[first, end]]))
        yield (record := sealed(own, record))


def first_break(records: Iterable[LoadRecord]) -> Problem | None:
    previous = _NONE
    for record in records:
        if record != sealed(record, previous):
            how = (
                "was altered or inserted" if record.number == previous.number + 1 else "is missing"
            )
            return Problem(f"Record {previous.number + 1} of the loads {how}", _RESTORE)
        previous = record
    return None


def stated_fault(record: LoadRecord, stated: object) -> Problem | None:
    if not record.valued_from or (isinstance(stated, str) and digest_of(stated) == record.digest):
        return None
    return Problem(f"The rows that load {record.number} stated were altered", _RESTORE)


class AppendEnd(NamedTuple):
    """The last event of an append, and the source of its first."""

    seq: int
    type: str
    hash: str
    first_source: str


def record_faults(
    records: list[LoadRecord],
    stated: Callable[[LoadRecord], object],
    appends: list[AppendEnd],
    *,
    are_all: bool,
) -> list[Problem]:
    """The first fault of the records, alone and against the `appends`, whose chain is sound.

    Unless those `are_all` of the journal's, a record of later events is no fault.
    """
    if problem := first_break(records):
        return [problem]
    hashes = {0: GENESIS} | {append.seq: append.hash for append in appends}
    head = appends[-1].seq if appends else 0
    for record in records:
        if hashes.get(record.last_seq) != record.head_hash and (are_all or record.last_seq <= head):
            message = f"Record {record.number} of the loads is of events that the journal lacks"
            return [Problem(f"{message}: they were cut off, or a chain was rewritten", _RESTORE)]
        if problem := stated_fault(record, stated(record)):
            return [problem]
    recorded = {record.last_seq: record for record in reversed(records)}
    sealing = {record.hash for record in records}
    for append in appends:
        if (own := recorded.get(append.seq)) is None and append.type not in OWN_TYPES:
            message = "ends an append whose record is missing from the loads"
            return [Problem(message, _RESTORE, seq=append.seq)]
        named = anchor_in(append.first_source)
        if own and named and (own.voids is None or named not in sealing):
            message = "ends a withdrawal that rests on other records of the loads than these"
            return [Problem(message, _RESTORE, seq=append.seq)]
    return []


def load_faults(journal: Queries, up_to: int, *, is_whole: bool) -> list[Problem]:
    """The journal must be seen at one moment. Its chain is sound up to that event.

    It `is_whole` if no break follows, though later events may have been appended meanwhile.
    """
    if not journal.can_read(LOADS.name):
        is_due = journal.rows(select(_SCHEMA).where(_SCHEMA.c.version_num >= FIRST_REVISION))
        is_lost = is_due and not journal.has_table(LOADS.name)
        return [Problem(f"The table {LOADS.name} is missing", _RESTORE)] if is_lost else []
    are_all = is_whole and journal.head().seq == up_to
    query = select(_E.seq, _E.type, _E.hash).where(_E.seq == _E.append_end, _E.seq <= up_to)
    ends = sorted(journal.rows(query))
    starts = [1, *(seq + 1 for seq, *_ in ends)]
    sources = dict(journal.among(select(_E.seq, _E.source), _E.seq, starts))
    appends = [AppendEnd._make((*end, sources[n])) for end, n in zip(ends, starts, strict=False)]
    return record_faults(
        records_of(journal), lambda record: stated_by(journal, record), appends, are_all=are_all
    )
