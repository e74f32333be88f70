"""A what-if does each close again, but builds a history only where the closes differ."""

import pytest

import ifrs17
from ifrs17.runs import runner
from ledger.journal.queries import Queries
from projections.closing import open_periods
from projections.reporting import views
from tests.support.books import (
    START,
    Y1,
    ceded,
    ceded_premium,
    claims,
    contract,
    flat,
    incurred,
    portfolio,
    premiums,
    quota_share,
    received,
    setting,
)

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
ENDS = "2021-03-31", "2021-06-30", "2021-09-30", Y1
UNCHANGED = {"period": "quarter"}


def written(name, start, **fields):
    estimates = premiums(100, start=start), claims(60)
    return contract(*estimates, name=name, start=start, end=Y1, **fields)


def closed(*quarters):
    ledger = ifrs17.Ledger(":memory:")
    ledger.append(flat([setting(), ceded()]))
    for end, events in zip(ENDS, quarters, strict=True):
        ledger.append(flat(events))
        ledger.close(end)
    return ledger


def test_closes_with_nothing_late_share_one_history_though_there_is_a_treaty(monkeypatch):
    later = [[received(10, end)] for end in ENDS[1:]]
    with closed([written("C", START), quota_share(0.5, end=Y1)], *later) as ledger:
        official, built, build = ledger.postings(), [], views.build
        for module in (views, open_periods):
            monkeypatch.setattr(module, "build", lambda *given: built.append(1) or build(*given))
        assert ledger.postings(set=UNCHANGED).equals(official)
    assert len(built) == 2  # one for the closes, and one for the periods after them


def test_a_treaty_that_waits_for_its_business_is_closed_again_in_the_group_it_then_had():
    waiting = [quota_share(0.5, end=Y1, group=None, premium_share=0.1), ceded_premium(10)]
    with closed(waiting, [written("C", "2021-05-01")], [], []) as ledger:
        official = ledger.postings()
        assert official.group.nunique() == 3
        assert ledger.postings(set=UNCHANGED).equals(official)


def test_backdated_cover_leaves_the_share_of_an_earlier_claim_on_the_group():
    on_c = quota_share(0.5, end=Y1, covers=[{"contract": "C", "share": 0.5}])
    first = [written("C", START), on_c, incurred(100, "2021-02-15", group="G")]
    with closed(first, [written("D", START, issued="2021-05-01")], [], []) as ledger:
        held = ledger.balances(group="H", restated=True, exact=False)
    assert list(held.lic) == [-50] * 4


def test_verify_goes_unit_by_unit_and_still_names_an_altered_row(monkeypatch):
    monkeypatch.setattr(runner, "SMALL_JOURNAL", 0)
    monkeypatch.setattr(Queries, "records", None)  # which reads the whole journal
    apart = [portfolio("Q"), written("D", START, portfolio="Q", group="GQ")]
    late = [received(10, START)]
    with closed([written("C", START), quota_share(0.5, end=Y1), apart], [], late, []) as ledger:
        assert (ledger.verify().faults, ledger.verify().periods) == ((), 4)
        assert list(ledger.events(contract="D").type) == ["contract_recognised"]
        with ledger._store().locked() as journal:
            run = journal.connection.exec_driver_sql
            run("DROP TRIGGER journal_closed_entries_no_update")
            run(f"UPDATE journal_closed_entries SET amount = '1' WHERE period_end = '{Y1}'")
        [fault] = ledger.verify().faults
    assert "entry row 1" in fault.message
    assert "was altered: its amount is '1'" in fault.message
