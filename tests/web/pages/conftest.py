from contextlib import closing

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.web.pages.browsing import PATIENCE, Browsed, serving
from tests.web.pages.chromium import launch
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


@pytest.fixture(scope="module")
def browser():
    """Playwright holds the thread's event loop, so it is stopped before other modules run."""
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def browsed(db, browser):
    """An empty journal in real Chromium, on each kind of database in turn."""
    with (
        closing(Site(db)) as site,
        serving(site) as address,
        closing(Browsed(site, address, browser)) as opened,
    ):
        yield opened
