"""Contracts recognised, placed in their groups, and given the rows that no event states."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from projections.basis.clock import NEVER, Floats, Ints
from projections.basis.columns import by_key
from projections.basis.flows import POOLED, Flows, Kind, in_contract_order, joined
from projections.basis.owned_rows import OwnedRows
from projections.contracts.contract import Contract, Contracts
from projections.contracts.events import Dated
from projections.contracts.first_estimates import convert_at_recognition, revise_before_recognition
from projections.contracts.group import Group
from projections.contracts.grouping import (
    buckets,
    check_cohort,
    first_due,
    group_names,
    profitability,
    stated_recognition,
)
from projections.contracts.implied import implied
from projections.contracts.reference_data import ReferenceData
from projections.contracts.register import Register
from projections.facts.tables import NO_NAME


def updates_by_contract(reference: ReferenceData) -> dict[str, list[Dated]]:
    updates: dict[str, list[Dated]] = defaultdict(list)
    events = reference.events.of("assumptions_updated")
    for update in sorted(events, key=lambda e: (e.day, e.body.get("run", 0), e.seq)):
        updates[update.body.get("contract", "")].append(update)
    return updates


def recognise_issued(contracts: Contracts, reference: ReferenceData) -> Ints:
    """Sets each one's day of recognition (25), and gives the buckets of those that need one."""
    written, stated, due = contracts.written, stated_recognition(contracts), first_due(contracts)
    contracts.day[:] = np.where(stated, stated, due)
    bucket, updates = np.zeros(len(contracts), dtype=np.int64), updates_by_contract(reference)
    tested = ((contracts.day > written.day) | (written.group == NO_NAME)).nonzero()[0]
    for _, places in by_key(written.portfolio[tested]):
        rows = tested[places]
        test = profitability(contracts[rows], written.day[rows])
        bucket[rows] = buckets(contracts.at(rows[0]).portfolio, test)
        onerous = rows[test.is_net_outflow & (stated[rows] == 0)]
        contracts.day[onerous] = written.day[onerous]  # 25(c)
        waiting = rows[contracts.day[rows] > written.day[rows]]
        if len(waiting):
            _follow_until_recognised(contracts, waiting, stated, updates)
            due[waiting] = first_due(contracts[waiting])
    contracts.is_early[:] = (contracts.day < due) & (stated == 0)
    return bucket


def _follow_until_recognised(
    contracts: Contracts, rows: Ints, stated: Ints, updates: Mapping[str, list[Dated]]
) -> None:
    """An update, a curve or new ratios can make a contract onerous while it waits (25(c))."""
    reference, written = contracts.reference.value, contracts.written
    portfolio = contracts.at(rows[0]).portfolio
    ratios = reference.events.of("ratios_set")
    market = {event.day for event in ratios if event.body["portfolio"] == portfolio.name}
    market.update(portfolio.curve.published.days)
    updated: dict[int, list[Contract]] = defaultdict(list)
    keys = [reference.names.key(name) for name in updates if name]
    for contract in map(contracts.at, rows[np.isin(written.contract[rows], keys)].tolist()):
        for day in {update.day for update in updates[contract.name]}:
            updated[day].append(contract)
    rows = rows[stated[rows] == 0]
    issued, latest = written.day[rows], written.coverage_start[rows]
    for day in sorted({*market, *updated}):
        for contract in updated.get(day, ()):
            _follow_updates(contract, updates[contract.name], day, bool(stated[contract.row]))
        waiting = rows[(issued < day) & (day < latest)] if day in market else rows[:0]
        if len(waiting := waiting[day < contracts.day[waiting]]):
            test = profitability(contracts[waiting], np.full(len(waiting), day))
            contracts.day[waiting[test.is_net_outflow]] = day


def _follow_updates(contract: Contract, updates: list[Dated], day: int, is_stated: bool) -> None:
    reference, alone = (
        contract.table.reference.value,
        contract.table[contract.row : contract.row + 1],
    )
    for count, update in enumerate(updates, 1):
        if update.day != day or day >= contract.recognised:
            continue
        revise_before_recognition(contract, updates[:count], reference)
        reference.restated.add(update.seq)
        if not is_stated:
            onerous = profitability(alone, np.array([day])).is_net_outflow[0]
            contract.recognised = max(day, 0 if onerous else int(first_due(alone)[0]))


def place(contracts: Contracts, bucket: Ints, register: Register) -> list[Group]:
    """Gives the groups that have a contract which is recognised."""
    groups = []
    for name, rows in group_names(contracts, bucket).items():
        own = contracts[rows]
        check_cohort(name, own, register.reference.events)
        group = register.group(name, own.at(0).portfolio, int(own.day.min()))
        # One that ends before its day of recognition is never recognised (25, 74).
        never = (own.ends_early_on < own.day) & ~own.is_derived
        own.day[never], own.derecognised[never] = NEVER, own.ends_early_on[never]
        own.index[never] = POOLED
        for contract in own.where(own.has_foreign & ~never):
            convert_at_recognition(contract, register.reference)
        group.unrecognised = group.unrecognised.joined(own[never])
        admit(group, own[~never] if never.any() else own, register)
        groups += [group] if group.contracts else []
    return groups


def admit(group: Group, contracts: Contracts, register: Register) -> Ints:
    """In the order of recognition, so that those recognised by any day come first.

    Gives the new contracts' indexes.
    """
    known = len(group.contracts)
    contracts, ranks = group.contracts.joined(contracts), register.reference.names.ranks
    order = np.lexsort((ranks[contracts.covered], ranks[contracts.written.contract], contracts.day))
    group.contracts = contracts[order]
    group.contracts.index[:] = np.arange(len(order))
    register.enter(group)
    indexes = np.empty_like(order)
    indexes[order] = group.contracts.index
    return indexes[known:]


def brought_in(group: Group, field: str) -> Floats:
    """By contract: an opening balance that only the PAA holds as a cash flow."""
    contracts, amounts = group.contracts, np.zeros(len(group.contracts))
    if group.model != "paa":
        given = contracts.written.giving("transition")
        amounts[given] = [c["transition"].get(field, 0) for c in contracts.written.rare[given]]
    return amounts


def premiums_for_ratios(group: Group, premiums: Floats) -> Floats:
    """By contract. What was receivable at the opening is for cover that is counted already."""
    unearned = brought_in(group, "unearned_premium")
    return premiums + unearned - brought_in(group, "premium_receivable")


def complete(group: Group, *, with_ratios: bool) -> None:
    """Adds default units and the recovery of acquisition costs. All rows count from recognition."""
    contracts, count = group.contracts, len(group.contracts)
    stated = contracts.estimates.gathered()
    by_kind = np.bincount(
        stated.contract * len(Kind) + stated.kind, stated.amount, count * len(Kind)
    )
    premiums, claims, costs = (
        by_kind[kind :: len(Kind)].astype(np.float64)
        for kind in (Kind.PREMIUM, Kind.CLAIM, Kind.ACQUISITION)
    )

    def over_cover(kind: Kind, amounts: Floats) -> Flows:
        at = np.flatnonzero(amounts)
        parts = contracts.in_even_stretches(at, contracts.start[at], contracts.end[at])
        at = at[parts.place]
        return Flows.of(kind, amounts[at] * parts.share, parts.end, start=parts.start, contract=at)

    kind = Kind.COVERAGE_UNITS
    by_default = ~contracts.states(kind) & ~contracts.is_derived
    units = np.abs(np.where(premiums, premiums, np.where(claims, claims, 1))) * by_default
    units = np.where(given := brought_in(group, "default_units") * by_default, given, units)
    costs += brought_in(group, "deferred_acquisition") - brought_in(group, "acquisition_payable")
    rows = [stated, over_cover(kind, units), over_cover(Kind.ACQUISITION_RECOVERY, costs)]
    group.flows = from_recognition(group, joined(rows))
    group.contracts = replace(contracts, estimates=OwnedRows.of(group.flows, count))
    group.implied = from_recognition(group, group.implied)
    if with_ratios:
        cover = premiums_for_ratios(group, premiums), contracts.start, contracts.end
        group.by_ratios = implied(contracts, group.ratios, contracts.index, contracts.day, cover)


def from_recognition(group: Group, rows: Flows) -> Flows:
    rows = in_contract_order(rows)
    recognised = group.contracts.day[rows.contract]
    rows = rows.not_before(recognised)
    rows.since[:] = recognised
    return rows
