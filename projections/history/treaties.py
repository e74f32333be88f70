"""Treaties: their recognition (62, 62A), and their links to the business they cover."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from projections.flows import Flows, Kind, joined
from projections.history.cession import Cession, cessions_of, expected_claims
from projections.history.contracts import implied_by, revise_before_recognition
from projections.history.derived import first_flows
from projections.history.events import Dated
from projections.history.group import Contract, Covered, Group
from projections.history.grouping import Profitability, profitability, stated_recognition
from projections.history.register import Register


class Treaties:
    def __init__(self, register: Register) -> None:
        self._register = register
        self._setting = register.setting
        self.cessions: dict[Contract, list[Cession]] = {}

    def recognise(self, treaty: Contract, updates: list[Dated]) -> Callable[[], Profitability]:
        self.cessions[treaty] = cessions = cessions_of(treaty, self._register)
        treaty.recognised = stated_recognition(treaty) or _recognition(treaty, cessions)
        if earlier := [update for update in updates if update.day < treaty.recognised]:
            revise_before_recognition(treaty, earlier, self._setting)
            self._setting.restated.update(update.seq for update in earlier)
        if treaty.is_derived:
            treaty.implied = first_flows(treaty, cessions, self._setting)

        def test() -> Profitability:
            ratios = self._setting.ratios.of(treaty.portfolio.name, None).latest(treaty.event.day)
            implied = treaty.implied
            if not treaty.is_derived:
                implied = implied_by(ratios, treaty, treaty.premium, treaty.end)
            proxy = float(treaty.event.body.get("acquired", {}).get("consideration", 0))
            flows = [treaty.flows, implied, Flows.of(Kind.PREMIUM, [proxy], treaty.recognised)]
            return profitability(joined(flows), treaty.portfolio, treaty.recognised)

        return test

    def link(self, group: Group) -> None:
        by_underlying: dict[Group, list[Cession]] = defaultdict(list)
        for treaty in group.contracts:
            for cession in self.cessions.get(treaty, ()):
                by_underlying[cession.group].append(cession)
        group.covers = [_covered(under, cessions) for under, cessions in by_underlying.items()]
        portfolio = group.portfolio.name
        own = False
        for day, seq, body in self._setting.events.of("default_risk_set"):
            # A group's own figure stands over its portfolio's, whichever came later.
            if body["portfolio"] == portfolio and body.get("group") in (group.name, None):
                own |= "group" in body
                if "group" in body or not own:
                    group.default_risk.add(day, (seq, _expected_loss(body["reinsurers"])))


def _expected_loss(reinsurers: list[dict[str, str]]) -> float:
    return sum(
        float(each.get("weight", 1))
        * float(each["default_probability"])
        * float(each["loss_given_default"])
        for each in reinsurers
    )


def _recognition(treaty: Contract, cessions: list[Cession]) -> int:
    entered, day = treaty.event.day, treaty.start
    covered = sorted((c for each in cessions for c in each.contracts), key=lambda c: c.recognised)
    if treaty.is_derived or treaty.event.body.get("proportionate"):
        day = max(day, covered[0].recognised if covered else treaty.end)  # 62A
    for contract in covered:
        if entered <= contract.recognised < day:
            test = profitability(contract.expected, contract.portfolio, contract.recognised)
            if test.is_net_outflow:
                return contract.recognised  # 62(b)
    return max(entered, day)


def _covered(group: Group, cessions: list[Cession]) -> Covered:
    count = len(group.contracts)
    claims = joined(expected_claims(contract) for contract in group.contracts)
    recovered, in_time = np.zeros(len(claims)), np.zeros(len(claims))
    for cession in cessions:
        share = cession.shares[claims.contract] * cession.covers_losses_of(claims.due)
        recovered += claims.amount * share
        in_time += claims.amount * share * (cession.treaty.event.day <= claims.since)  # B119C
    at_recognition = claims.by_contract(count, in_time) / claims.by_contract(count)
    held_from = min(cession.treaty.recognised for cession in cessions)
    seqs = tuple(cession.treaty.event.seq for cession in cessions)
    return Covered(group, claims, recovered, at_recognition, held_from, seqs)
