"""Cells that are neither amounts nor dates."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

from ifrs17.importers.sheet import signs
from ifrs17.importers.sheet.periods import Period, period_of
from ifrs17.importers.sheet.row import SPREADSHEET_ERROR
from ledger.events.fields import LONGEST_NAME, parse_text
from ledger.money import is_currency

_ROUNDED_ID = re.compile(r"\d(?:[.,]\d+)?E\+\d+")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1b\x7f]")


def _id(text: str) -> str:
    if type(text) is str and text.isalnum() and text.isascii() and len(text) <= LONGEST_NAME:
        return text
    if _ROUNDED_ID.fullmatch(text):
        raise ValueError(f"{text!r} was rounded by a spreadsheet. Export the ids as text")
    if SPREADSHEET_ERROR.fullmatch(text) or _CONTROL.search(text):
        raise ValueError(f"{text!r:.60} is not an id or a name. Correct it")
    return " ".join(unicodedata.normalize("NFC", parse_text(str(text), LONGEST_NAME)).split())


def _currency(text: str) -> str:
    code, *others = signs.currencies_of(text.upper()) or [""]
    if others or not is_currency(code):
        raise ValueError(f"{text!r:.60} is not a currency. Use a code such as EUR or USD")
    return code


def _period(text: str) -> Period:
    if (period := period_of(text)) is None:
        raise ValueError(f"{text!r:.60} is not a year. Write it like 2024")
    return period


def _count(text: str) -> int:
    if not (found := re.fullmatch(r"([1-9]\d{0,3})(?:[.,]00?)?", text, re.ASCII)):
        raise ValueError(f"{text!r:.60} is not a count. Give a whole number, such as 12")
    return int(found[1])


PARSERS: dict[str, Callable[[str], Any]] = {
    "id": _id,
    "text": lambda text: text,
    "currency": _currency,
    "period": _period,
    "count": _count,
}
