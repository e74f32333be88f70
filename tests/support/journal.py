"""Small events, and a way round the product to the database, for the journal's tests."""

import sqlite3
from contextlib import closing

import psycopg
import pytest

from ledger.problems import Refused
from ledger.validation.reader import drafts_of

DAY = "2021-01-01"


def event(kind, **fields):
    return {"type": kind, "date": DAY} | {k: v for k, v in fields.items() if v is not None}


def curve(name="flat", rate="0.05", **more):
    return event("curve_published", curve=name, rates={"1": rate}, **more)


def portfolio(name="P", **more):
    fields = {"portfolio": name, "model": "gmm", "currency": "EUR", "curve": "flat"}
    return event("portfolio_defined", **fields | more)


def series(kind, amount, start="2021-12-31"):
    return {"type": kind, "start": start, "amounts": [amount]}


def contract(name="C1", **more):
    estimates = [series("premium", 900, DAY), series("claim", 600), series("coverage_units", 1)]
    cover = {"coverage_start": DAY, "coverage_end": "2021-12-31", "estimates": estimates}
    return event("contract_recognised", **{"contract": name, "portfolio": "P"} | cover | more)


def premium(amount=100, **more):
    return event("premium_received", **{"contract": "C1", "amount": amount} | more)


def claim(name="K1", **more):
    fields = {"date": "2021-03-01", "claim": name, "contract": "C1", "amount": 50}
    return event("claim_incurred", **fields | more)


def paid(name="K1", **more):
    return event("claim_paid", **{"date": "2021-04-01", "claim": name, "amount": 10} | more)


def update(*estimates, **more):
    fields = {"date": "2021-06-30", "contract": "C1", "estimates": list(estimates)}
    return event("assumptions_updated", **fields | more)


def reversal(target, **more):
    field = "seq" if isinstance(target, int) else "event"
    return event("event_reversed", **{field: target, "reason": "keyed in error"} | more)


BOOK = (curve(id="curve"), portfolio(id="portfolio"), contract(id="contract", group="G"))


def file_of(*events, name="in.jsonl"):
    return drafts_of(enumerate(events, 1), name)


def add(store, *events, **options):
    return store.append([file_of(*events)], **options)


def refused(store, *events, **options):
    """The problems of an append that must be refused, and must write nothing."""
    before = store.head()
    with pytest.raises(Refused) as refusal:
        add(store, *events, **options)
    assert store.head() == before
    assert all(problem.remedy for problem in refusal.value.problems)
    return refusal.value.problems


def check_with(monkeypatch, check):
    """Put another check in the place of the accounting's. It is given records in outline."""

    def of_facts(facts, _):
        records = facts.outlines(facts.seqs > 0)
        for table in (facts.cash, facts.claims):
            amounts = dict(zip(table.seq.tolist(), table.amount.value.tolist(), strict=True))
            for seq, _, body in (record for record in records if record.seq in amounts):
                body["amount"] = amounts[seq]
        return check(records)

    monkeypatch.setattr("projections.closing.proposal.check", of_facts)


def places(problems):
    return [(problem.row, problem.field) for problem in problems]


def is_postgres(db):
    return db.startswith("postgresql://")


def sql(db, *statements):
    """Run statements as the owner, and return the last one's rows."""
    if is_postgres(db):
        connection = psycopg.connect(db, autocommit=True)
    else:
        connection = sqlite3.connect(db, isolation_level=None)
    with closing(connection):
        for statement in statements:
            cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def tamper(db, *statements):
    """What an owner can always do: take the rules off, then change rows."""
    if is_postgres(db):
        unguard = ["ALTER TABLE journal_events DISABLE TRIGGER USER"]
    else:
        names = sql(db, "SELECT name FROM sqlite_master WHERE type = 'trigger'")
        unguard = [f"DROP TRIGGER {name}" for (name,) in names]
    sql(db, *unguard, *statements)
