"""Reads stored events by id or through the index, each once, and tells which of them stand."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain

from sqlalchemy import select

from ifrs17.storage.pending import RECOGNITIONS
from ifrs17.storage.store import Store
from ifrs17.storage.withdrawal import View
from ledger.journal import filing, loads
from ledger.journal.index import Index, index_of
from ledger.journal.queries import PAGE
from ledger.journal.released import Released, numbered_id, target_of
from ledger.journal.tables import EVENTS
from ledger.journal.verified import sound_records
from ledger.problems import Problem, Refused
from ledger.records import Record
from ledger.references import Key


class StoredEvents:
    """The journal as it stood at `head`, or as a withdrawal's `view` of it has it."""

    def __init__(self, store: Store, view: View | None = None) -> None:
        self._store, view = store, view or View()
        self._unseen, self._pending, self._view = view.unseen, view.pending, view
        # By id: each event that was asked for, or None if the journal has none.
        self._by_id: dict[str, Record | None] = {}
        self._presumed: dict[str, Record | None] = {}
        # By the id or the seq that each names.
        self._reversals: dict[object, Record] = {}
        self._filed: dict[Key, list[Record]] = {}
        with store.reading() as journal:
            self.head = journal.head().seq
            self._is_indexed = bool(self.head and index_of(journal, self.head))
            everything = [] if self._is_indexed else journal.records(self.head)
            self._released = Released(journal, view.leaving)
        if not self._is_indexed:
            everything, self._pending = [*everything, *(view.pending or ())], None
        self._keep(everything, everything)
        for record in filter(self.stands, everything):
            for key in filing.keys_of(record.body, record.body.get("portfolio")):
                self._filed.setdefault(key, []).append(record)

    @property
    def is_partial(self) -> bool:
        """A load is set aside, so events may stand without the contract that they name."""
        return bool(self._released.leaving)

    def expect_ids(self, ids: Iterable[str]) -> bool:
        """These ids, and those of their corrections. Gives whether the journal has any."""
        self._find(stems := set(ids))
        found, number = list(filter(self._by_id.get, stems)), 2
        has_any = bool(found)
        while found:
            named = {numbered_id(stem, number): stem for stem in found}
            self._find(named)
            found, number = (
                [stem for name, stem in named.items() if self._by_id.get(name)],
                number + 1,
            )
        return has_any

    def ever(self, event_id: str) -> Record | None:
        """The event with this id, though it may have been reversed. Not one that was withdrawn."""
        record = self._with_id(event_id)
        return self.latest(event_id)[0] if record and self.is_released(record) else record

    def _with_id(self, event_id: str) -> Record | None:
        if event_id not in self._by_id:
            self._find([event_id])
        return self._by_id.get(event_id)

    def stands(self, record: Record) -> bool:
        leaving, reversal = self._released.leaving, self._reversal_of(record)
        is_reversed = reversal is not None and reversal.seq not in leaving
        is_absent = record.seq in leaving or record.seq in self._unseen
        return not (is_reversed or is_absent) and record.body["type"] != "event_reversed"

    def is_released(self, record: Record) -> bool:
        """Its load was taken back, so it is as if it had never come."""
        return self._released.has(record.seq, self._reversal_of(record))

    def _reversal_of(self, record: Record) -> Record | None:
        return self._reversals.get(record.id) or self._reversals.get(record.seq)

    def came_by_import(self, record: Record) -> bool:
        with self._store.reading() as journal:
            writer = loads.writer_of(journal, record.seq)
        return writer is None or (writer.kind != loads.APPEND and bool(writer.sha256))

    def latest(self, event_id: str) -> tuple[Record | None, str]:
        """The last of an id and its corrections, ID~2, ID~3, and the id for one more.

        Those that were withdrawn are passed over.
        """
        record, number = None, 1
        while found := self._with_id(numbered_id(event_id, number)):
            record, number = record if self.is_released(found) else found, number + 1
        return record, numbered_id(event_id, number)

    def holds(self, event_id: str) -> Record | None:
        """Presumes that an id which has not been read is new, until `presumed_rightly` is asked."""
        record, number = None, 1
        while found := self._by_id.get(following := numbered_id(event_id, number)):
            record, number = record if self.is_released(found) else found, number + 1
        held = record if record and self.stands(record) else None
        if self._is_indexed and following not in self._by_id:
            self._presumed.setdefault(event_id, held)
        return held

    def presumed_rightly(self) -> bool:
        """False if `holds` has missed an event. It knows of that event from then on."""
        presumed, self._presumed = self._presumed, {}
        self.expect_ids(presumed)
        return all(self.holds(event_id) == held for event_id, held in presumed.items())

    def sources(self, records: Collection[Record]) -> dict[int, tuple[str, int]]:
        """By seq, the file that each event came from, with its fingerprint, and the line."""
        query = select(EVENTS.c.seq, EVENTS.c.source, EVENTS.c.source_row)
        with self._store.reading() as journal:
            rows = journal.among(query, EVENTS.c.seq, [record.seq for record in records])
            found = {seq: (source, line) for seq, source, line in rows}
        return {r.seq: ("", 0) for r in records if r.seq > self.head} | found

    @contextmanager
    def _index(self) -> Iterator[Index]:
        with self._store.reading() as journal:
            if (index := index_of(journal, self.head)) is None:
                message = "The index of events changed during the import"
                raise Refused(Problem(message, "Run it again"))
            yield index

    def _under(self, namespace: str, name: str) -> list[Record]:
        """The events that are filed there and stand, in order."""
        found = self._filed.get((namespace, name))
        return self._load(namespace, [name]) if found is None else found

    def _load(self, namespace: str, names: Collection[str]) -> list[Record]:
        unread = [name for name in names if (namespace, name) not in self._filed]
        if unread and self._is_indexed:
            with self._index() as index:
                seqs = index.under(namespace, unread)
                found = self._kept(index, index.records([*chain.from_iterable(seqs.values())]))
                # The index knows nothing of pending events.
                pending = self._pending.under(namespace, unread) if self._pending else {}
                self._kept(index, [*chain.from_iterable(pending.values())])
            by_seq = {record.seq: record for record in found if self.stands(record)}
            for name in unread:
                own = sorted(seqs.get(name, ()))
                self._filed[namespace, name] = [by_seq[seq] for seq in own if seq in by_seq]
                self._filed[namespace, name] += filter(self.stands, pending.get(name, ()))
        return [record for name in names for record in self._filed.get((namespace, name), ())]

    def _paged(self, seqs: Sequence[int], size: int) -> Iterator[Record]:
        for start in range(0, len(seqs), size):
            with self._store.reading() as journal:
                records = sound_records(journal, seqs[start : start + size])
            yield from self._standing(records)

    def _first_recognition(self, namespace: str, name: str | None) -> Record | None:
        """Any that stands, under that name or under every name."""
        for pending in self._pending.recognitions(namespace, name) if self._pending else ():
            if self._standing([pending]):
                return pending
        for page in self._filed_pages(namespace, name):
            for record in self._standing(page):
                if record.body["type"] in RECOGNITIONS:
                    return record
        return None

    def _filed_pages(self, namespace: str, name: str | None) -> Iterator[list[Record]]:
        """A few events, and then more. Those of a load that is set aside are never read."""
        if not self._is_indexed:
            keys = (key for key in self._filed if key[0] == namespace and name in (None, key[1]))
            yield [record for key in keys for record in self._filed[key]]
            return
        most, seqs = 1, list[int]()
        while len(seqs) == most or most == 1:
            with self._index() as index:
                seen, seqs = len(seqs), index.any_of(namespace, most := most * 8, name)
            unread = [seq for seq in seqs[seen:] if seq not in self._released.leaving]
            for start in range(0, len(unread), PAGE):
                with self._index() as index:
                    page = index.records(unread[start : start + PAGE])
                yield page

    def _find(self, ids: Iterable[str]) -> None:
        if self._is_indexed and (unread := [name for name in ids if name not in self._by_id]):
            self._by_id.update(dict.fromkeys(unread))
            with self._index() as index:
                pending = self._pending.with_ids(unread) if self._pending else []
                self._kept(index, index.with_ids(unread) + pending)

    def _standing(self, records: list[Record]) -> list[Record]:
        """Holds none of them, since they may be far more than the file names."""
        if self._is_indexed and records:
            with self._index() as index:
                self._keep([], self._reversals_in(index, records))
        return list(filter(self.stands, records))

    def _kept(self, index: Index, records: list[Record]) -> list[Record]:
        self._keep(records, self._reversals_in(index, records) if records else [])
        return records

    def _reversals_in(self, index: Index, records: list[Record]) -> list[Record]:
        seqs = {record.id: record.seq for record in records}
        return index.reversals(seqs) + (self._pending.reversals(seqs) if self._pending else [])

    def _keep(self, records: list[Record], reversals: list[Record]) -> None:
        self._by_id.update((record.id, record) for record in records)
        for reversal in (r for r in reversals if r.body["type"] == "event_reversed"):
            # One that is pending stands over the stored one whose place it takes.
            known = self._reversals.setdefault(target := target_of(reversal.body), reversal)
            self._reversals[target] = max(known, reversal, key=_seq)


def _seq(record: Record) -> int:
    return record.seq
