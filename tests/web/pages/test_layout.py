"""Every page in real Chromium: on a phone, and on paper."""

import re

import pytest

from ifrs17.web.pages import PARTS
from tests.support import books as b
from tests.web.pages.site import links_of
from tests.web.serving import BOOK, adjustment

# Each word of two to twelve letters that the page has broken over two lines.
BROKEN_WORDS = """() => {
  const broken = [], texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    for (const word of texts.currentNode.data.matchAll(/(?<!\\S)[A-Za-z]{2,12}(?!\\S)/g)) {
      const range = document.createRange();
      range.setStart(texts.currentNode, word.index);
      range.setEnd(texts.currentNode, word.index + word[0].length);
      if (new Set([...range.getClientRects()].map(box => box.top)).size > 1) broken.push(word[0]);
    }
  }
  return broken;
}"""
NAMED = {
    "/group": "?group=G",
    "/event": "?seq=4",
    "/contract": "?contract=C",
    "/treaty": "?treaty=T",
    "/search": "?q=K1",
    "/lab": "?finance=oci",
}


def opened(page, url):
    page.goto(url)
    page.wait_for_selector("main:not(:has([aria-busy]))")


@pytest.mark.parametrize("db", ["sqlite"], indirect=True)
def test_every_page_is_readable_on_a_phone(browsed):
    site = browsed.site
    site.add(*BOOK, b.ceded(), b.layer(100, 200, b.premiums(60), terms={"reinstatements": [1]}))
    site.add(b.update(b.Y1, b.claims(400, 400, start=b.Y2), label="Storms"))
    held = links_of(site.add(adjustment()), "/approvals/")[0][0]
    figure = links_of(site.rita.page("/"), "/figure")[0][0]
    traced = {"/figure": figure, "/entry": links_of(site.rita.page(figure), "/entry")[0][0]}
    paths = {r.path for part in PARTS for r in part.router.routes if "GET" in r.methods}
    urls = [traced.get(p) or p + NAMED.get(p, "") for p in sorted(paths) if "{" not in p]
    page = browsed.window("ann", viewport={"width": 390, "height": 800})
    for url in [*urls, held, "/statements?report=components", "/?known_at=soon"]:
        if "content-disposition" in site.ann.get(url).headers:
            continue
        opened(page, url)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390, url
        assert page.evaluate(BROKEN_WORDS) == [], url


def test_sixty_two_portfolios_are_all_printed_under_their_headings(browsed):
    names = [f"line-{number:02}" for number in range(62)]
    covers = (b.contract(b.premiums(90), name=n, portfolio=n, group=n) for n in names)
    browsed.site.add(b.curve(0), *(b.portfolio(name, "paa") for name in names), *covers)
    browsed.site.add(*(b.received(n + 1, contract=name) for name in names for n in range(3)))
    page = browsed.window("rita")
    page.emulate_media(media="print")
    for url in ("/statements?report=financial-position", "/groups"):
        opened(page, url)
        table = page.locator("table").filter(has_text="line-00")
        assert re.findall(r"line-\d\d", table.inner_text()) == names
        # A browser repeats a table's head on each sheet only if it is laid out like this.
        style = "e => ['display', 'breakInside'].map(name => getComputedStyle(e)[name])"
        assert table.locator("thead").evaluate(style) == ["table-header-group", "avoid"]
        assert table.evaluate("e => getComputedStyle(e.closest('.card')).overflowX") == "visible"
    opened(page, "/journal")
    assert "1 to 50 of 311 events. The others are not on this printout" in page.inner_text("main")
    page.emulate_media(media="screen")
    page.get_by_role("link", name="All on one page, to print").click()
    page.wait_for_url(re.compile("rows=all"))
    assert page.locator("tbody tr").count() == 311
