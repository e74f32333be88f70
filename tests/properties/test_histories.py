"""Every property, over random histories that each have one random policy.

IFRS17_SEEDS=500 runs the first 500 seeds, and IFRS17_SEEDS=500:1000 the next. `sweep.py` runs many
seeds faster, and `shrink.py` cuts a failure down to a few events.
"""

import os
from functools import cache, lru_cache

import pytest

from ledger.events import EVENT_TYPES
from projections.basis.policy import KEYS
from projections.basis.steps import STEPS
from tests.properties.books import USUAL, Case, admitted
from tests.properties.checks import PROPERTIES
from tests.properties.invariants import (
    lic_pv_is_the_direct_measurement,
    lrc_pv_is_the_direct_measurement,
)
from tests.properties.laws import LAWS
from tests.properties.relations import later_events_leave_earlier_periods_alone
from tests.properties.sharing import SHARING
from tests.properties.sweep import seeds_of
from tests.support.histories import adoption, history, policy
from tests.support.histories.policies import VALUES

SEEDS = seeds_of(os.environ.get("IFRS17_SEEDS", str(len(USUAL))))


@lru_cache(maxsize=len(USUAL))
def case_of(seed):
    return Case(history(seed, combined=True, shared=True), policy(seed))


@cache
def compared(seed, name):
    return PROPERTIES[name](case_of(seed))


@pytest.mark.parametrize("name", PROPERTIES)
@pytest.mark.parametrize("seed", SEEDS)
def test_property(seed, name):
    compared(seed, name)


def events_of(kind):
    return [event for seed in USUAL for event in case_of(seed).of(kind)]


def rows_of(report):
    return [row for seed in USUAL for row in case_of(seed).reports[report]]


def test_a_seed_always_gives_the_same_history():
    assert [adoption(policy(7)), *history(7, combined=True, shared=True)] == case_of(7).events
    assert history(7) != history(8)


@pytest.mark.slow
def test_the_histories_hold_every_type_of_event():
    # An error needs a closed period. The law of moving out brings in the acquisition assets.
    missing = {kind for kind in EVENT_TYPES if not events_of(kind)}
    assert missing == {"error_declared", "plan_set", "acquisition_asset_opened"}


def test_the_policies_take_every_value_of_every_key():
    drawn = {item for seed in USUAL for item in policy(seed).items()}
    assert drawn == {(key, value) for key in KEYS for value in VALUES[key]}


@pytest.mark.slow
def test_the_books_show_every_step():
    # The one left needs a presentation currency, which no event asks for.
    assert set(STEPS) - {row["step"] for row in rows_of("movements")} == {"translation_difference"}


@pytest.mark.slow
def test_the_histories_reach_every_model_and_currency():
    groups = rows_of("groups")
    assert {(row["kind"], row["model"]) for row in groups} == {
        *(("issued", model) for model in ("gmm", "paa", "vfa")),
        *(("reinsurance_held", model) for model in ("gmm", "paa")),
    }
    assert {row["currency"] for row in groups} == {"EUR", "USD", "JPY", "KWD"}
    assert any(row["currency"] != row["group_currency"] for row in groups)
    assert {row["group"].split("/")[2] for row in groups if "/" in row["group"]} >= {
        *("onerous", "profitable", "net_cost")
    }
    treaties = {
        (event["portfolio"], seed, event.get("recoveries", "stated"))
        for seed in USUAL
        for event in case_of(seed).of("treaty_recognised")
    }
    models = {
        (row["model"], recoveries)
        for portfolio, seed, recoveries in treaties
        for row in case_of(seed).reports["groups"]
        if row["portfolio"] == portfolio
    }
    assert models == {(model, how) for model in ("gmm", "paa") for how in ("stated", "derived")}


@pytest.mark.slow
def test_the_histories_reach_every_regime():
    balances = rows_of("balances")
    for column in ("csm", "loss_component", "loss_recovery", "acquisition_asset"):
        assert sum(bool(row[column]) for row in balances) >= 10, column
    assert {row["accumulated_oci"].compare(0) for row in balances} == {-1, 0, 1}
    assert {r["csm"].compare(0) for r in balances if r["kind"] == "reinsurance_held"} == {-1, 0, 1}
    changes = {
        (row["component"], row["amount"] > 0)
        for row in rows_of("movements")
        if row["step"] == "loss_or_reversal"
    }
    assert changes >= {(c, up) for c in ("loss_component", "loss_recovery") for up in (False, True)}


@pytest.mark.slow
def test_the_histories_hold_the_awkward_cases():
    def some(kind, test):
        return any(map(test, events_of(kind)))

    assert some("curve_published", lambda e: min(map(float, e["rates"].values())) < 0)
    assert some("curve_published", lambda e: len(set(e["rates"].values())) > 2)
    assert some("claim_paid", lambda e: float(e["amount"]) < 0)
    assert some("claim_reestimated", lambda e: float(e.get("outstanding", 0)) < 0)
    assert some("premium_received", lambda e: len(e["amount"].partition(".")[2]) > 3)
    assert some("contract_recognised", lambda e: any("currency" in s for s in e["estimates"]))
    assert some("policy_adopted", lambda e: e.get("applies") == "prospective")
    for kind, fields in {
        "claim_incurred": (
            "occurred",
            "from_claim",
            "opening",
            "currency",
            "group",
            "catastrophe",
            "ibnr",
            "paid_before",
            "development",
        ),
        "claim_reestimated": ("change",),
        "claim_paid": ("keeps_outstanding",),
        "reserve_estimated": ("class", "handling_costs", "risk_adjustment", "payments"),
        "overhead_paid": ("attributable", "currency"),
        "reinsurance_premium_paid": ("purpose",),
        "contract_recognised": ("sliding_scale", "profit_commission"),
        "assumptions_updated": ("group", "includes_through", "units_provided", "hedged", "run"),
        "premium_received": ("due", "currency", "group"),
        "acquisition_cost_paid": ("renewals",),
        "treaty_recognised": (
            "future_business",
            "ceding_commission",
            "retroactive",
            *("layer", "surplus", "inuring", "premium_rate", "minimum_premium", "funds_withheld"),
            *("sliding_scale", "profit_commission"),
        ),
        "underlying_items_valued": ("entity_share", "income"),
    }.items():
        assert set(fields) <= {field for event in events_of(kind) for field in event}, kind
    covers = events_of("contract_recognised")
    assert {e["acquired"]["by"] for e in covers if "acquired" in e} == {
        *("transfer", "business_combination")
    }
    assert {e["transition"]["approach"] for e in covers if "transition" in e} == {
        *("opening_balances", "fair_value", "modified_retrospective")
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "least"),
    [
        (lic_pv_is_the_direct_measurement, 150),
        (lrc_pv_is_the_direct_measurement, 50),
        (later_events_leave_earlier_periods_alone, 15),
    ],
)
def test_a_check_that_can_pass_over_a_case_still_compares_plenty(check, least):
    assert sum(compared(seed, check.__name__) for seed in USUAL[:10]) >= least


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "least"), (LAWS | SHARING).items(), ids=lambda x: getattr(x, "__name__", "")
)
def test_a_law_compares_plenty(law, least):
    assert sum(compared(seed, law.__name__) for seed in USUAL) >= least


@pytest.mark.slow
@pytest.mark.parametrize("seed", USUAL[:3])
def test_the_journal_takes_the_histories_that_the_laws_make(seed):
    for law in LAWS:
        compared(seed, law.__name__)
    assert case_of(seed).altered
    for events in case_of(seed).altered:
        assert len(admitted(events)) == len(events)
