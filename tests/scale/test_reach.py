"""A comparison skips replays, and shares what it has read. Neither may change a figure."""

from collections import Counter

import pytest

import ifrs17
from ifrs17.api.view import view_of
from ifrs17.compare import partition, reach
from ifrs17.runs import runner
from ledger.problems import Refused
from projections.basis.policy import KEYS, Layer, Policy
from projections.reporting.forbidden import forbidden
from projections.reporting.views import Options, books_of
from projections.sharing.history import build
from tests.scale.small_book import events
from tests.support.histories import adoption, history, policy
from tests.support.known import known

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")]
SEEDS = range(5)
CHANGES = (
    {"finance": "oci", "oci_allocation": "locked_in"},
    {"locked_in": "period_start"},
    {"changes_at": "period_start"},
    {"discount_coverage_units": True},
    {"paa_acquisition": "expense"},
    {"paa_earning": "months"},
    {"paa_discount_claims": False},
    {"day_count": "actual_365"},
)


@pytest.fixture(scope="module", params=SEEDS)
def ledger(request):
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append([adoption(policy(request.param)), *history(request.param)])
        yield ledger


@pytest.fixture
def keys_read(monkeypatch):
    read = set()

    def watched(self, name):
        read.add(name)
        return object.__getattribute__(self, name)

    monkeypatch.setattr(Policy, "__getattribute__", watched)
    return read


@pytest.mark.parametrize(
    ("model", "unread"), [("gmm", reach.ONLY_UNDER_PAA), ("paa", reach.NEVER_UNDER_PAA)]
)
def test_a_model_never_reads_the_keys_that_are_skipped_for_it(ledger, keys_read, model, unread):
    records, _ = known(ledger, view_of())
    keys_read.clear()
    try:
        books_of(records, [], Options(Layer({"model": model})))
    except Refused:
        pytest.skip("this history cannot be measured under that model")
    assert "finance" in keys_read
    assert not keys_read & unread


def test_the_history_and_the_flags_read_only_their_own_keys(ledger, keys_read):
    records, _ = known(ledger, view_of())
    keys_read.clear()
    built = build(records)
    assert {"day_count"} <= keys_read.intersection(KEYS) <= reach.OF_HISTORY
    for group in built.groups.values():
        list(forbidden(group, built.reference, built.reference.events.last_day))
    assert keys_read.intersection(KEYS) <= reach.OF_FLAGS


def test_each_alternative_equals_its_own_replay(ledger, monkeypatch):
    monkeypatch.setattr(runner, "SMALL_JOURNAL", 0)
    frame = ledger.compare(policy=list(CHANGES))
    for number, changes in enumerate(CHANGES, 1):
        alone = ledger.pnl(policy=changes, through=frame.period_end.max())
        for measure in ("profit", "oci"):
            own = frame[(frame.alternative == f"policy {number}") & (frame.measure == measure)]
            assert _cells(own, "value") == _cells(alone, measure)


def _cells(frame, name):
    rows = frame[frame[name] != 0]
    return dict(zip(zip(rows.period_end, rows.group, strict=True), rows[name], strict=True))


def test_a_key_of_the_paa_replays_only_the_portfolios_under_it(monkeypatch):
    replays, measure = Counter(), partition.measure

    def counted(history, *rest):
        replays[min(history.reference.portfolios)] += 1
        return measure(history, *rest)

    monkeypatch.setattr(runner, "SMALL_JOURNAL", 0)
    monkeypatch.setattr(partition, "measure", counted)
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(events(2))
        ledger.compare(
            policy=[{"paa_earning": "months"}, {"portfolio": {"p1": {"finance": "oci"}}}]
        )
    assert replays == {"p0": 2, "p1": 2}
