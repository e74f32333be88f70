"""Which events are about a contract, a group or a claim."""

from collections.abc import Collection, Iterator

import numpy as np

from ledger.records import Body
from ledger.references import Key, defined_by, needed_by
from projections.basis.clock import Mask
from projections.facts.tables import NO_NAME, EventRows, Facts, Type
from projections.posting.batches import batches_of
from projections.posting.books import Selection
from projections.sharing.history import build

# The columns for each kind of name. Treaties are named as contracts are, and recoveries as claims.
_COLUMNS = {
    "group": ("group",),
    "contract": ("contract", "replaced_by"),
    "claim": ("claim", "from_claim"),
}


def concerning(facts: Facts, kind: str, names: Collection[str]) -> set[int]:
    """A group takes in its contracts, and a contract its claims. Reversals follow their events."""
    wanted = {each: np.zeros(len(facts.names), dtype=np.bool_) for each in _COLUMNS}
    wanted[kind][list(map(facts.names.key, names))] = True
    wanted[kind][NO_NAME] = False
    if kind == "group":
        wanted["contract"][facts.covers.contract[wanted["group"][facts.covers.group]]] = True
        # No event names the group that paragraph 16 puts a contract in.
        for batch in batches_of(facts, Selection(groups=names)):
            for group in filter(None, map(build(batch.facts).groups.get, names)):
                wanted["contract"][group.contracts.written.contract] = True
    incurred = facts.claims.of(Type.CLAIM_INCURRED, Type.RECOVERY_INCURRED)
    is_within = wanted["group"][incurred.group] | wanted["contract"][incurred.contract]
    wanted["claim"][incurred.claim[is_within]] = True

    def is_about(body: Body) -> bool:
        return any(
            (space == kind and name in names) or wanted[space][facts.names.key(name)]
            for space, name in _named(body)
            if space in wanted
        )

    def are_about(table: EventRows) -> Mask:
        found = np.zeros(len(table), dtype=np.bool_)
        for space, columns in _COLUMNS.items():
            for column in vars(table).keys() & columns:
                found |= wanted[space][getattr(table, column)]
        for row in np.flatnonzero(table.has_rare & ~found).tolist():
            found[row] = is_about(table.outline(row, facts.names))
        return found

    seqs = set(facts.where(are_about, is_about).seqs.tolist())
    return seqs | {seq for seq, reversed_seq in facts.reversals.items() if reversed_seq in seqs}


def _named(body: Body) -> Iterator[Key]:
    yield from ((field, body[field]) for field in _COLUMNS if isinstance(body.get(field), str))
    yield from defined_by(body)
    yield from needed_by(body)
