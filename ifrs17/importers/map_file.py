"""Options as the user gives them, checked, and laid over those of a map file."""

import datetime as dt
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from ifrs17.importers.fields import FIELDS
from ifrs17.importers.options import KINDS, OPTIONS, Options, flag, pairs_of
from ifrs17.importers.sheet import heading_key
from ifrs17.importers.sheet.encodings import codec_of
from ifrs17.importers.toml_file import lines_of_keys, read_toml
from ledger.events.fields import LONGEST_NAME, parse_day, parse_text
from ledger.money import is_currency, parse_decimal
from ledger.problems import Problem, Refused
from ledger.validation.wording import nearest

TABLES = ("columns", "constants", "units", "values", "where")
UNITS = {"units": 1, "thousands": 1000, "millions": 10**6, "cents": "0.01", "percent": "0.01"}
_OPPOSITES = (
    ("cumulative", "incremental"),
    ("curve", "rate"),
    ("base", "to"),
    ("as_at", "paid_at_once"),
)


def options_of(kind: str, given: Mapping[str, object]) -> Options:
    """`given` may hold `map`, the path of a TOML file. What else it holds stands over that."""
    if kind not in KINDS:
        raise Refused(Problem(f"{kind!r:.60} is no kind of import", f"Use {', '.join(KINDS)}"))
    stated = {k: v for k, v in given.items() if v is not None and v is not False}
    problems: list[Problem] = []
    chosen: dict[str, Any] = {}
    if (path := stated.pop("map", None)) is not None:
        source = os.fspath(path) if isinstance(path, os.PathLike) else str(path)
        text, data = read_toml(source, "map", 'premium = "Gross premium"')
        chosen = _checked(kind, data, problems)
        lines = lines_of_keys(text) if problems else {}
        problems = [replace(p, source=source, row=lines.get(p.field or "")) for p in problems]
    faults: list[Problem] = []
    for name, value in _checked(kind, stated, faults).items():
        if name == "where":  # the map's own condition on such a heading gives way
            keys = set(map(heading_key, value))
            chosen[name] = {
                h: v for h, v in chosen.get(name, {}).items() if heading_key(h) not in keys
            }
        chosen[name] = chosen.get(name, {}) | value if name in TABLES else value
    for fault in faults:
        option = flag(fault.field or "").replace("--columns.", "--column ")
        problems.append(Problem(f"{option} {fault.message}", fault.remedy))
    for pair in _OPPOSITES:
        if all(chosen.get(name) is not None and chosen[name] is not False for name in pair):
            problems.append(Problem(f"{' and '.join(map(flag, pair))} are both given", "Give one"))
    if problems:
        raise Refused(problems)
    return Options(**chosen)


def _checked(kind: str, given: Mapping[str, object], problems: list[Problem]) -> dict[str, Any]:
    checked: dict[str, Any] = {}
    known = [*(name for name, option in OPTIONS.items() if kind in option.kinds), *TABLES]
    for key, value in given.items():
        name = key_of(key)
        try:
            if name not in known:
                near = nearest(name, known) or f"one of {', '.join(known)}"
                raise ValueError(f"is not an option of import {kind}. Use {near}")
            if name not in TABLES:
                checked[name] = _value(name, value)
            elif name == "where":
                checked[name] = _where(value)
            elif isinstance(value, Mapping):
                checked[name] = _table(kind, key, value, problems)
            else:
                raise ValueError(f"is not a table. Write [{name}], with a field on each line")
        except ValueError as error:
            problems.append(_problem(error, key))
    return checked


def _where(given: object) -> dict[str, tuple[str, ...]]:
    """A table of headings, or HEADING=VALUE as on the command line."""
    if isinstance(given, str | list | tuple):
        texts = map(_text, [given] if isinstance(given, str) else given)
        given = pairs_of(texts, "where", "Scenario=base")
    if not isinstance(given, Mapping):
        raise ValueError('is not a table. Write [where], then Heading = "value"')
    where = {}
    for heading, value in given.items():
        values = value if isinstance(value, list | tuple | set | frozenset) else [value]
        if not values:
            raise ValueError(f"has no value for {heading!r:.60}. Give one or more")
        where[_text(heading)] = tuple(map(_text, values))
    return where


def _instead(given: str, kind: str) -> str:
    """A usual heading, such as "commission", is often given for its field."""
    fields, key = FIELDS[kind], heading_key(given)
    meant = [field.name for field in fields if key in field.usual.split()]
    names = ", ".join(field.name for field in fields)
    return f"Use {meant[0]}, or another of {names}" if meant else f"Use one of {names}"


def _table(kind: str, table: str, given: Mapping[str, Any], problems: list[Problem]) -> Any:
    fields = {field.name: field for field in FIELDS[kind]}
    read: dict[str, Any] = {}
    for key, value in given.items():
        name = key_of(key)
        try:
            if name not in fields:
                raise ValueError(f"is not a field of {kind}. {_instead(key, kind)}")
            if key_of(table) == "columns":
                headings = value if isinstance(value, list | tuple) else [value]
                headings = [*read.get(name, ()), *headings]  # "Amount" and "amount" are one field.
                if headings[1:] and fields[name].type != "money":
                    raise ValueError("is not an amount, so it cannot be a sum. Give one heading")
                read[name] = tuple(filter(None, map(_text, headings)))
            elif key_of(table) == "constants":
                read[name] = _text(value)
            elif key_of(table) == "units":
                if fields[name].type not in ("money", "number"):
                    raise ValueError("is not an amount or a rate. Remove it")
                read[name] = _factor(value)
            elif isinstance(value, Mapping):
                read[name] = {old.strip().casefold(): _text(new) for old, new in value.items()}
            else:
                raise ValueError(f'is not a table. Write [values.{name}], then "THEIRS" = "ours"')
        except ValueError as error:
            problems.append(_problem(error, f"{table}.{key}"))
    return read


def _value(name: str, value: object) -> object:
    form = OPTIONS[name].value
    if form == "FILE" and isinstance(value, os.PathLike):
        return value
    text = _text(value)
    if form is None:
        if text.lower() not in ("true", "false"):
            raise ValueError("is a switch. Give true or false")
        return text.lower() == "true"
    if not form.isupper():
        if text.lower() not in form.split("|"):
            raise ValueError(f"cannot be {text!r:.60}. Use {' or '.join(form.split('|'))}")
        return text.lower()
    if name == "encoding":
        return codec_of(text)
    if name == "scale":
        return _factor(text)
    if form == "DATE":
        return parse_day(text)
    if form in ("RATE", "RATIO"):
        return _fraction(text, Decimal("0.2") if form == "RATE" else Decimal(1))
    if form in ("MONTHS", "NUMBER"):
        if not re.fullmatch(r"\d{1,4}", text, re.ASCII) or (form == "MONTHS" and not int(text)):
            raise ValueError(f"cannot be {text!r:.60}. Give a whole number, such as 12")
        return int(text)
    if form == "CODE":
        if not is_currency(text.upper()):
            raise ValueError(f"{text!r:.60} is not a currency. Use a code such as EUR or USD")
        return text.upper()
    if form == "MM-DD":
        try:
            return f"{dt.date.fromisoformat(f'2001-{text}'):%m-%d}"
        except ValueError:
            raise ValueError(f"cannot be {text!r:.60}. Write it like 01-01 or 07-01") from None
    if not text:
        raise ValueError("is empty. Give a value, or leave it out")
    return text if form == "FILE" else parse_text(text, LONGEST_NAME)


def _fraction(text: str, surely_a_fraction: Decimal) -> Decimal:
    number = parse_decimal(text.removesuffix("%"))
    if text.endswith("%"):
        return number.scaleb(-2)
    if abs(number) > surely_a_fraction:
        raise ValueError(f"{text} may be a percent. Write {text}% if it is, or {number * 100:.0f}%")
    return number


def _factor(value: object) -> Decimal:
    text = _text(value).lower()
    try:
        if factor := parse_decimal(UNITS.get(text, text)):
            return factor
    except ValueError:
        pass
    raise ValueError(f"cannot be {text!r:.60}. Give a number to multiply by, or {', '.join(UNITS)}")


def _text(value: object) -> str:
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    if not isinstance(value, str | int | float | Decimal):
        raise ValueError("is not a single value. Give text, a number or a date")
    return parse_text(str(value)).strip()


def key_of(key: object) -> str:
    return re.sub(r"[\s-]+", "_", str(key).strip().lower())


def _problem(error: ValueError, key: str) -> Problem:
    message, _, remedy = str(error).rpartition(". ")
    return Problem(message or remedy, remedy if message else "", key)
