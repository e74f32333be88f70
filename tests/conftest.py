import gc
import inspect
import os
import re
from functools import cache
from pathlib import Path

import pytest

from tests.support import postgres

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes more than a few seconds; runs by default")
    # At Python's own thresholds the collector takes an eighth of the run, walking live objects.
    gc.set_threshold(50_000, 20, 20)


@pytest.hookimpl(tryfirst=True)  # xdist reads the groups in the same hook
def pytest_collection_modifyitems(items):
    """Keeps on one worker each file whose tests share what they build, so it is built once."""
    if "IFRS17_SEEDS" in os.environ:  # a long run needs every worker for its one file
        return
    for item in items:
        if not item.get_closest_marker("xdist_group") and _shares_work(item.module):
            item.add_marker(pytest.mark.xdist_group(item.module.__name__))
    # A slow test that came last would leave the other workers idle.
    items.sort(key=lambda item: bool(_shares_work(item.module)) or "slow" not in item.keywords)


@pytest.fixture(autouse=True, scope="module")
def _earlier_objects_set_aside():
    """The ledger collects between batches, and would walk all that earlier files have cached."""
    gc.collect()
    gc.freeze()


@cache
def _shares_work(module):
    return re.search(r'^@(lru_)?cache\b|scope="module"', inspect.getsource(module), re.MULTILINE)


@pytest.fixture(scope="session")
def postgres_server():
    """The URL of a server, started at first need. Each xdist worker has its own."""
    try:
        with postgres.server() as url:
            yield url
            return
    except postgres.NoPostgres as error:
        reason = str(error)
    pytest.fail(reason, pytrace=False)


@pytest.fixture
def postgres_url(postgres_server):
    """The URL of a new empty database."""
    with postgres.database(postgres_server) as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def db(request, tmp_path):
    """Each kind of database in turn, as a string: a SQLite path, then a Postgres URL."""
    if request.param == "sqlite":
        return str(tmp_path / "ledger.db")
    return request.getfixturevalue("postgres_url")


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data, which the repository does not carry."""
    if not (SHARED / "data").is_dir():
        pytest.skip(f"needs the outside data in {SHARED / 'data'}")
    return SHARED
