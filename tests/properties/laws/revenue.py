"""Revenue is the consideration for services provided in the period (83, B120).

So there is none without cover, and none is negative. Each exception is bounded by the amounts of
the events behind it.
"""

import datetime as dt
import math
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from tests.properties.invariants import totals
from tests.properties.laws.exceptions import Exceptions
from tests.properties.laws.timeline import Timeline
from tests.properties.market import Market, date_of, minor_unit, unit_of_row
from tests.support.histories.dates import add_months, day, days

_MONTHS = {"month": 1, "quarter": 3, "half_year": 6, "year": 12}

_FLOAT_ERROR = 1e-6


class Earned(NamedTuple):
    """A unit's revenue in a period, and how far the exceptions can have moved it each way."""

    end: dt.date
    unit: str
    revenue: float
    has_cover: bool
    down: float
    up: float


def revenue_needs_cover(case):
    idle = [each for each in _earned(case) if not each.has_cover]
    for each in idle:
        assert -each.down <= each.revenue <= each.up, each
    return len(idle)


def revenue_is_never_negative(case):
    covered = [each for each in _earned(case) if each.has_cover and each.revenue]
    for each in covered:
        assert each.revenue >= -each.down, each
    return len(covered)


@lru_cache(maxsize=1)
def _earned(case):
    case = case.unadjusted
    market, reports = Market(case), case.reports
    revenue = totals(reports["pnl"], "insurance_revenue", "period_end", unit_of_row)
    entries = Counter((row["period_end"], unit_of_row(row)) for row in reports["movements"])
    allocated = totals(
        (row for row in reports["postings"] if row["account"] == "loss_allocated"),
        *("amount", "period_end", unit_of_row),
    )
    half, found = float(minor_unit(market.functional)) / 2, []
    for unit, covers in market.units().items():
        if covers[0]["type"] == "treaty_recognised":
            continue
        timeline = Timeline(case, market, unit)
        exceptions = Exceptions(case, market, unit, timeline)
        for end in sorted(end for end, own in revenue if own == unit):
            first, ends = _measured_over(case.policy, end)
            # The balance is rounded too, and one entry takes that up.
            rounding = half * (sum(entries[each, unit] + 1 for each in ends) + _FLOAT_ERROR)
            down, up = (bound + rounding for bound in exceptions.bounds(first, end))
            lost = float(sum(allocated[each, unit] for each in ends))
            # 50(a): by coverage units the component may fall behind its outflows, and then take
            # more than all of them, as in the IFoA's table (examples/ifoa-loss-component-methods).
            policy = market.policy(covers[0]["portfolio"], end)
            by_units = policy.get("loss_allocation") == "coverage_units"
            down += min(max(-lost, 0), math.inf if by_units else exceptions.lost_premiums(end))
            earned = float(sum(revenue[each, unit] for each in ends))
            has_cover = _has_cover(timeline, market, first, end)
            found.append(Earned(end, unit, earned, has_cover, down, up))
    return found


def _measured_over(policy, end):
    """The first day of a measurement, and the ends of the periods in it.

    Under `year_to_date` an interim period is the difference of two measurements (B137), so the
    laws hold of each year to date.
    """
    months = step = _MONTHS[policy.get("period", "quarter")]
    if policy.get("interim") == "year_to_date":
        months = (end.month - int(policy.get("year_end", "12")[:2]) - 1) % 12 + 1
    ends = [add_months(end, -back) for back in range(0, months, step)]
    return add_months(end, -months) + days(1), ends


def _has_cover(timeline, market, first, last):
    # B119: an update may itself say that service was provided in its period.
    if any("units_provided" in e and first <= date_of(e) <= last for e in timeline.events):
        return True
    for name, cover in timeline.covers.items():
        method = market.policy(cover["portfolio"], last).get("paa_earning")
        # The 24ths method takes a contract to begin, and so to end, in mid-month (B126(a)).
        slack = days(31 * (market.model(cover["portfolio"]) == "paa" and method == "24ths"))
        start = max(day(cover["coverage_start"]), date_of(cover))
        end = max(timeline.last_day(name, last), date_of(cover))
        if start <= end and start - slack <= last and first <= end + slack:
            return True
    return False
