"""Where a checkpoint's blobs are kept. The table is a cache: dropping it changes no figure.

A blob is found by its SHA-256, and is held to that whenever it is read.
"""

from collections.abc import Collection, Mapping

from sqlalchemy import Column, Connection, LargeBinary, MetaData, Table, Text, bindparam, select

from ifrs17.storage.waiting_blobs import IN_MEMORY, WaitingBlobs, digest_of
from ledger.journal.queries import Queries

# Installations have granted rights on the table as it is, so it keeps its four columns.
SNAPSHOTS = Table(
    "journal_snapshots",
    MetaData(),
    Column("key", Text, primary_key=True),
    Column("digest", Text, nullable=False),
    Column("events", Text, nullable=False),
    Column("states", LargeBinary, nullable=False),
)


class Unusable(Exception):
    """What the last close kept is lost or changed, so the work must be done without it."""


class Shelf:
    """A blob's handle is its digest. `new` are those that have been put, and are not yet kept."""

    def __init__(self, journal: Queries) -> None:
        self._journal = journal
        self.new = WaitingBlobs()

    def put(self, blob: bytes) -> bytes:
        return self.new.put(blob)

    def get(self, digest: bytes) -> bytes:
        return self.new.get(digest) or read_blob(self._journal, digest)


def read_blob(journal: Queries, digest: bytes) -> bytes:
    for (blob,) in journal.rows(select(SNAPSHOTS.c.states).where(SNAPSHOTS.c.key == digest.hex())):
        if isinstance(blob, bytes) and digest_of(blob) == digest:
            return blob
    raise Unusable


def keep_blobs(connection: Connection, new: Mapping[bytes, bytes], old: Collection[bytes]) -> None:
    """Leaves the table with the new blobs, and with those old ones that it has."""
    SNAPSHOTS.create(connection, checkfirst=True)
    staying = {digest.hex() for digest in old if digest not in new}
    keys = connection.scalars(select(SNAPSHOTS.c.key))
    if gone := [{"gone": key} for key in keys if key not in staying]:
        connection.execute(SNAPSHOTS.delete().where(SNAPSHOTS.c.key == bindparam("gone")), gone)
    rows, size = [], 0
    for number, (digest, blob) in enumerate(new.items(), 1):
        rows.append({"key": digest.hex(), "digest": digest.hex(), "events": "", "states": blob})
        if (size := size + len(blob)) > IN_MEMORY or number == len(new):
            connection.execute(SNAPSHOTS.insert(), rows)
            rows, size = [], 0
