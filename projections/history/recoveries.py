"""A quota share's incurred recoveries, derived from the claims it covers."""

from collections import defaultdict
from decimal import Decimal

import numpy as np

from projections.clock import Floats, Ints
from projections.flows import NO_FLOWS, POOLED, Flows, Kind, joined
from projections.history.cession import Cession, expected_claims
from projections.history.claims import in_day_order
from projections.history.contract import Contract
from projections.history.contract import days as integers
from projections.history.derived import at_own_rates, rate_of
from projections.history.events import Dated
from projections.history.group import ClaimCash, Group
from projections.history.register import Register


class Recoveries:
    """Once a claim is paid, the reinsurer's share is due at its face until it is received."""

    def __init__(self, register: Register) -> None:
        self._register = register
        self._setting = register.setting
        self._rows: dict[Group, list[Flows]] = defaultdict(list)
        # By treaty, then by underlying claim: the day of each amount due, its loss's day, its size.
        self._due: dict[Contract, dict[str, list[tuple[int, int, float]]]] = {}
        self._at_face: dict[Group, list[tuple[int, int, float]]] = defaultdict(list)
        self._cessions: dict[Contract, list[Cession]] = {}

    def derive(self, group: Group, treaty: Contract, cessions: list[Cession]) -> None:
        self._cessions[treaty] = cessions
        due = self._due[treaty] = defaultdict(list)
        for cession in cessions:
            under = cession.group
            insured = [under.claims.only(Kind.CLAIM, Kind.RISK_ADJUSTMENT), -under.claim_deposits]
            own = [
                self._ceded(cession, r)
                for r in (joined(insured), under.opening_claims, under.claims_revalued)
            ]
            rows, opening, revalued = converted = [
                at_own_rates(cession, r, self._setting) for r in own
            ]
            self._rows[group].append(rows)
            group.opening_claims = in_day_order(joined([group.opening_claims, opening]))
            closing = self._to_closing_rates(cession, joined(own), joined(converted))
            group.claims_revalued = in_day_order(joined([group.claims_revalued, revalued, closing]))
            days = set(rows.since.tolist()) | set(opening.since.tolist())
            cash = under.claim_cash.items
            contracts, occurred = (
                integers([c.contract for c in cash]),
                integers([c.occurred for c in cash]),
            )
            for paid, share in zip(
                cash, self._shares(cession, contracts, occurred).tolist(), strict=True
            ):
                if amount := float(paid.amount) * paid.insured_share * share:
                    day = max(paid.day, treaty.recognised)
                    amount *= rate_of(cession, day, self._setting)
                    due[paid.claim].append((day, paid.occurred, amount))
                    self._add(group, day, paid.occurred, amount)
                    days.add(day)
            when = [max(day, treaty.recognised) for day in under.claim_events.days]
            seqs = [seq for day, seq in zip(when, under.claim_events, strict=True) if day in days]
            group.claim_events.extend([day for day in when if day in days], seqs)

    def _ceded(self, cession: Cession, rows: Flows) -> Flows:
        shares = self._shares(cession, rows.contract, rows.due)
        rows = (rows * shares)[shares != 0]
        return rows.tagged(since=np.maximum(rows.since, cession.treaty.recognised))

    def _to_closing_rates(self, cession: Cession, own: Flows, converted: Flows) -> Flows:
        """At each period's end, what is outstanding in the claims' currency moves to that rate."""
        if cession.group.portfolio.currency == cession.treaty.portfolio.currency or not len(own):
            return NO_FLOWS
        changes: list[Flows] = []
        calendar, last = self._setting.policies.calendar, self._setting.events.last_day or 0
        for _, day in calendar.periods(int(own.since.min()), last):
            now = own[own.since <= day] * rate_of(cession, day, self._setting)
            carried = joined([converted[converted.since <= day], *changes])
            changes.append(joined([now, -carried]).compacted().tagged(since=day))
        return joined(changes)

    def _shares(self, cession: Cession, contracts: Ints, occurred: Ints) -> Floats:
        shares = cession.shares[contracts]
        pooled = contracts == POOLED
        if pooled.any() and cession.shares.min() < cession.shares.max():
            for day in np.unique(occurred[pooled]):
                shares[pooled & (occurred == day)] = _average_share(cession, int(day))
        return shares * cession.covers_losses_of(occurred)

    def _add(self, group: Group, day: int, occurred: int, amount: float) -> None:
        self._at_face[group].append((day, occurred, amount))

    def receive(self, underlying: dict[str, Group]) -> None:
        """`underlying` gives each issued claim's group."""
        events = [e for e in self._setting.events.of("recovery_received") if "contract" in e.body]
        events = [event for event in events if event.body["contract"] in self._register.contracts]
        refuse = self._setting.events.refuse
        for event in sorted(events, key=_order):
            group, treaty = self._register.contracts[event.body["contract"]]
            claim = event.body.get("claim")
            if treaty not in self._cessions:
                remedy = "Leave contract out, and name the recovery as claim"
                refuse(event, "contract", "has stated recoveries, not derived ones", remedy)
            elif claim and all(
                c.group is not underlying.get(claim) for c in self._cessions[treaty]
            ):
                refuse(
                    event, "claim", "is not on business that the treaty covers", "Check both names"
                )
            else:
                self._receive(group, treaty, event)
        for group, due in self._at_face.items():
            since, occurred, amounts = zip(*due, strict=True)
            rows_due = Flows.of(
                Kind.CLAIM, amounts, occurred, start=0, pay=0, since=integers(since)
            )
            self._rows[group].append(rows_due)
        for group, rows in self._rows.items():
            group.claims = in_day_order(joined([group.claims, *rows]))

    def _receive(self, group: Group, treaty: Contract, event: Dated) -> None:
        """Earliest first. With `final`, what is due and unpaid is given up."""
        day, seq, body = event
        accounts = self._due[treaty]
        names = [body["claim"]] if "claim" in body else list(accounts)
        items = sorted((item, name) for name in names for item in accounts[name] if item[0] <= day)
        left, occurred = float(body["amount"]), items[-1][0][1] if items else day
        for item, name in items:
            since, loss, amount = item
            used = amount if "final" in body or amount < 0 else min(amount, max(left, 0))
            accounts[name].remove(item)
            if used != amount:
                accounts[name].append((since, loss, amount - used))
            self._add(group, day, loss, -used)
            left -= used
        if left and "final" not in body:
            # Received ahead of the claim's payment: it is set against what falls due later.
            accounts[body.get("claim", "")].append((day, occurred, -left))
            self._add(group, day, occurred, -left)
        cash = ClaimCash(day, seq, body.get("claim", ""), POOLED, occurred, Decimal(body["amount"]))
        group.claim_cash.add(day, cash)
        group.claim_events.add(day, seq)


def _order(event: Dated) -> tuple[int, bool, bool, str, float]:
    day, _, body = event
    return day, "final" in body, "claim" not in body, body.get("claim", ""), float(body["amount"])


def _average_share(cession: Cession, day: int) -> float:
    """For a claim on the whole group: by the claims expected of the contracts then in force."""
    group = cession.group
    rates = expected_claims(group).by_contract(len(group.contracts)) / (
        group.ends(0) - group.starts + 1
    )
    in_force = rates * ((group.starts <= day) & (group.ends(0) >= day))
    return float(np.average(cession.shares, weights=in_force if in_force.any() else rates))
