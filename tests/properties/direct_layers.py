"""What each derived treaty has recovered, worked out from the events one claim at a time."""

from collections import Counter, defaultdict
from functools import partial
from math import inf

from tests.properties.direct_claims import claims_on
from tests.properties.direct_coverage import NotMeasured
from tests.properties.direct_shares import earned_within, unaltered
from tests.properties.market import date_of
from tests.support.histories.dates import day

PAID, INCURRED = 0, 1
_AMOUNTS = {"retention", "limit", "aggregate_deductible", "aggregate_limit"}


class Programme:
    """On a day. Amounts are pairs, of what is paid and what is incurred, in a treaty's currency."""

    def __init__(self, case, market, date):
        self._case, self._market, self._date = case, market, date
        claims = claims_on(case, market, date)
        self._claims = [each for each in claims if each.event["type"] == "claim_incurred"]

    def recovered(self, treaty):
        """Of all its claims."""
        taken = [pair for _, pairs in self._taken(treaty) for pair in pairs.values()]
        return [sum(pair[side] for pair in taken) for side in (PAID, INCURRED)]

    def _taken(self, treaty):
        """For each loss: whether a layer took it as one, and its claims' parts."""
        subject = self._subject(treaty)
        if "layer" not in treaty:
            parts = {k: [a * self._share(treaty, k) for a in pair] for k, pair in subject.items()}
            return [(False, parts)]
        layer, found, to_date = treaty["layer"], [], [0, 0]
        if "of_premium" in layer:
            premium = max(self._subject_premium(treaty), 0)
            layer = layer | {name: float(layer[name]) * premium for name in _AMOUNTS & layer.keys()}
        for claims in self._losses(treaty, subject):
            parts = {claim: [0, 0] for claim in claims}
            for side in (PAID, INCURRED):
                loss = sum(subject[claim][side] for claim in claims)
                before = _within_aggregates(layer, to_date[side])
                above = max(loss - float(layer["retention"]), 0)
                to_date[side] += min(above, float(layer.get("limit", inf)))
                recovery = _within_aggregates(layer, to_date[side]) - before
                parts[claims[0]][side] = recovery * self._share(treaty, claims[0])
            found.append((True, parts))
        return found

    def _subject_premium(self, treaty):
        """What it covers of the premiums, less what the treaties before it take or cost."""
        own = self._premiums(treaty)
        left = sum(amount * self._left_by_shares(treaty, name) for name, amount in own.items())
        for layer in (each for each in self._earlier(treaty) if "layer" in each):
            # The docs do not say to the day how a cost is shared where the business differs.
            if self._premiums(layer).keys() != own.keys() or _dates(layer) != _dates(treaty):
                raise NotMeasured
            left -= self._cost(layer)
        return left

    def _earlier(self, treaty):
        return [self._market.covers[name] for name in treaty.get("inuring", ())]

    def _premiums(self, treaty):
        """By contract: what is written, or else what is earned within the treaty's dates."""
        market, found = self._market, {}
        attaches, *window = _dates(treaty)
        home = market.portfolios[treaty["portfolio"]]["currency"]
        for unit, covers in market.units().items():
            covers = [c for c in covers if c["type"] == "contract_recognised"]
            if not any(date_of(c) <= self._date and self._of_contract(treaty, c) for c in covers):
                continue
            for cover, first, last, premium in unaltered(self._case, market, unit, self._date):
                if self._of_contract(treaty, cover):
                    policy = partial(market.policy, cover["portfolio"])
                    premium *= 1 if attaches else earned_within(first, last, window, policy)
                    theirs = market.portfolios[cover["portfolio"]]["currency"]
                    rate = market.rate(theirs, home, min(self._date, window[1]))
                    found[cover["contract"]] = premium * float(rate)
        return found

    def _left_by_shares(self, treaty, contract):
        """The part of a contract's premium that the proportional treaties before it leave."""
        cover, left = self._market.covers[contract], 1
        for first in (each for each in self._earlier(treaty) if "layer" not in each):
            if share := self._of_contract(first, cover):
                share = float(first.get("premium_share", share))
                left -= (
                    share * self._left_by_shares(first, contract) * _overlap(treaty, first, cover)
                )
        return max(left, 0)

    def _cost(self, layer):
        """A layer's premium before commission. While its cover runs, the deposit stands."""
        own = [e for e in self._case.standing if e.get("contract") == layer["contract"]]
        paid = [e for e in own if e["type"] == "reinsurance_premium_paid" and "purpose" not in e]
        series = [each for each in layer["estimates"] if each["type"] == "premium"]
        is_running = self._date < day(layer["coverage_end"])
        if date_of(layer) > self._date or "ceding_commission" in layer or not series:
            raise NotMeasured
        if any("currency" in each for each in (*series, *paid)):
            raise NotMeasured
        stated = sum(float(amount) for each in series for amount in each["amounts"])
        least = float(layer.get("minimum_premium", 0))
        if "premium_rate" not in layer:
            return max(stated, least)
        final = max(float(layer["premium_rate"]) * self._subject_premium(layer), least)
        deposit = sum(float(event["amount"]) for event in paid if date_of(event) <= self._date)
        return max(final, stated, deposit) if is_running else final

    def _losses(self, treaty, subject):
        """The claims of each, in the order of the days of their first reports' losses."""
        losses = defaultdict(list)
        for claim in sorted(subject, key=lambda c: (c.event["date"], c.occurred, c.event["claim"])):
            losses[self._loss_of(treaty, claim)].append(claim)
        return sorted(losses.values(), key=lambda own: (own[0].occurred, own[0].event["claim"]))

    def _loss_of(self, treaty, claim):
        event, per = claim.event, treaty["layer"]["per"]
        if per == "year":
            return None
        if "catastrophe" not in event:
            return event["claim"]
        return event["catastrophe"], event["contract"] if per == "risk" else None

    def _subject(self, treaty):
        currency = self._market.portfolios[treaty["portfolio"]]["currency"]
        subject = {c: self._gross(c, currency) for c in self._claims if self._share(treaty, c)}
        for name in treaty.get("inuring", ()):
            for is_one_loss, parts in self._taken(self._market.covers[name]):
                # The docs do not say how a layer shares one loss's recovery among its claims.
                fates = {self._fate(treaty, claim) for claim in parts}
                if is_one_loss and len(fates) > 1:
                    raise NotMeasured
                for claim in parts.keys() & subject.keys():
                    subject[claim] = [
                        a - b for a, b in zip(subject[claim], parts[claim], strict=True)
                    ]
        return subject

    def _fate(self, treaty, claim):
        return self._share(treaty, claim), "layer" in treaty and self._loss_of(treaty, claim)

    def _gross(self, claim, currency):
        market = self._market
        if "investment_component" in claim.event:
            raise NotMeasured
        home = market.portfolios[claim.portfolio]["currency"]
        paid = sum(
            market.convert(amount, claim.currency, home, date) * market.rate(home, currency, date)
            for date, amount in claim.paid
        )
        left = claim.total() * market.rate(claim.currency, currency, self._date)
        return [float(paid), float(paid) + left]

    def _share(self, treaty, claim):
        event, market = claim.event, self._market
        if "layer" in treaty and event.keys() & {"ibnr", "opening"}:
            return 0
        first, last = day(treaty["coverage_start"]), day(treaty["coverage_end"])
        if treaty.get("basis") != "risks_attaching" and not first <= claim.occurred <= last:
            return 0
        covers = [market.covers[event["contract"]]] if "contract" in event else []
        shares = {self._of_contract(treaty, c) for c in covers or market.units()[claim.unit]}
        if len(shares) > 1:  # It is shared by the claims that were expected.
            raise NotMeasured
        return shares.pop()

    def _of_contract(self, treaty, cover):
        given = [
            float(entry["share"])
            for field in ("portfolio", "group", "contract")
            for entry in treaty["covers"]
            if field in entry and entry[field] == cover.get(field)
        ]
        if not given:
            return 0
        attaches = treaty.get("basis") == "risks_attaching"
        own = [e for e in self._case.standing if e.get("contract") == cover["contract"]]
        if (attaches and "transition" in cover) or date_of(cover) > self._date:
            raise NotMeasured
        start, end = cover["coverage_start"], max(e.get("coverage_end", "") for e in own)
        ended = [
            e["date"] for e in own if e["type"][9:] in ("cancelled", "transferred", "modified")
        ]
        if (
            start > treaty["coverage_end"]
            or (start if attaches else end) < treaty["coverage_start"]
        ):
            return 0
        if any(date < min(treaty["date"], treaty["coverage_start"]) for date in ended):
            return 0
        if "surplus" not in treaty:
            return given[-1]
        value, line = float(cover["sum_insured"]), float(treaty["surplus"]["line"])
        return given[-1] * min(max(value - line, 0), line * treaty["surplus"]["lines"]) / value


def _dates(treaty):
    """Whether risks attach to it, and its first and last days."""
    attaches = treaty.get("basis") == "risks_attaching"
    return attaches, day(treaty["coverage_start"]), day(treaty["coverage_end"])


def _overlap(treaty, first, cover):
    """The share of a contract's days under the treaty that are also under the first."""
    own = day(cover["coverage_start"]), day(cover["coverage_end"])
    (start, end), (opens, closes) = (
        own if attaches else (max(own[0], one), min(own[1], other))
        for attaches, one, other in map(_dates, (treaty, first))
    )
    return max((min(end, closes) - max(start, opens)).days + 1, 0) / ((end - start).days + 1)


def _within_aggregates(layer, amount):
    most = float(layer.get("aggregate_limit", inf))
    if "reinstatements" in layer:
        most = min(most, float(layer["limit"]) * (1 + len(layer["reinstatements"])))
    return min(max(amount - float(layer.get("aggregate_deductible", 0)), 0), most)


def reinstated(treaty, recovered):
    """The reinstatement premium for each 1 of premium."""
    layer, cost = treaty["layer"], Counter()
    recovered /= float(treaty["covers"][0]["share"])
    for place, rate in enumerate(layer.get("reinstatements", ())):
        limit = float(layer["limit"])
        usable = min(recovered, _within_aggregates(layer, inf) - limit)
        cost[place] = float(rate) * min(max(usable - place * limit, 0), limit) / limit
    return cost.total()


def commission(treaty, premium, claims):
    """The whole of it, once all the premium is earned."""
    rate = float(treaty.get("ceding_commission", 0))
    if scale := sorted(map(_floats, treaty.get("sliding_scale", {}).items())):
        (low, most), (high, least) = scale
        rate = most - (most - least) * min(max((claims / premium - low) / (high - low), 0), 1)
    profit = treaty.get("profit_commission", {})
    made = premium * (1 - rate - float(profit.get("margin", 0))) - claims
    return premium * rate + float(profit.get("share", 0)) * max(made, 0)


def _floats(texts):
    return tuple(map(float, texts))
