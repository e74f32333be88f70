"""Claims: incurred, re-estimated and paid."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ledger.events.base import Event, Targeted
from ledger.events.fields import Amount, CurrencyCode, Day, FieldError, Flag, Name, Part, Run, Size
from ledger.events.series import Payments

_OF_OPENINGS = (
    "development",
    "paid_before",
    "exchange_before",
    "first_reported",
    "beside_reserves",
)


class Diagonal(Part):
    """An accident year's cumulative claims, undiscounted, at an earlier year end."""

    incurred: Amount
    paid: Amount


class Incurred(Targeted):
    claim: Name
    amount: Amount
    payments: Payments | None = None
    risk_adjustment: Size | None = None
    discount_risk_adjustment: Flag = False
    investment_component: Amount = Decimal(0)
    occurred: Day | None = None
    from_claim: Name | None = None
    currency: CurrencyCode | None = None
    opening: Flag = False
    ibnr: Flag = False
    paid_before: Amount | None = None
    development: Annotated[dict[Day, Diagonal], Field(max_length=100)] | None = None
    # What exchange rates added after the accident year, which its `development` leaves out.
    exchange_before: Amount | None = None
    # An opening claim that has this day is one loss, and not the total of an accident year.
    first_reported: Day | None = None
    # No reserve estimate takes the place of this opening IBNR.
    beside_reserves: Flag = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.payments:
            self.payments.require_total(self.amount, "amount")
        low, high = sorted((self.amount, Decimal(0)))
        if not low <= self.investment_component <= high:
            raise FieldError(
                "investment_component", f"is not a part of amount. Give 0 to {self.amount}"
            )
        if self.occurred and self.occurred > self.date:
            raise FieldError("occurred", "is after the event's date. Give the day of the loss")
        if self.from_claim == self.claim:
            raise FieldError("from_claim", "names the claim itself. Name the bulk IBNR claim")
        return self

    @model_validator(mode="after")
    def _history_is_brought_in(self) -> Self:
        for name in _OF_OPENINGS:
            value = getattr(self, name)
            if not self.opening and (value or (name == "paid_before" and value is not None)):
                raise FieldError(name, "applies only with opening. Remove it")
        if self.beside_reserves and not self.ibnr:
            raise FieldError("beside_reserves", "applies only with ibnr. Remove it")
        if (day := self.first_reported) and not (self.occurred or day) <= day <= self.date:
            remedy = f"Give a day from that of the loss up to {self.date}"
            raise FieldError("first_reported", f"is {day}. {remedy}")
        for day in self.development or ():
            if not (self.occurred or self.date) <= day < self.date:
                remedy = f"Give year ends from the day of the loss, and before {self.date}"
                raise FieldError("development", f"has the date {day}. {remedy}")
        return self


class Reestimated(Event):
    claim: Name
    outstanding: Amount | None = None
    change: Amount | None = None
    payments: Payments | None = None
    risk_adjustment: Size | None = None
    run: Run = 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.outstanding is None and self.change is None:
            raise FieldError("outstanding", "is missing. Give it, or the change in it")
        if self.outstanding is not None and self.change is not None:
            raise FieldError("change", "is given with outstanding. Give only one of them")
        if self.payments and self.outstanding is None:
            raise FieldError("payments", "apply only with outstanding. Remove them")
        if self.payments and self.outstanding is not None:
            self.payments.require_total(self.outstanding, "outstanding")
        return self


class Settled(Event):
    amount: Amount
    final: Flag = False


class ClaimIncurred(Incurred):
    type: Literal["claim_incurred"] = "claim_incurred"
    catastrophe: Name | None = None
    # For a layer per risk, it takes the place of the contract.
    insured_risk: Name | None = None


class ClaimReestimated(Reestimated):
    type: Literal["claim_reestimated"] = "claim_reestimated"


class ClaimPaid(Settled):
    type: Literal["claim_paid"] = "claim_paid"
    claim: Name
    keeps_outstanding: Flag = False

    @model_validator(mode="after")
    def _one_effect(self) -> Self:
        if self.keeps_outstanding and self.final:
            raise FieldError("keeps_outstanding", "is given with final. Give only one of them")
        return self
