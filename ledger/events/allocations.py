"""Amounts for whole portfolios, which the replay spreads over their groups."""

from decimal import Decimal
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from ledger.events.base import Event
from ledger.events.fields import (
    Amount,
    CurrencyCode,
    Day,
    FieldError,
    Flag,
    Name,
    Share,
    Size,
    Year,
    parse_name,
)
from ledger.events.series import Payments
from ledger.money import parse_decimal, plain
from ledger.records import NamedDriver

DRIVERS: tuple[str, ...] = get_args(NamedDriver)


def _parse_driver(value: object) -> str | dict[str, Decimal]:
    if isinstance(value, str) and value.strip() in DRIVERS:
        return value.strip()
    if not isinstance(value, dict):
        remedy = f"Use one of {', '.join(DRIVERS)}, or a table of weights by group"
        raise ValueError(f"{value!r:.60} is not a driver. {remedy}")
    weights = {parse_name(group): parse_decimal(weight) for group, weight in value.items()}
    if len(weights) < len(value):
        raise ValueError("names a group twice. Keep one")
    if min(weights.values(), default=0) < 0 or not any(weights.values()):
        raise ValueError("has a negative weight, or none above nil. Give each group 0 or more")
    return weights


def _stored(driver: str | dict[str, Decimal]) -> Any:
    return driver if isinstance(driver, str) else {name: plain(w) for name, w in driver.items()}


_WEIGHTS = {"type": "object", "additionalProperties": {"type": ["number", "string"]}}
Driver = Annotated[
    Any,
    PlainValidator(_parse_driver),
    PlainSerializer(_stored),
    WithJsonSchema({"anyOf": [{"enum": list(DRIVERS)}, _WEIGHTS]}),
]


class ReserveEstimated(Event):
    """It replaces the last estimate for its portfolio, class and accident year.

    One that was `estimated_on` an earlier or the same day, in other books, is an opening balance.
    """

    type: Literal["reserve_estimated"] = "reserve_estimated"
    portfolio: Name
    accident_year: Year
    ibnr: Amount
    driver: Driver
    reserving_class: Annotated[Name | None, Field(alias="class")] = None
    handling_costs: Size = Decimal(0)
    risk_adjustment: Size | None = None
    discount_risk_adjustment: Flag = False
    payments: Payments | None = None
    estimated_on: Day | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.payments:
            self.payments.require_total(self.ibnr, "ibnr")
        if self.estimated_on and self.estimated_on > self.date:
            raise FieldError("estimated_on", "is after the event's date. Give an earlier day")
        if self.estimated_on and isinstance(self.driver, str):
            raise FieldError("driver", "is no table. Give each group's part of an opening reserve")
        return self


class OverheadPaid(Event):
    """Only the `attributable` share is a cash flow of the contracts (B65(l), B66(d))."""

    type: Literal["overhead_paid"] = "overhead_paid"
    portfolios: Annotated[list[Name], Field(min_length=1, max_length=1000)]
    amount: Amount
    function: Literal["acquisition", "maintenance", "claims_handling"]
    driver: Driver
    attributable: Share = Decimal(1)
    nature: Name | None = None
    cost_centre: Name | None = None
    currency: CurrencyCode | None = None

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        if len(set(self.portfolios)) < len(self.portfolios):
            raise FieldError("portfolios", "names a portfolio twice. Keep one")
        return self
