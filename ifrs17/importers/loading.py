"""An import from file to journal: read, check at the journal's own door, and write."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from pathlib import Path

from ifrs17.importers import curves, rejects
from ifrs17.importers.imported import fingerprint, readable, unstamped
from ifrs17.importers.kinds import (
    cash,
    cash_flows,
    claims,
    exchange_rates,
    openings,
    policies,
    triangles,
)
from ifrs17.importers.known import Known, Placed
from ifrs17.importers.options import Options
from ifrs17.importers.result import ImportResult, Total
from ifrs17.importers.table import Source, Table
from ifrs17.store import Appended, Store
from ledger.journal.identity import Overlap
from ledger.money import EXACT
from ledger.problems import Problem, Refused
from ledger.reader import Draft, Unreadable, drafts_of

FIRST_EVENTS = 5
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
}
_OVERLAP = "--overlap"


@dataclass(frozen=True)
class Load:
    """`corrects`: a row that differs from its stored event reverses that and takes its place."""

    store: Store
    kind: str
    path: Path
    options: Options
    actor: str | None = None
    overlap: Overlap = "refuse"
    dry_run: bool = False
    corrects: bool = False
    rejects: Path | None = None

    def run(self) -> ImportResult:
        """A refusal is returned in the result, beside what could be read."""
        head = self.store.head().seq
        market = self.kind in ("curve", "fx")
        known = Known(self.store.records(head, portfolios=() if market else None))
        rejected: list[Problem] = []
        while True:
            source = Source(self.path, self.options, frozenset(p.row or 0 for p in rejected))
            result = self._attempt(source, known, head, rejected)
            more = self.rejects and source.table and rejects.chosen(source.table, result.problems)
            if not more:
                problems = [*rejected, *result.problems] if result.problems else []
                return replace(result, problems=sorted(problems, key=lambda p: p.row or 0))
            rejected = sorted([*rejected, *more], key=lambda problem: problem.row or 0)

    def _attempt(
        self, source: Source, known: Known, head: int, rejected: list[Problem]
    ) -> ImportResult:
        result = ImportResult(self.kind, str(self.path), notes=source.notes)
        try:
            placed = READERS[self.kind](source, known)
        except Refused as refusal:
            return _described(result, source.table, list(refusal.problems))
        table = source.table
        assert table is not None
        problems = list(dict.fromkeys(table.sheet.problems))
        if any(problem.row is None for problem in problems):
            return _described(result, table, problems)
        stamp = fingerprint(self.path)
        faulty = {problem.row for problem in problems}
        files = []
        for number, events in enumerate(placed, 1):
            sound = (each for each in events if number < len(placed) or each[0] not in faulty)
            try:
                drafts = drafts_of(sound, f"{table.sheet.source} {stamp}")
            except Unreadable as refusal:
                drafts, problems = refusal.drafts, problems + readable(refusal)
            files.append(list(self._identified(drafts, known, problems, source.notes)))
        result = replace(
            result,
            sha256=stamp.partition(":")[2],
            events=[{"id": d.id} | d.body for d in files[-1][:FIRST_EVENTS]] if files else [],
            totals=_totals([draft for file in files for draft in file]),
        )
        faulty = {problem.row for problem in problems}
        try:
            if problems:
                self.store.append(files, overlap=self.overlap, dry_run=True)
            else:
                with rejects.saving(None if self.dry_run else self.rejects, table, rejected):
                    appended = self._write(files, head)
                source.notes.extend(map(unstamped, appended.warnings))
                result = replace(result, appended=appended, rejected=rejected)
        except Refused as refusal:
            found = [p for p in readable(refusal) if p.row not in faulty or p.row is None]
            # An overlap is the whole file's matter, so no row is rejected for it.
            problems += [_unplaced(p) if _OVERLAP in p.remedy else p for p in found]
        return _described(result, table, problems)

    def _write(self, files: list[list[Draft]], head: int) -> Appended:
        if self.dry_run or not head or self.kind in ("curve", "fx"):
            return self.store.append(
                files, actor=self.actor, overlap=self.overlap, dry_run=self.dry_run
            )
        with self.store.locked() as journal:
            # Payments were worked out from the journal as it stood.
            if journal.head().seq != head:
                raise Refused(Problem("The journal changed during the import", "Run it again"))
            return journal.append(files, actor=self.actor, overlap=self.overlap)

    def _identified(
        self, drafts: list[Draft], known: Known, problems: list[Problem], notes: list[str]
    ) -> Iterator[Draft]:
        """A stored id is taken for good, so its correction is ID~2."""
        replaced = 0
        for draft in drafts:
            stored, following = known.latest(draft.id)
            if stored is None or draft.derived:
                yield draft
            elif stored.id not in known.standing:
                again = stored.body == draft.body and not self.corrects
                yield draft._replace(id=stored.id if again else following)
            elif stored.body == draft.body:
                yield draft._replace(id=stored.id)
            elif self.corrects:
                reversal = {
                    "type": "event_reversed",
                    "date": stored.body["date"],
                    "event": stored.id,
                }
                reason = {"reason": "Replaced by an import"}
                yield from drafts_of(
                    [(draft.row, reversal | reason | {"id": f"{following}/reversal"})], draft.source
                )
                yield draft._replace(id=following)
                replaced += 1
            else:
                problems.append(self._changed(draft, stored.body, stored.seq))
        if replaced:
            notes.append(f"Stored events reversed and replaced: {replaced:,}.")

    def _changed(self, draft: Draft, stored: dict[str, object], seq: int) -> Problem:
        changes = ", ".join(
            f"{name} {stored.get(name)!s:.120} is now {draft.body.get(name)!s:.120}"
            for name in sorted({*stored, *draft.body})
            if stored.get(name) != draft.body.get(name)
        )
        remedy = "Give --replace if this row corrects it" + {
            "claims": ", or a later --as-at if the claim has developed",
            "cash-flows": ", or another --date or --run for a further run",
            "curve": ", or another --name",
            "premiums": ". If the ids start again in each file, leave them unread: --column id=",
            "expenses": ". If the ids start again in each file, leave them unread: --column id=",
        }.get(self.kind, "")
        message = f"{draft.id!r} differs from journal event {seq}: {changes}"
        return Problem(message, remedy, source=unstamped(draft.source), row=draft.row)


def _unplaced(problem: Problem) -> Problem:
    return replace(problem, message=f"line {problem.row} {problem.message}", row=None)


def _described(result: ImportResult, table: Table | None, problems: list[Problem]) -> ImportResult:
    result = replace(
        result, problems=list(dict.fromkeys(problems)), notes=list(dict.fromkeys(result.notes))
    )
    if table is None:
        return result
    return replace(
        result, source=table.sheet.source, rows=len(table.sheet.rows), columns=table.described()
    )


def _totals(drafts: list[Draft]) -> list[Total]:
    counts: Counter[tuple[str, str | None, str | None]] = Counter()
    sums: dict[tuple[str, str | None, str | None], Decimal] = defaultdict(Decimal)
    with localcontext(EXACT):
        for body in (draft.body for draft in drafts):
            parts = [
                (n, body.get("currency"), [body[n]]) for n in ("amount", "outstanding") if n in body
            ]
            parts += [
                (s["type"], s.get("currency"), s["amounts"]) for s in body.get("estimates", ())
            ]
            balances = body.get("transition", {}).items()
            parts += [(n, None, [v]) for n, v in balances if n not in ("approach", "locked_in_on")]
            counts.update(
                {(body["type"], what, code): 1 for what, code, _ in parts}
                or {(body["type"], None, None): 1}
            )
            for what, currency, amounts in parts:
                sums[body["type"], what, currency] += sum(map(Decimal, amounts))
    return [Total(key[0], count, key[1], sums.get(key), key[2]) for key, count in counts.items()]
