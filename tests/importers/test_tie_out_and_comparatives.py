"""After the move: the tie-out, last year's figures, and moving out again."""

import csv
from decimal import Decimal
from zipfile import ZipFile

import pytest
from openpyxl import load_workbook

from ifrs17 import Ledger, LedgerWarning, Refused, verify_pack
from tests.importers.test_commands import succeeded
from tests.importers.test_opening_workbook import DAY, FLAT, LIC, LRC, load, workbook

LAST_YEAR = f"""\
Portfolio,To,Line,Amount
motor,{DAY},Insurance revenue,3000
motor,{DAY},Insurance service expenses,-2400
motor,{DAY},Insurance finance OCI,-20
motor,{DAY},LRC,1600
motor,{DAY},LIC,950
"""
A_CLAIM = "Group,Year,Claims,Risk adjustment\nT,2024,100,9"


def tie_out(office, group, **options):
    rows = office.ledger.report("tie-out", group=group, **options)
    names = ["component", "old_system", "ledger", "difference", "cause"]
    return [tuple(row) for row in rows[names].itertuples(index=False)]


def ratios(office, **fields):
    office.ledger.append([{"type": "ratios_set", "date": DAY, "portfolio": "motor"} | fields])


def statement(ledger, name="profit-or-loss", year=2023, **options):
    rows = ledger.report(name, **{"through": 2024} | options)
    rows = rows[(rows.part == "statement") & (rows.period_end.dt.year == year)]
    return dict(zip(rows.line, rows.amount, strict=True))


@pytest.fixture
def discounted(office):
    payments = "Group,Accident year,Date,Payment\nM22,2022,2024-12-31,400"
    path = workbook(office, LRC=LRC, LIC=LIC, Payments=payments)
    office.load("openings", path, currency="EUR", rate="25%")
    return office


def test_the_tie_out_names_discounting_and_the_policy_not_to_discount(discounted):
    risk = ("lic_ra", 40, 40, 0, "")
    assert tie_out(discounted, "M22") == [("lic_pv", 380, 320, -60, "discounting"), risk]
    undiscounted = tie_out(discounted, "M22", set={"paa_discount_claims": False})
    assert undiscounted == [("lic_pv", 380, 400, 20, "policy"), risk]
    assert ("lic_pv", 480, 500, 20, "no later payments") in tie_out(discounted, "M23")


def test_the_tie_out_names_the_onerous_test_and_the_policy(office):
    columns = "Group,Portfolio,Date,UPR,DAC,Loss component,Accumulated OCI"
    office.load("openings", f"{columns}\nM23,motor,{DAY},1000,100,150,7\n", **FLAT)
    ratios(office, loss_ratio="110%")
    assert tie_out(office, "M23") == [
        ("lrc_paa", 900, 900, 0, ""),
        ("loss_component", 150, 200, 50, "onerous test"),
        ("accumulated_oci", 7, 0, -7, "policy"),
    ]
    expensed = tie_out(office, "M23", set={"paa_acquisition": "expense"})
    assert expensed[0] == ("lrc_paa", 900, 1000, 100, "policy")


def test_the_tie_out_parts_a_derived_treaty_from_its_discounting(office):
    ceded = "Treaty,Portfolio,Covers,Share,Coverage start,Coverage end,Outstanding,PV,RA\n"
    load(office, LRC=LRC, LIC=LIC, RI=f"{ceded}QS,qs,motor,30%,2023-01-01,{DAY},140,136,14")
    assert tie_out(office, "QS") == [
        ("lic_pv", -136, -150, -10, "derived treaty"),
        ("lic_pv", None, None, -4, "no later payments"),
        ("lic_ra", -14, -15, -1, "derived treaty"),
    ]


@pytest.mark.parametrize(
    ("heading", "basis", "old", "causes"),
    [
        # The claim of 100 in a year is 80 at the ledger's 25%.
        ("Note", "", 85, [(-5, "not explained")]),
        ("Note", "", 100, [(-20, "discounting")]),
        # At 11.1111% it is 90, so the old system had 5 more than these flows give.
        ("Old rate", "11.1111%", 90, [(-10, "discounting")]),
        ("Old rate", "11.1111%", 95, [(-10, "discounting"), (-5, "not explained")]),
        # The old system took 18 off 110, and the ledger takes 20 off the 100 that it was given.
        ("LRC undiscounted", 110, 92, [(-2, "discounting"), (-10, "not explained")]),
    ],
)
def test_the_general_models_tie_out_explains_what_it_can_value(office, heading, basis, old, causes):
    balances = f"Group,Portfolio,Date,CSM,LRC PV,{heading}\nT,term,{DAY},100,{old},{basis}"
    path = workbook(office, GMM=balances, Cash_flows=A_CLAIM)
    office.load("openings", path, currency="EUR", rate="25%")
    *of_pv, risk, csm = tie_out(office, "T")
    assert of_pv[0][:3] == ("lrc_pv", old, 80)
    assert [row[3:] for row in of_pv] == causes
    assert (risk, csm) == (("lrc_ra", None, 9, None, "not given"), ("csm", 100, 100, 0, ""))


def test_the_old_systems_curve_may_have_a_sheet_and_explains_no_missing_risk(office):
    balances = f"Group,Portfolio,Date,CSM,LRC PV,LRC RA\nT,term,{DAY},100,96.15,12"
    rates = "Group,Term,Rate\nT,1,4%\nT,10,9%"
    path = workbook(office, GMM=balances, Cash_flows=A_CLAIM, Old_rates=rates)
    office.load("openings", path, currency="EUR", rate="25%")
    assert tie_out(office, "T")[:2] == [
        ("lrc_pv", Decimal("96.15"), 80, Decimal("-16.15"), "discounting"),
        ("lrc_ra", 12, 9, -3, "not explained"),
    ]


@pytest.mark.parametrize("moved_on", [DAY, "2024-01-01"])
def test_last_years_figures_are_the_comparatives_and_are_never_posted(office, moved_on):
    load(office, LRC=LRC.replace(DAY, moved_on), LIC=LIC, Comparatives=LAST_YEAR)
    last = statement(office.ledger)
    assert (last["profit"], last["comprehensive_income"]) == (600, 580)
    assert statement(office.ledger, "financial-position")["liabilities"] == 2550
    assert statement(office.ledger, year=2024)["insurance_revenue"] == 1600
    assert sum(office.yearly("pnl", "insurance_revenue", through=2024)) == 1600
    assert statement(office.ledger, group="M23").get("profit", 0) == 0
    book = load_workbook(office.ledger.workbook("accounts.xlsx", through=2024))
    assert 3000 in (cell.value for row in book["Profit or loss"] for cell in row)


def test_the_year_of_the_move_alone_shows_the_ledgers_own_figures(office):
    load(office, LRC=LRC, LIC=LIC, Comparatives=LAST_YEAR)
    assert statement(office.ledger, "financial-position", through=2023)["liabilities"] == 2590


def test_comparatives_may_follow_alone_with_a_column_a_line_and_are_translated(office):
    load(office, LRC=LRC)
    office.load("fx", "date,currency,to,rate\n2022-12-31,EUR,USD,2\n")
    office.ledger.close("2024-12-31")
    table = f"Portfolio,From,To,Insurance revenue\nmotor,2023-01-01,{DAY},3000\n"
    office.load("openings", f"{table}motor,2023-01-01,2023-03-31,700\n")
    assert statement(office.ledger, currency="USD")["insurance_revenue"] == 6000
    path = office.ledger.workbook("interim.xlsx", through="2024-03-31")
    assert 700 in (cell.value for row in load_workbook(path)["Profit or loss"] for cell in row)


def test_comparatives_for_a_closed_period_are_not_late(office, recwarn):
    load(office, LRC=LRC)
    office.ledger.close("2024-03-31")
    recwarn.clear()
    office.load("openings", LAST_YEAR)
    assert not recwarn.list
    assert office.ledger.status().late_events == 0


def packed_revenue(office, day):
    office.ledger.audit_pack(day, path := office.folder / f"{day}.zip")
    assert not verify_pack(path).faults
    with ZipFile(path) as pack:
        rows = list(csv.DictReader(pack.read("reports/profit-or-loss.csv").decode().splitlines()))
    rows = [r for r in rows if (r["period_end"], r["line"]) == (DAY, "insurance_revenue")]
    return sum(Decimal(row["amount"]) for row in rows if row["part"] == "statement")


def test_an_audit_pack_has_the_comparatives_that_its_close_knew(office):
    load(office, LRC=LRC)
    office.ledger.close("2024-03-31")
    office.load("openings", LAST_YEAR)
    office.ledger.close("2024-06-30")
    with pytest.warns(LedgerWarning, match="Comparatives were loaded after this close"):
        assert packed_revenue(office, "2024-03-31") == 0
    assert packed_revenue(office, "2024-06-30") == 3000


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("-2400", "2400"), "positive insurance_service_expenses"),
        (("LIC,950", "Profit,601000"), "lines add up to 600"),
        (("LIC,", "Reserves,"), "'Reserves' is not known"),
        (("LIC,", "LRC,"), "repeats lrc of line 5"),
        (("motor,", "marine,"), "there is no portfolio 'marine'"),
        (("Insurance finance OCI", "Reinsurance finance"), "the kind is issued"),
    ],
)
def test_comparatives_that_do_not_fit_are_refused(office, change, words):
    path = workbook(office, LRC=LRC, Comparatives=LAST_YEAR.replace(*change))
    assert words in str(office.refusal("openings", path, **FLAT))


def test_moving_out_and_in_from_the_command_line(office, run):
    policy = "Policy,Start,End,Premium,Commission\nA,2023-07-01,2024-06-30,732,73.2\n"
    claim = "Claim,Policy,Date of loss,As at,Paid,Outstanding\nK,A,2023-08-01,2023-12-31,40,60\n"
    with Ledger("old.db") as old:
        old.import_file("policies", office.file(policy), acquisition_paid=True, **FLAT)
        old.import_file("claims", office.file(claim))
    succeeded(run, ["--db", "old.db", "move-out", "--through", "2023", "-o", "out.xlsx"])
    succeeded(run, ["--db", "new.db", "import", "openings", "out.xlsx"])
    with Ledger("new.db") as new:
        # 182 of the 366 days are unearned, and no premium has been received.
        opening = new.balances(through=2023).iloc[0]
        assert (opening.lrc, opening.lic) == (Decimal("-404.40"), 60)
        assert statement(new)["insurance_revenue"] == 368
        assert list(new.pnl(through="2024-06-30").insurance_revenue) == [0, 182, 182]
        assert set(new.report("tie-out").difference) == {0}


@pytest.mark.parametrize(
    ("options", "words"),
    [({"through": "2024-06-30"}, "is no year end"), ({"through": 2024}, "'M23' cannot be moved")],
)
def test_what_cannot_be_moved_out_is_refused_and_nothing_is_written(office, options, words):
    load(office, LRC=LRC)
    adjustment = {"type": "adjustment_posted", "date": "2024-03-31", "group": "M23", "amount": 5}
    office.ledger.append(
        [
            adjustment
            | {
                "component": "lic_pv",
                "account": "incurred_claims",
                "reason": "A late report",
            }
        ]
    )
    with pytest.raises(Refused, match=words):
        office.ledger.move_out("out.xlsx", **options)
    assert not (office.folder / "out.xlsx").exists()
