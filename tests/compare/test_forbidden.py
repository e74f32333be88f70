import pytest

import ifrs17
from tests.support import books as b

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")


def compared(*events, **changes):
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(list(events))
        return ledger.compare(set=changes, through=2024)


def flags(*events, **changes):
    frame = compared(*events, **changes)
    return dict(zip(frame.group, frame["flags"], strict=True))


@pytest.mark.parametrize(
    ("start", "end", "flag"),
    [
        ("2021-01-01", "2021-12-31", ""),
        ("2023-03-01", "2024-02-29", ""),
        ("2021-01-01", "2022-01-01", "forbidden: 59(a)"),
        ("2021-01-01", "2023-12-31", "forbidden: 59(a)"),
    ],
)
def test_acquisition_costs_may_be_expensed_for_cover_of_up_to_a_year(start, end, flag):
    contract = b.contract(b.premiums(100, start=start), start=start, end=end)
    assert flags(*b.setting("paa"), contract, paa_acquisition="expense") == {"G": flag}


@pytest.mark.parametrize(
    ("expected", "paid", "flag"),
    [
        (b.Y2, b.Y2, ""),
        ("2023-01-01", b.Y2, "forbidden: 59(b)"),
        (b.Y2, "2023-01-01", "forbidden: 59(b)"),
    ],
)
def test_claims_may_go_undiscounted_if_paid_within_a_year(expected, paid, flag):
    claim = b.incurred(60, b.Y1, payments=b.due(60, start=expected)), b.paid(60, paid)
    book = *b.setting("paa"), b.contract(b.premiums(100), end=b.Y1), *claim
    assert flags(*book, paa_discount_claims=False) == {"G": flag}


@pytest.mark.parametrize(
    ("premiums", "changes", "flag"),
    [
        ((300, 300, 300), {}, "needs_test: 53(a)"),
        ((900,), {}, "needs_test: 53(a); needs_test: 56"),
        ((900,), {"paa_financing": True}, "needs_test: 53(a)"),
    ],
)
def test_the_paa_on_long_cover_needs_its_tests(premiums, changes, flag):
    contract = b.contract(b.premiums(*premiums), b.units(1, 1, 1))
    assert flags(*b.setting(), contract, model="paa", **changes) == {"G": flag}


def test_reinsurance_stays_off_the_vfa_and_a_group_needs_underlying_items():
    treaty = b.treaty(b.premiums(90), b.claims(20, 20, 20), b.units(1, 1, 1))
    book = *b.setting(rate=0.05), b.ceded(), b.term(), treaty
    frame = compared(*book, model="vfa")
    assert dict(zip(frame.group, frame["flags"], strict=True)) == {
        "G": "forbidden: B101",
        "H": "forbidden: B109",
    }
    assert not frame[frame.group == "H"].difference.any()
    assert frame[frame.group == "G"].difference.any()
    assert flags(*book, **{"portfolio.R.model": "vfa"}) == {"G": "", "H": "forbidden: B109"}
    valued = b.event("underlying_items_valued", b.Y1, group="G", fair_value=9, investment_return=1)
    assert flags(*book, valued, model="vfa")["G"] == ""


def test_a_flag_is_on_the_page_itself(run, load):
    load([*b.setting("paa"), b.contract(b.premiums(300, 300, 300), b.acquisition(30))])
    result = run("compare", "--set", "paa_acquisition=expense")
    assert result.status == 0
    assert "NOT ALLOWED: G has cover of more than a year, for which paragraph 59(a)" in result.out
