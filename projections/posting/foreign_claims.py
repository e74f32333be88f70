"""Exchange rates in the claims triangle, where they must not show as development (130).

A group's claims are held in its own currency. In another, every year of its triangle is translated
at the reporting date's rate. What exchange rates do to a claim in another currency than its
group's, after the accident year's end, is kept out of the triangle and shown on a line below it.

The fact `foreign_claims` holds, with amounts in minor units of the group's currency:

    rate        minor units of the posted currency for one of the group's
    earlier     the same at the last year ends, by day
    claims      last day of the accident year -> paid and outstanding
    exchange    last day of the accident year -> last day of a later year -> what rates added in it
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from ledger.money import minor_digits, to_minor
from projections.basis.clock import date_of
from projections.basis.flows import Kind
from projections.contracts.group import Group
from projections.contracts.reference_data import ReferenceData
from projections.posting.books import is_first_format

MOST_YEARS = 10

Facts = Mapping[str, Any]


class Developed(NamedTuple):
    """An accident year's cumulative claims. `incurred` is paid plus outstanding."""

    incurred: int
    paid: int


def foreign_claims_of(
    group: Group, by_year: Mapping[str, tuple[float, float]], day: int, reference: ReferenceData
) -> dict[str, Any] | None:
    """`by_year` is what is paid and outstanding, in the group's currency and as measured."""
    portfolio, calendar = group.portfolio, reference.policies.calendar
    pair = portfolio.currency, portfolio.functional_currency
    digits, sign = minor_digits(portfolio.currency), -1 if portfolio.held else 1
    rows = group.claims_revalued.only(Kind.CLAIM)
    rows = rows[rows.since <= day]
    moved: dict[tuple[int, int], float] = defaultdict(float)
    for occurred, since, amount in zip(
        rows.due.tolist(), rows.since.tolist(), rows.amount.tolist(), strict=True
    ):
        moved[calendar.year(occurred).closes, calendar.year(since).closes] += amount
    for earlier_claims in (each for each in group.earlier_claims.through(day) if each.exchange):
        of_loss = calendar.year(earlier_claims.occurred).closes
        moved[of_loss, calendar.year(group.first_day).closes] += earlier_claims.exchange
    exchange: dict[str, dict[str, int]] = {}
    for (accident_year, year), amount in sorted(moved.items()):
        if year > accident_year and (units := to_minor(sign * amount, digits)):
            exchange.setdefault(str(date_of(accident_year)), {})[str(date_of(year))] = units
    if pair[0] == pair[1]:
        return {"exchange": exchange} if exchange else None

    def rate(on: int) -> float:
        scale = 10.0 ** (minor_digits(pair[1]) - digits)
        return float(reference.exchange.find(*pair, on) or 0) * scale

    ends = [calendar.year(day).opens]
    while len(ends) < MOST_YEARS - 1 and ends[-1] >= group.active_days[0]:
        ends.append(calendar.year(ends[-1]).opens)
    claims = {y: [to_minor(sign * a, digits) for a in amounts] for y, amounts in by_year.items()}
    earlier = {str(date_of(end)): rate(end) for end in ends if end >= group.active_days[0]}
    return {"rate": rate(day), "earlier": earlier, "claims": claims, "exchange": exchange}


def as_stated(facts: Facts) -> dict[str, Developed]:
    """By accident year, at the exchange rates of the facts' own day."""
    return {year: Developed(c[0] + c[1], c[0]) for year, c in facts.get("claims", {}).items()}


def exchange_differences(facts: Facts) -> dict[str, int]:
    """By accident year, the part of its present estimate that the triangle leaves out."""
    exchange = facts.get("foreign_claims", {}).get("exchange", {})
    return {year: round(sum(moved.values()) * _rate(facts)) for year, moved in exchange.items()}


def retranslated(then: Facts, day: int, now: Facts, today: int) -> dict[str, Developed]:
    """A group's claims as they stood on `day`, for the triangle that is drawn `today`."""
    if is_first_format(now) or then.get("group_currency") != now.get("group_currency"):
        return as_stated(then)
    differences, latest = exchange_differences(now), _in_own_currency(now, today, now)
    stated = as_stated(now)
    developed = {}
    for year, amounts in _in_own_currency(then, day, now).items():
        incurred, paid = (round(units * _rate(now)) for units in amounts)
        # What has not developed takes today's very figure, so that rounding shows none either.
        if year in latest and amounts.incurred == latest[year].incurred:
            incurred = stated[year].incurred - differences.get(year, 0)
        if year in latest and amounts.paid == latest[year].paid:
            paid = stated[year].paid
        developed[year] = Developed(incurred, paid)
    return developed


def _rate(facts: Facts) -> float:
    """From the group's currency to the one shown."""
    return float(facts.get("foreign_claims", {}).get("rate", 1) * facts.get("presented_at", 1))


def _in_own_currency(facts: Facts, day: int, now: Facts) -> dict[str, Developed]:
    """Facts of the first format say nothing of exchange rates, so today's speak for them."""
    end = str(date_of(day))
    foreign = (now if is_first_format(facts) else facts).get("foreign_claims", {})
    claims = facts.get("foreign_claims", {}).get("claims")
    if claims is None:
        rate = foreign.get("earlier", {}).get(end) or foreign.get("rate") or 1
        posted = facts.get("posted_claims", facts.get("claims", {}))
        claims = {year: [round(units / rate) for units in c[:2]] for year, c in posted.items()}
    developed = {}
    for year, (paid, outstanding) in claims.items():
        moved = foreign.get("exchange", {}).get(year, {})
        exchange = sum(units for arose, units in moved.items() if facts is now or arose <= end)
        developed[year] = Developed(paid + outstanding - exchange, paid)
    return developed
