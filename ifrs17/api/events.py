"""The journal itself, listed and filtered."""

from __future__ import annotations

import datetime as dt
from array import array
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from ifrs17.api.base import Connected, warn
from ifrs17.api.reports import position_of
from ifrs17.api.view import day_given, names_of, point_of, whole_number
from ifrs17.runs.view import View
from ledger.problems import Problem, Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from ledger.journal.queries import Queries
    from ledger.journal.spans import Spans
    from projections.reporting.table import Table

Names = str | Iterable[str] | None
_STORED = ("type", "id", "portfolio", "actor", "source")
_ABOUT = ("contract", "group", "claim")


class EventFilters(TypedDict, total=False):
    type: Names
    id: Names
    portfolio: Names
    contract: Names
    group: Names
    claim: Names
    actor: Names
    source: Names
    load: int | str | None
    from_date: dt.date | str | None
    to_date: dt.date | str | None
    from_seq: int | str | None
    to_seq: int | str | None
    known_at: int | dt.datetime | dt.date | str | None


class EventCommands(Connected):
    def events(self, **filters: Unpack[EventFilters]) -> DataFrame:
        """The events that pass every filter, in order. Ranges include both ends.

        A group takes in its contracts' events, and a contract its claims'. A source is a file's
        path as it was appended, or the end of that path. A load is a number from `loads`, and has
        the events that it added and those that it found already stored.
        """
        from ifrs17.output.frame import frame_of

        table, warnings = events_table(self, filters)
        warn(warnings, depth=1)
        return frame_of(replace(table, rows=list(table.rows)), exact=True)


def events_table(ledger: Connected, filters: EventFilters) -> tuple[Table, list[str]]:
    """Its rows are read from the journal as they are used, so the ledger must stay open."""
    from ifrs17.api.event_rows import COLUMNS, EventRows
    from ledger.journal.listing import listed_seqs, reversals
    from ledger.journal.spans import among
    from ledger.references import RULES
    from ledger.validation.wording import nearest
    from projections.reporting.table import Table

    for name in filters.keys() - EventFilters.__annotations__.keys():
        raise TypeError(f"got an unexpected keyword argument {name!r}")
    given: dict[str, Any] = dict(filters)
    problems: list[Problem] = []
    names = {field: names_of(given.get(field), field, problems) for field in (*_STORED, *_ABOUT)}
    for kind in (kind for kind in names["type"] if kind not in RULES):
        remedy = f"Use {nearest(kind, list(RULES)) or 'one of ' + ', '.join(sorted(RULES))}"
        problems.append(Problem(f"{kind!r:.60} is not a type of event", remedy, "type"))
    dates = [day_given(given.get(field), field, problems) for field in ("from_date", "to_date")]
    seqs = [_seq(given.get(field), field, problems) for field in ("from_seq", "to_seq")]
    point = point_of(given.get("known_at"), "known_at", problems)
    ranges: dict[str, list[Any]] = {"date": [day and str(day) for day in dates], "seq": seqs}
    for field, (first, last) in ranges.items():
        if first is not None and last is not None and first > last:
            message = f"{first} is after the end of the range, {last}"
            problems.append(Problem(message, "Swap the two", f"from_{field}"))
    if problems:
        raise Refused(problems)

    up_to, warnings = position_of(ledger, View(None, None, (), (), known_at=point))
    with ledger._store().reading() as journal:
        found = listed_seqs(journal, {field: names[field] for field in _STORED}, ranges, up_to)
        if given.get("load") is not None:
            found = among(_held_by(journal, given["load"]), array("q", found))
        if about := {field: names[field] for field in _ABOUT if names[field]}:
            found = filter(_seqs_about(journal, about, up_to).__contains__, found)
        rows = EventRows(ledger._store(), array("q", found), reversals(journal, up_to))
    return Table("events", "Events", COLUMNS, rows), warnings


def _held_by(journal: Queries, load: object) -> Spans:
    from ledger.journal.register import Register

    if found := Register(journal).loads.get(whole_number(load) or 0):
        return found.holds
    raise Refused(Problem(f"there is no load {load!r:.60}", "Give a load's number", "load"))


def _seqs_about(journal: Queries, names: Mapping[str, Collection[str]], up_to: int) -> set[int]:
    from ifrs17.storage.stored_facts import all_facts, linked_facts
    from projections.reporting.concerning import concerning

    homes = _homes_of(journal, names)
    facts = linked_facts(journal, homes, up_to) if homes else all_facts(journal, up_to)
    return set.intersection(*(concerning(facts, field, own) for field, own in names.items()))


def _homes_of(journal: Queries, names: Mapping[str, Collection[str]]) -> set[str]:
    """The portfolios that hold those names, or none unless the index knows them all."""
    from ledger.journal.queries import storable
    from ledger.journal.scope import portfolios_named

    portfolios: set[str] = set()
    for field, name in ((field, name) for field, own in names.items() for name in own):
        spaces = (field, "recovery") if field == "claim" else (field,)
        entries = journal.entries((space, name) for space in spaces if storable(name))
        homes = (
            portfolios_named(journal, [name])
            if field == "group"
            else {e.portfolio for e in entries}
        )
        if not homes:
            return set()
        portfolios |= homes
    return portfolios


def _seq(value: object, field: str, problems: list[Problem]) -> int | None:
    if value is None:
        return None
    if (seq := whole_number(value)) is not None:
        return seq
    problems.append(Problem(f"{value!r:.60} is not a seq", "Give an event's number", field))
    return None
