"""Things in the order of their days."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Generic, TypeVar

from projections.basis.clock import Period

Item = TypeVar("Item")


class Timeline(Generic[Item]):
    __slots__ = ("days", "items")

    def __init__(self) -> None:
        self.days: list[int] = []
        self.items: list[Item] = []

    def __iter__(self) -> Iterator[Item]:
        return iter(self.items)

    def __len__(self) -> int:
        return len(self.items)

    def add(self, day: int, item: Item) -> None:
        """After any that share its day."""
        place = (
            bisect_right(self.days, day) if self.days and day < self.days[-1] else len(self.days)
        )
        self.days.insert(place, day)
        self.items.insert(place, item)

    def copied(self) -> "Timeline[Item]":
        new = Timeline[Item]()
        new.days, new.items = list(self.days), list(self.items)
        return new

    def count(self, day: int) -> int:
        """How many are dated on or before the day."""
        return bisect_right(self.days, day)

    def within(self, period: Period) -> list[Item]:
        if not self.days:
            return []
        return self.items[self.count(period.opens) : self.count(period.closes)]

    def has_any(self, period: Period) -> bool:
        return self.count(period.opens) < self.count(period.closes)

    def through(self, day: int) -> list[Item]:
        return self.items[: self.count(day)]

    def latest(self, day: int) -> Item | None:
        count = self.count(day)
        return self.items[count - 1] if count else None
