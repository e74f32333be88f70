"""What an import did, or would do."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from ledger.problems import Problem

if TYPE_CHECKING:
    from ifrs17.storage.store import Appended


class Column(NamedTuple):
    """How a column was read. `field` is None if it was not; `heading` is None for a constant."""

    heading: str | None
    field: str | None
    read_as: str
    example: str
    total: Decimal | None = None


class Total(NamedTuple):
    """The file's events of one type, whether new or already in the journal.

    `what` names the amount summed. `currency` is None for the portfolio's own.
    """

    type: str
    events: int
    what: str | None = None
    amount: Decimal | None = None
    currency: str | None = None


@dataclass(frozen=True)
class ImportResult:
    """`events` are the first few. With any `problems`, nothing was or would be written."""

    kind: str
    source: str
    sha256: str | None = None
    rows: int = 0
    columns: list[Column] = field(default_factory=list)
    events: list[dict[str, Any]] = field(default_factory=list)
    totals: list[Total] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    rejected: list[Problem] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    appended: Appended | None = None

    @property
    def warnings(self) -> list[str]:
        """Those of the `notes` that are its append's warnings. The rest say how it was read."""
        from ifrs17.importers.imported import unstamped

        return list(map(unstamped, self.appended.warnings)) if self.appended else []
