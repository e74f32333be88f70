"""The standing events by type, in an order that does not depend on the order of their lines."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ledger.problems import Problem
from ledger.records import Body, Record, many, standing
from projections.clock import day_of


class Dated(NamedTuple):
    day: int
    seq: int
    body: Body


def _in_order(records: list[Record]) -> list[Dated]:
    seqs, _, bodies = zip(*records, strict=True)
    days = list(map(day_of, map(itemgetter("date"), bodies)))
    order = np.lexsort((seqs, days)).tolist()
    return many(
        Dated, zip(*(map(each.__getitem__, order) for each in (days, seqs, bodies)), strict=True)
    )


class Events:
    """Also gathers what is found wrong with them while they are read."""

    def __init__(self, records: Iterable[Record]) -> None:
        self.problems: list[Problem] = []
        self.notes: list[str] = []
        by_type: dict[str, list[Record]] = defaultdict(list)
        for record in standing(records):
            by_type[record[2]["type"]].append(record)
        self._by_type = {name: _in_order(found) for name, found in by_type.items()}

    def of(self, *types: str) -> list[Dated]:
        return list(chain.from_iterable(self._by_type.get(name, ()) for name in types))

    @property
    def last_day(self) -> int | None:
        return max((events[-1].day for events in self._by_type.values()), default=None)

    def refuse(self, event: Dated, field: str, message: str, remedy: str) -> None:
        self.problems.append(Problem(message, remedy, field, seq=event.seq))

    def note(self, event: Dated, text: str) -> None:
        self.notes.append(f"Journal event {event.seq} ({event.body['type']}): {text}.")
