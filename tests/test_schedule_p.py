"""A small triangle, from the file to the accounts, against figures worked by hand."""

from decimal import Decimal

import pytest

from ifrs17 import Ledger, LedgerWarning, Refused

HEADER = "GRCODE,GRNAME,AccidentYear,DevelopmentYear,IncurLoss,CumPaidLoss,EarnedPremNet,LOB\n"
AT_2020 = HEADER + "10,Mutual,2020,2020,800,200,1000,auto\n"
AT_2021 = (
    AT_2020 + "10,Mutual,2020,2021,900,550,1000,auto\n10,Mutual,2021,2021,1000,400,1100,auto\n"
)
YIELDS = "Time Period,RIFLGFCY01_N.B\n2019-12-31,6.00\n2020-12-31,6.00\n2021-12-31,4.00\n"
YEARLY = {"period": "year"}


@pytest.fixture
def ledger(db):
    with Ledger(db) as opened:
        yield opened


@pytest.fixture
def saved(tmp_path):
    def save(text, name="p.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def column(frame, name):
    """By accident year and year of the period's end."""
    return {
        (int(row.group[-4:]), row.period_end.year): getattr(row, name) for row in frame.itertuples()
    }


def test_the_accounts_of_a_triangle(ledger, saved):
    ledger.import_schedule_p(saved(AT_2021), risk_adjustment="6%")
    balances, pnl = ledger.balances(set=YEARLY), ledger.pnl(set=YEARLY)
    keys = [(2020, 2020), (2020, 2021), (2021, 2021)]
    for frame, name, figures in [
        (balances, "lrc", [0, 0, 0]),
        (balances, "lic_pv", [600, 350, 600]),
        (balances, "lic_ra", [36, 21, 36]),
        (pnl, "insurance_revenue", [1000, 0, 1100]),
        (pnl, "insurance_service_expenses", [-836, -85, -1036]),
    ]:
        assert column(frame, name) == dict(zip(keys, figures, strict=True)), name


def test_a_first_years_claims_are_current_service(ledger, saved):
    ledger.import_schedule_p(saved(AT_2020), curve=saved(YIELDS, "h15.csv"), risk_adjustment=0.06)
    steps = set(ledger.movements(set=YEARLY).step)
    assert "claims_incurred" in steps
    assert not steps & {"past_service_change", "rate_change"}


def test_discounted_claims(ledger, saved):
    ledger.import_schedule_p(saved(AT_2021), curve=saved(YIELDS, "h15.csv"))
    # A share r of what is left is paid each mid-year, so with v a half year's discount
    # factor, one unit is worth r v / (1 - (1 - r) v^2), but for the cut at 15 years:
    #   2020: r = 0.25, v = 1/1.03: 0.828241, and 0.001111 for the cut
    #   2021: r = 0.50, v = 1/1.02: 0.943745
    assert column(ledger.balances(set=YEARLY, exact=False), "lic") == pytest.approx(
        {(2020, 2020): 497.61, (2020, 2021): 330.31, (2021, 2021): 566.25}, abs=0.015
    )


def test_odd_figures_are_booked_as_given_and_pointed_out(ledger, saved):
    rows = [
        "10,Mutual,2020,2020,-5,-20,-30,auto",
        "10,Mutual,2020,2021,40,55,-30,auto",
        "10,Mutual,2021,2021,0,0,0,auto",
    ]
    with pytest.warns(LedgerWarning) as notes:
        ledger.import_schedule_p(saved(HEADER + "\n".join(rows)), risk_adjustment="0.1")
    assert "negative premium" in str(notes[0].message)
    assert "negative LIC" in str(notes[1].message)
    balances = ledger.balances(set=YEARLY)
    assert list(column(balances, "lic_pv").values()) == [15, -15, 0]
    assert list(column(balances, "lic_ra").values()) == [Decimal("1.5"), 0, 0]
    assert list(column(ledger.pnl(set=YEARLY), "insurance_revenue").values()) == [-30, 0, 0]


def test_a_second_load_adds_nothing_whatever_the_order_of_rows(ledger, saved):
    curve = saved(YIELDS, "h15.csv")
    first = ledger.import_schedule_p(saved(AT_2021), curve=curve, risk_adjustment="0.060")
    backwards = HEADER + "\n".join(reversed(AT_2021.splitlines()[1:]))
    again = ledger.import_schedule_p(saved(backwards, "b.csv"), curve=curve, risk_adjustment="6%")
    assert (again.added, again.skipped) == (0, first.added)


def test_next_years_file_adds_only_the_new_year(ledger, saved):
    """Hindsight would change 2020's events, and the second load would be refused."""
    curve = saved(YIELDS, "h15.csv")
    first = ledger.import_schedule_p(saved(AT_2020), curve=curve)
    assert ledger.import_schedule_p(saved(AT_2021), curve=curve).skipped == first.added


def test_one_company_and_then_the_rest(ledger, saved):
    path = saved(AT_2021 + "11,Mutual,2021,2021,70,60,90,auto\n")
    first = ledger.import_schedule_p(path, company="0011")
    assert set(ledger.balances().portfolio) == {"11-auto"}
    assert ledger.import_schedule_p(path).skipped == first.added - 1  # the curve starts earlier
    assert set(ledger.balances().portfolio) == {"10-auto", "11-auto"}


def test_an_unknown_company_is_refused_with_some_that_exist(ledger, saved):
    with pytest.raises(Refused, match=r"no company 'mutual'.* 10 \(Mutual\)"):
        ledger.import_schedule_p(saved(AT_2021), company="mutual")


def test_two_files_share_their_curves(ledger, saved):
    curve = saved(YIELDS, "h15.csv")
    ledger.import_schedule_p(saved(AT_2021), curve=curve)
    assert (
        ledger.import_schedule_p(saved(AT_2021.replace("auto", "home")), curve=curve).skipped == 3
    )


@pytest.mark.parametrize("overlap", ["refuse", "skip", "keep"])
@pytest.mark.parametrize("option", ["curve", "risk_adjustment"])
def test_a_load_under_other_options_is_refused_in_one_message(ledger, saved, option, overlap):
    ledger.import_schedule_p(saved(AT_2021))
    before = ledger.postings()
    value = saved(YIELDS, "h15.csv") if option == "curve" else "0.06"
    with pytest.raises(Refused) as refusal:
        ledger.import_schedule_p(saved(AT_2021), overlap=overlap, **{option: value})
    [problem] = refusal.value.problems
    assert "10-auto" in problem.message
    assert "--" + option.replace("_", "-") in str(problem)
    assert ledger.postings().equals(before)


def test_a_changed_figure_is_refused_at_its_line(ledger, saved):
    ledger.import_schedule_p(saved(AT_2021))
    with pytest.raises(Refused) as refusal:
        ledger.import_schedule_p(saved(AT_2021.replace("1100", "1200")))
    assert {problem.row for problem in refusal.value.problems} == {4}


def test_a_file_with_other_companies_is_refused_for_its_pattern(ledger, saved):
    ledger.import_schedule_p(saved(AT_2021))
    with pytest.raises(Refused, match="other payment patterns") as refusal:
        ledger.import_schedule_p(saved(AT_2021 + "11,Mutual,2020,2020,70,70,90,auto\n"))
    assert len(refusal.value.problems) == 1


def test_the_decimal_option_settles_a_doubtful_amount(ledger, saved):
    path = saved(AT_2020.replace("1000", "1.000"))
    with pytest.raises(Refused, match="--decimal"):
        ledger.import_schedule_p(path)
    ledger.import_schedule_p(path, decimal=",")
    assert ledger.pnl().insurance_revenue.sum() == 1000
