"""A group's history: all that happened to it, on the days it happened, before any policy."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from projections.clock import NEVER, Floats, Ints, Period, day_of
from projections.curves import Anchored, CurveHistory
from projections.flows import NO_FLOWS, Flows, Kind, joined
from projections.history.events import Dated
from projections.history.ratios import Ratios
from projections.history.setting import Portfolio
from projections.timeline import Timeline

Cause = Literal[
    "non_financial",
    "financial",
    "hedged",  # a financial change whose risk is mitigated (B115)
    "attachment",  # business that a treaty covers, as it is written
    "endorsement",
    "cancellation",
    "transfer",
]


@dataclass(slots=True, eq=False)
class Contract:
    """`flows` are its estimates at recognition; `implied` follow from ratios or a treaty."""

    name: str
    event: Dated
    portfolio: Portfolio
    start: int
    end: int
    recognised: int
    flows: Flows
    stated: frozenset[Kind]
    implied: Flows = NO_FLOWS
    index: int = 0
    claims_stated_from: int = NEVER
    stated_later: dict[Kind, int] = field(default_factory=dict)
    derecognised: int = NEVER
    # The rows of `flows` that are in other currencies, unconverted, and the rate used.
    foreign: dict[str, tuple[Flows, float]] = field(default_factory=dict)

    @property
    def first_day(self) -> int:
        """Of its cover. `start` is later for a contract that was acquired or brought in."""
        return day_of(self.event.body["coverage_start"])

    def stated_on(self, day: int) -> frozenset[Kind]:
        later = [kind for kind, since in self.stated_later.items() if since <= day]
        return self.stated.union(later) if later else self.stated

    @property
    def expected(self) -> Flows:
        return joined([self.flows, self.implied])

    @property
    def is_derived(self) -> bool:
        """Whether it is a treaty whose recoveries follow from the business it covers."""
        return self.event.body.get("recoveries") == "derived"

    @property
    def premium(self) -> float:
        return float(self.flows.amount[self.flows.kind == Kind.PREMIUM].sum())


class Part(NamedTuple):
    """Rows, and each contract's share of them by its index."""

    flows: Flows
    shares: Mapping[int, float]


@dataclass(slots=True)
class Change:
    """New estimates less old. `implied` marks one that follows from ratios."""

    day: int
    seqs: tuple[int, ...]
    cause: Cause
    detail: str
    parts: list[Part]
    cover_ends: int
    run: int = 0
    implied: bool = False

    @property
    def flows(self) -> Flows:
        return joined(part.flows * sum(part.shares.values()) for part in self.parts)

    def by_contract(self, *kinds: Kind) -> Flows:
        parts = [(part.flows.only(*kinds), part.shares) for part in self.parts]
        return joined(
            (flows * share).tagged(contract=index)
            for flows, shares in parts
            if len(flows)
            for index, share in shares.items()
        )


class Cash(NamedTuple):
    """Positive in its natural direction. `step` says how it was settled."""

    day: int
    seq: int
    kind: Kind
    step: str
    amount: Decimal


class Actual(NamedTuple):
    """An amount on the day it is set against the estimates, which cash may precede or follow."""

    day: int
    seq: int
    kind: Kind
    contract: int
    amount: float


class WriteOff(NamedTuple):
    """A refund implies one, as far as it leaves premium unpaid."""

    seq: int
    contract: int
    amount: float
    implied: bool


class ClaimCash(NamedTuple):
    day: int
    seq: int
    claim: str
    contract: int
    occurred: int
    amount: Decimal
    insured_share: float = 1.0


class AssetChange(NamedTuple):
    """A step of the acquisition asset. A positive amount raises it."""

    day: int
    seq: int
    step: str
    amount: Decimal


class CoverChange(NamedTuple):
    day: int
    contract: int
    end: int


@dataclass(eq=False)
class Group:
    name: str
    portfolio: Portfolio
    model: str
    years: Floats
    ratios: Timeline[Ratios]
    contracts: Timeline[Contract] = field(default_factory=Timeline)
    changes: Timeline[Change] = field(default_factory=Timeline)
    cover_changes: Timeline[CoverChange] = field(default_factory=Timeline)
    cash: Timeline[Cash] = field(default_factory=Timeline)
    actuals: Timeline[Actual] = field(default_factory=Timeline)
    write_offs: Timeline[WriteOff] = field(default_factory=Timeline)
    acquisition_asset: Timeline[AssetChange] = field(default_factory=Timeline)
    # Changes in what is outstanding on claims, in the order of their days (`since`).
    claims: Flows = NO_FLOWS
    claim_events: Timeline[int] = field(default_factory=Timeline)
    claim_cash: Timeline[ClaimCash] = field(default_factory=Timeline)
    # The part of those rows that is investment components, which no treaty recovers.
    claim_deposits: Flows = NO_FLOWS
    opening_claims: Flows = NO_FLOWS
    claims_revalued: Flows = NO_FLOWS
    underlying_items: Timeline[Dated] = field(default_factory=Timeline)
    adjustments: Timeline[Dated] = field(default_factory=Timeline)
    default_risk: Timeline[tuple[int, float]] = field(default_factory=Timeline)
    covers: list["Covered"] = field(default_factory=list)
    locked_in_cache: dict[tuple[CurveHistory, str, int], Anchored] = field(default_factory=dict)

    @cached_property
    def starts(self) -> Ints:
        return np.array([contract.start for contract in self.contracts], dtype=np.int64)

    @cached_property
    def _first_ends(self) -> Ints:
        return np.array([contract.end for contract in self.contracts], dtype=np.int64)

    def ends(self, day: int) -> Ints:
        """Each contract's last day of cover, as it stood on that day."""
        ends = self._first_ends.copy()
        for change in self.cover_changes.through(day):
            ends[change.contract] = change.end
        return ends

    def cover_has_ended(self, day: int) -> bool:
        count = self.contracts.count(day)
        return count > 0 and int(self.ends(day)[:count].max()) <= day

    @cached_property
    def _estimate_events(self) -> tuple[Ints, Ints]:
        events = [(c.recognised, c.event.seq) for c in self.contracts]
        events += [(change.day, seq) for change in self.changes for seq in change.seqs]
        days, seqs = np.array(sorted(set(events)), dtype=np.int64).reshape(-1, 2).T
        return days, seqs

    def estimates_through(self, day: int) -> Ints:
        """The events behind the estimates that stand on that day."""
        days, seqs = self._estimate_events
        return seqs[: np.searchsorted(days, day, side="right")]

    @cached_property
    def claim_seqs(self) -> Ints:
        return np.array(self.claim_events.items, dtype=np.int64)

    @cached_property
    def active_days(self) -> Ints:
        timelines: Iterable[Timeline[Any]] = (
            self.contracts,
            self.changes,
            self.cash,
            self.actuals,
            self.write_offs,
            self.acquisition_asset,
            self.claim_events,
            self.underlying_items,
            self.adjustments,
        )
        return np.unique(np.array([d for line in timelines for d in line.days], dtype=np.int64))

    def is_active(self, period: Period) -> bool:
        first, last = np.searchsorted(self.active_days, period, side="right")
        return bool(last > first)


@dataclass(eq=False)
class Covered:
    """What a group of treaties covers of one underlying group, as expected at recognition.

    `claims` and `recovered` have a row for each expected claim. `at_recognition` is the share of
    each contract's claims that treaties held in time recover (B119C, B119D).
    """

    group: Group
    claims: Flows
    recovered: Floats
    at_recognition: Floats
    held_from: int
    seqs: tuple[int, ...]
