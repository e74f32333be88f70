"""Loading a period from a recipe: all of its files, or none."""

from __future__ import annotations

import datetime as dt
from contextlib import suppress

from ifrs17.api.base import FilePath
from ifrs17.api.loading import LoadCommands
from ifrs17.importers.recipe.result import PeriodLoad
from ledger.problems import Problem, Refused
from ledger.warnings import warn


class RecipeCommands(LoadCommands):
    def load(
        self,
        recipe: FilePath,
        date: dt.date | str,
        *,
        supersede: bool = False,
        actor: str | None = None,
        dry_run: bool = False,
        into: dt.date | str | None = None,
    ) -> PeriodLoad:
        """Load a recipe's setting, and its files for the period that holds `date`, or nothing.

        With `supersede`, a period's file that has changed takes the place of its earlier load.
        With `into`, the files enter that provisional period, also those that were loaded late.
        """
        result = self._load_period(recipe, date, supersede, actor, dry_run, into)
        if result.problems:
            raise Refused(result.problems)
        return result

    def preview_load(
        self,
        recipe: FilePath,
        date: dt.date | str,
        *,
        supersede: bool = False,
        into: dt.date | str | None = None,
    ) -> PeriodLoad:
        """A dry run that gives what would stop it as `problems`, beside each file's status."""
        return self._load_period(recipe, date, supersede, None, True, into)

    def _load_period(
        self,
        path: FilePath,
        date: dt.date | str,
        supersede: bool,
        actor: str | None,
        dry_run: bool,
        into: dt.date | str | None,
    ) -> PeriodLoad:
        from ifrs17.importers.recipe.period import PeriodFiles
        from ifrs17.importers.recipe.reading import read_recipe
        from ledger.events.fields import parse_day

        try:
            day = parse_day(date)
        except ValueError:
            problem = Problem(f"{date!r:.60} is not a date", "Write it like 2024-03-31")
            raise Refused(problem) from None
        recipe = read_recipe(path)
        with suppress(_Undone), self.together(dry_run=dry_run, into=into) as batch:
            result = PeriodFiles(batch, recipe, day, actor, supersede=supersede).load()
            if result.problems:
                raise _Undone
        warn([] if result.problems else result.warnings, depth=2)
        return result


class _Undone(Exception):
    """Leaves the transaction without keeping it."""
