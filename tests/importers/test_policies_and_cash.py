import hashlib
from decimal import Decimal

import pytest

from tests.importers.conftest import NEW, POLICIES

RECEIPTS = "Policy,Date,Amount\n007,2024-01-05,100\n007,2024-01-05,100\n"
KEYED = "Receipt no,Policy,Date,Amount\n001,007,2024-01-05,100\n"


def test_a_policy_list_becomes_accounts(office):
    result = office.start("policies", POLICIES, premium_received=True)
    assert [(t.type, t.amount) for t in result.totals if t.amount] == [
        ("contract_recognised", 1930),
        ("premium_received", 1930),
    ]
    # P2 earns 2 a day, for 184 days of 2024.
    assert office.yearly("pnl", "insurance_revenue") == [1200 + 368]
    assert office.yearly("balances", "lrc") == [730 - 368]


def test_every_missing_option_is_named_at_once(office):
    told = str(office.refusal("policies", "IDpol,Year,PremTot\nA,2003,5\n"))
    assert all(o in told for o in ("--currency", "--rate", "--year-start"))


def test_long_cover_needs_a_model_and_a_known_portfolio_keeps_its_own(insurer):
    long = "Policy,Start,Premium\nL,2024-01-01,5\n"
    assert "--term" in str(insurer.refusal("policies", long, portfolio="motor"))
    assert "--model" in str(insurer.refusal("policies", long, term=24, **NEW | {"portfolio": "L"}))
    assert "'paa'" in str(insurer.refusal("policies", long, term=24, model="gmm", **NEW))


def test_the_only_curve_serves_a_portfolio_of_its_currency(office):
    office.load("curve", "Date,3 Mo,1 Yr,10 Yr\n12/29/2023,5,5,5\n")
    assert "--rate" in str(office.refusal("policies", POLICIES, portfolio="a", currency="EUR"))
    office.load("policies", POLICIES, portfolio="a", currency="USD")
    assert office.events("portfolio_defined", "curve") == [("us-treasury",)]


def test_years_terms_and_exclusive_ends(office):
    office.start("policies", "Policy,Year,Premium\nA,2003,5\n", year_start="07-01")
    office.start("policies", "Policy,Start,Premium\nB,2024-02-29,5\n", term=12)
    office.start(
        "policies", "Policy,From,To,Premium\nC,2024-01-01,2025-01-01,5\n", end_exclusive=True
    )
    assert office.events("contract_recognised", "contract", "coverage_start", "coverage_end") == [
        ("A/2003", "2003-07-01", "2004-06-30"),
        ("B", "2024-02-29", "2025-02-28"),
        ("C", "2024-01-01", "2024-12-31"),
    ]


def test_a_renewal_is_a_new_contract_and_cash_finds_it(insurer):
    renewed = POLICIES + "007,2025-01-01,2025-12-31,1300\n"
    assert insurer.start("policies", renewed).appended.added == 1
    assert insurer.start("policies", renewed).appended.added == 0
    insurer.load("premiums", "Policy,Date,Due date,Amount\n007,2024-12-20,2025-01-01,1300\n")
    assert insurer.events("premium_received", "contract") == [("007/2025-01-01",)]
    overlapping = "Policy,Start,End,Premium\n007,2024-06-01,2025-05-31,1\n"
    assert "overlaps" in str(insurer.refusal("policies", overlapping, **NEW))


def test_a_receipt_does_not_move_to_a_later_renewal_and_count_again(insurer):
    receipt = "Policy,Date,Amount\n007,2025-01-05,10\n"
    insurer.load("premiums", receipt)
    insurer.start("policies", "Policy,Start,End,Premium\n007,2025-01-01,2025-12-31,1300\n")
    assert insurer.load("premiums", receipt).appended.added == 0


def test_repeated_policies_are_refused_kept_or_skipped_as_told(office):
    twice = POLICIES + "P2,2024-07-01,2025-06-30,730\n"
    [problem] = office.refusal("policies", twice, **NEW).problems
    assert (problem.row, problem.field) == (4, "Policy No")
    assert office.start("policies", twice, repeats="skip").totals[-1].amount == 1930
    assert office.start("policies", twice, repeats="separate").totals[-1].amount == 2660
    assert office.events("contract_recognised", "contract") == [("007",), ("P2",), ("P2#2",)]


def test_ratios_and_expected_claims_make_a_group_onerous(office):
    one = "Policy,Start,End,Premium{}\n{},2024-07-01,2025-06-30,730{}\n"
    office.start("policies", one.format("", "A", ""), loss_ratio="150%", premium_received=True)
    other = one.format(",Expected claims", "B", ",1095")
    office.start("policies", other, portfolio="home", premium_received=True)
    for portfolio in ("motor", "home"):
        assert office.yearly("balances", "loss_component", portfolio=portfolio) == [362 / 2]


@pytest.mark.parametrize(
    "again",
    [
        POLICIES.replace("\n", "\r\n").encode("utf-16"),
        POLICIES.replace("007", "7").replace("P2", "p2"),
        "Book\n\nPOLICY_NO;inception ;expiry;Premium (EUR)\nP2;01/07/2024;30/06/2025;730,00 €\n"
        "007;01/01/2024;31/12/2024;1.200,00 €\n;;;\nTotal;;;1.930,00 €\n",
        POLICIES + ",,,1930\n",
        POLICIES + "Total premium,,,1930\n",
    ],
)
def test_the_same_policies_saved_again_add_nothing(insurer, again):
    result = insurer.start("policies", again)
    assert (result.appended.added, result.appended.skipped) == (0, 2)
    assert not [note for note in result.notes if "totals" in note]


def test_a_totals_row_that_disagrees_is_told(insurer):
    assert "add up to 1,930" in insurer.start("policies", POLICIES + "Total,,,2500\n").notes[0]


def test_each_event_keeps_the_files_hash_and_row(insurer):
    result = insurer.load("premiums", RECEIPTS)
    digest = hashlib.sha256(RECEIPTS.encode()).hexdigest()
    last = list(insurer.ledger._store().envelopes())[-1]
    assert (last.source, last.source_row) == (f"{result.source} sha256:{digest}", 3)
    assert result.sha256 == digest


def test_a_year_to_date_extract_without_keys_stops_on_the_overlap(insurer):
    insurer.load("premiums", RECEIPTS)
    assert insurer.load("premiums", RECEIPTS.replace("\n", "\r")).appended.added == 0
    longer = RECEIPTS + "007,2024-02-05,100\n"
    told = str(insurer.refusal("premiums", longer, rejects="rejects.csv"))
    assert "--overlap skip" in told
    assert "sha256" not in told
    assert insurer.load("premiums", longer, overlap="skip").appended.added == 1


def test_a_year_to_date_extract_with_keys_adds_the_new_rows(insurer):
    insurer.load("premiums", KEYED)
    longer = KEYED.replace("001,007", "1,7") + "2,7,2024-01-05,100\n"
    assert insurer.load("premiums", longer).appended.added == 1
    assert insurer.events("premium_received", "contract") == [("007",)] * 2


def test_a_payment_that_returns_without_its_key_is_seen(insurer):
    insurer.load("premiums", KEYED)
    assert "--overlap" in str(insurer.refusal("premiums", RECEIPTS))
    assert insurer.load("premiums", RECEIPTS, overlap="skip").appended.added == 1
    assert insurer.load("premiums", RECEIPTS, overlap="skip").appended.added == 0


def test_a_changed_row_is_refused_until_it_is_called_a_correction(insurer):
    insurer.load("premiums", KEYED)
    changed = KEYED.replace(",100", ",1200")
    assert "100 is now 1200" in str(insurer.refusal("premiums", changed))
    assert insurer.load("premiums", changed, replace=True).appended.added == 2
    assert insurer.load("premiums", changed).appended.added == 0
    assert insurer.yearly("balances", "lrc") == [1200 - 1200 - 368]


@pytest.mark.parametrize(
    ("row", "option", "settled", "event"),
    [
        ("03/04/2024,5", "--date-order", {"date_order": "mdy"}, ("2024-03-04", "5")),
        ('2024-03-04,"1,080"', "--decimal", {"decimal": "."}, ("2024-03-04", "1080")),
    ],
)
def test_what_is_in_doubt_names_its_option(insurer, row, option, settled, event):
    content = f"Policy,Date,Amount\n007,{row}\n"
    assert option in str(insurer.refusal("premiums", content))
    insurer.load("premiums", content, **settled)
    assert insurer.events("premium_received", "date", "amount") == [event]


def test_an_id_is_no_witness_to_the_decimal_mark(office):
    content = 'Policy,Start,End,Premium\n12.5,2024-01-01,2024-12-31,"1,080"\n'
    assert "--decimal" in str(office.refusal("policies", content, **NEW))


def test_signs_and_titles_are_not_passed_over(insurer):
    assert "not EUR" in str(insurer.refusal("premiums", RECEIPTS.replace("100", "$100")))
    assert "GBP" in str(insurer.refusal("premiums", RECEIPTS.replace("100", "£100")))
    titled = "Receipts, in thousands\n" + RECEIPTS
    assert "--scale" in str(insurer.refusal("premiums", titled))
    assert insurer.load("premiums", titled, scale=1000).totals[0].amount == 200_000


def test_a_map_names_columns_constants_units_and_values(insurer):
    path = insurer.file(
        'Date-Order = "dmy"\n[columns]\namount = ["Net", "Fee"]\ntype = "Art"\ndate = "Tag"\n'
        '[constants]\ncontract = "007"\n[units]\namount = "thousands"\n'
        '[values.type]\nProvision = "acquisition"\nMiete = "expense"\n',
        "map.toml",
    )
    insurer.load(
        "expenses", "Tag;Art;Net;Fee\n3.4.2024;provision;1,5;0,25\n4.4.2024;Miete;2;0\n", map=path
    )
    assert [(b["type"], b["date"], b["amount"]) for b in insurer.events()[-2:]] == [
        ("acquisition_cost_paid", "2024-04-03", "1750"),
        ("expense_paid", "2024-04-04", "2000"),
    ]


def test_a_faulty_map_is_refused_by_line(insurer):
    path = insurer.file('country = "x"\n[columns]\namont = "Net"\n[units]\namount = 0\n', "m.toml")
    problems = insurer.refusal("premiums", RECEIPTS, map=path).problems
    assert [problem.row for problem in problems] == [1, 3, 5]


def test_two_columns_for_one_field_need_a_choice(insurer):
    content = "Policy,Date,Amount,Paid\n007,2024-01-05,100,60\n"
    assert "--column amount=" in str(insurer.refusal("premiums", content))
    result = insurer.load("premiums", content, columns={"amount": "paid"})
    assert result.totals[0].amount == Decimal(60)


BAD = """\
Policy,Date,Amount
007,2024-01-05,100
007,2024-02-30,200
=X(),2024-03-05,300
007,2024-04-05,4oo
007,2024-05-05,1,500
"""


def test_every_bad_row_is_reported_together(insurer):
    problems = insurer.refusal("premiums", BAD).problems
    places = [(problem.row, problem.field) for problem in problems]
    assert places == [(3, "Date"), (4, "Policy"), (5, "Amount"), (6, None)]
    assert "'4oo'" in problems[2].message


@pytest.mark.filterwarnings("ignore:Rows rejected")
def test_rejects_are_saved_for_repair_and_load_afterwards(insurer):
    saved = insurer.folder / "rejects.csv"
    insurer.load("premiums", BAD, rejects=saved, dry_run=True)
    assert not saved.exists()
    assert insurer.load("premiums", BAD, rejects=saved).appended.added == 1
    text = saved.read_text("utf-8-sig")
    assert "not a day of the calendar" in text
    assert ",'=X()," in text
    for wrong, right in (("02-30", "02-28"), ("'=X(),", "P2,"), ("4oo", "400"), ("1,500", "500")):
        text = text.replace(wrong, right)
    insurer.load("premiums", text)
    assert sum(int(amount) for (amount,) in insurer.events("premium_received", "amount")) == 1500


@pytest.mark.filterwarnings("ignore:Rows rejected")
def test_rejects_hold_what_the_journal_refuses_and_replace_no_other_file(office):
    backwards = POLICIES + "P3,2024-05-01,2024-04-01,5\n"
    other = office.file("mine", "notes.csv")
    assert "not a file of rejects" in str(
        office.refusal("policies", backwards, rejects=other, **NEW)
    )
    result = office.start("policies", backwards, rejects="out.csv", premium_received=True)
    assert [problem.row for problem in result.rejected] == [4]
    assert result.totals[-1].amount == 1930


def test_a_receipt_for_another_year_is_not_booked_to_this_one(insurer):
    content = "Policy,Year,Date,Amount\n007,2025,2024-12-20,5\n"
    assert "no cover for 2025" in str(insurer.refusal("premiums", content))


def test_a_policy_with_cash_can_be_corrected(insurer):
    insurer.load("premiums", KEYED)
    insurer.start("policies", POLICIES.replace("1200", "1500"), replace=True)
    assert insurer.yearly("pnl", "insurance_revenue") == [1500 + 368]
