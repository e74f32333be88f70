"""A quarter of the composite insurer in real Chromium, from its files to a final close.

The server has the recipe alone. The premiums are summed here from the file of receipts.
"""

import csv
import shutil
from contextlib import closing
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.support.examples import ROOT
from tests.web.pages.browsing import Browsed, figures, follow, press, serving
from tests.web.pages.site import Site

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
FOLDER, Q1 = ROOT / "composite-insurer", "2024-03-31"
FILES = sorted(path for path in FOLDER.iterdir() if path.suffix in (".csv", ".xlsx"))


@pytest.fixture
def company(db, browser, tmp_path):
    (folder := tmp_path / "server").mkdir()
    with (
        closing(Site(db, shutil.copy(FOLDER / "recipe.toml", folder))) as site,
        serving(site) as address,
        closing(Browsed(site, address, browser)) as opened,
    ):
        yield opened


def state(page, step):
    return page.locator(f"#{step} h2 .tag")


def approve(page, step, proposal):
    follow(page, "Period")
    page.locator(f"#{step}").get_by_role("link", name=proposal).click()
    press(page, "Approve")
    expect(page.locator("#decision")).to_contain_text("Approved by ann")


def test_a_quarter_from_its_files_to_a_final_close(company):
    pat, ann, ledger = company.window("pat"), company.window("ann"), company.site.service.ledger
    receipts = (FOLDER / "cash_Q1.csv").read_text(encoding="utf-8")

    # The files: first without the receipts, and then with a list of them that lacks its last row
    pat.goto("/period")
    expect(pat.locator("h1")).to_have_text("Period to 31 Mar 2024")
    expect(state(pat, "feeds")).to_have_text("15 of 15 due")
    follow(pat, "Load the files")
    pat.get_by_label("Files, up to").set_input_files([p for p in FILES if p.name != "cash_Q1.csv"])
    press(pat, "Preview")
    expect(pat.get_by_role("alert")).to_contain_text("cash_Q1.csv: is missing. Choose it below.")
    short = "".join(receipts.splitlines(keepends=True)[:-1]).encode()
    file = {"name": "cash_Q1.csv", "mimeType": "text/csv", "buffer": short}
    pat.get_by_label("Files, up to").set_input_files(file)
    press(pat, "Preview")
    expect(pat.locator("#outcome")).to_contain_text("Nothing has been added yet")
    assert company.site.head == 0
    press(pat, "Load these files")
    follow(pat, "Back to the period")
    expect(state(pat, "feeds")).to_have_text("All loaded")

    # The tie-out, the checks and the variances
    follow(pat, "Opening balances")
    expect(figures(pat, "#tie-out", "MOT-2020 EUR").first).to_have_text("28,500.00")
    follow(pat, "Period")
    follow(pat, "Outflows missing")
    expect(pat.locator("#checks")).to_contain_text("ANN-2021")
    follow(pat, "Period")
    follow(pat, "Read the variances")
    expect(pat.locator("h1")).to_contain_text("Variance")

    # A provisional close
    follow(pat, "Period")
    follow(pat, "Close provisionally")
    press(pat, "Propose this close")
    expect(pat.locator("#decision")).to_contain_text("another approver must decide")
    ann.goto("/period")
    approve(ann, "versions", f"Close the books through {Q1} provisionally")

    # The whole list of receipts takes the short one's place within the period
    follow(pat, "Period")
    expect(state(pat, "versions")).to_have_text("Provisional")
    follow(pat, "Load the files")
    pat.get_by_label("Files, up to").set_input_files(FOLDER / "cash_Q1.csv")
    pat.get_by_label("Supersede").check()
    press(pat, "Preview")
    press(pat, "Send for approval")
    expect(pat.locator("h1")).to_have_text("The files await approval")
    approve(ann, "adjustments", "Load 1 file of the period")

    # The final close, of the move-in day and then of the quarter
    follow(pat, "Period")
    expect(state(pat, "versions")).to_have_text("Needs a new version")
    follow(pat, "period to 31 Dec 2023")
    follow(pat, "Close for good")
    press(pat, "Propose this close")
    expect(pat.locator("#decision")).to_contain_text("another approver must decide")
    approve(ann, "versions", "Close the books through 2023-12-31")
    follow(pat, "Period")
    follow(pat, "Close for good")
    press(pat, "Propose this close")
    expect(pat.locator("#decision")).to_contain_text("another approver must decide")
    approve(ann, "versions", f"Close the books through {Q1}")
    pat.goto(f"/period?date={Q1}")
    expect(pat.locator(".title .tag")).to_have_text("Closed for good")
    # The final close of the move-in day gave the quarter its second version.
    expect(pat.locator("#versions")).to_contain_text("Version 3, final")
    expect(state(pat, "exports")).to_have_text("To export")

    due = company.site.rita.get("/v1/loads/due", params={"date": "2024-06-30"}).json()["files"]
    assert {file["status"] for file in due} == {"loaded", "due"}
    assert str(ledger.status().closed_through) == Q1
    moved = ledger.movements(through=Q1, portfolio=["motor", "property"])
    received = moved[moved["step"] == "premiums_received"]["amount"].sum()
    rows = csv.DictReader(receipts.splitlines())
    assert received == sum(Decimal(row["Gross Amount"]) for row in rows)
    assert not ledger.verify().faults
    assert [error for error in company.errors if "422" not in error] == []
