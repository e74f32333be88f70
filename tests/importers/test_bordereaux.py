"""Premium bordereaux. The policy of 3,660 for 2024 earns 10 a day, and bears 10% commission."""

from decimal import Decimal

import pytest

from ifrs17 import Refused
from tests.importers.conftest import NEW
from tests.importers.test_receipts import QUOTA_SHARE, opening

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

HEAD = "Policy No,Trans Type,Inception,Expiry,Effective Date,Gross Premium,Commission,IPT,Plan\n"
CASH = "Policy,Date,Gross Amount,Commission Deducted\n"


def row(code, day, premium, plan="Annual", policy="P", cover="2024-01-01,2024-12-31"):
    cost, tax = Decimal(premium) / 10, Decimal(premium) / 5
    return f"{policy},{code},{cover},{day},{premium},{cost},{tax},{plan}\n"


WRITTEN, MONTHLY = (row("NB", "2024-01-01", 3660, plan) for plan in ("Annual", "Monthly"))
CANCELLED = row("CAN", "2024-07-01", -1840)


def load(office, *files, **options):
    """Each is a month's file. Afterwards none of them adds anything."""
    for rows in files:
        office.load("policies", HEAD + rows, **NEW | options)
    count = len(office.events())
    for rows in (*files, "".join(files)):
        office.load("policies", HEAD + rows, **NEW | options)
    assert len(office.events()) == count


def quarterly(office, report, column, count=4):
    frame = office.ledger.report(report, set={"period": "quarter"}, through="2025-12-31")
    sums = frame.groupby("period_end")[column].sum()
    found = [round(Decimal(str(v)), 2) for day, v in sums.items() if str(day) >= "2024"]
    return [*found, *[0] * count][:count]


def revenue(office, count=4):
    return quarterly(office, "pnl", "insurance_revenue", count)


@pytest.mark.parametrize("written", [WRITTEN, MONTHLY])
@pytest.mark.parametrize("apart", [True, False])
@pytest.mark.parametrize(
    ("changes", "earned"),
    [
        ([row("MTA", "2024-07-01", 184)], [910, 910, 1012, 1012]),
        ([row("RP", "2024-10-01", -92)], [910, 910, 920, 828]),
        ([CANCELLED], [910, 910, 0, 0]),
        ([row("CAN", "2024-05-11", -2350)], [910, 400, 0, 0]),
        ([row("CAN", "2024-01-01", -3660)], [0, 0, 0, 0]),
        ([row("CAN", "2024-07-01", -1000)], [910, 1750, 0, 0]),
        ([CANCELLED, row("REI", "2024-07-01", 1840)], [910, 910, 920, 920]),
        ([CANCELLED, row("REI", "2024-09-01", 1220)], [910, 910, 300, 920]),
        (
            [CANCELLED, row("REI", "2024-07-01", 1840), row("CNX", "2024-10-01", -920)],
            [910, 910, 920, 0],
        ),
        # The endorsement comes after the cancellation that allowed for it.
        ([row("CAN", "2024-07-01", -2024), row("MTA", "2024-04-01", 275)], [910, 1001, 0, 0]),
    ],
)
def test_premium_is_earned_by_days(office, written, apart, changes, earned):
    files = [written, *changes]
    load(office, *files if apart else ["".join(reversed(files))])
    assert revenue(office) == earned


@pytest.mark.parametrize("model", ["paa", "gmm"])
def test_a_monthly_policy_that_is_cancelled_owes_only_what_was_paid_ahead(office, model):
    load(office, MONTHLY, row("CAN", "2024-05-11", -2350), model=model)
    # Five instalments of 305 are 1,525, and 1,310 was earned.
    assert office.events("contract_cancelled", "date", "refund") == [("2024-05-10", "215")]
    paid = "".join(f"P,2024-0{month}-01,305,30.5\n" for month in range(1, 6))
    office.load("premiums", f"{CASH}{paid}P,2024-05-20,-215,-21.5\n")
    assert sum(revenue(office)) == 1310
    assert sum(quarterly(office, "pnl", "insurance_service_expenses")) == -131
    assert quarterly(office, "balances", "lrc")[1] == 0


@pytest.mark.parametrize(
    ("change", "costs", "lrc"),
    [
        # The refund of 1,840 is payable, and the clawback of 184 receivable.
        (CANCELLED, [-91, -91, 0, 0], 1656),
        # 828 is unearned and 184 payable. 82.80 is deferred and 18.40 receivable.
        (
            row("MTA", "2024-07-01", -184),
            [-91, -91, Decimal("-82.8"), Decimal("-82.8")],
            Decimal("910.8"),
        ),
    ],
)
def test_a_clawback_counts_before_its_cash_comes(office, change, costs, lrc):
    load(office, WRITTEN, change)
    office.load("premiums", f"{CASH}P,2024-01-15,3660,366\n")
    assert quarterly(office, "pnl", "insurance_service_expenses") == costs
    assert quarterly(office, "balances", "lrc")[2] == lrc


def test_a_commission_that_is_settled_net_after_a_cancellation_is_a_cost(office):
    load(office, WRITTEN, CANCELLED)
    office.load("premiums", f"{CASH}P,2024-10-15,1820,182\n")
    assert sum(quarterly(office, "pnl", "insurance_service_expenses")) == -182
    assert quarterly(office, "balances", "lrc")[3] == 0


def test_a_reinstatement_after_a_close_is_ceded_and_can_be_withdrawn(office):
    load(office, WRITTEN, CANCELLED)
    office.ledger.append(QUOTA_SHARE)
    office.ledger.close("2024-06-30")
    added = office.load("policies", HEAD + row("REI", "2024-09-01", 1220), **NEW).appended
    assert revenue(office) == [910, 910, 300, 920]
    # 30% of 3,040, less a commission of 20%.
    assert sum(quarterly(office, "pnl", "reinsurance_result")) == Decimal("-729.6")
    office.ledger.withdraw(added.load, reason="Not paid")
    assert revenue(office) == [910, 910, 0, 0]


def test_a_prepaid_instalment_is_refunded_with_the_rest(office):
    load(office, MONTHLY)
    paid = "".join(f"P,2024-01-01,305,2024-0{month}-01\n" for month in range(1, 8))
    office.load("premiums", f"Policy,Date,Amount,Due date\n{paid}")
    load(office, CANCELLED)
    assert revenue(office) == [910, 910, 0, 0]
    assert office.events("contract_cancelled", "refund") == [("315",)]


def test_cash_on_the_day_follows_the_changes(office):
    options = {"premium_received": True, "acquisition_paid": True}
    load(office, WRITTEN, row("MTA", "2024-04-01", 275), row("CAN", "2024-07-01", -2024), **options)
    assert office.events("premium_received", "amount") == [("3660",), ("275",), ("-2024",)]
    assert quarterly(office, "balances", "lrc")[2] == 0
    assert sum(quarterly(office, "pnl", "insurance_service_expenses")) == Decimal("-191.1")


def test_a_change_finds_its_own_year_of_a_renewed_policy(office):
    later = {"cover": "2025-01-01,2025-12-31"}
    renewal, change = row("RNL", "2025-01-01", 365, **later), row("MTA", "2025-04-01", 275, **later)
    load(office, WRITTEN, renewal, change + row("MTA", "2024-10-01", 92))
    assert revenue(office, 6) == [910, 910, 920, 1012, 90, 182]


def test_an_extension_has_cover_for_its_claims(office):
    load(office, WRITTEN, row("MTA", "2024-10-01", 900, cover="2024-01-01,2025-03-31"))
    assert revenue(office, 5) == [910, 910, 920, 920, 900]
    office.load("claims", "Claim,Policy,Loss date,Incurred\nK,P,2025-02-01,7\n")
    assert office.events("claim_incurred", "contract") == [("P",)]


def test_a_policy_from_before_the_move_changes_the_opening_group(office):
    load(office, WRITTEN)
    office.ledger.append([opening()])
    old = {"policy": "OLD", "cover": "2023-12-31,2024-12-30"}
    load(office, row("CAN", "2024-07-01", -184, **old))
    assert revenue(office) == [1820, 1820, 1748, 1748]
    unknown = row("MTA", "2024-07-01", 5, policy="Q")
    assert "'Q' is not a policy" in str(office.refusal("policies", HEAD + unknown, **NEW))


def test_a_corrected_premium_has_its_cancellation_worked_out_again(office):
    load(office, MONTHLY, CANCELLED)
    office.load("policies", HEAD + row("NB", "2024-01-01", 4800, "Monthly"), **NEW, replace=True)
    assert sum(revenue(office)) == 4800 - 1840


@pytest.mark.parametrize(
    ("plan", "every", "amounts"),
    [
        ("Quarterly", "quarter", ["25", "25", "25", "25"]),
        ("Half-yearly", "quarter", ["50", "0", "50"]),
        ("3", "month", ["33.33", "0", "0", "0", "33.33", "0", "0", "0", "33.34"]),
        ("Annual", None, ["100"]),
    ],
)
def test_plans_and_sums_insured(office, plan, every, amounts):
    head = "Policy,Inception,Expiry,Premium,Tax included,Payment plan,Sum insured\n"
    office.start("policies", f"{head}P,2024-01-01,2024-12-31,112,12,{plan},5000\n")
    [([series], insured)] = office.events("contract_recognised", "estimates", "sum_insured")
    assert (series.get("every"), series["amounts"], insured) == (every, amounts, "5000")


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        (row("XYZ", "2024-07-01", 5), "field Trans Type: 'XYZ' is not a known transaction"),
        (row("CAN", "2024-07-01", 1840), "--returns positive"),
        (row("CAN", "2024-07-01", -4000), "a written premium of -340"),
        (row("CAN", "", -100), "has no day to take effect"),
        (row("REI", "2024-07-01", 5), "has no cancellation by 2024-07-01"),
        (CANCELLED + row("CAN", "2024-08-01", -5), "is cancelled from both"),
        (CANCELLED + CANCELLED, "repeats line 2"),
        (row("NB", "2024-01-01", 5, "Fortnightly", "Q") + WRITTEN, "is not a payment plan"),
    ],
)
def test_what_cannot_be_booked_is_refused(office, rows, told):
    load(office, WRITTEN)
    assert told in str(office.refusal("policies", HEAD + rows, **NEW))


def test_other_codes_and_signs_are_translated(office):
    options = {"values": {"transaction": {"Storno": "cancellation"}}, "returns": "positive"}
    load(office, WRITTEN, row("Storno", "2024-07-01", 1840), **options)
    assert revenue(office) == [910, 910, 0, 0]


SURPLUS = {"surplus": {"line": 1000, "lines": 4}, "covers": [{"portfolio": "motor", "share": 1}]}


def insured(*rows):
    return "Sum insured," + HEAD + "".join(f"{value},{text}" for value, text in rows)


def surplus(**terms):
    *setting, treaty = QUOTA_SHARE
    kept = {name: value for name, value in treaty.items() if name != "premium_share"}
    return [*setting, kept | SURPLUS | {"ceding_commission": 0} | terms]


@pytest.mark.parametrize("is_treaty_first", [True, False])
def test_a_sum_insured_that_would_change_a_surplus_share_is_refused(office, is_treaty_first):
    office.start("policies", insured((2000, WRITTEN)))
    endorsed = insured((4000, row("MTA", "2024-04-01", 9)))
    steps = [lambda: office.ledger.append(surplus()), lambda: office.start("policies", endorsed)]
    first, second = steps if is_treaty_first else reversed(steps)
    first()
    with pytest.raises(Refused, match=r"'QS-2024' takes of 'P' from 50\.00% to 75\.00%"):
        second()


@pytest.mark.parametrize(
    ("first", "later", "terms", "ceded"),
    [
        (2000, 2000, {}, 1830),
        (500, 900, {}, 0),
        # The treaty ended before the change, after 182 days at half of 10 a day.
        (2000, 4000, {"coverage_end": "2024-06-30"}, 910),
    ],
)
def test_a_sum_insured_that_leaves_the_share_as_it_is_is_kept(office, first, later, terms, ceded):
    office.start("policies", insured((first, WRITTEN), (later, row("MTA", "2024-08-01", 0))))
    office.ledger.append(surplus(**terms))
    kept = None if later == first else str(later)
    assert office.events("contract_endorsed", "sum_insured") == [(kept,)]
    assert -sum(office.yearly("pnl", "reinsurance_result")) == ceded


def in_dollars(office, *rows, **options):
    """A dollar is worth a euro until it rises to 1.50 on 30 June."""
    office.load("fx", "Date,Pair,Rate\n2024-01-01,USD/EUR,1\n2024-06-30,USD/EUR,1.5\n")
    for text in 2 * rows:
        office.start("policies", f"Currency,{HEAD}USD,{text}", **options)


def test_a_further_premium_in_another_currency_is_earned_at_the_rate_of_its_day(office):
    """USD 184 for the last 184 days is 1.50 a day."""
    in_dollars(office, WRITTEN, row("MTA", "2024-07-01", 184), premium_received=True)
    assert revenue(office) == [910, 910, 920 + 138, 920 + 138]
    assert office.yearly("balances", "lrc")[0] == 0


def test_a_further_premium_that_is_paid_at_another_rate_gives_a_gain(office):
    """USD 275 falls due in April, at a euro each, and comes in July at 1.50."""
    in_dollars(office, WRITTEN, row("MTA", "2024-04-01", 275), acquisition_paid=True)
    cash = "Policy,Date,Amount,Currency\nP,2024-01-01,3660,USD\nP,2024-07-15,275,USD\n"
    office.load("premiums", cash)
    assert revenue(office) == [910, 1001, 1012, 1012]
    assert office.yearly("pnl", "insurance_finance")[0] == Decimal("137.50")
    assert office.yearly("balances", "lrc")[0] == 0


def test_foreign_instalments_fall_away_with_those_that_an_endorsement_added(office):
    """Four months of 305 and one of 10 are paid, and the rest is returned unpaid."""
    changes = row("MTA", "2024-04-01", 90), row("CAN", "2024-05-01", -8 * 315)
    in_dollars(office, MONTHLY, *changes)
    office.load("premiums", "Policy,Date,Amount,Currency\nP,2024-04-01,1230,USD\n")
    assert office.yearly("pnl", "insurance_revenue")[0] == 1230
    assert office.yearly("balances", "lrc")[0] == 0


@pytest.mark.parametrize(
    ("currency", "change", "told"),
    [
        ("USD", CANCELLED, "refunds USD 1,840, and a refund in another currency"),
        ("USD", row("MTA", "2024-07-01", -10), "refunds USD 10"),
        ("EUR", row("MTA", "2024-07-01", 10), "is in EUR, but the journal has the policy in USD"),
    ],
)
def test_a_foreign_refund_and_a_change_of_currency_are_refused(office, currency, change, told):
    in_dollars(office, WRITTEN)
    assert told in str(office.refusal("policies", f"Currency,{HEAD}{currency},{change}", **NEW))
