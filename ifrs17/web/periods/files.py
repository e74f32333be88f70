"""Which of the files that were sent, or lie in the recipe's folder, a period is loaded from.

A request gives only the content of data files. The recipe, its policy, its maps and every path
are the server's own, so no request can have another of the server's files read.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ifrs17.importers.imported import fingerprint
from ifrs17.importers.known import Known
from ifrs17.importers.recipe.due import Due, due_for, name_in
from ifrs17.importers.recipe.feeds import Feed, Owed, filled
from ifrs17.importers.recipe.reading import Recipe, read_recipe
from ifrs17.importers.recipe.setting import calendar_of
from ifrs17.storage.store import Store
from ifrs17.web.failures import Declined
from ifrs17.web.labels import labelled_drafts, labelled_problems
from ledger.journal.queries import Queries
from ledger.journal.register import was_taken_back
from ledger.problems import Problem, Refused
from ledger.validation.wording import printable
from projections.basis.clock import Calendar, Period

# The option that names a second file of data, which may be sent as the first may.
SECOND_FILE = "cash_flows"
_MOST_NAMED = 8
_LONGEST_NAME = 240  # in bytes, which every file system takes


class Sent(NamedTuple):
    """`name` may start with the file's folder in the recipe, where two files share a name."""

    name: str
    content: bytes

    @property
    def base_name(self) -> str:
        return printable(self.name.replace("\\", "/").rpartition("/")[2].strip())


def recipe_at(path: Path | None) -> Recipe:
    """Read afresh each time, so that a new feed or control total needs no restart."""
    if path is None:
        remedy = "Ask whoever runs the server to start it with the company's recipe"
        raise Declined(409, "This server has no recipe", remedy)

    def label(text: str) -> str:
        return text.replace(f"{path.parent}{os.sep}", "")

    try:
        recipe = read_recipe(path)
    except Refused as refusal:
        raise Refused(labelled_problems(refusal.problems, label)) from None
    setting = list(labelled_drafts(recipe.setting, label))
    return replace(recipe, source=label(recipe.source), setting=setting)


def second_file_of(recipe: Recipe, due: Due, calendar: Calendar) -> str | None:
    path = due.feed.options.get(SECOND_FILE)
    return path and name_in(recipe, Path(filled(path, due.day, calendar) if due.day else path))


class Gathered:
    """A period's files. What was sent stands over the folder's copy.

    `used` are the sent files that it takes, under their names in the recipe. They are put in
    `scratch`, and `label` turns any text that has their paths there into one with those names.
    """

    def __init__(
        self,
        recipe: Recipe,
        store: Store,
        day: int,
        sent: Sequence[Sent],
        totals: Mapping[str, Decimal],
        scratch: Path,
    ) -> None:
        self._recipe, self._scratch, self._totals = recipe, scratch, totals
        self._calendar = calendar_of(recipe, Known(store))
        self._period: Period = self._calendar.period(day)
        self._paths: dict[str, Path] = {}
        self.used: list[Sent] = []
        self.problems: list[Problem] = []
        self.notes: list[str] = []
        with store.reading() as journal:
            self._due = due_for(recipe, journal, self._calendar, self._period)
            self._take(sent)
            self.owed = [self._owed(due, journal) for due in self._with_those_sent()]
        self._check_totals()

    def label(self, text: str) -> str:
        for name, path in self._paths.items():
            text = text.replace(str(path), name)
        return text.replace(f"{self._recipe.path.parent}{os.sep}", "")

    def _take(self, sent: Sequence[Sent]) -> None:
        of_other_periods = []
        for file in sent:
            names = self._names_for(file)
            if not names and self._is_of_another_period(file):
                of_other_periods.append(file.base_name)
            elif fault := self._fault_of(names):
                self.problems.append(Problem(*fault, source=file.base_name[:200]))
            else:
                self._paths[names[0]] = path = self._scratch / str(len(self.used)) / file.base_name
                path.parent.mkdir()
                path.write_bytes(file.content)
                self.used.append(Sent(names[0], file.content))
        if of_other_periods:
            first, rest = sorted(of_other_periods)[:_MOST_NAMED], of_other_periods[_MOST_NAMED:]
            more = f" and {len(rest):,} more" if rest else ""
            self.notes.append(f"Left out, as they are for other periods: {', '.join(first)}{more}.")

    def _names_for(self, file: Sent) -> list[str]:
        """The names in the recipe that it may have."""
        base = file.base_name
        if base in ("", ".", "..") or len(base.encode()) > _LONGEST_NAME:
            return []
        names = {
            name
            for due in self._due
            for name in (
                self._name_in(due, base),
                second_file_of(self._recipe, due, self._calendar),
            )
            if name and PurePosixPath(name).name == base
        }
        exact = file.name.replace("\\", "/")
        return [exact] if exact in names else sorted(names)

    def _name_in(self, due: Due, base: str) -> str | None:
        """The name that a file called `base` would have in that feed, for that day."""
        files = filled(due.feed.files, due.day, self._calendar) if due.day else due.feed.files
        place = self._recipe.path.parent / files
        fits = replace(due.feed, files=place.name).name_of(base, None, self._calendar) == base
        return name_in(self._recipe, place.parent / base) if fits else None

    def _is_of_another_period(self, file: Sent) -> bool:
        """Only a name that another period really asks for, so that a mistyped one is refused."""
        year = 366
        periods = self._calendar.periods(self._period.opens - year, self._period.closes + year)
        return any(
            replace(feed, files=Path(feed.files).name).fits(file.base_name, day, self._calendar)
            for period in periods
            for feed in self._recipe.feeds
            if feed.placeholders
            for day in feed.days(self._calendar, period)
        )

    def _fault_of(self, names: list[str]) -> tuple[str, str] | None:
        if not names:
            wanted = ", ".join(dict.fromkeys(due.base_name for due in self._due))
            remedy = f"Leave it out, or give it the name of the one that it is: {wanted:.600}"
            return "is not a file that the recipe names for this period", remedy
        if names[1:]:
            return f"may be {' or '.join(names)}", "Send it as the one that it is"
        if names[0] in self._paths:
            return "was sent twice", "Send only the right one"
        return None

    def _with_those_sent(self) -> Iterator[Due]:
        """A feed with `*` in its name takes every sent file that fits."""
        feeds: dict[tuple[str, object], list[Due]] = {}
        for due in self._due:
            feeds.setdefault((due.feed.key, due.day), []).append(due)
        for own in feeds.values():
            sent = (n for n in self._paths if self._name_in(own[0], PurePosixPath(n).name) == n)
            named = {name: own[0]._replace(name=name, path=None, loads=[]) for name in sent}
            named |= {due.name: due for due in own if due.path or due.loads}
            yield from [named[name] for name in sorted(named)] or own

    def _owed(self, due: Due, journal: Queries) -> tuple[Feed, Owed]:
        feed = replace(due.feed, totals=self._totals_of(due))
        second = second_file_of(self._recipe, due, self._calendar)
        if second and second in self._paths:
            feed = replace(feed, options={**feed.options, SECOND_FILE: str(self._paths[second])})
            if due.loads and not due.day:
                self.notes.append(f"{second} is read only with a new or changed {due.name}.")
        if path := self._paths.get(due.name) or self._copy_in_folder(due, journal):
            return feed, Owed(path, due.day, True)
        return feed, Owed(self._recipe.path.parent / due.name, due.day, False, due.loads)

    def _copy_in_folder(self, due: Due, journal: Queries) -> Path | None:
        """A correction that was sent never reaches the folder, whose copy must not undo it."""
        if not due.path:
            return None
        try:
            sha256 = fingerprint(due.path).partition(":")[2]
        except OSError:  # The load says why.
            return due.path
        if any(sha256 in load.record.sha256 for load in due.loads):
            return due.path
        was_wrong = was_taken_back(journal, sha256)
        if not due.loads:
            if was_wrong:
                self.notes.append(f"The server's copy of {due.name} was withdrawn once before.")
            return due.path
        if due.day is None and not was_wrong:
            return due.path  # It may have new rows.
        self.notes.append(
            f"The server's copy of {due.name} differs from load {due.loads[-1].number}, and was "
            "not read. If it is the right one, send it."
        )
        return None

    def _totals_of(self, due: Due) -> Mapping[str, Decimal]:
        """The recipe's own total cannot be set aside."""
        given = {due.base_name: self._totals[due.name]} if due.name in self._totals else {}
        return {**given, **due.feed.totals}

    def _check_totals(self) -> None:
        """A total that nothing is held to must not pass for one that was met."""
        checked = {
            self.label(str(owed.path)): feed.totals.get(owed.path.name)
            for feed, owed in self.owed
            if feed.control and not owed.held_by and (owed.exists or not feed.optional)
        }
        for name, total in self._totals.items():
            if name not in checked:
                message = "has a control total, but is not read or has no control in the recipe"
                remedy = "Send the file with it, or leave the total out"
            elif checked[name] != total:
                message = f"has the control total {checked[name]:,} in the recipe, not {total:,}"
                remedy = "Leave yours out, or have the recipe corrected"
            else:
                continue
            self.problems.append(Problem(message, remedy, source=name[:200]))
