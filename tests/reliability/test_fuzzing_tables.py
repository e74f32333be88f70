"""The importers and actuarial tools, on damaged tables. Each first takes the sound one."""

import io
import json

import pytest
from openpyxl import Workbook

import ifrs17
from ifrs17.importers.starters import TEMPLATES
from tests.reliability.damage import (
    as_lines,
    damaged,
    with_a_value_replaced,
    with_an_extreme_number,
)
from tests.reliability.tables import saved, with_a_member_damaged
from tests.support import books as b

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

TRIALS = {"csv": 16, "xlsx": 6, "parquet": 4}
SCHEDULE_P = """\
GRCODE,GRNAME,AccidentYear,DevelopmentYear,DevelopmentLag,IncurLoss,CumPaidLoss,EarnedPremNet,LOB
10,Mutual,2020,2020,1,800,200,1000,auto
10,Mutual,2020,2021,2,900,550,1000,auto
10,Mutual,2021,2021,1,1000,400,1100,auto
"""
H15 = """\
"Unit:","Percent:_Per_Year","Percent:_Per_Year","Percent:_Per_Year"
"Multiplier:","1","1","1"
"Time Period","RIFLGFCM03_N.B","RIFLGFCY01_N.B","RIFLGFCY05_N.B"
2019-12-31,1.55,1.59,1.69
2020-12-31,0.09,ND,0.36
2021-12-31,0.06,0.39,1.26
"""
TREASURY = 'Date,"3 Mo","1 Yr","10 Yr"\n12/29/2023,5.60,4.79,3.84\n11/30/2023,5.56,5.16,4.31\n'
PAID = [[100, 180, 240, 264], [100, 220, 260], [100, 200], [100]]
TRIANGLE = "origin,development,cumulative paid\n" + "".join(
    f"{2020 + origin},{2020 + origin + age},{amount}\n"
    for origin, row in enumerate(PAID)
    for age, amount in enumerate(row)
)
LINES = "line,reserve,ratio\nX,1000,5%\nY,1500,10%\n"
SPOTS = "term,spot\n1,2.2%\n5,2.9%\n10,3.1%\n"

# Each tool's sound table, and the call that reads it.
TOOLS = {
    "mack": (TRIANGLE, lambda ledger, path: ledger.risk_adjustment(path)),
    "lines": (LINES, lambda ledger, path: ledger.diversify(path, benefit="25%")),
    "correlations": (
        "line,X,Y\nX,1,0.5\nY,0.5,1\n",
        lambda ledger, path: ledger.diversify(
            path.with_name("lines.csv"), correlations=path, allocation="marginal"
        ),
    ),
    "benefits": (
        "date,benefit,survival\n2024-12-31,1000,100%\n2025-12-31,900,90%\n2026-12-31,800,80%\n",
        lambda ledger, path: ledger.coverage_units(path, csm=100, rate="5%", discounted=True),
    ),
    "scenarios": (
        "scenario,probability,underlying_return,policyholder_return\n"
        "low,25%,0,40\nmiddle,50%,100,90\nhigh,25%,200,180\n",
        lambda ledger, path: ledger.vfa_eligibility(path, pool="Fund"),
    ),
    "sets": (
        "set,premium,loss_ratio,expense_ratio,risk_adjustment_ratio\n"
        "home,1000,55%,5%,10%\nfleet,1000,92%,5%,10%\n",
        lambda ledger, path: ledger.onerous_screening(path),
    ),
    "spreads": (SPOTS, lambda ledger, path: ledger.curve_bottom_up("2%", covered_bonds=path)),
    "smith-wilson": (
        SPOTS,
        lambda ledger, path: ledger.curve_smith_wilson(path, ufr="3.45%", last_liquid=10, to=30),
    ),
}


@pytest.fixture
def ledger():
    with ifrs17.Ledger(":memory:") as ledger:
        yield ledger


@pytest.fixture(params=TRIALS)
def fuzz_table(request, fuzz):
    form = request.param

    def fuzz_table(text, action):
        def damage(_, draw):
            return saved(form, text, draw)

        fuzz(f"table.{form}", saved(form, text), action, TRIALS[form], damage)

    return fuzz_table


def loaded_and_reported(path, **options):
    with ifrs17.Ledger(":memory:") as ledger:
        ledger.import_schedule_p(path, risk_adjustment="6%", **options)
        ledger.balances(through=2021, set={"period": "year"})


@pytest.mark.parametrize("kind", TEMPLATES)
def test_imports(kind, ledger, fuzz_table, tmp_path):
    for earlier in list(TEMPLATES)[: list(TEMPLATES).index(kind)]:
        (tmp_path / "sound.csv").write_text(TEMPLATES[earlier])
        ledger.import_file(earlier, tmp_path / "sound.csv")
    fuzz_table(TEMPLATES[kind], lambda path: ledger.import_file(kind, path, dry_run=True))


def test_schedule_p(fuzz_table):
    fuzz_table(SCHEDULE_P, loaded_and_reported)


def test_schedule_ps_yields(fuzz, tmp_path):
    (losses := tmp_path / "losses.csv").write_text(SCHEDULE_P)
    fuzz("h15.csv", H15.encode(), lambda path: loaded_and_reported(losses, curve=path), 20)


@pytest.mark.parametrize("text", [H15, TREASURY], ids=["H.15", "Treasury"])
def test_par_yields(text, ledger, fuzz):
    fuzz("par.csv", text.encode(), lambda p: ledger.import_file("curve", p, dry_run=True), 20)


def test_eiopa_workbooks(ledger, fuzz):
    book, data = Workbook(), io.BytesIO()
    book.active.title = "RFR_spot_no_VA"
    rows = [], ["Main menu", "Euro"], [None, "EUR_30_6_2020_SWP_LLP_20"], [1, 0.01], [2, 0.02]
    for row in rows:
        book.active.append([None, *row])
    book.save(data)

    def imported(path):
        ledger.import_file("curve", path, country="Euro", dry_run=True)

    fuzz("rates.xlsx", data.getvalue(), imported, 10, with_a_member_damaged)


def test_map_files(ledger, fuzz, tmp_path):
    ledger.append([*b.setting(), b.term()])
    (table := tmp_path / "costs.csv").write_text("Ref,Day,Kind,Net,Tax\nC,01/02/2021,Fee,5,1\n")
    sound = b'date_order = "dmy"\n[columns]\ncontract = "Ref"\ndate = "Day"\ntype = "Kind"\n'
    sound += b'amount = ["Net", "Tax"]\n[constants]\ncurrency = "EUR"\n[units]\namount = 1000\n'
    sound += b'[values.type]\nFee = "expense"\n'
    fuzz(
        "map.toml", sound, lambda p: ledger.import_file("expenses", table, map=p, dry_run=True), 30
    )


def shown(result):
    """A figure that is not finite is no result."""
    json.dumps(result.to_dict(), default=str, allow_nan=False)
    assert str(result)


@pytest.mark.parametrize("tool", TOOLS)
def test_actuarial_tables(tool, ledger, fuzz_table, tmp_path):
    text, call = TOOLS[tool]
    (tmp_path / "lines.csv").write_text(LINES)
    fuzz_table(text, lambda path: shown(call(ledger, path)))


def test_plans(ledger, fuzz):
    ledger.append([*b.setting(), b.term(), b.received(900), *b.settled(200)])
    start = "2022-01-01"
    estimates = b.premiums(500, start=start), b.claims(300, start=b.Y2)
    plan = as_lines([b.contract(*estimates, name="D", group="G2", start=start, end=b.Y2)])

    def forecast(path):
        shown(ledger.forecast(plan=path, through=2023, set={"period": "year"}))

    def damage(data, draw):
        return draw.choice([damaged, with_a_value_replaced, with_an_extreme_number])(data, draw)

    fuzz("plan.jsonl", plan, forecast, 20, damage)
