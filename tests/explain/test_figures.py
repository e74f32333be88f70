from decimal import Decimal

import pytest

import ifrs17
from tests.cli.books import cells, example_1, paa

YEARLY = {"set": {"period": "year"}}


@pytest.fixture
def ledger():
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(example_1())
        yield ledger


def parts(figure):
    return {entry.step: str(entry.amount) for entry in figure.entries}


def test_revenue_is_the_claims_the_risk_and_the_margin_released(ledger):
    it = ledger.explain(group="G1", period="2021-12-31", line="insurance_revenue", **YEARLY)
    assert (it.report, it.amount, it.opening) == ("pnl", Decimal("322.37"), None)
    assert parts(it) == {
        "expected_claims": "200.00",
        "risk_released": "40.00",
        "csm_released": "82.37",
    }


def test_a_balance_is_what_was_brought_forward_and_the_period_s_entries(ledger):
    """164.75 earns 8.24, and half of the 172.98 is released."""
    it = ledger.explain(group="G1", period=2022, line="csm", **YEARLY)
    assert (it.opening, it.amount) == (Decimal("164.75"), Decimal("86.49"))
    assert parts(it) == {"interest_accreted": "8.24", "csm_released": "-86.50"}
    whole = ledger.explain(group="G1", period=2022, line="csm", all=True, **YEARLY)
    assert whole.opening == 0
    assert [str(e.amount) for e in whole.entries] == ["235.35", "11.77", "-82.37", "8.24", "-86.50"]


def test_an_account_is_signed_as_in_the_trial_balance(ledger):
    cash = ledger.explain(period=2021, line="cash", **YEARLY)
    assert parts(cash) == {"premiums_received": "900.00", "claims_paid": "-200.00"}
    assert ledger.explain(period=2021, line="account:csm", **YEARLY).amount == Decimal("-164.75")


def test_a_year_sums_its_quarters(ledger):
    """The risk adjustment of 40 is released evenly."""
    year = ledger.explain(group="G1", period=2021, line="profit")
    assert [e.amount for e in year.entries if e.step == "risk_released"] == [10] * 4
    quarter = ledger.explain(group="G1", period="2021-05-05", line="profit")
    assert (str(quarter.period_start), str(quarter.period_end)) == ("2021-04-01", "2021-06-30")
    assert [e.amount for e in quarter.entries if e.step == "risk_released"] == [10]


def test_currencies_are_never_added(ledger):
    ledger.append(paa("yen", 1200, currency="JPY"))
    with pytest.raises(ifrs17.Refused, match="EUR and JPY"):
        ledger.explain(period=2021, line="profit")
    assert str(ledger.explain(period=2021, line="profit", portfolio="yen").amount) == "1200"


def test_the_page_lists_each_entry_with_its_id(run, load):
    load(example_1())
    yearly = "--set", "period=year"
    page = run("explain", "--group", "G1", "--period", "2021", "--line", "csm", *yearly).out
    entry, paragraph, amount = cells(page, "csm_released, csm")
    assert (paragraph, amount, cells(page, "CSM")) == ("44(e)", "(82.37)", ["164.75"])
    assert "What-if, laid over the official policy: period=year" in page
    assert cells(run("explain", entry, *yearly).out, "Amount") == ["82.37", "EUR"]


@pytest.mark.parametrize("is_closed", [False, True])
def test_one_group_s_figure_has_its_formulas_policy_and_events(ledger, is_closed):
    ledger.append([{"type": "policy_adopted", "date": "2021-01-01", "policy": {"period": "year"}}])
    if is_closed:
        ledger.close("2021-12-31")
    it = ledger.explain(group="G1", period="2021-12-31", line="insurance_revenue")
    assert "100 / (100 + 200)" in next(e.figures for e in it.entries if e.step == "csm_released")
    assert "discount_coverage_units" in [choice.key for choice in it.policy]
    assert [event.type for event in it.trail.events] == ["contract_recognised"]
    for text in ("current units / (current", "discount_coverage_units = false", "recorded by"):
        assert text in str(it)


def test_several_periods_give_the_list_alone(ledger):
    assert ledger.explain(group="G1", period=2021, line="profit").trail is None
