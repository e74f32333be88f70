"""Cash of the day of recognition, costs paid before it, and contracts that never reach it."""

import pytest

from tests.support.books import (
    START,
    Y1,
    Y2,
    Books,
    acquisition,
    cancelled,
    ceded,
    ceded_premium,
    claims,
    commission,
    contract,
    curve,
    event,
    exchange,
    expense_paid,
    near,
    premiums,
    quota_share,
    ratios,
    received,
    refunded,
    refusal,
    setting,
    term,
    transferred,
    treaty,
    units,
    update,
)

MODELS = pytest.mark.parametrize("model", ["gmm", "paa"])
NEXT, OCTOBER, APRIL = "2022-01-01", "2021-10-01", "2022-04-01"
SERVICE = claims(200, 200, 200), units(1, 1, 1)


@pytest.mark.parametrize("aim", [{}, {"group": "G"}])
@pytest.mark.parametrize("variance", ["current_service", "still_due"])
@pytest.mark.parametrize(
    ("listed", "cash", "margin"),
    [
        ([premiums(900)], commission, 300 - 90),
        ([premiums(900), acquisition(60)], commission, 300 - 90),
        ([premiums(900), acquisition(30, 30, start=NEXT)], commission, 300 - 60 - 90),
        ([premiums(900), acquisition(90, start="2021-01-31")], commission, 300 - 90),
        ([premiums(900)], expense_paid, 300 - 90),
        ([premiums(450, 450, start=NEXT)], received, 300 + 90),
    ],
    ids=["unlisted", "partly", "beside renewals", "at the month's end", "expense", "premium"],
)
def test_the_first_days_cash_is_in_the_csm_once(listed, cash, margin, variance, aim):
    books = Books(
        setting(), contract(*listed, *SERVICE), cash(90, **aim), premium_variance=variance
    )
    assert books.moved("new_contracts", "csm") == near(margin)


def test_a_first_premium_beyond_its_instalment_is_prepaid_where_premiums_stay_due():
    written = contract(premiums(300, 300, 300), *SERVICE)
    books = Books(setting(), written, received(900), premium_variance="still_due")
    assert books.each("insurance_revenue") == near([300, 300, 300])


def test_a_treatys_first_premium_counts_though_its_estimates_leave_it_out():
    books = Books(setting(), ceded(), term(), treaty(claims(100, 100, 100)), ceded_premium(360))
    assert books.of("csm", 2021, "H") == near(-60 * 2 / 3)


def test_a_paa_contract_known_from_its_cash_is_tested_on_its_first_day():
    events = ratios(loss_ratio=0.9), contract(end=Y1), received(1000), commission(200)
    books = Books(setting("paa"), events, period="quarter", paa_earning="months")
    assert books.moved("loss_on_new_contracts", "loss_component") == near(100)
    assert books.of("loss_component", "2021-03-31") == near(75)


def inflow(date, amount, **fields):
    fields = {"portfolio": "P", "group": "G", "expected_net_inflow": amount} | fields
    return event("acquisition_asset_tested", date, **fields)


@MODELS
@pytest.mark.parametrize("aim", [{}, {"group": "G"}])
@pytest.mark.parametrize("listed_on", [OCTOBER, NEXT, "2022-01-31"])
def test_an_impaired_cost_is_charged_once_wherever_it_is_listed(model, listed_on, aim):
    estimates = premiums(500, start=NEXT), acquisition(100, start=listed_on)
    written = contract(*estimates, start=NEXT, issued=OCTOBER)
    cash = commission(100, OCTOBER, **aim), inflow(Y1, 40), received(500, NEXT)
    books = Books(setting(model), written, cash, paa_earning="months")
    assert books.each("insurance_service_expenses") == near([-60, -20, -20])


def test_a_second_test_charges_a_later_cost_and_reverses_an_earlier_one():
    """100 is written off. Of the next 50, 20 is. Then 90 of the 150 is expected back."""
    written = contract(premiums(500, start="2023-01-01"), start="2023-01-01", issued=START)
    first = commission(100), inflow("2021-03-31", 0)
    second = commission(50, "2021-06-01"), inflow(Y1, 30), inflow(Y2, 90)
    books = Books(setting(), written, first, second, received(500, "2023-01-01"))
    assert books.each("insurance_service_expenses") == near([-120, 60, -90])


@pytest.mark.parametrize("aim", [{"contract": "D"}, {"group": "G2"}])
def test_a_renewal_part_enters_as_the_premium_comes_in(aim):
    renewal = {"group": "G2", "amount": 200, "expected_premium": 1000}
    first = contract(end=Y1), commission(200, renewals=[renewal])
    second = contract(name="D", group="G2", start=NEXT, end=Y2)
    books = Books(setting("paa"), first, second, received(600, "2022-02-01", **aim))
    assert books.of("insurance_service_expenses", 2022, "G2") == near(-120)
    assert "acquisition asset of 80.00 after its cover has ended" in books.warnings


def late_starter(**fields):
    estimates = premiums(500, start=APRIL), claims(100, start=Y2), units(1, start=Y2)
    return contract(*estimates, name="D", start=APRIL, end=Y2, issued=OCTOBER, **fields)


@MODELS
def test_premium_for_a_contract_cancelled_before_recognition_is_owed_until_returned(model):
    cash = received(500, OCTOBER, contract="D"), refunded(500, "2022-02-01", contract="D")
    books = Books(setting(model, 0.05), late_starter(), cash, cancelled("2021-11-15", 500, "D"))
    assert books.each("lrc") == [500, 0, 0]
    assert books.each("profit") == [0, 0, 0]


@MODELS
def test_a_refund_of_premium_that_never_came_is_not_owed(model):
    books = Books(setting(model), late_starter(), cancelled("2021-11-15", 500, "D"))
    assert books.each("lrc") == books.each("profit") == [0, 0, 0]


@MODELS
def test_what_is_kept_of_a_contract_never_recognised_is_settled_when_it_ends(model):
    cash = received(500, OCTOBER, contract="D"), commission(70, OCTOBER, contract="D")
    back = cancelled("2021-11-15", 480, "D"), refunded(480, Y1, contract="D")
    books = Books(setting(model), ratios(loss_ratio=0.6), late_starter(), cash, back)
    assert books.each("insurance_revenue") == [20, 0, 0]
    assert books.each("insurance_service_expenses") == [-70, 0, 0]
    assert "keeps 20.00 of premium" in books.warnings


@MODELS
def test_a_contract_cancelled_before_recognition_is_not_ceded_or_weighed(model):
    book = [setting(model, 0.02), curve(0.08, NEXT), ceded(model), quota_share(0.5), term()]
    without = Books(book, received(900))
    books = Books(book, received(900), late_starter(), cancelled("2021-11-15", contract="D"))
    for group in "GH":
        assert books.each("lrc", group) == without.each("lrc", group)


def test_an_event_after_a_cancellation_is_refused_though_the_contract_was_never_recognised():
    later = update(Y1, claims(5, start=Y2), contract="D")
    [problem] = refusal(setting(), late_starter(), cancelled("2021-11-15", contract="D"), later)
    assert "was derecognised on 2021-11-15" in problem.message


def test_an_update_that_makes_a_contract_onerous_on_its_first_day_is_named():
    worse = update(START, claims(400, 400, 400))
    assert "event 4 (assumptions_updated): it makes contract 'C' onerous" in Books(
        setting(), term(), worse
    ).warnings.replace("Journal ", "")
    assert not Books(setting(), term(), update(START, claims(210, 210, 210))).warnings


@pytest.mark.parametrize(("group", "is_named"), [("G", True), ("own", False)])
def test_an_early_onerous_contract_in_a_profitable_group_is_named(group, is_named):
    estimates = premiums(50, start=APRIL), claims(100, start=Y2), units(1, start=Y2)
    early = contract(*estimates, name="D", start=APRIL, end=Y2, issued=OCTOBER, group=group)
    found = Books(setting(), term(), early).warnings
    assert ("contract 'D' is recognised early, on 2021-10-01" in found) == is_named


def test_cash_that_contradicts_a_contracts_group_is_named():
    books = Books(setting(), term(group=None), received(900), commission(300))
    assert "contract 'C' is onerous, but its estimates put it in group" in books.warnings


@MODELS
@pytest.mark.parametrize("refund", [500, None])
@pytest.mark.parametrize("others", [0, 1])
def test_a_refund_before_recognition_comes_out_of_the_groups_cash(model, others, refund):
    estimates = premiums(500, start=APRIL), units(1, start=Y2)
    other = [contract(*estimates, start=APRIL, end=Y2, issued=OCTOBER)] * others
    cash = received(500 + 500 * others, OCTOBER, group="G"), refunded(500, Y1, contract="D")
    books = Books(setting(model), late_starter(), other, cash, cancelled("2021-11-15", refund, "D"))
    assert books.each("insurance_revenue") == near([0, 500 * others, 0])
    assert books.each("lrc") == near([500 * others, 0, 0])


@MODELS
def test_a_transfer_before_recognition_is_a_loss_beyond_the_premium(model):
    gone = received(500, OCTOBER, contract="D"), transferred("2021-11-15", 600, "D")
    books = Books(setting(model), late_starter(), gone)
    assert (books.of("insurance_revenue"), books.of("insurance_service_expenses")) == (0, -100)


@MODELS
def test_a_foreign_premium_returned_before_recognition_leaves_only_finance(model):
    cash = [received(a, on, contract="D", currency="USD") for a, on in ((500, OCTOBER), (-500, Y2))]
    rates = exchange(1), exchange(1.2, "2021-12-01")
    books = Books(setting(model), rates, late_starter(), cash, cancelled("2021-11-15", 500, "D"))
    assert (books.of("insurance_revenue"), books.of("insurance_finance")) == near((0, -100))
    assert books.of("lrc") == 0


@MODELS
def test_a_groups_cost_waits_for_each_contract_that_lists_it(model):
    """Of the 40 that is left, each contract takes 20, and amortises it over its year."""
    events = [commission(100, OCTOBER, group="G"), inflow(Y1, 40)]
    for name, start, end in (("C", NEXT, Y2), ("D", "2022-07-01", "2023-06-30")):
        estimates = premiums(500, start=start), acquisition(50, start=OCTOBER)
        events += [contract(*estimates, name=name, start=start, end=end, issued=OCTOBER)]
        events += [received(500, start, contract=name)]
    books = Books(setting(model), events, period="half_year", paa_earning="months")
    assert books.each("insurance_service_expenses") == near([-60, -10, -20, -10, 0])


@pytest.mark.parametrize(
    ("terms", "cash", "net_cost"),
    [({}, [360, -30], 30), ({"ceding_commission": 0.25}, [360], -30)],
    ids=["received and not listed", "listed and not yet received"],
)
def test_a_treatys_commission_is_in_its_first_csm_once(terms, cash, net_cost):
    held = treaty(premiums(360), claims(100, 100, 100), **terms), list(map(ceded_premium, cash))
    books = Books(setting(), ceded(), term(), held)
    assert books.moved("new_contracts", "csm", group="H") == near(-net_cost)


@MODELS
@pytest.mark.parametrize("variance", ["current_service", "still_due"])
@pytest.mark.parametrize(("paid_in", "refund"), [(0, None), (200, 200)])
def test_no_premium_stays_due_for_a_cover_that_never_began(model, variance, paid_in, refund):
    estimates = premiums(500, start=OCTOBER), claims(300, start=Y2)
    written = contract(*estimates, start=APRIL, end=Y2, issued=OCTOBER)
    cash = [received(paid_in, OCTOBER), refunded(paid_in, Y1)] if paid_in else []
    gone = cancelled("2021-11-15", refund)
    books = Books(setting(model), written, cash, gone, premium_variance=variance)
    assert books.each("insurance_revenue") == books.each("lrc") == [0, 0, 0]


def test_a_groups_cost_on_a_later_contracts_first_day_is_in_its_csm():
    estimates = premiums(500, start=OCTOBER), claims(400), units(1)
    later = contract(*estimates, name="D", start=OCTOBER, end=Y1)
    cash = received(500, OCTOBER, group="G"), commission(40, OCTOBER, group="G")
    books = Books(setting(), term(), received(900), later, cash)
    assert books.moved("new_contracts", "csm") == near(180 + 60)


def test_each_tranche_paid_by_group_is_tested_on_its_own_day():
    """Each is onerous by 900 - 800 on its first day, and the treaty recovers half."""
    events = [ratios(loss_ratio=0.9), quota_share(0.5, end=Y2)]
    for name, start, end in (("C", START, Y1), ("D", "2021-04-01", "2022-03-31")):
        events += [contract(premiums(1000, start=start), name=name, start=start, end=end)]
        events += [received(1000, start, group="G"), commission(200, start, group="G")]
    books = Books(setting("paa"), ceded(), events, period="quarter", paa_earning="months")
    assert books.each("loss_recovery", "H")[:4] == near([37.5, 62.5, 37.5, 12.5])


def test_a_cost_that_the_period_expenses_is_no_loss_at_recognition():
    written = contract(premiums(1000), acquisition(200, start="2021-01-31"), end=Y1)
    events = ratios(loss_ratio=0.9), written, received(1000), commission(200)
    books = Books(setting("paa"), events, paa_acquisition="expense", period="quarter")
    assert books.moved("loss_on_new_contracts", "loss_component") == 0


def test_a_first_premium_that_is_not_listed_is_refunded_from_the_csm_on_the_same_day():
    ends_at_once = contract(*SERVICE, name="D"), received(500, contract="D")
    books = Books(setting(), term(), received(900), *ends_at_once, cancelled(START, 470, "D"))
    assert books.of("csm", 2021) == near((180 + 500 - 470) * 2 / 3)


def test_the_groups_first_costs_are_shared_by_premiums_that_are_not_listed():
    short, long = contract(end=Y1), contract(name="D")
    cash = received(900), received(100, contract="D"), commission(100, group="G")
    books = Books(setting(), short, long, cash)
    assert books.moved("acquisition_amortised", "lrc_pv", 2021) == near(90 + 10 / 3)


def test_a_rebate_listed_for_the_first_day_and_paid_later_stays_in_the_csm():
    cover = contract(premiums(-90, 900), units(1, 1, 1))
    books = Books(setting(), cover, received(-90, OCTOBER))
    assert books.moved("new_contracts", "csm") == near(900 - 90)
