"""A period's load within the server's transaction, and again when it is approved.

A proposal keeps the files that were sent. Its approval loads them once more, on the journal as it
then stands, and is undone unless that writes the very events that were shown.
"""

import base64
import datetime as dt
import json
import tempfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any, Self

from ifrs17.api import Ledger
from ifrs17.importers.imported import fingerprint
from ifrs17.importers.map_file import options_of
from ifrs17.importers.recipe.period import PeriodFiles
from ifrs17.importers.recipe.result import PeriodLoad
from ifrs17.importers.result import ImportResult
from ifrs17.storage.approvals.proposals import enters_as_proposed
from ifrs17.storage.store import Appended, Locked, Store, origin_of
from ifrs17.web.failures import Declined
from ifrs17.web.journal import Journal
from ifrs17.web.labels import Label, LabelledLoad, labelled_drafts, labelled_problems
from ifrs17.web.periods.files import Gathered, Sent, recipe_at
from ifrs17.web.progress import progress
from ledger.journal.admission import Admitted
from ledger.journal.identity import Overlap
from ledger.journal.loads import LOADS, RECORDS, LoadRecord, last_record
from ledger.journal.queries import Queries
from ledger.journal.tables import Envelope
from ledger.problems import Refused
from ledger.progress import Meter
from ledger.validation.drafts import Unreadable
from ledger.validation.reader import read_events
from ledger.warnings import warn

ENTRY = "loaded_into"
_AGAIN = "Reject it, and have the files loaded again"


@dataclass(frozen=True)
class PeriodRequest:
    """`day` is in the period. `totals` are control totals that the recipe lacks, by file."""

    day: dt.date
    sent: Sequence[Sent] = ()
    totals: Mapping[str, Decimal] = field(default_factory=dict)
    supersede: bool = False
    into: str | None = None

    def terms(self) -> dict[str, Any]:
        return {
            "day": str(self.day),
            "sent": {n: base64.b64encode(zlib.compress(data)).decode() for n, data in self.sent},
            "totals": {name: str(total) for name, total in self.totals.items()},
            "supersede": self.supersede,
            "into": self.into,
        }

    @classmethod
    def of(cls, terms: Mapping[str, Any]) -> Self:
        sent = [Sent(n, zlib.decompress(base64.b64decode(t))) for n, t in terms["sent"].items()]
        totals = {name: Decimal(total) for name, total in terms["totals"].items()}
        day = dt.date.fromisoformat(terms["day"])
        return cls(day, sent, totals, terms["supersede"], terms["into"])


@dataclass(frozen=True)
class Ran:
    """What was written after the event `head`. `request` has only the files that it used."""

    result: PeriodLoad
    request: PeriodRequest
    head: int
    records: list[LoadRecord]

    @property
    def loads(self) -> list[list[Any]]:
        """What a second run must repeat, in the form in which JSON gives it back."""
        return [[r.file, r.sha256, r.events, r.withdraws] for r in self.records]

    def pages(self, journal: Queries) -> Iterator[list[Envelope]]:
        after, last = self.head, journal.head().seq
        while page := journal.envelopes(after, last):
            yield page
            after = page[-1].seq


def run(journal: Journal, locked: Locked, request: PeriodRequest, actor: str) -> Ran:
    """It writes whatever needs approval too. With any problems, the caller must roll back."""
    recipe, store = recipe_at(journal.recipe), journal.store.within(locked)
    head, last_load = locked.head().seq, last_record(locked).number
    with tempfile.TemporaryDirectory() as scratch:
        given = request.day.toordinal(), request.sent, request.totals
        files = Gathered(recipe, store, *given, Path(scratch))
        batch, label = _Batch(store, files.label, len(files.owed)), files.label
        how = {"supersede": request.supersede, "owed": files.owed}
        result = PeriodFiles(batch, recipe, request.day, actor, **how).load()  # type: ignore[arg-type]
    result = replace(
        result,
        files=[
            file._replace(file=label(file.file), notes=tuple(map(label, file.notes)))
            for file in result.files
        ],
        problems=[*files.problems, *labelled_problems(result.problems, label)],
        notes=[*files.notes, *map(label, result.notes)],
        warnings=[*files.notes, *map(label, result.warnings)],
    )
    records = [LoadRecord(*row) for row in locked.rows(RECORDS.where(LOADS.c.number > last_load))]
    records.sort(key=lambda record: record.number)
    return Ran(result, replace(request, sent=files.used), head, records)


def write_approved(
    journal: Journal, locked: Locked, content: dict[str, Any], actor: str, via: str
) -> None:
    """`via` goes before each event's source. The caller rolls back if this raises."""
    request, approved = PeriodRequest.of(content["period"]), _Approved(locked, via)
    approved.into = dt.date.fromisoformat(request.into).toordinal() if request.into else None
    try:
        ran = run(journal, approved, request, actor)
        if ran.result.problems:
            raise Refused(ran.result.problems)
    except Refused as refusal:
        reason = str(replace(refusal.problems[0], remedy="")).rstrip(".")
        raise Declined(409, f"These files can no longer be loaded: {reason}", _AGAIN) from None
    rows = [row for page in ran.pages(locked) for row in page]
    written = [(row.id, row.body) for row in rows if row.type != ENTRY]
    entered = [json.loads(row.body) for row in rows if row.type == ENTRY]
    if not (
        written == [(event["id"], event["body"]) for event in content["events"]]
        and ran.loads == content["period"]["loads"]
        and enters_as_proposed(locked, content, entered)
    ):
        raise Declined(409, "These files would now add other events than were shown", _AGAIN)
    warn(ran.result.warnings, depth=1)


class _Approved(Locked):
    def __init__(self, locked: Locked, via: str) -> None:
        super().__init__(locked.connection)
        self._via = via

    def write(self, admitted: Admitted, actor: str, meter: Meter | None = None) -> Appended:
        drafts = [
            draft
            if draft.body["type"] == ENTRY
            else draft._replace(source=self._via + draft.source)
            for draft in admitted.drafts
        ]
        return super().write(replace(admitted, drafts=drafts), actor, meter)


class _Batch:
    """Appends and imports as a ledger does, but records each file under its name in the recipe."""

    def __init__(self, store: Store, label: Label, files: int) -> None:
        self._within, self._label, self._files, self._begun = store, label, files, 0

    def _store(self) -> Store:
        return self._within

    def append(
        self,
        source: Path,
        /,
        *,
        actor: str,
        overlap: Overlap = "refuse",
        supersede: int | None = None,
    ) -> Appended:
        self._begin(source)
        files, unread = [], []
        try:
            files.append(list(labelled_drafts(read_events(source), self._label)))
        except Unreadable as refusal:
            unread.append(refusal)
        origin = origin_of(files, [fingerprint(source).partition(":")[2]])
        ledger = Ledger(":memory:")
        ledger._opened = self._within
        return ledger._write(files, actor, overlap, False, unread, None, None, origin, supersede)

    def import_file(
        self,
        kind: str,
        path: Path,
        *,
        actor: str,
        overlap: Overlap = "refuse",
        supersede: int | None = None,
        **options: object,
    ) -> ImportResult:
        self._begin(path)
        given = self._within, kind, path, options_of(kind, options), actor, overlap
        result = LabelledLoad(*given, supersedes=supersede, label=self._label).run()
        if result.problems:
            raise Refused(result.problems)
        warn(result.warnings, depth=1)
        return result

    def _begin(self, path: Path) -> None:
        progress(f"Reading {self._label(str(path))}", self._begun, self._files)
        self._begun += 1
