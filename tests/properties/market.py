"""Time, curves, exchange rates and policy, read from the events as the docs describe them.

Like the rest of the direct measurement, this imports nothing from the product.
"""

import math
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from tests.support.histories.dates import day, month_end
from tests.support.histories.story import DIGITS


def years(date, day_count):
    if day_count == "actual_365":
        return date.toordinal() / 365
    return date.year + (date.month - 1 + (date.day - 1) / (month_end(date).day - 1)) / 12


def discount_factor(rates, term):
    if term <= 0:
        return 1.0
    points = sorted((float(t), math.log1p(float(rate))) for t, rate in rates.items())
    for (t0, r0), (t1, r1) in pairwise(points):
        if t0 <= term <= t1:
            return math.exp(-(t0 * r0 + (t1 * r1 - t0 * r0) * (term - t0) / (t1 - t0)))
    return math.exp(-term * points[0 if term <= points[0][0] else -1][1])


def rounded(amount, currency):
    return round(Fraction(amount), DIGITS[currency])


def minor_unit(currency):
    return Decimal(1).scaleb(-DIGITS[currency])


class Market:
    def __init__(self, case):
        self._case = case
        self._published = {}
        for event in sorted(case.of("curve_published", "exchange_rate_published"), key=date_of):
            key = event.get("curve") or event["currency"]
            self._published.setdefault(key, []).append((date_of(event), event))
        self.portfolios = {event["portfolio"]: event for event in case.of("portfolio_defined")}
        self.functional = case.of("entity_defined")[0]["functional_currency"]
        self.covers = {
            e["contract"]: e for e in case.of("contract_recognised", "treaty_recognised")
        }

    def _latest(self, key, date):
        return [event for since, event in self._published[key] if since <= date][-1]

    def present_value(self, portfolio, flows, date, day_count):
        """`flows` are pairs of a payment's day and its amount."""
        rates = self._latest(self.portfolios[portfolio]["curve"], date)["rates"]
        now = years(date, day_count)
        return sum(a * discount_factor(rates, years(paid, day_count) - now) for paid, a in flows)

    def rate(self, currency, to, date):
        """Every rate is published against the euro."""
        one, other = (
            Fraction(1 if code == "EUR" else self._latest(code, date)["rate"])
            for code in (currency, to)
        )
        return one / other

    def convert(self, amount, currency, to, date):
        """Cash changes currency in whole minor units."""
        if currency == to:
            return Fraction(amount)
        return rounded(Fraction(amount) * self.rate(currency, to, date), to)

    def policy(self, portfolio, date):
        general, own = {}, {}
        for event in sorted(self._case.of("policy_adopted"), key=date_of):
            if date_of(event) <= date:
                general |= event["policy"]
                own |= event["policy"].get("portfolio", {}).get(portfolio, {})
        return general | own

    def model(self, portfolio):
        forced = self._case.policy.get("model", "portfolio")
        return self.portfolios[portfolio]["model"] if forced == "portfolio" else forced

    def ratio(self, portfolio, name, date, default=0):
        given = [
            event[name]
            for event in sorted(self._case.of("ratios_set"), key=date_of)
            if event["portfolio"] == portfolio and name in event and date_of(event) <= date
        ]
        return given[-1] if given else default

    def unit_of(self, event):
        """The named group that an event is for; or its portfolio, where groups name themselves."""
        if "contract" not in event:
            return event["group"]
        cover = self.covers[event["contract"]]
        return cover.get("group", cover["portfolio"])

    def units(self):
        found = {}
        for cover in self.covers.values():
            found.setdefault(self.unit_of(cover), []).append(cover)
        return found


def unit_of_row(row):
    return row["portfolio"] if "/" in row["group"] else row["group"]


def date_of(event):
    return day(event["date"])
