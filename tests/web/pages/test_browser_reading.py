"""The bar and the reading pages in real Chromium, on each kind of database.

By hand: entity E earns EUR 365 a year and entity F earns USD 730, which is EUR 584 at 0.8. A claim
of 250 takes 150 of a layer of 200 above 100.
"""

from playwright.sync_api import expect

from tests.support import books as b
from tests.support.books import Y1, Y2
from tests.web.pages.browsing import figures, follow, press

BOOK = [
    b.event("policy_adopted", b.LONG_AGO, policy={"period": "year"}),
    *(b.entity(), b.entity("F", "USD"), b.exchange("0.8")),
    *b.setting("paa", entity="E"),
    b.portfolio("Q", "paa", entity="F", currency="USD"),
    b.ceded("paa", entity="E"),
    b.contract(b.premiums(1095), meta={"policy": "0042"}),
    b.contract(b.premiums(2190), name="D", portfolio="Q", group="J"),
    b.layer(100, 200, b.premiums(60), terms={"aggregate_limit": 200}),
    b.incurred(250, Y2),
]


def test_reading_the_books(browsed):
    browsed.site.add(*BOOK)
    page = browsed.window("rita")
    page.goto("/")
    revenue = figures(page, "#profit", "Insurance revenue").first
    expect(revenue).to_have_text("365.00")
    page.get_by_label("Consolidated").check()
    press(page, "Show")
    expect(revenue).to_have_text("949.00")
    follow(page, "949.00")
    expect(page.locator("main")).to_contain_text("lead to no formula")
    page.get_by_label("Reporting date").select_option(Y1)
    press(page, "Show")
    expect(page.locator(".title")).to_contain_text("Year to 31 Dec 2021")
    follow(page, "Show the books as posted")
    expect(page.locator("h1 .amount")).to_have_text("365.00 EUR")
    page.get_by_label("Reporting date").select_option("")
    press(page, "Show")
    expect(page.locator(".title")).to_contain_text("Year to 31 Dec 2022")

    follow(page, "Variance")
    expect(page.locator("#why")).to_contain_text("The largest claim behind it is K, which cost")
    expect(page.locator("#why img")).to_have_js_property("complete", True)
    assert page.locator("#why img").evaluate("e => e.naturalWidth") > 0
    follow(page, "K, in G")
    follow(page, "Contract C")
    expect(figures(page, "#figures", "Claims incurred")).to_have_text(["250.00"])
    follow(page, "Search")
    page.get_by_label("Policy, contract or claim").fill("42")
    press(page, "Find")
    expect(page.locator("#contracts")).to_contain_text("0042")
    follow(page, "Treaties")
    follow(page, "T")
    expect(page.locator("#layer")).to_contain_text("75%")
    assert browsed.errors == []
