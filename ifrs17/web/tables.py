"""The server's tables as queries see them. It needs only SELECT and INSERT on each."""

import datetime as dt

from sqlalchemy import Connection, TableClause, column, table
from sqlalchemy.dialects import postgresql, sqlite

from ifrs17.storage.store import timestamp


def _table(name: str, columns: str) -> TableClause:
    return table(f"journal_{name}", *map(column, columns.split()))


CREDENTIALS = _table("credentials", "hash kind token name role created_at expires_at")
REVOCATIONS = _table("revocations", "hash revoked_at")
PROPOSALS = _table("proposals", "id kind proposed_by proposed_at summary fingerprint content")
DECISIONS = _table("decisions", "proposal verdict decided_by decided_at reason seqs")
RECEIPTS = _table("receipts", "actor idempotency_key fingerprint outcome")


def add(connection: Connection, into: TableClause, *values: str) -> bool:
    """False if a row with that key was there first, which is how a race is settled."""
    insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    row = dict(zip(into.columns.keys(), values, strict=True))
    statement = insert(into).values(row).on_conflict_do_nothing()
    return connection.execute(statement.execution_options(preserve_rowcount=True)).rowcount == 1


def now(later: dt.timedelta = dt.timedelta()) -> str:
    return timestamp(dt.datetime.now(dt.UTC) + later)
