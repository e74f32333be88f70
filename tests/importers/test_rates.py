import datetime as dt
import math
from decimal import Decimal

import pytest
from openpyxl import Workbook

from ifrs17 import Refused
from ifrs17.importers.curves import read_curves

DAY = "2023-12-31"


def spots(path, **options):
    [curve] = read_curves(path, **options)
    return {float(years): float(rate) for years, rate in curve.rates.items()}


@pytest.mark.parametrize(
    ("content", "options", "one", "two"),
    [
        ("Term,Rate\n1,0.03\n2,0.04\n", {}, 0.03, 0.04),
        ("Maturity;Spot rate (%)\n1Y;3\n24M;4,0\n", {}, 0.03, 0.04),
        ("Months,Spot\n12,3%\n24,4%\n", {}, 0.03, 0.04),
        ("Term,Rate\n1,300\n2,400\n", {"unit": "bp"}, 0.03, 0.04),
        ("1Y,2Y\n3,4\n", {"unit": "percent", "rates": "spot"}, 0.03, 0.04),
        ("Year,Forward\n1,3%\n2,5%\n", {}, 0.03, math.sqrt(1.03 * 1.05) - 1),
        ("Term,Par\n1,3%\n2,4%\n", {}, 0.03, math.sqrt(1.04 / (1 - 0.04 / 1.03)) - 1),
        ("Term,Par\n1,4%\n2,4%\n", {"compounding": "semiannual"}, 0.0404, 0.0404),
        (
            "Term,Spot\n1,3%\n2,-1%\n",
            {"compounding": "continuous"},
            math.expm1(0.03),
            math.expm1(-0.01),
        ),
    ],
)
def test_a_plain_table(office, content, options, one, two):
    rates = spots(office.file(content), date=DAY, **options)
    assert (rates[1], rates[2]) == pytest.approx((one, two), abs=1e-8)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Term,Rate\n1,3%\n", "--date"),
        (f"Date,Term,Rate\n{DAY},1,3.5\n", "--unit"),
        (f"Date,Term,Rate\n{DAY},1,0.05\n{DAY},9,0.45\n", "--unit"),
        (f"Date,1Y,2Y\n{DAY},3%,4%\n", "--rates"),
        (f"Date,Term,Rate\n{DAY},1,3%\n{DAY},1,4%\n", "another rate"),
        (f"Date,Term,Rate\n{DAY},2024,3%\n", "not a term"),
    ],
)
def test_a_doubtful_curve_is_refused(office, content, words):
    assert words in str(office.refusal("curve", content))


@pytest.mark.parametrize(
    "content",
    [
        'Date,"1 Mo","1.5 Month","3 Mo","6 Mo","1 Yr","10 Yr"\n03/04/2025,4,4,4,4,4,4\n',
        "Date,1 mo,3 mo,6 mo,1 yr,10 yr,30 yr\n3/4/25,N/A,4,4,4,4,\n",
        "observation_date,DGS3MO,DGS1,DGS10\n2025-03-03,.,.,.\n2025-03-04,4,4,4\n",
        "Time Period,RIFLGFCM03_N.B,RIFLGFCY10_N.B\n2025-03-04,4,4\n",
    ],
)
def test_a_flat_treasury_curve_in_each_edition(office, content):
    [curve] = read_curves(office.file(content))
    assert curve.date == dt.date(2025, 3, 4)
    assert (curve.rates[1], curve.rates[10]) == (Decimal("0.0404"), Decimal("0.0404"))
    assert float(curve.rates[Decimal("0.25")]) == pytest.approx(1.01**4 - 1)


def test_a_long_history_keeps_its_month_ends(office):
    days = (dt.date(2020, 1, 2) + dt.timedelta(n) for n in range(1460))
    path = office.file("Date,DGS1\n" + "".join(f"{day},4\n" for day in days))
    dates = [str(curve.date) for curve in read_curves(path)]
    assert (len(dates), dates[:3]) == (49, ["2020-01-02", "2020-01-31", "2020-02-29"])
    assert len(read_curves(path, since="2023-01-01")) == 365


def test_an_eiopa_workbook_of_another_year(office):
    book = Workbook()
    for tab, extra in (("RFR_spot_no_VA", 0), ("RFR_spot_with_VA", 0.001)):
        sheet = book.create_sheet(tab)
        sheet.append([])
        sheet.append([None, "Main menu", "Czechia", "Euro"])
        sheet.append([None, None, "CZ_30_6_2020_SWP_LLP_15", "EUR_30_6_2020_SWP_LLP_20"])
        sheet.append([None, "UFR", 3.75, 3.75])
        sheet.append([None, 1, 0.003 + extra, -0.00485 + extra])
    book.save(path := office.folder / "rates.xlsx")
    [curve] = read_curves(path, country="euro", volatility_adjustment=True)
    assert (curve.name, str(curve.date)) == ("eiopa-euro-va", "2020-06-30")
    assert curve.rates == {1: Decimal("-0.00385")}
    assert spots(path, country="Czech Republic") == {1: 0.003}
    for country, words in ((None, "one of Czechia, Euro"), ("Eurro", "--country Euro")):
        with pytest.raises(Refused, match=words):
            read_curves(path, country=country)


def test_a_corrected_curve_replaces_the_first(office):
    office.load("curve", "Term,Spot\n1,3%\n", date=DAY)
    assert "--replace" in str(office.refusal("curve", "Term,Spot\n1,4%\n", date=DAY))
    office.load("curve", "Term,Spot\n1,4%\n", date=DAY, replace=True)
    assert office.events("event_reversed", "event") == [(f"curve/main/{DAY}",)]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (f"Date,From,To,Rate\n{DAY},eur,USD,1.1050\n", {}),
        (f"Date;Pair;Rate\n{DAY};EUR/USD;1,1050\n", {}),
        (f"Date,EURUSD\n{DAY},1.1050\n", {}),
        (f"Date,USD,CYP,\n{DAY},1.1050,N/A,\n", {"base": "EUR"}),
        ("Currency,Rate\nEUR,1.105\n", {"to": "USD", "date": DAY, "decimal": "."}),
    ],
)
def test_an_exchange_rate_in_every_layout(office, content, options):
    office.load("fx", content, **options)
    published = office.events("exchange_rate_published", "date", "currency", "to", "rate")
    assert published == [(DAY, "EUR", "USD", "1.105")]


def test_the_direction_of_a_rate_is_never_guessed(office):
    assert "--base" in str(office.refusal("fx", f"Date,USD\n{DAY},1.1050\n"))


@pytest.mark.parametrize("row", ["2,x", "2,4,5%"])
def test_a_curve_is_never_loaded_without_one_of_its_points(office, row):
    content = f"Term,Spot\n1,3%\n{row}\n3,5%\n"
    refusal = office.refusal("curve", content, date=DAY, rejects="out.csv")
    assert [problem.row for problem in refusal.problems] == [3]
