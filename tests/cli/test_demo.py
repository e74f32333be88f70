import shlex
import sqlite3
from collections import defaultdict
from contextlib import closing
from decimal import Decimal

import pytest

import ifrs17
from ifrs17 import demo
from tests.cli.books import cells, example_1

CASH = {"premium_received": 1, "acquisition_cost_paid": -1, "expense_paid": -1, "claim_paid": -1}
CASH |= {"reinsurance_premium_paid": -1, "recovery_received": 1}


def net_cash():
    """In euros, with each payment in pounds at the latest rate."""
    events = demo.events()
    rates = [e for e in events if e["type"] == "exchange_rate_published"]
    total = 0
    for event in (e for e in events if e["type"] in CASH):
        rate = 1
        if event["id"].startswith("demo/uk-pet/"):
            rate = Decimal([r for r in rates if r["date"] <= event["date"]][-1]["rate"])
        total += round(CASH[event["type"]] * Decimal(event["amount"]) * rate, 2)
    return total


def figures(page, label):
    return [Decimal(c.replace(",", "").replace("(", "-").rstrip(")")) for c in cells(page, label)]


@pytest.fixture(scope="module")
def ledger():
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(demo.events())
        yield ledger


@pytest.mark.slow
def test_the_demo_and_each_command_that_it_suggests(run):
    result = run("demo")
    assert (result.status, result.err) == (0, "")
    assert max(map(len, result.out.splitlines())) <= 100
    assert " ".join(cells(result.out, "Period ended")) == "31 Dec 2022 31 Dec 2023 31 Dec 2024"

    owed = figures(result.out, "Net liability (asset)")[-1]
    assert sum(figures(result.out, "Profit")) == net_cash() - owed

    commands = [line for line in result.out.splitlines() if line.startswith("  ifrs17 ")]
    assert len(commands) >= 5
    for command in commands:
        followed = run(*shlex.split(command)[1:])
        assert followed.status == 0, followed.err
        assert "nothing to report" not in followed.out
        assert all(len(line) <= 100 for line in followed.out.splitlines())

    again = run("demo")
    assert "Added nothing" in again.out
    assert again.out.splitlines()[2:] == result.out.splitlines()[2:]


def test_one_cohort_turns_onerous_at_the_mortality_review(ledger):
    balances = ledger.balances(portfolio=["term-life", "annuities", "motor", "unit-linked"])
    onerous = balances[balances.loss_component > 0]
    assert set(onerous.group) == {"term-life/2023/remaining"}
    assert str(onerous.period_end.min().date()) == "2024-06-30"


def test_the_quota_share_recovers_its_share_of_the_onerous_cohort(ledger):
    first = ledger.balances(through="2023-03-31").groupby("group").last()
    loss = first.loss_component["farms/2023"]
    assert loss > 0
    assert first.loss_recovery["farms-ceded/2023"] == round(loss * Decimal("0.4"), 2)
    assert "non_performance" in set(ledger.movements(portfolio="farms-ceded").step)


def test_the_unit_linked_finance_is_the_whole_return_on_the_fund(ledger):
    valued = [e for e in demo.events() if e["type"] == "underlying_items_valued"]
    returns = sum(Decimal(e["investment_return"]) for e in valued)
    finance = ledger.pnl(portfolio="unit-linked").insurance_finance.sum()
    assert abs(finance + returns) <= Decimal("0.02") * len(valued)  # each period's rounding


def test_only_the_business_in_pounds_has_exchange_differences(ledger):
    pnl = ledger.pnl()
    assert set(pnl.currency) == {"EUR"}
    assert set(pnl[pnl.exchange_differences != 0].portfolio) == {"uk-pet"}


def test_each_cohort_is_one_group(ledger):
    groups = defaultdict(set)
    for row in ledger.balances().itertuples():
        groups[row.portfolio].add(row.group)
    assert {name: len(names) for name, names in groups.items()} == dict.fromkeys(
        ["term-life", "annuities", "motor", "unit-linked", "farms", "farms-ceded", "uk-pet"], 3
    )


def test_the_demo_is_the_same_each_time():
    assert demo.events() == demo.events()


def test_the_demo_leaves_other_books_alone(run, load):
    load(example_1(), "--db", "demo.db")
    result = run("demo")
    assert result.status == 2
    assert "not the demo's" in result.err
    assert "6 events" in run("verify", "--db", "demo.db").out


def test_the_demo_leaves_another_program_s_file_alone(run, tmp_path):
    with closing(sqlite3.connect("demo.db")) as db:
        db.execute("create table customers (name)")
    before = (tmp_path / "demo.db").read_bytes()
    assert run("demo").status == 2
    assert (tmp_path / "demo.db").read_bytes() == before


def test_the_demo_ignores_the_environment_and_keeps_a_user_s_additions(
    run, load, tmp_path, monkeypatch
):
    monkeypatch.setenv("IFRS17_DB", "real.db")
    assert run("demo").status == 0
    assert not (tmp_path / "real.db").exists()
    load(example_1(), "--db", "demo.db")
    assert "include the 6 events added" in run("demo").out


def test_another_release_s_demo_is_named(run, load):
    [policy] = [event for event in demo.events() if event["type"] == "policy_adopted"]
    load([policy | {"policy": {"period": "year"}}], "--db", "demo.db")
    result = run("demo")
    assert result.status == 2
    assert "another release's demo" in result.err


def test_the_demo_is_the_same_on_postgres(run, postgres_url):
    def accounts(*arguments):
        out = run("demo", *arguments).out
        return out[out.index("Profit or loss") : out.index("Try next")]

    assert accounts("--db", postgres_url) == accounts()
