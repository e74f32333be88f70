"""Each claim's outstanding payments, and how every event changes them."""

from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache

import numpy as np

from ledger.records import Body
from projections.clock import day_of, months_after
from projections.flows import AT_FACE, NO_FLOWS, Flows, Kind
from projections.history.events import Dated
from projections.history.group import ClaimCash, Group
from projections.history.ratios import Ratios
from projections.history.series import days_of

Schedule = list[tuple[int, float]]
_Row = tuple[Kind, int, int, int, int, int, float]
_DUST = 1e-9


@dataclass(slots=True, eq=False)
class Claim:
    """Amounts are in the claim's own currency; `rate` turns them into the group's."""

    name: str
    group: Group
    contract: int
    reported: int
    occurred: int
    currency: str
    discounted_risk: bool
    risk_by_ratio: bool
    rate: float = 1.0
    deposit_share: float = 0.0
    payments: Schedule = field(default_factory=list)
    risk_adjustment: float = 0.0

    @property
    def outstanding(self) -> float:
        return sum(amount for _, amount in self.payments)

    def rows(self, day: int, factor: float) -> list[_Row]:
        """What is outstanding, times `factor`, as rows that count from that day."""
        size = _size(self.payments)
        risk: Schedule = [(AT_FACE, self.risk_adjustment)] if self.risk_adjustment else []
        if risk and size and self.discounted_risk:
            risk = [(pay, self.risk_adjustment * abs(a) / size) for pay, a in self.payments]
        return [
            (kind, self.reported, self.occurred, pay, day, self.contract, amount * factor)
            for kind, schedule in ((Kind.CLAIM, self.payments), (Kind.RISK_ADJUSTMENT, risk))
            for pay, amount in schedule
        ]

    def estimate(self, body: Body, outstanding: float, day: int) -> None:
        """What the event leaves out scales pro rata, or else follows the portfolio's ratios."""
        ratios = self.group.ratios.latest(day) or Ratios()
        before = self.outstanding
        if "payments" in body and body["payments"]["amounts"]:
            amounts = map(float, body["payments"]["amounts"])
            shape = list(zip(days_of(body["payments"]), amounts, strict=True))
        elif abs(before) > _DUST:
            shape = self.payments
        else:
            shape = _pattern(ratios.pattern, self.occurred)
        total = sum(amount for _, amount in shape)
        scale = outstanding / total if abs(total) > _DUST else 1.0
        self.payments = [(pay, amount * scale) for pay, amount in shape if amount * scale]
        if "risk_adjustment" in body:
            self.risk_adjustment, self.risk_by_ratio = float(body["risk_adjustment"]), False
        elif self.risk_by_ratio:
            self.risk_adjustment = abs(outstanding) * (ratios.risk_adjustment or 0)
        elif abs(before) > _DUST:
            self.risk_adjustment *= abs(outstanding / before)

    def pay(self, amount: float, *, final: bool) -> None:
        before = _size(self.payments)
        left = amount
        kept = []
        for pay, expected in [] if final else self.payments:
            used = min(left, expected, key=abs) if left * expected > 0 else 0
            left -= used
            if abs(expected - used) > _DUST:
                kept.append((pay, expected - used))
        if left < -_DUST and kept:
            # A payment taken back on an open claim is outstanding again.
            kept[0] = kept[0][0], kept[0][1] - left
        self.payments = kept
        if final or before:
            self.risk_adjustment *= _size(kept) / before if before else 0

    def reduce(self, amount: float) -> None:
        """A bulk estimate gives way to a reported claim, as far as it reaches."""
        before = self.outstanding
        if before > _DUST:
            scale = max(before - amount, 0) / before
            self.payments = [(pay, a * scale) for pay, a in self.payments if a * scale > _DUST]
            self.risk_adjustment *= scale


def _size(schedule: Schedule) -> float:
    return sum(abs(amount) for _, amount in schedule)


@lru_cache(maxsize=4096)
def _pattern(pattern: tuple[tuple[int, float], ...], occurred: int) -> Schedule:
    return [(int(months_after(occurred, months)), share) for months, share in pattern]


class ClaimsLedger:
    """One group's claims. Every event adds the rows that stand after it, less those before."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self._rows: list[_Row] = []
        self._opening: list[_Row] = []
        self._revalued: list[_Row] = []
        self._deposits: list[_Row] = []

    def _record(self, rows: list[_Row], claim: Claim, day: int, factor: float) -> None:
        rows += claim.rows(day, factor)
        if claim.deposit_share:
            part = claim.rows(day, factor * claim.deposit_share)
            self._deposits += [row for row in part if row[0] == Kind.CLAIM]

    def incur(self, event: Dated, contract: int, currency: str, rate: float) -> Claim:
        day, seq, body = event
        claim = Claim(
            name=body["claim"],
            group=self.group,
            contract=contract,
            reported=day,
            occurred=day_of(body.get("occurred", body["date"])),
            currency=currency,
            discounted_risk=body.get("discount_risk_adjustment", False),
            risk_by_ratio=True,
            rate=rate,
        )
        amount = float(body["amount"])
        claim.estimate(body, amount, day)
        if "investment_component" in body and not body.get("opening"):
            claim.deposit_share = float(body["investment_component"]) / amount
            rows = claim.rows(day, rate * claim.deposit_share)
            self._rows += [(Kind.INVESTMENT_COMPONENT, *r[1:]) for r in rows if r[0] == Kind.CLAIM]
        self._record(self._opening if body.get("opening") else self._rows, claim, day, rate)
        self.group.claim_events.add(day, seq)
        return claim

    def reduce(self, claim: Claim, event: Dated, amount: float) -> None:
        self._record(self._rows, claim, event.day, -claim.rate)
        claim.reduce(amount)
        self._restate(claim, event)

    def pay(self, claim: Claim, event: Dated, cash: Decimal) -> None:
        """`cash` is in the group's currency."""
        self._record(self._rows, claim, event.day, -claim.rate)
        claim.pay(float(event.body["amount"]), final=event.body.get("final", False))
        self._restate(claim, event)
        paid = ClaimCash(
            event.day,
            event.seq,
            claim.name,
            claim.contract,
            claim.occurred,
            cash,
            1 - claim.deposit_share,
        )
        self.group.claim_cash.add(event.day, paid)

    def reestimate(self, claim: Claim, event: Dated) -> None:
        self._record(self._rows, claim, event.day, -claim.rate)
        claim.estimate(event.body, float(event.body["outstanding"]), event.day)
        self._restate(claim, event)

    def apply_ratio(self, claims: list[Claim], event: Dated) -> None:
        """A risk adjustment that follows the portfolio's ratio is a current one (40(b))."""
        ratio = (self.group.ratios.latest(event.day) or Ratios()).risk_adjustment or 0
        for claim in claims:
            if claim.risk_by_ratio and claim.payments:
                self._record(self._rows, claim, event.day, -claim.rate)
                claim.risk_adjustment = abs(claim.outstanding) * ratio
                self._restate(claim, event)

    def revalue(self, claim: Claim, day: int, rate: float) -> None:
        self._record(self._revalued, claim, day, rate - claim.rate)
        claim.rate = rate

    def _restate(self, claim: Claim, event: Dated) -> None:
        self._record(self._rows, claim, event.day, claim.rate)
        self.group.claim_events.add(event.day, event.seq)

    def finish(self) -> None:
        self.group.claims = _flows(self._rows)
        self.group.claim_deposits = _flows(self._deposits)
        self.group.opening_claims = _flows(self._opening)
        self.group.claims_revalued = _flows(self._revalued)


def _flows(rows: list[_Row]) -> Flows:
    if not rows:
        return NO_FLOWS
    table = np.array(rows, dtype=np.float64).T
    return in_day_order(Flows(table[:6].astype(np.int64), table[6].copy()))


def in_day_order(flows: Flows) -> Flows:
    return flows[np.argsort(flows.since, kind="stable")]
