"""One name under two portfolios."""

import pytest

NEW = {"currency": "EUR", "rate": 0}
FLOWS = "portfolio,{},period,premium,claim\nterm,G,2024,900,200\nannuity,G,{},5000,1000\n"
POLICIES = """\
Policy,Portfolio,Group,Start,End,Premium
A,term,G,2024-01-01,2024-12-31,900
{},annuity,{},2024-02-01,2025-01-31,5000
"""


@pytest.mark.parametrize("target", ["group", "contract"])
@pytest.mark.parametrize(("year", "repeats"), [(2026, None), (2024, None), (2024, "separate")])
def test_cash_flows(office, target, year, repeats):
    table = FLOWS.format(target, year)
    [problem] = office.refusal("cash-flows", table, repeats=repeats, **NEW).problems
    assert "under two portfolios: 'term' on line 2, and 'annuity' on line 3" in problem.message


@pytest.mark.parametrize("target", ["group", "contract"])
@pytest.mark.parametrize("options", [{}, {"date": "2024-06-30"}, {"replace": True}])
def test_cash_flows_loaded_a_portfolio_at_a_time(office, target, options):
    table = FLOWS.format(target, 2024)
    office.load("cash-flows", table, where={"portfolio": "term"}, **NEW)
    refusal = office.refusal("cash-flows", table, where={"portfolio": "annuity"}, **NEW, **options)
    assert "of portfolio 'term', not of 'annuity'" in str(refusal)


def test_policies(office):
    assert "portfolio" in str(office.refusal("policies", POLICIES.format("B", "G"), **NEW))


def test_openings(office):
    table = "portfolio,group,date,upr,cover end\n"
    table += "term,G,2023-12-31,9,2024-06-30\nannuity,G,2023-12-31,5,2024-06-30\n"
    assert "under two portfolios" in str(office.refusal("openings", table, **NEW))


def test_the_remaining_cash_flows_of_an_opening(office):
    flows = office.file("portfolio,group,period,claim\nannuity,G,2024,5\n", "flows.csv")
    table = "portfolio,group,date,csm\nterm,G,2023-12-31,9\n"
    refusal = office.refusal("openings", table, cash_flows=flows, **NEW)
    assert "opens in portfolio 'term', not in 'annuity'" in str(refusal)


@pytest.mark.parametrize("kind", ["premiums", "expenses", "claims"])
@pytest.mark.parametrize("target", [("group", "G"), ("policy", "A")])
def test_cash_and_claims(office, kind, target):
    office.load("policies", POLICIES.format("B", "H"), **NEW)
    table = "id,portfolio,{},date,amount\n1,annuity,{},2024-03-01,5\n".format(*target)
    assert "of portfolio 'term', not of 'annuity'" in str(office.refusal(kind, table))


@pytest.mark.parametrize("kind", ["premiums", "expenses", "claims"])
def test_a_group_of_a_portfolio_that_the_journal_lacks(office, kind):
    office.load("policies", POLICIES.format("B", "H"), **NEW)
    table = "id,portfolio,group,date,amount\n1,home,G,2024-03-01,5\n"
    assert "of portfolio 'term', not of 'home'" in str(office.refusal(kind, table))


def test_a_policy_number_of_two_portfolios_is_found_in_the_rows_own(office):
    office.load("policies", POLICIES.format("A", "H"), repeats="separate", **NEW)
    office.load("premiums", "portfolio,policy,date,amount\nannuity,A,2024-03-01,5\n")
    [(contract,)] = office.events("premium_received", "contract")
    assert (
        dict(office.events("contract_recognised", "contract", "portfolio"))[contract] == "annuity"
    )


@pytest.mark.parametrize("typed", ["motor.", "\uff4d\uff4f\uff54\uff4f\uff52", '"""Motor"", "'])
def test_a_near_miss_of_a_portfolio_is_that_portfolio(insurer, typed):
    policy = f"Policy,Portfolio,Start,End,Premium\nP3,{typed},2024-01-01,2024-12-31,100\n"
    insurer.load("policies", policy, currency="EUR", rate=0)
    insurer.load("premiums", f"Policy,Portfolio,Date,Amount\nP3,{typed},2024-01-01,100\n")
    insurer.load("ratios", f"Portfolio,Date,Loss ratio\n{typed},2024-01-01,60%\n")
    assert insurer.events("portfolio_defined", "portfolio") == [("motor",)]
    # 1,200, and 184 days at 2 a day, and the 100.
    assert insurer.yearly("pnl", "insurance_revenue", portfolio="motor")[0] == 1668


def test_a_sign_may_be_all_that_tells_two_portfolios_apart(office):
    rows = "".join(f"{name},{name},2024-01-01,2024-12-31,1\n" for name in ("A+", "A-", "a+."))
    office.load("policies", "Policy,Portfolio,Start,End,Premium\n" + rows, currency="EUR", rate=0)
    assert office.events("portfolio_defined", "portfolio") == [("A+",), ("A-",)]
