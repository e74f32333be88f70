import pytest

LIST = "Claim No,Policy No,Date of loss,Paid,Outstanding\nK1,007,2024-03-10,{},{}\n"
PAYMENTS = "Claim,Policy,Loss date,Payment date,Paid\nK1,007,2024-03-10,2024-04-01,100\n"


def quarters(insurer, report, column):
    frame = insurer.ledger.report(report, through="2024-12-31")
    return [float(amount) for amount in frame.groupby("period_end")[column].sum()]


def test_payments_with_no_date_name_the_options(insurer):
    told = str(insurer.refusal("claims", LIST.format(300, 150)))
    assert "--as-at" in told
    assert "--paid-at-once" in told


def test_each_bordereau_adds_only_its_development(insurer):
    figures = [("03-31", 300, 150), ("06-30", 400, 100), ("09-30", 380, 0), ("12-31", 380, 0)]
    added = [
        insurer.load("claims", LIST.format(paid, left), as_at=f"2024-{day}").appended.added
        for day, paid, left in figures * 2
    ]
    assert added == [2, 2, 2, 0, 0, 0, 0, 0]
    assert quarters(insurer, "balances", "lic") == [150, 100, 0, 0]
    assert quarters(insurer, "pnl", "insurance_service_expenses") == [-450, -50, 120, 0]


def test_valuations_in_one_file_and_out_of_order(insurer):
    head = "Claim,Policy,Loss date,Valuation date,Paid to date,Incurred\n"
    rows = "K1,007,2024-03-10,2024-09-30,400,500\nK1,007,2024-03-10,2024-03-31,300,450\n"
    insurer.load("claims", head + rows)
    assert quarters(insurer, "balances", "lic") == [150, 150, 100, 100]
    between = head + "K1,007,2024-03-10,2024-06-30,350,450\n"
    assert "order of date" in str(insurer.refusal("claims", between))


def test_other_figures_for_the_same_day_are_a_correction(insurer):
    insurer.load("claims", LIST.format(300, 150), paid_at_once=True)
    assert "--replace" in str(insurer.refusal("claims", LIST.format(0, 150), paid_at_once=True))
    insurer.load("claims", LIST.format(0, 150), paid_at_once=True, replace=True)
    assert quarters(insurer, "pnl", "insurance_service_expenses") == [-150, 0, 0, 0]


def test_a_list_of_payments_and_its_year_to_date_extract(insurer):
    insurer.load("claims", PAYMENTS)
    longer = PAYMENTS + "K1,007,2024-03-10,2024-08-01,50\n"
    assert insurer.load("claims", longer).appended.added == 1
    insurer.load("claims", "Claim,Date,Paid\nK1,2024-11-01,(30)\n")
    assert quarters(insurer, "pnl", "insurance_service_expenses") == [-100, 0, -50, 30]
    assert quarters(insurer, "balances", "lic") == [100, 0, 0, 0]


@pytest.mark.parametrize(("mode", "second"), [("cumulative", 50), ("incremental", 150)])
def test_dated_rows_with_reserves_must_say_what_paid_is(insurer, mode, second):
    first = "Claim,Policy,Date,Paid,Reserve\nK1,007,2024-03-10,100,200\n"
    insurer.load("claims", first)
    both = first + "K1,007,2024-05-10,150,20\n"
    assert "--cumulative" in str(insurer.refusal("claims", both))
    insurer.load("claims", both, **{mode: True})
    assert insurer.events("claim_paid", "amount") == [("100",), (str(second),)]
    assert quarters(insurer, "balances", "lic") == [200, 20, 20, 20]


def test_an_incurred_amount_counts_what_the_journal_has_as_paid(insurer):
    insurer.load("claims", LIST.format(300, 150), as_at="2024-03-31")
    insurer.load("claims", "Claim,Incurred\nK1,700\n", as_at="2024-06-30")
    assert quarters(insurer, "balances", "lic") == [150, 400, 400, 400]


def test_a_bare_amount_on_a_later_day_is_not_guessed(insurer):
    insurer.load("claims", "Claim,Policy,Date,Amount\nK1,007,2024-03-10,500\n")
    later = "Claim,Date,Amount\nK1,2024-05-10,200\n"
    for options in ({}, {"incremental": True}):
        assert "--column paid=" in str(insurer.refusal("claims", later, **options))
    insurer.load("claims", later, columns={"paid": "Amount"})
    assert quarters(insurer, "balances", "lic") == [500, 300, 300, 300]


def test_a_late_report_keeps_its_day_of_loss(insurer):
    insurer.load(
        "claims", "Claim,Policy,Loss date,Reported,Amount\nK,007,2024-03-10,2024-05-02,9\n"
    )
    assert insurer.events("claim_incurred", "date", "occurred") == [("2024-05-02", "2024-03-10")]


def test_figures_that_do_not_add_up_are_refused(insurer):
    content = "Claim,Policy,Date,Paid,Outstanding,Incurred\nK1,007,2024-03-10,1,2,4\n"
    assert "4 is not paid 1 plus outstanding 2" in str(insurer.refusal("claims", content))


def test_one_id_on_two_policies_is_two_claims_only_when_told(insurer):
    head, a, b = "Claim,Policy,Loss date,Amount\n", "K,007,2024-09-01,5\n", "K,P2,2024-08-01,7\n"
    insurer.load("claims", head + a)
    for rows in (b, b + a):
        assert "--repeats separate" in str(insurer.refusal("claims", head + rows))
    assert insurer.load("claims", head + b + a, repeats="separate").appended.added == 1
    assert insurer.load("claims", head + a + b, repeats="separate").appended.added == 0
    assert insurer.events("claim_incurred", "claim", "amount") == [("K", "5"), ("K#2", "7")]


def test_a_loss_outside_cover_is_refused_or_pooled(insurer):
    content = "Claim,Policy,Loss date,Amount\nK,P2,2024-02-01,5\nL,P9,2024-02-01,7\n"
    problems = insurer.refusal("claims", content).problems
    assert [problem.row for problem in problems if "--unmatched" in problem.remedy] == [2, 3]
    insurer.load("claims", content, unmatched="pool")
    assert insurer.events("claim_incurred", "contract", "meta") == [
        ("motor/2024/unmatched", {"policy": policy}) for policy in ("P2", "P9")
    ]
    assert insurer.load("claims", content, unmatched="pool").appended.added == 0
    assert insurer.yearly("balances", "lic") == [12]
