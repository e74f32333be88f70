from contextlib import closing

import pytest

from ifrs17.storage.store import open_store
from tests.support.journal import BOOK, add


@pytest.fixture
def empty(db):
    with closing(open_store(db, create=True)) as store:
        yield store


@pytest.fixture
def store(empty):
    """A curve, portfolio P, and contract C1 in group G, as events 1 to 3."""
    add(empty, *BOOK)
    return empty
