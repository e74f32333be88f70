"""Files that could be misread in silence, or refused without need."""

from decimal import Decimal

import pytest

from tests.importers.conftest import NEW, POLICIES

RECEIPTS = "Policy,Date,Amount\n007,2024-01-05,100\nP2,2024-07-05,200\n"
PAID = "Claim,Policy,Date,Paid\nK,007,2024-03-01,100\n"


def amounts(office, kind):
    return sorted(Decimal(amount) for (amount,) in office.events(kind, "amount"))


@pytest.mark.parametrize(
    ("kind", "content", "field"),
    [
        ("claims", "Claim,Policy,Date,Paid YTD,Outstanding\nK,007,2024-03-01,100,50\n", "paid"),
        ("claims", "Claim,Policy,Date,Paid,Loss reserve\nK,007,2024-03-01,100,50\n", "outstanding"),
        ("claims", "Claim,Policy,Date,Indemnity paid,Reserve\nK,007,2024-03-01,100,50\n", "paid"),
        ("claims", "Claim,Policy,Date,Paid this year,Reserve\nK,007,2024-03-01,100,50\n", "paid"),
        ("cash-flows", "Group,Year,Premium,Death claims\nG,2024,900,10\n", "claim"),
        ("openings", "Group,Date,LRC,Outstanding\nG,2023-12-31,600,450\n", "unearned_premium"),
        ("openings", "Group,Date,UPR,LIC\nG,2023-12-31,0,450\n", "outstanding"),
    ],
)
def test_money_under_an_unusual_heading_is_not_booked_as_nil(insurer, kind, content, field):
    options = {} if kind == "claims" else NEW | {"portfolio": "other"}
    assert f"--column {field}=HEADING" in str(insurer.refusal(kind, content, **options))
    assert insurer.load(kind, content, columns={field: ""}, **options).appended.added


def test_the_parts_of_paid_are_added_up_once_named(insurer):
    content = "Claim,Policy,Date,Paid indemnity,Paid fees,Reserve\nK,007,2024-03-01,100,10,50\n"
    insurer.load("claims", content, columns={"paid": ["Paid indemnity", "Paid fees"]})
    assert (amounts(insurer, "claim_incurred"), amounts(insurer, "claim_paid")) == ([160], [110])


@pytest.mark.parametrize("heading", ["Commission %", "Commission (%)", "commission_pct"])
def test_a_rate_of_commission_is_no_amount(office, heading):
    office.start("policies", f"Policy,Start,End,Premium,{heading}\nA,20240101,20241231,900,15\n")
    [(estimates,)] = office.events("contract_recognised", "estimates")
    assert [series["type"] for series in estimates] == ["premium"]


@pytest.mark.parametrize(
    "ending",
    ["Totals:,2 policies,300\n", "Total,,300\nRun on 5 January\n", "P2 Total,,200\n"],
)
def test_totals_rows_are_not_booked(insurer, ending):
    insurer.load("premiums", RECEIPTS + ending)
    assert amounts(insurer, "premium_received") == [100, 200]


def test_a_totals_row_may_give_its_currency(office):
    office.start("policies", "Policy,Start,End,Ccy,Premium\nA,45292,45657,EUR,9\nTotal,,,EUR,9\n")
    assert office.events("contract_recognised", "contract") == [("A",)]


@pytest.mark.parametrize(("last", "booked"), [("All agents", [1, 2]), ("Allen", [1, 2, 3])])
def test_a_last_row_of_sums_that_says_all(insurer, last, booked):
    content = f"Agent,Amount\nx,1\ny,2\n{last},3\n"
    insurer.load("premiums", content, group="motor/2024/remaining", date="2024-08-01")
    assert amounts(insurer, "premium_received") == booked


def test_an_amount_beside_a_day_of_payment_is_paid_on_it(insurer):
    head = "claim_id,policy_id,loss_date,paid_date,amount\nK,007,2024-03-01,2024-04-01,100\n"
    insurer.load("claims", head + "L,007,2024-03-02,,70\n")
    assert insurer.events("claim_paid", "claim", "date", "amount") == [("K", "2024-04-01", "100")]
    assert insurer.yearly("balances", "lic") == [70]
    insurer.load("claims", head + "L,007,2024-03-02,2024-09-01,70\n")
    assert insurer.yearly("balances", "lic") == [0]
    assert insurer.yearly("pnl", "insurance_service_expenses") == [-170]
    assert "several rows" in str(insurer.refusal("claims", head + "K,007,2024-03-01,,5\n"))


def test_a_claim_id_is_the_key_of_its_only_row(insurer):
    insurer.load("claims", PAID)
    insurer.load("claims", PAID + "L,007,2024-04-01,70\n")
    assert amounts(insurer, "claim_paid") == [70, 100]


@pytest.mark.parametrize("later", ["", "K,007,2024-05-01,5\n"])
@pytest.mark.parametrize(
    ("options", "paid"), [({"replace": True}, 110), ({"overlap": "keep"}, 210)]
)
def test_another_amount_for_a_stored_day_must_be_explained(insurer, later, options, paid):
    insurer.load("claims", PAID)
    changed = PAID.replace("100", "110") + later
    told = str(insurer.refusal("claims", changed))
    assert "--replace" in told
    assert "--overlap keep" in told
    insurer.load("claims", changed, **options)
    assert insurer.yearly("pnl", "insurance_service_expenses") == [-paid - (5 if later else 0)]


def test_payments_with_no_key_still_stop_on_an_overlap(insurer):
    twice = PAID + "K,007,2024-04-01,20\n"
    insurer.load("claims", twice)
    longer = twice + "K,007,2024-05-01,5\n"
    assert "--overlap" in str(insurer.refusal("claims", longer))
    insurer.load("claims", longer, overlap="skip")
    assert amounts(insurer, "claim_paid") == [5, 20, 100]


def test_a_premium_is_not_received_from_both_files(office):
    office.start("policies", POLICIES, premium_received=True)
    assert "--overlap keep" in str(office.refusal("premiums", RECEIPTS))
    office.load("premiums", RECEIPTS, overlap="keep")
    assert amounts(office, "premium_received") == [100, 200, 730, 1200]


def test_nor_in_the_other_order(insurer):
    insurer.load("premiums", RECEIPTS)
    assert "past its premium" in str(insurer.refusal("policies", POLICIES, premium_received=True))


def test_the_rest_of_a_part_paid_premium_may_follow(office):
    office.start("policies", "Policy,Start,End,Premium,Received\nA,45292,45657,900,400\n")
    office.load("premiums", "Policy,Date,Amount\nA,2024-06-01,500\n")
    assert amounts(office, "premium_received") == [400, 500]


def test_a_first_portfolio_needs_no_name(office):
    office.load("policies", POLICIES, currency="EUR", rate=0)
    office.load("policies", "Policy,Start,End,Premium\nA,45292,45657,9\n")
    assert office.events("contract_recognised", "portfolio") == [("main",)] * 3


def test_a_longer_policy_list_stays_in_its_portfolio(insurer):
    insurer.load("policies", POLICIES + "P3,2024-08-01,2025-07-31,5\n")
    assert insurer.events("contract_recognised", "portfolio") == [("motor",)] * 3
    strangers = "Policy,Start,End,Premium\nA,45292,45657,9\n"
    assert "--portfolio" in str(insurer.refusal("policies", strangers))


@pytest.mark.parametrize(
    "header",
    [
        "Policy #,Eff Date,Exp Date,Premium",
        "PolicyNumber,Policy Effective Date,Policy Expiration Date,Premium",
        "contract_id,period_start,period_end,premium",
        "Police,Date effet,Date fin,Prime",
        "Policennummer,Beginn,Ende,Prämie",
    ],
)
def test_usual_headings_of_cover(office, header):
    office.start("policies", f"{header}\nA,2024-01-01,2024-12-31,9\n")
    cover = office.events("contract_recognised", "coverage_start", "coverage_end")
    assert cover == [("2024-01-01", "2024-12-31")]


@pytest.mark.parametrize("kind", ["premium", "expense"])
def test_a_row_has_its_kinds_own_id(insurer, kind):
    first = f"{kind}_id,policy,date,amount\n1,007,2024-03-01,100\n"
    insurer.load(f"{kind}s", first)
    assert insurer.load(f"{kind}s", first + "2,007,2024-03-01,100\n").appended.added == 1


def test_a_triangle_as_r_writes_it(office):
    content = "origin,1,2,3\n2021,100,150,170\n2022,110,160,NA\n2023,120,NA,NA\n"
    options = NEW | {"measure": "paid", "cumulative": True}
    assert "no amount" in str(office.refusal("triangle", content.replace("150", "NA"), **options))
    office.load("triangle", content, **options)
    assert sum(amounts(office, "claim_paid")) == 170 + 160 + 120


@pytest.mark.parametrize("rows", ["1,3%\n2,0.1\n", "1,-0.05\n2,0.12\n"])
def test_small_rates_that_may_be_percents(office, rows):
    assert "--unit" in str(office.refusal("curve", f"term,rate\n{rows}", date="2024-01-01"))


def test_terms_in_weeks(office):
    office.load("curve", "tenor,rate\n1W,1%\n2-year,2%\n", date="2024-01-01")
    assert office.events("curve_published", "rates") == [({"0.019178": "0.01", "2": "0.02"},)]


def test_h15_by_calendar_day_loads_and_its_averages_are_refused_by_name(office):
    daily = "Time Period,RIFLGFCY10_N.D,RIFLGFCY01_N.D\n2023-12-29,4,4\n"
    assert "averages" in str(office.refusal("curve", daily.replace("N.D", "N.M")))
    office.load("curve", daily)
    [(rates,)] = office.events("curve_published", "rates")
    assert Decimal(rates["10"]) == Decimal("1.02") ** 2 - 1


def test_a_company_name_is_the_same_however_it_was_typed(office):
    header = "GRCODE,GRNAME,AccidentYear,DevelopmentYear,IncurLoss,CumPaidLoss,EarnedPremNet,LOB\n"
    for name in ("Z\u00fcrich Re", "Zu\u0308rich\u00a0Re"):
        path = office.file(f"{header}1,{name},1997,1997,50,20,90,medmal\n")
        appended = office.ledger.import_schedule_p(path)
    assert appended.added == 0
