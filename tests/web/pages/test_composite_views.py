"""The reading pages on the composite insurer, against the commands and the sums of its files."""

import re
import warnings
from contextlib import closing
from decimal import Decimal

import pytest

from ifrs17 import Ledger, LedgerWarning
from ifrs17.web.pages.wording import money
from tests.support.books import event
from tests.support.examples import ROOT
from tests.web.pages.reading import has_bar, rows_of
from tests.web.pages.site import Site, links_of, text_of

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
Q1, Q2, Q3, Q4 = "2024-03-31", "2024-06-30", "2024-09-30", "2024-12-31"
IN_EUR = {"entity": ["NB-GI", "NB-Life"], "currency": "EUR"}
# Each point of view, with the command's options for it.
VIEWS = [
    ({"presented_in": "EUR"}, {"currency": "EUR"}),
    ({"presented_in": "EUR", "entity": "NB-PL"}, {"currency": "EUR", "entity": "NB-PL"}),
    ({"consolidated": "1"}, {"consolidated": True, "currency": "EUR"}),
    ({"restated": "events", "through": Q1}, {"restated": True, "through": Q1, **IN_EUR}),
]


@pytest.fixture(scope="module")
def composite(tmp_path_factory):
    """Closed to June, with September provisional, a late expense and a plan."""
    db, recipe = (
        str(tmp_path_factory.mktemp("views") / "db"),
        ROOT / "composite-insurer/recipe.toml",
    )
    with Ledger(db) as ledger, warnings.catch_warnings():
        warnings.simplefilter("ignore", LedgerWarning)
        for day in (Q1, Q2, Q3):
            ledger.load(recipe, day)
            ledger.close(day, provisional=day == Q3)
        ledger.save_plan("budget", through=2024, as_at=Q3)
        ledger.append([event("expense_paid", Q1, group="MOT-2023", amount=700)], into=Q3)
        ledger.close(Q3, provisional=True, entity="NB-GI")
        ledger.load(recipe, Q4)
    with closing(Site(db)) as site:
        yield site


def amounts_of(frame):
    return {money(amount) for amount in frame.amount if isinstance(amount, Decimal) and amount}


@pytest.mark.parametrize(("asked", "options"), VIEWS)
def test_a_view_has_the_commands_figures_and_each_leads_to_its_parts(composite, asked, options):
    for report in ("profit-or-loss", "financial-position"):
        page = composite.rita.page("/statements", report=report, **asked)
        links = links_of(page, "/figure")
        frame, shown = composite.service.ledger.report(report, **options), dict(links).values()
        latest = frame[frame.period_end == frame.period_end.max()]
        assert amounts_of(latest) <= set(shown) <= amounts_of(frame)
        for href, text in links[:4]:
            figure = composite.rita.page(href)
            assert f'<span class="amount">{text} <small>' in figure.text, href
            is_offered = asked.get("restated") == "events"
            assert ("lead to no formula" in text_of(figure)) != is_offered
            assert is_offered or not links_of(figure, "/entry")
    for path in ("/", "/groups"):
        composite.rita.page(path, **asked)


def test_the_views_differ(composite):
    def line(label, **asked):
        return rows_of(composite.rita.page("/statements", **asked))[label][1]

    def number(text):
        return Decimal(text.replace(",", "").replace("(", "-").rstrip(")"))

    costs = "Insurance service expenses"
    closed, restated = (number(line(costs, through=Q1, restated=r)) for r in ("", "events"))
    assert restated - closed == -700
    apart, together = (
        line("Insurance revenue", presented_in="EUR", consolidated=c) for c in ("", 1)
    )
    assert number(apart) > number(together)


def test_a_restated_movement_leads_to_its_working(composite):
    page = composite.rita.page("/group", group="MOT-2023", restated="events", through=Q1)
    [href] = [url for url, _ in links_of(page, "/figure") if "step=expenses_incurred" in url]
    entries = [
        composite.rita.page(url) for url in dict(links_of(composite.rita.page(href), "/entry"))
    ]
    assert any("Expense paid MOT-2023 700.00" in text_of(entry) for entry in entries)
    assert all("Restated: every event" in text_of(entry) for entry in entries)
    said = text_of(composite.rita.page(f"{entries[0].url}&consolidated=1", 422))
    assert "so this view has no entries" in said


@pytest.mark.parametrize(
    ("asked", "tag"),
    [
        ({"through": Q2}, "Closed"),
        ({"through": Q3, "entity": "NB-GI"}, "Provisional: version 2"),
        ({"through": Q3, "entity": "NB-GI", "known_at": "first"}, "Provisional: version 1"),
        ({"through": Q4}, "Open: figures may change"),
    ],
)
def test_a_period_is_tagged_with_its_state_on_every_page(composite, asked, tag):
    if "known_at" in asked:
        first = composite.service.ledger.events(type="period_versioned").seq.min()
        asked = asked | {"known_at": first}
    for path in ("/groups", "/variance"):
        assert f">{tag}</span>" in composite.rita.page(path, **asked).text, path
    group = composite.rita.page("/group", group="MOT-2023", **asked)
    href = next(u for u, _ in links_of(group, "/figure") if f"period={asked['through']}" in u)
    figure = composite.rita.page(href)
    for page in (group, figure, composite.rita.page(links_of(figure, "/entry")[0][0])):
        assert f">{tag}</span>" in page.text, page.url


def test_entities_on_different_versions_are_named(composite):
    said = text_of(composite.rita.page("/groups", through=Q3))
    assert re.search("Provisional: version 2 for NB-GI; version 1[a-z ]* for NB-Life", said)
    assert "30 Sep 2024 (provisional) 30 Jun 2024 (closed)" in said


@pytest.mark.parametrize(
    ("asked", "options"),
    [
        ({}, IN_EUR),
        ({"against": "last-year", "year_to_date": True}, IN_EUR),
        ({"against": "plan=budget", "entity": "NB-GI"}, {}),
        ({"against": "version=1", "through": Q3, "entity": "NB-GI"}, {}),
        ({"consolidated": True}, {"currency": "EUR"}),
    ],
)
def test_the_variance_page_has_the_reports_lines(composite, asked, options):
    query = {name: 1 if value is True else value for name, value in asked.items()}
    page = composite.rita.page("/variance", **query)
    report = composite.service.ledger.report("variance", **asked | options)
    [profit] = report[(report.part == "line") & (report.line == "profit")].itertuples()
    assert rows_of(page)["Profit"] == [
        *map(money, (profit.actual, profit.compared, profit.difference))
    ]
    assert "data:image/svg+xml" in page.text
    if "version" in asked.get("against", ""):
        assert rows_of(page)["Catch-ups: late events"][2] == "(700.00)"


def test_a_refused_comparison_keeps_its_form(composite):
    page = composite.rita.page("/variance", 422, against="version=7", through=Q3, entity="NB-GI")
    assert "has no version 7" in text_of(page)
    assert has_bar(page)
    for option in ('"previous">', '"plan=budget">', '"version=2">', '"version=7" selected>'):
        assert f"<option value={option}" in page.text


def test_the_consolidation_adds_up_to_the_consolidated_statements(composite):
    table = rows_of(composite.rita.page("/consolidation"))
    statement = rows_of(composite.rita.page("/statements", consolidated=1))
    assert table["Profit"][-1] == statement["Profit (loss) from insurance contracts"][1]
    assert table["Insurance revenue"][-2].startswith("(")
    assert "cannot be" not in text_of(composite.rita.page("/consolidation", consolidated=1))


def test_a_treatys_statement_and_its_layer(composite):
    """Losses of 19,515.61 reach a layer of 5,000 with three reinstatements."""
    listed = composite.rita.page("/treaties", entity="NB-GI")
    assert [name for _, name in links_of(listed, r"/treaty\?")] == [
        "MOTOR-QS-2024",
        "PROPERTY-XL-2024",
    ]
    assert "5,000 above 5,000 per risk, 3 reinstatements" in text_of(listed)
    page = composite.rita.page("/treaty", treaty="PROPERTY-XL-2024")
    assert "Layer used 97.6%" in text_of(page)
    report = composite.service.ledger.report("treaty-statement", portfolio="property-ceded")
    assert rows_of(page)["Due to (from) the reinsurer"] == list(map(money, report.balance_due))
    for asked in ({"presented_in": "EUR"}, {"restated": "events"}):
        options = {"currency": asked.get("presented_in"), "restated": "restated" in asked}
        report = composite.service.ledger.report("treaty-statement", entity="NB-PL", **options)
        page = composite.rita.page("/treaty", treaty="PL-QS-2024", **asked)
        assert rows_of(page)["Premium due"] == list(map(money, report.premium))
    inside = composite.rita.page("/treaty", treaty="PL-QS-2024", consolidated=1)
    assert "the consolidated books leave it out" in text_of(inside)
    assert "Layer used" not in text_of(composite.rita.page("/treaty", treaty="MOTOR-QS-2024"))


def test_a_policy_is_found_however_it_is_typed_and_leads_to_its_figures(composite):
    """M000014 has 783.67 for the 366 days from 31 January, of which 61 fall in the quarter."""
    [(href, name)] = links_of(
        composite.rita.page("/search", q=" m000014", through=Q1), "/contract"
    )[:1]
    assert name.startswith("M000014")
    figures = rows_of(composite.rita.page(href))
    assert (figures["Written premium"], figures["Earned premium"]) == (["783.67"], ["130.61"])
    assert "prem_202401.csv, line 5" in text_of(composite.rita.page(href))
    assert "only the first are listed" in text_of(composite.rita.page("/search", q="M0"))
    assert "No policy, contract or claim" in text_of(composite.rita.page("/search", q="M%"))


def test_the_lab_says_when_its_portfolio_is_outside_the_point_of_view(composite):
    asked = {"portfolio": "motor", "paa_discount_claims": "false"}
    for view, said in (
        ({"entity": "NB-Life"}, "Portfolio motor is not in NB-Life. It belongs to NB-GI"),
        ({"currency": "PLN"}, "Portfolio motor is in books kept in EUR, not in PLN"),
    ):
        page = composite.rita.page("/lab", **asked, **view)
        assert said in text_of(page)
        assert "No group's profit" not in text_of(page)
        assert '<option value="motor" selected>' in page.text


def test_the_workbook_follows_the_point_of_view(composite):
    made = composite.rita.submit(f"/downloads/workbook?consolidated=1&through={Q1}")
    assert "-consolidated-EUR-" in text_of(made)


def test_a_page_that_cannot_follow_the_point_of_view_says_so(composite):
    said = text_of(composite.rita.page("/lab", consolidated=1, presented_in="EUR"))
    assert "This page cannot be consolidated or translated" in said
    assert "Entities that keep books in EUR" in said
