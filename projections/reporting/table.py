"""A report as plain rows, before any file format or screen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple


class Column(NamedTuple):
    """Cells are `str`, `datetime.date`, `Decimal` in whole minor units, `float` or `int`."""

    name: str
    kind: Literal["text", "date", "money", "number", "count"] = "text"


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    columns: tuple[Column, ...]
    rows: Sequence[tuple[Any, ...]]
