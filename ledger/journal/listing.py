"""The journal's rows, filtered by their columns."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import func, or_, select

from ledger.journal.queries import Queries, record_of, storable
from ledger.journal.tables import EVENTS, Envelope

_E = EVENTS.c


def listed(
    journal: Queries,
    among: Mapping[str, Sequence[str]],
    ranges: Mapping[str, Sequence[Any]],
    up_to: int,
) -> Iterator[Envelope]:
    """No names for a column select all, and None leaves an end of its range open."""
    query = select(EVENTS).where(_E.seq <= up_to).order_by(_E.seq)
    for field, given in among.items():
        names = [name for name in given if storable(name)]
        # Not LIKE, which ignores case in SQLite only.
        endings = [
            func.substr(_E.source, func.length(_E.source) - len(name)).in_(
                [f"/{name}", f"\\{name}"]
            )
            for name in (names if field == "source" else ())
        ]
        query = query.where(or_(_E[field].in_(names), *endings)) if given else query
    for field, (first, last) in ranges.items():
        query = query if first is None else query.where(_E[field] >= first)
        query = query if last is None else query.where(_E[field] <= last)
    return (Envelope(*row) for row in journal.streamed(query))


def reversals(journal: Queries, up_to: int) -> dict[int | str, int]:
    """The seq of each reversal, by the id or seq that it names."""
    rows = listed(journal, {"type": ["event_reversed"]}, {}, up_to)
    bodies = {r.seq: record_of(r.seq, r.id, r.body, r.schema_version).body for r in rows}
    return {body.get("event") or body["seq"]: seq for seq, body in bodies.items()}
