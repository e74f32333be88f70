"""The loss-recovery component (66A, 66B, 66(c), 70A, B119C-B119F)."""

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
    curve,
    near,
    premiums,
    quota_share,
    received,
    setting,
    settled,
    treaty,
    update,
)

ONEROUS = [contract(premiums(600), claims(240, 240, 240)), received(600)]  # a loss of 120
MODELS = pytest.mark.parametrize(
    ("issued", "held"), [("gmm", "gmm"), ("gmm", "paa"), ("paa", "gmm"), ("paa", "paa")]
)


def half(**fields):
    return [
        treaty(premiums(390), claims(120, 120, 120), **{"share": 0.5} | fields),
        ceded_premium(390, fields.get("issued", START)),
    ]


@MODELS
@pytest.mark.parametrize("method", ["scaled", "bottom_up"])
def test_the_covered_share_of_a_loss_is_income_at_once(issued, held, method):
    books = Books(setting(issued), ceded(held), ONEROUS, half(), loss_recovery=method)
    assert books.each("loss_recovery", "H") == near([40, 20, 0])
    assert books.each("reinsurance_result") == near([60 - 130 - 20, -150, -150])
    assert books.of("lrc", 2021, "H") == near(-260 - 40)


def test_the_income_adjusts_the_treatys_csm():
    books = Books(setting(), ceded(), ONEROUS, half())
    assert books.of("csm", 2021, "H") == near((360 - 390 - 60) * 2 / 3)


@MODELS
def test_a_treaty_entered_into_after_the_contract_recovers_nothing(issued, held):
    books = Books(setting(issued), ceded(held), ONEROUS, half(issued="2021-01-02"))
    assert books.each("loss_recovery", "H") == [0, 0, 0]


@MODELS
def test_only_the_covered_contracts_loss_is_recovered(issued, held):
    other = contract(premiums(420), claims(240, 240, 240), name="D")  # a loss of 300
    books = Books(
        setting(issued),
        ceded(held),
        ONEROUS,
        other,
        received(420, contract="D"),
        half(covers=[{"contract": "C", "share": 0.5}]),
    )
    assert books.of("loss_recovery", 2021, "H") == near(0.5 * 120 * 2 / 3)


def test_a_treaty_for_one_year_of_three_recovers_a_third_of_its_share():
    held = treaty(premiums(130), claims(120), share=0.5, end=Y1)
    books = Books(setting(), ceded(), ONEROUS, held, ceded_premium(130), period="half_year")
    assert books.moved("loss_on_new_contracts", "loss_recovery") == near(-120 * 0.5 / 3)
    assert books.of("loss_recovery", 2021, "H") == 0


def test_two_treaties_each_recover_their_share():
    second = treaty(premiums(150), claims(48, 48, 48), share=0.2, name="U", group="H2")
    books = Books(setting(), ceded(), ONEROUS, half(), second, ceded_premium(150, contract="U"))
    assert [books.of("loss_recovery", 2021, g) for g in ("H", "H2")] == near([40, 16])


def test_the_cap():
    back_loaded = treaty(premiums(390), claims(0, 0, 360), share=0.5)
    books = Books(
        setting(), ceded(), ONEROUS, back_loaded, ceded_premium(390), loss_recovery="bottom_up"
    )
    assert books.each("loss_recovery", "H") == near([0.5 * 80, 0.5 * 40, 0])
    assert books.moved("loss_recovery_capped", "loss_recovery", 2021) == near(60 - 40)


PROFITABLE = [contract(premiums(780), claims(240, 240, 240)), received(780)]  # a margin of 60
WORSE = update(Y1, claims(340, 340, start=Y2))


@pytest.mark.parametrize("derived", [True, False])
def test_the_share_of_a_later_loss_bypasses_the_treatys_csm(derived):
    stated = [half(), update(Y1, claims(170, 170, start=Y2), contract="T")]
    held = [quota_share(0.5), ceded_premium(390)] if derived else stated
    books = Books(setting(), ceded(), PROFITABLE, WORSE, held)
    assert books.of("loss_recovery", 2021, "H") == near(0.5 * (200 - 60))
    assert books.of("csm", 2021, "H") == near((-30 + 100 - 70) * 2 / 3)
    assert books.of("reinsurance_result", 2021) == near(70 - 120)


def test_no_more_bypasses_the_csm_than_the_treatys_own_change():
    small = update(Y1, claims(130, 130, start=Y2), contract="T")
    books = Books(setting(), ceded(), PROFITABLE, WORSE, half(), small)
    assert books.of("loss_recovery", 2021, "H") == near(20)
    assert books.of("csm", 2021, "H") == near(-30 * 2 / 3)


@pytest.mark.parametrize("held", ["gmm", "paa"])
def test_a_later_loss_on_a_paa_group_is_recovered(held):
    books = Books(
        setting("paa"), ceded(held), PROFITABLE, WORSE, quota_share(0.5), ceded_premium(390)
    )
    assert books.each("loss_recovery", "H") == near([0.5 * (680 - 520), 40, 0])


@MODELS
def test_a_reversal_of_the_loss_reverses_its_recovery(issued, held):
    better = update(Y1, claims(215, 215, start=Y2))
    books = Books(
        setting(issued), ceded(held), ONEROUS, better, quota_share(0.5), ceded_premium(300)
    )
    assert books.of("loss_recovery", 2021, "H") == near(0.5 * (80 - 50))
    assert books.of("reinsurance_result", 2021) == near(-100 + 15)


def test_a_late_treaty_still_offsets_later_losses():
    books = Books(
        setting(),
        ceded(),
        ONEROUS,
        quota_share(0.5, issued="2021-02-01"),
        ceded_premium(300, "2021-02-01"),
        update(Y1, claims(260, 260, start=Y2)),
    )
    assert books.of("loss_recovery", 2021, "H") == near(0.5 * 40)


def test_a_full_quota_share_at_interest_offsets_the_whole_result():
    books = Books(
        setting(rate=0.05),
        ceded(),
        ONEROUS,
        quota_share(1),
        ceded_premium(600),
        curve(0.02, Y1),
        update(Y2, claims(300, start=Y3)),
        settled(240),
    )
    assert books.each("profit") == near([0, 0, 0])
    assert books.each("loss_recovery", "H") == near(books.each("loss_component", "G"))


def test_the_recovery_of_a_loss_in_a_business_combination_reduces_goodwill():
    def deal(consideration):
        return {"by": "business_combination", "consideration": consideration}

    books = Books(
        setting(),
        ceded(),
        contract(claims(240, 240, 240), acquired=deal(600)),
        treaty(claims(120, 120, 120), share=0.5, acquired=deal(360)),
    )
    assert books.posted("goodwill") == near(120 - 60)
    assert books.of("loss_recovery", 2021, "H") == near(40)


def two_years(name, claim, **fields):
    written = contract(premiums(200), claims(claim, claim), name=name, end=Y2, **fields)
    return [written, received(200, contract=name)]


def test_one_covered_groups_gain_does_not_hide_anothers_loss():
    groups = [two_years("C", 100), two_years("D", 90, group="G2")]
    changes = [update(Y1, claims(180, start=Y2)), update(Y1, claims(10, start=Y2), contract="D")]
    books = Books(setting(), ceded(), groups, quota_share(0.5, end=Y2), changes)
    assert books.of("loss_recovery", 2021) == near(0.5 * 80)


def test_a_stated_treaty_that_nets_a_loss_against_a_gain_is_warned_of():
    groups = [two_years("C", 100), two_years("D", 90, group="G2")]
    changes = [update(Y1, claims(180, start=Y2)), update(Y1, claims(30, start=Y2), contract="D")]
    stated = treaty(premiums(200), claims(95, 95), share=0.5, end=Y2)
    net = update(Y1, claims(105, start=Y2), contract="T")
    books = Books(setting(), ceded(), groups, stated, changes, net)
    assert books.of("loss_recovery", 2021) == near(10)
    assert "recovers 30.00 less than its share of underlying losses" in books.warnings


@pytest.mark.parametrize(("worse", "recovered"), [("C", 0.4 * 100), ("D", 0)])
def test_a_partly_covered_group_recovers_what_fell_on_the_covered_contract(worse, recovered):
    on_c = quota_share(0.4, end=Y2, covers=[{"contract": "C", "share": 0.4}])
    change = update(Y1, claims(200, start=Y2), contract=worse)
    books = Books(setting(), ceded(), two_years("C", 100), two_years("D", 100), on_c, change)
    assert books.of("loss_recovery", 2021) == near(recovered)


@pytest.mark.parametrize("held", ["gmm", "paa"])
def test_new_business_that_reverses_a_loss_reverses_its_recovery(held):
    """A loss of 300 falls by the margin of 200 on a new contract. No claim falls due yet."""
    july = "2021-07-01"
    first = contract(premiums(1000), claims(1300, start=Y3))
    second = contract(premiums(1000, start=july), claims(800, start=Y3), name="D", start=july)
    cash = [received(1000), received(1000, july, contract="D")]
    attaching = quota_share(0.5, end=Y1, basis="risks_attaching")
    books = Books(setting(), ceded(held), first, second, cash, attaching, period="quarter")
    assert books.of("loss_recovery", "2021-09-30") == near(0.5 * 100)
    assert books.posted("reinsurance_recoveries", "2021-09-30") == near(0.5 * 200)


def test_adverse_development_cover_follows_the_claims_through_profit_or_loss():
    cover = treaty(premiums(600), claims(600, start=Y3), retroactive=True)
    more = update(Y1, claims(900, start=Y3), contract="T")
    books = Books(setting(), ceded(), cover, ceded_premium(600), more)
    assert books.of("reinsurance_result", 2021) == near(300)
    assert books.of("csm", 2021) == 0
