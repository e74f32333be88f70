"""The benchmark's databases. Each is built when first wanted, and named only once it is whole."""

import hashlib
import sys
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from benchmarks import book, work
from benchmarks.timing import Measured, measure

_SOURCES = sorted(Path(book.__file__).parent.glob("*.py"))
_SEED = hashlib.sha256(b"".join(file.read_bytes() for file in _SOURCES)).hexdigest()[:6]


def tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _tell_cost(measured: Measured) -> None:
    tell(f"  {measured.seconds:.1f} s, {measured.peak_mib:,.0f} MiB")


class Shelf:
    def __init__(self, server: str) -> None:
        self._server = server
        self._made: set[str] = set()

    def setting(self, name: str) -> str:
        return str(self._execute(f"SHOW {name}")[0][0])

    def empty(self, kind: str) -> str:
        """A journal's tables, with no events."""
        url = self._create(f"ifrs17_bench_scratch_{kind}")
        measure(work.create_tables, url)
        return url

    def open_book(self, scale: float) -> str:
        """Every event, and no close."""
        name = _name("open", scale)
        if not self._has(name):
            url = self._create(_PARTIAL, like=self._early(scale))
            measure(work.load, url, scale, True)
            self._finish(name)
        return self._url(name)

    def closed_book(self, scale: float) -> str:
        if not self._has(_name("closed", scale)):
            self.close_last_quarter(scale)
        return self._url(_name("closed", scale))

    def close_last_quarter(self, scale: float, *, profile: bool = False) -> Measured:
        url = self._create(_PARTIAL, like=self._due(scale))
        measured = measure(work.close, url, work.LAST, profile=profile)
        self._finish(_name("closed", scale))
        return measured

    def clear(self, *, keep_books: bool) -> None:
        for name in self._made:
            if "scratch" in name or not keep_books:
                self._drop(name)

    def _early(self, scale: float) -> str:
        name = _name("early", scale)
        if not self._has(name):
            tell(f"Loading the book at scale {scale:g}")
            measure(work.load, self._create(_PARTIAL), scale, False)
            self._finish(name)
        return name

    def _due(self, scale: float) -> str:
        """39 quarters closed, and the events of the 40th appended since."""
        name = _name("due", scale)
        if not self._has(name):
            url = self._create(_PARTIAL, like=self._early(scale))
            tell(f"Closing 39 quarters at scale {scale:g}")
            _tell_cost(measure(work.close, url, work.LAST_BUT_ONE))
            tell("Appending the 40th quarter's events")
            _tell_cost(measure(work.load, url, scale, True))
            self._finish(name)
        return name

    def _create(self, name: str, like: str = "template0") -> str:
        self._drop(name)
        self._made.add(name)
        self._execute(f"CREATE DATABASE {name} TEMPLATE {like} ENCODING 'UTF8'")
        return self._url(name)

    def _finish(self, name: str) -> None:
        # What autovacuum would otherwise do in the middle of a measurement.
        with psycopg.connect(self._url(_PARTIAL), autocommit=True) as connection:
            connection.execute("VACUUM ANALYZE")
        self._drop(name)
        self._made.add(name)
        self._execute(f"ALTER DATABASE {_PARTIAL} RENAME TO {name}")

    def _drop(self, name: str) -> None:
        self._execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")

    def _has(self, name: str) -> bool:
        return (name,) in self._execute("SELECT datname::text FROM pg_database")

    def _url(self, name: str) -> str:
        parts = urlsplit(self._server)
        query = "&".join(item for item in parts.query.split("&") if not item.startswith("dbname="))
        return f"postgresql://{parts.netloc}/{name}" + (f"?{query}" if query else "")

    def _execute(self, statement: str) -> list[tuple[object, ...]]:
        with psycopg.connect(self._server, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else []


_PARTIAL = "ifrs17_bench_scratch"


def _name(kind: str, scale: float) -> str:
    return f"ifrs17_bench_{_SEED}_{kind}_{round(scale * 1_000_000)}"
