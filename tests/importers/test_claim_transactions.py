"""A claims system's transactions, and claims from before a move."""

from itertools import permutations

import pytest

from tests.importers.conftest import POLICIES, Office
from tests.importers.test_claims import quarters

HEAD = "Trans ID,Claim No,Policy No,Date of Loss,Date Reported,Trans Date,Trans Type,Amount\n"
MOVES = [("01-20", 1000), ("04-20", 400), ("04-20", -400), ("07-20", 50)]
USUAL = ("Reserve", "Payment", "Reserve", "Salvage")


def rows(labels=USUAL, moves=MOVES, claim="K1,007,2024-01-15,2024-01-20"):
    pairs = enumerate(zip(labels, moves, strict=True))
    return [f"T{n},{claim},2024-{day},{label},{amount}\n" for n, (label, (day, amount)) in pairs]


def books(office, count=3):
    """The expense and the LIC of each quarter."""
    costs = quarters(office, "pnl", "insurance_service_expenses")
    return [-cost for cost in costs[:count]], quarters(office, "balances", "lic")[:count]


RIGHT = [1000, 0, -50], [1000, 600, 600]


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_order_of_loads_changes_nothing(tmp_path, order):
    office, (first, second, third, fourth) = Office(tmp_path), rows()
    office.start("policies", POLICIES)
    files = [first, second + third, fourth]
    for number in order:
        office.load("claims", HEAD + files[number])
    assert books(office) == RIGHT
    assert office.load("claims", HEAD + "".join(files)).appended.added == 0


def test_other_codes_need_a_map(insurer):
    content = HEAD + "".join(rows(("R1", "P1", "R1", "S1")))
    assert "--column transaction=" in str(insurer.refusal("claims", content, repeats="separate"))
    told = str(insurer.refusal("claims", content, columns={"transaction": "Trans Type"}))
    assert "[values.transaction]" in told
    codes = {"R1": "reserve", "P1": "payment", "S1": "recovery"}
    insurer.load("claims", content, values={"transaction": codes})
    assert books(insurer) == RIGHT


@pytest.mark.parametrize(
    ("labels", "amounts", "options"),
    [
        (USUAL, (1000, 400, -400, -50), {}),
        (USUAL, (-1000, -400, 400, 50), {"signs": "inflow"}),
        (USUAL, (1000, 400, 600, 50), {"reserves": "balances"}),
        (USUAL, (1000, 400, 0, 50), {"reserves": "eroded"}),
        (("Initial reserve", "PMT", "Reserve release", "Subrogation"), (1000, 400, 400, 50), {}),
    ],
)
def test_each_systems_convention_gives_the_same_books(insurer, labels, amounts, options):
    moves = [(day, amount) for (day, _), amount in zip(MOVES, amounts, strict=True)]
    insurer.load("claims", HEAD + "".join(rows(labels, moves)), **options)
    assert books(insurer) == RIGHT


def test_a_row_may_hold_a_payment_and_the_reserves_change(insurer):
    head = "Claim,Policy,Loss date,Transaction date,Paid,Reserve movement\n"
    moves = ("01-20,0,1000", "04-20,400,-400", "07-20,-50,")
    content = head + "".join(f"K1,007,2024-01-15,2024-{move}\n" for move in moves)
    insurer.load("claims", content)
    assert books(insurer) == RIGHT
    assert insurer.load("claims", content).appended.added == 0


def test_a_closed_claim_has_no_reserve_until_it_is_reopened(insurer):
    moves = [("01-20", 1000), ("04-20", 400), ("04-20", ""), ("07-20", 250)]
    insurer.load("claims", HEAD + "".join(rows(("Reserve", "Payment", "Close", "Reopen"), moves)))
    assert books(insurer) == ([1000, -600, 250], [1000, 0, 250])


def test_a_changed_transaction_is_a_correction(insurer):
    insurer.load("claims", HEAD + "".join(rows()).replace("Salvage,50", "Salvage,500"))
    assert "--replace" in str(insurer.refusal("claims", HEAD + "".join(rows())))
    insurer.load("claims", HEAD + "".join(rows()), replace=True)
    assert books(insurer) == RIGHT


def test_recoveries_of_both_signs_need_their_meaning(insurer):
    content = HEAD + "".join(rows((*USUAL, "Salvage"), [*MOVES[:3], ("07-20", 80), ("07-21", -30)]))
    assert "--signs natural" in str(insurer.refusal("claims", content))
    insurer.load("claims", content, signs="natural")
    assert books(insurer) == RIGHT


def test_a_bordereau_goes_on_from_transactions_and_is_not_counted_with_them(insurer):
    insurer.load("claims", HEAD + "".join(rows()))
    listed = "Claim,Policy,Loss date,Paid,Outstanding\nK1,007,2024-01-15,450,500\n"
    insurer.load("claims", listed, as_at="2024-12-31")
    assert books(insurer, 4) == ([1000, 0, -50, 0], [1000, 600, 600, 500])
    late = HEAD + "T9,K1,007,2024-01-15,2024-01-20,2024-11-01,Payment,100\n"
    assert "already has its totals to 2024-12-31" in str(insurer.refusal("claims", late))


def test_a_catastrophe_is_read(insurer):
    content = (
        "Claim,Policy,Loss date,Incurred,Cat code\nA,007,2024-03-01,9,Storm\nB,007,2024-03-01,9,N\n"
    )
    insurer.load("claims", content)
    assert insurer.events("claim_incurred", "claim", "catastrophe") == [("A", "Storm"), ("B", None)]


@pytest.fixture
def moved(office):
    """Case reserves of 1,000 and IBNR of 300 for 2023, and 200 and 50 for 2022."""
    groups = "group,date,coverage_end,unearned_premium\nM23,2023-12-31,2024-12-31,600\n"
    office.start("openings", groups)
    claim = {"type": "claim_incurred", "date": "2023-12-31", "group": "M23", "opening": True}
    balances = [(2023, False, 1000), (2023, True, 300), (2022, False, 200), (2022, True, 50)]
    office.ledger.append(
        claim | {"claim": f"b{n}", "occurred": f"{year}-06-30", "ibnr": ibnr, "amount": amount}
        for n, (year, ibnr, amount) in enumerate(balances)
    )
    return office


def after_the_move(office):
    costs, lic = books(office)
    return costs[1], lic[1]


@pytest.mark.parametrize(
    ("claim", "moves", "cost", "lic"),
    [
        # Reported before the move: 400 is paid, and 450 is released.
        ("2023-03-01,2023-03-05", [("Payment", 400), ("Reserve", -450)], -50, 1100),
        # Reported since: the year's IBNR meets it, as far as it reaches.
        ("2023-12-20,2024-02-01", [("Reserve", 120), ("Payment", 0)], 0, 1550),
        ("2022-12-20,2024-02-01", [("Reserve", 120), ("Payment", 10)], 80, 1620),
        # A loss after the move, on a policy that was written before it.
        ("2024-01-20,2024-02-01", [("Reserve", 120), ("Payment", 10)], 130, 1670),
    ],
)
def test_transactions_draw_down_their_accident_year(moved, claim, moves, cost, lic):
    labels, days = [label for label, _ in moves], [("02-01", amount) for _, amount in moves]
    content = HEAD + "".join(rows(labels, days, f"K1,OLD,{claim}"))
    notes = moved.load("claims", content).notes
    assert any("opening" in note for note in notes)
    assert after_the_move(moved) == (cost, lic)
    assert moved.load("claims", content).appended.added == 0


def test_transactions_from_before_the_move_are_in_the_opening_balance(moved):
    claim = "K1,OLD,2023-03-01,2023-03-05"
    content = f"{HEAD}A,{claim},2023-03-05,Reserve,900\nB,{claim},2024-03-05,Payment,400\n"
    moved.load("claims", f"{content}C,{claim},2024-03-05,Reserve,-400\n")
    assert after_the_move(moved) == (0, 1150)
    assert moved.events("claim_paid", "claim", "meta") == [("b0", {"claim": "K1"})]


@pytest.mark.parametrize("target", ["group\nM23", "policy\nOLD"])
def test_a_bordereau_draws_on_a_single_opening_claim(office, target):
    office.start("openings", "group,date,outstanding,occurred\nM23,2023-12-31,1000,2023-06-30\n")
    content = target.replace("\n", ",claim,occurred,reported,paid,outstanding\n")
    content += ",K1,2023-06-30,2023-07-05,400,600\n"
    office.load("claims", content, as_at="2024-03-31")
    assert after_the_move(office) == (0, 600)
    assert office.load("claims", content, as_at="2024-03-31").appended.added == 0


def test_what_was_paid_before_the_move_is_not_paid_again(moved):
    head = "claim,policy,occurred,reported,paid,outstanding\nK1,OLD,2023-06-30,2023-07-05,"
    for _ in range(2):
        moved.load("claims", f"{head}5000,700\n", as_at="2023-12-31")
        moved.load("claims", f"{head}5400,320\n", as_at="2024-03-31")
    assert moved.events("claim_paid", "amount") == [("400",)]
    assert after_the_move(moved) == (20, 1170)


def test_a_loss_that_no_opening_group_covers_is_refused(moved):
    content = HEAD + "T1,K1,OLD,2025-01-15,2025-01-20,2025-01-20,Reserve,10\n"
    assert "is not a policy in the journal" in str(moved.refusal("claims", content))


@pytest.mark.parametrize("how", [{"replace": True}, {"supersede": 3}])
def test_a_corrected_first_reserve_draws_what_it_should_have(moved, how):
    claim = "K1,OLD,2023-12-20,2024-02-01"
    first = f"{HEAD}A,{claim},2024-02-01,Reserve,"
    moved.load("claims", moved.file(f"{first}900\n", "q1.csv"))
    moved.load("claims", moved.file(f"{HEAD}B,{claim},2024-05-01,Payment,30\n", "q2.csv"))
    moved.load("claims", moved.file(f"{first}90\n", "q1.csv"), **how)
    assert books(moved) == ([0, 0, 30], [1550, 1550, 1550])


def test_a_reserve_estimate_replaces_what_is_left_of_the_opening_ibnr(moved):
    """The estimate of 250 replaces the 180 that is left of the year's IBNR."""
    moved.load("claims", f"{HEAD}A,K1,OLD,2023-12-20,2024-02-01,2024-02-01,Reserve,120\n")
    estimate = {"portfolio": "motor", "accident_year": 2023, "ibnr": 250, "driver": "claim_count"}
    moved.ledger.append([{"type": "reserve_estimated", "date": "2024-03-31", **estimate}])
    assert after_the_move(moved) == (70, 1620)


LISTED = "claim,policy,occurred,reported,paid,outstanding\n"


def test_an_old_claim_is_not_counted_as_transactions_and_in_a_bordereau(moved):
    old = "K1,OLD,2023-03-01,2023-03-05"
    moved.load("claims", f"{HEAD}T1,{old},2024-02-01,Payment,400\nT2,{old},2024-02-01,RES,-400\n")
    listed = f"{LISTED}{old},400,600\n"
    told = str(moved.refusal("claims", listed, as_at="2024-03-31"))
    assert "'K1' has transactions on the opening reserve 'b0'" in told
    moved.ledger.withdraw(3, "The bordereau takes its place")
    moved.load("claims", listed, as_at="2024-03-31")
    assert after_the_move(moved) == (0, 1150)


def test_transactions_are_not_added_to_first_totals_with_nothing_paid(insurer):
    insurer.load("claims", f"{LISTED}K1,007,2024-01-15,2024-01-20,0,1000\n", as_at="2024-03-31")
    told = str(insurer.refusal("claims", HEAD + rows()[0]))
    assert "already has its totals to 2024-03-31" in told
    insurer.load("claims", HEAD + "".join(rows()[1:]))
    assert books(insurer) == RIGHT


def test_transactions_go_on_from_the_first_day_after_a_list_as_at_the_move(moved):
    old = "K1,OLD,2023-03-01,2023-03-05"
    moved.load("claims", f"{LISTED}{old},0,700\n", as_at="2023-12-31")
    moved.load("claims", f"{HEAD}T1,{old},2024-01-01,Reserve,30\n")
    assert after_the_move(moved) == (30, 1580)


@pytest.mark.parametrize(
    ("kind", "content"),
    [
        ("claims", HEAD + "T1,K1,{},2024-02-01,2024-02-05,2024-02-05,Reserve,10\n"),
        ("claims", HEAD + "T1,K1,{},2023-02-01,2023-02-05,2024-02-05,Reserve,10\n"),
        ("premiums", "Policy,Date,Amount\n{},2024-02-01,-10\n"),
        (
            "policies",
            "Policy,Trans Type,Inception,Expiry,Effective Date,Premium\n"
            "{},MTA,2023-07-01,2024-06-30,2024-02-01,10\n",
        ),
    ],
)
def test_only_a_number_that_fits_is_taken_for_an_old_policy(moved, kind, content):
    old = {"old_policies": "X*; m[89]*"}
    assert "is not a policy in the journal" in str(
        moved.refusal(kind, content.format("M01"), **old)
    )
    assert moved.load(kind, content.format("M81"), **old).appended.added


OLD_CLAIM = "K1,OLD,2023-03-01,2023-03-05"
PAYMENTS = "claim,policy,occurred,reported,paid_on,paid\n"


def test_an_old_claim_is_known_again_without_its_day_of_loss(moved):
    moved.load("claims", f"{HEAD}T1,{OLD_CLAIM},2024-02-01,Payment,400\n")
    moved.load("claims", f"{HEAD}T2,K1,OLD,,,2024-03-01,Reserve,-400\n")
    assert moved.events("claim_reestimated", "claim") == [("b0",)]
    assert after_the_move(moved) == (0, 1150)
    listed = "claim,policy,date,paid,outstanding\nK1,OLD,2024-03-31,400,600\n"
    assert "has transactions on the opening reserve" in str(moved.refusal("claims", listed))


@pytest.mark.parametrize("is_one_file", [True, False])
def test_every_payment_of_an_old_claim_comes_from_the_opening_reserve(moved, is_one_file):
    paid = [("2023-11-01", 77), ("2024-02-01", 300), ("2024-03-01", 100)]
    lines = [f"{OLD_CLAIM},{day},{amount}\n" for day, amount in paid]
    for content in 2 * (["".join(lines)] if is_one_file else lines):
        moved.load("claims", PAYMENTS + content)
    assert after_the_move(moved) == (0, 1150)


@pytest.mark.parametrize(
    ("claim", "cost", "lic"),
    [
        (OLD_CLAIM, 0, 1100),
        # Reported since, so it meets the year's IBNR of 300, and the other 150 is an expense.
        ("K1,OLD,2023-03-01,2024-01-05", 150, 1250),
    ],
)
@pytest.mark.parametrize("is_numbered", [True, False])
@pytest.mark.parametrize("is_one_file", [True, False])
@pytest.mark.parametrize(
    ("day", "amounts"), [("as_at", (100, 250, 450)), ("paid_on", (100, 150, 200))]
)
def test_later_payments_with_no_reserve_draw_on_their_year_too(
    moved, claim, cost, lic, is_numbered, is_one_file, day, amounts
):
    """450 is paid in all, out of balances of 1,550."""
    head = f"claim,policy,occurred,reported,{day},paid\n"
    lines = [f"{claim},2024-0{n}-20,{amount}\n" for n, amount in enumerate(amounts, 1)]
    if not is_numbered:
        head, *lines = (line.partition(",")[2] for line in (head, *lines))
    for content in 2 * (["".join(lines)] if is_one_file else lines):
        moved.load("claims", head + content)
    assert after_the_move(moved) == (cost, lic)


def test_a_reserve_may_follow_totals_that_were_paid_from_the_balance(moved):
    paid = f"claim,policy,occurred,reported,paid\n{OLD_CLAIM},"
    wrong = moved.load("claims", paid + "30\n", as_at="2024-01-31").appended.load
    moved.load("claims", paid + "400\n", as_at="2024-02-29")
    moved.load("claims", f"{LISTED}{OLD_CLAIM},400,0\n", as_at="2024-03-31")
    assert after_the_move(moved) == (0, 1150)
    with pytest.warns(match="Worked out again"):
        moved.ledger.withdraw(wrong, "It was a test")
    assert after_the_move(moved) == (0, 1150)


def test_a_later_payment_in_another_currency_than_the_balance_is_refused(moved):
    moved.load("fx", "Date,Pair,Rate\n2023-01-01,USD/EUR,2\n")
    paid = f"currency,claim,policy,occurred,reported,paid\nUSD,{OLD_CLAIM},"
    moved.load("claims", paid + "30\n", as_at="2024-01-31")
    told = str(moved.refusal("claims", paid + "40\n", as_at="2024-02-29"))
    assert "is in USD, but the opening balance that must pay it is in EUR" in told


def test_payments_use_up_a_reserve_that_an_earlier_list_gave(moved):
    moved.load("claims", f"{LISTED}{OLD_CLAIM},100,300\n", as_at="2024-01-31")
    moved.load(
        "claims", f"claim,policy,occurred,reported,paid\n{OLD_CLAIM},250\n", as_at="2024-02-29"
    )
    assert after_the_move(moved) == (0, 1300)


def test_releases_beyond_the_opening_reserve_are_told(moved):
    def told(number, amount):
        notes = moved.load("claims", f"{HEAD}{number},{OLD_CLAIM},2024-02-01,RES,{amount}\n").notes
        return [note.partition(",")[0] for note in notes if "exceed" in note]

    assert told("T1", -600) == told("T1", -600) == []
    assert told("T2", -450) == ["Releases exceed the opening reserve 'b0' by 50"]


@pytest.mark.parametrize(("ended", "is_told"), [("2024-01-14", True), ("2024-01-15", False)])
def test_a_loss_after_a_cancellation_is_told(insurer, ended, is_told):
    insurer.ledger.append([{"type": "contract_cancelled", "date": ended, "contract": "007"}])
    notes = insurer.load("claims", HEAD + rows()[0]).notes
    assert any("after their policy's cancellation" in note for note in notes) == is_told


def test_a_policy_that_comes_after_its_claim_says_how_to_move_it(moved):
    claims = HEAD + rows()[0]
    load = moved.load("claims", claims).appended.load
    [note] = [note for note in moved.start("policies", POLICIES).notes if "opening group" in note]
    assert note.endswith("--supersede LOAD: 1 (line 2).")
    moved.load("claims", claims, supersede=load)
    balances = moved.ledger.report("balances", through="2024-03-31").groupby("group")["lic"].last()
    assert balances.to_dict() == {"M23": 1550, "motor/2024/remaining": 1000}
