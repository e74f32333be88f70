"""The names that some events define and need, as columns, by the table in `ledger.references`.

An append reads its events into these once. Its checks of references, its turns and its rows of the
index of names then come from them, and no event is parsed again for those.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain, compress, count, islice, repeat
from operator import contains, itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.records import Body, Record
from ledger.references import RULES, Defines, Key, Needs, Slot, portfolio_in, values_at

Numbers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

NO_KEY = 0
TYPES = list(RULES)
# Each type's definitions and then its needs, which is the order in which faults are told.
PARTS: list[tuple[str, Defines | Needs]] = [
    (kind, part)
    for kind, rule in RULES.items()
    for part in chain[Defines | Needs](rule.defines, rule.needs)
]
IS_DEFINITION = np.array([isinstance(part, Defines) for _, part in PARTS])
_PARTS_OF = {kind: [(n, p) for n, (own, p) in enumerate(PARTS) if own == kind] for kind in RULES}
_PAGE = 4096


class Keys:
    """A number for each name of each namespace. Mentions that are joined must share theirs."""

    def __init__(self) -> None:
        following = count(NO_KEY + 1).__next__
        self._numbers: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(following))
        self._names, self._namespaces = [""], [""]
        # By number: the portfolio that a group's name spells out, and a portfolio's own number.
        self._spelt, self._is_portfolio = array("i", [NO_KEY]), array("b", [False])

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, number: int) -> Key:
        return self._namespaces[number], self._names[number]

    def listed(self, numbers: Numbers) -> Iterator[Key]:
        return map(self.__getitem__, numbers.tolist())

    def names(self, numbers: Numbers) -> list[str | None]:
        return [self._names[number] or None for number in numbers.tolist()]

    def find(self, key: Key) -> int:
        return self._numbers[key[0]].get(key[1], NO_KEY)

    def number(self, key: Key) -> int:
        return self.find(key) or int(self.numbers(key[0], [key[1]])[0])

    def numbers(self, namespace: str, names: Sequence[str]) -> Numbers:
        known = self._numbers[namespace]
        before, first = len(known), len(self)
        numbers = np.fromiter(map(known.__getitem__, names), np.int32, len(names))
        new = list(islice(reversed(known), len(known) - before))[::-1]
        self._names += new
        self._namespaces += repeat(namespace, len(new))
        self._spelt.extend(repeat(NO_KEY, len(new)))
        self._is_portfolio.extend(repeat(namespace == "portfolio", len(new)))
        for number, name in enumerate(new if namespace == "group" else (), first):
            if portfolio := portfolio_in(name):
                self._spelt[number] = self.number(("portfolio", portfolio))
        return numbers

    @property
    def spelt(self) -> Numbers:
        """By number: the portfolio that a group's name spells out."""
        return np.array(self._spelt, np.int32)

    @property
    def is_portfolio(self) -> Mask:
        return np.array(self._is_portfolio, np.bool_)


class EventColumns(NamedTuple):
    """`type` is a place in `TYPES`, and `home` is the name that leads to the event's portfolio."""

    seq: Numbers
    type: Numbers
    date: Numbers
    home: Numbers


class NameColumns(NamedTuple):
    """`event` is a place among the events, `part` one in `PARTS`, and `item` one in a list."""

    event: Numbers
    part: Numbers
    key: Numbers
    item: Numbers


class Notes(NamedTuple):
    """What the columns cannot hold of an event.

    `body` is kept if it has no portfolio or defines one. `slots` are what it sets for its date.
    """

    id: str
    body: Body | None
    slots: tuple[Slot, ...]


@dataclass(frozen=True, eq=False)
class Mentions:
    """`names` are in the order of their events, and `notes` are by seq."""

    keys: Keys
    events: EventColumns
    names: NameColumns
    notes: dict[int, Notes]

    def __len__(self) -> int:
        return len(self.events.seq)

    def __getitem__(self, places: Numbers) -> "Mentions":
        """`places` must ascend."""
        if len(places) == len(self):
            return self
        firsts = self.names.event.searchsorted(places.astype(np.int32))
        counts = self.names.event.searchsorted(places.astype(np.int32), side="right") - firsts
        rows = np.arange(counts.sum()) + (firsts - counts.cumsum() + counts).repeat(counts)
        owners = np.arange(len(places), dtype=np.int32).repeat(counts)
        names = NameColumns(owners, *(column[rows] for column in self.names[1:]))
        events = EventColumns(*(column[places] for column in self.events))
        noted = events.seq[self._has_notes[places]].tolist()
        return Mentions(self.keys, events, names, {seq: self.notes[seq] for seq in noted})

    @cached_property
    def _has_notes(self) -> Mask:
        return np.isin(self.events.seq, list(self.notes))

    def without(self, seqs: Iterable[int]) -> "Mentions":
        return self[np.flatnonzero(~np.isin(self.events.seq, list(seqs)))]

    def joined(self, *later: "Mentions") -> "Mentions":
        parts = [part for part in (self, *later) if len(part)]
        if len(parts) < 2:
            return parts[0] if parts else self
        before = np.cumsum([0, *map(len, parts)]).tolist()
        names = (
            part.names._replace(event=part.names.event + first)
            for part, first in zip(parts, before, strict=False)
        )
        return Mentions(
            self.keys,
            EventColumns(*map(np.concatenate, zip(*(p.events for p in parts), strict=True))),
            NameColumns(*map(np.concatenate, zip(*names, strict=True))),
            dict(chain.from_iterable(part.notes.items() for part in parts)),
        )

    def records(self, *types: str) -> list[Record]:
        """Of types whose bodies are kept. With none given, the events that have no portfolio."""
        kept = (Record(seq, n.id, n.body) for seq, n in self.notes.items() if n.body is not None)
        if types:
            return [record for record in kept if record.body["type"] in types]
        return [record for record in kept if not RULES[record.body["type"]].home]

    def with_second_namespace(self) -> tuple[Numbers, Numbers]:
        """The rows of the needs that have one, and the same names' keys in it."""
        rows = np.flatnonzero(_HAS_SECOND_NAMESPACE[self.names.part])
        pairs = zip(self.names.part[rows].tolist(), self.names.key[rows].tolist(), strict=True)
        keys = (self.keys.find((_second_namespace(part), self.keys[key][1])) for part, key in pairs)
        return rows, np.fromiter(keys, np.int32, len(rows))

    def every_key(self) -> tuple[Numbers, Numbers]:
        """Each event's place beside each key that it may lead to, a spelt portfolio included."""
        rows, second = self.with_second_namespace()
        spelt = self.keys.spelt[self.names.key]
        events = self.names.event, self.names.event[rows], self.names.event[spelt != NO_KEY]
        keys = self.names.key, second, spelt[spelt != NO_KEY]
        return np.concatenate(events), np.concatenate(keys)

    def distinct_keys(self) -> Numbers:
        is_mentioned = np.zeros(len(self.keys), np.bool_)
        is_mentioned[self.every_key()[1]] = True
        return np.flatnonzero(is_mentioned)

    def field(self, row: int) -> str:
        """The exact path of a name in its event."""
        _, part = PARTS[int(self.names.part[row])]
        return part.field.replace("[]", f"[{self.names.item[row]}]")


def _second_namespace(number: int) -> str:
    part: Defines | Needs = PARTS[number][1]
    return part.otherwise if isinstance(part, Needs) else ""


_HAS_SECOND_NAMESPACE = np.array([bool(_second_namespace(n)) for n in range(len(PARTS))])


@cache
def _date_number(date: str) -> int:
    return int(date.replace("-", ""))


def date_text(number: int) -> str:
    return f"{number // 10_000:04}-{number // 100 % 100:02}-{number % 100:02}"


def mentions_of(records: Iterable[Record], keys: Keys | None = None) -> Mentions:
    keys, left = keys or Keys(), iter(records)
    pages = [_of_page(list(islice(left, _PAGE)), keys)]
    while page := list(islice(left, _PAGE)):
        pages.append(_of_page(page, keys))
    return Mentions.joined(*pages)


def _of_page(records: list[Record], keys: Keys) -> Mentions:
    size, bodies = len(records), list(map(itemgetter(2), records))
    types = np.fromiter(map(_TYPE_NUMBERS.__getitem__, map(itemgetter("type"), bodies)), np.int8)
    homes, found = np.zeros(size, np.int32), [_NO_NAMES]
    for number in set(types.tolist()):
        places = np.flatnonzero(types == number).astype(np.int32)
        own = list(map(bodies.__getitem__, places.tolist()))
        tables = list(_names_in(TYPES[number], own, places, keys))
        found += tables
        # The first of its fields that is given counts, so that one is written last.
        for field in reversed(RULES[TYPES[number]].home):
            for names in (t for t in tables if PARTS[t.part[0]][1].field in (field, f"{field}[]")):
                homes[names.event[names.item == 0]] = names.key[names.item == 0]
    names = NameColumns(*map(np.concatenate, zip(*found, strict=True)))
    order = names.event.argsort(kind="stable")
    seqs = np.fromiter(map(itemgetter(0), records), np.int64, size)
    dates = np.fromiter(map(_date_number, map(itemgetter("date"), bodies)), np.int32, size)
    noted = ((r.seq, _notes_on(r, keys)) for r in compress(records, _IS_NOTED[types].tolist()))
    return Mentions(
        keys,
        EventColumns(seqs, types, dates, homes),
        NameColumns(*(column[order] for column in names)),
        {seq: notes for seq, notes in noted if any(notes)},
    )


def _names_in(kind: str, bodies: list[Body], places: Numbers, keys: Keys) -> Iterator[NameColumns]:
    """Of events of one type: a table for each of its parts that any of them gives."""
    given = set[str]().union(*bodies)
    for number, part in _PARTS_OF[kind]:
        if (outer := part.field.partition("[")[0]) not in given:
            continue
        is_given = list(map(contains, bodies, repeat(outer)))
        if isinstance(part, Needs) and part.when:
            is_given = [has and part.when(b) for has, b in zip(is_given, bodies, strict=True)]
        own, events = compress(bodies, is_given), places[np.array(is_given)]
        if outer == part.field:
            names, items = list(map(itemgetter(outer), own)), np.zeros(len(events), np.int32)
        else:
            lists = [values_at(body, part.field) for body in own]
            events, names = events.repeat(list(map(len, lists))), [n for _, n in chain(*lists)]
            paths = (path[len(outer) + 1 :] for path, _ in chain(*lists))
            items = np.fromiter((path.partition("]")[0] for path in paths), np.int32)
        if second := _second_namespace(number):
            keys.numbers(second, names)
        if names:
            parts = np.full(len(names), number, np.int16)
            yield NameColumns(events, parts, keys.numbers(part.namespace, names), items)


def _notes_on(record: Record, keys: Keys) -> Notes:
    body, rule = record.body, RULES[record.body["type"]]
    if defines_portfolio := body["type"] == "portfolio_defined":
        keys.number(("curve", body["curve"]))
    slots = tuple(rule.slots(body)) if rule.slots else ()
    is_kept = defines_portfolio or not rule.home
    return Notes(record.id if is_kept else "", body if is_kept else None, slots)


_TYPE_NUMBERS = {kind: number for number, kind in enumerate(TYPES)}
_IS_NOTED = np.array(
    [bool(r.slots) or not r.home or kind == "portfolio_defined" for kind, r in RULES.items()]
)
_NONE = np.zeros(0, np.int32)
_NO_NAMES = NameColumns(_NONE, np.zeros(0, np.int16), _NONE, _NONE)
