"""Reads a pack's members as streams, within limits, since the archive may come from anyone."""

import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import cast

from ifrs17.audit import members
from ledger.money import significant
from ledger.problems import Problem, Refused
from ledger.validation.wording import printable

MIB = 2**20
# A pack may come from anyone, so one beyond these limits is refused before any of it is parsed.
MOST_MEMBERS = 10_000
LARGEST_DIRECTORY = 4 * MIB
LARGEST_EVENTS = 64 * 1024 * MIB
LARGEST_TABLE = 1024 * MIB
LARGEST_DOCUMENT = 4 * MIB
LONGEST_LINE = 64 * MIB  # an event's 16 MiB, once its text is escaped
HIGHEST_RATIO = 200
ANY_RATIO_UP_TO = 16 * MIB

ASK = "Ask for the pack again"
DAMAGED = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)


class Archive(ExitStack):
    """`digests` has the SHA-256 of each member that can be read. `faults` are the others."""

    def __init__(self, path: Path, *, unlimited: bool) -> None:
        super().__init__()
        self._path, self._unlimited = path, unlimited
        self.digests: dict[str, str] = {}
        self.faults: list[tuple[str, str]] = []
        with ExitStack() as opening:
            try:
                file = opening.enter_context(_File(path, self))
                self._zip = opening.enter_context(zipfile.ZipFile(file))
                size = file.seek(0, io.SEEK_END)
            except OSError as error:
                message = f"cannot be read: {error.strerror or error}"
                raise Refused(Problem(message, "Check its name", source=str(path))) from None
            except DAMAGED:
                problem = Problem("is not a whole ZIP archive", ASK, source=str(path))
                raise Refused(problem) from None
            self._check_sizes(size)
            self._hash_members()
            self.push(opening.pop_all())

    def lines(self, name: str) -> Iterator[bytes]:
        """Raises one of `DAMAGED` if the member is not the one that was hashed."""
        digest = hashlib.sha256()
        with self._zip.open(name) as file:
            for line in io.BufferedReader(cast(io.RawIOBase, file), MIB):
                digest.update(line)
                yield line
        if digest.hexdigest() != self.digests[name]:
            raise ValueError(f"{name} has changed")

    def read(self, name: str) -> bytes:
        return b"".join(self.lines(name))

    def require(self, found: float, limit: int, what: str) -> None:
        if found > limit and not self._unlimited:
            remedy = f"{ASK}. If you trust its maker and have the memory, add --unlimited"
            message = f"was not checked, because {printable(what)}"
            raise Refused(Problem(message, remedy, source=str(self._path)))

    def _check_sizes(self, size: int) -> None:
        """A member is never read beyond the size that it states, so nothing need be unpacked."""
        listed = self._zip.infolist()
        what = f"it has {len(listed):,} members, and the limit is {MOST_MEMBERS:,}"
        self.require(len(listed), MOST_MEMBERS, what)
        for info in listed:
            name, largest = f"{info.filename!r:.80}", _largest(info.filename)
            # Python unpacks the other methods without regard to how much is asked for.
            is_other = info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            self.require(is_other, 0, f"{name} is compressed by another method than deflate")
            what = f"{name} has {info.file_size:,} bytes, and the limit is {_in_mib(largest)}"
            self.require(info.file_size, largest, what)
            self._check_ratio(name, info.file_size, info.compress_size)
        self._check_ratio("the whole", sum(info.file_size for info in listed), size)

    def _check_ratio(self, name: str, unpacked: int, packed: int) -> None:
        if unpacked > ANY_RATIO_UP_TO:
            ratio = unpacked / max(packed, 1)
            what = (
                f"{name} unpacks to {ratio:,.0f} times its size, and the limit is {HIGHEST_RATIO}"
            )
            self.require(ratio, HIGHEST_RATIO, what)

    def _hash_members(self) -> None:
        seen = set()
        # Packing the files again adds their folders.
        for info in (info for info in self._zip.infolist() if not info.filename.endswith("/")):
            if info.filename in seen:
                self.faults.append((info.filename, "is in the archive twice"))
            seen.add(info.filename)
            try:
                self.digests[info.filename] = self._digest_of(info)
            except (*DAMAGED, OSError):
                self.digests.pop(info.filename, None)
                self.faults.append((info.filename, "is damaged"))

    def _digest_of(self, info: zipfile.ZipInfo) -> str:
        digest, unended = hashlib.sha256(), 0
        what = f"{info.filename!r:.80} has a line of more than {_in_mib(LONGEST_LINE)}"
        with self._zip.open(info) as file:
            while piece := file.read(min(MIB, LONGEST_LINE)):
                digest.update(piece)
                first, last = piece.find(b"\n"), piece.rfind(b"\n")
                line = unended + (len(piece) if first < 0 else first)
                self.require(line, LONGEST_LINE, what)
                unended = line if last < 0 else len(piece) - last - 1
        return digest.hexdigest()


class _File(io.BufferedReader):
    """Python reads the list of members in one piece, and makes an object of each at once."""

    def __init__(self, path: Path, archive: Archive) -> None:
        super().__init__(io.FileIO(path))
        self._archive = archive

    def read(self, size: int | None = -1, /) -> bytes:
        what = f"its list of members is larger than {_in_mib(LARGEST_DIRECTORY)}"
        self._archive.require(size or 0, LARGEST_DIRECTORY, what)
        return super().read(size)


def _largest(name: str) -> int:
    if name in (members.EVENTS, members.LOADS):
        return LARGEST_EVENTS
    is_table = name.startswith(("closed/", "versions/", "reports/")) or name.endswith(".csv")
    return LARGEST_TABLE if is_table else LARGEST_DOCUMENT


def _in_mib(size: int) -> str:
    return f"{significant(size / MIB, style=',')} MiB"
