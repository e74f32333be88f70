"""A form that is sent twice, as by a double click, is carried out once and answered twice.

Each form that a page shows has its own `form_id`. A request is a repeat if it has the same sign-in,
address and fields, that id among them. So a page that is loaded again makes a new request.
"""

import asyncio
import hashlib
import secrets
import threading
from collections import OrderedDict
from collections.abc import Awaitable, Callable
from concurrent.futures import Future

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import UploadFile

from ifrs17.web.access import FORMS, media_type

FORMS_REMEMBERED = 1000

_lock = threading.Lock()
# Where each form led, or None if it led nowhere.
_sent: OrderedDict[bytes, Future[str | None]] = OrderedDict()


def form_id() -> str:
    return secrets.token_hex(12)


async def once(request: Request, handler: Callable[[Request], Awaitable[Response]]) -> Response:
    """A repeat goes where the first went. After a refusal, which changed nothing, it is tried."""
    if (key := await _key_of(request)) is None:
        return await handler(request)
    own: Future[str | None] = Future()
    with _lock:
        first = _sent.setdefault(key, own)
        while len(_sent) > FORMS_REMEMBERED:
            _sent.popitem(last=False)
    if first is not own:
        # Shielded, since a client that hangs up must not cancel what the others wait for.
        if led_to := await asyncio.shield(asyncio.wrap_future(first)):
            return RedirectResponse(led_to, 303)
        return await once(request, handler)
    led_to = None
    try:
        response = await handler(request)
        led_to = response.headers["Location"] if response.status_code == 303 else None
        return response
    finally:
        if led_to is None:
            with _lock:
                _sent.pop(key, None)
        own.set_result(led_to)


async def _key_of(request: Request) -> bytes | None:
    caller = request.state.caller
    if request.method != "POST" or caller is None or media_type(request) not in FORMS:
        return None
    if "form_id" not in (form := await request.form()):
        return None
    digest = hashlib.sha256(ascii([caller.name, caller.csrf, str(request.url)]).encode())
    for name, value in form.multi_items():
        if isinstance(value, UploadFile):
            content = hashlib.sha256(await value.read()).hexdigest()
            await value.seek(0)
            digest.update(ascii([name, value.filename, content]).encode())
        else:
            digest.update(ascii([name, value]).encode())
    return digest.digest()
