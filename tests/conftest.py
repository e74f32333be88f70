from pathlib import Path

import pytest

from tests.support import postgres

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes more than a few seconds; runs by default")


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
