"""What happens in the course of a period counts from its own day, whatever the calendar."""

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
    event,
    near,
    premiums,
    quota_share,
    ratios,
    received,
    setting,
    units,
    update,
)

JULY, NEXT, Y4 = "2021-07-01", "2022-01-01", "2024-12-31"


def test_business_written_under_a_treaty_earns_interest_from_the_day_it_attaches():
    first = contract(premiums(100), claims(121, start=Y2), end=Y2)
    second = contract(premiums(1000, start=JULY), claims(1100, start=Y2), name="D", start=JULY)
    cash = [ceded_premium(100), ceded_premium(1000, JULY)]
    whole = quota_share(1, basis="risks_attaching", end=Y1)
    books = Books(setting(rate=0.1), ceded(), first, second, whole, cash, through=2021)
    assert books.of("reinsurance_finance") == near(100 * 0.1 + 1000 * (1.1**0.5 - 1))


def test_a_contract_transferred_earns_no_interest_after_that_day():
    """Its margin is nil, so all its interest is on the claim."""
    sold = event("contract_transferred", "2022-06-30", contract="C", consideration=1100 * 1.1**0.5)
    written = contract(premiums(1000), claims(1331, start=Y3))
    books = Books(setting(rate=0.1), written, received(1000), sold)
    assert books.of("insurance_finance", 2022) == near(-1100 * (1.1**0.5 - 1))


@pytest.mark.parametrize(("day", "years"), [(Y2, 2), ("2022-06-30", 2.5)])
def test_a_transfer_recycles_the_gap_to_the_effective_yield(day, years):
    """Claims of 1,000 at 5% fall to 850 for a financial reason, and rates fall to 2% (91(a))."""
    events = [setting(rate=0.05), curve(0.02, Y1)]
    for name in "CD":
        events += [
            contract(premiums(1000), claims(1000, start=Y4), name=name, end=Y4),
            received(1000, contract=name),
            update(Y1, claims(850, start=Y4), cause="financial", contract=name),
        ]
    sold = event("contract_transferred", day, contract="C", consideration=820)
    books = Books(events, sold, finance="oci", oci_allocation="effective_yield")
    growth = (850 / (1000 / 1.05**3)) ** (1 / 3)

    def gap(term):
        return 850 / growth**term - 850 / 1.02**term

    assert books.of("accumulated_oci", 2022) == near(gap(2))
    assert books.moved("oci_recycled", "accumulated_oci") == near(-gap(years))


def test_new_ratios_bring_forward_a_contract_that_they_make_onerous():
    renewal = contract(premiums(1000, start=NEXT), start=NEXT, end=Y2, issued="2021-11-01")
    worse = ratios("2021-12-15", loss_ratio=1.3)
    books = Books(setting("paa"), ratios(loss_ratio=0.7), renewal, worse)
    assert books.of("loss_component", 2021) == near(300)


def test_a_curve_brings_forward_a_contract_that_it_makes_onerous():
    estimates = premiums(1000, start=NEXT), claims(1400, start="2026-12-31"), units(1, start=Y2)
    bound = contract(*estimates, start=NEXT, end="2026-12-31", issued=START)
    books = Books(setting(rate=0.1), bound, curve(0.01, Y1))
    assert books.periods()[0] == Y1
    assert books.of("loss_component", 2021) == near(1400 / 1.01**5 - 1000)
