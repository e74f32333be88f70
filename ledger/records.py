"""A stored event as a replay reads it: plain data, validated once at the door and never again."""

from collections.abc import Iterable
from typing import Any, NamedTuple

Body = dict[str, Any]
# Written by the ledger itself. They bear a closed period's date, but are never late.
OWN_TYPES = ("period_closed", "period_exported")


class Record(NamedTuple):
    """`body` is the parsed canonical text: amounts and dates are strings, defaults are left out."""

    seq: int
    id: str
    body: Body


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
