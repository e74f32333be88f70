"""A pack's events, decoded to facts as they pass, so that they are never held whole."""

import json
from collections.abc import Callable, Iterable, Iterator

from ifrs17.audit import members
from ledger.journal.queries import record_of
from ledger.journal.tables import Envelope
from ledger.records import Record
from projections.facts.decode import Gathering, ids_named_by
from projections.facts.tables import Facts

# So much text is parsed before it is turned into columns.
_WAITING_BYTES = 2**22


class PackedEvents:
    """`closes` are by seq. `are_as_written` is whether each line is spelt as a pack spells it."""

    def __init__(self) -> None:
        self.last: Envelope | None = None
        self.closes: dict[int, Envelope] = {}
        self.are_as_written, self.are_all_accepted = True, False
        self._gathering = Gathering()

    def gathered(self, lines: Iterable[bytes]) -> Iterator[Envelope]:
        """A row is decoded only once its reader has accepted it, and asks for the next."""
        waiting, size = list[Record](), 0
        for line in lines:
            yield (row := Envelope(**json.loads(line)))
            self.last = row
            self.are_as_written &= line == members.event_line(row)
            if row.type == "period_closed":
                self.closes[row.seq] = row
            waiting.append(record_of(row.seq, row.id, row.body, row.schema_version))
            if (size := size + len(line)) > _WAITING_BYTES:
                self._gathering.add_records(waiting)
                waiting, size = [], 0
        self._gathering.add_records(waiting)
        self.are_all_accepted = True

    def facts(self, lines: Callable[[], Iterable[bytes]]) -> Facts:
        """The lines are read again if an event names another by its id."""
        facts = self._gathering.facts(ids := dict[str, int]())
        if named := ids_named_by(facts.others):
            rows = map(json.loads, lines())
            ids.update((row["id"], row["seq"]) for row in rows if row["id"] in named)
        return facts
