"""What alters a contract after it is written: refunds, write-offs, endorsement, derecognition."""

from decimal import Decimal
from typing import Literal, Self

from pydantic import model_validator

from ledger.events.base import Event, Targeted
from ledger.events.fields import Amount, Day, FieldError, Name, Positive, Size
from ledger.events.series import Estimates


class PremiumRefunded(Targeted):
    """Cash paid back that will not be due again. A negative receipt is still due."""

    type: Literal["premium_refunded"] = "premium_refunded"
    amount: Positive


class PremiumWrittenOff(Targeted):
    type: Literal["premium_written_off"] = "premium_written_off"
    amount: Positive


class ContractEndorsed(Event):
    """A modification that keeps the contract (73). Its estimates add to those that stand."""

    type: Literal["contract_endorsed"] = "contract_endorsed"
    contract: Name
    estimates: Estimates
    coverage_end: Day | None = None
    label: Name | None = None
    sum_insured: Positive | None = None

    @model_validator(mode="after")
    def _still_in_force(self) -> Self:
        if self.coverage_end and self.coverage_end <= self.date:
            raise FieldError("coverage_end", "is not after the date. Use contract_cancelled")
        return self


class ContractCancelled(Event):
    """Cover ends on this day (74(a)). `refund` is owed until a negative premium pays it."""

    type: Literal["contract_cancelled"] = "contract_cancelled"
    contract: Name
    refund: Size = Decimal(0)


class ContractTransferred(Event):
    """The remaining cover passes to a third party, which is paid `consideration` (77(a)(ii))."""

    type: Literal["contract_transferred"] = "contract_transferred"
    contract: Name
    consideration: Amount


class ContractModified(Event):
    """A modification under paragraph 72: a new contract replaces the old one."""

    type: Literal["contract_modified"] = "contract_modified"
    contract: Name
    replaced_by: Name
    notional_premium: Amount

    @model_validator(mode="after")
    def _another(self) -> Self:
        if self.replaced_by == self.contract:
            raise FieldError("replaced_by", "names the contract itself. Name the new contract")
        return self
