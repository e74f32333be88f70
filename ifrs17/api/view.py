"""Reads and checks the options that choose a view of the books."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Literal, TypedDict, Unpack, cast, get_args

from ifrs17.api.base import FilePath
from ifrs17.importers.policy_file import read_policy, read_settings
from ifrs17.runs.view import View
from ledger.problems import Problem, Refused
from projections.basis.policy import Layer, parse_layer
from projections.reporting.by_contract.sample import sample_of


class ViewOptions(TypedDict, total=False):
    through: dt.date | int | str | None
    policy: FilePath | Mapping[str, object] | None
    set: Mapping[str, object] | None
    portfolio: str | Iterable[str] | None
    group: str | Iterable[str] | None
    entity: str | Iterable[str] | None
    known_at: int | dt.datetime | dt.date | str | None
    restated: bool
    currency: str | None


Comparatives = Literal["restated", "as-closed"]
Scale = Literal["units", "thousands", "millions"]


class ReportOptions(ViewOptions, total=False):
    consolidated: bool
    comparatives: Comparatives | None
    scale: Scale | None
    contract: str | Iterable[str] | None
    sample: int | None
    sample_by: str | None
    seed: int | None


def report_view_of(**options: Unpack[ReportOptions]) -> View:
    """Only reports and the workbook can be consolidated, restate comparatives or be rounded."""
    problems: list[Problem] = []
    consolidated = options.pop("consolidated", False) or False
    if consolidated not in (True, False):
        problems.append(Problem(f"{consolidated!r:.60} is not a flag", "Give True", "consolidated"))
    comparatives, scale = options.pop("comparatives", None), options.pop("scale", None)
    for field, given, kind in (
        ("comparatives", comparatives, Comparatives),
        ("scale", scale, Scale),
    ):
        if given is not None and given not in get_args(kind):
            remedy = f"Use one of {', '.join(get_args(kind))}"
            problems.append(Problem(f"{given!r:.60} is not a choice", remedy, field))
    contracts = names_of(options.pop("contract", None), "contract", problems)
    drawn = options.pop("sample", None), options.pop("sample_by", None), options.pop("seed", None)
    if (sample := sample_of(*drawn, problems)) and contracts:
        problems.append(Problem("is given with a contract", "Give only one", "sample"))
    if problems:
        raise Refused(problems)
    view = replace(view_of(**cast(ViewOptions, options)), consolidated=consolidated)
    view = replace(view, contracts=contracts, sample=sample)
    return replace(view, comparatives=comparatives or "", scale=scale or "")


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
    portfolios = names_of(options.get("portfolio"), "portfolio", problems)
    groups = names_of(options.get("group"), "group", problems)
    entities = names_of(options.get("entity"), "entity", problems)
    known_at = point_of(options.get("known_at"), "known_at", problems)
    currency = _currency(options.get("currency"), problems)
    restated = options.get("restated") or False
    if restated not in (True, False):
        problems.append(Problem(f"{restated!r:.60} is not a flag", "Give True", "restated"))
    if problems:
        raise Refused(problems)
    return View(through, overrides, portfolios, groups, entities, known_at, restated, currency)


def whole_number(value: object) -> int | None:
    """An event's or a load's number, also as it is printed: 1454 or 1,454."""
    text = str(value).strip()
    is_number = re.fullmatch(r"\d{1,18}|\d{1,3}(,\d{3}){1,5}", text, re.ASCII)
    return int(text.replace(",", "")) if is_number else None


def point_of(value: object, field: str, problems: list[Problem]) -> int | dt.datetime | None:
    """A seq, or a moment in UTC. A day stands for its end."""
    if value is None:
        return None
    text = str(value).strip()
    if (seq := whole_number(text)) is not None:
        return seq
    try:
        if not re.match(r"\d{4}-\d\d-\d\d", text, re.ASCII):
            raise ValueError
        moment = dt.datetime.fromisoformat(text if text[10:] else f"{text}T23:59:59.999999")
        return moment.astimezone(dt.UTC) if moment.tzinfo else moment.replace(tzinfo=dt.UTC)
    except (ValueError, OverflowError):
        remedy = "Give an event's number, or a time such as 2025-01-15T09:30:00Z"
        problems.append(Problem(f"{text!r:.60} is not a seq or a time", remedy, field))
        return None


def day_given(value: object, field: str, problems: list[Problem]) -> dt.date | None:
    try:
        day = _through(value)
    except ValueError as error:
        message = str(error).removesuffix(" or a year")
    else:
        if not isinstance(day, int):
            return day
        message = f"{day} is not a date"
    problems.append(Problem(message, "Give a day such as 2024-12-31", field))
    return None


def _currency(value: object, problems: list[Problem]) -> str | None:
    if value is None:
        return None
    code = str(value).strip().upper()
    if not re.fullmatch("[A-Z]{3}", code):
        remedy = "Give an ISO 4217 code such as EUR"
        problems.append(Problem(f"{value!r:.60} is not a currency", remedy, "currency"))
    return code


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


def names_of(given: object, field: str, problems: list[Problem]) -> tuple[str, ...]:
    if given is None:
        return ()
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    names = tuple(dict.fromkeys(str(name).strip() for name in several))
    if not names:
        # A selection that came out empty must not stand for the whole book.
        problems.append(Problem("is an empty list", "Name one or more, or pass None", field))
    return names


def view_options(
    through: str | None,
    portfolios: list[str] | None,
    groups: list[str] | None,
    policy: str | None,
    settings: list[str] | None,
    problems: list[Problem],
    *,
    entities: list[str] | None = None,
    known_at: str | None = None,
    restated: bool = False,
    currency: str | None = None,
) -> ViewOptions:
    pairs: dict[str, object] = {}
    for reference in settings or []:
        # A portfolio's name may hold an equals sign, and a value never does.
        key, _, value = reference.rpartition("=")
        if key.strip():
            pairs[key.strip()] = value.strip()
        else:
            message = f"{reference!r} is not KEY=VALUE"
            problems.append(Problem(message, "Write it like --set period=year", "set"))
    return ViewOptions(
        through=through,
        portfolio=portfolios or None,
        group=groups or None,
        policy=policy,
        set=pairs,
        entity=entities or None,
        known_at=known_at,
        restated=restated,
        currency=currency,
    )


def scope_of(view: View) -> list[str]:
    """What sets this page apart from the official books of the whole company."""
    lines = [
        f"{label}{'s' if names[1:] else ''}: {', '.join(names)}"
        for label, names in (("Portfolio", view.portfolios), ("Group", view.groups))
        if names
    ]
    if view.entities:
        lines.append(f"Entit{'ies' if view.entities[1:] else 'y'}: {', '.join(view.entities)}")
    if view.sample:
        count, by, seed = view.sample
        how = "by size" if by == "size" else "at random"
        lines.append(f"A sample of {count:,}, {how}, with seed {seed}")
    if isinstance(view.known_at, int):
        lines.append(f"As known at journal event {view.known_at}")
    elif view.known_at:
        lines.append(f"As known at {view.known_at:%Y-%m-%d %H:%M:%S} UTC")
    if view.restated:
        lines.append("Restated: every event in its own period, whatever was closed")
    if view.consolidated:
        lines.append("Consolidated: without the business between the entities")
    if view.scale in ("thousands", "millions"):
        lines.append(f"Amounts are in {view.scale}")
    if view.currency:
        lines.append(f"Presentation currency: {view.currency}")
    if view.overrides:
        changes = dict(view.overrides.general)
        for name, own in sorted(view.overrides.portfolios.items()):
            changes |= {f"portfolio.{name}.{key}": value for key, value in own.items()}
        listed = ", ".join(f"{key}={str(value).lower()}" for key, value in changes.items())
        lines.append(f"What-if, laid over the official policy: {listed}")
    return lines
