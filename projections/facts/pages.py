"""Facts as bytes, so that a close can keep them and no later replay need parse those events.

A page is a line of JSON, then the names, then each column's values, and all of it is compressed.
Only the engine that wrote a page reads it, so the format may change with any release.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import zstandard
from numpy.typing import NDArray

from ledger.records import Record
from projections.basis.clock import Floats, Ints
from projections.facts.decode import Gathering
from projections.facts.tables import NAME_COLUMNS, Facts

# A page is cut once its events come to this much JSON, and one of less than a tenth is added to.
PAGE_BYTES = 32 * 2**20
_NO_FACTS = Gathering().facts({})


class Page(NamedTuple):
    """`handle` is the page itself, or what a shelf gave for it. `size` is that of its JSON."""

    handle: bytes
    size: int


def compressed(data: bytes) -> bytes:
    return zstandard.compress(data, 1)


class PageWriter:
    """Adds events to some pages. `keep` gives a handle for a page, and `read` gives it back."""

    def __init__(
        self, pages: Iterable[Page], read: Callable[[bytes], bytes], keep: Callable[[bytes], bytes]
    ) -> None:
        self._pages, self._read, self._keep = list(pages), read, keep
        self._gathering, self._size = Gathering(), 0

    def add(self, records: Iterable[Record], size: int) -> None:
        if not self._size and self._pages and self._pages[-1].size < PAGE_BYTES // 10:
            handle, self._size = self._pages.pop()
            unpack_into(self._gathering, self._read(handle))
        self._gathering.add_records(records)
        self._size += size
        if self._size >= PAGE_BYTES:
            self.pages()

    def pages(self) -> list[Page]:
        if self._size:
            self._pages.append(Page(self._keep(_packed(self._gathering.facts({}))), self._size))
            self._gathering, self._size = Gathering(), 0
        return self._pages


def _packed(facts: Facts) -> bytes:
    about: list[Any] = []
    data = ["\0".join(facts.names.all()).encode("utf-8", "surrogatepass")]
    amounts = [series["amounts"] for series in _series_of(facts.others)]
    columns = [column for table in facts.tables for column in _columns(table)]
    for column in [*columns, np.concatenate([np.zeros(0), *amounts])]:
        if column.dtype == object:
            places = [place for place, value in enumerate(column.tolist()) if value is not None]
            about.append([len(column), places, column[places].tolist()])
            continue
        least = int(column.min()) if column.dtype == np.int64 and len(column) else 0
        if column.dtype == np.int64:
            column = column - least
            column = column.astype(np.min_scalar_type(column.max(initial=0)))
        about.append([len(column), column.dtype.str, least])
        data.append(column.tobytes())
    heading = json.dumps([len(data[0]), about, facts.others], default=_plain)
    return compressed(b"".join([heading.encode(), b"\n", *data]))


def unpack_into(gathering: Gathering, page: bytes) -> None:
    data = zstandard.decompress(page)
    start = data.index(b"\n") + 1
    size, about, others = json.loads(data[:start])
    names = data[start : start + size].decode("utf-8", "surrogatepass").split("\0")
    own = map(gathering.names.keys.__getitem__, [None, *names[1:]])
    keys, columns = np.fromiter(own, np.int64, len(names)), _read(about, data, start + size)
    tables = [_filled(table, columns, keys) for table in _NO_FACTS.tables]
    records, first = list(map(Record._make, others)), 0
    amounts: Floats = next(columns)
    for series in _series_of(records):
        series["amounts"] = amounts[first : (first := first + series["amounts"])]
    gathering.add_tables(tables, records)


def _series_of(records: Sequence[Record]) -> Iterator[dict[str, Any]]:
    return (series for record in records for series in record.body.get("estimates", ()))


def _plain(value: Decimal | Floats) -> str | int:
    """An update's amounts are kept with the columns, so the heading has only their number."""
    return str(value) if isinstance(value, Decimal) else len(value)


def _columns(table: object) -> Iterator[NDArray[Any]]:
    for column in vars(table).values():
        yield from [column] if isinstance(column, np.ndarray) else _columns(column)


def _read(about: list[Any], data: bytes, start: int) -> Iterator[NDArray[Any]]:
    for count, kind, more in about:
        if isinstance(kind, list):
            column = np.empty(count, dtype=object)
            for place, value in zip(kind, more, strict=True):
                column[place] = Decimal(value) if isinstance(value, str) else value
            yield column
            continue
        column = np.frombuffer(data, kind, count, start)
        start += column.nbytes
        yield np.add(column, more, dtype=np.int64) if column.dtype.kind == "u" else column.copy()


def _filled(like: Any, columns: Iterator[NDArray[Any]], keys: Ints) -> Any:
    """A table of the same kind, whose names have those keys."""
    found = {}
    for name, column in vars(like).items():
        own = next(columns) if isinstance(column, np.ndarray) else _filled(column, columns, keys)
        found[name] = keys[own] if name in NAME_COLUMNS else own
    return type(like)(**found)
