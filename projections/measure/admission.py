"""New contracts, and changes taken at the period's start, each on its own day (44(a))."""

from projections.measure.changes import book_change
from projections.measure.context import Context
from projections.measure.csm import Margin
from projections.measure.later_losses import LaterLosses
from projections.measure.loss_recovery import LossRecovery
from projections.measure.new_business import recognise
from projections.measure.oci import Booked
from projections.measure.runs import Run


def admit(
    context: Context,
    margin: Margin,
    runs: list[Run],
    booked: Booked,
    recovery: LossRecovery,
    later_losses: LaterLosses,
) -> None:
    contracts = context.group.contracts
    joining = set(contracts.day[slice(*map(contracts.count, context.period))].tolist())
    early = [run for run in runs if run.early]
    days = sorted({context.period.opens, *joining, *recovery.days, *(r.day for r in early)})
    # The changes are followed as soon as all are known, since new business may reverse them.
    last = max((run.day for run in early), default=days[0])
    underlying = [[*loss.early] for loss in context.underlying.values()]
    followed = max([last, *(day for ends in underlying for day in ends)])
    before_reversals = {day for ends in underlying for day in ends[:-1]}
    for day in sorted({*days, followed, *before_reversals}):
        margin.accrete(day)
        if day in joining:
            loss = margin.loss
            recognise(context, margin, day)
            if context.loss.changed and margin.loss < loss:
                context.loss.end_early_changes(loss, day - 1)
        recovery.establish(day)
        for run in early:
            if run.day == day:
                book_change(context, margin, run, booked)
        if day == followed:
            context.loss.end_early_changes(margin.loss, day)
        is_known = day == followed or (day in before_reversals and context.loss.adjustments)
        if is_known and context.policy.changes_at == "period_start":
            later_losses.follow_early_changes(context.loss.adjustments, day)
