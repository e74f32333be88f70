"""Checks the index of names, which lies outside the chain yet decides what a replay reads."""

from ledger.journal.queries import Queries, record_of
from ledger.journal.scope import LINKED, Scope, linked
from ledger.problems import Problem

_RESTORE = "Reports may leave that portfolio out. Restore the journal from a backup"


def index_faults(journal: Queries, up_to: int) -> list[Problem]:
    """The first row that the events call for and the index lacks. A surplus one only costs time."""
    after = 0
    while page := journal.envelopes(after, up_to):
        bodies = [record_of(row.seq, row.id, row.body, row.schema_version).body for row in page]
        for namespace, name, portfolio in Scope(journal, bodies).new_entries(
            [row.portfolio for row in page]
        ):
            # A name that has since moved may be linked by way of its first portfolio.
            if namespace != LINKED or portfolio not in linked(journal, [name]):
                message = f"The index of names has lost {namespace} {name!r} of {portfolio!r}"
                return [Problem(message, _RESTORE)]
        after = page[-1].seq
    return []
