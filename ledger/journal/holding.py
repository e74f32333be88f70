"""Where an append's drafts wait: in memory, or for a large append in a temporary file."""

import json
import marshal
import os
import re
import tempfile
from array import array
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import accumulate, chain, count, repeat
from typing import IO, Protocol

import orjson

from ledger.problems import Problem, Refused
from ledger.records import Again, many, share_words
from ledger.validation.drafts import Draft

PAGE_BYTES = 2**20
# So much text may be parsed at once. It then takes about ten times the room, and more would be
# slower than a page at a time.
HELD_TURN_BYTES = 16 * 2**20
# This version of the format does not look for repeated objects, which takes most of the time.
_PLAIN_MARSHAL = 2
# The memory that a draft takes while it is checked, beside its text: for each value, and in all.
_VALUE_BYTES, _EVENT_BYTES = 64, 700
# orjson would read such a whole number as a float. Only an event's tags and a policy may hold one.
_LONG_NUMBER = re.compile(rb"[:,\[]-?[0-9]{19}")
_MORE_ROOM = "Set TMPDIR to a folder with room for four times the input, or append less at once"


class Drafts(Protocol):
    """Drafts in order, which can be gone through more than once."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Draft]: ...


class Held(Drafts, Protocol):
    """An append's new drafts. Their ids differ, and their places count from 0."""

    def add(self, drafts: Collection[Draft]) -> None: ...
    def places(self, ids: Collection[str]) -> dict[str, int]: ...
    def sizes(self) -> Sequence[int]:
        """Of each one's text."""

    def at(self, places: Sequence[int]) -> list[Draft]:
        """`places` must ascend."""

    def paged(self, places: Sequence[int]) -> Iterable[list[Draft]]:
        """A list of one page if they fit in memory together. Else each pass reads them anew."""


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

    def sizes(self) -> Sequence[int]:
        return [len(draft.text) for draft in self._drafts]

    def at(self, places: Sequence[int]) -> list[Draft]:
        return [self._drafts[place] for place in places]

    def paged(self, places: Sequence[int]) -> Iterable[list[Draft]]:
        return [self.at(places)]


class Spool:
    """Keeps an append's drafts in memory until they would take more than `room` bytes there.

    They then all move to a temporary file, which the system removes however the process ends.
    """

    def __init__(self, room: int) -> None:
        self._room = room
        self._file: IO[bytes] | None = None
        # Each page's drafts, or the offsets between which they lie in the file.
        self._pages: list[list[Draft] | tuple[int, int]] = []

    def file(self, drafts: Iterable[Draft]) -> Drafts:
        first, size = len(self._pages), 0
        for page in pages(drafts):
            size += len(page)
            self._pages.append(self._stored(page) if self._file else page)
            if not self._file:
                self._room -= _bytes_in_memory(page)
                if self._room < 0:
                    self._pages = [self._stored(p) for p in self._pages if isinstance(p, list)]
        return _SpooledFile(self, range(first, len(self._pages)), size)

    def held(self) -> Held:
        return _SpooledHeld(self) if self._file else InMemory()

    def close(self) -> None:
        self._pages.clear()
        if self._file:
            with suppress(OSError):  # a full disk has been reported already
                self._file.close()

    def page(self, number: int) -> list[Draft]:
        """From the file its bodies are empty, as it is only sifted, by its ids and texts."""
        if isinstance(page := self._pages[number], list):
            return page
        ids, derived, texts, *rest = marshal.loads(self.read(*page))
        return many(Draft, zip(ids, derived, texts, repeat({}), *rest))

    def write(self, data: bytes) -> int:
        """Gives the offset at which the data starts."""
        with self._opened() as file:
            start = file.seek(0, os.SEEK_END)
            file.write(data)
            file.flush()
        return start

    def read(self, start: int, end: int) -> bytes:
        with self._opened() as file:
            file.seek(start)
            return file.read(end - start)

    def _stored(self, page: list[Draft]) -> tuple[int, int]:
        ids, derived, texts, _, *rest = zip(*page, strict=True)
        start = self.write(data := marshal.dumps((ids, derived, texts, *rest)))
        return start, start + len(data)

    @contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            yield self._file
        except OSError as error:
            reason = error.strerror or error
            message = f"The temporary file of a large append cannot be used: {reason}"
            raise Refused(Problem(message, _MORE_ROOM)) from None


def _bytes_in_memory(page: list[Draft]) -> int:
    texts = "".join([draft.text for draft in page])
    return len(texts) + _VALUE_BYTES * texts.count(",") + _EVENT_BYTES * len(page)


class _SpooledFile:
    def __init__(self, spool: Spool, numbers: range, size: int) -> None:
        self._spool, self._numbers, self._size = spool, numbers, size

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Draft]:
        return chain.from_iterable(map(self._spool.page, self._numbers))


class _SpooledHeld:
    """Each draft is a record of its own, so that a turn reads only those that it checks.

    Nothing else may be written to the spool between its first draft and its last.
    """

    def __init__(self, spool: Spool) -> None:
        from ledger.journal.hashes import PlacesByHash  # brings in NumPy

        self._spool, self._places = spool, PlacesByHash()
        self._offsets = array("q", [spool.write(b"")])  # of each record, and of the next
        self._sizes, self._sources = array("i"), dict[str, int]()

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __iter__(self) -> Iterator[Draft]:
        return chain.from_iterable(map(self._read, self._runs(range(len(self)))))

    def add(self, drafts: Collection[Draft]) -> None:
        if not drafts:
            return
        ids, derived, texts, _, sources, rows, _ = zip(*drafts, strict=True)
        for source in dict.fromkeys(sources):
            self._sources.setdefault(source, len(self._sources))
        fields = zip(ids, derived, texts, map(self._sources.get, sources), rows, strict=True)
        records = list(map(marshal.dumps, fields, repeat(_PLAIN_MARSHAL)))
        self._places.add(ids, len(self))
        self._sizes.extend(map(len, texts))
        self._spool.write(b"".join(records))
        self._offsets.extend(accumulate(map(len, records), initial=self._offsets.pop()))

    def places(self, ids: Collection[str]) -> dict[str, int]:
        places, wanted = self._places.candidates(ids), set(ids)
        found = zip(self.at(places), places, strict=True)
        return {draft.id: place for draft, place in found if draft.id in wanted}

    def sizes(self) -> Sequence[int]:
        return self._sizes

    def at(self, places: Sequence[int]) -> list[Draft]:
        return list(chain.from_iterable(map(self._read, self._runs(places))))

    def paged(self, places: Sequence[int]) -> Iterable[list[Draft]]:
        if sum(map(self._sizes.__getitem__, places)) <= HELD_TURN_BYTES:
            return [self.at(places)]
        return Again(lambda: map(self._read, self._runs(places)))

    def _runs(self, places: Sequence[int]) -> Iterator[Sequence[int]]:
        """The places, in runs that one read of about a page covers."""
        first = 0
        while first < len(places):
            limit = self._offsets[places[first]] + PAGE_BYTES
            end = bisect_left(places, limit, first + 1, key=self._offsets.__getitem__)
            yield places[first:end]
            first = end

    def _read(self, places: Sequence[int]) -> list[Draft]:
        offsets, sources, start = self._offsets, list(self._sources), self._offsets[places[0]]
        data = self._spool.read(start, offsets[places[-1] + 1])
        view = memoryview(data)
        records = map(marshal.loads, [view[offsets[place] - start :] for place in places])
        is_free_form = b'"meta":' in data or b'"policy":' in data
        loads = json.loads if is_free_form and _LONG_NUMBER.search(data) else orjson.loads
        drafts = many(
            Draft, [(n, d, text, loads(text), sources[s], r, ()) for n, d, text, s, r in records]
        )
        if b'"event_reversed"' in data:
            share_words(draft.body for draft in drafts)
        return drafts
