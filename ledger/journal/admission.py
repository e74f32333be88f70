"""The door: an append is checked against the journal as it would then stand."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple, Protocol

from ledger.collector import collect_now, collecting_afterwards
from ledger.journal.chain import Head
from ledger.journal.holding import Drafts, Held, InMemory, Spool
from ledger.journal.identity import Overlap, Sifted
from ledger.journal.index import Index, index_of
from ledger.journal.new_events import NewEvents
from ledger.journal.queries import Queries
from ledger.journal.released import Released
from ledger.journal.scope import Scope
from ledger.journal.sets import turns
from ledger.journal.tables import Entry
from ledger.problems import Problem, Refused
from ledger.progress import CHECKING, Meter
from ledger.records import Record
from ledger.references import RULES, Key, defined_by
from ledger.validation.drafts import Draft, Unparsed, Unreadable
from ledger.validation.integrity import Integrity, seqs_among
from ledger.validation.mentions import Mentions, mentions_of

# How many stored names on each side of an unknown one may be suggested in its place.
NEIGHBOURS = 100
# An excerpt holds every event that is reversed, which whole portfolios hold in less room.
MOST_REVERSALS_IN_EXCERPT = 20_000
_PAIR = r"""["']?\b(?:{})["']?\s*:\s*["']([^"']*)["']"""
_TYPE = re.compile(_PAIR.format("type"))


class Excerpt(Protocol):
    """The stored events that an append needs, as `projections.closing.excerpt` chooses them."""

    @property
    def records(self) -> list[Record]: ...
    def gather(self) -> bool: ...
    def widen(self, doubted: Collection[Problem], *, is_accepted: bool) -> bool | None: ...


class Proposal(Protocol):
    """Stored events and new ones together, as `projections.closing.proposal` checks them."""

    def referred_to(self) -> list[Record]: ...
    def problems(self, without: Collection[int] = ()) -> list[Problem]: ...
    def problems_before(self) -> list[Problem]: ...
    def arrivals(self) -> Any:
        """Where the new events fall in time. Only `Accounting.remarks` looks into it."""


class Remarks(NamedTuple):
    """On an append that is accepted. `late` counts its events that fall in closed periods.

    `booked_in` is the last day of the period that takes their effect.
    """

    warnings: tuple[str, ...] = ()
    late: int = 0
    booked_in: str | None = None


_NO_REMARKS = Remarks()


class Accounting(NamedTuple):
    """What the door asks of the accounting, of which it knows nothing itself.

    A proposal is made of some records, or of whole portfolios. Each is also given the head's seq.
    """

    excerpt: Callable[[Index, list[Record], set[str]], Excerpt]
    of_records: Callable[[list[Record], int], Proposal]
    of_portfolios: Callable[[Queries, set[str], NewEvents, int], Proposal]
    remarks: Callable[[Queries, int, Held, list[Any], list[str | None]], Remarks]


@dataclass(frozen=True)
class Admitted:
    """What to write after `head`. `reversed` are the skipped drafts that no longer count.

    `held` are the seqs of the stored events that were skipped.
    """

    head: Head
    drafts: Drafts
    portfolios: list[str | None]
    entries: list[Entry]
    skipped: int
    reversed: list[Draft]
    remarks: Remarks = _NO_REMARKS
    held: Sequence[int] = ()


class Stranding(Refused):
    """A refusal of reversals, among other things. The events `stranded` need what they reverse."""

    def __init__(self, problems: Iterable[Problem], stranded: Iterable[Problem] = ()) -> None:
        super().__init__(problems)
        self.stranded = list(stranded)


@collecting_afterwards()
def admit(
    journal: Queries,
    files: Sequence[Drafts],
    overlap: Overlap,
    accounting: Accounting,
    unread: Sequence[Refused] = (),
    spool: Spool | None = None,
    meter: Meter | None = None,
    released: Released | None = None,
) -> Admitted:
    """`unread` are the refusals of further files. Events that are `released` may come again."""
    partial = [refusal for refusal in unread if isinstance(refusal, Unreadable)]
    files = [*files, *(refusal.drafts for refusal in partial)]
    rejected = [row for refusal in partial for row in refusal.rejected]
    head = journal.head()
    index = index_of(journal, head.seq) if head.seq else None
    new = spool.held() if spool else InMemory()
    sifted = Sifted(journal, index, files, overlap, new, released)
    found: dict[Problem, None] = {}  # an event with no portfolio is checked in every turn
    portfolios: list[str | None] = [None] * len(new)
    entries: list[Entry] = []
    stranded: dict[int, list[Problem]] = defaultdict(list)
    arrivals: list[Any] = []

    def take(places: Sequence[int], own: Mentions, stored: set[str]) -> None:
        drafts, scope = NewEvents(new, places, head.seq), Scope(journal, own)
        turn = _Turn(journal, head.seq, drafts, own, stored, sifted.sources, accounting, rejected)
        trial = (index and turn.on_excerpt(index, scope)) or turn.on_whole_portfolios()
        found.update(dict.fromkeys(trial.problems))
        for seq, lost in trial.stranded.items():
            stranded[seq - head.seq - 1] += lost
        if not (found or stranded or unread or sifted.problems):
            homes = trial.portfolios
            arrivals.append(trial.proposal.arrivals())
            del trial  # whose facts may be most of the memory
            entries.extend(scope.new_entries(homes))
            for place, name in zip(places, own.keys.names(homes), strict=True):
                portfolios[place] = name

    # With a whole file unread, any name might have been defined in it.
    if len(new) and len(partial) == len(unread):
        numbered = enumerate(new, head.seq + 1)
        mentions = mentions_of(Record(seq, draft.id, draft.body) for seq, draft in numbered)
        every = turns(journal, new, mentions, head.seq)
        for done, (places, stored) in enumerate(every, 1):
            take(array("i", places.astype("i").tobytes()), mentions[places], stored)
            if done < len(every):
                collect_now()
            if meter:
                meter.reach(CHECKING, done, len(every))
    problems = [problem for refusal in unread for problem in refusal.problems]
    blamed = [_needed(new.at([place])[0], lost) for place, lost in stranded.items()]
    if problems := [*problems, *sifted.problems, *found, *blamed]:
        order = {source: n for n, source in enumerate(dict.fromkeys(p.source for p in problems))}
        problems.sort(key=lambda p: (order[p.source], p.row or 0))
        raise Stranding(problems, chain(*stranded.values())) if stranded else Refused(problems)
    gone = list(sifted.reversed.values())
    remarks = _NO_REMARKS
    if arrivals:
        remarks = accounting.remarks(journal, head.seq, new, arrivals, portfolios)
    return Admitted(head, new, portfolios, entries, sifted.skipped, gone, remarks, sifted.held)


@dataclass(frozen=True)
class _Turn:
    """Some of an append's drafts, by their seq, and the stored portfolios that they touch.

    `sources` are the files of the whole append, and `rejected` its rows that could not be read.
    """

    journal: Queries
    head: int
    drafts: NewEvents
    mentions: Mentions
    touched: set[str]
    sources: Iterable[str]
    accounting: Accounting
    rejected: list[object]

    def on_whole_portfolios(self) -> "_Trial":
        proposal = self.accounting.of_portfolios(self.journal, self.touched, self.drafts, self.head)
        return _Trial(self, proposal.referred_to(), proposal)

    def on_excerpt(self, index: Index, scope: Scope) -> "_Trial | None":
        """None where no excerpt can stand in for the whole portfolios, or none would be small."""
        new, reversals = self.drafts.at_once, self.mentions.records("event_reversed")
        if new is None or len(reversals) > MOST_REVERSALS_IN_EXCERPT:
            return None
        excerpt = self.accounting.excerpt(index, new, self.touched)
        is_new: bool | None = excerpt.gather() and scope.is_defined_in(excerpt.records)
        while is_new:
            stored = excerpt.records
            trial = _Trial(self, stored, self.accounting.of_records(stored + new, self.head))
            is_accepted = not (trial.problems or trial.stranded or self.rejected)
            if (is_new := excerpt.widen(trial.seen, is_accepted=is_accepted)) is None:
                return trial
        return None

    def names_around(self, key: Key) -> list[str]:
        return [entry.name for entry in self.journal.names_around(key, NEIGHBOURS)]


class _Trial:
    """A turn's drafts, checked with some stored events.

    `problems` are those to report. `seen` also has those that were there before, by their seq.
    """

    def __init__(self, turn: _Turn, stored: list[Record], proposal: Proposal) -> None:
        self._stored, self.proposal = stored, proposal
        self._head, self._drafts, self._sources = turn.head, turn.drafts, turn.sources
        # The stored events' problems, by the seq of the new reversal that causes them.
        self.stranded: dict[int, list[Problem]] = defaultdict(list)
        self.seen: list[Problem] = []
        self._before = mentions_of(stored, turn.mentions.keys)
        self._mentions = self._before.joined(turn.mentions)
        self._after = Integrity(
            self._mentions, self._head, self._seqs_of, self._drafts, turn.names_around
        )
        self.problems = self._problems(turn.rejected)
        # The key of each draft's.
        self.portfolios = self._after.portfolios[len(stored) :]

    def _seqs_of(self, ids: Collection[str]) -> dict[str, int]:
        return {**seqs_among(self._stored)(ids), **self._drafts.seqs_of(ids)} if ids else {}

    def _faults_of(self, mentions: Mentions) -> list[Problem]:
        return Integrity(mentions, self._head, self._seqs_of).problems()

    def _problems(self, rejected: list[object]) -> list[Problem]:
        everything = self._after.problems()
        broken = self._fresh(everything, lambda: self._faults_of(self._before))
        if not broken and not rejected:
            found = self._fresh(self.proposal.problems(), self.proposal.problems_before)
            return [self._placed(problem) for problem in found]
        # The accounting is checked in what is left sound, for what the faults cannot explain.
        doubtful = words_in(map(without_needs, rejected))
        found = [p for p in broken if self._after.missing.get(p, ("", ""))[1] not in doubtful]
        unsound = self._check_the_rest(broken, words_in(rejected))
        return [*self._blaming_reversals(found), *map(self._placed, unsound)]

    def _fresh(self, found: list[Problem], before: Callable[[], list[Problem]]) -> list[Problem]:
        """Drop what was wrong already: new validation never applies to stored events."""

        def identity(problem: Problem) -> tuple[object, ...]:
            return (problem.seq, problem.field, problem.message if problem.seq is None else None)

        self.seen += found
        if all(problem.seq in self._drafts for problem in found):
            return found
        old = set(map(identity, before()))
        return [problem for problem in found if identity(problem) not in old]

    def _check_the_rest(self, broken: list[Problem], doubtful: set[str]) -> list[Problem]:
        first, left_out, home = broken, set[int](), self._after.portfolio_of
        while broken:
            if not all(problem.seq in self._drafts for problem in broken):
                return []
            left_out.update(problem.seq for problem in broken if problem.seq)
            rest = self._faults_of(self._mentions.without(left_out))
            broken = [problem for problem in rest if problem.seq in self._drafts]
        suspect = doubtful | {home(problem.seq) for problem in first if problem.seq} - {""}
        self.seen += (found := self.proposal.problems(left_out))
        return [p for p in found if p.seq and p.seq in self._drafts and home(p.seq) not in suspect]

    def _blaming_reversals(self, problems: list[Problem]) -> Iterator[Problem]:
        """A stored event that loses what it needs is the fault of the line that takes it away."""
        reversals = {
            r.body.get("event", r.body.get("seq")): r
            for r in self._after.reversals
            if r.seq > self._head
        }
        taken = {
            key: reversal.seq
            for record in sorted(self._stored, key=lambda r: r.body["date"], reverse=True)
            if (reversal := reversals.get(record.id) or reversals.get(record.seq))
            for key in defined_by(record.body)
        }
        for problem in problems:
            key = self._after.missing.get(problem)
            if problem.seq not in self._drafts and key in taken:
                self.stranded[taken[key]].append(problem)
            else:
                yield self._placed(problem)

    def _placed(self, problem: Problem) -> Problem:
        if draft := self._drafts.get(problem.seq or 0):
            return replace(problem, seq=None, source=draft.source, row=draft.row)
        sources = ", ".join(self._sources)
        return replace(problem, message=f"after appending {sources}, {problem.message}")


def _needed(reversal: Draft, lost: list[Problem]) -> Problem:
    lost = sorted(lost, key=lambda problem: problem.seq or 0)
    seqs = list(dict.fromkeys(str(problem.seq) for problem in lost))
    more = f" and {len(seqs) - 10} more" if len(seqs) > 10 else ""
    message = (
        f"reverses an event that is needed by journal event{'s' if seqs[1:] else ''} "
        f"{', '.join(seqs[:10])}{more}. For event {seqs[0]}, {lost[0].message}"
    )
    remedy = "In the same append, reverse those too or add a replacement that serves them"
    field = "event" if "event" in reversal.body else "seq"
    return Problem(message, remedy, field, reversal.source, reversal.row)


def without_needs(row: object) -> object:
    """A line that is not JSON may still show its type, and so which names it only refers to."""
    if isinstance(row, Unparsed):
        kinds = set(_TYPE.findall(row.line)) & RULES.keys()
        if len(kinds) == 1 and (needs := RULES[kinds.pop()].needs):
            fields = "|".join(need.field for need in needs)
            return row._replace(line=re.sub(_PAIR.format(fields), "", row.line))
    if isinstance(row, Mapping) and isinstance(kind := row.get("type"), str) and kind in RULES:
        needed = {need.field for need in RULES[kind].needs}
        return {field: value for field, value in row.items() if field not in needed}
    return row


def words_in(rejected: Iterable[object]) -> set[str]:
    """Any name that the refused rows may have defined: its absence is no further fault."""
    words: set[str] = set()
    for row in rejected:
        if isinstance(row, Unparsed):
            words.update(row.line.replace("'", '"').split('"'))
        elif isinstance(row, Mapping):
            words.update(str(value) for value in row.values() if isinstance(value, str | int))
    return {word.strip() for word in words} - {""}
