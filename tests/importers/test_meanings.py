"""Units, directions and currencies that a file states beside its figures."""

from decimal import Decimal

import pytest

from tests.importers.conftest import NEW

POLICY = "Policy;Start;End;Premium\nA;2024-01-01;2024-12-31;12\n"
PAYMENTS = "Claim,Policy,Loss date,Payment date,"
TRIANGLE = "Origin,1,2\n2023,100,120\n2024,110\n"


def amounts(office, kind):
    return [Decimal(amount) for (amount,) in office.events(kind, "amount")]


def curve(office, content, **options):
    office.load("curve", content, date="2024-12-31", **options)
    return office.events("curve_published")[0]["rates"]


@pytest.mark.parametrize(
    ("heading", "term", "options", "end"),
    [
        ("Term (years)", 3, {}, "2026-12-31"),
        ("TermYears", 1, {}, "2024-12-31"),
        ("Term (days)", 14, {}, "2024-01-14"),
        ("Term (months)", 1, {}, "2024-01-31"),
        ("Term", 12, {}, "2024-12-31"),
        ("Term", 12, {"term_unit": "years"}, "2035-12-31"),
    ],
)
def test_a_policy_term_is_in_its_own_unit(office, heading, term, options, end):
    content = f"Policy,Start,{heading},Premium\nA,2024-01-01,{term},900\n"
    office.start("policies", content, model="paa", **options)
    assert office.events("contract_recognised", "coverage_end") == [(end,)]


@pytest.mark.parametrize(
    ("columns", "cells", "remedy"),
    [
        ("Term,Premium", "1,900", "--term-unit"),
        ("Term,Premium", "20,900", "--term-unit"),
        ("Term (years),Premium", "9000,900", "Shorten the cover"),
        ("End,Annual premium", "2033-12-31,900", "--column premium='Annual premium'"),
        ("End,Premium,Commission", "2024-12-31,900,(90)", "acquisition = -1"),
        ("End,Premium,Commission", "2024-12-31,900,0.15", "--column acquisition="),
        ("End,Premium,Billing ccy", "2024-12-31,900,USD", "--column currency=HEADING"),
    ],
)
def test_a_policy_list_that_may_mean_other_figures_is_refused(office, columns, cells, remedy):
    content = f"Policy,Start,{columns}\nA,2024-01-01,{cells}\n"
    assert remedy in str(office.refusal("policies", content, model="paa", **NEW))


def test_what_is_not_booked_is_reported(office):
    content = (
        "Policy,Start,End,Annual premium,Broker commission,Cancelled on\n"
        "A,2024-01-01,2024-12-31,900,90,\nB,2024-01-01,2024-12-31,900,90,2024-03-31\n"
    )
    notes = " ".join(office.start("policies", content).notes)
    assert "'Broker commission' are not booked" in notes
    assert "ended early, booked for their whole cover: 1 (line 3)" in notes


@pytest.mark.parametrize(
    "content",
    [
        f"Beträge in TEUR\n{POLICY}",
        f"En milliers d'euros\n{POLICY}",
        f"€ x 1.000\n{POLICY}",
        f"{POLICY}Total;;;12\nAll amounts in thousands\n",
        f"{POLICY}\nAll amounts in thousands\n",
        f"{POLICY}# in thousands\n",
    ],
)
def test_a_scale_in_a_title_or_footnote_must_be_given(office, content):
    assert "--scale" in str(office.refusal("policies", content, **NEW))
    office.start("policies", content, scale=1000, premium_received=True)
    assert amounts(office, "premium_received") == [12000]


@pytest.mark.parametrize("cell", ["1.200,-", "1.200,-- €", "\uff11\uff12\uff10\uff10"])
def test_other_spellings_of_an_amount(office, cell):
    office.start("policies", POLICY.replace(";12\n", f";{cell}\n"), premium_received=True)
    assert amounts(office, "premium_received") == [1200]


@pytest.mark.parametrize(
    "content",
    [
        "Receipts in USD\nPolicy,Date,Amount\n007,2024-02-01,100\n",
        "Policy,Date,Amount,Payment currency\n007,2024-02-01,100,USD\n",
    ],
)
def test_dollars_are_not_booked_as_euros(insurer, content):
    insurer.load("fx", "Date,Pair,Rate\n2024-01-01,USD/EUR,0.9\n")
    insurer.load("premiums", content)
    assert insurer.events("premium_received", "amount", "currency") == [("100", "USD")]


def test_a_refund_written_as_positive_is_not_a_receipt(insurer):
    content = "Policy,Date,Type,Amount\n007,2024-02-01,Payment,100\n007,2024-02-02,Refund,40\n"
    assert "--column direction='Type'" in str(insurer.refusal("premiums", content))
    insurer.load("premiums", content, columns={"direction": "Type"})
    assert amounts(insurer, "premium_received") == [100, -40]


def test_debits_and_credits_are_told_apart_by_the_user(insurer):
    content = "Policy,Date,Side,Amount\n007,2024-02-01,CR,100\n007,2024-02-02,DR,40\n"
    named = {"columns": {"direction": "Side"}}
    assert "--column direction='Side'" in str(insurer.refusal("premiums", content))
    assert "[values.direction]" in str(insurer.refusal("premiums", content, **named))
    insurer.load("premiums", content, values={"direction": {"DR": "refund", "CR": "in"}}, **named)
    assert amounts(insurer, "premium_received") == [100, -40]


def test_a_positive_refund_of_commission_is_refused(insurer):
    content = "Policy,Date,Type,Amount\n007,2024-02-01,Commission refund,10\n"
    assert "Write a refund as negative" in str(insurer.refusal("expenses", content))


@pytest.mark.parametrize(("heading", "paid"), [("Type", [400, -100]), ("", [400, 100])])
def test_a_recovery_is_money_back_only_if_the_user_says(insurer, heading, paid):
    content = (
        f"{PAYMENTS}Type,Amount\n"
        "K,007,2024-02-01,2024-03-05,Payment,400\nK,007,2024-02-01,2024-04-05,Recovery,100\n"
    )
    assert "--column direction=" in str(insurer.refusal("claims", content))
    insurer.load("claims", content, columns={"direction": heading})
    assert amounts(insurer, "claim_paid") == paid


def test_a_reserve_among_payments_is_not_paid(insurer):
    content = f"{PAYMENTS}Type,Amount\nK,007,2024-02-01,2024-03-05,Reserve,400\n"
    refusal = insurer.refusal("claims", content, columns={"direction": "Type"})
    assert "'Reserve' is not the insurer's own cash" in str(refusal)


def test_a_total_payment_may_be_one_payment(insurer):
    content = (
        f"{PAYMENTS}Total payment\n"
        "K,007,2024-02-01,2024-03-05,400\nK,007,2024-02-01,2024-04-05,100\n"
    )
    assert "--cumulative" in str(insurer.refusal("claims", content))
    insurer.load("claims", content, incremental=True)
    assert amounts(insurer, "claim_paid") == [400, 100]


def test_a_months_payments_are_not_a_total_to_date(insurer):
    header = "Claim,Policy,Loss date,Paid this month,Reserve\nK,007,2024-02-01,"
    for day, figures in (("2024-02-29", "400,100"), ("2024-03-31", "50,70")):
        options = {"as_at": day, "columns": {"paid": "Paid this month"}}
        assert "--incremental" in str(insurer.refusal("claims", header + figures, **options))
        insurer.load("claims", header + figures, incremental=True, **options)
    assert amounts(insurer, "claim_paid") == [400, 50]
    assert insurer.yearly("balances", "lic") == [70]


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        ("Term,Rate\n6,3%\n12,3%\n24,4%\n60,4%\n", "--term-unit"),
        ("Rates in percent\nTerm,Rate\n1,0.05\n", "--unit"),
        ("One-year forward rates\nTerm,Rate\n1,3%\n", "--rates"),
        ("Continuously compounded\nTerm,Spot\n1,3%\n", "--compounding"),
        ("Year,Forward\n0,3%\n1,4%\n", "the term at which it ends"),
    ],
)
def test_a_curve_that_may_mean_other_rates_is_refused(office, content, remedy):
    assert remedy in str(office.refusal("curve", content, date="2024-12-31"))


@pytest.mark.parametrize(
    ("content", "options", "rates"),
    [
        ("Term,Rate\n12,3%\n24,4%\n", {"term_unit": "months"}, {"1": "0.03", "2": "0.04"}),
        ("Days,Rate\n73,3%\n730,4%\n", {}, {"0.2": "0.03", "2": "0.04"}),
        ("Tenor,Rate\nON,3%\n365D,4%\n", {}, {"0.00274": "0.03", "1": "0.04"}),
        ("Term,In percent\n1,0.05\n", {"columns": {"rate": "In percent"}}, {"1": "0.0005"}),
        ("Spot rates; UFR 3.3%\nTerm,Rate\n1,0.05\n", {}, {"1": "0.05"}),
    ],
)
def test_a_curve_is_read_in_its_own_units(office, content, options, rates):
    assert curve(office, content, **options) == rates


def test_a_rate_for_a_hundred_yen(office):
    content = "Date,Currency,Units,Rate\n2024-12-31,JPY,100,0.6133\n2024-12-31,USD,1,0.9626\n"
    assert "--to CODE" in str(office.refusal("fx", content, base="EUR"))
    office.load("fx", content, to="EUR")
    assert office.events("exchange_rate_published", "rate") == [("0.006133",), ("0.9626",)]


def test_a_non_cumulative_triangle_is_added_up(office):
    office.start("triangle", f"Paid claims (non-cumulative)\n{TRIANGLE}")
    assert amounts(office, "claim_paid") == [100, 120, 110]


@pytest.mark.parametrize(
    ("title", "remedy"),
    [
        ("Unpaid claims, cumulative", "--measure"),
        ("Cumulative number of claims paid", "--measure"),
        ("Document 7: paid in each year", "--incremental"),
    ],
)
def test_a_title_is_read_by_whole_words(office, title, remedy):
    assert remedy in str(office.refusal("triangle", f"{title}\n{TRIANGLE}", **NEW))


def test_origins_that_span_two_years(office):
    content = "Cumulative paid\nOrigin,1,2\n2011/12,100,120\n2012/13,110\n"
    assert "--year-start" in str(office.refusal("triangle", content, **NEW))
    office.start("triangle", content, year_start="07-01")
    paid = [("2012-06-30", "100"), ("2013-06-30", "20"), ("2013-06-30", "110")]
    assert office.events("claim_paid", "date", "amount") == paid


@pytest.mark.parametrize(
    ("options", "premiums"),
    [
        ({"first_period": 0}, {("2024-01-01", "100", "90")}),
        ({"timing": "end"}, {("2024-01-01", "100"), ("2024-12-31", "90")}),
    ],
)
def test_two_years_premiums_numbered_from_nought_do_not_fall_on_one_day(office, options, premiums):
    content = "Group,Year,Premium,Claims\nG,0,100,0\nG,1,90,50\n"
    assert "--first-period 0" in str(
        office.refusal("cash-flows", content, date="2024-01-01", **NEW)
    )
    office.start("cash-flows", content, date="2024-01-01", **options)
    [(estimates,)] = office.events("contract_recognised", "estimates")
    assert {(s["start"], *s["amounts"]) for s in estimates if s["type"] == "premium"} == premiums


def test_the_later_edition_of_schedule_p(office):
    content = (
        "GRCODE,AccidentYear,DevelopmentYear,IncurredLosses,CumPaidLoss,EarnedPremNet\n"
        "7,1998,1998,80,30,100\n7,1998,1999,85,70,100\n"
    )
    office.ledger.import_schedule_p(office.file(content, "wkcomp_pos_98-07.csv"))
    assert office.events("portfolio_defined", "portfolio") == [("7-wkcomp",)]
    assert office.yearly("balances", "lic") == [50, 15]
