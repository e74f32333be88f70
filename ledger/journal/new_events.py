"""The drafts that are checked in one turn, numbered as they will be in the journal."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice

from ledger.journal.holding import Held
from ledger.records import Again, Record, many
from ledger.validation.drafts import Draft


class NewEvents(Mapping[int, Draft]):
    """By seq. `at_once` has their records if they fit in memory, and `pages` has them always."""

    def __init__(self, held: Held, places: Sequence[int], head: int) -> None:
        self._held, self._places, self._first = held, places, head + 1
        drafts = held.paged(places)
        self.pages: Iterable[list[Record]] = Again(lambda: self._numbered(drafts))
        self.at_once: list[Record] | None = None
        if isinstance(drafts, list):
            self.pages = [self.at_once] = list(self._numbered(drafts))

    def _numbered(self, pages: Iterable[list[Draft]]) -> Iterator[list[Record]]:
        seqs = iter(self)
        for page in pages:
            pairs = zip(islice(seqs, len(page)), page, strict=True)
            yield many(Record, [(seq, draft.id, draft.body) for seq, draft in pairs])

    def __len__(self) -> int:
        return len(self._places)

    def __iter__(self) -> Iterator[int]:
        return map(self._first.__add__, self._places)

    def __contains__(self, seq: object) -> bool:
        if not isinstance(seq, int):
            return False
        at = bisect_left(self._places, place := seq - self._first)
        return at < len(self) and self._places[at] == place

    def __getitem__(self, seq: int) -> Draft:
        if seq not in self:
            raise KeyError(seq)
        return self._held.at([seq - self._first])[0]

    def seqs_of(self, ids: Collection[str]) -> dict[str, int]:
        """Of those that any draft of the append has."""
        return {name: self._first + place for name, place in self._held.places(ids).items()}
