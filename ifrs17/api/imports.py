"""Turning other people's files into events."""

from __future__ import annotations

from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ifrs17.api.base import FilePath, warn
from ifrs17.api.journal import Overlap, Writing
from ledger.problems import Problem, Refused

if TYPE_CHECKING:
    from ifrs17.store import Appended


class ImportCommands(Writing):
    def import_schedule_p(
        self,
        path: FilePath,
        *,
        company: str | int | None = None,
        curve: FilePath | None = None,
        risk_adjustment: Decimal | float | str | None = None,
        decimal: Literal[".", ","] | None = None,
        actor: str | None = None,
        overlap: Overlap = "refuse",
        dry_run: bool = False,
    ) -> Appended:
        """Load a Schedule P file: a PAA portfolio for each company and line."""
        from ifrs17.importers.schedule_p import read_schedule_p
        from ifrs17.importers.schedule_p.clashes import explained

        if decimal not in (None, ".", ","):
            raise Refused(Problem(f"{decimal!r} is not a decimal mark", "Use . or ,", "decimal"))
        imported = read_schedule_p(
            Path(path),
            company=None if company is None else str(company),
            curve=None if curve is None else Path(curve),
            risk_adjustment=None if risk_adjustment is None else _ratio(risk_adjustment),
            decimal=decimal,
        )
        try:
            appended = self._write(imported.files, actor, overlap, dry_run)
        except Refused as refusal:
            if not any(problem.field == "id" for problem in refusal.problems):
                raise
            raise explained(refusal, imported, self._store().records()) from None
        warn(imported.notes, depth=1)
        return appended


def _ratio(value: Decimal | float | str) -> Decimal:
    from ledger.money import parse_decimal

    text = str(value).strip()
    try:
        ratio = parse_decimal(text.removesuffix("%"))
    except ValueError:
        ratio = Decimal(-1)
    if text.endswith("%"):
        ratio /= 100
    if ratio < 0 or (ratio > 1 and not text.endswith("%")):
        message = f"{text!r} is not a ratio from 0 to 1"
        raise Refused(Problem(message, "Write it like 0.06 or 6%", "risk_adjustment"))
    return ratio
