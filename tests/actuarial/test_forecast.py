import json
import os

import pytest

import ifrs17
from tests.support import books as b
from tests.support import histories
from tests.support.books import near

# IFRS17_SEEDS=500 runs the first 500 seeds, and IFRS17_SEEDS=500:1000 the next.
SEEDS = range(*map(int, os.environ.get("IFRS17_SEEDS", "16").split(":")))
YEARLY = {"period": "year"}
VARIANCES = ["premium_variance", "acquisition_variance", "change_in_estimates", "rate_change"]
VARIANCES += ["locked_in_gap", "financial_change"]


def ledger_of(*events):
    ledger = ifrs17.Ledger(":memory:")
    ledger.append(b.flat(events))
    return ledger


def column(result, step, name):
    return [row[name] for row in result.step(step).records()]


def year_of_cover(*estimates, **fields):
    return b.contract(b.premiums(1200), *estimates, end=b.Y1, **fields)


@pytest.mark.parametrize(
    "actuals",
    [[], [b.received(900)], [b.received(900), b.settled(200)]],
    ids=["nothing", "the premium", "year 1"],
)
def test_iasb_example_1a(actuals):
    ledger = ledger_of(b.setting(rate=0.05), b.term(), actuals)
    head = ledger.verify().head_hash
    result = ledger.forecast(set=YEARLY)
    assert column(result, "csm", "csm_released") == [82.37, 86.49, 90.82]
    for row in result.step("csm").records():
        added = sum(row[f"csm_{name}"] for name in ("opening", "new", "interest", "rounding"))
        assert added - row["csm_released"] == pytest.approx(row["csm"], abs=1e-9)
    assert column(result, "profit_or_loss", "insurance_revenue") == near([322.37, 326.49, 330.82])
    assert column(result, "profit_or_loss", "insurance_service_expenses") == [-200] * 3
    assert sum(column(result, "profit_or_loss", "profit")) == near(300)
    assert column(result, "csm", "basis")[1:] == ["forecast"] * 2
    assert ledger.verify().head_hash == head


def test_as_at_leaves_out_later_events():
    later = b.update(b.Y2, b.claims(500, start=b.Y3))
    ledger = ledger_of(b.setting(), b.term(), b.received(900), b.settled(200), later)
    result = ledger.forecast(as_at=b.Y1, set=YEARLY)
    assert column(result, "profit_or_loss", "profit") == near([100, 100, 100])


def test_the_curve_rolls_along_its_forward_rates():
    claim = b.claims(1000, start=b.Y3)
    sloped = [b.curve({1: 0.02, 2: 0.04}), b.portfolio()]
    ledger = ledger_of(sloped, b.contract(b.premiums(1000), claim), b.received(1000))
    balances = ledger.forecast_report("balances", set=YEARLY, through=2023, exact=False)
    assert list(balances.lrc_pv) == near([1000 * 1.02 / 1.04**3, 1000 / 1.04, 0])


def test_the_paa_follows_its_ratios_and_pays_by_the_pattern():
    ratios = b.ratios(
        loss_ratio=0.6, expense_ratio=0.1, risk_adjustment_ratio=0.05, payment_pattern={12: 1}
    )
    ledger = ledger_of(b.setting("paa"), ratios, year_of_cover(), b.received(1200))
    result = ledger.forecast(set=YEARLY)
    assert column(result, "profit_or_loss", "profit") == near([1200 - 720 - 120 - 36, 36])
    assert column(result, "balances", "lic") == near([756, 0])
    assert column(result, "balances", "net_cash") == near([1080, -720])


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_a_quota_share_recovers_its_share_less_the_allowance_for_default(model):
    reinsurer = {"default_probability": 0.1, "loss_given_default": 0.5}
    ledger = ledger_of(
        b.setting("paa"),
        b.ceded(model),
        b.event("default_risk_set", b.LONG_AGO, portfolio="R", reinsurers=[reinsurer]),
        b.ratios(loss_ratio=0.6, payment_pattern={12: 1}),
        year_of_cover(),
        b.quota_share(0.25, end=b.Y1),
    )
    result = ledger.forecast(set=YEARLY, group="H")
    assert column(result, "balances", "lic") == near([-171, 0])  # 25% of 720, less 5%
    assert column(result, "balances", "net_cash") == near([-300, 171])


def test_claims_outstanding_are_paid_when_expected_and_release_their_risk():
    claim = b.incurred(400, payments=b.due(100, 300, start=b.Y2), risk_adjustment=40)
    ledger = ledger_of(b.setting("paa"), year_of_cover(), b.received(1200), claim)
    result = ledger.forecast(set=YEARLY)
    assert column(result, "balances", "lic") == near([440, 330, 0])
    assert column(result, "profit_or_loss", "profit") == near([760, 10, 30])


@pytest.mark.parametrize(("model", "variance"), [("paa", "current_service"), ("gmm", "still_due")])
def test_a_premium_that_is_still_due_is_collected(model, variance):
    ledger = ledger_of(b.setting(model), b.term(), b.received(700), b.settled(200))
    result = ledger.forecast(set=YEARLY | {"premium_variance": variance})
    assert column(result, "balances", "net_cash") == near([500, 0, -200])
    assert column(result, "balances", "lrc")[-1] == 0


@pytest.mark.parametrize(("commission", "paid", "comes_back"), [(0.2, 300, 60), (0, 350, 0)])
def test_a_commission_comes_back_and_an_overpayment_does_not(commission, paid, comes_back):
    treaty = b.quota_share(0.25, end=b.Y1, ceding_commission=commission), b.ceded_premium(paid)
    direct = year_of_cover(), b.received(1200), b.settled(0)
    ledger = ledger_of(b.setting("paa"), b.ceded("paa"), direct, treaty)
    result = ledger.forecast(set=YEARLY, group="H")
    assert sum(column(result, "balances", "net_cash")) == near(comes_back - paid)
    assert sum(column(result, "profit_or_loss", "profit")) == near(comes_back - paid)


@pytest.mark.parametrize("as_at", ["2021-07-01", b.Y1])
@pytest.mark.parametrize("variance", ["current_service", "still_due"])
@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_the_reinsurers_share_of_a_refund_is_collected(model, variance, as_at):
    """A quarter of the premium of 1,200 was paid to it, and it owes a quarter of 600."""
    direct = year_of_cover(), b.received(1200), b.cancelled("2021-07-01", 600)
    treaty = b.quota_share(0.25, end=b.Y1), b.ceded_premium(300)
    ledger = ledger_of(b.setting(), b.ceded(model), direct, treaty)
    result = ledger.forecast(as_at=as_at, set=YEARLY | {"premium_variance": variance}, group="H")
    assert sum(column(result, "balances", "net_cash")) == near(150 - 300)
    assert sum(column(result, "profit_or_loss", "profit")) == near(150 - 300)
    assert column(result, "balances", "lrc")[-1] == 0


@pytest.mark.parametrize(("later", "cash"), [(0, [-300, 60]), (25, [-300, 40])])
def test_a_commission_that_is_still_due_is_collected_or_set_against_premium(later, cash):
    """It is a fifth of the 300 that was paid. An instalment of 25 is 20 net of its own."""
    treaty = b.treaty(b.premiums(300, later), ceding_commission=0.2), b.ceded_premium(300)
    ledger = ledger_of(b.setting(), b.ceded(), treaty)
    result = ledger.forecast(as_at=b.Y1, set=YEARLY | {"premium_variance": "still_due"})
    assert column(result, "balances", "net_cash")[:2] == near(cash)
    assert sum(column(result, "profit_or_loss", "profit")) == near(sum(cash))


def test_a_return_premium_that_is_still_due_is_paid():
    policy = b.contract(b.premiums(900, -100), b.claims(200, 200, 200)), b.received(900)
    view = {"as_at": b.Y2, "set": YEARLY | {"premium_variance": "still_due"}}
    result = ledger_of(b.setting(), policy).forecast(**view)
    assert column(result, "balances", "net_cash")[-1] == near(-100 - 200)
    assert column(result, "balances", "lrc")[-1] == 0


def test_underlying_items_earn_the_curve_and_the_fee_earns_with_them():
    policy = b.contract(b.premiums(1000), b.deposits(1089, start=b.Y2), end=b.Y2)
    valued = b.event(
        "underlying_items_valued", b.START, group="G", fair_value=1000, investment_return=0
    )
    result = ledger_of(b.setting("vfa", 0.1), policy, b.received(1000), valued).forecast(set=YEARLY)
    assert column(result, "profit_or_loss", "finance") == near([-100, -110])
    assert column(result, "csm", "csm_variable_fee") == near([10, 11])
    assert column(result, "csm", "csm_released") == near([55, 66])


def test_planned_business_joins_and_is_not_written():
    ledger = ledger_of(b.setting(), b.term(), b.received(900), b.settled(200))
    estimates = b.premiums(500, start="2022-01-01"), b.claims(300, start=b.Y2)
    plan = [b.contract(*estimates, name="N", group="G2", start="2022-01-01", end=b.Y2)]
    result = ledger.forecast(plan=plan, set=YEARLY)
    assert column(result, "csm", "csm_new") == near([180, 200, 0])
    assert column(result, "profit_or_loss", "profit") == near([100, 300, 100])
    assert set(ledger.balances().group) == {"G"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"plan": [b.received(1, b.Y2)]}, "cannot be planned"),
        ({"plan": [b.term(name="N")]}, "not in the future"),
        ({"plan": [b.term(name="N", portfolio="Q", issued=b.Y2)]}, "'Q'"),
        ({"through": 2020}, "not in the future"),
        ({"as_at": "2020-01-01"}, "before the first contract"),
        ({"group": "X"}, "no group 'X'"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ifrs17.Refused, match=words):
        ledger_of(b.setting(), b.term()).forecast(**options)


def test_cover_with_no_claims_expected_is_pointed_out():
    result = ledger_of(b.setting("paa"), year_of_cover()).forecast()
    assert any("expects no claims" in note for note in result.notes)


def test_a_premium_paid_ahead_meets_the_instalment_of_its_own_period():
    policy = b.contract(b.premiums(300, 300, 300), b.claims(200, 200, 200))
    ahead = b.received(300, b.Y1, due="2023-01-01")
    result = ledger_of(b.setting(), policy, b.received(300), b.settled(200), ahead).forecast(
        set=YEARLY
    )
    assert column(result, "profit_or_loss", "profit") == near([100, 100, 100])
    assert column(result, "balances", "net_cash") == near([400, 100, -200])


def test_a_cost_that_is_still_due_is_paid_though_the_cover_ends_in_that_period():
    policy = b.contract(b.premiums(900), b.acquisition(100), b.claims(200, 200), end=b.Y2)
    ledger = ledger_of(b.setting(), policy, b.received(900), b.settled(200))
    result = ledger.forecast(set=YEARLY | {"premium_variance": "still_due"})
    assert column(result, "balances", "net_cash") == near([700, -300])
    assert column(result, "profit_or_loss", "profit") == near([200, 200])


def test_each_claim_of_a_day_releases_its_own_risk_adjustment():
    sooner = b.incurred(100, payments=b.due(100, start=b.Y2), risk_adjustment=30)
    later = b.incurred(100, claim="L", payments=b.due(100, start=b.Y3), risk_adjustment=10)
    ledger = ledger_of(b.setting("paa"), year_of_cover(), b.received(1200), sooner, later)
    assert column(ledger.forecast(set=YEARLY), "balances", "lic") == near([240, 110, 0])


def test_future_business_that_is_not_planned_lapses_with_a_note():
    expected = b.premiums(100, start="2022-06-30"), b.claims(70, start=b.Y2)
    tranche = {"until": "2022-06-30", "estimates": list(expected)}
    treaty = b.quota_share(0.25, future_business=[tranche]), b.ceded_premium(225)
    ledger = ledger_of(b.setting(), b.ceded(), b.term(), b.received(900), b.settled(200), treaty)
    result = ledger.forecast(set=YEARLY, group="H")
    assert column(result, "csm", "csm_changes") == near([0, 100 - 70, 0])
    assert any("'H' expects future_business" in note for note in result.notes)


def test_a_cancelled_treaty_recovers_nothing_more():
    treaty = b.treaty(b.premiums(100), share=0.25), b.ceded_premium(100)
    ended = b.event("contract_cancelled", b.Y1, contract="T")
    ledger = ledger_of(b.setting(), b.ceded("paa"), b.term(), b.received(900), treaty, ended)
    assert column(ledger.forecast(set=YEARLY, group="H"), "balances", "net_cash") == [-100]


@pytest.mark.filterwarnings("ignore::ifrs17.LedgerWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_random_histories_show_no_variance_after_the_open_year(seed):
    """Two things that are already recorded still change the estimates later.

    A treaty's future business lapses when it is not written (34, 66(c)). Premium that was paid
    ahead of its day, or of recognition, may be more than is then expected (B96(a)).
    """
    events = histories.history(seed, combined=True)
    covers = [event for event in events if "coverage_start" in event]
    last = int(max(event[key] for event in covers for key in ("date", "coverage_start"))[:4])
    moved = ledger_of(events).forecast_report(
        "movements",
        as_at=f"{last}-12-31",
        through=last + 5,
        policy=histories.policy(seed),
        set=YEARLY | {"year_end": "12-31"},
        exact=False,
    )
    moved["year"] = moved.period_end.dt.year
    assert (moved.year > last).any()
    lapses = {
        (event["portfolio"], int(tranche["until"][:4]))
        for event in covers
        for tranche in event.get("future_business", ())
    }
    homes = {
        event.get(key): event["portfolio"] for event in covers for key in ("contract", "group")
    }
    paid_ahead = {
        (homes[event.get("contract", event.get("group"))], int(event["due"][:4]))
        for event in events
        if "due" in event and int(event["date"][:4]) <= last
    }
    first_years = moved[moved.step == "new_contracts"].groupby("group").year.min()
    paid_before = set(moved[(moved.step == "premiums_received") & (moved.year <= last)].group)

    def is_recorded(row):
        if row.detail == "business written":
            return (row.portfolio, row.year) in lapses
        is_early = row.group in paid_before and first_years.get(row.group) == row.year
        is_premium = row.step == "premium_variance" or row.detail == "premium variance"
        return is_premium and (is_early or (row.portfolio, row.year) in paid_ahead)

    found = moved[(moved.year > last) & moved.step.isin(VARIANCES) & (moved.amount.abs() > 1)]
    # Setting a CSM against a loss component moves no cash flow, so it is no variance (50(b)).
    found = found[found.detail != "loss component"]
    assert [row for row in found.itertuples() if not is_recorded(row)] == []


def test_every_group_of_the_demo_runs_off_with_no_variance(run):
    assert run("demo", "--db", "demo.db").status == 0
    options = "--db", "demo.db", "--through", 2050, "--format", "csv"
    future = [r for r in run("forecast", "movements", *options).rows if r["period_end"] > "2025"]
    assert len({row["portfolio"] for row in future}) == 7
    variances = [
        row
        for row in future
        if row["step"] in VARIANCES
        or (row["step"], row["component"]) == ("past_service_change", "lic_pv")
    ]
    assert max((abs(float(row["amount"])) for row in variances), default=0) <= 0.05
    last = [
        r for r in run("forecast", "balances", *options).rows if r["period_end"] == "2050-12-31"
    ]
    assert len(last) == 21
    assert {row[name] for row in last for name in ("lrc", "lic")} == {"0.00"}
    summary = json.loads(run("forecast", "--db", "demo.db", "--format", "json").out)
    assert summary["through"] == "2029-12-31"


def test_a_planned_ratio_holds_from_its_own_day_and_delays_no_payment():
    ledger = ledger_of(
        b.setting("paa"),
        b.ceded("paa"),
        b.ratios(risk_adjustment_ratio=0.1),
        year_of_cover(),
        b.quota_share(0.5, end=b.Y1),
        b.incurred(1000, payments=b.due(500, 300, 200, start=b.Y2)),
    )
    plan = [b.ratios("2023-06-01", risk_adjustment_ratio=0.2)]
    for group, share in (("G", 1), ("H", -0.5)):
        result = ledger.forecast(plan=plan, set=YEARLY, group=group)
        assert column(result, "balances", "lic") == near([share * x for x in (1100, 550, 240, 0)])


@pytest.mark.parametrize("model", ["gmm", "paa"])
def test_forecast_claims_take_the_ratio_that_stands_while_they_are_unpaid(model):
    ratios = b.ratios(loss_ratio=0.6, risk_adjustment_ratio=0.1, payment_pattern={24: 1})
    ledger = ledger_of(b.setting(model), ratios, year_of_cover(), b.received(1200))
    result = ledger.forecast(plan=[b.ratios("2022-06-01", risk_adjustment_ratio=0.5)], set=YEARLY)
    assert column(result, "balances", "lic") == near([720 * 1.1, 720 * 1.5, 0])


def test_an_empty_plan_is_refused():
    with pytest.raises(ifrs17.Refused, match="holds no events"):
        ledger_of(b.setting(), b.term()).forecast(plan=[])
