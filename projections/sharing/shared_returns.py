"""Returns that one group gives up for the policyholders of another (B67-B71)."""

from decimal import Decimal

import numpy as np

from projections.basis.flows import Flows, Kind, joined
from projections.contracts.changes import Change
from projections.contracts.events import Dated
from projections.contracts.exchange import converted
from projections.contracts.group import Group
from projections.contracts.register import Register
from projections.contracts.series import schedule_of
from projections.contracts.shares import SharedRows


def read_shared_returns(register: Register) -> None:
    events = register.reference.events
    for event in events.of("returns_shared"):
        bearer = register.named(event, "group", held=False)
        other = register.named(event, "with_group", held=False)
        if bearer is None or other is None:
            continue
        if not (bearer.contracts and other.contracts):
            message = "or its partner has no contract that was recognised"
            events.refuse(event, "group", message, "Name two groups with contracts in force")
            continue
        one, two = bearer.portfolio, other.portfolio
        if (one.currency, one.entity) != (two.currency, two.entity):
            message = "is in another currency or entity"
            events.refuse(event, "with_group", message, "Name a group that shares the same pool")
        elif one.held or two.held or "paa" in (bearer.model, other.model):
            message = "or its partner is reinsurance held, or under the PAA, and shares no returns"
            events.refuse(event, "group", message, "Name two issued groups under gmm or vfa")
        else:
            payments = event.body["payments"]
            # In whole minor units, so that both groups post the same.
            amounts = [
                float(converted(Decimal(a), Decimal(1), one.currency)) for a in payments["amounts"]
            ]
            rows = Flows.of(
                Kind.SHARED_RETURN, amounts, schedule_of(payments).due if amounts else 0
            )
            _expect(bearer, event, rows)
            _expect(other, event, -rows)


def _expect(group: Group, event: Dated, rows: Flows) -> None:
    """From a group's first day they are part of its first measurement."""
    first, kind = group.contracts.at(0), Kind.SHARED_RETURN
    rows = rows.not_before(first.recognised).tagged(since=first.recognised, contract=first.index)
    # Each payment is kept apart, so that both groups convert and round the same amounts.
    for due, amount in zip(rows.due.tolist(), rows.amount.tolist(), strict=True):
        group.returns_shared.add(max(due, event.day), (due, Decimal(str(-amount))))
    if event.day <= first.recognised:
        # By size, so that each has its part of any loss that a treaty recovers (B119E).
        contracts = group.contracts.through(first.recognised)
        sizes = np.array([np.abs(c.flows.amount[c.flows.kind < kind]).sum() for c in contracts])
        sizes = sizes if sizes.any() else sizes + 1
        for contract, share in zip(contracts, sizes / sizes.sum(), strict=True):
            contract.flows = joined([contract.flows, rows * share])
        return
    parts = [SharedRows(rows, {first.index: 1.0})]
    change = Change(event.day, (event.seq,), "endorsement", "returns shared", parts, first.end)
    group.changes.add(change)
