"""Initial recognition under the general model (32, 38, 47), each contract on its own day."""

import numpy as np

from projections.clock import Floats, Period
from projections.flows import SIGN, Flows, Kind, joined
from projections.history.contract import Contract
from projections.measure.context import Context
from projections.measure.margin import Margin
from projections.measure.transition import bring_in
from projections.measure.valuation import cash, risk, values

_DETAILS = {
    Kind.PREMIUM: "premiums",
    Kind.CLAIM: "claims",
    Kind.EXPENSE: "expenses",
    Kind.ACQUISITION: "acquisition",
    Kind.INVESTMENT_COMPONENT: "investment_components",
    Kind.SHARED_RETURN: "shared_returns",
}


def loss_step(contract: Contract) -> str:
    """Where a loss at recognition goes: to profit or loss, to goodwill (B95A) or to equity."""
    body = contract.event.body
    if "transition" in body:
        return "transition"
    in_combination = body.get("acquired", {}).get("by") == "business_combination"
    return "loss_to_goodwill" if in_combination else "loss_on_new_contracts"


def share_out_loss(
    context: Context, contracts: list[Contract], outflows: Floats, loss: float, before: float
) -> dict[str, float]:
    """Among the contracts that are net outflows. Gives the part under each step.

    `before` is the group's loss component without them.
    """
    if loss < 0 < before:
        context.loss.reversals.append((contracts[-1].recognised, min(-loss / before, 1)))
    if loss <= 0:
        return {"loss_on_new_contracts": loss}
    onerous = np.maximum(outflows, 0)
    totals: dict[str, float] = {}
    for contract, part in zip(contracts, loss * onerous / onerous.sum(), strict=True):
        step = loss_step(contract)
        if step not in context.loss.new:
            context.loss.new[step] = np.zeros(len(context.group.contracts))
        context.loss.new[step][contract.index] += part
        totals[step] = totals.get(step, 0) + part
    return totals


def recognise(context: Context, margin: Margin, contracts: list[Contract], day: int) -> None:
    for contract in contracts:
        if "transition" in contract.event.body:
            bring_in(context, margin, contract, _rows(context, [contract], day))
    contracts = [contract for contract in contracts if "transition" not in contract.event.body]
    if not contracts:
        return
    rows, sheet = _rows(context, contracts, day), context.sheet
    basis = context.group.portfolio.curve.at(day, context.years)
    each = values(rows, basis, basis.origin, context.years)
    by_kind = rows.by_kind(each)
    causes = ([contract.event.seq for contract in contracts], basis.curve.seqs)
    nominal = rows.by_kind() * SIGN
    for kind, detail in (*_DETAILS.items(), (Kind.RISK_ADJUSTMENT, "")):
        terms = {"undiscounted": nominal[kind], "less_discount": nominal[kind] - by_kind[kind]}
        sheet.add(
            "new_contracts",
            "lrc_pv" if detail else "lrc_ra",
            by_kind[kind],
            causes,
            detail,
            **terms,
        )
    before = margin.loss
    of_csm, of_loss = margin.absorb(float(by_kind.sum()))
    inflows = -float(by_kind[Kind.PREMIUM])
    parts = inflows, cash(by_kind) + inflows, risk(by_kind)
    terms = dict(zip(("inflows", "less_outflows", "less_risk_adjustment"), parts, strict=True))
    sheet.add("new_contracts", "csm", of_csm, causes, "", **terms, taken_as_loss=of_loss)
    terms = dict(zip(("less_inflows", "outflows", "risk_adjustment"), parts, strict=True))
    outflows = rows.by_contract(len(context.group.contracts), each)[[c.index for c in contracts]]
    for step, loss in share_out_loss(context, contracts, outflows, of_loss, before).items():
        rest = {"less_absorbed_by_csm": -of_csm, "less_shown_under_another_step": of_loss - loss}
        sheet.add_loss(step, loss, causes, "", **terms, **rest)
    for contract, gain in zip(contracts, outflows, strict=True):
        if contract.event.body.get("retroactive") and gain < 0:
            # The net cost of cover for events that have already happened is not deferred.
            sheet.add("retroactive_cost", "csm", gain, ([contract.event.seq],), less_net_cost=-gain)
            margin.csm += gain


def _rows(context: Context, contracts: list[Contract], day: int) -> Flows:
    group = context.group
    rows = joined(group.of_contracts(r, Period(day - 1, day)) for r in (group.flows, group.implied))
    if len(contracts) < len(group.contracts.within(Period(day - 1, day))):
        rows = rows[np.isin(rows.contract, [contract.index for contract in contracts])]
    return context.net_of_default(rows, day)
