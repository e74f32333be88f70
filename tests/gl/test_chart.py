from pathlib import Path

import pytest

from ifrs17 import LedgerWarning, Refused
from ifrs17.gl.chart import default_chart
from ifrs17.gl.chart_file import read_chart
from ifrs17.gl.default_chart import CLEARING, mapped_account
from projections.basis.steps import STEPS
from projections.posting.accounts import ACCOUNTS
from tests.gl.books import YEAR, earned, rows, totals

THREE = {"premiums_clearing": "1", "lrc_paa": "2", "insurance_revenue": "4"}


def test_the_default_gives_every_account_a_code_of_its_own():
    chart = default_chart()
    assert set(chart.accounts) == {*ACCOUNTS, *CLEARING} - {"cash"}
    assert len(chart.codes) == len(chart.accounts)


def test_every_step_with_cash_has_a_clearing_account():
    steps = [n for n, s in STEPS.items() if "cash" in (s.account, *(a for a, _ in s.but.values()))]
    assert {mapped_account("cash", step, held=False) for step in steps} == {
        f"{name}_clearing" for name in ("premiums", "claims", "acquisition", "expenses")
    }
    assert {mapped_account("cash", step, held=True) for step in steps} == {"reinsurance_clearing"}


def test_the_starter_is_the_default_and_its_comments_are_a_chart_too(run):
    starter = run("chart").out
    Path("a.toml").write_text(starter)
    assert read_chart("a.toml").stored() == default_chart().stored()
    assert not Path("ledger.db").exists()
    lines = [
        t[2:] if t[:3] == "# [" or (" = " in t and t[0] == "#") else t for t in starter.split("\n")
    ]
    Path("b.toml").write_text("\n".join(lines))
    assert read_chart("b.toml").target("insurance_revenue", "motor", "", "").code == "4110"


def test_rules_are_laid_over_each_other_and_the_recorded_chart_reads_back(closed):
    ledger = closed(earned(("p", 1, "EUR", "A"), ("q", 20, "EUR", "A"), ("r", 300, "EUR", "B")))
    rules = [
        {"account": "insurance_revenue", "portfolio": ["q", "r"], "code": "41", "name": 'Ü "x"'},
        {"entity": "B", "step": "premium_earned", "dimensions": {"team": "b"}},
        {"account": "cash", "portfolio": "p", "code": 11},
    ]
    chart = {"accounts": THREE, "dimensions": {"team": "a"}, "rules": rules, "companies": {"": "1"}}
    found = rows(ledger.export("csv", YEAR, chart=chart, level="summary").content)
    assert totals(((r["account"], r["team"]), float(r["amount"])) for r in found) == {
        ("11", "a"): 1,
        ("1", "a"): 320,
        ("2", "a"): -300,
        ("2", "b"): 300,
        ("4", "a"): -1,
        ("41", "a"): -20,
        ("41", "b"): -300,
    }
    Path("kept.toml").write_text(ledger.chart(YEAR), encoding="utf-8")
    assert read_chart("kept.toml").stored() == read_chart(chart).stored()


def test_a_misspelt_portfolio_is_pointed_out(closed):
    chart = {"accounts": THREE, "rules": [{"portfolio": "moter", "dimensions": {"team": "a"}}]}
    with pytest.warns(LedgerWarning, match="portfolio 'moter'"):
        closed(earned(("motor", 1, "EUR", ""))).export("csv", YEAR, chart=chart)


def test_every_unmapped_account_is_named_at_once(closed):
    with pytest.raises(Refused) as refusal:
        closed().export("csv", YEAR, chart={"accounts": THREE | {"lrc_pv": "2", "lrc_ra": "2"}})
    assert [problem.message.split()[0] for problem in refusal.value.problems] == [
        *("claims_clearing", "csm", "incurred_claims", "insurance_finance", "lic_pv"),
        "measurement_clearing",
    ]
    assert "portfolio term; step claims_paid" in refusal.value.problems[0].message


def test_every_fault_of_a_file_is_placed():
    text = """[accounts]
        cms = "1"
        cash = "2"
        lrc_pv = "=3"
        lrc_ra = 21.10
        [[rules]]
        account = "csm"
        code = "5"
        [[rules]]
        code = "6"
        step = "csm_release"
        [oracel]
    """
    Path("c.toml").write_text(text.replace("\n", "\r\n"), encoding="utf-16")
    with pytest.raises(Refused) as refusal:
        read_chart("c.toml")
    found = {(p.row, p.field): p.remedy for p in refusal.value.problems}
    assert sorted(row for row, _ in found) == [2, 3, 4, 5, 9, 11, 12]
    assert found[2, "accounts.cms"] == "Use csm"
    assert found[11, "rules[1].step"] == "Use csm_released"
    assert found[12, "oracel"] == "Use oracle"


@pytest.mark.parametrize(
    ("chart", "said"),
    [
        ({}, "accounts: is missing"),
        ({"accounts": []}, "accounts"),
        ({"accounts": THREE, "rules": {"code": "1"}}, "rules"),
        ({"accounts": {a: {"code": "1", "name": a} for a in THREE}}, "already named"),
        ({"accounts": THREE, "dimensions": {"amount": "1"}}, "column of the export"),
        ({"accounts": THREE, "oracle": {"segments": ["account", "team"]}}, "not a dimension"),
        ({"accounts": THREE, "oracle": {"segments": ["company"]}}, "leaves out the account"),
    ],
)
def test_a_chart_that_cannot_be_used_is_refused(chart, said):
    with pytest.raises(Refused, match=said):
        read_chart(chart)
