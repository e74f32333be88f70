"""An update with no change in estimates has nothing to recognise (44(c), B96), then or later."""

from tests.properties.laws.timeline import Timeline
from tests.properties.laws.variants import assert_same_books, draw_for, replayed
from tests.properties.market import Market, date_of, years
from tests.support.histories.dates import dated, day, days, month_end

_ACCRUING = ("risk_adjustment", "coverage_units")


def repeating_the_estimates_changes_nothing(case):
    case = case.unadjusted
    market, added = Market(case), []
    for unit in market.units():
        added += _repeats(Timeline(case, market, unit), case.policy["day_count"])
    ratios = case.of("ratios_set")
    for event in ratios:
        date = max(date_of(event), date_of(next(iter(market.covers.values()))))
        date += days(draw_for(event).randint(1, 300))
        if not any(date_of(event) < date_of(other) <= date for other in ratios):
            added.append(event | {"date": str(date)})
    if not added:
        return 0
    return assert_same_books(replayed([*case.events, *added], case), case.reports)


def _repeats(timeline, day_count):
    """For each contract, an update of its own or one of its whole group."""
    # Within a day updates take their order from their runs, so each repeat has a day to itself.
    taken = {date_of(event) for event in timeline.events}
    for name, cover in timeline.covers.items():
        draw = draw_for(cover)
        date = date_of(cover) + (day(cover["coverage_end"]) - date_of(cover)) * draw.random()
        date = draw.choice([date, month_end(date)])
        target = {"contract": name}
        if "group" in cover and draw.random() < 0.5:
            target = {"group": cover["group"]}
        event = {"type": "assumptions_updated", "date": str(date)} | target
        event |= draw.choice([{}, {}, {"cause": "financial"}, {"cause": "discretionary"}])
        scope, maybe = timeline.scope(event)
        is_derived = any(timeline.covers[n].get("recoveries") == "derived" for n in maybe)
        if (
            date in taken
            or scope != maybe
            or not scope
            or scope & timeline.gone(date)
            or is_derived
        ):
            continue
        taken.add(date)
        if estimates := list(_standing(timeline, scope, date, day_count)):
            yield event | {"estimates": estimates}


def _standing(timeline, scope, date, day_count):
    """Of each type for which the events give these contracts' amounts exactly."""
    standing = [estimate for estimate in timeline.estimates(date) if estimate.owners & scope]
    covers = [timeline.covers[name] for name in scope]
    for kind in sorted({estimate.series["type"] for estimate in standing}):
        own = [estimate for estimate in standing if estimate.series["type"] == kind]
        stating = frozenset().union(*(estimate.owners for estimate in own))
        # Ratios may stand in for a contract's claims, expenses and risk adjustment.
        is_unsure = stating != scope or _endorsed_beside_ratios(timeline, scope)
        is_implied = is_unsure and kind in ("claim", "expense", "risk_adjustment")
        # A group's update gives one premium, net of one commission.
        commissions = {cover.get("ceding_commission") for cover in covers}
        if is_implied or (kind == "premium" and len(commissions) > 1):
            continue
        if all(estimate.whole and estimate.owners <= scope for estimate in own):
            rests = [_rest(estimate, date, day_count) for estimate in own]
            if None not in rests:
                yield from (series for rest in rests for series in rest)


def _endorsed_beside_ratios(timeline, scope):
    """An endorsement adds to what ratios imply, so its amounts are not all that stand."""
    endorsed = {e["contract"] for e in timeline.events if e["type"] == "contract_endorsed"}
    covers = (timeline.covers[name] for name in scope & endorsed)
    return any(all(series["type"] != "claim" for series in c["estimates"]) for c in covers)


def _rest(estimate, date, day_count):
    """What is left of a series after that day, or None if an update cannot say just that."""
    series = estimate.series
    rows = dated(series) if series["amounts"] else []
    later = [(due, amount) for due, amount in rows if due > date]
    if series["type"] not in _ACCRUING:
        return [series | {"start": str(due), "amounts": [amount]} for due, amount in later]
    if not later:
        return []
    rest = series | {"start": str(later[0][0]), "amounts": [amount for _, amount in later]}
    if later == rows or dated(rest) != later:
        return None
    since, due = (years(each, day_count) for each in (rows[-len(later) - 1][0], later[0][0]))
    rest["amounts"][0] = (
        f"{float(later[0][1]) * (due - years(date, day_count)) / (due - since):.9f}"
    )
    return [rest]
