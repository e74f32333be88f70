"""Series: amounts at regular dates, the form of every estimate."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ledger.events.fields import (
    LAST_DAY,
    Amount,
    CurrencyCode,
    Day,
    FieldError,
    Flag,
    Months,
    Part,
    any_negative,
)

LONGEST_SERIES = 3000
MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}

SeriesType = Literal[
    "premium",
    "claim",
    "expense",
    "acquisition",
    "investment_component",
    "risk_adjustment",
    "coverage_units",
]


class Payments(Part):
    start: Day | None = None
    every: Literal["month", "quarter", "year"] | None = None
    amounts: Annotated[list[Amount], Field(max_length=LONGEST_SERIES)]

    @model_validator(mode="after")
    def _dated(self) -> Self:
        if not (count := len(self.amounts)):
            return self
        if self.start is None:
            raise FieldError("start", "is missing. Give the date of the first amount")
        if self.every is None and count > 1:
            raise FieldError("every", "is missing. Give month, quarter or year")
        months = MONTHS_IN[self.every or "month"] * (count - 1)
        if self.start.year + (self.start.month - 1 + months) // 12 > LAST_DAY.year:
            raise FieldError("amounts", f"runs past {LAST_DAY}. Shorten the series")
        return self

    def require_total(self, total: Decimal, name: str) -> None:
        """Allows a cent of rounding on each amount, and no more."""
        given = sum(self.amounts, Decimal(0))
        if abs(given - total) > Decimal("0.01") * len(self.amounts) or (total and not given):
            raise FieldError(
                "payments", f"add up to {given}, but {name} is {total}. Make them agree"
            )


class Series(Payments):
    type: SeriesType
    paid_after_months: Months = 0
    discounted: Flag = False
    currency: CurrencyCode | None = None

    @model_validator(mode="after")
    def _options_fit_type(self) -> Self:
        if self.paid_after_months and self.type not in ("claim", "expense", "investment_component"):
            raise FieldError(
                "paid_after_months",
                f"does not apply to {self.type}. Date the series when it falls due",
            )
        if self.discounted and self.type != "risk_adjustment":
            raise FieldError("discounted", "applies only to risk_adjustment. Remove it")
        if self.currency and self.type == "coverage_units":
            raise FieldError("currency", "does not apply to coverage_units. Remove it")
        if self.type in ("risk_adjustment", "coverage_units") and any_negative(self.amounts):
            raise FieldError("amounts", f"{self.type} cannot be negative. Give zero or more")
        return self


Estimates = Annotated[list[Series], Field(max_length=1000)]
