"""Contracts, their estimates and their cash."""

from typing import Literal, Self

from pydantic import model_validator

from ledger.events.base import Event, Targeted
from ledger.events.fields import Amount, Day, FieldError, Name, Run, Size
from ledger.events.series import Estimates


class Cover(Event):
    contract: Name
    portfolio: Name
    coverage_start: Day
    coverage_end: Day
    estimates: Estimates
    group: Name | None = None
    recognised: Day | None = None

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.coverage_end < self.coverage_start:
            raise FieldError(
                "coverage_end",
                f"{self.coverage_end} is before coverage_start {self.coverage_start}. "
                "Give the last day of cover",
            )
        if self.recognised and self.recognised > max(self.coverage_end, self.date):
            raise FieldError("recognised", "is after the cover ends. Give an earlier day")
        return self


class ContractRecognised(Cover):
    type: Literal["contract_recognised"] = "contract_recognised"


class AssumptionsUpdated(Targeted):
    type: Literal["assumptions_updated"] = "assumptions_updated"
    estimates: Estimates
    cause: Literal["non_financial", "financial"] = "non_financial"
    run: Run = 0
    label: Name | None = None
    units_provided: Size | None = None
    includes_through: Day | None = None

    @model_validator(mode="after")
    def _scope(self) -> Self:
        if self.includes_through and self.group is None:
            raise FieldError("includes_through", "applies only to a group. Remove it")
        if self.includes_through and self.includes_through > self.date:
            raise FieldError("includes_through", "is after the update's date. Give an earlier day")
        return self


class Cash(Targeted):
    amount: Amount


class PremiumReceived(Cash):
    type: Literal["premium_received"] = "premium_received"
    due: Day | None = None


class AcquisitionCostPaid(Cash):
    type: Literal["acquisition_cost_paid"] = "acquisition_cost_paid"


class ExpensePaid(Cash):
    type: Literal["expense_paid"] = "expense_paid"
