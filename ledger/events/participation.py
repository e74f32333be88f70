"""Contracts whose policyholders share in returns."""

from decimal import Decimal
from typing import Literal, Self

from pydantic import model_validator

from ledger.events.base import Event
from ledger.events.fields import Amount, FieldError, Name, Share, Size
from ledger.events.series import Payments


class UnderlyingItemsValued(Event):
    """`investment_return` and `income` are for the time since the group's last valuation."""

    type: Literal["underlying_items_valued"] = "underlying_items_valued"
    group: Name
    fair_value: Size
    investment_return: Amount
    income: Amount | None = None
    entity_share: Share | None = None
    hedged_return: Amount = Decimal(0)


class ReturnsShared(Event):
    """`group` bears payments that go to the policyholders of `with_group` (B68)."""

    type: Literal["returns_shared"] = "returns_shared"
    group: Name
    with_group: Name
    payments: Payments

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.with_group == self.group:
            raise FieldError("with_group", "names the group itself. Name the other group")
        if not self.payments.start or not self.payments.amounts or self.payments.start < self.date:
            raise FieldError("payments", "must start on or after the date. Give future payments")
        return self
