"""Waiting for another writer: saying who that is, and giving up at a limit."""

import logging
import os
import socket
import sqlite3
import time
from contextlib import suppress
from getpass import getuser
from pathlib import Path
from typing import Any

from ledger.money import significant
from ledger.problems import Problem, Refused
from ledger.validation.wording import printable

VARIABLE = "IFRS17_LOCK_TIMEOUT"
LONGEST_LIMIT = 1_000_000  # seconds, since both databases count milliseconds in 32 bits
# An advisory lock, because LOCK TABLE needs more than the right to insert. "IFRS17" in ASCII.
APPEND_LOCK = 0x494652533137
_TURN_MILLISECONDS = 250
_HOLDER = f"""
    SELECT application_name, usename, pid FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND granted AND datname = current_database()
        AND classid = {APPEND_LOCK >> 32} AND objid = {APPEND_LOCK & 0xFFFFFFFF}
"""
_UNKNOWN = "another writer"

# With no handler of the program's own, Python prints its warnings on standard error.
log = logging.getLogger("ifrs17")


class GaveUp(Refused):
    """Another held the journal for longer than the limit."""


def limit_of(given: object) -> float | None:
    """In seconds, from the argument or else the environment. None where neither sets one."""
    field = "lock_timeout"
    if given is None:
        given, field = os.environ.get(VARIABLE, "").strip(), VARIABLE
        if not given:
            return None
    with suppress(ValueError):
        if 0 <= (seconds := float(str(given))) <= LONGEST_LIMIT:
            return seconds
    message = f"{given!r:.60} is not a number of seconds"
    remedy = f"Give a number from 0 to {LONGEST_LIMIT}"
    if field == VARIABLE:
        raise Refused(Problem(message, remedy, source=VARIABLE))
    raise Refused(Problem(message, remedy, field))


def own_name() -> str:
    """How a Postgres connection names itself, which is what a waiting writer is told."""
    try:
        user = getuser()
    except (KeyError, OSError, ImportError):  # a container's user may have no name
        user = "unknown"
    name = f"ifrs17 process {os.getpid()} of {user} on {socket.gethostname()}"
    return name.encode("ascii", "replace").decode()[:63]


def lock_postgres(driver: Any, journal: str, limit: float | None) -> None:
    """Without a limit, the server's own `lock_timeout` is the limit."""
    from psycopg.errors import LockNotAvailable

    if driver.execute(f"SELECT pg_try_advisory_xact_lock({APPEND_LOCK})").fetchone()[0]:
        return
    holder = _postgres_holder(driver)
    if limit == 0:
        raise _gave_up(journal, holder, 0)
    if limit is None:
        setting = "SELECT setting::int FROM pg_settings WHERE name = 'lock_timeout'"
        limit = driver.execute(setting).fetchone()[0] / 1000
    else:
        driver.execute(f"SET LOCAL lock_timeout = {max(round(limit * 1000), 1)}")
    _announce(journal, holder)
    try:
        driver.execute(f"SELECT pg_advisory_xact_lock({APPEND_LOCK})")
    except LockNotAvailable:
        driver.rollback()  # The lock may have changed hands meanwhile.
        raise _gave_up(journal, _postgres_holder(driver), limit) from None


def _postgres_holder(driver: Any) -> str:
    for program, role, pid in driver.execute(_HOLDER):
        return printable(f"{program or _UNKNOWN} (role {role}, Postgres pid {pid})")
    return _UNKNOWN


def run_when_free(
    driver: Any, statement: str, path: Path, journal: str, limit: float | None
) -> None:
    """On SQLite. It waits in short turns, since SQLite's own wait does not heed Ctrl-C."""
    (usual,) = driver.execute("PRAGMA busy_timeout").fetchone()
    began, is_announced = time.monotonic(), False
    turn = _TURN_MILLISECONDS if limit is None else min(_TURN_MILLISECONDS, round(limit * 1000))
    driver.execute(f"PRAGMA busy_timeout = {turn}")
    while True:
        try:
            driver.execute(statement).fetchall()
            break
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                raise
        if limit is not None and time.monotonic() - began >= limit:
            raise _gave_up(journal, _file_holder(path), limit)
        if not is_announced:
            _announce(journal, _file_holder(path))
            is_announced = True
    driver.execute(f"PRAGMA busy_timeout = {usual}")


def _file_holder(path: Path) -> str:
    """Only Linux lists who locks a file. Opening it to ask would drop this process's own locks."""
    with suppress(OSError, ValueError, KeyError):
        lines, file = Path("/proc/locks").read_text().splitlines(), path.stat()
        place = f"{os.major(file.st_dev):02x}:{os.minor(file.st_dev):02x}:{file.st_ino}"
        for line in lines:
            *_, access, pid, locked, _, _ = line.split()
            if (access, locked) == ("WRITE", place):
                process = Path("/proc", pid)
                program = (process / "comm").read_text().strip()
                return printable(f"{program} process {pid} of {process.owner()}")
    return _UNKNOWN


def _announce(journal: str, holder: str) -> None:
    log.warning("Waiting for %s, which is using %s.", holder, journal)


def _gave_up(journal: str, holder: str, seconds: float) -> GaveUp:
    message = f"is in use by {holder}. The limit of {significant(seconds)} s on waiting has passed"
    remedy = (
        "Nothing was written. Run the command again later, "
        f"or allow longer with --lock-timeout or {VARIABLE}"
    )
    return GaveUp(Problem(message, remedy, source=journal))
