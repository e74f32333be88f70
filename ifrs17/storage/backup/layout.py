"""The dump's format, as in docs/reference/stored-formats.md. Every later release must read it."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, BinaryIO, NamedTuple

from ifrs17.storage import revisions
from ledger.problems import Problem, Refused

FORMAT, VERSION = "ifrs17-dump", 1
ANOTHER_COPY = "Use another copy, or make the dump again"
_OPENING = b'{"format":"ifrs17-dump"'

Line = tuple[int, Any]


class Section(NamedTuple):
    """A table as a dump holds it. Each row comes with its line, as does the heading."""

    line: int
    table: Any
    columns: Any
    rows: Iterator[Line]


def write(
    file: BinaryIO,
    schema: str,
    head_hash: str,
    tables: Iterable[tuple[str, Sequence[str], Iterable[Sequence[object]]]],
) -> None:
    digest = hashlib.sha256()

    def put(value: object) -> None:
        line = json.dumps(value, separators=(",", ":")).encode() + b"\n"
        digest.update(line)
        file.write(line)

    put({"format": FORMAT, "version": VERSION, "schema": schema, "head_hash": head_hash})
    for name, columns, rows in tables:
        put({"table": name, "columns": list(columns)})
        for row in rows:
            put(list(row))
    put({"sha256": digest.hexdigest()})


class Reader:
    """Opening one reads the file through, so that a damaged dump reaches no database."""

    def __init__(self, file: BinaryIO, source: str) -> None:
        self._file, self._source = file, source
        if file.read(len(_OPENING)) != _OPENING:
            remedy = "Give a file that ifrs17 dump wrote, uncompressed. For events, use append"
            raise self.refusal("is not a dump", remedy=remedy)
        file.seek(0)
        header = self._parsed(1, file.readline())
        version, schema = header.get("version"), header.get("schema")
        if version != VERSION or schema not in revisions.REVISIONS:
            message = (
                f"is of format {version!r:.20} and schema {schema!r:.20}, from a newer release"
            )
            raise self.refusal(message, 1, "Upgrade ifrs17-ledger")
        self.schema, self.head_hash = str(schema), header.get("head_hash")
        self._lines = self._checked_length()

    def sections(self) -> Iterator[Section]:
        heading = 0

        def heading_of(line: Line) -> int:
            nonlocal heading
            heading = heading if isinstance(line[1], list) else line[0]
            return heading

        self._file.seek(0)
        self._file.readline()
        numbered = zip(range(2, self._lines), self._file, strict=False)
        lines = ((number, self._parsed(number, text)) for number, text in numbered)
        for _, section in groupby(lines, heading_of):
            number, first = next(section)
            if not isinstance(first, dict):
                raise self.refusal("is not a table's heading", number)
            yield Section(number, first.get("table"), first.get("columns"), section)  # noqa: B031

    def refusal(self, message: str, row: int | None = None, remedy: str = ANOTHER_COPY) -> Refused:
        return Refused(Problem(message, remedy, source=self._source, row=row))

    def _checked_length(self) -> int:
        self._file.seek(0)
        digest, last, lines = hashlib.sha256(), b"", 0
        for line in self._file:
            digest.update(last)
            # A copy made in text mode has other line ends, and is otherwise sound.
            last, lines = line.rstrip(b"\r\n") + b"\n", lines + 1
        if not last.startswith(b'{"sha256":'):
            raise self.refusal("does not end with its checksum, so it was cut short or added to")
        if last != b'{"sha256":"%b"}\n' % digest.hexdigest().encode():
            raise self.refusal("does not match its checksum, so it was damaged or edited")
        return lines

    def _parsed(self, number: int, line: bytes) -> Any:
        try:
            return json.loads(line)
        except (ValueError, RecursionError):
            raise self.refusal("is not JSON", number) from None
