"""A link or a token in exchange for a cookie."""

import re
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from ifrs17.web import limits
from ifrs17.web.access import Reader, Served, cookie_name
from ifrs17.web.failures import Declined

router = APIRouter(include_in_schema=False)


@router.get("/sign-in/link")
def by_link(request: Request, service: Served, code: str = "") -> Response:
    if cookie := service.tokens.sign_in(code, "link"):
        return _signed_in(request, cookie, "/")
    remedy = "Get another with ifrs17 token link NAME, or sign in with a token"
    raise Declined(401, "This link has been used, or has expired", remedy)


@router.post("/sign-in")
def by_token(
    request: Request,
    service: Served,
    token: Annotated[str, Form()] = "",
    next: Annotated[str, Form()] = "/",
) -> Response:
    if cookie := service.tokens.sign_in(token.strip(), "token"):
        # Browsers take //host and /\host for another site, and drop tabs and line breaks first.
        local = re.fullmatch(r"/(?![/\\])[^\x00-\x1f]*", next)
        return _signed_in(request, cookie, next if local else "/")
    remedy = "Paste the whole token, or get a link with ifrs17 token link NAME"
    raise Declined(401, "This token is unknown or revoked", remedy)


@router.post("/sign-out")
def sign_out(request: Request, service: Served, _: Reader) -> Response:
    service.tokens.sign_out(request.cookies.get(cookie_name(request), ""))
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(cookie_name(request))
    return response


def _signed_in(request: Request, cookie: str, path: str) -> Response:
    response = RedirectResponse(path, 303)
    response.set_cookie(
        cookie_name(request),
        cookie,
        max_age=int(limits.SIGN_IN_LIFE.total_seconds()),
        secure=request.scope["scheme"] == "https",
        httponly=True,
        samesite="lax",
    )
    return response
