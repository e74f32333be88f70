"""The closed periods and their exports, as the journal holds them. Nothing here is replayed."""

import datetime as dt
from collections.abc import Collection, Iterable

from ifrs17.gl.exports import exports_of
from ifrs17.storage.closed_rows import ClosedRows
from ledger.journal.queries import Queries
from ledger.problems import Problem, Refused
from ledger.validation.wording import nearest
from projections.basis.clock import date_of
from projections.closing.closes import Close, closes_of
from projections.posting.books import GroupBooks


class ClosedPeriods:
    def __init__(self, journal: Queries) -> None:
        general = journal.records_of(())
        self.closes = {date_of(close.day): close for close in closes_of(general)}
        self.exports = exports_of(general)
        self._rows = ClosedRows(journal)

    def groups(self, day: dt.date) -> list[GroupBooks]:
        """Read whole, so that it is held to its digest."""
        return self._rows.books([self.closes[day]])

    def require(self, day: dt.date) -> Close:
        if day in self.closes:
            return self.closes[day]
        if not self.closes or day > max(self.closes):
            state = f"closed through {max(self.closes)}" if self.closes else "all open"
            message = f"{day} is not in a closed period: the books are {state}"
            raise Refused(Problem(message, "Close the period first, with ifrs17 close", "period"))
        following = min(end for end in self.closes if end > day)
        message = f"{day} is not the last day of a closed period"
        raise Refused(Problem(message, f"The next one that is, is {following}", "period"))


def require_among(field: str, wanted: Iterable[str], known: Collection[str]) -> None:
    names = sorted(set(known) - {""})
    problems = []
    for name in (name for name in wanted if name not in known):
        near = nearest(name, names) or ", ".join(names[:5])
        remedy = f"Use one such as {near}" if near else "Leave it out"
        problems.append(Problem(f"the closed books have no {field} {name!r}", remedy, field))
    if problems:
        raise Refused(problems)
