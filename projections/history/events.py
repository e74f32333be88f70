"""The standing events by type, in an order that does not depend on the order of their lines."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ledger.problems import Problem
from ledger.records import Body, Record, standing
from projections.clock import day_of


class Dated(NamedTuple):
    day: int
    seq: int
    body: Body


class Events:
    """Also gathers what is found wrong with them while they are read."""

    def __init__(self, records: Iterable[Record]) -> None:
        self._by_type: dict[str, list[Dated]] = defaultdict(list)
        self.problems: list[Problem] = []
        self.notes: list[str] = []
        for seq, _, body in standing(records):
            self._by_type[body["type"]].append(Dated(day_of(body["date"]), seq, body))
        for events in self._by_type.values():
            events.sort(key=lambda event: (event.day, event.seq))

    def of(self, *types: str) -> list[Dated]:
        return [event for name in types for event in self._by_type.get(name, ())]

    @property
    def last_day(self) -> int | None:
        return max((events[-1].day for events in self._by_type.values()), default=None)

    def refuse(self, event: Dated, field: str, message: str, remedy: str) -> None:
        self.problems.append(Problem(message, remedy, field, seq=event.seq))

    def note(self, event: Dated, text: str) -> None:
        self.notes.append(f"Journal event {event.seq} ({event.body['type']}): {text}.")
