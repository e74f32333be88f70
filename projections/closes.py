"""The closes that a journal records."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ledger.records import OWN_TYPES, Body, Record
from projections.clock import Calendar, date_of, day_of


class Close(NamedTuple):
    """A `period_closed` event. The period holds what the events up to `cut_off` made of it."""

    seq: int
    day: int
    cut_off: int
    calendar: Calendar
    engine: str
    digest: str

    @property
    def end(self) -> str:
        return str(date_of(self.day))

    @property
    def open_year_opens(self) -> int:
        """The last day before the financial year that holds the next period."""
        return self.calendar.year(self.day + 1).opens


def closes_of(records: Iterable[Record]) -> list[Close]:
    return [
        Close(
            seq,
            day_of(body["date"]),
            body["cut_off"],
            Calendar.of(body["policy"]["period"], body["policy"]["year_end"]),
            body["engine"],
            body["digest"],
        )
        for seq, _, body in records
        if body["type"] == "period_closed"
    ]


def cut_offs_of_year(records: Iterable[Record], last: Close) -> list[int]:
    """That of the close which ended the earlier financial years, then each later one's."""
    days = range(last.open_year_opens, last.day + 1)
    return sorted({close.cut_off for close in closes_of(records) if close.day in days})


def _earliest(body: Body) -> str:
    # A contract issued later may still state an earlier day of recognition.
    return str(min(body["date"], body.get("recognised", "9")))


def late_events(records: Sequence[Record], last: Close) -> list[Record]:
    """Those appended since the close that are dated in a closed period, or reverse one that is."""
    dated = [
        r for r in records if _earliest(r.body) <= last.end and r.body["type"] not in OWN_TYPES
    ]
    ids, seqs = {record.id for record in dated}, {record.seq for record in dated}

    def is_late(record: Record) -> bool:
        if record.body["type"] == "event_reversed":
            return record.body.get("event") in ids or record.body.get("seq") in seqs
        return record.seq in seqs

    return [record for record in records if record.seq > last.cut_off and is_late(record)]
