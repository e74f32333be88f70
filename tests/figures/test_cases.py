"""Small histories in which features meet, each with its figures worked from the standard.

A folder under `cases` holds `events.jsonl` and a `case.json`. That gives the working, the policy,
any closes and later appends, and the figures expected.
"""

import json
from pathlib import Path

import pytest

import ifrs17

CASES = sorted((Path(__file__).parent / "cases").iterdir())
FILTERS = ("period_end", "group", "line", "kind", "part")


def rows_for(ledger, case, expected):
    name, policy = expected["report"], case["set"]
    if name == "sensitivity":
        options = {"set": policy, "by_group": "group" in expected, "reverse": None}
        return ledger.sensitivity(expected["shock"], **options).table("effects")
    if name == "forecast_pnl":
        return ledger.forecast_report("pnl", set=policy, exact=False)
    return ledger.report(name, set=policy, through=case["through"], exact=False)


def reported(ledger, case, expected):
    rows = rows_for(ledger, case, expected)
    for name in expected.keys() & FILTERS:
        rows = rows[rows[name] == expected[name]]
    if "line" in expected:  # A note has no row for a line that is nil.
        return rows.amount[rows["column"] == expected["column"]].sum()
    assert len(rows), expected
    return rows[expected["column"]].sum()


@pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_case(folder):
    case = json.loads((folder / "case.json").read_text())
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.append(folder / "events.jsonl")
        for step in case.get("then", ()):
            if "close" in step:
                ledger.close(step["close"])
            else:
                ledger.append(folder / step["append"])
        for expected in case["expect"]:
            right = pytest.approx(expected["value"], abs=expected.get("within", 0.031))
            assert reported(ledger, case, expected) == right, (expected, case["working"])
