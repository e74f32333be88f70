"""A layer beside a quota share, and charges that are settled for good."""

import pytest

from tests.measurement.test_layers import BOTH, SLIDING, STILL_DUE, book, lines, losses
from tests.measurement.test_treaty_statement import assert_ties, figures, statement
from tests.support.books import (
    START,
    Y1,
    Y2,
    Y3,
    Books,
    ceded,
    ceded_premium,
    claims,
    contract,
    event,
    exchange,
    incurred,
    layer,
    near,
    paid,
    portfolio,
    premiums,
    quota_share,
    received,
    recovered,
    recovery,
    refusal,
    reserve,
    setting,
    update,
    written_off,
)

AFTER = quota_share(0.3, end=Y1, inuring=["X"])


def excess(*estimates, **terms):
    return layer(100, 200, premiums(100), *estimates, name="X", group="HX", end=Y1, terms=terms)


@BOTH
def test_a_quota_share_is_ceded_the_ibnr_net_of_what_the_layer_states(model):
    stated = recovery(200, contract="X", ibnr=True)
    later = reserve(400, Y2), event("recovery_reestimated", Y2, claim="V", outstanding=50)
    books = Books(book(model), excess(), AFTER, reserve(1000), stated, later, **STILL_DUE)
    assert lines(books, 2021, "H")[1] == near(0.3 * (1000 - 200))
    assert books.of("lic", 2022, "H") == near(-0.3 * (400 - 50))
    assert figures(books, 2022)["ibnr"] == near(105)


def test_it_is_spared_only_the_part_that_lies_on_its_own_business():
    other = contract(premiums(6000), name="D", group="G2", end=Y1)
    share = quota_share(0.3, end=Y1, inuring=["X"], covers=[{"group": "G", "share": 0.3}])
    books = Books(book(), other, excess(), share, reserve(1000), recovery(200, contract="X"))
    assert books.of("lic", 2021, "H") == near(-0.3 * (1000 - 200) / 4)


@BOTH
def test_a_stated_recovery_that_is_received_comes_off_the_claims_that_are_due(model):
    # The bulk claim of 1,000 is paid, and the layer pays 180 for the 200 that was stated.
    bulk = incurred(1000, ibnr=True), paid(1000, Y2)
    stated = recovery(200, contract="X"), recovered(180, Y2, claim="V", final=True)
    events = book(model), excess(), AFTER, bulk, stated
    books = Books(events, **STILL_DUE)
    assert books.each("lic", "H") == near([-0.3 * 800, -0.3 * 820, -0.3 * 820])
    assert figures(books, 2022)["claims_paid"] == near(180 + 0.3 * 820)
    assert "belong to no claim" not in books.warnings
    for named in ({}, {"claim": "K"}, {"claim": "K", "final": True}):
        books = Books(events, recovered(246, Y3, contract="T", **named), **STILL_DUE)
        assert books.of("lic", Y3, "H") == 0
        assert books.posted("reinsurance_recoveries", group="H") == near(-246)


@BOTH
def test_what_a_foreign_layer_states_is_retranslated_in_the_quota_share(model):
    dollars = portfolio("RX", model, kind="reinsurance_held", currency="USD")
    rates = exchange(0.5), exchange(0.8, "2022-05-01"), exchange(0.6, "2023-05-01")
    stated = recovery(400, contract="X"), recovered(400, Y3, claim="V")
    cover = excess() | {"portfolio": "RX"}
    books = Books(book(model), dollars, rates, cover, AFTER, reserve(1000), stated, **STILL_DUE)
    assert books.each("lic", "H") == near([-0.3 * (1000 - 400 * rate) for rate in (0.5, 0.8, 0.6)])
    moved = [books.moved("financial_change", "lic_pv", year, "H") for year in (2022, 2023)]
    assert moved == near([0.3 * 400 * (0.8 - 0.5), 0.3 * 400 * (0.6 - 0.8)])
    assert books.posted("reinsurance_recoveries", group="H") == near(-0.3 * 800)


@pytest.mark.parametrize("amount", [800, 5000])
@pytest.mark.parametrize("other", [excess(), quota_share(0.05, name="X", end=Y1)])
def test_a_write_off_on_one_treaty_leaves_the_others_of_its_group_alone(other, amount):
    # The quota share's premium is 900, of which 100 is paid. The other's is 100, with 30 paid.
    cover = other | {"group": "H"}, quota_share(0.45, end=Y1)
    cash = (
        ceded_premium(100),
        ceded_premium(30, contract="X"),
        written_off(amount, Y2, contract="T"),
    )
    books = Books(book("paa"), cover, cash)
    assert books.each("lrc", "H") == near([870, 70, 70])
    rows = statement(books, 2022).set_index("treaty")
    assert dict(rows.premium) == {"T": 0, "X": 0}
    assert dict(rows.balance_due) == {"T": 0, "X": 70}


@pytest.mark.parametrize("amount", [338, 5000])
def test_a_write_off_is_of_the_premium_net_of_the_layers_cost(amount):
    # The layer's cost rises to 300, so 30% of 1,700 is due less a fifth, and 70 is paid.
    dearer = update("2021-07-01", premiums(200, start="2021-08-01"), contract="X")
    cash = ceded_premium(70), written_off(amount, Y2, contract="T")
    books = Books(book("paa"), excess(), AFTER | {"ceding_commission": 0.2}, dearer, cash)
    assert books.each("lrc", "H") == near([338, 0, 0])
    assert books.posted("reinsurance_premiums", group="H") == near(70)


@pytest.mark.parametrize("names", ["CD", "DC"])
def test_a_days_write_offs_fall_on_the_earlier_contract_first_in_any_order_of_lines(names):
    # The group has had 1,500 of its 2,000, so C's write-off takes all the 500 that is unpaid.
    sold = (contract(premiums(1000), name=name, end=Y1) for name in "CD")
    cash = received(1500, group="G"), [written_off(1000, Y1, contract=name) for name in names]
    cover = free(premium_rate=0.1, covers=[{"contract": "C", "share": 1}])
    books = Books(setting("paa"), ceded("paa"), sold, cash, cover)
    assert books.posted("reinsurance_premiums") == near(0.1 * 500)


def test_a_later_layer_takes_nothing_of_what_the_first_states():
    later = layer(50, 100, name="Z", group="HZ", end=Y1, per="event", inuring=["X", "T"])
    books = Books(book(), excess(), AFTER, later, reserve(1000), recovery(200, contract="X"))
    assert books.of("lic", 2021, "HZ") == 0


def test_a_recovery_that_was_brought_in_comes_off_the_opening_balance():
    moved = {"transition": {"approach": "opening_balances"}, "start": "2020-12-31"}
    dates = {"occurred": "2020-12-31", "opening": True}
    old = contract(end=Y1, **moved | {"transition": moved["transition"] | {"unearned_premium": 9}})
    to_date = {"recognised": "2020-01-01", "premium": 0, "premium_earned": 0}
    account = {"transition": moved["transition"] | {"account": to_date}}
    cover = free(**moved | account), quota_share(0.3, end=Y1, inuring=["X"], **moved)
    opening = (
        incurred(1000, "2020-12-31", **dates),
        recovery(200, "2020-12-31", contract="X", **dates),
    )
    books = Books(setting("paa"), ceded("paa"), old, cover, opening)
    assert books.moved("transition", "lic_pv", group="H") == near(-0.3 * 800)
    assert books.posted("reinsurance_recoveries", group="H") == 0


@BOTH
@pytest.mark.parametrize("terms", [{"expected_share": 0.2}, {}])
def test_it_expects_and_recovers_its_share_of_what_the_layer_is_expected_to_leave(model, terms):
    onerous = setting("paa"), ceded(model), contract(premiums(1000), claims(1400), end=Y1)
    books = Books(onerous, excess(claims(280), **terms), AFTER, period="quarter")
    assert -books.moved("loss_on_new_contracts", "loss_recovery", group="H") == near(
        400 * 0.8 * 0.3
    )


@pytest.mark.parametrize("terms", [{"expected_share": 0.2}, {}])
def test_the_general_model_holds_the_claims_that_the_layer_is_expected_to_leave(terms):
    direct = setting("paa"), ceded("gmm"), contract(premiums(2000), claims(1000), end=Y1)
    cover = excess(claims(200), **terms), AFTER, ceded_premium(570)
    books = Books(direct, cover, period="quarter")
    assert books.of("lrc_pv", "2021-03-31", "H") == near(-0.3 * 800)
    assert books.moved("new_contracts", "lrc_pv", group="H") == near(570 - 0.3 * 800)


def expected_recoveries(*events):
    """Of the quota share, at the end of each of the first three quarters."""
    books = Books(setting("paa"), ceded("gmm"), *events, period="quarter")
    assert books.of("lrc_pv", Y3, "H") == 0
    return [-books.of("lrc_pv", day, "H") for day in ("2021-03-31", "2021-06-30", "2021-09-30")]


def written(name, start=START, **fields):
    return contract(claims(1000), name=name, start=start, end=Y1, **fields)


def free(*estimates, **fields):
    return layer(100, 200, *estimates, **{"name": "X", "group": "HX", "end": Y1} | fields)


def test_a_layers_estimates_come_off_once_however_the_business_is_written():
    later = written("D", "2021-05-01"), update("2021-08-01", claims(500), contract="X")
    found = expected_recoveries(written("C"), free(claims(400)), AFTER, later)
    assert found == near([0.3 * (1000 - 400), 0.3 * (2000 - 400), 0.3 * (2000 - 500)])


def test_they_are_shared_again_when_the_layer_gains_other_business():
    share = quota_share(0.3, end=Y1, inuring=["X"], covers=[{"group": "G", "share": 0.3}])
    business = written("C"), written("D", "2021-05-01", group="G2")
    found = expected_recoveries(business, free(claims(400)), share)
    assert found == near([0.3 * (1000 - 400), 0.3 * (1000 - 200), 0.3 * (1000 - 200)])


def test_they_count_from_the_layers_own_recognition_and_follow_its_currency():
    dollars = portfolio("RX", "gmm", kind="reinsurance_held", currency="USD")
    rates = exchange(0.5), exchange(0.8, "2021-08-01")
    cover = free(claims(400), portfolio="RX", start="2021-05-01")
    found = expected_recoveries(dollars, rates, written("C"), cover, AFTER)
    assert found == near([0.3 * 1000, 0.3 * (1000 - 200), 0.3 * (1000 - 320)])


def test_a_claim_that_is_recovered_more_than_once_is_warned_of():
    events = book(), excess(), losses(300)
    assert "such as 'K2'" in Books(events, quota_share(0.5, end=Y1)).warnings
    assert "100%" not in Books(events, quota_share(0.5, end=Y1, inuring=["X"])).warnings


@BOTH
def test_a_final_payment_leaves_no_reinstatement_premium_but_that_of_later_claims(model):
    cover = layer(100, 200, premiums(60), terms={"reinstatements": [1]}, share=0.5, end=Y1)
    agreed = ceded_premium(28, "2022-06-10", purpose="reinstatement", final=True)
    payments = paid(200, "2022-06-05", "K2"), agreed, paid(150, "2022-06-25", "K3")
    books = Books(book(model), cover, ceded_premium(60), losses(200, 150), payments)
    assert figures(books, 2022)["reinstatement_premium"] == near(28 + 15)
    assert lines(books) == near((60, 75 - 28 - 15))
    assert_ties(books)


@BOTH
def test_a_final_payment_leaves_no_commission_adjustment(model):
    ceding = quota_share(0.4, **SLIDING), ceded_premium(280), losses(640), paid(640, Y1, "K2")
    agreed = ceded_premium(7, Y2, purpose="commission_adjustment", final=True)
    books = Books(book(model, 1000), ceding, recovered(256, Y2, contract="T"), agreed)
    assert books.each("lic", "H") == near([-248, 0, 0])
    assert lines(books) == near((260, 229))


@pytest.mark.parametrize("amount", [209, 0])
def test_a_final_payment_of_interest_leaves_nothing_to_compound(amount):
    cover = quota_share(0.5, end=Y1, funds_withheld={"interest": 0.1})
    agreed = ceded_premium(1000, Y2), ceded_premium(amount, Y2, purpose="interest", final=True)
    books = Books(book(), cover, agreed)
    assert books.posted("reinsurance_finance") == near(amount)
    assert books.of("lic", Y3, "H") == 0


def test_a_premium_for_cover_is_never_final():
    (problem,) = refusal(book(), quota_share(0.5), ceded_premium(1, START, final=True))
    assert problem.field == "final"
