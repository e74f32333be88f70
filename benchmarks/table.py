"""The rows of the printed table, and how each is judged."""

from typing import NamedTuple

from benchmarks.timing import Measured

HEADER = (
    "| work | time, peak memory | beside | time, peak memory | ratio | target | |\n"
    "|---|---|---|---|---|---|---|"
)
MOST_MIB = 2048


class Ratio(NamedTuple):
    """A target of `at_least` is for our speed over the other's, and else for our time over its."""

    work: str
    beside: str
    ours: Measured
    other: Measured
    target: float
    at_least: bool = False

    @property
    def ratio(self) -> float:
        ratio = self.ours.seconds / self.other.seconds
        return 1 / ratio if self.at_least else ratio

    @property
    def is_met(self) -> bool:
        return self.ratio >= self.target if self.at_least else self.ratio <= self.target

    def cells(self) -> tuple[str, ...]:
        ratio = f"{self.ratio:.2f} times the {'speed' if self.at_least else 'time'}"
        target = f"{'at least' if self.at_least else 'at most'} {self.target:g}"
        return self.work, _cost(self.ours), self.beside, _cost(self.other), ratio, target


class Memory(NamedTuple):
    work: str
    ours: Measured

    @property
    def is_met(self) -> bool:
        return self.ours.peak_mib < MOST_MIB

    def cells(self) -> tuple[str, ...]:
        return self.work, _cost(self.ours), "", "", "", f"under {MOST_MIB / 1024:g} GiB"


def line(row: Ratio | Memory, *, judged: bool) -> str:
    verdict = ("met" if row.is_met else "**missed**") if judged else "not judged"
    return f"| {' | '.join((*row.cells(), verdict))} |"


def _cost(measured: Measured) -> str:
    return f"{measured.seconds:,.2f} s, {measured.peak_mib:,.0f} MiB"
