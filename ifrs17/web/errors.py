"""Every failure in one shape: JSON under /v1, and a page elsewhere."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import PlainTextResponse, RedirectResponse
from starlette.exceptions import HTTPException

from ifrs17.web import limits
from ifrs17.web.failures import Failure, failure_of
from ledger.problems import Problem


@dataclass(frozen=True)
class Fault:
    """`item` counts a batch's events, or its lines, from 1. `seq` is an event in the journal."""

    message: str
    remedy: str
    field: str | None
    item: int | None
    seq: int | None


@dataclass(frozen=True)
class Faults:
    """Nothing was written. `count` may be more than are listed."""

    problems: list[Fault]
    count: int


def faults_of(failure: Failure) -> Faults:
    listed = failure.problems[: limits.MOST_PROBLEMS]
    faults = [Fault(p.message, p.remedy, p.field, p.row, p.seq) for p in listed]
    return Faults(faults, len(failure.problems))


def json_of(content: object, status: int = 200, headers: Mapping[str, str] = {}) -> Response:
    """In ASCII, so that even half a surrogate pair can be quoted back."""
    text = json.dumps(content, default=vars, separators=(",", ":"), allow_nan=False)
    return Response(text, status, headers, "application/json")


def answer(request: Request, error: Exception) -> Response:
    response = response_to(request, _failure(error))
    if isinstance(error, HTTPException):
        response.headers.update(error.headers or {})
    return response


def response_to(request: Request, failure: Failure) -> Response:
    path, status = request.scope["path"], failure.status
    if path == "/v1" or path.startswith("/v1/"):
        headers = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "5"}}
        return json_of(faults_of(failure), status, headers.get(status, {}))
    if status == 401 and not path.startswith("/sign-in"):
        query = request.scope["query_string"].decode("latin-1")
        back = {"next": f"{path}?{query}" if query else path} if request.method == "GET" else {}
        return RedirectResponse(f"/sign-in?{urlencode(back)}".rstrip("?"), 303)
    if page := request.app.state.error_page:
        shown: Response = page(request, failure)
        return shown
    text = "\n".join(map(str, failure.problems[: limits.MOST_PROBLEMS]))
    return PlainTextResponse(text.encode(errors="replace"), status)


def _failure(error: Exception) -> Failure:
    if isinstance(error, RequestValidationError):
        problems = [
            Problem(
                each["msg"],
                "Correct it: /v1/docs lists what each request takes",
                ".".join(map(str, each["loc"][1:])) or None,
            )
            for each in error.errors()
        ]
        return Failure(422, tuple(problems))
    if isinstance(error, HTTPException):
        if error.status_code == 413:
            return TOO_LARGE
        remedy = "Check the address and the request: /v1/docs lists the routes"
        return Failure(error.status_code, (Problem(str(error.detail).rstrip("."), remedy),))
    return failure_of(error)


TOO_LARGE = Failure(
    413,
    (
        Problem(
            f"The body is too large: the limit is {limits.UPLOAD_BYTES >> 20} MiB for a batch or "
            f"a file, and {limits.BODY_BYTES >> 20} MiB otherwise",
            "Split it, or load it with the ifrs17 command",
        ),
    ),
)
