"""The variable fee approach: the entity's share of the underlying items adjusts the CSM (45)."""

from dataclasses import dataclass

from projections.basis.clock import date_of
from projections.measure.context import Context
from projections.measure.csm import Margin

_FINANCE = ("interest_accreted", "rate_change", "financial_change")


@dataclass(frozen=True)
class VariableFee:
    """`unmatched` is the finance on the fulfilment cash flows since the last valuation."""

    unmatched: float = 0.0


def adjust_for_variable_fee(context: Context, margin: Margin, opening: VariableFee) -> VariableFee:
    """The return on the items, less what it adds to the fulfilment cash flows (B111-B114).

    Finance expense is then the whole return, but for the risk that is mitigated (B115).
    """
    if context.group.model != "vfa":
        return opening
    finance = opening.unmatched + sum(
        movement.amount
        for movement in context.sheet
        if movement.step in _FINANCE
        and movement.component in ("lrc_pv", "lrc_ra")
        and not (context.policy.risk_mitigation and movement.detail.startswith("hedged"))
    )
    valuations = context.group.underlying_items.within(context.period)
    if context.group.cover_has_ended(context.period.opens) and not context.new_contracts:
        # No CSM is left to adjust, and no service to earn it by, so it all stays finance (B119).
        return VariableFee()
    if not valuations and context.cover_has_ended and finance:
        context.notes.append(
            f"Group {context.group.name!r} has no underlying_items_valued event in the period in "
            "which its cover ends, so its last variable fee is not in revenue. Add a valuation."
        )
        return VariableFee()
    if not valuations:
        if finance != opening.unmatched:
            context.notes.append(
                f"Group {context.group.name!r} has no underlying_items_valued event in the period "
                f"to {date_of(context.period.closes)}: its variable fee waits for the next one."
            )
        return VariableFee(finance)
    earned = sum(float(event.body["investment_return"]) for event in valuations)
    if context.policy.risk_mitigation:
        portfolio = context.group.portfolio.name
        hedged = (v for v in valuations if context.reference.may_mitigate(portfolio, v.day))
        earned -= sum(float(event.body.get("hedged_return", 0)) for event in hedged)
    causes = ([event.seq for event in valuations], *context.estimates)
    terms = {"finance_on_fulfilment_cash_flows": finance, "less_return_on_underlying_items": earned}
    margin.adjust("variable_fee", finance - earned, causes, "", **terms)
    return VariableFee()
