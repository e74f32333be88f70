"""What every command family shares: the journal's address and its connection."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Self

from ledger.problems import Problem, Refused
from ledger.warnings import LedgerWarning, warn

if TYPE_CHECKING:
    from ifrs17.runs.runner import Runner
    from ifrs17.storage.store import Store

__all__ = ["DEFAULT_DB", "Connected", "FilePath", "LedgerWarning", "address_of", "warn"]

FilePath = str | os.PathLike[str]
DEFAULT_DB = "ledger.db"
MOST_WORKERS = 256


def address_of(db: FilePath | None) -> str:
    if db is None:
        return os.environ.get("IFRS17_DB") or DEFAULT_DB
    if not os.fspath(db).strip():
        # Most often an unset shell variable, which must not fall back on other books.
        raise Refused(Problem("is empty", "Give a file or a postgresql:// URL", "db"))
    return os.fspath(db)


class Connected:
    def __init__(
        self,
        db: FilePath | None = None,
        *,
        workers: int = 1,
        scheduler: str | None = None,
        progress: Callable[[int, int], None] | None = None,
        lock_timeout: float | None = None,
    ) -> None:
        if type(workers) is not int or not 1 <= workers <= MOST_WORKERS:
            remedy = f"Give a whole number from 1 to {MOST_WORKERS}"
            raise Refused(Problem(f"{workers!r:.60} is not a number of workers", remedy, "workers"))
        self._workers = workers
        self._progress = progress
        self._address = address_of(db)
        self._scheduler = scheduler
        if scheduler is not None:
            from ifrs17.runs.cluster import require_usable

            if workers > 1:
                raise Refused(Problem("is given with a scheduler", "Give only one", "workers"))
            require_usable(scheduler, self._address)
        self._lock_timeout = lock_timeout
        self._opened: Store | None = None

    @property
    def journal_name(self) -> str:
        """The journal's file, or its URL with its schema and without its login."""
        return self._store().name

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.disconnect()

    def disconnect(self) -> None:
        """Release the database. A journal in `":memory:"` is gone after this."""
        if self._opened is not None:
            self._opened.close()
            self._opened = None

    def _runner(self) -> Runner:
        from ifrs17.runs.runner import Runner

        return Runner(self._address, self._workers, self._progress, self._scheduler)

    def _store_for_loads(self, into: dt.date | str | None, *, create: bool = True) -> Store:
        from ifrs17.api.view import day_given

        problems: list[Problem] = []
        day = day_given(into, "into", problems)
        if problems:
            raise Refused(problems)
        return self._store(create=create).entering(day)

    def _store(self, *, create: bool = False) -> Store:
        from ifrs17.storage.store import open_store

        if self._opened is None:
            create = create or self._address == ":memory:"
            self._opened = open_store(self._address, create=create, lock_timeout=self._lock_timeout)
        return self._opened
