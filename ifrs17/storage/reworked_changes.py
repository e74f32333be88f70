"""A premium bordereau's changes to policies, which a later bordereau may have worked out again.

That bordereau reverses the stored event and writes another. Both still belong to the load that
stated the change, and leave with it.
"""

import json
from collections.abc import Iterable, Iterator, Sequence

from ledger.journal.index import Index
from ledger.journal.queries import Queries
from ledger.journal.register import Load, holders_of
from ledger.journal.released import next_id, reversals_of, stem_of
from ledger.journal.spans import among
from ledger.journal.tables import Envelope
from ledger.records import Body

CHANGES = ("contract_endorsed", "contract_cancelled")
# The reason of such a reversal, where the later file does not state the change itself.
REWORKED = "Worked out again with the policy's other transactions"
# What the id of a cancellation's further endorsement ends in.
ADJUSTMENT = "/adjustment"


def is_stated_change(event_id: str, body: Body) -> bool:
    is_imported = event_id.startswith("policy/") and body["type"] in CHANGES
    return is_imported and "transaction" in body.get("meta", ())


def successors(
    journal: Queries, index: Index | None, changes: Iterable[list[Envelope]], others: Sequence[Load]
) -> Iterator[int]:
    """The seqs of what `others` wrote in the place of these pages, reversals included."""
    return (seq for rows in changes for seq in _successors(journal, index, rows, others))


def _successors(
    journal: Queries, index: Index | None, rows: list[Envelope], others: Sequence[Load]
) -> list[int]:
    last = {r.id: r.seq for r in rows if is_stated_change(r.id, json.loads(r.body))}
    found, ended = list[int](), list[str]()
    while last:
        reversals = reversals_of(journal, index, last)
        ended += [stem_of(name) for name, seq in last.items() if seq not in reversals]
        reworked = {
            next_id(name): reversals[seq].seq
            for name, seq in last.items()
            if seq in reversals and reversals[seq].body["reason"] == REWORKED
        }
        last = {name: seq for name, (seq, _) in journal.known(reworked).items()}
        writers = holders_of(reworked.values(), others)
        writer_of = {seq: writers.get(reworked[name]) for name, seq in last.items()}
        ordered = sorted(writer_of)
        # A load that has since repeated the change holds it in its own right.
        shared = {
            n for load in others for n in among(load.holds, ordered) if writer_of[n] is not load
        }
        last = {name: seq for name, seq in last.items() if seq not in shared}
        found += [*last.values(), *(reworked[name] for name in last)]
    asked = {name + ADJUSTMENT for name in ended}
    while stored := {name: seq for name, (seq, _) in journal.known(asked).items()}:
        reversals = reversals_of(journal, index, stored)
        found += stored.values()
        found += [r.seq for r in reversals.values() if r.body["reason"] == REWORKED]
        asked = set(map(next_id, stored))
    return found
