"""A quota share's incurred recoveries, derived from the claims it covers."""

from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from projections.clock import Floats, Ints
from projections.flows import AT_FACE, IN_ADVANCE, NO_FLOWS, POOLED, Flows, Kind, joined
from projections.history.cession import Cession, expected_claims
from projections.history.claims import in_day_order
from projections.history.contract import Contract
from projections.history.contract import days as integers
from projections.history.derived import at_own_rates, rate_of
from projections.history.events import Dated
from projections.history.group import ClaimCash, Group
from projections.history.register import Register


class _Due(NamedTuple):
    """An amount at its face. `pay` tells one that fell due from one received in advance."""

    day: int
    occurred: int
    amount: float
    pay: int = AT_FACE


class Recoveries:
    """Once a claim is paid, the reinsurer's share is due at its face until it is received."""

    def __init__(self, register: Register) -> None:
        self._register = register
        self._setting = register.setting
        self._rows: dict[Group, list[Flows]] = defaultdict(list)
        # By treaty, then by underlying claim.
        self._due: dict[Contract, dict[str, list[_Due]]] = {}
        self._at_face: dict[Group, list[_Due]] = defaultdict(list)
        self._cessions: dict[Contract, list[Cession]] = {}

    def derive(self, group: Group, treaty: Contract, cessions: list[Cession]) -> None:
        self._cessions[treaty] = cessions
        due = self._due[treaty] = defaultdict(list)
        for cession in cessions:
            under = cession.group
            claims = under.claims.only(Kind.CLAIM, Kind.RISK_ADJUSTMENT)
            whole = claims, under.opening_claims, under.claims_revalued
            own = [
                self._ceded(cession, joined([rows, -uninsured]))
                for rows, uninsured in zip(whole, under.uninsured_claims, strict=True)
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
                    due[paid.claim].append(_Due(day, paid.occurred, amount))
                    self._at_face[group].append(due[paid.claim][-1])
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

    def receive(self, underlying: dict[str, Group], stated: dict[str, Group]) -> None:
        """They give each issued claim's group, and each stated recovery's."""
        for event in sorted(self._setting.events.of("recovery_received"), key=_order):
            is_derived = "contract" in event.body or event.body["claim"] not in stated
            if is_derived and (treaty := self._treaty(event, underlying)):
                self._receive(self._register.contracts[treaty.name][0], treaty, event)
        for event in self._setting.events.of("recovery_incurred"):
            claim, group = event.body["claim"], stated.get(event.body["claim"])
            treaties = [treaty.name for treaty in self._covering(underlying.get(claim))]
            if group and any(self._register.contracts[name][0] is group for name in treaties):
                message = f"{claim!r} is a claim whose recovery is derived already"
                remedy = "Remove the event, or name a further recovery differently"
                self._setting.events.refuse(event, "claim", message, remedy)
        for group, due in self._at_face.items():
            since, occurred, amounts, pay = zip(*due, strict=True)
            rows_due = Flows.of(
                Kind.CLAIM, amounts, occurred, start=0, pay=integers(pay), since=integers(since)
            )
            self._rows[group].append(rows_due)
        for group, rows in self._rows.items():
            group.claims = in_day_order(joined([group.claims, *rows]))

    def _covering(self, group: Group | None) -> list[Contract]:
        return [t for t, own in self._cessions.items() if any(c.group is group for c in own)]

    def _treaty(self, event: Dated, underlying: dict[str, Group]) -> Contract | None:
        claim, refuse = event.body.get("claim"), self._setting.events.refuse
        treaties = self._covering(underlying.get(claim or ""))
        if "contract" in event.body:
            _, treaty = self._register.contracts.get(event.body["contract"], (None, None))
            if treaty and treaty not in self._cessions:
                remedy = "Leave contract out, and name the recovery as claim"
                refuse(event, "contract", "has stated recoveries, not derived ones", remedy)
            elif treaty and claim and treaty not in treaties:
                message = "is not on business that the treaty covers"
                refuse(event, "claim", message, "Check both names")
            else:
                return treaty
            return None
        # Of several, such as each year's, the one under which something has fallen due.
        treaties = [t for t in treaties if claim in self._due[t]] or treaties
        if len(treaties) > 1:
            message = f"is missing, and several treaties cover claim {claim!r}"
            refuse(event, "contract", message, "Name the treaty")
        elif not treaties and claim in underlying:
            message = f"there is no recovery {claim!r}, and no derived treaty covers that claim"
            refuse(event, "claim", message, "Add the recovery_incurred event")
        return treaties[0] if len(treaties) == 1 else None

    def _receive(self, group: Group, treaty: Contract, event: Dated) -> None:
        """Earliest first. With `final`, what is due and unpaid is given up."""
        day, seq, body = event
        accounts = self._due[treaty]
        names = [body["claim"]] if "claim" in body else list(accounts)
        items = sorted((due, name) for name in names for due in accounts[name] if due.day <= day)
        left, occurred = float(body["amount"]), items[-1][0].occurred if items else day
        for due, name in items:
            used = due.amount if "final" in body else min(due.amount, max(left, 0))
            accounts[name].remove(due)
            if used != due.amount:
                accounts[name].append(due._replace(amount=due.amount - used))
            self._at_face[group].append(due._replace(day=day, amount=-used))
            left -= used
        if left and "final" not in body:
            # Received ahead of the claim's payment: it is set against what falls due later.
            advance = _Due(day, occurred, -left, IN_ADVANCE if left > 0 else AT_FACE)
            accounts[body.get("claim", "")].append(advance)
            self._at_face[group].append(advance)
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
    # Contracts that join later, though their cover is backdated, leave the share as it was.
    rates[max(group.contracts.count(day), 1) :] = 0
    in_force = rates * ((group.starts <= day) & (group.ends(0) >= day))
    return float(np.average(cession.shares, weights=in_force if in_force.any() else rates))
