"""A change in estimates under the general model: what is finance, and what the CSM takes (B96)."""

import numpy as np

from projections.basis.clock import Floats
from projections.basis.flows import Flows, Kind
from projections.measure.context import Context
from projections.measure.csm import Margin
from projections.measure.oci import Booked
from projections.measure.runs import Run
from projections.measure.valuation import NOTHING, cash, each, present_value, risk

_PARTS = (("lrc_pv", cash), ("lrc_ra", risk))


def book_change(context: Context, margin: Margin, run: Run, totals: Booked) -> None:
    sheet, time = context.sheet, context.years[run.day]
    since = context.first_days(run.day if run.early else run.rows.since)
    net = context.net_of_default(run.rows, since)
    current = present_value(net, context.rolled(since), time, context.years)
    locked = present_value(net, context.locked, time, context.years)
    if run.cause == "transfer":
        current = _on_its_days_curve(context, net, run.day, current)
    if not context.policy.risk_adjustment_finance:
        locked = np.where(np.arange(len(locked)) == Kind.RISK_ADJUSTMENT, current, locked)
    if run.is_financial:  # B97(a)
        finance = without_risk(current, context)
        hedged = run.cause == "hedged" and context.policy.risk_mitigation
        detail = ": ".join(filter(None, ["hedged" * hedged, run.detail]))
        for component, part in _PARTS:
            amount = part(finance)
            sheet.add(
                "financial_change",
                component,
                amount,
                run.causes,
                detail,
                change_at_current_rates=amount,
            )
        current = locked = current - finance
    past = NOTHING
    if run.retroactive and _covers_past_claims(context):
        is_recovered = np.arange(len(current)) != Kind.PREMIUM
        _book_past_service(context, run, current * is_recovered)
        past = locked * is_recovered
        current, locked = current * ~is_recovered, locked - past
    # A transfer removes the carrying amount, whatever the locked-in rates (77).
    share = margin.share_at_locked_rates(float(current.sum()), float(locked.sum()))
    booked = current if run.cause == "transfer" else share * locked + (1 - share) * current
    step = "derecognition" if run.cause in ("cancellation", "transfer") else "change_in_estimates"
    share = 0 if run.cause == "transfer" else share
    terms = {
        "change_at_locked_in_rates": share * locked,
        "change_at_current_rates": (1 - share) * current,
    }
    gap = {"change_at_current_rates": current, "less_change_as_booked": booked}
    for component, part in _PARTS:
        sheet.add(step, component, part(booked), run.causes, run.detail, **each(part, terms))
        if abs(amount := part(current) - part(booked)) > 1e-13 * abs(part(current)):
            sheet.add("locked_in_gap", component, amount, run.causes, run.detail, **each(part, gap))
    margin.adjust(step, float(booked.sum()), run.causes, run.detail)
    _tie_to_run(context, run, float(current.sum()))
    totals.note(run, current, locked + past)


def _tie_to_run(context: Context, run: Run, current: float) -> None:
    """Says of the latest adjustment what a treaty needs to know to follow it."""
    adjustment = context.loss.adjustments.pop()._replace(day=run.day, follows=run.follows)
    if context.policy.loss_rates == "current":
        adjustment = adjustment._replace(measured=current)
    # A loss on business written under a treaty is recovered at recognition instead (66A).
    if run.cause != "attachment":
        context.loss.adjustments.append(adjustment)


def _on_its_days_curve(context: Context, rows: Flows, day: int, rolled: Floats) -> Floats:
    """What rates did to the contracts before they were transferred is finance."""
    basis = context.group.portfolio.curve.at(day, context.years)
    current = present_value(rows, basis, basis.origin, context.years)
    change = np.where(np.abs(current - rolled) > 1e-12 * np.abs(rolled), rolled - current, 0)
    terms = {"on_closing_curve": -current, "less_on_opening_curve": -rolled}
    add_finance(context, "rate_change", change, **terms)
    return current


def _book_past_service(context: Context, run: Run, change: Floats) -> None:
    """66(c)(i): the change in the covered claims adjusted no CSM, so nor does the treaty's."""
    for component, part in _PARTS:
        terms = {"change_in_outstanding": part(change)}
        context.sheet.add(
            "past_service_change", component, part(change), run.causes, run.detail, **terms
        )


def _covers_past_claims(context: Context) -> bool:
    """The past claims of contracts acquired are remaining coverage, with a CSM (B5)."""
    covered = (cover.group.contracts.written for cover in context.group.covers)
    return not any(written.giving("acquired").any() for written in covered)


def add_finance(context: Context, step: str, change: Floats, **terms: Floats) -> None:
    """Without the option of paragraph 81, every change in the risk adjustment is service."""
    causes = (*context.estimates, *context.curves)
    context.sheet.add(step, "lrc_pv", cash(change), causes, "", **each(cash, terms))
    if context.policy.risk_adjustment_finance:
        context.sheet.add(step, "lrc_ra", risk(change), causes, "", **each(risk, terms))
    else:
        context.sheet.add(
            "risk_released", "lrc_ra", risk(change), causes, "", **{step: risk(change)}
        )


def without_risk(change: Floats, context: Context) -> Floats:
    """The part of a change that can be finance."""
    if context.policy.risk_adjustment_finance:
        return change
    return np.where(np.arange(len(change)) == Kind.RISK_ADJUSTMENT, 0, change)
