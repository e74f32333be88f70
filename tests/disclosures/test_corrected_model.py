"""A portfolio defined under the wrong model, and put right after a close. Rates are nil."""

import pytest

from tests.disclosures.notes import ledger_of, note
from tests.support import books as b

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


@pytest.mark.parametrize(
    ("wrong", "right", "old", "new"),
    [("gmm", "paa", "not_paa", "paa"), ("paa", "gmm", "paa", "not_paa")],
)
def test_the_closed_year_keeps_its_tables_and_the_balance_moves_across(wrong, right, old, new):
    """Either model leaves 600 of the 900 after one year, and 300 after two."""
    ledger = ledger_of(b.curve(0), b.portfolio("P", wrong, id="P"), b.term(), b.received(900))
    ledger.close(b.Y1)
    names = "coverage-and-claims", "components", "new-business"
    closed = {name: note(ledger, name, through=2021).rows for name in names}
    reversal = b.event("event_reversed", "2022-02-01", event="P", reason="The wrong model")
    ledger.append([reversal, b.portfolio("P", right)])
    for name in names:
        rows = note(ledger, name, through=2022).rows
        assert [row for row in rows if row["period_end"].year == 2021] == closed[name]
    rolled = note(ledger, "coverage-and-claims", through=2022)
    for part, expected in ((old, [600, -600, 0, 0]), (new, [0, 600, -300, 300])):
        lines = "opening", "model_changed", "insurance_revenue", "closing"
        assert [rolled(line, year=2022, part=part) for line in lines] == expected
