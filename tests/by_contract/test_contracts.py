"""`report contracts`, by hand."""

import pytest

from ifrs17 import Refused, Unreconciled
from projections.reporting.by_contract import own_figures
from tests.by_contract.motor import (
    BOOK,
    CLAIM,
    IN_DOLLARS,
    OPENING,
    Q1,
    Q2,
    Q3,
    Q4,
    QUOTA_SHARE,
    SETTING,
    C,
    D,
    ledger_of,
    not_nil,
)
from tests.closing.support import adopt, declare, older_engine, reverse
from tests.support import books as b

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

C_IN_Q2 = {
    "earned_premium": 300,
    "insurance_revenue": 300,
    "acquisition_expenses": 30,
    "unearned_premium": 600,
    "receivable": 600,
    "deferred_acquisition": 60,
    "lrc": -60,
    "premiums_received": 300,
}
D_IN_Q2 = {
    "written_premium": 600,
    "earned_premium": 150,
    "insurance_revenue": 150,
    "unearned_premium": 450,
    "lrc": 450,
    "premiums_received": 600,
}


def rows(ledger, day=Q2, **options):
    """By contract, or by the name of a group's own row."""
    found = ledger.report("contracts", through=day, **options).to_dict("records")
    named = {row["contract"] or row["item"]: not_nil(row) for row in found}
    assert len(named) == len(found)
    return named


def test_each_contract_has_its_own_premium_costs_and_liability():
    assert rows(ledger_of(BOOK)) == {"C": C_IN_Q2, "D": D_IN_Q2}


def test_a_contract_that_has_run_off_leaves_the_report_unless_it_is_asked_for():
    ledger = ledger_of(BOOK, b.received(600, Q3))
    assert [*rows(ledger, "2022-03-31")] == ["D"]
    assert rows(ledger, "2022-03-31", contract="C") == {"C": {}}


def test_claims_are_the_contracts_and_reserves_and_margins_the_groups():
    of_group = b.incurred(70, "2021-06-10", "L", group="G", risk_adjustment=0)
    ledger = ledger_of(BOOK, CLAIM, of_group, b.reserve(90, Q2, handling_costs=9))
    claims = {"claims_paid": 200, "claims_incurred": 500, "claims_outstanding": 300, "lic": 300}

    def standing(amount):
        return dict.fromkeys(("claims_incurred", "claims_outstanding", "lic"), amount)

    assert rows(ledger) == {
        "C": C_IN_Q2 | claims,
        "D": D_IN_Q2,
        "claims_of_the_group": standing(70),
        "ibnr": standing(90),
        "claims_handling": standing(9),
        "risk_adjustment": {"lic": 15},  # 25 x 300 / 500
    }


def test_discounting_is_the_groups():
    claim = b.incurred(1100, Q2, payments=b.due(1100, start="2022-06-30"))
    found = rows(ledger_of(BOOK, b.curve(0.1, "2020-01-01"), claim))
    assert (found["C"]["lic"], found["discounting"]) == (1100, {"lic": -100})


def test_a_cancellation_takes_back_the_premium_and_owes_its_refund():
    # D is cancelled after three months, so 450 of its 600 is to go back.
    ledger = ledger_of(BOOK, b.cancelled(Q2, 450, "D"), b.refunded(450, "2021-07-05", contract="D"))
    earned = dict.fromkeys(("written_premium", "earned_premium", "insurance_revenue"), 150)
    owed = {"receivable": -450, "lrc": 450, "premiums_received": 600}
    assert rows(ledger)["D"] == earned | owed
    assert rows(ledger, Q3)["D"] == {"premiums_received": -450}


def test_a_prepayment_is_the_contracts_from_the_day_of_the_cash():
    early = b.received(300, "2021-06-15", due="2021-07-01")
    changed = {"receivable": 300, "lrc": 240, "premiums_received": 600}
    assert rows(ledger_of(BOOK, early))["C"] == C_IN_Q2 | changed


def test_cash_before_recognition_is_owed_to_the_policyholder():
    contract = D[0] | {"date": "2021-03-01"}
    ledger = ledger_of(SETTING, C, contract, b.received(600, "2021-03-15", contract="D"))
    assert rows(ledger, Q1)["D"] == {"receivable": -600, "lrc": 600, "premiums_received": 600}


def test_what_names_only_the_group_changes_no_contract():
    ledger = ledger_of(
        BOOK,
        b.received(250, "2021-05-01", group="G"),
        b.overhead(40, Q2),
        b.event(
            "adjustment_posted",
            Q2,
            group="G",
            component="lrc_paa",
            account="insurance_revenue",
            amount=7,
            reason="Audit",
        ),
    )
    assert rows(ledger) == {
        "C": C_IN_Q2,
        "D": D_IN_Q2,
        "cash_of_the_group": {"receivable": -250, "lrc": 250, "premiums_received": 250},
        "overheads": {"expenses_paid": 40},
        "manual_adjustments": {"insurance_revenue": -7, "lrc": 7},
    }


def test_a_loss_component_is_the_groups():
    # Claims of 120% of the unearned 1,050, and deferred costs of 60 that nothing will recover.
    found = rows(ledger_of(BOOK, b.ratios(loss_ratio=1.2)))
    assert found["loss_component"] == {"lrc": 270}


def test_financing_is_part_of_the_contracts_revenue_and_liability():
    # 1,000 for two years at 10%: it grows to 1,100, of which half is earned.
    policy = adopt(period="year", paa_earning="months", paa_financing=True)
    contract = b.contract(b.premiums(1000), end=b.Y2)
    ledger = ledger_of(policy, b.setting("paa", 0.1), contract, b.received(1000))
    assert rows(ledger, b.Y1)["C"] == {
        "written_premium": 1000,
        "earned_premium": 500,
        "insurance_revenue": 550,
        "unearned_premium": 500,
        "financing": 50,
        "lrc": 550,
        "premiums_received": 1000,
    }


def test_each_treaty_has_its_row_with_the_opposite_sign():
    # T takes 40% less a quarter's commission, so 30% of premiums. U takes 10% with none.
    second = b.quota_share(0.1, name="U", end=Q4, basis="risks_attaching")
    receipt = b.recovered(50, "2021-06-20", contract="T")
    found = rows(ledger_of(BOOK, CLAIM, QUOTA_SHARE, second, receipt), group="H")
    assert found["T"] == {
        "written_premium": -180,
        "earned_premium": -135,
        "reinsurance_premiums": -135,
        "unearned_premium": -315,
        "receivable": -540,
        "lrc": 225,
        "claims_paid": -50,
        "claims_incurred": -200,
        "claims_outstanding": -150,
        "lic": -150,
    }
    assert [found["U"][name] for name in ("reinsurance_premiums", "lrc", "lic")] == [-45, 75, -50]
    assert [*found] == ["T", "U", "risk_adjustment"]


def test_flows_are_at_their_periods_rate_and_balances_at_the_closing_one():
    assert rows(ledger_of(IN_DOLLARS, C)) == {"C": {n: a * 0.9 for n, a in C_IN_Q2.items()}}
    assert rows(ledger_of(IN_DOLLARS, C), Q1)["C"]["written_premium"] == 960


def test_an_opening_balance_was_written_before():
    ledger = ledger_of(SETTING, OPENING)
    brought_in = rows(ledger, "2020-12-31")["O"]
    assert brought_in.keys().isdisjoint({"written_premium", "claims_incurred", "premiums_received"})
    assert rows(ledger, Q1)["O"] == {
        "earned_premium": 225,
        "insurance_revenue": 225,
        "acquisition_expenses": 22.5,
        "unearned_premium": 675,
        "receivable": 200,
        "deferred_acquisition": 67.5,
        "lrc": 407.5,
        "claims_outstanding": 400,
        "lic": 400,
    }


def test_a_late_contract_is_caught_up_in_its_own_row_and_the_closed_period_stays():
    ledger = ledger_of(SETTING, C)
    ledger.close(Q2)
    ledger.append(D)
    assert rows(ledger) == {"C": C_IN_Q2}
    assert rows(ledger, contract="D") == {}
    caught_up = {"earned_premium": 300, "insurance_revenue": 300, "unearned_premium": 300}
    assert rows(ledger, Q3)["D"] == D_IN_Q2 | caught_up | {"lrc": 300}
    assert rows(ledger, None, contract="D") == {"D": rows(ledger, None)["D"]}
    assert rows(ledger, restated=True)["D"] == D_IN_Q2


def test_a_contract_reversed_after_a_close_gives_back_its_revenue():
    ledger = ledger_of(SETTING, C, D[0] | {"id": "D"})
    ledger.close(Q2)
    ledger.append([reverse("D", Q3)])
    back = {"written_premium": -600, "earned_premium": -150, "insurance_revenue": -150}
    assert rows(ledger, Q3)["D"] == back == rows(ledger, Q3, contract="D")["D"]


def test_an_error_of_an_earlier_year_leaves_revenue_by_a_named_row():
    ledger = ledger_of(SETTING, C)
    ledger.close(Q4)
    ledger.append([D[0] | {"id": "D"}, declare("D")])
    found = rows(ledger, "2022-03-31")
    assert found["D"]["insurance_revenue"] == 600
    assert found["restated_in_opening_equity"] == {"insurance_revenue": -450}


def test_what_an_earlier_engine_measured_otherwise_is_named():
    ledger = ledger_of(BOOK, b.expense_paid(30, Q2))
    with older_engine():
        ledger.close(Q2)
    assert rows(ledger)["measured_by_an_earlier_engine"] == {"expenses_paid": -30}
    assert rows(ledger, Q3)["measured_by_an_earlier_engine"] == {"expenses_paid": 30}


def test_parts_that_do_not_come_to_the_books_are_a_fault_and_no_row(monkeypatch):
    monkeypatch.setattr(own_figures, "tally_claims", lambda *_: None)
    with pytest.raises(Unreconciled, match="the parts of claims_paid"):
        rows(ledger_of(BOOK, CLAIM))


def test_rounding_has_its_own_row():
    thirds = [b.contract(b.premiums(100), name=name, end="2021-09-30") for name in "XYZ"]
    found = rows(ledger_of(SETTING, thirds), Q1)
    assert found["X"]["insurance_revenue"] == 33.33
    assert found["rounding"] == {"insurance_revenue": 0.01, "lrc": -0.01}


def test_outside_the_paa_a_contract_has_cash_and_expected_flows():
    ledger = ledger_of(adopt(period="year"), b.setting(), b.term(), b.received(900), b.settled(200))
    ledger.append([b.update(b.Y1, b.claims(210, 210, start=b.Y2), group="G")])
    cash = {"premiums_received": 900, "claims_paid": 200, "claims_incurred": 200}
    # The update takes 20 of the margin of 180, and a third of the rest is released.
    assert rows(ledger, b.Y1) == {
        "C": cash | {"expected_claims": 400},
        "estimates_of_the_group": {"expected_claims": 20},
        "future_cash_flows": {"insurance_revenue": 200, "lrc": 420},
        "risk_adjustment": {"insurance_revenue": 40, "lrc": 80},
        "contractual_service_margin": {"insurance_revenue": 53.33, "lrc": 106.67},
    }
    assert ledger.report("contracts", through=b.Y1).written_premium[0] is None


def test_the_command_gives_the_columns_and_leaves_the_contract_empty_in_a_groups_row(run, load):
    load([*BOOK, *CLAIM])
    found = run("report", "contracts", "--through", Q2, "--format", "csv")
    assert found.column("contract") == ["C", "D", ""]
    assert found.column("written_premium") == ["0.00", "600.00", "0.00"]
    alone = run("report", "contracts", "--through", Q2, "--contract", "D", "--format", "csv")
    assert alone.rows == found.rows[1:2]
    assert "Risk adjustment" in run("report", "contracts", "--through", Q2).out


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("contracts", {"contract": "DD"}, "there is no contract 'DD'.*such as D"),
        ("contracts", {"contract": "D", "group": "H"}, "outside the other filters"),
        ("contracts", {"currency": "USD"}, "no EUR/USD exchange rate"),
        ("contracts", {"sample": 0}, "sample.*from 1"),
        ("contracts", {"seed": 3}, "seed.*no sample"),
        ("contracts", {"sample": 1, "sample_by": "luck"}, "size or random"),
        ("contracts", {"sample": 1, "contract": "C"}, "Give only one"),
        ("pnl", {"contract": "C"}, "contract.*only for report contracts"),
    ],
)
def test_what_cannot_be_given_is_refused_by_name(name, options, message):
    with pytest.raises(Refused, match=message):
        ledger_of(BOOK).report(name, **options)
