"""The liability for remaining coverage under the premium allocation approach (55, 56, 59(a))."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from projections.clock import ALL_DAYS, NEVER, Floats
from projections.flows import NO_FLOWS, Flows, Kind, joined
from projections.history.group import Group
from projections.measure.allocating import ALLOCATED, Allocating
from projections.measure.allocation import Allocation
from projections.measure.cash import book_cash
from projections.measure.context import Adjustment, Context, Followed
from projections.measure.earning import provided
from projections.measure.incurred_claims import InvestmentComponents
from projections.measure.later_losses import LaterLosses
from projections.measure.loss_recovery import LossRecovery
from projections.measure.margin import Margin
from projections.measure.onerous import Onerous, Remaining, test_basis, test_for_loss
from projections.measure.valuation import present_value

_OUTFLOWS = (Kind.CLAIM, Kind.EXPENSE, Kind.RISK_ADJUSTMENT)


@dataclass(frozen=True)
class Simplified:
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

    def sized(self, count: int) -> "Simplified":
        """With room for the contracts that have been issued since. None is yet recognised."""

        def resized(values: Floats) -> Floats:
            return np.concatenate((values, np.zeros(count)))[:count]

        def arrays(state: "Allocation | Simplified") -> dict[str, Any]:
            return {k: resized(v) for k, v in vars(state).items() if isinstance(v, np.ndarray)}

        allocations = {
            kind: replace(each, **arrays(each)) for kind, each in self.allocations.items()
        }
        return replace(self, allocations=allocations, **arrays(self))


def roll_simplified(
    context: Context, opening: Simplified, deposits: InvestmentComponents
) -> Simplified:
    group, policy, sheet, years = context.group, context.policy, context.sheet, context.years
    closes = context.period.closes
    before = np.zeros(len(group.contracts)) if opening.provided is None else opening.provided
    steps = Allocating(context, opening.allocations, before)

    by_risk = policy.paa_earning == "risk_pattern"
    kinds = (*ALLOCATED, Kind.CLAIM, Kind.COVERAGE_UNITS) if by_risk else ALLOCATED
    expected = joined([opening.flows, steps.new.only(*kinds)])
    share = provided(group, policy.paa_earning, closes, before, expected)
    changed = [change.by_contract(*kinds) for change in steps.changes]
    # What follows from cash, or from an overdue amount, is no instalment.
    pairs = zip(steps.changes, changed, strict=True)
    rows = joined([expected, *(own for c, own in pairs if not (c.on_overdue or c.from_cash))])
    flows = rows.after(closes, years)

    interest = steps.accrete()  # 55(b)(iv)
    steps.expect(expected, changed)
    in_transit = opening.in_transit + book_cash(context, "lrc_paa")  # 55(b)(i), (ii)
    counted, on_cash = steps.settle(deposits)
    in_transit -= counted
    causes = (*context.estimates, steps.financing.rates.curve.seqs)
    terms = {"on_opening_balance": interest, "on_later_cash": on_cash}
    sheet.add("interest_accreted", "lrc_paa", interest + on_cash, causes, "", **terms)
    repaid = float(deposits.values.sum())  # 55(b)(vi)
    sheet.add("investment_component", "lrc_paa", -repaid, deposits.causes, less_repayable=repaid)
    remaining = _with_outflows(steps.allocate(share, rows), opening, steps)  # 55(b)(iii), (v)

    if group.portfolio.held:
        onerous, recoveries = _recover_losses(context, opening, remaining)
    else:
        onerous, recoveries = test_for_loss(context, opening.onerous, remaining), {}  # 57
    is_running = len(flows) or len(remaining.outflows) or onerous.loss
    return Simplified(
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


def _with_outflows(remaining: Remaining, opening: Simplified, steps: Allocating) -> Remaining:
    context = steps.context
    expected = joined([opening.outflows, steps.new.only(*_OUTFLOWS)])
    changed = [change.flows.only(*_OUTFLOWS) for change in steps.changes]
    future = joined([expected, *changed]).after(context.period.closes, context.years).compacted()
    new = joined([steps.new, context.group.of_contracts(context.group.unlisted, context.period)])
    was_unearned = new.only(Kind.PREMIUM).by_contract(steps.count)
    was_unearned += 0 if opening.unearned is None else opening.unearned
    return replace(
        remaining, new=new, outflows=future, opening_outflows=expected, was_unearned=was_unearned
    )


def _own_changes(context: Context) -> Iterator[Adjustment]:
    """The changes in a treaty's recoveries to come, in a period in which any names its cause."""
    closes, years = context.period.closes, context.years
    changes = context.group.changes.within(context.period)
    for change in changes if any(change.is_stated for change in changes) else ():
        rows = context.net_of_default(change.flows.only(*_OUTFLOWS), closes).after(closes, years)
        value = float(present_value(rows, test_basis(context), context.closing_time, years).sum())
        is_ceded = any(
            context.group.contracts.items[i].covered_seq for p in change.parts for i in p.shares
        )
        if value and not is_ceded:
            follows = Followed(change.follows, change.is_stated)
            yield Adjustment(closes, change.detail, value, value, follows=follows)


def _recover_losses(
    context: Context, opening: Simplified, remaining: Remaining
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
