"""What every request passes before its body is read: its origin, its caller and its size."""

import time
from urllib.parse import quote

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ifrs17.web import limits
from ifrs17.web.access import SAFE_METHODS, cookie_name, media_type, not_signed_in
from ifrs17.web.errors import answer
from ifrs17.web.failures import Declined, log
from ifrs17.web.tokens import Caller, Tokens

# A route that is not here needs a caller, even if it forgets to ask for one.
PUBLIC = ("/v1/health", "/v1/openapi.json", "/v1/docs", "/sign-in", "/sign-in/link")
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; object-src 'none'; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class Gate:
    def __init__(self, app: ASGIApp, tokens: Tokens) -> None:
        self._app, self._tokens = app, tokens

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        request, path, began = Request(scope), scope["path"], time.monotonic()
        static, status = path.startswith("/static/"), 0
        request.state.caller = caller = None

        async def sending(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                caching = {"Cache-Control": "no-cache" if static else "no-store"}
                for name, value in (HEADERS | caching).items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            _require_short_address(scope)
            _require_same_origin(request)
            if not static and path not in PUBLIC:
                request.state.caller = caller = await run_in_threadpool(self._caller, request)
                if caller is None:
                    raise not_signed_in()
            await self._app(scope, _limited(request, receive, caller), sending)
        except Exception as error:
            if status:
                raise
            await answer(request, error)(scope, receive, sending)
        # Never the query, which holds a sign-in link's code.
        said = request.method, quote(path, errors="replace"), status, time.monotonic() - began
        log.info("%s %s %d %.3fs %s", *said, caller.name if caller else "-")

    def _caller(self, request: Request) -> Caller | None:
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self._tokens.caller(secret.strip(), "token")
        cookie = request.cookies.get(cookie_name(request))
        return self._tokens.caller(cookie, "cookie") if cookie else None


def _require_short_address(scope: Scope) -> None:
    path = scope.get("raw_path") or scope["path"]  # ASGI leaves the first optional
    if len(path) + len(scope["query_string"]) > limits.ADDRESS_BYTES:
        message = f"The address is too long: the limit is {limits.ADDRESS_BYTES >> 10} KiB"
        raise Declined(414, message, "Ask for fewer names at a time")


def _require_same_origin(request: Request) -> None:
    """Browsers say where a request comes from. Other clients say nothing, and hold no cookie."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site is not None:
        own = site in ("same-origin", "none")
    else:
        own = origin is None or origin.partition("://")[2] == request.headers.get("host")
    if not own and request.method not in SAFE_METHODS:
        raise Declined(403, "This request came from another site", "Use this server's own pages")


def _limited(request: Request, receive: Receive, caller: Caller | None) -> Receive:
    upload = request.scope["path"] in ("/v1/events", "/v1/loads") or (
        media_type(request) == "multipart/form-data" and not request.scope["path"].startswith("/v1")
    )
    left = limits.UPLOAD_BYTES if upload and caller else limits.BODY_BYTES
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and (len(declared) > 18 or int(declared) > left):
        raise HTTPException(413)

    async def counting() -> Message:
        nonlocal left
        message = await receive()
        left -= len(message.get("body", b""))
        if left < 0:
            raise HTTPException(413)
        return message

    return counting
