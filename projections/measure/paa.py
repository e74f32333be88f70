"""The liability for remaining coverage under the premium allocation approach (55, 56, 59(a))."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from projections.basis.clock import ALL_DAYS, NEVER, Floats
from projections.basis.flows import NO_FLOWS, Flows, Kind, joined
from projections.contracts.allocation import Allocation
from projections.contracts.group import Group
from projections.measure.allocating import ALLOCATED, Allocating
from projections.measure.cash import book_cash
from projections.measure.context import Adjustment, Context, Followed
from projections.measure.csm import Margin
from projections.measure.earning import provided
from projections.measure.later_losses import LaterLosses
from projections.measure.lic import InvestmentComponents
from projections.measure.loss_recovery import LossRecovery
from projections.measure.onerous import Onerous, Remaining, test_basis, test_for_loss
from projections.measure.valuation import present_value

_OUTFLOWS = (Kind.CLAIM, Kind.EXPENSE, Kind.RISK_ADJUSTMENT)


@dataclass(frozen=True)
class PaaState:
    """The state at a period's end. `flows` are by contract, `outflows` for the group."""

    allocations: Mapping[Kind, Allocation] = field(default_factory=dict)
    provided: Floats | None = None
    unearned: Floats | None = None
    flows: Flows = NO_FLOWS
    outflows: Flows = NO_FLOWS
    in_transit: float = 0.0
    onerous: Onerous = field(default_factory=Onerous)
    recoveries: Mapping[Group, float] = field(default_factory=dict)
    is_at_rest: bool = True
    balances: Mapping[str, float] = field(default_factory=dict)

    def sized(self, count: int) -> "PaaState":
        """With room for the contracts that have been issued since. None is yet recognised."""

        def resized(values: Floats) -> Floats:
            more = count - len(values)
            return np.append(values, np.zeros(more)) if more > 0 else values[:count]

        def arrays(state: "Allocation | PaaState") -> dict[str, Any]:
            return {k: resized(v) for k, v in vars(state).items() if isinstance(v, np.ndarray)}

        allocations = {
            kind: replace(each, **arrays(each)) for kind, each in self.allocations.items()
        }
        return replace(self, allocations=allocations, **arrays(self))


def roll_paa(
    context: Context, opening: PaaState, investment_components: InvestmentComponents
) -> PaaState:
    group, policy, sheet, years = context.group, context.policy, context.sheet, context.years
    closes = context.period.closes
    before = np.zeros(len(group.contracts)) if opening.provided is None else opening.provided
    by_risk = policy.paa_earning == "risk_pattern"
    kinds = (*ALLOCATED, Kind.CLAIM, Kind.COVERAGE_UNITS) if by_risk else ALLOCATED
    changes = group.changes.by_contract(context.period, *kinds)
    changes = changes[~changes.implied] if changes.implied.any() else changes
    steps = Allocating(context, opening.allocations, before, changes)
    expected = joined([opening.flows, steps.new.only(*kinds)])
    share = provided(group, policy.paa_earning, closes, before, expected)
    # What follows from cash, or from an overdue amount, is no instalment.
    instalments = changes[~(changes.on_overdue | changes.from_cash)] if changes else changes
    rows = joined([expected, instalments.by_contract(*kinds)])
    flows = rows.after(closes, years)

    interest = steps.accrete()  # 55(b)(iv)
    steps.expect(expected)
    in_transit = opening.in_transit + book_cash(context, "lrc_paa")  # 55(b)(i), (ii)
    counted, on_cash = steps.settle(investment_components)
    in_transit -= counted
    causes = (*context.estimates, steps.financing.rates.curve.seqs)
    terms = {"on_opening_balance": interest, "on_later_cash": on_cash}
    sheet.add("interest_accreted", "lrc_paa", interest + on_cash, causes, "", **terms)
    repaid = float(investment_components.values.sum())  # 55(b)(vi)
    sheet.add(
        "investment_component",
        "lrc_paa",
        -repaid,
        investment_components.causes,
        less_repayable=repaid,
    )
    remaining = _with_outflows(steps.allocate(share, rows), opening, steps)  # 55(b)(iii), (v)

    if group.portfolio.held:
        onerous, recoveries = _recover_losses(context, opening, remaining)
    else:
        onerous, recoveries = test_for_loss(context, opening.onerous, remaining), {}  # 57
    is_running = len(flows) or len(remaining.outflows) or onerous.loss
    return PaaState(
        steps.allocations,
        share,
        remaining.unearned,
        flows,
        remaining.outflows,
        in_transit,
        onerous,
        recoveries,
        bool((share == steps.recognised).all() and not is_running),
        {"lrc_paa": in_transit + steps.balance, "loss_component": onerous.loss},
    )


def _with_outflows(remaining: Remaining, opening: PaaState, steps: Allocating) -> Remaining:
    context = steps.context
    expected = joined([opening.outflows, steps.new.only(*_OUTFLOWS)])
    changed = context.group.changes.flows(context.period, *_OUTFLOWS, implied=False)
    future = joined([expected, changed]).after(context.period.closes, context.years).compacted()
    new = joined([steps.new, context.group.of_contracts(context.group.unlisted, context.period)])
    was_unearned = new.only(Kind.PREMIUM).by_contract(steps.count)
    was_unearned += 0 if opening.unearned is None else opening.unearned
    return replace(
        remaining, new=new, outflows=future, opening_outflows=expected, was_unearned=was_unearned
    )


def _own_changes(context: Context) -> Iterator[Adjustment]:
    """The changes in a treaty's recoveries to come, in a period in which any names its cause."""
    closes, years = context.period.closes, context.years
    is_ceded = context.group.contracts.covered_seq
    changes = context.group.changes.updates.within(context.period)
    for change in changes if any(change.is_stated for change in changes) else ():
        rows = context.net_of_default(change.flows.only(*_OUTFLOWS), closes).after(closes, years)
        value = float(present_value(rows, test_basis(context), context.closing_time, years).sum())
        if value and not any(is_ceded[i] for part in change.parts for i in part.contracts):
            follows = Followed(change.follows, change.is_stated)
            yield Adjustment(closes, change.detail, value, value, follows=follows)


def _recover_losses(
    context: Context, opening: PaaState, remaining: Remaining
) -> tuple[Onerous, dict[Group, float]]:
    """70A: the component is an asset of its own, as there is no CSM to adjust."""
    margin = Margin(context, 0, opening.onerous.loss)
    recovery = LossRecovery(context, opening.recoveries, margin)
    for day in sorted(recovery.days):
        recovery.establish(day)
    later, named = LaterLosses(context, recovery, margin), list(_own_changes(context))
    moved = (g for g, loss in context.underlying.items() if loss.early_within(ALL_DAYS).changed)
    early = [Followed(group.name, True) for group in moved]
    later.follow_early_changes([change for change in named if change.follows in early], NEVER)
    recovery.run_off(None, remaining.share_earned)
    later.follow_changes([change for change in named if change.follows not in early])
    return Onerous(margin.loss), recovery.closing()
