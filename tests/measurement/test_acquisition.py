"""Acquisition cash flows (B125) and the asset for them (28A-28F, B35A-B35D)."""

import pytest

from tests.support.books import (
    Y1,
    Y2,
    Books,
    acquisition,
    commission,
    contract,
    event,
    near,
    premiums,
    received,
    refunded,
    setting,
    term,
    units,
    update,
)

NEXT = "2022-01-01"


def renewal(premium, name="D", start=NEXT):
    written = contract(premiums(premium, start=start), name=name, group="G2", start=start)
    return [written, received(premium, start, contract=name)]


def first_year(model="gmm", **part):
    """A commission of 100, of which 60 is for the renewals in G2."""
    cost = commission(100, renewals=[{"group": "G2", "amount": 60} | part])
    return [setting(model), contract(premiums(500), acquisition(40), end=Y1), received(500), cost]


def inflow(date, amount, **fields):
    fields = {"portfolio": "P", "group": "G2", "expected_net_inflow": amount} | fields
    return event("acquisition_asset_tested", date, **fields)


def test_costs_are_recovered_and_amortised_evenly_whatever_the_units():
    written = contract(premiums(690), acquisition(90), units(3, 2, 1))
    books = Books(setting(), written, received(690), commission(90))
    assert books.each("insurance_revenue") == near([300 + 30, 200 + 30, 100 + 30])
    assert books.each("insurance_service_expenses") == near([-30, -30, -30])


@pytest.mark.parametrize(("policy", "margin"), [("current_service", 90), ("future_service", 60)])
def test_an_overrun_is_expensed_once_and_revenue_stays_the_premium(policy, margin):
    books = Books(
        setting(),
        term(900, acquisition(90)),
        received(900),
        commission(120, "2021-01-02"),
        premium_variance=policy,
    )
    assert books.of("csm", 2021) == near(margin * 2 / 3)
    assert books.of("insurance_service_expenses") == near(-120)
    assert books.of("insurance_revenue") == near(900)


def test_a_new_estimate_of_later_costs_is_amortised_too():
    books = Books(
        setting(),
        term(900, acquisition(30, 30)),
        received(900),
        commission(30),
        update(Y1, acquisition(60, start=NEXT)),
        commission(60, NEXT),
    )
    assert books.of("csm", 2021) == near((180 - 90) * 2 / 3)
    assert books.of("insurance_service_expenses") == near(-90)
    assert books.of("insurance_revenue") == near(900)


@pytest.mark.parametrize("estimated", [[], [acquisition(90, start="2020-11-01")]])
def test_a_cost_paid_before_recognition_is_an_asset_and_reduces_the_csm_once(estimated):
    written = term(900, *estimated, issued="2020-11-01")
    books = Books(setting(), written, commission(90, "2020-11-01"), received(900))
    assert books.each("acquisition_asset") == [-90, 0, 0, 0]
    assert books.of("csm", 2021) == near((180 - 90) * 2 / 3)
    assert books.each("insurance_service_expenses") == near([0, -30, -30, -30])


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_the_renewals_part_waits_for_its_group(model):
    books = Books(first_year(model), renewal(400))
    assert books.each("acquisition_asset") == [-60, 0, 0]
    assert books.each("insurance_service_expenses") == near([-40, -30, -30])
    assert books.each("profit") == near([500 - 40, (400 - 60) / 2, (400 - 60) / 2])


def test_the_asset_enters_in_proportion_to_the_premium_written():
    books = Books(first_year(expected_premium=1200), renewal(400))
    assert books.each("acquisition_asset") == near([-60, -40, -40])
    assert books.of("csm", 2022, "G2") == near((400 - 20) / 2)


def test_more_premium_than_expected_takes_no_more_than_the_asset():
    books = Books(first_year(expected_premium=500), renewal(400), renewal(400, "E"))
    assert books.of("acquisition_asset", 2022) == 0
    assert books.of("csm", 2022, "G2") == near((800 - 60) / 2)


@pytest.mark.parametrize(("later", "asset"), [(45, 45), (500, 60), (-10, 0)])
def test_impairment_and_its_reversal_up_to_cost(later, asset):
    books = Books(first_year(), inflow(Y1, 25), inflow(Y2, later))
    assert books.each("acquisition_asset")[:2] == [-25, -asset]
    assert books.each("profit", "G2")[:2] == [25 - 60, asset - 25]


def test_renewal_parts_are_tested_against_the_renewals_own_inflow():
    books = Books(first_year(), inflow(Y1, 500, renewals_net_inflow=35))
    assert books.of("acquisition_asset", 2021) == -35


def test_only_what_is_left_after_impairment_reduces_the_csm():
    books = Books(first_year(), inflow(Y1, 20), renewal(400))
    assert books.of("csm", 2022, "G2") == near((400 - 20) / 2)


def test_there_is_no_asset_where_the_paa_expenses_costs():
    books = Books(first_year("paa"), renewal(400), paa_acquisition="expense")
    assert books.each("acquisition_asset") == [0, 0, 0]
    assert books.each("insurance_service_expenses") == [-100, 0, 0]


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_cost_paid_for_the_whole_group_counts_once(model):
    written = [term(900, acquisition(45), name=name) for name in "CD"]
    cash = received(1800, group="G"), commission(90, group="G")
    books = Books(setting(model), written, cash)
    assert books.each("insurance_service_expenses") == near([-30, -30, -30])
    assert books.each("insurance_revenue") == near([600, 600, 600])


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_commission_clawed_back_on_cancellation(model):
    books = Books(
        setting(model),
        term(900, acquisition(90)),
        received(900),
        commission(90),
        event("contract_cancelled", Y1, contract="C", refund=600),
        refunded(600, Y1),
        commission(-60, Y2),
    )
    assert books.each("profit") == near([300 - 90, 60, 0])
    assert books.of("lrc") == 0


@pytest.mark.parametrize("paid_on", [NEXT, "2022-01-05"])
def test_the_part_for_a_renewal_is_on_top_of_its_own_commission(paid_on):
    estimates = premiums(500, start=NEXT), acquisition(30, start=NEXT)
    renewed = contract(*estimates, name="D", group="G2", start=NEXT)
    books = Books(first_year(), renewed, commission(30, paid_on, contract="D"))
    assert books.moved("new_contracts", "csm", group="G2") == near(500 - 30 - 60)
