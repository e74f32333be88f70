"""The tables as queries see them. Their keys and rules are in the migrations."""

from typing import NamedTuple

from sqlalchemy import BigInteger, column, table

SCHEMA_VERSION = 1  # of the events' fields, as they are written today


class Envelope(NamedTuple):
    """A row of the journal. `body` is the canonical text; `append_end` is its append's last seq."""

    hash_version: int
    seq: int
    append_end: int
    recorded_at: str
    actor: str
    source: str
    source_row: int
    schema_version: int
    portfolio: str | None
    id: str
    type: str
    date: str
    body: str
    hash: str


class Entry(NamedTuple):
    """A row of the index: `name` has at some time led to `portfolio`."""

    namespace: str
    name: str
    portfolio: str


EVENTS = table(
    "journal_events",
    *(column(name, BigInteger if name == "seq" else None) for name in Envelope._fields),
)
NAMES = table("journal_names", *map(column, Entry._fields))
EVENT_INDEX = table(
    "journal_event_index", *map(column, ("namespace", "name", "date")), column("seq", BigInteger)
)
