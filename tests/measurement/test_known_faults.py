"""Faults of the kinds that other IFRS 17 engines have had."""

import pytest

import ifrs17
from tests.support.books import (
    START,
    Y1,
    Y2,
    Books,
    ceded,
    ceded_premium,
    claims,
    contract,
    event,
    exchange,
    incurred,
    near,
    premiums,
    received,
    refusal,
    setting,
    term,
    treaty,
    units,
)


@pytest.mark.parametrize(
    "events",
    [
        [contract(claims(200), transition={"approach": "opening_balances", "csm": 5})],
        [term(), received(450), received(450)],
    ],
    ids=["openings", "premiums"],
)
def test_a_second_load_adds_nothing(events):
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(setting())
        ledger.append(events)
        before = ledger.balances()
        again = ledger.append(events)
        assert (again.added, again.skipped) == (0, len(events))
        assert ledger.balances().equals(before)


@pytest.mark.parametrize("method", ["outflow_ratio", "full", "coverage_units"])
@pytest.mark.parametrize("premium", [900, 600])
@pytest.mark.parametrize("provided", [(1, 1, 1), (1, 1, 0), (0, 0, 0)])
def test_the_last_period_leaves_neither_csm_nor_loss_component(provided, premium, method):
    written = contract(premiums(premium), claims(240, 240, 240), units(*provided))
    books = Books(setting(rate=0.03), written, received(premium), loss_allocation=method)
    assert (books.of("csm", 2023), books.of("loss_component", 2023), books.of("lrc")) == (0, 0, 0)
    assert books.each("csm" if premium == 600 else "loss_component") == [0, 0, 0]
    assert books.of("profit") == near(premium)


def test_deferred_cover_releases_nothing_until_it_starts():
    books = Books(setting(), contract(premiums(500), units(0, 0, 100)), received(500))
    assert books.each("insurance_revenue") == [0, 0, 500]


def test_a_profitable_paa_group_with_claim_estimates_has_no_csm_and_no_loss():
    books = Books(setting("paa", 0.03), term(), received(900))
    assert books.each("csm") == books.each("loss_component") == books.each("lrc_pv") == [0, 0, 0]
    assert books.each("lrc") == near([600, 300, 0])


def test_an_opening_balance_for_a_group_with_history_is_refused_by_name():
    opening = {"approach": "opening_balances", "csm": 5}
    late = contract(units(1), name="D", group="old", issued=Y1, transition=opening)
    [problem] = refusal(setting(), term(group="old"), late)
    assert "'old' already has history" in problem.message


DOLLAR_LOSS = [
    setting(currency="USD"),
    ceded(),
    contract(premiums(600), claims(240, 240, 240)),
    received(600),
    treaty(premiums(300), claims(96, 96, 96), share=0.5),
    ceded_premium(300),
]


def test_a_dollar_loss_is_recovered_in_the_treatys_euros():
    books = Books(DOLLAR_LOSS, exchange(0.8), exchange(0.6, Y2))
    assert books.each("loss_recovery", "H") == near([80 * 0.5 * 0.8, 40 * 0.5 * 0.6, 0])


def test_a_missing_rate_for_a_loss_recovery_is_refused_by_name_and_date():
    [problem] = refusal(DOLLAR_LOSS, exchange(0.8, "2021-02-01"))
    assert "USD/EUR" in problem.message
    assert START in problem.message


def test_a_january_claim_that_arrives_after_februarys_is_booked():
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append([*setting("paa"), contract(), incurred(20, "2021-02-10", "February")])
        ledger.append([incurred(300, "2021-01-10", "January")])
        assert list(ledger.balances(set={"period": "month"}).lic) == [300, 320]


def test_a_financial_year_that_ends_on_30_april():
    written = contract(premiums(365, start="2021-05-01"), start="2021-05-01", end="2022-04-30")
    books = Books(setting("paa"), written, period="quarter", year_end="04-30", through=2022)
    assert books.periods() == ["2021-07-31", "2021-10-31", "2022-01-31", "2022-04-30"]
    assert books.each("insurance_revenue") == [92, 92, 92, 89]


def test_a_treaty_with_a_default_allowance_opens_where_it_closed():
    def rated(date, probability):
        reinsurers = [{"default_probability": probability, "loss_given_default": 1}]
        return event("default_risk_set", date, portfolio="R", reinsurers=reinsurers)

    held = treaty(premiums(300), claims(100, 100, 100))
    books = Books(setting(), ceded(), held, ceded_premium(300), rated(START, 0.1), rated(Y2, 0.3))
    rows = books.report("trial-balance").query("account == 'reinsurance_lrc_pv'")
    assert list(rows.closing) == [200 * 0.9, 100 * 0.7, 0]
    assert list(rows.opening) == [0, 200 * 0.9, 100 * 0.7]
