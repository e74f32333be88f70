"""Validation errors in the user's terms: the field, what is wrong, and what to do."""

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Self, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ledger.events.fields import FieldError

_DECIMAL_REPR = re.compile(r"Decimal\('([^']*)'?\)?")
# The last full stop before a capital parts a message from its remedy.
_TWO_SENTENCES = re.compile(r"(.*)\. ([A-Z].*)", re.DOTALL)

_EXPECTED = {
    "bool_type": ("true or false", "Write true or false, without quotes"),
    "int_type": ("a whole number", "Write it like 3, without quotes or a decimal point"),
    "list_type": ("a list", "Put the values in square brackets"),
    "dict_type": ("an object", 'Write it like {"key": value}'),
    "model_type": ("an object", 'Write it like {"key": value}'),
}
_BOUNDS = {
    "greater_than": "Give a value above {gt}",
    "greater_than_equal": "Give a value of {ge} or more",
    "less_than": "Give a value below {lt}",
    "less_than_equal": "Give a value of {le} or less",
}


class Fault(NamedTuple):
    """A problem within one row."""

    field: str | None
    message: str
    remedy: str

    @classmethod
    def told(cls, field: str | None, text: str) -> Self:
        """From a validator's "What is wrong. What to do"."""
        text = printable(_DECIMAL_REPR.sub(r"\1", text))
        parts = _TWO_SENTENCES.fullmatch(text)
        return cls(field, parts[1], parts[2]) if parts else cls(field, text, "Correct it")


def printable(text: str) -> str:
    """Control characters and half surrogates spelt out, so that text can be shown and stored."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def shown(value: object) -> str:
    text = _DECIMAL_REPR.sub(r"\1", "null" if value is None else repr(value))
    return text if len(text) <= 60 else f"{text[:57]}..."


def nearest(word: object, choices: Iterable[str]) -> str | None:
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(word)[:200].strip().lower(), by_lower, 1)
    return by_lower[near[0]] if near else None


def one_such_as(word: str, names: Iterable[str]) -> str | None:
    """The remedy for a name that is not among `names`: the nearest of them, or else the first."""
    by_lower = {name.lower(): name for name in sorted(names) if name}
    near = difflib.get_close_matches(word[:200].strip().lower(), by_lower, 3) or [*by_lower][:5]
    return f"Use one such as {', '.join(by_lower[name] for name in near)}" if near else None


def path_of(location: Sequence[object]) -> str | None:
    steps = (f"[{s}]" if isinstance(s, int) else f".{s!s:.60}" for s in location if s != "[key]")
    return printable("".join(steps).removeprefix(".")) or None


_WRITTEN_BY = {
    "period_closed": "a close",
    "period_versioned": "a provisional close",
    "loaded_into": "a load made with --into",
    "period_exported": "an export",
}


def unknown_type(given: object, types: Iterable[str]) -> Fault:
    if given is None:
        return Fault("type", "is missing", _use(given, types))
    if isinstance(given, str) and given in _WRITTEN_BY:
        return Fault("type", f"{given} is written only by {_WRITTEN_BY[given]}", "Remove the line")
    return Fault("type", f"{shown(given)} is not an event type", _use(given, types))


def faults_of(error: ValidationError, model: type[BaseModel]) -> list[Fault]:
    details = error.errors(include_url=False)
    # A misspelt field is one fault, though pydantic also finds the right one missing.
    meant = {
        (*d["loc"][:-1], nearest(d["loc"][-1], _fields_at(model, d["loc"][:-1])))
        for d in details
        if d["type"] == "extra_forbidden"
    }
    return [_fault(d, model) for d in details if d["type"] != "missing" or d["loc"] not in meant]


def _fault(detail: ErrorDetails, model: type[BaseModel]) -> Fault:
    kind, location, context = detail["type"], detail["loc"], detail.get("ctx", {})
    field = path_of(location)
    if kind == "value_error":
        cause = context["error"]
        if isinstance(cause, FieldError):
            field = path_of((*location, cause.field))
        return Fault.told(field, str(cause))
    if kind == "missing":
        return Fault(field, "is missing", "Add it")
    if kind == "extra_forbidden":
        remedy = _use(location[-1], _fields_at(model, location[:-1]))
        own = ", or put your own tags under meta" if len(location) == 1 else ""
        return Fault(field, "is not a known field", remedy + own)
    if kind == "too_long":
        return Fault(field, "has too many items", f"Keep to {context['max_length']}")
    if kind == "too_short":
        return Fault(field, "has too few items", f"Give at least {context['min_length']}")
    value = shown(detail["input"])
    if kind == "literal_error":
        return Fault(field, f"{value} is not a choice", f"Use {context['expected']}")
    if kind in _EXPECTED:
        return Fault(field, f"{value} is not {_EXPECTED[kind][0]}", _EXPECTED[kind][1])
    if kind in _BOUNDS:
        return Fault(field, f"{value} is out of range", _BOUNDS[kind].format(**context))
    return Fault(field, f"{value} cannot be used", printable(detail["msg"]))


def _use(word: object, choices: Iterable[str]) -> str:
    names = list(choices)
    near = None if word is None else nearest(word, names)
    return f"Use {near}" if near else f"Use one of {', '.join(names)}"


def _fields_at(model: type[BaseModel], location: Sequence[str | int]) -> list[str]:
    for step in location:
        if isinstance(step, str) and step in model.model_fields:
            model = next(_models_in(model.model_fields[step].annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def spelt(value: object, *, inner: bool = False) -> str:
    """A field's value as a person reads it, and not as Python writes it."""
    if isinstance(value, dict):
        text = ", ".join(f"{name} = {spelt(each, inner=True)}" for name, each in value.items())
    elif isinstance(value, list):
        text = ", ".join(spelt(each, inner=True) for each in value)
    elif isinstance(value, bool):
        return str(value).lower()
    else:
        return "not given" if value is None else str(value)
    return f"[{text}]" if inner else text
