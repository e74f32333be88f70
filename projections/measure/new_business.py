"""Initial recognition under the general model (32, 38, 47), each contract on its own day."""

import numpy as np

from projections.basis.clock import Floats, Ints, Period
from projections.basis.columns import by_key
from projections.basis.flows import SIGN, Flows, Kind
from projections.contracts.contract import Contracts
from projections.measure.context import Context
from projections.measure.csm import Margin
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


LOSS_STEPS = ("loss_on_new_contracts", "loss_to_goodwill", "transition")


def loss_steps(contracts: Contracts) -> Ints:
    """Where a loss at recognition goes: to profit or loss, to goodwill (B95A) or to equity.

    Each is a place in `LOSS_STEPS`.
    """
    written = contracts.written
    bought = written.giving("acquired")
    bought[bought] = [e["acquired"]["by"] == "business_combination" for e in written.rare[bought]]
    return np.where(written.giving("transition"), 2, bought)


def share_out_loss(
    context: Context, contracts: Contracts, outflows: Floats, loss: float, before: float
) -> dict[str, float]:
    """Among the contracts that are net outflows. Gives the part under each step.

    `before` is the group's loss component without them.
    """
    if loss < 0 < before:
        context.loss.reversals.append((int(contracts.day[-1]), min(-loss / before, 1)))
    if loss <= 0:
        return {"loss_on_new_contracts": loss}
    onerous = np.maximum(outflows, 0)
    totals: dict[str, float] = {}
    parts = loss * onerous / onerous.sum()
    for code, own in sorted(by_key(loss_steps(contracts)), key=lambda found: found[1][0]):
        step = LOSS_STEPS[code]
        if step not in context.loss.new:
            context.loss.new[step] = np.zeros(len(context.group.contracts))
        context.loss.new[step][contracts.index[own]] += parts[own]
        totals[step] = float(parts[own].sum())
    return totals


def recognise(context: Context, margin: Margin, day: int) -> None:
    contracts = context.group.contracts.within(Period(day - 1, day))
    is_brought_in = contracts.written.giving("transition")
    for contract in contracts.where(is_brought_in):
        bring_in(context, margin, contract, _rows(context, np.array([contract.index]), day))
    contracts = contracts[~is_brought_in] if is_brought_in.any() else contracts
    if not contracts:
        return
    rows, sheet = _rows(context, contracts.index, day), context.sheet
    basis = context.group.portfolio.curve.at(day, context.years)
    each = values(rows, basis, basis.origin, context.years)
    by_kind = rows.by_kind(each)
    causes = (contracts.written.seq, basis.curve.seqs)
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
    outflows = rows.by_contract(len(context.group.contracts), each)[contracts.index]
    for step, loss in share_out_loss(context, contracts, outflows, of_loss, before).items():
        rest = {"less_absorbed_by_csm": -of_csm, "less_shown_under_another_step": of_loss - loss}
        sheet.add_loss(step, loss, causes, "", **terms, **rest)
    for contract in contracts.where(contracts.written.giving("retroactive") & (outflows < 0)):
        # The net cost of cover for events that have already happened is not deferred.
        gain = float(outflows[contract.row])
        sheet.add("retroactive_cost", "csm", gain, ([contract.seq],), less_net_cost=-gain)
        margin.csm += gain


def _rows(context: Context, indexes: Ints, day: int) -> Flows:
    group = context.group
    rows = group.expected_on(day)
    if len(indexes) < group.contracts.count(day) - group.contracts.count(day - 1):
        rows = rows[np.isin(rows.contract, indexes)]
    return context.net_of_default(rows, day)
