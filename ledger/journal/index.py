"""The index of events, by what `ledger.journal.filing` says that each is about.

It is a cache outside the hash chain. No close reads it. An append, an import or a question about
one contract that finds it absent or incomplete reads whole portfolios instead.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import count, product
from typing import Any

from sqlalchemy import (
    Connection,
    Select,
    Text,
    TextClause,
    and_,
    bindparam,
    cast,
    func,
    literal,
    select,
    text,
)

from ledger.journal import filing
from ledger.journal.database import Inserts, insert
from ledger.journal.loads import WITHDRAWN
from ledger.journal.queries import Queries, record_of, storable
from ledger.journal.tables import EVENT_INDEX, EVENTS
from ledger.journal.verified import sound_records
from ledger.problems import Problem
from ledger.records import Body, Record

# A row of this namespace says that every event up to its seq is in the index.
COMPLETE = "complete"
Row = tuple[str, str, str, int]

_I = EVENT_INDEX.c
# In this order Postgres walks the key, even where it has no statistics of the table yet.
_KEY = (_I.namespace, _I.name, _I.date, _I.seq)
# A withdrawn load may leave thousands of events at one end of a name, which need not be read.
_NOT_WITHDRAWN = (
    select(EVENTS.c.seq)
    .where(
        EVENTS.c.id == literal(WITHDRAWN, Text) + cast(_I.seq, Text),
        EVENTS.c.type == "event_reversed",
        EVENTS.c.seq <= bindparam("head"),
    )
    .scalar_subquery()
    .is_(None)
)
_BETWEEN = select(_I.seq).where(
    _NOT_WITHDRAWN,
    _I.namespace == bindparam("namespace"),
    _I.name == bindparam("name"),
    _I.date.between(bindparam("first"), bindparam("last")),
)
_EARLIEST = _BETWEEN.order_by(_I.date, _I.seq)
_LATEST = _BETWEEN.order_by(_I.date.desc(), _I.seq.desc())


class Index:
    """Finds events among those up to `head`, which the index must cover."""

    def __init__(self, journal: Queries, head: int) -> None:
        self._journal = journal
        self._head = head

    def under(self, namespace: str, names: Collection[str]) -> dict[str, list[int]]:
        """The seqs that are filed under each of those names which has any."""
        query = select(_I.name, _I.seq).where(_I.namespace == namespace)
        found = defaultdict(list)
        for name, seq in self._journal.among(query, _I.name, list(filter(storable, names))):
            if seq <= self._head:
                found[name].append(seq)
        return found

    def starting_with(self, namespace: str, start: str, most: int) -> list[str]:
        """The first of the names that have that start, in order."""
        if not storable(start):
            return []
        later = _I.namespace == namespace, _I.name >= start, _I.seq <= self._head
        query = select(_I.name).where(*later).distinct().order_by(_I.name).limit(most)
        return [name for (name,) in self._journal.rows(query) if name.startswith(start)]

    def earliest(
        self, namespace: str, name: str, most: int, dates: tuple[str, str] = ("", "9")
    ) -> list[int]:
        """The first of a name's events by date, from the first of `dates` to the last.

        Here, as in `latest` and `any_of`, those that were withdrawn are passed over.
        """
        return self._some(_EARLIEST, namespace, name, most, dates)

    def latest(
        self, namespace: str, name: str, most: int, dates: tuple[str, str] = ("", "9")
    ) -> list[int]:
        return self._some(_LATEST, namespace, name, most, dates)

    def any_of(self, namespace: str, most: int, name: str | None = None) -> list[int]:
        """Some events under one name, or under all."""
        if name is not None:
            return self.earliest(namespace, name, most)
        query = select(_I.seq).where(_I.namespace == namespace, _I.seq <= self._head)
        query = query.where(_NOT_WITHDRAWN).order_by(*_KEY).limit(most)
        return [seq for (seq,) in self._journal.rows(query, {"head": self._head})]

    def holds(self, namespaces: Collection[str], names: Collection[str]) -> bool:
        """Whether any event is filed under any of these, though it may have been reversed."""
        keys = list(product(namespaces, names))
        given = {
            f"{side}{n}": part
            for n, key in enumerate(keys)
            for side, part in zip("ab", key, strict=True)
        }
        return bool(keys and self._journal.rows(_any_filed(len(keys)), given))

    def records(
        self, seqs: Collection[int], portfolios: Collection[str] | None = None
    ) -> list[Record]:
        """Each is checked against its hash, since new events may be worked out from it."""
        return sound_records(self._journal, seqs, portfolios)

    def with_ids(self, ids: Collection[str]) -> list[Record]:
        known = self._journal.known(list(filter(storable, ids)))
        return self.records([seq for seq, _ in known.values() if seq <= self._head])

    def targets(self, reversals: Collection[Body]) -> list[Record]:
        """The stored events that these reversals name."""
        by_id = self.with_ids({body["event"] for body in reversals if "event" in body})
        seqs = {body["seq"] for body in reversals if body.get("seq", 2**63) <= self._head}
        return by_id + self.records(seqs - {record.seq for record in by_id})

    def reversals(self, seqs: Mapping[str, int]) -> list[Record]:
        """The stored reversals of some events, which are given as their seqs by their ids."""
        found: list[list[int]] = []
        if self._are_reversed_by_id:
            found += self.under(filing.REVERSED_ID, seqs).values()
        if self._are_reversed_by_seq:
            found += self.under(filing.REVERSED_SEQ, list(map(str, seqs.values()))).values()
        return self.records([seq for each in found for seq in each])

    @cached_property
    def _are_reversed_by_id(self) -> bool:
        return bool(self.any_of(filing.REVERSED_ID, 1))

    @cached_property
    def _are_reversed_by_seq(self) -> bool:
        return bool(self.any_of(filing.REVERSED_SEQ, 1))

    def _some(
        self, query: Select[Any], namespace: str, name: str, most: int, dates: tuple[str, str]
    ) -> list[int]:
        if not storable(name):
            return []
        given = {"namespace": namespace, "name": name, "first": dates[0], "last": dates[1]}
        limited = query.where(_I.seq <= self._head).limit(most)
        return [seq for (seq,) in self._journal.rows(limited, given | {"head": self._head})]


@lru_cache(maxsize=64)
def _any_filed(keys: int) -> TextClause:
    """One step down the table's key for each name. With IN, Postgres may read all their rows."""
    values = ", ".join(f"(:a{n}, :b{n})" for n in range(keys))
    return text(
        f"WITH wanted (namespace, name) AS (VALUES {values}) SELECT 1 FROM wanted WHERE ("
        f"SELECT seq FROM {EVENT_INDEX.name} AS filed "
        "WHERE filed.namespace = wanted.namespace AND filed.name = wanted.name "
        "ORDER BY date, seq LIMIT 1) IS NOT NULL LIMIT 1"
    )


def index_of(journal: Queries, head: int) -> Index | None:
    """None unless this role may read the index, and it holds every event up to `head`."""
    if journal.can_read(EVENT_INDEX.name) and _complete_through(journal) >= head:
        return Index(journal, head)
    return None


def can_keep(connection: Connection) -> bool:
    """A role with no right to write to the index leaves it for the next that has one."""
    return Queries(connection).can_read(EVENT_INDEX.name) and (
        connection.dialect.name == "sqlite"
        or bool(connection.scalar(select(func.has_table_privilege(EVENT_INDEX.name, "INSERT"))))
    )


class Filer:
    """Files the events that follow `head`, in an index that reaches it."""

    def __init__(self, connection: Connection, inserts: Inserts, head: int) -> None:
        self._journal, self._inserts, self._seq = Queries(connection), inserts, head
        # Where the owner has cut events off, their rows are still there, and may come again.
        self._is_level = _complete_through(self._journal) == head

    def add(self, bodies: Sequence[Body], portfolios: Sequence[str | None], is_last: bool) -> None:
        keys_of = filing.keys_of
        rows = [
            (namespace, name, body["date"], seq)
            for seq, body, portfolio in zip(count(self._seq + 1), bodies, portfolios)
            for namespace, name in keys_of(body, portfolio)
        ]
        self._seq += len(bodies)
        if is_last:
            rows.append((COMPLETE, "", "", self._seq))
        if not self._is_level:
            self._inserts.close()
            rows = _lacking(self._journal, rows)
        self._inserts.add(EVENT_INDEX, rows)


def fill(connection: Connection, head: int) -> None:
    """Add whatever the index lacks of the events up to `head`. The caller holds the append lock."""
    journal = Queries(connection)
    if (after := _complete_through(journal)) >= head:
        return
    is_empty = not journal.rows(select(_I.seq).limit(1))
    for rows in _called_for(journal, after, head):
        insert(connection, EVENT_INDEX, rows if is_empty else _lacking(journal, rows))
    insert(connection, EVENT_INDEX, [(COMPLETE, "", "", head)])


def event_index_faults(journal: Queries, up_to: int) -> list[Problem]:
    """The first row that an index in use lacks. A surplus one only costs time."""
    if journal.can_read(EVENT_INDEX.name):
        for rows in _called_for(journal, 0, min(up_to, _complete_through(journal))):
            for *_, seq in _lacking(journal, rows):
                message = "is missing from the index of events, so an append or import may miss it"
                remedy = f"As the owner, empty the table {EVENT_INDEX.name}: an append refills it"
                return [Problem(message, remedy, seq=seq)]
    return []


def _complete_through(journal: Queries) -> int:
    marks = and_(_I.namespace == COMPLETE, _I.name == "", _I.date == "")
    query = select(_I.seq).where(marks).order_by(_I.seq.desc()).limit(1)
    return next((int(seq) for (seq,) in journal.rows(query)), 0)


def _called_for(journal: Queries, after: int, up_to: int) -> Iterator[list[Row]]:
    """The rows of the events between two seqs, a page at a time."""
    while page := journal.envelopes(after, up_to):
        yield [
            (*key, row.date, row.seq)
            for row in page
            for key in filing.keys_of(
                record_of(row.seq, row.id, row.body, row.schema_version).body, row.portfolio
            )
        ]
        after = page[-1].seq


def _lacking(journal: Queries, rows: list[Row]) -> list[Row]:
    names: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        names[row[0]].append(row)
    there: set[Row] = set()
    for namespace, own in names.items():
        dates = [row[2] for row in own]
        query = select(EVENT_INDEX).where(
            _I.namespace == namespace,
            _I.date.between(min(dates), max(dates)),
            _I.seq.between(own[0][3], own[-1][3]),
        )
        there.update(journal.among(query, _I.name, {row[1] for row in own}))
    return [row for row in rows if row not in there]
