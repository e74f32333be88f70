"""Cells that hold shares, lists, pairs and codes, as people write terms in a table."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import TypeVar

from ifrs17.importers.captions import says, words_of
from ifrs17.importers.sheet import numbers
from ifrs17.importers.table import Entry, Table
from ledger.records import NamedDriver

Value = TypeVar("Value")
DRIVERS: dict[NamedDriver, str] = {
    "earned_premium": r"(?:gross )?(?:earned premiums?|premiums? earned)|gep|ep",
    "written_premium": r"(?:gross )?(?:written premiums?|premiums? written)|gwp|wp",
    "policies_in_force": r"(?:(?:number|no) of )?policies(?: in force)?|policy count|pif",
    "case_reserves": r"case reserves?|outstanding claims|claims outstanding",
    "claims_paid": r"claims paid|paid claims",
    "claim_count": r"claims? count|(?:number|no) of claims",
}


def settle(table: Table, entry: Entry, name: str, parse: Callable[[str], object]) -> bool:
    """Puts a text field's meaning in its place. `parse` raises ValueError("Message. Remedy")."""
    try:
        if entry[name] is not None:
            entry.values[name] = parse(entry[name])
    except ValueError as error:
        message, _, remedy = str(error).rpartition(". ")
        table.fault(entry, name, message, remedy)
        return False
    return True


def code(text: str, codes: Mapping[Value, str], field: str) -> Value:
    """`codes` has a pattern of the usual words for each."""
    words = words_of(text)
    for name, usual in codes.items():
        if words == words_of(str(name)) or re.fullmatch(usual, words):
            return name
    known = ", ".join(map(str, codes))
    raise ValueError(f"{text!r:.60} is not known. Use {known}, or map it under [values.{field}]")


def number(text: str) -> Decimal:
    """A share or a weight is never in thousands, so either mark is a decimal mark."""
    try:
        return min(numbers.readings(text, ("%",)).values(), key=abs)
    except ValueError:
        raise ValueError(f"{text!r:.60} is not a number. Write it like 0.3 or 30%") from None


def share(text: str, *, in_percent: bool = False) -> Decimal:
    """`in_percent` is what the heading says of a number with no sign."""
    value = number(text)
    if "%" in text or in_percent:
        return value.scaleb(-2)
    if value > 1:
        raise ValueError(f"{text} may be a percent. Write {text}% if it is, or {value * 100:.0f}%")
    return value


def is_in_percent(table: Table, name: str) -> bool:
    return says("%|pct|percent|percentage", table.heading(name))


def items(text: str) -> list[str]:
    """Parted by semicolons or bars, or else by commas that are no decimal marks."""
    parts = re.split(r"[;|\n]" if re.search(r"[;|\n]", text) else r"(?<!\d),|,(?!\d)", text)
    return [part.strip() for part in parts if part.strip()]


def pairs(text: str, example: str) -> dict[str, str]:
    found = [re.fullmatch(r"(.+?)\s*[=:]\s*([^=:]+)", item) for item in items(text)]
    given = {each[1]: each[2] for each in found if each}
    if len(given) < len(found) or not given:
        raise ValueError(f"{text!r:.60} is not a list of distinct pairs. Write it like {example}")
    return given


def driver(text: str) -> str | dict[str, Decimal]:
    if "=" in text:
        return {group: number(weight) for group, weight in pairs(text, "M23=1; M24=3").items()}
    return code(text, DRIVERS, "driver")
