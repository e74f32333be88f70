"""A quick way to the content of the commonest events, when they are plainly written.

The event types remain the judge. This accepts only what they accept, with the same content, and
leaves all else to them: it refuses nothing. tests/journal/test_quick.py holds the two equal.
"""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple, get_args

from ledger.events.fields import LAST_DAY, LONGEST_DELAY_MONTHS, LONGEST_NAME, parse_day
from ledger.events.series import LONGEST_SERIES, MONTHS_IN, SeriesType
from ledger.money import MOST_PLACES, is_currency
from ledger.records import Body

Readers = dict[str, Callable[[Any], Any]]


class _NotPlain(ValueError):
    pass


class Shape(NamedTuple):
    """A field's reader gives its content, or None for its default. `fits` looks across fields."""

    readers: Readers
    required: set[str]
    fits: Callable[[Body], bool]


_DIGITS = rf"-?(?:0|[1-9][0-9]{{0,14}})(?:\.[0-9]{{1,{MOST_PLACES}}})?"
_is_number = re.compile(_DIGITS).fullmatch
_are_numbers = re.compile(f"(?:{_DIGITS},)*+").fullmatch
_NUMBER_TYPES = {Decimal, int, float, str}


def quick_body(given: object) -> Body | None:
    """The event's content, with its `id` if it has one. None leaves it to the event types."""
    if type(given) is not dict:
        return None
    try:
        return _read(SHAPES[given["type"]], given)
    except (KeyError, TypeError, ValueError):
        return None


def _read(shape: Shape, given: dict[str, Any]) -> Body:
    readers, required, fits = shape
    body = {}
    for field, value in given.items():
        content = readers[field](value)
        if content is not None:
            body[field] = content
    if body.keys() >= required and fits(body):
        return body
    raise _NotPlain


def _name(value: object) -> str:
    if type(value) is str and 0 < len(value) <= LONGEST_NAME and value.isprintable():
        if name := value.strip():
            return name
    elif type(value) is int:
        return _name(str(value))
    raise _NotPlain


@lru_cache(maxsize=2**16, typed=True)
def _day(value: object) -> str:
    return str(parse_day(value))


@lru_cache(maxsize=2**10, typed=True)
def _currency(value: object) -> str:
    if type(value) is str and is_currency(value):
        return value
    raise _NotPlain


def _amount(value: object) -> str:
    if type(value) in _NUMBER_TYPES and _is_number(text := str(value)):
        return text if text[-1] != "0" else _trimmed(text)
    raise _NotPlain


def _trimmed(text: str) -> str:
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text == "-0" else text


def _size(value: object) -> str:
    text = _amount(value)
    if text[0] == "-":
        raise _NotPlain
    return text


def _amounts(values: object) -> list[str]:
    if type(values) is not list or not 0 < len(values) <= LONGEST_SERIES:
        raise _NotPlain
    if len(values) < 4:
        return list(map(_amount, values))
    if not _NUMBER_TYPES.issuperset(map(type, values)):
        raise _NotPlain
    texts = list(map(str, values))
    joined = ",".join(texts) + ","
    if joined.count(",") != len(texts) or not _are_numbers(joined):
        raise _NotPlain
    return [text if text[-1] != "0" else _trimmed(text) for text in texts]


def _flag(value: object) -> bool | None:
    if type(value) is not bool:
        raise _NotPlain
    return value or None


def _count(highest: int) -> Callable[[object], int | None]:
    def read(value: object) -> int | None:
        if type(value) is not int or not 0 <= value <= highest:
            raise _NotPlain
        return value or None

    return read


def _choice(*words: str, default: str | None = None) -> Callable[[Any], str | None]:
    return {word: None if word == default else word for word in words}.__getitem__


def _meta(value: object) -> Body:
    """Flat tags, such as an importer leaves."""
    if type(value) is not dict:
        raise _NotPlain
    for key, tag in value.items():
        is_count = type(tag) is int and abs(tag) < 2**53
        if _name(key) != key or not (is_count or _name(tag) == tag):
            raise _NotPlain
    return value


def _estimates(values: object) -> list[Body]:
    if type(values) is not list or len(values) > 1000:
        raise _NotPlain
    for series in values:
        if type(series) is not dict:
            raise _NotPlain
    return [_read(SERIES, series) for series in values]


def _series_fits(series: Body) -> bool:
    kind, amounts, start = series["type"], series["amounts"], series["start"]
    if len(amounts) > 1:
        months = MONTHS_IN[series["every"]] * (len(amounts) - 1)
        if int(start[:4]) + (int(start[5:7]) - 1 + months) // 12 > LAST_DAY.year:
            return False
    if kind in ("risk_adjustment", "coverage_units") and "-" in "".join(amounts):
        return False
    return (
        ("paid_after_months" not in series or kind in ("claim", "expense", "investment_component"))
        and ("discounted" not in series or kind == "risk_adjustment")
        and ("currency" not in series or kind != "coverage_units")
    )


def _one_target(body: Body) -> bool:
    return ("contract" in body) != ("group" in body)


def _cover_fits(body: Body) -> bool:
    end: str = body["coverage_end"]
    return bool(body["coverage_start"] <= end and body.get("recognised", end) <= end)


def _claim_fits(body: Body) -> bool:
    return (
        _one_target(body)
        and body.get("occurred", "") <= body["date"]
        and body.get("from_claim") != body["claim"]
    )


def _event(
    kind: str,
    fits: Callable[[Body], bool],
    required: Readers,
    **optional: Callable[[Any], Any],
) -> tuple[str, Shape]:
    common: Readers = {"type": _choice(kind), "date": _day, "id": _name, "meta": _meta}
    return kind, Shape(common | required | optional, {"date", *required}, fits)


SERIES = Shape(
    {
        "type": _choice(*get_args(SeriesType)),
        "start": _day,
        "every": _choice(*MONTHS_IN),
        "amounts": _amounts,
        "paid_after_months": _count(LONGEST_DELAY_MONTHS),
        "discounted": _flag,
        "currency": _currency,
    },
    {"type", "start", "amounts"},
    _series_fits,
)
_TARGET: Readers = {"contract": _name, "group": _name}
_CASH: Readers = {**_TARGET, "currency": _currency}
_RUN = _count(9999)

SHAPES = dict(
    (
        _event("premium_received", _one_target, {"amount": _amount}, **_CASH, due=_day),
        _event("acquisition_cost_paid", _one_target, {"amount": _amount}, **_CASH),
        _event("expense_paid", _one_target, {"amount": _amount}, **_CASH),
        _event("claim_paid", bool, {"claim": _name, "amount": _amount}, final=_flag),
        _event(
            "claim_reestimated",
            bool,
            {"claim": _name, "outstanding": _amount},
            risk_adjustment=_size,
            run=_RUN,
        ),
        _event(
            "claim_incurred",
            _claim_fits,
            {"claim": _name, "amount": _amount},
            **_CASH,
            risk_adjustment=_size,
            occurred=_day,
            from_claim=_name,
        ),
        _event(
            "contract_recognised",
            _cover_fits,
            {
                "contract": _name,
                "portfolio": _name,
                "coverage_start": _day,
                "coverage_end": _day,
                "estimates": _estimates,
            },
            group=_name,
            recognised=_day,
        ),
        _event(
            "assumptions_updated",
            _one_target,
            {"estimates": _estimates},
            **_TARGET,
            cause=_choice("non_financial", "financial", "discretionary", default="non_financial"),
            run=_RUN,
            label=_name,
            units_provided=_size,
        ),
    )
)
