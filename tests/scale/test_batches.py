"""Batches of cohorts and pages of facts bound the memory. Neither may change a figure."""

import datetime as dt

import pytest

import ifrs17
from ifrs17.api import closing
from ifrs17.runs import runner
from ifrs17.storage.checkpoint import with_or_without_kept
from ifrs17.storage.stored_facts import all_facts
from ledger.journal import queries
from projections.facts import pages
from projections.facts.cohorts import Cohorts
from projections.facts.decode import decode
from projections.posting import batches
from tests.properties.books import admitted
from tests.support import books as b
from tests.support.histories import adoption, history, policy

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
SEEDS = range(4)


@pytest.fixture(scope="module", params=SEEDS)
def ledger(request):
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append([adoption(policy(request.param)), *history(request.param, combined=True)])
        yield ledger


def whole_and_apart(ledger, ask):
    """The answer from one batch, and then with a batch for each cohort of each partition."""
    with ledger._store().reading() as journal:
        facts = all_facts(journal, journal.head().seq)
    assert len(list(batches.batches_of(facts))) == 1
    whole = ask()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batches, "BATCH_WEIGHT", 0)
        patch.setattr(batches, "LINKED_BATCH_WEIGHT", 0)
        patch.setattr(runner, "SMALL_JOURNAL", 0)
        assert len(list(batches.batches_of(facts))) > 1
        return whole, ask()


@pytest.mark.parametrize("report", ["movements", "coverage-and-claims"])
def test_a_report_is_the_same_in_batches(ledger, report):
    whole, apart = whole_and_apart(ledger, lambda: ledger.report(report))
    assert len(whole)
    assert whole.equals(apart)


def test_the_ways_that_save_memory_on_long_tables_change_no_figure(ledger, monkeypatch):
    usual = ledger.report("movements")
    monkeypatch.setattr("projections.facts.decode.LONG_TABLE", 0)
    monkeypatch.setattr("projections.basis.columns.LONG_TABLE", 0)
    monkeypatch.setattr("projections.measure.runs._MANY_ROWS", 0)
    assert len(usual)
    assert usual.equals(ledger.report("movements"))


@pytest.mark.parametrize(
    ("tool", "options"),
    [
        ("forecast", {"by_group": True}),
        ("sensitivity", {"as_at": "2023-12-31", "by_group": True}),
        ("paa_eligibility", {"entity_share": "5%", "shock": "claims=+10%"}),
        ("onerous_screening", {"by_contract": True}),
        ("indicators", {}),
    ],
)
def test_an_actuarial_tool_is_the_same_in_batches(ledger, tool, options):
    def ask():
        result = getattr(ledger, tool)(**options)
        # Of many warnings only the first are given, and they come batch by batch.
        is_cut = any("more warnings" in note for note in result.notes)
        return result.to_dict()["working"], is_cut or sorted(result.notes)

    whole, apart = whole_and_apart(ledger, ask)
    assert any(whole[0].values())
    assert whole == apart


def test_a_shock_to_one_portfolio_finds_its_treaty_in_another_batch(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_WEIGHT", 0)
    monkeypatch.setattr(batches, "LINKED_BATCH_WEIGHT", 0)
    events = b.flat([b.setting(), b.ceded(), b.term(), b.received(900), b.quota_share(0.25)])
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(events)
        result = ledger.sensitivity("claims=+10%", as_at=b.Y1, portfolio="P", reverse=None)
    # Claims of 400 are left. The last quarter's release takes a ninth of their rise from the CSM.
    [row] = result.step("effects").records()
    assert (row["csm_gross"], row["csm_net"]) == b.near((-40 * 8 / 9, -30 * 8 / 9))


def test_a_planned_treaty_joins_the_partitions_that_it_covers(monkeypatch):
    monkeypatch.setattr(runner, "SMALL_JOURNAL", 0)
    events = [b.curve(0), b.ceded("paa")]
    for name in "PQS":
        own = {"name": name, "portfolio": name, "group": name}
        events += [b.portfolio(name, "paa"), b.contract(b.premiums(1095), **own)]
    covers = [{"portfolio": name, "share": "0.5"} for name in "PQ"]
    new = {"start": "2022-01-01", "end": b.Y2}
    plan = [
        b.contract(b.premiums(365, start="2022-01-01"), portfolio="Q", group="N", **new),
        b.quota_share(0.5, **new) | {"covers": covers, "basis": "risks_attaching"},
    ]
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(events)
        rows = ledger.forecast_report("pnl", plan=plan, through=b.Y2)
    # Each contract earns 1 a day, and half of the planned one is ceded.
    year = rows[rows.period_end.astype(str) >= "2022"].groupby("group").profit.sum()
    assert year.astype(float).to_dict() == b.near(
        {"P": 365, "Q": 365, "S": 365, "N": 365, "H": -182.5}
    )


def cohorts_of(*events):
    return Cohorts(decode(admitted(b.flat([b.setting(), *events]))))


def test_a_modification_ties_two_cohorts():
    two = [b.term(), b.term(name="D", group="G2", issued="2021-06-30", start="2021-07-01")]
    modified = b.event("contract_modified", "2021-06-30", contract="C", replaced_by="D")
    apart, tied = cohorts_of(two), cohorts_of(two, modified | {"notional_premium": 700})
    assert apart.of_group("G") != apart.of_group("G2")
    assert tied.of_group("G") == tied.of_group("G2")


def test_a_treaty_reads_only_the_cohorts_within_its_time():
    later = b.term(name="D", group="G2", start="2024-01-01", end="2026-12-31") | {"estimates": []}
    cohorts = cohorts_of(b.ceded(), b.term(), later, b.quota_share(0.25))
    treaty, covered = cohorts.of_group("H"), cohorts.of_group("G")
    assert cohorts.with_covered(treaty) == {treaty, covered}
    assert cohorts.with_covered(covered) == {covered}


def test_facts_kept_in_many_pages_give_the_books_of_the_events(monkeypatch):
    monkeypatch.setattr(pages, "PAGE_BYTES", 1000)
    monkeypatch.setattr(queries, "_PARSED_BYTES", 300)
    monkeypatch.setattr(closing, "today", lambda: dt.date.max)
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append([adoption(policy(5)), *history(5, combined=True)])
        from_events = ledger.movements(restated=True)
        ledger.close(from_events.period_end.min().date())
        with ledger._store().reading() as journal:
            kept = with_or_without_kept(journal, lambda kept: kept)
        assert sum(map(len, kept.manifest.pages.values())) > 2
        assert ledger.movements(restated=True).equals(from_events)
