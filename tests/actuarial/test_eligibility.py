import json
from pathlib import Path

import pytest

import ifrs17
from tests.actuarial.test_forecast import YEARLY, column, ledger_of
from tests.support import books as b
from tests.support.books import near
from tests.support.manual import blocks, walk_through


def two_years(first=300, second=300, premium=1000, **fields):
    return b.contract(b.premiums(premium), b.claims(first, second), end=b.Y2, **fields)


def memo(*events, rate=0, **options):
    return ledger_of(b.setting("paa", rate), *events).paa_eligibility(set=YEARLY, **options)


def verdict(result):
    row = result.step("groups").records()[0]
    return row["result"], row["step"]


def test_a_year_passes_and_a_day_more_is_tested():
    assert verdict(memo(b.contract(b.premiums(100), end=b.Y1))) == ("pass", 1)
    assert verdict(memo(b.contract(b.premiums(100), end="2022-01-01"))) == ("undecided", 4)


@pytest.mark.parametrize(
    ("premium", "preset", "step"), [(49, "cas", 2), (50, "cas", 4), (49, "korean", 4)]
)
def test_longer_contracts_under_five_percent_are_immaterial(premium, preset, step):
    annual = b.contract(b.premiums(1000 - premium), b.claims(500), name="A", end=b.Y1)
    assert verdict(memo(annual, two_years(10, 10, premium), preset=preset))[1] == step


def test_small_groups_are_excused_until_the_cap():
    events = [
        [two_years(1, 1, premium, name=name, group=name), b.received(premium, contract=name)]
        for name, premium in (("A", 10), ("B", 15), ("C", 975))
    ]
    result = memo(events, entity_share="2%", entity_cap="2%", shock=[])
    assert column(result, "cover", "entity_share") == pytest.approx([0.01, 0.015, 0.975])
    assert column(result, "groups", "step") == [2, 4, 4]


def test_qualitative_criteria_decide_only_if_relied_on():
    even = b.ratios(loss_ratio=0.6), b.contract(b.premiums(1000), end=b.Y2)
    assert verdict(memo(even, shock=[])) == ("pass", 4)
    assert verdict(memo(even, qualitative=True)) == ("pass", 3)
    assert verdict(memo(two_years(50, 550), qualitative=True)) == ("fail", 4)
    assert verdict(memo(two_years(500, 700), qualitative=True)) == ("pass", 3)


def test_both_models_by_hand():
    result = memo(two_years(), rate=0.05, shock=[])
    general = 300 / 1.05 + (1000 - 300 * b.annuity(0.05, 2)) * 1.05 / 2
    assert column(result, "base", "paa") == near([500, 0])
    assert column(result, "base", "gmm") == near([general, 0])
    assert column(result, "base", "allowed") == near([general / 10, 20])


@pytest.mark.parametrize(
    ("shock", "general"),
    [("claims=+10%", 330 + 370 / 2), ("rates=+25%", 240 + 200), ("expenses=+10%", 500)],
)
@pytest.mark.parametrize("by_ratios", [False, True])
def test_a_shock_is_made_during_the_cover(shock, general, by_ratios):
    cover = two_years()
    if by_ratios:
        cover = [b.ratios(loss_ratio=0.6), b.contract(b.premiums(1000), end=b.Y2)]
        if shock.startswith("rates"):
            general = 200 + sum(25 * 1.25 ** (-month / 12) for month in range(1, 13))
    row = memo(cover, shock=shock).step("scenarios").records()[1]
    assert [row["paa"], row["gmm"], str(row["date"])] == [near(500), near(general), b.Y1]


def test_claims_timing_moves_claims_later_and_keeps_their_total():
    cover = b.contract(b.premiums(900), b.claims(200, 200, 200))
    row = memo(cover, shock="claims_timing=+10%").step("worst").records()[0]
    assert [row["gmm"] - row["paa"], str(row["date"])] == [near(20), b.Y2]


@pytest.mark.parametrize(
    ("options", "result"),
    [
        ({}, "pass"),
        ({"preset": "korean-a"}, "pass"),
        ({"preset": "korean-b"}, "fail"),
        ({"of_liability": "9%"}, "fail"),
        ({"of_liability": 0, "of_premium": "6%"}, "pass"),
    ],
)
def test_thresholds(options, result):
    # The general model holds 555 and the PAA 500: 9.9% of the liability, and 5.5% of premium.
    assert verdict(memo(two_years(245, 355), shock=[], **options)) == (result, 4)


def test_what_happened_after_inception_plays_no_part():
    later = b.curve(0.2, "2021-06-30"), b.update(b.Y1, b.claims(900, start=b.Y2)), b.settled(7)
    assert column(memo(two_years(), later, shock=[]), "base", "gmm") == near([500, 0])


def test_a_risks_attaching_treaty_of_a_year_covers_longer():
    def steps(basis):
        direct = b.ratios(loss_ratio=0.6), b.contract(b.premiums(1000), end=b.Y1)
        treaty = b.quota_share(0.5, end=b.Y1, basis=basis)
        return column(memo(direct, b.ceded("paa"), treaty, shock=[]), "groups", "step")

    assert (steps("losses_occurring"), steps("risks_attaching")) == ([1, 1], [1, 4])


def test_the_command_exits_with_1_only_for_a_group_under_the_paa(run):
    with ifrs17.Ledger("ledger.db") as ledger:
        ledger.append([*b.setting("paa"), two_years(50, 550)])
    result = run("eligibility", "paa", "--format", "json")
    assert (result.status, json.loads(result.out)["failed"]) == (1, 1)
    assert run("eligibility", "paa", "--set", "model=gmm").status == 0
    for bare in ("1", "10"):
        refused = run("eligibility", "paa", "--of-liability", bare)
        assert refused.status == 2
        assert "may be a percent" in refused.err


def scenarios(*rows, **options):
    Path("s.csv").write_text(
        "scenario,probability,underlying_return,policyholder_return\n" + "\n".join(rows)
    )
    return ifrs17.Ledger(":memory:").vfa_eligibility("s.csv", **options)


def test_direct_participation():
    rows = "low,25%,0,40", "middle,50%,100,90", "high,25%,200,180"
    result = scenarios(*rows, pool="fund")
    # Expected 100 and 100; variances 5,000 and 2,550; covariance 3,500.
    assert [result.share_of_returns, result.passed_on] == pytest.approx([1, 0.7])
    assert result.explained == pytest.approx(3500**2 / 5000 / 2550)
    assert result.eligible is True
    assert scenarios(*rows).eligible is None
    assert scenarios(*rows, pool="fund", variation="75%").eligible is False


def test_a_guarantee_that_always_bites_fails():
    result = scenarios("low,50%,0,150", "high,50%,100,150", pool="fund")
    assert (result.eligible, result.passed_on) == (False, 0)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["a,50,0,0", "b,50,9,9"], "may be a percent"),
        (["a,50%,0,0", "b,40%,9,9"], "adds up to 90"),
        (["a,50%,0,0", "a,50%,9,9"], "given twice"),
        (["a,100%,9,9"], "same return"),
        (["a,50%,-9,0", "b,50%,9,9"], "nil or less"),
        (["a,50%,,0", "b,50%,9,9"], "underlying_return"),
    ],
)
def test_scenarios_that_are_refused(rows, words):
    with pytest.raises(ifrs17.Refused, match=words):
        scenarios(*rows)


@pytest.mark.parametrize(
    ("paid", "otherwise", "significant"),
    [(110, 100, True), (109.99, 100, False), (1, 0, True), (0, 0, False), ([101, 150], 100, True)],
)
def test_the_korean_ten_percent(paid, otherwise, significant):
    assert ifrs17.Ledger(":memory:").insurance_risk(paid, otherwise).significant is significant


def screened(text, **options):
    Path("sets.csv").write_text(text)
    return ifrs17.Ledger(":memory:").onerous_screening("sets.csv", **options)


def test_the_cas_combined_ratio():
    result = screened(
        "set,premium,loss_ratio,expense_ratio,acquisition_ratio,claims_handling_ratio,"
        "risk_adjustment_ratio,rate,claims_term\nA,1000,60.5%,5%,20%,10%,10%,10%,2\n"
    )
    assert column(result, "sets", "combined_ratio") == pytest.approx([(500 + 50 + 50 + 55) / 800])


def test_the_edges_of_table_4_6():
    rows = "set,premium,loss_ratio\na,100,89.9%\nb,100,90%\nc,100,100%\nd,100,100.1%\n"
    buckets = ["profitable", "remaining", "remaining", "onerous"]
    assert column(screened(rows), "sets", "bucket") == buckets
    assert screened(rows, profitable_below="95%").profitable == 2


def test_one_and_two_risk_adjustments():
    rows = (
        "set,premium,loss_ratio,risk_adjustment_ratio\na,100,0.8,10%\nb,100,0.8,20%\nc,100,0.8,30%"
    )
    result = screened(rows, rule="risk-adjustment")
    assert column(result, "sets", "with_two") == near([-4, 12, 28])
    assert column(result, "sets", "bucket") == ["profitable", "remaining", "onerous"]


def test_the_journal_is_screened_on_iasb_example_1():
    onerous = b.contract(
        b.premiums(900), b.claims(400, 400, 400), b.risk(40, 40, 40), name="D", group="O"
    )
    result = ledger_of(b.setting(rate=0.05), b.term(), onerous).onerous_screening(
        rule="risk-adjustment"
    )
    assert column(result, "sets", "with_one") == pytest.approx([-235, 309], abs=0.5)
    assert column(result, "sets", "bucket") == ["profitable", "onerous"]


@pytest.mark.parametrize("page", ["eligibility.md", "forecasts.md"])
def test_the_docs(page, run, monkeypatch):
    assert walk_through(f"docs/guides/{page}", run, monkeypatch) > 4
    for code in blocks(f"docs/guides/{page}", "python"):
        exec(code, {})


@pytest.mark.parametrize(
    ("start", "end", "step"),
    [
        ("2024-02-29", "2025-02-28", 1),
        ("2024-02-29", "2025-03-01", 4),
        ("2023-03-01", "2024-02-29", 1),
        ("2023-02-28", "2024-02-28", 4),
    ],
)
def test_a_year_around_a_leap_day(start, end, step):
    assert verdict(memo(b.contract(b.premiums(100, start=start), start=start, end=end)))[1] == step


@pytest.mark.parametrize(("target", "share"), [({"contract": "C"}, 0.9), ({"group": "G"}, None)])
def test_a_long_contract_with_no_premium_estimate_is_not_immaterial(target, share):
    annual = b.contract(b.premiums(1000), b.claims(500), name="A", end=b.Y1)
    result = memo(annual, b.contract(end=b.Y2), b.received(9000, **target))
    assert verdict(result) == ("undecided", 4)
    assert column(result, "cover", "long_share") == [share]


def test_a_contract_with_no_claims_expected_leaves_the_group_undecided():
    annual = b.contract(b.premiums(100), b.claims(60), name="A", end=b.Y1)
    [row] = memo(annual, b.contract(b.premiums(3000))).step("groups").records()
    assert (row["result"], row["reason"][-3:]) == ("undecided", "'C'")


def test_an_extension_counts_as_cover():
    more = [b.premiums(1000, start=b.Y1), b.claims(900, start=b.Y2)]
    extended = b.event("contract_endorsed", b.Y1, contract="C", coverage_end=b.Y2, estimates=more)
    result = memo(b.contract(b.premiums(1000), b.claims(500), end=b.Y1), extended, shock=[])
    assert verdict(result) == ("fail", 4)
    assert column(result, "base", "paa") == near([1000, 0])
    assert column(result, "base", "gmm") == near([900 + (500 + 100) / 2, 0])
    assert column(result, "cover", "longest_days") == [730]


def test_a_risks_attaching_treaty_outlasts_its_term_with_nothing_known_to_attach():
    treaty = b.treaty(b.premiums(100), end=b.Y1, basis="risks_attaching")
    assert verdict(memo(b.ceded("paa"), treaty)) == ("undecided", 4)
