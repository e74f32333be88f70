"""A long file is imported a part at a time. This is what its parts have in common."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from ifrs17.importers.sheet import DayOrder, DecimalMark, Row, days
from ifrs17.importers.sheet.layout import Layout
from ifrs17.importers.sheet.row import NULLS
from ifrs17.importers.sheet.spill import Scratch, Spill
from ledger.journal.filing import loose

T = TypeVar("T")
_LISTED = re.compile(r"(?<=: )([\d,]+) \(lines? (\d+(?:, \d+)*)(?:, \.\.\.)?\)")
MOST_LISTED = 6


class KeyColumn(NamedTuple):
    """A column by which rows are kept together. `values` is the map that translates its cells."""

    place: int
    is_date: bool
    values: Mapping[str, str]


@dataclass
class Parts:
    """`layout` is the whole file's, once that is known to be long. `number` is the part in hand.

    The first part that shows the decimal `mark` or the date `order` settles it for the rest.
    A short file is one part, so a reader has no other path for it.
    """

    scratch: Scratch = field(default_factory=Scratch)
    layout: Layout | None = None
    number: int = 0
    mark: DecimalMark | None = None
    order: DayOrder | None = None
    is_misread: bool = False
    """A later part has shown that an earlier one must be read again."""
    _parts: list[Spill] = field(default_factory=list)
    _shared: dict[Hashable, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self._parts) or 1

    def split(self, layout: Layout, keys: Sequence[Sequence[KeyColumn]]) -> None:
        """Each of `keys` lists columns, of which the first that a row fills gives its key.

        Rows that lack the last key stay together.
        """
        self.layout, spill = layout, layout.spill
        assert spill is not None
        numbers = [self._numbers(spill, key, blank=key is keys[-1]) for key in keys]
        self._parts = spill.parted(numbers) if keys else [spill]

    def rows(self) -> list[Row]:
        return list(self._parts[self.number])

    def forget(self) -> None:
        """What the parts have shown no longer holds, as when rows have been rejected since."""
        self._shared.clear()

    def shared(self, name: Hashable, make: Callable[[], T]) -> T:
        """One object for the whole file. A part may be read twice, and must not count twice."""
        if name not in self._shared:
            self._shared[name] = make()
        found: T = self._shared[name]
        return found

    def gathered(self, name: str, own: T) -> list[T]:
        """Every part's value once the last has given its own, and until then none.

        It is for the notes and refusals that are about the whole file.
        """
        by_part = self.shared(name, dict[int, T])
        by_part[self.number] = own
        return list(by_part.values()) if self.number == len(self) - 1 else []

    def counted(self, name: str, *rows: Sized) -> list[int]:
        """How many of each the whole file has. As with `gathered`, they are 0 until its end."""
        every = self.gathered(name, list(map(len, rows)))
        return [sum(counts[place] for counts in every) for place in range(len(rows))]

    def presumed(self, name: Hashable, verdict: T) -> T:
        """A verdict on the whole file from the parts so far. If it changes, all are read again."""
        key = "presumed", name
        self.is_misread |= self._shared.setdefault(key, verdict) != verdict
        self._shared[key] = verdict
        return verdict

    def anywhere(self, name: str, is_here: bool) -> bool:
        """Whether something holds of any part, which is `presumed` not to until one shows it."""
        return self.presumed(name, is_here or bool(self._shared.get(("presumed", name))))

    def _numbers(self, spill: Spill, key: Sequence[KeyColumn], blank: int) -> Iterator[int]:
        """Spellings of one id or day have one number. Two that share it only share a part."""
        cells = [self._meanings(spill, column) for column in key]
        firsts = (next(filter(None, row), "") for row in zip(*cells, strict=True))
        for text in firsts if cells[1:] else cells[0]:
            if text.casefold() in NULLS:
                yield blank
            elif text.isalnum() and text.isascii():
                yield hash(loose(text))
            else:
                yield hash(loose(" ".join(unicodedata.normalize("NFC", text).split())))

    def _meanings(self, spill: Spill, column: KeyColumn) -> Iterator[str]:
        def day(text: str) -> str:
            with suppress(ValueError):
                read = days.readings(text)
                return str(read.get(self.order or "ymd") or min(read.values()))
            return ""

        cells: Iterator[str] = chain.from_iterable(spill.column(column.place))
        if column.values:
            cells = (column.values.get(cell.casefold(), cell) for cell in cells)
        return map(cache(day), cells) if column.is_date else cells


def listed(lines: Sequence[int], count: int | None = None) -> str:
    """`count` is the number of rows, where `lines` are only the first."""
    count = count or len(lines)
    shown = ", ".join([*map(str, lines[:MOST_LISTED]), *["..."] * (count > MOST_LISTED)])
    return f"{count:,} (line{'s' * (count > 1)} {shown})"


def merged(notes: Iterable[str]) -> list[str]:
    """The parts' notes, each once. Those that differ only in the rows `listed` are added up."""
    found: dict[tuple[str, str], tuple[int, list[int]]] = {}
    for note in notes:
        before, count, lines, after = [*_LISTED.split(note, 1), "0", "", ""][:4]
        total, firsts = found.get((before, after), (0, []))
        firsts = sorted([*firsts, *map(int, lines.split(", ") if lines else ())])
        found[before, after] = total + int(count.replace(",", "")), firsts
    return [
        before + (listed(firsts, total) if total else "") + after
        for (before, after), (total, firsts) in found.items()
    ]
