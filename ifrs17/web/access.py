"""What a route declares: the service, and the least role that may call it."""

import hmac
from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPBearer

from ifrs17.web.failures import Declined
from ifrs17.web.service import Service
from ifrs17.web.tokens import Caller, Role

SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
FORMS = ("application/x-www-form-urlencoded", "multipart/form-data")

# For the OpenAPI document. The gate has checked the token before any route is reached.
_BEARER = HTTPBearer(auto_error=False, scheme_name="token", description="From ifrs17 token add")


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


def cookie_name(request: Request) -> str:
    """Browsers share cookies among a host's ports, where two servers would sign each other out."""
    port = request.headers.get("host", "").rpartition(":")[2]
    return f"ifrs17_{port}" if port.isascii() and port.isdigit() else "ifrs17"


def not_signed_in() -> Declined:
    remedy = "Send Authorization: Bearer with a token from ifrs17 token add, or sign in"
    return Declined(401, "The token is missing, unknown or revoked", remedy)


async def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def _needs(role: Role) -> Callable[..., Awaitable[Caller]]:
    async def caller_of(request: Request, _: Annotated[object, Depends(_BEARER)]) -> Caller:
        caller: Caller | None = request.state.caller
        if caller is None:
            raise not_signed_in()
        caller.require(role)
        if caller.csrf and request.method not in SAFE_METHODS:
            await _require_own_form(request, caller)
        return caller

    return caller_of


async def _require_own_form(request: Request, caller: Caller) -> None:
    sent: object = request.headers.get("x-csrf-token")
    if sent is None and media_type(request) in FORMS:
        sent = (await request.form()).get("csrf")
    if not (isinstance(sent, str) and sent.isascii() and hmac.compare_digest(sent, caller.csrf)):
        message = "This form is out of date, or did not come from this server"
        raise Declined(403, message, "Load the page again, and resend it")


Served = Annotated[Service, Depends(service_of)]
Reader = Annotated[Caller, Depends(_needs("reader"))]
Preparer = Annotated[Caller, Depends(_needs("preparer"))]
Approver = Annotated[Caller, Depends(_needs("approver"))]
