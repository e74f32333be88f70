"""The books of several currencies in one presentation currency (IAS 21.39)."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from ledger.money import minor_digits
from projections.books import Books, Entry, GroupBooks, Posted
from projections.clock import Period
from projections.history.exchange import ExchangeRates
from projections.movements import OFFSETS
from projections.steps import CLEARING, mapped

# Equity keeps the rates at which it arose.
_AT_COST = ("accumulated_oci", "previous_carrying_amount")


def presented(books: Books, currency: str, rates: ExchangeRates) -> Books:
    """Movements are at the period's average rate, balances at its last, and the rest is OCI."""

    @cache
    def factors(own: str, period: Period) -> tuple[float, float]:
        scale = 10.0 ** (minor_digits(currency) - minor_digits(own))
        closing = float(rates.on(own, currency, period.closes))
        return rates.average(own, currency, period) * scale, closing * scale

    def periods(group: GroupBooks) -> Iterator[Posted]:
        opening: Mapping[str, int] = {}
        for posted in group.periods:
            if posted.entries or posted.balances or posted.facts:
                average, closing = factors(group.subject.currency, posted.period)
                posted = _translated(posted, opening, average, closing, held=group.subject.held)
            else:
                posted = posted._replace(balances=opening)
            opening = posted.balances
            yield posted

    groups = [
        group
        if group.subject.currency == currency
        else group._replace(
            subject=group.subject._replace(currency=currency), periods=list(periods(group))
        )
        for group in books.groups
    ]
    return replace(books, groups=groups, currency=currency)


def _translated(
    posted: Posted, opening: Mapping[str, int], average: float, closing: float, *, held: bool
) -> Posted:
    entries = [replace(entry, units=round(entry.units * average)) for entry in posted.entries]
    transfers = [entry for entry in entries if entry.other == CLEARING]
    if gap := sum(entry.units for entry in transfers):
        free = [entry for entry in transfers if entry.component not in OFFSETS.values()]
        max(free or transfers, key=lambda entry: abs(entry.units)).units -= gap
    rolled = dict(opening)
    for entry in entries:
        rolled[entry.component] = rolled.get(entry.component, 0) + entry.units
    balances = {}
    for component in dict.fromkeys([*rolled, *posted.balances]):
        units = rolled.get(component, 0)
        if component not in _AT_COST:
            difference = round(posted.balances.get(component, 0) * closing) - units
            accounts = mapped("translation_difference", component, held)
            inputs = {"average_rate": average, "closing_rate": closing}
            step = "translation_difference", component, ""
            entries.append(Entry(*step, *accounts, difference, inputs=inputs))
            units += difference
        if units:
            balances[component] = units
    facts = posted.facts and _facts(posted.facts, balances, closing)
    return Posted(posted.period, [entry for entry in entries if entry.units], balances, facts)


def _facts(facts: Mapping[str, Any], balances: Mapping[str, int], rate: float) -> dict[str, Any]:
    converted = dict(facts)
    for name, component in (
        ("csm_release", "csm"),
        ("lrc_maturity", "lrc_pv"),
        ("lic_maturity", "lic_pv"),
    ):
        later = [round(units * rate) for units in facts[name][1:]]
        converted[name] = [balances.get(component, 0) - sum(later), *later] if facts[name] else []
    converted["claims"] = {
        year: [round(units * rate) for units in amounts]
        for year, amounts in facts["claims"].items()
    }
    return converted
