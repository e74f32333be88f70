"""What every actuarial tool returns: its figures, and the working that leads to them."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

    from ifrs17.storage.store import Appended

Kind = Literal["text", "amount", "ratio", "rate", "number", "count"]
"""How a page shows a value. A ratio and a rate are fractions, shown as percents."""


class Figure(NamedTuple):
    name: str
    value: Any
    kind: Kind = "amount"
    label: str = ""


class Heading(NamedTuple):
    name: str
    kind: Kind = "amount"
    label: str = ""


@dataclass(frozen=True)
class Step:
    """One table of the working. `how` says in words how its columns follow from each other."""

    name: str
    title: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Any]]
    how: str = ""
    total: Sequence[Any] | None = None

    def records(self) -> list[dict[str, Any]]:
        """The rows without the total, so that a column can be summed."""
        names = [heading.name for heading in self.headings]
        return [dict(zip(names, row, strict=True)) for row in self.rows]


@dataclass(frozen=True, repr=False)
class Result:
    """Each figure is an attribute. `print` gives the page, and `to_dict` the JSON."""

    title: str
    method: str
    inputs: Mapping[str, Any]
    figures: Sequence[Figure]
    working: Sequence[Step] = ()
    notes: Sequence[str] = ()
    events: Sequence[Mapping[str, Any]] = ()
    appended: Appended | None = field(default=None, compare=False)
    # What CSV gives, where the figures alone would not answer the question.
    summary: Step | None = None

    def __getattr__(self, name: str) -> Any:
        figures = {figure.name: figure.value for figure in self.__dict__.get("figures", ())}
        if name not in figures:
            raise AttributeError(f"There is no figure {name!r}. There are: {', '.join(figures)}")
        return figures[name]

    def step(self, name: str) -> Step:
        steps = {step.name: step for step in self.working}
        if name not in steps:
            raise KeyError(f"There is no table {name!r}. There are: {', '.join(steps)}")
        return steps[name]

    def table(self, name: str) -> pd.DataFrame:
        """One table of the working."""
        import pandas as pd

        step = self.step(name)
        return pd.DataFrame(step.records(), columns=[heading.name for heading in step.headings])

    def to_dict(self) -> dict[str, Any]:
        """The figures at the top level, then `method`, `inputs`, `working` and `notes`."""
        document = {figure.name: figure.value for figure in self.figures} | {
            "method": self.method,
            "inputs": self.inputs,
            "working": {step.name: step.records() for step in self.working},
            "notes": self.notes,
        }
        if self.events:
            document["events"] = self.events
        if self.appended is not None:
            names = ("added", "skipped", "first_seq", "last_seq", "head_hash")
            document["appended"] = {name: getattr(self.appended, name) for name in names}
        return {name: as_json(value) for name, value in document.items()}

    def __repr__(self) -> str:
        from ifrs17.actuarial.page import page_of

        return "\n".join(page_of(self))


def as_json(value: Any) -> Any:
    """Plain JSON values. A number that is not finite has none, so it becomes null."""
    if value is None or isinstance(value, str | bool | int):
        return value
    if isinstance(value, float | Decimal):
        return float(value) + 0.0 if math.isfinite(value) else None
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return {str(key): as_json(each) for key, each in value.items()}
    if hasattr(value, "tolist"):
        return as_json(value.tolist())
    if isinstance(value, Iterable):
        return [as_json(each) for each in value]
    raise TypeError(f"{type(value).__name__} has no JSON form")
