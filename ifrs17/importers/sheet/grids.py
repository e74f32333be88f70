"""The ways in which a file can be read as rows: under each delimiter, or each of its sheets."""

import stat
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ifrs17.importers.sheet import limits, parquet, text
from ifrs17.importers.sheet.row import Row
from ifrs17.importers.sheet.workbook import Workbook
from ledger.problems import Problem, Refused

DELIMITERS = ",;\t|"
_NOT_TABLES = (
    (b"\xd0\xcf\x11\xe0", "is an .xls or password-protected workbook", "Save it as plain .xlsx"),
    (b"\x1f\x8b", "is compressed", "Unpack it first"),
    (b"%PDF", "is a PDF", "Export the table as CSV"),
    (b'{"', "is JSON, not a table", "For events, use ifrs17 append"),
)


class Grid(NamedTuple):
    """`peek` is `rows`, but passes over bad quoting. Only text has a `delimiter`."""

    peek: Callable[[], Iterator[Row]]
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    tab: str | None = None
    hidden: bool = False


@contextmanager
def grids_of(path: Path) -> Iterator[list[Grid]]:
    start = _start_of(path)
    with ExitStack() as stack:
        if start.startswith(b"PK\x03\x04"):
            book = Workbook(path, stack)
            readers = {name: partial(book.rows, name) for name in book.names}
            yield [Grid(r, r, None, name, name not in book.visible) for name, r in readers.items()]
        elif start.startswith(b"PAR1"):
            yield [Grid(partial(parquet.rows, path), partial(parquet.rows, path))]
        else:
            read = partial(text.split, path, text.encoding_of(path))
            yield [
                Grid(partial(read, d, strict=False), partial(read, d, strict=True), d)
                for d in DELIMITERS
            ]


def _start_of(path: Path) -> bytes:
    def refusal(message: str, remedy: str) -> Refused:
        return Refused(Problem(message, remedy, source=str(path)))

    wanted = "Give the path of a CSV, Excel or Parquet file"
    try:
        about = path.stat()
        if not stat.S_ISREG(about.st_mode):
            raise refusal("cannot be read: it is a folder, a pipe or a device", wanted)
        with path.open("rb") as file:
            start = file.read(8)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise refusal(f"cannot be read: {reason}", wanted) from None
    if about.st_size > limits.LARGEST_FILE:
        raise refusal(f"is over {limits.LARGEST_FILE // 2**30} GB", "Split it")
    for signature, message, remedy in _NOT_TABLES:
        if start.startswith(signature):
            raise refusal(message, remedy)
    return start
