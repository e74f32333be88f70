from contextlib import closing

import pytest
from fastapi import FastAPI

from tests.web.serving import Server


@pytest.fixture(scope="session")
def _analysed_routes():
    return {}


@pytest.fixture(autouse=True)
def _each_router_is_analysed_once(_analysed_routes, monkeypatch):
    """FastAPI takes longer over that than most tests take. A route holds no state of its app."""
    include = FastAPI.include_router

    def include_router(app, router, **options):
        key, routes = (id(router), str(options)), app.router.routes
        if key in _analysed_routes:
            routes += _analysed_routes[key]
        else:
            before = len(routes)
            include(app, router, **options)
            _analysed_routes[key] = routes[before:]

    monkeypatch.setattr(FastAPI, "include_router", include_router)


@pytest.fixture
def api(db):
    """The API on each kind of database, with the small book in it."""
    with closing(Server(db)) as server:
        yield server


@pytest.fixture
def sqlite_api(tmp_path):
    with closing(Server(str(tmp_path / "ledger.db"))) as server:
        yield server
