"""A file as checked drafts. A long one is read in parts, and only one part is held at a time."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat

from ifrs17.importers.control_totals import added_up, totals_of
from ifrs17.importers.identity import Identity
from ifrs17.importers.imported import fingerprint, readable
from ifrs17.importers.known import Known, Placed
from ifrs17.importers.origins import implied_by
from ifrs17.importers.parts import Parts, merged
from ifrs17.importers.result import Column, ImportResult, Total
from ifrs17.importers.table import Source, Table
from ledger.collector import collect_now
from ledger.journal.holding import Drafts, Spool
from ledger.journal.identity import Overlap
from ledger.problems import Problem, Refused
from ledger.progress import READING, Meter, Stage, part_of
from ledger.validation.drafts import Draft, Unreadable, all_drafts, batches_of

FIRST_EVENTS = 5
# Beyond either, the drafts wait in a temporary file.
MOST_HELD_ROWS, HELD_BYTES = 200_000, 2**29
Reader = Callable[[Source, Known], list[list[Placed]]]


@dataclass
class Drafting:
    """One reading of `source`. `look` gives the journal afresh, as the import is to see it.

    `files` is None after a fault for which no one row is to blame. `name` is the source that the
    events record, if not the file's own. With `on_disk`, a long file's drafts never wait in memory.
    """

    kind: str
    source: Source
    reader: Reader
    look: Callable[[], Known]
    overlap: Overlap
    corrects: bool
    meter: Meter
    name: str | None = None
    on_disk: bool = False
    table: Table | None = field(default=None, init=False)
    files: list[Drafts] | None = field(default=None, init=False)
    problems: list[Problem] = field(default_factory=list, init=False)
    implied: set[int] = field(default_factory=set, init=False)
    head: int = field(default=-1, init=False)
    spool: Spool | None = field(default=None, init=False)
    _notes: list[str] = field(default_factory=list, init=False)
    _columns: list[Column] = field(default_factory=list, init=False)
    _first: list[Draft] = field(default_factory=list, init=False)
    _totals: list[Total] = field(default_factory=list, init=False)
    _setting: dict[str, Placed] = field(default_factory=dict, init=False)
    _sheets: list[str] = field(default_factory=list, init=False)
    _rows: int = field(default=0, init=False)
    _replaced: int = field(default=0, init=False)
    _is_stopped: bool = field(default=False, init=False)

    @cached_property
    def stamp(self) -> str:
        return fingerprint(self.source.path)

    @contextmanager
    def done(self) -> Iterator["Drafting"]:
        """The finished reading. Drafts in a spool have no bodies until an append reads them."""
        parts = self.source.parts or Parts()
        parts.forget()
        while True:
            parts.is_misread = False
            with closing(replace(self)) as reading:
                reading._run(parts)
                if not parts.is_misread:
                    yield reading
                    return

    def _run(self, parts: Parts) -> None:
        known, placed = self._read(parts, 0)
        if placed is None:
            return
        if len(parts) == 1:
            stages = [*[(0, 0)] * (len(placed) - 1), READING]
            each = zip(placed, stages, self._sheets or repeat(None), strict=False)
            files = [self._drafts(known, events, stage, sheet) for events, stage, sheet in each]
            self._first, self.files = files[-1][:FIRST_EVENTS] if files else [], [*files]
            return
        drafts = self._in_parts(parts, known, placed)
        del known, placed
        is_long = self.on_disk or self._rows * len(parts) > MOST_HELD_ROWS
        self.spool = Spool(0 if is_long else HELD_BYTES)
        events = self.spool.file(drafts)
        if not self._is_stopped and all(problem.row for problem in self.problems):
            totals, self._totals = self._totals, []
            self.files = [self._drafts(self.look(), [*self._setting.values()], (0, 0)), events]
            self._totals = added_up(self._totals, totals)

    def close(self) -> None:
        if self.spool:
            self.spool.close()

    def result(self, problems: list[Problem]) -> ImportResult:
        table, notes = self.table, merged(self._notes)
        if self._replaced:
            notes.append(f"Stored events reversed and replaced: {self._replaced:,}.")
        is_read = self.files is not None
        return ImportResult(
            self.kind,
            table.sheet.source if table and not self._sheets else str(self.source.path),
            sha256=self.stamp.partition(":")[2] if is_read else None,
            rows=self._rows,
            columns=self._columns,
            events=[{"id": draft.id} | draft.body for draft in self._first if is_read],
            totals=self._totals if is_read else [],
            notes=notes,
            problems=list(dict.fromkeys(problems)),
        )

    def _read(self, parts: Parts, number: int) -> tuple[Known, list[list[Placed]] | None]:
        parts.number, known = number, self.look()
        self.head = known.head if self.head < 0 else self.head
        placed: list[list[Placed]] | None
        while True:
            source = replace(self.source, table=None, notes=[], corrects=self.corrects)
            try:
                placed = self.reader(source, known)
                problems = list(source.table.sheet.problems) if source.table else []
            except Refused as refusal:
                placed, problems = None, list(refusal.problems)
            # Or else it is read again, knowing more of the journal.
            if known.presumed_rightly():
                break
        self.problems = list(dict.fromkeys([*self.problems, *problems]))
        self._notes += dict.fromkeys(source.notes)
        if table := source.table:
            self.table, self._sheets = table, source.origins
            self._rows += sum(len(each.sheet.rows) for each in source.tables or [table])
            self._columns = _with_totals(self._columns, _of_sheets(source) or table.described())
        if not (placed and table) or any(problem.row is None for problem in problems):
            return known, None if problems else placed
        faulty = {problem.row for problem in problems}
        if faulty := faulty | table.spoilt(faulty).keys():
            placed[-1] = [each for each in placed[-1] if each[0] not in faulty]
        return known, placed

    def _in_parts(
        self, parts: Parts, known: Known, placed: list[list[Placed]] | None
    ) -> Iterator[Draft]:
        for number in range(len(parts)):
            if number:
                del known
                collect_now()
                known, placed = self._read(parts, number)
            if placed is None:
                self._is_stopped = True
                return
            for each in (each for events in placed[:-1] for each in events):
                self._define(each)
            drafts = self._drafts(known, placed.pop(), part_of(READING, number, 1, len(parts)))
            self._first = self._first or drafts[:FIRST_EVENTS]
            yield from drafts

    def _define(self, placed: Placed) -> None:
        """Each part defines the portfolios and pools that it needs, and all must agree."""
        body = placed[1]
        key = f"ratios/{body['portfolio']}" if body["type"] == "ratios_set" else body["id"]
        first = self._setting.setdefault(key, placed)[1]
        if body["date"] < first["date"]:
            self._setting[key] = placed
        elif body["type"] == "portfolio_defined" and self.table:
            for name in (n for n in ("model", "currency", "curve") if body.get(n) != first.get(n)):
                message = f"portfolio {body['portfolio']!r} is new, and has no single {name}"
                source = self.table.sheet.source
                self.problems.append(Problem(message, f"Give --{name}", source=source))

    def _drafts(
        self, known: Known, events: list[Placed], stage: Stage, sheet: str | None = None
    ) -> list[Draft]:
        assert self.table is not None
        source = self.name or f"{sheet or self.table.sheet.source} {self.stamp}"
        try:
            rows = self.meter.over(_drained(events), stage, len(events))
            drafts = all_drafts(batches_of(rows, are_fixed=True), source)
        except Unreadable as refusal:
            drafts, self.problems = refusal.drafts, self.problems + readable(refusal)
        identity = Identity(known, self.kind, self.overlap, self.corrects, self.table.itemised)
        drafts = identity.of(drafts)
        self.problems += identity.problems
        self._replaced += identity.replaced
        self._totals = added_up(self._totals, totals_of(drafts))
        self.implied.update(implied_by(known, drafts))
        return drafts


def _drained(events: list[Placed]) -> Iterator[Placed]:
    """Lets go of each as its draft is made, so that the file is not held twice."""
    events.reverse()
    while events:
        yield events.pop()


def _of_sheets(source: Source) -> list[Column]:
    """Where several are read together, each heading says which it is on."""
    return [
        column._replace(heading=column.heading and f"{table.options.sheet}: {column.heading}")
        for table in source.tables
        for column in table.described()
    ]


def _with_totals(before: list[Column], part: list[Column]) -> list[Column]:
    """The first part's columns, with every part's amounts."""
    if not before:
        return part
    return [
        first if later.total is None else first._replace(total=(first.total or 0) + later.total)
        for first, later in zip(before, part, strict=True)
    ]
