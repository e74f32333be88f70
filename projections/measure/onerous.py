"""The PAA's onerous test and its loss component (57, 58)."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from projections.basis.clock import Floats, Ints, Mask
from projections.basis.columns import packed, sums
from projections.basis.curves import NO_DISCOUNTING, UNDISCOUNTED, Anchored
from projections.basis.flows import NO_FLOWS, POOLED, SIGN, Flows, Kind, joined
from projections.basis.movements import Formula
from projections.contracts.earning import by_time
from projections.contracts.group import Group
from projections.contracts.implied import implied
from projections.contracts.ratios import Ratios, month_ends
from projections.measure.cash import expenses_acquisition
from projections.measure.context import Context
from projections.measure.csm import DUST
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
    group, policy = context.group, context.policy
    ratios = group.ratios.latest(context.closing_day) or Ratios()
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
    share = 1 if context.cover_has_ended else share
    released = loss * share
    context.sheet.add(
        "loss_released",
        "loss_component",
        -released,
        causes,
        "",
        Formula.RELEASE_OF_SHARE,
        given_balance=loss,
        given_share=share,
    )
    context.loss.released, loss = -released, loss - released

    excess, indicated = 0.0, False
    if not context.cover_has_ended:
        excess, indicated = _excess(context, remaining, ratios)
    news = _estimates_changed(context)
    if loss > DUST:
        is_tested = policy.paa_loss_release == "remeasured" or news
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
        if change > 0 and not (loss or news) and _is_lumpy(context, remaining):
            context.notes.append(
                f"Group {group.name!r} turns onerous with no change in estimates, because its "
                "claims are dated later than its premium is earned. Date them by month, or set "
                "paa_earning to risk_pattern."
            )
        # The margin in the LRC plays the part of a CSM, for the treaties that cover the group.
        headroom = min(excess, 0)
        if change > 0 and not loss:
            headroom = max(-_excess_without_changes(context, remaining), 0)
        context.loss.changed, context.loss.absorbed, loss = change, headroom, max(excess, 0)
    context.loss.closing = loss
    return Onerous(loss, 0 if loss else max(-excess, 0))


def _opening_ratios(context: Context) -> Ratios:
    group = context.group
    return group.ratios.latest(max(context.period.opens, group.first_day)) or Ratios()


def _excess_without_changes(context: Context, remaining: Remaining) -> float:
    """As the test would have come out on the outflows and the ratios of the period's start."""
    outflows = remaining.opening_outflows.after(context.period.closes, context.years)
    return _excess(context, replace(remaining, outflows=outflows), _opening_ratios(context))[0]


def _estimates_changed(context: Context) -> bool:
    """Estimates or ratios that are only repeated are no news."""
    group, before = context.group, _opening_ratios(context)
    now = group.ratios.latest(context.closing_day) or Ratios()
    if now.differ_from(before) or group.cover_changes.rows.has_any(context.period):
        return True
    rows = group.changes.flows(context.period, implied=False).compacted()
    return bool((np.abs(rows.amount) > 1e-6).any())


def _is_lumpy(context: Context, remaining: Remaining) -> bool:
    """Whether a smaller share of the claims expected fell in the period than of the premium."""
    claims = remaining.opening_outflows.only(Kind.CLAIM)
    fallen = claims[claims.due <= context.period.closes].total()
    return fallen < 0.9 * remaining.share_earned * claims.total()


def test_basis(context: Context) -> Anchored:
    """Undiscounted if the LIC is (57(b))."""
    basis = context.current
    return basis if context.policy.paa_discount_claims else Anchored(UNDISCOUNTED, basis.origin)


def _is_estimated(group: Group, on: Ints | int) -> Mask:
    contracts = group.contracts
    return np.minimum(contracts.claims_stated_from, contracts.expenses_stated_from) <= on


def _loss_on_new_contracts(context: Context, opening: Onerous, rows: Flows) -> float:
    """At recognition the LRC is nil, so the loss is any net outflow beyond the group's headroom."""
    contracts, years = context.new_contracts, context.years
    if not contracts:
        return 0
    group = context.group
    if expenses_acquisition(context):
        # What the period expenses is no part of the LRC, nor of the cash flows that remain (59(a)).
        rows = rows[(rows.kind != Kind.ACQUISITION) | (rows.due > context.period.closes)]
    basis = (
        context.rolled(rows.since) if context.policy.paa_discount_claims else test_basis(context)
    )
    indexes, count = contracts.index, len(group.contracts)
    outflows = rows.by_contract(count, values(rows, basis, years[rows.since], years))[indexes]
    nominal = rows.amount * SIGN[rows.kind] * (rows.kind != Kind.RISK_ADJUSTMENT)
    combined = rows.by_contract(count, nominal)[indexes]
    tested, on = _is_estimated(group, group.contracts.day)[indexes], contracts.day
    premiums = rows.only(Kind.PREMIUM).by_contract(count)[indexes]
    curve = group.portfolio.curve if context.policy.paa_discount_claims else NO_DISCOUNTING
    cover = premiums, contracts.start, contracts.end
    if own := implied(contracts, group.ratios, np.arange(len(contracts)), on, cover):
        at, ratios = own.contract, group.ratios
        outflows += sums(at, own.values(ratios, on[at], curve, years), len(on))
        expenses = own.ratio(ratios, "expense") * own.expenses
        combined += sums(at, own.premium * (own.ratio(ratios, "loss") + expenses), len(on))
        tested[at] = True
    outflows, combined = outflows * tested, combined * tested
    loss = max(float(outflows.sum()) - opening.headroom, -opening.loss)
    unindicated = context.policy.paa_onerous_test == "on_indicators" and combined.sum() <= DUST
    if abs(loss) <= DUST + 1e-13 * context.scale or (unindicated and not opening.loss):
        return 0
    causes = (contracts.written.seq, *context.curves)
    for step, part in share_out_loss(context, contracts, outflows, loss, opening.loss).items():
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
    return context.group.contracts.claims_stated_from > context.period.closes


def _implied(context: Context, remaining: Remaining, ratios: Ratios) -> Flows:
    """The ratios, on the unearned premium as it will be earned month by month."""
    group, closes = context.group, context.period.closes
    ends = group.ends(closes)
    chosen = _by_ratios(context) & (remaining.unearned != 0) & (ends > closes)
    if not (ratios.imply_outflows and chosen.any()):
        return NO_FLOWS
    months = month_ends(closes, int(ends[chosen].max()))
    since, parts = np.concatenate(([closes], months[:-1])), []
    expenses = group.contracts.expenses_stated_from > closes
    risk = group.contracts.risk_stated_from > closes
    for wanted in product((True, False), repeat=2):
        at = np.flatnonzero(chosen & (expenses == wanted[0]) & (risk == wanted[1]))
        if len(at):
            # Premiums with like dates are earned alike, so they are summed first.
            starts = np.maximum(group.starts[at], closes + 1)
            left = group.contracts.in_even_stretches(at, starts, ends[at])
            dates, which = np.unique(packed(left.start, left.end), return_inverse=True)
            shares = by_time("months", dates >> 20, dates & (1 << 20) - 1, months[:, None])
            to_date = shares @ np.bincount(which, remaining.unearned[at][left.place] * left.share)
            earned = np.diff(to_date, prepend=0)
            parts.append(ratios.outflows(earned, months, since, POOLED, (wanted[0], wanted[1])))
    return joined(parts)


def _excess(context: Context, remaining: Remaining, ratios: Ratios) -> tuple[float, bool]:
    """The fulfilment cash flows less the LRC, and whether the combined ratio is above 100%."""
    closes, tested = context.period.closes, remaining.recognised
    if not ratios.imply_outflows:
        # A contract of which nothing is known must not hide the others' loss.
        tested = tested & _is_estimated(context.group, closes)
    outflows = joined([remaining.outflows, _implied(context, remaining, ratios)])
    basis = test_basis(context)
    fulfilment = float(present_value(outflows, basis, basis.origin, context.years).sum())
    margin = float((remaining.unearned - remaining.deferred) @ tested)
    combined = outflows.only(Kind.CLAIM, Kind.EXPENSE).total()
    return fulfilment - margin + float(remaining.discount @ tested), combined > margin + DUST


def _share_of_outflows(context: Context, remaining: Remaining, ratios: Ratios) -> float:
    """The share of the expected claims, expenses and risk adjustment that fell in the period."""
    rows = remaining.opening_outflows
    before, after = rows.total(), rows.after(context.period.closes, context.years).total()
    if remaining.was_unearned is not None:
        ratio = (ratios.loss or 0) * (1 + ratios.coverage_risk) + (ratios.expense or 0)
        before += ratio * float(remaining.was_unearned @ _by_ratios(context))
        after += ratio * float(remaining.unearned @ _by_ratios(context))
    return min(max(1 - after / before, 0), 1) if before > DUST else remaining.share_earned
