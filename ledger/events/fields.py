"""The field types that events share, with their limits."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    StrictInt,
    WithJsonSchema,
)

from ledger.money import EXACT, is_currency, parse_decimal, plain

FIRST_DAY = dt.date(1900, 1, 1)
LAST_DAY = dt.date(2299, 12, 31)
LONGEST_NAME = 200
LONGEST_TEXT = 2000
LONGEST_DELAY_MONTHS = 1200

_DECIMAL = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


class Part(BaseModel):
    """Any object within an event: immutable, and closed to unknown fields."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class FieldError(ValueError):
    """A fault between fields, laid at the one the user should change."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


class SpeltAmounts(Sequence[Decimal]):
    """Amounts in their stored spelling. Each becomes a decimal only if a rule asks for it."""

    __slots__ = ("texts",)

    def __init__(self, texts: list[str]) -> None:
        self.texts = texts

    def __len__(self) -> int:
        return len(self.texts)

    def __iter__(self) -> Iterator[Decimal]:
        return map(Decimal, self.texts)

    def __getitem__(self, place: Any) -> Any:
        return (SpeltAmounts if isinstance(place, slice) else Decimal)(self.texts[place])


def any_negative(amounts: Sequence[Decimal]) -> bool:
    if isinstance(amounts, SpeltAmounts):
        return "-" in "".join(amounts.texts)
    return any(amount < 0 for amount in amounts)


def parse_day(value: object) -> dt.date:
    if type(value) is dt.date:
        day = value
    elif isinstance(value, str) and _ISO_DAY.fullmatch(value.strip()):
        try:
            day = dt.date.fromisoformat(value.strip())
        except ValueError:
            raise ValueError(f"{value} is not a day of the calendar. Write YYYY-MM-DD") from None
    else:
        raise ValueError(f"{value!r:.60} is not a date. Write it as YYYY-MM-DD")
    if not FIRST_DAY <= day <= LAST_DAY:
        raise ValueError(f"{day} is out of range. Use a date from {FIRST_DAY} to {LAST_DAY}")
    return day


def parse_text(value: object, longest: int = LONGEST_TEXT) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{value!r:.60} is not text. Put it in double quotes")
    if _UNSTORABLE.search(value):
        raise ValueError("holds a NUL or half a surrogate pair, which cannot be stored. Remove it")
    if len(value) > longest:
        raise ValueError(f"is too long. Keep it to {longest} characters")
    return value


def parse_name(value: object) -> str:
    name = parse_text(str(value) if type(value) is int else value, LONGEST_NAME).strip()
    if not name:
        raise ValueError("is empty. Give a value or leave the field out")
    return name


def parse_currency(value: object) -> str:
    code = parse_name(value).upper()
    if not is_currency(code):
        raise ValueError(f"{code!r} is not an ISO 4217 currency. Use a code such as EUR or USD")
    return code


def is_percent(value: object) -> bool:
    return isinstance(value, str) and value.strip().endswith("%")


def _parse_ratio(value: object, ceiling: int) -> Decimal:
    """Above `ceiling` a bare number may be a percent, so only an explicit percent is taken."""
    if is_percent(value):
        return parse_decimal(str(value).strip()[:-1]).scaleb(-2, EXACT)
    number = parse_decimal(value)
    if number > ceiling:
        raise ValueError(
            f'{number} may be a percent. Write "{number}%" if it is, or "{plain(number * 100)}%"'
        )
    return number


def _within(low: int, high: int | None = None, *, open_low: bool = False) -> AfterValidator:
    def check(number: Decimal) -> Decimal:
        if number < low or (open_low and number == low):
            bound = f"above {low}" if open_low else f"of {low} or more"
            raise ValueError(f"{number} is too low. Give a value {bound}")
        if high is not None and number > high:
            raise ValueError(f"{number} is too high. Give a value of {high} or less")
        return number

    return AfterValidator(check)


_AS_TEXT = PlainSerializer(plain, return_type=str)

_NUMBER = WithJsonSchema({"type": ["number", "string"], "pattern": f"^{_DECIMAL}$"})
_NUMBER_OR_PERCENT = WithJsonSchema({"type": ["number", "string"], "pattern": f"^{_DECIMAL}%?$"})

Day = Annotated[
    dt.date,
    PlainValidator(parse_day),
    PlainSerializer(str, return_type=str),
    WithJsonSchema({"type": "string", "format": "date"}),
]
Name = Annotated[
    str,
    PlainValidator(parse_name),
    WithJsonSchema({"type": ["string", "integer"], "minLength": 1, "maxLength": LONGEST_NAME}),
]
Text = Annotated[
    str,
    PlainValidator(lambda value: parse_text(value)),
    WithJsonSchema({"type": "string", "maxLength": LONGEST_TEXT}),
]
CurrencyCode = Annotated[
    str,
    PlainValidator(parse_currency),
    WithJsonSchema({"type": "string", "pattern": "^[A-Za-z]{3}$"}),
]
Amount = Annotated[Decimal, PlainValidator(parse_decimal), _AS_TEXT, _NUMBER]
Size = Annotated[Amount, _within(0)]
Positive = Annotated[Amount, _within(0, open_low=True)]
_Fraction = Annotated[
    Decimal, PlainValidator(lambda value: _parse_ratio(value, 1)), _AS_TEXT, _NUMBER_OR_PERCENT
]
Share = Annotated[_Fraction, _within(0, 1)]
Rate = Annotated[_Fraction, _within(-1, 10, open_low=True)]
Ratio = Annotated[
    Decimal,
    PlainValidator(lambda value: _parse_ratio(value, 5)),
    _AS_TEXT,
    _NUMBER_OR_PERCENT,
    _within(0),
]
Flag = StrictBool
Year = Annotated[StrictInt, Field(ge=FIRST_DAY.year, le=LAST_DAY.year)]
Run = Annotated[StrictInt, Field(ge=0, le=9999)]
Months = Annotated[StrictInt, Field(ge=0, le=LONGEST_DELAY_MONTHS)]
