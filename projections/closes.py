"""The closes that a journal records."""

from collections.abc import Iterable
from typing import NamedTuple

from ledger.records import Record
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
