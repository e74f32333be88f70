"""Claims by accident year, expenses by nature, the memorandum, 119, 128 and rounding, by hand."""

import openpyxl
import pytest

from ifrs17 import Refused
from tests.closing.support import adopt
from tests.disclosures.notes import ledger_of, note
from tests.disclosures.test_workbook import term_books, texts, values
from tests.support import books as b
from tests.support.books import Y1, Y2, near

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

YEARS = "this_year", "earlier_years", "total"


def developing(period, interim, rate=0):
    """A claim of 2021 falls from 500 to 400 in 2022. One of February 2022 rises from 100 to 370."""
    paid_in = {"start": "2023-12-31"}
    ledger = ledger_of(
        b.setting("paa", rate),
        b.contract(b.premiums(3000)),
        b.incurred(500, Y1, "old", payments=b.due(500, **paid_in), risk_adjustment=50),
        b.reestimated(400, Y2, "old", payments=b.due(400, **paid_in), risk_adjustment=40),
        b.incurred(100, "2022-02-28", "new", payments=b.due(100, **paid_in), risk_adjustment=10),
        b.reestimated(370, Y2, "new", payments=b.due(370, **paid_in), risk_adjustment=37),
        period=period,
    )
    ledger.append([adopt("2015-01-02", interim=interim)])
    return ledger


@pytest.mark.parametrize("period", ["month", "quarter", "year"])
@pytest.mark.parametrize("interim", ["period_to_period", "year_to_date"])
def test_the_year_splits_its_claims_as_the_triangle_does(period, interim):
    ledger = developing(period, interim)
    claims = note(ledger, "claims-incurred", through=2022)
    assert claims.across("undiscounted", *YEARS, year=2022) == [370, -100, 270]
    assert claims.across("risk_adjustment", *YEARS, year=2022) == [37, -10, 27]
    coverage = note(ledger, "coverage-and-claims", through=2022)
    assert [coverage(n, year=2022) for n in ("incurred_claims", "past_service")] == [407, -110]
    triangle = note(ledger, "claims-development", through=2022)
    ages = (triangle(f"development_{n}", column="2021", part="incurred", year=2022) for n in (0, 1))
    assert list(ages) == [500, 400]


def test_a_new_estimate_of_retroactive_cover_is_among_the_earlier_years_claims():
    cover = b.treaty(b.premiums(270), b.claims(100, 100, 100), retroactive=True)
    more = b.update(Y2, b.claims(130, start=b.Y3), contract="T")
    ledger = ledger_of(b.setting(), b.ceded(), cover, b.recovery(100, Y2), more)
    claims = note(ledger, "claims-incurred", through=2022)
    assert claims.across("remaining_coverage", *YEARS, year=2022) == [0, -30, -30]
    assert claims.across("claims", *YEARS, year=2022) == [-100, -30, -130]


def test_each_change_is_discounted_from_its_own_day():
    """At 10%, the first 100 is paid in 22 months, and each change a year after it is made."""
    claims = note(developing("quarter", "period_to_period", 0.1), "claims-incurred", through=2022)
    new, old = 100 / 1.1 ** (22 / 12) + 270 / 1.1 - 370, 100 - 100 / 1.1
    assert claims.across("discounting", *YEARS, year=2022) == near([new, old, new + old])
    assert claims.across("undiscounted", *YEARS, year=2022) == [370, -100, 270]


def test_a_late_claim_of_last_year_is_development_and_a_treaty_follows():
    ledger = ledger_of(
        b.setting("paa"),
        b.ceded("paa"),
        b.contract(b.premiums(3000)),
        b.quota_share("0.25"),
        b.incurred(100, "2022-02-01", "new"),
        period="quarter",
    )
    ledger.close("2022-03-31")
    ledger.append([b.incurred(80, "2021-06-01", "old"), b.reestimated(140, "2022-03-01", "new")])
    for closes in (False, True):
        if closes:
            ledger.close(Y2)
        claims = note(ledger, "claims-incurred", through=2022)
        assert claims.across("claims", *YEARS, year=2022, kind="issued") == [140, 80, 220]
        assert claims.across("claims", *YEARS, year=2022, kind="reinsurance_held") == [
            -35,
            -20,
            -55,
        ]
        coverage = note(ledger, "coverage-and-claims", through=2022)
        assert coverage("past_service", year=2022, kind="issued") == 80
    assert ledger.verify().faults == ledger.verify().differences == ()


def test_the_components_follow_the_accident_year_too():
    rise = b.reestimated(260, "2021-08-01")
    ledger = ledger_of(
        b.setting(),
        b.term(),
        b.received(900),
        b.incurred(200, "2021-02-01"),
        rise,
        period="quarter",
    )
    components = note(ledger, "components", through=2021)
    assert (components("experience"), components("past_service")) == (60, 0)


def test_expenses_by_nature_lead_to_the_statement():
    """A third of the commission of 90, and of the 60 of selling staff, is amortised in a year."""
    ledger = ledger_of(
        b.setting("paa"),
        b.contract(b.premiums(3000), b.acquisition(90)),
        b.commission(90),
        b.settled(700),
        b.expense_paid(5, Y1),
        b.overhead(60, b.START, "acquisition", nature="Staff: sales"),
        b.overhead(50, Y1, "claims_handling", nature="Staff: sales", attributable="0.8"),
        b.overhead(12, Y1, nature="=Depreciation"),
        b.overhead(3, Y1),
    )
    ledger.append([adopt("2015-01-02", paa_earning="months")])
    rows = ledger.report("expenses", through=2021)
    assert rows[rows.part == "expenses"].set_index("line").amount.to_dict() == {
        "claims": 700,
        "direct_acquisition": 90,
        "direct_expenses": 5,
        "nature:=Depreciation": 12,
        "nature:Staff: sales": 100,
        "nature_not_stated": 3,
        "acquisition_paid": -150,
        "acquisition_charged": 50,
        "insurance_service_expenses": 810,
    }
    assert note(ledger, "profit-or-loss", through=2021)("insurance_service_expenses") == -810
    functions = "acquisition", "maintenance", "claims_handling"
    expenses = note(ledger, "expenses", through=2021)
    assert expenses.across("nature:Staff: sales", *functions, part="overheads") == [60, 0, 40]

    ledger.close(Y1)
    ledger.append([b.overhead(7, "2021-06-01", nature="=Depreciation")])
    expenses = note(ledger, "expenses", through=2022)
    shown = [expenses("nature:=Depreciation", part="expenses", year=y) for y in (2021, 2022)]
    assert (shown, expenses("direct_expenses", year=2022)) == ([12, 7], 0)


def test_an_overhead_in_a_foreign_group_is_at_the_rate_of_its_day():
    ledger = ledger_of(
        b.entity(),
        b.exchange(2),
        b.exchange(3, "2021-07-01"),
        b.setting("paa", currency="USD", entity="E"),
        b.contract(b.premiums(3000)),
        b.overhead(10, "2021-03-01", nature="Staff"),
        b.overhead(100, "2021-09-01", nature="Staff"),
    )
    expenses = note(ledger, "expenses", through=2021)
    assert (expenses("nature:Staff", part="expenses"), expenses("direct_expenses")) == (320, 0)


def test_every_line_of_profit_is_operating():
    ledger = ledger_of(b.setting(rate=0.1), b.curve(0.05, Y1), b.term(), b.received(900))
    rows = ledger.report("profit-or-loss", through=2021, set={"finance": "oci"})
    category = rows.set_index("line").category
    assert set(category[:"profit"]) == {"operating"}
    assert "insurance_finance" in category[:"profit"]
    assert (category["insurance_finance_oci"], category["comprehensive_income"]) == ("oci", "")


def test_the_memorandum_nets_what_the_statement_keeps_apart():
    ledger = ledger_of(
        b.setting("paa"),
        b.ceded("paa"),
        b.contract(b.premiums(900)),
        b.treaty(b.premiums(90)),
        b.received(900),
        b.ceded_premium(90),
    )
    position = note(ledger, "financial-position", through=2021)
    assert [position(line) for line in ("liabilities", "assets", "net_liability")] == [600, 60, 540]


def test_thousands_add_up_and_agree_between_the_sheets(tmp_path):
    """Revenue of 10,400 less expenses of 4,700 is 5,700. Rounded one by one, 10 - 5 is not 6.

    The total keeps its 6, and the expenses would be 0.7 out at 4, so revenue is 11, or 0.6 out.
    """
    ledger = ledger_of(
        b.setting("paa"),
        b.contract(b.premiums(10400), end=Y1),
        b.received(10400),
        b.incurred(4700),
    )
    lines = "insurance_revenue", "insurance_service_expenses", "profit"
    rows = ledger.report("profit-or-loss", scale="thousands")
    assert (list(rows.set_index("line").amount[[*lines]]), set(rows.scale)) == ([11, -5, 6], {1000})
    assert note(ledger, "revenue", scale="thousands")("insurance_revenue") == 11
    book = openpyxl.load_workbook(ledger.workbook(tmp_path / "a.xlsx", scale="thousands"))
    sheet = book["Coverage and claims"]
    labels = "Insurance revenue", "Insurance service expenses", "Premiums received"
    assert [values(sheet, label)[-2] for label in (*labels, "Net closing balance")] == [
        -11,
        5,
        11,
        5,
    ]
    assert "In EUR thousands" in texts(sheet)
    assert note(ledger, "profit-or-loss", scale="millions")("profit") == 0


def test_the_last_diagonal_is_rounded_as_the_estimate_is():
    """Of 1,600, 300 is paid and 1,300 outstanding. So the estimate is 1, where alone it is 2."""
    ledger = ledger_of(
        b.setting("paa"),
        b.contract(b.premiums(3000)),
        b.incurred(1600),
        b.paid(300, Y1),
        b.expense_paid(2000),
    )
    triangle = note(ledger, "claims-development", scale="thousands")
    shown = [
        triangle(line, column="2021", part="incurred")
        for line in ("development_0", "estimate", "paid", "outstanding")
    ]
    assert shown == [1, 1, 0, 1]


def test_the_workbook_has_the_sensitivities(tmp_path):
    """10% more on the 200 of claims that remain takes 20 from the CSM, half of it for this year."""
    ledger = term_books()
    ledger.close(Y2)
    ledger.append([b.update("2022-12-01", b.claims(900, start=b.Y3))])  # which the close never knew
    path = ledger.workbook(tmp_path / "a.xlsx", through=2022, shock="claims=+10%")
    sheet = openpyxl.load_workbook(path)["Sensitivities"]
    assert values(sheet, "Claims of the remaining coverage +10%") == ["128(a)", *[-10] * 6]
    path = ledger.workbook(tmp_path / "a.xlsx", sensitivities=False)
    assert "Sensitivities" not in openpyxl.load_workbook(path).sheetnames
    with pytest.raises(Refused, match="has no unit"):
        ledger.workbook(tmp_path / "b.xlsx", shock="claims=5")


def test_the_workbook_has_the_confidence_level_of_the_estimate_that_stands(tmp_path):
    ledger = ledger_of(
        b.setting("paa"), b.contract(b.premiums(3000)), b.incurred(1000, "2021-06-01")
    )
    triangle = tmp_path / "paid.csv"
    triangle.write_text(
        "origin,1,2,3,4\n2018,100,190,215,220\n2019,120,200,240,\n2020,90,185,,\n2021,130,,,\n"
    )
    result = ledger.risk_adjustment(
        triangle, confidence="80%", cumulative=True, append=True, portfolio="P", date=Y1
    )
    ledger.append([b.ratios(Y2, risk_adjustment_ratio="0.2")])

    def levels(**options):
        path = ledger.workbook(tmp_path / "a.xlsx", sensitivities=False, **options)
        sheet = openpyxl.load_workbook(path)["Confidence level"]
        labels = [text for text in texts(sheet) if text.startswith("P: ")]
        return [(label, *values(sheet, label)) for label in labels]

    [(label, amount, level)] = levels(through=2021)
    assert (amount, level, "on 2021-12-31" in label) == (near(1000 * result.ratio), 0.8, True)
    assert levels(through=2022) == [("P: no level is recorded", 200), (label, amount, level)]
    assert levels(through=2022, confidence="90%")[0] == ("P: as stated by the preparer", 200, 0.9)
