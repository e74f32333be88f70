"""The events that a withdrawal has worked out so far, which wait in a temporary file."""

import tempfile
import weakref
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from ledger.journal import filing
from ledger.journal.holding import Held, Spool
from ledger.records import Record
from ledger.references import Key
from ledger.validation.drafts import Draft

# So few bytes need no file on disk.
_IN_MEMORY = 2**22
_AT_ONCE = 2_000
RECOGNITIONS = ("contract_recognised", "treaty_recognised")


class FileSpool(Spool):
    """It holds no draft as an object, and closes once nothing refers to it."""

    def __init__(self) -> None:
        super().__init__(0)
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)


def drafts_at(held: Held, places: Sequence[int]) -> Iterator[tuple[int, Draft]]:
    """Each with its place, a few at a time."""
    for start in range(0, len(places), _AT_ONCE):
        some = places[start : start + _AT_ONCE]
        yield from zip(some, held.at(some), strict=True)


class Pending:
    """They have the seqs that follow `head`, and are looked up as the journal's index would."""

    def __init__(self, head: int) -> None:
        from ledger.journal.hashes import PlacesByHash  # brings in NumPy

        self.drafts, self._first = FileSpool().held(), head + 1
        # Each key that a draft is filed under has a number, which gives that draft's place.
        self._numbers, self._places = PlacesByHash(), array("q")
        self._recognitions, self._filed = array("q"), 0
        self._has_reversals = False

    def __len__(self) -> int:
        return len(self.drafts)

    def __iter__(self) -> Iterator[Record]:
        return self._records(range(len(self)))

    def with_ids(self, ids: Collection[str]) -> list[Record]:
        return list(self._records(sorted(self.drafts.places(ids).values())))

    def under(self, namespace: str, names: Collection[str]) -> dict[str, list[Record]]:
        found, wanted = defaultdict(list), set(names)
        for record in self._candidates(namespace, wanted):
            for space, name in _keys(record):
                if space == namespace and name in wanted:
                    found[name].append(record)
        return found

    def recognitions(self, namespace: str, name: str | None) -> Iterator[Record]:
        """Those under one name, or under any, read only as far as they are asked for."""
        self._file()
        if name is None:
            return self._records(self._recognitions)
        own = (r for r in self._candidates(namespace, [name]) if (namespace, name) in _keys(r))
        return (record for record in own if record.body["type"] in RECOGNITIONS)

    def reversals(self, seqs: Mapping[str, int]) -> list[Record]:
        """Of some events, which are given as their seqs by their ids."""
        self._file()
        if not self._has_reversals:
            return []
        by_id = self.under(filing.REVERSED_ID, seqs)
        by_seq = self.under(filing.REVERSED_SEQ, list(map(str, seqs.values())))
        return [record for own in (*by_id.values(), *by_seq.values()) for record in own]

    def _candidates(self, namespace: str, names: Collection[str]) -> Iterator[Record]:
        self._file()
        numbers = self._numbers.candidates([f"{namespace}/{name}" for name in names])
        return self._records(sorted({self._places[number] for number in numbers}))

    def _records(self, places: Sequence[int]) -> Iterator[Record]:
        pairs = drafts_at(self.drafts, places)
        return (Record(self._first + place, draft.id, draft.body) for place, draft in pairs)

    def _file(self) -> None:
        """Only a load that is worked out again looks anything up, so this waits until then."""
        while unfiled := range(self._filed, len(self))[:_AT_ONCE]:
            keys: list[str] = []
            for place, record in zip(unfiled, self._records(unfiled), strict=True):
                own = _keys(record)
                keys += map("/".join, own)
                self._places.extend([place] * len(own))
                self._has_reversals |= record.body["type"] == "event_reversed"
                if record.body["type"] in RECOGNITIONS:
                    self._recognitions.append(place)
            if keys:
                self._numbers.add(keys, len(self._places) - len(keys))
            self._filed = unfiled.stop


def _keys(record: Record) -> list[Key]:
    return filing.keys_of(record.body, record.body.get("portfolio"))
