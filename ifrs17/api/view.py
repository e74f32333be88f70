"""Which books a report is drawn from: how far, which part, and under what policy."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypedDict, Unpack

from ifrs17.api.base import FilePath
from ifrs17.policy_file import read_policy, read_settings
from ledger.problems import Problem, Refused
from projections.policy import Layer, parse_layer


class ViewOptions(TypedDict, total=False):
    through: dt.date | int | str | None
    policy: FilePath | Mapping[str, object] | None
    set: Mapping[str, object] | None
    portfolio: str | Iterable[str] | None
    group: str | Iterable[str] | None


@dataclass(frozen=True)
class View:
    through: dt.date | int | None
    overrides: Layer | None
    portfolios: tuple[str, ...]
    groups: tuple[str, ...]


def view_of(**options: Unpack[ViewOptions]) -> View:
    """Check the options together, so that every fault is reported at once."""
    for name in options.keys() - ViewOptions.__annotations__.keys():
        raise TypeError(f"got an unexpected keyword argument {name!r}")
    problems: list[Problem] = []
    through = None
    try:
        through = _through(options.get("through"))
    except ValueError as error:
        remedy = "Give a day such as 2024-12-31, or a financial year such as 2024"
        problems.append(Problem(str(error), remedy, "through"))
    overrides = _overrides(options.get("policy"), options.get("set"), problems)
    portfolios = _names(options.get("portfolio"), "portfolio", problems)
    groups = _names(options.get("group"), "group", problems)
    if problems:
        raise Refused(problems)
    return View(through, overrides, portfolios, groups)


def _through(value: object) -> dt.date | int | None:
    from ledger.events.fields import FIRST_DAY, LAST_DAY

    if value is None:
        return None
    text = str(value.date() if isinstance(value, dt.datetime) else value).strip()
    if not re.fullmatch(r"\d{4}(-\d\d-\d\d)?", text, re.ASCII):
        raise ValueError(f"{text!r:.60} is not a date or a year")
    if not FIRST_DAY.year <= int(text[:4]) <= LAST_DAY.year:
        raise ValueError(f"{text} is outside the years {FIRST_DAY.year} to {LAST_DAY.year}")
    try:
        return int(text) if len(text) == 4 else dt.date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text} is not a day of the calendar") from None


def _overrides(
    policy: FilePath | Mapping[str, object] | None,
    settings: Mapping[str, object] | None,
    problems: list[Problem],
) -> Layer | None:
    layer = Layer()
    try:
        if isinstance(policy, Mapping):
            layer = parse_layer(policy)
        elif policy is not None:
            layer = read_policy(policy)
    except Refused as refusal:
        problems += refusal.problems
    try:
        layer = layer.merged(read_settings(settings or {}))
    except Refused as refusal:
        problems += refusal.problems
    return None if layer == Layer() else layer


def _names(given: object, field: str, problems: list[Problem]) -> tuple[str, ...]:
    if given is None:
        return ()
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    names = tuple(dict.fromkeys(str(name).strip() for name in several))
    if not names:
        # A selection that came out empty must not stand for the whole book.
        problems.append(Problem("is an empty list", "Name one or more, or pass None", field))
    return names
