"""The book, as files and as journals. Each is built when first wanted, and named once whole."""

import datetime as dt
import hashlib
import json
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from psycopg.sql import SQL, Identifier

from benchmarks import book
from benchmarks.book.dates import LAST_DAY, QUARTER_ENDS, QUARTERS
from benchmarks.book.shapes import Event
from benchmarks.server import Server, sql
from benchmarks.timing import Clock, measure
from ifrs17 import Ledger

_SOURCES = sorted(Path(book.__file__).parent.glob("*.py"))
_EDITION = hashlib.sha256(b"".join(file.read_bytes() for file in _SOURCES)).hexdigest()[:6]
# In a journal with no close, every other table holds only what is worked out from these.
_NO_CACHES = ("journal_events", "journal_names", "journal_schema")
_PARTIAL, _COPY = "scratch_partial", "scratch_copy"


def tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def written(path: Path, events: Iterable[Event]) -> Path:
    with path.open("w") as file:
        file.writelines(json.dumps(event) + "\n" for event in events)
    return path


class Shelf:
    """`closes` is how many times `close` is run to close 39 quarters. The first takes the most."""

    def __init__(self, server: Server, folder: Path, closes: int) -> None:
        self._server, self._folder, self._closes = server, folder, closes

    def files(self, scale: float) -> list[Path]:
        """A file for each quarter, of the events that arrive in it."""
        paths = [self._folder / f"{_size(scale)}-{end}.jsonl" for end in QUARTER_ENDS]
        if not paths[-1].exists():
            measure(_write_book, scale, paths)
        return paths

    def open_book(self, scale: float) -> str:
        """The name of the journal that has every event and no close."""
        return self._built(f"open_{_size(scale)}", lambda url: self._load(url, self.files(scale)))

    def due_book(self, scale: float) -> str:
        """The name of the journal that has 39 quarters closed, and the events of the 40th."""

        def build(url: str) -> None:
            files, loaded = self.files(scale), 0
            for count in range(QUARTERS - self._closes, QUARTERS):
                self._load(url, files[loaded:count], QUARTER_ENDS[count - 1])
                loaded = count
            self._load(url, files[loaded:])

        return self._built(f"due_{self._closes}_{_size(scale)}", build)

    def closed_book(self, scale: float) -> str:
        """The name of the journal that has all 40 quarters closed."""
        name = f"closed_{self._closes}_{_size(scale)}"
        return self._built(name, lambda url: self._load(url, [], LAST_DAY), self.due_book(scale))

    def url(self, name: str) -> str:
        return self._server.url(name)

    def copy(self, name: str | None) -> str:
        """The URL of a copy to write to, or of an empty database. It replaces the last one."""
        return self._server.create(_COPY, like=name)

    def events_alone(self, scale: float) -> str:
        """The URL of a copy of the open book, in which every cache has been emptied."""
        url = self.copy(self.open_book(scale))
        listed = "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
        for table in {name for (name,) in sql(url, listed)}.difference(_NO_CACHES):
            emptied = SQL("ALTER TABLE {0} DISABLE TRIGGER USER; TRUNCATE {0} CASCADE")
            sql(url, emptied.format(Identifier(table)))
        return url

    def clear(self, *, keep_books: bool) -> None:
        for name in self._server.made:
            if name in (_PARTIAL, _COPY) or not keep_books:
                self._server.drop(name)

    def _built(self, kind: str, build: Callable[[str], None], like: str | None = None) -> str:
        name = f"{_EDITION}_{kind}"
        if not self._server.has(name):
            tell(f"Building the journal {name}")
            url = self._server.create(_PARTIAL, like)
            build(url)
            # Autovacuum would otherwise do this in the middle of a measurement.
            sql(url, "VACUUM ANALYZE")
            self._server.rename(_PARTIAL, name)
        return name

    def _load(self, url: str, files: Sequence[Path], close: dt.date | None = None) -> None:
        cost = measure(_append_and_close, url, files, close)
        done = [f"appending {len(files)} of the quarters"] * bool(files)
        done += [f"closing through {close}"] * bool(close)
        tell(f"  {cost.seconds:.1f} s and {cost.peak_mib:,.0f} MiB for {' and '.join(done)}")


def _size(scale: float) -> int:
    return round(scale * 1_000_000)


def _write_book(_: Clock, scale: float, paths: Sequence[Path]) -> None:
    for path, (_, events) in zip(paths, book.quarters(scale), strict=True):
        written(path, events)


def _append_and_close(clock: Clock, url: str, files: Sequence[Path], day: dt.date | None) -> None:
    with Ledger(url) as ledger, clock.running():
        if files:
            ledger.append(*files, actor="bench")
        if day:
            ledger.close(day, actor="bench")
