from decimal import Decimal

import pytest

from ifrs17 import Ledger, Refused
from tests.cli.conftest import run  # noqa: F401

NEW = {"portfolio": "motor", "currency": "EUR", "rate": 0}
POLICIES = """\
Policy No,Inception,Expiry,Premium
007,2024-01-01,2024-12-31,1200
P2,2024-07-01,2025-06-30,730
"""


class Office:
    """A journal, and the files that are put into it."""

    def __init__(self, folder):
        self.folder, self.ledger = folder, Ledger(":memory:")

    def file(self, content, name="table.csv"):
        path = self.folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def load(self, kind, content, **options):
        path = self.file(content) if isinstance(content, str | bytes) else content
        return self.ledger.import_file(kind, path, **options)

    def start(self, kind, content, **options):
        return self.load(kind, content, **NEW | options)

    def refusal(self, kind, content, **options):
        before = self.events()
        with pytest.raises(Refused) as refused:
            self.load(kind, content, **options)
        assert self.events() == before
        assert all(problem.remedy for problem in refused.value.problems)
        return refused.value

    def events(self, kind=None, *fields):
        bodies = [r.body for r in self.ledger._store().records() if kind in (None, r.body["type"])]
        return [tuple(map(body.get, fields)) for body in bodies] if fields else bodies

    def yearly(self, report, column, **options):
        frame = self.ledger.report(report, set={"period": "year"}, **options)
        sums = frame.groupby("period_end")[column].sum()
        return [round(Decimal(str(amount)), 2) for amount in sums]


@pytest.fixture
def office(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("IFRS17_DB", raising=False)
    return Office(tmp_path)


@pytest.fixture
def insurer(office):
    office.start("policies", POLICIES)
    return office
