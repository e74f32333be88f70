import pytest

import ifrs17
from tests.closing.support import FIRST_YEAR
from tests.support.books import Y1


@pytest.fixture
def ledger(db):
    with ifrs17.Ledger(db) as opened:
        yield opened


@pytest.fixture
def closed(ledger):
    """With its first year closed, as event 8."""
    ledger.append(FIRST_YEAR)
    ledger.close(Y1)
    return ledger


@pytest.fixture
def memory():
    """For what does not depend on the database."""
    with ifrs17.Ledger(":memory:") as opened:
        yield opened
