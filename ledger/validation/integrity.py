"""Checks that events refer to each other soundly, by the table in `ledger.references`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from ledger.problems import Problem
from ledger.records import Body, Record, standing
from ledger.references import RULES, Key, Needs, defined_by, portfolio_in, values_at
from ledger.validation.drafts import Draft, place_of
from ledger.validation.wording import nearest

# Looking for the nearest name takes time in proportion to the names there are.
MOST_SUGGESTIONS = 20
MOST_CANDIDATES = 5000


class Names:
    """The event that defines each name. The first to do so holds it."""

    def __init__(self, records: Iterable[Record]) -> None:
        self.first: dict[Key, Record] = {}
        self.since: dict[Key, str] = {}
        self._owners: dict[Key, str | None] = {}
        for record in records:
            body = record.body
            if RULES[body["type"]].defining.isdisjoint(body):
                continue
            date: str = body["date"]
            for key in defined_by(body):
                if self.first.setdefault(key, record) is record or date < self.since[key]:
                    self.since[key] = date

    def portfolio_of(self, body: Body) -> str | None:
        for field, needs in RULES[body["type"]].homes:
            if field in body:
                key = (field, body[field])
                for need in needs:
                    if need.when is None or need.when(body):
                        name = key[1]
                        key = self.key_of(need, name) if need.otherwise else (need.namespace, name)
                        break
                return self._owners.get(key) or self.owner(key)
        return None

    def key_of(self, need: Needs, name: str) -> Key:
        key, other = (need.namespace, name), (need.otherwise, name)
        return other if key not in self.first and other in self.first else key

    def owner(self, key: Key) -> str | None:
        namespace, name = key
        if owner := self._owners.get(key):
            return owner
        if namespace == "portfolio":
            owner = name
        elif key in self.first:
            owner = self.portfolio_of(self.first[key].body)
        elif namespace == "group":
            owner = portfolio_in(name)
        self._owners[key] = owner
        return owner


class Integrity:
    """The faults of some events, which must come with the stored ones that define their names.

    Records come in the order of their `seq`, and those past `head` are the append under test.
    `drafts` says where each of those was read. `missing` gives, for each problem that is about
    an absent name, the name. `around` gives further names to suggest in place of such a name.
    """

    def __init__(
        self,
        records: Sequence[Record],
        head: int,
        drafts: Mapping[int, Draft],
        around: Callable[[Key], list[str]] = lambda _: [],
    ) -> None:
        self._around = around
        self._records = records
        self._head = head
        self._drafts = drafts
        self._suggestions: dict[Key, str | None] = {}
        self.standing = standing(records)
        self.names = Names(self.standing)
        self.missing: dict[Problem, Key] = {}

    @cached_property
    def homes(self) -> list[str | None]:
        """The portfolio of each of the `standing` events."""
        portfolio_of = self.names.portfolio_of
        return [portfolio_of(record.body) for record in self.standing]

    def problems(self) -> list[Problem]:
        found = [*self._reversals(), *self._slots()]
        for record, home in zip(self.standing, self.homes, strict=True):
            body = record.body
            rule = RULES[body["type"]]
            if rule.defines and not rule.defining.isdisjoint(body):
                found += self._definitions(record, home)
            for outer, need in rule.needs_by_field:
                if outer in body:
                    for field, name in need.names_in(body):
                        if problem := self._need(record, home, need, field, name):
                            found.append(problem)
            if rule.priced and (problem := self._curve(record, home)):
                found.append(problem)
        return found

    def _place(self, record: Record) -> str:
        draft = self._drafts.get(record.seq)
        return place_of(draft) if draft else f"journal event {record.seq}"

    def _definitions(self, record: Record, home: str | None) -> Iterator[Problem]:
        for defines in RULES[record.body["type"]].defines:
            for field, name in values_at(record.body, defines.field):
                key = (defines.namespace, name)
                first, owner = self.names.first[key], self.names.owner(key)
                if defines.namespace == "group":
                    spelt = portfolio_in(name)
                    owner = spelt if ("portfolio", spelt) in self.names.first else owner
                if not defines.shared and first is not record:
                    message = f"{key[0]} {name!r} is already defined by {self._place(first)}"
                    remedy = "Use another name, or reverse that event in the same append"
                    yield Problem(message, remedy, field, seq=record.seq)
                elif defines.shared and owner != home:
                    message = f"{key[0]} {name!r} belongs to portfolio {owner!r}, not {home!r}"
                    yield Problem(message, "Use a name of its own", field, seq=record.seq)

    def _need(
        self, record: Record, home: str | None, need: Needs, field: str, name: str
    ) -> Problem | None:
        key = self.names.key_of(need, name) if need.otherwise else (need.namespace, name)
        date = record.body["date"]
        first = self.names.first.get(key)
        # Which automatic groups exist, and since when, is a matter of accounting.
        automatic = key[0] == "group" and ("portfolio", portfolio_in(name)) in self.names.first
        if first is None and not automatic:
            message = f"there is no {key[0]} {name!r}"
            return self._lacks(key, Problem(message, self._remedy(key), field, seq=record.seq))
        if first and need.of and first.body["type"] not in need.of:
            message = f"{key[0]} {name!r} comes from a {first.body['type']} event"
            remedy = f"For {record.body['type']}, name one from {need.of[0]}"
            return Problem(message, remedy, field, seq=record.seq)
        if not need.early and not automatic and date < self.names.since[key]:
            since = self.names.since[key]
            message = f"{key[0]} {name!r} dates from {since}, after this event's date {date}"
            remedy = f"Date this event {since} or later, or correct the {key[0]}'s date"
            return self._lacks(key, Problem(message, remedy, field, seq=record.seq))
        if not need.elsewhere:
            owner = self.names.owner(key)
            if owner and home and owner != home:
                message = f"{key[0]} {name!r} belongs to portfolio {owner!r}, not {home!r}"
                return Problem(message, f"Name one of portfolio {home!r}", field, seq=record.seq)
        return None

    def _curve(self, record: Record, home: str | None) -> Problem | None:
        portfolio = self.names.first.get(("portfolio", home or ""))
        if portfolio is None:
            return None
        key, date = ("curve", portfolio.body["curve"]), record.body["date"]
        since = self.names.since.get(key)
        if since and since <= date:
            return None
        message = f"curve {key[1]!r} has no rates on or before {date}"
        remedy = f"Add a curve_published event dated {date} or earlier"
        if since:
            message += f": its first are of {since}"
        elif near := self._nearest(key):
            remedy += f", or have the portfolio use curve {near!r}"
        return self._lacks(key, Problem(message, remedy, "date", seq=record.seq))

    def _lacks(self, key: Key, problem: Problem) -> Problem:
        self.missing[problem] = key
        return problem

    def _remedy(self, key: Key) -> str:
        types = [t for t, rule in RULES.items() if any(d.namespace == key[0] for d in rule.defines)]
        near = self._nearest(key)
        check = f"Check the name ({near!r} is nearest)" if near else "Check the name"
        return f"{check}, or add the {' or '.join(types)} event that defines it"

    def _nearest(self, key: Key) -> str | None:
        if key not in self._suggestions and len(self._suggestions) < MOST_SUGGESTIONS:
            names = [name for namespace, name in self.names.first if namespace == key[0]]
            self._suggestions[key] = nearest(
                key[1], [*names[-MOST_CANDIDATES:], *self._around(key)]
            )
        return self._suggestions.get(key)

    def _slots(self) -> Iterator[Problem]:
        """Within one append nothing says which of two is the later, as lines have no order."""
        taken: dict[tuple[str, str, str], tuple[Record, object]] = {}
        for record in self.standing:
            slots = RULES[record.body["type"]].slots
            if slots is None or record.seq <= self._head:
                continue
            kind, date = record.body["type"], record.body["date"]
            for field, what, value in slots(record.body):
                other, its_value = taken.setdefault((kind, date, what), (record, value))
                if other is not record and (value is None or value != its_value):
                    message = f"{what} is also set for {date} by {self._place(other)}"
                    choice = "give each its own run" if field == "run" else "append them in turn"
                    yield Problem(message, f"Keep one, or {choice}", field, seq=record.seq)
                    break

    def _reversals(self) -> Iterator[Problem]:
        reversals = [r for r in self._records if r.body["type"] == "event_reversed"]
        if not reversals or reversals[-1].seq <= self._head:
            return
        by_id = {r.id: r for r in self._records}
        # A new event's seq is not known beforehand, unless a whole journal is being loaded.
        by_seq = {r.seq: r for r in self._records if r.seq <= self._head or not self._head}
        reversed_by: dict[int, Record] = {}
        for record in reversals:
            field = "event" if "event" in record.body else "seq"
            value = record.body[field]
            target = by_id.get(value) if field == "event" else by_seq.get(value)
            earlier = reversed_by.setdefault(target.seq, record) if target else record
            if record.seq <= self._head:
                continue
            if target is None:
                message = f"the journal has no event {value!r}"
                remedy = "Give an event's id as event, or a stored event's number as seq"
                yield self._lacks(("id", value), Problem(message, remedy, field, seq=record.seq))
            elif not RULES[target.body["type"]].reversible:
                message = f"{self._place(target)} is {target.body['type']} and cannot be reversed"
                remedy = "To restore a reversed event, append it again under a new id"
                yield Problem(message, remedy, field, seq=record.seq)
            elif earlier is not record:
                message = f"{self._place(target)} is already reversed by {self._place(earlier)}"
                yield Problem(message, "Remove this line", field, seq=record.seq)
