"""What each reserve and overhead is spread by, and the cohorts that may have a share: its pool.

A year's reserve falls only on the cohorts that gave cover in that year. So a batch measures the
drivers of its neighbours alone, and a late event leaves the older cohorts as they were.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from projections.basis.clock import ALL_DAYS, Calendar, Ints, Period, day_of
from projections.basis.policy import Policy
from projections.contracts.events import Dated
from projections.contracts.policies import Policies
from projections.facts.cohorts import SHARED, Cohorts
from projections.facts.tables import ALLOCATIONS, Facts, SpansOf
from projections.sharing.drivers import OF_CLAIMS, OPENING_RESERVES, Window

AS_GIVEN, TABLE = "as_given", "table"


class Way(NamedTuple):
    """A driver, and the days over which it is measured."""

    driver: str
    window: Window
    warning: str = ""


def portfolios_of(event: Dated) -> list[str]:
    names: list[str] = event.body.get("portfolios") or [event.body["portfolio"]]
    return names


def own_driver(event: Dated) -> str:
    return driver if isinstance(driver := event.body["driver"], str) else TABLE


def estimated_on(event: Dated) -> int:
    """A reserve that is brought in was estimated on a day of its own."""
    return day_of(event.body["estimated_on"]) if "estimated_on" in event.body else event.day


def accident_year_of(event: Dated, policies: Policies) -> Window:
    calendar = policies.calendar_of_events
    year = calendar.year(calendar.year_end(event.body["accident_year"]))
    return Window.of_accident_year(year, estimated_on(event))


def ways_of(event: Dated, policies: Policies) -> Iterator[Way]:
    """The first that gives some group a weight is taken."""
    own = own_driver(event)
    closes = policies.calendar.period(event.day).closes
    if event.body["type"] == "reserve_estimated":
        chosen: str = policies.at(event.body["portfolio"], closes).reserve_driver
        windows = [accident_year_of(event, policies)]
        # No driver knows a year that lies before the move.
        if own != TABLE:
            yield Way(OPENING_RESERVES, windows[0])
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
        yield from (Way(chosen, window) for window in windows)
        warning = f"the policy's driver {chosen} is nil everywhere, so its own is used"
    yield from (Way(own, window, warning) for window in windows)


def pools_of(
    events: Sequence[Dated], ways: Mapping[int, Sequence[Way]], spans_of: SpansOf
) -> dict[int, frozenset[int]]:
    """By seq. Where no cohort can have a share it is all of them, so that each finds the fault."""
    # A table may name any group, and the year's next estimate takes that share away again.
    by_table = {_year_of(event) for event in events if own_driver(event) == TABLE}
    pools = {}
    for event in events:
        spans, own = spans_of(frozenset(portfolios_of(event))), ways[event.seq]
        near = [n for n, span in spans.items() if any(_may_weigh(span, way) for way in own)]
        pools[event.seq] = frozenset(near if near and _year_of(event) not in by_table else spans)
    return pools


def _year_of(event: Dated) -> object:
    body = event.body
    return (body["portfolio"], body["accident_year"]) if "accident_year" in body else event.seq


def _may_weigh(span: Period, way: Way) -> bool:
    """A period's claims may be for losses of any age."""
    is_of_any_loss = way.driver in OF_CLAIMS and way.window.losses == ALL_DAYS
    has_begun = span.opens < way.window.done.closes
    return has_begun and (is_of_any_loss or span.closes >= way.window.cover.opens)


def reach_through_pools(reach: Ints, facts: Facts, cohorts: Cohorts, policies: Policies) -> Ints:
    """`reach` has the earliest day that new events bear on, by cohort and last for all of them.

    An event of one cohort can change a driver, and so the shares of all in its pool.
    """
    given = (record for record in facts.others if record.body["type"] in ALLOCATIONS)
    events = [Dated(day_of(body["date"]), seq, body) for seq, _, body in given]
    ways = {event.seq: tuple(ways_of(event, policies)) for event in events}
    pools, found = pools_of(events, ways, cohorts.spans_of), reach.copy()
    for event in events:
        pool, last = list(pools[event.seq]), max(w.window.done.closes for w in ways[event.seq])
        if reach[[*pool, SHARED]].min() <= max(last, event.day):
            found[pool] = found[pool].clip(max=event.day)
    return found
