"""How input is refused: every fault at once, each with its place and its remedy."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Problem:
    """One fault. `seq` places it where the finder knows the event but not its file."""

    message: str
    remedy: str = ""
    field: str | None = None
    source: str | None = None
    row: int | None = None
    seq: int | None = None

    def __str__(self) -> str:
        place = [
            self.source,
            None if self.row is None else f"line {self.row}",
            None if self.seq is None else f"journal event {self.seq}",
            None if self.field is None else f"field {self.field}",
        ]
        where = ", ".join(part for part in place if part)
        text = f"{self.message}. {self.remedy}." if self.remedy else f"{self.message}."
        return f"{where}: {text}" if where else text


class Refused(Exception):
    """The input was refused, and nothing was written."""

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))
