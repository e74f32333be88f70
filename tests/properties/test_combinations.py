"""The usual seeds hold each combination of features on which a figure can go wrong.

Each test reads one contract's events, and knows nothing of how they were drawn.
"""

from functools import cache

import pytest

from tests.properties.books import USUAL, Case
from tests.properties.market import Market
from tests.support.histories import history, policy
from tests.support.histories.dates import dated, day, days
from tests.support.histories.settlement import EVERYTHING


class Contract:
    def __init__(self, case, cover):
        self.case, self.cover, self.name = case, cover, cover["contract"]
        self.model = Market(case).model(cover["portfolio"])

    def own(self, *types):
        return [event for event in self.case.of(*types) if event.get("contract") == self.name]

    def of_group(self, *types):
        group = self.cover.get("group", "")
        names = {e["contract"] for e in self.case.of(self.cover["type"]) if e.get("group") == group}
        return [
            e for e in self.case.of(*types) if e.get("group") == group or e.get("contract") in names
        ]

    def of_claim(self, claim, *types):
        return [event for event in self.case.of(*types) if event["claim"] == claim["claim"]]

    def expects(self, kind, event=None):
        estimates = (event or self.cover)["estimates"]
        return [(str(d), float(a)) for s in estimates if s["type"] == kind for d, a in dated(s)]

    def treaties(self):
        return [
            treaty
            for treaty in self.case.of("treaty_recognised")
            if treaty.get("recoveries") == "derived"
            and any(entry.get("contract") == self.name for entry in treaty["covers"])
        ]


@cache
def contracts():
    cases = [Case(history(seed, combined=True), policy(seed)) for seed in USUAL]
    return [Contract(case, cover) for case in cases for cover in case.of("contract_recognised")]


def cancelled_before_cover(c):
    return any(e["date"] < c.cover["coverage_start"] for e in c.own("contract_cancelled"))


def prepaid_and_cancelled_during_cover(c):
    return any(
        c.cover["coverage_start"] < paid["date"] <= cancelled["date"] < paid.get("due", "")
        for paid in c.own("premium_received")
        for cancelled in c.own("contract_cancelled")
    )


def _under_consecutive_treaties(c):
    treaties = [t for t in c.treaties() if t.get("basis") != "risks_attaching"]
    starts = {day(treaty["coverage_start"]) for treaty in treaties}
    return any(day(treaty["coverage_end"]) + days(1) in starts for treaty in treaties)


def refunded_under_consecutive_treaties(c):
    return _under_consecutive_treaties(c) and c.own("contract_cancelled")


def endorsed_under_consecutive_treaties(c):
    return _under_consecutive_treaties(c) and c.own("contract_endorsed")


def listed_cost_impaired(c):
    return c.expects("acquisition") and any(
        paid["date"] < test["date"] < c.cover["coverage_start"]
        and float(test["expected_net_inflow"]) < float(paid["amount"])
        for paid in c.own("acquisition_cost_paid")
        for test in c.of_group("acquisition_asset_tested")
    )


def unlisted_day_one_cash(c):
    return c.cover["date"] == c.cover["coverage_start"] and any(
        paid["date"] == c.cover["date"] and "renewals" not in paid and not c.expects(kind)
        for kind, cash in (
            ("premium", "premium_received"),
            ("acquisition", "acquisition_cost_paid"),
        )
        for paid in c.own(cash)
    )


def same_day_salvage(c):
    return any(
        one["date"] == other["date"] and float(one["amount"]) < 0 < float(other["amount"])
        for claim in c.own("claim_incurred")
        for one in c.of_claim(claim, "claim_paid")
        for other in c.of_claim(claim, "claim_paid")
    )


def entity_share_with_premiums_to_come(c):
    return c.model == "vfa" and any(
        "entity_share" in valued and valued["date"] < due
        for valued in c.of_group("underlying_items_valued")
        for due, _ in c.expects("premium")
    )


def guarantee_rises_and_is_paid_in_a_month(c):
    return c.model == "vfa" and any(
        update.get("cause") == "financial"
        and update["date"][:7] == due[:7]
        and amount > dict(c.expects("claim")).get(due, amount)
        and any(claim["date"] == due for claim in c.own("claim_incurred"))
        for update in c.own("assumptions_updated")
        for due, amount in c.expects("claim", update)
    )


def transferred_for_more_than_its_premium(c):
    premium = sum(amount for _, amount in c.expects("premium"))
    return any(float(e["consideration"]) > premium > 0 for e in c.own("contract_transferred"))


def written_off_beside_an_early_instalment(c):
    return any(
        paid["date"] <= lost["date"] < due and float(paid["amount"]) == amount
        for lost in c.of_group("premium_written_off")
        if lost["amount"] != EVERYTHING and lost.get("contract") != c.name
        for paid in c.own("premium_received")
        for due, amount in c.expects("premium")[1:]
    )


def deposit_reestimated_under_a_treaty(c):
    return c.treaties() and any(
        "investment_component" in claim and c.of_claim(claim, "claim_reestimated")
        for claim in c.own("claim_incurred")
    )


def financed_premium_after_cover(c):
    is_financed = c.model == "paa" and c.case.policy["paa_financing"]
    after = str(day(c.cover["coverage_end"]) + days(90))
    return is_financed and any(due > after for due, _ in c.expects("premium"))


def followed_by_a_stated_treaty(c):
    updates = c.case.of("assumptions_updated")
    return any(update.get("follows", "") == c.cover.get("group") for update in updates)


@pytest.mark.parametrize(
    "holds",
    [
        cancelled_before_cover,
        prepaid_and_cancelled_during_cover,
        refunded_under_consecutive_treaties,
        endorsed_under_consecutive_treaties,
        listed_cost_impaired,
        unlisted_day_one_cash,
        same_day_salvage,
        entity_share_with_premiums_to_come,
        guarantee_rises_and_is_paid_in_a_month,
        transferred_for_more_than_its_premium,
        written_off_beside_an_early_instalment,
        deposit_reestimated_under_a_treaty,
        financed_premium_after_cover,
        followed_by_a_stated_treaty,
    ],
    ids=lambda holds: holds.__name__,
)
def test_it_is_drawn_more_than_once(holds):
    assert sum(bool(holds(contract)) for contract in contracts()) >= 2
