"""Cash of the day of recognition, or before it, that a contract's estimates leave out.

It belongs to the first measurement all the same (38(b), 38(c), 47). Cash that falls short of the
estimates may only be late, so that stays a variance.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ledger.money import minor_digits
from projections.basis.clock import NEVER, Floats, years_table
from projections.basis.flows import POOLED, Flows, Kind, in_contract_order, joined
from projections.contracts.cash import in_group_currency
from projections.contracts.contract import Contract
from projections.contracts.group import Group
from projections.contracts.logs import Actuals
from projections.contracts.reference_data import ReferenceData
from projections.contracts.register import Register, Targeted
from projections.contracts.series import expanded
from projections.facts.tables import Alterations, CashEvents, Type

_KINDS = (Kind.PREMIUM, Kind.ACQUISITION, Kind.EXPENSE)
# An amount listed this soon is taken to be the cash of the first day, dated by its month's end.
_SAME_MONTH = 30


def count_day_one_cash(
    groups: list[Group],
    register: Register,
    impaired: Mapping[Group, Mapping[int, float]],
    *,
    held: bool,
) -> None:
    """`impaired` is what has been expensed already of the costs paid before recognition."""
    facts = register.reference.events.facts
    endorsed = register.rows_by_group(facts.alterations.of(Type.CONTRACT_ENDORSED), held=held)
    expenses = register.rows_by_group(facts.cash.of(Type.EXPENSE_PAID), held=held)
    for group in groups:
        treaties = group.contracts.where(group.contracts.is_derived & ~group.contracts.is_cession)
        # A quota share's first premium is a deposit on business that is still to be written.
        if not any(_cedes_premium(group, treaty) for treaty in treaties):
            day_one = _DayOne(group, endorsed.get(group), register.reference)
            day_one.count(expenses.get(group), impaired.get(group, {}))


def _cedes_premium(group: Group, treaty: Contract) -> bool:
    return group.model == "paa" or "premium_share" in treaty.terms


class _DayOne:
    """Arrays are by contract. Those of cash have one more place, for the group's own."""

    def __init__(
        self, group: Group, endorsed: Targeted[Alterations] | None, reference: ReferenceData
    ) -> None:
        self._group = group
        self._reference = reference
        self._contracts = contracts = group.contracts
        self._days = contracts.day
        self._least = 0.51 * 10.0 ** -minor_digits(group.portfolio.currency)
        self._endorsed = endorsed
        # The group's own cash is shared by premium, whether that is listed or not.
        self._premiums = contracts.premium.copy()

    @cached_property
    def _listed(self) -> Flows:
        contracts, endorsed = self._contracts, self._endorsed
        listed = contracts.estimates.gathered().only(*_KINDS)
        if endorsed and (own := endorsed[endorsed.events.day <= endorsed.recognised]):
            more = expanded(own.events.estimates, own.events.day)
            more = more.tagged(contract=own.index[more.contract])
            net = np.where(more.kind == Kind.PREMIUM, 1 - contracts.commission()[more.contract], 1)
            return joined([listed, more * net])
        return listed

    def count(self, expenses: Targeted[CashEvents] | None, impaired: Mapping[int, float]) -> None:
        group, parts, settled = self._group, [], self._settled(expenses)
        first_days = np.append(self._days, self._days[0])
        for kind in _KINDS:
            rows = settled.only(kind)
            cash = rows[rows.day == first_days[rows.contract]].by_contract(len(self._days))
            if np.isin(rows.day, self._days).any():
                amounts = self._unlisted(kind, cash, rows.flows)
                self._premiums += amounts * (kind == Kind.PREMIUM)
                at = np.flatnonzero(amounts)
                on = self._days[at]
                parts.append(Flows.of(kind, amounts[at], on, since=on, contract=at))
            if kind == Kind.ACQUISITION and impaired:
                self._remove_impaired(cash, impaired)
        unlisted = in_contract_order(joined(parts))
        if group.model == "paa":
            # Its revenue and expenses follow the cash anyway, so only the onerous test needs this.
            # A commission is the exception, as it would pass for premium that is due again.
            group.unlisted, unlisted = unlisted[unlisted.amount > 0], unlisted[unlisted.amount < 0]
        self._contracts.expect(unlisted)
        self._contracts.has_unlisted_cash[unlisted.contract] = True

    def _settled(self, expenses: Targeted[CashEvents] | None) -> Actuals:
        """All the group's cash, on the days on which it counts."""
        group, found = self._group, self._group.actuals.rows
        # The refund on a cancellation is measured with the cancellation, even on the first day.
        found = found[found.seq != np.append(self._contracts.ending_seq, 0)[found.contract]]
        if expenses and group.model != "paa":
            paid = expenses.events
            amounts = in_group_currency(paid, group, self._reference).value
            return found.joined(
                Actuals.alike(paid.day, paid.seq, Kind.EXPENSE, expenses.index, amounts)
            )
        return found

    def _share_group_cash(self, kind: Kind, excess: Floats, listed: Floats, cash: Flows) -> None:
        """What it leaves once all that is listed so far is met belongs to the day's contracts."""
        rows, pooled = self._listed.only(kind), cash[cash.contract == POOLED]
        due = np.maximum(rows.due, self._days[rows.contract])
        for day in np.intersect1d(pooled.due, self._days).tolist():
            first, last = np.searchsorted(self._days, [day, day + 1])
            # If they list such cash, more of it may be for contracts that are yet to be reported.
            if listed[first:last].any() and (first or kind == Kind.PREMIUM):
                continue
            expected = rows.amount[due <= day].sum() + np.maximum(excess[:last], 0).sum()
            left = min(
                cash.amount[cash.due <= day].sum() - expected, pooled[pooled.due == day].total()
            )
            if left > self._least:
                premiums = np.abs(self._premiums[first:last])
                weights = np.where(premiums, premiums, 1)
                excess[first:last] = (
                    np.maximum(excess[first:last], 0) + left * weights / weights.sum()
                )

    def _unlisted(self, kind: Kind, cash: Floats, settled: Flows) -> Floats:
        count, rows = len(self._days), self._listed.only(kind)
        is_later = rows.due > self._days[rows.contract]
        listed = rows[~is_later].by_contract(count)
        # A listed amount that is to go back, and has not yet, is only late.
        excess = cash[:POOLED] - np.maximum(listed, np.minimum(cash[:POOLED], 0))
        returned = np.zeros(count)
        if kind == Kind.PREMIUM and self._group.is_reinsurance:
            excess, returned = self._less_commission(excess, listed)
        self._share_group_cash(kind, excess, listed, settled)
        excess *= excess > self._least
        for index in np.intersect1d(np.flatnonzero(excess), rows.contract[is_later]).tolist():
            contract = self._contracts.at(index)
            early = self._paid_early(contract, kind, float(excess[index]))
            excess[index] = max(excess[index] - early, 0)
        for index in np.flatnonzero(excess).tolist():
            excess[index] *= self._can_tell(self._contracts.at(index), kind)
        return excess * (excess > self._least) + returned

    def _less_commission(self, excess: Floats, listed: Floats) -> tuple[Floats, Floats]:
        """A treaty's premium may be paid before its stated commission comes back.

        Also gives any further commission that came that day, on a premium paid in full.
        """
        cash = self._group.actuals.rows.only(Kind.PREMIUM)
        cash = cash[(cash.day == self._days[cash.contract]) & (cash.amount > 0)]
        paid = cash.by_contract(len(listed))[:POOLED]
        known = np.array([self._can_tell(treaty, Kind.PREMIUM) for treaty in self._contracts])
        returned = excess * (known & (excess < -self._least) & (paid >= listed - self._least))
        commission = np.maximum(listed, 0) * self._group.commission_on_net
        return np.where(excess > 0, np.maximum(excess - commission, 0), excess), returned

    def _can_tell(self, contract: Contract, kind: Kind) -> bool:
        """Whether cash beyond the amounts listed is known to be left out of the estimates."""
        day = contract.recognised
        if "transition" in contract.terms:
            return False
        if any((rows.only(kind).due <= day).any() for rows, _ in contract.foreign.values()):
            return False  # The excess may be the exchange rate's doing.
        if kind != Kind.EXPENSE or contract.claims_stated_from < NEVER or kind in contract.stated:
            return True
        # An expense ratio already stands for the first day's expenses.
        ratios = self._group.ratios.latest(day)
        return not (ratios and ratios.expense)

    def _paid_early(self, contract: Contract, kind: Kind, excess: float) -> float:
        """How much of what is listed for later days the excess may stand for."""
        rows, day = contract.flows.only(kind), contract.recognised
        if not (rows.due <= day).any():
            return _first_instalment(rows, day, excess, self._least).total()
        later = rows[rows.due > day]
        instalments = np.cumsum(later.amount[np.argsort(later.due, kind="stable")])
        if (np.abs(instalments - excess) < self._least).any():
            return excess
        policies = self._reference.policies
        policy = policies.at(contract.portfolio.name, policies.calendar.period(day).closes)
        takes_prepayments = self._group.model == "paa" or policy.premium_variance == "still_due"
        if kind == Kind.PREMIUM and takes_prepayments:
            return max(later.total(), 0)
        return 0

    def _remove_impaired(self, cash: Floats, impaired: Mapping[int, float]) -> None:
        """Estimates that list a cost in full must not bring back what was written off (28C)."""
        first = list(self._contracts.through(int(self._days[0])))
        for index, amount in sorted(impaired.items(), reverse=True):
            owners = first if index == POOLED else [self._contracts.at(index)]
            paid = sum(cash[c.index] for c in owners) + cash[POOLED] * (index == POOLED)
            listed = {}
            for contract in owners:
                rows, day = contract.flows.only(Kind.ACQUISITION), contract.recognised
                due = rows[rows.due <= day]
                soon = _first_instalment(rows, day, paid + amount, self._least)
                listed[contract] = due if len(due) else soon
            total = sum(rows.total() for rows in listed.values())
            if (removed := min(amount, total - paid)) > 0:
                for contract, rows in listed.items():
                    contract.flows = joined([contract.flows, rows * (-removed / total)])


def _first_instalment(rows: Flows, day: int, cash: float, least: float) -> Flows:
    """Of a series that starts after the day, its first amount if that is the day's cash.

    A series dated in arrears starts less than one of its steps after the day. Its first amount is
    the cash if it is the same size, or falls within a month and is more than half of it.
    """
    if not len(rows):
        return rows
    years, dates = years_table("months"), np.unique(rows.due)
    first = rows[rows.due == dates[0]]
    step = years[dates[1]] - years[dates[0]] if len(dates) > 1 else 1
    is_month_end = years[dates[0]] == years[dates[0] + 1]
    wait = years[dates[0]] - years[day]
    in_arrears = wait < step - 1e-3 or (is_month_end and wait <= step + 1e-9)
    is_soon = dates[0] - day <= _SAME_MONTH and cash < 2 * first.total()
    is_alike = is_soon or abs(first.total() - cash) < least
    return first if in_arrears and is_alike and first.total() > 0 else first[:0]
