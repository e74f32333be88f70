"""A group's remaining coverage, as its opening balance and the schedules that go with it."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from projections.basis.clock import (
    NEVER,
    Calendar,
    Floats,
    Period,
    date_of,
    day_of,
    ends_of_months,
    month_end,
    month_of,
)
from projections.basis.curves import factors
from projections.basis.flows import AT_FACE, Flows, Kind, joined
from projections.contracts.earning import deferred_beyond_premium, provided_before_move
from projections.measure.earning import provided
from projections.measure.gmm import GmmState
from projections.measure.locked_in import day_weights, locked_in, premium_weights
from projections.measure.paa import PaaState
from projections.posting.opening_equity import approach_of
from projections.reporting.move_out.drivers import cedable_premium
from projections.reporting.move_out.rows import DUST, Closing, Row, figure
from projections.reporting.move_out.terms import treaty_cells
from projections.sharing.cession import written_on


def coverage_rows(closing: Closing) -> Iterator[Row]:
    group, state, balances = closing.group, closing.state.coverage, closing.state.balances
    portfolio, sign = group.portfolio, -1 if group.portfolio.held else 1
    approach = approach_of(group, closing.reference) or "full_retrospective"
    cells: dict[str, Any] = {
        "Portfolio": portfolio.name,
        "Currency": portfolio.currency,
        "Date": date_of(closing.day),
        "Coverage end": date_of(max(closing.last_end, closing.day)),
        "Written on": _written_on(closing),
        "Transition approach": approach if approach != "opening_balances" else None,
        "Loss recovery" if portfolio.held else "Loss component": figure(
            balances.get("loss_component", 0)
        ),
    }
    if closing.policy.finance == "oci":
        cells["Accumulated OCI"] = figure(sign * balances.get("accumulated_oci", 0))
    if isinstance(state, PaaState):
        cells |= paa_balances(closing, state)
        yield from _instalments(closing, state)
        yield from (run_off := list(_run_off(closing, state)))
        if run_off and state.provided is not None:
            premiums = state.allocations[Kind.PREMIUM].face
            cells["Cover provided"] = _provided(closing, state.provided, premiums)
        flows = state.outflows
    else:
        cells |= _general_balances(closing, state)
        yield from _amortisation(closing, state) if cells["DAC"] else ()
        if cedable := cedable_premium(closing):
            shares = cedable.provided(closing.day, closing.day)
            cells["Cover provided"] = _provided(closing, shares, cedable.written(closing.day))
        flows = state.flows
        if closing.has_default_units:
            cells["Default units"] = figure(flows.only(Kind.COVERAGE_UNITS).total(), 10)
            flows = flows[flows.kind != Kind.COVERAGE_UNITS]
    cells |= treaty_cells(closing)
    if not cells.get("Covers") and portfolio.held:
        del cells["Loss recovery"]
    if not state.is_at_rest or len(closing.state.claims.flows):
        yield from _locked_in(closing, cells, flows)
    yield from _cash_flows(closing, flows)
    yield closing.row("Ceded" if portfolio.held else "LRC", cells)


def paa_balances(closing: Closing, state: PaaState) -> dict[str, Any]:
    """What is receivable or payable is what is unearned or deferred, less what has been settled.

    All are at their face. The discount on the instalments (56) is worked out again.
    """
    if state.unearned is None or state.provided is None:
        return {"Unearned premium": 0}
    premiums, costs = state.allocations[Kind.PREMIUM], state.allocations[Kind.ACQUISITION]
    unearned = float((state.unearned + premiums.discount).sum())
    deferred = float(_deferred(state) @ (state.provided < 1) + costs.discount.sum())
    is_expensed = closing.policy.paa_acquisition == "expense"
    counts = not is_expensed and closing.policy.paa_acquisition_spread != "paid"
    clawbacks = float((costs.actual - costs.less_clawbacks_due(counts=counts).actual).sum())
    deferred = 0 if is_expensed else max(deferred, costs.balance - clawbacks)
    # What is in transit is premium that was paid ahead of its day, and refunds that are promised.
    group, later = (
        closing.group,
        closing.group.actuals.within(Period(closing.day, NEVER)).only(Kind.PREMIUM),
    )
    ahead = later[np.isin(later.seq, group.cash.through(closing.day).seq)].total()
    refunds = max(state.in_transit - ahead, 0)
    return {
        "Unearned premium": figure(unearned),
        "DAC": figure(deferred),
        "Premium receivable": figure(unearned - premiums.balance - state.in_transit + refunds),
        "Refunds payable": figure(refunds) or None,
        "Commission payable": figure(deferred - costs.balance + clawbacks),
        "Clawbacks receivable": figure(clawbacks) or None,
    }


def _deferred(state: PaaState) -> Floats:
    """By contract."""
    costs = state.allocations[Kind.ACQUISITION]
    return costs.face + costs.time_value - costs.allocated


def deferred_costs(state: GmmState) -> float:
    """Costs that are still to be paid bring their own recovery with them."""
    flows = state.flows
    return flows.only(Kind.ACQUISITION_RECOVERY).total() - flows.only(Kind.ACQUISITION).total()


def _general_balances(closing: Closing, state: GmmState) -> dict[str, Any]:
    sign, balances = -1 if closing.group.portfolio.held else 1, closing.state.balances
    return {
        "LRC PV": figure(sign * balances.get("lrc_pv", 0)),
        "LRC RA": figure(sign * balances.get("lrc_ra", 0)),
        "CSM": figure(sign * state.csm),
        "DAC": figure(max(deferred_costs(state), 0)),
        "Premium receivable": figure(-state.unsettled.premiums),
        "Commission payable": figure(max(state.unsettled.acquisition, 0)),
    }


def _written_on(closing: Closing) -> dt.date | None:
    """By it a risks-attaching treaty knows whether it covers the group."""
    group, first = closing.group, closing.group.contracts.at(0)
    if group.portfolio.held:
        return None
    if not group.transition:
        return date_of(int(group.contracts.written.coverage_start[0]))
    covering = (c for own in closing.history.cessions.values() for c in own if c.group is group)
    days = [written_on(first, each.treaty) for each in covering if each.attaches]
    return date_of(min(days, default=written_on(first)))


def _instalments(closing: Closing, state: PaaState) -> Iterator[Row]:
    """Those that are still to fall due, in full even if they have been paid ahead."""
    for kind in (Kind.PREMIUM, Kind.ACQUISITION) if state.allocations else ():
        rows, account = state.flows.only(kind), state.allocations[kind]
        if account.discount.any() and np.count_nonzero(account.face) > 1:
            # One policy's prepayment must not pass for a later date of another's arrears.
            to_come = rows.by_contract(len(account.face))
            unpaid = account.face - account.actual - account.pooled - account.overdue
            rows = rows * np.clip(unpaid / np.where(to_come, to_come, np.inf), 0, 1)[rows.contract]
        rows = Flows.of(kind, rows.amount, rows.due).compacted()
        for due, amount in zip(rows.due.tolist(), map(figure, rows.amount), strict=True):
            cells = {"Due": date_of(due), "Type": kind.name.lower(), "Instalment": amount}
            yield from [closing.row("Instalments", cells)] * bool(amount)


def asset_rows(closing: Closing) -> Iterator[Row]:
    """The acquisition costs that still wait for their contracts (28B)."""
    for cost in closing.group.waiting_costs.latest(closing.day) or ():
        cells = {
            "Portfolio": closing.group.portfolio.name,
            "Date": date_of(closing.day),
            "Costs paid": figure(float(cost.amount)),
            "Impaired": figure(float(cost.impaired)) or None,
            "Contract": cost.contract.name if cost.contract else None,
            "For renewal": "yes" if cost.for_renewal else None,
            "Expected premium": cost.premium and figure(cost.premium),
        }
        yield closing.row("Acquisition assets", cells)


def _run_off(closing: Closing, state: PaaState) -> Iterator[Row]:
    """Each contract's unearned premium, as the policy would earn it with no further event."""
    group, day = closing.group, closing.day
    if state.unearned is None or state.provided is None or abs(state.unearned.sum()) < DUST:
        return
    rates = state.unearned / np.where(state.provided < 1, 1 - state.provided, np.inf)
    last = closing.last_end
    if closing.policy.paa_earning == "24ths":  # It earns until the month after the cover.
        last = int(month_end(month_of(max(last, day)) + 1))
    last += date_of(last).day == 1  # In a run-off, a month's first day has no length.
    days = [min(end, last) for end in ends_of_months(day + 1, last)]
    method = closing.policy.paa_earning
    shares = [provided(group, method, d, state.provided, state.flows, known_on=day) for d in days]
    left = np.array([state.unearned.sum(), *(rates @ (1 - share) for share in shares)])
    left *= 1 + state.allocations[Kind.PREMIUM].discount.sum() / left[0]
    sign = np.sign(left[0])
    amortised = _own_amortisation(closing, state, days, shares)
    for end, earned, own in zip(days, -np.diff(left) * sign, amortised, strict=True):
        cells = {"Date": date_of(end), "Earned": figure(max(earned, 0)), "Amortised": own}
        yield closing.row("Run-off", cells)


def _own_amortisation(
    closing: Closing, state: PaaState, days: list[int], shares: list[Floats]
) -> list[Decimal | None]:
    """The policies' costs are not in proportion to their premiums, so they run off otherwise."""
    assert state.provided is not None
    group = closing.group
    if closing.policy.paa_acquisition == "expense" or not (
        closing.count > 1 or "amortisation" in group.transition
    ):
        return [None] * len(days)
    costs, now = _deferred(state), deferred_beyond_premium(group, closing.day)
    costs[0] -= now
    rates = costs / np.where(state.provided < 1, 1 - state.provided, np.inf)
    left = [
        rates @ (1 - share) + deferred_beyond_premium(group, day)
        for day, share in zip([closing.day, *days], [state.provided, *shares], strict=True)
    ]
    return [figure(max(amount, 0)) or None for amount in -np.diff(left)]


def _provided(closing: Closing, shares: Floats, premiums: Floats) -> Decimal:
    """The average share of the contracts that still have cover, with that of earlier books."""
    before = provided_before_move(closing.group, closing.day)
    if not before[0] and closing.group.transition.get("approach") == "opening_balances":
        before[0] = float(closing.group.transition.get("provided", 0))
    shares = before + (1 - before) * shares
    weights = np.abs(premiums) / np.maximum(1 - before, DUST) * (shares < 1 - DUST)
    return figure(float(shares @ weights / max(weights.sum(), DUST)), 10)


def _amortisation(closing: Closing, state: GmmState) -> Iterator[Row]:
    """The percentage of the acquisition costs that each month recovers (B125)."""
    rows, last = state.flows.only(Kind.ACQUISITION_RECOVERY), closing.last_end
    if last <= closing.day:
        return
    days = [min(end, last) for end in ends_of_months(closing.day + 1, last)]
    left = [rows.amount @ rows.unexpired(day, closing.group.years) for day in days[:-1]]
    amounts = np.maximum(-np.diff([rows.total(), *left, 0]), 0)
    for day, share in zip(days, amounts / amounts.sum(), strict=True):
        yield closing.row("Run-off", {"Date": date_of(day), "Earned": figure(100 * share, 9)})


def _locked_in(closing: Closing, cells: dict[str, Any], flows: Flows) -> Iterator[Row]:
    group, policies = closing.group, closing.reference.policies
    calendar = policies.calendar
    calendar = Calendar(12, calendar.year_end_month) if policies.year_to_date else calendar
    rates = locked_in(group, group.portfolio.curve, closing.policy.locked_in, calendar, closing.day)
    given = group.transition.get("locked_in_on")
    cells["Locked-in date"] = date_of(day_of(given) if given else group.first_day)
    whole = float(premium_weights(group)[: closing.count].sum())
    cells["Past premiums"] = figure(max(whole - flows.only(Kind.PREMIUM).total(), 0))
    if closing.policy.locked_in == "simple_average":
        cells["Past days"] = int(day_weights(group, closing.count).sum())
    for term, rate in zip(rates.curve.terms, rates.curve.rates, strict=True):
        percent = f"{figure(rate * 100, 12):f}%"
        yield closing.row("Locked-in rates", {"Term": figure(term, 10), "Rate": percent})


def _cash_flows(closing: Closing, flows: Flows) -> Iterator[Row]:
    """A derived treaty's follow again from what it covers, but for its premiums."""
    group, commission = closing.group, next((each.commission for each in closing.with_terms), 0)
    if closing.is_derived:
        flows = flows.only(Kind.PREMIUM)
    has_none = not (closing.is_derived or (np.abs(flows.only(Kind.CLAIM).amount) >= DUST).any())
    for currency, own in foreign_flows(closing, flows).items():
        rate = float(closing.reference.exchange.on(currency, group.portfolio.currency, closing.day))
        for row in _dated(closing, own, commission):
            yield Row(row.sheet, row.cells | {"Currency": currency})
        flows = joined([flows, own * -rate]).compacted()
    yield from _dated(closing, flows, commission)
    is_stated = (group.contracts.claims_stated_from[: closing.count] <= closing.day).all()
    if (group.model != "paa" or is_stated) and has_none and closing.last_end > closing.day:
        # Or else the portfolio's ratios would give it some.
        yield _flow(closing, Kind.CLAIM, closing.last_end, 0, {})


def foreign_flows(closing: Closing, flows: Flows) -> dict[str, Flows]:
    """Those of the group's flows that are in other currencies, each in its own."""
    parts: dict[str, list[Flows]] = defaultdict(list)
    for each in closing.group.foreign_parts:
        parts[each.currency] += [each.part.whole] * (each.since <= closing.day)
    kinds = set(map(Kind, flows.kind.tolist())) - {Kind.COVERAGE_UNITS}
    found = {name: joined(own).only(*kinds) for name, own in sorted(parts.items())}
    found = {n: own.after(closing.day, closing.group.years).compacted() for n, own in found.items()}
    return {name: own for name, own in found.items() if len(own)}


def _dated(closing: Closing, flows: Flows, commission: float) -> Iterator[Row]:
    cash = flows[flows.kind < Kind.RISK_ADJUSTMENT]
    cash = Flows.of(cash.kind, cash.amount, cash.due, start=0, pay=cash.pay).compacted()
    cash = cash[np.abs(cash.amount) >= DUST]
    delays = np.maximum(month_of(cash.pay) - month_of(cash.due), 0)
    for kind, due, delay, amount in zip(cash.kind, cash.due, delays, cash.amount, strict=True):
        gross = amount / (1 - commission) if kind == Kind.PREMIUM and commission < 1 else amount
        yield _flow(closing, Kind(kind), int(due), gross, {"Paid after months": int(delay) or None})
    risk = flows.only(Kind.RISK_ADJUSTMENT)
    yield from _accruing(closing, Kind.COVERAGE_UNITS, flows.only(Kind.COVERAGE_UNITS), None)
    yield from _accruing(closing, Kind.RISK_ADJUSTMENT, risk[risk.pay == AT_FACE], None)
    yield from _accruing(closing, Kind.RISK_ADJUSTMENT, risk[risk.pay != AT_FACE], "yes")


def _accruing(closing: Closing, kind: Kind, rows: Flows, discounted: str | None) -> Iterator[Row]:
    """By month. An amount that is discounted keeps its present value at the month's end."""
    if not len(rows):
        return
    years, days = closing.group.years, ends_of_months(closing.day + 1, int(rows.due.max()))
    basis, amounts = closing.group.portfolio.curve.at(closing.day, years), rows.amount
    if discounted:
        amounts = amounts * factors(basis, years[rows.pay], basis.origin)
    earned = -np.diff([amounts @ rows.unexpired(day, years) for day in (closing.day, *days)])
    if discounted:
        earned = earned / factors(basis, years[days], basis.origin)
    for day, amount in zip(days, earned, strict=True):
        yield _flow(closing, kind, day, max(amount, 0), {"Discounted": discounted})


def _flow(closing: Closing, kind: Kind, day: int, amount: float, more: dict[str, Any]) -> Row:
    places = 10 if kind == Kind.COVERAGE_UNITS else 6
    cells = {"Date": date_of(day), "Type": kind.name.lower(), "Amount": figure(amount, places)}
    return closing.row("Cash flows", cells | more)
