"""Uses the journal at the address given, and prints what it finds as JSON."""

import json
import sys
import warnings

import ifrs17

warnings.simplefilter("ignore", ifrs17.LedgerWarning)
LAST, NEXT = "2025-06-30", "2025-12-31"
SCENE = {"date": "2025-07-01", "portfolio": "new"}
EVENTS = [
    {"type": "curve_published", "date": "2025-07-01", "curve": "nil", "rates": {"1": 0}},
    {"type": "portfolio_defined", **SCENE, "model": "paa", "currency": "EUR", "curve": "nil"},
    {
        "type": "contract_recognised",
        **SCENE,
        "contract": "new",
        "group": "new",
        "coverage_start": "2025-07-01",
        "coverage_end": "2026-06-30",
        "estimates": [{"type": "premium", "start": "2025-07-01", "amounts": [365]}],
    },
    {"type": "premium_received", "date": "2025-07-01", "contract": "new", "amount": 365},
    {
        "type": "policy_adopted",
        "date": "2025-07-01",
        "policy": {"portfolio": {"new": {"paa_earning": "days"}}},
    },
]

with ifrs17.Ledger(sys.argv[1]) as ledger:
    found = {"faults": len(ledger.verify().faults), "events": ledger.status().events}
    postings = ledger.postings(through=LAST, known_at=found["events"])
    found["unbalanced"] = str(postings.amount.sum())
    found["explained"] = ledger.explain(postings.entry.iloc[0]) is not None
    found["added"] = ledger.append(EVENTS, actor="program").added
    found["closed"] = [str(day) for day in ledger.close(NEXT).periods]
    found["revenue"] = str(ledger.pnl(through=NEXT, group="new").insurance_revenue.sum())
    found["lrc"] = str(ledger.balances(through=NEXT, portfolio="new").lrc.iloc[-1])
    by_months = ledger.pnl(through=NEXT, group="new", set={"paa_earning": "months"}, exact=False)
    found["by_months"] = float(by_months.insurance_revenue.sum())
    try:
        ledger.append([{"type": "claim_paid", "date": NEXT, "claim": "none", "amount": 1}])
    except ifrs17.Refused as refusal:
        found["refused"] = [[problem.row, problem.field] for problem in refusal.problems]
print(json.dumps(found))
