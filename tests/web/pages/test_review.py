"""What an approver, and a reader of the statements, is shown."""

import base64
import re
from decimal import Decimal

import pytest

from ifrs17.api.reports import books_for
from ifrs17.api.view import view_of
from ifrs17.web.pages import charts
from ifrs17.web.pages.bodies import fields_of
from ifrs17.web.pages.figures import parts_of
from projections.reporting.disclosures import DISCLOSURES
from tests.support import books as b
from tests.support.books import Y1, Y2, event
from tests.web.pages.site import links_of, text_of
from tests.web.serving import BOOK, adjustment, premium, reversal


def proposed(site, *events):
    return links_of(site.add(*events), "/approvals/")[0][0]


def close(site, date):
    site.ann.submit(site.pat.submit("/close", date=date).url.path + "/approve")


def test_an_adjustment_at_the_end_of_a_long_batch_is_shown_first(site):
    url = proposed(site, *map(premium, range(1, 61)), adjustment("1250000.5"))
    said = text_of(site.ann.page(url))
    assert "The events Adjustment posted Needs approval batch.jsonl, line 61" in said
    assert "amount 1,250,000.50" in said
    assert "Premium received 60 amount 1,830.00" in said


@pytest.mark.parametrize("by", ["event", "seq"])
def test_a_reversal_shows_what_it_reverses(site, by):
    site.ann.submit(proposed(site, adjustment(75, id="storm")) + "/approve")
    url = proposed(site, reversal(**{by: "storm" if by == "event" else site.head}))
    said = text_of(site.ann.page(url))
    assert f"Event {site.head}: Adjustment posted account incurred_claims amount 75 " in said


def test_a_proposal_for_a_day_closed_since_is_no_longer_awaited(site):
    url = site.pat.submit("/close", date=Y1).url.path
    assert "awaits a second person" in text_of(site.rita.page("/"))
    close(site, Y2)
    assert "It needs a proposal" in text_of(site.rita.page("/"))
    assert "awaits" not in text_of(site.rita.page("/")) + text_of(site.rita.page("/close"))
    assert "/approve" not in site.ann.page(url).text
    assert "Rejected by ann" in text_of(site.ann.submit(f"{url}/reject", reason="Overtaken"))


def test_fields_read_without_braces_and_keep_every_digit():
    series = {"type": "claim", "start": Y1, "every": "year", "amounts": ["1200.125", "0", "-3"]}
    body = {"contract": "1000", "estimates": [series], "policy": {"paa_financing": True}}
    assert fields_of(body) == {
        "contract": "1000",
        "estimates": f"Claim each year from {Y1}: 1,200.125; 0; (3.000)",
        "policy": "paa_financing = true",
    }


def test_the_journals_amounts_line_up(site):
    site.add(premium("3980.6"))
    assert re.findall(r'<td class="n">([^<]+)', site.rita.page("/journal").text) == [
        *("3,980.60", "200.00", "200.00", "900.00")
    ]


def test_the_waterfall_names_each_step_with_its_sign():
    steps = [("Opening", 1000), ("New", 500), ("Released", -300), ("Closing", 1200)]
    uri = charts.waterfall([(name, Decimal(amount)) for name, amount in steps])
    drawn = base64.b64decode(uri.partition(",")[2]).decode()
    values = re.findall(r'<text [^>]*class="value"[^>]*>([^<]+)</text>', drawn)
    assert values == ["1k", "500", "(300)", "1.2k"]


def test_a_year_with_nothing_does_not_show_the_year_before_in_its_place(site):
    page = site.rita.page("/statements", report="revenue", through=2024)
    assert "Year to 31 Dec 2024 Year to 31 Dec 2023" in text_of(page)


def test_comparatives_on_another_policy_are_said_to_be(site):
    close(site, Y1)
    policy = event("policy_adopted", Y2, policy={"discount_coverage_units": True})
    site.ann.submit(proposed(site, policy) + "/approve")
    for path in ("/", "/statements"):
        assert "Opening equity is restated" in text_of(site.rita.page(path, through=2022))
        assert "Opening equity is restated" not in text_of(site.rita.page(path, through=2021))


@pytest.mark.parametrize(("wrong", "right"), [("gmm", "paa"), ("paa", "gmm")])
def test_figures_are_traced_across_a_corrected_model(empty, wrong, right):
    """At nil rates, either model leaves 600 of the 900 after one year."""
    empty.add(b.curve(0), b.portfolio("P", wrong, id="P"), b.term(), b.received(900))
    close(empty, Y1)
    empty.add(reversal(event="P"), b.portfolio("P", right))
    books = books_for(empty.service.ledger, view_of(through=2022), described=True)
    moved = []
    for report in sorted(DISCLOSURES.keys() - {"yield-curve"}):
        for schedule in DISCLOSURES[report](books).schedules:
            for line, column in (cell for cell, amount in schedule.cells.items() if amount):
                parts = parts_of(report, schedule, line, column).parts
                if (report, line, column) == ("coverage-and-claims", "model_changed", "total"):
                    moved.append(sum(part.amount for part in parts))
    assert sorted(moved) == [-600, 600]


def test_the_lab_is_headed_with_the_day_that_its_figures_run_to(empty):
    empty.add(*BOOK[1:])  # by quarters
    said = text_of(empty.rita.page("/lab", through="2021-06-30", period="year"))
    assert "All periods to 31 Dec 2021" in said
    assert "share no period end on 30 Jun 2021" in said
