"""The limits on a loss component: it never makes revenue negative, nor outlives its outflows.

Its share of a period's releases is left out of revenue (49, B124), so that share can be no more
than the releases. What is beyond them is settled in another way, such as by an investment component
or by the price of a transfer. Neither is revenue (85, B123), so that part is derecognised.
"""

import math
from typing import NamedTuple

import numpy as np

from projections.basis.clock import Floats, date_of
from projections.basis.flows import Flows, Kind
from projections.measure.context import Context
from projections.measure.csm import DUST, Margin
from projections.measure.loss_component import OUTFLOWS
from projections.measure.runs import Run

_RELEASES = ("expected_claims", "expected_expenses", "risk_released", "loss_released")
_REPAYABLE = [Kind.INVESTMENT_COMPONENT, Kind.SHARED_RETURN]
_VARIANCE = ("change_in_estimates", "lrc_pv", "premium variance")


class LossLimits(NamedTuple):
    """`revenue` is what the outflows to come, and the acquisition costs left, will bring to it.

    `repayable` are the outflows to come that bring none. `below_nil` is how far the period's
    revenue may fall below nil: by the premium that it refunded or gave up (B120).
    """

    revenue: float
    repayable: float
    below_nil: float

    @staticmethod
    def of(
        context: Context, runs: list[Run], expected: Flows, future: Flows, values: Floats
    ) -> "LossLimits":
        """`expected` are all the period's rows, and `values` are those of the `future` ones."""
        # The loss may be measured at other rates, so the greater of amount and value counts.
        sizes = np.maximum(np.maximum(future.by_kind(), values), 0)
        revenue = float(sizes[[*OUTFLOWS, Kind.ACQUISITION_RECOVERY]].sum())
        by_units = context.policy.loss_allocation == "coverage_units"
        if by_units and not len(expected.only(*_REPAYABLE)):
            # This method may fall behind the outflows, and then catches up by more than 100%.
            return LossLimits(math.inf if revenue else 0, 0, math.inf)
        premiums = (run.rows.only(Kind.PREMIUM).total() for run in runs if run.cause != "transfer")
        lost = sum(max(-amount, 0) for amount in premiums)
        lost += sum(max(m.amount, 0) for m in context.sheet if m.key == _VARIANCE)
        return LossLimits(revenue, float(sizes[_REPAYABLE].sum()), lost)


def share_kept(transfer: Run, future: Flows) -> float:
    """Of the group's outflows."""
    kinds = *OUTFLOWS, *_REPAYABLE
    kept, removed = max(future.only(*kinds).total(), 0), -transfer.rows.only(*kinds).total()
    return kept / (kept + removed) if removed > 0 else 1


def limit_loss(context: Context, margin: Margin, limits: LossLimits, transferred: float) -> None:
    """`transferred` is the part of the component that went with contracts transferred."""
    _derecognise(context, margin, min(transferred, margin.loss))
    released, allocated = _releases(context)
    dust = DUST + 1e-13 * context.scale
    if (over := allocated - max(released, 0) - limits.below_nil) > dust and allocated > 0:
        over = min(over, allocated)
        _release(context, margin, -over)
        # It waits for later revenue, as far as there will be any.
        settled = min(max(margin.loss - limits.revenue, 0), over) * (not margin.csm)
        _derecognise(context, margin, settled)
        context.loss.released += over - settled
        allocated -= over
        if margin.csm:
            margin.adjust("change_in_estimates", 0, context.estimates, "loss component")
    beyond = margin.loss - (0 if context.cover_has_ended else limits.revenue + limits.repayable)
    if beyond > 0:
        room = max(released, 0) + limits.below_nil - allocated
        rest = beyond - room if beyond - room > dust and room > 0 else beyond * (room <= 0)
        _release(context, margin, beyond - rest)
        _derecognise(context, margin, min(rest, margin.loss))
    margin.loss *= margin.loss > DUST
    if math.isinf(limits.below_nil) and allocated > max(released, 0) + 0.005:
        context.notes.append(
            f"Group {context.group.name!r} allocates more than its claims, expenses and risk to "
            f"its loss component in the period to {date_of(context.period.closes)}, which can make "
            "its revenue negative. Set loss_allocation to outflow_ratio to avoid that."
        )


def _releases(context: Context) -> tuple[float, float]:
    """The period's revenue before the CSM, and the loss component's share of it."""
    steps = [m for m in context.sheet if m.step in (*_RELEASES, "acquisition_recovered")]
    released = sum(m.amount for m in steps if m.component in ("lrc_pv", "lrc_ra"))
    return -released, -sum(m.amount for m in steps if m.component == "loss_component")


def _release(context: Context, margin: Margin, amount: float) -> None:
    context.sheet.add_loss("loss_released", -amount, context.estimates, less_released=amount)
    margin.loss -= amount


def _derecognise(context: Context, margin: Margin, amount: float) -> None:
    detail = "loss component"
    context.sheet.add_loss("derecognition", -amount, context.estimates, detail, less_settled=amount)
    margin.loss -= amount
