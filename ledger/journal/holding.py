"""Where an append's drafts wait: in memory, or for a large append in a temporary file."""

import marshal
import sqlite3
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any, Protocol

import orjson

from ledger.drafts import Draft
from ledger.problems import Problem, Refused
from ledger.records import Body, many

PAGE_BYTES = 2**20


class Drafts(Protocol):
    """Drafts in order, which can be gone through more than once."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Draft]: ...


class Held(Drafts, Protocol):
    """An append's new drafts. Their ids differ, and their places count from 0."""

    def add(self, drafts: Collection[Draft]) -> None: ...
    def places(self, ids: Collection[str]) -> dict[str, int]: ...
    def at(self, places: Sequence[int]) -> list[Draft]:
        """`places` must ascend."""


def pages(drafts: Iterable[Draft]) -> Iterator[list[Draft]]:
    page, size = [], 0
    for draft in drafts:
        page.append(draft)
        size += len(draft.text)
        if size >= PAGE_BYTES:
            yield page
            page, size = [], 0
    if page:
        yield page


class InMemory:
    def __init__(self) -> None:
        self._drafts: list[Draft] = []
        self._places: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self._drafts)

    def __iter__(self) -> Iterator[Draft]:
        return iter(self._drafts)

    def add(self, drafts: Collection[Draft]) -> None:
        self._places.update(zip([draft.id for draft in drafts], count(len(self))))
        self._drafts += drafts

    def places(self, ids: Collection[str]) -> dict[str, int]:
        return {name: self._places[name] for name in ids if name in self._places}

    def at(self, places: Sequence[int]) -> list[Draft]:
        return [self._drafts[place] for place in places]


class Spool:
    """A private SQLite database, which SQLite removes however the process ends."""

    def __init__(self) -> None:
        self._connection = sqlite3.connect("", isolation_level=None)
        self._numbers = count()
        self.run("PRAGMA journal_mode = OFF")
        self.run("PRAGMA cache_size = -200000")  # KiB: enough for the index of the ids
        self.run("BEGIN")

    def file(self, drafts: Iterable[Draft]) -> Drafts:
        return _SpooledFile(self, drafts)

    def held(self) -> Held:
        return _SpooledHeld(self)

    def close(self) -> None:
        self._connection.close()

    def table(self, columns: str) -> str:
        name = f"drafts_{next(self._numbers)}"
        self.run(f"CREATE TABLE {name} (place INTEGER PRIMARY KEY, {columns})")
        return name

    def run(self, statement: str, *values: object) -> list[Any]:
        with _refusing():
            return self._connection.execute(statement, values).fetchall()

    def run_each(self, statement: str, rows: Iterable[tuple[Any, ...]]) -> None:
        with _refusing():
            self._connection.executemany(statement, rows)


class _SpooledFile:
    """Its drafts come back with empty bodies, as they are only sifted, by their ids and texts."""

    def __init__(self, spool: Spool, drafts: Iterable[Draft]) -> None:
        self._spool, self._table = spool, spool.table("page")
        self._size = self._pages = 0
        empty: Body = {}
        for page in pages(drafts):
            data = marshal.dumps([(*draft[:3], empty, *draft[4:]) for draft in page])
            spool.run(f"INSERT INTO {self._table} VALUES (?, ?)", self._pages, data)
            self._size += len(page)
            self._pages += 1

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Draft]:
        for place in range(self._pages):
            [(data,)] = self._spool.run(f"SELECT page FROM {self._table} WHERE place = ?", place)
            yield from many(Draft, marshal.loads(data))


class _SpooledHeld:
    _AMONG = "IN (SELECT value FROM json_each(?))"

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._table = spool.table("id TEXT UNIQUE, derived, text, source, row")
        self._select = f"SELECT id, derived, text, source, row FROM {self._table} WHERE place"
        self._starts = [0]  # of each page, and of the next

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[Draft]:
        for start, end in zip(self._starts, self._starts[1:], strict=False):
            query = f"{self._select} >= ? AND place < ? ORDER BY place"
            yield from _with_bodies(self._spool.run(query, start, end))

    def add(self, drafts: Collection[Draft]) -> None:
        rows = [
            (place, name, derived, text, source, row)
            for place, (name, derived, text, _, source, row) in enumerate(drafts, len(self))
        ]
        self._spool.run_each(f"INSERT INTO {self._table} VALUES (?, ?, ?, ?, ?, ?)", rows)
        self._starts.append(len(self) + len(drafts))

    def places(self, ids: Collection[str]) -> dict[str, int]:
        query = f"SELECT id, place FROM {self._table} WHERE id {self._AMONG}"
        return dict(self._spool.run(query, orjson.dumps(list(ids)).decode())) if len(self) else {}

    def at(self, places: Sequence[int]) -> list[Draft]:
        query = f"{self._select} {self._AMONG} ORDER BY place"
        return _with_bodies(self._spool.run(query, orjson.dumps(list(places)).decode()))


def _with_bodies(rows: Iterable[tuple[Any, ...]]) -> list[Draft]:
    loads = orjson.loads
    return many(Draft, [(n, bool(d), text, loads(text), s, r) for n, d, text, s, r in rows])


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        message = f"The temporary file of a large append cannot be used: {error}"
        remedy = "Set TMPDIR to a folder with room for four times the input, or append less at once"
        raise Refused(Problem(message, remedy)) from None
