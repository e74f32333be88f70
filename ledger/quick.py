"""A quick way to an event's content, when it is plainly written.

It has no schema of its own: the fields, their defaults and the rules between them are read from
the event types, and it saves only pydantic's work on each name and amount. It refuses nothing, and
leaves to the event types whatever it does not accept. tests/journal/test_quick.py holds the two
equal.
"""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import cache, lru_cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin, get_type_hints

from pydantic import AfterValidator, TypeAdapter
from pydantic.fields import FieldInfo

from ledger.events import EVENT_TYPES
from ledger.events.fields import LONGEST_NAME, Amount, Name, Part
from ledger.money import MOST_PLACES
from ledger.records import Body

# From what was given, to the value that the rules see and the content that is stored.
Reader = Callable[[Any], tuple[Any, Any]]


class _NotPlain(ValueError):
    pass


_DIGITS = rf"-?(?:0|[1-9][0-9]{{0,14}})(?:\.[0-9]{{1,{MOST_PLACES}}})?"
_is_number = re.compile(_DIGITS).fullmatch
_are_numbers = re.compile(f"(?:{_DIGITS},)*+").fullmatch
_NUMBER_TYPES = {Decimal, int, float, str}
_REQUIRED = object()


def quick_body(given: object) -> Body | None:
    """The event's content, with its `id` if it has one. None leaves it to the event types."""
    if type(given) is not dict:
        return None
    try:
        body: Body = _part(EVENT_TYPES[given["type"]])(given)[1]
    except (KeyError, TypeError, ValueError):
        return None
    body["type"] = given["type"]
    return body


@cache
def _part(model: type[Part]) -> Reader:
    hints, decorators = get_type_hints(model, include_extras=True), model.__pydantic_decorators__
    fields = model.model_fields
    defaults = {name: field.default for name, field in fields.items() if not field.is_required()}
    readers = {
        name: (_tags if name == "meta" else _reader(hints[name]), defaults.get(name, _REQUIRED))
        for name in fields
        if not any(name in each.info.fields for each in decorators.field_validators.values())
    }
    rules = [each.func for each in decorators.model_validators.values()]
    if any(each.info.mode != "after" for each in decorators.model_validators.values()):
        return _never
    size, new, put = len(fields), object.__new__, object.__setattr__

    def read(given: Any) -> tuple[Part, Body]:
        if type(given) is not dict:
            raise _NotPlain
        values, body = defaults.copy(), {}
        for name, each in given.items():
            reader, default = readers[name]
            value, content = reader(each)
            values[name] = value
            if default is None or default is _REQUIRED or value != default:
                body[name] = content
        if len(values) != size:
            raise _NotPlain
        part = new(model)
        put(part, "__dict__", values)
        put(part, "__pydantic_extra__", None)
        for rule in rules:
            rule(part)
        return part, body

    return read


def _reader(hint: Any) -> Reader:
    if get_origin(hint) in (Union, UnionType):
        [hint] = set(get_args(hint)) - {NoneType}
    bare, *marks = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    if hint == Name:
        return _name
    if (bare, *marks[: len(get_args(Amount)) - 1]) == get_args(Amount):
        return _bounded(marks[len(get_args(Amount)) - 1 :])
    if isinstance(bare, type) and issubclass(bare, Part):
        return _never if marks else _part(bare)
    if get_origin(bare) is list:
        return _list(get_args(bare)[0], marks)
    return _never if get_origin(bare) is dict else _remembered(hint)


def _never(_: object) -> tuple[Any, Any]:
    raise _NotPlain


def _remembered(hint: Any) -> Reader:
    """Days, choices, counts and flags repeat, so pydantic judges each value once."""
    adapter: TypeAdapter[Any] = TypeAdapter(hint)

    @lru_cache(maxsize=2**16, typed=True)
    def read(given: object) -> tuple[Any, Any]:
        if type(given) not in (str, int, bool):  # Numbers that are equal may be spelt otherwise.
            raise _NotPlain
        value = adapter.validate_python(given)
        return value, adapter.dump_python(value, mode="json")

    return read


def _name(given: object) -> tuple[str, str]:
    if type(given) is str and 0 < len(given) <= LONGEST_NAME and given.isprintable():
        if name := given.strip():
            return name, name
    elif type(given) is int:
        return _name(str(given))
    raise _NotPlain


def _amount(given: object) -> tuple[Decimal, str]:
    if type(given) in _NUMBER_TYPES and _is_number(text := str(given)):
        return Decimal(text), text if text[-1] != "0" else _trimmed(text)
    raise _NotPlain


def _bounded(marks: list[Any]) -> Reader:
    if not all(isinstance(mark, AfterValidator) for mark in marks):
        return _never

    def read(given: object) -> tuple[Decimal, str]:
        value, text = _amount(given)
        if any(mark.func(value) is not value for mark in marks):
            raise _NotPlain
        return value, text

    return read if marks else _amount


def _trimmed(text: str) -> str:
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text == "-0" else text


def _list(item: Any, marks: list[Any]) -> Reader:
    """Of a list that is bounded in its length, and in nothing else."""
    bounds = [b for mark in marks for b in (mark.metadata if type(mark) is FieldInfo else [mark])]
    if len(bounds) != 1 or not hasattr(bounds[0], "max_length"):
        return _never
    longest, reader = bounds[0].max_length, _reader(item)

    def read(given: Any) -> tuple[list[Any], list[Any]]:
        if type(given) is not list or len(given) > longest:
            raise _NotPlain
        if reader is _amount and len(given) > 1:
            return _amounts(given)
        values, contents = [], []
        for each in given:
            value, content = reader(each)
            values.append(value)
            contents.append(content)
        return values, contents

    return read


def _amounts(given: list[Any]) -> tuple[list[Decimal], list[str]]:
    if not (kinds := set(map(type, given))) <= _NUMBER_TYPES:
        raise _NotPlain
    texts = list(map(str, given))
    joined = ",".join(texts) + ","
    if joined.count(",") != len(texts) or not _are_numbers(joined):
        raise _NotPlain
    values = list(map(Decimal, texts if float in kinds else given))
    return values, [text if text[-1] != "0" else _trimmed(text) for text in texts]


def _tags(given: object) -> tuple[Body, Body]:
    """Flat tags, such as an importer leaves."""
    if type(given) is not dict:
        raise _NotPlain
    for key, tag in given.items():
        is_count = type(tag) is int and abs(tag) < 2**53
        if _name(key)[0] != key or not (is_count or _name(tag)[0] == tag):
            raise _NotPlain
    return given, given
