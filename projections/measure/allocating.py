"""The PAA's premiums, acquisition costs and investment components over one period (55(b))."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from projections.basis.clock import NEVER, Floats, Ints, date_of
from projections.basis.columns import by_key, turns
from projections.basis.curves import Basis, factors
from projections.basis.flows import NO_FLOWS, POOLED, Flows, Kind, joined
from projections.basis.movements import Causes
from projections.contracts.allocation import Allocation, by_contracts_joined
from projections.contracts.changes import EXCHANGE_RATES, ContractChanges
from projections.contracts.earning import by_cover, deferred_beyond_premium, provided_before_move
from projections.contracts.logs import CoverChanges
from projections.contracts.refunds import after_write_off, expecting_refunds
from projections.measure.cash import expenses_acquisition
from projections.measure.context import ByContract, Context
from projections.measure.csm import DUST
from projections.measure.earning import by_risk
from projections.measure.financing import Financing
from projections.measure.lic import InvestmentComponents
from projections.measure.onerous import Remaining, test_basis
from projections.measure.paa_transfers import book_transfer_losses

# The detail of the entry that takes deferred costs, as brought in, to opening equity.
NOT_DEFERRED = "not deferred"
_PREMIUM, _ACQUISITION, _DEPOSIT = ALLOCATED = (
    Kind.PREMIUM,
    Kind.ACQUISITION,
    Kind.INVESTMENT_COMPONENT,
)
_SIGN = {_PREMIUM: 1, _ACQUISITION: -1, _DEPOSIT: -1}


class _Allocated(NamedTuple):
    """Of one kind, by contract: the period's amounts, what is left, and the whole.

    `discount` is what its part in the LRC would lose if it were settled at its present value.
    """

    amounts: Floats
    left: Floats
    discount: Floats
    totals: Floats


class Allocating:
    """One period's steps. `before` is the share of each contract's cover provided at its start."""

    def __init__(
        self,
        context: Context,
        opening: Mapping[Kind, Allocation],
        before: Floats,
        changes: ContractChanges,
    ) -> None:
        group = context.group
        self.context = context
        self.before = before
        self.financing = Financing(context)
        self.count = count = len(group.contracts)
        self.recognised = np.arange(count) < group.contracts.count(context.period.closes)
        self.allocations = dict(opening) or dict.fromkeys(ALLOCATED, Allocation.empty(count))
        self.changes = changes
        self.new = group.of_contracts(group.flows, context.period)
        self.settled = self._expected = NO_FLOWS
        # By kind and contract: what the period adds for the cover that is left, and for no other.
        self._added: dict[Kind, Floats | float] = dict.fromkeys(ALLOCATED, 0.0)
        # By kind and contract: the time value at the period's end, if nothing were ever overdue.
        self._in_full: dict[Kind, Floats] = {}

    @property
    def balance(self) -> float:
        return sum(_SIGN[kind] * each.balance for kind, each in self.allocations.items())

    def accrete(self) -> float:
        """56: at the rates of initial recognition."""
        if not self.financing.applies:
            return 0
        growth, interest = self.financing.growth(), 0.0
        for kind, each in self.allocations.items():
            interest += _SIGN[kind] * float(each.accreting @ (growth - 1))
            self._in_full[kind] = (each.face + each.time_value) * growth - each.face
            self.allocations[kind] = each.grown(growth)
        return interest

    def _provided_before(self, days: Ints, ends: Ints, at: Ints) -> Floats:
        """Of those contracts, each on its own day."""
        method, group = self.context.policy.paa_earning, self.context.group
        if method == "risk_pattern":
            return self.before[at]
        return by_cover(group, method, ends, days - 1, at)

    def _for_all(self, at: Ints, values: Floats) -> Floats:
        spread = np.zeros(self.count)
        spread[at] = values
        return spread

    def expect(self, expected: Flows) -> None:
        """A new estimate is caught up at once. An endorsement buys only the cover that is left."""
        context, allocations, changes = self.context, self.allocations, self.changes
        self._expected = expected
        for kind in ALLOCATED if len(self.new) else ():
            allocations[kind] = allocations[kind].expecting(
                self.new.only(kind).by_contract(self.count), at_first=True
            )
        if context.group.first_day <= context.period.closes:
            receivable = context.group.transition.get("premium_receivable")
            allocations[_PREMIUM] = allocations[_PREMIUM].with_opening(receivable)
        clawbacks = context.group.transition.get("clawbacks_receivable")
        if clawbacks and context.period.opens < context.group.first_day <= context.period.closes:
            refundable = float(clawbacks) * (np.arange(self.count) == 0)
            allocations[_ACQUISITION] = replace(allocations[_ACQUISITION], refundable=refundable)
        if context.group.is_reinsurance and (changes or len(self.new)):
            new = self.new.only(_PREMIUM).by_contract(self.count)
            allocations[_PREMIUM] = expecting_refunds(
                allocations[_PREMIUM], context.group, new, changes
            )
        moved = context.group.cover_changes.within(context.period)
        if not (moved or changes):
            return
        # A day's last end of cover stands, and it comes before that day's changes.
        _, last = np.unique(((moved.day << 40) + moved.contract)[::-1], return_index=True)
        moved, ends = moved[len(moved) - 1 - last], context.group.ends(context.period.opens)
        days = np.append(moved.day, np.where(changes.from_cash, context.period.closes, changes.day))
        order, known = days.argsort(kind="stable"), [expected]
        for _, places in by_key(turns(np.append(moved.contract, changes.contract)[order])):
            steps = order[places]
            if len(own := steps[steps < len(moved)]):
                self._restretch(moved[own], ends)
            if len(own := steps[steps >= len(moved)]):
                known.append(self._change(changes[own - len(moved)], days[own], ends, known))

    def _restretch(self, moved: CoverChanges, ends: Ints) -> None:
        at = moved.contract
        before, ends[at] = self._provided_before(moved.day, ends, at), moved.end
        after = np.where(moved.end > moved.day, self._provided_before(moved.day, ends, at), before)
        for kind in ALLOCATED if (before != after).any() else ():
            shares = self._for_all(at, before), self._for_all(at, after)
            self.allocations[kind] = self.allocations[kind].restretched(*shares)

    def _change(
        self, changes: ContractChanges, days: Ints, ends: Ints, known: list[Flows]
    ) -> Flows:
        """One for each of some contracts. `known` are the rows before them. Gives their own."""
        rows, at, allocations = changes.by_contract(*ALLOCATED), changes.contract, self.allocations
        provided = self._provided_before(days, ends, at) * changes.caused_by("endorsement")
        provided = self._for_all(at, provided)
        for kind in (kind for kind in ALLOCATED if (rows.kind == kind).any()):
            more = rows.only(kind).by_contract(self.count)
            if kind == _PREMIUM and (is_exchange := changes.is_exchange_difference).any():
                self._book_exchange(changes[is_exchange], more, known, ends)
            allocations[kind] = allocations[kind].expecting(more).from_now_on(more, provided)
            self._added[kind] += self._for_all(at, more[at] * changes.caused_by("endorsement"))
            if kind == _ACQUISITION:
                is_endorsed = self._for_all(at, changes.caused_by("endorsement").astype(np.float64))
                refundable = allocations[kind].refundable + np.maximum(-more, 0) * is_endorsed
                allocations[kind] = replace(allocations[kind], refundable=refundable)
        return rows

    def _book_exchange(
        self, changes: ContractChanges, amounts: Floats, rows: list[Flows], ends: Ints
    ) -> None:
        """What a rate does to a premium that is receivable is finance, and no revenue (B128).

        An instalment that is not yet due is receivable as far as it has been earned. The rest of
        the change is a new estimate of the premium for the cover that is left (B126).
        """
        premiums, at = self.allocations[_PREMIUM], changes.contract
        gains, days = self._for_all(at, amounts[at]), np.full(self.count, NEVER)
        days[at] = np.where(changes.on_overdue, NEVER, changes.day)
        ahead = joined(each.only(_PREMIUM) for each in rows)
        to_come = ahead[ahead.due >= days[ahead.contract]].by_contract(self.count)
        unearned = premiums.unallocated(premiums.expected - premiums.exchange, self.before)
        share = 1 - np.clip(unearned * (ends >= days) / np.where(to_come, to_come, np.inf), 0, 1)
        premiums = premiums.from_now_on(gains * (1 - share), self.before)
        self.allocations[_PREMIUM] = replace(premiums, exchange=premiums.exchange + gains * share)
        amount = -float(gains @ share)
        about = amount, tuple(dict.fromkeys(changes.seqs)), EXCHANGE_RATES
        self.context.sheet.add("financial_change", "lrc_paa", *about, on_premium_receivable=amount)

    def settle(self, investment_components: InvestmentComponents) -> tuple[float, float]:
        """Gives the net inflow that counts in this period, and the interest on what was settled."""
        context = self.context
        actuals = context.group.actuals.within(context.period)
        rows = Flows.of(
            _DEPOSIT,
            investment_components.values,
            investment_components.rows.since,
            contract=investment_components.rows.contract,
        )
        rows = joined([rows, actuals.flows])
        counted = interest = 0.0
        refundable = self.allocations[_PREMIUM].refundable
        self.settled = rows
        for kind in ALLOCATED if len(rows) else ():
            settled = rows.only(kind)
            if not len(settled):
                continue
            # The group's cash earns its interest once it is known whose it is.
            is_own = settled.contract != POOLED
            accreted = np.where(is_own, self.financing.accreted(settled), settled.amount)
            counted += _SIGN[kind] * settled.total() * (kind != _DEPOSIT)
            interest += _SIGN[kind] * float((accreted - settled.amount).sum())
            if kind == _ACQUISITION and context.policy.paa_acquisition_spread == "paid":
                interest -= self._spread_as_paid(settled, accreted)
            else:
                allocation = self.allocations[kind]
                self.allocations[kind] = allocation.settled(
                    settled.contract, settled.amount, accreted
                )
        if len(overheads := context.group.overheads.within(context.period)):
            counted -= overheads.total()
            interest -= self._spread_as_paid(overheads.flows, overheads.amount, is_further=True)
        paid_back = float((refundable - self.allocations[_PREMIUM].refundable).sum())
        for write_off in context.write_offs(paid_back):
            about = write_off, context.group, self.recognised, context.period.closes
            self.allocations[_PREMIUM], taken = after_write_off(self.allocations[_PREMIUM], *about)
            context.note_excess(write_off, taken)
        return counted, interest

    def _spread_as_paid(self, paid: Flows, accreted: Floats, *, is_further: bool = False) -> float:
        """Over the cover left at the period's start. Gives the interest on the group's costs.

        Those go to its contracts by unearned premium. One that `is_further` adds to the expected.
        """
        unearned = np.abs(self.allocations[_PREMIUM].expected) * (1 - self.before) * self.recognised
        weights = unearned if unearned.any() else self.recognised * 1.0
        own = paid.contract != POOLED

        def by_contract(amounts: Floats) -> Floats:
            pooled = float(amounts[~own].sum()) * weights / weights.sum()
            return np.asarray(paid[own].by_contract(self.count, amounts[own]) + pooled)

        interest = self.financing.interest_if_all_its_own(paid[~own]) * weights / weights.sum()
        amounts = by_contract(accreted) + interest
        allocation = self.allocations[_ACQUISITION].expecting(by_contract(paid.amount) * is_further)
        allocation = allocation.settled(np.arange(self.count), by_contract(paid.amount), amounts)
        self.allocations[_ACQUISITION] = allocation.from_now_on(amounts, self.before)
        self._added[_ACQUISITION] += by_contract(paid.amount)
        return float(interest.sum())

    def allocate(self, share: Floats, rows: Flows) -> Remaining:
        """`rows` are all that was expected at the period's start, and every change since."""
        context, sheet = self.context, self.context.sheet
        before = {kind: float(each.allocated.sum()) for kind, each in self.allocations.items()}
        weights = np.abs(self.allocations[_PREMIUM].expected)
        weights *= weights > DUST
        unlapsed = {kind: each.expected for kind, each in self.allocations.items()}
        done = {kind: self._allocate(kind, share, rows.only(kind), weights) for kind in ALLOCATED}
        if (opened := self._book_costs_brought_in()).any():
            done[_ACQUISITION] = done[_ACQUISITION]._replace(
                amounts=done[_ACQUISITION].amounts - opened
            )
            before[_ACQUISITION] += float(opened.sum())
        premiums, costs, repayable = (done[kind] for kind in ALLOCATED)
        actuals = context.group.actuals.within(context.period)
        causes: Causes = (*context.estimates, actuals.seq)
        earned, unearned = float(premiums.amounts.sum()), float(premiums.left.sum())
        investment_components = float(repayable.amounts.sum())
        wholes = {
            kind: (replace(self.allocations[kind], expected=unlapsed[kind]), done[kind].totals)
            for kind in (_PREMIUM, _DEPOSIT)
        }
        losses = book_transfer_losses(context, self.changes, wholes, self._provided_by)
        loss = float(losses.sum())
        context.by_contract = ByContract(
            {kind: each.amounts for kind, each in done.items()},
            {kind: each.left for kind, each in done.items()},
            {kind: each.totals for kind, each in done.items()},
            losses,
        )
        sheet.add(
            "premium_earned",
            "lrc_paa",
            investment_components - earned - loss,
            causes,
            earned_before=before[_PREMIUM],
            unearned_at_close=unearned,
            investment_components=investment_components,
            less_premiums_to_earn=before[_PREMIUM] + earned + unearned,
            less_loss_on_transfer=loss,
        )
        charged, deferred = float(costs.amounts.sum()), float(costs.left.sum())
        sheet.add(
            "acquisition_expensed" if expenses_acquisition(context) else "acquisition_amortised",
            "lrc_paa",
            charged,
            causes,
            costs=before[_ACQUISITION] + charged + deferred,
            less_charged_before=before[_ACQUISITION],
            less_deferred_at_close=deferred,
        )
        discount = premiums.discount - costs.discount - repayable.discount
        left = costs.left + repayable.left
        return Remaining(self.recognised, share, premiums.left, left, discount, self.new)

    def _book_costs_brought_in(self) -> Floats:
        """By contract. Where costs are expensed (59(a)), earlier ones are in opening equity."""
        context, amounts = self.context, np.zeros(self.count)
        if not (expenses_acquisition(context) and context.group.transition):
            return amounts
        contracts, rows = context.group.contracts, context.group.contracts.written
        is_new = self.recognised & (np.arange(self.count) >= contracts.count(context.period.opens))
        given = rows.giving("transition") & is_new
        # What is still payable is expensed when it is paid, as any other cost is.
        amounts[given] = [
            float(own.get("deferred_acquisition", 0)) - float(own.get("acquisition_payable", 0))
            for own in (each["transition"] for each in rows.rare[given])
        ]
        if amount := float(amounts.sum()):
            causes, terms = (rows.seq[given],), {"deferred_costs_paid": amount}
            context.sheet.add("transition", "lrc_paa", amount, causes, NOT_DEFERRED, **terms)
        return amounts

    def _allocate(self, kind: Kind, share: Floats, rows: Flows, weights: Floats) -> _Allocated:
        context, allocation, nothing = self.context, self.allocations[kind], np.zeros(self.count)
        used = allocation.expected, allocation.actual, allocation.allocated, allocation.accreted
        if not (allocation.pool or any(values.any() for values in used)):
            return _Allocated(nothing, nothing, nothing, nothing)
        future, settled = rows.after(context.period.closes, context.years), self.settled.only(kind)
        to_come, cash = future.by_contract(self.count), settled[settled.contract == POOLED]
        expected = self._still_expected(kind, share, to_come)
        direction = allocation.direction if kind == _PREMIUM else np.sign(expected)
        settling = allocation
        if kind == _ACQUISITION:
            settling = allocation.less_clawbacks_due(counts=not self._takes_costs_as_paid)
        settling = replace(settling, expected=expected, direction=direction).less_refunds_due()
        if kind == _ACQUISITION and "deferred_acquisition" not in context.group.transition:
            settling = settling.with_opening(context.group.transition.get("acquisition_payable"))
        joined_by = by_contracts_joined(cash, context.group.contracts.day)
        settling = settling.sharing_excess(self.recognised, weights, joined_by)
        pooled, outstanding = settling.split(self.recognised, weights, to_come)
        later = np.minimum(np.abs(outstanding), np.abs(to_come)) * np.sign(to_come)
        carried = self._discount(future, to_come, self.financing.rates)
        discount = later * (1 - carried)
        interest, unwound = self._finance(kind, rows, pooled, outstanding, discount)
        totals = settling.totals(pooled, outstanding, self.recognised) + interest - discount
        face = settling.actual + pooled + outstanding
        if context.group.contracts.has_run_off.any():
            # A new estimate is caught up at once, for the cover before the move too.
            new = self._added[kind] + self.new.only(kind).by_contract(self.count)
            past = provided_before_move(context.group, context.period.closes) * (share < 1)
            caught_up = (face - allocation.face - new) * past
            if self.financing.applies:
                # So is the interest that an amount does not earn while it is overdue.
                time_value = replace(allocation, discount=discount).time_value + interest
                caught_up += (time_value - self._in_full[kind]) * past * (new == 0)
            if kind != _ACQUISITION or not self._takes_costs_as_paid:
                allocation = replace(allocation, later=allocation.later - caught_up)
        expensed = kind == _ACQUISITION and expenses_acquisition(context)
        left = allocation.unallocated(totals, np.ones(self.count) if expensed else share)
        left *= self.recognised
        if kind == _ACQUISITION and not expensed and context.group.contracts.has_run_off[0]:
            left[0] += deferred_beyond_premium(context.group, context.period.closes)
        amounts = totals - left - allocation.allocated - unwound
        if self.financing.applies:
            # With no service and no new estimate, only the time value of money is at work.
            is_idle = np.abs(share - self.before) < 1e-12
            is_idle &= np.isclose(face, allocation.face, rtol=1e-12)
            amounts = amounts - self._book_idle(kind, amounts * is_idle)
        has_lapsed = (share >= 1) & (expected == 0) & (allocation.refundable == 0)
        self.allocations[kind] = replace(
            allocation,
            # What has lapsed is not expected again when another contract joins.
            expected=np.where(has_lapsed, 0, allocation.expected),
            face=face,
            accreted=allocation.accreted + interest,
            allocated=totals - left,
            excess=settling.excess,
            pooled=pooled,
            discount=discount,
            overdue=outstanding - later,
        )
        context.scale += float(np.abs(totals).sum())
        if kind == _PREMIUM and len(cash):
            not_due = np.maximum(to_come, 0) - np.maximum(later, 0)
            early = float(np.minimum(not_due, np.maximum(pooled, 0)).sum())
            context.note_early_group_cash(early, context.group.actuals.within(context.period))
        current = self._discount(future, to_come, test_basis(context))
        unallocated = (to_come - later) * (kind == _ACQUISITION and not expected.any())
        in_test = later * (carried - current) - unallocated * current
        return _Allocated(amounts, left, in_test, totals)

    def _book_idle(self, kind: Kind, amounts: Floats) -> Floats:
        amount, causes = _SIGN[kind] * float(amounts.sum()), self.context.estimates
        if abs(amount) > DUST:
            terms = {"less_interest_without_service": amount}
            self.context.sheet.add("interest_accreted", "lrc_paa", -amount, causes, "", **terms)
        return amounts * (abs(amount) > DUST)

    def _finance(
        self, kind: Kind, rows: Flows, pooled: Floats, outstanding: Floats, discount: Floats
    ) -> tuple[Floats, Floats]:
        """Books the interest on the group's cash, and the discount unwound after the cover."""
        opening, settled = self.allocations[kind], self.settled.only(kind)
        if not (self.financing.applies or opening.discount.any()):
            return np.zeros(self.count), np.zeros(self.count)
        cash, own = settled[settled.contract == POOLED], settled[settled.contract != POOLED]
        if kind == _ACQUISITION and self.context.policy.paa_acquisition_spread == "paid":
            cash = NO_FLOWS
        taken = np.abs(pooled - opening.pooled)
        if taken.sum() <= DUST:
            cash = NO_FLOWS  # It only settled a refund, which stood at its face.
        taken = taken / max(float(taken.sum()), DUST)
        interest = self.financing.interest_on_group_cash(cash, taken)
        unpaid = outstanding + self.financing.settled_after_cover(own, cash, taken)
        unwound = self.financing.unwound_after_cover(opening.discount, discount, rows, unpaid)
        on_cash, after_cover = (_SIGN[kind] * float(each.sum()) for each in (interest, unwound))
        terms = {"on_later_cash": on_cash, "less_discount_unwound_after_cover": after_cover}
        causes = (*self.context.estimates, self.financing.rates.curve.seqs)
        self.context.sheet.add(
            "interest_accreted", "lrc_paa", on_cash - after_cover, causes, "", **terms
        )
        return interest, unwound

    def _provided_by(self, day: int) -> Floats:
        """The share of cover provided by a day of the period. A month's first day is its start."""
        ends, next_day = self.context.group.ends(day - 1), day + (date_of(day).day != 1)
        group, method = self.context.group, self.context.policy.paa_earning
        share = by_cover(group, method, ends, next_day - 1)
        if method == "risk_pattern":
            share = by_risk(group, next_day - 1, self.before, self._expected, share)
        return np.maximum(share, self.before)

    @property
    def _takes_costs_as_paid(self) -> bool:
        context = self.context
        return expenses_acquisition(context) or context.policy.paa_acquisition_spread == "paid"

    def _still_expected(self, kind: Kind, share: Floats, to_come: Floats) -> Floats:
        """A premium stays due until it is written off. A cost never paid lapses with the cover."""
        allocation = self.allocations[kind]
        if kind == _PREMIUM:
            return allocation.expected
        if kind == _ACQUISITION and self._takes_costs_as_paid:
            return np.zeros(self.count)
        ended = share >= 1
        if allocation.pool and not (ended == self.recognised).all():
            return allocation.expected
        # Amounts that were taken away may leave a float's last digits.
        is_coming = np.abs(to_come) > DUST * np.maximum(np.abs(allocation.expected) / 1000, 1)
        return np.where(ended, (allocation.actual + to_come) * is_coming, allocation.expected)

    def _discount(self, rows: Flows, to_come: Floats, basis: Basis) -> Floats:
        """Each contract's average discount factor on what it has yet to settle."""
        if not len(rows):
            return np.ones(self.count)
        context = self.context
        each = rows.amount * factors(basis, context.years[rows.pay], context.closing_time)
        known = np.abs(to_come) > 1e-9
        return np.where(known, rows.by_contract(self.count, each) / np.where(known, to_come, 1), 1)
