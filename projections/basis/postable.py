"""The largest amount that can be posted, and the refusal of any beyond it."""

import math

from ledger.money import magnitude, minor_digits
from ledger.problems import Problem, Refused
from projections.basis.clock import date_of

# A count of minor units must fit a 64-bit column, here and in a general ledger.
MOST_DIGITS = 18


def is_postable(amount: float, currency: str) -> bool:
    """False too for what is not a number."""
    return abs(amount) < 10.0 ** (MOST_DIGITS - minor_digits(currency))


def beyond_posting(amount: float, currency: str) -> str:
    """What a sentence says of such an amount, after its subject."""
    size = "no finite amount"
    if math.isfinite(amount):
        size = f"{currency} {magnitude(abs(amount))}"
    limit = MOST_DIGITS - minor_digits(currency)
    return f"comes to {size}, but only amounts below 10^{limit} can be posted"


def require_postable(amount: float, currency: str, group: str, day: int) -> None:
    """`day` is the last of the period in which the group has the amount."""
    if not is_postable(amount, currency):
        where = f"In the period to {date_of(day)}, a figure of group {group!r}"
        remedy = (
            "Look for a mistaken discount rate, exchange rate, ratio or amount with "
            "ifrs17 events, and reverse that event"
        )
        raise Refused(Problem(f"{where} {beyond_posting(amount, currency)}", remedy))
