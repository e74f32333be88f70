"""Reserves and overheads, spread over the groups by their drivers (24, B65(l))."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ledger.money import EXACT, from_minor, minor_digits, to_minor
from projections.basis.flows import POOLED, Kind
from projections.contracts.events import Dated
from projections.contracts.exchange import converted
from projections.contracts.group import Allocated, Group
from projections.contracts.logs import Actual, Cash
from projections.contracts.reference_data import ReferenceData
from projections.contracts.register import Register
from projections.facts.tables import ALLOCATIONS
from projections.sharing.pools import accident_year_of, estimated_on, portfolios_of
from projections.sharing.reserves import Reserves
from projections.sharing.weights import ReadGroups, Weights, currency_of, weights_of, whole_of

RESERVE_ITEMS = ("ibnr", "handling_costs", "risk_adjustment")
# Of an event whose pool holds none of these groups. A year's later estimates still follow it.
_ELSEWHERE = Weights("", {})


class Weighed(NamedTuple):
    """The sound reserves and overheads. `weights` are by seq, of those that may fall here."""

    events: list[Dated]
    weights: Mapping[int, Weights]
    has_group: Callable[[str], bool]


def weigh(reference: ReferenceData, read: ReadGroups) -> Weighed:
    events = sorted(reference.events.of(*ALLOCATIONS), key=lambda event: event[:2])
    events = [event for event in events if _is_sound(event, reference)]
    if not events or (whole := whole_of(reference.events.with_reversed)).is_idle:
        return Weighed([], {}, lambda _: False)
    return Weighed(events, weights_of(events, whole, reference, read), whole.has)


def allocate(register: Register, weighed: Weighed) -> Reserves:
    (events, weights, has_group), reference = weighed, register.reference
    reserves = Reserves(events)
    for event in events:
        own = weights.get(event.seq, _ELSEWHERE)
        if own is not _ELSEWHERE and not _has_weights(event, own, reference):
            continue
        shares = {
            register.group(name, reference.portfolios[own.values[name][0]], event.day): amounts
            for name, amounts in _shares(event, own, currency_of(event, reference))
            if has_group(name)
        }
        if not _opens_its_groups(event, shares, reference):
            continue
        total = sum(value for _, value in own.values.values())
        for group, amounts in shares.items():
            value = own.values[group.name][1]
            group.allocated.add(event.day, Allocated(event, own.driver, value, total, amounts))
        if event.body["type"] == "reserve_estimated":
            reserves.estimate(event, accident_year_of(event, reference.policies).losses, shares)
            continue
        for group, amounts in shares.items():
            _pay_overhead(group, event, amounts["attributable"], reference)
    reserves.give_rows()
    return reserves


def _opens_its_groups(event: Dated, groups: Iterable[Group], reference: ReferenceData) -> bool:
    for group in groups if "estimated_on" in event.body else ():
        if not (group.transition and group.first_day == event.day):
            message = f"needs group {group.name!r} to be brought in on the same day"
            remedy = "Add its contract with a transition"
            reference.events.refuse(event, "estimated_on", message, remedy)
            return False
    return True


def attributable(event: Dated, currency: str) -> Decimal:
    """Of an overhead, in whole minor units."""
    share = Decimal(event.body.get("attributable", 1))
    return converted(Decimal(event.body["amount"]), share, currency)


def _is_sound(event: Dated, reference: ReferenceData) -> bool:
    refuse, portfolios = (
        reference.events.refuse,
        [reference.portfolios[n] for n in portfolios_of(event)],
    )
    field = "portfolio" if "portfolio" in event.body else "portfolios"
    if held := [each.name for each in portfolios if each.held]:
        remedy = "Name business issued. State a treaty's own IBNR as recovery_incurred"
        refuse(event, field, f"{held[0]!r} is reinsurance held", remedy)
    elif len({each.currency for each in portfolios}) > 1 and "currency" not in event.body:
        refuse(event, "currency", "is missing, and the portfolios' currencies differ", "Give it")
    elif (
        "accident_year" in event.body
        and estimated_on(event) <= accident_year_of(event, reference.policies).cover.opens
    ):
        message = f"{event.body['accident_year']} has not begun by the event's date"
        refuse(event, "accident_year", message, "Correct the year or the date")
    else:
        return True
    return False


def _has_weights(event: Dated, weights: Weights, reference: ReferenceData) -> bool:
    """An amount of nil needs none, and a reserve of nil still takes the place of the last."""
    if not any(amounts_of(event, currency_of(event, reference)).values()):
        return True
    if weights.values and weights.warning:
        reference.events.note(event, weights.warning)
    elif not weights.values:
        when = (
            f"accident year {year}" if (year := event.body.get("accident_year")) else "its period"
        )
        message = weights.warning or f"{weights.driver} is nil for every group in {when}"
        remedy = "Load the policies and claims first, or give another driver or a table of weights"
        reference.events.refuse(event, "driver", message, remedy)
    return bool(weights.values)


def amounts_of(event: Dated, currency: str) -> dict[str, Decimal]:
    if event.body["type"] == "overhead_paid":
        return {"attributable": attributable(event, currency)}
    return {item: Decimal(event.body[item]) for item in RESERVE_ITEMS if item in event.body}


def _shares(
    event: Dated, weights: Weights, currency: str
) -> Iterator[tuple[str, dict[str, Decimal]]]:
    values = {name: value for name, (_, value) in weights.values.items()}
    parts = {
        item: split(amount, values, currency)
        for item, amount in amounts_of(event, currency).items()
    }
    return ((name, {item: own[name] for item, own in parts.items()}) for name in values)


def split(amount: Decimal, weights: Mapping[str, float], currency: str) -> dict[str, Decimal]:
    """In whole minor units that add up. Those left over go to the largest remainders."""
    digits, total = minor_digits(currency), sum(map(Fraction, weights.values()))
    units = to_minor(abs(amount), digits)
    exact = {name: units * Fraction(weight) / total for name, weight in weights.items()}
    shares = {name: int(each) for name, each in exact.items()}
    in_order = sorted(exact, key=lambda name: (shares[name] - exact[name], name))
    for name in in_order[: units - sum(shares.values())]:
        shares[name] += 1
    sign = -1 if amount < 0 else 1
    return {name: EXACT.multiply(from_minor(own, digits), sign) for name, own in shares.items()}


def _pay_overhead(group: Group, event: Dated, amount: Decimal, reference: ReferenceData) -> None:
    (day, seq, body), home = event, group.portfolio.currency
    amount = converted(
        amount, reference.rate(event, currency_of(event, reference), home, day), home
    )
    if not amount:
        return
    if body["function"] != "acquisition" or not group.contracts:
        group.cash.add(Cash(day, seq, Kind.EXPENSE, f"{body['function']}_overheads", amount))
        return
    cash = Cash(day, seq, Kind.ACQUISITION, "acquisition_paid", amount)
    group.cash.add(cash)
    # Under the PAA it must not pass for the payment of a commission that is still to come.
    counted = group.overheads if group.model == "paa" else group.actuals
    counted.add(Actual(max(day, group.first_day), seq, Kind.ACQUISITION, POOLED, float(amount)))
