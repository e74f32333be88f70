"""Claims lists with no claim numbers, and claims that drop off a later list."""

import pytest

from ifrs17.importers import known, stored_events
from ifrs17.importers.kinds import dropped_claims
from tests.importers.test_claims import quarters

HEAD = "Policy,Loss date,Reported,Payment date,Paid\n"
SETTLED = [
    "007,2024-01-10,2024-02-01,2024-05-01,100\n",
    "007,2024-01-10,2024-02-01,2024-08-01,5000\n",
    "007,2024-01-10,2024-02-01,2024-11-01,9000\n",
]
LIST = "Claim,Policy,Loss date,Paid,Outstanding\n"


def test_rows_of_one_day_are_claims_of_their_own(insurer):
    result = insurer.load("claims", HEAD + "".join(SETTLED))
    assert quarters(insurer, "balances", "lic") == [14100, 14000, 9000, 0]
    assert "each its own claim: 3 (lines 2, 3, 4)" in " ".join(result.notes)
    assert insurer.load("claims", HEAD + "".join(SETTLED[::-1])).appended.added == 0


@pytest.mark.parametrize(("rows", "options"), [(SETTLED[:2], {}), (SETTLED, {"overlap": "skip"})])
def test_a_later_file_adds_its_own_claims_of_that_day(insurer, rows, options):
    insurer.load("claims", HEAD + SETTLED[2])
    insurer.load("claims", HEAD + "".join(rows), **options)
    assert quarters(insurer, "balances", "lic") == [14100, 14000, 9000, 0]


def test_rows_that_an_earlier_release_merged_do_not_load_again(insurer):
    merged = "".join(f"007/2024-01-10,{row}" for row in SETTLED)
    insurer.load("claims", f"Claim,{HEAD}{merged}")
    assert insurer.load("claims", HEAD + "".join(SETTLED)).appended.added == 0


def test_valuations_that_an_earlier_release_merged_do_not_load_again(insurer):
    head = "Policy,Loss date,Reported,As at,Paid,Outstanding\n"
    rows = [
        "007,2024-02-01,2024-02-02,2024-03-31,9,5\n",
        "007,2024-02-01,2024-05-02,2024-06-30,12,1\n",
    ]
    insurer.load("claims", f"Claim,{head}" + "".join(f"007/2024-02-01,{row}" for row in rows))
    assert insurer.load("claims", head + "".join(rows)).appended.added == 0


def test_estimates_of_one_day_keep_their_claims_when_the_list_grows(insurer):
    head, row = "Policy,Loss date,Amount\n", "007,2024-01-10,{}\n"
    insurer.load("claims", head + row.format(50) * 2)
    assert insurer.load("claims", head + row.format(50) * 2 + row.format(7)).appended.added == 1
    assert quarters(insurer, "balances", "lic") == [107] * 4


def test_a_bordereau_follows_each_claim_by_its_day_of_report(insurer):
    head = "Policy,Loss date,Reported,Paid,Outstanding\n"
    insurer.load("claims", head + "007,2024-01-10,2024-02-01,0,500\n", as_at="2024-03-31")
    rows = "007,2024-01-10,2024-05-01,0,30\n007,2024-01-10,2024-02-01,200,300\n"
    insurer.load("claims", head + rows, as_at="2024-06-30")
    assert insurer.events("claim_incurred", "date", "amount") == [
        ("2024-02-01", "500"),
        ("2024-05-01", "30"),
    ]
    assert quarters(insurer, "pnl", "insurance_service_expenses") == [-500, -30, 0, 0]


def test_payments_draw_down_the_one_open_claim_of_their_policy_and_day(insurer):
    insurer.load("claims", "Policy,Loss date,Amount\n007,2024-01-10,20000\n")
    assert "read as that one: 3" in " ".join(insurer.load("claims", HEAD + "".join(SETTLED)).notes)
    assert quarters(insurer, "balances", "lic") == [20000, 19900, 14900, 5900]


@pytest.mark.parametrize("is_new", [True, False])
def test_a_payment_that_could_be_of_either_open_claim_is_refused(insurer, is_new):
    insurer.load("claims", "Policy,Loss date,Amount\n007,2024-01-10,300\n007,2024-01-10,400\n")
    told = str(insurer.refusal("claims", HEAD + SETTLED[0]))
    assert "'007/2024-01-10'" in told
    assert "--repeats separate" in told
    if is_new:
        insurer.load("claims", HEAD + SETTLED[0], repeats="separate")
    else:
        insurer.load("claims", f"Claim,{HEAD}007/2024-01-10,{SETTLED[0]}")
    assert quarters(insurer, "balances", "lic")[:2] == ([800, 700] if is_new else [700, 600])


def test_open_claims_that_a_later_list_lacks_are_told(insurer):
    kept = "K1,007,2024-02-14,0,450\n"
    others = "K2,007,2024-03-20,50,700\nK3,007,2024-03-21,80,0\n"
    insurer.load("claims", LIST + kept + others, as_at="2024-06-30")
    [note] = insurer.load("claims", LIST + kept, as_at="2024-09-30").notes
    assert note.startswith("1 open claim (700.00 EUR) of an earlier list is missing from this one")
    assert "'K2'" in note
    settled = "K2,007,2024-03-20,50,0\n"
    assert insurer.load("claims", LIST + kept + settled, as_at="2024-12-31").notes == []
    assert quarters(insurer, "balances", "lic")[-2:] == [1150, 450]


def test_other_portfolios_reversed_claims_and_lists_of_that_day_have_not_dropped(insurer):
    home = "Policy,Inception,Expiry,Premium\nH,2024-01-01,2024-12-31,9\n"
    insurer.start("policies", home, portfolio="home")
    insurer.load("claims", LIST + "A,H,2024-02-14,0,5\nB,007,2024-02-14,0,6\n", as_at="2024-03-31")
    reversal = {"type": "event_reversed", "date": "2024-03-31", "event": "claim/B", "reason": "x"}
    insurer.ledger.append([reversal])
    for row in ("C,007,2024-02-14,1,7\n", "D,007,2024-02-14,1,8\n"):
        assert insurer.load("claims", LIST + row, as_at="2024-06-30").notes == []


@pytest.mark.parametrize(
    ("left", "told"),
    [(7, "At least 3 open claims (21.00 EUR)"), (0, "Only the latest 20 claims of 'motor'")],
)
def test_a_short_list_reads_no_more_of_a_larger_book(insurer, monkeypatch, left, told):
    for name, most in {"MOST_FOUND": 3, "MOST_READ": 20, "READ_FOR_EACH": 2, "FEW": 5}.items():
        monkeypatch.setattr(dropped_claims, name, most)
    monkeypatch.setattr(known, "FEW", 5)
    read, sound_records, counts = [], stored_events.sound_records, []
    monkeypatch.setattr(
        stored_events,
        "sound_records",
        lambda at, seqs: read.extend(seqs) or sound_records(at, seqs),
    )
    for book in "AB":
        rows = "".join(f"{book}{number},007,2024-02-14,1,{left}\n" for number in range(30))
        insurer.load("claims", LIST + rows, as_at="2024-06-30")
        read.clear()
        [note] = insurer.ledger.preview_import(
            "claims", insurer.file(LIST + "N,007,2024-08-01,1,2\n"), as_at="2024-09-30"
        ).notes
        assert note.startswith(told)
        counts.append(len(read))
    assert counts == [5 if left else 20] * 2


def test_a_later_list_without_ids_continues_each_claim_by_its_figures(insurer):
    def listing(*figures):
        rows = (f"007,2024-02-01,{paid},{left}\n" for paid, left in figures)
        return "Policy,Loss date,Paid,Outstanding\n" + "".join(rows)

    insurer.load("claims", listing((10, 5), (10, 5), (20, 0)), as_at="2024-03-31")
    later = [(20, 0), (15, 0), (12, 5), (1, 1)]
    insurer.load("claims", listing(*later), as_at="2024-06-30")
    assert sorted(int(a) for (a,) in insurer.events("claim_incurred", "amount")) == [2, 15, 15, 20]
    paid = insurer.events("claim_paid", "date", "amount")
    assert sorted(int(amount) for day, amount in paid if day == "2024-06-30") == [1, 2, 5]
    assert insurer.load("claims", listing(*later[::-1]), as_at="2024-06-30").appended.added == 0
