"""The journal itself, listed and filtered."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from ifrs17.api.base import Connected, warn
from ifrs17.api.reports import position_of
from ifrs17.api.view import View, day_given, names_of, point_of
from ledger.problems import Problem, Refused

if TYPE_CHECKING:
    from pandas import DataFrame

    from ledger.journal.queries import Queries
    from ledger.journal.tables import Envelope
    from ledger.records import Record
    from projections.table import Table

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
    from_date: dt.date | str | None
    to_date: dt.date | str | None
    from_seq: int | str | None
    to_seq: int | str | None
    known_at: int | dt.datetime | dt.date | str | None


class EventCommands(Connected):
    def events(self, **filters: Unpack[EventFilters]) -> DataFrame:
        """The events that pass every filter, in order. Ranges include both ends.

        A group takes in its contracts' events, and a contract its claims'. A source is a file's
        path as it was appended, or the end of that path.
        """
        from ifrs17.output.frame import frame_of

        table, warnings = events_table(self, filters)
        warn(warnings, depth=1)
        return frame_of(table, exact=True)


def events_table(ledger: Connected, filters: EventFilters) -> tuple[Table, list[str]]:
    from ledger.journal.listing import listed, reversals
    from ledger.references import RULES
    from ledger.validation.wording import nearest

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
        wanted = None
        if any(names[field] for field in _ABOUT):
            from projections.concerning import concerning

            records = _records_about(journal, {f: names[f] for f in _ABOUT}, up_to)
            wanted = set.intersection(
                *(concerning(records, field, names[field]) for field in _ABOUT if names[field])
            )
        rows = listed(journal, {field: names[field] for field in _STORED}, ranges, up_to)
        chosen = [row for row in rows if wanted is None or row.seq in wanted]
        return _table(chosen, reversals(journal, up_to)), warnings


def _records_about(
    journal: Queries, names: Mapping[str, Collection[str]], up_to: int
) -> list[Record]:
    """Only the portfolios that hold those names, where the index knows them all."""
    from ledger.journal.queries import storable
    from ledger.journal.scope import linked, portfolios_named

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
            return journal.records(up_to)
        portfolios |= homes
    return journal.records_of(linked(journal, portfolios), up_to)


def _seq(value: object, field: str, problems: list[Problem]) -> int | None:
    if value is None:
        return None
    if re.fullmatch(r"\d{1,18}", str(value).strip(), re.ASCII):
        return int(str(value))
    problems.append(Problem(f"{value!r:.60} is not a seq", "Give an event's number", field))
    return None


def _table(rows: Sequence[Envelope], reversed_by: dict[int | str, int]) -> Table:
    from ledger.journal.queries import record_of
    from projections.table import Column, Table

    cells = []
    for row in rows:
        body = record_of(row.seq, row.id, row.body, row.schema_version).body
        amount = body.get("amount", body.get("outstanding"))
        cells.append(
            (
                *(row.seq, dt.date.fromisoformat(body["date"]), row.type, row.id),
                *(row.portfolio, *(body.get(field) for field in _ABOUT)),
                None if amount is None else Decimal(amount),
                reversed_by.get(row.seq) or reversed_by.get(row.id),
                *(row.recorded_at, row.actor, row.source, row.source_row, row.body, row.hash),
            )
        )
    names = "seq date type id portfolio contract group claim amount reversed_by"
    names += " recorded_at actor source row body hash"
    kinds: dict[str, Any] = dict.fromkeys(("seq", "reversed_by", "row"), "count")
    kinds |= {"date": "date", "amount": "money"}
    columns = tuple(Column(name, kinds.get(name, "text")) for name in names.split())
    return Table("events", "Events", columns, cells)
