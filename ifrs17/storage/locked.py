"""Writing events and their load, under the append lock."""

import datetime as dt
import getpass
from dataclasses import replace
from functools import cached_property
from itertools import islice, tee

from sqlalchemy import Connection

from ifrs17.storage import revisions
from ifrs17.storage.admitting import Appended, Files, admit_load, appended_of, origin_of
from ledger.collector import collecting_afterwards
from ledger.events.fields import LONGEST_NAME
from ledger.journal import chain, index, loads, register
from ledger.journal.admission import Admitted
from ledger.journal.database import Inserts
from ledger.journal.holding import Spool, pages
from ledger.journal.identity import Overlap
from ledger.journal.loads import LoadRecord, Origin
from ledger.journal.queries import Queries
from ledger.journal.spans import Spans, as_text, spans_of
from ledger.journal.tables import EVENTS, NAMES
from ledger.problems import Problem, Refused
from ledger.progress import WRITING, Meter
from ledger.validation.drafts import Draft
from ledger.validation.wording import printable


class Locked(Queries):
    """The journal under the append lock. What is done through `connection` commits with it."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.connection = connection
        # The last day of the provisional period that its loads enter.
        self.into: int | None = None

    def point_at(self, day: int | None) -> None:
        """From now on, its loads enter the provisional period that ends on that day, if given."""
        if day is not None:
            from ifrs17.storage.entering import require_provisional

            require_provisional(self, day)
        self.into = day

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
