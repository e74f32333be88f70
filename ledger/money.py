"""Exact amounts and the minor units of their currencies."""

import re
from decimal import ROUND_HALF_EVEN, Context, Decimal

from ledger.currencies import MINOR_DIGITS

LARGEST = Decimal(10) ** 15
MOST_PLACES = 40
# Wide enough that no sum of valid amounts is ever rounded.
EXACT = Context(prec=100, rounding=ROUND_HALF_EVEN)

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)


def parse_decimal(value: object) -> Decimal:
    """Read a number or a decimal string without losing a digit."""
    text = str(value).strip() if isinstance(value, str | int | float | Decimal) else ""
    if not _NUMBER.fullmatch(text):
        raise ValueError(
            f"{value!r:.60} is not a number. Write it like 1234.56, with no separators"
        )
    number = Decimal(text)
    if number.copy_abs() >= LARGEST:
        raise ValueError(f"{text:.60} is too large. Keep amounts below 10^15")
    if len(text) > 80 or int(number.normalize(EXACT).as_tuple().exponent) < -MOST_PLACES:
        raise ValueError(f"{text:.60} has too many digits. Round it to {MOST_PLACES} places")
    return number


def plain(number: Decimal) -> str:
    """The one spelling of a number, so that 200 and 200.00 are the same content."""
    return format(number.normalize(EXACT), "f") if number else "0"


def significant(number: float | Decimal, digits: int = 6, style: str = "") -> str:
    """Rounded as the format `g` rounds, but written out: 10,700,000,000 and never 1.07e+10.

    No digit before the point is rounded away. `style` may ask for a sign or commas, as "+" or ",".
    """
    exact = Decimal(number if isinstance(number, Decimal) else repr(float(number)))
    if not exact.is_finite():
        return str(number)
    places = max(digits - 1 - exact.adjusted(), 0)
    text = format(number, f"{style}.{places}f")
    return text.rstrip("0").rstrip(".") if places else text


def magnitude(number: float | Decimal) -> str:
    """For a number too absurd to write out: 9.0 x 10^17."""
    power = Decimal(number).adjusted()
    return f"{Decimal(number).scaleb(-power):.1f} x 10^{power}"


def minor_digits(currency: str) -> int:
    """Decimal places of the minor unit. A stored code that the table lacks has always had two."""
    return MINOR_DIGITS.get(currency, 2)


def is_currency(code: str) -> bool:
    return code in MINOR_DIGITS


def to_minor(amount: float | Decimal, digits: int) -> int:
    """Round half-even to whole minor units."""
    if isinstance(amount, Decimal):
        return int(amount.scaleb(digits, EXACT).to_integral_value(ROUND_HALF_EVEN))
    # The first rounding removes float noise, which would otherwise decide an exact half.
    return round(round(amount * 10.0**digits, 5))


def from_minor(units: int, digits: int) -> Decimal:
    return Decimal(units).scaleb(-digits, EXACT)
