"""Small books that move out at the end of 2023, with the later figures worked by hand.

Each figure is asked of the journal that stayed, and of the one that took the workbook.
"""

from decimal import Decimal

import pytest
from openpyxl import load_workbook

from ifrs17 import Ledger, Refused

pytestmark = pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
START, MOVE = "2023-01-01", "2023-12-31"


def event(kind, date, /, **fields):
    return {"type": kind, "date": date} | fields


def series(kind, day, *amounts, **more):
    return {"type": kind, "start": day, "amounts": amounts} | more


def setting(model="paa", rate=0, **policy):
    common = {"model": model, "currency": "EUR", "curve": "EUR"}
    return [
        event(
            "policy_adopted", START, policy={"period": "quarter", "paa_earning": "months"} | policy
        ),
        event("curve_published", START, curve="EUR", rates={"1": rate}),
        event("portfolio_defined", START, portfolio="P", **common),
        event("portfolio_defined", START, portfolio="RI", kind="reinsurance_held", **common),
    ]


def policy(name, premium, start=START, end=MOVE, *more, group=None, due=None):
    cover = {"coverage_start": start, "coverage_end": end, "group": group or name}
    estimates = [series("premium", due or start, premium), *more]
    return event(
        "contract_recognised", start, contract=name, portfolio="P", estimates=estimates, **cover
    )


def treaty(name, share=1, start=START, end=MOVE, **terms):
    cover = {"coverage_start": start, "coverage_end": end, "group": name, "recoveries": "derived"}
    terms = {"covers": [{"portfolio": "P", "share": share}], "estimates": []} | terms
    return event("treaty_recognised", start, contract=name, portfolio="RI", **cover | terms)


def claim(name, date, amount, paid=0, group="A", **fields):
    incurred = event("claim_incurred", date, claim=name, group=group, amount=amount, **fields)
    return [incurred, *[event("claim_paid", date, claim=name, amount=paid)] * bool(paid)]


def reserve(date, ibnr, name, driver="earned_premium", **fields):
    fields |= {"portfolio": "P", "accident_year": 2023, "class": name}
    return event("reserve_estimated", date, ibnr=ibnr, driver=driver, **fields)


def rate(date, euros):
    return event("exchange_rate_published", date, currency="USD", to="EUR", rate=euros)


class Both:
    def __init__(self, folder):
        self.path, self.stayed, self.moved = folder / "out.xlsx", *map(Ledger, [":memory:"] * 2)

    def move(self, before, after=()):
        self.stayed.append(before)
        self.stayed.move_out(self.path, through=2023)
        self.moved.import_file("openings", self.path)
        for ledger in (self.stayed, self.moved) if after else ():
            ledger.append(after)

    def figures(self, report, column, group, **options):
        """For each quarter of 2024."""
        found = []
        for ledger in (self.stayed, self.moved):
            rows = ledger.report(report, **{"group": group, "through": 2024} | options)
            found.append([float(each) for each in rows[rows.period_end.dt.year == 2024][column]])
        assert found[0] == found[1]
        return found[1]

    def revenue(self, group="A"):
        return self.figures("pnl", "insurance_revenue", group)


@pytest.fixture
def both(tmp_path):
    return Both(tmp_path)


def test_an_instalment_keeps_its_date_and_its_discount(both):
    # At 10%, half of the 1,100 that is paid at the end of two years is the second year's revenue.
    books = setting(rate="0.1", paa_financing=True, period="year")
    both.move(
        [*books, policy("A", 1100, end="2024-12-31", due="2024-12-31")],
        [event("premium_received", "2024-12-31", contract="A", amount=1100)],
    )
    assert both.revenue() == [550]


def test_under_the_24ths_interest_stops_with_the_cover_and_the_earning_goes_on(both):
    # Of 24 parts, 13 are left. They gain six months' interest at 21%, which is 10%.
    books = setting(rate="0.21", paa_financing=True, paa_earning="24ths", period="year")
    paid = event("premium_received", "2023-07-01", contract="A", amount=2400)
    both.move([*books, policy("A", 2400, "2023-07-01", "2024-06-30"), paid])
    assert both.revenue() == [1300 * 1.21]


def test_a_premium_that_is_overdue_earns_no_interest_after_the_move_either(both):
    books = setting(rate="0.1", paa_financing=True)
    both.move([*books, policy("A", 1200, "2023-07-01", "2024-06-30")])
    assert both.revenue() == [300, 300, 0, 0]


def test_a_treaty_keeps_its_locked_in_rate_under_a_simple_average(both):
    # The 500 that is left of 1,000 gains two years' interest at 10%, and none at the move's 2%.
    books = setting(rate="0.1", paa_financing=True, period="year", locked_in="simple_average")
    lower = event("curve_published", "2023-12-01", curve="EUR", rates={"1": "0.02"})
    quota = treaty("T", "0.5", basis="risks_attaching", premium_share="0.5")
    paid = event("reinsurance_premium_paid", START, contract="T", amount=1000)
    both.move([*books, lower, policy("A", 2000, end="2024-12-31"), quota, paid])
    assert both.figures("pnl", "reinsurance_result", "T") == [-605]


def test_a_simple_average_counts_the_days_on_which_contracts_joined_before_the_move(both):
    # Three days at 10% and one at 2% give 8%, on a CSM of 300. Half of it is then released.
    before = setting("gmm", "0.1", period="year", locked_in="simple_average")
    units = series("coverage_units", "2025-12-31", 1, every="month")
    for day in ("2023-12-29", "2023-12-30", MOVE):
        before.append(policy(day, 100, day, "2025-12-31", units, group="A"))
        before.append(event("premium_received", day, contract=day, amount=100))
    lower = event("curve_published", "2024-01-01", curve="EUR", rates={"1": "0.02"})
    both.move(before, [lower, policy("B", 0, "2024-01-01", "2025-12-31", units, group="A")])
    assert both.figures("balances", "csm", "A") == [pytest.approx(300 * 1.08 / 2, abs=0.3)]


def test_a_ceded_premium_that_was_paid_ahead_meets_the_next_instalment_first(both):
    # Of 550 and 1,210, the 550 is paid. After two years of three, 1,210 is a year off.
    books = setting(rate="0.1", paa_financing=True, period="year")
    last = series("premium", "2025-12-31", 1210)
    insured = policy("A", 550, START, "2025-12-31", last, due="2024-06-30")
    quota = treaty("T", basis="risks_attaching", premium_share=1)
    paid = event("reinsurance_premium_paid", START, contract="T", amount=550)
    both.move([*books, insured, quota, paid])
    assert both.figures("balances", "lrc", "T") == [(665.5 + 1100) * 2 / 3 - 665.5]


@pytest.mark.parametrize("change", [40, -40])
def test_a_treaty_is_ceded_a_later_change_in_the_premium_before_the_move(both, change):
    # As floats, these instalments come to a little less than the opening that replaces them.
    later = series("premium", "2024-02-01", "200.2"), series("premium", "2024-03-01", "300.3")
    quota = treaty("T", "0.3", basis="risks_attaching", premium_share="0.3")
    whole = Decimal("532.2")
    after = [event("premium_received", "2024-03-31", contract="A", amount=whole + change)]
    after += [event("premium_written_off", "2024-03-31", contract="A", amount=40)] * (change < 0)
    books = setting("gmm", premium_variance="still_due")
    books[-1] |= {"model": "paa"}
    both.move([*books, policy("A", "31.7", START, "2024-03-31", *later), quota], after)
    assert both.figures("balances", "lrc", "T") == [pytest.approx(float(whole + change) * 0.3)] * 4


def test_a_premium_that_is_overdue_does_not_stop_the_move(both):
    books = setting("gmm", "0.1", premium_variance="still_due", day_count="actual_365")
    claims = series("claim", "2024-01-31", 1_000_000)
    both.move([*books, policy("A", 1_000_000, "2023-12-01", "2024-01-31", claims)])
    assert both.moved.report("tie-out").difference.abs().max() < 1_000_000 * 0.1 / 365


def test_a_rate_on_the_covered_premium_follows_a_later_write_off(both):
    layer = treaty("T", layer={"retention": 100, "per": "risk"}, premium_rate="0.1")
    written_off = event("premium_written_off", "2024-03-31", contract="A", amount=200)
    both.move([*setting(), policy("A", 1000, "2023-01-01", "2023-12-31"), layer], [written_off])
    assert both.figures("pnl", "reinsurance_result", "T") == [20, 0, 0, 0]


def test_a_cover_that_is_extended_earns_its_premium_over_the_longer_time(both):
    extension = event(
        "contract_endorsed", "2024-01-01", contract="A", coverage_end="2024-12-31", estimates=[]
    )
    both.move([*setting(), policy("A", 1200, "2023-07-01", "2024-06-30")], [extension])
    assert both.revenue() == [150] * 4


def test_a_write_off_is_caught_up_for_the_cover_before_the_move(both):
    # Three quarters of 1,080 have been earned by March, and 600 of that in 2023.
    written_off = event("premium_written_off", "2024-03-31", contract="A", amount=120)
    both.move([*setting(), policy("A", 1200, "2023-07-01", "2024-06-30")], [written_off])
    assert both.revenue() == [210, 270, 0, 0]


def test_a_cancellation_takes_away_the_instalments_that_were_to_come(both):
    halves = policy("A", 600, "2023-07-01", "2024-06-30", series("premium", "2024-05-01", 600))
    both.move(
        [*setting(), halves, event("premium_received", "2023-07-01", contract="A", amount=600)],
        [event("contract_cancelled", "2024-02-01", contract="A", refund=0)],
    )
    assert both.revenue() == [0] * 4


def test_each_policys_premium_follows_its_own_risk(both):
    cover = "2023-12-01", "2024-11-30"
    early = policy("A1", 100, *cover, series("claim", "2024-03-31", 90), group="A")
    late = policy("A2", 900, *cover, series("claim", "2024-09-30", 10), group="A")
    both.move([*setting(paa_earning="risk_pattern"), early, late])
    assert both.revenue() == [100, 0, 900, 0]


def test_each_policys_commission_is_amortised_over_its_own_cover(both):
    short = policy(
        "A1", 100, "2023-10-01", "2024-03-31", series("acquisition", "2023-10-01", 60), group="A"
    )
    paid = event("acquisition_cost_paid", "2023-10-01", contract="A1", amount=60)
    both.move([*setting(), short, paid, policy("A2", 900, "2023-10-01", "2024-09-30", group="A")])
    assert both.figures("pnl", "insurance_service_expenses", "A") == [-30, 0, 0, 0]


@pytest.mark.parametrize("refunded", [0, 40])
def test_a_refund_that_is_owed_is_not_set_against_another_policys_premium(both, refunded):
    before = [
        *(policy(name, 100, group="A") for name in ("A1", "A2")),
        event("premium_received", START, contract="A1", amount=100),
        event("contract_cancelled", "2023-08-01", contract="A1", refund=40),
    ]
    after = [event("premium_received", "2024-01-31", group="A", amount=100)]
    after += [event("premium_refunded", "2024-05-31", group="A", amount=40)] * bool(refunded)
    both.move([*setting(), *before], after)
    assert both.revenue() == [0] * 4
    assert both.figures("balances", "lrc", "A") == [40, *[40 - refunded] * 3]


def test_a_clawback_that_is_owed_is_no_cost_of_the_cover_to_come(both):
    cover = "2023-07-01", "2024-06-30"
    less = [series("premium", "2023-07-02", -200), series("acquisition", "2023-07-02", -20)]
    before = [
        policy("A", 1200, *cover, series("acquisition", cover[0], 120)),
        event("acquisition_cost_paid", cover[0], contract="A", amount=120),
        event("contract_endorsed", "2023-07-02", contract="A", estimates=less),
    ]
    both.move([*setting(), *before])
    expenses = both.figures("pnl", "insurance_service_expenses", "A")
    assert expenses == pytest.approx([-25, -25, 0, 0], abs=0.02)


def test_default_coverage_units_follow_an_extension(both):
    paid = event("premium_received", "2023-07-01", contract="A", amount=1200)
    extension = event(
        "contract_endorsed", "2024-01-01", contract="A", coverage_end="2024-12-31", estimates=[]
    )
    both.move([*setting("gmm"), policy("A", 1200, "2023-07-01", "2024-06-30"), paid], [extension])
    assert both.figures("balances", "csm", "A") == [450, 300, 150, 0]


def test_a_later_treaty_is_ceded_premium_that_the_general_model_had_received(both):
    paid = event("premium_received", START, contract="A", amount=2400)
    ceded = event("reinsurance_premium_paid", "2024-01-01", contract="T", amount=600)
    bought = treaty("T", "0.5", "2024-01-01", "2024-12-31", premium_share="0.5")
    both.move([*setting("gmm"), policy("A", 2400, end="2024-12-31"), paid], [bought, ceded])
    assert both.figures("pnl", "reinsurance_result", "T") == [-150] * 4


TWO_GROUPS = [*setting(), policy("A", 300), policy("B", 100)]


def test_a_later_reserve_replaces_its_own_class_and_follows_the_earlier_years_driver(both):
    standing = reserve(MOVE, 40, "injury", {"A": 1, "B": 1}), reserve(MOVE, 8, "damage")
    bulk = claim("large", MOVE, 7, ibnr=True)
    both.move([*TWO_GROUPS, *standing, *bulk], [reserve("2024-06-30", 80, "injury")])
    assert both.figures("balances", "lic", "A") == [20 + 6 + 7, *[60 + 6 + 7] * 3]
    assert both.figures("balances", "lic", "B") == [20 + 2, *[20 + 2] * 3]
    assert set(both.moved.report("tie-out").difference) == {0}
    assert not both.moved.pnl(through=2023).insurance_service_expenses.any()


@pytest.mark.parametrize(("driver", "share"), [("claim_count", 20), ("claims_paid", 45)])
def test_the_drivers_of_claims_count_those_that_were_settled_before(both, driver, share):
    settled = *claim("1", MOVE, 30, 30), *claim("2", MOVE, 4, 4, "B"), *claim("3", MOVE, 6, 6, "B")
    both.move([*TWO_GROUPS, *settled], [reserve("2024-03-31", 60, "injury", driver)])
    assert both.figures("balances", "lic", "A") == [share] * 4


def test_a_later_overhead_counts_the_policies_behind_an_opening_balance(both):
    cover = "2023-07-01", "2024-06-30"
    three = [policy(f"A{n}", 100, *cover, group="A") for n in range(3)]
    fields = {"portfolios": ["P"], "function": "maintenance", "driver": "policies_in_force"}
    overhead = event("overhead_paid", "2024-03-31", amount=80, **fields)
    both.move([*setting(), *three, policy("B", 900, *cover)], [overhead])
    assert both.figures("pnl", "insurance_service_expenses", "A") == [-60, 0, 0, 0]


def test_a_treaty_takes_its_share_of_a_reserve_and_none_of_the_handling_costs(both):
    half_year = treaty("T", "0.4", "2023-07-01", premium_share="0.4")
    standing = reserve(MOVE, 730, "injury", handling_costs=50)
    both.move(
        [*setting(), policy("A", 300), half_year, standing], [reserve("2024-06-30", 365, "injury")]
    )
    # The treaty covered 184 of the year's 365 days.
    assert both.figures("balances", "lic", "T") == [-147.2, -73.6, -73.6, -73.6]


LAYER = {"retention": 100, "limit": 200, "per": "risk", "reinstatements": ["0.5"]}


def test_a_layer_keeps_its_claims_payments_its_aggregate_and_its_reinstatement(both):
    # The settled claim took 200 of the 400. The open one has 80 paid, and takes 50.
    claims = *claim("settled", "2023-03-01", 500, 500), *claim("open", "2023-06-01", 150, 80)
    before = treaty("T", layer=LAYER, estimates=[series("premium", START, 60)])
    on_account = event(
        "reinsurance_premium_paid", MOVE, contract="T", amount=10, purpose="reinstatement"
    )
    after = [
        event("claim_reestimated", "2024-04-30", claim="open", outstanding=170),
        *claim("late", "2024-07-31", 900, occurred="2023-11-01"),
        event("recovery_received", "2024-10-31", contract="T", amount=200),
    ]
    both.move([*setting(), policy("A", 900), before, *claims, on_account], after)
    # The reinstatement costs half of 60, of which 20 is unpaid. Only 50 is left for the late claim.
    assert both.figures("balances", "lic", "T") == [-230, -330, -380, -180]


def test_a_storm_stays_one_loss_across_the_move(both):
    layer = {"retention": 100, "limit": 500, "per": "event"}
    storm = {"occurred": "2023-12-20", "catastrophe": "storm"}
    before = *claim("1", "2023-12-21", 70, 70, **storm), *claim("2", "2023-12-22", 20, **storm)
    after = claim("3", "2024-04-01", 50, **storm)
    both.move([*setting(), policy("A", 900), treaty("T", layer=layer), *before], after)
    assert both.figures("balances", "lic", "T") == [0, -40, -40, -40]


def test_a_stop_loss_keeps_its_premium_and_follows_the_share_before_it(both):
    quota = treaty("Q", "0.5", premium_share="0.5") | {"group": "quota"}
    layer = {"retention": "0.6", "limit": "0.5", "per": "year", "of_premium": True}
    stop = treaty("S", layer=layer, inuring=["Q"], premium_rate="0.1")
    before = *claim("1", "2023-05-01", 400, 400), *claim("2", "2023-06-01", 300)
    after = [event("claim_reestimated", "2024-04-30", claim="2", outstanding=500)]
    both.move([*setting(), policy("A", 1000), quota, stop, *before], after)
    # Net of the share, claims of 350 and then 450 stand against 60% of 500.
    assert both.figures("balances", "lic", "S") == [-50, -150, -150, -150]


def test_a_sliding_scale_is_on_the_whole_treaty_year(both):
    terms = {"ceding_commission": "0.3", "sliding_scale": {"0.5": "0.35", "0.8": "0.2"}}
    quota = treaty("T", "0.5", basis="risks_attaching", premium_share="0.5", **terms)
    before = policy("A", 2000, "2023-07-01", "2024-06-30"), *claim("1", "2023-08-01", 400, 400)
    both.move([*setting(), quota, *before], claim("2", "2024-06-30", 1000))
    # On 750 earned, claims of 200 give 35%. On 1,000, claims of 700 give 25%.
    assert both.figures("balances", "lic", "T") == [-200 - 37.5, *[-700 + 50] * 3]


def test_a_treaty_does_not_come_to_cover_the_policies_of_the_year_before_it(both):
    quota = treaty("T", "0.5", "2023-07-01", basis="risks_attaching", premium_share="0.5")
    groups = policy("A", 100, end="2024-03-31"), policy("B", 100, "2023-08-01", "2024-07-31")
    after = *claim("1", "2024-02-01", 70), *claim("2", "2024-02-01", 30, group="B")
    both.move([*setting(), quota, *groups], after)
    assert both.figures("balances", "lic", "T") == [-15] * 4


def test_an_acquisition_asset_keeps_its_impairment_and_enters_with_the_renewals(both):
    renewals = [{"group": "R", "amount": 80, "expected_premium": 1000}]
    paid = event("acquisition_cost_paid", START, contract="A", amount=100, renewals=renewals)

    def tested(date, inflow):
        return event(
            "acquisition_asset_tested", date, portfolio="P", group="R", expected_net_inflow=inflow
        )

    after = tested("2024-06-30", 500), policy("R1", 250, "2024-07-01", "2025-06-30", group="R")
    both.move([*setting(), policy("A", 900), paid, tested(MOVE, 50)], after)
    assert both.figures("balances", "acquisition_asset", "R") == [-50, -80, -60, -60]


def test_foreign_claims_and_estimates_go_on_following_their_currency(both):
    expected = series("claim", "2024-12-31", 100, currency="USD")
    before = rate(START, 1), policy("A", 900, START, "2024-12-31", expected), rate(MOVE, 2)
    paid = event("premium_received", START, contract="A", amount=900)
    open_claim = claim("1", "2023-06-01", 40, currency="USD")
    both.move([*setting("gmm"), *before, paid, *open_claim], [rate("2024-06-30", 3)])
    assert both.figures("balances", "lic", "A") == [80, 120, 120, 120]
    assert both.figures("balances", "lrc_pv", "A") == [200, 300, 300, 0]


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"premium_share": 1, "funds_withheld": {"interest": "0.02"}}, "the term funds_withheld"),
        ({"layer": LAYER, "premium_rate": "0.1"}, "cover still to run with the term premium_rate"),
    ],
)
def test_terms_that_cannot_go_are_refused_by_name(both, terms, words):
    with pytest.raises(Refused, match=f"'T' cannot be moved out, since it has {words} in 'T'"):
        both.move([*setting(), policy("A", 900), treaty("T", end="2024-06-30", **terms)])


@pytest.mark.parametrize(
    ("sheet", "heading", "cell", "words"),
    [
        ("Terms", "Terms", "layer 200 xs 100", "field Terms: is not a JSON object"),
        ("Terms", "Terms", '{"surplus": {}}', "has 'surplus', which an opening balance cannot"),
        ("Terms", "Terms", '{"layer": {"per": "risk"}}', "retention"),
        ("Terms", "Terms", '{"layer": 5, "inuring": 7}', "layer"),
        ("Terms", "Premium", None, "field Premium: is not given"),
        ("Reserves", "Handling costs", 3, "not in the same proportion"),
        ("Reserves", "Accident year", "last", "'last' is not a year"),
        ("Reserves", "Estimated on", "2023-11-30", "differs from line 2"),
        ("Instalments", "Due", MOVE, "is not after 2023-12-31"),
        ("Drivers", "To", "2024-01-31", "drivers"),
        ("LIC", "First reported", "2024-02-01", "Give a day from that of the loss"),
    ],
)
def test_a_spoilt_sheet_is_refused_at_its_cell(both, sheet, heading, cell, words):
    more = policy("C", 50, end="2024-06-30", due="2024-02-01"), *claim("1", MOVE, 150)
    standing = reserve(MOVE, 40, "injury", handling_costs=8)
    both.stayed.append([*TWO_GROUPS, *more, standing, treaty("T", layer=LAYER)])
    book = load_workbook(both.stayed.move_out(both.path, through=2023))
    headings = [each.value for each in book[sheet][1]]
    book[sheet].cell(2, headings.index(heading) + 1).value = cell
    book.save(both.path)
    with pytest.raises(Refused) as refusal:
        both.moved.import_file("openings", both.path)
    assert words in str(refusal.value)
    assert "line" in str(refusal.value)
    assert both.moved.status().events == 0
