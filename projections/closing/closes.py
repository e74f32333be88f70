"""The closes that a journal records, and the events that reach back to them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ledger.records import OWN_TYPES, Record
from ledger.references import UNPOSTED_TYPES
from projections.basis.clock import NEVER, Calendar, Ints, date_of, day_of
from projections.basis.columns import integers
from projections.basis.scope import Scope, Span
from projections.facts.tables import Facts, Type

# These bear on closed periods whatever their date.
_TIMELESS = ("policy_adopted", "transition_dated", "entity_defined", "error_declared")


class Close(NamedTuple):
    """A `period_closed` event. The period holds what the events in its `scope` made of it.

    `checkpoint` is the digest of what the close kept for the next one, and may be empty.
    `cut_offs` are those of the entities that have their own.
    """

    seq: int
    day: int
    cut_off: int
    calendar: Calendar
    engine: str
    digest: str
    checkpoint: str = ""
    loads: tuple[Span, ...] = ()
    cut_offs: tuple[tuple[str, int], ...] = ()
    is_provisional: bool = False

    @property
    def end(self) -> str:
        return str(date_of(self.day))

    @property
    def scope(self) -> Scope:
        return Scope.of(self.cut_off, self.loads)

    @property
    def open_year_opens(self) -> int:
        """The last day before the financial year that holds the next period."""
        return self.calendar.year(self.day + 1).opens

    def known(self, facts: Facts) -> Facts:
        """What it is measured from. An earlier period may have become final after its cut-off."""
        closes = (r for r in facts.others if r.body["type"] == "period_closed")
        return facts.within(self.scope).with_closes(r for r in closes if r.body["date"] < self.end)


def close_of(record: Record) -> Close:
    seq, _, body = record
    return Close(
        seq,
        day_of(body["date"]),
        body["cut_off"],
        Calendar.of(body["policy"]["period"], body["policy"]["year_end"]),
        body["engine"],
        body["digest"],
        body.get("checkpoint", ""),
        tuple((first, last) for first, last in body.get("loads", ())),
        tuple(sorted(body.get("cut_offs", {}).items())),
        body.get("provisional", body["type"] == "period_versioned"),
    )


def closes_of(records: Iterable[Record]) -> list[Close]:
    """The final closes, and with the records of an `EntityView` the provisional ones too."""
    found = (close_of(record) for record in records if record.body["type"] == "period_closed")
    return sorted(found, key=lambda close: close.day)


def scopes_of_year(records: Iterable[Record], last: Close) -> list[Scope]:
    """That of the close which ended the earlier financial years, then each later one's."""
    days = range(last.open_year_opens, last.day + 1)
    return list(dict.fromkeys(close.scope for close in closes_of(records) if close.day in days))


class Reach(NamedTuple):
    """By event: its seq, and the earliest day whose figures it can change.

    `place` is its own among the facts, or for a reversal that of the event which it reverses.
    """

    seq: Ints
    day: Ints
    place: Ints


def earliest_days(facts: Facts, known: Scope, *, as_dated: bool = False) -> Reach:
    """Of the events that are not `known`. One reaches a closed period if its day is no later.

    A policy or a declaration can change every day, whatever its date, unless it is taken
    `as_dated`. A reversal reaches as far as what it reverses, and is left out if that is not here.
    """
    covers, seqs = facts.covers, facts.seqs
    # A contract may state an earlier day of recognition, and a treaty may cover earlier days.
    stated = np.where(covers.recognised, covers.recognised, NEVER)
    cover = np.where(covers.type == Type.TREATY_RECOGNISED, covers.coverage_start, NEVER)
    dated = [np.minimum(covers.day, np.minimum(stated, cover)), *(t.day for t in facts.tables[1:])]
    bodies = [record.body for record in facts.others]
    fixed = dict.fromkeys(() if as_dated else _TIMELESS, 0) | dict.fromkeys(UNPOSTED_TYPES, NEVER)
    dated.append(integers(fixed.get(body["type"], day_of(body["date"])) for body in bodies))
    days, is_new = np.concatenate(dated), known.lacks(seqs)
    facts.by_table(is_new)[-1][[b["type"] in (*OWN_TYPES, "event_reversed") for b in bodies]] = (
        False
    )
    new = is_new.nonzero()[0]
    reversals = {target: seq for seq, target in facts.reversals.items() if not known.has(seq)}
    targets = np.isin(seqs, list(reversals)).nonzero()[0] if reversals else new[:0]
    reached = days[targets]
    if (is_contract := targets < len(covers)).any():
        # Cash may be dated before its contract, and goes wherever the contract's replacement does.
        named = integers(facts.names.key(body.get("contract")) for body in bodies)
        first = np.full(len(facts.names), NEVER)
        np.minimum.at(first, np.concatenate([*(t.contract for t in facts.tables), named]), days)
        reached[is_contract] = first[covers.contract[targets[is_contract]]]
    own = integers(map(reversals.__getitem__, seqs[targets].tolist()))
    return Reach(np.append(seqs[new], own), np.append(days[new], reached), np.append(new, targets))


def late_events(facts: Facts, last: Close) -> dict[int, str]:
    """By seq, the type of each event since the close that reaches a closed period by its date."""
    reach = earliest_days(facts, last.scope, as_dated=True)
    late = facts.only(np.isin(facts.seqs, reach.seq[reach.day <= last.day]))
    types = [Type(code).name.lower() for table in late.tables for code in table.type.tolist()]
    types += [record.body["type"] for record in late.others]
    return dict(zip(late.seqs.tolist(), types, strict=True))
