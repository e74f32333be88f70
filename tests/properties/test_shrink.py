"""The shrinker keeps what a failure needs, and no more."""

from tests.properties.shrink import fewest, shrunk
from tests.support.histories import policy, unsettled_history


def test_it_finds_the_parts_that_fail_together():
    assert fewest(range(60), lambda kept: {7, 41} <= kept) == {7, 41}


def test_it_cuts_a_history_down_to_a_planted_fault():
    def no_claim_is_reestimated(case):
        assert not case.of("claim_reestimated")

    seed = next(s for s in range(50) if "claim_reestimated" in str(unsettled_history(s)))
    case, failure = shrunk(no_claim_is_reestimated, unsettled_history(seed), policy(seed))
    assert failure.kind[0] is AssertionError
    needed = ("portfolio_defined", "contract_recognised", "claim_incurred", "claim_reestimated")
    assert [len(case.of(kind)) for kind in needed] == [1, 1, 1, 1]
    assert not case.of("curve_published", "premium_received", "assumptions_updated")


def test_a_history_that_holds_is_not_cut():
    assert shrunk(lambda case: None, unsettled_history(0), policy(0)) is None
