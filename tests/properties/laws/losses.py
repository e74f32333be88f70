"""A loss component is allocated against the outflows that caused it (50-52)."""

from tests.properties.invariants import totals
from tests.properties.laws.timeline import Timeline
from tests.properties.market import Market, unit_of_row
from tests.support.histories.dates import dated

# Paragraph 51 lists the first three. A loss that an investment component causes stays until that is
# paid, so that a fall in it can reverse the loss (50(b)).
_OUTFLOWS = ("claim", "expense", "risk_adjustment", "investment_component")


def no_loss_component_outlives_its_outflows(case):
    market, compared = Market(case), 0
    losses = totals(
        case.unadjusted.reports["balances"], "loss_component", "period_end", unit_of_row
    )
    for (end, unit), loss in losses.items():
        if loss:
            assert _has_outflows_after(case, market, unit, end), (str(end), unit, loss)
            compared += 1
    return compared


def _has_outflows_after(case, market, unit, end):
    timeline = Timeline(case, market, unit)
    in_force = [name for name in timeline.covers if timeline.last_day(name, end) > end]
    portfolio = market.units()[unit][0]["portfolio"]
    # Ratios expect claims for as long as there is cover, and the PAA's test is of that cover (57).
    if market.model(portfolio) == "paa" or market.ratio(portfolio, "loss_ratio", end):
        return bool(in_force)
    # Acquisition costs reach revenue over the whole cover (B125), and so does a loss on them.
    if in_force and _has_acquisition_costs(case, market, unit, timeline):
        return True
    series = [e.series for e in timeline.estimates(end) if e.series["type"] in _OUTFLOWS]
    series += [e["payments"] for e in case.of("returns_shared") if e["group"] == unit]
    return bool(in_force) and any(due > end for each in series for due, _ in dated(each))


def _has_acquisition_costs(case, market, unit, timeline):
    events = [*timeline.covers.values(), *timeline.events]
    paid = case.of("acquisition_cost_paid")
    return (
        any(series["type"] == "acquisition" for e in events for series in e.get("estimates", ()))
        or any("deferred_acquisition" in event.get("transition", ()) for event in events)
        or any(market.unit_of(event) == unit for event in paid)
        or any(part["group"] == unit for event in paid for part in event.get("renewals", ()))
    )
