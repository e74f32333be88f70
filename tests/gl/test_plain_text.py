"""The real hledger and beancount read the exports."""

from decimal import Decimal
from pathlib import Path

import pytest
from beancount import loader
from beancount.core.data import Transaction

from tests.gl.books import BALANCES, QUARTERS, YEAR, bean_check, earned, rows, totals
from tests.support.hledger import hledger

HOSTILE = '=1+1; a|b, date:2030-01-01 [2031-01-01] "q\\" 100%\n2021-01-01 x\t保険'


def export_all(run, format, *options):
    files = []
    for day in QUARTERS:
        result = run("export", format, "--period", day, *options)
        assert result.status == 0, result.err
        files.append(Path(f"{day}.{'journal' if format == 'hledger' else format}"))
        files[-1].write_text(result.out, encoding="utf-8")
    Path(f"joined{files[0].suffix}").write_bytes(b"".join(f.read_bytes() for f in files))
    return files


def balances(journal, *options):
    found = rows(hledger(journal, "bal", "-N", "--layout=bare", "-O", "csv", *options).encode())
    return totals(((r["account"], r["commodity"]), Decimal(r["balance"])) for r in found)


def trial_balance(ledger, day):
    frame = ledger.trial_balance(through=day)
    frame = frame[frame.period_end == day]
    return totals(((r.account, r.currency), r.closing) for r in frame.itertuples())


def test_hledger_accepts_the_demo_and_its_balances_are_the_trial_balance(closed_demo, run):
    files = export_all(run, "hledger")
    Path("main.journal").write_text("".join(f"include {file}\n" for file in files))
    for journal in ("joined.journal", "main.journal", files[-1]):
        hledger(journal, "check", "--strict", "ordereddates")
    for day, after in (("2022-06-30", "2022-07-01"), ("2024-12-31", "2025-01-01")):
        expected = trial_balance(closed_demo, day)
        assert len(expected) > 10
        assert balances("main.journal", "--pivot=ledger_account", "-e", after) == expected
    Path("tb.csv").write_text(hledger("joined.journal", "bal", "-O", "csv"))
    assert run("reconcile", "tb.csv").status == 0


@pytest.mark.parametrize("level", ["--detail", "--summary"])
def test_beancount_accepts_the_demo_alone_joined_and_included(closed_demo, run, level):
    files = export_all(run, "beancount", level)
    Path("main.beancount").write_text("".join(f'include "{file}"\n' for file in files))
    for path in ("joined.beancount", "main.beancount", files[0], files[-1]):
        bean_check(path)
    entries, _, _ = loader.load_file("main.beancount")
    postings = [p for e in entries if isinstance(e, Transaction) for p in e.postings]
    result = sum(p.units.number for p in postings if p.account.startswith(("Income", "Expenses")))
    assert -result == closed_demo.pnl(through=2024).profit.sum()


def test_beancount_opens_the_accounts_of_a_new_chart_and_repeats_itself(closed):
    ledger = closed(day="2023-12-31")
    Path("chart.toml").write_text(ledger.chart().replace('"2130"', '"2199"'))
    files = [
        ledger.export("beancount", YEAR).content,
        ledger.export("beancount", "2022-12-31", chart="chart.toml").content,
        ledger.export("beancount", "2023-12-31").content,
    ]
    for number, content in enumerate(files):
        Path(f"{number}.beancount").write_bytes(content)
    Path("main.beancount").write_text("".join(f'include "{n}.beancount"\n' for n in range(3)))
    bean_check("main.beancount")
    assert [b"open Liabilities:2199" in content for content in files] == [False, True, False]
    ledger.export("beancount", YEAR, chart="chart.toml", replace="New codes")
    assert ledger.export("beancount", "2022-12-31").content == files[1]


@pytest.mark.parametrize("level", ["detail", "summary"])
def test_hledger_gives_the_balances_of_example_1(closed, level):
    Path("a.journal").write_bytes(closed().export("hledger", YEAR, level=level).content)
    found = {name.split(":")[1][:4]: amount for (name, _), amount in balances("a.journal").items()}
    assert found == BALANCES


def test_names_stay_text_and_currencies_keep_their_digits(closed):
    books = (HOSTILE, "1.234", "KWD", HOSTILE), ("yen", 1000, "JPY", "")
    ledger = closed(earned(*books))
    odd = {"code": "a:1;", "name": '収益  "x"; (y)', "dimensions": {"team": "a, date:2030-01-01"}}
    chart = {"accounts": {"premiums_clearing": "1", "lrc_paa": "2", "insurance_revenue": odd}}
    Path("a.journal").write_bytes(ledger.export("hledger", YEAR, chart=chart).content)
    hledger("a.journal", "check", "--strict")
    assert balances("a.journal", "Income", "-p", "2021") == {
        ('Income:a 1 収益 "x" (y)', "KWD"): Decimal("-1.234"),
        ('Income:a 1 収益 "x" (y)', "JPY"): -1000,
    }
    assert "date" not in hledger("a.journal", "tags").split()

    Path("a.beancount").write_bytes(ledger.export("beancount", YEAR).content)
    bean_check("a.beancount")
    entries = [e for e in loader.load_file("a.beancount")[0] if isinstance(e, Transaction)]
    shown = HOSTILE.replace("\n", "\\n").replace("\t", "\\t")
    assert [entry.meta["group"] for entry in entries] == ["yen", "yen", shown, shown]
