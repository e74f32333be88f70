import pytest

from tests.actuarial.test_forecast import YEARLY, column, ledger_of
from tests.actuarial.test_sensitivity import after_a_year
from tests.support import books as b


def test_indicators():
    ledger = after_a_year(b.settled(250, b.Y2))
    result = ledger.indicators(equity=400, other_profit=10, set=YEARLY)
    assert column(result, "new_business", "margin") == pytest.approx([0.2, 0.2])
    assert column(result, "csm", "run_off") == pytest.approx([1 / 3, 1 / 3, 1 / 2, 1 / 2])
    assert column(result, "csm", "growth") == [None, None, -0.5, -0.5]
    ratios = column(result, "combined_ratio", "combined_ratio")
    assert ratios == pytest.approx([200 / 300] * 2 + [250 / 300] * 2)
    assert result.return_on_equity == pytest.approx((50 + 10) / 400)


def test_an_onerous_contract_lowers_the_margin_and_reinsurance_raises_the_ratio():
    onerous = b.term(600, name="D", group="G2")
    treaty = b.treaty(b.premiums(30), end=b.Y1), b.ceded_premium(30)
    ledger = after_a_year(onerous, b.ceded("paa"), treaty)
    new = ledger.indicators(set=YEARLY).step("new_business").records()[-1]
    assert [new["margin"], new["margin_after_losses"]] == pytest.approx([180 / 1500, 60 / 1500])
    net = after_a_year(b.ceded("paa"), treaty).indicators(set=YEARLY)
    assert column(net, "combined_ratio", "net_combined_ratio")[-1] == pytest.approx(230 / 300)
    assert not any("No reinsurance" in note for note in net.notes)
    assert "No reinsurance held is selected" in ledger.indicators(portfolio="P").notes[0]


def two_lines(*covers, **held):
    """P earns 1,000 with claims of 600, and Q 500 with claims of 400. The treaty costs 50."""
    other = {"name": "D", "portfolio": "Q", "group": "G2", "end": b.Y1}
    treaty = b.treaty(b.premiums(50), end=b.Y1, covers=[c | {"share": 0.1} for c in covers] or None)
    return ledger_of(
        [b.entity(), b.entity("F"), b.entity("U", "USD"), b.exchange(0.5)],
        [b.setting("paa", entity="E"), b.portfolio("Q", "paa", entity="F")],
        [b.contract(b.premiums(1000), end=b.Y1), b.settled(600)],
        [b.contract(b.premiums(500), **other), b.incurred(400, contract="D")],
        [b.ceded("paa", **{"entity": "E"} | held), treaty],
        [b.received(1000), b.received(500, contract="D"), b.ceded_premium(50)],
    )


def net_ratios(ledger, **options):
    result = ledger.indicators(set=YEARLY, **options)
    rows = (row for row in result.step("combined_ratio").records() if row["revenue"])
    return {row["portfolio"]: row["net_combined_ratio"] for row in rows}, " ".join(result.notes)


@pytest.mark.parametrize("covers", [{"portfolio": "P"}, {"group": "G"}, {"contract": "C"}])
@pytest.mark.parametrize("selection", [{"portfolio": "P"}, {"group": "G"}, {"entity": "E"}])
def test_a_selection_brings_in_the_treaty_that_covers_it(covers, selection):
    assert net_ratios(two_lines(covers), **selection) == ({"P": 0.65, "(all)": 0.65}, "")


def test_each_portfolio_bears_only_its_own_treaties():
    ledger = two_lines({"portfolio": "P"})
    assert net_ratios(ledger)[0] == {"P": 0.65, "Q": 0.8, "(all)": 0.7}
    assert net_ratios(ledger, portfolio=["Q", "R"])[0] == {"Q": 0.8, "(all)": 0.8}
    ratios, notes = net_ratios(ledger, portfolio="Q")
    assert ratios == {"Q": 0.8, "(all)": 0.8}
    assert "the net combined ratio is the gross one" in notes


@pytest.mark.parametrize(
    "selection", [{"portfolio": "P"}, {"portfolio": ["P", "R"]}, {"group": "G"}, {"entity": "E"}]
)
def test_a_treaty_that_covers_more_leaves_the_net_ratio_out(selection):
    ratios, notes = net_ratios(two_lines({"portfolio": "P"}, {"portfolio": "Q"}), **selection)
    assert ratios == {"P": None, "(all)": None}
    assert "'H' covers G, G2 together" in notes
    assert "gross one" not in notes


def test_a_treaty_on_two_portfolios_counts_once_for_both():
    ledger = two_lines({"portfolio": "P"}, {"portfolio": "Q"})
    assert net_ratios(ledger, portfolio=["P", "Q"])[0] == {"P": None, "Q": None, "(all)": 0.7}


def test_a_treaty_that_does_not_say_what_it_covers_counts_only_where_it_is_selected():
    ratios, notes = net_ratios(two_lines(), portfolio="P")
    assert ratios == {"P": None, "(all)": None}
    assert "'H' does not say what it covers" in notes
    assert net_ratios(two_lines(), portfolio=["P", "R"])[0] == {"P": 0.65, "(all)": 0.65}
    assert net_ratios(two_lines(), portfolio="Q")[0] == {"Q": 0.8, "(all)": 0.8}


def test_a_treaty_posted_in_another_currency_needs_a_presentation_currency():
    ledger = two_lines({"portfolio": "P"}, entity="U")
    ratios, notes = net_ratios(ledger, portfolio="P")
    assert ratios == {"P": None, "(all)": None}
    assert "Give a presentation currency" in notes
    assert net_ratios(ledger, portfolio="P", currency="EUR")[0] == {"P": 0.65, "(all)": 0.65}


def test_a_treaty_that_is_brought_in_stays_out_of_the_return_on_equity():
    result = two_lines({"portfolio": "P"}).indicators(equity=4000, portfolio="P", set=YEARLY)
    assert result.return_on_equity == pytest.approx(0.1)


def test_closed_books_bring_in_the_treaty_as_it_was_closed():
    ledger = two_lines({"portfolio": "P"})
    ledger.close(b.Y1)
    ledger.append([b.recovery(30)])
    for restated, ratio in ((False, 0.65), (True, 0.62)):
        result = ledger.indicators(portfolio="P", through=2021, restated=restated)
        assert column(result, "combined_ratio", "net_combined_ratio")[-1] == pytest.approx(ratio)
