"""How business that began before this journal is brought into it (C3-C24)."""

from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from ledger.events.base import Event
from ledger.events.fields import Amount, Day, FieldError, Flag, Name, Part, Rate, Share, Size, Year

_Rates = Annotated[dict[Size, Rate], Field(min_length=1, max_length=2000)]
_RunOff = Annotated[dict[Day, Size], Field(min_length=1, max_length=1200)]
_Instalments = Annotated[dict[Day, Amount], Field(min_length=1, max_length=40_000)]
# The terms that a workbook of opening balances gives beside a contract's account to date.
CARRIED_TERMS = (
    *("layer", "inuring", "sliding_scale", "profit_commission", "premium_rate"),
    *("minimum_premium", "paired_with", "reinsurers"),
)
_COMMON = {"approach", "locked_in_on", "previous_carrying_amount", "deferred_acquisition"}
_COMMON |= {"past_premiums", "past_days", "locked_in_rates", "accumulated_oci", "reported"}
_BY_APPROACH = {
    "opening_balances": {
        "csm",
        "loss_component",
        "loss_recovery",
        "unearned_premium",
        "premium_receivable",
        "acquisition_payable",
        "recoveries_receivable",
        "run_off",
        "evenly_written",
        "original_approach",
        "premiums_due",
        "acquisition_due",
        "written_on",
        "drivers",
        "reserve_shares",
        "account",
        "provided",
        "default_units",
        "refunds_payable",
        "clawbacks_receivable",
        "amortisation",
        "premiums_included",
    },
    "fair_value": {"fair_value"},
    "modified_retrospective": {
        "past_cash_flows",
        "past_discounting",
        "risk_released",
        "provided",
        "csm_released",
        "underlying_items",
        "past_charges",
        "past_fixed_payments",
        "past_acquisition",
    },
}


class Reported(Part):
    """The old system's figures that the ledger measures anew, signed as `balances` shows them.

    They are never posted. `outstanding` is the undiscounted recoveries of a derived treaty.
    `lrc_undiscounted` is `lrc_pv` before discounting, and `rates` are the spot rates behind it.
    """

    lrc_pv: Amount | None = None
    lrc_ra: Amount | None = None
    loss_component: Size | None = None
    lic_pv: Amount | None = None
    lic_ra: Amount | None = None
    outstanding: Amount | None = None
    lrc_undiscounted: Amount | None = None
    rates: _Rates | None = None


class DriverValues(Part):
    """A group's drivers of reserves and overheads, over the days from `start` to `end`.

    `policies_in_force` is the number on the average day. `opening_reserves` is the group's weight
    in an accident year that lay before an earlier move. Under the general model,
    `cedable_premium` is the part of the estimated premiums that pays for the cover of those days.
    """

    start: Day
    end: Day
    earned_premium: Amount = Decimal(0)
    written_premium: Amount = Decimal(0)
    policies_in_force: Size = Decimal(0)
    claims_paid: Amount = Decimal(0)
    claim_count: Size = Decimal(0)
    opening_reserves: Size = Decimal(0)
    cedable_premium: Amount = Decimal(0)

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.end < self.start:
            raise FieldError("end", f"is before {self.start}. Give the last day")
        return self


class ReserveShare(Part):
    """What a proportional treaty is ceded of one covered group's reserve for an accident year.

    With `estimated_on`, it is of the reserves that were estimated then and are brought in.
    """

    group: Name
    accident_year: Year
    share: Share
    estimated_on: Day | None = None


class AccountToDate(Part):
    """What a reinsurance contract's terms have been applied to, from the day it was `recognised`.

    `premium` is all that was written, before commission. What was `paid_beyond` it counts for a
    commission, and not for a reinstatement. `claims_paid` is the reinsurer's part, whether or not
    that has been received. What was `settled` is positive if the cedant paid it.
    """

    recognised: Day
    premium: Amount
    premium_earned: Amount
    paid_beyond: Amount = Decimal(0)
    claims_paid: Amount = Decimal(0)
    subject_premium: Amount | None = None
    commission_settled: Amount = Decimal(0)
    reinstatements_settled: Amount = Decimal(0)


class Transition(Part):
    """The contract's `estimates` are those that remain; these fields stand for its past."""

    approach: Literal["opening_balances", "fair_value", "modified_retrospective"]
    locked_in_on: Day | None = None
    previous_carrying_amount: Amount | None = None
    deferred_acquisition: Size | None = None
    past_premiums: Size | None = None
    past_days: Annotated[StrictInt, Field(ge=1, le=100_000)] | None = None
    locked_in_rates: _Rates | None = None
    accumulated_oci: Amount | None = None
    reported: Reported | None = None

    csm: Amount | None = None
    loss_component: Size | None = None
    loss_recovery: Size | None = None
    unearned_premium: Amount | None = None
    premium_receivable: Amount | None = None
    acquisition_payable: Size | None = None
    recoveries_receivable: Size | None = None
    run_off: _RunOff | None = None
    evenly_written: Flag = False
    # Under the PAA, how the deferred costs run off, where that is not as the premium does.
    amortisation: _RunOff | None = None
    refunds_payable: Size | None = None
    clawbacks_receivable: Size | None = None
    original_approach: (
        Literal["full_retrospective", "modified_retrospective", "fair_value"] | None
    ) = None
    premiums_due: _Instalments | None = None
    acquisition_due: _Instalments | None = None
    written_on: Day | None = None
    # What is left of coverage units that are weighted by premium, as those of later contracts are.
    default_units: Size | None = None
    drivers: Annotated[list[DriverValues], Field(min_length=1, max_length=2000)] | None = None
    reserve_shares: Annotated[list[ReserveShare], Field(max_length=100_000)] | None = None
    account: AccountToDate | None = None
    # The treaty's own balances and estimates have its share of the covered openings' premiums.
    premiums_included: Flag = False

    fair_value: Amount | None = None

    past_cash_flows: Amount | None = None
    past_discounting: Amount | None = None
    risk_released: Size | None = None
    provided: Share | None = None
    csm_released: Amount | None = None
    underlying_items: Size | None = None
    past_charges: Amount | None = None
    past_fixed_payments: Amount | None = None
    past_acquisition: Size | None = None

    @model_validator(mode="after")
    def _fits_approach(self) -> Self:
        given = {name for name, value in self if value is not None and value is not False}
        for name in sorted(given - _COMMON - _BY_APPROACH[self.approach]):
            raise FieldError(name, f"does not apply to {self.approach}. Remove it")
        if self.approach == "fair_value" and self.fair_value is None:
            raise FieldError("fair_value", "is missing. Give the group's fair value as a liability")
        if self.approach == "modified_retrospective":
            self._check_history(given)
        if (self.csm or Decimal(0)) > 0 and self.loss_component:
            raise FieldError("loss_component", "is given with a CSM. A group has only one of them")
        if self.locked_in_rates and not self.locked_in_on:
            raise FieldError("locked_in_on", "is missing. Give the day from which the terms count")
        self._check_run_off(given & {"run_off", "evenly_written"})
        is_spread = self.run_off or self.evenly_written or self.drivers
        if self.approach == "opening_balances" and self.provided is not None and not is_spread:
            raise FieldError("provided", "applies only with a run-off. Remove it")
        for one, other in pairwise(sorted(self.drivers or (), key=lambda each: each.start)):
            if other.start <= one.end:
                raise FieldError("drivers", f"have {other.start} twice. Give each day once")
        return self

    def _check_run_off(self, given: set[str]) -> None:
        if len(given) > 1:
            raise FieldError("evenly_written", "is given with run_off. Give only one of them")
        spreads_costs = self.run_off and self.deferred_acquisition
        if given and self.unearned_premium is None and not spreads_costs:
            raise FieldError(min(given), "applies only with unearned_premium. Remove it")
        if self.run_off and not any(self.run_off.values()):
            raise FieldError("run_off", "is all nil. Give what is earned up to each date")
        if self.amortisation and not (self.run_off and any(self.amortisation.values())):
            raise FieldError("amortisation", "needs a run_off, and some amount. Correct it")
        if self.amortisation and self.amortisation.keys() - (self.run_off or {}).keys():
            raise FieldError("amortisation", "has other dates than run_off. Give the same")

    @staticmethod
    def _check_history(given: set[str]) -> None:
        if len(given & {"provided", "csm_released"}) != 1:
            raise FieldError(
                "provided", "must be given once. Give the share of cover provided, or csm_released"
            )
        if len(given & {"past_cash_flows", "underlying_items"}) != 1:
            raise FieldError(
                "past_cash_flows", "must be given once. Give it (C12), or underlying_items (C17)"
            )
        general = {"past_discounting"}
        variable_fee = {"past_charges", "past_fixed_payments", "past_acquisition"}
        other, needs = (
            (general, "past_cash_flows")
            if "underlying_items" in given
            else (variable_fee, "underlying_items")
        )
        for name in sorted(given & other):
            raise FieldError(name, f"applies only with {needs}. Remove it")


class TransitionDated(Event):
    """The full retrospective approach: a group's results up to this day are opening equity."""

    type: Literal["transition_dated"] = "transition_dated"
    portfolio: Name
    previous_carrying_amounts: dict[Name, Amount] = {}  # noqa: RUF012
