"""Only what belongs to earlier financial years restates opening equity (IAS 8.22, 8.42)."""

import pytest

import ifrs17
from tests.closing.support import adopt, causes, debits, declare, older_engine, reverse
from tests.disclosures.notes import note
from tests.disclosures.ties import check_ledger
from tests.support import books as b
from tests.support.books import Y1, Y2, near

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")

Q1, Q2, Q3 = "2022-03-31", "2022-06-30", "2022-09-30"
# Two years of cover: 100 of revenue and 10 of acquisition cost a month.
TWO_YEARS = [b.contract(b.premiums(2400), end=Y2), b.received(2400), b.commission(240)]


def opened(memory, *events, **policy):
    memory.append([adopt(**{"period": "quarter", "paa_earning": "months"} | policy)])
    memory.append(b.flat(events))
    return memory


def statement(ledger, *lines, through=2022):
    """Of the last year, once every note has been tied to it."""
    check_ledger(ledger, through=through)
    rows = ledger.report("profit-or-loss", through=through)
    rows = rows[rows.period_end == rows.period_end.max()]
    return [float(rows[rows.line == line].amount.sum()) for line in lines]


@pytest.mark.parametrize("interim", ["period_to_period", "year_to_date"])
@pytest.mark.parametrize(
    ("period", "year_end", "closed", "months_before", "months_in_year"),
    [
        ("quarter", "12-31", Q2, 12, 6),
        ("month", "12-31", "2022-01-31", 12, 1),
        ("half_year", "12-31", Q2, 12, 6),
        ("quarter", "03-31", Y1, 3, 9),
        ("month", "04-30", "2021-06-30", 4, 2),
    ],
)
def test_a_new_policy_restates_the_start_of_the_year(
    memory, interim, period, year_end, closed, months_before, months_in_year
):
    """The cost is now expensed when paid. What was deferred at the year's start goes to equity."""
    policy = {"period": period, "year_end": year_end, "interim": interim}
    ledger = opened(memory, b.setting("paa"), TWO_YEARS, **policy)
    ledger.close(closed)
    ledger.append([adopt(Y2, paa_acquisition="expense")])
    lines = "policy_change", "policy_change_in_year", "insurance_service_expenses", "profit"
    for _ in ("open", "closed"):
        expected = [10 * months_before - 240, 10 * months_in_year, 0, 1200]
        assert statement(ledger, *lines) == expected
        ledger.close(f"2022-{year_end}")
    assert ledger.verify().ok


@pytest.mark.parametrize("held", [False, True])
def test_the_year_keeps_its_own_oci(memory, held):
    """1,000 is due at the end of 2023. The rate goes from nil to 10%, and to 21% in mid-2022."""
    flows = b.premiums(1000), b.claims(1000, start=b.Y3), b.units(1, 1, 1)
    written = [b.ceded(), b.treaty(*flows)] if held else [b.contract(*flows)]
    cash = b.ceded_premium(1000) if held else b.received(1000)
    ledger = opened(memory, b.setting(), written, cash, b.curve(0.1, Y1), b.curve(0.21, Q2))
    ledger.close(Q2)
    ledger.append([adopt("2022-07-01", finance="oci")])
    sign = -1 if held else 1
    at_start, at_end = sign * (1000 - 1000 / 1.21), sign * (1000 - 1000 / 1.21)
    in_june = sign * (1000 - 1000 / 1.21**1.5)
    assert statement(ledger, "profit", "policy_change") == near([0, -at_start])
    assert statement(ledger, "oci") == near([at_end - at_start])
    account = "reinsurance" if held else "insurance"
    moved = debits(ledger, Q3, "policy_change_in_year")
    assert moved[f"{account}_finance"] == near(in_june - at_start)
    reserve = note(ledger, "finance", through=Q3)
    in_september = sign * (1000 - 1000 / 1.21**1.25)
    lines = "opening", "policy_change", "finance_to_oci", "closing"
    assert [float(reserve(line, year=2022, part="reserve")) for line in lines] == near(
        [0, at_start, in_september - at_start, in_september]
    )


@pytest.mark.parametrize("model", ["gmm", "paa"])
@pytest.mark.parametrize("held", [False, True])
def test_an_error_is_split_at_the_start_of_the_year(memory, model, held):
    written = [b.ceded(model), b.treaty(b.premiums(90))] if held else [b.term()]
    ledger = opened(memory, b.setting(model), written)
    ledger.close(Q2)
    [before] = statement(ledger, "profit")
    claim, sign = (b.recovery, 1) if held else (b.incurred, -1)
    missed = claim(50, "2021-11-01", "old", id="old"), claim(7, "2022-02-01", "new", id="new")
    ledger.append([*missed, declare("old", "new", date="2022-08-01")])
    lines = "prior_period_error", "error_in_year", "profit"
    assert statement(ledger, *lines) == near([sign * 50, sign * 7, before + sign * 7])


def test_an_error_of_this_year_alone_restates_nothing(memory):
    ledger = opened(memory, b.setting("paa"), TWO_YEARS)
    ledger.close(Q1)
    ledger.append([b.incurred(50, "2022-02-01", id="missed"), declare("missed", date=Q2)])
    assert causes(ledger) == {"error_in_year"}
    assert statement(ledger, "profit", "prior_period_error") == [1200 - 120 - 50, 0]


@pytest.mark.parametrize(("was_declared", "restated"), [(False, -500), (True, -450)])
def test_a_late_event_that_proves_wrong_leaves_the_account_that_took_it(
    memory, was_declared, restated
):
    """A claim of 2021 came in 2022 as 50, and was really 500. All 500 belong to opening equity."""
    ledger = opened(memory, b.setting("paa"), TWO_YEARS)
    ledger.close(Y1)
    ledger.append([b.incurred(50, id="wrong"), b.paid(20, Y1), *[declare("wrong")] * was_declared])
    ledger.close(Q1)
    ledger.append([reverse("wrong"), b.incurred(500, id="right"), declare("right", date=Q2)])
    assert debits(ledger, Q2, "prior_period_error")["opening_equity"] == -restated
    assert statement(ledger, "profit", "prior_period_error") == [1200 - 120, -500]


def test_a_transition_dated_in_mid_year_leaves_the_years_result(memory):
    """On 1 January 2022 the remaining coverage is 1,200 less 120, and earlier cash is no more."""
    ledger = opened(memory, b.setting("paa"), TWO_YEARS)
    ledger.close(Q2)
    ledger.append([b.event("transition_dated", "2022-01-01", portfolio="P")])
    assert statement(ledger, "profit", "policy_change") == [1080, -1080 - 1080]


EXPENSES = [b.expense_paid(30, "2021-06-01"), b.expense_paid(4, "2022-02-01")]
DECLARED = declare(date=Q2, engine_correction=True)


@pytest.fixture
def closed_without_expenses(memory):
    opened(memory, b.setting("paa"), TWO_YEARS, EXPENSES)
    with older_engine():
        memory.close(Y1)
        memory.append([b.expense_paid(200, "2021-07-01")])
        memory.close(Q1)
    return memory


def test_a_declared_engine_correction_restates_the_statements_as_drawn(closed_without_expenses):
    """The 200 came after 2021 was closed. It is an ordinary late event, which profit takes."""
    ledger = closed_without_expenses
    lines = "profit", "engine_correction", "prior_period_error"
    assert statement(ledger, *lines) == [1080 - 234, -234, 0]
    ledger.append([DECLARED])
    assert statement(ledger, *lines) == [1080 - 204, -204, -30]
    ledger.close(Q2)
    ledger.append([DECLARED | {"date": Q3}])
    with pytest.warns(ifrs17.LedgerWarning, match="changes nothing in these groups' earlier"):
        ledger.pnl()
    assert statement(ledger, *lines) == [1080 - 204, -204, -30]
    assert ledger.verify().ok


def test_an_engine_correction_can_be_declared_until_the_year_is_closed(closed_without_expenses):
    ledger = closed_without_expenses
    ledger.close(Q2)
    ledger.append([DECLARED])
    assert debits(ledger, Q3, "engine_correction") == {"incurred_expenses": -30, "cash": 30}
    assert statement(ledger, "profit", "prior_period_error") == [1080 - 204, -30]


def test_a_withdrawn_declaration_leaves_an_ordinary_engine_correction(closed_without_expenses):
    closed_without_expenses.append([DECLARED | {"id": "said"}])
    closed_without_expenses.append([reverse("said")])
    assert causes(closed_without_expenses) == {"engine_correction"}


def test_a_faulty_declaration_is_refused_with_its_remedy(memory):
    opened(memory, b.setting("paa"), TWO_YEARS)
    with pytest.raises(ifrs17.Refused, match="no period has been closed"):
        memory.append([DECLARED])
    memory.close(Y1)
    for faulty in (declare(), declare(engine_correction=False), declare("engine_correction")):
        with pytest.raises(ifrs17.Refused, match="set engine_correction to true"):
            memory.append([faulty])
