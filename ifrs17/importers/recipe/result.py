"""What loading a period did, or would do."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

from ledger.problems import Problem

Status = Literal[
    "loaded", "superseded", "entered", "already in", "missing", "not given", "refused", "not read"
]


class LoadedFile(NamedTuple):
    """`control` is the total that it met. An optional file that is absent is "not given".

    A file is "entered" if it was in the journal, and is now in the provisional period too.
    """

    kind: str
    file: str
    status: Status
    events: int = 0
    control: Decimal | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class PeriodLoad:
    """With any `problems`, nothing was or would be written.

    `warnings` are the period's `notes`, after all that its files' appends warned of.
    """

    first_day: dt.date
    last_day: dt.date
    files: list[LoadedFile] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def added(self) -> int:
        return 0 if self.problems else sum(file.events for file in self.files)
