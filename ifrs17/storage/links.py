"""Which portfolios must be replayed together, from the events and not from the index of names."""

import hashlib
import json
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ledger.records import Record
from ledger.references import mentioned_by

# A name is kept as 64 bits of its hash. Two that collide only link portfolios needlessly.
_MENTION = np.dtype([("name", "<u8"), ("portfolio", "<u4")])


class Links:
    """Two portfolios are linked once events of both have mentioned one name, reversed or not."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        # For each portfolio, the number of one that it is linked to, or its own.
        self._parents: list[int] = []
        self._mentions: list[NDArray[np.void]] = [np.empty(0, _MENTION)]

    def add(self, portfolio: str, records: Iterable[Record]) -> None:
        found = {key for record in records for key in mentioned_by(record.body)}
        mentions = np.empty(len(found), _MENTION)
        names = b"".join(_hashed(f"{namespace}:{name}") for namespace, name in found)
        mentions["name"] = np.frombuffer(names, "<u8")
        (mentions["portfolio"],) = self._number([portfolio])
        self._mentions.append(mentions)

    def sets(self) -> list[tuple[str, ...]]:
        """Every portfolio that has an event, in the sets that must be read together."""
        self._join()
        sets: dict[int, list[str]] = {}
        for name, number in sorted(self._numbers.items()):
            sets.setdefault(self._root(number), []).append(name)
        return list(map(tuple, sets.values()))

    def packed(self) -> bytes:
        self._join()
        heading = json.dumps([list(self._numbers), self._parents])
        return f"{heading}\n".encode() + self._mentions[0].tobytes()

    def include(self, packed: bytes) -> None:
        """Takes in the links and the names of other events."""
        heading, _, data = packed.partition(b"\n")
        portfolios, parents = json.loads(heading)
        numbers = self._number(portfolios)
        for number, parent in zip(numbers, parents, strict=True):
            self._link(number, numbers[parent])
        mentions = np.frombuffer(data, _MENTION).copy()
        mentions["portfolio"] = np.array(numbers, np.uint32)[mentions["portfolio"]]
        self._mentions.append(mentions)

    def _number(self, portfolios: Sequence[str]) -> list[int]:
        numbers = [self._numbers.setdefault(name, len(self._numbers)) for name in portfolios]
        self._parents += range(len(self._parents), len(self._numbers))
        return numbers

    def _link(self, one: int, other: int) -> None:
        low, high = sorted((self._root(one), self._root(other)))
        self._parents[high] = low

    def _join(self) -> None:
        """Links the portfolios that share a name, and then keeps each name once."""
        if len(self._mentions) == 1:
            return
        mentions = np.concatenate(self._mentions)
        mentions = mentions[np.argsort(mentions["name"], kind="stable")]
        names, homes = mentions["name"], mentions["portfolio"]
        is_first = np.ones(len(names), np.bool_)
        is_first[1:] = names[1:] != names[:-1]
        shared = np.flatnonzero(~is_first[1:] & (homes[1:] != homes[:-1]))
        for pair in zip(homes[shared].tolist(), homes[shared + 1].tolist(), strict=True):
            self._link(*pair)
        self._parents = list(map(self._root, range(len(self._parents))))
        kept = mentions[is_first]
        kept["portfolio"] = np.array(self._parents, np.uint32)[kept["portfolio"]]
        self._mentions = [kept]

    def _root(self, number: int) -> int:
        while self._parents[number] != number:
            number = self._parents[number]
        return number


def _hashed(name: str) -> bytes:
    return hashlib.blake2b(name.encode(), digest_size=8).digest()
