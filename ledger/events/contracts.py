"""Contracts, their estimates and their cash."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ledger.events.base import Event, Targeted
from ledger.events.fields import (
    Amount,
    CurrencyCode,
    Day,
    FieldError,
    Flag,
    Name,
    Part,
    Positive,
    Ratio,
    Run,
    Share,
    Size,
)
from ledger.events.series import Estimates
from ledger.events.terms import FundsWithheld, ProfitCommission
from ledger.events.transition import Transition
from ledger.references import LONGEST_OVERRUN


class Acquired(Part):
    """`consideration` stands in for the premiums received (B94)."""

    by: Literal["transfer", "business_combination"]
    consideration: Amount


class Cover(Event):
    contract: Name
    portfolio: Name
    coverage_start: Day
    coverage_end: Day
    estimates: Estimates
    group: Name | None = None
    recognised: Day | None = None
    acquired: Acquired | None = None
    transition: Transition | None = None
    ceding_commission: Share = Decimal(0)
    sliding_scale: Annotated[dict[Ratio, Share], Field(min_length=1, max_length=100)] | None = None
    profit_commission: ProfitCommission | None = None
    minimum_premium: Size | None = None
    funds_withheld: FundsWithheld | None = None
    counterparty: Name | None = None
    paired_with: Name | None = None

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

    @model_validator(mode="after")
    def _has_its_counterparty(self) -> Self:
        if self.paired_with and not self.counterparty:
            raise FieldError("counterparty", "is missing. Name the entity that has paired_with")
        return self

    @model_validator(mode="after")
    def _one_way_in(self) -> Self:
        for name in ("sliding_scale", "profit_commission", "layer") if self.transition else ():
            if getattr(self, name, None) and not (self.transition and self.transition.account):
                remedy = "Give its premium and claims to date as transition.account"
                raise FieldError(name, f"is not supported without the contract's history. {remedy}")
        if self.acquired and self.transition:
            raise FieldError("acquired", "is given with transition. Give only one of them")
        if (self.acquired or self.transition) and self.recognised:
            raise FieldError("recognised", "is the event's date for such a contract. Remove it")
        if self.transition and not self.group:
            raise FieldError("group", "is missing. Name the group that is brought in")
        if self.transition and (self.transition.locked_in_on or self.date) > self.date:
            raise FieldError("transition.locked_in_on", "is in the future. Give an earlier day")
        for day in (self.transition and self.transition.run_off) or ():
            # The contracts under a risks-attaching treaty outlast it.
            is_beyond = (day - self.coverage_end).days > LONGEST_OVERRUN
            has_ended = is_beyond and getattr(self, "basis", "") != "risks_attaching"
            if day <= self.date or has_ended:
                remedy = f"Give days after {self.date}, and up to coverage_end"
                raise FieldError("transition.run_off", f"has the date {day}. {remedy}")
        return self

    @model_validator(mode="after")
    def _opening_dates_fit(self) -> Self:
        if not (given := self.transition):
            return self
        for name in ("premiums_due", "acquisition_due"):
            if (day := min(getattr(given, name) or (), default=None)) and day <= self.date:
                remedy = f"Give only what falls due after {self.date}"
                raise FieldError(f"transition.{name}", f"has the date {day}. {remedy}")
        if given.account and given.account.recognised > self.date:
            field = "transition.account.recognised"
            raise FieldError(field, "is in the future. Give an earlier day")
        for each in given.drivers or ():
            if each.start < self.date < each.end:
                remedy = "Give the days before and after it a row each"
                raise FieldError("transition.drivers", f"run across {self.date}. {remedy}")
        return self


class ContractRecognised(Cover):
    type: Literal["contract_recognised"] = "contract_recognised"
    sum_insured: Positive | None = None


class AssumptionsUpdated(Targeted):
    type: Literal["assumptions_updated"] = "assumptions_updated"
    estimates: Estimates
    cause: Literal["non_financial", "financial", "discretionary"] = "non_financial"
    hedged: Flag = False
    run: Run = 0
    label: Name | None = None
    units_provided: Size | None = None
    includes_through: Day | None = None
    follows: Name | None = None

    @model_validator(mode="after")
    def _scope(self) -> Self:
        if self.includes_through and self.group is None:
            raise FieldError("includes_through", "applies only to a group. Remove it")
        if self.includes_through and self.includes_through > self.date:
            raise FieldError("includes_through", "is after the update's date. Give an earlier day")
        if self.hedged and self.cause != "financial":
            raise FieldError("hedged", "applies only to a financial change. Give that cause")
        return self


class Cash(Targeted):
    amount: Amount
    currency: CurrencyCode | None = None


class Premium(Cash):
    """With a `purpose` it is no premium for cover, and settles an amount that goes with claims.

    A `final` one is agreed to settle all that the terms have made due under that purpose.
    """

    due: Day | None = None
    purpose: Literal["reinstatement", "commission_adjustment", "interest"] | None = None
    final: Flag = False

    @model_validator(mode="after")
    def _purpose_fits(self) -> Self:
        if self.purpose and self.contract is None:
            raise FieldError("contract", "is missing. Name the contract that the purpose is under")
        if self.final and not self.purpose:
            raise FieldError("final", "applies only with a purpose. Write the premium off instead")
        if self.purpose and self.due:
            raise FieldError("due", "does not apply with a purpose. Remove it")
        return self


class PremiumReceived(Premium):
    type: Literal["premium_received"] = "premium_received"


class Renewal(Part):
    """The part of a cost that belongs to a later group of the same portfolio (B35A)."""

    group: Name
    amount: Positive
    expected_premium: Positive | None = None


class AcquisitionCostPaid(Cash):
    type: Literal["acquisition_cost_paid"] = "acquisition_cost_paid"
    renewals: Annotated[list[Renewal], Field(max_length=200)] = []  # noqa: RUF012

    @model_validator(mode="after")
    def _within_amount(self) -> Self:
        if self.renewals and sum(renewal.amount for renewal in self.renewals) > self.amount:
            raise FieldError("renewals", f"add up to more than {self.amount}. Allocate less")
        return self


class AcquisitionAssetOpened(Event):
    """Acquisition costs that other books had paid, and that still wait for their contracts (28B).

    `amount` is before what is `impaired`. They wait for one `contract`, or else for the group's.
    Costs `for_renewal` enter the group as its `expected_premium` is written, where that is given.
    """

    type: Literal["acquisition_asset_opened"] = "acquisition_asset_opened"
    portfolio: Name
    group: Name
    amount: Amount
    impaired: Size = Decimal(0)
    contract: Name | None = None
    for_renewal: Flag = False
    expected_premium: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.impaired > max(self.amount, Decimal(0)):
            raise FieldError("impaired", f"is more than {self.amount}. Give the cost before it")
        if self.contract and self.for_renewal:
            raise FieldError("contract", "is given with for_renewal. Give only one of them")
        if self.expected_premium and not self.for_renewal:
            raise FieldError("expected_premium", "applies only with for_renewal. Remove it")
        return self


class AcquisitionAssetTested(Event):
    """The net inflow expected from the group, before its acquisition costs (B35D)."""

    type: Literal["acquisition_asset_tested"] = "acquisition_asset_tested"
    portfolio: Name
    group: Name
    expected_net_inflow: Amount
    renewals_net_inflow: Amount | None = None


class ExpensePaid(Cash):
    type: Literal["expense_paid"] = "expense_paid"
