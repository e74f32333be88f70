from contextlib import closing

import pytest

from tests.web.serving import Server


@pytest.fixture
def api(db):
    """The API on each kind of database, with the small book in it."""
    with closing(Server(db)) as server:
        yield server


@pytest.fixture
def sqlite_api(tmp_path):
    with closing(Server(str(tmp_path / "ledger.db"))) as server:
        yield server
