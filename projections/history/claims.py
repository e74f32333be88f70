"""Each claim's outstanding payments, and how every event changes them."""

from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from operator import itemgetter

import numpy as np

from ledger.records import Body
from projections.clock import day_of, months_after
from projections.flows import AT_FACE, NO_FLOWS, Flows, Kind
from projections.history.events import Dated
from projections.history.group import ClaimCash, Group
from projections.history.ratios import Ratios
from projections.history.series import days_of

Schedule = list[tuple[int, float]]
_CLAIM, _RISK = int(Kind.CLAIM), int(Kind.RISK_ADJUSTMENT)
_AMOUNT = itemgetter(1)
_NO_RATIOS = Ratios()
_DUST = 1e-9


@dataclass(slots=True, eq=False)
class Claim:
    """Amounts are in the claim's own currency; `rate` turns them into the group's.

    `investment_component` is the part of it that is still to be paid. `is_part_paid` also holds for
    a claim that was brought in, whose earlier payments the journal does not have.
    """

    name: str
    group: Group
    contract: int
    reported: int
    occurred: int
    currency: str
    discounted_risk: bool
    risk_by_ratio: bool
    rate: float = 1.0
    investment_component: float = 0.0
    is_part_paid: bool = False
    payments: Schedule = field(default_factory=list)
    risk_adjustment: float = 0.0

    @property
    def outstanding(self) -> float:
        return float(sum(map(_AMOUNT, self.payments)))

    @property
    def investment_share(self) -> float:
        """Of what is outstanding. A new estimate changes only the insured part of a claim."""
        outstanding = self.outstanding if self.investment_component else 0
        if outstanding * self.investment_component <= 0:
            return 0
        return min(self.investment_component / outstanding, 1)

    @property
    def risk(self) -> Schedule:
        if not self.risk_adjustment:
            return []
        if self.discounted_risk and (size := _size(self.payments)):
            return [(pay, self.risk_adjustment * abs(a) / size) for pay, a in self.payments]
        return [(AT_FACE, self.risk_adjustment)]

    def estimate(self, body: Body, outstanding: float, day: int) -> None:
        """What the event leaves out scales pro rata, or else follows the portfolio's ratios."""
        ratios = self.group.ratios.latest(day) or _NO_RATIOS
        before = self.outstanding
        if "payments" in body and body["payments"]["amounts"]:
            amounts = map(float, body["payments"]["amounts"])
            shape = list(zip(days_of(body["payments"]), amounts, strict=True))
        elif abs(before) > _DUST:
            shape = self.payments
        else:
            shape = _pattern(ratios.pattern, self.occurred)
            if self.is_part_paid:
                # The pattern's earlier shares have been paid, so what is left follows the rest.
                shape = [(pay, share) for pay, share in shape if pay > day and share > 0] or shape
        total = sum(map(_AMOUNT, shape))
        scale = outstanding / total if abs(total) > _DUST else 1.0
        self.payments = [(pay, amount * scale) for pay, amount in shape if amount * scale]
        if "risk_adjustment" in body:
            self.risk_adjustment, self.risk_by_ratio = float(body["risk_adjustment"]), False
        elif self.risk_by_ratio:
            self.risk_adjustment = abs(outstanding) * (ratios.risk_adjustment or 0)
        elif abs(before) > _DUST:
            self.risk_adjustment *= abs(outstanding / before)

    def pay(self, amount: float, *, final: bool) -> float:
        """Gives the part of the payment that is an investment component."""
        repaid = 0.0
        if amount * self.investment_component > 0:
            settles = final or abs(amount) >= abs(self.outstanding)
            share = 1 if settles else self.investment_share
            repaid = min(amount * share, self.investment_component, key=abs)
        self.investment_component -= repaid
        self.is_part_paid = True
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
        return repaid

    def reduce(self, amount: float) -> None:
        """A bulk estimate gives way to a reported claim, as far as it reaches."""
        before = self.outstanding
        if before > _DUST:
            scale = max(before - amount, 0) / before
            self.payments = [(pay, a * scale) for pay, a in self.payments if a * scale > _DUST]
            self.risk_adjustment *= scale
            self.investment_component *= scale


def _size(schedule: Schedule) -> float:
    return float(sum(map(abs, map(_AMOUNT, schedule))))


@lru_cache(maxsize=16384)
def _pattern(pattern: tuple[tuple[int, float], ...], occurred: int) -> Schedule:
    delays, shares = zip(*pattern, strict=True)
    return list(zip(months_after(occurred, np.array(delays)).tolist(), shares, strict=True))


class _Rows:
    """Schedules noted one by one, and made into rows all at once."""

    def __init__(self) -> None:
        self._heads: list[float] = []
        self._amounts: Schedule = []

    def add(self, kind: int, schedule: Schedule, claim: Claim, day: int, factor: float) -> None:
        self._heads += (
            kind,
            claim.reported,
            claim.occurred,
            len(schedule),
            day,
            claim.contract,
            factor,
        )
        self._amounts += schedule

    def flows(self) -> Flows:
        if not self._amounts:
            return NO_FLOWS
        heads = np.array(self._heads).reshape(-1, 7).T
        rows = np.repeat(heads, heads[3].astype(np.int64), axis=1)
        pairs = np.fromiter(chain.from_iterable(self._amounts), np.float64, 2 * len(self._amounts))
        rows[3] = pairs[::2]
        return in_day_order(Flows(rows[:6].astype(np.int64), pairs[1::2] * rows[6]))


class ClaimsLedger:
    """One group's claims. Every event adds the rows that stand after it, less those before."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self._rows, self._opening, self._revalued = (_Rows() for _ in range(3))
        # The part of each that is investment components.
        self._uninsured = {rows: _Rows() for rows in (self._rows, self._opening, self._revalued)}

    def _record(self, rows: _Rows, claim: Claim, day: int, factor: float) -> None:
        if claim.payments:
            rows.add(_CLAIM, claim.payments, claim, day, factor)
        if claim.risk_adjustment:
            rows.add(_RISK, claim.risk, claim, day, factor)
        if share := claim.investment_share:
            self._uninsured[rows].add(_CLAIM, claim.payments, claim, day, factor * share)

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
            investment_component=float(body.get("investment_component", 0)),
            is_part_paid=body.get("opening", False),
        )
        claim.estimate(body, float(body["amount"]), day)
        if claim.investment_component and not body.get("opening"):
            share = rate * claim.investment_share
            self._rows.add(Kind.INVESTMENT_COMPONENT, claim.payments, claim, day, share)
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
        amount = float(event.body["amount"])
        repaid = claim.pay(amount, final=event.body.get("final", False))
        self._restate(claim, event)
        paid = ClaimCash(
            event.day,
            event.seq,
            claim.name,
            claim.contract,
            claim.occurred,
            cash,
            1 - repaid / amount if repaid else 1,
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
        self.group.claims = self._rows.flows()
        self.group.uninsured_claims = tuple(rows.flows() for rows in self._uninsured.values())
        self.group.opening_claims = self._opening.flows()
        self.group.claims_revalued = self._revalued.flows()


def in_day_order(flows: Flows) -> Flows:
    return flows[np.argsort(flows.since, kind="stable")]
