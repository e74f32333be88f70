"""A period's files, loaded one after another within one transaction."""

import datetime as dt
import re
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import Any, Protocol

from ifrs17.importers.imported import fingerprint, readable, unstamped
from ifrs17.importers.known import Known
from ifrs17.importers.recipe import setting
from ifrs17.importers.recipe.due import named_loads
from ifrs17.importers.recipe.feeds import EVENTS, MARKET, Feed, Owed, filled
from ifrs17.importers.recipe.reading import Recipe
from ifrs17.importers.recipe.result import LoadedFile, PeriodLoad, Status
from ifrs17.importers.result import ImportResult
from ifrs17.importers.sheet import heading_key
from ifrs17.storage.entering import enter
from ifrs17.storage.store import Appended, Store, actor_of
from ledger.journal.register import Load, Register
from ledger.problems import Problem, Refused
from ledger.warnings import collecting
from projections.basis.clock import date_of

_SETTING = "setting"
_NAMES_AN_OPTION = re.compile(r" --(?!supersede)")


class Batch(Protocol):
    """A ledger within a transaction."""

    def _store(self) -> Store: ...

    def append(self, source: Path, /, **options: Any) -> Appended: ...

    def import_file(self, kind: str, path: Path, **options: Any) -> ImportResult: ...


class PeriodFiles:
    def __init__(
        self,
        batch: Any,
        recipe: Recipe,
        day: dt.date,
        actor: str | None,
        *,
        supersede: bool,
        owed: list[tuple[Feed, Owed]] | None = None,
    ) -> None:
        """`owed` are the files, where they are not simply those of the recipe's folder."""
        self._batch: Batch = batch
        self._recipe, self._actor, self._supersedes = recipe, actor, supersede
        self._store = self._batch._store()
        self._calendar = setting.calendar_of(recipe, Known(self._store))
        self._period = self._calendar.period(day.toordinal())
        self._problems: list[Problem] = []
        self._owed = owed or [
            (feed, each)
            for feed in recipe.in_order
            for each in feed.owed(recipe.path.parent, self._calendar, self._period)
        ]
        self._uses = Counter(owed.path for _, owed in self._owed)

    def load(self) -> PeriodLoad:
        for feed, owed in self._owed:
            self._check(feed, owed)
        market = sum(feed.kind in MARKET for feed, _ in self._owed)
        with collecting() as said:
            files = [self._file(feed, owed) for feed, owed in self._owed[:market]]
            files += [self._setting()] if self._recipe.policy or self._recipe.setting else []
            files += [self._file(feed, owed) for feed, owed in self._owed[market:]]
        of_setting = (note for file in files if file.kind == _SETTING for note in file.notes)
        problems, notes = list(dict.fromkeys(self._problems)), self._gaps()
        warnings = list(dict.fromkeys([*of_setting, *said, *notes]))
        first, last = date_of(self._period.opens + 1), date_of(self._period.closes)
        return PeriodLoad(first, last, files, problems, notes, warnings)

    def _gaps(self) -> list[str]:
        """Only a note, since earlier files may have come in another way."""
        folder, calendar = self._recipe.path.parent, self._calendar
        before, register = calendar.period(self._period.opens), self._register()
        absent = [
            owed.path.name
            for feed in self._recipe.feeds
            if feed.placeholders and feed.starts and not feed.optional
            for owed in feed.owed(folder, calendar, before)
            if not any(named_loads(self._recipe, feed, owed.day, register, calendar))
        ]
        names, day = ", ".join(absent), date_of(before.closes)
        return [f"Files for the period to {day} are not in: {names:.400}."] if absent else []

    def _register(self) -> Register:
        with self._store.reading() as journal:
            return Register(journal)

    def _enter(self, loads: list[Load]) -> Status:
        """Loads that are in the journal may have come too late for the period to be entered."""
        if self._store.into is None or self._problems:
            return "already in"
        with self._store.locked() as journal:
            head, actor = journal.head(), actor_of(self._actor)
            for load in loads:
                enter(journal, self._store.into, load.holds, actor, load.record)
            return "already in" if journal.head() == head else "entered"

    def _check(self, feed: Feed, owed: Owed) -> None:
        if feed.has_run_out(owed.day):
            message = f"{feed.files!r} names the files of the year from {feed.starts}"
            remedy = "Put {year} in it, or give the feed a later starts, or an ends"
            self._problems.append(self._recipe.problem(feed, message, remedy))
        elif not (owed.exists or owed.held_by or feed.optional):
            remedy = "Put it there. If a period may have none, give its feed optional = true"
            self._problems.append(Problem("is missing", remedy, source=str(owed.path)))

    def _setting(self) -> LoadedFile:
        recipe, name = self._recipe, str(self._recipe.path)
        try:
            known = Known(self._store)
            drafts = setting.adoption(recipe, known) + setting.definitions(recipe, known)
            live = self._register().live
            own = [load for load in live if Path(load.record.file).name == recipe.path.name]
            status = self._enter(own)
            if not drafts or self._problems:
                return LoadedFile(_SETTING, name, "not read" if drafts else status)
            appended = self._store.append([drafts], actor=self._actor)
        except Refused as refusal:
            self._problems += readable(refusal)
            return LoadedFile(_SETTING, name, "refused")
        notes = tuple(map(unstamped, appended.warnings))
        return LoadedFile(_SETTING, name, "loaded", appended.added, None, notes)

    def _file(self, feed: Feed, owed: Owed) -> LoadedFile:
        """After a refusal the rest are not read, since their faults would follow from it."""

        def as_(status: Status) -> LoadedFile:
            return LoadedFile(feed.kind, str(owed.path), status)

        if not (owed.exists or owed.held_by):
            return as_("not given" if feed.optional else "missing")
        try:
            if owed.held_by:  # A standing file's loads may be for any period, so they stay out.
                return as_(self._enter(list(owed.held_by) if owed.day else []))
            held_by, earlier = self._earlier(feed, owed)
            if held_by and owed.path.name not in feed.totals:
                return as_(self._enter(held_by))
            if self._problems:
                return as_("already in" if held_by else "not read")
            return self._read(feed, owed, earlier)
        except Refused as refusal:
            self._problems += refusal.problems
            if any(_NAMES_AN_OPTION.search(problem.remedy) for problem in refusal.problems):
                remedy = (
                    "Give an option in this feed's table, without its dashes. To correct stored "
                    "rows, run ifrs17 import --replace on that file"
                )
                self._problems.append(self._recipe.problem(feed, "has a file refused", remedy))
            return as_("refused")

    def _earlier(self, feed: Feed, owed: Owed) -> tuple[list[Load], Load | None]:
        """The loads that hold the file as it stands, and the one whose place it is to take."""
        try:
            sha256 = fingerprint(owed.path).partition(":")[2]
        except OSError as error:
            message = f"cannot be read: {error.strerror}"
            raise Refused(Problem(message, "Check the path", source=str(owed.path))) from None
        register = self._register()
        # Only an import can tell, where the same bytes are read in several ways.
        is_one_reading = self._uses[owed.path] == 1 and not feed.has_dated_options
        same = [load for load in register.live if sha256 in load.record.sha256]
        if not feed.placeholders:
            return same if is_one_reading else [], None
        calendar = self._calendar
        named = named_loads(self._recipe, feed, owed.day, register, calendar)
        own = [load for name, load in named if name == owed.path.name]
        others = [load for load in same if feed.fits(load.record.file, None, calendar)]
        if is_one_reading and others and not any(load in own for load in same):
            problem = Problem(f"is a copy of {others[0]}", "Put this period's own file there")
            raise Refused(_of(owed, problem))
        changed = [load for load in own if load.record.kind in (feed.kind, "append", "earlier")]
        if same or not changed:
            return same if is_one_reading else [], None
        if not self._supersedes or changed[1:]:
            remedy = "Give --supersede to put this file in that one's place"
            remedy = "Withdraw the loads of that file first" if changed[1:] else remedy
            raise Refused(_of(owed, Problem(f"has changed since {changed[-1]}", remedy)))
        return [], changed[0]

    def _read(self, feed: Feed, owed: Owed, earlier: Load | None) -> LoadedFile:
        options = dict(filled(feed.options, owed.day, self._calendar) if owed.day else feed.options)
        options |= {"actor": self._actor} | ({"supersede": earlier.number} if earlier else {})
        notes: list[str] = []
        control, head = None, self._store.head()
        if feed.kind == EVENTS:
            appended: Appended | None = self._batch.append(owed.path, **options)
        else:
            result = self._batch.import_file(feed.kind, owed.path, **options)
            appended, notes, control = (
                result.appended,
                result.notes,
                _controlled(feed, owed, result),
            )
            if feed.control and control is None:
                notes = [*notes, "The recipe has no control total for this file."]
        added = appended.added if appended else 0
        status: Status = "superseded" if earlier else "loaded" if added else "already in"
        if status == "already in" and self._store.head() != head:
            status = "entered"
        told = () if status in ("already in", "entered") else tuple(notes)
        return LoadedFile(feed.kind, str(owed.path), status, added, control, told)


def _of(owed: Owed, problem: Problem) -> Problem:
    return Problem(problem.message, problem.remedy, source=str(owed.path))


def _controlled(feed: Feed, owed: Owed, result: ImportResult) -> Decimal | None:
    """The control total, once the file has met it. `rows` counts the rows."""
    if (stated := feed.totals.get(owed.path.name)) is None or feed.control is None:
        return None
    sums = {c.heading: c.total for c in result.columns if c.heading and c.total is not None}
    by_key = {"rows": Decimal(result.rows)} | {heading_key(h): total for h, total in sums.items()}
    if (found := by_key.get(heading_key(feed.control))) is None:
        message = f"has no amounts under {feed.control!r} that are read"
        raise Refused(
            _of(owed, Problem(message, f"Give as control one of rows, {', '.join(sums):.300}"))
        )
    if round(found, 6) != stated:
        message = f"has {found:,} under {feed.control!r}, but its control total is {stated:,}"
        raise Refused(_of(owed, Problem(message, "Find which is wrong, and correct it")))
    return stated
