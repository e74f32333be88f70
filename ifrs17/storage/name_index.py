"""Checks the index of names, which lies outside the chain yet decides what a replay reads."""

from collections.abc import Collection

from ifrs17.storage.store import Locked
from ledger.journal.database import insert
from ledger.journal.queries import Queries, record_of
from ledger.journal.scope import LINKED, Scope, linked
from ledger.journal.tables import NAMES, Entry
from ledger.problems import Problem
from ledger.validation.mentions import NO_KEY, mentions_of

_RESTORE = "Reports may leave that portfolio out. Restore the journal from a backup"


def index_faults(journal: Queries, up_to: int) -> list[Problem]:
    """The first row that the events call for and the index lacks. A surplus one only costs time."""
    after = 0
    while page := journal.envelopes(after, up_to):
        records = [record_of(row.seq, row.id, row.body, row.schema_version) for row in page]
        mentions = mentions_of(records)
        homes = mentions.keys.numbers("portfolio", [row.portfolio or "" for row in page])
        homes[[row.portfolio is None for row in page]] = NO_KEY
        for namespace, name, portfolio in Scope(journal, mentions).new_entries(homes):
            # A name that has since moved may be linked by way of its first portfolio.
            if namespace != LINKED or portfolio not in linked(journal, [name]):
                message = f"The index of names has lost {namespace} {name!r} of {portfolio!r}"
                return [Problem(message, _RESTORE)]
        after = page[-1].seq
    return []


def restore_units(journal: Locked, sets: Collection[tuple[str, ...]]) -> None:
    """Puts back any portfolio or link that the index has lost, so that reports agree with a close.

    `sets` are the linked portfolios, as the events give them.
    """
    wanted = {Entry("portfolio", name, name) for names in sets for name in names}
    for names in (names for names in sets if len(names) > 1):
        if not all(linked(journal, [name]).issuperset(names) for name in names):
            wanted |= {Entry(LINKED, a, b) for a in names for b in names if a != b}
    if lost := wanted - journal.entries(entry[:2] for entry in wanted):
        insert(journal.connection, NAMES, sorted(lost))
