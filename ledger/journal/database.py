"""Connections, the append lock and bulk writes: all that differs between Postgres and SQLite."""

import os
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any

from sqlalchemy import Connection, Engine, StaticPool, TableClause, create_engine, exc
from sqlalchemy.pool import NullPool

from ledger.journal.address import Address
from ledger.problems import Problem, Refused
from ledger.validation.wording import printable

CONNECT_SECONDS = 10
SQLITE_WAIT_SECONDS = 600
# An advisory lock, because LOCK TABLE needs more than the right to insert. "IFRS17" in ASCII.
APPEND_LOCK = 0x494652533137
# With it off, a crash loses commits that were acknowledged. A stricter setting is left alone.
_FLUSH_BEFORE_ANSWERING = (
    "SELECT set_config('synchronous_commit', 'local', true) "
    "WHERE current_setting('synchronous_commit') = 'off'"
)
# Postgres compresses long events, and its own method takes a quarter of an append's time there.
_COMPRESS_QUICKLY = (
    "SELECT set_config(name, 'lz4', true) FROM pg_settings "
    "WHERE name = 'default_toast_compression' AND source = 'default' AND 'lz4' = ANY (enumvals)"
)

_AGAIN = "then run the command again: an append is all or nothing, and safe to repeat"
_REMEDIES = {
    "42501": "Have the owner create the journal, and grant this role SELECT and INSERT on it",
    "3F000": "Have the owner create the journal, and grant this role USAGE on its schema",
    "25006": "Connect to the primary server, with a role that may write",
    "SQLITE_NOTADB": "Give the path of a journal, or of a file that does not exist yet",
    "SQLITE_CANTOPEN": "Check that its folder exists, and that you may use the file",
    "SQLITE_READONLY": "Check that you may write to the file and its folder",
    "SQLITE_CORRUPT": "Restore the file from a backup",
    "SQLITE_BUSY": f"Let the other program finish, {_AGAIN}",
}


class Database:
    def __init__(self, address: Address) -> None:
        self.address = address
        self._errors: tuple[type[Exception], ...] = (exc.DBAPIError, sqlite3.Error)
        self._turn: AbstractContextManager[object] = nullcontext()
        self._writer: int | None = None
        if address.parameters is not None:
            import psycopg

            self._errors += (psycopg.Error,)
            self._engine = _postgres(address.parameters)
        else:
            self._engine = _sqlite(address)
            if address.path is None:
                self._turn = threading.RLock()  # threads share the one connection

    def is_absent(self) -> bool:
        """Whether connecting would create a file."""
        try:
            return self.address.path is not None and not self.address.path.exists()
        except OSError:
            return False

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        if self._writer == threading.get_ident():
            raise RuntimeError("The append lock is held: use the journal that locked() gave")
        with self._refusing(), self._turn, self._engine.connect() as connection:
            yield connection

    @contextmanager
    def at_one_moment(self) -> Iterator[Connection]:
        """Every query sees the same commits. On SQLite, a writer's commit waits for the block."""
        with self.reading() as connection:
            sqlite = connection.dialect.name == "sqlite"
            connection.exec_driver_sql(
                "BEGIN" if sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            )
            yield connection

    @contextmanager
    def locked(self) -> Iterator[Connection]:
        """A transaction that no other writer overlaps. It commits unless the block raises."""
        with self.reading() as connection:
            if connection.dialect.name == "sqlite":
                _begin_immediate(connection.connection.driver_connection)
            else:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({APPEND_LOCK})")
                connection.exec_driver_sql(_FLUSH_BEFORE_ANSWERING)
                connection.exec_driver_sql(_COMPRESS_QUICKLY)
            self._writer = threading.get_ident()
            try:
                yield connection
            finally:
                self._writer = None
            connection.commit()

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except self._errors as error:
            raise Refused(self._problem(getattr(error, "orig", error))) from None

    def _problem(self, error: Exception) -> Problem:
        reason = self.address.scrubbed(str(error).strip().partition("\n")[0])
        code = getattr(error, "sqlstate", None) or getattr(error, "sqlite_errorname", "")
        remedy = _REMEDIES.get("_".join(code.split("_")[:2]), f"Put that right, {_AGAIN}")
        if self.address.parameters is not None and not code:
            remedy = f"Check the server, the database's name, the user and the password, {_AGAIN}"
        message = f"cannot be used as a journal: {printable(reason).rstrip('.')}"
        return Problem(message, remedy, source=self.address.name)


class Inserts(ExitStack):
    """Writes rows within the open transaction, and lets Postgres store them while Python goes on.

    After `add`, the connection is busy until `close` or the end of the block. A fault in the rows
    is raised by either of those, or by the next `add`.
    """

    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self._driver: Any = connection.connection.driver_connection
        self._is_sqlite = connection.dialect.name == "sqlite"

    def add(self, table: TableClause, rows: Iterable[Sequence[object]]) -> None:
        self.close()
        target = f"{table.name} ({', '.join(table.columns.keys())})"
        if self._is_sqlite:
            marks = ", ".join("?" * len(table.columns))
            self._driver.executemany(f"INSERT INTO {target} VALUES ({marks})", rows)
            return
        cursor = self.enter_context(self._driver.cursor())
        write = self.enter_context(cursor.copy(f"COPY {target} FROM STDIN")).write_row
        for row in rows:
            write(row)


def insert(connection: Connection, table: TableClause, rows: Iterable[Sequence[object]]) -> None:
    """Stream rows within the open transaction."""
    with Inserts(connection) as inserts:
        inserts.add(table, rows)


def _begin_immediate(driver: Any) -> None:
    """Wait for the lock in short turns, since SQLite's own wait does not heed Ctrl-C."""
    driver.execute("PRAGMA busy_timeout = 250")
    while not driver.in_transaction:
        try:
            driver.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise
    driver.execute(f"PRAGMA busy_timeout = {SQLITE_WAIT_SECONDS * 1000}")


def _postgres(parameters: dict[str, str]) -> Engine:
    import psycopg

    defaults = {"connect_timeout": CONNECT_SECONDS, "fallback_application_name": "ifrs17"}
    options: dict[str, Any] = defaults | parameters | {"client_encoding": "utf8"}
    return create_engine(
        "postgresql+psycopg://",
        # A prepared query's general plan reads the whole journal for each portfolio.
        creator=lambda: psycopg.connect(**options, prepare_threshold=None),
        # A snapshot taken before the lock was won would miss the last writer's events.
        isolation_level="READ COMMITTED",
        pool_pre_ping=True,
        max_overflow=-1,
        use_native_hstore=False,
    )


def _sqlite(address: Address) -> Engine:
    # SQLite takes a file of one byte for an empty database, and would write over it.
    if address.path and os.path.isfile(address.path) and address.path.stat().st_size == 1:
        raise Refused(Problem("is not a database", _REMEDIES["SQLITE_NOTADB"], source=address.name))

    def connect() -> sqlite3.Connection:
        connection = sqlite3.connect(
            address.path or ":memory:",
            timeout=SQLITE_WAIT_SECONDS,
            isolation_level=None,
            check_same_thread=False,
        )
        # Text that is not UTF-8 must reach `verify`, which names its row.
        connection.text_factory = lambda data: data.decode("utf-8", "surrogateescape")
        return connection

    pool = NullPool if address.path else StaticPool
    return create_engine("sqlite://", creator=connect, poolclass=pool)
