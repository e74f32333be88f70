import tomllib
from decimal import Decimal
from pathlib import Path

import pytest

from tests.gl.books import BALANCES, YEAR, earned


def saved(header, spell, balances=BALANCES, encoding="utf-8"):
    text = "\n".join([header, *(spell(code, amount) for code, amount in balances.items())])
    Path("tb.csv").write_text(text + "\n", encoding=encoding)
    return "tb.csv"


def plain(balances):
    return saved("account,balance", lambda code, amount: f"{code},{amount}", balances)


def sides(amount, gap=","):
    return f"{amount}{gap}" if amount > 0 else f"{gap}{-amount}"


def differences(result):
    assert result.status == 1, result.err
    rows = result._replace(status=0).rows
    return {row["account"]: row["difference"] for row in rows if Decimal(row["difference"])}


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("Account,Balance", lambda c, a: f"{c},{a}"),
        ("Trial balance\n\nAccount Code,Account,Debit,Credit", lambda c, a: f"{c},x,{sides(a)}"),
        ("Account;Debit;Credit", lambda c, a: f"{c} - Name;{sides(a, ';')}".replace(".", ",")),
        ("Main account\tBalance", lambda c, a: f"{c}-007-\t{abs(a)} {'DR' if a > 0 else 'CR'}"),
        ("Account,Balance", lambda c, a: f"Name ({c}),{f'€{a}' if a > 0 else f'(€{-a})'}"),
        ("account,balance", lambda c, a: f"{c}.0,{a} EUR"),
        ("Account,Debit,Credit,YTD Debit,YTD Credit", lambda c, a: f"{c},1,-,{sides(a)}"),
        ("Account,Opening balance,Debit,Credit", lambda c, a: f"{c},{a - 5},7,2"),
        ("Company,Account,Balance", lambda c, a: f"10,{c},{a - 1}\n10,{c},1\n10,9999 Rent,n/a"),
    ],
)
def test_example_1_agrees_however_it_is_saved(closed, run, header, spell):
    closed()
    result = run("reconcile", saved(header, spell, encoding="utf-16"))
    assert result.status == 0, result.out + result.err
    assert "8 balances compared at 2021-12-31: none differ" in result.out


def test_a_cent_a_missing_account_and_a_stray_one_all_differ(closed, run):
    ledger = closed()
    wrong = BALANCES | {"2130": Decimal("-164.76"), "2150": 3}
    del wrong["1010"]
    found = differences(run("reconcile", plain(wrong), "--format", "csv"))
    assert found == {"1010": "-900.00", "2130": "-0.01", "2150": "3.00"}
    page = run("reconcile", "tb.csv").out
    assert ["(164.75)", "(164.76)", "(0.01)"] in [line.split()[-3:] for line in page.split("\n")]
    ledger.export("csv", YEAR)
    assert ledger.reconcile("tb.csv").difference.sum() == Decimal("-897.01")


def test_a_period_posted_twice_shows(closed, run):
    closed()
    export = run("export", "csv", "--period", YEAR).out
    Path("once.csv").write_text(export)
    Path("twice.csv").write_text(export * 2)
    assert run("reconcile", "once.csv").status == 0
    assert differences(run("reconcile", "twice.csv", "--format", "csv"))["4100"] == "-322.37"


def test_earlier_years_may_have_gone_to_retained_earnings(closed, run):
    closed(earned(("p", 100, "EUR", "")), "2022-12-31")
    assert "year to date" in run("reconcile", plain({"1010": 100, "3900": -100})).out
    assert run("reconcile", "tb.csv").status == 0
    assert run("reconcile", "tb.csv", "--basis", "cumulative").status == 1
    assert run("reconcile", "tb.csv", "--period", YEAR).status == 1
    assert run("reconcile", plain({"1010": 100, "4100": -100})).status == 0


def test_clearing_accounts_are_nil_only_when_the_user_says_so(closed, run):
    closed()
    result = run("reconcile", plain(BALANCES | {"1010": 0, "1020": 0}))
    assert (result.status, "--cleared" in result.err) == (1, True)
    assert run("reconcile", "tb.csv", "--cleared").status == 0
    left = plain(BALANCES | {"1010": 4, "1020": 0})
    assert differences(run("reconcile", left, "--cleared", "--format", "csv")) == {"1010": "4.00"}


def test_entities_and_currencies_are_kept_apart(closed, run):
    ledger = closed(earned(("p", 1, "EUR", "A"), ("q", 20, "EUR", "B"), ("r", 300, "USD", "C")))
    accounts = {"premiums_clearing": "01", "lrc_paa": "02", "insurance_revenue": "04"}
    ledger.export("csv", YEAR, chart={"accounts": accounts, "companies": {"A": "10"}})

    def status(books, *options):
        body = "".join(f"{whose},1,{n}\n{whose},4,{-n}\n" for whose, n in books.items())
        Path("tb.csv").write_text(f"company,currency,account,balance\n{body}")
        return run("reconcile", "tb.csv", *options).status

    assert status({"10,EUR": 1, "B,": 20, "C,usd": 300}) == 0
    assert status({"10,EUR": 20, "B,EUR": 1, "C,USD": 300}) == 1
    assert status({"10,EUR": 1, "B,EUR": 20, "C,EUR": 300}) == 1
    assert status({"10,EUR": 1, "B,EUR": 5}, "--entity", "A") == 0
    unnamed = plain({"01": 21, "04": -21})
    assert "names no currency" in run("reconcile", unnamed).err
    assert run("reconcile", unnamed, "--currency", "eur").status == 0
    assert run("reconcile", unnamed, "--currency", "GBP").status == 2


def test_the_ledgers_own_trial_balance_agrees(closed_demo, run):
    Path("tb.csv").write_text(run("report", "trial-balance", "--format", "csv").out)
    for day in ("2022-03-31", "2024-12-31"):
        result = run("reconcile", "tb.csv", "--period", day)
        assert result.status == 0, result.out + result.err


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "is empty. The header must name account"),
        ("account,debit\n1010,900\n", "field balance: is missing"),
        ("account,balance\n9999,1\n", "no account of the chart"),
        ("account,balance\n1010,9OO\n", "line 2, field balance: '9OO' is not a number"),
        ("account,balance\n1010,1.234\n", "--decimal"),
        ("account,balance\n1010,-5 CR\n", "is not a number"),
        ('account,balance\n1010,"1 EUR, 2 USD"\n', "mixes EUR and USD"),
        ("period end,account,balance\n2020-12-31,1010,1\n", "2021-12-31 in no row"),
    ],
)
def test_a_file_that_cannot_be_compared_is_refused(closed, run, text, said):
    closed()
    Path("tb.csv").write_text(text)
    result = run("reconcile", "tb.csv")
    assert (result.status, result.out) == (2, "")
    assert said in result.err


def test_an_accent_saved_apart_and_a_row_of_totals_change_nothing(closed, run):
    ledger = closed(earned(("p", 5, "EUR", "Soci\u00e9t\u00e9")))
    apart = "Socie\u0301te\u0301"
    rules = [{"account": "insurance_revenue", "entity": apart, "code": "4"}]
    chart = {"accounts": {"premiums_clearing": "1", "lrc_paa": "2"}, "rules": rules}
    ledger.export("csv", YEAR, chart=chart)
    body = f"{YEAR},{apart},1,5\n{YEAR},{apart},4,-5\n,,Total,0\n"
    Path("tb.csv").write_text(f"Period end,Entity,Account,Balance\n{body}", encoding="utf-8")
    assert run("reconcile", "tb.csv").status == 0


def test_a_shared_company_code_is_not_guessed(closed, run):
    ledger = closed(earned(("p", 1, "EUR", "A"), ("q", 20, "EUR", "B")))
    accounts = {"premiums_clearing": "1", "lrc_paa": "2", "insurance_revenue": "4"}
    chart = {"accounts": accounts, "companies": {"A": "10", "B": "10"}}
    ledger.export("csv", YEAR, chart=chart)
    Path("tb.csv").write_text("company,account,balance\n10,1,21\n10,4,-21\n")
    result = run("reconcile", "tb.csv")
    assert (result.status, "stands for A and B" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("account,balance\n1010,410.368\n4100,-410.368\n", 0),
        ("account,currency,debit,credit\n1010,KWD,410.368,\n4100,KWD,,410.368\n", 0),
        ("account,balance\n1010,410.369\n4100,-410.369\n", 1),
        ('account,balance\n1010,"410,368"\n4100,"-410,368"\n', 2),
        ("account,currency,balance\n1010,KWD,410.368\n1010,EUR,1.234\n", 2),
    ],
)
def test_three_decimals_are_no_doubt_in_a_currency_that_has_them(closed, run, text, status):
    closed(earned(("home", "410.368", "KWD", None)))
    Path("tb.csv").write_text(text)
    assert run("reconcile", "tb.csv").status == status


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("G/L Account,Ending Balance in Company Code Currency", lambda c, a: f"{c:0>10},{a}"),
        ("Account Combination,Ending Balance", lambda c, a: f"10.{c},{a}"),
        ("Account,Balance", lambda c, a: f"{c},{a}\n{c} Total,{a}"),
        ("Account,Balance", lambda c, a: f"Name ({c}),{a}\nTotal Name ({c}),{a}"),
        ("Account,Balance", lambda c, a: f"{c} Total,{a}"),
        ("Account,Balance", lambda c, a: f"{c}-4100,{a}"),
    ],
)
def test_padded_codes_combinations_and_subtotals(closed, run, header, spell):
    closed()
    assert "8 balances compared at 2021-12-31: none" in run("reconcile", saved(header, spell)).out


def test_a_company_is_found_in_a_combination_or_without_its_zeros(closed):
    ledger = closed(earned(("p", 1, "EUR", "A"), ("q", 20, "EUR", "B")))
    chart = tomllib.loads(ledger.chart()) | {"companies": {"A": "0010", "B": "1010"}}
    ledger.export("csv", YEAR, chart=chart)
    for text in (
        "Account,Balance\n0010-1010,1\n0010-4100,-1\n1010-1010,20\n1010-4100,-19",
        "Company,Account,Balance\n10,1010,1\n10,4100,-1\n1010,1010,20\n1010,4100,-19",
    ):
        Path("tb.csv").write_text(text)
        rows = ledger.reconcile("tb.csv").query("difference != 0")
        assert rows[["entity", "account", "difference"]].values.tolist() == [["B", "4100", 1]]


def test_what_is_no_currency_is_refused_and_not_shown_as_a_difference(closed, run):
    closed()
    result = run("reconcile", saved("account,currency,balance", lambda c, a: f"{c},Euro,{a}"))
    assert result.status == 2
    assert "line 2, field currency: 'Euro' is not a currency" in result.err
