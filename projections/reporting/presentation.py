"""The books of several currencies in one presentation currency (IAS 21.39)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ledger.money import minor_digits
from ledger.records import Record
from projections.basis.movements import OFFSETS
from projections.basis.policy import Layer
from projections.basis.postable import require_postable
from projections.basis.steps import CLEARING, mapped
from projections.closing.versions import Closings
from projections.posting.books import TO_EQUITY, Books, Entry, GroupBooks, Posted, is_first_format
from projections.posting.disclosure_inputs import Claims, meeting
from projections.reporting.presentation_rates import Factors, PresentationRates

# It stands for an amount of the day of transition, and keeps that day's rate.
_AT_COST = ("previous_carrying_amount",)
# In the periods that the first release closed, accumulated OCI keeps the rates at which it arose.
_AT_COST_AT_FIRST = (*_AT_COST, "accumulated_oci")


def presented(
    books: Books,
    currency: str,
    records: Sequence[Record],
    closings: Closings | None,
    overrides: Layer | None,
) -> Books:
    """Movements are at the period's average rate, balances at its last, and the rest is OCI."""
    shown = PresentationRates(currency, records, closings, overrides, books.calendar)
    engines = {close.day: close.engine for close in (closings or Closings(())).closes_for(None)}
    warnings = list(books.warnings)

    def periods(group: GroupBooks) -> Iterator[Posted]:
        opening: Mapping[str, int] = {}
        first_release = None
        for posted in group.periods:
            # A group whose events were reversed has no facts, so the close's engine must tell.
            engine = engines.get(posted.period.closes, "")
            first_release = engine if is_first_format(posted.facts) else first_release
            is_first = is_first_format(posted.facts) if posted.facts else engine == first_release
            if posted.entries or posted.balances or posted.facts or "accumulated_oci" in opening:
                rates = shown.of(group.subject, posted.period)
                if not all(entry.is_opening for entry in posted.entries):
                    warnings.extend(shown.lack_of_average(group.subject, posted.period))
                posted = _translated(
                    posted, opening, rates, held=group.subject.held, is_first=is_first
                )
                units = [0, *(entry.units for entry in posted.entries), *posted.balances.values()]
                largest = max(map(abs, units)) / 10 ** minor_digits(currency)
                require_postable(largest, currency, group.subject.group, posted.period.closes)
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
    return replace(books, groups=groups, currency=currency, warnings=list(dict.fromkeys(warnings)))


def _translated(
    posted: Posted, opening: Mapping[str, int], rates: Factors, *, held: bool, is_first: bool
) -> Posted:
    """`is_first`: the first release closed the period, which stays as that release showed it."""
    average, closing = rates.average, rates.closing
    # With nothing else in its period, a balance was brought in on the last day.
    on_last_day = all(entry.is_opening and not entry.cause for entry in posted.entries)
    at_start = closing if on_last_day else rates.opening

    def rate_of(entry: Entry) -> float:
        if entry.cause in TO_EQUITY and not is_first:
            return rates.year_opening
        return at_start if entry.is_opening else average

    entries = [replace(e, units=round(e.units * rate_of(e))) for e in posted.entries]
    for is_opening in (False, True):
        transfers = [e for e in entries if e.other == CLEARING and e.is_opening == is_opening]
        if rounding := sum(entry.units for entry in transfers):
            free = [entry for entry in transfers if entry.component not in OFFSETS.values()]
            max(free or transfers, key=lambda entry: abs(entry.units)).units -= rounding
    rolled = dict(opening)
    for entry in entries:
        rolled[entry.component] = rolled.get(entry.component, 0) + entry.units
    balances = {}
    for component in dict.fromkeys([*rolled, *posted.balances]):
        units = rolled.get(component, 0)
        if component not in (_AT_COST_AT_FIRST if is_first else _AT_COST):
            difference = round(posted.balances.get(component, 0) * closing) - units
            accounts = mapped("translation_difference", component, held)
            inputs = {"average_rate": average, "closing_rate": closing}
            step = "translation_difference", component, ""
            entries.append(Entry(*step, *accounts, difference, inputs=inputs))
            units += difference
        if units:
            balances[component] = units
    facts = posted.facts and _facts(posted.facts, balances, closing)
    entries = [entry for entry in entries if entry.units]
    parts = {
        cause: {line: round(units * average) for line, units in part.items()}
        for cause, part in posted.parts.items()
    }
    return posted._replace(
        entries=entries, balances=balances, facts=facts, parts=parts, presented_at=average
    )


def _facts(facts: Mapping[str, Any], balances: Mapping[str, int], rate: float) -> dict[str, Any]:
    """A triangle is translated again at each later date, from `posted_claims`."""
    ahead = round(facts.get("paid_ahead", 0) * rate)
    converted = {**facts, "paid_ahead": ahead, "presented_at": rate}
    converted["posted_claims"] = facts["claims"]
    for name, balance in (
        ("csm_release", balances.get("csm", 0)),
        ("lrc_maturity", balances.get("lrc_pv", 0) - ahead),
        ("lic_maturity", balances.get("lic_pv", 0)),
    ):
        later = [round(units * rate) for units in facts[name][1:]]
        converted[name] = [balance - sum(later), *later] if facts[name] else []
    claims = {
        year: Claims(*(round(units * rate) for units in amounts))
        for year, amounts in facts["claims"].items()
    }
    claims = meeting(claims, balances.get("lic_pv", 0))
    converted["claims"] = {year: list(amounts) for year, amounts in claims.items()}
    return converted
