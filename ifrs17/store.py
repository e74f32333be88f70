"""The journal as the front doors use it: its database, its schema and the accounting checks."""

import datetime as dt
import getpass
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass

from sqlalchemy import Connection

from ifrs17 import revisions
from ledger.collector import collecting_afterwards
from ledger.drafts import Draft, place_of
from ledger.events.fields import LONGEST_NAME
from ledger.journal import chain
from ledger.journal.address import parse_address
from ledger.journal.admission import Admitted, admit
from ledger.journal.chain import Head, Verification
from ledger.journal.database import Database, insert
from ledger.journal.holding import Drafts, Spool
from ledger.journal.identity import Overlap
from ledger.journal.queries import Queries
from ledger.journal.scope import linked
from ledger.journal.tables import EVENTS, NAMES, Envelope
from ledger.problems import Problem, Refused
from ledger.records import Record
from ledger.wording import printable

__all__ = ["Appended", "Envelope", "Head", "Locked", "Store", "Verification", "open_store"]

Files = Sequence[Drafts]


@dataclass(frozen=True, slots=True)
class Appended:
    """`first_seq` and `last_seq` are None if nothing was added.

    A dry run gives the numbers that the events would have had, and the unchanged head.
    """

    added: int
    skipped: int
    first_seq: int | None
    last_seq: int | None
    head_hash: str
    warnings: tuple[str, ...] = ()


class Locked(Queries):
    """The journal under the append lock. What is done through `connection` commits with it."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.connection = connection

    def append(
        self, files: Files, *, actor: str | None = None, overlap: Overlap = "refuse"
    ) -> Appended:
        return self.write(admit(self, files, overlap, _check), actor_of(actor))

    def record(self, drafts: list[Draft], actor: str) -> Appended:
        """Add the ledger's own events, which have no portfolio and pass no door."""
        portfolios: list[str | None] = [None] * len(drafts)
        return self.write(Admitted(self.head(), drafts, portfolios, [], 0, []), actor)

    @collecting_afterwards()
    def write(self, admitted: Admitted, actor: str) -> Appended:
        if admitted.drafts:
            now = timestamp(dt.datetime.now(dt.UTC))
            rows = chain.sealed(admitted.head, admitted.drafts, admitted.portfolios, actor, now)
            insert(self.connection, EVENTS, rows)
            insert(self.connection, NAMES, admitted.entries)
        return _appended(admitted, self.head())


class Store:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.name = database.address.name

    def append(
        self,
        files: Files,
        *,
        actor: str | None = None,
        overlap: Overlap = "refuse",
        dry_run: bool = False,
        unread: Sequence[Refused] = (),
        spool: Spool | None = None,
    ) -> Appended:
        """Add the files' events, all or none.

        `unread` are the reader's refusals of further files. With any, the append is refused
        with those faults and whatever else is wrong. With `spool`, the new events wait there.
        """
        actor = actor_of(actor)
        admitted = None
        # A refused first append must not leave an empty file behind.
        if dry_run or unread or self._database.is_absent():
            with self.reading() as journal:
                admitted = admit(journal, files, overlap, _check, unread, spool)
            if dry_run:
                return _appended(admitted, admitted.head)
        with self.locked() as journal:
            if admitted is None or admitted.head != journal.head():
                admitted = admit(journal, files, overlap, _check, (), spool)
            return journal.write(admitted, actor)

    @contextmanager
    def locked(self) -> Iterator[Locked]:
        """Hold off other writers. The block's work commits together, or not at all if it raises."""
        with self._database.locked() as connection:
            if revisions.revision_of(connection, self.name) != revisions.REVISIONS[-1]:
                revisions.upgrade(connection)
            yield Locked(connection)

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


def open_store(db: str, *, create: bool) -> Store:
    """With `create`, a journal that does not exist reads as empty until its first append."""
    store = Store(Database(parse_address(db)))
    try:
        revision = store._revision()
        if revision is None and not create:
            remedy = "Check --db or IFRS17_DB, or start a journal with ifrs17 append"
            raise Refused(Problem("there is no journal here", remedy, source=store.name))
        if revision not in (None, revisions.REVISIONS[-1]):
            with store.locked():  # which upgrades the schema
                pass
    except BaseException:
        store.close()
        raise
    return store


def _check(records: list[Record]) -> list[Problem]:
    from projections.checks import check  # brings in NumPy

    return check(records)


def actor_of(given: str | None) -> str:
    if given is None:
        try:
            return printable(getpass.getuser())
        except (KeyError, OSError, ImportError):  # a container's user may have no name
            return "unknown"
    name = given.strip() if isinstance(given, str) else ""
    if not name or len(name) > LONGEST_NAME or not name.isprintable():
        remedy = f"Give 1 to {LONGEST_NAME} printable characters"
        raise Refused(Problem(f"{given!r:.60} is not a name", remedy, "actor"))
    return name


def timestamp(moment: dt.datetime) -> str:
    utc = moment.astimezone(dt.UTC) if moment.tzinfo else moment
    return utc.replace(tzinfo=None).isoformat(timespec="microseconds") + "Z"


def _appended(admitted: Admitted, head: Head) -> Appended:
    added, before = len(admitted.drafts), admitted.head.seq
    first, last = (before + 1, before + added) if added else (None, None)
    warnings = [
        f"{len(admitted.reversed)} of the skipped events had been reversed, and stay so "
        f"(the first is {place_of(draft)}). To restore one, give it a new id."
        for draft in admitted.reversed[:1]
    ]
    return Appended(added, admitted.skipped, first, last, head.hash, tuple(warnings))
