"""Options and files as the actuary gives them. A bare number is never taken for a percent."""

import datetime as dt
import hashlib
import os
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any, NoReturn

from ifrs17.actuarial.result import Result
from ifrs17.importers.sheet import Reading, Sheet, heading_key
from ledger.events.fields import parse_day
from ledger.money import parse_decimal, plain, significant
from ledger.problems import Problem, Refused

Number = Decimal | float | str
# An interest rate or a spread of 0.5 is more often half a percent than a half.
LARGEST_BARE_RATE = Decimal("0.1")
_UNITS = {"%": 100, "bp": 10_000}


def refuse(field: str | None, message: str, remedy: str, source: str | None = None) -> NoReturn:
    raise Refused(Problem(message, remedy, field, source))


def parse_fraction(value: object, low: float, high: float, bare: Decimal = Decimal(1)) -> float:
    """Reads 0.75, 75% and 7500bp. Above `bare`, a number must have its unit."""
    text = str(value).strip()
    unit = next((unit for unit in _UNITS if text.endswith(unit)), "")
    try:
        number = parse_decimal(text.removesuffix(unit)) / _UNITS.get(unit, 1)
    except ValueError:
        raise ValueError(f"{text!r:.60} is not a fraction. Write it like 0.05 or 5%") from None
    if not unit and abs(number) > bare:
        raise ValueError(
            f"{text} may be a percent. Write {text}% if it is, or else {plain(number * 100)}%"
        )
    if not low <= float(number) <= high:
        raise ValueError(
            f"{text} is out of range. Give {significant(low * 100)}% to {significant(high * 100)}%"
        )
    return float(number)


def fraction(value: object, field: str, low: float = 0, high: float = 1) -> float:
    try:
        return parse_fraction(value, low, high)
    except ValueError as error:
        _refuse_as(error, field)


def rate(value: object, field: str, low: float = -0.5) -> float:
    try:
        return parse_fraction(value, low, 1, LARGEST_BARE_RATE)
    except ValueError as error:
        _refuse_as(error, field)


def number(value: object, field: str, low: float = 0, high: float = 1e15) -> float:
    try:
        found = float(parse_decimal(value))
    except ValueError as error:
        _refuse_as(error, field)
    if not low <= found <= high:
        bounds = (
            f"{significant(low)} to {significant(high)}"
            if high < 1e15
            else f"{significant(low)} or more"
        )
        refuse(field, f"{value} is out of range", f"Give {bounds}")
    return found


def whole(value: object, field: str, low: int, high: int) -> int:
    found = number(value, field, low, high)
    if found % 1:
        refuse(field, f"{value} is not a whole number", f"Give {low} to {high}")
    return int(found)


def day(value: object, field: str = "date") -> dt.date:
    try:
        return parse_day(value.date() if isinstance(value, dt.datetime) else value)
    except ValueError as error:
        _refuse_as(error, field)


def choice(value: object, field: str, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        refuse(field, f"{value!r:.60} is not a choice", f"Use one of {', '.join(choices)}")
    return value


def unused(reason: str, **options: object) -> None:
    """An option that would change nothing is refused, so that nobody relies on it."""
    given = [name for name, value in options.items() if value is not None and value is not False]
    if given:
        raise Refused(Problem(f"has no effect {reason}", "Leave it out", name) for name in given)


def needed(reason: str, **options: object) -> None:
    if missing := [name for name, value in options.items() if value is None]:
        raise Refused(Problem(f"is needed {reason}", "Give it", name) for name in missing)


def stated(**inputs: Any) -> dict[str, Any]:
    return {name: value for name, value in inputs.items() if value is not None}


def fingerprint(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The name without its folder, so that the same file gives the same event anywhere."""
    try:
        with open(path, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        refuse(None, f"cannot be read: {error.strerror}", "Give a file's path", os.fspath(path))
    return {"file": os.fsencode(Path(path).name).decode(errors="replace"), "sha256": digest}


def table(
    path: str | os.PathLike[str],
    columns: Mapping[str, Sequence[str]],
    required: Sequence[str],
    reading: Reading,
) -> Sheet:
    """`columns` gives each column's other names. A misspelt one is refused, never ignored."""
    names = {heading_key(each): name for name, rest in columns.items() for each in (name, *rest)}
    sheet = reading.sheet(Path(path), lambda heading: names.get(heading_key(heading)), required)
    for heading in sheet.header.cells:
        if heading and heading_key(heading) not in names and not heading.startswith("#"):
            remedy = f"Use {', '.join(columns)}, or begin its heading with # to pass over it"
            sheet.fault(sheet.header, None, f"has an unknown column {heading!r:.60}", remedy)
    return sheet


def with_notes(result: Result, reading: Reading) -> Result:
    return replace(result, notes=[*reading.notes, *result.notes])


def spelling(name: str) -> str:
    """An accent is one character or two, by the system that typed it."""
    return unicodedata.normalize("NFC", name)


def fractions(sheet: Sheet, column: str, low: float, high: float) -> list[float | None]:
    def parse(text: str) -> float:
        if "%" in sheet.heading(column) and not text.endswith("%"):
            raise ValueError(
                f"{text!r:.60} may be a percent, as its heading says. "
                "Put % in the cell, or take it out of the heading"
            )
        # A fraction is never in thousands, so a comma is its decimal mark.
        return parse_fraction(text.replace(",", "."), low, high)

    return sheet.parsed(column, parse)


def _refuse_as(error: ValueError, field: str) -> NoReturn:
    message, _, remedy = str(error).rpartition(". ")
    raise Refused(Problem(message, remedy, field)) from None
