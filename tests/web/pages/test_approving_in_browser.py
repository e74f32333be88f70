"""An audit adjustment after a provisional close, in real Chromium, by people who double-click.

The quarter's profit is 300 - 100 = 200, and 174.50 after an adjustment of 25.50.
"""

from playwright.sync_api import expect

from tests.closing.test_provisional import BOOK, Q1
from tests.web.pages.browsing import follow, press


def double_click(page, name):
    page.get_by_role("button", name=name, exact=True).dblclick(delay=20)


def test_a_provisional_close_is_adjusted_made_final_and_exported(browsed):
    browsed.site.add(*BOOK)
    pat, ann = browsed.window("pat"), browsed.window("ann", viewport={"width": 390, "height": 800})

    def propose(button):
        double_click(pat, button)
        expect(pat.locator("#decision")).to_contain_text("another approver must decide")
        return pat.url

    def approve(url):
        ann.goto(url)
        expect(ann.get_by_role("button", name="Approve")).to_be_visible()
        assert ann.evaluate("document.documentElement.scrollWidth") == 390
        double_click(ann, "Approve")
        expect(ann.get_by_role("status").filter(has_text="Approved by ann")).to_be_visible()

    pat.goto(f"/close?date={Q1}&how=provisional")
    approve(propose("Propose this close"))
    pat.goto(f"/close/versions?period={Q1}")
    follow(pat, "Make it final")
    final = propose("Propose this close")

    pat.goto(f"/close/versions?period={Q1}")
    follow(pat, "Adjust it")
    pat.get_by_label("Group").fill("G")
    press(pat, "Go on")
    pat.get_by_label("Amount").fill("25.50")
    pat.get_by_label("Reason").fill("Hail")
    press(pat, "Show its effect")
    expect(pat.locator(".results td")).to_have_text(["200.00", "(25.50)", "174.50"])
    approve(propose("Propose this adjustment"))

    pat.goto(final)
    expect(pat.get_by_text("Stale", exact=True)).to_be_visible()
    approve(propose("Propose it again"))
    follow(ann, "Export to the general ledger")
    ann.get_by_label("Final").check()
    double_click(ann, "Make the file")
    expect(ann.locator("main")).to_contain_text("Your file is ready")
    expect(ann.locator("main")).not_to_contain_text("only once")
    with ann.expect_download() as download:
        ann.get_by_role("link", name="Download ifrs17").click()
    assert download.value.suggested_filename == f"ifrs17-{Q1}-csv-all-entities-v2-final.csv"
    statuses = [each.status for each in browsed.site.service.approvals.all()]
    assert statuses == ["approved", "approved", "withdrawn", "approved"]
    assert browsed.errors == []
