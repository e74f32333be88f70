"""The present value of incurred claims, measured from the events one claim at a time."""

from collections import Counter

from tests.properties.market import date_of
from tests.support.histories.dates import add_months, dated, day

_INCURRED = ("claim_incurred", "recovery_incurred")
_PAID = ("claim_paid", "recovery_received")
_REESTIMATED = ("claim_reestimated", "recovery_reestimated")


class _Claim:
    def __init__(self, event, market):
        self.unit = market.unit_of(event)
        self.portfolio = market.units()[self.unit][0]["portfolio"]
        self.currency = event.get("currency", market.portfolios[self.portfolio]["currency"])
        self.occurred = day(event.get("occurred", event["date"]))
        self.payments, self.is_part_paid = [], event.get("opening")
        self._market = market
        self.estimate(event, float(event["amount"]))

    def total(self):
        return sum(amount for _, amount in self.payments)

    def estimate(self, event, outstanding):
        if "payments" in event:
            self.payments = [(date, float(amount)) for date, amount in dated(event["payments"])]
        elif abs(self.total()) < 1e-9:
            shares = self._market.ratio(self.portfolio, "payment_pattern", date_of(event), {"0": 1})
            self.payments = [(add_months(self.occurred, int(m)), s) for m, s in shares.items()]
            ahead = [(date, share) for date, share in self.payments if date > date_of(event)]
            if self.is_part_paid and any(share for _, share in ahead):
                self.payments = ahead
        self.scale_to(outstanding)

    def scale_to(self, outstanding):
        total = self.total()
        self.payments = [(d, a * outstanding / total) for d, a in self.payments if a * outstanding]

    def pay(self, amount):
        """Earliest first. Salvage that was not expected is outstanding again on an open claim."""
        left, self.is_part_paid = [], True
        for date, expected in sorted(self.payments):
            if amount * expected > 0:
                met = amount if abs(amount) < abs(expected) else expected
                amount, expected = amount - met, expected - met
            if abs(expected) > 1e-9:
                left.append((date, expected))
        if amount < 0 and left:
            left[0] = left[0][0], left[0][1] - amount
        self.payments = left


def _order(event):
    kind = event["type"]
    rank = 0 if kind in _INCURRED else 1 if kind in _PAID else 2
    is_salvage = rank == 1 and float(event["amount"]) < 0
    return event["date"], rank, "from_claim" in event or "final" in event, is_salvage


def _claims_on(case, market, date):
    claims = {}
    for event in sorted(case.of(*_INCURRED, *_PAID, *_REESTIMATED), key=_order):
        if date_of(event) > date or "claim" not in event:
            continue
        if event["type"] in _INCURRED:
            claims[event["claim"]] = claim = _Claim(event, market)
            bulk = claims.get(event.get("from_claim"))
            if bulk and bulk.total() > 0:
                rate = market.rate(claim.currency, bulk.currency, date_of(event))
                bulk.scale_to(max(bulk.total() - float(event["amount"]) * rate, 0))
        elif event["type"] in _REESTIMATED:
            claims[event["claim"]].estimate(event, float(event["outstanding"]))
        elif event.get("final"):
            claims[event["claim"]].payments, claims[event["claim"]].is_part_paid = [], True
        else:
            claims[event["claim"]].pay(float(event["amount"]))
    return claims.values()


def _collectable(case, portfolio, date):
    """The share of a recovery that is left after the reinsurers' risk of default."""
    given = [e for e in case.of("default_risk_set") if e["portfolio"] == portfolio]
    given = sorted((event for event in given if date_of(event) <= date), key=date_of)
    return 1 - sum(
        float(r["weight"]) * float(r["default_probability"]) * float(r["loss_given_default"])
        for r in (given[-1]["reinsurers"] if given else ())
    )


def lic_pv(case, market, date):
    """By unit, in the functional currency. Derived recoveries are not measured."""
    values = {
        unit: 0.0
        for unit, covers in market.units().items()
        if not any(cover.get("recoveries") == "derived" for cover in covers)
    }
    claims, by_loss = _claims_on(case, market, date), Counter()
    for claim in claims:
        rate = market.rate(claim.currency, market.functional, date)
        by_loss[claim.unit, claim.occurred] += claim.total() * rate
    for claim in claims:
        policy, value = market.policy(claim.portfolio, date), claim.total()
        if market.model(claim.portfolio) != "paa" or policy["paa_discount_claims"]:
            value = market.present_value(claim.portfolio, claim.payments, date, policy["day_count"])
        if market.portfolios[claim.portfolio].get("kind") == "reinsurance_held":
            is_owed = by_loss[claim.unit, claim.occurred] < 0
            value *= -1 if is_owed else -_collectable(case, claim.portfolio, date)
        values[claim.unit] += value * market.rate(claim.currency, market.functional, date)
    return values
