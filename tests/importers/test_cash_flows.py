from decimal import Decimal

import pytest

from tests.importers.conftest import NEW

# IASB Illustrative Example 1, whose CSM at recognition is 235.35.
WIDE = """\
Contract,Type,2021,2022,2023
C1,Premiums,900,,
C1,Claims,200,200,200
C1,Risk adjustment,40,40,40
C1,Coverage units,100,100,100
"""
BY_TYPE = (
    "Contract,Year,Premium,Claims,RA,Coverage units\nC1,{},900,{c},40,100\n"
    + "C1,{},0,{c},40,100\n" * 2
)
LONG = "contract,date,type,amount\nC1,01/01/2021,premium,900\n" + "".join(
    f"C1,31/12/{year},{kind},{amount}\n"
    for year in (2021, 2022, 2023)
    for kind, amount in (("claim", 200), ("risk_adjustment", 40), ("coverage_units", 100))
)
RECEIVED = "Contract,Date,Amount\nC1,2021-01-01,900\n"


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (WIDE, {}),
        (LONG, {}),
        (BY_TYPE.format(2021, 2022, 2023, c=200), {}),
        (BY_TYPE.format(1, 2, 3, c=-200), {"date": "2021-01-01", "signs": "inflow"}),
    ],
)
def test_example_one_in_every_layout(office, content, options):
    office.start("cash-flows", content, rate="5%", **options)
    office.load("premiums", RECEIVED)
    assert office.yearly("balances", "csm") == [Decimal("164.75")]
    assert office.yearly("balances", "lrc_pv") == [Decimal("371.88")]
    assert office.start("cash-flows", content, rate="5%", **options).appended.added == 0


def test_a_later_run_is_a_change_in_estimates(office):
    office.start("cash-flows", WIDE)
    office.load("premiums", RECEIVED)
    later = "Contract,Type,2022,2023\nC1,claim,170,170\n"
    assert "--date" in str(office.refusal("cash-flows", later))
    office.load("cash-flows", later, date="2021-12-31", label="mortality")
    assert office.yearly("balances", "csm") == [(180 + 60) * 2 / 3]
    assert (
        office.load("cash-flows", later, date="2021-12-31", label="mortality").appended.added == 0
    )


def test_a_column_a_month_with_later_years_whole(office):
    content = "Group,Type,Nov-24,Dec-24,2025\nG,coverage units,1,1,24\nG,premium,50,50,0\n"
    office.start("cash-flows", content)
    [(start, end, [units, premium])] = office.events(
        "contract_recognised", "coverage_start", "coverage_end", "estimates"
    )
    assert (start, end) == ("2024-11-01", "2025-12-31")
    assert (units["start"], units["amounts"]) == ("2024-11-30", ["1", "1", *"2" * 12])
    assert (premium["start"], premium["amounts"]) == ("2024-11-01", ["50", "50", "0"])


def test_a_row_of_whole_amounts_is_not_taken_for_a_header(office):
    result = office.start("cash-flows", "Contract,Year,Premium,a,b,c,d\nC,2021,900,1,2,3,4\n")
    assert result.totals[-1].amount == 900


def test_a_models_own_names_are_translated_and_added_up(office):
    content = "Contract,Variable,2021\nC1,PREM,10\nC1,DTH,3\nC1,SURR,4\n"
    assert "[values.type]" in str(office.refusal("cash-flows", content, **NEW))
    result = office.start("cash-flows", content, values={"type": {"dth": "claim", "surr": "claim"}})
    assert [total.amount for total in result.totals if total.what == "claim"] == [7]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (BY_TYPE.format(2021, 2022, 2023, c=-200), "--signs"),
        (BY_TYPE.format(1, 2, 3, c=200), "--date"),
        (BY_TYPE.format(1, 2, 3, c=200).replace("Year", "t"), "--every"),
        (BY_TYPE.format(2021, 2021, 2023, c=200), "--repeats"),
        ("Contract,Type,2024-11,2024-12,2024\nC,claim,1,1,2\n", "overlap"),
        ("Contract,Type,2024-10,Nvo-24,2024-12\nC,claim,1,1,2\n", "Nvo-24"),
        ("Contract,Date,Premium\nC,03/04/2024,1\n", "--date-order"),
        ("Contract,Date,Claims\nC,2024-12-31,1\nC,2025-12-31,1\n", "cover of 'C' starts"),
        ("Contract,Month,Claims\nC,2000-01,1\nC,2299-12,1\n", "3000"),
    ],
)
def test_doubtful_cash_flows_are_refused(office, content, words):
    assert words in str(office.refusal("cash-flows", content, **NEW))


@pytest.mark.filterwarnings("ignore:Rows rejected")
def test_a_contracts_rows_are_rejected_together(office):
    content = WIDE.replace("200,200,200", "200,x,200") + "C2,premium,5,0,0\n"
    result = office.start("cash-flows", content, rejects="out.csv")
    assert [problem.row for problem in result.rejected] == [2, 3, 4, 5]
    assert office.events("contract_recognised", "contract") == [("C2",)]


def test_paa_openings_load_once(office):
    content = "Group,As at,Cover end,UPR,DAC,Outstanding\nG,2023-12-31,2024-06-30,600,60,450\n"
    office.start("openings", content)
    assert office.start("openings", content).appended.added == 0
    office.load("claims", "Claim,Date,Paid\nG/opening,2024-02-01,400\n")
    assert office.yearly("balances", "lrc") == [540, 0]
    assert office.yearly("balances", "lic") == [450, 50]
    assert office.yearly("pnl", "profit") == [0, 540]


def test_general_model_openings_need_their_cash_flows(office):
    content, given = "Group,CSM\nG,120\n", NEW | {"date": "2021-12-31"}
    assert "--cash-flows" in str(office.refusal("openings", content, **given))
    flows = office.file("Group,Year,Claims,Coverage units\nG,2022,200,1\nG,2023,200,2\n", "f.csv")
    office.load("openings", content, cash_flows=flows, **given)
    assert office.yearly("balances", "csm", through=2023) == [120, 80, 0]
    assert office.yearly("balances", "lrc_pv", through=2023) == [400, 200, 0]
