"""A period's fulfilment cash flows: their interest, their release and their closing value."""

import numpy as np

from projections.basis.amounts import Payments
from projections.basis.clock import Floats, Ints
from projections.basis.columns import distinct, integers
from projections.basis.curves import Basis
from projections.basis.flows import NO_FLOWS, Flows, Kind, joined
from projections.measure.changes import add_finance
from projections.measure.context import Context
from projections.measure.runs import Run, runs_of
from projections.measure.valuation import Unwound, cash, present_value, unwind

_RELEASES = (
    ("expected_claims", "lrc_pv", Kind.CLAIM),
    ("expected_expenses", "lrc_pv", Kind.EXPENSE),
    ("risk_released", "lrc_ra", Kind.RISK_ADJUSTMENT),
)


class ExpectedFlows:
    """`standing` rows are expected of the period, and so earn interest in it.

    `everything` adds the changes that come later in it, and `future` is what is left at its end.
    """

    def __init__(self, context: Context, opening: Flows) -> None:
        self._context, self.runs = context, runs_of(context)
        group, closes = context.group, context.period.closes
        new = [_of_new_contracts(context, rows) for rows in (group.flows, group.implied)]
        early = [run.rows.tagged(since=run.day) for run in self.runs if run.early]
        self.standing = joined([opening, *new, *early])
        self._late = [run for run in self.runs if not run.early]
        self.everything = rows = joined([self.standing, *(run.rows for run in self._late)])
        context.scale += float(np.abs(rows.amount[rows.kind < Kind.COVERAGE_UNITS]).sum())
        # Each row's day is still needed where the allowance for default has changed since.
        self._default_changed = bool(group.default_risk.within(context.period))
        self.future = rows.after(closes, context.years)
        if not self._default_changed:
            self.future = self.future.compacted().tagged(since=closes)

    def accrete_and_release(self) -> tuple[Unwound, Unwound]:
        """Gives the standing rows' unwinding, and that of all the rows."""
        context, closes = self._context, self._context.period.closes
        standing = self._accrete(unwound(context, self.standing))
        late = unwound(context, joined(r.rows for r in self._late if r.day == closes), closes)
        if sooner := [run for run in self._late if run.day < closes]:
            late = Unwound(*map(np.add, late, self._accrete(unwound_runs(context, sooner))))
        whole = Unwound(*map(np.add, standing, late))
        if shared := context.group.returns_shared.within(context.period):
            payments = Payments.of(shared)
            context.sheet.add_cash("returns_shared", "lrc_pv", payments, context.estimates)
        for step, component, kind in _RELEASES:
            due = float(whole.released[kind])
            context.sheet.add(step, component, -due, context.estimates, less_expected_in_period=due)
        return standing, whole

    def _accrete(self, rows: Unwound) -> Unwound:
        add_finance(
            self._context,
            "interest_accreted",
            rows.interest,
            value_when_due_or_at_close=rows.released + rows.rolled,
            less_value_at_start=rows.opening,
        )
        return rows

    def remeasure(self, rolled: Floats) -> Floats:
        """The rate change comes last. Gives the closing value, measured from the flows left."""
        context, current = self._context, at_current_rates(self._context, self.future)
        change = np.where(np.abs(current - rolled) > 1e-12 * np.abs(rolled), current - rolled, 0)
        curves = {"on_closing_curve": current, "less_on_opening_curve": rolled}
        add_finance(context, "rate_change", change, **curves)
        if not self._default_changed:
            return current
        net = context.net_of_default(self.future, context.period.closes)
        now = present_value(net, context.current, context.closing_time, context.years)
        terms = {"at_new_allowance": cash(now), "less_at_old_allowance": cash(current)}
        change, causes = now - current, context.default_risk
        context.sheet.add("non_performance", "lrc_pv", cash(change), causes, "", **terms)
        return now

    def recover_acquisition(self, deferred: Flows) -> Flows:
        """Equal in revenue and in expenses (B125). Gives the next period's opening rows."""
        context, future = self._context, self.future
        if not len(rows := joined([self.everything.only(Kind.ACQUISITION_RECOVERY), deferred])):
            return future.compacted() if self._default_changed else future.tagged(since=0)
        left = rows.after(context.period.closes, context.years)
        # A saving is spread no further than the cost that it reduces.
        if context.cover_has_ended or min(left.total(), rows.total()) < 0:
            left = NO_FLOWS
        elif left.total() > rows.total():
            left *= rows.total() / left.total()
        before, after = rows.total(), left.total()
        terms = {
            1: {"unamortised_before": before, "less_unamortised_at_close": after},
            -1: {"unrecovered_at_close": after, "less_unrecovered_before": before},
        }
        for step, sign in (("acquisition_recovered", -1), ("acquisition_amortised", 1)):
            context.sheet.add(
                step, "lrc_pv", sign * (before - after), context.estimates, "", **terms[sign]
            )
        return joined([future[future.kind != Kind.ACQUISITION_RECOVERY], left]).compacted()


def _of_new_contracts(context: Context, rows: Flows) -> Flows:
    """Where many join on each day, their rows are summed, as those of earlier contracts are."""
    if not len(rows := context.group.of_contracts(rows, context.period)):
        return rows
    days = context.new_contracts.day
    if len(days) < 2 * len(distinct(days)):
        return rows
    return rows.compacted_by(rows.since)


def unwound(
    context: Context, rows: Flows, days: Ints | int | None = None, basis: Basis | None = None
) -> Unwound:
    """On the opening curve, or the curve of the day that a contract joined."""
    first_days = context.first_days(rows.since)
    net, enters = context.net_of_default(rows, first_days), first_days if days is None else days
    basis = basis or context.rolled(first_days)
    return unwind(net, basis, enters, context.period.closes, context.years)


def unwound_runs(context: Context, runs: list[Run], basis: Basis | None = None) -> Unwound:
    """An alteration's rows earn interest from its day, on the curve of those that they alter."""
    days = integers(run.day for run in runs).repeat(integers(len(run.rows) for run in runs))
    return unwound(context, joined(run.rows for run in runs), days, basis)


def at_current_rates(context: Context, rows: Flows) -> Floats:
    """With the allowance for default as it was, so that its change can be shown apart."""
    net = context.net_of_default(rows, context.first_days(rows.since))
    return present_value(net, context.current, context.closing_time, context.years)
