"""The journal as the server holds it. Whatever the route, no write passes the four-eyes rule by."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

from sqlalchemy import Connection, select

from ifrs17.api import Ledger
from ifrs17.api.base import FilePath
from ifrs17.storage.store import Locked, Store, open_store
from ifrs17.web.failures import Declined
from ifrs17.web.progress import progress
from ledger.journal.loads import LOADS, RECORDS, last_record
from ledger.journal.queries import Queries
from ledger.journal.register import TAKING_BACK
from ledger.journal.tables import EVENTS
from ledger.records import CLOSE_TYPES, Body

Review = Callable[[Locked, int], None]

TAKES_BACK = "the withdrawal of a load"
ENTERS = "a load into a provisional period"
_ALWAYS = {
    "adjustment_posted": "a manual adjustment",
    "error_declared": "a declared error",
    "period_closed": "a close",
    "period_versioned": "a provisional close",
    "loaded_into": ENTERS,
}
# These then move opening equity, as a declared error does.
_ONCE_CLOSED = {
    "policy_adopted": "a change of policy after a close",
    "transition_dated": "a transition date after a close",
}


def close_seqs(journal: Queries) -> list[int]:
    """Of every close, final or provisional."""
    own = EVENTS.c.portfolio.is_(None), EVENTS.c.type.in_(CLOSE_TYPES)
    return [seq for (seq,) in journal.rows(select(EVENTS.c.seq).where(*own))]


def needing_approval(journal: Queries, bodies: Sequence[Body]) -> list[str]:
    """In words, what among these new events needs a second person."""
    return list(dict.fromkeys(filter(None, needs_of(journal, bodies))))


def needs_of(journal: Queries, bodies: Sequence[Body]) -> list[str | None]:
    """For each new event, why it needs a second person, if it does."""
    reversals = [body for body in bodies if body["type"] == "event_reversed"]
    ids, seqs = ({body[key] for body in reversals if key in body} for key in ("event", "seq"))
    guarded = _ALWAYS | (_ONCE_CLOSED if close_seqs(journal) else {})
    undoing: dict[object, str] = {
        name: f"the reversal of {guarded[row.type]}"
        for row in journal.find(ids, seqs)
        if row.type in guarded
        for name in (row.id, row.seq)
    }
    return [
        undoing.get(body.get("event", body.get("seq")))
        if body["type"] == "event_reversed"
        else guarded.get(body["type"])
        for body in bodies
    ]


def _unapproved(journal: Locked, head: int) -> None:
    if found := needing_approval(journal, [r.body for r in journal.records(after=head)]):
        message = f"This holds {' and '.join(found)}, which needs a second person's approval"
        raise Declined(403, message, "Propose it instead")


class Reviewed(Store):
    """`review` sees each write, and the seq before it, and may still undo it by raising."""

    def __init__(self, store: Store, review: Review) -> None:
        super().__init__(store._database)
        self._review = review

    @contextmanager
    def locked(self) -> Iterator[Locked]:
        with super().locked() as journal:
            head, last_load = journal.head().seq, last_record(journal).number
            yield journal
            if journal.rows(RECORDS.where(LOADS.c.number > last_load, TAKING_BACK)):
                message = f"This is {TAKES_BACK}, which needs a second person's approval"
                raise Declined(403, message, "Propose it instead")
            if journal.head().seq != head:
                self._review(journal, head)

    def close(self) -> None:
        """Other requests share the database."""


class Journal:
    def __init__(
        self,
        db: str,
        *,
        create: bool = True,
        lock_timeout: float | None = None,
        recipe: FilePath | None = None,
    ) -> None:
        # Only whoever starts the server names the recipe, since a recipe names files to read.
        self.recipe = None if recipe is None else Path(recipe).absolute()
        self.store = open_store(db, create=create, lock_timeout=lock_timeout)
        self._db = db
        try:
            if self.store._revision() is None:
                with self.store.locked():  # which makes the tables
                    pass
        except BaseException:
            self.store.close()
            raise

    def ledger(self, review: Review = _unapproved) -> Ledger:
        ledger = Ledger(self._db, progress=partial(progress, "Replaying the portfolios"))
        ledger._opened = Reviewed(self.store, review)
        return ledger

    def store_for_loads(self, into: str | None) -> Store:
        """It reviews nothing, so its caller holds for approval whatever needs that."""
        ledger = Ledger(self._db)
        ledger._opened = self.store
        return ledger._store_for_loads(into)

    @contextmanager
    def connected(self) -> Iterator[Connection]:
        """For the server's tables. A row and its link in the chain need `writing`."""
        with self.store._database.reading() as connection:
            yield connection
            connection.commit()

    def writing(self) -> AbstractContextManager[Connection]:
        """Without the append lock, so that signing in need not wait for a close."""
        return self.store._database.writing()

    def close(self) -> None:
        self.store.close()
