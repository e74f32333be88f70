"""The check of a load before it is written, with the accounting's own, and what it comes to."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from ledger.journal import index, loads, register
from ledger.journal.admission import Accounting, Admitted, Excerpt, Proposal, Remarks, admit
from ledger.journal.chain import Head
from ledger.journal.holding import Drafts, Held, Spool, pages
from ledger.journal.identity import Overlap
from ledger.journal.loads import Origin
from ledger.journal.new_events import NewEvents
from ledger.journal.queries import Queries
from ledger.journal.released import Released
from ledger.problems import Refused
from ledger.progress import Meter
from ledger.records import Record
from ledger.validation.drafts import place_of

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

    # Only a locked journal can be entering a provisional period.
    into = getattr(journal, "into", None)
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
