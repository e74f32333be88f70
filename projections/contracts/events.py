"""The standing events by type, in an order that does not depend on the order of their lines."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple, Protocol

from ledger.problems import Problem
from ledger.records import Body, Record
from ledger.references import UNPOSTED_TYPES
from projections.basis.clock import day_of
from projections.facts.decode import decode
from projections.facts.tables import Facts, Type

_IN_TABLES = frozenset(each.name.lower() for each in Type)


class Dated(NamedTuple):
    day: int
    seq: int
    body: Body


class Placed(Protocol):
    """Anything that stands for one event of the journal."""

    @property
    def seq(self) -> int: ...


class Events:
    """Also gathers what is found wrong with them while they are read."""

    def __init__(self, events: Facts | Iterable[Record]) -> None:
        self.problems: list[Problem] = []
        self.notes: list[str] = []
        self.with_reversed = decode(events)
        self.facts = self.with_reversed.standing()
        self._by_type: dict[str, list[Dated]] = defaultdict(list)
        dated = (Dated(day_of(body["date"]), seq, body) for seq, _, body in self.facts.others)
        for event in sorted(dated, key=lambda event: event[:2]):
            self._by_type[event.body["type"]].append(event)

    def of(self, *types: str) -> list[Dated]:
        """Of types that have no table among the facts."""
        assert _IN_TABLES.isdisjoint(types)
        return list(chain.from_iterable(self._by_type.get(name, ()) for name in types))

    @property
    def last_day(self) -> int | None:
        days = [int(table.day[-1]) for table in self.facts.tables if len(table)]
        days += (
            events[-1].day for kind, events in self._by_type.items() if kind not in UNPOSTED_TYPES
        )
        return max(days, default=None)

    def refuse(self, event: Placed | int, field: str, message: str, remedy: str) -> None:
        self.problems.append(Problem(message, remedy, field, seq=seq_of(event)))

    def note(self, event: Dated, text: str) -> None:
        self.notes.append(f"Journal event {event.seq} ({event.body['type']}): {text}.")


def seq_of(event: Placed | int) -> int:
    return event if isinstance(event, int) else event.seq
