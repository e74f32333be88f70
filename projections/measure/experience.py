"""Actual premiums, acquisition costs and investment components against those expected (B96)."""

from dataclasses import dataclass

import numpy as np

from projections.clock import Floats
from projections.flows import NO_FLOWS, Flows, Kind
from projections.measure.cash import book_cash
from projections.measure.context import Context
from projections.measure.incurred_claims import InvestmentComponents
from projections.measure.margin import Margin
from projections.measure.runs import to_recover
from projections.movements import Causes


@dataclass(frozen=True)
class Unsettled:
    """What stands at its face in the present value, signed as a liability.

    `in_transit` is cash received ahead of its day, and refunds promised. The other two are the
    variances carried under `premium_variance = "still_due"`.
    """

    in_transit: float = 0.0
    premiums: float = 0.0
    acquisition: float = 0.0

    @property
    def total(self) -> float:
        return self.in_transit + self.premiums + self.acquisition


def settle(
    context: Context, margin: Margin, opening: Unsettled, released: Floats, future: Flows
) -> tuple[Unsettled, Flows]:
    """Also gives the acquisition costs that have become recoverable from future premiums."""
    actuals = context.group.actuals.within(context.period)
    received = sum(a.amount for a in actuals if a.kind == Kind.PREMIUM)
    paid = sum(a.amount for a in actuals if a.kind == Kind.ACQUISITION)
    in_transit = opening.in_transit + book_cash(context, "lrc_pv") - received + paid
    premiums = opening.premiums + received + float(released[Kind.PREMIUM])
    acquisition = opening.acquisition - paid + float(released[Kind.ACQUISITION])

    carried = Unsettled(in_transit)
    if context.policy.premium_variance == "still_due":
        premiums += _write_off(context, unpaid=-premiums)
        carried = _still_due(context, Unsettled(in_transit, premiums, acquisition), future)
    premiums, acquisition = premiums - carried.premiums, acquisition - carried.acquisition

    def causes(kind: Kind) -> Causes:
        return [actual.seq for actual in actuals if actual.kind == kind], *context.estimates

    expected = -float(released[Kind.PREMIUM])
    _variance(context, margin, "premium", premiums, causes(Kind.PREMIUM), received, expected)
    expected = float(released[Kind.ACQUISITION])
    _variance(context, margin, "acquisition", acquisition, causes(Kind.ACQUISITION), paid, expected)
    if deferred := -acquisition * context.policy.future_service_share:
        closes = context.period.closes
        return carried, to_recover(deferred, closes, context.group.last_end(closes))
    return carried, NO_FLOWS


def _variance(
    context: Context,
    margin: Margin,
    name: str,
    gain: float,
    causes: Causes,
    actual: float,
    expected: float,
) -> None:
    """The part for future service adjusts the CSM (B96(a)); the rest is this period's (B97(c))."""
    if abs(gain) <= 1e-13 * (abs(actual) + abs(expected)):
        return
    future = gain * context.policy.future_service_share
    share, detail = context.policy.future_service_share, f"{name} variance"
    # A premium above its estimate lowers the liability, and a cost above its estimate raises it.
    names = ("less_actual", "expected") if name == "premium" else ("actual", "less_expected")
    plain = (expected - actual) * (1 if name == "premium" else -1)
    terms = dict(zip(names, (actual, expected), strict=True)) | {
        "carried_as_still_due": -gain - plain
    }
    context.sheet.add(
        f"{name}_variance",
        "lrc_pv",
        future - gain,
        causes,
        "",
        **terms,
        less_for_future_service=-future,
    )
    given = {"given_share": share, "given_variance": -gain}
    context.sheet.add("change_in_estimates", "lrc_pv", -future, causes, detail, **given)
    margin.adjust("change_in_estimates", -future, causes, detail)


def _still_due(context: Context, variances: Unsettled, future: Flows) -> Unsettled:
    """A shortfall stays due until written off. An excess is prepaid, as far as more is expected."""
    to_come = future.by_kind()
    premiums = min(variances.premiums, max(float(to_come[Kind.PREMIUM]), 0))
    acquisition = max(variances.acquisition, -max(float(to_come[Kind.ACQUISITION]), 0))
    if context.cover_has_ended and premiums >= -1e-9:
        acquisition = min(acquisition, 0)
    return Unsettled(variances.in_transit, premiums, acquisition)


def _write_off(context: Context, unpaid: float) -> float:
    write_offs = context.group.write_offs.within(context.period)
    amount = 0.0
    for each in write_offs:
        context.note_excess(each, max(unpaid - amount, 0))
        amount = min(amount + each.amount, max(unpaid, 0))
    causes = ([each.seq for each in write_offs],)
    context.sheet.add(
        "premium_written_off", "lrc_pv", amount, causes, written_off=amount, given_unpaid=unpaid
    )
    return amount


def settle_investment_components(
    context: Context, margin: Margin, expected: float, repaid: InvestmentComponents
) -> None:
    """They pass to the LIC outside revenue (85), and any difference adjusts the CSM (B96(c))."""
    if not (expected or len(repaid.rows)):
        return
    actual, closes = float(repaid.values.sum()), context.period.closes
    sheet, causes = context.sheet, repaid.causes
    sheet.add("investment_component", "lrc_pv", -actual, causes, less_repayable=actual)

    def adjust(paid: float, due: float) -> None:
        if abs(paid - due) > 1e-13 * abs(due):
            detail, behind = "investment components", (*causes, *context.estimates)
            terms = {"actual": paid, "less_expected": due}
            sheet.add("change_in_estimates", "lrc_pv", paid - due, behind, detail, **terms)
            margin.adjust("change_in_estimates", paid - due, behind, detail)

    # A surrender value counts from its own day, as the cash flows that it ends do.
    ended = [
        c.contract for c in context.group.cover_changes.within(context.period) if c.end <= c.day
    ]
    surrendered = np.isin(repaid.rows.contract, ended) & (repaid.rows.since < closes)
    for day in np.unique(repaid.rows.since[surrendered]).tolist():
        with margin.on(day):
            adjust(float(repaid.values @ (surrendered & (repaid.rows.since == day))), 0)
    adjust(float(repaid.values[~surrendered].sum()), expected)
