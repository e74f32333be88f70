"""Checks that events refer to each other soundly, by the table in `ledger.references`."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from operator import itemgetter

import numpy as np

from ledger.problems import Problem
from ledger.records import Record
from ledger.references import RULES, Defines, Key, Needs
from ledger.validation.drafts import Draft, place_of
from ledger.validation.mentions import (
    IS_DEFINITION,
    NO_KEY,
    PARTS,
    TYPES,
    Mask,
    Mentions,
    Numbers,
    date_text,
    mentions_of,
)
from ledger.validation.wording import nearest

# Looking for the nearest name takes time in proportion to the names there are.
MOST_SUGGESTIONS = 20
MOST_CANDIDATES = 5000
# Gives the seq of each event that has one of these ids.
SeqsOf = Callable[[Collection[str]], Mapping[str, int]]

_UNDEFINED, _NO_DATE = -1, 99_99_99_99
# No chain of names from an event to its portfolio is longer, unless it is a circle.
_DOUBLINGS = 32
_IS_PRICED = np.array([rule.priced for rule in RULES.values()])
_NEEDS = [part if isinstance(part, Needs) else None for _, part in PARTS]
# These are by part.
_IS_SHARED = np.array([isinstance(part, Defines) and part.shared for _, part in PARTS])
_MAY_BE_EARLY = np.array([bool(need and need.early) for need in _NEEDS])
_MAY_BE_ELSEWHERE = np.array([bool(need and need.elsewhere) for need in _NEEDS])
_MAY_COME_FROM = np.array([[not (n and n.of) or kind in n.of for kind in TYPES] for n in _NEEDS])


class Definitions:
    """By key: the place of the `first` event that defines a name, and its `owner`, a portfolio.

    `since` is the earliest date on which any event defines it. `keys` are those of the names' rows
    and `portfolios` those of the events, once a need that has two namespaces has chosen one.
    """

    def __init__(self, mentions: Mentions) -> None:
        events, names, count = mentions.events, mentions.names, len(mentions.keys)
        rows: Numbers = np.flatnonzero(IS_DEFINITION[names.part])[::-1]
        keys, places = names.key[rows], names.event[rows]
        self.first = np.full(count, _UNDEFINED, np.int32)
        self.first[keys] = places
        self.since = np.full(count, _NO_DATE, np.int32)
        np.minimum.at(self.since, keys, events.date[places])
        self.is_defined: Mask = self.first != _UNDEFINED
        self.spelt = mentions.keys.spelt
        is_portfolio = mentions.keys.is_portfolio
        ends = self._followed(events.home, is_portfolio)
        self.owner: Numbers = np.where(is_portfolio[ends], ends, NO_KEY)
        self.is_circular: Mask = ends != self.owner
        self.keys: Numbers = names.key.copy()
        homes = events.home.copy()
        rows, second = mentions.with_second_namespace()
        takes_second = ~self.is_defined[names.key[rows]] & self.is_defined[second]
        rows, second = rows[takes_second], second[takes_second]
        is_home = homes[names.event[rows]] == names.key[rows]
        self.keys[rows], homes[names.event[rows[is_home]]] = second, second[is_home]
        self.portfolios: Numbers = self.owner[homes]

    def _followed(self, homes: Numbers, is_portfolio: Mask) -> Numbers:
        """From each name to that which its event's portfolio comes from, for as far as it goes."""
        leads_to: Numbers = np.where(self.is_defined, np.append(homes, 0)[self.first], self.spelt)
        leads_to[is_portfolio] = np.flatnonzero(is_portfolio)
        for _ in range(_DOUBLINGS):
            if ((further := leads_to[leads_to]) == leads_to).all():
                break
            leads_to = further
        return leads_to


class Integrity:
    """The faults of some events, which must come with the stored ones that define their names.

    They come in the order of their `seq`, and those past `head` are the append under test.
    `drafts` says where each new one was read. `missing` gives, for each problem that is about an
    absent name, the name. `around` gives further names to suggest in place of such a name.
    """

    def __init__(
        self,
        mentions: Mentions,
        head: int,
        seqs_of: SeqsOf,
        drafts: Mapping[int, Draft] | None = None,
        around: Callable[[Key], list[str]] = lambda _: [],
    ) -> None:
        self._all, self._head, self._drafts, self._around = mentions, head, drafts or {}, around
        self._keys, self._suggestions = mentions.keys, dict[Key, str | None]()
        self.reversals = mentions.records("event_reversed")
        self._ids = seqs_of({r.body["event"] for r in self.reversals if "event" in r.body})
        gone = [seq for record in self.reversals for seq in (record.seq, self._target(record))]
        self._standing = mentions.without(gone) if gone else mentions
        self._defined = Definitions(self._standing)
        self.missing: dict[Problem, Key] = {}

    @staticmethod
    def of(records: Sequence[Record], head: int) -> "Integrity":
        return Integrity(mentions_of(records), head, seqs_among(records))

    def _target(self, reversal: Record) -> int:
        body = reversal.body
        return int(self._ids.get(body["event"], 0) if "event" in body else body["seq"])

    @cached_property
    def portfolios(self) -> Numbers:
        """The key of each event's, or of none."""
        if self._standing is self._all:
            return self._defined.portfolios
        # An event may arrive together with its own reversal, and that of its contract.
        ever, homes = Definitions(self._all).portfolios, self._all.events.home
        now = self._defined.owner[homes]
        now[np.isin(self._all.events.seq, self._standing.events.seq)] = self._defined.portfolios
        return np.where(now, now, ever)

    def portfolio_of(self, seq: int) -> str:
        return self._keys[self.portfolios[self._all.events.seq.searchsorted(seq)]][1]

    def problems(self) -> list[Problem]:
        # They are worded in the events' order, since only the first few are given a suggestion.
        found = sorted([*self._of_names(), *self._of_curves()], key=itemgetter(0))
        return [*self._of_reversals(), *self._clashes(), *(word() for _, word in found)]

    def _place(self, seq: int) -> str:
        draft = self._drafts.get(seq)
        return place_of(draft) if draft else f"journal event {seq}"

    def _of_names(self) -> Iterator[tuple[int, Callable[[], Problem]]]:
        """The first fault of each name, with its event's place."""
        events, names, defined = self._standing.events, self._standing.names, self._defined
        keys, parts, is_need = defined.keys, names.part, ~IS_DEFINITION[names.part]
        first, home = defined.first[keys], defined.portfolios[names.event]
        is_defined = first != _UNDEFINED
        # Which automatic groups exist, and since when, is a matter of accounting.
        is_automatic = defined.is_defined[defined.spelt][keys]
        owner = defined.owner[keys]
        is_early = events.date[names.event] < defined.since[keys]
        is_elsewhere = (owner != home) & (owner != NO_KEY) & (home != NO_KEY)
        faults: list[tuple[Mask, Callable[[int], Problem]]] = [
            (~is_need & ~_IS_SHARED[parts] & (first != names.event), self._defined_twice),
            (_IS_SHARED[parts] & (self._holders(keys) != home), self._taken),
            (is_need & ~is_defined & ~is_automatic, self._absent),
            (is_need & is_defined & ~_MAY_COME_FROM[parts, events.type[first]], self._wrong_type),
            (is_need & is_defined & is_early & ~_MAY_BE_EARLY[parts] & ~is_automatic, self._early),
            (is_need & is_elsewhere & ~_MAY_BE_ELSEWHERE[parts], self._elsewhere),
            (is_need & defined.is_circular[keys], self._circular),
        ]
        for row in np.flatnonzero(np.any([is_at_fault for is_at_fault, _ in faults], 0)).tolist():
            word = next(word for is_at_fault, word in faults if is_at_fault[row])
            yield int(names.event[row]), partial(word, row)

    def _holders(self, keys: Numbers) -> Numbers:
        """A group's name that spells out a portfolio is that portfolio's."""
        defined = self._defined
        return np.where(defined.is_defined[defined.spelt], defined.spelt, defined.owner)[keys]

    def _about(self, row: int) -> tuple[Key, int, int]:
        """A row's name, its event's place, and that of the event which defines the name."""
        key = int(self._defined.keys[row])
        return self._keys[key], int(self._standing.names.event[row]), int(self._defined.first[key])

    def _problem(self, row: int, message: str, remedy: str) -> Problem:
        seq = int(self._standing.events.seq[self._standing.names.event[row]])
        return Problem(message, remedy, self._standing.field(row), seq=seq)

    def _defined_twice(self, row: int) -> Problem:
        (namespace, name), _, first = self._about(row)
        place = self._place(int(self._standing.events.seq[first]))
        remedy = "Use another name, or reverse that event in the same append"
        return self._problem(row, f"{namespace} {name!r} is already defined by {place}", remedy)

    def _belongs(self, row: int, owner: int) -> tuple[str, str | None]:
        (namespace, name), event, _ = self._about(row)
        held, home = self._keys.names(np.array([owner, self._defined.portfolios[event]]))
        return f"{namespace} {name!r} belongs to portfolio {held!r}, not {home!r}", home

    def _taken(self, row: int) -> Problem:
        key, defined = self._defined.keys[row], self._defined
        spelt = defined.spelt[key]
        message, _ = self._belongs(row, spelt if defined.is_defined[spelt] else defined.owner[key])
        return self._problem(row, message, "Use a name of its own")

    def _elsewhere(self, row: int) -> Problem:
        message, home = self._belongs(row, self._defined.owner[self._defined.keys[row]])
        return self._problem(row, message, f"Name one of portfolio {home!r}")

    def _circular(self, row: int) -> Problem:
        (namespace, name), *_ = self._about(row)
        message = f"{namespace} {name!r} belongs to no portfolio: its renewals form a circle"
        return self._problem(row, message, "Put the group's first contract before these costs")

    def _absent(self, row: int) -> Problem:
        key, *_ = self._about(row)
        problem = self._problem(row, f"there is no {key[0]} {key[1]!r}", self._remedy(key))
        return self._lacks(key, problem)

    def _wrong_type(self, row: int) -> Problem:
        (namespace, name), _, first = self._about(row)
        kind, need = PARTS[self._standing.names.part[row]]
        assert isinstance(need, Needs)
        origin = TYPES[self._standing.events.type[first]]
        message = f"{namespace} {name!r} comes from a {origin} event"
        return self._problem(row, message, f"For {kind}, name one from {need.of[0]}")

    def _early(self, row: int) -> Problem:
        key, event, _ = self._about(row)
        since = date_text(int(self._defined.since[self._defined.keys[row]]))
        date = date_text(int(self._standing.events.date[event]))
        message = f"{key[0]} {key[1]!r} dates from {since}, after this event's date {date}"
        remedy = f"Date this event {since} or later, or correct the {key[0]}'s date"
        return self._lacks(key, self._problem(row, message, remedy))

    def _of_curves(self) -> Iterator[tuple[int, Callable[[], Problem]]]:
        curves, events = np.zeros(len(self._defined.first), np.int32), self._standing.events
        for _, _, body in reversed(self._standing.records("portfolio_defined")):
            portfolio = self._keys.find(("portfolio", body["portfolio"]))
            curves[portfolio] = self._keys.find(("curve", body["curve"]))
        needed = curves[self._defined.portfolios] * _IS_PRICED[events.type]
        lacks_rates = (needed != NO_KEY) & (self._defined.since[needed] > events.date)
        for event in np.flatnonzero(lacks_rates).tolist():
            yield event, partial(self._no_rates, event, int(needed[event]))

    def _no_rates(self, event: int, curve: int) -> Problem:
        key, date = self._keys[curve], date_text(int(self._standing.events.date[event]))
        message = f"curve {key[1]!r} has no rates on or before {date}"
        remedy = f"Add a curve_published event dated {date} or earlier"
        if self._defined.is_defined[curve]:
            message += f": its first are of {date_text(int(self._defined.since[curve]))}"
        elif near := self._nearest(key):
            remedy += f", or have the portfolio use curve {near!r}"
        seq = int(self._standing.events.seq[event])
        return self._lacks(key, Problem(message, remedy, "date", seq=seq))

    def _lacks(self, key: Key, problem: Problem) -> Problem:
        self.missing[problem] = key
        return problem

    def _remedy(self, key: Key) -> str:
        near = self._nearest(key)
        check = f"Check the name ({near!r} is nearest)" if near else "Check the name"
        return f"{check}, or add the {_defining_types(key[0])} event that defines it"

    def _nearest(self, key: Key) -> str | None:
        if key not in self._suggestions and len(self._suggestions) < MOST_SUGGESTIONS:
            names = self._standing.names
            is_own = IS_DEFINITION & [part.namespace == key[0] for _, part in PARTS]
            keys = names.key[is_own[names.part]]
            latest = keys[np.sort(np.unique(keys, return_index=True)[1])[-MOST_CANDIDATES:]]
            known = [name for _, name in self._keys.listed(latest)]
            self._suggestions[key] = nearest(key[1], [*known, *self._around(key)])
        return self._suggestions.get(key)

    def _clashes(self) -> Iterator[Problem]:
        """Within one append nothing says which of two is the later, as lines have no order."""
        events, notes = self._standing.events, self._standing.notes
        seqs = [seq for seq, own in notes.items() if own.slots and seq > self._head]
        places, taken = events.seq.searchsorted(seqs), dict[object, tuple[int, object]]()
        about = zip(seqs, events.type[places].tolist(), events.date[places].tolist(), strict=True)
        for seq, kind, date in about:
            for field, what, value in notes[seq].slots:
                other, its_value = taken.setdefault((kind, date, what), (seq, value))
                if other != seq and (value is None or value != its_value):
                    message = f"{what} is also set for {date_text(date)} by {self._place(other)}"
                    choice = "give each its own run" if field == "run" else "append them in turn"
                    yield Problem(message, f"Keep one, or {choice}", field, seq=seq)
                    break

    def _of_reversals(self) -> Iterator[Problem]:
        if not self.reversals or self.reversals[-1].seq <= self._head:
            return
        events, reversed_by = self._all.events, dict[int, int]()
        named = np.isin(events.seq, list(map(self._target, self.reversals)))
        types = dict(zip(events.seq[named].tolist(), events.type[named].tolist(), strict=True))
        for record in self.reversals:
            field, target = "event" if "event" in record.body else "seq", self._target(record)
            # A new event's seq is not known beforehand, unless a whole journal is being loaded.
            is_found = target in types and not (field == "seq" and 0 < self._head < target)
            earlier = reversed_by.setdefault(target, record.seq) if is_found else record.seq
            if record.seq <= self._head:
                continue
            if not is_found:
                message = f"the journal has no event {(value := record.body[field])!r}"
                remedy = "Give an event's id as event, or a stored event's number as seq"
                yield self._lacks(("id", value), Problem(message, remedy, field, seq=record.seq))
            elif not RULES[kind := TYPES[types[target]]].reversible:
                message = f"{self._place(target)} is {kind} and cannot be reversed"
                remedy = "To restore a reversed event, append it again under a new id"
                yield Problem(message, remedy, field, seq=record.seq)
            elif earlier != record.seq:
                message = f"{self._place(target)} is already reversed by {self._place(earlier)}"
                yield Problem(message, "Remove this line", field, seq=record.seq)


def seqs_among(records: Sequence[Record]) -> SeqsOf:
    return lambda ids: {name: seq for seq, name, _ in records if name in ids} if ids else {}


@cache
def _defining_types(namespace: str) -> str:
    types = (t for t, rule in RULES.items() if any(d.namespace == namespace for d in rule.defines))
    return " or ".join(types)
