import pytest

import ifrs17
from projections.reporting.reports import REPORTS
from tests.closing.support import (
    FIRST_YEAR,
    LATE_CLAIM,
    SECOND_YEAR,
    adopt,
    causes,
    debits,
    declare,
    figure,
    older_engine,
    on,
    reverse,
)
from tests.support import books as b
from tests.support.books import Y1, Y2, Y3

EXPENSE = b.expense_paid(30, "2021-06-01", id="expense")
# At 10% the two claims to come are worth 200 / 1.1 + 200 / 1.21 = 347.11, which is 52.89 less.
TEN_PERCENT = b.curve(0.1, Y1) | {"id": "ten"}


def test_a_late_claim_a_reversal_and_a_corrected_curve(ledger, memory):
    ledger.append([*FIRST_YEAR, EXPENSE, b.curve(0, Y1) | {"id": "nil"}])
    ledger.close(Y1)
    as_closed = {name: ledger.report(name, through=Y1) for name in REPORTS}
    assert figure(ledger, "profit", Y1) == 300 - 200 - 30

    ledger.append([*LATE_CLAIM, reverse("expense"), reverse("nil"), TEN_PERCENT, *SECOND_YEAR])
    memory.append([*FIRST_YEAR, *LATE_CLAIM, TEN_PERCENT, *SECOND_YEAR])
    for _ in ("while the next year is open", "and once it is closed"):
        for name in REPORTS:
            assert ledger.report(name, through=Y1).equals(as_closed[name])
            assert ledger.report(name, restated=True).equals(memory.report(name))
        assert debits(ledger, Y2, "late_events") == {
            "incurred_claims": 50,
            "incurred_expenses": -30,
            "cash": -20,
            "insurance_finance": -52.89,
            "lrc_pv": 52.89,
        }
        # The second year's own profit is 100 less interest of 34.71.
        assert list(map(float, ledger.pnl().profit)) == [70, 98.18]
        assert list(map(float, ledger.pnl(restated=True).profit)) == [102.89, 65.29]
        assert on(ledger.balances(), Y2).equals(on(memory.balances(), Y2))
        ledger.close(Y2)
    assert on(ledger.postings(through=Y3), Y3).cause.eq("").all()
    assert ledger.verify().ok


def test_a_catch_up_is_shown_before_any_event_reaches_the_open_period(closed):
    closed.append(LATE_CLAIM)
    assert list(closed.pnl().insurance_service_expenses) == [-200, -50]


def test_a_january_claim_that_arrives_after_februarys_is_booked(ledger):
    ledger.append([adopt(period="month"), *FIRST_YEAR[1:5], *b.settled(7, "2021-02-10")])
    ledger.close("2021-02-28")
    ledger.append(b.settled(5, "2021-01-10"))
    assert list(ledger.pnl().insurance_service_expenses) == [0, -7, -5]
    assert list(ledger.pnl(restated=True).insurance_service_expenses) == [-5, -7]


def test_a_corrected_engine_leaves_the_closed_year_and_is_told_from_late_events(ledger):
    ledger.append([*FIRST_YEAR, EXPENSE])
    with older_engine():
        ledger.close(Y1)
    ledger.append(LATE_CLAIM)
    assert figure(ledger, "profit", Y1) == figure(ledger, "profit", Y1, known_at=9) == 100
    assert debits(ledger, Y2, "engine_correction") == {"incurred_expenses": 30, "cash": -30}
    assert debits(ledger, Y2, "late_events") == {"incurred_claims": 50, "cash": -50}
    ledger.close(Y3)
    assert list(ledger.pnl().profit) == [100, 300 - 80, 300]


@pytest.mark.parametrize("named", [["late", "late paid"], ["late"]])
def test_a_declared_error_goes_to_opening_equity(closed, named):
    closed.append([*LATE_CLAIM, EXPENSE, declare(*named), *SECOND_YEAR])
    assert debits(closed, Y2, "prior_period_error") == {"opening_equity": 50, "cash": -50}
    assert debits(closed, Y2, "late_events") == {"incurred_expenses": 30, "cash": -30}
    assert (figure(closed, "profit", Y2), figure(closed, "opening_equity", Y2)) == (70, -50)


@pytest.mark.parametrize("named", [["undo", "right"], ["undo"], ["right"]])
def test_a_reversal_and_its_replacement_are_one_correction(closed, named):
    """The claims are 30 less in each later year, so the CSM is 240 and releases 80, not 60."""
    flows = b.premiums(900), b.claims(200, 170, 170), b.risk(40, 40, 40), b.units(1, 1, 1)
    closed.append([reverse("C") | {"id": "undo"}, b.contract(*flows, id="right"), declare(*named)])
    assert causes(closed) == {"prior_period_error"}
    assert debits(closed, Y2, "prior_period_error") == {
        "lrc_pv": 60,
        "csm": -40,
        "opening_equity": -20,
    }


def test_an_error_and_a_late_event_that_cancel_out_are_both_posted(ledger):
    ledger.append([*FIRST_YEAR, EXPENSE])
    ledger.close(Y1)
    ledger.append([reverse("expense") | {"id": "undo"}, declare("undo"), EXPENSE | {"id": "new"}])
    assert debits(ledger, Y2, "late_events") == {"incurred_expenses": 30, "cash": -30}
    assert debits(ledger, Y2, "prior_period_error") == {"opening_equity": -30, "cash": 30}


def test_a_withdrawn_declaration_leaves_an_ordinary_late_event(closed):
    closed.append([*LATE_CLAIM, declare("late", id="said")])
    closed.append([reverse("said")])
    assert causes(closed) == {"late_events"}


def test_only_an_event_since_the_last_close_can_be_declared(closed):
    with pytest.raises(ifrs17.Refused, match="since the last close"):
        closed.append([declare("P1")])


def test_a_new_policy_posts_its_cumulative_effect_to_opening_equity(ledger):
    ledger.append([*FIRST_YEAR, TEN_PERCENT])
    ledger.close(Y1)
    ledger.append([adopt("2022-03-01", finance="oci"), *SECOND_YEAR])
    assert (figure(ledger, "profit", Y1), figure(ledger, "oci", Y1)) == (152.89, 0)
    moved = {"opening_equity": 52.89, "accumulated_oci": -52.89}
    assert debits(ledger, Y2, "policy_change") == moved
    assert (figure(ledger, "profit", Y2), figure(ledger, "oci", Y2)) == (100, -34.71)
    assert figure(ledger, "oci", Y1, restated=True) == 52.89
    ledger.close(Y3)
    assert figure(ledger, "accumulated_oci", Y3) == 0
    assert ledger.verify().ok


@pytest.mark.parametrize("dated", ["2022-01-01", "2021-01-01"])
def test_a_prospective_policy_applies_from_the_first_open_period(ledger, dated):
    """A premium 30 over its estimate: revenue at once in 2021, and 15 a year from 2022."""
    ledger.append([*FIRST_YEAR, b.received(30, "2021-06-01")])
    ledger.close(Y1)
    policy = adopt(dated, premium_variance="future_service", applies="prospective")
    ledger.append([policy, b.received(30, "2022-06-01")])
    assert not causes(ledger)
    for view in ({}, {"restated": True}):
        assert list(ledger.pnl(through=Y3, **view).insurance_revenue) == [330, 315, 315]


def test_a_group_that_only_the_new_policy_can_measure_is_merely_late(memory):
    crediting = adopt(finance="oci", oci_allocation="crediting_rate")
    memory.append([*FIRST_YEAR[:1], crediting, *b.setting(crediting_curve="c"), *FIRST_YEAR[3:]])
    memory.close(Y1)
    own = adopt(Y2, portfolio={"Q": {"finance": "profit_or_loss"}})
    memory.append([own, b.portfolio("Q"), b.term(name="D", portfolio="Q", group="H")])
    assert causes(memory) == {"late_events"}


def test_a_group_that_disappears_is_reversed_out_and_keeps_its_rows(ledger):
    other = [b.term(name="D", group="H", id="D"), b.received(900, contract="D", id="P2")]
    ledger.append(FIRST_YEAR + other)
    ledger.close(Y1)
    ledger.append([reverse("D"), reverse("P2")])
    for end in (Y2, Y3, "2024-12-31"):
        assert list(ledger.pnl(through=Y3, group="H").profit) == [300, -300, 0]
        assert list(ledger.balances(through=Y3, group="H").lrc) == [600, 0, 0]
        assert not on(ledger.trial_balance(through=Y3, group="H"), Y3).closing.any()
        assert all(ledger.report(name) is not None for name in REPORTS)
        ledger.close(end)
    assert set(ledger.pnl(restated=True).group) == {"G"}
    assert ledger.verify().ok


def test_a_what_if_keeps_each_cut_off(ledger):
    ledger.append([*FIRST_YEAR, TEN_PERCENT])
    ledger.close(Y1)
    ledger.append(LATE_CLAIM + SECOND_YEAR)
    ledger.close(Y2)
    under_oci = ledger.pnl(set={"finance": "oci"})
    assert list(under_oci.profit) == [100, 100 - 50]
    assert list(map(float, under_oci.oci)) == [52.89, -34.71]
    assert list(ledger.pnl(set={"finance": "oci"}, restated=True).profit) == [50, 100]
    assert ledger.postings(set={"finance": "profit_or_loss"}).equals(ledger.postings())
    with pytest.warns(ifrs17.LedgerWarning, match="the books are restated"):
        halves = ledger.pnl(set={"period": "half_year"})
    assert list(halves.insurance_service_expenses) == [0, -250, 0, -200]


def adjustment(amount, date=Y1, **fields):
    usual = {"group": "G", "component": "lic_pv", "account": "incurred_claims", "reason": "Storm"}
    return b.event("adjustment_posted", date, amount=amount, **usual | fields)


@pytest.mark.parametrize(
    ("reverses", "lic", "expenses"),
    [(True, [25, 0, 0], [-225, 25, 0]), (False, [25, 25, 25], [-225, 0, 0])],
)
def test_a_manual_adjustment(ledger, reverses, lic, expenses):
    ledger.append([*FIRST_YEAR, adjustment(25, reverses=reverses)])
    for end in (Y1, Y2, Y3):
        ledger.close(end)
        assert list(ledger.balances(through=Y3).lic) == lic
        assert list(ledger.pnl(through=Y3).insurance_service_expenses) == expenses
    assert not causes(ledger)


def test_an_adjustment_dated_in_a_closed_period_is_a_late_event(closed):
    closed.append([adjustment(25, reverses=True)])
    assert debits(closed, Y2, "late_events") == {"incurred_claims": 25, "lic_pv": -25}
    assert list(closed.balances().lic) == [0, 0]


def test_an_adjustment_reverses_after_its_group_has_ended(memory):
    memory.append([*FIRST_YEAR, adjustment(25, "2024-06-30", reverses=True)])
    assert list(memory.balances(through=2026).lic) == [0, 0, 0, 25, 0, 0]


@pytest.mark.parametrize(
    ("field", "value"),
    [("reason", " "), ("account", "cash"), ("component", "lrc_paa"), ("group", "none")],
)
def test_a_faulty_adjustment_is_refused(field, value):
    [problem] = b.refusal(FIRST_YEAR, adjustment(25, **{field: value}))
    assert problem.field == field
