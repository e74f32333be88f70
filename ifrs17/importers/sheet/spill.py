"""The rows of a long table, kept in a temporary file and read back a part at a time."""

import marshal
import os
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from operator import itemgetter
from typing import IO, Any

from ifrs17.importers.sheet.row import Row
from ledger.problems import Problem, Refused
from ledger.records import many

# A table with more rows, or more cells, is read in parts of about this many.
PART_ROWS, PART_CELLS = 20_000, 600_000
# This version of the format does not look for repeated objects, which takes most of the time.
_PLAIN_MARSHAL = 2
Span = tuple[int, int]


def rows_in_part(width: int) -> int:
    return min(PART_ROWS, PART_CELLS // width)


class Scratch:
    """A temporary file, which the system removes however the process ends."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None

    def put(self, value: tuple[Any, ...]) -> Span:
        try:
            data = b"m" + marshal.dumps(value, _PLAIN_MARSHAL)
        except ValueError:  # A workbook's cells have types of their own.
            data = b"p" + pickle.dumps(value)
        with self._opened() as file:
            start = file.seek(0, os.SEEK_END)
            file.write(data)
        return start, len(data)

    def get(self, span: Span) -> Any:
        with self._opened() as file:
            file.seek(span[0])
            data = file.read(span[1])
        return (marshal.loads if data[:1] == b"m" else pickle.loads)(memoryview(data)[1:])

    def close(self) -> None:
        if self._file:
            with suppress(OSError):  # a full disk has been reported already
                self._file.close()

    @contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            yield self._file
        except OSError as error:
            message = f"The temporary file of a long import cannot be used: {error.strerror}"
            remedy = "Set TMPDIR to a folder with room for ten times the file, or split the file"
            raise Refused(Problem(message, remedy)) from None


class Spill:
    """Rows of one width, in order. A block is stored by column, so that one can be read alone."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch, self._count = scratch, 0
        self._blocks: list[tuple[Span, list[Span]]] = []

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Row]:
        return chain.from_iterable(self.blocks())

    def add(self, rows: list[Row]) -> None:
        if rows:
            lines, cells = zip(*rows, strict=True)
            self._add_columns([lines, *zip(*cells, strict=True)])

    def _add_columns(self, columns: list[tuple[Any, ...]]) -> None:
        """The first has the lines."""
        lines, *cells = map(self._scratch.put, columns)
        self._blocks.append((lines, cells))
        self._count += len(columns[0])

    def blocks(self) -> Iterator[list[Row]]:
        for lines, columns in self._blocks:
            cells = map(list, zip(*map(self._scratch.get, columns), strict=True))
            yield many(Row, zip(self._scratch.get(lines), cells, strict=True))

    def lines(self) -> Iterator[int]:
        return chain.from_iterable(self._scratch.get(lines) for lines, _ in self._blocks)

    def column(self, index: int) -> Iterator[Sequence[str]]:
        """Its cells, a block at a time."""
        return (self._scratch.get(columns[index]) for _, columns in self._blocks)

    def of(self, blocks: Iterable[list[Row]]) -> "Spill":
        """Another in the same file."""
        spill = Spill(self._scratch)
        for rows in blocks:
            spill.add(rows)
        return spill

    def parted(self, keys: Sequence[Iterable[int]]) -> list["Spill"]:
        """Parts in the order of their first rows. Rows that share any key are in one part.

        Each of `keys` has a number for every row, and 0 where that row has none.
        """
        import numpy as np

        firsts = places = np.arange(len(self))
        links = []
        for key in keys:
            numbers = np.fromiter(key, np.int64, len(self))
            _, first, which = np.unique(numbers, return_index=True, return_inverse=True)
            links.append(np.where(numbers == 0, places, first[which]))
        while True:
            before = firsts.copy()
            for link in links:
                np.minimum.at(least := firsts.copy(), link, firsts)
                firsts = least[link]
            if ((firsts := firsts[firsts]) == before).all():
                break
        sizes, most = np.bincount(firsts), rows_in_part(len(self._blocks[0][1]))
        _, part_of = np.unique((sizes.cumsum() - sizes)[firsts] // most, return_inverse=True)
        parts, done = [Spill(self._scratch) for _ in range(part_of.max() + 1)], 0
        for lines, cells in self._blocks:
            columns = list(map(self._scratch.get, [lines, *cells]))
            own = part_of[done : (done := done + len(columns[0]))]
            for number in np.unique(own).tolist():
                # With one place more, it gives a tuple even of one row.
                pick = itemgetter(*np.flatnonzero(own == number).tolist(), 0)
                parts[number]._add_columns([pick(column)[:-1] for column in columns])
        return parts
