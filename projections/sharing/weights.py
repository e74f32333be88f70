"""The weights by which each reserve and overhead is spread, from all the groups that it reaches.

A batch holds only some of those groups. So the drivers are measured first, a few cohorts at a
time, and every batch then takes its own groups' shares.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ledger.collector import collect_now
from projections.basis.clock import Calendar, day_of
from projections.basis.policy import Policy
from projections.contracts.events import Dated
from projections.contracts.group import Group
from projections.contracts.policies import Policies
from projections.contracts.reference_data import ReferenceData
from projections.facts.cohorts import Cohorts
from projections.facts.tables import Facts, Whole
from projections.sharing.drivers import OF_CLAIMS, OF_MONEY, OPENING_RESERVES, Drivers, Window

AS_GIVEN, TABLE = "as_given", "table"
# Without these the other events could not be read, so an earlier view of the journal keeps them.
_SETTING = ("portfolio_defined", "entity_defined", "curve_published", "exchange_rate_published")
# Gives the groups issued of some facts.
ReadGroups = Callable[[Facts], Sequence[Group]]


class Weights(NamedTuple):
    """By group: its portfolio, and its value of the `driver`, which is above nil.

    `warning` says why these are not the weights that were asked for.
    """

    driver: str
    values: Mapping[str, tuple[str, float]]
    warning: str = ""


class _Way(NamedTuple):
    driver: str
    window: Window
    warning: str = ""


def portfolios_of(event: Dated) -> list[str]:
    names: list[str] = event.body.get("portfolios") or [event.body["portfolio"]]
    return names


def currency_of(event: Dated, reference: ReferenceData) -> str:
    return event.body.get("currency") or reference.portfolios[portfolios_of(event)[0]].currency


def own_driver(event: Dated) -> str:
    return driver if isinstance(driver := event.body["driver"], str) else TABLE


def estimated_on(event: Dated) -> int:
    """A reserve that is brought in was estimated on a day of its own."""
    return day_of(event.body["estimated_on"]) if "estimated_on" in event.body else event.day


def accident_year_of(event: Dated, reference: ReferenceData) -> Window:
    calendar = reference.policies.calendar_of_events
    year = calendar.year(calendar.year_end(event.body["accident_year"]))
    return Window.of_accident_year(year, estimated_on(event))


def whole_of(facts: Facts) -> Whole:
    return facts.whole or Cohorts(facts).whole()


def weights_of(
    events: Sequence[Dated], whole: Whole, reference: ReferenceData, read: ReadGroups
) -> dict[int, Weights]:
    """By seq. An event whose driver has always been nil has no values."""
    ways = {event.seq: tuple(_ways(event, reference)) for event in events}
    known = whole.up_to, whole.scopes, whole.left_out
    key = known, tuple(ways.items()), repr(reference.policies.overrides)
    if key not in whole.worked_out:

        def measured(wanted: Sequence[Dated], last: int | None = None) -> dict[int, Weights]:
            drivers = {way.driver for event in wanted for way in ways[event.seq]}
            parts = (_needed(_as_known(part, last), drivers) for part in whole.parts())
            return _measure(wanted, ways, _drivers_in(parts, read, reference.policies), reference)

        found = whole.worked_out[key] = measured(events)
        for event in (event for event in events if not found[event.seq].values):
            found[event.seq] = _last_weights(event, whole.up_to, measured)
    weights: dict[int, Weights] = whole.worked_out[key]
    return weights


def _drivers_in(parts: Iterable[Facts], read: ReadGroups, policies: Policies) -> Iterator[Drivers]:
    for part in parts:
        yield from (Drivers(group, policies) for group in read(part))
        collect_now()


def _ways(event: Dated, reference: ReferenceData) -> Iterator[_Way]:
    """The first that gives some group a weight is taken."""
    policies, own = reference.policies, own_driver(event)
    closes = policies.calendar.period(event.day).closes
    if event.body["type"] == "reserve_estimated":
        chosen: str = policies.at(event.body["portfolio"], closes).reserve_driver
        windows = [accident_year_of(event, reference)]
        # No driver knows a year that lies before the move.
        if own != TABLE:
            yield _Way(OPENING_RESERVES, windows[0])
        if "estimated_on" in event.body:  # An opening balance is each group's own.
            chosen = AS_GIVEN
    else:
        chosen = policies.at(None, closes).overhead_driver
        # A replay by months may find nothing in the month, where the official quarter has some.
        official = Policy(**policies.official(closes).of(None))
        calendars = policies.calendar, Calendar.of(official.period, official.year_end)
        windows = [Window.of_period(each.period(event.day)) for each in dict.fromkeys(calendars)]
    warning = ""
    if chosen not in (AS_GIVEN, own):
        yield from (_Way(chosen, window) for window in windows)
        warning = f"the policy's driver {chosen} is nil everywhere, so its own is used"
    yield from (_Way(own, window, warning) for window in windows)


def _measure(
    events: Sequence[Dated],
    ways: Mapping[int, Sequence[_Way]],
    groups: Iterator[Drivers],
    reference: ReferenceData,
) -> dict[int, Weights]:
    found = {
        event.seq: [dict[str, tuple[str, float]]() for _ in ways[event.seq]] for event in events
    }
    for drivers in groups:
        group, portfolio = drivers.group, drivers.group.portfolio
        known: dict[tuple[str, Window], float] = {}
        for event in (event for event in events if portfolio.name in portfolios_of(event)):
            for (driver, window, _), values in zip(ways[event.seq], found[event.seq], strict=True):
                if driver == TABLE:
                    value = float(event.body["driver"].get(group.name, 0))
                elif group.transition and event.day < group.first_day:
                    continue  # It was in other books then, though in the same period.
                elif (value := known.get((driver, window), -1)) < 0:
                    value = known[driver, window] = drivers.value(driver, window)
                if value and driver in OF_MONEY:
                    pair = portfolio.currency, currency_of(event, reference)
                    value *= float(reference.rate(event, *pair, event.day))
                if value:
                    values[group.name] = portfolio.name, value
        del drivers, group  # or memory would hold their history while the next is built
    return {event.seq: _first_usable(event, ways[event.seq], found[event.seq]) for event in events}


def _first_usable(
    event: Dated, ways: Sequence[_Way], found: Sequence[Mapping[str, tuple[str, float]]]
) -> Weights:
    for (driver, _, warning), values in zip(ways, found, strict=True):
        named = event.body["driver"].items() if driver == TABLE else ()
        if unknown := [name for name, weight in named if float(weight) and name not in values]:
            return Weights(driver, {}, f"{unknown[0]!r} is no group of its portfolios")
        if values:
            return Weights(driver, dict(sorted(values.items())), warning)
    return Weights(own_driver(event), {})


def _as_known(facts: Facts, last: int | None) -> Facts:
    if last is None:
        return facts
    is_known = facts.seqs <= last
    facts.by_table(is_known)[-1] |= np.array([r.body["type"] in _SETTING for r in facts.others])
    return facts.only(is_known)


def _needed(facts: Facts, drivers: set[str]) -> Facts:
    """Following the claims is much of the cost of building a cohort, and few drivers read them."""
    if drivers.intersection(OF_CLAIMS) - {OPENING_RESERVES}:
        return facts
    return replace(facts, claims=facts.claims[facts.claims.opening])


def _last_weights(
    event: Dated, head: int, measured: Callable[[Sequence[Dated], int], dict[int, Weights]]
) -> Weights:
    """As they stood before the later event that made the driver nil, which is found by halving."""

    def known_at(seq: int) -> Weights:
        return measured([event], seq)[event.seq]

    # The rest of its own append may be what first gave it weights.
    low, step = event.seq, 1
    while not (weights := known_at(low)).values:
        if low >= head:
            return weights
        low, step = min(low + step, head), step * 2
    high = head
    while high - low > 1:
        if (later := known_at(middle := (low + high) // 2)).values:
            low, weights = middle, later
        else:
            high = middle
    warning = f"journal event {high} made its driver nil everywhere, so it keeps its last weights"
    return weights._replace(warning=warning)
