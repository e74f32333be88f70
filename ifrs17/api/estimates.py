"""What the actuarial tools share: adding an estimate to the journal."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING

from ifrs17.api.journal import Writing

if TYPE_CHECKING:
    from ifrs17.actuarial.result import Result

Number = Decimal | float | str


class Estimating(Writing):
    def _record(self, result: Result, actor: str | None, dry_run: bool) -> Result:
        from ifrs17.actuarial.recording import drafts_for

        of_market = all(event["type"] == "curve_published" for event in result.events)
        known = self._store(create=True).records(portfolios=() if of_market else None)
        drafts = drafts_for(result.events, known)
        return replace(result, appended=self._write([drafts], actor, "refuse", dry_run))
