"""An import from file to journal: read, check at the journal's own door, and write."""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ifrs17.importers import curves, rejects
from ifrs17.importers.drafting import Drafting
from ifrs17.importers.imported import fingerprint, readable, unstamped
from ifrs17.importers.kinds import (
    cash,
    cash_flows,
    claims,
    exchange_rates,
    openings,
    overheads,
    plans,
    policies,
    ratios,
    reserves,
    treaties,
    triangles,
)
from ifrs17.importers.known import Known, Placed
from ifrs17.importers.options import Options
from ifrs17.importers.origins import origin_of_import
from ifrs17.importers.parts import Parts
from ifrs17.importers.result import ImportResult
from ifrs17.importers.stated import STATED_KINDS, valued_between
from ifrs17.importers.table import Source
from ifrs17.importers.taking_back import TakingBack, carry_out
from ifrs17.storage.store import Appended, Files, Store, actor_of
from ifrs17.storage.withdrawal_plan import Plan
from ledger.collector import collecting_afterwards
from ledger.journal.identity import Overlap
from ledger.journal.loads import Origin
from ledger.journal.register import was_taken_back
from ledger.problems import Problem, Refused
from ledger.progress import Meter

# A file of more bytes shows its progress from the start, since its cells take a while to read.
LONG_FILE = 2**19
READERS: dict[str, Callable[[Source, Known], list[list[Placed]]]] = {
    "policies": policies.read,
    "premiums": cash.premiums,
    "claims": claims.read,
    "expenses": cash.expenses,
    "cash-flows": cash_flows.read,
    "triangle": triangles.read,
    "curve": curves.read,
    "fx": exchange_rates.read,
    "openings": openings.read,
    "plan": plans.read,
    "reserves": reserves.read,
    "overheads": overheads.read,
    "treaties": treaties.read,
    "ratios": ratios.read,
    "recoveries": cash.recoveries,
}
_OVERLAP = "--overlap"


@dataclass(frozen=True)
class Load:
    """`corrects`: a row that differs from its stored event reverses that and takes its place.

    `supersedes` is the number of the load whose place the whole file takes.
    """

    store: Store
    kind: str
    path: Path
    options: Options
    actor: str | None = None
    overlap: Overlap = "refuse"
    dry_run: bool = False
    corrects: bool = False
    rejects: Path | None = None
    meter: Meter = field(default_factory=Meter)
    supersedes: int | str | None = None

    def run(self) -> ImportResult:
        """A refusal is returned in the result, beside what could be read."""
        if self.supersedes is None and not self._may_precede_others():
            return self._run(None)
        with self.store.held_still(for_writing=not self.dry_run) as store:
            if self.supersedes is None:
                taking_back = TakingBack.of_valuations_after(store, self._last_day(store))
            else:
                taking_back = TakingBack.of(store, self.supersedes, self.kind)
            result = replace(self, store=store)._run(taking_back)
        if taking_back is None:
            return result
        return replace(result, problems=taking_back.with_loads(result.problems))

    def _may_precede_others(self) -> bool:
        """A correction, or a withdrawn file that comes again, may be older than those in force."""
        if self.kind not in STATED_KINDS or self.corrects:
            return self.kind in STATED_KINDS
        with suppress(OSError, ValueError), self.store.reading() as journal:  # the reader says why
            if self.path.is_file():
                return was_taken_back(journal, fingerprint(self.path).partition(":")[2])
        return False

    def _last_day(self, store: Store) -> str:
        """Of the file's figures. Later ones were worked out from those that it corrects."""
        parts = Parts()
        source = Source(self.path, self.options, parts=parts)
        with closing(parts.scratch), suppress(Refused):  # which the import itself will report
            READERS[self.kind](source, Known(store))
            if source.table:
                return valued_between(source.table)[1]
        return "9"

    def _run(self, taking_back: TakingBack | None) -> ImportResult:
        look = taking_back.known if taking_back else partial(Known, self.store)
        if _size_of(self.path) > LONG_FILE:
            self.meter.start()
        rejected, parts = list[Problem](), Parts()
        while_reading = READERS[self.kind], look, self.overlap, self.corrects, self.meter
        with collecting_afterwards(), closing(parts.scratch):
            while True:
                lines = frozenset(problem.row or 0 for problem in rejected)
                source = Source(self.path, self.options, lines, parts=parts)
                drafting = Drafting(self.kind, source, *while_reading, on_disk=bool(taking_back))
                with drafting.done() as read:
                    result = self._attempt(read, rejected, taking_back)
                more = self.rejects and read.table and rejects.chosen(read.table, result.problems)
                if not more:
                    problems = [*rejected, *result.problems] if result.problems else []
                    return replace(result, problems=sorted(problems, key=lambda p: p.row or 0))
                rejected = sorted([*rejected, *more], key=lambda problem: problem.row or 0)

    def _attempt(
        self, read: Drafting, rejected: list[Problem], taking_back: TakingBack | None
    ) -> ImportResult:
        table, files, problems = read.table, read.files, read.problems
        if table is None or files is None or (problems and taking_back):
            return read.result(problems)
        try:
            if problems:
                self.store.append(
                    files, overlap=self.overlap, dry_run=True, spool=read.spool, meter=self.meter
                )
                return read.result(problems)
            result = read.result([])
            how = self.kind, result.sha256 or "", self.overlap, self.corrects
            origin = origin_of_import(table, *how, tuple(sorted(read.implied)))
            with rejects.saving(None if self.dry_run else self.rejects, table, rejected):
                appended = self._write(read, files, origin, taking_back)
        except Refused as refusal:
            faulty = {problem.row for problem in problems}
            found = [p for p in readable(refusal) if p.row not in faulty or p.row is None]
            # An overlap is the whole file's matter, so no row is rejected for it.
            found = [_unplaced(p) if _OVERLAP in p.remedy else p for p in found]
            return read.result([*problems, *found])
        notes = dict.fromkeys([*result.notes, *map(unstamped, appended.warnings)])
        return replace(result, appended=appended, rejected=rejected, notes=list(notes))

    def _write(
        self, read: Drafting, files: Files, origin: Origin, taking_back: TakingBack | None
    ) -> Appended:
        if taking_back:
            return self._carry_out(taking_back.superseding(files, self.overlap, origin))
        if self.dry_run or not read.head or self.kind in ("curve", "fx"):
            return self.store.append(
                files,
                actor=self.actor,
                overlap=self.overlap,
                dry_run=self.dry_run,
                spool=read.spool,
                meter=self.meter,
                origin=origin,
            )
        with self.store.locked() as journal:
            # Payments were worked out from the journal as it stood.
            if journal.head().seq != read.head:
                raise Refused(Problem("The journal changed during the import", "Run it again"))
            admitted = journal.admit(files, self.overlap, origin, read.spool, self.meter)
            return journal.load(admitted, origin, actor_of(self.actor), self.meter)

    def _carry_out(self, plan: Plan) -> Appended:
        return carry_out(self.store, plan, actor_of(self.actor), self.dry_run, self.meter)


def _size_of(path: Path) -> int:
    try:
        return path.stat().st_size
    except (OSError, ValueError):  # the reader says why
        return 0


def _unplaced(problem: Problem) -> Problem:
    return replace(problem, message=f"line {problem.row} {problem.message}", row=None)
