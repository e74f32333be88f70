"""The approvals chain of docs/reference/stored-formats.md. Its format never changes.

It is apart from the events' chain, so that signing in moves no `seq` and waits for no close.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sqlalchemy import Connection, TableClause, select

from ifrs17.storage import revisions
from ifrs17.storage.approvals.tables import (
    CHAIN,
    CREDENTIALS,
    DECISIONS,
    PROPOSALS,
    REVOCATIONS,
    Link,
    add,
)
from ledger.journal.chain import GENESIS, hash_of
from ledger.journal.database import insert
from ledger.journal.queries import RUN_VERIFY
from ledger.problems import Problem, Refused

FIRST_REVISION = "0005"
# Each table's first column is its key. The value is the column that says when a row was made.
LINKED = {
    CREDENTIALS: "created_at",
    REVOCATIONS: "revoked_at",
    PROPOSALS: "proposed_at",
    DECISIONS: "decided_at",
}
START = Link(0, "", "", "", GENESIS)
_L = CHAIN.c


def is_kept(connection: Connection) -> bool:
    """False for an earlier release's journal that its owner has yet to upgrade."""
    return revisions.stamp_of(connection) >= FIRST_REVISION


def digest_of(table: TableClause, row: Iterable[object]) -> str:
    return hash_of(table.name, row)


def link_after(before: Link, table_name: str, key: str, digest: str) -> Link:
    fields = before.seq + 1, table_name, key, digest
    return Link(*fields, hash_of(before.hash, fields))


def follows(link: Link, before: Link) -> bool:
    return link == link_after(before, link.table_name, link.row_key, link.digest)


def record(connection: Connection, table: TableClause, *row: str) -> bool:
    """Adds a row and its link in the open transaction. False if its key was there first."""
    if not add(connection, table, *row):
        return False
    if not is_kept(connection):  # the upgrade will link it
        return True
    digest, newest = digest_of(table, row), select(CHAIN).order_by(_L.seq.desc()).limit(1)
    while link_of(connection, table, row[0]) is None:
        head = next(map(Link._make, connection.execute(newest).all()), START)
        # Of two writers that take the same number, the second waits and then tries the next.
        if add(connection, CHAIN, *link_after(head, table.name, row[0], digest)):
            return True
    raise Refused(Problem(f"A row of {table.name} has been removed", RUN_VERIFY))


def link_of(connection: Connection, table: TableClause, key: str) -> Link | None:
    if not is_kept(connection):
        return None
    query = select(CHAIN).where(_L.table_name == table.name, _L.row_key == key)
    return next(map(Link._make, connection.execute(query).all()), None)


def vouches_for(
    connection: Connection, table: TableClause, row: Sequence[Any], *, to_head: bool = False
) -> bool:
    """Whether the row is as it was recorded. `to_head` also checks every later link."""
    if not is_kept(connection):
        return True
    own = link_of(connection, table, row[0])
    if own is None or own.digest != digest_of(table, row):
        return False
    query = select(CHAIN).where(_L.seq >= own.seq - 1).order_by(_L.seq)
    query = query if to_head else query.where(_L.seq <= own.seq + 1)
    links = [START] * (own.seq == 1) + list(map(Link._make, connection.execute(query)))
    return links[0] != own and all(map(follows, links[1:], links))


def rows_in(connection: Connection, table: TableClause) -> Iterator[Any]:
    """A few at a time, since one proposal may hold a whole upload."""
    few = 4 if table is PROPOSALS else 1000
    with connection.execute(select(table).execution_options(yield_per=few)) as result:
        yield from result


def link_earlier_rows(connection: Connection) -> None:
    """Starts the chain with an earlier release's rows, in the order in which they were made."""
    rows = sorted(
        (str(getattr(row, made)), order, str(row[0]), table.name, digest_of(table, row))
        for order, (table, made) in enumerate(LINKED.items())
        for row in rows_in(connection, table)
    )
    links = [START]
    for _, _, key, table_name, digest in rows:
        links.append(link_after(links[-1], table_name, key, digest))
    insert(connection, CHAIN, links[1:])
