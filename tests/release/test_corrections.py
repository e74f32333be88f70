"""Periods that version 0.1 closed stay as they were. The first open one takes the corrections."""

import shutil

import pytest

import ifrs17
from ifrs17.storage import snapshot_rows
from tests.closing.support import causes, debits, declare, figure
from tests.disclosures.notes import note
from tests.disclosures.ties import check_ledger
from tests.release.v0_1_corrected.close import HERE, reports

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

FIRST_OPEN, YEAR_END = "2023-06-30", "2023-12-31"
AS_DRAWN = (HERE / "reports.csv").read_text().splitlines()
DECLARED = declare(date="2023-02-01", engine_correction=True)


@pytest.fixture
def ledger(tmp_path):
    with ifrs17.Ledger(shutil.copy(HERE / "journal.sqlite", tmp_path)) as opened:
        yield opened


def test_the_closed_years_keep_every_figure(ledger):
    assert reports(ledger) == AS_DRAWN
    ledger.append([DECLARED])
    assert reports(ledger, YEAR_END) == AS_DRAWN
    ledger.close(YEAR_END)
    assert reports(ledger, YEAR_END) == AS_DRAWN
    assert ledger.verify().faults == ()
    for currency in (None, "CHF"):
        check_ledger(ledger, through=YEAR_END, currency=currency)


def test_verify_names_a_changed_figure_and_not_the_newer_facts(ledger):
    first = ledger.verify().differences[0].message
    assert "2021-06-30" in first
    assert '"format"' not in first


def test_the_first_open_period_takes_the_correction_in_profit(ledger):
    """The claim of 100 was paid and 30 salvaged. Version 0.1 left those 30 as a liability."""
    assert figure(ledger, "lic", "2022-12-31", group="salvage") == 30
    moved = debits(ledger, FIRST_OPEN, "engine_correction", group="salvage")
    assert moved == {"lic_pv": 30, "incurred_claims": -30}
    assert figure(ledger, "lic", FIRST_OPEN, group="salvage") == 0


def test_a_correction_between_two_lines_leaves_profit_as_it_was(ledger):
    """Version 0.1 showed the loss of 200 on the transfer as negative revenue."""
    assert figure(ledger, "insurance_revenue", "2022-06-30", group="transfer") == -200
    lines = "insurance_revenue", "insurance_service_expenses", "profit"
    assert [figure(ledger, line, FIRST_OPEN, group="transfer") for line in lines] == [200, -200, 0]


def test_a_declared_correction_restates_opening_equity(ledger):
    ledger.append([DECLARED])
    for _ in ("open", "closed"):
        assert causes(ledger, through=FIRST_OPEN) == {"policy_change", "engine_correction_restated"}
        moved = debits(ledger, FIRST_OPEN, "engine_correction_restated", group="salvage")
        assert moved == {"lic_pv": 30, "opening_equity": -30}
        for group, restated in (("salvage", 30), ("transfer", 0)):
            shown = note(ledger, "profit-or-loss", through=YEAR_END, group=group)
            lines = "prior_period_error", "insurance_revenue", "profit"
            assert [shown(line, year=2023) for line in lines] == [restated, 0, 0]
        ledger.close(YEAR_END)
    rows = ledger.postings(group="salvage").query("cause == 'engine_correction_restated'")
    assert "That was declared an error" in " ".join(ledger.explain(rows.entry.iloc[0]).notes)


def test_its_snapshots_are_not_trusted(ledger):
    """A close from one would carry on from the old liability, and find nothing to correct."""
    with ledger._store().reading() as journal:
        assert journal.rows(snapshot_rows.SNAPSHOTS.select())
    ledger.close(FIRST_OPEN)
    assert debits(ledger, FIRST_OPEN, "engine_correction", group="salvage")["lic_pv"] == 30


def test_the_next_year_shows_no_development_on_its_foreign_claims(ledger):
    """Claims of USD 100 and 110 were settled at once. A dollar is now one euro, or two francs."""
    for currency, rate in ((None, 1), ("CHF", 2)):
        options = {"through": YEAR_END, "group": "dollars", "currency": currency}
        shown = note(ledger, "claims-development", **options)
        for age, expected in enumerate(([100, 110], [100, 110], [100, 0])):
            across = shown.across(f"development_{age}", "2021", "2022", year=2023, part="incurred")
            assert across == [amount * rate for amount in expected]


def test_the_first_open_period_clears_the_reserve_of_its_finished_group(ledger):
    view = {"group": "dollars", "currency": "CHF"}
    assert figure(ledger, "accumulated_oci", "2022-12-31", **view) != 0
    assert figure(ledger, "accumulated_oci", FIRST_OPEN, **view) == 0
    assert figure(ledger, "oci", FIRST_OPEN, **view) == 0
