"""The systematic allocation to the loss component (50(a), 51, 52)."""

from typing import NamedTuple

from projections.basis.clock import Floats
from projections.basis.flows import Kind
from projections.basis.movements import Formula
from projections.measure.context import Context
from projections.measure.csm import DUST, Margin

OUTFLOWS = [Kind.CLAIM, Kind.EXPENSE, Kind.RISK_ADJUSTMENT]


class Allocatable(NamedTuple):
    """Claims, expenses and risk adjustment at the start, and each step's change in them."""

    opening: float
    finance: dict[str, float]
    released: dict[str, float]

    @staticmethod
    def of(
        opening: Floats, finance: dict[str, Floats], released: Floats, *, risk_finance: bool
    ) -> "Allocatable":
        of_risk = sum(float(change[Kind.RISK_ADJUSTMENT]) for change in finance.values())
        kinds = OUTFLOWS if risk_finance else OUTFLOWS[:2]
        return Allocatable(
            float(opening[OUTFLOWS].sum()),
            {step: float(change[kinds].sum()) for step, change in finance.items()},
            {
                "expected_claims": -float(released[Kind.CLAIM]),
                "expected_expenses": -float(released[Kind.EXPENSE]),
                "risk_released": of_risk * (not risk_finance) - released[Kind.RISK_ADJUSTMENT],
            },
        )

    def without_finance(self) -> "Allocatable":
        return Allocatable(self.opening + sum(self.finance.values()), {}, self.released)


def allocate(
    context: Context, margin: Margin, outflows: Allocatable, method: str, units_share: float
) -> None:
    loss = context.loss.carried = margin.loss
    if not loss:
        return
    if outflows.opening <= DUST:
        release(context, margin, units_share)
        return
    change = sum(outflows.finance.values()) + sum(outflows.released.values())
    by_outflows = loss / outflows.opening
    ratio = {"outflow_ratio": by_outflows, "full": 1.0, "coverage_units": units_share}[method]
    # Cover that ends early takes its outflows away, and that reverses the rest of the loss.
    ran_out = context.cover_has_ended and not context.group.cover_changes.within(context.period)
    is_last = ran_out or outflows.opening + change <= DUST * outflows.opening
    if is_last and method != "outflow_ratio" and change < 0:
        ratio = loss / -change
    elif loss + ratio * change < 0:
        ratio = by_outflows
    if loss + ratio * change < 0:
        ratio = loss / -change
    _book(context, outflows, loss, ratio)
    context.loss.finance = ratio * sum(outflows.finance.values())
    context.loss.released = ratio * sum(outflows.released.values())
    left = loss + ratio * change
    margin.loss = left if left > DUST + 1e-13 * loss else 0.0


def allocate_part(
    context: Context, margin: Margin, outflows: Allocatable, loss: float, detail: str
) -> None:
    """Of a part of the component that arose in the period, with outflows of its own."""
    released = -sum(outflows.released.values())
    if outflows.opening > DUST and released > 0:
        # A change that brings outflows forward releases more than it adds.
        ratio = loss / max(outflows.opening, released)
        _book(context, outflows, loss, ratio, detail)
        left = margin.loss + ratio * sum(outflows.released.values())
        margin.loss = left if left > DUST + 1e-13 * loss else 0.0


def _book(
    context: Context, outflows: Allocatable, loss: float, ratio: float, detail: str = ""
) -> None:
    given = {"given_loss_component": loss, "given_outflows": outflows.opening, "given_ratio": ratio}
    for step, amount in (outflows.finance | outflows.released).items():
        how = context.estimates, detail, Formula.ALLOCATION
        context.sheet.add_loss(step, ratio * amount, *how, given_amount_allocated=amount, **given)


def release(context: Context, margin: Margin, share: float) -> None:
    """Where no outflow is left to allocate. The component is nil when cover ends (52)."""
    released = margin.loss * share
    context.sheet.add_loss(
        "loss_released",
        -released,
        context.estimates,
        "",
        Formula.RELEASE_OF_SHARE,
        given_balance=margin.loss,
        given_share=share,
    )
    context.loss.released -= released
    margin.loss -= released
