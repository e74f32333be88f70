"""One contract. Its rows are a span of a table that many share, as a book has millions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from projections.clock import NEVER, Ints, day_of
from projections.flows import NO_FLOWS, Flows, Kind, counting, joined
from projections.history.events import Dated
from projections.history.setting import Portfolio

Span = tuple[Flows, int, int]
_NO_ROWS = NO_FLOWS, 0, 0
_NONE: Mapping[Any, Any] = MappingProxyType({})


@dataclass(slots=True, eq=False)
class Contract:
    """`flows` are its estimates at recognition; `implied` follow from ratios or a treaty.

    `stated` are the kinds that it then had estimates of, and `premium` is their total premium.
    """

    name: str
    event: Dated
    portfolio: Portfolio
    start: int
    end: int
    recognised: int
    stated: frozenset[Kind] = frozenset()
    span: Span = _NO_ROWS
    premium: float = 0.0
    claims_stated_from: int = NEVER
    # Whether it is a treaty whose recoveries follow from the business it covers.
    is_derived: bool = False
    implied_span: Span = _NO_ROWS
    # Of a contract ceded under the PAA, whose own `event` is its treaty's.
    covered_seq: int = 0
    index: int = 0
    derecognised: int = NEVER
    # Whether being onerous brought its recognition forward (25(c)).
    is_early: bool = False
    # Whether `flows` include cash of its first day that its estimates left out (38(b)).
    has_unlisted_cash: bool = False
    _stated_later: Mapping[Kind, int] | None = None
    _foreign: Mapping[str, tuple[Flows, float]] | None = None

    @property
    def flows(self) -> Flows:
        table, first, last = self.span
        return table[first:last]

    @flows.setter
    def flows(self, flows: Flows) -> None:
        self.span = flows, 0, len(flows)
        self.premium = flows.only(Kind.PREMIUM).total()

    @property
    def implied(self) -> Flows:
        table, first, last = self.implied_span
        return table[first:last]

    @implied.setter
    def implied(self, flows: Flows) -> None:
        self.implied_span = flows, 0, len(flows)

    @property
    def expected(self) -> Flows:
        return joined([self.flows, self.implied])

    @property
    def foreign(self) -> Mapping[str, tuple[Flows, float]]:
        """The rows of `flows` that are in other currencies, unconverted, and the rate used."""
        return self._foreign or _NONE

    @foreign.setter
    def foreign(self, rows: Mapping[str, tuple[Flows, float]]) -> None:
        self._foreign = rows

    @property
    def first_day(self) -> int:
        """Of its cover. `start` is later for a contract that was acquired or brought in."""
        return day_of(self.event.body["coverage_start"])

    @property
    def commission(self) -> float:
        """The share of a treaty's premium that the reinsurer pays back (86(b))."""
        return float(self.event.body.get("ceding_commission", 0))

    def stated_from(self, kind: Kind) -> int:
        """The day from which it has had its own estimates of that kind."""
        return 0 if kind in self.stated else (self._stated_later or _NONE).get(kind, NEVER)

    def state(self, kind: Kind, day: int) -> None:
        self._stated_later = {kind: day, **(self._stated_later or {})}


def gathered(spans: Sequence[Span]) -> Flows:
    """The spans' rows in their order, each with its span's place as its `contract`."""
    tables = {id(table): table for table, _, _ in spans}
    offsets = dict(zip(tables, np.cumsum([0, *map(len, tables.values())]).tolist(), strict=False))
    firsts = np.array([offsets[id(table)] + first for table, first, _ in spans], dtype=np.int64)
    counts = np.array([last - first for _, first, last in spans], dtype=np.int64)
    rows = joined(tables.values())[np.repeat(firsts, counts) + counting(counts)]
    return rows.tagged(contract=np.repeat(np.arange(len(spans)), counts))


def spans_of(table: Flows, count: int) -> list[Span]:
    """Of a table that is in the order of its `contract`."""
    edges = np.searchsorted(table.contract, np.arange(count + 1)).tolist()
    return list(zip([table] * count, edges, edges[1:], strict=False))


def in_contract_order(rows: Flows) -> Flows:
    return rows[np.argsort(rows.contract, kind="stable")]


def days(values: Sequence[int]) -> Ints:
    return np.array(values, dtype=np.int64)
