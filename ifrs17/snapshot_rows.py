"""Where snapshots are kept. The table is a cache: dropping it changes no figure."""

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress

from sqlalchemy import Column, LargeBinary, MetaData, Table, Text, select

from ifrs17 import engine
from ifrs17.store import Store
from ledger.journal.queries import Queries
from ledger.problems import Refused
from projections.snapshots import Snapshot

SNAPSHOTS = Table(
    "journal_snapshots",
    MetaData(),
    Column("key", Text, primary_key=True),
    Column("digest", Text, nullable=False),
    Column("events", Text, nullable=False),
    Column("states", LargeBinary, nullable=False),
)


def key_of(portfolios: Iterable[str], day: int, cut_off_hash: str) -> str:
    """The hash at the cut-off stands for the journal's position, and for the policy adopted."""
    text = json.dumps([sorted(portfolios), day, cut_off_hash, engine.version()])
    return hashlib.sha256(text.encode()).hexdigest()


def keys_kept(journal: Queries) -> set[str]:
    if not journal.can_read(SNAPSHOTS.name):
        return set()
    return {key for (key,) in journal.rows(select(SNAPSHOTS.c.key))}


def read_snapshot(journal: Queries, key: str) -> Snapshot | None:
    for _, digest, events, states in journal.rows(select(SNAPSHOTS).where(SNAPSHOTS.c.key == key)):
        if digest == _digest(key, events, states):
            seqs, finished = json.loads(events)
            return Snapshot(seqs, finished, bytes(states))
    return None


def keep_snapshots(store: Store, snapshots: dict[str, Snapshot]) -> None:
    """After the close has committed. A role that may not keep them, or a full disk, costs time."""
    with suppress(Refused), store.locked() as journal:
        SNAPSHOTS.create(journal.connection, checkfirst=True)
        journal.connection.execute(SNAPSHOTS.delete())
        for key, snapshot in snapshots.items():
            events = json.dumps([snapshot.seqs, snapshot.finished], separators=(",", ":"))
            row = key, _digest(key, events, snapshot.states), events, snapshot.states
            journal.connection.execute(SNAPSHOTS.insert().values(row))


def _digest(key: str, events: str, states: bytes) -> str:
    return hashlib.sha256(f"{key}\n{events}\n".encode() + states).hexdigest()
