"""The journal's rows, filtered by their columns."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import Select, func, or_, select

from ledger.journal.queries import Queries, record_of, storable
from ledger.journal.tables import EVENTS, Envelope
from ledger.records import Record

Among = Mapping[str, Sequence[str]]
Ranges = Mapping[str, Sequence[Any]]
Query = Select[*tuple[Any, ...]]
_E = EVENTS.c
_REVERSALS = {"type": ["event_reversed"]}


def listed(journal: Queries, among: Among, ranges: Ranges, up_to: int) -> Iterator[Envelope]:
    """No names for a column select all, and None leaves an end of its range open."""
    query = _filtered(select(EVENTS), among, ranges, up_to)
    return (Envelope(*row) for row in journal.streamed(query))


def listed_seqs(journal: Queries, among: Among, ranges: Ranges, up_to: int) -> Iterator[int]:
    return (seq for (seq,) in journal.streamed(_filtered(select(_E.seq), among, ranges, up_to)))


def _filtered(query: Query, among: Among, ranges: Ranges, up_to: int) -> Query:
    query = query.where(_E.seq <= up_to).order_by(_E.seq)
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
    return query


def with_reversals(journal: Queries, among: Among, ranges: Ranges) -> list[Record]:
    """The events that `listed` gives, and all reversals, which tell those of them that stand."""
    up_to = journal.head().seq
    rows = {*listed(journal, among, ranges, up_to), *listed(journal, _REVERSALS, {}, up_to)}
    return sorted(record_of(row.seq, row.id, row.body, row.schema_version) for row in rows)


def reversals(journal: Queries, up_to: int) -> dict[int | str, int]:
    """The seq of each reversal, by the id or seq that it names."""
    # A reversal has no portfolio, so that index spares reading the whole journal.
    query = _filtered(select(EVENTS), _REVERSALS, {}, up_to).where(_E.portfolio.is_(None))
    rows = (Envelope(*row) for row in journal.streamed(query))
    bodies = {r.seq: record_of(r.seq, r.id, r.body, r.schema_version).body for r in rows}
    return {body.get("event") or body["seq"]: seq for seq, body in bodies.items()}
