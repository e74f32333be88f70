"""An estimate's way into the journal, the postings and the audit trail."""

import csv
import hashlib
import json
from pathlib import Path

import pytest
from pytest import approx  # noqa: PT013

from ifrs17 import Ledger, Refused
from tests.actuarial.files import SMALL, triangle, write
from tests.actuarial.test_forecast import ledger_of
from tests.support import books as b

DAY = "2023-12-31"


def claim(kind, name, date=DAY, **fields):
    target = {"contract": "c"} if kind == "incurred" else {}
    return {"type": f"claim_{kind}", "date": date, "claim": name} | target | fields


@pytest.fixture
def ledger():
    start = {"date": "2023-01-01"}
    premium = {"type": "premium", "start": "2023-01-01", "amounts": [5000]}
    cover = {"coverage_start": "2023-01-01", "coverage_end": DAY, "estimates": [premium]}
    portfolio = {"portfolio": "motor", "model": "paa", "currency": "EUR", "curve": "nil"}
    with Ledger(":memory:") as ledger:
        ledger.append(
            [
                {"type": "curve_published", "curve": "nil", "rates": {"1": 0}} | start,
                {"type": "portfolio_defined"} | portfolio | start,
                {"type": "contract_recognised", "contract": "c", "portfolio": "motor"}
                | cover
                | start,
                {"type": "premium_received", "contract": "c", "amount": 5000} | start,
                # Outstanding at the year's end: 700 + 200 + 100 + 0 + 0 = 1,000.
                claim("incurred", "bulk", "2023-03-01", amount=1000, risk_adjustment=500),
                claim("incurred", "a", "2023-04-01", amount=300, from_claim="bulk"),
                claim("paid", "a", "2023-05-01", amount=100),
                claim("incurred", "b", "2023-04-01", amount=50),
                claim("reestimated", "b", outstanding=100, risk_adjustment=1, run=3),
                claim("incurred", "overpaid", "2023-04-01", amount=50, risk_adjustment=9),
                claim("paid", "overpaid", "2023-05-01", amount=80),
                claim("incurred", "settled", "2023-04-01", amount=50, risk_adjustment=9),
                claim("paid", "settled", "2023-05-01", amount=10, final=True),
            ]
        )
        yield ledger


def held(ledger):
    row = ledger.report("balances", through=DAY).iloc[-1]
    return row["lic_pv"], row["lic_ra"]


def book(ledger, benefit, **options):
    lines = write("lines.csv", "line,reserve,ratio", "motor,800,10%")
    return ledger.diversify(lines, benefit=benefit, append=True, date=DAY, **options)


def test_the_ratio_reaches_every_open_claim(ledger):
    result = book(ledger, "25%")
    assert held(ledger) == (1000, 75)
    assert [event.get("claim") for event in result.events] == [None, "b", "bulk"]


def test_the_gross_up_is_for_remaining_coverage_only(ledger):
    result = book(ledger, "25%", gross_up="20%")
    assert result.events[0]["coverage_risk_adjustment_ratio"] == "9%"
    assert held(ledger) == (1000, 75)
    ledger.append([claim("incurred", "later", "2024-01-15", amount=400, occurred=DAY)])
    assert ledger.report("balances").iloc[-1]["lic_ra"] == 75 + 30
    assert any("keeps the ratio" in note for note in book(ledger, "50%").notes)


def test_the_ceded_ratio_is_booked_on_a_treaty_that_states_its_recoveries():
    def book_ceded(*events, **options):
        ledger = ledger_of(b.setting("paa"), b.ceded("paa"), b.contract(b.premiums(1)), *events)
        return ledger, ledger.risk_adjustment(gross, append=True, portfolio="R", **options)

    gross = triangle(SMALL)
    net = triangle([[amount * 0.75 for amount in row] for row in SMALL], "net.csv")
    events = b.treaty(), b.recovery(900, risk_adjustment=1), b.recovered(400, b.Y2, claim="V")
    ledger, result = book_ceded(events, net=net)
    # A quarter of everything is ceded, so the ceded ratio is the gross one.
    row = ledger.report("balances", group="H", exact=False).iloc[-1]
    assert (row["lic_pv"], row["lic_ra"]) == b.near((-500, -500 * result.ratio))
    with pytest.raises(Refused, match="net: is needed"):
        book_ceded(events)
    with pytest.raises(Refused, match="takes its share of the gross"):
        book_ceded(b.quota_share(0.25), net=net)


def test_a_groups_own_ratio_does_not_shield_its_claims(ledger):
    group = ledger.report("balances").iloc[-1]["group"]
    ratios = {"type": "ratios_set", "date": "2023-06-30", "portfolio": "motor", "group": group}
    ledger.append([ratios | {"risk_adjustment_ratio": 0.5}])
    book(ledger, "25%")
    assert held(ledger) == (1000, 75)


@pytest.mark.parametrize("options", [{}, {"gross_up": "20%"}])
def test_a_repeat_adds_nothing_and_a_return_to_an_older_estimate_counts(ledger, options):
    book(ledger, "25%", **options)
    assert book(ledger, "25%", **options).appended.added == 0
    book(ledger, "50%", **options)
    assert held(ledger) == (1000, 50)
    book(ledger, "25%", **options)
    assert held(ledger) == (1000, 75)


def test_a_dry_run_shows_the_effect_and_writes_nothing(ledger):
    [row] = book(ledger, "25%", dry_run=True).step("books").records()
    assert (row["before"], row["after"]) == (351, 75)
    assert held(ledger) == (1000, 351)


def test_the_payment_pattern(ledger):
    result = ledger.risk_adjustment(triangle(SMALL), append=True, portfolio="motor", pattern=True)
    pattern = {
        months: float(share) for months, share in result.events[0]["payment_pattern"].items()
    }
    assert pattern == approx({"4": 100 / 275, "12": 100 / 275, "24": 50 / 275, "36": 25 / 275})
    assert result.appended.added == 3


def test_an_unknown_portfolio(ledger):
    with pytest.raises(Refused, match="Use a name such as motor"):
        ledger.risk_adjustment(triangle(SMALL), append=True, portfolio="motr")


def test_a_missing_journal_is_not_made(run):
    assert run("risk-adjustment", triangle(SMALL), "--append", "--portfolio", "p").status == 2
    assert not Path("ledger.db").exists()


@pytest.mark.filterwarnings("ignore:Parsing integer or float")
@pytest.mark.parametrize("imported", [[], ["--risk-adjustment", "6%"]])
def test_a_schedule_p_company_from_triangle_to_postings_to_explain(run, shared, imported):
    import chainladder
    from scipy import stats

    path = shared / "data" / "schedule-p" / "medmal.csv"
    with path.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["GRCODE"] == "669"]
    [last] = [row for row in rows if row["AccidentYear"] == "1997"]
    sample = chainladder.load_sample("clrd")["CumPaidLoss"].loc[last["GRNAME"], "medmal"]
    developed = chainladder.Development(sigma_interpolation="mack").fit_transform(sample)
    mack = chainladder.MackChainladder().fit(developed)
    ratio = stats.norm.ppf(0.75) * mack.total_mack_std_err_.iloc[0, 0] / mack.ibnr_.sum()
    expected = ratio * (float(last["IncurLoss"]) - float(last["CumPaidLoss"]))

    assert run("import", "schedule-p", path, "--company", 669, *imported).status == 0
    booking = "--company 669 --distribution normal --append --portfolio 669-medmal"
    assert run("risk-adjustment", path, *booking.split()).status == 0
    postings = run("report", "postings", "--group", "669-medmal/1997", "--format", "csv").rows
    [posting] = [p for p in postings if p["component"] == "lic_ra" and float(p["amount"]) < 0]
    assert float(posting["amount"]) == approx(-expected, abs=0.01)

    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    page = run("explain", posting["entry"]).out
    assert "Method: Mack chain ladder, normal, value at risk at 75%" in page
    assert digest in page
    events = json.loads(run("explain", posting["entry"], "--format", "json").out)["trail"]["events"]
    inputs = next(event["meta"]["inputs"] for event in events if "method" in (event["meta"] or ()))
    assert inputs["triangle"] == {"file": "medmal.csv", "sha256": digest}
