"""A long file is read in parts, and gives what it would if it were read whole."""

import json
from pathlib import Path

import openpyxl
import pytest

from ifrs17.importers import drafting
from ifrs17.importers.sheet import spill
from ledger.journal.loads import records_of, stated_by
from tests.importers.conftest import NEW, Office
from tests.importers.test_bordereaux import CANCELLED, HEAD, MONTHLY, row

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

LIST = "Policy;Product;Inception;Expiry;Premium\n"


def others(count, premium=100):
    return "".join(row("NB", "2024-01-01", premium, policy=f"N{n}") for n in range(count))


def listed(count, start="01/02/2024", premium="1,080", product="motor", end="31/12/2024"):
    return "".join(f"{product}{start}{n};{product};{start};{end};{premium}\n" for n in range(count))


def receipts(*numbers):
    rows = (f"{number},N{place % 7},2024-02-01,10\n" for place, number in enumerate(numbers))
    return "Receipt No,Policy,Date,Amount\n" + "".join(rows)


def outcome(office, kind, content, options):
    if kind in ("premiums", "claims", "overheads"):
        office.start("policies", HEAD + others(7))
    path = content if isinstance(content, Path) else office.file(content)
    result = office.ledger.preview_import(kind, path, **options)
    if result.problems:
        return sorted(map(str, result.problems))
    for _ in range(2):
        office.ledger.import_file(kind, path, **options)
    records = office.ledger._store().records()
    events = sorted((record.id, json.dumps(record.body)) for record in records)
    totals = sorted(result.totals, key=str), [column.total for column in result.columns]
    with office.ledger._store().reading() as journal:
        events += [("stated", stated_by(journal, each) or "") for each in records_of(journal)]
    return events, sorted(result.notes), totals, result.rows, sorted(map(str, result.rejected))


@pytest.fixture
def both(tmp_path, monkeypatch):
    def run(kind, content, **options):
        options = NEW | options if kind in ("policies", "cash-flows") else options
        options = {name: value for name, value in options.items() if value is not None}
        whole = outcome(Office(tmp_path), kind, content, options)
        splits, parted = [], spill.Spill.parted
        monkeypatch.setattr(spill, "PART_ROWS", 3)
        monkeypatch.setattr(
            spill.Spill, "parted", lambda *given: splits.append(parted(*given)) or splits[-1]
        )
        assert outcome(Office(tmp_path), kind, content, options) == whole
        assert len(splits[-1]) > 1
        return whole

    return run


def test_a_policys_rows_meet_however_far_apart_they_are(both):
    reinstated = row("REI", "2024-09-01", 1220, policy="p")
    events, *_ = both("policies", HEAD + reinstated + others(9) + CANCELLED + MONTHLY)
    assert sum("contract_endorsed" in body for _, body in events) == 2


def test_a_repeat_in_another_part_is_refused(both):
    [told] = both("policies", HEAD + others(9) + others(1, premium=5))
    assert "line 11, field Policy No: 'N0' repeats line 2" in told


def test_the_last_row_settles_the_order_of_dates_and_the_first_the_decimal_mark(both):
    first, last = (listed(1, "01/01/2024", "1,5", end="01/12/2024"), listed(1, "13/01/2024"))
    content = LIST + first + listed(9, end="01/12/2024") + last
    events, *_ = both("policies", content, portfolio=None, loss_ratio="65%")
    assert sum('"1.08"' in body and "2024-02-01" in body for _, body in events) == 9


@pytest.mark.parametrize(
    ("last", "told"),
    [
        ("Total;;;;99\n\nRun by: finance\n", "the rows read add up to 90"),
        ("Total;all;01/01/2024;31/12/2024;90\n", "Rows left out as totals"),
        (";;;;90\n", "new"),
    ],
)
def test_a_totals_row_is_of_the_whole_file(both, last, told):
    _, notes, _, rows, _ = both("policies", LIST + listed(9, premium=10) + last)
    assert (rows, told in " ".join(notes)) == (9, True)


def test_notes_count_the_rows_of_every_part(both):
    content = LIST + listed(8, "31/12/2023", 10) + listed(4, premium=10, product="home")
    _, notes, *_ = both("policies", content, where={"Product": "motor"})
    assert any("a year and a day: 8 (lines 2, 3, 4, 5, 6, 7, ...)" in note for note in notes)


def test_rejected_rows_take_their_policy_with_them(both, tmp_path):
    content = HEAD + MONTHLY + others(9) + "short,row\n" + row("XYZ", "2024-07-01", 5)
    *_, rows, rejected = both("policies", content, rejects=tmp_path / "rejects.csv")
    assert (rows, len(rejected)) == (9, 3)
    assert len((tmp_path / "rejects.csv").read_text().splitlines()) == 4


@pytest.mark.parametrize("numbers", [[""] * 15, [1, *range(2, 13), "01"]])
def test_receipts_that_are_alike_or_share_an_id_are_each_booked(both, numbers):
    events, *_ = both("premiums", receipts(*numbers), repeats="separate")
    assert sum("premium_received" in body for _, body in events) == len(numbers)


def test_a_workbooks_numbers_stay_numbers(both, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Policy", "Inception", "Expiry", "Premium"])
    for number in range(9):
        book.active.append([f"P{number}", 45292, 45657, 1.125])
    book.save(tmp_path / "book.xlsx")
    events, *_ = both("policies", tmp_path / "book.xlsx")
    assert sum('"1.125"' in body for _, body in events) == 9


def test_drafts_that_wait_on_disk_load_once_and_can_be_superseded(office, monkeypatch):
    monkeypatch.setattr(spill, "PART_ROWS", 3)
    monkeypatch.setattr(drafting, "MOST_HELD_ROWS", 0)
    loads = [office.start("policies", HEAD + others(9)).appended for _ in range(2)]
    assert (loads[0].added, loads[1].added) == (11, 0)
    office.start("policies", HEAD + others(8, premium=50), supersede=loads[0].load)
    assert office.yearly("pnl", "insurance_revenue") == [400]


def test_parts_that_would_define_a_portfolio_differently_are_refused(office, monkeypatch):
    monkeypatch.setattr(spill, "PART_ROWS", 3)
    content = LIST + listed(6, premium="€5") + listed(3, "13/01/2024", "£5")
    assert "no single currency" in str(office.refusal("policies", content, rate=0))


def rows(head, line, count, *last):
    return "\n".join([head, *(line.format(n=n, policy=n % 7) for n in range(count)), *last, ""])


def test_a_claim_paid_twice_at_the_end_settles_every_payments_id(both):
    head, line = "Claim,Policy,Date of loss,Paid,Paid on", "K{n},N{policy},2024-02-01,10,2024-03-01"
    events, *_ = both("claims", rows(head, line, 9, "K8,N1,2024-02-01,5,2024-04-01"))
    paid = [name for name, body in events if '"claim_paid"' in body]
    assert (len(paid), any(name.startswith("claim/") for name in paid)) == (10, False)


def test_claims_with_no_number_meet_by_their_day_however_it_is_spelt(both):
    content = rows("Policy,Date of loss,Outstanding", "N0,1{n}/02/2024,10", 9, "N0,2024-02-10,7")
    events, *_ = both("claims", content, as_at="2024-03-31")
    assert "claim/N0/2024-02-10#2" in dict(events)


def test_the_codes_and_signs_of_transactions_are_those_of_the_whole_file(both):
    head = "Claim,Policy,Date of loss,Date,Type,Amount"
    line = "K{n},N{policy},2024-02-01,2024-03-01,PMT,-10"
    last = "L,N1,2024-02-01,2024-03-01,R1,40", "L,N1,2024-02-01,2024-03-02,PMT,100"
    events, *_ = both("claims", rows(head, line, 9, *last), values={"transaction": {"R1": "RES"}})
    assert sum('"claim_paid"' in body for _, body in events) == 10


def test_a_long_list_is_worked_out_again_and_tells_what_it_lacks(office, monkeypatch):
    monkeypatch.setattr(spill, "PART_ROWS", 3)
    office.start("policies", HEAD + others(7))

    def valued(day, paid, count, **options):
        line = f"K{{n}},N{{policy}},2024-02-01,{paid},{50 - paid}"
        content = rows("Claim,Policy,Date of loss,Paid,Outstanding", line, count)
        return office.load("claims", content, as_at=day, **options)

    wrong = valued("2024-12-31", 10, 10).appended.load
    assert any("1 open claim (40.00 EUR)" in note for note in valued("2025-12-31", 30, 9).notes)
    valued("2024-12-31", 25, 10, supersede=wrong)
    # Ten claims of 50 are paid 25 each, and nine of them another 5 in the next year.
    assert office.yearly("balances", "lic_pv") == [250, 205]


def test_runs_are_numbered_in_the_order_of_the_whole_file(both):
    line = "C{n},2024-01-01,opening,2024,100"
    last = "C8,2024-01-01,lapses,2024,90", "C0,2024-01-01,closing,2024,80"
    events, notes, *_ = both(
        "cash-flows", rows("Contract,Valued,Label,Period,Premium", line, 9, *last)
    )
    assert {"cash-flows/C8/2024-01-01/2", "cash-flows/C0/2024-01-01/3"} <= dict(events).keys()
    assert any(note.startswith("New business: 9 (C0, C1, C2, C3, C4, C5)") for note in notes)


def test_the_sign_of_cash_flows_and_the_order_of_their_dates_are_the_whole_files(both):
    content = rows("Contract,Period,Premium", "C{n},01/02/2024,-1", 9, "D,13/02/2024,100")
    events, *_ = both("cash-flows", content)
    assert sum('"start": "2024-02-01"' in body for _, body in events) == 9


def test_a_saved_index_is_the_period_in_every_part(both):
    content = rows(",Contract,Premium", "1,C{n},100\n2,C{n},50", 5)
    events, *_ = both("cash-flows", content, date="2023-12-31", every="year")
    assert sum('["100", "50"]' in body for _, body in events) == 5


def test_a_group_under_two_portfolios_is_refused_across_parts(both):
    content = rows("Contract,Group,Portfolio,Period,Premium", "C{n},G,a,2024,1", 9, "D,G,b,2024,1")
    [told] = both("cash-flows", content, portfolio=None)
    assert "'a' on line 2, and 'b' on line 11" in told


def test_a_new_portfolio_keeps_its_first_spelling_in_every_part(both):
    content = LIST + listed(6, premium=10) + listed(3, premium=10, product="Motor")
    events, *_ = both("policies", content, portfolio=None)
    assert sum('"portfolio": "motor"' in body for _, body in events) == 10


def test_overheads_are_in_percent_if_any_row_shows_it(both):
    line, last = "T{n},2024-03-31,100,maintenance,1", "U,2024-03-31,100,maintenance,50"
    content = rows("Voucher No,Date,Amount,Function,Attributable", line, 9, last)
    _, notes, *_ = both("overheads", content, driver="written_premium")
    assert "Attributable: 59.00. Not attributable, and not booked: 941.00." in notes


def test_two_rates_for_one_day_are_refused_across_parts(both):
    content = rows("Date,Pair,Rate", "2024-01-1{n},EUR/USD,1.1", 9, "10 Jan 2024,EUR/USD,1.2")
    assert "is 1.1 on line 2, and 1.2 here" in both("fx", content)[0]
