"""A refused form comes back on its own page, with its faults and with what was typed in it.

Most forms start a job, and are refused only once that has run. So each form is remembered by
where it led, and a refusal there leads back to the page that it was sent from.
"""

import secrets
import threading
from collections import OrderedDict
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from urllib.parse import parse_qsl, urlencode, urlsplit

from fastapi import Request, Response
from fastapi.responses import RedirectResponse

from ifrs17.web.access import FORMS, media_type
from ifrs17.web.failures import failure_of
from ledger.problems import Problem, Refused

KEY = "sent_back"
FORMS_REMEMBERED = 200
# These say that the form's content is wrong or out of date. Any other needs no form.
_MENDABLE = (409, 422)

_lock = threading.Lock()
_forms: OrderedDict[tuple[str, str], "SentForm"] = OrderedDict()


@dataclass(frozen=True)
class SentForm:
    """`page` is the path that it was sent from, and `query` the rest of that address."""

    page: str
    query: list[tuple[str, str]]
    typed: dict[str, str]
    problems: tuple[Problem, ...] = ()
    status: int = 200


def refused_form(request: Request) -> SentForm | None:
    """The form that this page is shown again for, to its sender alone."""
    form = _recalled(request, request.query_params.get(KEY, ""))
    return form if form and form.problems and form.page == request.scope["path"] else None


async def keeping(request: Request, handler: Callable[[Request], Awaitable[Response]]) -> Response:
    try:
        response = await handler(request)
    except Refused as refusal:
        status, problems = failure_of(refusal)
        form = await _form_of(request) or _recalled(request, request.scope["path"])
        if form is None or status not in _MENDABLE:
            raise
        key = secrets.token_hex(8)
        _remember(request, key, replace(form, problems=problems, status=status))
        return RedirectResponse(f"{form.page}?{urlencode([*form.query, (KEY, key)])}", 303)
    if response.status_code == 303 and (form := await _form_of(request)):
        led_to = urlsplit(response.headers["Location"]).path
        if led_to.startswith("/work/"):
            _remember(request, led_to, form)
    return response


async def _form_of(request: Request) -> SentForm | None:
    """None unless the browser says which of this server's pages it was on."""
    if request.method != "POST" or media_type(request) not in FORMS:
        return None
    try:
        page = urlsplit(request.headers.get("referer", ""))
    except ValueError:
        return None
    if page.netloc != request.headers.get("host") or page.path[1:2] in ("/", "\\"):
        return None
    typed = {k: v for k, v in (await request.form()).items() if isinstance(v, str) and k != "csrf"}
    query = [(name, value) for name, value in parse_qsl(page.query) if name != KEY]
    return SentForm(page.path or "/", query, typed)


def _remember(request: Request, key: str, form: SentForm) -> None:
    with _lock:
        _forms[_sender(request), key] = form
        while len(_forms) > FORMS_REMEMBERED:
            _forms.popitem(last=False)


def _recalled(request: Request, key: str) -> SentForm | None:
    with _lock:
        return _forms.get((_sender(request), key))


def _sender(request: Request) -> str:
    caller = request.state.caller
    return f"{caller.name} {caller.csrf}" if caller else ""
