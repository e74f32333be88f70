"""The journal as the front doors use it: its database, its schema and the accounting checks."""

import datetime as dt
import getpass
import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, tee
from typing import Any, Self

from sqlalchemy import Connection

from ifrs17.storage import revisions
from ledger.collector import collecting_afterwards
from ledger.events.fields import LONGEST_NAME
from ledger.journal import chain, index, loads, register
from ledger.journal.address import parse_address
from ledger.journal.admission import Accounting, Admitted, Excerpt, Proposal, Remarks, admit
from ledger.journal.chain import Head, Verification
from ledger.journal.database import Database, Inserts
from ledger.journal.holding import Drafts, Held, Spool, pages
from ledger.journal.identity import Overlap
from ledger.journal.loads import LoadRecord, Origin
from ledger.journal.new_events import NewEvents
from ledger.journal.queries import Queries
from ledger.journal.released import Released
from ledger.journal.scope import linked
from ledger.journal.spans import Spans, as_text, spans_of
from ledger.journal.tables import EVENTS, NAMES, Envelope
from ledger.problems import Problem, Refused
from ledger.progress import WRITING, Meter
from ledger.records import Record
from ledger.validation.drafts import Draft, place_of
from ledger.validation.wording import printable

__all__ = ["Appended", "Envelope", "Head", "Locked", "Store", "Verification", "open_store"]

Files = Sequence[Drafts]


@dataclass(frozen=True, slots=True)
class Appended:
    """`first_seq` and `last_seq` are None if nothing was added.

    A dry run gives the numbers that the events would have had, and the unchanged head.
    `late` counts the new events that fall in closed periods, and `booked_in` is the last day of
    the period that takes their effect. `load` is the number of the load that was recorded.
    `reversed` counts the added events that take back those of another load.
    """

    added: int
    skipped: int
    first_seq: int | None
    last_seq: int | None
    head_hash: str
    warnings: tuple[str, ...] = ()
    late: int = 0
    booked_in: str | None = None
    load: int | None = field(default=None, compare=False)
    reversed: int = 0


class Locked(Queries):
    """The journal under the append lock. What is done through `connection` commits with it."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.connection = connection
        # The last day of the provisional period that its loads enter.
        self.into: int | None = None

    def append(
        self,
        files: Files,
        *,
        actor: str | None = None,
        overlap: Overlap = "refuse",
        meter: Meter | None = None,
        origin: Origin | None = None,
    ) -> Appended:
        origin = origin or origin_of(files)
        admitted = self.admit(files, overlap, origin, meter=meter)
        return self.load(admitted, origin, actor_of(actor), meter)

    def admit(
        self,
        files: Files,
        overlap: Overlap,
        origin: Origin,
        spool: Spool | None = None,
        meter: Meter | None = None,
    ) -> Admitted:
        self.fill_index()
        return admit_load(self, files, overlap, origin, (), spool, meter)

    def load(
        self, admitted: Admitted, origin: Origin, actor: str, meter: Meter | None = None
    ) -> Appended:
        """Write the events and the record of their load, unless it is empty or a repeat."""
        first, added = admitted.head.seq + 1, len(admitted.drafts)
        holds = spans_of({*admitted.held, *origin.implied}, range(first, first + added))
        appended = self.write(admitted, actor, meter)
        if revisions.stamp_of(self.connection) < loads.FIRST_REVISION:
            return appended  # the upgrade will record it
        if added or (holds and not register.repeated_load(self, origin, holds)):
            record = self.record_of(origin, actor, first)._replace(holds=as_text(holds))
            number = loads.add_record(self.connection, record, origin.stated)
            appended = replace(appended, load=number)
        return self.entered(appended, holds, actor, origin)

    def entered(
        self,
        appended: Appended,
        holds: Spans,
        actor: str,
        origin: Origin,
        *,
        takes_back: bool = False,
    ) -> Appended:
        """Puts what a load `holds` into the provisional period, if the loads are to enter one."""
        if self.into is None:
            return appended
        from ifrs17.storage.entering import enter

        enter(self, self.into, holds, actor, origin, takes_back=takes_back)
        return replace(appended, head_hash=self.head().hash)

    def record_of(self, origin: Origin, actor: str, first: int) -> LoadRecord:
        """For the events just written, from the seq `first`. It has no number or holds yet."""
        head = self.head()
        added = head.seq - first + 1
        now = max(head.recorded_at, "" if added else timestamp(dt.datetime.now(dt.UTC)))
        return LoadRecord(0, *origin[:5], actor, now, first, head.seq, added, head.hash, "[]")

    def record(self, drafts: list[Draft], actor: str) -> Appended:
        """Add the ledger's own events, which have no portfolio and pass no door."""
        portfolios: list[str | None] = [None] * len(drafts)
        return self.write(Admitted(self.head(), drafts, portfolios, [], 0, []), actor)

    @collecting_afterwards()
    def write(self, admitted: Admitted, actor: str, meter: Meter | None = None) -> Appended:
        if admitted.drafts:
            self.fill_index()
            with Inserts(self.connection) as inserts:
                self._write_events(inserts, admitted, actor, meter or Meter())
                inserts.add(NAMES, admitted.entries)
        return appended_of(admitted, self.head())

    def _write_events(self, inserts: Inserts, admitted: Admitted, actor: str, meter: Meter) -> None:
        """A page at a time. Postgres stores each lot of rows while the next is worked out."""
        head, portfolios, done = admitted.head, admitted.portfolios, 0
        filer = index.Filer(self.connection, inserts, head.seq) if self._keeps_index else None
        now = timestamp(dt.datetime.now(dt.UTC))
        # A large append's drafts are read back only once.
        drafts, unsealed = tee(meter.over(admitted.drafts, WRITING, len(portfolios)))
        rows = chain.sealed(head, unsealed, portfolios, actor, now)
        for page in pages(drafts):
            homes = portfolios[done : (done := done + len(page))]
            is_last = done == len(portfolios)
            if filer:
                filer.add([draft.body for draft in page], homes, is_last)
            # Sealed before `add`, which waits for the rows that went before.
            inserts.add(EVENTS, list(rows if is_last else islice(rows, len(page))))

    def fill_index(self) -> None:
        """Bring the index of events up to the head, if this role may."""
        if self._keeps_index:
            index.fill(self.connection, self.head().seq)

    @cached_property
    def _keeps_index(self) -> bool:
        return index.can_keep(self.connection)


class Store:
    def __init__(self, database: Database) -> None:
        self._database = database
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
            self._direct(journal)
            yield journal

    def _direct(self, journal: Locked) -> None:
        journal.into = self.into
        if self.into:
            from ifrs17.storage.entering import require_provisional

            require_provisional(journal, self.into)  # A final close may have come meanwhile.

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
            self._direct(self._journal)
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


# These import the projections only when called, since those bring in NumPy.
def _of_records(records: list[Record], head: int) -> Proposal:
    from projections.closing import proposal
    from projections.facts.decode import decode

    return proposal.Proposal(decode(records), head)


def _of_portfolios(journal: Queries, portfolios: set[str], new: NewEvents, head: int) -> Proposal:
    from ifrs17.storage.stored_facts import facts_with
    from projections.closing import proposal

    return proposal.Proposal(facts_with(journal, portfolios, new, head), head)


def _excerpt(found: index.Index, new: list[Record], portfolios: set[str]) -> Excerpt:
    from projections.closing import excerpt

    return excerpt.Excerpt(found, new, portfolios)


def _remarks(
    journal: Queries, head: int, new: Held, arrivals: list[Any], portfolios: list[str | None]
) -> Remarks:
    from ifrs17.storage.append_warnings import remarks_on

    into = journal.into if isinstance(journal, Locked) else None
    return remarks_on(journal, head, new, arrivals, portfolios, into)


ACCOUNTING = Accounting(_excerpt, _of_records, _of_portfolios, _remarks)


def admit_load(
    journal: Queries,
    files: Files,
    overlap: Overlap,
    origin: Origin,
    unread: Sequence[Refused] = (),
    spool: Spool | None = None,
    meter: Meter | None = None,
) -> Admitted:
    released: Released | None = Released(journal)
    # A live load's further events, kept under --overlap, must not come again as withdrawn ones.
    if released and overlap == "keep" and register.live_twin(journal, origin):
        released = None
    return admit(journal, files, overlap, ACCOUNTING, unread, spool, meter, released)


def origin_of(files: Files, hashes: Sequence[str] = ()) -> Origin:
    """Of an append. With the `hashes` of its files, their events need not be gone through."""
    digest = hashlib.sha256(" ".join(hashes).encode())
    sources = dict.fromkeys(draft.source for file in files for draft in islice(file, 1))
    for page in (page for file in files if not hashes for page in pages(file)):
        digest.update("".join([f"{d.id}\0{d.text}" for d in page]).encode("utf-8", "replace"))
        sources |= {draft.source: None for draft in page}
    file, stamps = loads.files_of(sources)
    return Origin(loads.APPEND, file, " ".join(hashes) or stamps, digest.hexdigest())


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


def appended_of(admitted: Admitted, head: Head) -> Appended:
    added, before = len(admitted.drafts), admitted.head.seq
    first, last = (before + 1, before + added) if added else (None, None)
    warnings = [
        f"{len(admitted.reversed)} of the skipped events had been reversed, and stay so "
        f"(the first is {place_of(draft)}). To restore one, give it a new id."
        for draft in admitted.reversed[:1]
    ]
    said, late, booked_in = admitted.remarks
    counts = added, admitted.skipped, first, last
    return Appended(*counts, head.hash, (*warnings, *said), late, booked_in)
