"""Actual premiums, acquisition costs and investment components against those expected (B96)."""

from dataclasses import dataclass, field

import numpy as np

from projections.basis.clock import Floats
from projections.basis.flows import NO_FLOWS, Flows, Kind
from projections.basis.movements import Causes, Formula
from projections.measure.cash import book_cash
from projections.measure.context import Context
from projections.measure.csm import DUST, Margin
from projections.measure.lic import InvestmentComponents
from projections.measure.premium_account import PremiumAccount, roll_account
from projections.measure.runs import to_recover


@dataclass(frozen=True)
class Unsettled:
    """What stands at its face in the present value, signed as a liability.

    `in_transit` is cash received ahead of its day, and refunds promised. The `account` and
    `acquisition` hold the variances that are carried, as under `premium_variance = "still_due"`.
    """

    in_transit: float = 0.0
    account: PremiumAccount = field(default_factory=PremiumAccount)
    acquisition: float = 0.0

    @property
    def premiums(self) -> float:
        return self.account.total

    @property
    def total(self) -> float:
        return self.in_transit + self.premiums + self.acquisition


def settle(
    context: Context, margin: Margin, opening: Unsettled, released: Floats, future: Flows
) -> tuple[Unsettled, Flows]:
    """Also gives the acquisition costs that have become recoverable from future premiums."""
    actuals = context.group.actuals.within(context.period)
    receipts = actuals.only(Kind.PREMIUM)
    received, paid = receipts.total(), actuals.only(Kind.ACQUISITION).total()
    in_transit = opening.in_transit + book_cash(context, "lrc_pv") - received + paid
    premiums = opening.premiums + received + float(released[Kind.PREMIUM])
    acquisition = opening.acquisition - paid + float(released[Kind.ACQUISITION])

    expected = -float(released[Kind.PREMIUM])
    account, written_off, prepaid = roll_account(context, opening.account, receipts, expected)
    _book_write_offs(context, written_off)
    _book_prepaid(context, margin, prepaid)
    carried = Unsettled(in_transit, account, _still_due(context, acquisition, account, future))
    premiums += written_off - prepaid - carried.premiums
    acquisition -= carried.acquisition

    def causes(kind: Kind) -> Causes:
        return actuals.seq[actuals.kind == kind], *context.estimates

    _variance(context, margin, "premium", premiums, causes(Kind.PREMIUM), received, expected)
    expected = float(released[Kind.ACQUISITION])
    _variance(context, margin, "acquisition", acquisition, causes(Kind.ACQUISITION), paid, expected)
    if deferred := -acquisition * context.policy.future_service_share:
        closes = context.period.closes
        return carried, to_recover(context, deferred, closes, context.group.last_end(closes))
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
    how = causes, detail, Formula.SHARE_OF_VARIANCE
    context.sheet.add("change_in_estimates", "lrc_pv", -future, *how, **given)
    margin.adjust("change_in_estimates", -future, causes, detail)


def _still_due(context: Context, unpaid: float, account: PremiumAccount, future: Flows) -> float:
    """Of acquisition costs. They lapse once the cover has ended and its premium has been paid."""
    if context.policy.premium_variance != "still_due":
        return 0
    unpaid = max(unpaid, -max(future.only(Kind.ACQUISITION).total(), 0))
    return min(unpaid, 0) if context.cover_has_ended and account.total >= -1e-9 else unpaid


def _book_write_offs(context: Context, amount: float) -> None:
    causes = ([each.seq for each in context.group.write_offs.within(context.period)],)
    context.sheet.add("premium_written_off", "lrc_pv", amount, causes, written_off=amount)


def _book_prepaid(context: Context, margin: Margin, amount: float) -> None:
    """The CSM lost an instalment that was taken away, so it has the cash received for it (76)."""
    if amount > DUST:
        causes, detail = context.estimates, "premiums paid early"
        context.sheet.add(
            "change_in_estimates", "lrc_pv", -amount, causes, detail, less_kept=amount
        )
        margin.adjust("change_in_estimates", -amount, causes, detail)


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
    changes = context.group.cover_changes.within(context.period)
    ended = changes.contract[changes.end <= changes.day]
    surrendered = np.isin(repaid.rows.contract, ended) & (repaid.rows.since < closes)
    for day in np.unique(repaid.rows.since[surrendered]).tolist():
        with margin.on(day):
            adjust(float(repaid.values @ (surrendered & (repaid.rows.since == day))), 0)
    adjust(float(repaid.values[~surrendered].sum()), expected)
