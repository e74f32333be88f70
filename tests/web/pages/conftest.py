from contextlib import closing

import pytest

from tests.web.pages.site import Site
from tests.web.serving import BOOK


@pytest.fixture
def empty(tmp_path):
    with closing(Site(str(tmp_path / "ledger.db"))) as site:
        yield site


@pytest.fixture
def site(empty):
    """IASB Illustrative Example 1."""
    empty.add(*BOOK)
    return empty
