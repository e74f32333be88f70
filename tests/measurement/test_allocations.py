"""Reserves and overheads, spread over groups by their drivers."""

import warnings

import pytest

import ifrs17
from projections.posting import batches
from tests.support.books import (
    START,
    Y1,
    Y2,
    Books,
    acquisition,
    cancelled,
    ceded,
    claims,
    commission,
    contract,
    curve,
    due,
    endorsed,
    event,
    exchange,
    flat,
    incurred,
    near,
    overhead,
    paid,
    portfolio,
    premiums,
    quota_share,
    ratios,
    refusal,
    reserve,
    setting,
)

JULY = "2021-07-01"
# By months, G earns 1,200 in 2021. G2 earns 300 in 2021 and 300 in 2022.
TWO_GROUPS = (
    contract(premiums(1200), end=Y1),
    contract(premiums(600, start=JULY), name="D", group="G2", start=JULY, end="2022-06-30"),
)
BY_MONTHS = event("policy_adopted", "2015-01-01", policy={"paa_earning": "months"})


def books_of(*events, rate=0, **policy):
    return Books(setting("paa", rate), BY_MONTHS, TWO_GROUPS, *events, **policy)


def by_group(books, column, when):
    return [books.of(column, when, group) for group in ("G", "G2")]


def test_a_reserve_is_spread_by_the_premium_earned_in_its_accident_year():
    books = books_of(reserve(500, handling_costs=50, risk_adjustment=25), reserve(90, Y2, 2022))
    assert by_group(books, "lic_pv", 2021) == [440, 110]
    assert by_group(books, "lic_ra", 2021) == [20, 5]
    assert by_group(books, "lic_pv", 2022) == [440, 200]


def test_an_estimate_replaces_the_last_of_its_class_and_its_year_sets_the_service():
    first = reserve(100, "2021-03-31", **{"class": "injury"}), reserve(40, "2021-03-31")
    later = reserve(500, **{"class": "injury"}), reserve(200, Y2, **{"class": "injury"})
    books = books_of(first, later, period="quarter")
    assert by_group(books, "lic", Y1) == [440, 100]
    assert books.moved("claims_incurred", "lic_pv", detail="IBNR") == 540
    assert books.moved("past_service_change", "lic_pv", 2021) == 0
    assert books.moved("past_service_change", "lic_pv", 2022) == -300


def test_shares_add_up_to_the_minor_unit():
    third = contract(name="E", group="G3")
    books = books_of(third, overhead(100, driver={"G": 1, "G2": 1, "G3": 1}))
    spent = [books.posted("incurred_expenses", group=name) for name in ("G", "G2", "G3")]
    assert spent == [33.34, 33.33, 33.33]


def test_endorsements_and_cancellations_change_the_premium_earned():
    changes = endorsed(JULY, premiums(300, start=JULY)), cancelled("2021-09-30", 450, "D")
    assert by_group(books_of(changes, reserve(165)), "lic", 2021) == [150, 15]


def test_the_payments_to_come_follow_the_pattern_from_the_middle_of_the_year():
    pattern = ratios(payment_pattern={"3": 0.4, "18": 0.4, "30": 0.2}, risk_adjustment_ratio=0.1)
    books = books_of(pattern, reserve(600), rate=0.1)
    assert books.of("lic_pv", 2021) == near(400 / 1.1 + 200 / 1.21)
    assert books.of("lic_ra", 2021) == near(60)
    given = books_of(pattern, reserve(600, payments=due(0, 600, start=Y2)), rate=0.1)
    assert given.of("lic_pv", 2021) == near(600 / 1.21)


def test_the_accident_year_sets_the_locked_in_rate_and_the_row_of_the_triangle():
    late = reserve(110, Y2, payments=due(110, start="2023-12-31"))
    books = books_of(curve(0, "2021-09-30"), late, rate=0.1, finance="oci", through=2022)
    assert books.of("accumulated_oci", 2022) == near(100 - 110)
    rows = books.report("claims-development")
    rows = rows[(rows.part == "incurred") & (rows.line == "outstanding") & (rows.amount != 0)]
    assert set(rows.column) == {"2021", "total"}


@pytest.mark.parametrize(
    ("terms", "share"),
    [
        ({"end": Y1}, 1),
        ({"start": JULY, "end": Y1, "basis": "risks_attaching"}, 0.2),
        ({"start": JULY, "end": Y1}, 0.2 + 0.8 * 184 / 365),
    ],
)
def test_a_proportional_treaty_cedes_the_ibnr_of_its_cover_but_no_handling_costs(terms, share):
    estimates = reserve(1000, handling_costs=100), reserve(400, Y2)
    books = books_of(ceded("paa"), quota_share(0.5, **terms), estimates)
    assert books.each("lic", "H")[:2] == near([-500 * share, -200 * share])


def test_a_years_first_estimate_replaces_its_opening_ibnr_and_falls_on_its_opening_group():
    given = {"approach": "opening_balances", "unearned_premium": 0}
    day = "2020-12-31"
    opening = contract(name="OLD", group="OLD", start=day, end=day, transition=given)
    about = {"group": "OLD", "occurred": "2020-06-30", "opening": True}
    brought = incurred(700, day, "case", **about), incurred(300, day, "bulk", ibnr=True, **about)
    estimates = [reserve(amount, year=2020, **{"class": str(amount)}) for amount in (150, 100)]
    books = books_of(opening, brought, estimates)
    assert books.each("lic", "OLD")[:2] == [1000, 950]
    assert books.of("insurance_service_expenses", 2021, "OLD") == 50


def test_only_the_attributable_share_of_an_overhead_is_booked_under_its_function():
    books = books_of(overhead(1000, attributable=0.4, function="claims_handling"))
    assert by_group(books, "insurance_service_expenses", 2021) == [-320, -80]
    assert books.moved("expenses_incurred", "lic_pv", detail="claims handling overheads") == 400
    assert books.posted("cash") == -400


@pytest.mark.parametrize(("policy", "charged"), [("defer", [90, 90]), ("expense", [120, 60])])
def test_acquisition_overheads_are_amortised_beside_a_commission_still_to_be_paid(policy, charged):
    sold = contract(premiums(1000), acquisition(60, start="2022-01-01"), end=Y2)
    costs = (
        overhead(120, START, "acquisition", "written_premium"),
        commission(60, "2022-01-01"),
    )
    books = Books(setting("paa"), sold, costs, paa_acquisition=policy)
    assert [books.posted("acquisition_expenses", year) for year in (2021, 2022)] == near(charged)


def test_under_the_general_model_an_acquisition_overhead_meets_the_cost_expected():
    sold = contract(premiums(1000), acquisition(100), claims(500), end=Y2)
    books = Books(setting(), sold, overhead(120, START, "acquisition", "written_premium"))
    assert books.moved("acquisition_variance", "lrc_pv") == near(20)


def test_an_overhead_spans_portfolios_and_currencies():
    other = portfolio("Q", "paa", currency="USD"), exchange(0.5)
    sold = contract(premiums(1000), name="U", portfolio="Q", group="GU", end=Y1)
    books = books_of(other, sold, overhead(200, portfolios=["P", "Q"], currency="EUR"))
    spent = [books.posted("incurred_expenses", group=name) for name in ("G", "G2", "GU")]
    assert spent == [120, 30, 50 / 0.5]


def test_a_replay_by_months_finds_the_driver_in_the_official_quarter():
    events = incurred(10, "2021-03-01"), overhead(90, "2021-01-31", driver="claim_count")
    assert books_of(events, period="month").posted("incurred_expenses", "2021-01") == 90


@pytest.mark.parametrize(
    ("bad", "field"),
    [
        (reserve(1, driver="claims_paid"), "driver"),
        (reserve(1, driver="headcount"), "driver"),
        (reserve(1, driver={"G": 1, "nowhere": 1}), "driver"),
        (reserve(1, year=2022), "accident_year"),
        ([reserve(1), reserve(2)], "ibnr"),
        ([ceded(), reserve(1, portfolio="R")], "portfolio"),
        (overhead(1, portfolios=["P", "Q"]), "portfolios[1]"),
        ([portfolio("Q", currency="USD"), overhead(1, portfolios=["P", "Q"])], "currency"),
    ],
)
def test_what_cannot_be_spread_is_refused(bad, field):
    assert [problem.field for problem in refusal(setting("paa"), TWO_GROUPS, bad)] == [field]


def lic_by_group(ledger, **view):
    rows = ledger.report("balances", through=2022, exact=False, **view)
    rows = rows[rows.period_end == rows.period_end.max()]
    return {group: lic for group, lic in zip(rows.group, rows.lic, strict=True) if lic}


@pytest.fixture(params=[False, True], ids=["together", "a cohort at a time"])
def ledger(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(batches, "BATCH_WEIGHT", 0)
    with ifrs17.Ledger(":memory:") as ledger, warnings.catch_warnings():
        warnings.simplefilter("ignore", ifrs17.LedgerWarning)
        ledger.append(flat([setting("paa"), BY_MONTHS, TWO_GROUPS]))
        yield ledger


def test_a_late_policy_moves_every_groups_share_as_a_catch_up(ledger):
    ledger.append([reserve(600)])
    ledger.close("2022-09-30")
    assert lic_by_group(ledger) == {"G": 480, "G2": 120}
    ledger.append([contract(premiums(500), name="LATE", group="G3", end=Y1)])
    assert lic_by_group(ledger) == {"G": 360, "G2": 90, "G3": 150}
    ledger.close(Y2)
    assert lic_by_group(ledger) == lic_by_group(ledger, restated=True)
    assert lic_by_group(ledger, group="G") == {"G": 360}
    assert ledger.verify().faults == ()


@pytest.mark.parametrize("others", [0, 1, 9])
def test_a_driver_that_has_been_nil_twice_keeps_the_weights_that_it_had_last(ledger, others):
    def rates(count, year):
        return [exchange(1, f"{year}-01-{day + 1:02}") for day in range(count)]

    ledger.append(
        [incurred(30), paid(30, Y1) | {"id": "first"}, reserve(600, driver="claims_paid")]
    )
    ledger.append([event("event_reversed", Y1, event="first", reason="Wrong claim")])
    ledger.append([*rates(4, 2019), incurred(10, claim="L", contract="D")])
    ledger.append([paid(10, Y1, "L") | {"id": "second"}])
    ledger.append([event("event_reversed", Y1, event="second", reason="Never paid")])
    ledger.append(rates(others, 2020))
    assert lic_by_group(ledger) == {"G": 30, "G2": 610}


def test_a_driver_that_a_withdrawal_makes_nil_keeps_the_weights_of_the_whole_load(ledger):
    """They were 30 to 10, and not those of whichever payment was reversed last."""
    ledger.append([incurred(30), incurred(10, claim="L", contract="D")])
    payments = ledger.append([paid(30, Y1), paid(10, Y1, "L")])
    ledger.append([reserve(600, driver="claims_paid")])
    ledger.withdraw(payments.load, "Never paid")
    with pytest.warns(ifrs17.LedgerWarning, match="keeps its last weights"):
        assert lic_by_group(ledger) == {"G": 30 + 450, "G2": 10 + 150}


def test_a_driver_that_a_later_event_makes_nil_keeps_its_last_weights(ledger):
    ledger.append(
        [incurred(30), paid(30, Y1) | {"id": "first"}, reserve(600, driver="claims_paid")]
    )
    ledger.append([incurred(10, claim="L", contract="D"), paid(10, Y1, "L") | {"id": "second"}])
    ledger.append([event("event_reversed", Y1, event="first", reason="Never paid")])
    ledger.append([event("event_reversed", Y1, event="second", reason="Never paid")])
    with pytest.warns(ifrs17.LedgerWarning, match="keeps its last weights"):
        assert lic_by_group(ledger) == {"G": 30, "G2": 610}
