"""The application, wired."""

from importlib import import_module
from pathlib import Path

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

import ifrs17
from ifrs17.web import sign_in, v1
from ifrs17.web.errors import answer
from ifrs17.web.gate import Gate
from ifrs17.web.service import Service
from ledger.problems import Refused

_HERE = Path(__file__).parent


def create_app(service: Service, *, pages: bool = True) -> FastAPI:
    """The caller closes `service`. Without `pages`, there is only the API."""
    app = FastAPI(
        title="ifrs17-ledger",
        version=ifrs17.__version__,
        description=v1.DESCRIPTION,
        openapi_url="/v1/openapi.json",
        # FastAPI's own pages load their scripts from another site.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service, app.state.error_page = service, None
    app.add_middleware(Gate, tokens=service.tokens)
    for kind in (Refused, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, answer)
    app.include_router(v1.router)
    app.include_router(sign_in.router)
    if pages and (_HERE / "pages" / "__init__.py").exists():
        module = import_module("ifrs17.web.pages")
        app.include_router(module.router, include_in_schema=False)
        app.state.error_page = getattr(module, "error_page", None)
        app.mount("/static", StaticFiles(directory=_HERE / "static", check_dir=False), "static")
    return app
