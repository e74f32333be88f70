import datetime as dt

import pytest

from ifrs17 import Refused
from ifrs17.importers.triangle import read_triangle
from tests.importers.conftest import NEW

VALUES = [[100, 150, 170, 175], [110, 160, 185], [120, 180], [130]]
ROWS = "2020,100,150,170,175\n2021,110,160,185\n2022,120,180\n2023,130\n"
WIDE = "Accident year,12,24,36,48\n" + ROWS


def long(header, label):
    cells = ((2020 + i, j, value) for i, row in enumerate(VALUES) for j, value in enumerate(row))
    return header + "".join(f"\n{year},{label(year, j)},{value}" for year, j, value in cells)


@pytest.mark.parametrize(
    "content",
    [
        WIDE,
        "Origin,0,1,2,3\n" + ROWS + "Total,460,490,355,175\n",
        "Triangle\n,Development year\n,1,2,3,4\n" + ROWS,
        "AY,1,2,3,4\n2020,100,150,170,175\n2021,110,160,185,0\n2022,120,180,0,0\n2023,130,0,0,0",
        "AY,2020,2021,2022,2023\n2020,100,150,170,175\n2021,,110,160,185\n2022,,,120,180\n2023,,,,130",
        "AY,1,2,3,4\n2020,100,50,20,5\n2021,110,50,25\n2022,120,60\n2023,130\n",
        WIDE.replace("\n20", "\n01/01/20").replace("/01/", "-Jan-"),
        long("origin,development,values", lambda year, lag: year + lag),
        long("AccidentYear,DevelopmentLag,CumPaidLoss", lambda _, lag: lag + 1),
        long("origin,valuation date,amount", lambda year, lag: f"31/12/{year + lag}"),
    ],
)
def test_one_triangle_in_every_layout(office, content):
    triangle = read_triangle(office.file(content))
    assert (triangle.origins, triangle.values) == (["2020", "2021", "2022", "2023"], VALUES)
    assert {days[-1] for days in triangle.valued} == {dt.date(2023, 12, 31)}


def test_quarters(office):
    triangle = read_triangle(office.file("Origin,0,1\n2023Q4,1,2\n2024Q1,3\n"), incremental=True)
    assert triangle.values == [[1, 3], [3]]
    assert triangle.valued[0] == [dt.date(2023, 12, 31), dt.date(2024, 3, 31)]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("AY,1,2\n2022,100,90\n2023,80\n", "--cumulative or --incremental"),
        (WIDE.replace("160", ""), "no amount for the period before 2023-12-31"),
        (WIDE.replace("110", ""), "no amount for the period before 2022-12-31"),
        (WIDE + "2023,5\n", "repeats origin 2023"),
        (WIDE.replace(",24,", ",2x,"), "'2x'"),
        ("origin,development,paid\n2020,2019,5\n", "'2019'"),
    ],
)
def test_a_doubtful_triangle_is_refused(office, content, words):
    with pytest.raises(Refused, match=words):
        read_triangle(office.file(content))


def test_a_paid_triangle_then_an_incurred_one(office):
    assert "--measure" in str(office.refusal("triangle", WIDE, **NEW))
    office.start("triangle", WIDE, measure="paid")
    assert office.yearly("pnl", "insurance_service_expenses") == [-100, -160, -190, -220]
    incurred = "AY,1,2,3,4\n2020,200,200,200,200\n2021,200,200,200\n2022,200,200\n2023,200\n"
    office.start("triangle", incurred, measure="incurred")
    assert office.yearly("balances", "lic") == [100, 50 + 90, 30 + 40 + 80, 25 + 15 + 20 + 70]
    assert office.start("triangle", WIDE, measure="paid").appended.added == 0


def test_payments_cannot_follow_estimates_that_took_them_as_unpaid(office):
    office.start("triangle", WIDE, measure="incurred")
    assert "paid triangle before" in str(office.refusal("triangle", WIDE, measure="paid", **NEW))


def test_next_years_triangle_adds_its_diagonal(office):
    first = "origin,dev,paid,outstanding,premium\n2022,1,40,60,120\n"
    office.start("triangle", first, cumulative=True)
    office.start("triangle", first + "2022,2,70,20,120\n2023,1,10,80,150\n", cumulative=True)
    assert office.yearly("balances", "lic") == [60, 100]
    assert office.yearly("pnl", "profit") == [120 - 100, 150 - 90 + 10]
