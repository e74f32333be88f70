"""Where each of millions of ids lies, in 16 bytes an id."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.int64]


class PlacesByHash:
    """It keeps only each id's hash, so a place that it gives may be that of another id."""

    def __init__(self) -> None:
        # Sorted hashes with their places. Each run is under half as long as the one before it.
        self._runs: list[tuple[Numbers, Numbers]] = []

    def add(self, ids: Collection[str], first: int) -> None:
        hashes, places = _hashes(ids), np.arange(first, first + len(ids), dtype=np.int64)
        while self._runs and len(self._runs[-1][0]) <= 2 * len(hashes):
            earlier = self._runs.pop()
            hashes = np.concatenate((earlier[0], hashes))
            places = np.concatenate((earlier[1], places))
        order = hashes.argsort(kind="stable")
        self._runs.append((hashes[order], places[order]))

    def candidates(self, ids: Collection[str]) -> list[int]:
        """The places that may hold these ids, in ascending order."""
        wanted, found = np.sort(_hashes(ids)), set()
        for hashes, places in self._runs:
            starts = hashes.searchsorted(wanted)
            is_there = hashes.take(starts, mode="clip") == wanted
            ends = hashes.searchsorted(wanted[is_there], side="right")
            for start, end in zip(starts[is_there].tolist(), ends.tolist(), strict=True):
                found.update(places[start:end].tolist())
        return sorted(found)


def _hashes(ids: Collection[str]) -> Numbers:
    return np.fromiter(map(hash, ids), np.int64, len(ids))
