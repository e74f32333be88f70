"""Words and figures as a reader sees them."""

import datetime as dt
import unicodedata
from decimal import Decimal

# Characters that move the cursor, break the line or turn the text round.
_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_DIRECTIONS = set("\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_INITIALS = {"csm", "ibnr", "lic", "lrc", "oci", "paa", "pv", "ra", "vfa"}
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def printable(text: str) -> str:
    """Users' text with anything that a terminal would obey spelt out as an escape."""
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1] if c in _DIRECTIONS or unicodedata.category(c) in _CATEGORIES else c
        for c in text
    )


def accounting(amount: Decimal) -> str:
    """A trailing space keeps the digits of a positive amount in line with bracketed ones."""
    if not amount:
        return "- "
    return f"({amount.copy_abs():,f})" if amount < 0 else f"{amount:,f} "


def day(date: dt.date) -> str:
    return f"{date.day} {_MONTHS[date.month - 1]} {date.year}"


def words(name: str) -> str:
    """A name from the code as a label: `csm_released` is "CSM released"."""
    text = " ".join(w.upper() if w in _INITIALS else w for w in name.split("_"))
    text = text.replace("locked in", "locked-in")
    return text[:1].upper() + text[1:]


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
