"""Initial recognition under the general model (32, 38, 47), each contract on its own day."""

import numpy as np

from projections.clock import Floats
from projections.flows import Flows, Kind, joined
from projections.history.group import Contract
from projections.measure.context import Context
from projections.measure.margin import Margin
from projections.measure.transition import bring_in
from projections.measure.valuation import risk, values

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
    context: Context, contracts: list[Contract], outflows: Floats, loss: float
) -> dict[str, float]:
    """Among the contracts that are net outflows. Gives the part under each step."""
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
    for kind, detail in _DETAILS.items():
        sheet.add("new_contracts", "lrc_pv", by_kind[kind], causes, detail)
    sheet.add("new_contracts", "lrc_ra", risk(by_kind), causes)
    of_csm, of_loss = margin.absorb(float(by_kind.sum()))
    sheet.add("new_contracts", "csm", of_csm, causes)
    outflows = rows.by_contract(len(context.group.contracts), each)[[c.index for c in contracts]]
    for step, loss in share_out_loss(context, contracts, outflows, of_loss).items():
        sheet.add_loss(step, loss, causes)
    for contract, gain in zip(contracts, outflows, strict=True):
        if contract.event.body.get("retroactive") and gain < 0:
            # The net cost of cover for events that have already happened is not deferred.
            sheet.add("retroactive_cost", "csm", gain, ([contract.event.seq],))
            margin.csm += gain


def _rows(context: Context, contracts: list[Contract], day: int) -> Flows:
    return context.net_of_default(joined(contract.expected for contract in contracts), day)
