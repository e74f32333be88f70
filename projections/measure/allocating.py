"""The PAA's premiums, acquisition costs and investment components over one period (55(b))."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from projections.clock import Floats, Ints
from projections.curves import UNDISCOUNTED, Anchored, Basis, factors
from projections.flows import NO_FLOWS, POOLED, Flows, Kind, joined
from projections.history.group import Change
from projections.measure.allocation import Allocation, by_contracts_joined
from projections.measure.cash import expenses_acquisition
from projections.measure.context import Context
from projections.measure.earning import by_time
from projections.measure.incurred_claims import InvestmentComponents
from projections.measure.onerous import Remaining
from projections.movements import Causes

_PREMIUM, _ACQUISITION, _DEPOSIT = ALLOCATED = (
    Kind.PREMIUM,
    Kind.ACQUISITION,
    Kind.INVESTMENT_COMPONENT,
)
_SIGN = {_PREMIUM: 1, _ACQUISITION: -1, _DEPOSIT: -1}


class Allocating:
    """One period's steps. `before` is the share of each contract's cover provided at its start."""

    def __init__(
        self, context: Context, opening: Mapping[Kind, Allocation], before: Floats, rates: Anchored
    ) -> None:
        group = context.group
        self.context = context
        self.before = before
        self.rates = rates
        self.count = count = len(group.contracts)
        self.recognised = np.arange(count) < group.contracts.count(context.period.closes)
        self.allocations = dict(opening) or dict.fromkeys(ALLOCATED, Allocation.empty(count))
        self.changes = [c for c in group.changes.within(context.period) if not c.implied]
        self.new = group.of_contracts(group.flows, context.period)
        self.pooled = NO_FLOWS

    @property
    def balance(self) -> float:
        return sum(_SIGN[kind] * each.balance for kind, each in self.allocations.items())

    def accrete(self) -> float:
        """56: at the rates of initial recognition."""
        context = self.context
        growth = self.rates.growth(context.years[context.period.opens], context.closing_time)
        if growth == 1:
            return 0
        balance = self.balance
        self.allocations = {kind: each.grown(growth) for kind, each in self.allocations.items()}
        return balance * (growth - 1)

    def _provided_before(self, day: int, ends: Ints) -> Floats:
        method, group = self.context.policy.paa_earning, self.context.group
        if method == "risk_pattern":
            return self.before
        return by_time(method, group.starts, ends, day - 1)

    def expect(self, changed: list[Flows]) -> None:
        """A new estimate is caught up at once. An endorsement buys only the cover that is left."""
        group, allocations = self.context.group, self.allocations
        for kind in ALLOCATED if len(self.new) else ():
            allocations[kind] = allocations[kind].expecting(
                self.new.only(kind).by_contract(self.count), at_first=True
            )
        if group.portfolio.held and (changed or len(self.new)):
            self._expect_refunds(changed)
        ends = group.ends(self.context.period.opens)
        steps: list[tuple[int, int, Change | None, Flows]]
        steps = [
            (self.context.period.closes if c.from_cash else c.day, 1, c, rows)
            for c, rows in zip(self.changes, changed, strict=True)
        ]
        steps += [
            (c.day, 0, None, NO_FLOWS) for c in group.cover_changes.within(self.context.period)
        ]
        for day, _, change, rows in sorted(steps, key=lambda step: step[:2]):
            if change is None:
                before, ends = self._provided_before(day, ends), group.ends(day)
                after = np.where(ends > day, self._provided_before(day, ends), before)
                for kind in ALLOCATED:
                    allocations[kind] = allocations[kind].restretched(before, after)
                continue
            for kind in ALLOCATED if len(rows) else ():
                more = rows.only(kind).by_contract(self.count)
                allocations[kind] = allocations[kind].expecting(more)
                if change.cause == "endorsement":
                    share = self._provided_before(day, ends)
                    allocations[kind] = allocations[kind].from_now_on(more, share)

    def _expect_refunds(self, changed: list[Flows]) -> None:
        """A ceding commission, and the share of what the covered business pays back."""
        treaties = self.context.group.contracts
        commission = np.array([float(t.event.body.get("ceding_commission", 0)) for t in treaties])
        rows = joined([self.new, *changed]).only(_PREMIUM)
        more = (
            np.maximum(rows.by_contract(self.count), 0)
            * commission
            / np.maximum(1 - commission, 1e-9)
        )
        returned = joined(changed).only(_PREMIUM).by_contract(self.count)
        more += np.maximum(-returned, 0) * [treaty.is_derived for treaty in treaties]
        premiums = self.allocations[_PREMIUM]
        self.allocations[_PREMIUM] = replace(premiums, refundable=premiums.refundable + more)

    def settle(self, deposits: InvestmentComponents) -> tuple[float, float]:
        """Gives the net inflow that counts in this period, and the interest on what was settled."""
        context = self.context
        actuals = context.group.actuals.within(context.period)
        rows = Flows.of(
            _DEPOSIT, deposits.values, deposits.rows.since, contract=deposits.rows.contract
        )
        if actuals:
            days, _, kinds, contracts, amounts = zip(*actuals, strict=True)
            own = Flows.of(np.array(kinds), amounts, days, contract=np.array(contracts))
            rows = joined([rows, own])
        counted = interest = 0.0
        self.pooled = rows[rows.contract == POOLED]
        for kind in ALLOCATED if len(rows) else ():
            settled = rows.only(kind)
            if not len(settled):
                continue
            logs = self.rates.log_discount(context.years[settled.due])
            accreted = settled.amount * np.exp(logs - self.rates.log_discount(context.closing_time))
            counted += _SIGN[kind] * settled.total() * (kind != _DEPOSIT)
            interest += _SIGN[kind] * float((accreted - settled.amount).sum())
            if kind == _ACQUISITION and context.policy.paa_acquisition_spread == "paid":
                self._spread_as_paid(settled, accreted)
            else:
                allocation = self.allocations[kind]
                self.allocations[kind] = allocation.settled(
                    settled.contract, settled.amount, accreted
                )
        for write_off in context.group.write_offs.within(context.period):
            before = self.allocations[_PREMIUM]
            after = before.written_off(write_off.contract, write_off.amount, self.recognised)
            taken = float((before.expected - after.expected).sum())
            if context.group.portfolio.held and not write_off.implied:
                before, after = after, after.given_up(write_off.amount - taken, self.recognised)
                taken += float((after.expected - before.expected).sum())
            self.allocations[_PREMIUM] = after
            context.note_excess(write_off, taken)
        return counted, interest

    def _spread_as_paid(self, paid: Flows, accreted: Floats) -> None:
        """Over the cover left at the period's start. The group's costs go by unearned premium."""
        unearned = np.abs(self.allocations[_PREMIUM].expected) * (1 - self.before) * self.recognised
        weights = unearned if unearned.any() else self.recognised * 1.0
        own = paid.contract != POOLED

        def by_contract(amounts: Floats) -> Floats:
            pooled = float(amounts[~own].sum()) * weights / weights.sum()
            return np.asarray(paid[own].by_contract(self.count, amounts[own]) + pooled)

        amounts = by_contract(accreted)
        allocation = self.allocations[_ACQUISITION]
        allocation = allocation.settled(np.arange(self.count), by_contract(paid.amount), amounts)
        self.allocations[_ACQUISITION] = allocation.from_now_on(amounts, self.before)

    def allocate(self, share: Floats, future: Flows) -> Remaining:
        context, sheet = self.context, self.context.sheet
        weights = np.abs(self.allocations[_PREMIUM].expected)
        allocated, left, discount = {}, {}, np.zeros(self.count)
        before = {kind: allocation.allocated for kind, allocation in self.allocations.items()}
        for kind, allocation in self.allocations.items():
            rows = future.only(kind) if len(future) else future
            if not (
                allocation.expected.any()
                or allocation.actual.any()
                or allocation.pool
                or allocation.allocated
            ):
                allocated[kind], left[kind] = 0.0, np.zeros(self.count)
                continue
            to_come = rows.by_contract(self.count)
            carried = self._discount(rows, to_come, self.rates)
            expected = self._still_expected(kind, share, to_come)
            direction = allocation.direction if kind == _PREMIUM else np.sign(expected)
            settling = replace(
                allocation, expected=expected, direction=direction
            ).less_refunds_due()
            cash = by_contracts_joined(self.pooled.only(kind), context.group.contracts.days)
            settling = settling.sharing_excess(self.recognised, weights, cash)
            totals, outstanding = settling.totals(self.recognised, weights, carried)
            expensed = kind == _ACQUISITION and expenses_acquisition(context)
            left[kind] = allocation.unallocated(totals, np.ones(self.count) if expensed else share)
            left[kind] *= self.recognised
            to_date = float((totals - left[kind]).sum())
            allocated[kind] = to_date - allocation.allocated
            self.allocations[kind] = replace(allocation, allocated=to_date, excess=settling.excess)
            context.scale += float(np.abs(totals).sum())
            if len(rows):
                current = self._discount(rows, to_come, _test_basis(context))
                later = np.minimum(np.abs(outstanding), np.abs(to_come)) * np.sign(to_come)
                unallocated = (to_come - later) * (kind == _ACQUISITION and not expected.any())
                discount += _SIGN[kind] * (later * (carried - current) - unallocated * current)
        actuals = context.group.actuals.within(context.period)
        causes: Causes = (*context.estimates, [actual.seq for actual in actuals])
        sheet.add(
            "premium_earned",
            "lrc_paa",
            allocated[_DEPOSIT] - allocated[_PREMIUM],
            causes,
            earned_before=before[_PREMIUM],
            unearned_at_close=float(left[_PREMIUM].sum()),
            investment_components=allocated[_DEPOSIT],
            less_premiums_to_earn=before[_PREMIUM]
            + allocated[_PREMIUM]
            + float(left[_PREMIUM].sum()),
        )
        deferred = float(left[_ACQUISITION].sum())
        sheet.add(
            "acquisition_expensed" if expenses_acquisition(context) else "acquisition_amortised",
            "lrc_paa",
            allocated[_ACQUISITION],
            causes,
            costs=before[_ACQUISITION] + allocated[_ACQUISITION] + deferred,
            less_charged_before=before[_ACQUISITION],
            less_deferred_at_close=deferred,
        )
        costs = left[_ACQUISITION] + left[_DEPOSIT]
        return Remaining(self.recognised, share, left[_PREMIUM], costs, discount, self.new)

    def _still_expected(self, kind: Kind, share: Floats, to_come: Floats) -> Floats:
        """A premium stays due until it is written off. A cost never paid lapses with the cover."""
        allocation, context = self.allocations[kind], self.context
        if kind == _PREMIUM:
            return allocation.expected
        as_paid = expenses_acquisition(context) or context.policy.paa_acquisition_spread == "paid"
        if kind == _ACQUISITION and as_paid:
            return np.zeros(self.count)
        ended = share >= 1
        if allocation.pool and not (ended == self.recognised).all():
            return allocation.expected
        return np.where(
            ended, np.where(to_come != 0, allocation.actual + to_come, 0), allocation.expected
        )

    def _discount(self, rows: Flows, to_come: Floats, basis: Basis) -> Floats:
        """Each contract's average discount factor on what it has yet to settle."""
        if not len(rows):
            return np.ones(self.count)
        context = self.context
        each = rows.amount * factors(basis, context.years[rows.pay], context.closing_time)
        known = np.abs(to_come) > 1e-9
        return np.where(known, rows.by_contract(self.count, each) / np.where(known, to_come, 1), 1)


def _test_basis(context: Context) -> Basis:
    return context.current if context.policy.paa_discount_claims else Anchored(UNDISCOUNTED, 0)
