"""A year end in real Chromium, on IASB Illustrative Example 1.

By hand: the CSM is 900 - 544.65 - 120 = 235.35. It accretes 11.77, and a third of it, 82.37, is
released. Revenue is 200 + 40 + 82.37, finance is 27.23 + 11.77, and profit is 83.37. With units
discounted, the release is 247.12 / (1 + 1/1.05 + 1/1.05^2) = 86.42, which is 4.05 more.
"""

import re

from openpyxl import load_workbook
from playwright.sync_api import expect

from tests.support.books import Y1, event
from tests.web.pages.browsing import figures, follow, press, upload
from tests.web.serving import BOOK


def test_a_year_end(browsed, tmp_path):
    empty, pat, ann = browsed.site, browsed.window(), browsed.window()
    profit = figures(pat, "#profit", "Profit (loss) from insurance contracts")

    # Upload
    pat.goto(empty.service.tokens.link("pat"))
    expect(pat.locator("main")).to_contain_text("The journal is empty")
    upload(pat, "book.jsonl", BOOK)
    assert empty.head == 0
    press(pat, "Add to the journal")
    follow(pat, "See the books")
    expect(profit).to_have_text(["83.37"])
    expect(figures(pat, "#profit", "Insurance service expenses")).to_have_text(["(200.00)"])
    pat.wait_for_load_state()
    assert [chart.evaluate("e => e.naturalWidth > 0") for chart in pat.locator("img").all()] == [
        True,
        True,
    ]

    # Three clicks to the source row
    follow(pat, "322.37")
    follow(pat, "82.37")
    expect(pat.locator("#formula")).to_contain_text("247.1")
    line = 1 + [each["type"] for each in BOOK].index("contract_recognised")
    follow(pat, f"book.jsonl, line {line}")
    expect(pat.locator("h1")).to_have_text(f"Event {line}: Contract recognised")
    expect(pat.locator("#source")).to_contain_text("pat")

    # A policy comparison
    follow(pat, "Policy lab")
    pat.get_by_label("Discount coverage units").select_option("true")
    press(pat, "Compare")
    compared = figures(pat, "#periods", "31 Dec 2021")
    expect(compared).to_have_text(["83.37", "87.42", "4.05", "4.05"])

    # A past view, which holds from page to page
    upload(pat, "storm.jsonl", [event("claim_incurred", Y1, claim="K2", contract="C", amount=50)])
    press(pat, "Add to the journal")
    follow(pat, "See the books")
    expect(profit).to_have_text(["33.37"])
    pat.get_by_label("As known at").fill(str(len(BOOK)))
    pat.keyboard.press("Enter")
    expect(profit).to_have_text(["83.37"])
    follow(pat, "Groups")
    expect(figures(pat, "main", "G").nth(1)).to_have_text("83.37")
    expect(pat).to_have_url(re.compile(rf"/groups\?known_at={len(BOOK)}$"))
    expect(pat.get_by_text("Past view.")).to_be_visible()
    follow(pat, "Back to now")
    expect(figures(pat, "main", "G").nth(1)).to_have_text("33.37")

    # A close, by two people
    follow(pat, "Close")
    press(pat, "Propose this close")
    expect(pat.locator("#decision")).to_contain_text("another approver must decide")
    ann.goto("/approvals")
    ann.get_by_label("Token").fill(empty.tokens["ann"])
    ann.keyboard.press("Enter")
    follow(ann, f"Close the books through {Y1}")
    expect(figures(ann, "main", "31 Dec 2021").nth(2)).to_have_text("33.37")
    assert empty.service.ledger.status().closed_through is None
    press(ann, "Approve")
    expect(ann.locator("#decision")).to_contain_text("Approved by ann")
    assert str(empty.service.ledger.status().closed_through) == Y1

    # The workbook, and the printed page
    follow(ann, "Downloads")
    press(ann, "Make the Excel workbook")
    with ann.expect_download() as download:
        follow(ann, "Download ifrs17-2021-12-31-accounts-all-entities-final.xlsx")
    download.value.save_as(saved := tmp_path / "accounts.xlsx")
    assert any(33.37 in row for sheet in load_workbook(saved) for row in sheet.values)
    follow(pat, "Overview")
    expect(pat.locator(".title .tag")).to_have_text("Closed")
    pat.keyboard.press("Tab")
    expect(pat.get_by_text("Skip to the content")).to_be_focused()
    pat.emulate_media(media="print")
    expect(pat.locator("header")).to_be_hidden()
    expect(pat.locator(".position")).to_be_visible()

    assert browsed.errors == []
    own = f"{browsed.address}/", "data:"
    assert [url for url in browsed.requested if not url.startswith(own)] == []
