"""Treaties whose recoveries are derived from the covered business."""

import pytest

from tests.support.books import (
    START,
    Y1,
    Y2,
    Y3,
    Books,
    ceded,
    ceded_premium,
    claims,
    contract,
    due,
    event,
    exchange,
    incurred,
    near,
    paid,
    premiums,
    quota_share,
    ratios,
    received,
    recovered,
    refunded,
    risk,
    setting,
    settled,
    term,
    units,
    update,
    written_off,
)

JULY = "2021-07-01"
TERM = [term(), received(900)]
MODELS = pytest.mark.parametrize(
    ("issued", "held"), [("gmm", "gmm"), ("gmm", "paa"), ("paa", "gmm"), ("paa", "paa")]
)


@MODELS
def test_the_treaty_mirrors_its_share(issued, held):
    books = Books(
        setting(issued), ceded(held), TERM, quota_share(0.3), ceded_premium(270), settled(250)
    )
    assert books.each("lrc", "H") == near([-0.3 * 600, -0.3 * 300, 0])
    assert books.of("lic", 2021, "H") == near(-0.3 * 250)
    assert books.of("reinsurance_result", 2021) == near(0.3 * (250 - 300))


@MODELS
def test_a_commission_on_business_known_only_by_its_ratios(issued, held):
    books = Books(
        setting(issued),
        ceded(held),
        ratios(loss_ratio=0.6),
        contract(premiums(900)),
        received(900),
        quota_share(0.5, ceding_commission=0.2),
        ceded_premium(360),
    )
    assert books.each("reinsurance_result") == near([-120] * 3)
    assert books.of("csm", 2021, "H") == near((270 - 360) * 2 / 3 if held == "gmm" else 0)


def test_a_stated_premium_and_risk_adjustment_stand():
    held = quota_share(0.3, premiums(300), risk(5, 5, 5), premium_share=None)
    books = Books(setting(), ceded(), TERM, held, ceded_premium(300))
    assert books.of("csm", 2021, "H") == near((180 + 15 - 300) * 2 / 3)


def test_a_change_in_the_covered_business_changes_the_treaty():
    worse = update(Y1, claims(230, 230, start=Y2))
    books = Books(setting(), ceded(), TERM, quota_share(0.3), ceded_premium(270), worse)
    assert books.of("lrc_pv", 2021, "H") == near(-0.3 * 460)
    assert books.of("csm", 2021, "H") == near(-0.3 * (180 - 60) * 2 / 3)


def test_the_narrowest_cover_counts():
    covers = [{"portfolio": "P", "share": 0.2}, {"contract": "D", "share": 0.5}]
    books = Books(
        setting(),
        ceded(),
        term(),
        term(name="D"),
        quota_share(0.2, covers=covers),
        incurred(100),
        incurred(1000, claim="L", contract="D"),
    )
    assert books.of("lrc_pv", 2021, "H") == near(-400 * (0.2 + 0.5))
    assert books.of("lic", 2021, "H") == near(-20 - 500)


def test_a_claim_on_a_partly_covered_group_is_ceded_by_expected_claims():
    other = contract(premiums(2000), claims(600, 600, 600), units(1, 1, 1), name="D")
    held = quota_share(0.4, covers=[{"contract": "C", "share": 0.4}])
    books = Books(setting(), ceded(), term(), other, held, incurred(1000, group="G"))
    assert books.of("lic", 2021, "H") == near(-1000 * 0.4 * 200 / 800)


@pytest.mark.parametrize("held", ["gmm", "paa"])
@pytest.mark.parametrize(
    ("basis", "ceded_claims"), [("losses_occurring", 20 + 300), ("risks_attaching", 300 + 4000)]
)
def test_the_basis_picks_the_claims(held, basis, ceded_claims):
    day = "2022-07-01"
    books = Books(
        setting("paa"),
        ceded(held),
        contract(premiums(900), claims(200, 200, 200)),
        contract(
            premiums(900, start=day), claims(200, 200, start=Y2), name="D", start=day, group="G2"
        ),
        quota_share(0.5, start="2022-01-01", end=Y2, basis=basis),
        incurred(1, Y1, "before"),
        incurred(20, Y2, "old contract"),
        incurred(300, Y2, "new contract", contract="D"),
        incurred(4000, Y3, "after", contract="D"),
    )
    assert books.of("lic", 2023, "H") == near(-0.5 * ceded_claims)


@pytest.mark.parametrize("held", ["gmm", "paa"])
@pytest.mark.parametrize(
    ("basis", "premium", "cost"),
    [("losses_occurring", 150, [150, 0, 0]), ("risks_attaching", 450, [150, 150, 150])],
)
def test_the_basis_sets_the_cover_that_is_paid_for(held, basis, premium, cost):
    books = Books(
        setting(),
        ceded(held),
        TERM,
        quota_share(0.5, end=Y1, basis=basis),
        ceded_premium(premium),
    )
    assert books.each("reinsurance_result") == near([-amount for amount in cost])
    assert books.of("lrc", group="H") == 0


def test_a_loss_reported_after_the_treaty_ends_is_covered_if_it_occurred_within_it():
    late = incurred(100, Y2, occurred="2021-05-01")
    books = Books(setting(), ceded(), TERM, quota_share(0.5, end=Y1), late)
    assert books.of("lic", 2022, "H") == -50


def _later(scale=1):
    return premiums(400 * scale, start="2022-01-01"), claims(150 * scale, 150 * scale, start=Y2)


def test_business_written_later_is_a_change_in_the_treatys_estimates():
    later = contract(*_later(), units(1, 1, start=Y2), name="D", group="G2", start="2022-01-01")
    books = Books(
        setting(),
        ceded(),
        TERM,
        later,
        quota_share(0.5),
        ceded_premium(450),
        ceded_premium(200, "2022-01-01"),
    )
    assert books.each("csm", "H") == near([-60, (-60 - 50) / 2, 0])


@pytest.mark.parametrize("written", [1, 0.5, 0])
def test_future_business_is_inside_the_boundary_until_written_or_lapsed(written):
    expected = [{"until": "2022-06-30", "estimates": [*_later(0.5), units(0, 0.5, 0.5)]}]
    later = contract(
        *_later(written),
        units(written, written, start=Y2),
        name="D",
        group="G2",
        start="2022-01-01",
    )
    books = Books(
        setting(),
        ceded(),
        TERM,
        [later, ceded_premium(200 * written, "2022-01-01")] if written else [],
        quota_share(0.5, future_business=expected),
        ceded_premium(450),
    )
    assert books.moved("new_contracts", "csm", 2021, "H") == near(-90 - 50)
    assert books.of("lrc_pv", 2022, "H") == near(-100 - 75 * written)
    # What is never written costs nothing, and its premium is no variance.
    assert books.moved("premium_variance", "lrc_pv", group="H") == near(0)
    assert books.of("reinsurance_result") == near(-450 - 200 * written)


def test_the_paa_earns_each_ceded_contract_over_its_own_cover():
    later = contract(premiums(1200, start=JULY), start=JULY, end="2022-06-30")
    held = quota_share(0.5, end=Y1, basis="risks_attaching")
    books = Books(setting("paa"), ceded("paa"), later, held, paa_earning="months")
    assert books.each("reinsurance_result") == near([-300, -300, 0])


def test_a_cancellation_is_ceded_too():
    books = Books(
        setting("paa"),
        ceded("paa"),
        TERM,
        quota_share(0.5),
        ceded_premium(450),
        event("contract_cancelled", Y1, contract="C", refund=540),
        ceded_premium(-270, Y2),
    )
    assert books.each("reinsurance_result") == near([-0.5 * 360, 0, 0])
    assert books.each("lrc", "H") == near([-270, 0, 0])


CLAIMS = [setting("paa", 0.1), ceded("paa"), contract(), quota_share(0.5)]


def test_a_recovery_follows_its_claim_and_is_due_at_its_face_once_that_is_paid():
    books = Books(
        CLAIMS,
        incurred(1100, payments=due(1100, start=Y2), risk_adjustment=80),
        paid(1300, Y2, final=True),
        recovered(650, Y3, contract="T"),
    )
    assert books.each("lic", "H") == near([-500 - 40, -650, 0])
    assert books.each("reinsurance_finance") == near([0, 50, 0])
    assert books.each("reinsurance_result") == near([540, 100 - 40, 0])


@pytest.mark.parametrize(
    ("fields", "left"),
    [({}, 300 - 80), ({"final": True}, 0), ({"claim": "A", "final": True}, 200)],
)
def test_receipts_settle_what_is_due(fields, left):
    books = Books(
        CLAIMS,
        settled(200, claim="A"),
        settled(400, claim="B"),
        recovered(80, Y2, contract="T", **fields),
    )
    assert books.of("lic", 2022, "H") == near(-left)
    assert books.of("reinsurance_result", 2022) == near(80 + left - 300)


def test_a_receipt_ahead_of_the_claims_payment_is_not_income_twice():
    books = Books(CLAIMS, incurred(400), recovered(200, Y2, contract="T"), paid(400, Y3))
    assert books.each("reinsurance_result") == near([200, 0, 0])
    assert books.each("lic", "H") == near([-200, 0, 0])


def test_salvage_is_shared_with_the_reinsurer():
    books = Books(CLAIMS, settled(400, claim="K"), recovered(200, Y1, contract="T"), paid(-60, Y2))
    assert books.of("lic", 2022, "H") == near(30)


def test_investment_components_are_not_recovered():
    books = Books(CLAIMS, settled(1000, investment_component=600))
    assert books.of("reinsurance_result", 2021) == near(0.5 * 400)
    assert books.of("lic", 2021, "H") == near(-200)


@pytest.mark.parametrize("held", ["gmm", "paa"])
def test_a_one_year_treaty_takes_that_years_instalment(held):
    yearly = contract(premiums(300, 300, 300), claims(200, 200, 200))
    books = Books(setting(), ceded(held), yearly, quota_share(0.5, end=Y1), ceded_premium(150))
    assert books.each("reinsurance_result") == near([-150, 0, 0])
    assert books.each("lrc", "H") == near([0, 0, 0])


@pytest.mark.parametrize("held", ["gmm", "paa"])
def test_a_renewed_treaty_takes_its_part_of_a_premium_paid_before_it(held):
    renewed = quota_share(0.5, start="2022-01-01", end=Y2)
    books = Books(setting(), ceded(held), TERM, renewed, ceded_premium(150, "2022-01-01"))
    assert books.each("reinsurance_result") == near([0, -150, 0])


def test_a_paa_treaty_cedes_premium_received_beyond_the_estimate():
    books = Books(setting("paa"), ceded("paa"), contract(), received(900), quota_share(0.5))
    assert books.each("reinsurance_result") == near([-150, -150, -150])


def test_default_risk_reduces_derived_recoveries():
    reinsurers = [{"default_probability": 0.2, "loss_given_default": 0.5}]
    rated = event("default_risk_set", START, portfolio="R", reinsurers=reinsurers)
    books = Books(setting(), ceded(), TERM, quota_share(0.5), rated, settled(200))
    assert books.of("lic", 2021, "H") == near(-90)
    assert books.of("lrc_pv", 2021, "H") == near(-180)


@pytest.mark.parametrize("loss", [written_off(90, Y1), [received(90), refunded(90, Y1)]])
def test_a_paa_treaty_cedes_no_premium_that_is_written_off_or_refunded(loss):
    books = Books(setting("paa"), ceded("paa"), term(), received(810), loss, quota_share(0.5))
    assert books.each("reinsurance_result") == near([-0.5 * 810 / 3] * 3)


def test_a_derived_paa_treaty_paid_gross_of_its_commission():
    held = quota_share(0.5, ceding_commission=0.2)
    cash = ceded_premium(450), ceded_premium(-90, Y2)
    books = Books(setting("paa"), ceded("paa"), TERM, held, cash)
    assert books.each("reinsurance_result") == near([-120, -120, -120])


def test_the_reinsurers_share_of_a_foreign_claim_is_revalued_until_it_is_received():
    books = Books(
        setting("paa", currency="USD"),
        ceded("paa"),
        exchange(0.8),
        exchange(0.9, Y2),
        contract(),
        quota_share(0.5),
        incurred(1000),
        paid(1000, Y2),
        recovered(450, Y3, contract="T"),
    )
    assert books.each("lic", "H") == near([-400, -450, 0])
    assert books.each("reinsurance_result") == near([400, 0, 0])


def test_an_investment_component_paid_later_is_not_recovered_then_either():
    books = Books(CLAIMS, incurred(1000, investment_component=600), paid(1000, Y2))
    assert books.each("lic", "H") == near([-200, -200, -200])


def test_a_commission_once_received_is_not_claimed_again_out_of_an_overpayment():
    books = Books(
        setting("paa"),
        ceded("paa"),
        contract(premiums(1200), end=Y1),
        received(1200),
        quota_share(0.25, end=Y1, ceding_commission=0.2),
        ceded_premium(400),
        ceded_premium(-60, Y2),
    )
    assert books.each("lrc", "H") == [-60, 0, 0]
    assert books.each("reinsurance_result", "H") == [-(400 - 60), 0, 0]
