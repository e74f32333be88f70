"""A period against an earlier version of itself."""

import pytest

import ifrs17
from tests.closing.support import reverse
from tests.closing.test_provisional import TWO_ENTITIES, claim
from tests.support import books as b
from tests.variance.support import FIRST_QUARTER, MOTOR, Q1, Q2, Variance

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


def test_an_audit_adjustment_is_the_whole_difference(ledger):
    ledger.append(FIRST_QUARTER)
    ledger.close(Q1, provisional=True)
    ledger.append([b.incurred(70, "2021-03-01", "ordinary")])
    assert Variance(ledger, Q1, against="version=1").causes() == {}

    ledger.append([b.reestimated(500, Q1, "K1"), b.incurred(30, Q1, "found")], into=Q1)
    for close in ({"provisional": True}, {}, None):
        found = Variance(ledger, Q1, against="version=1")
        assert found.line("profit") == (370, 450, -80)
        assert found.causes() == {"claims_experience": -80}
        assert found.causes("lic") == {"claims_experience": 80}
        assert found.claims("claims_experience") == [("K1", -500, -450), ("found", -30, 0)]
        if close is not None:
            ledger.close(Q1, **close)
    assert Variance(ledger, Q1, against="version=2").causes() == {}
    assert "worse than in version 1." in found.sentences[0]


def test_an_adjustment_to_an_earlier_period_shows_in_the_later_one(ledger):
    ledger.append([*MOTOR, b.paid(450, "2021-04-15", "K1", final=True)])
    ledger.close(Q2, provisional=True)
    ledger.append([b.reestimated(500, Q1, "K1")], into=Q1)
    ledger.close(Q1, provisional=True)
    # The 50 that the first quarter gained is released when the claim is settled.
    assert Variance(ledger, Q2, against="version=1").causes() == {"claims_experience": 50}
    assert Variance(ledger, Q2, against="version=1", year_to_date=True).causes() == {}


def test_a_group_that_has_since_been_reversed_is_named(ledger):
    wrong = b.contract(b.premiums(365), name="W", group="wrong", end=b.Y1, id="wrong")
    ledger.append([*FIRST_QUARTER, wrong])
    ledger.close(Q1, provisional=True)
    ledger.append([reverse("wrong", Q1)], into=Q1)
    assert Variance(ledger, Q1, against="version=1").groups("volume") == {"wrong": -90}


def test_each_entity_has_its_own_versions(ledger):
    ledger.append(TWO_ENTITIES)
    ledger.close(Q1, provisional=True, entity="A")
    ledger.append([claim(40)], into=Q1)
    with pytest.raises(ifrs17.Refused, match="of B has no version"):
        Variance(ledger, Q1, against="version=1")
    assert Variance(ledger, Q1, against="version=1", entity="A").line("profit") == (260, 300, -40)


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"against": "version=2"}, "has no version 2. Use 1"),
        ({"against": "version=1", "through": Q2}, "--through"),
        ({"against": "version=1", "set": {"period": "year"}}, "another calendar"),
    ],
)
def test_a_version_that_is_not_there_is_refused(ledger, options, told):
    ledger.append(MOTOR)
    ledger.close(Q1)
    with pytest.raises(ifrs17.Refused, match=told):
        Variance(ledger, **{"through": Q1} | options)
