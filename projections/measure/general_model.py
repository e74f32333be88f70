"""The liability for remaining coverage under the general model (40-52) and the VFA."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from projections.clock import Floats, Ints
from projections.curves import Basis
from projections.flows import NO_FLOWS, Flows, Kind, joined
from projections.history.contract import days as integers
from projections.history.group import Group
from projections.measure import loss_component
from projections.measure.changes import add_finance, book_change, without_risk
from projections.measure.context import Context
from projections.measure.experience import Unsettled, settle, settle_investment_components
from projections.measure.incurred_claims import InvestmentComponents
from projections.measure.later_losses import LaterLosses
from projections.measure.loss_component import Allocatable
from projections.measure.loss_limits import LossLimits, limit_loss, share_kept
from projections.measure.loss_recovery import LossRecovery
from projections.measure.margin import DUST, CoverageUnits, Margin
from projections.measure.new_business import recognise
from projections.measure.oci import Booked, Disaggregated, disaggregate
from projections.measure.runs import Run, runs_of
from projections.measure.valuation import NOTHING, Unwound, cash, present_value, risk, unwind
from projections.measure.variable_fee import VariableFee, adjust_for_variable_fee

_OF_CONTRACTS = ("endorsement", "cancellation", "transfer")
_RELEASES = (
    ("expected_claims", "lrc_pv", Kind.CLAIM),
    ("expected_expenses", "lrc_pv", Kind.EXPENSE),
    ("risk_released", "lrc_ra", Kind.RISK_ADJUSTMENT),
)


@dataclass(frozen=True)
class General:
    """The state at a period's end. `flows` are before any allowance for default."""

    flows: Flows = NO_FLOWS
    csm: float = 0.0
    loss: float = 0.0
    unsettled: Unsettled = field(default_factory=Unsettled)
    units_provided: bool = False
    oci: Disaggregated = field(default_factory=Disaggregated)
    variable_fee: VariableFee = field(default_factory=VariableFee)
    recoveries: Mapping[Group, float] = field(default_factory=dict)
    balances: Mapping[str, float] = field(default_factory=dict)

    @property
    def is_at_rest(self) -> bool:
        in_oci = self.oci.gap or self.oci.matched
        # What is carried as still due must follow a change of that policy in its own period.
        carried = self.unsettled.acquisition or abs(self.unsettled.premiums) > DUST
        return not (len(self.flows) or self.csm or self.loss or in_oci or carried)


def roll_general(context: Context, opening: General, repaid: InvestmentComponents) -> General:
    return _Roll(context, opening).roll(repaid)


class _Roll:
    def __init__(self, context: Context, opening: General) -> None:
        self.context = context
        self.opening = opening
        self.sheet = context.sheet
        self.margin = Margin(context, opening.csm, opening.loss)
        self.runs = runs_of(context)
        group = context.group
        new = [group.of_contracts(rows, context.period) for rows in (group.flows, group.implied)]
        early = [run.rows.tagged(since=run.day) for run in self.runs if run.early]
        # What is expected of the period, and so earns interest in it.
        self.standing = joined([opening.flows, *new, *early])
        self.late = joined(run.rows for run in self.runs if not run.early)
        self.booked = Booked()

    def roll(self, repaid: InvestmentComponents) -> General:
        context, margin, closes = self.context, self.margin, self.context.period.closes
        everything = joined([self.standing, self.late])
        context.scale += float(
            np.abs(everything.amount[everything.kind < Kind.COVERAGE_UNITS]).sum()
        )
        units = CoverageUnits(context, everything, provided_before=self.opening.units_provided)
        future = everything.after(closes, context.years)
        # Each row's day is still needed where the allowance for default has changed since.
        changed = bool(context.group.default_risk.within(context.period))
        future = future if changed else future.compacted().tagged(since=closes)
        recovery = LossRecovery(context, self.opening.recoveries, margin)
        later_losses = LaterLosses(context, recovery, margin)

        self._admit(recovery, later_losses)  # 44(a)
        early = len(context.loss.adjustments)
        margin.book_interest()  # 44(b)
        unwound, late = self._accrete(self._unwind(self.standing)), self._unwind_late()
        released = unwound.released + late.released
        self._release(released)
        self._allocate_loss(unwound, recovery, units.share)
        transferred = 0.0
        for run in sorted((r for r in self.runs if not r.early), key=lambda r: r.day):  # 44(c)
            loss = margin.loss
            with margin.on(run.day):
                book_change(context, margin, run, self.booked)
            if margin.loss > loss and self._adds_cover(run):
                self._allocate_own_loss([run], margin.loss - loss, "endorsement")
            if run.cause == "transfer":
                transferred += max(margin.loss - loss * share_kept(run, future), 0)
        unsettled, deferred = settle(context, margin, self.opening.unsettled, released, future)
        expected = float(released[Kind.INVESTMENT_COMPONENT])
        settle_investment_components(context, margin, expected, repaid)
        measured = self._remeasure(future, unwound.rolled + late.rolled)
        variable_fee = self._adjust_for_variable_fee()
        later_losses.follow_changes(context.loss.adjustments[early:])
        recoverable = joined([everything.only(Kind.ACQUISITION_RECOVERY), deferred])
        flows = self._recover_acquisition(recoverable, future)
        flows = flows.compacted() if changed or len(recoverable) else flows.tagged(since=0)
        if not context.group.portfolio.held:
            limits = LossLimits.of(context, self.runs, everything, flows, measured)
            limit_loss(context, margin, limits, transferred)
        elif context.cover_has_ended:
            loss_component.release(context, margin, 1)
        margin.release(units)  # 44(e)
        disaggregated = disaggregate(
            context, self.opening.oci, self.standing, future, measured, self.booked
        )

        context.loss.closing = margin.loss
        balances = {
            "lrc_pv": cash(measured) + unsettled.total,
            "lrc_ra": risk(measured),
            "csm": margin.csm,
            "loss_component": margin.loss,
            "loss_component_offset": -margin.loss,
            "accumulated_oci": disaggregated.accumulated,
        }
        return General(
            flows,
            margin.csm,
            margin.loss,
            unsettled,
            units.any_provided,
            disaggregated,
            variable_fee,
            recovery.closing(),
            balances,
        )

    def _admit(self, recovery: LossRecovery, later_losses: LaterLosses) -> None:
        """New contracts, and changes taken at the period's start, each on its own day."""
        context, margin = self.context, self.margin
        by_day = groupby(context.new_contracts, key=lambda contract: contract.recognised)
        joining = {day: list(contracts) for day, contracts in by_day}
        early = [run for run in self.runs if run.early]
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
                recognise(context, margin, joining[day], day)
                if context.loss.changed and margin.loss < loss:
                    context.loss.end_early_changes(loss, day - 1)
            recovery.establish(day)
            for run in early:
                if run.day == day:
                    book_change(context, margin, run, self.booked)
            if day == followed:
                context.loss.end_early_changes(margin.loss, day)
            is_known = day == followed or (day in before_reversals and context.loss.adjustments)
            if is_known and context.policy.changes_at == "period_start":
                later_losses.follow_early_changes(context.loss.adjustments, day)

    def _unwind(
        self, rows: Flows, days: Ints | int | None = None, basis: Basis | None = None
    ) -> Unwound:
        """On the opening curve, or the curve of the day that a contract joined."""
        context = self.context
        first_days = context.first_days(rows.since)
        net, enters = context.net_of_default(rows, first_days), first_days if days is None else days
        basis = basis or context.rolled(rows.since)
        return unwind(net, basis, enters, context.period.closes, context.years)

    def _unwind_late(self) -> Unwound:
        closes, late = self.context.period.closes, [run for run in self.runs if not run.early]
        at_close = self._unwind(joined(run.rows for run in late if run.day == closes), closes)
        if sooner := [run for run in late if run.day < closes]:
            altered = self._accrete(self._unwind(*_from_their_days(sooner)))
            return Unwound(*map(np.add, at_close, altered))
        return at_close

    def _accrete(self, unwound: Unwound) -> Unwound:
        add_finance(
            self.context,
            "interest_accreted",
            unwound.interest,
            value_when_due_or_at_close=unwound.released + unwound.rolled,
            less_value_at_start=unwound.opening,
        )
        return unwound

    def _release(self, released: Floats) -> None:
        payments = self.context.group.returns_shared.within(self.context.period)
        self.sheet.add_cash("returns_shared", "lrc_pv", payments, self.context.estimates)
        for step, component, kind in _RELEASES:
            due = float(released[kind])
            self.sheet.add(
                step, component, -due, self.context.estimates, less_expected_in_period=due
            )

    def _at_current_rates(self, rows: Flows) -> Floats:
        """With the allowance for default as it was, so that its change can be shown apart."""
        context = self.context
        net = context.net_of_default(rows, context.first_days(rows.since))
        return present_value(net, context.current, context.closing_time, context.years)

    def _allocate_loss(self, unwound: Unwound, recovery: LossRecovery, units_share: float) -> None:
        context, policy, closes = self.context, self.context.policy, self.context.period.closes
        if not self.margin.loss:
            return
        variable_fee = context.group.model == "vfa"
        basis = context.locked if policy.loss_rates == "locked_in" and not variable_fee else None
        # Cover taken away leaves the opening ratio, but not what that ratio is taken of.
        altering = [r for r in self.runs if r.cause in _OF_CONTRACTS and not self._adds_cover(r)]
        altered = self._unwind(*_from_their_days(altering), basis)
        if basis:
            unwound = self._unwind(self.standing, None, basis)
            finance = {"interest_accreted": unwound.interest + altered.interest}
        else:
            remaining = self._at_current_rates(self.standing.after(closes, context.years))
            financial = joined(run.rows for run in self.runs if run.is_financial and not run.early)
            change = self._at_current_rates(financial.after(closes, context.years))
            finance = {
                "interest_accreted": unwound.interest + altered.interest,
                "rate_change": remaining - unwound.rolled,
                "financial_change": NOTHING if variable_fee else without_risk(change, context),
            }
        # Business written under a treaty counts in its ratio, as new contracts do.
        written = (run.rows for run in self.runs if run.cause == "attachment" and not run.early)
        late = self._unwind(joined(written), closes)
        opening = unwound.opening + late.opening
        released = unwound.released + late.released + altered.released
        outflows = Allocatable.of(
            opening, finance, released, risk_finance=policy.risk_adjustment_finance
        )
        if context.group.portfolio.held:
            recovery.run_off(outflows, units_share)
        else:
            # Under the variable fee approach finance reaches the loss through the fee (87(c)).
            outflows = outflows.without_finance() if variable_fee else outflows
            method = policy.loss_allocation
            loss_component.allocate(context, self.margin, outflows, method, units_share)

    def _adds_cover(self, run: Run) -> bool:
        if run.cause != "endorsement" or self.context.group.portfolio.held:
            return False
        return run.rows.only(*loss_component.OUTFLOWS).total() > 0

    def _allocate_own_loss(self, runs: list[Run], loss: float, detail: str) -> None:
        """A loss that came after the allocation runs off with its own outflows in the period."""
        own = self._unwind(*_from_their_days(runs))
        outflows = Allocatable.of(own.opening + own.interest, {}, own.released, risk_finance=True)
        if detail == "guarantees":
            loss = min(loss, outflows.opening)
        loss_component.allocate_part(self.context, self.margin, outflows, loss, detail)

    def _adjust_for_variable_fee(self) -> VariableFee:
        loss = self.margin.loss
        variable_fee = adjust_for_variable_fee(self.context, self.margin, self.opening.variable_fee)
        if self.margin.loss > loss:
            guarantees = [run for run in self.runs if run.is_financial]
            self._allocate_own_loss(guarantees, self.margin.loss - loss, "guarantees")
        return variable_fee

    def _remeasure(self, future: Flows, rolled: Floats) -> Floats:
        """The rate change comes last. Gives the closing value, measured from the flows left."""
        context = self.context
        current = self._at_current_rates(future)
        change = np.where(np.abs(current - rolled) > 1e-12 * np.abs(rolled), current - rolled, 0)
        add_finance(
            self.context,
            "rate_change",
            change,
            on_closing_curve=current,
            less_on_opening_curve=rolled,
        )
        if not context.group.default_risk.within(context.period):
            return current
        net = context.net_of_default(future, context.period.closes)
        now = present_value(net, context.current, context.closing_time, context.years)
        terms = {"at_new_allowance": cash(now), "less_at_old_allowance": cash(current)}
        change, causes = now - current, context.default_risk
        self.sheet.add("non_performance", "lrc_pv", cash(change), causes, "", **terms)
        return now

    def _recover_acquisition(self, rows: Flows, future: Flows) -> Flows:
        """Equal in revenue and in expenses (B125). Gives the future rows, with what is left."""
        context = self.context
        if not len(rows):
            return future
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
            self.sheet.add(
                step, "lrc_pv", sign * (before - after), context.estimates, "", **terms[sign]
            )
        return joined([future[future.kind != Kind.ACQUISITION_RECOVERY], left])


def _from_their_days(runs: list[Run]) -> tuple[Flows, Ints]:
    """An alteration's rows earn interest from its day, on the curve of those that they alter."""
    days = integers([run.day for run in runs])
    return joined(run.rows for run in runs), np.repeat(
        days, integers([len(run.rows) for run in runs])
    )
