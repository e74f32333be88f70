"""Claims: incurred, re-estimated and paid."""

from decimal import Decimal
from typing import Literal, Self

from pydantic import model_validator

from ledger.events.base import Event, Targeted
from ledger.events.fields import Amount, CurrencyCode, Day, FieldError, Flag, Name, Run, Size
from ledger.events.series import Payments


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


class Reestimated(Event):
    claim: Name
    outstanding: Amount
    payments: Payments | None = None
    risk_adjustment: Size | None = None
    run: Run = 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.payments:
            self.payments.require_total(self.outstanding, "outstanding")
        return self


class Settled(Event):
    amount: Amount
    final: Flag = False


class ClaimIncurred(Incurred):
    type: Literal["claim_incurred"] = "claim_incurred"


class ClaimReestimated(Reestimated):
    type: Literal["claim_reestimated"] = "claim_reestimated"


class ClaimPaid(Settled):
    type: Literal["claim_paid"] = "claim_paid"
    claim: Name
