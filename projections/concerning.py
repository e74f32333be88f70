"""Which events are about a contract, a group or a claim."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from ledger.records import Record
from ledger.references import Key, defined_by, needed_by
from projections.history.build import build

# Treaties are named as contracts are, and recoveries as claims.
_WITHIN = {"group": ("contract", "claim"), "contract": ("claim",), "claim": ()}


def concerning(records: Sequence[Record], kind: str, names: Collection[str]) -> set[int]:
    """A group takes in its contracts, and a contract its claims. Reversals follow their events."""
    wanted: set[Key] = {(kind, name) for name in names}
    if kind == "group":
        # No event names the group that paragraph 16 puts a contract in.
        groups = build(records).groups
        members = (c for name in names if name in groups for c in groups[name].contracts)
        wanted |= {("contract", contract.event.body["contract"]) for contract in members}
    for inner in _WITHIN[kind]:
        wanted |= {
            (inner, record.body[inner])
            for record in records
            if record.body["type"] in _DEFINING[inner]
            and any((outer, record.body.get(outer)) in wanted for outer in ("group", "contract"))
        }
    found = [record for record in records if not wanted.isdisjoint(_named(record.body))]
    ids, seqs = {record.id for record in found}, {record.seq for record in found}
    return seqs | {
        seq
        for seq, _, body in records
        if body["type"] == "event_reversed"
        and (body.get("event") in ids or body.get("seq") in seqs)
    }


_DEFINING = {
    "contract": ("contract_recognised", "treaty_recognised"),
    "claim": ("claim_incurred", "recovery_incurred"),
}


def _named(body: dict[str, Any]) -> Iterator[Key]:
    yield from ((field, body[field]) for field in _WITHIN if isinstance(body.get(field), str))
    yield from defined_by(body)
    yield from needed_by(body)
