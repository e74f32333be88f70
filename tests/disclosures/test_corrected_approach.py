"""A transition approach put right after a close. The closed year keeps its column (114)."""

import pytest

from tests.disclosures.notes import ledger_of, note
from tests.disclosures.ties import check_ledger
from tests.support import books as b

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

REVERSAL = b.event("event_reversed", "2022-02-01", event="wrong", reason="The wrong approach")


@pytest.mark.parametrize("period", ["year", "quarter"])
@pytest.mark.parametrize("held", [False, True])
def test_the_closed_year_keeps_its_column_and_the_margin_moves_across(period, held):
    """Either way the margin is 90 on claims of 600, and a third is released each year."""
    sign, written = (-1, b.treaty) if held else (1, b.contract)
    level = b.claims(200, 200, 200), b.units(1, 1, 1)
    wrong = written(*level, transition={"approach": "fair_value", "fair_value": sign * 690})
    right = written(*level, transition={"approach": "opening_balances", "csm": sign * 90})
    ledger = ledger_of(b.setting(), b.ceded(), wrong | {"id": "wrong"}, period=period)
    ledger.close(b.Y1)
    closed = note(ledger, "transition", through=2021).rows
    ledger.append([REVERSAL, right])
    for _ in ("open", "closed"):
        shown = note(ledger, "transition", through=2022)
        assert [row for row in shown.rows if row["period_end"].year == 2021] == closed
        for line, amounts in {
            "opening": [60, 0],
            "approach_changed": [-60, 60],
            "csm_released": [0, -30],
            "closing": [0, 30],
            "insurance_revenue": [0, 230],
        }.items():
            across = shown.across(line, "fair_value", "opening_balances", year=2022)
            assert across == [sign * amount for amount in amounts]
        check_ledger(ledger, through=2022)
        ledger.close(b.Y2)


def test_a_year_closed_before_any_transition_has_no_note():
    ledger = ledger_of(b.setting("paa"), b.contract(b.premiums(900)), b.received(900))
    ledger.close(b.Y1)
    ledger.append([b.event("transition_dated", b.Y1, portfolio="P")])
    assert {row["period_end"].year for row in note(ledger, "transition", through=2022).rows} == {
        2022
    }
