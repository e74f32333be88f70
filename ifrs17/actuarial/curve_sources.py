"""Where a curve comes from: a file, the journal, a table in code, or one flat rate."""

import datetime as dt
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ifrs17.actuarial import given
from ifrs17.actuarial.discount_curves import Source
from ifrs17.actuarial.result import Result
from ledger.records import Record, standing
from projections.curves import Curve

JOURNAL = "journal:"
_FLAT = re.compile(r"[+-]?[\d.,]+(e[+-]?\d+)? ?(%|bp)?", re.ASCII)


@dataclass
class Sources:
    """`reading` holds the importer's options for files, and `name` is the result's own."""

    load: Callable[[], Sequence[Record]]
    day: dt.date | None
    reading: Mapping[str, Any]
    name: str | None
    _notes: list[str] = field(default_factory=list)
    _read_a_file: bool = False

    def read(self, rates: object, option: str) -> Source:
        if isinstance(rates, Mapping):
            points = {
                given.number(term, option, 1e-6, 1000): given.rate(rate, option)
                for term, rate in rates.items()
            }
            if not points or len(points) < len(rates):
                given.refuse(option, "has no terms, or one twice", "Give each term once")
            return Source(_curve(points), {"rates": points})
        if isinstance(rates, str) and rates.startswith(JOURNAL):
            return self._from_journal(rates.removeprefix(JOURNAL), option)
        if isinstance(rates, os.PathLike) or (
            isinstance(rates, str) and not _FLAT.fullmatch(rates.strip())
        ):
            return self._from_file(os.fspath(rates))
        return Source.flat(given.rate(rates, option))

    def finished(self, result: Result) -> Result:
        if not self._read_a_file:
            given.unused("where no curve is read from a file", **self.reading)
        return replace(result, notes=[*self._notes, *result.notes])

    @cached_property
    def _published(self) -> list[Record]:
        return [r for r in standing(self.load()) if r.body["type"] == "curve_published"]

    def _from_journal(self, name: str, option: str) -> Source:
        if name == self.name:
            # A second run would build on the first, and add the premium twice.
            given.refuse("name", f"{name!r} is also an input", "Give the result its own name")
        found = [
            record
            for record in self._published
            if record.body["curve"] == name and record.body["date"] <= str(self.day or dt.date.max)
        ]
        if not found:
            names = ", ".join(sorted({record.body["curve"] for record in self._published}))
            message = f"the journal has no curve {name!r}" + (f" by {self.day}" if self.day else "")
            given.refuse(option, message, f"Import it first. Its curves: {names or 'none':.300}")
        seq, _, body = max(found, key=lambda record: (record.body["date"], record.seq))
        self._note_age(f"{JOURNAL}{name}", body["date"])
        return Source(
            Curve.of(body["rates"], seq), {"curve": name, "date": body["date"], "seq": seq}
        )

    def _from_file(self, path: str) -> Source:
        raise NotImplementedError

    def _note_age(self, source: str, date: str) -> None:
        if date != str(self.day):
            self._notes.append(f"The rates from {source} are those of {date}.")


def _curve(points: Mapping[float, float]) -> Curve:
    terms = sorted(points)
    return Curve(np.array(terms), np.array([points[term] for term in terms]))
