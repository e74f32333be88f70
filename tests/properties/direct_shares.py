"""Each group's value of a driver, and its share of an amount, from the events alone."""

import datetime as dt
from fractions import Fraction
from functools import partial

from tests.properties.direct_claims import claims_on
from tests.properties.direct_coverage import NotMeasured
from tests.properties.market import date_of, minor_unit, years
from tests.support.histories.dates import add_months, day, days, month_end

_MONTHS = {"month": 1, "quarter": 3, "half_year": 6, "year": 12}
_CHANGES = ("contract_endorsed", "contract_cancelled", "contract_transferred", "contract_modified")
_CHANGES += ("premium_refunded", "premium_written_off", "assumptions_updated")


def shares(amount, values, currency):
    """Whole minor units. One at a time, those left over go to the group that is shortest."""
    unit, total = Fraction(minor_unit(currency)), sum(map(Fraction, values.values()))
    exact = {name: abs(Fraction(amount)) * Fraction(v) / total for name, v in values.items()}
    given = {name: each // unit * unit for name, each in exact.items()}
    while sum(given.values()) < abs(Fraction(amount)):
        given[min(given, key=lambda name: (given[name] - exact[name], name))] += unit
    return {name: each if amount > 0 else -each for name, each in given.items()}


class Drivers:
    """Of one named group, for one reserve or overhead. Each method has its driver's name."""

    def __init__(self, case, market, event, group):
        self._case, self._market, self._event, self._group = case, market, event, group
        self._covers = market.units()[group]
        self._portfolio = self._covers[0]["portfolio"]
        self._home = market.portfolios[self._portfolio]["currency"]
        year_end = month_end(dt.date(2016, int(case.policy.get("year_end", "12")[:2]), 1))
        if year := event.get("accident_year"):
            closes = add_months(year_end, 12 * (year - 2016))
            self._first, self._last = add_months(closes, -12) + days(1), min(closes, date_of(event))
            self._losses, self._done = (self._first, self._last), (dt.date.min, date_of(event))
        else:
            months, closes = _MONTHS[case.policy.get("period", "quarter")], year_end
            while closes < date_of(event):
                closes = add_months(closes, months)
            self._first, self._last = add_months(closes, -months) + days(1), closes
            self._losses, self._done = (dt.date.min, dt.date.max), (self._first, closes)

    def value(self, driver):
        if driver == "table":
            return float(self._event["driver"].get(self._group, 0))
        if driver == "opening_reserves" or "transition" in self._covers[0]:
            raise NotMeasured
        value = max(getattr(self, driver)(), 0)
        if driver in ("claim_count", "policies_in_force"):
            return value
        currency = self._event.get("currency", self._home)
        return value * float(self._market.rate(self._home, currency, date_of(self._event)))

    def _claims(self):
        for claim in claims_on(self._case, self._market, self._done[1]):
            if claim.unit == self._group and _is_in(claim.occurred, self._losses):
                if "investment_component" in claim.event:
                    raise NotMeasured
                yield claim

    def claim_count(self):
        reported = (claim.event for claim in self._claims())
        return sum("ibnr" not in e and _is_in(date_of(e), self._done) for e in reported)

    def claims_paid(self):
        return sum(
            float(self._market.convert(amount, claim.currency, self._home, date))
            for claim in self._claims()
            for date, amount in claim.paid
            if _is_in(date, self._done)
        )

    def case_reserves(self):
        claims = [claim for claim in self._claims() if "ibnr" not in claim.event]
        if any(claim.currency != self._home for claim in claims):
            raise NotMeasured
        return sum(claim.total() for claim in claims)

    def _unaltered(self):
        return (
            each[1:] for each in unaltered(self._case, self._market, self._group, self._done[1])
        )

    def _days(self, first, last):
        return max((min(last, self._last) - max(first, self._first)).days + 1, 0)

    def policies_in_force(self):
        covered = sum(self._days(first, last) for first, last, _ in self._unaltered())
        return covered / self._days(self._first, self._last)

    def written_premium(self):
        window = self._first, self._last
        return sum(premium for first, _, premium in self._unaltered() if _is_in(first, window))

    def earned_premium(self):
        window, policy = (self._first, self._last), partial(self._market.policy, self._portfolio)
        return sum(
            premium * earned_within(first, last, window, policy)
            for first, last, premium in self._unaltered()
        )


def unaltered(case, market, group, date):
    """Each contract that has begun, with its first day, its last day and its premium."""
    own = [e for e in case.of(*_CHANGES, "premium_received") if date_of(e) <= date]
    own = [event for event in own if market.unit_of(event) == group]
    if any(e["type"] in _CHANGES or e.keys() & {"group", "currency"} for e in own):
        raise NotMeasured
    for cover in (cover for cover in market.units()[group] if date_of(cover) <= date):
        series = [each for each in cover["estimates"] if each["type"] == "premium"]
        premium = sum(float(amount) for each in series for amount in each["amounts"])
        paid = sum(float(e["amount"]) for e in own if e["contract"] == cover["contract"])
        is_plain = cover["date"] == cover["coverage_start"] and 0 <= paid <= premium + 1e-9
        is_plain &= not cover.keys() & {"acquired", "ceding_commission", "recognised", "transition"}
        if not is_plain or any("currency" in each for each in series):
            raise NotMeasured
        yield cover, date_of(cover), day(cover["coverage_end"]), premium


def earned_within(first, last, window, policy_on):
    """The share of a contract's cover that lies in those days."""

    def earned(date):
        policy = policy_on(date)
        if policy.get("paa_earning", "days") == "days":
            share = ((date - first).days + 1) / ((last - first).days + 1)
        elif policy["paa_earning"] == "months" and policy["day_count"] == "months":
            times = [years(each, "months") for each in (first, date, last)]
            share = (times[1] - times[0]) / (times[2] - times[0])
        else:
            raise NotMeasured
        return min(max(share, 0), 1)

    return earned(window[1]) - earned(window[0] - days(1))


def _is_in(date, window):
    return window[0] <= date <= window[1]
