"""Finance on the remaining coverage, split between profit or loss and OCI (88, 89, B130-B134)."""

from dataclasses import dataclass, field

import numpy as np

from projections.basis.clock import Floats, date_of
from projections.basis.curves import factors
from projections.basis.flows import SIGN, Flows, Kind, joined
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
    # Each with the value of its cash flows at the locked-in rates.
    transfers: list[tuple[Run, float]] = field(default_factory=list)

    def note(self, run: Run, current: Floats, locked: Floats) -> None:
        if run.cause == "transfer":
            self.transferred_gap += float(current.sum() - locked.sum())
            self.transfers.append((run, cash(locked)))
        elif run.early:
            self.early += cash(locked)
        elif not run.is_financial:
            self.late_rows.append(run.rows)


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
        recycled = booked.transferred_gap
        if policy.oci_allocation != "locked_in" and (len(future) or booked.transfers):
            start = opening.allocated + booked.early - at_transition
            if (rate := _constant_yield(context, start, standing)) is not None:
                allocated = _allocated(context, rate, standing, booked) if len(future) else 0.0
                for run, at_locked_rates in booked.transfers:
                    recycled += at_locked_rates - _at_yield(context, rate, run.rows, run.day)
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
        sheet.add("oci_recycled", "accumulated_oci", -recycled, causes, less_gap_removed=recycled)
        reclassified = at_transition + recycled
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
    for contract in context.new_contracts.where(context.new_contracts.written.giving("transition")):
        basis = context.group.portfolio.curve.at(contract.recognised, context.years)
        rows = context.group.expected_of(contract.index, contract.index + 1)
        rows = context.net_of_default(rows, contract.recognised)
        difference = present_value(rows, basis, basis.origin, context.years)
        difference = difference - present_value(rows, context.locked, basis.origin, context.years)
        gap += cash(difference) + risk(difference) * context.policy.risk_adjustment_finance
    return gap


def _credited(context: Context, rows: Flows, at: Floats | float) -> Floats:
    """Each row's cash, signed as a liability, and discounted at any crediting rates."""
    net = context.net_of_default(rows, context.first_days(rows.since))
    amounts: Floats = net.amount * SIGN[rows.kind] * (rows.kind < Kind.RISK_ADJUSTMENT)
    crediting = context.group.portfolio.crediting_curve
    if context.policy.oci_allocation != "crediting_rate" or not crediting or not len(rows):
        return amounts
    return amounts * factors(context.rolled(rows.since, crediting), context.years[rows.pay], at)


def _constant_yield(context: Context, opening: float, rows: Flows) -> float | None:
    """B132(a): one rate, or one margin over the crediting rates, takes the balance to nil."""
    years = context.years
    rows = rows[rows.kind < Kind.RISK_ADJUSTMENT]
    for day in np.unique(context.new_contracts.day).tolist():
        basis = context.group.portfolio.curve.at(day, years)
        net = context.net_of_default(context.group.expected_on(day), day)
        opening += cash(present_value(net, basis, basis.origin, years))
    enters = years[context.first_days(rows.since)]
    terms = np.maximum(years[rows.pay] - enters, 0)
    rate = _solve(_credited(context, rows, enters), terms, opening)
    if rate is None:
        context.notes.append(
            f"Group {context.group.name!r} has no constant yield in the period to "
            f"{date_of(context.period.closes)}: its locked-in rates are used for OCI instead."
        )
    return rate


def _at_yield(context: Context, rate: float, rows: Flows, day: int) -> float:
    at = float(context.years[day])
    terms = np.maximum(context.years[rows.pay] - at, 0)
    return float(_credited(context, rows, at) @ np.exp(-rate * terms))


def _allocated(context: Context, rate: float, standing: Flows, booked: Booked) -> float:
    """The closing value for profit or loss. Changes for future service enter at locked-in rates."""
    years, closes = context.years, context.period.closes
    rows = joined([standing, *(run.rows for run, _ in booked.transfers)])
    closing = _at_yield(context, rate, rows[rows.due > closes], closes)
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
