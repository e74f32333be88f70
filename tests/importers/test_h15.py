import datetime as dt

import pytest

from ifrs17.importers.h15 import month_end_curves, read_quotes
from ifrs17.importers.par_yields import spot_rates
from ledger.problems import Refused

YIELDS = """\
"Series Description","3-month","6-month","1-year","2-year","5-year, indexed"
"Unit:","Percent:_Per_Year","Percent:_Per_Year","Percent:_Per_Year","Percent:_Per_Year",""
"Multiplier:","1","1","1","1","1"
"Time Period","RIFLGFCM03_N.B","RIFLGFCM06_N.B","RIFLGFCY01_N.B","RIFLGFCY02_N.B",\
"RIFLGFCY05_XII_N.B"
2020-12-30,9.00,9.00,9.00,9.00,1.00
2020-12-31,2.00,4.00,6.00,8.00,1.00
2021-01-15,1.00,1.00,1.00,1.00,1.00
2021-12-30,,4.00,ND,4.00,1.00
2021-12-31,ND,ND,ND,ND,ND
"""


def saved(tmp_path, text=YIELDS):
    path = tmp_path / "h15.csv"
    path.write_text(text)
    return path


def test_the_bootstrap_agrees_with_a_hand_calculation():
    # Coupons of 2, 3, 3.5 (interpolated) and 4 a half year, on 100:
    #   d(0.5) = 1 / 1.02                       = 0.980392
    #   d(1)   = (1 - 0.030 * 0.980392) / 1.03  = 0.942319
    #   d(1.5) = (1 - 0.035 * 1.922711) / 1.035 = 0.901164
    #   d(2)   = (1 - 0.040 * 2.823875) / 1.04  = 0.852928
    # and the bill gives 1.005^4 - 1.
    assert spot_rates({3: 0.02, 6: 0.04, 12: 0.06, 24: 0.08}) == pytest.approx(
        {3: 0.020151, 6: 0.0404, 12: 0.061212, 18: 0.071842, 24: 0.082789}, abs=1e-6
    )


@pytest.mark.parametrize(("par", "effective"), [(0.06, 0.0609), (0, 0), (-0.01, -0.009975)])
def test_a_flat_par_curve_is_its_own_spot_curve(par, effective):
    spots = spot_rates({12: par, 360: par})
    assert list(spots.values()) == pytest.approx([effective] * 60, abs=1e-12)


def test_each_month_takes_its_last_quoted_day(tmp_path):
    opening, closing = month_end_curves(saved(tmp_path), 2021, 2021)
    assert (opening.day, opening.line) == (dt.date(2020, 12, 31), 6)
    assert float(opening.rates["2.000000"]) == pytest.approx(0.082789, abs=1e-6)
    assert [float(term) for term in opening.rates] == [0.25, 0.5, 1, 1.5, 2]
    assert closing.day == dt.date(2021, 12, 30)
    assert set(closing.rates.values()) == {"0.04040000"}


def test_a_year_end_without_yields_is_refused(tmp_path):
    with pytest.raises(Refused, match="no yields in the week to 2022-12-31"):
        month_end_curves(saved(tmp_path), 2021, 2022)


@pytest.mark.parametrize(
    ("old", "new", "line", "field"),
    [
        ("6.00", "600", 6, "RIFLGFCY01_N.B"),
        ("6.00", "six", 6, "RIFLGFCY01_N.B"),
        ("2020-12-30", "2020-12-31", 6, "Time Period"),
        ("2021-01-15", "2021-02-30", 7, "Time Period"),
        ('"Multiplier:","1"', '"Multiplier:","100"', 3, "RIFLGFCM03_N.B"),
        ('"Unit:","Percent:_Per_Year"', '"Unit:","Currency"', 2, "RIFLGFCM03_N.B"),
        ("RIFLGFC", "OTHER", 4, None),
    ],
)
def test_a_fault_is_placed(tmp_path, old, new, line, field):
    with pytest.raises(Refused) as refusal:
        read_quotes(saved(tmp_path, YIELDS.replace(old, new)))
    assert [(p.row, p.field) for p in refusal.value.problems] == [(line, field)]


def test_yields_that_price_no_bond_are_refused(tmp_path):
    text = "Date,RIFLGFCY20_N.B,RIFLGFCY30_N.B\n2020-12-31,1,39\n2021-12-31,1,1\n"
    with pytest.raises(Refused, match="line 2: cannot be bootstrapped"):
        month_end_curves(saved(tmp_path, text), 2021, 2021)


def test_every_real_curve_prices_its_quoted_bonds_at_par(shared):
    path = shared / "data" / "FRB_H15.csv"
    quoted = {quote.day: quote.par_yields for quote in read_quotes(path)}
    assert quoted[dt.date(1987, 12, 31)][120] == 0.0883
    curves = month_end_curves(path, 1963, 2022)
    assert len(curves) == 1 + 60 * 12
    for curve in curves:
        factor = {float(t): (1 + float(rate)) ** -float(t) for t, rate in curve.rates.items()}
        for months, par in quoted[curve.day].items():
            if months >= 6:
                coupons = sum(par / 2 * factor[n / 2] for n in range(1, months // 6 + 1))
                assert coupons + factor[months / 12] == pytest.approx(1, abs=1e-6)
