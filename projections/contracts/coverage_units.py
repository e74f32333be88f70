"""Coverage units: those actually provided, and the check that a group's share one scale."""

import numpy as np

from projections.basis.clock import Floats, Ints, Mask, Period
from projections.basis.flows import Flows, Kind, joined
from projections.contracts.changes import Change
from projections.contracts.contract import Contracts
from projections.contracts.group import Group
from projections.contracts.reference_data import ReferenceData
from projections.contracts.register import TargetedEvent
from projections.contracts.series import kinds_named
from projections.contracts.shares import SharedRows


def set_units_provided(group: Group, events: list[TargetedEvent], reference: ReferenceData) -> None:
    """The last figure given for a target in a period replaces what was expected of it.

    Until the journal adopts or closes a period, that is the report's own.
    """
    calendar = reference.policies.calendar_of_events
    given: dict[tuple[bool, Period, int], TargetedEvent] = {}
    for targeted in (each for each in events if "units_provided" in each.event.body):
        key = targeted.contract is None, calendar.period(targeted.event.day), targeted.place
        if key in given and given[key].event.day < targeted.event.day:
            text = "its units_provided give way to a later figure for the same period"
            reference.events.note(given[key].event, text)
        given[key] = targeted
    _check_scale(group, events, reference)
    first = joined([group.flows, group.implied]) if given else group.flows
    for (_, period, _), (event, contract) in sorted(given.items(), key=lambda item: item[0]):
        scope = _scope(group, TargetedEvent(event, contract))
        if not scope:
            continue
        at_first = _provided(first, group.contracts.day, period, group)[scope.index]
        changes = group.changes.by_contract(Period(0, period.closes), Kind.COVERAGE_UNITS)
        later = _provided(changes.rows.gathered(), changes.day, period, group)
        expected = at_first.sum() + later[np.isin(changes.contract, scope.index)].sum()
        difference = [float(event.body["units_provided"]) - float(expected)]
        rows = Flows.of(Kind.COVERAGE_UNITS, difference, event.day, since=scope.day[0])
        # The contracts share the difference as they were first expected to share the units.
        weights = at_first if at_first.min() >= 0 and at_first.any() else np.ones(len(scope))
        shares = dict(zip(scope.index.tolist(), (weights / weights.sum()).tolist(), strict=True))
        parts = [SharedRows(rows, shares)]
        group.changes.add(Change(event.day, (event.seq,), "non_financial", "", parts, event.day))


def _scope(group: Group, targeted: TargetedEvent) -> Contracts:
    event, contract = targeted
    if contract:
        return group.contracts[contract.index : contract.index + 1]
    return group.contracts.through(event.day)


def _provided(flows: Flows, since: Ints, period: Period, group: Group) -> Floats:
    """By owner, each of which has expected its rows `since` a day."""
    units = flows.only(Kind.COVERAGE_UNITS)
    opening, closing = (units.unexpired(day, group.years) for day in period)
    opening[since[units.contract] > period.opens] = 1
    return units.by_contract(len(since), units.amount * (opening - closing))


def _has_default_units(contracts: Contracts) -> Mask:
    return ~contracts.states(Kind.COVERAGE_UNITS) & ~contracts.is_derived


def _check_scale(group: Group, events: list[TargetedEvent], reference: ReferenceData) -> None:
    """Default units are weighted by premium, so they cannot be set beside stated ones."""
    if group.model == "paa":
        return
    by_default = _has_default_units(group.contracts)
    for targeted in events:
        event, body = targeted.event, targeted.event.body
        named = Kind.COVERAGE_UNITS in kinds_named(
            s for s in body.get("estimates", ()) if len(s["amounts"])
        )
        provided = "units_provided" in body
        if not (named or provided):
            continue
        scope = _scope(group, targeted)
        whole = named and provided and len(scope) == len(group.contracts)
        if not whole and len(found := np.flatnonzero(by_default[scope.index])):
            reference.events.refuse(
                event,
                "estimates" if named else "units_provided",
                f"gives coverage units, but contract {scope.at(found[0]).name!r} has default ones",
                "Give the whole group's coverage_units and units_provided in one update",
            )
        by_default[scope.index] = False


def check_one_scale(group: Group, reference: ReferenceData) -> None:
    contracts = group.contracts
    stated = contracts.states(Kind.COVERAGE_UNITS) & ~contracts.is_derived
    if group.model == "paa" or not stated.any():
        return
    other = contracts.at(int(stated.argmax())).name
    for contract in contracts.where(_has_default_units(contracts)):
        reference.events.refuse(
            contract,
            "estimates",
            f"has no coverage_units, but {other!r} in group {group.name!r} has",
            "Give them for every contract of a group, or for none",
        )
