"""The bar on every page, and figures that follow it. Expected values are worked by hand."""

import base64
import re
from decimal import Decimal

import pytest

from ifrs17 import Ledger
from ifrs17.api.reports import tables_of
from ifrs17.api.view import view_of
from ifrs17.output.terminal import page_of
from ifrs17.web.pages import charts
from ifrs17.web.pages.wording import point_typed
from tests.support import books as b
from tests.support.books import Y1, Y2, Y3, event
from tests.web.pages.reading import bar_sent, has_bar, rows_of
from tests.web.pages.site import links_of, text_of
from tests.web.serving import premium

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
YEARLY = event("policy_adopted", b.LONG_AGO, policy={"period": "year"})


@pytest.fixture
def ledger(empty, tmp_path):
    """The site's journal, written to directly."""
    with Ledger(str(tmp_path / "ledger.db")) as ledger:
        yield ledger


def amount_of(page):
    return re.search(r'<span class="amount">(.*?) <small>', page.text)[1]


def link(page, *parts):
    return next(url for url, _ in links_of(page, "/figure") if all(p in url for p in parts))


def test_a_figure_follows_the_reporting_date(empty, ledger):
    """Under the PAA, 1,095 is earned at 1 a day, and 2024 has nothing left to earn."""
    ledger.append(
        [
            YEARLY,
            *b.setting("paa"),
            b.contract(b.premiums(1095), start="2021-07-01", end="2024-06-29"),
        ]
    )
    rita = empty.rita
    revenue = rita.page(link(rita.page("/", through=Y2), "line=insurance_revenue"))
    earned = rita.page(
        link(rita.page("/group", group="G", through=Y2), "premium_earned", f"period={Y2}")
    )
    for page in (revenue, earned):
        shown = [
            amount_of(rita.page(bar_sent(page, through=day))) for day in (Y1, Y2, "2024", "2025")
        ]
        assert [text.strip("()") for text in shown] == ["184.00", "365.00", "181.00", "\N{EN DASH}"]
    last_year = rita.page(link(rita.page("/statements", through=Y2), "revenue", "year=2021"))
    assert amount_of(rita.page(bar_sent(last_year, known_at=empty.head))) == "184.00"
    before_the_books = rita.page(bar_sent(revenue, through="2019-12-31"), 404)
    assert "no such figure at 31 Dec 2019" in text_of(before_the_books)
    assert amount_of(rita.page(bar_sent(before_the_books, through=Y3))) == "365.00"


def test_known_at_takes_what_the_bar_prints(site):
    site.add(*(premium(n) for n in range(1, 1001)))
    site.add(premium(2000))
    typed = f"{site.head - 1:,}"
    assert "," in typed
    said = text_of(site.rita.page("/journal", known_at=typed))
    assert f"Past view. Journal event {typed} of" in said
    assert len(site.service.ledger.events(known_at=typed)) == site.head - 1
    assert point_typed("2 Jan 2027, 14:40:03 UTC") == "2027-01-02T14:40:03"
    assert point_typed("2 Jan 2027") == "2027-01-02"
    site.rita.page("/journal", 422, known_at="1,45")


@pytest.mark.parametrize(
    ("url", "status", "typed"),
    [
        ("/?known_at=soon", 422, 'value="soon"'),
        ("/statements?known_at=999&through=2021", 422, f'value="{Y1}" selected'),
        ("/groups?through=never", 422, 'name="through"'),
        ("/?restated=maybe", 422, 'name="restated"'),
        ("/?presented_in=USD", 422, "<option selected>USD"),
        ("/group?group=H", 404, 'name="group" value="H"'),
        ("/contract?contract=X", 422, 'name="contract" value="X"'),
        ("/treaty?treaty=X", 404, 'name="treaty" value="X"'),
        ("/journal?from_date=May&group=G", 422, 'name="group" value="G" size'),
        ("/journal?load=9", 422, 'name="load" value="9" size'),
        ("/lab?finance=x", 422, '<option value="x" selected>'),
        ("/variance?against=plan", 422, '<option value="plan" selected>'),
        ("/variance?year_to_date=1", 422, "Set “Against” to a year earlier"),
        ("/variance?against=version=1", 422, "Set “Reporting date” to the last day"),
        ("/nowhere", 404, 'action="/"'),
    ],
)
def test_an_error_page_keeps_the_bar_and_what_was_typed(site, url, status, typed):
    page = site.rita.page(url, status)
    assert has_bar(page)
    assert typed in page.text


def test_the_overview_has_the_net_liability(empty, ledger):
    """Of 900 received a third is earned, and 60 of a treaty's 90 is still to be used."""
    ledger.append([YEARLY, *b.setting("paa"), b.ceded("paa"), b.contract(b.premiums(900))])
    ledger.append([b.treaty(b.premiums(90)), b.received(900)])
    ledger.append([event("reinsurance_premium_paid", b.START, contract="T", amount=90)])
    page = empty.rita.page("/")
    assert "Net liability (asset) 540 EUR" in text_of(page)
    assert rows_of(page)["Net liability (asset), issued and held together"] == ["540.00"]


def test_an_onerous_group_says_when_and_why(empty, ledger):
    """Two thirds of the margin of 180 are left when the last claim rises by 200."""
    worse = b.update(Y2, b.claims(400, start=Y3), label="Storms")
    ledger.append([YEARLY, *b.setting(), b.term(), b.received(900), worse])
    said = text_of(page := empty.rita.page("/group", group="G"))
    assert "It turned onerous in the period to 31 Dec 2022" in said
    assert "It began that period with a CSM of 120.00. Its loss component is 80.00" in said
    assert "rose by more than the CSM could absorb Storms 48 80.00" in said
    assert "New estimates in that period: Assumptions updated, C (Storms), 31 Dec 2022" in said
    assert amount_of(empty.rita.page(links_of(page, "/entry")[0][0])) == "80.00"
    assert "G GMM 31 Dec 2022 The cost of future service rose" in text_of(empty.rita.page("/"))
    later = text_of(empty.rita.page("/group", group="G", through=Y3))
    assert "When it was onerous" in later
    assert "nil again at 31 Dec 2023" in later
    assert "onerous" not in text_of(empty.rita.page("/group", group="G", through=Y1))


@pytest.mark.parametrize(
    ("model", "events", "why"),
    [
        ("gmm", [b.term(700)], "New contracts were expected to cost more than they bring in 47 20"),
        (
            "paa",  # 150% of the 600 unearned is 300 more.
            [b.contract(b.premiums(900)), b.received(900), b.ratios(Y1, loss_ratio=1.5)],
            "liability held for it 48 300.00 New estimates in that period: Ratios set",
        ),
    ],
)
def test_other_reasons_for_a_loss(empty, ledger, model, events, why):
    ledger.append([YEARLY, *b.setting(model), *events])
    assert why in text_of(empty.rita.page("/group", group="G"))


def test_catch_ups_have_their_own_lines_in_a_roll_forward(empty, ledger):
    ledger.append([YEARLY, *b.setting(), b.term(), b.received(900)])
    ledger.close(Y1)
    ledger.append([b.incurred(50, Y1, "Late"), b.incurred(7, Y2, "New")])
    page = empty.rita.page("/group", group="G")
    rows = rows_of(page, "rolls")
    assert rows["Claims incurred"] == ["\N{EN DASH}", "7.00"]
    assert rows["Claims incurred Catch-up: late events"] == ["\N{EN DASH}", "50.00"]
    [movements], _ = tables_of(ledger, ["movements"], view_of())
    assert any("(catch-up: late" in line for line in page_of(movements, scope=[], everything=True))
    for href, shown in links_of(page, "/figure"):
        assert "claims_incurred" not in href or amount_of(empty.rita.page(href)) == shown


def test_the_previous_systems_figures_lead_to_their_portfolios(empty, ledger):
    stated = {
        "P": {"result": {"insurance_revenue": 800}, "position": {"lrc": 300, "lic": 40}},
        "Gone": {"result": {"insurance_revenue": 70}, "position": {"lrc": -25}},
    }
    given = {"period_start": "2020-01-01", "currency": "EUR", "portfolios": stated}
    ledger.append(
        [YEARLY, *b.setting(), b.term(), event("comparatives_stated", "2020-12-31", **given)]
    )
    figures = {}
    for report in ("profit-or-loss", "financial-position"):
        for href, shown in links_of(empty.rita.page("/statements", report=report), "/figure"):
            if "year=2020" in href:
                page = empty.rita.page(href)
                assert amount_of(page) == shown
                figures[shown] = text_of(page)
    assert figures.keys() >= {"870.00", "25.00", "340.00", "315.00"}
    assert "Gone 31 Dec 2020 As the previous system gave it 70.00" in figures["870.00"]


def test_restated_comparatives_take_a_declared_error_back_to_its_year(empty, ledger):
    ledger.append([YEARLY, *b.setting(), b.term(), b.received(900)])
    ledger.close(Y1)
    ledger.append([b.incurred(50, Y1, id="missed")])
    ledger.append([event("error_declared", Y2, events=["missed"], reason="Missed")])
    for restated, shown in (("", "\N{EN DASH}"), ("comparatives", "(50.00)")):
        page = empty.rita.page("/statements", through=Y2, restated=restated)
        assert rows_of(page)["Insurance service expenses"][-1] == shown
        assert ("choose restated comparatives under" in text_of(page)) == (not restated)
    assert amount_of(empty.rita.page(link(page, "service_expenses", "year=2021"))) == "(50.00)"
    ledger.append([b.exchange("0.5")])
    in_dollars = empty.rita.page("/statements", through=Y2, restated=restated, presented_in="USD")
    assert rows_of(in_dollars)["Insurance service expenses"][-1] == "(100.00)"
    effect = rows_of(empty.rita.page("/statements", report="restatement", through=Y2))
    assert effect["Insurance service expenses"][1:] == ["\N{EN DASH}", "(50.00)", "(50.00)"]
    interim = rows_of(empty.rita.page("/statements", report="interim", through=Y2))
    assert interim["Insurance service expenses"][1:] == ["\N{EN DASH}", "(50.00)"]
    assert "(restated)" in text_of(
        empty.rita.page("/statements", through=Y2, restated=restated, group="G")
    )


def test_in_the_lab_a_choice_for_all_replaces_a_portfolios_own(empty, ledger):
    """The portfolio expenses its costs of 365. Deferred, 243 days of them fall in the next year."""
    own = {"period": "year", "portfolio": {"P": {"paa_acquisition": "expense"}}}
    cover = b.contract(b.premiums(900), start="2021-09-01", end="2022-08-31")
    costs = event("acquisition_cost_paid", "2021-09-01", contract="C", amount=365)
    ledger.append(
        [event("policy_adopted", b.LONG_AGO, policy=own), *b.setting("paa"), cover, costs]
    )
    rows = rows_of(empty.rita.page("/lab", paa_acquisition="defer"), "periods")
    assert rows["31 Dec 2021"][2] == "243.00"
    empty.rita.page("/lab", portfolio="P", overhead_driver="claims_paid")


def test_the_journal_filters_by_date_group_and_load_and_names_curves(empty, ledger):
    ledger.append([*b.setting(), b.curve(0.01, Y1, "usd-swaps"), b.term()])
    ledger.append([b.term(name="D", group="H"), b.received(9, Y1, contract="D"), b.received(5, Y2)])
    ledger.append([b.received(5, Y2), b.received(6, Y3)], overlap="skip")

    def found(**filters):
        return [int(seq) for _, seq in links_of(empty.rita.page("/journal", **filters), "/event")]

    assert found(from_date=Y1, to_date=Y2) == [7, 6, 3]
    assert found(group="H") == [6, 5]
    assert found(load=2) == [7, 6, 5]
    assert found(load=3) == [8, 7]  # It holds the row that it found already stored.
    assert found(load=2, group="G") == [7]
    assert "Curve published usd-swaps" in text_of(empty.rita.page("/journal"))


def test_a_treatys_account_by_reinsurer(empty, ledger):
    """200 above 100 takes 150 and 200 of the claims, out of the 400 that it can pay."""
    panel = {"North": 0.75, "South": 0.25}
    layer = b.layer(100, 200, b.premiums(60), terms={"reinstatements": [0]}, reinsurers=panel)
    ledger.append([YEARLY, *b.setting("paa"), b.ceded("paa"), b.contract(b.premiums(900)), layer])
    ledger.append([*b.settled(250), b.incurred(400, Y2, payments=b.due(400, start="2025-01-01"))])
    whole = rows_of(empty.rita.page("/treaty", treaty="T"))
    assert whole["Brought forward"] == ["\N{EN DASH}", "(90.00)"]
    assert whole["Share of claims paid"] == ["(150.00)", "\N{EN DASH}"]
    assert whole["Share of claims outstanding"] == ["\N{EN DASH}", "200.00"]
    assert whole["Layer used"] == ["37.5%", "87.5%"]
    south = rows_of(empty.rita.page("/treaty", treaty="T", reinsurer="South"))
    assert south["Due to (from) the reinsurer"] == ["(22.50)", "(22.50)"]


@pytest.mark.parametrize("indexed", [True, False])
def test_a_claim_leads_to_its_events_and_its_contract(empty, ledger, indexed, monkeypatch):
    ledger.append([YEARLY, *b.setting(), b.term(meta={"policy": "00123"}), b.incurred(50)])
    ledger.append([b.paid(20, Y2, id="wrong"), b.paid(30, Y2)])
    ledger.append([event("event_reversed", Y2, event="wrong", reason="Twice")])
    if indexed:
        assert "C 00123 P" in text_of(empty.rita.page("/search", q="123"))
    else:
        monkeypatch.setattr("ledger.journal.index._complete_through", lambda journal: 0)
    said = text_of(page := empty.rita.page("/search", q="K"))
    assert "Claim paid Reversed K 20.00 EUR" in said
    assert "Claim paid K 30.00 EUR" in said
    figures = rows_of(empty.rita.page(links_of(page, "/contract")[0][0]))
    assert (figures["Claims paid"], figures["Claims outstanding"]) == (["30.00"], ["20.00"])
    assert "No policy" in text_of(empty.rita.page("/search", q="K", known_at=0))


def test_a_bridge_may_cross_nil():
    steps = [("Compared", 100), ("Claims", -250), ("Rates", -50), ("Volume", 80), ("Actual", -120)]
    uri = charts.waterfall([(name, Decimal(amount)) for name, amount in steps], broad=True)
    drawn = base64.b64decode(uri.partition(",")[2]).decode()
    spans = {}
    for bar in re.findall(r'<g class="bar" style="fill:#[^>]*><rect ([^>]*)>', drawn):
        x, y, height = (float(re.search(rf'\b{n}="([^"]*)"', bar)[1]) for n in ("x", "y", "height"))
        spans.setdefault(round(x), []).extend([y, y + height] if height else [])
    top, axis = min(spans[min(spans)]), max(spans[min(spans)])
    levels = [
        [round((axis - y) * 100 / (axis - top)) for y in (max(ys), min(ys))]
        for _, ys in sorted(spans.items())
    ]
    assert levels == [[0, 100], [-150, 100], [-200, -150], [-200, -120], [-120, 0]]
