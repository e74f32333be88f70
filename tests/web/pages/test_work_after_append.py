"""After an append, a page measures no more than a report does: only what is not closed."""

import pytest

from ifrs17 import Ledger
from projections.basis.clock import day_of
from tests.scale.test_rolling_on import cohort, first, last, measured  # noqa: F401
from tests.support import books as b
from tests.web.pages.site import text_of

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
CLOSED = 24


@pytest.fixture
def ledger(empty, tmp_path):
    with Ledger(str(tmp_path / "ledger.db")) as ledger:
        adopted = b.event("policy_adopted", b.LONG_AGO, policy={"period": "month"})
        ledger.append([adopted, *b.setting("paa", "0.03"), b.portfolio("Q", "gmm")])
        ledger.append([b.term(portfolio="Q", start=first(0))])
        ledger.append([event for month in range(CLOSED) for event in cohort(month)])
        ledger.close(last(CLOSED - 1))
        yield ledger


def test_pages_go_on_from_the_checkpoint(empty, ledger, measured):  # noqa: F811
    empty.rita.page("/")
    ledger.append(cohort(CLOSED))
    measured.clear()
    empty.rita.page("/statements", through=last(10))
    assert measured == []
    ledger.pnl()
    by_report = sorted(measured)
    assert min(by_report) > day_of(last(CLOSED - 1))
    measured.clear()
    for path in ("/statements", "/groups", "/group?group=G", "/journal", "/search?q=P3"):
        empty.rita.page(path)
    assert sorted(measured) == by_report
    for path in ("/", "/variance", "/statements?consolidated=1", "/groups?presented_in=EUR"):
        measured.clear()
        assert f"Journal event {empty.head}," in text_of(empty.rita.page(path))
        assert set(measured) <= set(by_report), path
