"""Input that is valid, but that few would intend, gives its figures with a warning."""

import pytest

import ifrs17
from tests.support.books import (
    Y1,
    Y2,
    Books,
    ceded,
    claims,
    contract,
    curve,
    event,
    incurred,
    near,
    paid,
    portfolio,
    premiums,
    quota_share,
    ratios,
    received,
    recovered,
    recovery,
    setting,
    term,
    treaty,
    update,
)

REINSURED = [setting(), ceded(), term(), received(900)]
DOUBTFUL = {
    "after its cover ends": [setting(), contract(premiums(100), claims(50, 50), end=Y1)],
    "no estimate of them": [setting(), contract(), received(730)],
    "adds the claim estimates": [REINSURED, quota_share(0.4, claims(10))],
    "reach no contract": [REINSURED, quota_share(0.4, start=Y2, basis="risks_attaching")],
    "more than 100%": [REINSURED, quota_share(0.7), quota_share(0.7, name="U")],
    "its own estimates did not change": [
        REINSURED,
        treaty(premiums(300), claims(80, 80, 80), share=0.4),
        update(Y1, claims(500, 500, start=Y2)),
    ],
}


@pytest.mark.parametrize("words", DOUBTFUL)
def test_a_doubtful_input_is_named(words):
    assert words in Books(DOUBTFUL[words]).warnings


def test_an_ordinary_quota_share_has_no_warning():
    assert not Books(REINSURED, quota_share(0.4)).warnings


def test_claims_dated_at_the_years_end_make_a_paa_group_onerous_with_a_warning():
    events = [setting("paa"), contract(premiums(1200), claims(800), end=Y1), received(1200)]
    books = Books(events, period="quarter", paa_earning="months", through=2021)
    assert books.each("loss_component") == [0, 800 - 600, 800 - 300, 0]
    assert "Date them by month" in books.warnings


def test_a_derived_recovery_is_received_by_its_claims_name():
    claim = [incurred(300), paid(300, Y1)]
    books = Books(REINSURED, quota_share(0.4), claim, recovered(120, Y2, claim="K"))
    assert books.each("lic", "H") == [-0.4 * 300, 0, 0]


def test_a_derived_recovery_cannot_also_be_stated():
    with pytest.raises(ifrs17.Refused, match="derived already"):
        Books(REINSURED, quota_share(0.4), incurred(300), recovery(120, claim="K"))


@pytest.mark.parametrize("rates", [{0: 0.01, 1: 0.05}, {0: 0.05}])
def test_a_curve_may_have_a_term_of_zero(rates):
    books = Books(curve(rates), portfolio(), contract(premiums(900), claims(0, 441)), received(900))
    assert books.of("lrc_pv", 2021) == near(441 / 1.05)


def test_the_remaining_coverage_may_have_its_own_risk_adjustment_ratio():
    both = {"risk_adjustment_ratio": 0.05, "coverage_risk_adjustment_ratio": 0.1}
    books = Books(setting(), ratios(loss_ratio=0.6, **both), contract(premiums(900)), incurred(200))
    assert books.of("lrc_ra", 2021) == near(600 * 0.6 * 0.1)
    assert books.of("lic_ra", 2021) == 200 * 0.05


def test_both_sides_of_a_notional_premium_are_rounded_alike():
    def replaced(old, new):
        fields = {"contract": old, "replaced_by": new, "notional_premium": "100.4"}
        return [
            contract(premiums(200), name=old),
            contract(name=new, group=new, start=Y1),
            event("contract_modified", Y1, **fields),
        ]

    books = Books(setting(currency="JPY"), replaced("A", "C"), replaced("B", "D"))
    assert books.posted("between_groups") == 0


def test_claims_dated_at_the_end_of_staggered_covers_are_warned_of():
    ends = "2021-03-31", "2021-06-30", "2021-09-30", "2021-12-31"
    written = [contract(premiums(1000), claims(800, start=end), name=end, end=end) for end in ends]
    books = Books(setting("paa"), written, period="quarter")
    assert "turns onerous with no change in estimates" in books.warnings
