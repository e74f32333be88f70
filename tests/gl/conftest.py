import shutil

import pytest

import ifrs17
from ifrs17 import demo
from tests.cli.conftest import _in_an_empty_folder, load, run  # noqa: F401
from tests.gl.books import example


@pytest.fixture(scope="session")
def _closed_demo(tmp_path_factory):
    path = tmp_path_factory.mktemp("gl") / "demo.db"
    with ifrs17.Ledger(path) as ledger:
        ledger.append(demo.events())
        ledger.close("2024-12-31")
    return path


@pytest.fixture
def closed_demo(_closed_demo, tmp_path):
    """The demo, closed through 2024, as the default journal."""
    shutil.copy(_closed_demo, tmp_path / "ledger.db")
    with ifrs17.Ledger() as ledger:
        yield ledger


@pytest.fixture
def closed():
    """Make the default journal of those events, closed through that day."""
    with ifrs17.Ledger() as ledger:

        def closed(events=None, day="2021-12-31"):
            ledger.append(events or example())
            ledger.close(day)
            return ledger

        yield closed
