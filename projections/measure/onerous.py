"""The PAA's onerous test and its loss component (57, 58)."""

from dataclasses import dataclass

import numpy as np

from projections.clock import Floats, Mask, Period
from projections.curves import UNDISCOUNTED, Anchored
from projections.flows import NO_FLOWS, SIGN, Flows, Kind, joined
from projections.history.group import Contract
from projections.history.ratios import Ratios, month_ends, outflows_of_one
from projections.measure.context import Context
from projections.measure.earning import by_time
from projections.measure.margin import DUST
from projections.measure.new_business import share_out_loss
from projections.measure.valuation import present_value, values


@dataclass(frozen=True)
class Onerous:
    """`headroom` is by how much the LRC exceeded the fulfilment cash flows at the last test."""

    loss: float = 0.0
    headroom: float = 0.0


@dataclass(frozen=True)
class Remaining:
    """The cover that is left, by contract.

    `deferred` is the acquisition costs and investment components not yet allocated. `discount` is
    what the LRC would lose if what is still to be settled were at its present value.
    """

    recognised: Mask
    provided: Floats
    unearned: Floats
    deferred: Floats
    discount: Floats
    new: Flows
    outflows: Flows = NO_FLOWS
    opening_outflows: Flows = NO_FLOWS
    was_unearned: Floats | None = None

    @property
    def share_earned(self) -> float:
        before = 0 if self.was_unearned is None else float(self.was_unearned.sum())
        return min(max(1 - float(self.unearned.sum()) / before, 0), 1) if before > DUST else 0


def test_for_loss(context: Context, opening: Onerous, remaining: Remaining) -> Onerous:
    group, policy, closes = context.group, context.policy, context.period.closes
    ratios = group.ratios.latest(closes) or Ratios()
    has_estimates = len(remaining.outflows) or len(remaining.opening_outflows)
    if not (has_estimates or ratios.imply_outflows or opening.loss):
        return Onerous()
    causes = (*context.estimates, ratios.seqs, *context.curves)
    loss = opening.loss + _loss_on_new_contracts(context, opening, remaining.new)
    context.loss.carried = loss
    by_outflows = policy.paa_loss_release == "outflow_ratio"
    share = (
        _share_of_outflows(context, remaining, ratios) if by_outflows else remaining.share_earned
    )
    released = loss * (1 if context.cover_has_ended else share)
    context.sheet.add(
        "loss_released",
        "loss_component",
        -released,
        causes,
        less_released=released,
        given_balance=loss,
        given_share=share,
    )
    context.loss.released, loss = -released, loss - released

    excess, indicated = 0.0, False
    if not context.cover_has_ended:
        excess, indicated = _excess(context, remaining, ratios)
    since = Period(max(context.period.opens, group.contracts.days[0]), closes)
    news = group.changes.within(context.period) or group.ratios.within(since)
    if loss > DUST:
        is_tested = policy.paa_loss_release == "remeasured" or bool(news)
    else:
        is_tested = policy.paa_onerous_test == "every_period" or indicated
    change = max(excess, 0) - loss if is_tested else 0
    if abs(change) > DUST + 1e-13 * context.scale:
        context.sheet.add(
            "loss_or_reversal",
            "loss_component",
            change,
            causes,
            excess_of_fulfilment_cash_flows_over_lrc=max(excess, 0),
            less_loss_component_before=loss,
        )
        context.loss.changed, loss = change, max(excess, 0)
    context.loss.closing = loss
    return Onerous(loss, 0 if loss else max(-excess, 0))


def _basis(context: Context, day: int) -> Anchored:
    """Undiscounted if the LIC is (57(b))."""
    basis = context.group.portfolio.curve.at(day, context.years)
    return basis if context.policy.paa_discount_claims else Anchored(UNDISCOUNTED, basis.origin)


def _is_estimated(contract: Contract, day: int) -> bool:
    return contract.claims_stated_from <= day or Kind.EXPENSE in contract.stated_on(day)


def _loss_on_new_contracts(context: Context, opening: Onerous, rows: Flows) -> float:
    """At recognition the LRC is nil, so the loss is any net outflow beyond the group's headroom."""
    contracts, years = context.new_contracts, context.years
    if not contracts:
        return 0
    group = context.group
    basis = context.rolled(rows.since) if context.policy.paa_discount_claims else _basis(context, 0)
    indexes, count = [contract.index for contract in contracts], len(group.contracts)
    outflows = rows.by_contract(count, values(rows, basis, years[rows.since], years))[indexes]
    nominal = rows.amount * SIGN[rows.kind] * (rows.kind != Kind.RISK_ADJUSTMENT)
    combined = rows.by_contract(count, nominal)[indexes]
    premiums = rows.only(Kind.PREMIUM).by_contract(count)
    of_one: dict[tuple[int, int, int, frozenset[Kind]], tuple[float, float]] = {}
    for place, contract in enumerate(contracts):
        day = contract.recognised
        ratios = group.ratios.latest(day)
        if contract.claims_stated_from > day and ratios and ratios.imply_outflows:
            key = contract.start, contract.end, day, contract.stated_on(day)
            if key not in of_one:
                unit, basis = outflows_of_one(ratios, *key[:2], key[3]), _basis(context, day)
                value = float(present_value(unit, basis, basis.origin, years).sum())
                of_one[key] = value, unit.only(Kind.CLAIM, Kind.EXPENSE).total()
            outflows[place] += premiums[contract.index] * of_one[key][0]
            combined[place] += premiums[contract.index] * of_one[key][1]
        elif not _is_estimated(contract, day):
            outflows[place] = combined[place] = 0
    loss = max(float(outflows.sum()) - opening.headroom, -opening.loss)
    unindicated = context.policy.paa_onerous_test == "on_indicators" and combined.sum() <= DUST
    if abs(loss) <= DUST + 1e-13 * context.scale or (unindicated and not opening.loss):
        return 0
    causes = ([contract.event.seq for contract in contracts], *context.curves)
    for step, part in share_out_loss(context, contracts, outflows, loss).items():
        context.sheet.add(
            step,
            "loss_component",
            part,
            causes,
            net_outflow=float(outflows.sum()),
            less_margin_on_earlier_contracts=opening.headroom,
            less_shown_under_another_step=float(outflows.sum()) - opening.headroom - part,
        )
    return loss


def _by_ratios(context: Context) -> Mask:
    closes = context.period.closes
    return np.array([contract.claims_stated_from > closes for contract in context.group.contracts])


def _implied(context: Context, remaining: Remaining, ratios: Ratios) -> Flows:
    """The ratios, on the unearned premium as it will be earned month by month."""
    group, closes = context.group, context.period.closes
    ends = group.ends(closes)
    chosen = _by_ratios(context) & (remaining.unearned != 0) & (ends > closes)
    if not (ratios.imply_outflows and chosen.any()):
        return NO_FLOWS
    days = month_ends(closes, int(ends[chosen].max()))
    kinds: dict[frozenset[Kind], list[int]] = {}
    for index in np.flatnonzero(chosen).tolist():
        kinds.setdefault(group.contracts.items[index].stated_on(closes), []).append(index)
    parts = []
    for stated, indexes in kinds.items():
        starts = np.maximum(group.starts[indexes], closes + 1)
        unearned = remaining.unearned[indexes]
        to_date = [float(unearned @ by_time("months", starts, ends[indexes], day)) for day in days]
        parts.append(ratios.outflows(np.diff(to_date, prepend=0), days, stated, closes))
    return joined(parts)


def _excess(context: Context, remaining: Remaining, ratios: Ratios) -> tuple[float, bool]:
    """The fulfilment cash flows less the LRC, and whether the combined ratio is above 100%."""
    closes, tested = context.period.closes, remaining.recognised
    if not ratios.imply_outflows:
        # A contract of which nothing is known must not hide the others' loss.
        tested = tested & np.array([_is_estimated(c, closes) for c in context.group.contracts])
    outflows = joined([remaining.outflows, _implied(context, remaining, ratios)])
    basis = _basis(context, closes)
    fulfilment = float(present_value(outflows, basis, basis.origin, context.years).sum())
    margin = float((remaining.unearned - remaining.deferred) @ tested)
    combined = outflows.only(Kind.CLAIM, Kind.EXPENSE).total()
    return fulfilment - margin + float(remaining.discount @ tested), combined > margin + DUST


def _share_of_outflows(context: Context, remaining: Remaining, ratios: Ratios) -> float:
    """The share of the expected claims, expenses and risk adjustment that fell in the period."""
    rows = remaining.opening_outflows
    before, after = rows.total(), rows.after(context.period.closes, context.years).total()
    if remaining.was_unearned is not None:
        ratio = (ratios.loss or 0) * (1 + (ratios.risk_adjustment or 0)) + (ratios.expense or 0)
        before += ratio * float(remaining.was_unearned @ _by_ratios(context))
        after += ratio * float(remaining.unearned @ _by_ratios(context))
    return min(max(1 - after / before, 0), 1) if before > DUST else remaining.share_earned
