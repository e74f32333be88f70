"""The server itself: its health, its reference, the caller, and where the books stand."""

from dataclasses import dataclass
from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from ifrs17.api.status import Status
from ifrs17.web.access import Reader, Served
from ifrs17.web.errors import Faults
from ifrs17.web.tokens import Role
from ifrs17.web.v1.reference import page_of

public = APIRouter(tags=["Server"])
router = APIRouter(tags=["Server"])


@dataclass(frozen=True)
class Health:
    status: Literal["ok"]


@dataclass(frozen=True)
class Me:
    name: str
    role: Role


@public.get("/health", responses={503: {"model": Faults, "description": "No database"}})
def health(service: Served) -> Health:
    """Whether the database answers. It needs no token."""
    service.journal.store.head()
    return Health("ok")


@public.get("/docs", include_in_schema=False)
def reference(request: Request) -> HTMLResponse:
    return HTMLResponse(page_of(request.app.openapi()))


@router.get("/me")
async def me(caller: Reader) -> Me:
    """The token's name and role."""
    return Me(caller.name, caller.role)


@router.get("/status")
def status(service: Served, _: Reader) -> Status:
    """What is closed, what is next, and what has arrived since."""
    return service.ledger.status()
