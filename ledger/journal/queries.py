"""Reading the journal's tables."""

import json
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Generator, Iterable, Iterator, Mapping
from itertools import accumulate, chain, islice
from operator import itemgetter
from typing import Any

import orjson
from sqlalchemy import (
    ColumnElement,
    Connection,
    Executable,
    Select,
    any_,
    bindparam,
    exists,
    func,
    inspect,
    literal_column,
    select,
    type_coerce,
)
from sqlalchemy.types import NullType

from ledger.journal.chain import Head
from ledger.journal.tables import EVENTS, NAMES, SCHEMA_VERSION, Entry, Envelope
from ledger.problems import Problem, Refused
from ledger.records import OWN_TYPES, Record, many, share_words
from ledger.references import RULES, UNPOSTED_TYPES, Key

PAGE = 10_000
# One event may have thousands of amounts, and when parsed it takes ten times the room of its text.
_FETCHED, _PARSED_BYTES = 4096, 2**20
_E = EVENTS.c
_RECORD = select(_E.seq, _E.id, _E.body, _E.schema_version)
RUN_VERIFY = "Run ifrs17 verify, and restore the journal from a backup"


class Queries:
    """With no connection, this is a journal that is yet to be created: an empty one."""

    def __init__(self, connection: Connection | None) -> None:
        self._connection = connection

    def head(self) -> Head:
        query = select(_E.seq, _E.hash, _E.recorded_at).order_by(_E.seq.desc()).limit(1)
        return next((Head(*row) for row in self.rows(query)), Head())

    def envelopes(self, after: int = 0, up_to: int | None = None) -> list[Envelope]:
        query = select(EVENTS).where(_E.seq > after).order_by(_E.seq)
        if up_to is not None:
            query = query.where(_E.seq <= up_to)
        return [Envelope(*row) for row in self.rows(query.limit(PAGE))]

    def every_row(self) -> Generator[Envelope, None, None]:
        """One snapshot, taking nothing for granted about the numbering."""
        return (Envelope(*row) for row in self.streamed(select(EVENTS).order_by(_E.seq)))

    def records(self, up_to: int | None = None, *, after: int = 0) -> list[Record]:
        query = _RECORD if up_to is None else _RECORD.where(_E.seq <= up_to)
        query = query.where(_E.seq > after) if after else query
        records = [record_of(*row) for row in self.streamed(query.order_by(_E.seq))]
        for expected, record in enumerate(records, after + 1):
            if record.seq != expected:
                raise Refused(Problem("is missing", RUN_VERIFY, seq=expected))
        return records

    def records_of(
        self, portfolios: Collection[str], up_to: int | None = None, *, after: int = 0
    ) -> list[Record]:
        """These portfolios' events and the events that have none, in order."""
        query = _RECORD.where(
            _E.seq <= (self.head().seq if up_to is None else up_to), _E.seq > after
        )
        general = self.streamed(query.where(_E.portfolio.is_(None)))
        rows, records = chain(general, self.among(query, _E.portfolio, portfolios)), []
        while page := list(islice(rows, _FETCHED)):
            records += (found := _records(page))
            share_words(map(itemgetter(2), found))
        return sorted(records, key=itemgetter(0))

    def pages_of(
        self, portfolio: str, after: int, up_to: int
    ) -> Iterator[tuple[list[Record], int]]:
        """One portfolio's events between two seqs, in pages that `in_pages` makes."""
        query = _RECORD.where(_E.portfolio == portfolio, _E.seq.between(bindparam("first"), up_to))
        query = query.order_by(_E.seq).limit(_FETCHED)
        while self._connection is not None:
            with self._connection.execute(query, {"first": after + 1}) as result:
                rows = list(result.cursor.fetchall())
            yield from in_pages(rows)
            if len(rows) < _FETCHED:
                return
            after = rows[-1][0]

    def require_whole(self, up_to: int) -> None:
        """Read a portfolio at a time, a journal with an event missing would go unnoticed."""
        for (count,) in self.rows(select(func.count()).where(_E.seq <= up_to, _E.seq > 0)):
            if count != up_to:
                seqs = self.streamed(select(_E.seq).where(_E.seq > 0).order_by(_E.seq))
                first = next((n for n, (seq,) in enumerate(seqs, 1) if seq != n), count + 1)
                raise Refused(Problem("is missing", RUN_VERIFY, seq=first))

    def latest_date(self, general: Iterable[Record], up_to: int) -> str | None:
        """Of the events that stand. `general` are those with no portfolio, as reversals are."""
        reversals = [record.body for record in general if record.body["type"] == "event_reversed"]
        gone = {body.get("event", body.get("seq")) for body in reversals}
        # The sum keeps SQLite from reading by seq, so that it goes by the index of dates.
        standing = _E.seq + 0 <= up_to, _E.type.not_in(("event_reversed", *UNPOSTED_TYPES))
        query = select(_E.date, _E.seq, _E.id).where(*standing).order_by(_E.date.desc())
        rows = self.rows(query.limit(len(gone) + 1))
        return next((day for day, seq, name in rows if seq not in gone and name not in gone), None)

    def has_table(self, name: str) -> bool:
        return self._connection is not None and inspect(self._connection).has_table(name)

    def can_read(self, name: str) -> bool:
        """Whether a table that need not be there is, and this role may read it."""
        if self._connection is None or not self.has_table(name):
            return False
        if self._connection.dialect.name == "sqlite":
            return True
        return bool(self._connection.scalar(select(func.has_table_privilege(name, "SELECT"))))

    def closes(self, up_to: int | None = None) -> list[Record]:
        # A literal, so that the partial index is used.
        query = _RECORD.where(_E.type == literal_column("'period_closed'"))
        rows = self.rows(query if up_to is None else query.where(_E.seq <= up_to))
        return sorted((record_of(*row) for row in rows), key=lambda record: record.seq)

    def find(self, ids: Collection[str], seqs: Collection[int] = ()) -> list[Envelope]:
        rows = [
            *self.among(select(EVENTS), _E.id, ids),
            *self.among(select(EVENTS), _E.seq, seqs),
        ]
        return [Envelope(*row) for row in rows]

    def each_found(self, ids: Collection[str], seqs: Collection[int]) -> Iterator[Envelope]:
        """As `find`, with one page in memory, since a withdrawal may name a million."""
        for column, values in ((_E.id, list(ids)), (_E.seq, list(seqs))):
            for start in range(0, len(values), PAGE):
                page = self.among(select(EVENTS), column, values[start : start + PAGE])
                yield from [Envelope(*row) for row in page]

    def known(self, ids: Collection[str]) -> dict[str, tuple[int, str]]:
        """The seq and text of each id that is stored."""
        rows = self.among(select(_E.id, _E.seq, _E.body), _E.id, ids)
        return {event_id: (seq, text) for event_id, seq, text in rows}

    def entries(self, keys: Iterable[Key]) -> set[Entry]:
        names = defaultdict(set)
        for namespace, name in keys:
            names[namespace].add(name)
        return {
            Entry(*row)
            for namespace, wanted in names.items()
            for row in self.among(
                select(NAMES).where(NAMES.c.namespace == namespace), NAMES.c.name, wanted
            )
        }

    def names_around(self, key: Key, most: int) -> list[Entry]:
        """Those of its namespace that sort just before a name, and just after it."""
        query, name = select(NAMES).where(NAMES.c.namespace == key[0]).limit(most), NAMES.c.name
        before = query.where(name < key[1]).order_by(name.desc())
        after = query.where(name > key[1]).order_by(name)
        return [Entry(*row) for side in (before, after) for row in self.rows(side)]

    def portfolios(self) -> set[str]:
        query = select(NAMES.c.portfolio).where(NAMES.c.namespace == "portfolio")
        return {name for (name,) in self.rows(query)}

    def prices_since(self, portfolio: str, date: str) -> bool:
        """Whether the portfolio has a contract that a curve of this date could reprice."""
        priced = [kind for kind, rule in RULES.items() if rule.priced]
        found = exists().where(_E.portfolio == portfolio, _E.type.in_(priced), _E.date >= date)
        return any(flag for (flag,) in self.rows(select(found)))

    def dates(self, up_to: int) -> tuple[str | None, str | None]:
        """The date of the first contract or treaty, and that of the latest event."""
        # As in `latest_date`, both go by the index of dates.
        query = select(_E.date).where(_E.seq + 0 <= up_to).limit(1)
        written = query.where(_E.type.in_(("contract_recognised", "treaty_recognised")))
        posted = query.where(_E.type.not_in((*OWN_TYPES, *UNPOSTED_TYPES)))
        first, latest = (
            next((date for (date,) in self.rows(each)), None)
            for each in (written.order_by(_E.date), posted.order_by(_E.date.desc()))
        )
        return first, latest

    def dates_across(self, up_to: int, most: int) -> list[tuple[int, str, str]]:
        """The seq, type and date of so many events, evenly spaced back from `up_to`."""
        seqs = {up_to - step * up_to // most for step in range(most)} if up_to else set()
        return list(self.among(select(_E.seq, _E.type, _E.date), _E.seq, seqs))

    def last_append_by(self, seq: int | None, recorded_at: str | None) -> int:
        query = select(_E.seq).where(_E.seq == _E.append_end).order_by(_E.seq.desc()).limit(1)
        if seq is not None:
            query = query.where(_E.seq <= seq)
        if recorded_at is not None:
            query = query.where(_E.recorded_at <= recorded_at)
        return next((int(end) for (end,) in self.rows(query)), 0)

    def rows(self, query: Executable, given: Mapping[str, Any] | None = None) -> Iterable[Any]:
        return () if self._connection is None else self._connection.execute(query, given).all()

    def streamed(self, query: Select[*tuple[Any, ...]]) -> Iterator[Any]:
        if self._connection is not None:
            with self._connection.execute(query.execution_options(yield_per=PAGE)) as result:
                yield from result

    def among(
        self, query: Select[*tuple[Any, ...]], column: ColumnElement[Any], values: Collection[Any]
    ) -> Iterator[Any]:
        if self._connection is None or not values:
            return
        is_sqlite = self._connection.dialect.name == "sqlite"
        if is_sqlite:
            query = query.where(column.in_(bindparam("wanted", expanding=True)))
        else:
            # Untyped, so that Postgres reads it once as an array. A cast would run on every row.
            query = query.where(column == any_(type_coerce(bindparam("wanted"), NullType)))
        wanted = list(values)
        for start in range(0, len(wanted), PAGE):
            page = wanted[start : start + PAGE]
            given = {"wanted": page if is_sqlite else _array(page)}
            with self._connection.execute(query, given) as result:
                yield from result.cursor.fetchall()  # plain tuples, in half the time


def _array(values: list[Any]) -> str:
    """Postgres's text for an array. The driver would take ten times as long to write it."""
    texts = "\0".join(map(str, values)).replace("\\", "\\\\").replace('"', '\\"')
    if texts.count("\0") >= len(values):
        raise ValueError("A name holds NUL")
    return '{"' + texts.replace("\0", '","') + '"}'


def storable(text: str) -> bool:
    """Text that no row can hold must not reach the driver, which would raise."""
    return text.isprintable() or not any(c == "\0" or "\ud800" <= c <= "\udfff" for c in text)


def in_pages(rows: list[Any]) -> Iterator[tuple[list[Record], int]]:
    """Rows of seq, id, text and version, parsed a few at a time. Each page has its text's size."""
    try:
        sizes = list(accumulate(map(len, map(itemgetter(2), rows)), initial=0))
    except TypeError:  # SQLite lets any value into any column
        sizes = [0] * (len(rows) + 1)
    first = 0
    while first < len(rows):
        last = min(bisect_left(sizes, sizes[first] + _PARSED_BYTES, first + 1), len(rows))
        yield _records(rows[first:last]), sizes[last] - sizes[first]
        first = last


def _records(rows: list[Any]) -> list[Record]:
    """In the order of their seq, by the quickest way that can tell a sound row."""
    try:
        records = many(Record, [(seq, name, orjson.loads(text)) for seq, name, text, _ in rows])
        types = {record[2]["type"] for record in records}
        if not types <= RULES.keys() or any(row[3] > SCHEMA_VERSION for row in rows):
            raise ValueError
    except (ValueError, TypeError, KeyError):
        records = [record_of(*row) for row in rows]
    return sorted(records, key=itemgetter(0))


def record_of(seq: int, event_id: str, text: str, version: int) -> Record:
    try:
        body = json.loads(text)
        readable = version <= SCHEMA_VERSION and body["type"] in RULES
    except (ValueError, TypeError, KeyError):
        raise Refused(Problem("cannot be read", RUN_VERIFY, seq=seq)) from None
    if not readable:
        # Left out of a replay, it would change the figures without a word.
        raise Refused(Problem("was written by a newer release", "Upgrade ifrs17-ledger", seq=seq))
    return Record(seq, event_id, body)
