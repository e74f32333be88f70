"""Treaties: their recognition (62, 62A), and their links to the business they cover."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache

import numpy as np

from projections.basis.clock import Floats, Ints, years_table
from projections.basis.flows import NO_FLOWS, Flows, Kind, joined
from projections.contracts.contract import Contract, Contracts
from projections.contracts.first_estimates import revise_before_recognition, set_run_off
from projections.contracts.group import CededShare, Covered, Group
from projections.contracts.grouping import (
    buckets,
    profitability,
    stated_recognition,
    value_at_recognition,
)
from projections.contracts.recognition import updates_by_contract
from projections.contracts.register import Register
from projections.sharing.adjustable_premium import AdjustablePremium
from projections.sharing.after_layers import AfterLayer
from projections.sharing.cession import Cession, cessions_of
from projections.sharing.derived import first_flows, rate_of
from projections.sharing.earned_premium import EarnedPremium
from projections.sharing.expected_claims import claims_in_all, expected_claims
from projections.sharing.inuring import in_inuring_order, leave_room, overlap


class Treaties:
    def __init__(self, register: Register) -> None:
        self._register = register
        self._reference = register.reference
        self._updates = updates_by_contract(register.reference)
        self._first_flows: dict[Contract, Flows] = {}
        self.cessions: dict[Contract, list[Cession]] = {}
        # In their inuring order, each with the treaties that come before it.
        self.earlier: dict[Contract, list[Contract]] = {}
        self.premiums: dict[Contract, AdjustablePremium] = {}
        self._premium_of = cache(lambda group: EarnedPremium(group, self._reference.policies))

    def recognise(self, treaties: Contracts) -> Ints:
        """Sets each one's day of recognition, and gives its bucket."""
        found, stated = np.zeros(len(treaties), dtype=np.int64), stated_recognition(treaties)
        self.earlier = in_inuring_order(list(treaties), self._reference)
        for treaty, first in self.earlier.items():
            self.cessions[treaty] = cessions = cessions_of(treaty, self._register)
            for cession in cessions if first else ():
                leave_room(cession, [c for each in first for c in self.cessions[each]])
            _extend_opening(treaty, cessions)
            treaty.recognised = day = int(stated[treaty.row]) or _recognition(treaty, cessions)
            if earlier := [u for u in self._updates.get(treaty.name, ()) if u.day < day]:
                revise_before_recognition(treaty, earlier, self._reference)
                self._reference.restated.update(update.seq for update in earlier)
            layers = [self.premiums[each] for each in first if not each.is_derived]
            self.premiums[treaty] = AdjustablePremium(treaty, cessions, layers, self._premium_of)
            self.premiums[treaty].expect_at_first()
            ceded = (
                first_flows(treaty, cessions, self._reference) if treaty.is_derived else NO_FLOWS
            )
            spared = (each.at_recognition() for each in self._after_estimates(treaty))
            self._first_flows[treaty] = ceded = joined([ceded, *spared]).tagged(contract=0)
            test = profitability(treaties[treaty.row : treaty.row + 1], np.array([day]), ceded)
            found[treaty.row] = buckets(treaty.portfolio, test)[0]
        return found

    def after_layers(self, treaty: Contract) -> list[AfterLayer]:
        """Of a proportional treaty: one for each layer that comes before it."""
        own = self.cessions[treaty] if treaty.is_derived else []
        layers = dict.fromkeys(layer for cession in own for layer in cession.of_layers)
        return [AfterLayer(self.cessions[each], own, self._reference) for each in layers]

    def _after_estimates(self, treaty: Contract) -> list[AfterLayer]:
        return [each for each in self.after_layers(treaty) if each.has_estimates]

    def place(self, group: Group) -> None:
        """Once the group's contracts have their indexes."""
        own = group.contracts.where(~group.contracts.is_cession)
        group.implied = joined(self._first_flows[t].tagged(contract=t.index) for t in own)
        for treaty in own:
            for cession in self.cessions[treaty]:
                cession.treaty = treaty

    def link(self, group: Group) -> None:
        by_underlying: dict[Group, list[Cession]] = defaultdict(list)
        for treaty in group.contracts.where(~group.contracts.is_cession):
            for cession in self.cessions[treaty]:
                by_underlying[cession.group].append(cession)
            for after in self._after_estimates(treaty) if group.model != "paa" else ():
                if (found := self._register.find(after.layer.name)) and found[1].is_recognised:
                    after.follow(group, found[0])
        group.covers = [
            _covered(under, cessions, self._expected_shares)
            for under, cessions in by_underlying.items()
        ]
        portfolio = group.portfolio.name
        own = False
        for day, seq, body in self._reference.events.of("default_risk_set"):
            # A group's own figure stands over its portfolio's, whichever came later.
            if body["portfolio"] == portfolio and body.get("group") in (group.name, None):
                own |= "group" in body
                if "group" in body or not own:
                    group.default_risk.add(day, (seq, _expected_loss(body["reinsurers"])))

    def _expected_shares(self, cession: Cession) -> Floats:
        """By contract, the share of its claims that the treaty is expected to recover (B119D).

        A layer states it. Failing that it is the recoveries expected, over the claims expected of
        the business that had been recognised when that contract was.
        """
        treaty, is_covered = cession.treaty, cession.shares > 0
        if "layer" not in treaty.terms:
            return np.maximum(
                cession.shares - self._left_to_layers(cession), cession.shares * 1e-12
            )
        if "expected_share" in treaty.terms["layer"]:
            return np.where(is_covered, float(treaty.terms["layer"]["expected_share"]), 0.0)
        days, claims = [], []
        for each in self.cessions[treaty]:
            (first, last), contracts = each.spans(), each.group.contracts
            within = np.clip((last - first + 1) / (contracts.end - contracts.start + 1), 0, 1)
            rate = rate_of(each, max(each.group.first_day, treaty.recognised), self._reference)
            days.append(np.maximum(contracts.day, treaty.recognised))
            claims.append(claims_in_all(each.group) * within * (each.shares > 0) * rate)
        order = (day := np.concatenate(days)).argsort()
        own = np.maximum(cession.group.contracts.day, treaty.recognised)
        known = np.concatenate(claims)[order].cumsum()[day[order].searchsorted(own, "right") - 1]
        recoveries = max(treaty.flows.only(Kind.CLAIM).total(), 0)
        return np.asarray(np.minimum(recoveries / np.maximum(known, 1e-9), cession.shares))

    def _left_to_layers(self, cession: Cession) -> Floats:
        """What a proportional treaty's share loses to earlier layers that state none."""
        left = np.zeros(len(cession.shares))
        for after in self._after_estimates(cession.treaty):
            for first in (each for each in after.first if each.group is cession.group):
                within = np.maximum(overlap(first, cession), 1e-12)
                share = cession.of_layers.get(after.layer, 0) / within * overlap(cession, first)
                left += share * self._expected_shares(first)
        return left

    def check_follows(self) -> None:
        """An update can only follow a group that its own treaty covers."""
        register, refuse = self._register, self._reference.events.refuse
        for event in self._reference.events.of("assumptions_updated"):
            if (name := event.body.get("follows")) is None:
                continue
            group, treaty = register.find(event.body.get("contract")) or (None, None)
            group = group or register.groups.get(event.body.get("group", ""))
            treaties = [treaty] if treaty else list(group.contracts) if group else []
            covered = sorted({c.group.name for t in treaties for c in self.cessions.get(t, ())})
            if group and not group.portfolio.held:
                refuse(event, "follows", "applies only to a treaty's update", "Remove it")
            elif group and name not in covered:
                remedy = f"Use one of {', '.join(covered[-8:])}" if covered else "Give it covers"
                refuse(event, "follows", f"{name!r} is no group that the treaty covers", remedy)


def _extend_opening(treaty: Contract, cessions: list[Cession]) -> None:
    """What a risks-attaching treaty brings in is earned as long as the book under it has cover."""
    books = [each.group for each in cessions if each.attaches and each.group.transition]
    last = max((int(group.contracts.end[0]) for group in books), default=0)
    if "transition" in treaty.terms and last > treaty.end:
        treaty.start = max(treaty.start, min(int(group.starts[0]) for group in books))
        treaty.end = last
        set_run_off(treaty)


def _expected_loss(reinsurers: list[dict[str, str]]) -> float:
    return sum(
        float(each.get("weight", 1))
        * float(each["default_probability"])
        * float(each["loss_given_default"])
        for each in reinsurers
    )


def _recognition(treaty: Contract, cessions: list[Cession]) -> int:
    entered, day = treaty.issued, treaty.start
    written = [int(each.group.contracts.day[each.indexes[0]]) for each in cessions]
    if treaty.is_derived or treaty.terms.get("proportionate"):
        day = max(day, min(written, default=treaty.end))  # 62A
    for cession, first in zip(cessions, written, strict=True):
        if first < day and entered < day:
            group, by_ratios = cession.group, cession.group.by_ratios
            recognised, curve = group.contracts.day, group.portfolio.curve
            test = value_at_recognition(group.flows, recognised, group.portfolio)
            on, months = recognised[by_ratios.contract], years_table("months")
            values = by_ratios.values(group.ratios, on, curve, months)
            np.add.at(test.fulfilment, by_ratios.contract, values)
            onerous = test.is_net_outflow
            in_time = onerous & (cession.shares > 0) & (recognised >= entered)
            day = int(recognised[in_time].min(initial=day))  # 62(b)
    return max(entered, day)


def _covered(
    group: Group, cessions: list[Cession], shares_of: Callable[[Cession], Floats]
) -> Covered:
    count, expected = len(group.contracts), list(map(shares_of, cessions))
    claims, under = expected_claims(group, expected)
    recovered, in_time = np.zeros(len(claims)), np.zeros(len(claims))
    shares = []
    for cession, own_shares in zip(cessions, expected, strict=True):
        treaty, days = cession.treaty, cession.days_of_losses
        shares.append(CededShare(own_shares, days, treaty.issued, treaty.seq, treaty.is_derived))
        own = shares[-1].of(claims)
        recovered += own
        in_time += own * (treaty.issued <= claims.since)  # B119C
    at_recognition = claims.by_contract(count, in_time)[under] / claims.by_contract(count)[under]
    held_from = min(cession.treaty.recognised for cession in cessions)
    seqs = tuple(cession.treaty.seq for cession in cessions)
    derived = all(cession.treaty.is_derived for cession in cessions)
    return Covered(group, claims, recovered, at_recognition, held_from, seqs, derived, shares)
