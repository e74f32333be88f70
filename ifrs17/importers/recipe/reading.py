"""A recipe's TOML, checked whole before anything is loaded."""

import datetime as dt
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ifrs17.importers.imported import fingerprint
from ifrs17.importers.map_file import options_of
from ifrs17.importers.options import KINDS, OPTIONS
from ifrs17.importers.policy_file import read_policy
from ifrs17.importers.recipe.feeds import EVENTS, MARKET, MONTHS, OF_YEAR, Feed, filled
from ifrs17.importers.toml_file import lines_of_keys, read_toml
from ledger.events.fields import FIRST_DAY, LAST_DAY, parse_day
from ledger.money import parse_decimal
from ledger.problems import Problem, Refused
from ledger.validation.reader import Draft, Unreadable, drafts_of
from ledger.validation.wording import nearest
from projections.basis.clock import Calendar
from projections.basis.policy import Layer, parse_layer

_KEYS = ("policy", "starts", "entities", "portfolios", "ratios", "treaties", "feeds")
_OWN = ("kind", "files", "optional", "starts", "ends", "control", "totals")
_PATHS = ("map", *(name for name, option in OPTIONS.items() if option.value == "FILE"))
_BUSINESS = ("curve", "fx", "ratios", "openings", "policies", "triangle")
_OVERLAPS = ("refuse", "skip", "keep")


@dataclass(frozen=True)
class Recipe:
    """`setting` defines the entities, portfolios and ratios. `source` has the file's hash."""

    path: Path
    source: str
    policy: Layer | None
    setting: list[Draft]
    feeds: list[Feed]
    lines: Mapping[str, int]

    @property
    def in_order(self) -> list[Feed]:
        return sorted(self.feeds, key=lambda feed: feed.kind not in MARKET)

    def problem(self, feed: Feed, message: str, remedy: str) -> Problem:
        return Problem(
            message, remedy, source=str(self.path), row=self.lines.get(f"{feed.key}.kind")
        )


def read_recipe(path: str | os.PathLike[str]) -> Recipe:
    text, data = read_toml(os.fspath(path), "recipe", 'kind = "claims"')
    return _Reader(Path(path), lines_of_keys(text)).recipe(data)


class _Reader:
    def __init__(self, path: Path, lines: dict[str, int]) -> None:
        self._path, self._lines = path, lines
        self._problems: list[Problem] = []

    def recipe(self, data: dict[str, Any]) -> Recipe:
        source, policy, setting, feeds = f"{self._path} {fingerprint(self._path)}", None, [], []
        for key in (key for key in data if key not in _KEYS):
            self._fault(
                key, "is not a key of a recipe", f"Use {nearest(key, _KEYS) or ', '.join(_KEYS)}"
            )
        with self._checking("policy"):
            policy = self._policy(data.get("policy"))
        try:
            setting = drafts_of(list(self._setting(data)), source)
        except Unreadable as refusal:
            self._problems += [replace(p, source=str(self._path)) for p in refusal.problems]
        starts = self._day(data, "", "starts")
        given = [*self._tables(data, "feeds")]
        if "treaties" in data:
            # They follow the business that they cover, and come before their own cash and claims.
            later = (n for n, (_, feed) in enumerate(given) if feed.get("kind") not in _BUSINESS)
            place = next(later, len(given))
            table = {"kind": "treaties", "files": data["treaties"]}
            given.insert(place, ("treaties", table))
        for key, table in given:
            with self._checking(key):
                feeds.append(self._feed(key, table, starts))
        if not (feeds or setting or policy or self._problems):
            self._fault("", "names nothing to load", "Add a [[feeds]] table for each feed")
        if self._problems:
            raise Refused(sorted(self._problems, key=lambda problem: problem.row or 0))
        return Recipe(self._path, source, policy, setting, feeds, self._lines)

    def _policy(self, given: object) -> Layer | None:
        if isinstance(given, str):
            return read_policy(self._path.parent / given)
        if isinstance(given, dict):
            return parse_layer(given)
        if given is not None:
            raise Refused(Problem("is not a policy", "Give a file's name, or a [policy] table"))
        return None

    def _setting(self, data: dict[str, Any]) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each is dated from the first day, so that files of any age can follow."""
        since = {"date": str(FIRST_DAY)}
        for name, table in self._named(data, "entities"):
            own = {"type": "entity_defined", "id": f"entity/{name}", "entity": name}
            fields = table if isinstance(table, dict) else {"functional_currency": table}
            yield self._line(f"entities.{name}"), since | fields | own
        for name, table in self._named(data, "portfolios"):
            if not isinstance(table, dict):
                self._fault(f"portfolios.{name}", "is not a table", f"Write [portfolios.{name}]")
                continue
            own = {"type": "portfolio_defined", "id": f"portfolio/{name}", "portfolio": name}
            yield self._line(f"portfolios.{name}"), since | table | own
        for key, table in self._tables(data, "ratios"):
            names = table.pop("portfolios", None) or table.get("portfolio")
            for home in names if isinstance(names, list) else [names]:
                body = since | table | {"type": "ratios_set", "portfolio": home}
                whose = f"{home}/{body['group']}" if "group" in body else home
                yield self._line(key), body | {"id": f"recipe/ratios/{whose}/{body['date']}"}

    def _feed(self, key: str, table: dict[str, Any], starts: dt.date | None) -> Feed:
        kind, files = table.get("kind"), table.get("files")
        if kind not in (kinds := (*KINDS, EVENTS)):
            message = "is missing" if kind is None else f"cannot be {kind!r:.60}"
            raise Refused(Problem(message, f"Use {', '.join(kinds)}", "kind"))
        if not isinstance(files, str) or not files.strip() or "\0" in files:
            remedy = 'Give a name, or a pattern such as "claims_{year}Q{quarter}.csv"'
            raise Refused(Problem("does not name a file", remedy, "files"))
        options = {name: value for name, value in table.items() if name not in _OWN}
        for name in (name for name in _PATHS if isinstance(options.get(name), str)):
            options[name] = str(self._path.parent / options[name])
        feed = Feed(key, str(kind), files, options, table.get("optional") is True)
        feed = replace(feed, starts=self._day(table, key, "starts") or starts)
        feed = replace(feed, ends=self._day(table, key, "ends"), **self._control(table))
        if not isinstance(table.get("optional", False), bool):
            raise Refused(Problem("is a switch", "Give true or false", "optional"))
        if unknown := feed.placeholders - MONTHS.keys():
            remedy = f"Use {', '.join(f'{{{name}}}' for name in MONTHS)}"
            raise Refused(Problem(f"has the placeholder {{{min(unknown):.60}}}", remedy, "files"))
        if feed.placeholders and not feed.placeholders & OF_YEAR and not feed.starts:
            remedy = "Put {year} in it, or give the year's first day as starts"
            raise Refused(Problem("would name the same files every year", remedy, "files"))
        _check_options(feed)
        return feed

    def _control(self, table: dict[str, Any]) -> dict[str, Any]:
        control, totals = table.get("control"), table.get("totals", {})
        if (control is not None or totals) and not isinstance(control, str):
            raise Refused(
                Problem("is not a heading", "Name the column that is added up", "control")
            )
        try:
            amounts = {name: parse_decimal(total) for name, total in totals.items()}
        except (AttributeError, ValueError):
            remedy = 'Write totals = { "cash_Q1.csv" = 1234.50 }'
            raise Refused(Problem("are not amounts by file", remedy, "totals")) from None
        return {"control": control, "totals": amounts}

    def _day(self, table: Mapping[str, Any], key: str, name: str) -> dt.date | None:
        with self._checking(key):
            try:
                return parse_day(table[name]) if name in table else None
            except ValueError:
                raise Refused(Problem("is not a date", "Write it like 2024-01-01", name)) from None
        return None

    def _named(self, data: dict[str, Any], key: str) -> Iterator[tuple[str, Any]]:
        if isinstance(tables := data.get(key, {}), dict):
            yield from tables.items()
        else:
            self._fault(key, "is not a table", f"Write [{key}.NAME] for each")

    def _tables(self, data: dict[str, Any], key: str) -> Iterator[tuple[str, dict[str, Any]]]:
        tables = data.get(key, [])
        if isinstance(tables, list) and all(isinstance(table, dict) for table in tables):
            yield from ((f"{key}[{number}]", table) for number, table in enumerate(tables))
        else:
            self._fault(key, "is not a list of tables", f"Write [[{key}]] above each")

    @contextmanager
    def _checking(self, key: str) -> Iterator[None]:
        """Gathers a refusal, and places what has no file of its own under `key`."""
        try:
            yield
        except Refused as refusal:
            for problem in refusal.problems:
                if problem.source:
                    self._problems.append(problem)
                else:
                    place = ".".join(filter(None, (key, problem.field)))
                    self._fault(place, problem.message, problem.remedy)

    def _fault(self, key: str, message: str, remedy: str) -> None:
        line = self._line(key) or None
        self._problems.append(Problem(message, remedy, key or None, str(self._path), line))

    def _line(self, key: str) -> int:
        while key and key not in self._lines:
            key = key.rpartition(".")[0]
        return self._lines.get(key, 0)


def _check_options(feed: Feed) -> None:
    options = filled(feed.options, LAST_DAY, Calendar(3, 12))
    if options.pop("overlap", "refuse") not in _OVERLAPS:
        raise Refused(Problem("is not a choice", "Use skip or keep", "overlap"))
    if feed.kind != EVENTS:
        # A map may be one period's own, and is then read with its file.
        is_own = options.get("map") != feed.options.get("map")
        options_of(feed.kind, options | {"map": None} if is_own else options)
    elif options or feed.control:
        name = next(iter(options), "control")
        raise Refused(Problem("does not apply to a file of events", "Remove it", name))
