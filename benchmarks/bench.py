"""What the rows share: their sizes, their way of running, and the measurements that several use."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from benchmarks import results
from benchmarks.expected import Expected, work_out
from benchmarks.results import Totals
from benchmarks.shelf import Shelf
from benchmarks.timing import Measured, measure, median_of, require

Found = TypeVar("Found")
# Either `measure` or `Bench.ours`.
Run = Callable[..., Measured]


@dataclass
class Bench:
    """With `quick`, only the checks are wanted, so the rows that have fixed sizes shrink too."""

    shelf: Shelf
    folder: Path
    scale: float
    runs: int
    quick: bool
    profile: bool
    _known: dict[tuple[Any, ...], Any] = field(default_factory=dict)

    def ours(self, work: Callable[..., Any], *arguments: Any) -> Measured:
        """The side of a row that a profile is taken of."""
        return measure(work, *arguments, profile=self.profile)

    def median(self, run: Callable[[], Measured]) -> Measured:
        """Every run must find the same, so a check of the result is a check of them all."""
        runs = [run() for _ in range(self.runs)]
        require(
            all(each.found == runs[0].found for each in runs), "two runs gave different results"
        )
        return median_of(runs)

    def at_two_sizes(
        self, side: Callable[[Any, Run], Found], large: Any, small: Any
    ) -> list[Found]:
        """The smaller size runs the same code and checks, so a quick run does without it."""
        found = side(large, self.ours)
        return [found, found if self.quick else side(small, measure)]

    def beside_a_tenth(self, side: Callable[[float, Run], Found]) -> list[Found]:
        return self.at_two_sizes(side, self.scale, self.scale / 10)

    def once(self, key: tuple[Any, ...], find: Callable[[], Any]) -> Any:
        if key not in self._known:
            self._known[key] = find()
        return self._known[key]

    def known(self, *key: Any) -> Any:
        """What `once` has found for this key, if a row has asked."""
        return self._known.get(key)

    def expected(self, scale: float) -> Expected:
        return self.once(("sums", scale), lambda: measure(work_out, self.shelf.files(scale)).found)

    def check(
        self,
        totals: Totals,
        scale: float,
        *,
        policy: dict[str, Any] | None = None,
        only: list[str] | None = None,
    ) -> None:
        """The balances come from another replay, of the book that has no close."""

        def liabilities() -> Counter[str]:
            url = self.shelf.url(self.shelf.open_book(scale))
            return measure(results.closing_liabilities, url, policy or {}).found

        closing = self.once(("balances", scale, repr(policy)), liabilities)
        results.check_totals(totals, self.expected(scale), closing, only)

    def replay(self, scale: float, run: Run = measure) -> Measured:
        """A checked replay from the events alone."""

        def afresh() -> Measured:
            return run(results.report, self.shelf.events_alone(scale), {})

        replayed = self.once(("replay", scale), lambda: self.median(afresh))
        self.check(replayed.found, scale)
        return replayed
