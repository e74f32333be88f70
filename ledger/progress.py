"""How far a long append or import has come, as one figure that only rises."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
Stage = tuple[int, int]

# Each stage's span of the whole, by its usual share of the time.
WHOLE = 1000
READING, CHECKING, WRITING = (0, 300), (300, 700), (700, WHOLE)
# Progress is told after this many events, so a shorter append tells none.
EVERY = 2000


class Meter:
    def __init__(self, tell: Callable[[int, int], None] | None = None) -> None:
        self._tell = tell
        self._done: int | None = None

    def start(self) -> None:
        """The work is known to be long."""
        if self._tell and self._done is None:
            self._done = 0
            self._tell(0, WHOLE)

    def reach(self, stage: Stage, done: float, total: float) -> None:
        """Only `close` tells the whole, once the work has ended either way."""
        first, last = stage
        now = min(first + int((last - first) * min(done / (total or 1), 1)), WHOLE - 1)
        if self._tell and self._done is not None and now > self._done:
            self._done = now
            self._tell(now, WHOLE)

    def over(
        self,
        items: Iterable[Item],
        stage: Stage,
        total: int,
        size: Callable[[Item], int] = lambda _: 1,
    ) -> Iterator[Item]:
        """The items, whose sizes add up to about `total`."""
        return self._counted(items, stage, total, size) if self._tell else iter(items)

    def _counted(
        self, items: Iterable[Item], stage: Stage, total: int, size: Callable[[Item], int]
    ) -> Iterator[Item]:
        done = 0
        for number, item in enumerate(items, 1):
            yield item
            done += size(item)
            if not number % EVERY:
                self.start()
                self.reach(stage, done, total)

    def close(self) -> None:
        if self._tell and self._done is not None:
            self._done = None
            self._tell(WHOLE, WHOLE)


def part_of(stage: Stage, before: float, size: float, total: float) -> Stage:
    """The span of a stage that falls to one of several files."""
    first, last = stage
    scale = (last - first) / (total or 1)
    return first + int(before * scale), first + int((before + size) * scale)
