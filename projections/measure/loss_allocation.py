"""The outflows of a period to which the loss component is allocated (50(a), 51)."""

from projections.basis.flows import joined
from projections.measure import loss_component
from projections.measure.changes import without_risk
from projections.measure.context import Context
from projections.measure.csm import Margin
from projections.measure.expected_flows import (
    ExpectedFlows,
    at_current_rates,
    unwound,
    unwound_runs,
)
from projections.measure.loss_component import Allocatable
from projections.measure.loss_recovery import LossRecovery
from projections.measure.runs import Run
from projections.measure.valuation import NOTHING, Unwound

_OF_CONTRACTS = ("endorsement", "cancellation", "transfer")


def allocate_loss(
    context: Context,
    margin: Margin,
    flows: ExpectedFlows,
    standing: Unwound,
    recovery: LossRecovery,
    units_share: float,
) -> None:
    if not margin.loss:
        return
    outflows = _outflows(context, flows, standing)
    if context.group.portfolio.held:
        recovery.run_off(outflows, units_share)
        return
    # Under the variable fee approach finance reaches the loss through the fee (87(c)).
    outflows = outflows.without_finance() if context.group.model == "vfa" else outflows
    loss_component.allocate(context, margin, outflows, context.policy.loss_allocation, units_share)


def _outflows(context: Context, flows: ExpectedFlows, standing: Unwound) -> Allocatable:
    policy, closes, runs = context.policy, context.period.closes, flows.runs
    variable_fee = context.group.model == "vfa"
    basis = context.locked if policy.loss_rates == "locked_in" and not variable_fee else None
    # A cancellation does not change the loss ratio set at the period's start. It does reduce the
    # claims to which that ratio is applied.
    altering = [r for r in runs if r.cause in _OF_CONTRACTS and not adds_cover(context, r)]
    altered = unwound_runs(context, altering, basis)
    standing = unwound(context, flows.standing, None, basis) if basis else standing
    finance = {"interest_accreted": standing.interest + altered.interest}
    if not basis:
        remaining = at_current_rates(context, flows.standing.after(closes, context.years))
        financial = joined(run.rows for run in runs if run.is_financial and not run.early)
        change = at_current_rates(context, financial.after(closes, context.years))
        finance["rate_change"] = remaining - standing.rolled
        finance["financial_change"] = NOTHING if variable_fee else without_risk(change, context)
    # Business written under a treaty counts in its ratio, as new contracts do.
    written = (run.rows for run in runs if run.cause == "attachment" and not run.early)
    late = unwound(context, joined(written), closes)
    opening = standing.opening + late.opening
    released = standing.released + late.released + altered.released
    return Allocatable.of(opening, finance, released, risk_finance=policy.risk_adjustment_finance)


def adds_cover(context: Context, run: Run) -> bool:
    if run.cause != "endorsement" or context.group.portfolio.held:
        return False
    return run.rows.only(*loss_component.OUTFLOWS).total() > 0


def allocate_own_loss(
    context: Context, margin: Margin, runs: list[Run], loss: float, detail: str
) -> None:
    """A loss that came after the allocation runs off with its own outflows in the period."""
    own = unwound_runs(context, runs)
    outflows = Allocatable.of(own.opening + own.interest, {}, own.released, risk_finance=True)
    if detail == "guarantees":
        loss = min(loss, outflows.opening)
    loss_component.allocate_part(context, margin, outflows, loss, detail)
