"""What a newcomer tries first either works, or is answered with what does."""

import re
from pathlib import Path

import pytest

from ifrs17 import Refused
from tests.importers.conftest import NEW

REGISTER = """\
Policy,Class of business,Start,End,Premium,Date cancelled
P1,Motor,2024-01-01,2024-12-31,1200,
P2,{},2024-07-01,2025-06-30,730,2024-10-01
"""
TUTORIAL = Path(__file__).parents[2] / "docs/tutorial.md"


@pytest.mark.parametrize(("second", "is_told"), [("Household", True), ("MOTOR", False)])
def test_classes_that_fall_into_one_portfolio_are_reported(office, second, is_told):
    notes = " ".join(office.load("policies", REGISTER.format(second), currency="EUR", rate=0).notes)
    assert ("--column portfolio='Class of business'" in notes) == is_told


def test_a_policy_is_cancelled_as_the_note_and_the_tutorial_say(office):
    result = office.start("policies", REGISTER.format("Motor"), premium_received=True)
    lines = re.search(r"headed `(.*?)`, with rows like `(.*?)`", TUTORIAL.read_text()).groups()
    [note] = [note for note in result.notes if "ended early" in note]
    assert all(heading in note for heading in lines[0].split(","))
    office.load("policies", "\n".join(lines))
    assert office.yearly("pnl", "insurance_revenue") == [1200 + 92 * 2]
    assert office.yearly("balances", "lrc") == [546]
    office.load("premiums", "Policy,Date banked,Amount\nP2,2024-10-15,-546\n")
    assert office.yearly("balances", "lrc") == [0]


def test_a_booking_date_comes_before_the_day_of_banking(insurer):
    insurer.load("premiums", "Policy,Date banked,Value date,Amount\nP2,2024-07-02,2024-07-04,5\n")
    assert insurer.events("premium_received", "date") == [("2024-07-04",)]


@pytest.mark.parametrize(
    ("given", "remedy"),
    [("commission", "Use acquisition,"), ("Product", "Use portfolio,"), ("colour", "Use one of")],
)
def test_a_heading_given_for_its_field_is_answered_with_the_field(office, given, remedy):
    with pytest.raises(Refused, match=remedy):
        office.load("policies", REGISTER, columns={given: "Premium"}, **NEW)


@pytest.mark.parametrize(
    ("given", "meant"),
    [("balance-sheet", "financial-position"), ("Income statement", "profit-or-loss")],
)
def test_a_statement_s_everyday_name_is_answered_with_the_report(insurer, given, meant):
    with pytest.raises(Refused, match=f"Use {meant},"):
        insurer.ledger.report(given)


@pytest.mark.parametrize(("rate", "is_stale"), [(0, False), ("3%", True)])
def test_the_choice_not_to_discount_is_no_stale_curve(office, rate, is_stale):
    office.start("policies", REGISTER.format("Motor"), rate=rate)
    office.load("claims", "Policy,Date of loss,Outstanding\nP1,2024-03-10,200\n")
    checks = office.ledger.close("2024-03-31", dry_run=True).checks
    assert ("stale_curve" in set(checks.check)) == is_stale
