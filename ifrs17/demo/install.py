"""Putting the demo into a journal, and never into someone's books."""

from typing import TYPE_CHECKING

from ifrs17 import demo
from ifrs17.api import Ledger
from ledger.problems import Problem, Refused
from ledger.validation.reader import drafts_of

if TYPE_CHECKING:
    from ifrs17.storage.store import Appended

_REMEDY = "Name a new file, as in: ifrs17 demo --db another.db"


def install(ledger: Ledger) -> tuple["Appended", int]:
    """Returns what was added, and how many events the user has added to the demo since."""
    events, store = demo.events(), ledger._store(create=True)
    own = sum(not row.id.startswith(demo.ID_PREFIX) for row in store.envelopes())
    with store.reading() as journal:
        recorded = journal.known([event["id"] for event in events])
    if own and len(recorded) < len(events):
        raise Refused(Problem("The journal holds events that are not the demo's", _REMEDY))
    try:
        drafts = drafts_of(enumerate(events, 1), "ifrs17 demo")
        return store.append([drafts], actor="demo"), own
    except Refused as refusal:
        if store.head().seq and all(problem.field == "id" for problem in refusal.problems):
            raise Refused(Problem("The journal holds another release's demo", _REMEDY)) from None
        raise
