"""What the controller adds at a close. `period_closed` itself is written only by the close."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, field_validator, model_validator

from ledger.events.base import Event
from ledger.events.fields import Amount, FieldError, Flag, Name, Text


class Reasoned(Event):
    reason: Text

    @field_validator("reason")
    @classmethod
    def _given(cls, reason: str) -> str:
        if not reason.strip():
            raise ValueError("is empty. Say why, for the auditor")
        return reason


class AdjustmentPosted(Reasoned):
    """A manual entry beside the measurement. A positive amount raises a liability."""

    type: Literal["adjustment_posted"] = "adjustment_posted"
    group: Name
    component: Literal["lrc_pv", "lrc_ra", "csm", "lrc_paa", "lic_pv", "lic_ra"]
    account: Name
    amount: Amount
    reverses: Flag = False


class ErrorDeclared(Reasoned):
    """Those events, or today's engine, correct a material error (IAS 8.42).

    The part of their catch-up that belongs to earlier financial years goes to opening equity.
    """

    type: Literal["error_declared"] = "error_declared"
    events: list[Name] = []  # noqa: RUF012
    seqs: list[Annotated[StrictInt, Field(ge=1, lt=2**63)]] = []  # noqa: RUF012
    engine_correction: Flag = False

    @model_validator(mode="after")
    def _names_some(self) -> Self:
        if not (self.events or self.seqs or self.engine_correction):
            raise FieldError(
                "events",
                "is missing. Give the ids, or the seqs, of the corrections, "
                "or set engine_correction to true",
            )
        return self
