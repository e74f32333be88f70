"""Premiums that follow from a contract's terms: a rate on the business covered, and a minimum.

While the cover runs, the premium expected is the greatest of the minimum, the deposit and the rate
on what has been written so far (B126). From its end the deposit no longer counts.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from projections.basis.clock import ALL_DAYS, ends_of_months
from projections.basis.flows import Flows, Kind, joined
from projections.contracts.changes import Cause, Change
from projections.contracts.contract import Contract
from projections.contracts.group import Group
from projections.contracts.shares import SharedRows
from projections.sharing.accounts import to_date
from projections.sharing.brought_in import AccountToDate
from projections.sharing.cession import Cession
from projections.sharing.derived import rate_of
from projections.sharing.earned_premium import EarnedPremium
from projections.sharing.inuring import overlap

DETAIL = "premium adjustment"
_DUST = 1e-7
PremiumOf = Callable[[Group], EarnedPremium]


class AdjustablePremium:
    """`earlier` are those of the layers that come before it, whose cost it is not charged on."""

    def __init__(
        self,
        contract: Contract,
        cessions: Sequence[Cession],
        earlier: Sequence["AdjustablePremium"],
        premium_of: PremiumOf,
    ) -> None:
        self._contract, self._cessions, self._earlier = contract, cessions, earlier
        self._premium_of, self._net = premium_of, 1 - contract.commission
        self._first_day, self._last_day = contract.first_day, contract.end
        self._added_at_first, self._stated_at_first = 0.0, contract.premium
        self._past = AccountToDate.of(contract)
        # The user's own later changes, and the cash, each on its `since`.
        self._changes = self._paid = Flows.of(Kind.PREMIUM, [], 0)

    @property
    def applies(self) -> bool:
        terms = self._contract.terms
        is_reduced = bool(self._earlier) and self._contract.is_derived
        return "premium_rate" in terms or "minimum_premium" in terms or is_reduced

    @property
    def last_change(self) -> int:
        """The last day on which the premium, or the business covered, may still move."""
        covered = (self._premium_of(each.group).last_change for each in self._cessions)
        own = int(joined([self._changes, self._paid]).since.max(initial=self._last_day))
        return max([own, *covered, *(each.last_change for each in self._earlier)])

    @property
    def share(self) -> float:
        """Of the covered premium, which a proportional treaty is ceded."""
        return self._cessions[0].premium_share if self._cessions else 0

    def subject(self, day: int) -> float:
        """One that was brought in adds only what has changed since to what it states."""
        own = self.covered(day) - self._cost_of_earlier(day)
        return own + self._past.subject_premium - self._at_opening[0] if self._past else own

    @cached_property
    def _at_opening(self) -> tuple[float, float]:
        """The subject premium, and the cost of earlier layers, as these books had them then."""
        day = self._contract.recognised
        cost = self._cost_of_earlier(day)
        return self.covered(day) - cost, cost

    def covered(
        self, day: int, *, earned: bool = False, also_under: Sequence[Cession] | None = None
    ) -> float:
        """The premium as it stood on that day, less what proportional treaties take before it."""
        reference, total = self._contract.table.reference.value, 0.0
        for cession in (each for each in self._cessions if each.group.first_day <= day):
            premium, last = self._premium_of(cession.group), self._last_day
            if cession.attaches:
                amounts = premium.earned(day) if earned else premium.written(day)
            else:
                through = max(min(day, last), self._first_day - 1) if earned else last
                amounts = premium.earned(day, through) - premium.earned(day, self._first_day - 1)
            if also_under is not None:
                others = (each for each in also_under if each.group is cession.group)
                amounts = amounts * sum(each.of_risks * overlap(cession, each) for each in others)
            total += float(amounts @ cession.of_premiums) * rate_of(
                cession, min(day, last), reference
            )
        return total

    def _cost_of_earlier(self, day: int) -> float:
        """A layer's cost falls on its business by premium, and only some of that may be covered."""
        reference, home = self._contract.table.reference.value, self._contract.portfolio.currency
        total = 0.0
        for each in (each for each in self._earlier if each._contract.recognised <= day):
            pair, on = (each._contract.portfolio.currency, home), min(day, self._last_day)
            whole, own = each.covered(day), each.covered(day, also_under=self._cessions)
            cost = each.gross(day) * (min(max(own / whole, 0), 1) if whole > _DUST else 1)
            total += cost * float(reference.rate(self._contract, *pair, on))
        return total

    def gross(self, day: int) -> float:
        """The contract's own premium as it is expected on that day, before any commission."""
        terms, net = self._contract.terms, max(self._net, 1e-9)
        stated = (self._stated_at_first + to_date(self._changes, day)) / net
        least = float(terms.get("minimum_premium", -np.inf))
        if "premium_rate" not in terms:
            cost = self._cost_of_earlier(day) - (self._at_opening[1] if self._past else 0)
            return max(stated - self.share * cost, least)
        final = max(float(terms["premium_rate"]) * self.subject(day), least)
        return final if day >= self._last_day else max(final, stated, to_date(self._paid, day))

    def expect_at_first(self) -> None:
        """Once the contract's day of recognition is known."""
        contract, day = self._contract, self._contract.recognised
        if self._past:
            self._stated_at_first = self._past.premium * self._net
        elif self.applies and abs(more := self.gross(day) * self._net - contract.premium) > _DUST:
            due = max(self._last_day, day) if contract.premium else day
            contract.flows = joined([contract.flows, Flows.of(Kind.PREMIUM, [more], due)])
            self._added_at_first = more

    def follow(self, group: Group, contract: Contract) -> None:
        """`contract` is the same one, now in its group. Each month's end may change the premium."""
        self._contract, index = contract, contract.index
        if not (self.applies or "layer" in contract.terms):
            return
        changes = group.changes.by_contract(ALL_DAYS, Kind.PREMIUM)
        changes = changes[(changes.contract == index) & (not contract.is_derived)]
        self._changes = Flows.of(Kind.PREMIUM, changes.totals(Kind.PREMIUM), 0, since=changes.day)
        paid = group.actuals.rows.only(Kind.PREMIUM)
        paid = paid[paid.contract == index]
        self._paid = Flows.of(Kind.PREMIUM, paid.amount, 0, since=paid.day)
        listed = self._stated_at_first
        standing = listed if self._past else contract.premium
        # A first-day deposit that was not listed takes the place of what was added.
        is_replaced = not listed and standing > self._added_at_first + _DUST
        self._stated_at_first = standing - self._added_at_first * (not is_replaced)
        for day in ends_of_months(contract.recognised, self.last_change) if self.applies else ():
            if day >= contract.derecognised:
                return
            now = standing + to_date(self._changes, day)
            if abs(more := self.gross(day) * self._net - now) > _DUST:
                is_paid = to_date(self._paid, day) > now + _DUST and more > 0
                self._change(group, more, day, day if is_paid else max(day, self._last_day))
                standing += more

    def _change(self, group: Group, amount: float, day: int, due: int) -> None:
        contract = self._contract
        rows = Flows.of(Kind.PREMIUM, [amount], due, start=0, since=contract.recognised)
        parts = [SharedRows(rows, {contract.index: 1.0})]
        # The PAA catches up on a new estimate. The general model must count what is due at once.
        cause: Cause = "non_financial" if group.model == "paa" else "attachment"
        group.changes.add(Change(day, (contract.seq,), cause, DETAIL, parts, contract.end))
