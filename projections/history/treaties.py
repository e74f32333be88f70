"""Treaties: their recognition (62, 62A), and their links to the business they cover."""

from collections import defaultdict

import numpy as np

from projections.flows import joined
from projections.history.cession import Cession, cessions_of, expected_claims
from projections.history.contract import Contract, days
from projections.history.contracts import revise_before_recognition
from projections.history.derived import first_flows
from projections.history.group import CededShare, Covered, Group
from projections.history.grouping import (
    buckets,
    profitability,
    stated_recognition,
    value_at_recognition,
)
from projections.history.recognition import updates_by_contract
from projections.history.register import Register


class Treaties:
    def __init__(self, register: Register) -> None:
        self._register = register
        self._setting = register.setting
        self._updates = updates_by_contract(register.setting)
        self.cessions: dict[Contract, list[Cession]] = {}

    def recognise(self, treaty: Contract) -> str:
        """Sets its day of recognition, and gives its bucket."""
        self.cessions[treaty] = cessions = cessions_of(treaty, self._register)
        treaty.recognised = stated_recognition(treaty) or _recognition(treaty, cessions)
        if earlier := [u for u in self._updates.get(treaty.name, ()) if u.day < treaty.recognised]:
            revise_before_recognition(treaty, earlier, self._setting)
            self._setting.restated.update(update.seq for update in earlier)
        if treaty.is_derived:
            treaty.implied = first_flows(treaty, cessions, self._setting)
        test = profitability([treaty], [treaty.recognised], self._setting)
        return buckets(treaty.portfolio, test)[0]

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

    def check_follows(self) -> None:
        """An update can only follow a group that its own treaty covers."""
        register, refuse = self._register, self._setting.events.refuse
        for event in self._setting.events.of("assumptions_updated"):
            if (name := event.body.get("follows")) is None:
                continue
            group, treaty = register.contracts.get(event.body.get("contract", ""), (None, None))
            group = group or register.groups.get(event.body.get("group", ""))
            treaties = [treaty] if treaty else group.contracts.items if group else []
            covered = sorted({c.group.name for t in treaties for c in self.cessions.get(t, ())})
            if group and not group.portfolio.held:
                refuse(event, "follows", "applies only to a treaty's update", "Remove it")
            elif group and name not in covered:
                remedy = f"Use one of {', '.join(covered[-8:])}" if covered else "Give it covers"
                refuse(event, "follows", f"{name!r} is no group that the treaty covers", remedy)


def _expected_loss(reinsurers: list[dict[str, str]]) -> float:
    return sum(
        float(each.get("weight", 1))
        * float(each["default_probability"])
        * float(each["loss_given_default"])
        for each in reinsurers
    )


def _recognition(treaty: Contract, cessions: list[Cession]) -> int:
    entered, day = treaty.event.day, treaty.start
    written = [each.contracts[0].recognised for each in cessions]
    if treaty.is_derived or treaty.event.body.get("proportionate"):
        day = max(day, min(written, default=treaty.end))  # 62A
    for cession, first in zip(cessions, written, strict=True):
        if first < day and entered < day:
            group = cession.group
            recognised = days(group.contracts.days)
            rows = joined([group.flows, group.implied])
            onerous = value_at_recognition(rows, recognised, group.portfolio).is_net_outflow
            in_time = onerous & (cession.shares > 0) & (recognised >= entered)
            day = int(recognised[in_time].min(initial=day))  # 62(b)
    return max(entered, day)


def _covered(group: Group, cessions: list[Cession]) -> Covered:
    count = len(group.contracts)
    claims = expected_claims(group)
    recovered, in_time = np.zeros(len(claims)), np.zeros(len(claims))
    shares = []
    for cession in cessions:
        share = cession.shares[claims.contract] * cession.covers_losses_of(claims.due)
        recovered += claims.amount * share
        day, seq, _ = cession.treaty.event
        shares.append(CededShare(claims.amount * share, day, seq, cession.treaty.is_derived))
        in_time += claims.amount * share * (cession.treaty.event.day <= claims.since)  # B119C
    at_recognition = claims.by_contract(count, in_time) / claims.by_contract(count)
    held_from = min(cession.treaty.recognised for cession in cessions)
    seqs = tuple(cession.treaty.event.seq for cession in cessions)
    derived = all(cession.treaty.is_derived for cession in cessions)
    return Covered(group, claims, recovered, at_recognition, held_from, seqs, derived, shares)
