"""Finance on the remaining coverage, split between profit or loss and OCI (88, 89, B130-B134)."""

from dataclasses import dataclass, field

import numpy as np

from projections.clock import Floats, date_of
from projections.curves import factors
from projections.flows import SIGN, Flows, Kind
from projections.measure.context import Context
from projections.measure.runs import Run
from projections.measure.valuation import cash, present_value, risk


@dataclass(frozen=True)
class Disaggregated:
    """`gap` is the value at current rates less that on the basis of profit or loss.

    `matched` is the OCI expense that mirrors the underlying items held (89(b)).
    """

    gap: float = 0.0
    matched: float = 0.0
    allocated: float = 0.0

    @property
    def accumulated(self) -> float:
        return -self.gap - self.matched


@dataclass
class Booked:
    """What the period's changes in estimates came to."""

    early: float = 0.0
    late_rows: list[Flows] = field(default_factory=list)
    transferred_gap: float = 0.0
    # The change in a treaty's recoveries at current rates, and as its CSM took it.
    recoveries: float = 0.0
    recoveries_in_csm: float = 0.0

    def note(self, run: Run, current: Floats, locked: Floats, booked: float) -> None:
        if run.early:
            self.early += cash(locked)
        elif not run.is_financial:
            self.late_rows.append(run.rows)
        if run.cause == "transfer":
            self.transferred_gap += float(current.sum() - locked.sum())
        if run.cause != "attachment":
            self.recoveries += float(current.sum())
            self.recoveries_in_csm += booked


def disaggregate(
    context: Context,
    opening: Disaggregated,
    standing: Flows,
    future: Flows,
    current: Floats,
    booked: Booked,
) -> Disaggregated:
    """`current` is the value of the `future` flows at current rates."""
    policy, sheet, closes = context.policy, context.sheet, context.period.closes
    causes = (*context.estimates, *context.curves)
    matching = context.group.model == "vfa" and policy.oci_allocation == "locked_in"
    gap, allocated, matched, reclassified = 0.0, cash(current), 0.0, 0.0
    valuations = context.group.underlying_items.through(closes)
    if policy.finance == "oci" and matching:
        matched = sum(
            float(body["investment_return"]) - float(body["income"])
            for _, _, body in valuations
            if "income" in body
        )
    elif policy.finance == "oci":
        net = context.net_of_default(future, closes)
        locked = present_value(net, context.locked, context.closing_time, context.years)
        allocated = cash(locked)
        at_transition = _gap_at_transition(context)
        if policy.oci_allocation != "locked_in":
            start = opening.allocated + booked.early - at_transition
            by_yield = _by_constant_yield(context, start, standing, booked) if len(future) else 0.0
            allocated = allocated if by_yield is None else by_yield
        gap = cash(current) - allocated
        gap += (risk(current) - risk(locked)) * policy.risk_adjustment_finance
        sheet.add(
            "transition",
            "accumulated_oci",
            -at_transition,
            causes,
            "remaining coverage",
            less_gap=at_transition,
        )
        sheet.add(
            "oci_recycled",
            "accumulated_oci",
            -booked.transferred_gap,
            causes,
            less_gap_removed=booked.transferred_gap,
        )
        reclassified = at_transition + booked.transferred_gap
    inputs = {
        "opening_gap": opening.gap + reclassified,
        "value_for_profit_or_loss": cash(current) - gap,
        "less_value_at_current_rates": cash(current),
    }
    change = opening.gap + reclassified - gap
    sheet.add("finance_to_oci", "accumulated_oci", change, causes, "remaining coverage", **inputs)
    inputs = {"in_oci_before": opening.matched, "less_returns_not_in_income": matched}
    causes, change = ([event.seq for event in valuations],), opening.matched - matched
    sheet.add("finance_to_oci", "accumulated_oci", change, causes, "underlying items", **inputs)
    return Disaggregated(gap, matched, allocated)


def _gap_at_transition(context: Context) -> float:
    """Nil where rates are locked on that day (C18(b), C19(b))."""
    gap = 0.0
    for contract in context.new_contracts:
        if "transition" in contract.event.body:
            basis = context.group.portfolio.curve.at(contract.recognised, context.years)
            rows = context.net_of_default(contract.expected, contract.recognised)
            difference = present_value(rows, basis, basis.origin, context.years)
            difference = difference - present_value(
                rows, context.locked, basis.origin, context.years
            )
            gap += cash(difference) + risk(difference) * context.policy.risk_adjustment_finance
    return gap


def _by_constant_yield(
    context: Context, opening: float, standing: Flows, booked: Booked
) -> float | None:
    """B132(a): one rate, or one margin over the crediting rates, takes the balance to nil."""
    years, closes = context.years, context.period.closes
    rows = standing[standing.kind < Kind.RISK_ADJUSTMENT]
    rows = context.net_of_default(rows, context.first_days(rows.since))
    enters, pays = years[context.first_days(rows.since)], years[rows.pay]
    amounts = rows.amount * SIGN[rows.kind]
    for contract in context.new_contracts:
        basis = context.group.portfolio.curve.at(contract.recognised, years)
        net = context.net_of_default(contract.expected, contract.recognised)
        opening += cash(present_value(net, basis, basis.origin, years))
    crediting = context.group.portfolio.crediting_curve
    credited, to_close = np.ones(len(rows)), np.ones(len(rows))
    if context.policy.oci_allocation == "crediting_rate" and crediting and len(rows):
        rates = context.rolled(rows.since, crediting)
        credited, to_close = (
            factors(rates, pays, enters),
            factors(rates, pays, context.closing_time),
        )
    rate = _solve(amounts * credited, np.maximum(pays - enters, 0), opening)
    if rate is None:
        context.notes.append(
            f"Group {context.group.name!r} has no constant yield in the period to "
            f"{date_of(closes)}: its locked-in rates are used for OCI instead."
        )
        return None
    terms = np.maximum(pays - context.closing_time, 0)
    closing = float((amounts * to_close * np.exp(-rate * terms)) @ (rows.due > closes))
    for late in booked.late_rows:
        net = context.net_of_default(late.after(closes, years), closes)
        closing += cash(present_value(net, context.locked, context.closing_time, years))
    return closing


def _solve(amounts: Floats, terms: Floats, value: float) -> float | None:
    """The continuous rate nearest to zero at which the amounts are worth `value`."""

    def excess(rate: float) -> float:
        return float(amounts @ np.exp(-rate * terms)) - value

    if abs(excess(0)) <= 1e-12 * float(np.abs(amounts).sum()):
        return 0
    for step in range(50):
        for sign in (1, -1):
            low, high = sign * step / 100, sign * (step + 1) / 100
            if excess(low) * excess(high) <= 0:
                for _ in range(52):
                    middle = (low + high) / 2
                    low, high = (
                        (low, middle) if excess(low) * excess(middle) <= 0 else (middle, high)
                    )
                return high
    return None
