import pytest
from pytest import approx  # noqa: PT013

from ifrs17 import Ledger, Refused
from tests.actuarial.files import column, write

diversify = Ledger(":memory:").diversify


def two_lines():
    return write("lines.csv", "line,reserve,risk_adjustment", "a,1000,30", "b,500,50")


def test_cas_table_4_5():
    lines = write("lines.csv", "line,reserve,ratio", "X,1000,5%", "Y,1500,10%", "Z,2500,0.08")
    result = diversify(lines, benefit="25%")
    assert column(result, "lines", "risk_adjustment") == approx([37.5, 112.5, 150])
    assert column(result, "lines", "ratio") == approx([0.0375, 0.075, 0.06])
    assert (result.undiversified, result.risk_adjustment, result.ratio) == approx((400, 300, 0.06))


@pytest.mark.parametrize(
    ("allocation", "amounts"),
    [("pro-rata", [26.25, 43.75]), ("marginal", [(900 + 750) / 70, (2500 + 750) / 70])],
)
def test_correlations_by_hand(allocation, amounts):
    # 30^2 + 50^2 + 2 x 0.5 x 30 x 50 = 70^2. The matrix is in another order, with a line to spare.
    matrix = write("matrix.csv", "LINE,c,B,A", "B,0,1,50%", "c,1,0,0", "a,0,0.5,1")
    result = diversify(two_lines(), correlations=matrix, allocation=allocation)
    assert (result.risk_adjustment, result.benefit) == approx((70, 0.125))
    assert column(result, "lines", "risk_adjustment") == approx(amounts)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (["a,1,0.5", "b,0.4,1"], "symmetric"),
        (["a,0.9,0.5", "b,0.5,1"], "correlation with itself"),
        (["a,100,50", "b,50,100"], "may be a percent"),
        (["a,1,0.5"], "no row for 'b'"),
        (["a,1,0.5", "a,1,0.4", "b,0.5,1"], "given twice"),
        (["a,1,-0.9", "b,-0.9,1"], "negative risk adjustment"),
    ],
)
def test_refused_matrices(rows, said):
    with pytest.raises(Refused, match=said):
        diversify(
            two_lines(), correlations=write("m.csv", "line,a,b", *rows), allocation="marginal"
        )


def test_a_total_row_is_not_a_line():
    lines = write("lines.csv", "line,reserve,risk_adjustment", "a,10,3", "b,5,1", "Total,15,4")
    assert diversify(lines, benefit=0).risk_adjustment == 4


def test_impossible_correlations():
    lines = write("lines.csv", "line,reserve,ratio", "a,1,5%", "b,1,5%", "c,1,5%")
    matrix = write("m.csv", "line,a,b,c", "a,1,0.9,0.9", "b,0.9,1,-0.9", "c,0.9,-0.9,1")
    with pytest.raises(Refused, match="cannot all be true"):
        diversify(lines, correlations=matrix)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (["line,reserve,ratio", "a,100,5"], "line 2, field ratio: 5 may be a percent"),
        (["line,reserve,ratio (%)", "a,100,0.5"], "may be a percent"),
        (["line,reserve,ratio", "a,100,5%", "a,100,5%"], "given twice"),
        (["line,reserve,ratio", "a,0,5%"], "not above zero"),
        (["line,reserve,ratio,risk_adjustment", "a,100,5%,6"], "either"),
    ],
)
def test_refused_lines(rows, said):
    with pytest.raises(Refused, match=said):
        diversify(write("lines.csv", *rows), benefit=0.25)
