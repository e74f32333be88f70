from decimal import Decimal

import pytest

from ifrs17.importers.schedule_p.pattern import Patterns
from ifrs17.importers.schedule_p.triangles import read_accident_years
from ledger.problems import Refused

TRIANGLE = """\
GRCODE,GRNAME,AccidentYear,DevelopmentYear,DevelopmentLag,IncurLoss,CumPaidLoss,EarnedPremNet,LOB
10,Mutual,2020,2020,1,800,200,1000,auto
10,Mutual,2020,2021,2,900,550,1000,auto
10,Mutual,2021,2021,1,1000,400,1100,auto
"""


@pytest.fixture
def read(tmp_path):
    def years(text):
        (tmp_path / "p.csv").write_text(text)
        return read_accident_years(tmp_path / "p.csv")

    return years


def test_companies_that_share_a_name_and_lines_that_share_a_company_stay_apart(read):
    years = read(TRIANGLE + "11,Mutual,2021,2021,1,5,1,9,auto\n010,Mutual,2021,2021,1,6,2,8,Home\n")
    assert [(a.company, a.line_of_business, a.year, a.premium) for a in years] == [
        ("10", "auto", 2020, 1000),
        ("10", "auto", 2021, 1100),
        ("10", "home", 2021, 8),
        ("11", "auto", 2021, 9),
    ]


def test_a_line_is_one_however_its_accents_are_encoded(read):
    years = read(TRIANGLE.replace("auto", "Be\u0301tail", 1).replace("auto", "b\u00e9tail"))
    assert {year.line_of_business for year in years} == {"b\u00e9tail"}


def test_the_line_can_come_from_the_headings(read):
    header = "GRCODE,AccidentYear,DevelopmentYear,IncurLoss_h1,CumPaidLoss_h1,EarnedPremNet_h1\n"
    [year] = read(header + "10,2020,2020,800,200,1000\n")
    assert (year.line_of_business, year.valuations[0].outstanding) == ("othliab", 600)


@pytest.mark.parametrize(
    ("old", "new", "line", "field"),
    [
        ("2020,2021,2,", "2020,2022,3,", 3, "DevelopmentYear"),
        ("2020,2021,2,", "2020,2020,1,", 3, "DevelopmentYear"),
        ("2021,2021,1,", "2021,2022,2,", 4, "DevelopmentYear"),
        ("2020,2021,2,", "2020,2021,1,", 3, "DevelopmentLag"),
        ("2021,2021,1,", "21,2021,1,", 4, "AccidentYear"),
        ("550,1000", "550,1001", 3, "EarnedPremNet"),
        ("900,550", "900,", 3, "CumPaidLoss"),
        ("900,550", "€900,550", 3, "IncurLoss"),
        ("1100,auto", "1100,", 4, "LOB"),
        ("10,Mutual,2021", "Total,Mutual,2021", 4, "GRCODE"),
        ("EarnedPremNet", "EarnedPremDIR", 1, "EarnedPremNet"),
        ("LOB", "Other", 1, "LOB"),
        ("IncurLoss", "IncurLoss_B", 1, None),
    ],
)
def test_a_fault_is_placed(read, old, new, line, field):
    with pytest.raises(Refused) as refusal:
        read(TRIANGLE.replace(old, new))
    assert [(p.row, p.field) for p in refusal.value.problems] == [(line, field)]


def test_the_pattern_uses_only_what_was_known_at_the_year_end(read):
    patterns = Patterns(read(TRIANGLE))
    # In 2020 only the first year's rate is known: 200 / 800.
    assert patterns.spread(Decimal(640), "auto", 2020, 2020)[:3] == [160, 120, 90]
    # In 2021 the second year's is too: 350 / (350 + 350).
    assert patterns.spread(Decimal(640), "auto", 2021, 2021)[:3] == [320, 160, 80]


def test_the_pattern_pools_a_lines_companies_but_not_other_lines(read):
    more = "11,B,2020,2020,1,200,200,1,auto\n11,B,2020,2020,1,9000,0,1,home\n"
    patterns = Patterns(read(TRIANGLE + more))
    assert patterns.spread(Decimal(100), "auto", 2020, 2020)[:2] == [40, 24]
    # Nothing paid so far: the years not yet seen settle 20%, and the 15th takes 0.8^14.
    home = patterns.spread(Decimal(100), "home", 2020, 2020)
    assert (home[:2], home[14:]) == ([20, 16], [Decimal("4.40")])


@pytest.mark.parametrize("amount", ["1", "-333.33", "0.004", "999999999999999.99"])
@pytest.mark.parametrize("figures", ["800,200", "0,0", "100,300", "100,-50", "-100,20"])
def test_payments_add_up_exactly_whatever_the_triangle(read, amount, figures):
    patterns = Patterns(read(TRIANGLE.replace("800,200", figures)))
    payments = patterns.spread(Decimal(amount), "auto", 2020, 2020)
    assert sum(payments) == Decimal(amount)
    assert all(payment * Decimal(amount) >= 0 for payment in payments)
