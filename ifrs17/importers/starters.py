"""Files to start from: a table for each kind of import, and an accounting policy."""

import json
import textwrap
from typing import get_args, get_type_hints

from projections.basis.policy import KEYS, Policy

# They fit together: imported in this order, they make a small insurer's year.
TEMPLATES = {
    "curve": "date,term,spot\n2023-12-31,1,3.4%\n2023-12-31,5,2.3%\n2023-12-31,10,2.4%\n",
    "fx": "date,currency,to,rate\n2023-12-31,USD,EUR,0.9050\n2024-12-31,USD,EUR,0.9626\n",
    "policies": """\
contract,portfolio,coverage_start,coverage_end,premium,currency
P-001,motor,2024-01-01,2024-12-31,1200.00,EUR
P-002,motor,2024-07-01,2025-06-30,730.00,EUR
""",
    "premiums": """\
id,contract,date,amount
R-0001,P-001,2024-01-05,1200.00
R-0002,P-002,2024-07-01,730.00
""",
    "plan": """\
portfolio,line,2024Q1,2024Q2,2024Q3,2024Q4
motor,insurance_revenue,300,300,500,500
motor,claims,-180,-180,-300,-300
motor,acquisition_costs,-30,-30,-50,-50
""",
    "ratios": """\
portfolio,date,loss_ratio,expense_ratio,risk_adjustment_ratio,3 months,12 months,24 months
motor,2024-01-01,65%,8%,6%,50%,30%,20%
""",
    "claims": """\
claim,contract,occurred,reported,as_at,paid,outstanding
K-001,P-001,2024-03-10,2024-03-12,2024-12-31,300.00,150.00
K-002,P-002,2024-11-02,2024-11-20,2024-12-31,0.00,220.00
""",
    "expenses": """\
id,contract,date,type,amount
E-0001,P-001,2024-01-05,acquisition,120.00
E-0002,P-001,2024-06-30,expense,15.00
""",
    "cash-flows": """\
contract,portfolio,currency,type,2024,2025,2026
T-2024,term-life,EUR,premium,900,0,0
T-2024,term-life,EUR,claim,200,200,200
T-2024,term-life,EUR,risk_adjustment,40,40,40
T-2024,term-life,EUR,coverage_units,100,100,100
""",
    "triangle": """\
portfolio,currency,origin,development,cumulative_paid,cumulative_incurred
liability,EUR,2024,2024,500.00,800.00
liability,EUR,2024,2025,700.00,850.00
liability,EUR,2025,2025,450.00,900.00
""",
    "openings": """\
group,portfolio,currency,date,coverage_end,unearned_premium,deferred_acquisition,outstanding
home-2023,home,EUR,2023-12-31,2024-06-30,600.00,60.00,450.00
""",
    "reserves": """\
portfolio,class,accident_year,date,ibnr,handling_costs,risk_adjustment,driver
motor,injury,2024,2024-12-31,180.00,6.00,11.00,earned_premium
motor,damage,2024,2024-12-31,40.00,2.00,2.00,earned_premium
""",
    "overheads": """\
cost_centre,nature,date,amount,function,attributable,driver,portfolios
Claims,salaries,2024-12-31,50.00,claims_handling,100%,earned_premium,motor
IT,licences,2024-12-31,80.00,maintenance,70%,policies_in_force,motor
""",
    "treaties": """\
contract,portfolio,type,coverage_start,coverage_end,covers,share,basis,premium,\
ceding_commission,sliding_scale,retention,limit,reinstatements,inuring,currency
QS-2024,ceded,quota_share,2024-01-01,2024-12-31,motor,30%,risks_attaching,,\
30%,35% at 50%; 20% at 80%,,,,,EUR
XL-2024,ceded,per_risk,2024-01-01,2024-12-31,motor,100%,losses_occurring,60.00,\
,,250.00,500.00,1 free; 1 at 50%,QS-2024,EUR
""",
    "recoveries": "id,contract,date,amount\nV-0001,QS-2024,2024-12-31,90.00\n",
}

# It needs no other file.
EVENTS_TEMPLATE = """\
{"type": "curve_published", "date": "2024-01-01", "curve": "flat", "rates": {"1": 0.03}}
{"type": "portfolio_defined", "date": "2024-01-01", "portfolio": "travel", "model": "paa", \
"currency": "EUR", "curve": "flat"}
{"type": "contract_recognised", "date": "2024-01-01", "contract": "T-001", "portfolio": "travel", \
"coverage_start": "2024-01-01", "coverage_end": "2024-12-31", \
"estimates": [{"type": "premium", "start": "2024-01-01", "amounts": [400]}]}
{"type": "premium_received", "id": "T-001/1", "date": "2024-01-01", "contract": "T-001", \
"amount": 400}
"""

MEANINGS = {
    "period": "The reporting period. The first close fixes it.",
    "year_end": "The financial year ends on this month's end, such as 12-31 or 04-30.",
    "interim": "Whether an interim period is final, or the year to date is remeasured (B137).",
    "day_count": "How time is counted for discounting and accrual.",
    "model": 'The measurement model. "portfolio" is the one that each portfolio was defined with.',
    "finance": "Whether insurance finance is split between profit or loss and OCI (88, 89).",
    "risk_adjustment_finance": "Whether a discounted risk adjustment's interest is finance (81).",
    "locked_in": "How a group's discount rates are locked in as contracts join it (B73).",
    "changes_at": "When in its period a change in estimates is measured.",
    "premium_variance": "Where a premium variance goes (B96(a)): current_service, future_service, "
    "still_due, or the future-service share as a number.",
    "discount_coverage_units": "Whether future coverage units are discounted (B119).",
    "loss_allocation": "How a loss component runs off (50).",
    "loss_rates": "The rates at which a loss component is measured.",
    "paa_earning": "How premium is earned under the premium allocation approach, or PAA (B126).",
    "paa_acquisition": "Whether PAA acquisition costs are deferred or expensed (59(a)).",
    "paa_financing": "Whether the PAA liability for remaining coverage accretes interest (56).",
    "paa_discount_claims": "Whether PAA claims are discounted (59(b)).",
    "loss_recovery": "How a treaty's loss-recovery component runs off (B119F).",
    "oci_allocation": "The finance that profit or loss bears under the OCI option (B131, B132).",
    "risk_mitigation": "Whether hedged changes bypass a variable fee CSM (B115).",
    "paa_acquisition_spread": "Whether expected acquisition costs are amortised, or those paid.",
    "paa_onerous_test": "When a PAA group is tested for being onerous (57).",
    "paa_loss_release": "How a PAA loss component runs off.",
    "exchange_rates": "The rate for movements other than cash, in a foreign group (30).",
    "reserve_driver": "The driver that spreads every reserve over groups, in place of its own.",
    "overhead_driver": "The driver that spreads every overhead over groups, in place of its own.",
}
_HEAD = """\
# An accounting policy. Each key has its default. Numbers in brackets are paragraphs of IFRS 17.
# Try it:    ifrs17 report pnl --policy policy.toml
# Adopt it:  ifrs17 adopt policy.toml
"""
_TAIL = """
# One portfolio's own choices go under its name.
# [portfolio.motor]
# paa_acquisition = "expense"
"""


def policy() -> str:
    types, usual, lines = get_type_hints(Policy), Policy(), []
    for key in KEYS:
        choices = [choice for choice in get_args(types[key]) if isinstance(choice, str)]
        comment = textwrap.wrap(MEANINGS.get(key, ""), 98)
        comment += [f"One of: {', '.join(choices)}"] if choices else []
        lines += [
            "",
            *(f"# {line}" for line in comment),
            f"{key} = {json.dumps(getattr(usual, key))}",
        ]
    return _HEAD + "\n".join(lines) + "\n" + _TAIL
