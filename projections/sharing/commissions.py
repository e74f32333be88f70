"""Sliding-scale and profit commissions (86).

What comes back in every outcome reduces the premium. The rest depends on claims, and so adjusts
them. Both are held with the incurred claims, as far as they differ from the provisional commission.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from projections.basis.clock import ALL_DAYS, Floats, ends_of_months
from projections.basis.columns import integers
from projections.basis.flows import NO_FLOWS, Flows, Kind, joined
from projections.contracts.changes import Change
from projections.contracts.contract import Contract
from projections.contracts.group import COMMISSION, FixedCommission, Group
from projections.contracts.recognition import from_recognition
from projections.contracts.shares import SharedRows
from projections.sharing.accounts import at_face, charge, to_date
from projections.sharing.brought_in import AccountToDate, days_of_account, first_recognised

_DUST = 1e-7


class Commission(NamedTuple):
    """The scale has rates for some loss ratios. It is straight between, and flat beyond."""

    provisional: float
    loss_ratios: Floats
    rates: Floats
    profit_share: float
    margin: float

    @staticmethod
    def of(terms: Mapping[str, Any]) -> "Commission":
        provisional, profit = terms.get("ceding_commission", 0), terms.get("profit_commission", {})
        points = terms.get("sliding_scale", {0: provisional}).items()
        scale = np.array(sorted((float(ratio), float(rate)) for ratio, rate in points)).T
        share, margin = (float(profit.get(field, 0)) for field in ("share", "margin"))
        return Commission(float(provisional), scale[0], scale[1], share, margin)

    def adjustment(self, premium: float, claims: float) -> float:
        """The whole commission on that premium, less the provisional one."""
        if premium <= 0:
            return 0
        rate = float(np.interp(claims / premium, self.loss_ratios, self.rates))
        profit = max(premium * (1 - rate - self.margin) - claims, 0)
        return premium * (rate - self.provisional) + self.profit_share * profit

    @property
    def in_every_outcome(self) -> float:
        """The least that claims and the adjustment can come to, for each 1 of premium."""
        return min(ratio + self.adjustment(1, ratio) for ratio in [0, *self.loss_ratios.tolist()])


class Account(NamedTuple):
    """A contract's premium on any day, before commission, and its claims from their `since`.

    The premium does not move after `last_day`. Of the claims, `paid` is the part that has been.
    """

    written: Callable[[int], float]
    earned: Callable[[int], float]
    incurred: Flows
    paid: Flows
    last_day: int


@dataclass(frozen=True)
class ContingentCommission:
    """One contract's, with what it has added to its group so far.

    `booked` are the adjustments on the premium earned. Outside the PAA, `expected` are those that
    the claims to come will bring (33), and `at_first` is the part that it was recognised with.
    """

    contract: Contract
    account: Account
    booked: Flows = NO_FLOWS
    expected: Flows = NO_FLOWS
    at_first: Flows = NO_FLOWS

    @cached_property
    def _terms(self) -> Commission:
        return Commission.of(self.contract.terms)

    @cached_property
    def _days(self) -> list[int]:
        last = int(self.account.incurred.since.max(initial=self.account.last_day))
        day = self.contract.recognised
        return days_of_account(self.contract, day, max(last, day))

    def recognised(self, group: Group) -> "ContingentCommission":
        """Gives the group all that follows from the account."""
        contract, fixed, at_first = self.contract, 0.0, NO_FLOWS
        if past := AccountToDate.of(contract):
            fixed = self._terms.in_every_outcome * max(past.premium_earned, 0)
        for day in self._days:
            if more := self._terms.in_every_outcome * max(self.account.earned(day), 0) - fixed:
                group.fixed_commission.add(day, FixedCommission(first_recognised(contract), more))
                fixed += more
        claims = self._claims_expected(group)
        claims = claims[claims.since <= contract.recognised].compacted()
        if abs(total := claims.total()) > _DUST:
            whole = self._terms.adjustment(self.account.written(contract.recognised), total)
            at_first = (claims * (whole / total)).tagged(contract=contract.index)
            group.implied = from_recognition(group, joined([group.implied, at_first]))
        return replace(self, at_first=at_first, expected=at_first.tagged(since=0)).revised(group)

    def revised(self, group: Group, more_claims: Flows = NO_FLOWS) -> "ContingentCommission":
        """Gives the group what it lacks, after further claims or a change in those it expects."""
        incurred = joined([self.account.incurred, more_claims])
        new = replace(self, account=self.account._replace(incurred=incurred))
        booked, expected = new._book(group), new._expect(group)
        return replace(
            new, booked=joined([self.booked, booked]), expected=joined([self.expected, expected])
        )

    def on_earned(self, day: int) -> float:
        account = self.account
        return self._terms.adjustment(account.earned(day), to_date(account.incurred, day))

    def _book(self, group: Group) -> Flows:
        days = integers(self._days)
        missing = [self.on_earned(day) - to_date(self.booked, day) for day in self._days]
        amounts = np.diff(missing, prepend=0)
        rows = at_face(self.contract, amounts, days)[np.abs(amounts) > _DUST]
        charge(group, self.contract, COMMISSION, rows)
        return rows

    def _claims_expected(self, group: Group) -> Flows:
        """Each is known from its `since`."""
        if group.model == "paa":
            return NO_FLOWS
        index = self.contract.index
        changes = group.changes.by_contract(ALL_DAYS, Kind.CLAIM)
        is_own = np.array([seqs == (self.contract.seq,) for seqs in changes.seqs], dtype=np.bool_)
        changes = changes[(changes.contract == index) & ~(is_own & (changes.detail == COMMISSION))]
        later = changes.rows.gathered().only(Kind.CLAIM)
        first = joined([group.expected_of(index, index + 1).only(Kind.CLAIM), -self.at_first])
        first = first.tagged(since=self.contract.recognised)
        return joined([first, later.tagged(since=changes.day[later.contract])])

    def _expect(self, group: Group) -> Flows:
        contract, account, claims = self.contract, self.account, self._claims_expected(group)
        added = NO_FLOWS

        def on(day: int, rows: Flows) -> Flows:
            return rows[rows.since <= day].after(day, group.years).compacted()

        last = int(claims.due.max(initial=0))
        for day in ends_of_months(contract.recognised, last) if len(claims) else ():
            rows = on(day, claims)
            if abs(to_come := rows.total()) > _DUST:
                in_all = to_date(account.incurred, day) + to_come
                whole = self._terms.adjustment(account.written(day), in_all)
                rows *= (whole - self.on_earned(day)) / to_come
            else:
                rows = NO_FLOWS
            rows = joined([rows, -on(day, joined([self.expected, added]))]).compacted()
            if (np.abs(rows.amount) > _DUST).any():
                parts = [SharedRows(rows.tagged(since=contract.recognised), {contract.index: 1.0})]
                group.changes.add(
                    Change(day, (contract.seq,), "non_financial", COMMISSION, parts, contract.end)
                )
                added = joined([added, rows.tagged(since=day)])
        return added
