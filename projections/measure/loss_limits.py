"""The limits on a loss component: it never makes revenue negative, nor outlives its outflows.

Its share of a period's releases is left out of revenue (49, B124), so that share can be no more
than the releases. What is beyond them is settled in another way, such as by an investment component
or by the price of a transfer. Neither is revenue (85, B123), so that part is derecognised.
"""

from typing import NamedTuple

from projections.measure.context import Context
from projections.measure.margin import DUST, Margin

_RELEASES = ("expected_claims", "expected_expenses", "risk_released", "loss_released")


class LossLimits(NamedTuple):
    """`revenue` is what the outflows to come, and the acquisition costs left, will bring to it.

    `repayable` are the outflows to come that bring none. `transferred` is the part of the
    component that went with contracts transferred. `premium_lost` is the premium that the period
    refunded or gave up, which does reduce revenue (B120).
    """

    revenue: float
    repayable: float
    transferred: float
    premium_lost: float


def limit_loss(context: Context, margin: Margin, limits: LossLimits) -> None:
    _derecognise(context, margin, min(limits.transferred, margin.loss))
    released, allocated = _releases(context)
    dust = DUST + 1e-13 * context.scale
    if (over := allocated - max(released, 0) - limits.premium_lost) > dust and allocated > 0:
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
        room = max(released, 0) + limits.premium_lost - allocated
        rest = beyond - room if beyond - room > dust and room > 0 else beyond * (room <= 0)
        _release(context, margin, beyond - rest)
        _derecognise(context, margin, min(rest, margin.loss))
    margin.loss *= margin.loss > DUST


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
