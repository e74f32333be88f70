"""The consolidated books beside an earlier version, and beside another system's figures."""

import pytest

import ifrs17
from tests.closing.test_consolidation import ASSUMED, CEDED, DIRECT, SCENE
from tests.disclosures.notes import note
from tests.support.books import Y1, contract, event, flat, incurred, premiums, quota_share
from tests.variance.support import Variance

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


def test_a_version_is_consolidated_as_it_was_written(ledger):
    ledger.append(flat([SCENE, DIRECT, CEDED, ASSUMED, quota_share(0.1, name="U", end=Y1)]))
    ledger.close(Y1, provisional=True)
    ledger.append([incurred(100, claim="FOUND"), incurred(70, claim="KJ", contract="I")], into=Y1)
    for close in ({"provisional": True}, {}, None):
        found = Variance(ledger, Y1, against="version=1", consolidated=True)
        assert found.line("profit") == (400 - 40 - 90, 400 - 40, -90)
        assert found.claims("claims_experience") == [("FOUND", -100, 0)]
        if close is not None:
            ledger.close(Y1, **close)
    assert Variance(ledger, Y1, against="version=2", consolidated=True).causes() == {}


def test_stated_comparatives_lose_a_portfolio_that_is_all_internal(ledger):
    def stated(entity, **portfolios):
        given = {"period_start": "2020-01-01", "currency": "EUR", "portfolios": portfolios}
        return event("comparatives_stated", "2020-12-31", entity=entity, **given)

    earlier = (
        stated("A", P={"result": {"insurance_revenue": 900}}),
        stated("B", IN={"result": {"insurance_revenue": 450}}),
    )
    ledger.append(flat([SCENE, DIRECT, CEDED, ASSUMED, earlier]))
    view = {"through": 2021, "consolidated": True, "currency": "EUR"}
    assert note(ledger, "profit-or-loss", **view)("insurance_revenue", year=2020) == 900
    ledger.append([contract(premiums(90), name="O", portfolio="IN", group="GO", end=Y1)])
    with pytest.warns(ifrs17.LedgerWarning, match="portfolio 'IN' cannot be split"):
        assert note(ledger, "profit-or-loss", **view)("insurance_revenue", year=2020) == 1350
