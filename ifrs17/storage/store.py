"""The journal as the front doors use it: its database, its schema and its transactions."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from copy import copy
from dataclasses import replace
from typing import Self

from sqlalchemy import Connection

from ifrs17.storage import revisions
from ifrs17.storage.admitting import Appended, Files, admit_load, appended_of, origin_of
from ifrs17.storage.locked import Locked, actor_of, timestamp
from ledger.journal import chain
from ledger.journal.address import parse_address
from ledger.journal.chain import Head, Verification
from ledger.journal.database import Database
from ledger.journal.holding import Spool
from ledger.journal.identity import Overlap
from ledger.journal.loads import Origin
from ledger.journal.queries import Queries
from ledger.journal.scope import linked
from ledger.journal.tables import Envelope
from ledger.problems import Problem, Refused
from ledger.progress import Meter
from ledger.records import Record

__all__ = [
    "Appended",
    "Envelope",
    "Files",
    "Head",
    "Locked",
    "Store",
    "Verification",
    "actor_of",
    "admit_load",
    "appended_of",
    "open_store",
    "origin_of",
    "timestamp",
]


class Store:
    def __init__(self, database: Database) -> None:
        self._database = database
        # What each of its transactions is pointed at.
        self.into: int | None = None

    def entering(self, day: dt.date | None) -> Self:
        """A store whose loads enter the provisional period that ends on that day, if given."""
        if day is None:
            return self
        from ifrs17.storage.entering import require_provisional

        with self.reading() as journal:
            require_provisional(journal, day.toordinal())
        store = copy(self)
        store.into = day.toordinal()
        return store

    def rehearse(self, write: Callable[[Locked], Appended]) -> Appended:
        """A dry run of a load into a period, which can be checked only once it is written."""
        with self.together(dry_run=True) as store, store.locked() as journal:
            head = journal.head()
            appended = replace(write(journal), head_hash=head.hash, load=None)
        return appended

    @property
    def name(self) -> str:
        return self._database.name

    def append(
        self,
        files: Files,
        *,
        actor: str | None = None,
        overlap: Overlap = "refuse",
        dry_run: bool = False,
        unread: Sequence[Refused] = (),
        spool: Spool | None = None,
        meter: Meter | None = None,
        origin: Origin | None = None,
    ) -> Appended:
        """Add the files' events as one load, all or none.

        `unread` are the reader's refusals of further files. With any, the append is refused
        with those faults and whatever else is wrong. With `spool`, the new events wait there.
        """
        actor, origin = actor_of(actor), origin or origin_of(files)
        admitted = None
        if dry_run and self.into and not unread:
            how = overlap, origin, spool, meter
            return self.rehearse(lambda to: to.load(to.admit(files, *how), origin, actor, meter))
        # A refused first append must not leave an empty file behind.
        if dry_run or unread or self._database.is_absent():
            with self.reading() as journal:
                admitted = admit_load(journal, files, overlap, origin, unread, spool, meter)
            if dry_run:
                return appended_of(admitted, admitted.head)
        with self.locked() as journal:
            if admitted is None or admitted.head != journal.head():
                admitted = journal.admit(files, overlap, origin, spool, meter)
            return journal.load(admitted, origin, actor, meter)

    @contextmanager
    def locked(self) -> Iterator[Locked]:
        """Hold off other writers. The block's work commits together, or not at all if it raises."""
        with self._database.locked() as connection:
            journal = Locked(connection)
            if revisions.revision_of(connection, self.name) != revisions.REVISIONS[-1]:
                revisions.upgrade(connection)
                journal.fill_index()
            journal.point_at(self.into)  # A final close may have come since it was checked.
            yield journal

    @contextmanager
    def together(self, *, dry_run: bool = False) -> Iterator["Store"]:
        """A store whose writes see each other, and commit at the block's end or not at all."""
        new = self._database.address.path if self._database.is_absent() else None
        try:
            with suppress(_UndoError), self.locked() as journal:
                yield _Within(self._database, journal)
                if dry_run:
                    raise _UndoError
        finally:
            # SQLite leaves a file of no bytes where a first transaction was rolled back.
            with suppress(OSError):
                if new and not new.stat().st_size:
                    new.unlink()

    def within(self, journal: Locked) -> "Store":
        """A store that reads and writes in the transaction that `journal` is in."""
        return _Within(self._database, journal)

    @contextmanager
    def held_still(self, *, for_writing: bool) -> Iterator["Store"]:
        """A store that no other writer changes. For reading alone, it takes no lock."""
        if for_writing or self.into or self._revision() is None:
            with self.together(dry_run=not for_writing) as store:
                yield store
        else:
            with self.at_one_moment() as connection:
                yield _Within(self._database, Locked(connection))

    def at_one_moment(self) -> AbstractContextManager[Connection]:
        """For reading several tables that must agree, with no right to write."""
        return self._database.at_one_moment()

    def head(self) -> Head:
        with self.reading() as journal:
            return journal.head()

    def records(
        self, up_to: int | None = None, *, portfolios: Iterable[str] | None = None
    ) -> list[Record]:
        """The events in order, reversals included.

        With `portfolios`: only theirs, those of portfolios linked to them, and those with none.
        """
        with self.reading() as journal:
            if portfolios is None:
                return journal.records(up_to)
            up_to = journal.head().seq if up_to is None else up_to
            return journal.records_of(linked(journal, portfolios), up_to)

    def envelopes(self, after: int = 0, up_to: int | None = None) -> Iterator[Envelope]:
        """The stored rows in order, read a page at a time."""
        up_to = self.head().seq if up_to is None else up_to
        while True:
            with self.reading() as journal:
                page = journal.envelopes(after, up_to)
            if not page:
                return
            yield from page
            after = page[-1].seq

    def known_at(self, point: int | dt.datetime) -> int:
        """The last seq of the appends complete by a seq or a time (UTC, if it has no zone)."""
        with self.reading() as journal:
            if isinstance(point, int):
                return journal.last_append_by(point, None)
            return journal.last_append_by(None, timestamp(point))

    def verify(self, *, head: str | None = None) -> Verification:
        with self.reading() as journal, closing(journal.every_row()) as rows:
            return chain.verify(rows, head)

    def close(self) -> None:
        self._database.close()

    def _revision(self) -> str | None:
        if self._database.is_absent():
            return None
        with self._database.reading() as connection:
            return revisions.revision_of(connection, self.name)

    @contextmanager
    def reading(self) -> Iterator[Queries]:
        if self._database.is_absent():
            yield Queries(None)
            return
        with self._database.reading() as connection:
            yield Queries(connection if revisions.revision_of(connection, self.name) else None)


class _UndoError(Exception):
    """Rolls a dry run back."""


class _Within(Store):
    """Reads and writes in a transaction that is already open."""

    def __init__(self, database: Database, journal: Locked) -> None:
        super().__init__(database)
        self._journal, self.into = journal, journal.into

    @contextmanager
    def locked(self) -> Iterator[Locked]:
        with self._journal.connection.begin_nested():
            self._journal.point_at(self.into)
            yield self._journal

    @contextmanager
    def reading(self) -> Iterator[Queries]:
        yield self._journal

    def at_one_moment(self) -> AbstractContextManager[Connection]:
        return nullcontext(self._journal.connection)

    def _revision(self) -> str | None:
        return revisions.revision_of(self._journal.connection, self.name)

    def close(self) -> None:
        """The store that opened the transaction goes on."""


def open_store(db: str, *, create: bool, lock_timeout: float | None = None) -> Store:
    """With `create`, a journal that does not exist reads as empty until its first append."""
    store = Store(Database(parse_address(db), lock_timeout))
    try:
        revision = store._revision()
        if revision is None and not create:
            remedy = "Check --db or IFRS17_DB, or start a journal with ifrs17 append"
            raise Refused(Problem("there is no journal here", remedy, source=store.name))
        if revision is not None and revision != revisions.REVISIONS[-1]:
            try:
                with store.locked():  # which upgrades the schema
                    pass
            except Refused:
                # A reader may have no right to. A writer is refused when it comes to write.
                if revision < revisions.READ_AS_IT_IS:
                    raise
    except BaseException:
        store.close()
        raise
    return store
