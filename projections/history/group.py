"""A group's history: all that happened to it, on the days it happened, before any policy."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from itertools import chain
from typing import Any, Literal, NamedTuple

import numpy as np

from projections.clock import NEVER, Floats, Ints, Period
from projections.curves import Anchored, CurveHistory
from projections.flows import NO_FLOWS, Flows, Kind, joined
from projections.history.contract import Contract, days
from projections.history.events import Dated
from projections.history.ratios import Ratios
from projections.history.setting import Portfolio
from projections.history.shares import Part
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
EXCHANGE_RATES = "exchange rates"
# These alter the cover itself, so even what falls in their own period is no longer expected.
ALTERATIONS = ("attachment", "endorsement", "cancellation", "transfer")


@dataclass(slots=True)
class Change:
    """New estimates less old. `implied` marks one that follows from ratios.

    For a treaty, `follows` is the covered group whose change caused it, `is_stated` says that the
    user named that group, and `retroactive` says that it is about claims already incurred.
    `from_cash` follows premiums received or written off, which count after the period's other
    changes. `on_overdue` marks an exchange difference on a premium that had fallen due. `prepaid`
    is what had been paid ahead to a reinsurer for the instalments that the change takes away.
    `before_cover` says that it follows the cancellation of a cover that had not begun.
    """

    day: int
    seqs: tuple[int, ...]
    cause: Cause
    detail: str
    parts: list[Part]
    cover_ends: int
    run: int = 0
    implied: bool = False
    follows: str = ""
    is_stated: bool = False
    retroactive: bool = False
    from_cash: bool = False
    on_overdue: bool = False
    prepaid: float = 0.0
    before_cover: bool = False

    @property
    def is_exchange_difference(self) -> bool:
        return self.cause == "financial" and self.detail == EXCHANGE_RATES

    @property
    def flows(self) -> Flows:
        return joined(part.whole for part in self.parts)

    def by_contract(self, *kinds: Kind) -> Flows:
        return joined(Part(rows.only(*kinds), shares).by_contract() for rows, shares in self.parts)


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


class Kept(NamedTuple):
    """A gain or a loss on the cash of a contract that was never recognised, and its step."""

    day: int
    seq: int
    step: str
    amount: float


class WriteOff(NamedTuple):
    """A refund implies one, as far as it leaves premium unpaid.

    So does a cancellation before the cover begins, by which the premium is `waived`.
    """

    seq: int
    contract: int
    amount: float
    implied: bool
    waived: bool = False

    @property
    def is_refund(self) -> bool:
        return self.implied and not self.waived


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
    # Those that ended before they were recognised. They have cash, and no other part in the group.
    unrecognised: list[Contract] = field(default_factory=list)
    kept: Timeline[Kept] = field(default_factory=Timeline)
    # By contract index: premium received for days after the contract's early end, on those days.
    prepaid_at_ending: dict[int, Flows] = field(default_factory=dict)
    # By contract index: the price of its transfer less its unearned premium. No treaty shares that.
    paid_beyond_premium: dict[int, float] = field(default_factory=dict)
    # Under the PAA, the cash of each contract's first day that its estimates leave out.
    unlisted: Flows = NO_FLOWS
    # The contracts' `flows` and `implied`, in the order of their indexes.
    flows: Flows = NO_FLOWS
    implied: Flows = NO_FLOWS
    changes: Timeline[Change] = field(default_factory=Timeline)
    cover_changes: Timeline[CoverChange] = field(default_factory=Timeline)
    cash: Timeline[Cash] = field(default_factory=Timeline)
    actuals: Timeline[Actual] = field(default_factory=Timeline)
    write_offs: Timeline[WriteOff] = field(default_factory=Timeline)
    # Of a derived treaty: its share of the covered premiums that were refunded.
    premiums_returned: Timeline[Actual] = field(default_factory=Timeline)
    acquisition_asset: Timeline[AssetChange] = field(default_factory=Timeline)
    # Changes in what is outstanding on claims, in the order of their days (`since`).
    claims: Flows = NO_FLOWS
    claim_events: Timeline[int] = field(default_factory=Timeline)
    claim_cash: Timeline[ClaimCash] = field(default_factory=Timeline)
    opening_claims: Flows = NO_FLOWS
    claims_revalued: Flows = NO_FLOWS
    # The investment components in `claims`, `opening_claims` and `claims_revalued`, in that order.
    # No treaty recovers them.
    uninsured_claims: tuple[Flows, ...] = (NO_FLOWS,) * 3
    # What passes to or from other groups: each amount's own day, and what it adds to this group.
    returns_shared: Timeline[tuple[int, Decimal]] = field(default_factory=Timeline)
    underlying_items: Timeline[Dated] = field(default_factory=Timeline)
    adjustments: Timeline[Dated] = field(default_factory=Timeline)
    default_risk: Timeline[tuple[int, float]] = field(default_factory=Timeline)
    covers: list["Covered"] = field(default_factory=list)
    locked_in_cache: dict[tuple[CurveHistory, str, int], Anchored] = field(default_factory=dict)

    @property
    def first_day(self) -> int:
        """The day on which its first contract is recognised."""
        return self.contracts.days[0] if self.contracts.days else NEVER

    @cached_property
    def starts(self) -> Ints:
        return np.array([contract.start for contract in self.contracts], dtype=np.int64)

    @cached_property
    def first_days(self) -> Ints:
        return days([contract.first_day for contract in self.contracts])

    @cached_property
    def premiums(self) -> Floats:
        return self.flows.only(Kind.PREMIUM).by_contract(len(self.contracts))

    @cached_property
    def premium_rows(self) -> Flows:
        """Every premium expected, and every change in one, by contract and from its own day."""
        rows = [each.only(Kind.PREMIUM) for each in (self.flows, self.implied)]
        for change in self.changes:
            if len(own := change.by_contract(Kind.PREMIUM)):
                rows.append(own.not_before(change.day).tagged(since=change.day))
        return joined(rows)

    def premiums_to_come(self, day: int) -> Floats:
        """By contract: the instalments that fall due after that day, as they then stood."""
        rows = self.premium_rows
        later = rows[(rows.since <= day) & (rows.due > day)]
        return np.maximum(later.by_contract(len(self.contracts)), 0)

    @cached_property
    def stated_from(self) -> dict[Kind, Ints]:
        """By contract, the day from which it has estimates of its own in place of each ratio."""
        kinds = Kind.EXPENSE, Kind.RISK_ADJUSTMENT
        since = {kind: days([c.stated_from(kind) for c in self.contracts]) for kind in kinds}
        return since | {Kind.CLAIM: days([c.claims_stated_from for c in self.contracts])}

    def commission_on_net(self) -> Floats:
        """By treaty: the ceding commission for each 1 of premium net of it."""
        rates = np.array([treaty.commission for treaty in self.contracts])
        return np.asarray(rates / np.maximum(1 - rates, 1e-9))

    def of_contracts(self, rows: Flows, period: Period) -> Flows:
        """Of `flows` or `implied`, the rows of the contracts recognised in the period."""
        edges = [self.contracts.count(day) for day in period]
        return (
            rows[slice(*np.searchsorted(rows.contract, edges))] if edges[0] < edges[1] else NO_FLOWS
        )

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
        return 0 < self.last_end(day) <= day

    def last_end(self, day: int) -> int:
        """The last day of cover of the contracts recognised by that day, or 0."""
        return int(self.ends(day)[: self.contracts.count(day)].max(initial=0))

    @cached_property
    def _estimate_events(self) -> tuple[Ints, Ints]:
        events = [(c.recognised, c.event.seq) for c in self.contracts]
        events += [(c.recognised, c.covered_seq) for c in self.contracts if c.covered_seq]
        events += [(change.day, seq) for change in self.changes for seq in change.seqs]
        when, seqs = days(list(chain.from_iterable(sorted(set(events))))).reshape(-1, 2).T
        return when, seqs

    def estimates_through(self, day: int) -> Ints:
        """The events behind the estimates that stand on that day."""
        when, seqs = self._estimate_events
        return seqs[: np.searchsorted(when, day, side="right")]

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
            self.kept,
            self.premiums_returned,
            self.write_offs,
            self.acquisition_asset,
            self.claim_events,
            self.underlying_items,
            self.adjustments,
        )
        return days(sorted(set().union(*(line.days for line in timelines))))

    def is_active(self, period: Period) -> bool:
        first, last = np.searchsorted(self.active_days, period, side="right")
        return bool(last > first)


class CededShare(NamedTuple):
    """What one treaty recovers of each expected claim."""

    recovered: Floats
    entered: int
    seq: int
    is_derived: bool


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
    is_derived: bool
    by_treaty: list[CededShare]

    def entered_by(self, day: int) -> "Covered":
        """Without the treaties that are entered into later, which recover nothing yet."""
        known = [each for each in self.by_treaty if each.entered <= day]
        if len(known) == len(self.by_treaty):
            return self
        return replace(
            self,
            recovered=np.sum([each.recovered for each in known], axis=0),
            seqs=tuple(each.seq for each in known),
            is_derived=all(each.is_derived for each in known),
            by_treaty=known,
        )
