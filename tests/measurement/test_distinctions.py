"""Cases that tell a formula from a near miss: another rate, or a term left out."""

import pytest

from tests.support.books import (
    Y2,
    Y3,
    Books,
    annuity,
    claims,
    contract,
    curve,
    due,
    expenses,
    incurred,
    near,
    premiums,
    received,
    setting,
    units,
)

MARGIN_ONLY = [contract(premiums(300), units(1, 1, 1)), received(300)]
PAID_IN_2023 = due(121, start=Y3)


@pytest.mark.parametrize(
    ("model", "released"), [("gmm", 300 * 1.1 / (1 + annuity(0.1, 2))), ("vfa", 300 / 3)]
)
def test_units_are_discounted_at_locked_in_rates_but_under_the_vfa(model, released):
    falls_to_nil = curve(0, "2021-06-30")
    books = Books(setting(model, 0.1), MARGIN_ONLY, falls_to_nil, discount_coverage_units=True)
    assert books.moved("csm_released", "csm", 2021) == near(-released)


def test_the_loss_component_takes_its_share_of_expenses():
    outflows = claims(100, 100, 100), expenses(100, 100, 100)
    books = Books(setting(), contract(premiums(300), *outflows, units(1, 1, 1)), received(300))
    assert books.each("loss_component") == near([200, 100, 0])
    assert books.of("insurance_revenue", 2021) == near(100)


@pytest.mark.parametrize(("model", "liability"), [("paa", 121), ("gmm", 121 / 1.1**2)])
def test_only_the_paa_may_leave_claims_undiscounted(model, liability):
    claim = incurred(121, payments=PAID_IN_2023)
    books = Books(setting(model, 0.1), MARGIN_ONLY, claim, paa_discount_claims=False)
    assert books.of("lic_pv", 2021) == near(liability)


@pytest.mark.parametrize(("risk_finance", "gap"), [(False, 121 - 110), (True, 133.1 - 121)])
def test_oci_on_claims_takes_the_risk_adjustment_only_under_paragraph_81(risk_finance, gap):
    risk = {"risk_adjustment": "12.1", "discount_risk_adjustment": True}
    claim = incurred(121, payments=PAID_IN_2023, **risk)
    policy = {"finance": "oci", "risk_adjustment_finance": risk_finance}
    books = Books(setting("gmm", 0.1), MARGIN_ONLY, claim, curve(0, Y2), **policy)
    assert books.of("accumulated_oci", 2022) == near(-gap)
