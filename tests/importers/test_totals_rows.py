"""A totals row is never booked, however much of it is filled in."""

import pytest
from openpyxl import Workbook

from tests.importers.conftest import NEW

COVER = "2024-01-01,2024-12-31"
POLICIES = f"Policy,Start,End,Premium\nA,{COVER},10\nB,{COVER},5\n"
BY_LINE = "LOB,Policy,Start,End,Premium\n" + "".join(
    f"{line},{policy},{COVER},{amount}\n"
    for line, policy, amount in [
        ("m", "A", 10),
        ("m", "Subtotal", 10),
        ("h", "B", 5),
        ("h", "Subtotal", 5),
        ("", "Grand total", 15),
    ]
)


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("policies", f"{POLICIES}Total,{COVER},15\n"),
        ("policies", f"{POLICIES}Total 2024,{COVER},15\n"),
        ("policies", BY_LINE),
        ("policies", BY_LINE.replace("\n", ",\n")),
        ("cash-flows", "Group,Type,2024,2025\nA,premium,9,9\nB,premium,5,5\nTotal,premium,14,14\n"),
        ("openings", "Group,Date,OCR\nA,2023-12-31,10\nB,2023-12-31,5\nTotal,2023-12-31,15\n"),
    ],
)
def test_a_total_with_dates_or_a_type_is_no_contract(office, kind, content):
    assert "left out as totals" in " ".join(office.start(kind, content).notes)
    assert office.events("contract_recognised", "contract") == [("A",), ("B",)]


def test_all_lines_is_not_one_more_line(office):
    content = "LOB,Origin,Dev,Cumulative paid\nA,2024,1,10\nB,2024,1,5\nAll lines,2024,1,15\n"
    office.start("triangle", content, portfolio=None)
    assert office.events("claim_paid", "amount") == [("10",), ("5",)]


def test_a_dated_total_is_not_one_more_expense(insurer):
    content = "What,Date,Amount\nRent,2024-02-01,10\nIT,2024-03-01,20\nTotal,2024-12-31,30\n"
    insurer.load("expenses", content, unmatched="pool")
    assert insurer.events("expense_paid", "amount") == [("10",), ("20",)]


def test_a_total_that_does_not_add_up_is_refused(office):
    content = f"{POLICIES}Total,{COVER},99\n"
    assert "line 4: says 'Total'" in str(office.refusal("policies", content, **NEW))
    with pytest.warns(UserWarning, match="Rows rejected: 1"):
        office.start("policies", content, rejects="rejects.csv")
    assert office.events("contract_recognised", "contract") == [("A",), ("B",)]


@pytest.mark.parametrize(("heading", "name"), [("Insured", "Total"), ("LOB", "All risks")])
def test_a_policy_whose_name_sounds_like_a_total_is_booked(office, heading, name):
    content = f"Policy,{heading},Start,End,Premium\nA,Elf,{COVER},10\nB,{name},{COVER},10\n"
    office.start("policies", content, portfolio=None)
    assert office.events("contract_recognised", "contract") == [("A",), ("B",)]


def test_a_totals_formula_that_was_never_calculated_is_passed_over(office):
    book = Workbook()
    for line in [*POLICIES.splitlines(), "Total,,,=SUM(D2:D3)"]:
        book.active.append(line.split(","))
    book.save(office.folder / "policies.xlsx")
    office.start("policies", office.folder / "policies.xlsx")
    assert office.events("contract_recognised", "contract") == [("A",), ("B",)]
