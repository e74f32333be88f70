"""Groups as monetary items (30), foreign flows and entities."""

import pytest

from tests.support import books as b
from tests.support.books import (
    Y1,
    Y2,
    Y3,
    Books,
    ceded,
    ceded_premium,
    claims,
    contract,
    curve,
    entity,
    event,
    exchange,
    incurred,
    near,
    paid,
    portfolio,
    premiums,
    quota_share,
    ratios,
    received,
    reestimated,
    setting,
    term,
    written_off,
)

DOLLARS = [setting(currency="USD", entity="E"), entity()]
TERM = [term(), received(900)]
NEXT = "2022-01-01"


def test_the_whole_group_is_retranslated_csm_included():
    books = Books(DOLLARS, TERM, exchange(0.8), exchange(0.9, NEXT))
    assert books.each("csm") == near([120 * 0.8, 60 * 0.9, 0])
    assert books.each("insurance_revenue") == near([240, 270, 270])
    assert books.each("exchange_differences") == near([0, -600 * 0.1, 0])
    assert set(books.report("pnl").currency) == {"EUR"}


def test_cash_is_at_its_days_rate_and_revenue_at_the_average():
    books = Books(DOLLARS, TERM, exchange(0.8), exchange(1, "2021-07-01"))
    average = (181 * 0.8 + 184 * 1) / 365
    assert books.posted("cash") == 900 * 0.8
    assert books.of("exchange_differences", 2021) == near(900 * 0.8 - 300 * average - 600 * 1)


@pytest.mark.parametrize(
    "rates",
    [
        [exchange(1.25, currency="EUR", to="USD")],
        [exchange(0.6, to="GBP"), exchange(0.75, currency="EUR", to="GBP")],
    ],
    ids=["inverse", "crossed"],
)
def test_a_rate_serves_both_directions_and_can_be_crossed(rates):
    assert Books(DOLLARS, TERM, rates).of("lrc", 2021) == near(600 * 0.8)


def test_each_entity_is_posted_in_its_own_currency_and_minor_unit():
    books = Books(
        DOLLARS,
        entity("Tokyo", "JPY"),
        portfolio("J", currency="USD", entity="Tokyo"),
        portfolio("U", currency="USD"),
        exchange(0.8),
        exchange(110.013, to="JPY"),
        [term(name=name, portfolio=name, group=name) for name in "PJU"],
    )
    rows = books.report("balances").groupby("group").first()
    assert rows.currency.to_dict() == {"P": "EUR", "J": "JPY", "U": "USD"}
    assert rows.csm.to_dict() == {"P": 96, "J": round(120 * 110.013), "U": 120}


def test_the_exchange_difference_on_the_oci_part_goes_to_oci():
    books = Books(
        setting(rate=0.05, currency="USD", entity="E"),
        entity(),
        contract(premiums(1000), claims(1000 * 1.157625, start=Y3)),
        received(1000),
        curve(0, Y1),
        exchange(1),
        exchange(2, NEXT),
        finance="oci",
    )
    assert books.of("exchange_differences", 2022) == near(-1050)
    assert books.of("accumulated_oci", 2022) == near(-2 * (1157.625 - 1102.5))
    assert books.of("oci") == near(0)


def test_foreign_estimates_move_to_the_closing_rate_as_finance():
    books = Books(
        setting(),
        exchange(0.8),
        exchange(0.9, Y1),
        contract(premiums(900), claims(500, start=Y3, currency="USD")),
        received(900),
    )
    assert books.of("csm", 2021) == near((900 - 400) * 2 / 3)
    assert books.of("lrc_pv", 2021) == near(450)
    assert books.of("insurance_finance", 2021) == near(-50)


def test_a_foreign_claim_is_paid_and_reestimated_in_its_own_currency():
    books = Books(
        setting("paa"),
        exchange(0.8),
        exchange(0.9, Y2),
        contract(),
        incurred(1000, currency="USD"),
        paid(400, Y2),
        reestimated(700, Y3),
    )
    assert books.each("lic") == near([800, 540, 630])
    assert books.posted("cash") == -360
    assert books.each("insurance_service_expenses") == near([-800, 0, -90])
    assert books.each("insurance_finance") == near([0, -100, 0])


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_foreign_premium_received_as_expected_leaves_nothing_behind(model):
    books = Books(
        setting(model),
        exchange(0.8),
        exchange(0.9, "2022-03-01"),
        contract(premiums(1000, start="2022-06-01", currency="USD")),
        received(1000, "2022-06-01", currency="USD"),
        premium_variance="still_due",
    )
    assert (books.posted("cash"), books.of("profit"), books.of("lrc")) == near((900, 900, 0))


def test_a_quota_share_in_another_currency_converts_the_claims():
    books = Books(
        setting("paa", currency="USD"),
        ceded("paa"),
        exchange(0.8),
        exchange(0.9, Y2),
        contract(),
        quota_share(0.5),
        incurred(1000),
    )
    assert books.each("lic", "H") == near([-400, -450, -450])


def test_a_foreign_premium_written_off_is_in_the_groups_currency():
    books = Books(DOLLARS, exchange(0.8), term(), received(810), written_off(90, Y1), model="paa")
    assert (books.of("insurance_revenue"), books.of("lrc")) == near((810 * 0.8, 0))


def test_a_quota_share_in_another_currency_revalues_what_it_expects():
    books = Books(
        setting(currency="USD"),
        ceded(),
        exchange(0.8),
        exchange(0.9, Y2),
        contract(premiums(900), claims(200, 200, 200)),
        quota_share(0.5),
        ceded_premium(360),
    )
    assert books.each("lrc_pv", "H") == near([-200 * 0.8, -100 * 0.9, 0])
    assert books.of("csm", 2022, "H") == near(0.5 * (600 - 900) * 0.8 / 3)


@pytest.mark.parametrize("aim", [{"contract": "C"}, {"group": "G"}])
@pytest.mark.parametrize(
    ("model", "policy", "finance"),
    [("paa", {}, -100), ("gmm", {}, -100), ("gmm", {"premium_variance": "still_due"}, -100)],
)
def test_a_foreign_premium_paid_late_and_in_full_leaves_nothing_due(model, policy, finance, aim):
    rates = [exchange(0.9), exchange(0.8, "2021-07-02")]
    written = contract(premiums(1000, currency="USD"), end=Y1)
    late = received(1000, "2021-09-01", currency="USD", **aim)
    books = Books(setting(model), rates, written, late, **policy)
    assert books.of("lrc", 2021) == 0
    assert books.of("insurance_finance") == near(finance)
    assert books.of("profit") == near(800)


def test_a_new_ratio_values_a_foreign_claims_risk_at_the_days_rate():
    claim = incurred(1000, currency="USD"), ratios(Y2, risk_adjustment_ratio=0.1)
    rates = exchange(0.8), exchange(1, "2022-07-01")
    books = Books(setting("paa"), contract(), claim, rates, risk_adjustment_finance=True)
    assert books.of("insurance_service_expenses", 2022) == near(-100)
    assert books.of("insurance_finance", 2022) == near(-200)


def dollars(amount, date="2021-01-01", **fields):
    return received(amount, date, currency="USD", **fields)


@pytest.mark.parametrize(
    ("fall", "cash", "finance"),
    [
        ("2021-06-01", [received(900), dollars(1000, NEXT)], [-100, 0]),
        ("2021-06-01", [written_off(900, "2021-03-01"), dollars(1000, NEXT)], [-100, 0]),
        ("2021-12-01", [dollars(1000), dollars(1000, "2021-11-01", due=NEXT)], [0, 0]),
        (
            "2022-02-01",
            [dollars(2000, NEXT), dollars(-1000, "2022-01-10"), dollars(1000, "2022-02-10")],
            [0, -100],
        ),
    ],
    ids=["paid in euros", "written off", "prepaid", "returned and paid again"],
)
def test_only_a_foreign_premium_that_is_still_owed_moves_with_the_rate(fall, cash, finance):
    written = contract(premiums(1000, 1000, currency="USD"), end=Y2)
    rates = exchange(0.9), exchange(0.8, fall)
    books = Books(setting(), rates, written, cash, premium_variance="still_due", through=2022)
    assert books.each("insurance_finance") == near(finance)
    assert books.of("lrc") == 0


def test_an_old_shortfall_does_not_take_the_next_punctual_premium():
    written = contract(premiums(1000, 1000, currency="USD"), end=Y2)
    cash = dollars(600), dollars(1000, NEXT)
    books = Books(setting(), exchange(1), exchange(1.2, "2021-08-01"), written, cash, through=2022)
    assert books.each("insurance_finance") == near([200, 0])


def test_arrears_that_left_revenue_before_still_due_was_adopted_do_not_move_with_the_rate():
    written = contract(premiums(1000, 1000, currency="USD"), end=Y2)
    policy = {"premium_variance": "still_due"}
    adopted = event("policy_adopted", NEXT, applies="prospective", policy=policy)
    books = Books(
        setting(), exchange(1), exchange(0.8, "2022-06-01"), written, adopted, through=2022
    )
    # Only the second instalment is an asset when the dollar falls.
    assert books.each("insurance_finance") == near([0, -200])
    assert books.of("lrc") == near(-800)


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_foreign_endorsement_at_a_steady_rate_is_one_of_its_worth(model):
    """A dollar is worth two euros throughout, and a treaty takes half of everything."""

    def books(size, **currency):
        more = (
            b.premiums(50 * size, -10 * size, start="2021-07-01", **currency),
            b.claims(0, 20 * size, **currency),
            b.expenses(0, 6),
        )
        events = b.setting(model, 0.05), b.ceded(model), b.exchange(2), b.term(), b.quota_share(0.5)
        cash = b.received(900), b.received(50 * size, "2021-07-01", **currency)
        return Books(*events, b.endorsed("2021-07-01", *more), *cash, b.cancelled("2022-03-31"))

    foreign, home = books(1, currency="USD"), books(2)
    for group in ("G", "H"):
        for column in ("profit", "lrc", "csm"):
            assert foreign.each(column, group) == near(home.each(column, group))
    assert foreign.each("profit", "G")[0] != 0


@pytest.mark.parametrize(
    ("day", "amount", "told"),
    [("2021-07-01", -5, "returns premium at once"), (b.START, 5, "by the day of recognition")],
)
def test_a_foreign_endorsement_that_cannot_be_measured_is_refused(day, amount, told):
    endorsed = b.endorsed(day, b.premiums(amount, start=day, currency="USD"))
    assert told in str(b.refusal(b.setting(), b.exchange(2), b.term(), endorsed))
