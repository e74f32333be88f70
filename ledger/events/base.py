"""What every event has."""

from typing import Self

from pydantic import JsonValue, model_validator

from ledger.events.fields import Day, FieldError, Name, Part


class Event(Part):
    type: str
    date: Day
    id: Name | None = None
    meta: dict[str, JsonValue] | None = None


class Targeted(Event):
    """An event for one contract or for one whole group."""

    contract: Name | None = None
    group: Name | None = None

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if self.contract is None and self.group is None:
            raise FieldError("contract", "is missing. Give contract or group")
        if self.contract is not None and self.group is not None:
            raise FieldError("group", "is given with contract. Give only one of them")
        return self
