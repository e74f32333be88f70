"""The event types. The journal stores an event's `type`, never the name of its class."""

from ledger.events.base import Event
from ledger.events.claims import ClaimIncurred, ClaimPaid, ClaimReestimated
from ledger.events.contracts import (
    AcquisitionCostPaid,
    AssumptionsUpdated,
    ContractRecognised,
    ExpensePaid,
    PremiumReceived,
)
from ledger.events.setting import (
    CurvePublished,
    EventReversed,
    PolicyAdopted,
    PortfolioDefined,
    RatiosSet,
)
from ledger.records import Body

__all__ = ["EVENT_TYPES", "Event", "body_of"]

_CLASSES: tuple[type[Event], ...] = (
    PolicyAdopted,
    CurvePublished,
    PortfolioDefined,
    RatiosSet,
    ContractRecognised,
    ClaimIncurred,
    PremiumReceived,
    AcquisitionCostPaid,
    ExpensePaid,
    ClaimPaid,
    AssumptionsUpdated,
    ClaimReestimated,
    EventReversed,
)
EVENT_TYPES: dict[str, type[Event]] = {cls.model_fields["type"].default: cls for cls in _CLASSES}


def body_of(event: Event) -> Body:
    """An event's content. Defaults are left out, so a new optional field changes no identity."""
    return {"type": event.type} | event.model_dump(
        mode="json", exclude_defaults=True, exclude={"id"}
    )
