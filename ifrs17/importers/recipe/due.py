"""The files that a recipe asks of a period, and the loads that hold them. No file is read."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from sqlalchemy import select

from ifrs17.importers.map_file import options_of
from ifrs17.importers.origins import reading_digest
from ifrs17.importers.recipe.feeds import EVENTS, Feed, filled
from ifrs17.importers.recipe.reading import Recipe
from ledger.journal import tables
from ledger.journal.loads import APPEND, EARLIER, LoadRecord
from ledger.journal.queries import Queries
from ledger.journal.register import Load, Register
from projections.basis.clock import Calendar, Period, date_of


class Due(NamedTuple):
    """A file, by its `name` from the recipe's folder. A name with `*` stands for any that fit.

    `day` is the last that it is for, or None if it stands. `path` is the folder's copy, if there
    is one. `loads` are the live loads of a file of that name, for that day.
    """

    feed: Feed
    name: str
    day: dt.date | None
    path: Path | None
    loads: list[Load]

    @property
    def base_name(self) -> str:
        return PurePosixPath(self.name).name


def due_for(recipe: Recipe, journal: Queries, calendar: Calendar, period: Period) -> list[Due]:
    """In the order in which they are loaded."""
    register = Register(journal)
    return [
        due
        for feed in recipe.in_order
        for due in _of_feed(recipe, feed, journal, register, calendar, period)
    ]


def named_loads(
    recipe: Recipe, feed: Feed, day: dt.date | None, register: Register, calendar: Calendar
) -> Iterator[tuple[str, Load]]:
    """The live loads of the feed's files for that day, each with its file's name in the recipe.

    A correction of any other name has that of the file which it superseded. A file that was
    loaded with no folder counts too, unless another feed's files are called the same.
    """
    bare = replace(feed, files=Path(feed.files).name)
    is_own = sum(Path(each.files).name == bare.files for each in recipe.feeds) == 1
    for load in register.live:
        record: LoadRecord | None = load.record
        while record:
            fitting = bare if is_own and not {"/", "\\"} & set(record.file) else feed
            if name := fitting.name_of(record.file, day, calendar):
                yield name, load
            if name or fitting.fits(record.file, None, calendar):
                break
            record = register.loads[record.withdraws].record if record.withdraws else None


def name_in(recipe: Recipe, path: Path) -> str:
    folder = recipe.path.parent
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _of_feed(
    recipe: Recipe,
    feed: Feed,
    journal: Queries,
    register: Register,
    calendar: Calendar,
    period: Period,
) -> Iterator[Due]:
    kinds = APPEND if feed.kind == EVENTS else feed.kind, EARLIER
    owed = list(feed.owed(recipe.path.parent, calendar, period))
    for day in dict.fromkeys(each.day for each in owed):
        loads: dict[str, list[Load]] = {}
        for name, load in named_loads(recipe, feed, day, register, calendar):
            if load.record.kind in kinds and _is_for(day, feed, load, journal, calendar):
                loads.setdefault(name, []).append(load)
        own = [each for each in owed if each.day == day]
        paths = {each.path.name: each.path for each in own if each.exists}
        for name in sorted({*paths, *loads}) or [own[0].path.name]:
            place = paths.get(name, own[0].path.parent / name)
            yield Due(feed, name_in(recipe, place), day, paths.get(name), loads.get(name, []))


def _is_for(
    day: dt.date | None, feed: Feed, load: Load, journal: Queries, calendar: Calendar
) -> bool:
    """A name with no date in it is the same for every period, so the reading must tell."""
    if day is None or feed.placeholders:
        return not feed.has_run_out(day)
    record = load.record
    if record.valued_from:
        opens, column = date_of(calendar.period(day.toordinal()).opens), tables.EVENTS.c
        later = select(column.seq).where(column.date > str(day)).limit(1)
        return str(opens) < record.valued_from <= str(day) and not any(
            journal.rows(later.where(column.seq.between(first, last))) for first, last in load.holds
        )
    options = filled(feed.options, day, calendar)
    options.pop("overlap", None)
    return record.digest == reading_digest(feed.kind, record.sha256, options_of(feed.kind, options))
