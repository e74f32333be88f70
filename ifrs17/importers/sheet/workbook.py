"""Excel workbooks, read a row at a time."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from itertools import repeat
from pathlib import Path
from typing import Any

from ifrs17.importers.sheet import limits
from ifrs17.importers.sheet.row import Number, Row, cell_of
from ledger.problems import Problem, Refused

LAST_ROW = 2**20
UNCALCULATED = "#UNCALCULATED"
_NO_RESULT = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_QUOTED = re.compile(r'"[^"]*"|\\.')


class Workbook:
    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._path = path
        with self._guarded():
            uncalculated = _inspect(path)
            self._values = _load(path, stack, data_only=True)
            self._formulas = _load(path, stack, data_only=False) if uncalculated else None
        self.names: list[str] = [sheet.title for sheet in self._values.worksheets]
        self.visible = [name for name in self.names if self._values[name].sheet_state == "visible"]

    def rows(self, name: str) -> Iterator[Row]:
        twins = repeat(()) if self._formulas is None else _cells(self._formulas[name])
        pairs = enumerate(zip(_cells(self._values[name]), twins, strict=False), 1)
        while True:
            with self._guarded():
                line, (row, twin) = next(pairs, (0, ((), ())))
                cells = [_text(cell) for cell in row]
            if not line:
                return
            if line > LAST_ROW:
                raise self._refusal(f"has rows beyond Excel's {LAST_ROW:,}")
            for index, cell in enumerate(twin):
                # Read as empty, a formula that was never calculated would count as nil.
                if cell.data_type == "f" and not cells[index] and row[index].data_type != "str":
                    cells[index] = UNCALCULATED
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except Refused:
            raise
        except Exception as error:  # openpyxl lets through whatever a damaged part causes
            raise self._refusal(f"is not a readable workbook: {error!s:.100}") from None

    def _refusal(self, message: str) -> Refused:
        return Refused(Problem(message, "Save it again as .xlsx", source=str(self._path)))


def _load(path: Path, stack: ExitStack, *, data_only: bool) -> Any:
    from openpyxl import load_workbook

    file = stack.enter_context(path.open("rb"))
    return load_workbook(file, read_only=True, data_only=data_only, keep_links=False)


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state a size that would cut the table short
    yield from sheet.iter_rows()


def _inspect(path: Path) -> bool:
    """Refuse what is too large to unpack. True if some formula has no stored result."""

    def refusal(message: str, remedy: str) -> Refused:
        return Refused(Problem(message, remedy, source=str(path)))

    with zipfile.ZipFile(path) as archive:
        size = sum(part.file_size for part in archive.infolist())
        usual = max(limits.SMALL_UNPACKED, path.stat().st_size * limits.TIGHTEST_PACKING)
        if size > (limit := min(usual, limits.LARGEST_UNPACKED)):
            message = f"unpacks to {size // 2**20:,} MB, over its limit of {limit // 2**20:,} MB"
            raise refusal(message, "Save the sheet as CSV")
        if "xl/workbook.xml" not in archive.namelist():
            remedy = "Unpack an archive, and save any other workbook as .xlsx"
            raise refusal("is a zip file, but not an .xlsx workbook", remedy)
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                with archive.open(name) as part:
                    tail = b""
                    while chunk := part.read(2**20):
                        if _NO_RESULT.search(tail + chunk):
                            return True
                        tail = chunk[-20:]
    return False


def _text(cell: Any) -> str:
    text = cell_of(cell.value)
    if isinstance(text, Number) and (style := cell.number_format) != "General":
        if "%" in _QUOTED.sub("", style):
            return Number(f"{Decimal(text).scaleb(2):f}%")
        if re.fullmatch("00+", style) and text.isdigit():
            return Number(text.zfill(len(style)))
    return text
