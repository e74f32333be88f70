"""Values that are well formed but almost surely mistaken. Only a new event is refused for one.

These rules are no part of the event types. Earlier releases stored such values, and the file that
brought one must still be known again, and skipped.
"""

from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from typing import Any

from ledger.events.fields import is_percent
from ledger.money import EXACT, parse_decimal, plain
from ledger.validation.wording import Fault, path_of

LOWEST_BARE_RATE = Decimal("-0.2")
# Wider than any quotation. The old Turkish lira, at its weakest, took two million to the euro.
LOWEST_EXCHANGE_RATE, HIGHEST_EXCHANGE_RATE = Decimal("1e-9"), Decimal("1e9")


def as_meant(rate: Decimal) -> str:
    """For a rate that was given with its unit, or worked out: the spelling that says so."""
    return f"{plain(rate.scaleb(2, EXACT))}%" if rate < LOWEST_BARE_RATE else plain(rate)


def _of_curve(given: Mapping[str, Any]) -> Iterator[Fault]:
    for term, value in given["rates"].items():
        # Only a negative rate is parsed again, since a history of curves has a million rates.
        if "-" not in str(value) or is_percent(value):
            continue
        if (rate := parse_decimal(value)) < LOWEST_BARE_RATE:
            remedy = f'Write "{plain(rate)}%" if it is, or "{as_meant(rate)}"'
            yield Fault(path_of(("rates", str(term))), f"{plain(rate)} may be a percent", remedy)


def _of_exchange_rate(given: Mapping[str, Any]) -> Iterator[Fault]:
    rate = parse_decimal(given["rate"])
    if not LOWEST_EXCHANGE_RATE <= rate <= HIGHEST_EXCHANGE_RATE:
        remedy = "Give what one unit of the currency buys, from 10^-9 to 10^9"
        yield Fault("rate", f"{plain(rate)} is no exchange rate", remedy)


# By type. Each is given a valid event as it was written, since the stored text has no % sign.
OBJECTIONS: dict[str, Callable[[Mapping[str, Any]], Iterator[Fault]]] = {
    "curve_published": _of_curve,
    "exchange_rate_published": _of_exchange_rate,
}
