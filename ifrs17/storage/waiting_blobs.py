"""Blobs that wait in a temporary file, since those of a whole book may not fit in memory."""

import hashlib
import os
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any

from ledger.problems import Problem, Refused

# So many bytes are kept in memory before the file is made.
IN_MEMORY = 2**25


def digest_of(blob: bytes) -> bytes:
    return hashlib.sha256(blob).digest()


class _File:
    def __init__(self) -> None:
        self._file: IO[bytes] = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, _close, self._file)

    @contextmanager
    def opened(self) -> Iterator[IO[bytes]]:
        try:
            yield self._file
        except OSError as error:
            message = f"A temporary file cannot be used: {error.strerror or error}"
            raise Refused(Problem(message, "Set TMPDIR to a folder with more room")) from None


def _close(file: IO[bytes]) -> None:
    with suppress(OSError):  # a full disk has been reported already
        file.close()


class WaitingBlobs(Mapping[bytes, bytes]):
    """By their digests. Sent to another process, they arrive as a plain dictionary."""

    def __init__(self) -> None:
        self._file = _File()
        self._places: dict[bytes, tuple[int, int]] = {}

    def put(self, blob: bytes) -> bytes:
        self._add(digest := digest_of(blob), blob)
        return digest

    def include(self, others: Mapping[bytes, bytes]) -> None:
        for digest, blob in others.items():
            self._add(digest, blob)

    def _add(self, digest: bytes, blob: bytes) -> None:
        if digest not in self._places:
            with self._file.opened() as file:
                start = file.seek(0, os.SEEK_END)
                file.write(blob)
                file.flush()
            self._places[digest] = start, len(blob)

    def only(self, digests: Iterable[bytes]) -> "WaitingBlobs":
        """Those of them that are here."""
        some = WaitingBlobs.__new__(WaitingBlobs)
        some._file, some._places = self._file, {d: self._places[d] for d in digests if d in self}
        return some

    def __getitem__(self, digest: bytes) -> bytes:
        start, size = self._places[digest]
        with self._file.opened() as file:
            file.seek(start)
            return file.read(size)

    def __contains__(self, digest: object) -> bool:
        return digest in self._places

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (list(self.items()),)
