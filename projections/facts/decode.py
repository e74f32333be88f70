"""From the journal's records to the tables of facts."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, islice, repeat
from operator import itemgetter
from typing import Any, Generic, TypeVar, cast

import numpy as np

from ledger.collector import release_memory
from ledger.events.series import MONTHS_IN
from ledger.records import Body, Record
from projections.basis.amounts import Amounts, floats_of
from projections.basis.clock import Floats, Ints, Mask, day_of
from projections.basis.columns import LONG_TABLE
from projections.basis.flows import Kind
from projections.facts.tables import (
    Alterations,
    CashEvents,
    ClaimEvents,
    Covers,
    Estimates,
    EventRows,
    Facts,
    Names,
    Series,
    Type,
)

Table = TypeVar("Table", bound=EventRows)

# So few records stay in the processor's cache while each of their fields is read.
_PAGE = 4096
_TYPES = {None: 0} | {each.name.lower(): int(each) for each in Type}
_KINDS = {None: int(Kind.CLAIM)} | {kind.name.lower(): int(kind) for kind in Kind}
_STEPS = {None: 0} | MONTHS_IN


class _Days(dict[str | None, int]):
    def __missing__(self, text: str | None) -> int:
        self[text] = day = day_of(text) if text else 0
        return day


_DAYS = _Days()


class _Fields:
    """Reads one field of all the bodies at a time, and knows which fields it has not read."""

    def __init__(self, bodies: Sequence[Body], names: Names) -> None:
        self._bodies = bodies
        self._names = names
        self._given: set[str] = set().union(*bodies)
        self._read = {"meta"}

    def values(self, field: str, default: object = None) -> Iterable[Any]:
        self._read.add(field)
        return map(dict.get, self._bodies, repeat(field), repeat(default))

    def _array(
        self, field: str, dtype: type, default: object, codes: Mapping[Any, int] | None = None
    ) -> Any:
        if field not in self._given:
            return np.full(len(self._bodies), default if codes is None else codes[default], dtype)
        values = self.values(field, default)
        found = values if codes is None else map(codes.__getitem__, values)
        return np.fromiter(found, dtype, len(self._bodies))

    def codes(self, field: str, codes: Mapping[Any, int]) -> Ints:
        found: Ints = self._array(field, np.int64, None, codes)
        return found

    def names(self, field: str) -> Ints:
        return self.codes(field, self._names.keys)

    def days(self, field: str) -> Ints:
        return self.codes(field, _DAYS)

    def counts(self, field: str) -> Ints:
        found: Ints = self._array(field, np.int64, 0)
        return found

    def flags(self, field: str) -> Mask:
        """Of a field that holds a number as text, whether it is given."""
        found: Mask = self._array(field, np.bool_, False)
        return found

    def numbers(self, field: str, default: float) -> Floats:
        found: Floats = self._array(field, np.float64, default)
        return found

    def amounts(self, *fields: str) -> Amounts:
        """Each event has one of the fields at most."""
        texts: Iterable[Any] = repeat("0", len(self._bodies))
        for field in self._given.intersection(fields):
            self._read.add(field)
            texts = map(dict.get, self._bodies, repeat(field), texts)
        return Amounts.parse(list(texts))

    def estimates(self, field: str) -> Estimates:
        return estimates_of(list(self.values(field, ())), self._names)

    def payments(self) -> Estimates:
        given = self.values("payments")
        return estimates_of([(each,) if each else () for each in given], self._names)

    def common(self, seqs: Ints) -> dict[str, Any]:
        """The columns that every table has. They are read last."""
        columns = {"day": self.days("date"), "seq": seqs, "type": self.codes("type", _TYPES)}
        columns |= {"contract": self.names("contract"), "group": self.names("group")}
        rare, left = np.empty(len(seqs), dtype=object), self._given - self._read
        has_rare = np.zeros(len(seqs), dtype=np.bool_)
        for place, body in enumerate(self._bodies) if left else ():
            if not left.isdisjoint(body):
                rare[place] = {field: body[field] for field in left.intersection(body)}
                has_rare[place] = True
        return columns | {"has_rare": has_rare, "rare": rare}


def estimates_of(estimates: Sequence[Sequence[Body]], names: Names) -> Estimates:
    """From each event's list of series. Their amounts are all texts, or all arrays."""
    counts = np.fromiter(map(len, estimates), np.int64, len(estimates))
    fields = _Fields(list(chain.from_iterable(estimates)), names)
    given = list(fields.values("amounts"))
    sizes = np.fromiter(map(len, given), np.int64, len(given))
    series = Series(
        sizes,
        fields.codes("type", _KINDS),
        fields.days("start"),
        fields.codes("every", _STEPS),
        fields.counts("paid_after_months"),
        fields.flags("discounted"),
        fields.names("currency"),
        np.cumsum(sizes) - sizes,
    )
    if np.ndarray in set(map(type, given)):
        amounts = np.concatenate(given)
    else:
        amounts = floats_of(list(chain.from_iterable(given)))
    return Estimates(np.cumsum(counts) - counts, counts, series, amounts)


def _covers(fields: _Fields, seqs: Ints) -> Covers:
    return Covers(
        portfolio=fields.names("portfolio"),
        coverage_start=fields.days("coverage_start"),
        coverage_end=fields.days("coverage_end"),
        recognised=fields.days("recognised"),
        sum_insured=fields.numbers("sum_insured", 0),
        estimates=fields.estimates("estimates"),
        **fields.common(seqs),
    )


def _cash(fields: _Fields, seqs: Ints) -> CashEvents:
    return CashEvents(
        amount=fields.amounts("amount"),
        currency=fields.names("currency"),
        due=fields.days("due"),
        **fields.common(seqs),
    )


def _claims(fields: _Fields, seqs: Ints) -> ClaimEvents:
    return ClaimEvents(
        claim=fields.names("claim"),
        amount=fields.amounts("amount", "outstanding", "change"),
        payments=fields.payments(),
        risk_adjustment=fields.numbers("risk_adjustment", np.nan),
        discount_risk_adjustment=fields.flags("discount_risk_adjustment"),
        investment_component=fields.numbers("investment_component", 0),
        occurred=fields.days("occurred"),
        catastrophe=fields.names("catastrophe"),
        from_claim=fields.names("from_claim"),
        currency=fields.names("currency"),
        opening=fields.flags("opening"),
        final=fields.flags("final"),
        is_relative=fields.flags("keeps_outstanding") | fields.flags("change"),
        run=fields.counts("run"),
        **fields.common(seqs),
    )


def _alterations(fields: _Fields, seqs: Ints) -> Alterations:
    return Alterations(
        amount=fields.amounts("refund", "consideration", "notional_premium"),
        estimates=fields.estimates("estimates"),
        coverage_end=fields.days("coverage_end"),
        label=fields.names("label"),
        replaced_by=fields.names("replaced_by"),
        **fields.common(seqs),
    )


def _with_arrays(record: Record) -> Record:
    """An update may have thousands of amounts, which as texts would take ten times the room."""
    seq, name, body = record
    if "estimates" not in body:
        return record
    estimates = [each | {"amounts": floats_of(each["amounts"])} for each in body["estimates"]]
    return Record(seq, name, body | {"estimates": estimates})


Reader = Callable[[_Fields, Ints], Table]


class _Growing(Generic[Table]):
    """A table that is gathered a page at a time."""

    def __init__(self, read: Reader[Table], first: Type, last: Type) -> None:
        self._read = read
        self._types = [Type(code).name.lower() for code in range(first, last + 1)]
        self.pages: list[Table] = []

    def take(self, by_type: dict[str, list[Record]], names: Names) -> None:
        if records := list(chain.from_iterable(by_type.pop(name, ()) for name in self._types)):
            seqs = np.fromiter(map(itemgetter(0), records), np.int64, len(records))
            self.pages.append(self._read(_Fields(list(map(itemgetter(2), records)), names), seqs))

    def table(self) -> Table:
        if not self.pages:
            return cast(Table, _empty(self._read))
        order = np.concatenate([(page.day << 40) + page.seq for page in self.pages])
        return cast(Table, _in_order(self.pages, order.argsort(kind="stable")))


def _in_order(parts: list[Any], order: Ints) -> Any:
    """Joins tables or columns, and empties their list. Only one column is ever held twice."""
    if isinstance(parts[0], Estimates):
        return parts[0].joined(*parts[1:])[order]
    if isinstance(parts[0], np.ndarray):
        column = np.concatenate(parts)
        parts.clear()
        if len(order) < LONG_TABLE:
            return column[order]
        release_memory()
        # Most columns of a long table hold one value, such as no currency, which is kept once.
        is_constant = (column == column[0]).all()
        return np.broadcast_to(column[:1].copy(), len(order)) if is_constant else column[order]
    kind = type(parts[0])
    columns = {name: [vars(part)[name] for part in parts] for name in vars(parts[0])}
    parts.clear()
    return kind(**{name: _in_order(columns.pop(name), order) for name in list(columns)})


@cache
def _empty(read: Reader[Table]) -> Table:
    return read(_Fields([], Names()), np.zeros(0, dtype=np.int64))


class Gathering:
    """Facts in the making, from records and from facts that were decoded before, in any order."""

    def __init__(self, names: Names | None = None) -> None:
        self.names = names or Names()
        self._covers = _Growing(_covers, Type.CONTRACT_RECOGNISED, Type.TREATY_RECOGNISED)
        self._cash = _Growing(_cash, Type.PREMIUM_RECEIVED, Type.EXPENSE_PAID)
        self._claims = _Growing(_claims, Type.CLAIM_INCURRED, Type.RECOVERY_REESTIMATED)
        self._alterations = _Growing(_alterations, Type.CONTRACT_ENDORSED, Type.CONTRACT_MODIFIED)
        self._growing: list[_Growing[Any]] = [self._covers, self._cash, self._claims]
        self._growing.append(self._alterations)
        self._others: list[Record] = []

    def add_records(self, records: Iterable[Record]) -> None:
        left = iter(records)
        while page := list(islice(left, _PAGE)):
            by_type: dict[str, list[Record]] = defaultdict(list)
            for record in page:
                by_type[record[2]["type"]].append(record)
            for growing in self._growing:
                growing.take(by_type, self.names)
            self._others += map(_with_arrays, chain.from_iterable(by_type.values()))

    def add_tables(self, tables: Sequence[EventRows], others: Iterable[Record]) -> None:
        """Their names must have the keys of this gathering's."""
        for growing, table in zip(self._growing, tables, strict=True):
            growing.pages += [table] if len(table) else []
        self._others += others

    def facts(self, ids: Mapping[str, int]) -> Facts:
        """Nothing can be added afterwards."""
        tables = self._covers.table(), self._cash.table(), self._claims.table()
        others = sorted(self._others, key=itemgetter(0))
        return Facts(self.names, *tables, self._alterations.table(), others, ids)


def ids_named_by(records: Iterable[Record]) -> set[str]:
    """The ids of the events that any of them reverses, or declares to correct an error."""
    named: set[str] = set()
    for _, _, body in records:
        if body["type"] == "error_declared":
            named.update(body.get("events", ()))
        elif body["type"] == "event_reversed" and "event" in body:
            named.add(body["event"])
    return named


def extended(facts: Facts, records: Sequence[Record]) -> Facts:
    """With some events that are only supposed."""
    if not records:
        return facts
    gathering = Gathering(facts.names.copied())
    gathering.add_tables(facts.tables, facts.others)
    gathering.add_records(records)
    return replace(gathering.facts(facts.ids), whole=facts.whole)


def decode(events: Facts | Iterable[Record]) -> Facts:
    """Facts are given back as they are."""
    if isinstance(events, Facts):
        return events
    gathering, records = Gathering(), list(events)
    gathering.add_records(records)
    facts = gathering.facts(ids := dict[str, int]())
    if named := ids_named_by(facts.others):
        ids.update((name, seq) for seq, name, _ in records if name in named)
    return facts
