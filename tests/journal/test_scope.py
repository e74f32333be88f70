"""What an append reads, and how the accounting checks are applied to it."""

import pytest

from ledger.problems import Problem, Refused
from ledger.validation.integrity import Integrity
from tests.support.journal import (
    add,
    check_with,
    claim,
    contract,
    curve,
    event,
    file_of,
    paid,
    places,
    portfolio,
    premium,
    refused,
    reversal,
)


@pytest.fixture
def read(store, monkeypatch):
    """Portfolios P and Q on one curve and R on another. Gives those that an append reads."""
    add(store, portfolio("Q"), contract("D1", portfolio="Q", date="2021-06-01"), claim())
    add(store, curve("other"), portfolio("R", curve="other"), contract("E1", portfolio="R"))
    seen = []
    check_with(monkeypatch, lambda records: seen.append(records) or [])

    def read(*events):
        seen.clear()
        add(store, *events)
        bodies = (record.body for records in seen for record in records)
        return {body["portfolio"] for body in bodies if body["type"] == "portfolio_defined"}

    return read


def test_an_append_reads_only_the_portfolios_it_touches(read):
    assert read(premium(contract="D1")) == {"Q"}
    assert read(paid()) == {"P"}
    assert read(premium(contract=None, group="R/2021/remaining")) == {"R"}
    assert read(reversal(10)) == {"Q"}
    assert read(portfolio("S")) == {"S"}


def test_a_curve_touches_the_portfolios_whose_contracts_it_could_reprice(read):
    assert read(curve(date="2021-12-31")) == set()
    assert read(curve(date="2021-06-01")) == {"Q"}
    assert read(curve(rate="0.02")) == {"P", "Q"}
    assert read(reversal("curve")) == {"P", "Q"}


def test_a_policy_touches_all(read):
    assert read(event("policy_adopted", policy={"period": "year"}, id="p")) == {"P", "Q", "R"}
    assert read(reversal("p")) == {"P", "Q", "R"}


def test_a_contract_moved_to_another_portfolio_takes_its_events_along(read, store):
    read(reversal("contract"), contract("C1", portfolio="R"))
    assert read(premium(contract="E1")) == {"P", "R"}
    read(paid())
    assert list(store.envelopes())[-1].portfolio == "R"
    share = [record.body.get("claim") for record in store.records(portfolios=["R"])]
    assert share.count("K1") == 2
    assert [r.seq for r in store.records(9, portfolios=["Q"])] == [1, 4, 5, 7]


def test_a_list_of_names_from_elsewhere_links_portfolios(read, store):
    def treaty(*names):
        covers = [{"contract": name, "share": 1} for name in names]
        return [file_of(contract("T1", type="treaty_recognised", portfolio="R", covers=covers))]

    with pytest.raises(Refused, match=r"field covers\[1\]\.contract"):
        store.append(treaty("C1", "C9"))
    store.append(treaty("C1"))
    assert (
        read(premium())
        == read(premium(contract="T1", type="reinsurance_premium_paid"))
        == {"P", "R"}
    )
    assert read(premium(contract="D1")) == {"Q"}
    problems = refused(store, reversal(6), reversal(11), reversal("contract"))
    assert "needed by journal event 10." in problems[0].message


def too_large(records):
    return [
        Problem("is too large", "Lower it", "amount", seq=record.seq)
        for record in records
        if int(record.body.get("amount", 0)) > 500
    ]


def test_new_validation_never_applies_to_stored_events(store, monkeypatch):
    add(store, premium(900))
    check_with(monkeypatch, too_large)
    assert add(store, premium(1)).added == 1
    [problem] = refused(store, premium(2), premium(901))
    assert str(problem) == "in.jsonl, line 2, field amount: is too large. Lower it."
    # A claim that comes before its contract, as a release with a laxer door might have stored it.
    early = claim(date="2020-06-01")
    assert "dates from" in refused(store, early)[0].message
    with monkeypatch.context() as lax:
        lax.setattr(Integrity, "problems", lambda _: [])
        add(store, early)
    assert add(store, paid()).added == 1


def test_an_append_may_not_break_a_stored_event(store, monkeypatch):
    add(store, premium(900))
    check_with(monkeypatch, lambda rs: too_large(rs) if rs[4:] else [])
    [problem] = refused(store, premium(1))
    assert (problem.seq, problem.message) == (4, "after appending in.jsonl, is too large")


def test_accounting_faults_are_reported_with_those_of_reference(store, monkeypatch):
    check_with(monkeypatch, too_large)
    problems = refused(store, premium(901), claim(contract="C9"), paid(amount=902))
    assert places(problems) == [(1, "amount"), (2, "contract")]


def test_a_need_may_depend_on_another_field(store, monkeypatch):
    """With a treaty, a receipt names an underlying claim. Without, a recovery comes first."""

    def received(name, **fields):
        return event("recovery_received", date="2021-06-01", claim=name, amount=1, **fields)

    check_with(monkeypatch, lambda records: [])
    treaty = contract("T1", type="treaty_recognised", portfolio="R")
    recovery = claim("V1", type="recovery_incurred", contract="T1")
    add(store, claim(), portfolio("R"), treaty, recovery)
    add(store, received("V1"), received("K1"), received("K1", contract="T1"))
    assert [row.portfolio for row in store.envelopes(7)] == ["R", "P", "R"]
    problems = refused(store, received("V1", contract="T1"), received("V2"))
    assert [p.message for p in problems] == ["there is no claim 'V1'", "there is no recovery 'V2'"]
