"""Faults that the properties found, each cut down to a figure that can be worked by hand."""

import pytest

from tests.support.books import (
    Y1,
    Y2,
    Y3,
    Books,
    acquisition,
    ceded,
    ceded_premium,
    claims,
    commission,
    contract,
    curve,
    deposits,
    due,
    entity,
    event,
    exchange,
    expenses,
    incurred,
    near,
    premiums,
    quota_share,
    ratios,
    received,
    refunded,
    refusal,
    setting,
    settled,
    transferred,
    treaty,
    units,
    update,
    written_off,
)


def in_dollars(model="gmm"):
    """A dollar portfolio of an insurer that keeps its books in euros."""
    return [entity(), *setting(model, currency="USD", entity="E")]


def valued(date, investment_return, **fields):
    fields = {"group": "G", "fair_value": 1000, "investment_return": investment_return} | fields
    return event("underlying_items_valued", date, **fields)


def test_a_refund_to_the_whole_group_comes_out_of_revenue():
    cash = received(100), refunded(10, "2021-06-30", group="G")
    books = Books(setting("paa"), contract(premiums(100), end=Y1), *cash)
    assert (books.of("insurance_revenue"), books.of("lrc")) == (90, 0)


def test_a_refund_on_a_contract_leaves_the_groups_receipts_earned():
    cash = received(100, group="G"), refunded(10, "2021-06-30")
    books = Books(setting("paa"), contract(end=Y1), *cash)
    assert (books.of("insurance_revenue"), books.of("lrc")) == (90, 0)


def test_a_later_expense_estimate_leaves_an_earlier_loss_alone():
    books = Books(
        setting("paa"),
        ratios(loss_ratio=0.9, expense_ratio=0.2),
        contract(premiums(1200), end=Y1),
        received(1200),
        update("2021-10-15", expenses(5)),
        period="quarter",
        paa_earning="months",
    )
    assert books.of("loss_component", "2021-06-30") == near(600 * (0.9 + 0.2 - 1))


def test_foreign_estimates_are_revalued_in_a_group_with_no_update():
    rates = exchange(1), exchange(1.25, "2021-07-31")
    books = Books(setting(), *rates, contract(claims(100, start=Y2, currency="USD")))
    assert books.of("lrc_pv", Y1) == 125


def test_year_to_date_locks_in_the_rates_of_the_years_start():
    books = Books(
        setting(rate=0.05),
        curve(0.01, "2021-06-15"),
        contract(premiums(1000, start=Y1), start=Y1, end="2024-12-31"),
        received(1000, Y1),
        period="quarter",
        interim="year_to_date",
        locked_in="period_start",
    )
    assert books.moved("interest_accreted", "csm", 2022) == near(1000 * 0.05)


def test_a_shared_return_is_translated_at_the_rate_of_its_day():
    books = Books(
        in_dollars(),
        exchange(0.8),
        exchange(1.2, "2021-07-01"),
        contract(premiums(500)),
        contract(premiums(500), name="D", group="F"),
        event(
            "returns_shared",
            "2021-02-01",
            group="G",
            with_group="F",
            payments=due(100, start="2021-03-31"),
        ),
    )
    assert (books.posted("between_groups", group="G"), books.posted("between_groups")) == (-80, 0)


@pytest.mark.parametrize("period", ["quarter", "year"])
def test_a_foreign_premium_is_expected_at_the_rate_of_its_day_on_any_calendar(period):
    books = Books(
        setting("paa"),
        exchange(1),
        exchange(1.2, "2021-02-15"),
        contract(premiums(100, start="2021-05-15", currency="USD"), end=Y1),
        period=period,
        interim="year_to_date",
    )
    assert books.of("insurance_revenue", 2021) == near(120)


@pytest.mark.parametrize(
    ("first", "then", "oci"),
    [("oci", "profit_or_loss", [-100, 100, 0]), ("profit_or_loss", "oci", [0, -100, 100])],
)
def test_oci_on_underlying_items_catches_up_with_a_change_of_policy(first, then, oci):
    books = Books(
        setting("vfa"),
        event("policy_adopted", "2020-01-01", policy={"finance": first}),
        event("policy_adopted", "2022-01-01", policy={"finance": then}, applies="prospective"),
        contract(premiums(1000), deposits(900, start=Y3)),
        received(1000),
        valued(Y1, 100, income=0),
        valued(Y3, 0, income=100),
    )
    assert books.each("oci") == oci


def test_a_claim_leaves_a_foreign_bulk_estimate_at_the_rate_of_its_day():
    books = Books(
        setting(),
        exchange(1),
        exchange(2, "2021-06-01"),
        contract(),
        incurred(100, "2021-03-31", "bulk", currency="USD"),
        incurred(50, "2021-09-30", from_claim="bulk"),
    )
    assert books.of("lic_pv", Y1) == 75 * 2 + 50


def test_opening_oci_on_claims_and_on_coverage_are_two_entries():
    transition = {"approach": "opening_balances", "locked_in_on": "2019-01-01"}
    books = Books(
        setting(rate=0),
        curve(0.25, "2020-01-01"),
        contract(claims(100), end=Y1, transition=transition),
        incurred(50, "2021-01-01", payments=due(50), opening=True),
        finance="oci",
    )
    rows = books.report("movements").query("step == 'transition' & component == 'accumulated_oci'")
    assert sorted(rows.amount) == [50 - 50 / 1.25, 100 - 100 / 1.25]
    assert rows.entry.is_unique


def test_a_commission_that_the_reinsurer_never_pays_can_be_written_off():
    books = Books(
        curve(0),
        ceded("paa"),
        treaty(premiums(100), end=Y1, ceding_commission=0.2),
        ceded_premium(100),
        written_off(20, Y2, contract="T"),
    )
    assert books.each("reinsurance_result") == [-80, -20, 0]
    assert books.of("lrc") == 0


def test_ceded_premium_that_will_not_come_back_is_a_cost_in_full():
    books = Books(
        setting("paa"),
        ceded("paa"),
        contract(premiums(1000), end=Y1),
        contract(name="D", end=Y1),
        quota_share(0.5, end=Y1),
        ceded_premium(800),
        event("contract_cancelled", "2021-06-30", contract="D", refund=100),
        written_off(1000, Y1),
        written_off(550, Y2, contract="T"),
    )
    # Half of the 1,000 never received and of the 100 refunded was to come back.
    assert books.each("reinsurance_result", group="H")[:2] == [-800 + 550, -550]
    assert books.of("lrc", group="H") == 0


def test_a_contract_written_later_does_not_stretch_an_earlier_cost():
    books = Books(
        setting(),
        contract(premiums(1200), acquisition(0), end=Y1),
        received(1200),
        commission(90, "2021-03-31"),
        contract(premiums(100, start="2021-10-01"), name="D", start="2021-10-01"),
        period="quarter",
        premium_variance="future_service",
    )
    assert books.moved("acquisition_amortised", "lrc_pv", "2021-06-30") == near(90 / 3)


def test_the_entitys_share_is_refused_where_some_payments_are_foreign():
    payouts = deposits(300, start=Y3), deposits(100, start=Y3, currency="USD")
    [problem] = refusal(
        setting("vfa"),
        exchange(2),
        contract(premiums(1000), *payouts),
        received(1000),
        valued(Y1, 0, entity_share=0.1),
    )
    assert problem.field == "entity_share"
    assert "another currency" in problem.message


def test_goodwill_is_translated_at_the_rate_of_the_acquisition():
    acquired = {"by": "business_combination", "consideration": 80}
    books = Books(
        in_dollars(),
        exchange(1),
        exchange(2, "2021-07-01"),
        contract(claims(100, start=Y2), start="2021-08-01", acquired=acquired),
    )
    assert books.posted("goodwill") == (100 - 80) * 2


def test_an_exact_half_is_rounded_to_even_at_a_rate_used_in_reverse():
    books = Books(
        entity(currency="JPY"),
        setting("paa", entity="E"),
        exchange("0.3968", currency="JPY"),
        contract(),
        received(38564),
    )
    assert books.posted("cash") == 97_188  # 38,564 / 0.3968 is 97,187.5


def test_a_transfer_that_costs_more_than_the_premium_due_leaves_no_liability():
    books = Books(
        setting("paa"),
        contract(premiums(100, 100)),
        received(150),
        event("contract_transferred", "2021-06-30", contract="C", consideration=120),
    )
    assert books.of("insurance_revenue") == near(200 * 181 / 1095)
    assert (books.of("profit"), books.of("lrc")) == near((150 - 120, 0))


def test_both_sides_of_a_shared_return_are_rounded_alike():
    def shared(group, other, amount, day):
        return event(
            "returns_shared", day, group=group, with_group=other, payments=due(amount, start=day)
        )

    books = Books(
        setting(currency="JPY"),
        [contract(premiums(100), name=name, group=name) for name in "ABC"],
        shared("A", "B", "7.28", Y1),
        shared("B", "C", "3.589", Y2),
    )
    assert books.posted("between_groups", 2021) == books.posted("between_groups", 2022) == 0


def test_a_treaty_entered_into_later_recovers_none_of_an_earlier_loss():
    books = Books(
        setting(),
        ceded("paa"),
        contract(premiums(900), claims(200, 200, 200)),
        received(900),
        treaty(share="0.2", start="2021-03-01"),
        treaty(share="0.3", name="U", start="2022-01-15"),
        update(Y1, claims(600, 600, start=Y2)),
    )
    # Claims rise by 800 against a margin of 300, and a fifth of that loss is covered by then.
    assert abs(books.of("loss_recovery", 2021, "H")) == near(500 * 0.2)


def test_an_investment_component_already_paid_does_not_alter_the_revenue_before_a_transfer():
    repayable = deposits(100, start="2021-06-30"), deposits(200, start=Y2)
    books = Books(
        setting("paa"),
        contract(premiums(1000), *repayable, end=Y2),
        received(1000),
        settled(100, "2021-06-30", investment_component=100),
        transferred(Y1, 900),
        paa_earning="months",
    )
    # Half of the cover is given, for half of the 700 that is not repayable.
    assert books.of("insurance_revenue") == near(350)


def test_a_renewal_part_is_shared_by_first_premiums_whether_listed_or_not():
    def recovery(is_listed):
        renewed = {"group": "G2", "start": "2022-01-01", "end": Y2}
        return Books(
            setting(),
            ceded(),
            contract(premiums(500), end=Y1),
            commission(100, renewals=[{"group": "G2", "amount": 60}]),
            [
                [
                    contract(
                        *[premiums(premium, start="2022-01-01")] * is_listed,
                        claims(cost, start=Y2),
                        units(1, start=Y2),
                        name=name,
                        **renewed,
                    ),
                    received(premium, "2022-01-01", contract=name),
                ]
                for name, premium, cost in (("D", 300, 310), ("E", 100, 200))
            ],
            treaty(start="2022-01-01", end=Y2, covers=[{"contract": "D", "share": "0.5"}]),
        ).moved("loss_on_new_contracts", "loss_recovery", group="H")

    # D loses 10, and its three quarters of the 60.
    assert [abs(recovery(True)), abs(recovery(False))] == near([55 * 0.5] * 2)


def test_a_refund_to_the_group_is_written_off_once():
    def revenue(*more):
        return Books(
            setting("paa"),
            contract(premiums(100), end=Y1),
            contract(premiums(300), name="D"),
            contract(premiums(500), name="E", end=Y1),
            received(100),
            received(300, contract="D"),
            refunded(30, "2021-06-30", group="G"),
            written_off(30, "2021-09-30"),
            *more,
        ).each("insurance_revenue")

    # C's write-off took the 30 that went back, and D has paid in full.
    assert revenue(written_off(30, "2021-10-31", contract="D")) == near(revenue())


@pytest.mark.parametrize("is_listed", [True, False])
def test_a_refunded_first_premium_has_used_its_part_of_a_renewal_asset(is_listed):
    renewed = {"group": "G2", "end": Y3}
    books = Books(
        setting(),
        contract(premiums(500), end=Y1),
        commission(100, renewals=[{"group": "G2", "amount": 60, "expected_premium": 600}]),
        contract(
            *[premiums(100, start="2022-01-01")] * is_listed,
            name="D",
            start="2022-01-01",
            **renewed,
        ),
        received(100, "2022-01-01", contract="D"),
        event("contract_cancelled", "2022-02-01", contract="D", refund=100),
        contract(premiums(300, start="2022-07-01"), name="E", start="2022-07-01", **renewed),
    )
    # 400 of the 600 has been written.
    assert abs(books.of("acquisition_asset", Y2, "G2")) == near(60 * 200 / 600)


def test_a_notional_premium_counts_beside_an_unlisted_first_premium():
    start = "2021-07-01"
    books = Books(
        setting("paa"),
        ratios(loss_ratio=1.1),
        contract(premiums(100), end=Y1),
        received(100),
        contract(premiums(1000, start=start), name="D", start=start, end=Y2, recognised=start),
        event("contract_modified", start, contract="C", replaced_by="D", notional_premium=50),
        received(1200, start, contract="D"),
        period="quarter",
    )
    # D's premium is the 1,200 received and the 50 that it takes over (77(b)). It loses a tenth.
    assert books.moved("loss_on_new_contracts", "loss_component", "2021-09-30") == near(125)


def test_a_ceded_premium_is_earned_by_the_claims_that_replace_a_ratio():
    start = "2021-05-02"
    stated = claims(300, 100, start="2021-08-19", every="quarter")
    books = Books(
        setting(),
        ceded("paa"),
        ratios(loss_ratio=0.6),
        contract(premiums(1000), end="2021-11-19"),
        update("2021-04-30", stated),
        quota_share(0.5, issued="2021-05-01", start=start, end=Y1, basis="losses_occurring"),
        period="quarter",
        paa_earning="risk_pattern",
    )
    third, fourth = (
        books.moved("premium_earned", "lrc_paa", day, "H") for day in ("2021-09-30", Y1)
    )
    assert third == near(3 * fourth)
    assert fourth > 10
