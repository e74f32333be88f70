"""Reinsurance contracts held: their terms, premiums and recoveries."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ledger.events.base import Event
from ledger.events.claims import Incurred, Reestimated, Settled
from ledger.events.contracts import Cover, Premium
from ledger.events.fields import Day, FieldError, Flag, Name, Part, Share
from ledger.events.series import Estimates
from ledger.events.terms import Layer, Surplus


class Covers(Part):
    portfolio: Name | None = None
    group: Name | None = None
    contract: Name | None = None
    share: Share

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if [self.portfolio, self.group, self.contract].count(None) != 2:
            raise FieldError("portfolio", "must be given once. Give portfolio, group or contract")
        return self


class FutureBusiness(Part):
    """The treaty's flows from business that is expected to be written by `until` (34)."""

    until: Day
    estimates: Estimates


class TreatyRecognised(Cover):
    type: Literal["treaty_recognised"] = "treaty_recognised"
    covers: Annotated[list[Covers], Field(max_length=100_000)] = []  # noqa: RUF012
    recoveries: Literal["stated", "derived"] = "stated"
    basis: Literal["losses_occurring", "risks_attaching"] = "losses_occurring"
    premium_share: Share | None = None
    future_business: Annotated[list[FutureBusiness], Field(max_length=600)] = []  # noqa: RUF012
    proportionate: Flag = False
    retroactive: Flag = False
    layer: Layer | None = None
    surplus: Surplus | None = None
    inuring: Annotated[list[Name], Field(max_length=100)] = []  # noqa: RUF012
    premium_rate: Share | None = None
    reinsurers: Annotated[dict[Name, Share], Field(min_length=1, max_length=1000)] | None = None

    @model_validator(mode="after")
    def _premium_fits(self) -> Self:
        if self.premium_rate is not None and not self.covers:
            raise FieldError("covers", "is missing. Name the business that premium_rate is on")
        is_proportional = self.recoveries == "derived" and not self.layer
        if is_proportional and self.premium_rate is not None:
            raise FieldError("premium_rate", "is for a layer. Give premium_share")
        if (self.premium_share is not None or self.surplus) and self.minimum_premium is not None:
            raise FieldError(
                "minimum_premium", "is not supported on a share of premiums. Remove it"
            )
        total = sum((self.reinsurers or {}).values(), Decimal(0))
        if self.reinsurers and abs(total - 1) > Decimal("0.0001"):
            raise FieldError("reinsurers", f"have shares of {total}. Make them add up to 1")
        return self

    @model_validator(mode="after")
    def _layer_fits(self) -> Self:
        if self.contract in self.inuring or len(set(self.inuring)) < len(self.inuring):
            raise FieldError("inuring", "names the treaty itself, or one twice. Remove that")
        if not self.layer:
            return self
        for name in ("surplus", "premium_share", "future_business"):
            if getattr(self, name) not in (None, []):
                remedy = "Give premium_rate" if name == "premium_share" else "Remove one of them"
                raise FieldError(name, f"is not supported with a layer. {remedy}")
        if len({cover.share for cover in self.covers} - {0}) > 1:
            raise FieldError("covers", "have different shares. Give each the part that is placed")
        return self

    @model_validator(mode="after")
    def _has_its_subject_premium(self) -> Self:
        account = self.transition and self.transition.account
        is_on_premium = self.premium_rate is not None or (self.layer and self.layer.of_premium)
        if account and is_on_premium and account.subject_premium is None:
            remedy = "Give the premium that the treaty has covered"
            raise FieldError("transition.account.subject_premium", f"is missing. {remedy}")
        return self

    @model_validator(mode="after")
    def _terms_fit(self) -> Self:
        if self.recoveries == "derived":
            if not self.covers:
                raise FieldError("covers", "is missing. Name the business and the share covered")
            if self.retroactive:
                raise FieldError("retroactive", "needs stated recoveries. State them as estimates")
            return self
        for name in ("premium_share", "future_business", "layer", "surplus", "inuring"):
            if getattr(self, name) not in (None, []):
                raise FieldError(name, 'applies only with recoveries "derived". Remove it')
        if self.proportionate and not self.covers:
            raise FieldError("covers", "is missing. Name the business and the share covered")
        return self


class ReinsurancePremiumPaid(Premium):
    type: Literal["reinsurance_premium_paid"] = "reinsurance_premium_paid"


class RecoveryIncurred(Incurred):
    type: Literal["recovery_incurred"] = "recovery_incurred"


class RecoveryReestimated(Reestimated):
    type: Literal["recovery_reestimated"] = "recovery_reestimated"


class RecoveryReceived(Settled):
    """For derived recoveries, `claim` is the underlying claim and `contract` the treaty."""

    type: Literal["recovery_received"] = "recovery_received"
    claim: Name | None = None
    contract: Name | None = None

    @model_validator(mode="after")
    def _placed(self) -> Self:
        if self.claim is None and self.contract is None:
            raise FieldError("claim", "is missing. Give the recovery, or the treaty as contract")
        return self


class Reinsurer(Part):
    name: Name | None = None
    weight: Share = Decimal(1)
    default_probability: Share
    loss_given_default: Share


class DefaultRiskSet(Event):
    """The reinsurers behind a portfolio of treaties, or behind one of its groups (63)."""

    type: Literal["default_risk_set"] = "default_risk_set"
    portfolio: Name
    group: Name | None = None
    reinsurers: Annotated[list[Reinsurer], Field(min_length=1, max_length=1000)]

    @model_validator(mode="after")
    def _whole(self) -> Self:
        total = sum((reinsurer.weight for reinsurer in self.reinsurers), Decimal(0))
        if abs(total - 1) > Decimal("0.0001"):
            raise FieldError("reinsurers", f"have weights of {total}. Make them add up to 1")
        return self
