"""What the actuarial tools share: adding an estimate to the journal."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from ifrs17.api.journal import Writing

if TYPE_CHECKING:
    from ifrs17.actuarial.result import Result
    from ledger.validation.drafts import Draft

Number = Decimal | float | str


class Estimating(Writing):
    def _record(self, result: Result, actor: str | None, dry_run: bool) -> Result:
        drafts, _ = self._drafts(result.events)
        return replace(result, appended=self._write([drafts], actor, "refuse", dry_run))

    def _unrecorded(self, events: Sequence[Mapping[str, Any]]) -> list[Draft]:
        drafts, taken = self._drafts(events)
        return [draft for draft in drafts if draft.id not in taken]

    def _drafts(self, events: Sequence[Mapping[str, Any]]) -> tuple[list[Draft], set[str]]:
        """With the ids that are taken. An estimate can repeat only one of its own type and date."""
        from ifrs17.actuarial.recording import drafts_for
        from ledger.journal.listing import with_reversals

        alike = {field: sorted({event[field] for event in events}) for field in ("type", "date")}
        with self._store(create=True).reading() as journal:
            known = with_reversals(journal, alike, {}) if events else []
        return drafts_for(events, known), {record.id for record in known}
