"""A group's history: all that happened to it, on the days it happened, before any policy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ledger.money import EXACT
from ledger.records import Body
from projections.basis.clock import ALL_DAYS, NEVER, Floats, Ints, Period
from projections.basis.columns import places_of
from projections.basis.curves import Anchored, CurveHistory
from projections.basis.flows import NO_FLOWS, POOLED, Flows, Kind, in_day_order, joined
from projections.basis.timeline import Timeline
from projections.contracts.changes import Change, Changes, ContractChanges
from projections.contracts.contract import Contract, Contracts
from projections.contracts.events import Dated
from projections.contracts.implied import NOTHING_IMPLIED, Implied
from projections.contracts.logs import (
    NO_OPEN_CLAIMS,
    NO_REPORTED_CLAIMS,
    Actual,
    Actuals,
    Cash,
    CashRows,
    ClaimCash,
    ClaimCashRows,
    CoverChange,
    CoverChanges,
    EventDay,
    EventDays,
    Log,
    OpenClaims,
    ReportedClaims,
    log_of,
)
from projections.contracts.ratios import Ratios
from projections.contracts.reference_data import Portfolio
from projections.contracts.shares import SharedRows

# The details under which further incurred claims are booked, apart from those that are reported.
IBNR, HANDLING = "IBNR", "claims handling"
COMMISSION, REINSTATEMENT, INTEREST = (
    "commission adjustment",
    "reinstatement premium",
    "funds withheld",
)
# The detail of the entries for a `FixedCommission`.
FIXED = "commission in every outcome"


class Allocated(NamedTuple):
    """A group's share of a reserve or an overhead: its `value` of the driver, out of the `total`.

    The `amounts` are by the event's fields, and in its currency.
    """

    event: Dated
    driver: str
    value: float
    total: float
    amounts: Mapping[str, Decimal]


class FixedCommission(NamedTuple):
    """More of a commission that comes back in every outcome, for a contract of that day."""

    recognised: int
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
    # The index of the contract that its event names, even where its premium is pooled.
    named: int = POOLED

    @property
    def is_refund(self) -> bool:
        return self.implied and not self.waived


class AssetChange(NamedTuple):
    """A step of the acquisition asset. A positive amount raises it."""

    day: int
    seq: int
    step: str
    amount: Decimal


@dataclass(slots=True, eq=False)
class Deferred:
    """One cost that waits for its contracts. `premium` is what they are still expected to bring."""

    day: int
    seq: int
    amount: Decimal
    contract: Contract | None
    premium: float | None = None
    for_renewal: bool = False
    impaired: Decimal = Decimal(0)
    is_opening: bool = False

    @property
    def carried(self) -> Decimal:
        return EXACT.subtract(self.amount, self.impaired)


class ForeignPart(NamedTuple):
    """Rows in their own currency, expected since a day, and the rate of that day."""

    currency: str
    since: int
    part: SharedRows
    rate: float


class EarlierClaims(NamedTuple):
    """Of a claim that was brought in: what was `paid` before, and at earlier year ends.

    `diagonals` gives, by the last day of each year, what was then incurred and paid.
    """

    contract: int
    occurred: int
    paid: float
    diagonals: Mapping[int, tuple[float, float]]
    exchange: float = 0.0

    def times(self, share: float) -> "EarlierClaims":
        scaled = {day: (one * share, two * share) for day, (one, two) in self.diagonals.items()}
        return self._replace(
            paid=self.paid * share, diagonals=scaled, exchange=self.exchange * share
        )


class ImpliedChange(NamedTuple):
    """A change in what ratios imply, before it is expanded to rows. `about` has all else."""

    about: Change | ContractChanges
    parts: list[Implied]


@dataclass(eq=False)
class Group:
    name: str
    portfolio: Portfolio
    model: str
    years: Floats
    ratios: Timeline[Ratios]
    contracts: Contracts
    # Those that ended before they were recognised. They have cash, and no other part in the group.
    unrecognised: Contracts
    kept: Timeline[Kept] = field(default_factory=Timeline)
    # By contract index: premium received for days after the contract's early end, on those days.
    prepaid_at_ending: dict[int, Flows] = field(default_factory=dict)
    # By contract index: the price of its transfer less its unearned premium. No treaty shares that.
    paid_beyond_premium: dict[int, float] = field(default_factory=dict)
    # Under the PAA, the cash of each contract's first day that its estimates leave out.
    unlisted: Flows = NO_FLOWS
    # The contracts' first estimates, in the order of their indexes. The `implied` ones follow from
    # the business that a treaty covers, or from ratios once those `are_ratios_expanded`.
    flows: Flows = NO_FLOWS
    implied: Flows = NO_FLOWS
    by_ratios: Implied = NOTHING_IMPLIED
    changes_by_ratios: list[ImpliedChange] = field(default_factory=list)
    are_ratios_expanded: bool = False
    changes: Changes = field(default_factory=Changes)
    cover_changes: Log[CoverChanges, CoverChange] = field(default_factory=log_of(CoverChanges.of))
    cash: Log[CashRows, Cash] = field(default_factory=log_of(CashRows.of))
    actuals: Log[Actuals, Actual] = field(default_factory=log_of(Actuals.of))
    write_offs: Timeline[WriteOff] = field(default_factory=Timeline)
    # Of a derived treaty: its share of the covered premiums that were refunded.
    premiums_returned: Log[Actuals, Actual] = field(default_factory=log_of(Actuals.of))
    acquisition_asset: Timeline[AssetChange] = field(default_factory=Timeline)
    # The costs that make up that asset, as they stand from each year's last change in them.
    waiting_costs: Timeline[list[Deferred]] = field(default_factory=Timeline)
    # The estimates in other currencies, as they were given and changed.
    foreign_parts: Sequence[ForeignPart] = ()
    open_claims: OpenClaims = NO_OPEN_CLAIMS
    # Changes in what is outstanding on claims, in the order of their days (`since`).
    claims: Flows = NO_FLOWS
    # The claims that events name. Their rows are kept apart where a commission depends on them.
    reported: ReportedClaims = NO_REPORTED_CLAIMS
    reported_rows: Flows = NO_FLOWS
    # The place among them of each row's claim, as the events left `claims`, `opening_claims`,
    # `claims_revalued` and `uninsured_claims`.
    claim_places: tuple[Ints, ...] = ()
    # Of `claims`: the rows of the claims that events name, and the event behind each row.
    stated_claims: tuple[Flows, Ints] = NO_FLOWS, NO_FLOWS.since
    # Of `claims`, `opening_claims` and `claims_revalued`: the rows of bulk estimates of IBNR.
    bulk_claims: Flows = NO_FLOWS
    # Of a derived treaty's `claims`: its share of what was paid, and the receipts set against that.
    recoveries_fallen_due: Flows = NO_FLOWS
    recoveries_settled: Flows = NO_FLOWS
    # A receipt has one day of loss in `claim_cash`, though it may pay for several losses. These
    # rows, which add up to nothing, move it to the days of those.
    receipts_moved: Flows = NO_FLOWS
    # By the seq of each receipt under a derived treaty, that treaty's index.
    received_under: dict[int, int] = field(default_factory=dict)
    # By detail, as `claims`. Their accident year makes them current or past service.
    further_claims: Mapping[str, Flows] = field(default_factory=dict)
    # The part of each that was brought in.
    opening_further_claims: Mapping[str, Flows] = field(default_factory=dict)
    fixed_commission: Timeline[FixedCommission] = field(default_factory=Timeline)
    allocated: Timeline[Allocated] = field(default_factory=Timeline)
    # Under the PAA, the acquisition costs among them.
    overheads: Log[Actuals, Actual] = field(default_factory=log_of(Actuals.of))
    claim_events: Log[EventDays, EventDay] = field(default_factory=log_of(EventDays.of))
    claim_cash: Log[ClaimCashRows, ClaimCash] = field(default_factory=log_of(ClaimCashRows.of))
    opening_claims: Flows = NO_FLOWS
    claims_revalued: Flows = NO_FLOWS
    earlier_claims: Timeline[EarlierClaims] = field(default_factory=Timeline)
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
        return int(self.contracts.day[0]) if self.contracts else NEVER

    @property
    def transition(self) -> Body:
        """What stands for its past, if it was brought in without its history."""
        given: Body = self.contracts.at(0).terms.get("transition", {}) if self.contracts else {}
        return given

    @property
    def starts(self) -> Ints:
        return self.contracts.start

    @cached_property
    def premiums(self) -> Floats:
        return self.flows.only(Kind.PREMIUM).by_contract(len(self.contracts))

    @cached_property
    def premium_rows(self) -> Flows:
        """Every premium expected, and every change in one, by contract and from its own day."""
        changes = self.changes.by_contract(ALL_DAYS, Kind.PREMIUM)
        rows = changes.rows.gathered().only(Kind.PREMIUM)
        days, indexes = changes.day[rows.contract], changes.contract[rows.contract]
        first = (each.only(Kind.PREMIUM) for each in (self.flows, self.implied))
        return joined([*first, rows.not_before(days).tagged(since=days, contract=indexes)])

    def paid_by_loss(self, days: Period) -> Flows:
        """The claims paid on those days. Each row is `due` on the day of its loss."""
        cash, moved = self.claim_cash.within(days), self.receipts_moved
        rows = Flows.of(Kind.CLAIM, cash.amount.value, cash.occurred, since=cash.day)
        return joined([rows, moved[(moved.since > days.opens) & (moved.since <= days.closes)]])

    def premiums_to_come(self, day: int) -> Floats:
        """By contract: the instalments that fall due after that day, as they then stood."""
        rows = self.premium_rows
        later = rows[(rows.since <= day) & (rows.due > day)]
        return np.maximum(later.by_contract(len(self.contracts)), 0)

    @cached_property
    def expenses(self) -> CashRows:
        return self.cash.rows[self.cash.rows.kind == Kind.EXPENSE]

    @cached_property
    def commission_on_net(self) -> Floats:
        """By contract: the ceding commission for each 1 of premium net of it."""
        rates = self.contracts.commission()
        return np.asarray(rates / np.maximum(1 - rates, 1e-9))

    @cached_property
    def is_reinsurance(self) -> bool:
        """Held, or issued with a commission for the cedant."""
        return self.portfolio.held or bool(self.commission_on_net.any())

    def add_further_claims(self, detail: str, rows: Flows, opening: Flows = NO_FLOWS) -> None:
        """`opening` are those of the rows that were brought in."""
        if len(opening):
            known = self.opening_further_claims
            opening = in_day_order(joined([known.get(detail, NO_FLOWS), opening]))
            self.opening_further_claims = {**known, detail: opening}
        if len(rows):
            rows = in_day_order(joined([self.further_claims.get(detail, NO_FLOWS), rows]))
            self.further_claims = {**self.further_claims, detail: rows}

    def forget_sums(self) -> None:
        """After rows have been added to a group that other rules have read already."""
        for name in ("active_days", "expenses", "premium_rows", "_estimate_events"):
            vars(self).pop(name, None)

    def of_contracts(self, rows: Flows, period: Period) -> Flows:
        """Of `flows` or `implied`, the rows of the contracts recognised in the period."""
        edges = [self.contracts.count(day) for day in period]
        return rows[slice(*places_of(rows.contract, edges))] if edges[0] < edges[1] else NO_FLOWS

    def expected_of(self, first: int, last: int) -> Flows:
        """The first estimates of the contracts from one index up to another, stated or implied."""
        tables = self.flows, self.implied
        return joined(rows[slice(*places_of(rows.contract, (first, last)))] for rows in tables)

    def expected_on(self, day: int) -> Flows:
        """Those of the contracts that are recognised on that day."""
        return self.expected_of(self.contracts.count(day - 1), self.contracts.count(day))

    def ends(self, day: int) -> Ints:
        """Each contract's last day of cover, as it stood on that day."""
        ends, changes = self.contracts.end.copy(), self.cover_changes.rows
        if count := changes.count(day):
            ends[changes.contract[:count]] = changes.end[:count]
        return ends

    def cover_has_ended(self, day: int) -> bool:
        return 0 < self.last_end(day) <= day

    def last_end(self, day: int) -> int:
        """The last day of cover of the contracts recognised by that day, or 0."""
        return int(self.ends(day)[: self.contracts.count(day)].max(initial=0))

    @cached_property
    def _estimate_events(self) -> EventDays:
        contracts, (days, seqs) = self.contracts, self.changes.events()
        days = np.concatenate((contracts.day, contracts.day, days))
        seqs = np.concatenate((contracts.written.seq, contracts.covered_seq, seqs))
        pairs = np.sort(((days << 40) + seqs)[seqs != 0])
        pairs = pairs[np.diff(pairs, prepend=-1) != 0]
        return EventDays(pairs >> 40, pairs & (1 << 40) - 1)

    def estimates_through(self, day: int) -> Ints:
        """The events behind the estimates that stand on that day."""
        return self._estimate_events.seq[: self._estimate_events.count(day)]

    @cached_property
    def active_days(self) -> Ints:
        logs = self.cash, self.actuals, self.premiums_returned, self.claim_events, self.overheads
        tables = self.contracts, self.changes.of_contracts, *(log.rows for log in logs)
        days = [table.day[np.diff(table.day, prepend=0) != 0] for table in tables if len(table)]
        few: tuple[Timeline[Any], ...] = (
            self.changes.updates,
            self.kept,
            self.write_offs,
            self.acquisition_asset,
        )
        few += (self.fixed_commission,)
        listed = [d for line in (*few, self.underlying_items, self.adjustments) for d in line.days]
        return np.unique(np.concatenate([np.array(listed, dtype=np.int64), *days]))

    def is_active(self, period: Period) -> bool:
        first, last = np.searchsorted(self.active_days, period, side="right")
        return bool(last > first)


class CededShare(NamedTuple):
    """By contract, the share that one treaty recovers of the losses of those days."""

    shares: Floats
    days: Period
    entered: int
    seq: int
    is_derived: bool

    def of(self, claims: Flows) -> Floats:
        is_covered = (claims.due > self.days.opens) & (claims.due <= self.days.closes)
        return np.asarray(claims.amount * self.shares[claims.contract] * is_covered)


@dataclass(eq=False)
class Covered:
    """What a group of treaties covers of one underlying group, as expected at recognition.

    `claims` and `recovered` have a row for each expected claim, with those of like contracts summed
    under the first. `at_recognition` is the share of each contract's claims that treaties held in
    time recover (B119C, B119D).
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
            recovered=np.sum([each.of(self.claims) for each in known], axis=0),
            seqs=tuple(each.seq for each in known),
            is_derived=all(each.is_derived for each in known),
            by_treaty=known,
        )
