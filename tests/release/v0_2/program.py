"""Carries on with the journal at the address given, and checks figures worked out by hand.

It writes its own files in the current folder.
"""

import sys
import warnings
from decimal import Decimal
from pathlib import Path

import ifrs17

warnings.simplefilter("ignore", ifrs17.LedgerWarning)
CLOSED, PROVISIONAL = "2024-12-31", "2025-06-30"
RECIPE = """\
starts = 2025-01-01

[portfolios]
pet = { entity = "Insurer", model = "paa", currency = "EUR", curve = "nil" }

[[feeds]]
kind = "policies"
files = "pet-{date}.csv"
"""
POLICY = "Policy,Portfolio,Start,End,Premium,Received\nD1,pet,2025-01-01,2025-12-31,730,730\n"
CLAIM = "Claim,Policy,Date of loss,Paid,Outstanding\nK1,D1,2025-03-01,40,{}\n"


def expect(found, wanted):
    if found != wanted:
        raise AssertionError(f"Found {found!r}, and expected {wanted!r}")


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def read_what_is_closed(ledger):
    treaties = ledger.report("treaty-statement", through=CLOSED)
    # Claims of 250, 400 and 220 give 150, 200 and 120 of 200 above 100, less the deductible of 180.
    layer = treaties[treaties.treaty == "XL"]
    expect(layer.claims_paid.sum() + layer.claims_outstanding.iloc[-1], 290)
    # The first 200 is reinstated free, and the other 90 costs 60 x 90 / 200.
    expect(layer.reinstatement_premium.sum() + layer.reinstatement_outstanding.iloc[-1], 27)
    # Claims of 900 and IBNR of 124 are 64% of 1,600, so the scale gives 28% of the 400 ceded.
    share = treaties[treaties.treaty == "QS"]
    expect(share.commission.sum() + share.commission_adjustment.sum(), 112)

    # 70% of 80 is shared by two policies, and the rest is not attributable.
    shares = ledger.report("allocations", through=CLOSED)
    expect(sorted(shares[shares.cost_centre == "IT"].amount), [24, 28, 28])
    # The case reserve, then IBNR, handling costs and their risk adjustment.
    expect(ledger.balances(through=CLOSED, portfolio="motor").lic.iloc[-1], 400 + 124 + 6 + 11)

    # 184 days at 10 a day, against a budget of 1,800.
    variance = ledger.report(
        "variance", against="plan=budget", through=CLOSED, portfolio="property"
    )
    revenue = variance[(variance.part == "line") & (variance.line == "insurance_revenue")]
    expect(list(revenue.difference), [40])

    # The captive's only business is half of a fleet premium of 732, which the group leaves out.
    apart, together = (
        ledger.pnl(through=CLOSED, consolidated=choice).insurance_revenue.sum()
        for choice in (False, True)
    )
    expect(apart - together, 366)
    expect(type(ledger.explain(contract="M1", through=CLOSED)), ifrs17.ContractExplanation)


def load_and_correct(ledger):
    recipe = written("recipe.toml", RECIPE)
    written(f"pet-{PROVISIONAL}.csv", POLICY)
    expect(list(ledger.preview_load(recipe, PROVISIONAL).problems), [])
    expect(type(ledger.load(recipe, PROVISIONAL, into=PROVISIONAL)), ifrs17.PeriodLoad)

    draft, right = written("draft.csv", CLAIM.format(600)), written("right.csv", CLAIM.format(60))
    expense = {"type": "expense_paid", "date": "2025-04-01", "contract": "D1", "amount": 9}
    with ledger.together(into=PROVISIONAL) as batch:
        batch.import_file("claims", draft, as_at=PROVISIONAL)
        stray = batch.append([expense])
    ledger.import_file(
        "claims", right, as_at=PROVISIONAL, supersede=ledger.live_load_of(draft), into=PROVISIONAL
    )
    ledger.withdraw(stray.load, reason="Another company's cost", into=PROVISIONAL)
    expect(list(ledger.loads().status)[-3:], ["superseded", "withdrawn", "live"])


def close_and_hand_over(ledger):
    [version] = ledger.close(PROVISIONAL, provisional=True, entity="Insurer").versions
    expect(type(version), ifrs17.PeriodVersion)
    expect((version.version, version.entity, version.final), (2, "Insurer", False))
    expect(str(ledger.close(PROVISIONAL).closed_through), PROVISIONAL)

    # 181 days at 2 a day, and one claim of 100.
    result = ledger.pnl(through=PROVISIONAL, portfolio="pet").iloc[-1]
    expect((result.insurance_revenue, result.profit), (362, 262))
    balances = ledger.balances(through=PROVISIONAL, portfolio="pet").iloc[-1]
    expect((balances.lrc, balances.lic), (368, 60))

    # The first version was exported, so this file has none of its payment on the property claim.
    lines = ledger.export("csv", PROVISIONAL).content.decode().splitlines()
    expect([line for line in lines if ",property," in line], [])
    expect(any(",pet," in line and ",362.00," in line for line in lines), True)

    expect(ledger.postings(through=PROVISIONAL).amount.sum(), Decimal(0))
    expect(ledger.verify().faults, ())
    expect(ifrs17.verify_pack(ledger.audit_pack(PROVISIONAL, "pack.zip").path).faults, ())

    ifrs17.save_template("openings", "openings.xlsx")
    with ifrs17.Ledger(":memory:") as new:
        expect(list(new.preview_import("openings", "openings.xlsx", rate=0).problems), [])


with ifrs17.Ledger(sys.argv[1]) as books:
    read_what_is_closed(books)
    load_and_correct(books)
    close_and_hand_over(books)
print("Every figure agrees.")
