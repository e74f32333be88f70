"""The tables of facts. Each is in the order of its days, and then of the journal.

A name is an integer key, with `NO_NAME` where the event has none. An optional day is then 0.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, reduce
from itertools import compress, count
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ledger.records import CLOSE_TYPES, Body, Record
from projections.basis.amounts import Amounts
from projections.basis.clock import Floats, Ints, Mask, Period, date_of
from projections.basis.columns import ByDay, Columns, Objects, Rows, integers, spans
from projections.basis.scope import Scope

NO_NAME = 0
NAME_COLUMNS = frozenset(
    ("contract", "group", "portfolio", "claim", "from_claim", "replaced_by", "currency", "label")
) | {"catastrophe"}
ALLOCATIONS = ("reserve_estimated", "overhead_paid")
# For some portfolios' cohorts, by number: the days in which they write, earn or have a loss.
SpansOf = Callable[[frozenset[str]], Mapping[int, Period]]
_DAY_COLUMNS = frozenset(("coverage_start", "coverage_end", "recognised", "occurred", "due"))


class Type(IntEnum):
    """The types of event that a real book has by the hundred thousand."""

    CONTRACT_RECOGNISED = 0
    TREATY_RECOGNISED = 1
    PREMIUM_RECEIVED = 2
    REINSURANCE_PREMIUM_PAID = 3
    PREMIUM_REFUNDED = 4
    PREMIUM_WRITTEN_OFF = 5
    ACQUISITION_COST_PAID = 6
    EXPENSE_PAID = 7
    CLAIM_INCURRED = 8
    CLAIM_PAID = 9
    CLAIM_REESTIMATED = 10
    RECOVERY_INCURRED = 11
    RECOVERY_RECEIVED = 12
    RECOVERY_REESTIMATED = 13
    CONTRACT_ENDORSED = 14
    CONTRACT_CANCELLED = 15
    CONTRACT_TRANSFERRED = 16
    CONTRACT_MODIFIED = 17


ENDINGS = (Type.CONTRACT_CANCELLED, Type.CONTRACT_TRANSFERRED, Type.CONTRACT_MODIFIED)


class Names:
    """Every name in the tables. A key is given once, so a later event renumbers none."""

    def __init__(self) -> None:
        self.keys: dict[str | None, int] = defaultdict(count().__next__)
        assert self.keys[None] == NO_NAME

    def key(self, name: str | None) -> int:
        return self.keys.get(name, NO_NAME)

    def copied(self) -> "Names":
        """To which more can be added."""
        names = Names()
        names.keys = defaultdict(count(len(self)).__next__, self.keys)
        return names

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, key: int) -> str:
        return self._names[key]

    @cached_property
    def _names(self) -> list[str]:
        return [name or "" for name in self.keys]

    def all(self) -> list[str]:
        """In the order of their keys."""
        return self._names

    @cached_property
    def ranks(self) -> Ints:
        """Each name's place in alphabetical order, which no order of the events can alter."""
        ranks = np.empty(len(self), dtype=np.int64)
        ranks[sorted(range(len(self)), key=self._names.__getitem__)] = np.arange(len(self))
        return ranks


@dataclass(frozen=True, eq=False)
class Series(Columns):
    """Amounts at regular dates. There are `count` of them, `step` months apart from `first_day`."""

    count: Ints
    kind: Ints
    first_day: Ints
    step: Ints
    delay: Ints
    is_discounted: Mask
    currency: Ints
    # Where its amounts start among those of all the series.
    offset: Ints


@dataclass(frozen=True, eq=False)
class Estimates:
    """A column in which each event has `count` series, from `first` in a table that all share."""

    first: Ints
    count: Ints
    series: Series
    amounts: Floats

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, rows: Rows) -> "Estimates":
        return Estimates(self.first[rows], self.count[rows], self.series, self.amounts)

    def listed(self) -> tuple[Ints, Series]:
        """The events' series in their order, each with its event's place."""
        owners = np.repeat(np.arange(len(self)), self.count)
        return owners, self.series[spans(self.first, self.count)]

    def joined(self, *others: "Estimates") -> "Estimates":
        parts = self, *others
        counts = np.concatenate([part.count for part in parts])
        stores = {id(part.series): part for part in parts}
        if len(stores) == 1:
            first = np.concatenate([part.first for part in parts])
            return Estimates(first, counts, self.series, self.amounts)
        series, before, rows, amounts = [], {}, 0, 0
        for key, part in stores.items():
            series.append(replace(part.series, offset=part.series.offset + amounts))
            before[key], rows, amounts = rows, rows + len(part.series), amounts + len(part.amounts)
        first = np.concatenate([part.first + before[id(part.series)] for part in parts])
        values = np.concatenate([part.amounts for part in stores.values()])
        return Estimates(first, counts, series[0].joined(*series[1:]), values)


@dataclass(frozen=True, eq=False)
class EventRows(ByDay):
    """`rare` has the fields of an event for which there is no column, where `has_rare`."""

    seq: Ints
    type: Ints
    contract: Ints
    group: Ints
    has_rare: Mask
    rare: Objects

    def of(self, *types: Type) -> Self:
        wanted = np.zeros(len(Type), dtype=np.bool_)
        wanted[list(types)] = True
        return self if (rows := wanted[self.type]).all() else self[rows]

    def giving(self, field: str) -> Mask:
        """Whether each event has that one of the rare fields."""
        found = self.has_rare.copy()
        if found.any():
            found[found] = [field in fields for fields in self.rare[found]]
        return found

    def outline(self, row: int, names: Names) -> Body:
        """An event as it was written, but for its amounts and estimates."""
        body: Body = {"type": Type(self.type[row]).name.lower()}
        body["date"] = str(date_of(self.day[row]))
        for field, column in vars(self).items():
            if field in NAME_COLUMNS and column[row]:
                body[field] = names[column[row]]
            elif field in _DAY_COLUMNS and column[row]:
                body[field] = str(date_of(column[row]))
            elif field == "run" and column[row]:
                body[field] = column.item(row)
        return body | (self.rare[row] or {})


@dataclass(frozen=True, eq=False)
class Covers(EventRows):
    """Contracts and treaties. A `sum_insured` that is not given is 0."""

    portfolio: Ints
    coverage_start: Ints
    coverage_end: Ints
    recognised: Ints
    sum_insured: Floats
    estimates: Estimates


@dataclass(frozen=True, eq=False)
class CashEvents(EventRows):
    """Premiums, refunds, write-offs, acquisition costs and expenses."""

    amount: Amounts
    currency: Ints
    due: Ints

    def for_cover(self, *types: Type) -> Self:
        """Those types, without the premiums that have another `purpose`."""
        own = self.of(*types)
        return own[~is_other] if (is_other := own.giving("purpose")).any() else own


@dataclass(frozen=True, eq=False)
class ClaimEvents(EventRows):
    """Of claims and recoveries. The `amount` of a new estimate is what is then outstanding.

    A `risk_adjustment` that is not given is NaN. Where an event `is_relative`, an estimate is the
    change in what is outstanding, and a payment leaves that as it is.
    """

    claim: Ints
    amount: Amounts
    payments: Estimates
    risk_adjustment: Floats
    discount_risk_adjustment: Mask
    investment_component: Floats
    occurred: Ints
    from_claim: Ints
    catastrophe: Ints
    currency: Ints
    opening: Mask
    final: Mask
    is_relative: Mask
    run: Ints


@dataclass(frozen=True, eq=False)
class Alterations(EventRows):
    """Endorsements and endings. `amount` is the refund, consideration or notional premium."""

    amount: Amounts
    estimates: Estimates
    coverage_end: Ints
    label: Ints
    replaced_by: Ints


@dataclass(frozen=True, eq=False)
class Whole:
    """All the cohorts over which reserves and overheads are spread, for facts that have only some.

    They are among the `facts`, and `read` gives some of them by number, a few at a time. They are
    taken as known `up_to` a seq and within the `scopes`, without what is `left_out`. `own` are the
    numbers of those some, `has` says whether a group is among them, and `is_idle` that none is in
    a pool. All the batches share `worked_out`.
    """

    facts: "Facts"
    read: Callable[[Collection[int]], Iterator["Facts"]]
    spans_of: SpansOf
    cohort_of: Callable[[str], int]
    own: frozenset[int]
    has: Callable[[str], bool]
    is_idle: bool
    up_to: int
    worked_out: dict[Any, Any]
    left_out: frozenset[int] = frozenset()
    scopes: tuple[Scope, ...] = ()

    def parts(self, numbers: Collection[int]) -> Iterator["Facts"]:
        return map(self.as_known, self.read(numbers))

    def as_known(self, facts: "Facts") -> "Facts":
        return reduce(Facts.within, self.scopes, facts.known_at(self.up_to).without(self.left_out))


@dataclass(frozen=True, eq=False)
class Facts:
    """Some events of a journal, with any that were reversed.

    `others` are those of the types that have no table, in the journal's order. `ids` gives the seq
    of each event that a reversal or a declared error names by its id. An event's *place* is its
    position among the rows of the four tables and then the others.
    """

    names: Names
    covers: Covers
    cash: CashEvents
    claims: ClaimEvents
    alterations: Alterations
    others: list[Record]
    ids: Mapping[str, int]
    whole: Whole | None = None

    @property
    def tables(self) -> tuple[EventRows, ...]:
        return self.covers, self.cash, self.claims, self.alterations

    def __len__(self) -> int:
        return sum(map(len, self.tables)) + len(self.others)

    @cached_property
    def seqs(self) -> Ints:
        """By place."""
        others = integers(record.seq for record in self.others)
        return np.concatenate([*(table.seq for table in self.tables), others])

    def where(self, rows: Callable[[EventRows], Mask], others: Callable[[Body], bool]) -> "Facts":
        """Those that pass a test: the first for each table, and the second for the other events."""
        kept = np.array([others(record.body) for record in self.others], dtype=np.bool_)
        return self.only(np.concatenate([*map(rows, self.tables), kept]))

    def by_table(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        """Values that are by place, cut into those of each table and those of the others."""
        return np.split(values, np.cumsum(list(map(len, self.tables))))

    def only(self, chosen: Mask) -> "Facts":
        """`chosen` is by place."""
        if chosen.all():
            return self
        *rows, others = self.by_table(chosen)
        tables: list[Any] = [
            table if own.all() else table[own] for table, own in zip(self.tables, rows, strict=True)
        ]
        covers, cash, claims, alterations = tables
        kept = list(compress(self.others, others.tolist()))
        return Facts(self.names, covers, cash, claims, alterations, kept, self.ids, self.whole)

    def without(self, seqs: Collection[int]) -> "Facts":
        if not seqs:
            return self
        facts, whole = self.only(~np.isin(self.seqs, integers(seqs))), self.whole
        return (
            replace(facts, whole=replace(whole, left_out=whole.left_out | {*seqs}))
            if whole
            else facts
        )

    def known_at(self, seq: int) -> "Facts":
        facts, whole = self.only(self.seqs <= seq), self.whole
        return replace(facts, whole=replace(whole, up_to=min(whole.up_to, seq))) if whole else facts

    def within(self, scope: Scope) -> "Facts":
        facts = self.known_at(scope.last_seq)
        if not scope.loads:
            return facts
        facts = facts.only(~scope.lacks(facts.seqs))
        if not (whole := facts.whole):
            return facts
        return replace(facts, whole=replace(whole, scopes=(*whole.scopes, scope)))

    def with_closes(self, closes: Iterable[Record]) -> "Facts":
        """With these in place of their own closes and versions."""
        rest = (record for record in self.others if record.body["type"] not in CLOSE_TYPES)
        others = sorted([*rest, *closes], key=lambda record: record.seq)
        return self if others == self.others else replace(self, others=others)

    def with_pools(self) -> "Facts":
        """With every other event that may bear on them through a driver."""
        if not (whole := self.whole) or whole.is_idle:
            return self
        closes = (record for record in self.others if record.body["type"] in CLOSE_TYPES)
        return whole.as_known(whole.facts).with_closes(closes)

    @cached_property
    def reversals(self) -> dict[int, int]:
        """By the seq of each, that of the event which it reverses, or 0 if that is not known."""
        return {
            seq: body["seq"] if "seq" in body else self.ids.get(body["event"], 0)
            for seq, _, body in self.others
            if body["type"] == "event_reversed"
        }

    def standing(self) -> "Facts":
        """The events that still count: all but the reversals and what they reversed."""
        gone = [*self.reversals, *self.reversals.values()]
        return self.only(~np.isin(self.seqs, gone)) if gone else self

    def outlines(self, chosen: Mask) -> list[Record]:
        """Of the events chosen by place, in the journal's order. Only the named have their ids."""
        own, ids = self.only(chosen), {seq: name for name, seq in self.ids.items()}
        rows = (
            (seq, table.outline(row, self.names))
            for table in own.tables
            for row, seq in enumerate(table.seq.tolist())
        )
        found = [*rows, *((seq, body) for seq, _, body in own.others)]
        return [Record(seq, ids.get(seq, ""), body) for seq, body in sorted(found)]
