"""A stored event as a replay reads it: plain data, validated once at the door and never again."""

from collections.abc import Callable, Iterable, Iterator
from itertools import repeat
from typing import Any, Generic, Literal, NamedTuple, TypeVar

Body = dict[str, Any]
Item = TypeVar("Item")
Row = TypeVar("Row", bound=tuple[Any, ...])
CLOSE_TYPES = ("period_closed", "period_versioned")
# These say which events a closed period holds.
SCOPE_TYPES = (*CLOSE_TYPES, "loaded_into")
# Written by the ledger itself. They bear a closed period's date, but are never late.
OWN_TYPES = (*SCOPE_TYPES, "period_exported")
# It moves no figure, so it is never late, and its date does not extend the books.
PLAN_SET = "plan_set"
# What an event or a policy may spread a reserve or an overhead by.
NamedDriver = Literal[
    "earned_premium",
    "written_premium",
    "policies_in_force",
    "case_reserves",
    "claims_paid",
    "claim_count",
]


class Record(NamedTuple):
    """`body` is the parsed canonical text: amounts and dates are strings, defaults are left out."""

    seq: int
    id: str
    body: Body


class Again(Generic[Item]):
    """Items that can be gone through more than once, since they are made afresh each time."""

    def __init__(self, make: Callable[[], Iterable[Item]]) -> None:
        self._make = make

    def __iter__(self) -> Iterator[Item]:
        return iter(self._make())


def many(kind: type[Row], rows: Iterable[tuple[Any, ...]]) -> list[Row]:
    """Named tuples from plain ones, several times quicker than by calling their class."""
    return list(map(tuple.__new__, repeat(kind), rows))


def share_words(bodies: Iterable[Body]) -> None:
    """Every reversal is held in memory, and those of a withdrawal differ only in what they name."""
    last: Body = {}
    for body in (body for body in bodies if body["type"] == "event_reversed"):
        for field in ("type", "date", "reason", "meta"):
            if field in body and repr(body[field]) == repr(last.get(field)):
                body[field] = last[field]
        last = body


def standing(records: Iterable[Record]) -> list[Record]:
    """The records that still count: all but the reversals and what they reversed."""
    everything = list(records)
    reversals = [r.body for r in everything if r.body["type"] == "event_reversed"]
    if not reversals:
        return everything
    ids = {body["event"] for body in reversals if "event" in body}
    seqs = {body["seq"] for body in reversals if "seq" in body}
    return [
        r
        for r in everything
        if r.seq not in seqs and r.id not in ids and r.body["type"] != "event_reversed"
    ]
